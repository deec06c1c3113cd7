"""A statistic of the jobs in one run, with what it takes to tell a real difference from noise.

The jobs are cut into blocks, in order of arrival. Neighbouring jobs have similar times, but blocks are nearly
independent. A `Measured` keeps how far each block's own statistic lies from that of the whole run. Two runs of the same
jobs have the same blocks, so when their values are subtracted, the noise that they share cancels.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from priooh._simulation.batches import Array, student_quantile
from priooh._simulation.replayed import Replayed

_BLOCKS = 20


@dataclass(frozen=True)
class Measured:
    """A value, and the deviation of each block from it. A value that has no noise has 0 in their place."""

    value: float
    deviations: Array | float = 0.0

    @property
    def half_width(self) -> float:
        """Half the width of its 95% confidence interval."""
        variance_of_blocks = np.sum(np.square(self.deviations)) / (_BLOCKS - 1)
        return student_quantile(_BLOCKS - 1) * math.sqrt(variance_of_blocks / _BLOCKS)

    def __sub__(self, other: Measured) -> Measured:
        return Measured(self.value - other.value, self.deviations - other.deviations)


def weighted_sum(terms: Iterable[tuple[float, Measured]]) -> Measured:
    """The sum of each weight times its measured value."""
    terms = list(terms)
    value = math.fsum(weight * measured.value for weight, measured in terms)
    return Measured(value, sum(weight * measured.deviations for weight, measured in terms))


def measured_mean(values: Array) -> Measured:
    """The mean of the values, or nan if there are none."""
    if len(values) == 0:
        return Measured(math.nan, deviations=math.nan)
    mean = float(values.mean())
    excesses = np.array([block.sum() - mean * len(block) for block in np.array_split(values, _BLOCKS)])
    return Measured(mean, excesses * _BLOCKS / len(values))


def measured_quantile(times: Replayed, p: float) -> Measured:
    """The quantile of the times, or nan if there are none.

    A block may have too few jobs for a quantile of its own. So we take its share of jobs above that of the whole run,
    and turn that into a time by the slope of the quantile function (Woodruff's method).
    """
    step = min(p, 1 - p) / 2
    if times.count == 0 or step == 0:  # the least and the greatest time have no interval
        return Measured(times.quantile(p), deviations=math.nan)
    below, value, above = times.quantile([p - step, p, p + step]).tolist()
    slope = (above - below) / (2 * step)
    return Measured(value, slope * measured_mean(times.values > value).deviations)
