"""Which feature of a log causes a gap between the formulas and the replay.

Three features can break the formulas' assumptions. Each in turn is removed from the log, and the log is replayed. A
feature is a likely cause if much of the gap goes with it.

To tell the first two apart, the log is cut into windows of equal duration.

- Bursts are uneven arrivals within a window. Arrivals that are too even are removed in the same way.
- Drift is a change of the arrival rate from one window to the next.
- Sizes are related if they depend on one another, or on when the jobs arrive.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priooh._logs.comparison import Gap, ReplayComparison
from priooh._simulation.batches import Array
from priooh._simulation.inputs import Trace

_JOBS_IN_A_WINDOW = 250  # on average, if the limits below allow it
_FEWEST_WINDOWS = 6
_MOST_WINDOWS = 200
_JOBS_IN_EXCERPT = 50_000  # of a longer log, only about this many jobs are replayed for each feature

_LEAST_SHARE_CLOSED = 0.2  # of the gap, for a feature to count as a cause


def likely_causes(comparison: ReplayComparison, gap: Gap, rng: np.random.Generator) -> dict[str, float]:
    """The likely causes in words, each with the share of the gap that removing it closes. The largest comes first."""
    shares = _shares_closed(comparison, gap, rng)
    if not shares:
        return {}
    threshold = max(_LEAST_SHARE_CLOSED, max(shares.values()) / 2)
    causes = [feature for feature, share in shares.items() if share >= threshold]
    causes.sort(key=lambda feature: -shares[feature])
    return {feature: shares[feature] for feature in causes}


def _shares_closed(comparison: ReplayComparison, gap: Gap, rng: np.random.Generator) -> dict[str, float]:
    """For each feature, the share of the gap that closes when it is removed. It is empty if the excerpt has no gap."""
    whole_log = comparison.replay.trace
    load = whole_log.sizes.sum() / whole_log.times[-1]
    excerpt = _excerpt(comparison, gap)

    arrival_pattern = "bursts of arrivals" if gap.replay_is_slower else "arrivals more regular than Poisson"
    logs_without = {
        arrival_pattern: excerpt.without_bursts(rng),
        "a rate that drifts": excerpt.without_drift(comparison.mean_sizes, load),
        "related sizes": excerpt.without_related_sizes(rng),
    }

    def width_in(trace: Trace) -> float:
        (same_statistic,) = comparison.gaps_in(trace, [gap], rng)
        return comparison.width(same_statistic)

    full_width = width_in(excerpt.trace)
    if full_width == 0:
        return {}
    return {feature: 1 - width_in(trace) / full_width for feature, trace in logs_without.items()}


def _excerpt(comparison: ReplayComparison, gap: Gap) -> _WindowedLog:
    """The part of the log to experiment on: all of a short one, or the windows in which the gap is widest."""
    trace = comparison.replay.trace
    log = _WindowedLog.cut(trace)
    if len(trace.times) <= _JOBS_IN_EXCERPT:
        return log

    worst_first = _windows_worst_first(comparison, gap, log)
    jobs_so_far = np.cumsum(np.bincount(log.windows)[worst_first])
    number_needed = 1 + np.searchsorted(jobs_so_far, _JOBS_IN_EXCERPT)
    return log.only(np.sort(worst_first[:number_needed]))


def _windows_worst_first(comparison: ReplayComparison, gap: Gap, log: _WindowedLog) -> Array:
    """The windows' numbers, in order of how far their jobs' times are from the formulas, in the gap's direction."""
    times = comparison.replayed_times(gap.class_index).values
    # The formulas may give this class a quantile but no finite mean. Its jobs then count for nothing.
    excesses = np.nan_to_num(times - comparison.by_formula(gap.class_index), neginf=0)

    windows = log.windows[log.trace.kinds == gap.class_index]
    excess_by_window = np.bincount(windows, weights=excesses, minlength=log.number_of_windows)
    if gap.replay_is_slower:
        return np.argsort(-excess_by_window)
    return np.argsort(excess_by_window)


@dataclass(frozen=True)
class _WindowedLog:
    """A log that is cut into windows of equal duration, which are numbered from 0."""

    trace: Trace
    windows: Array  # for each job, the number of the window in which it arrives
    number_of_windows: int
    duration: float  # of one window

    @classmethod
    def cut(cls, trace: Trace) -> _WindowedLog:
        """Cut a whole log into windows."""
        number = int(np.clip(len(trace.times) // _JOBS_IN_A_WINDOW, _FEWEST_WINDOWS, _MOST_WINDOWS))
        duration = trace.times[-1] / number
        windows = np.minimum(trace.times // duration, number - 1).astype(int)  # the last job is in the last window
        return cls(trace, windows, number, duration)

    def only(self, chosen: Array) -> _WindowedLog:
        """The log of the chosen windows, joined end to end. Their numbers must be in increasing order."""
        times, kinds, sizes, _ = self.trace
        is_kept = np.isin(self.windows, chosen)
        old_windows = self.windows[is_kept]
        new_windows = np.searchsorted(chosen, old_windows)
        moved_times = times[is_kept] - (old_windows - new_windows) * self.duration
        ordered_times = np.maximum.accumulate(moved_times)  # rounding could swap two arrivals where windows join
        trace = Trace(ordered_times, kinds[is_kept], sizes[is_kept])
        return _WindowedLog(trace, new_windows, len(chosen), self.duration)

    def without_bursts(self, rng: np.random.Generator) -> Trace:
        """The log with each arrival moved to a random time within its window."""
        _, kinds, sizes, _ = self.trace
        times = self.duration * (self.windows + rng.random(len(kinds)))
        order = np.argsort(times)
        new_kinds = kinds[order]

        # Each class keeps the order of its sizes, so that related sizes stay related.
        new_sizes = np.empty_like(sizes)
        new_sizes[_grouped_by_class(new_kinds)] = sizes[_grouped_by_class(kinds)]
        return Trace(times[order], new_kinds, new_sizes)

    def without_drift(self, mean_sizes: Array, load: float) -> Trace:
        """The log with each window stretched or squeezed until its arrivals, at their mean sizes, bring this load."""
        times, kinds, sizes, _ = self.trace
        expected_work = np.bincount(self.windows, weights=mean_sizes[kinds])
        new_edges = np.append(0, np.cumsum(expected_work / load))
        old_edges = self.duration * np.arange(len(new_edges))
        return Trace(np.interp(times, old_edges, new_edges), kinds, sizes)

    def without_related_sizes(self, rng: np.random.Generator) -> Trace:
        """The log with the sizes of each class shuffled among its jobs."""
        times, kinds, sizes, _ = self.trace
        by_class_then_at_random = np.lexsort((rng.random(len(kinds)), kinds))
        new_sizes = np.empty_like(sizes)
        new_sizes[_grouped_by_class(kinds)] = sizes[by_class_then_at_random]
        return Trace(times, kinds, new_sizes)


def _grouped_by_class(kinds: Array) -> Array:
    """The positions of the first class's jobs in order of arrival, then those of the second class's, and so on."""
    return np.argsort(kinds, kind="stable")
