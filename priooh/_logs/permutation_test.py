"""Which gaps between the formulas and a replay are too wide to be random.

Even if arrivals are Poisson and sizes independent, a log of finite length differs from the formulas. A permutation
test finds out by how much. It makes shuffled logs, which have the log's own jobs in random order and at random times,
and so meet the formulas' assumptions. Each is replayed. The formulas are rejected only if the real log stands out more
than every shuffled one. With n shuffled logs, a log that does fit is rejected about once in n + 1 times at most.

Many statistics are compared at once, and one of many may well look odd. So each log, real or shuffled, is scored by
the statistic in which it stands out most.
"""

from __future__ import annotations

import math

import numpy as np

from priooh._logs.comparison import Gap, ReplayComparison
from priooh._simulation.batches import Array
from priooh._simulation.inputs import Trace

_JOBS_IN_ALL = 300_000  # the shuffled logs have about this many jobs together, if the limits below allow it
_FEWEST_LOGS = 29
_MOST_LOGS = 199
_JOBS_OF_RAREST_CLASS = 200  # a shuffled log is long enough to expect this many, if the real log has them

_UNUSUAL_DISTANCE = 3.5  # from the mean of the shuffled logs, in their standard deviations
_LEAST_SPREAD = 1e-9  # this is added to a standard deviation, which is 0 if all logs agree


def significant_gaps(comparison: ReplayComparison, gaps: list[Gap], rng: np.random.Generator) -> list[Gap]:
    """The gaps that are wide enough to matter, and that randomness does not explain."""
    wide_gaps = [gap for gap in gaps if comparison.is_wide(gap)]
    if not wide_gaps:
        return []

    length = _length_of_shuffled_logs(comparison, wide_gaps)
    real = np.array([comparison.log_ratio(gap) for gap in gaps])
    shuffled = _shuffled_log_ratios(comparison, gaps, length, rng)
    if not _stands_out_from_all(real, shuffled):
        return []

    is_unusual = _is_unusual(real, shuffled)
    return [gap for i, gap in enumerate(gaps) if is_unusual[i] and comparison.is_wide(gap)]


def _length_of_shuffled_logs(comparison: ReplayComparison, wide_gaps: list[Gap]) -> int:
    """The number of jobs in each shuffled log. To save time, a long log is judged by shorter ones."""
    real_length = len(comparison.replay.trace.times)
    rarest_count = min(comparison.replayed_times(gap.class_index).count for gap in wide_gaps)
    affordable = _JOBS_IN_ALL // _FEWEST_LOGS
    needed_for_rarest = _JOBS_OF_RAREST_CLASS * real_length // rarest_count
    return min(real_length, max(affordable, needed_for_rarest))


def _shuffled_log_ratios(comparison: ReplayComparison, gaps: list[Gap], length: int, rng: np.random.Generator) -> Array:
    """The logarithms of replayed / formula, with a row for each shuffled log and a column for each gap.

    An entry is nan if that shuffled log has no job of the gap's class.
    """
    trace = comparison.replay.trace
    number_of_logs = int(np.clip(_JOBS_IN_ALL // length, _FEWEST_LOGS, _MOST_LOGS))
    rows = []
    for _ in range(number_of_logs):
        shuffled_gaps = comparison.gaps_in(_shuffled_log(trace, length, rng), gaps, rng)
        rows.append([comparison.log_ratio(gap) for gap in shuffled_gaps])

    # Random deviations shrink as one over the square root of a log's length. This scales them to the real log's.
    return np.array(rows) * math.sqrt(length / len(trace.times))


def _shuffled_log(trace: Trace, length: int, rng: np.random.Generator) -> Trace:
    """A log of `length` of the trace's jobs in random order, with Poisson arrivals at the trace's own rate."""
    real_length = len(trace.times)
    chosen = rng.choice(real_length, length, replace=False)

    # Given their number, the arrivals of a Poisson process are independent and uniform.
    uniform = np.sort(rng.random(length))
    span = length / real_length * trace.times[-1]
    times = (uniform - uniform[0]) * (span / np.ptp(uniform))
    return Trace(times, trace.kinds[chosen], trace.sizes[chosen])


def _stands_out_from_all(real: Array, shuffled: Array) -> bool:
    """Whether the real log's most extreme statistic is more extreme than that of every shuffled log."""
    all_logs = np.ma.masked_invalid(np.vstack([real, shuffled]))
    is_known_in_all_logs = all_logs.count(axis=0) == len(all_logs)
    if not is_known_in_all_logs.any():
        return False
    distances = _distances(all_logs, among=all_logs)[:, is_known_in_all_logs]
    return bool(distances[0].max() > distances[1:].max())


def _is_unusual(real: Array, shuffled: Array) -> Array:
    """For each statistic, whether the real log's is far from those of the shuffled logs."""
    distances = _distances(real, among=np.ma.masked_invalid(shuffled))
    return np.ma.filled(distances > _UNUSUAL_DISTANCE, False)


def _distances(values: Array, among: Array) -> Array:
    """How many standard deviations each value is from the mean of its column in `among`."""
    return np.abs(values - among.mean(axis=0)) / (among.std(axis=0) + _LEAST_SPREAD)
