"""What a simulation found."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np

from priooh._errors import ModelError, brief, unknown
from priooh._simulation.batches import ORDERS, Array, Batch, Estimate, bin_value, bins, jackknife


def index_of(k: object, names: list[str]) -> int:
    """The place from 0 of a class that is given by its name, or by its number from 1."""
    if isinstance(k, str):
        if k not in names:
            raise unknown("class", k, names)
        return names.index(k)
    if isinstance(k, bool) or not isinstance(k, Integral) or not 1 <= int(k) <= len(names):
        raise ModelError(f"unknown class {brief(k)}; give a name, or a number from 1 to {len(names)}")
    return int(k) - 1


class Observed:
    """A simulated time. Each method gives an `Estimate`, which is nan if nothing was observed."""

    def __init__(self, batches: list[Batch], infinite: bool = False) -> None:
        self._batches, self._infinite = batches, infinite
        self._sums = np.array([batch.sums for batch in batches])
        self.count = int(self._sums[:, 0].sum())

    def mean(self) -> Estimate:
        return self.moment(1)

    def moment(self, order: int) -> Estimate:
        """The raw moment, up to order 6."""
        if order not in range(1, ORDERS + 1):
            raise ModelError(f"simulated moments have orders 1 to {ORDERS}, got {brief(order)}")
        return Estimate.certain(math.inf) if self._infinite else jackknife(self._sums, lambda s: s[order] / s[0])

    def variance(self) -> Estimate:
        if self._infinite:
            return Estimate.certain(math.inf)
        return jackknife(self._sums, lambda s: np.maximum(s[2] / s[0] - (s[1] / s[0]) ** 2, 0))

    def ccdf(self, t: float) -> Estimate:
        """P(T > t), with t and the observations rounded to 1 part in 8192."""
        if self._infinite or t < 0:
            return Estimate.certain(1.0)
        edge = bins(np.array([t]))[0]
        above = [counts[keys > edge].sum() for keys, counts in map(Batch.histogram, self._batches)]
        found = jackknife(np.column_stack([self._sums[:, 0], above]), lambda s: s[1] / s[0])
        # Seeing none of something does not make it impossible.
        unseen = 3 / self.count if self.count else 1.0
        low, high = min(found.low, 1 - unseen), max(found.high, unseen)
        return Estimate(found.value, found.standard_error, max(low, 0.0), min(high, 1.0))

    def cdf(self, t: float) -> Estimate:
        tail = self.ccdf(t)
        return Estimate(1 - tail.value, tail.standard_error, 1 - tail.high, 1 - tail.low)

    @cached_property
    def _cumulative(self) -> tuple[Array, Array]:
        whole = Batch()
        for batch in self._batches:
            whole.absorb(batch)
        keys, counts = whole.histogram()
        return keys, np.cumsum(counts) / self.count

    def quantile(self, p: float) -> Estimate:
        """Its interval is that of the probability, mapped back through the sample (Woodruff's method)."""
        if not 0 < p < 1:
            raise ModelError(f"a quantile's probability must lie between 0 and 1, got {brief(p)}")
        if self._infinite or not self.count:
            return Estimate.certain(math.inf if self._infinite else math.nan)
        keys, shares = self._cumulative

        def at(share: float) -> float:
            return bin_value(keys[np.searchsorted(shares, share)]) if share < 1 else math.inf

        value = at(p)
        tail = self.ccdf(value)
        reach = max(tail.high - tail.value, tail.value - tail.low)
        low, high = at(p - reach) * (1 - 2**-13), at(p + reach) * (1 + 2**-13)
        return Estimate(value, (high - low) / 4.08, low, high)


@dataclass(frozen=True, repr=False)
class Simulation:
    """`jobs` were observed with this `seed`. `saturated` names the classes whose queues kept growing."""

    jobs: int
    seed: int
    saturated: tuple[str, ...]
    _names: list[str]
    _batches: dict[tuple[str, int], list[Batch]]

    def __repr__(self) -> str:
        means = (f"  {name}: {self.response_time(name).mean()}" for name in self._names)
        return "\n".join([f"Mean response times from {self.jobs:,} simulated jobs (seed {self.seed}):", *means])

    def _observed(self, kind: str, k: int | str) -> Observed:
        index = index_of(k, self._names)
        # The best saturated class is still served, so its residence time is finite.
        infinite = self._names[index] in self.saturated[kind == "residence" :]
        return Observed(self._batches[kind, index], infinite)

    def response_time(self, k: int | str) -> Observed:
        return self._observed("response", k)

    def waiting_time(self, k: int | str) -> Observed:
        return self._observed("waiting", k)

    def residence_time(self, k: int | str) -> Observed:
        return self._observed("residence", k)

    def busy_period(self) -> Observed:
        return Observed(self._batches["busy", 0], bool(self.saturated))

    def load(self) -> Estimate:
        """The share of time that the server is busy."""
        if self.saturated:
            return Estimate.certain(1.0)
        times = np.array([[batch.sums[1] for batch in self._batches[kind, 0]] for kind in ("busy", "idle")])
        return jackknife(times.T, lambda s: s[0] / (s[0] + s[1]))
