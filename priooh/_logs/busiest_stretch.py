"""The busiest sustained stretch of a log. A queue that must keep up during the day gains nothing from the night.

A short stretch may be busy by chance, and the queue absorbs it. So a stretch must last long and hold many jobs, and we
judge it by its work less what chance could have added. Of all such stretches we take the one with the highest load.
A part of a stretch takes its place only if it is clearly busier, so that a steady day is named as a whole.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from priooh._simulation.batches import Array
from priooh._simulation.inputs import Trace

_BINS = 8000  # of equal duration. A stretch is a run of whole bins.
_LENGTH_RATIO = 1.15  # between the lengths of stretch that are tried

_FEWEST_JOBS = 100
_LEAST_SHARE_OF_LOG = 1 / 500  # so that a long log is not judged by its one worst moment
_LEAST_MEAN_SIZES = 10  # a stretch lasts at least this many mean sizes, and on few servers longer
_CHANCE_DEVIATIONS = 5  # standard deviations of a Poisson stream's work; the best of many stretches often has 4


class Stretch(NamedTuple):
    """A part of a log, in the time since its first arrival."""

    start: float
    end: float

    def jobs_in(self, trace: Trace) -> Trace:
        """The jobs that arrive during it, with their times counted from the first of them."""
        first = np.searchsorted(trace.times, self.start, side="left")
        last = np.searchsorted(trace.times, self.end, side="right")
        jobs = trace.at(slice(first, last))
        return jobs._replace(times=jobs.times - jobs.times[0])


def busiest_stretch(trace: Trace, class_count: int, servers: int) -> Stretch | None:
    """That of the first so many classes together. It is None if no part of the log is clearly busier than the whole."""
    span = float(trace.times[-1])
    bins = _Bins(trace, class_count)
    least_sizes = max(_LEAST_MEAN_SIZES, _FEWEST_JOBS / servers)
    least_share = max(_LEAST_SHARE_OF_LOG, least_sizes * bins.mean_size / span)

    whole_log = range(_BINS)
    best = whole_log
    highest_load = bins.load_in(whole_log)
    for length in reversed(_lengths_from(math.ceil(least_share * _BINS))):
        sure_loads = bins.sure_loads(length)
        first_bin = int(np.argmax(sure_loads))
        run = range(first_bin, first_bin + length)
        if sure_loads[first_bin] > highest_load and not bins.is_just_a_part(run, best):
            highest_load = sure_loads[first_bin]
            best = run
    if best == whole_log:
        return None
    return Stretch(span * (best.start / _BINS), span * (best.stop / _BINS))


def _lengths_from(shortest: int) -> list[int]:
    """The numbers of bins that are tried, in rising order."""
    lengths = []
    length = shortest
    while length < _BINS:
        lengths.append(length)
        length = math.ceil(length * _LENGTH_RATIO)
    return lengths


class _Bins:
    """The jobs of the first so many classes, by their bin. A load here is the work that arrives in a mean bin."""

    def __init__(self, trace: Trace, class_count: int) -> None:
        is_counted = trace.kinds < class_count
        sizes = trace.sizes[is_counted]
        bin_width = trace.times[-1] / _BINS
        bins = np.minimum((trace.times[is_counted] / bin_width).astype(int), _BINS - 1)

        def running_total(weights: Array | None) -> Array:
            return np.append(0, np.cumsum(np.bincount(bins, weights, minlength=_BINS)))

        # Each has the total up to the start of each bin, and then that of all.
        self._jobs = running_total(None)
        self._work = running_total(sizes)
        self._variance = running_total(sizes**2)  # of the work, if arrivals are Poisson
        self.mean_size = float(sizes.mean())

    def load_in(self, run: range) -> float:
        return _in_run(self._work, run) / len(run)

    def sure_loads(self, length: int) -> Array:
        """The load in each run of so many bins, less what chance could have added. It is 0 if the run has few jobs."""
        chance = _CHANCE_DEVIATIONS * np.sqrt(np.maximum(_in_each_run(self._variance, length), 0))
        loads = (_in_each_run(self._work, length) - chance) / length
        loads[_in_each_run(self._jobs, length) < _FEWEST_JOBS] = 0
        return loads

    def is_just_a_part(self, run: range, longer: range) -> bool:
        """Whether a run overlaps a longer one, and is busier only by chance, as some hours of a steady day are."""
        shared = range(max(run.start, longer.start), min(run.stop, longer.stop))
        if not shared:
            return False
        variance_of_run = _in_run(self._variance, run) / len(run) ** 2
        variance_of_longer = _in_run(self._variance, longer) / len(longer) ** 2
        covariance = _in_run(self._variance, shared) / (len(run) * len(longer))
        deviation = math.sqrt(max(variance_of_run + variance_of_longer - 2 * covariance, 0))
        return self.load_in(run) - self.load_in(longer) < _CHANCE_DEVIATIONS * deviation


def _in_run(running_total: Array, run: range) -> float:
    return float(running_total[run.stop] - running_total[run.start])


def _in_each_run(running_total: Array, length: int) -> Array:
    return running_total[length:] - running_total[:-length]
