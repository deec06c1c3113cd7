"""The busiest sustained stretch of a log. A queue that must keep up during the day gains nothing from the night.

A short stretch may be busy by chance, and the queue absorbs it. So a stretch must last long and hold many jobs, and we
judge it by its work less what chance could have added. Of all such stretches we take the one with the highest load.
"""

from __future__ import annotations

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
    bin_width = span / _BINS
    jobs, work, squares = _running_totals(trace, class_count, bin_width)
    mean_size = work[-1] / jobs[-1]
    least_duration = max(_LEAST_SHARE_OF_LOG * span, mean_size * max(_LEAST_MEAN_SIZES, _FEWEST_JOBS / servers))

    best = None
    highest_load = work[-1] / span
    length = int(np.ceil(least_duration / bin_width))  # in bins
    while length < _BINS:
        chance = _CHANCE_DEVIATIONS * np.sqrt(np.maximum(_in_windows(squares, length), 0))
        loads = (_in_windows(work, length) - chance) / (length * bin_width)
        loads[_in_windows(jobs, length) < _FEWEST_JOBS] = 0
        first_bin = int(np.argmax(loads))
        if loads[first_bin] > highest_load:
            highest_load = loads[first_bin]
            best = Stretch(span * (first_bin / _BINS), span * ((first_bin + length) / _BINS))
        length = int(np.ceil(length * _LENGTH_RATIO))
    return best


def _running_totals(trace: Trace, class_count: int, bin_width: float) -> list[Array]:
    """Up to the start of each bin, and to the end: the number of jobs, their sizes, and their squared sizes."""
    counts = trace.kinds < class_count
    sizes = trace.sizes[counts]
    bins = np.minimum((trace.times[counts] / bin_width).astype(int), _BINS - 1)
    totals = (np.bincount(bins, weights, minlength=_BINS) for weights in (None, sizes, sizes**2))
    return [np.append(0, np.cumsum(total)) for total in totals]


def _in_windows(running_total: Array, length: int) -> Array:
    """The total within each run of so many bins."""
    return running_total[length:] - running_total[:-length]
