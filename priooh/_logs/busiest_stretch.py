"""The busiest sustained stretch of a log. A queue that must keep up during the day gains nothing from the night.

A stretch may be busy by chance, or through one burst, and the queue absorbs that. So we judge a stretch by its *sure
load*: its load less what chance could have added. We try stretches of many durations, the longest first, and take the
one with the highest sure load. Four more rules make that the stretch which the log's owner would name:

- It holds enough jobs, and lasts several times as long as one.
- If it is a tiny share of the log, stretches as busy must recur. A year is judged by its daily peak, and not by its one
  worst minute.
- If the log as a whole shows that the rate varies, less is put down to chance. Each day's peak is weak evidence alone.
- A shorter stretch is taken only if it is clearly busier than its surroundings. So a steady day is named as a whole.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from priooh._simulation.batches import Array
from priooh._simulation.inputs import Trace

_DURATION_RATIO = 1.15  # between the durations that are tried
_PARTS = 16  # of a stretch. The starts that are tried lie one part apart.

_FEWEST_JOBS = 30
_LEAST_MEAN_SIZES = 3  # a stretch lasts at least this many mean sizes
_LEAST_JOBS_SERVED = 50  # and as long as all servers take for this many mean jobs
_LEAST_SHARE = 1 / 20_000  # of the log

_LEAST_SHARE_ALONE = 1 / 500  # of the log. Any shorter stretch must recur,
_RECURRING_SHARE = 0.02  # so that the log is as busy for this share of its time.

# What chance could add, in standard deviations. In a steady log, the busiest of all stretches often has 4.
_CHANCE = 5
_CHANCE_IF_THE_RATE_VARIES = 3
_LEAST_DISPERSION = 2  # the variance among stretches, over that from chance alone, if the rate is to vary
_NORMAL_10_TO_90 = 2.56  # standard deviations between these percentiles of a normal distribution


class Stretch(NamedTuple):
    """A part of a log, in the time since its first arrival."""

    start: float
    end: float

    @property
    def duration(self) -> float:
        return self.end - self.start

    def jobs_in(self, trace: Trace) -> Trace:
        """The jobs that arrive during it, with their times counted from the first of them."""
        first = np.searchsorted(trace.times, self.start, side="left")
        last = np.searchsorted(trace.times, self.end, side="right")
        jobs = trace.at(slice(first, last))
        return jobs._replace(times=jobs.times - jobs.times[0])


def busiest_stretch(trace: Trace, class_count: int, servers: int) -> Stretch | None:
    """The stretch for the first `class_count` classes together, or None if none is clearly busier than the whole."""
    span = float(trace.times[-1])
    jobs = trace.at(trace.kinds < class_count)
    mean_sizes = max(_LEAST_MEAN_SIZES, _LEAST_JOBS_SERVED / servers)
    shortest = max(mean_sizes * float(jobs.sizes.mean()), _LEAST_SHARE * span, span / len(jobs.times))

    # The spread of the sizes may hide a peak in the arrivals. So we also search with each class's mean as its sizes.
    class_means = np.bincount(jobs.kinds, jobs.sizes) / np.maximum(np.bincount(jobs.kinds), 1)
    by_arrivals = _Work(jobs.times, class_means[jobs.kinds], span).busiest(shortest)
    work = _Work(jobs.times, jobs.sizes, span)
    found = [stretch for stretch in (work.busiest(shortest), by_arrivals) if stretch is not None]
    busier = [stretch for stretch in found if work.load_in(stretch) > work.load_in(Stretch(0, span))]
    return max(busier, key=work.load_in, default=None)


class _Work:
    """The work that arrives over a time `span`. A load here is work for each unit of time, on all servers together."""

    def __init__(self, times: Array, sizes: Array, span: float) -> None:
        self._times = times
        self._span = span
        # Each has the total of the jobs before each job, and then that of all.
        self._work = np.append(0, np.cumsum(sizes))
        self._variance = np.append(0, np.cumsum(sizes**2))  # of the work, if arrivals are Poisson

    def busiest(self, shortest: float) -> Stretch | None:
        """The busiest stretch that lasts at least so long, or None if that is the whole log."""
        whole_log = Stretch(0, self._span)
        best = whole_log
        highest_load = self.load_in(whole_log)
        duration = self._span / _DURATION_RATIO
        while duration >= shortest:
            stretch, sure_load = self._busiest_lasting(duration)
            surroundings = self._around(stretch, best.duration)
            if sure_load > highest_load and self._is_clearly_busier(stretch, surroundings):
                best = stretch
                highest_load = sure_load
            duration /= _DURATION_RATIO
        return None if best == whole_log else best

    def load_in(self, stretch: Stretch) -> float:
        return self._total_in(self._work, stretch) / stretch.duration

    def _total_in(self, running_total: Array, stretch: Stretch) -> float:
        first, last = self._jobs_before(np.array(stretch))
        return float(running_total[last] - running_total[first])

    def _jobs_before(self, edges: Array) -> Array:
        """The number of jobs before each of these times. The last job counts as before the end of the log."""
        return np.where(edges < self._span, np.searchsorted(self._times, edges), len(self._times))

    def _busiest_lasting(self, duration: float) -> tuple[Stretch, float]:
        """The busiest stretch of about this duration, and its sure load."""
        whole_log = Stretch(0, self._span)
        edges = _edges_of_parts(whole_log, duration)
        sure_work = self._sure_work(self._jobs_before(edges), self._chance_within(whole_log, duration))

        must_recur = duration < _LEAST_SHARE_ALONE * self._span
        passed_over = int(_RECURRING_SHARE * len(sure_work)) if must_recur else 0  # the very busiest stretches
        first_part = np.argpartition(-sure_work, passed_over)[passed_over]
        stretch = Stretch(float(edges[first_part]), float(edges[first_part + _PARTS]))
        return stretch, sure_work[first_part] / stretch.duration

    def _sure_work(self, jobs_before: Array, chance: float) -> Array:
        """The work in each stretch, less `chance` standard deviations. It is given the jobs before each part."""
        work_before = self._work[jobs_before]
        work = _in_each_stretch(work_before)

        # Where jobs come in bursts, the parts of a stretch differ more than Poisson arrivals would make them.
        poisson_variance = _in_each_stretch(self._variance[jobs_before])
        variance_by_parts = _PARTS * sliding_window_view(np.diff(work_before), _PARTS).var(axis=1, ddof=1)
        deviation = np.sqrt(np.maximum(poisson_variance, variance_by_parts))

        # The square root of the work is nearly normal. Its deviation is that of the work, over twice that root.
        is_eligible = (_in_each_stretch(jobs_before) >= _FEWEST_JOBS) & (work > 0)
        root = np.sqrt(np.where(is_eligible, work, 1))
        sure_root = np.maximum(root - chance * deviation / (2 * root), 0)
        return np.where(is_eligible, sure_root**2, 0)

    def _chance_within(self, longer: Stretch, duration: float) -> float:
        """How many standard deviations chance could add to a stretch of this duration, within a longer one.

        The rate varies there if such stretches differ far more than the differences between neighbouring parts explain.
        """
        work_before = self._work[self._jobs_before(_edges_of_parts(longer, duration))]
        steps_between_parts = np.diff(work_before, 2)
        variance_by_chance = _PARTS * np.mean(steps_between_parts**2) / 2
        error_of_variance = math.sqrt(2 * duration / longer.duration)  # relative, and less the more stretches there are
        least_dispersion = max(_LEAST_DISPERSION, 1 + _CHANCE * error_of_variance)
        rate_varies = _usual_variance(_in_each_stretch(work_before)) > least_dispersion * variance_by_chance
        return _CHANCE_IF_THE_RATE_VARIES if rate_varies else _CHANCE

    def _around(self, stretch: Stretch, duration: float) -> Stretch:
        """The busiest stretch of this longer duration that holds the given one."""
        earliest = max(stretch.end - duration, 0)
        latest = min(stretch.start, self._span - duration)
        starts = np.linspace(earliest, latest, _PARTS).tolist()
        return max((Stretch(start, start + duration) for start in starts), key=self.load_in)

    def _is_clearly_busier(self, stretch: Stretch, longer: Stretch) -> bool:
        """Whether a stretch is busier than a longer one that holds it, beyond chance."""
        variance_of_stretch = self._total_in(self._variance, stretch) / stretch.duration**2
        variance_of_longer = self._total_in(self._variance, longer) / longer.duration**2
        covariance = variance_of_stretch * stretch.duration / longer.duration
        deviation = math.sqrt(max(variance_of_stretch + variance_of_longer - 2 * covariance, 0))
        chance = self._chance_within(longer, stretch.duration)
        return self.load_in(stretch) - self.load_in(longer) > chance * deviation


def _edges_of_parts(whole: Stretch, duration: float) -> Array:
    """The times that cut the whole into equal parts, of which `_PARTS` make a stretch of about this duration."""
    part_count = max(round(_PARTS * whole.duration / duration), _PARTS)
    return np.linspace(whole.start, whole.end, part_count + 1)


def _in_each_stretch(total_before_each_part: Array) -> Array:
    return total_before_each_part[_PARTS:] - total_before_each_part[:-_PARTS]


def _usual_variance(values: Array) -> float:
    """Their variance, judged by percentiles so that a little of the night at the end of a day does not count."""
    low, high = np.quantile(values, [0.1, 0.9])
    return float((high - low) / _NORMAL_10_TO_90) ** 2
