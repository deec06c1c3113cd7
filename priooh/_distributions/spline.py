"""What uniform and triangular distributions share."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations_with_replacement, pairwise
from math import comb

import sympy as sp

from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import DistributionEngine, TailFeature, hidden
from priooh._symbolic.domain import Constraint
from priooh._symbolic.parse import Value


class _Spline(DistributionEngine):
    """A B-spline, whose fields are its knots in order."""

    def __init__(self, public: Distribution, **knots: Value) -> None:
        super().__init__(public, **knots)
        self._low, *_, self._high = self._knots = list(self.parameters.values())
        self._width = self._high - self._low

    def constraints(self) -> list[Constraint]:
        ordered = [
            Constraint(b - a, "nonnegative", f"{self.kind} {second} ({b}) must be at least {first} ({a})")
            for (first, a), (second, b) in pairwise(self.parameters.items())
        ]
        return [*super().constraints(), *ordered]

    def magnitude(self) -> sp.Expr:
        return self._high

    def moment(self, n: int) -> sp.Expr:
        return _all_products(self._knots, n) / comb(n + len(self._knots) - 1, n)

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return self._high / 2, 27

    def series_terms(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        sums = [sp.S.Zero] * count
        for i, knot in enumerate(self._knots, 1):
            sums[0], step = hidden(_all_products(self._knots[:i], n)), hidden(x * knot)
            for j in range(1, count):
                sums[j] = hidden(step * sums[j - 1] + sums[j])
        return [value / comb(n + j + len(self._knots) - 1, n + j) for j, value in enumerate(sums)]

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def least_value(self) -> float:
        return self.floats["low"]


def _all_products(values: list[sp.Expr], degree: int) -> sp.Expr:
    return sp.Add(*(sp.Mul(*chosen) for chosen in combinations_with_replacement(values, degree)))


def _stretched(n: int, s: sp.Expr, start: sp.Expr, width: sp.Expr, unit: Callable[[int, sp.Expr], sp.Expr]) -> sp.Expr:
    """The tilt of start + width · U from those of U. It stays accurate however narrow the law is."""
    orders = range(n + 1) if start != 0 else [n]
    return sp.exp(-s * start) * sp.Add(*(comb(n, i) * start ** (n - i) * width**i * unit(i, s * width) for i in orders))
