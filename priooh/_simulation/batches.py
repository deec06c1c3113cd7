"""Observations summed by batch, in bounded memory, and confidence intervals from the batches' spread."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]

ORDERS = 6
_DROPPED_BITS = 40  # a histogram keeps 12 bits of each time: 1 part in 8192


def bins(values: Array) -> Array:
    bits = np.abs(values, dtype=np.float64).view(np.int64)
    return ((bits + (1 << (_DROPPED_BITS - 1))) >> _DROPPED_BITS).astype(np.int32)


def bin_value(index: int) -> float:
    return float(np.array([int(index) << _DROPPED_BITS]).view(np.float64)[0])


class Batch:
    """The power sums and the histogram of consecutive observations."""

    def __init__(self) -> None:
        self.sums = np.zeros(ORDERS + 1)
        self._parts: list[tuple[Array, Array]] = [(np.empty(0, np.int32), np.empty(0, np.int64))]

    def add(self, values: Array) -> None:
        with np.errstate(over="ignore"):
            power = np.ones(len(values))
            for order in range(ORDERS + 1):
                self.sums[order] += power.sum()
                power *= values
        self._parts.append(np.unique(bins(values), return_counts=True))
        if len(self._parts) > 16:
            self.histogram()

    def absorb(self, other: Batch) -> Batch:
        self.sums += other.sums
        self._parts += other._parts
        self.histogram()
        return self

    def histogram(self) -> tuple[Array, Array]:
        if len(self._parts) > 1:
            keys, counts = map(np.concatenate, zip(*self._parts, strict=True))
            keys, index = np.unique(keys, return_inverse=True)
            self._parts = [(keys, np.bincount(index, counts, len(keys)).astype(np.int64))]
        return self._parts[0]


@dataclass(frozen=True)
class Estimate:
    """A simulated value, its standard error, and its 95% confidence interval. `x in estimate` tests that."""

    value: float
    standard_error: float
    low: float
    high: float

    @classmethod
    def certain(cls, value: float) -> Estimate:
        return cls(value, math.nan if math.isnan(value) else 0.0, value, value)

    def __float__(self) -> float:
        return self.value

    def __contains__(self, value: Any) -> bool:
        return self.low <= float(value) <= self.high

    def __str__(self) -> str:
        if not math.isfinite(self.value):
            return "inf" if self.value > 0 else "unknown"
        return f"{self.value:.6g} ± {max(self.high - self.value, self.value - self.low):.2g}"


def jackknife(sums: Array, statistic: Callable[[Array], Any]) -> Estimate:
    """`statistic` of the column totals of `sums`, which has a row for each batch.

    Long batches are nearly independent though jobs are not. Neighbours that are still correlated are joined.
    """
    with np.errstate(all="ignore"):
        total = sums.sum(axis=0)
        value = float(statistic(total))
        while True:
            count = len(sums)
            spread = statistic((total - sums).T)
            spread = spread - spread.mean()
            if count < 16 or not spread[1:] @ spread[:-1] > 0.25 * (spread @ spread):
                break
            sums = np.add.reduceat(sums, np.arange(0, count, 2))
    error = math.sqrt((count - 1) / count * float(spread @ spread))
    if count < 4 or math.isnan(error):
        return Estimate(value, math.inf, -math.inf, math.inf)
    free = count - 1
    student = 1.959964 + 2.372272 / free + 2.822499 / free**2 + 2.55585 / free**3  # Fisher's series for t
    return Estimate(value, error, value - student * error, value + student * error)
