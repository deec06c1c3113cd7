"""The arrivals of one class."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from priooh._distributions.engine import DistributionEngine


@dataclass(frozen=True, eq=False)
class Stream:
    """How often the jobs of a class arrive, and how many at a time.

    Where a method takes `serving`, that is the name of the class that the server works for, or None while it is idle.
    """

    idle_rate: sp.Expr  # of jobs; it also holds while a class is served that `rates_while_serving` leaves out
    rates_while_serving: Mapping[str, sp.Expr]
    batch: DistributionEngine | None  # of the number of jobs that arrive together; None if each comes alone

    def rate(self, serving: str | None = None) -> sp.Expr:
        """λ, the rate of jobs."""
        if serving is None:
            return self.idle_rate
        return self.rates_while_serving.get(serving, self.idle_rate)

    def batch_rate(self, serving: str | None = None) -> sp.Expr:
        """ν, the rate of batches. A job that comes alone is a batch of one."""
        if self.batch is None:
            return self.rate(serving)
        return self.rate(serving) / self.batch.moment(1)

    @property
    def rates(self) -> list[sp.Expr]:
        """Every rate of jobs that it has."""
        return [self.idle_rate, *self.rates_while_serving.values()]

    @property
    def is_state_dependent(self) -> bool:
        return len(set(self.rates)) > 1
