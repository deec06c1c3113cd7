"""Recorded arrivals and sizes, sent through the scheduling rules."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from priooh._decimals import in_ticks
from priooh._errors import ModelError, brief
from priooh._simulation import ticks
from priooh._simulation.batches import Array
from priooh._simulation.inputs import ClassRules, Trace
from priooh._simulation.server import Server


class Replayed:
    """One class's times in a replay. `values` has one for each job, in order of arrival."""

    def __init__(self, values: Array) -> None:
        self.values, self.count = values, len(values)

    def __repr__(self) -> str:
        return f"<{self.count:,} replayed times with mean {self.mean():.6g}>"

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.values)

    def mean(self) -> float:
        """The mean over the jobs."""
        return self.moment(1)

    def variance(self) -> float:
        """The variance over the jobs."""
        return float(self.values.var()) if self.count else math.nan

    def moment(self, order: int) -> float:
        """The raw moment."""
        return float(np.mean(self.values**order)) if self.count else math.nan

    def cdf(self, t: Any) -> Any:
        """The share of jobs that took at most t."""
        shares = np.searchsorted(self._sorted, t, "right") / self.count
        return shares if np.ndim(t) else float(shares)

    def ccdf(self, t: Any) -> Any:
        """The share of jobs that took longer than t."""
        return 1 - self.cdf(t)

    def quantile(self, p: Any) -> Any:
        """The least time that a share p of the jobs did not exceed."""
        chances = np.asarray(p)
        if chances.dtype.kind not in "iuf" or not np.all((chances >= 0) & (chances <= 1)):
            raise ModelError(f"a quantile's probability must lie between 0 and 1, as 0.99 for p99; got {brief(p)}")
        if not self.count:
            return math.nan
        times = self._sorted[np.maximum(np.ceil(chances * self.count - 1e-9).astype(int) - 1, 0)]
        return times if chances.ndim else float(times)

    def _statistic(self, quantile: float | None) -> float:
        return self.mean() if quantile is None else self.quantile(quantile)


class _Times(NamedTuple):
    response: Replayed
    waiting: Replayed
    residence: Replayed


@dataclass(frozen=True)
class Outcome:
    """For each class, its times and the server time that it took."""

    times: list[_Times]
    spent: list[float]

    def of(self, kind: str, index: int) -> Replayed:
        """The "response", "waiting" or "residence" times of the class at this index."""
        return getattr(self.times[index], kind)


def play(classes: list[ClassRules], trace: Trace, rng: np.random.Generator) -> Outcome:
    """Start empty, and serve every job of the trace."""
    per_unit = ticks.common_tick(classes, trace)
    if per_unit is not None:
        classes = [ticks.rules_in_ticks(rules, per_unit) for rules in classes]
        trace = ticks.trace_in_ticks(trace, per_unit)
    server = Server(classes, rng, trace=trace)
    server.run()

    def in_units(values: Any) -> Array:
        return in_ticks(np.array(values), 1 / per_unit) if per_unit else np.array(values)

    times = []
    for responses, waits in zip(server.responses, server.waits, strict=True):
        residences = np.subtract(responses, waits)
        times.append(_Times(*(Replayed(in_units(values)) for values in (responses, waits, residences))))
    return Outcome(times, in_units(server.spent).tolist())
