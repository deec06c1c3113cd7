"""The loads of a queue with constant rates, summed over its classes."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from priooh._symbolic.definitions import define
from priooh._symbolic.guards import Saturation
from priooh._transforms import notation
from priooh._transforms.ranked_class import RankedClass


class Loads:
    """Each sum builds on the one before and has a name, so that many classes take linear work."""

    def __init__(self, ranked: dict[int, RankedClass]) -> None:
        self._ranked = ranked

    @cached_property
    def _sums(self) -> dict[int, sp.Expr]:
        sums = {1: sp.S.Zero}
        for k, ranked in self._ranked.items():
            sums[k + 1] = define(notation.load_before(k + 1, len(self._ranked)), sums[k] + ranked.load)
        return sums

    def before(self, level: int) -> sp.Expr:
        """ρ_{<level}."""
        return self._sums[level]

    def through(self, k: int) -> sp.Expr:
        """ρ_{≤k}. It equals `before(k + 1)`, but has the name that formulas for class k use."""
        return define(notation.load_through(k), self.before(k) + self._ranked[k].load)

    @property
    def total(self) -> sp.Expr:
        """ρ."""
        return self.before(len(self._ranked) + 1)

    @cached_property
    def idle_share(self) -> sp.Expr:
        """1 − ρ, or 0 in overload."""
        return Saturation(1 - self.total, 1 - self.total, sp.S.Zero)

    @cached_property
    def is_classical(self) -> bool:
        """Whether no class has any overhead, so that the textbooks have the queue's formulas."""
        return all(ranked.mean_effective_size == ranked.size.mean for ranked in self._ranked.values())
