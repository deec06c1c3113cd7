"""Estimates and confidence intervals from a long run, by the method of batch means.

The times of neighbouring jobs are correlated, so their spread says little about the error of their mean. But long
stretches of a run, called batches, are nearly independent. The error comes from the jackknife: leave out each batch in
turn, and see how much the estimate moves. These batches have nothing to do with jobs that arrive together.

A batch keeps only sums of powers and a histogram, so memory does not grow with the length of the run.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Array = np.ndarray[Any, Any]

HIGHEST_SIMULATED_MOMENT = 6

# A histogram's bins are the floats whose mantissa has only 12 of its 52 bits. So they cover every scale, and rounding
# to a bin changes a value by at most 1 part in 8192.
_DROPPED_BITS = 40
BIN_ROUNDING = 2**-13

_MOST_UNCOUNTED = 32_768  # observations in a batch
_GLANCE = 64  # observations
_FEW_VALUES = 4
_FEWEST_BATCHES_FOR_AN_INTERVAL = 4
_FEWEST_BATCHES_TO_JOIN = 16
_LARGEST_CORRELATION = 0.25  # between neighbouring batches that count as independent


def bins_of(values: Array) -> Array:
    """The number of each value's bin. Read as integers, the bits of positive floats are in the order of the floats."""
    bits = np.abs(values, dtype=np.float64).view(np.int64)
    half_a_bin = 1 << (_DROPPED_BITS - 1)
    bits += half_a_bin
    bits >>= _DROPPED_BITS
    return bits.astype(np.int32)


def value_of_bin(number: int) -> float:
    """The value to which those in this bin were rounded."""
    bits = np.array([int(number) << _DROPPED_BITS])
    return float(bits.view(np.float64)[0])


class BinCounts(NamedTuple):
    """A histogram: the numbers of the bins that are not empty, in order, and how many observations each has."""

    bins: Array
    counts: Array


class ObservationBatch:
    """Consecutive observations of one time. `power_sums[n]` is the sum of their nth powers, so [0] counts them."""

    def __init__(self) -> None:
        self.power_sums = np.zeros(HIGHEST_SIMULATED_MOMENT + 1)
        self._histogram = BinCounts(np.empty(0, np.int32), np.empty(0, np.int64))
        # Counting takes a sort, and saves no memory until many observations share their bins. So it is put off.
        self._uncounted: list[Array] = []  # the bin of each observation

    def add(self, values: Array) -> None:
        """Add observations."""
        self.power_sums += _power_sums(values)
        bins = bins_of(values)
        self._uncounted.append(bins)
        if _mostly_repeat(bins):
            self._count()
        else:
            self._count_if_many()

    def absorb(self, other: ObservationBatch) -> None:
        """Add all the observations of another batch."""
        self.power_sums += other.power_sums
        self._histogram = _joined(self._histogram, other._histogram)
        self._uncounted += other._uncounted
        self._count_if_many()

    def histogram(self) -> BinCounts:
        """The histogram of all the observations."""
        self._count()
        return self._histogram

    def _count_if_many(self) -> None:
        if sum(map(len, self._uncounted)) > _MOST_UNCOUNTED:
            self._count()

    def _count(self) -> None:
        if self._uncounted:
            bins, counts = np.unique(np.concatenate(self._uncounted), return_counts=True)
            self._histogram = _joined(self._histogram, BinCounts(bins, counts))
            self._uncounted = []


def _power_sums(values: Array) -> list[float]:
    """The sums of the powers 0 to 6. `einsum` adds up products without storing them."""
    with np.errstate(over="ignore"):
        squares = values * values
        cubes = squares * values
        factors = [(values, values), (squares, values), (squares, squares), (cubes, squares), (cubes, cubes)]
        return [len(values), values.sum(), *(np.einsum("i,i", first, second) for first, second in factors)]


def _mostly_repeat(bins: Array) -> bool:
    """Whether the first few observations have hardly any different values, as when jobs of one size seldom wait."""
    return len(bins) >= _GLANCE and len(set(bins[:_GLANCE].tolist())) <= _FEW_VALUES


def _joined(first: BinCounts, second: BinCounts) -> BinCounts:
    if len(first.bins) == 0:
        return second
    if len(second.bins) == 0:
        return first
    bins, places = np.unique(np.concatenate([first.bins, second.bins]), return_inverse=True)
    counts = np.bincount(places, weights=np.concatenate([first.counts, second.counts]))
    return BinCounts(bins, counts.astype(np.int64))


@dataclass(frozen=True)
class Estimate:
    """A simulated value with its error.

    `float(estimate)` is the value, and `x in estimate` tests whether x lies in the confidence interval.

    Attributes
    ----------
    value : float
        The estimate itself. It is infinite for a saturated class, and nan if nothing was observed.
    standard_error : float
        Its standard error, which allows for the correlation between jobs.
    low, high : float
        The ends of its 95% confidence interval.

    Examples
    --------
    >>> import priooh
    >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
    >>> estimate = model.simulate(20_000, seed=1).response_time("web").mean()
    >>> round(estimate.value)
    2
    >>> estimate.low < estimate.value < estimate.high
    True
    >>> 3 in estimate
    False
    """

    value: float
    standard_error: float
    low: float
    high: float

    @classmethod
    def certain(cls, value: float) -> Estimate:
        """Make an estimate that has no error.

        Parameters
        ----------
        value : float
            The known value.

        Returns
        -------
        Estimate
            Its interval holds only the value. Its standard error is 0, or nan if the value is nan.
        """
        standard_error = math.nan if math.isnan(value) else 0.0
        return cls(value, standard_error, low=value, high=value)

    def __float__(self) -> float:
        return self.value

    def __contains__(self, value: Any) -> bool:
        return self.low <= float(value) <= self.high

    def __str__(self) -> str:
        if math.isfinite(self.value):
            return f"{self.value:.6g} ± {margin_of_error(self):.2g}"
        return "inf" if self.value > 0 else "unknown"


def margin_of_error(estimate: Estimate) -> float:
    """The distance from the value to the farther end of its interval."""
    return max(estimate.high - estimate.value, estimate.value - estimate.low)


def jackknife(sums: Array, statistic: Callable[[Array], Any]) -> Estimate:
    """Estimate a statistic of a run, given `sums` with a row for each batch.

    The statistic is a function of the totals of the columns, such as `totals[1] / totals[0]`. It must also work where
    each total is an array.
    """
    with np.errstate(all="ignore"):
        totals = sums.sum(axis=0)
        value = float(statistic(totals))
        deviations = _leave_one_out_deviations(sums, totals, statistic)
        while len(sums) >= _FEWEST_BATCHES_TO_JOIN and _neighbours_are_correlated(deviations):
            sums = _joined_in_pairs(sums)
            deviations = _leave_one_out_deviations(sums, totals, statistic)

    batch_count = len(sums)
    standard_error = math.sqrt((batch_count - 1) / batch_count * float(deviations @ deviations))
    if batch_count < _FEWEST_BATCHES_FOR_AN_INTERVAL or math.isnan(standard_error):
        return Estimate(value, math.inf, -math.inf, math.inf)
    margin = student_quantile(batch_count - 1) * standard_error
    return Estimate(value, standard_error, value - margin, value + margin)


def _leave_one_out_deviations(sums: Array, totals: Array, statistic: Callable[[Array], Any]) -> Array:
    """The statistic without each batch in turn, less the mean of those values."""
    without_each = statistic((totals - sums).T)
    return without_each - without_each.mean()


def _neighbours_are_correlated(deviations: Array) -> bool:
    return bool(deviations[1:] @ deviations[:-1] > _LARGEST_CORRELATION * (deviations @ deviations))


def _joined_in_pairs(sums: Array) -> Array:
    """The sums of batches twice as long. An odd one at the end stays as it is."""
    return np.add.reduceat(sums, np.arange(0, len(sums), 2))


def student_quantile(degrees_of_freedom: int) -> float:
    """The 97.5% quantile of Student's t, by Fisher's series."""
    n = degrees_of_freedom
    return 1.959964 + 2.372272 / n + 2.822499 / n**2 + 2.55585 / n**3
