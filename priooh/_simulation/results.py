"""What a simulation found: the objects that `Model.simulate` gives the user."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from priooh._errors import ModelError, brief, unknown
from priooh._simulation.batches import (
    BIN_ROUNDING,
    HIGHEST_SIMULATED_MOMENT,
    Array,
    Estimate,
    ObservationBatch,
    bins_of,
    jackknife,
    margin_of_error,
    value_of_bin,
)

# A kind of time and the index of a class: "response", "waiting" or "residence" for each class, or the one below.
TimeKey: TypeAlias = tuple[str, int]
BUSY_PERIODS: TimeKey = ("busy", 0)

_INTERVAL_WIDTH = 4.08  # of a 95% interval from about 32 batches, in standard errors

_Times = TypeVar("_Times", covariant=True)


class HasClassTimes(Protocol[_Times]):
    """Anything that gives the three times of a class, as a simulation and a replay do."""

    def response_time(self, k: int | str) -> _Times: ...

    def waiting_time(self, k: int | str) -> _Times: ...

    def residence_time(self, k: int | str) -> _Times: ...


def times_of(result: HasClassTimes[_Times], kind: str, k: int | str) -> _Times:
    """The "response", "waiting" or "residence" time of class k, in a simulation or a replay."""
    methods = {"response": result.response_time, "waiting": result.waiting_time, "residence": result.residence_time}
    return methods[kind](k)


def index_of(k: object, names: list[str]) -> int:
    """The index from 0 of a class that the user gave by its name, or by its number from 1."""
    if isinstance(k, str):
        if k not in names:
            raise unknown("class", k, names)
        return names.index(k)
    if isinstance(k, bool) or not isinstance(k, Integral) or not 1 <= int(k) <= len(names):
        raise ModelError(f"unknown class {brief(k)}; give a name, or a number from 1 to {len(names)}")
    return int(k) - 1


class Observed:
    """The simulated distribution of one time, such as a class's response time.

    Each method gives an `Estimate`. Its value is nan if nothing was observed. For a saturated class the time is
    infinite. But under a discipline such as "srpt" its short jobs may still be served, and then only the moments of its
    response time are known.

    Attributes
    ----------
    count : int
        The number of observations.

    Examples
    --------
    >>> import priooh
    >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
    >>> simulation = model.simulate(20_000, seed=1)
    >>> time = simulation.response_time("web")
    >>> time.count >= 20_000
    True
    >>> round(time.mean().value)
    2
    """

    def __init__(self, batches: list[ObservationBatch], infinite: bool = False, is_partly_served: bool = False) -> None:
        self._batches = batches
        self._is_infinite = infinite
        self._is_partly_served = is_partly_served  # the jobs that were seen to leave are then no fair sample
        self._power_sums = np.array([batch.power_sums for batch in batches])  # a row for each batch
        self.count = int(self._power_sums[:, 0].sum())

    def mean(self) -> Estimate:
        """Estimate the mean.

        Returns
        -------
        Estimate
            E[T], with its confidence interval.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.response_time("web").mean().value)
        2
        """
        return self.moment(1)

    def moment(self, order: int) -> Estimate:
        """Estimate a raw moment.

        Parameters
        ----------
        order : int
            From 1 to 6.

        Returns
        -------
        Estimate
            E[T**order], with its confidence interval.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.residence_time("web").moment(2).value)
        2
        """
        if order not in range(1, HIGHEST_SIMULATED_MOMENT + 1):
            raise ModelError(f"simulated moments have orders 1 to {HIGHEST_SIMULATED_MOMENT}, got {brief(order)}")
        if self._is_infinite:
            return Estimate.certain(math.inf)
        return jackknife(self._power_sums, lambda sums: sums[order] / sums[0])

    def variance(self) -> Estimate:
        """Estimate the variance.

        Returns
        -------
        Estimate
            Var(T), with its confidence interval.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.residence_time("web").variance().value)
        1
        """
        if self._is_infinite:
            return Estimate.certain(math.inf)
        return jackknife(self._power_sums, _variance_of)

    def ccdf(self, t: float) -> Estimate:
        """Estimate the probability that the time exceeds t.

        Parameters
        ----------
        t : float
            A time. It and the observations are rounded to 1 part in 8192.

        Returns
        -------
        Estimate
            P(T > t), with its confidence interval.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.waiting_time("web").ccdf(0).value, 1)
        0.5
        """
        if self._is_partly_served:
            return Estimate.certain(math.nan)
        if self._is_infinite or t < 0:
            return Estimate.certain(1.0)
        counts = np.column_stack([self._power_sums[:, 0], self._counts_above(t)])
        share = jackknife(counts, lambda totals: totals[1] / totals[0])

        # An event that was never seen may still have a probability of 3 / count, at 95% confidence: the rule of three.
        # The same holds for the opposite of an event that was always seen.
        unseen = 3 / self.count if self.count else 1.0
        low = min(share.low, 1 - unseen)
        high = max(share.high, unseen)
        return Estimate(share.value, share.standard_error, max(low, 0.0), min(high, 1.0))

    def cdf(self, t: float) -> Estimate:
        """Estimate the probability that the time is at most t.

        Parameters
        ----------
        t : float
            A time. It and the observations are rounded to 1 part in 8192.

        Returns
        -------
        Estimate
            P(T ≤ t), with its confidence interval.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.response_time("web").cdf(4.6).value, 1)
        0.9
        """
        tail = self.ccdf(t)
        return Estimate(1 - tail.value, tail.standard_error, 1 - tail.high, 1 - tail.low)

    def quantile(self, p: float) -> Estimate:
        """Estimate the least time that a share p of the observations do not exceed.

        Parameters
        ----------
        p : float
            A probability strictly between 0 and 1, such as 0.99 for the 99th percentile.

        Returns
        -------
        Estimate
            The quantile. Its interval is that of the probability p, mapped back to times (Woodruff's method).

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.response_time("web").quantile(0.4).value)
        1
        """
        if not 0 < p < 1:
            raise ModelError(f"a quantile's probability must lie between 0 and 1, got {brief(p)}")
        if self._is_partly_served:
            return Estimate.certain(math.nan)
        if self._is_infinite:
            return Estimate.certain(math.inf)
        if self.count == 0:
            return Estimate.certain(math.nan)
        value = self._sample_quantile(p)
        margin = margin_of_error(self.ccdf(value))
        low = self._sample_quantile(p - margin) * (1 - BIN_ROUNDING)
        high = self._sample_quantile(p + margin) * (1 + BIN_ROUNDING)
        return Estimate(value, (high - low) / _INTERVAL_WIDTH, low, high)

    def _counts_above(self, t: float) -> list[int]:
        """For each batch, how many of its observations lie in a higher bin than t."""
        bin_of_t = bins_of(np.array([t]))[0]
        histograms = (batch.histogram() for batch in self._batches)
        return [counts[bins > bin_of_t].sum() for bins, counts in histograms]

    def _sample_quantile(self, p: float) -> float:
        if p < 1:
            bins, cumulative_shares = self._sample_cdf
            return value_of_bin(bins[np.searchsorted(cumulative_shares, p)])
        return math.inf

    @cached_property
    def _sample_cdf(self) -> tuple[Array, Array]:
        """The bins that hold observations, and the share of all observations in each bin or a lower one."""
        whole_run = ObservationBatch()
        for batch in self._batches:
            whole_run.absorb(batch)
        bins, counts = whole_run.histogram()
        return bins, np.cumsum(counts) / self.count


def _variance_of(power_sums: Array) -> Any:
    mean = power_sums[1] / power_sums[0]
    second_moment = power_sums[2] / power_sums[0]
    return np.maximum(second_moment - mean**2, 0)  # rounding could make it negative


@dataclass(frozen=True, repr=False)
class Simulation:
    """The results of one simulated run, as `Model.simulate` returns them.

    Attributes
    ----------
    jobs : int
        The number of jobs that were observed, after the warm-up.
    seed : int
        The seed of the random numbers. Giving it to `simulate` repeats the run.
    saturated : tuple of str
        The highest-priority class whose queue kept growing, and all classes below it. It is empty for a stable model.

    Examples
    --------
    >>> import priooh
    >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
    >>> simulation = model.simulate(20_000, seed=1)
    >>> simulation.seed, simulation.saturated
    (1, ())
    >>> round(simulation.response_time("web").mean().value)
    2
    """

    jobs: int
    seed: int
    saturated: tuple[str, ...]
    _names: list[str]
    _batches: dict[TimeKey, list[ObservationBatch]]
    _server_times: Array = field(compare=False)  # for each batch, the time that was used and that which there was
    _partly_served: str | None = None  # the first saturated class, if it has a discipline

    def __repr__(self) -> str:
        lines = [f"Mean response times from {self.jobs:,} simulated jobs (seed {self.seed}):"]
        lines += [f"  {name}: {self.response_time(name).mean()}" for name in self._names]
        return "\n".join(lines)

    def response_time(self, k: int | str) -> Observed:
        """The time from a job's arrival until its work is done, also called its latency.

        Parameters
        ----------
        k : int or str
            The class's name, or its number from 1 in order of priority.

        Returns
        -------
        Observed
            The time's simulated distribution.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.response_time("web").mean().value)
        2
        """
        return self._observed("response", k)

    def waiting_time(self, k: int | str) -> Observed:
        """The time from a job's arrival until the server first turns to it.

        Parameters
        ----------
        k : int or str
            The class's name, or its number from 1 in order of priority.

        Returns
        -------
        Observed
            The time's simulated distribution.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.waiting_time("web").mean().value)
        1
        """
        return self._observed("waiting", k)

    def residence_time(self, k: int | str) -> Observed:
        """The time from when the server first turns to a job until its work is done, with any preemptions.

        Parameters
        ----------
        k : int or str
            The class's name, or its number from 1 in order of priority.

        Returns
        -------
        Observed
            The time's simulated distribution.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.residence_time("web").mean().value)
        1
        """
        return self._observed("residence", k)

    def busy_period(self) -> Observed:
        """The time from an arrival at the idle server until the server is next idle.

        Returns
        -------
        Observed
            Its simulated distribution. The time is infinite if any class is saturated.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.busy_period().mean().value)
        2
        """
        return Observed(self._batches[BUSY_PERIODS], infinite=bool(self.saturated))

    def load(self) -> Estimate:
        """Estimate the load, or utilization: the share of time that the server is busy, with work or with overhead.

        Returns
        -------
        Estimate
            The load, with its confidence interval. It is 1 if any class is saturated.

        Examples
        --------
        >>> import priooh
        >>> model = priooh.Model([priooh.JobClass("web", 0.5, priooh.Exponential(mean=1))])
        >>> simulation = model.simulate(20_000, seed=1)
        >>> round(simulation.load().value, 1)
        0.5
        """
        if self.saturated:
            return Estimate.certain(1.0)
        return jackknife(self._server_times, lambda totals: totals[0] / totals[1])

    def _observed(self, kind: str, k: int | str) -> Observed:
        index = index_of(k, self._names)
        if self._names[index] == self._partly_served:
            batches = self._batches[kind, index] if kind == "response" else [ObservationBatch()]
            return Observed(batches, infinite=kind == "response", is_partly_served=True)
        # The first saturated class is still served, so its residence time is finite.
        infinite_classes = self.saturated[1:] if kind == "residence" else self.saturated
        return Observed(self._batches[kind, index], infinite=self._names[index] in infinite_classes)
