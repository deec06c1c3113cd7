"""What the uniform and triangular distributions share.

Both densities are B-splines: polynomial pieces that join at a few points, the knots. The uniform has two knots and the
triangular three. For k knots, moment n is h_n(knots) / C(n + k − 1, n), where h_n is the sum of all products of n
knots, with repeats allowed. Unlike the textbook forms, this does not divide by the distances between knots, so it also
holds when they coincide.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations_with_replacement, pairwise
from math import comb

import sympy as sp

from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import DistributionEngine, TailFeature, hidden
from priooh._symbolic.constraints import Constraint
from priooh._symbolic.parse import Value


class SplineEngine(DistributionEngine):
    """A distribution whose parameters are its knots, in increasing order from `low` to `high`."""

    def __init__(self, public: Distribution, **knots: Value) -> None:
        super().__init__(public, **knots)
        self.knots = list(self.parameters.values())
        self.low = self.parameters["low"]
        self.high = self.parameters["high"]
        self.width = self.high - self.low

    def constraints(self) -> list[Constraint]:
        found = super().constraints()
        for (lower_name, lower), (upper_name, upper) in pairwise(self.parameters.items()):
            message = f"{self.kind} {upper_name} ({upper}) must be at least {lower_name} ({lower})"
            found.append(Constraint(upper - lower, "nonnegative", message))
        return found

    # Formulas.

    def magnitude(self) -> sp.Expr:
        return self.high

    def moment(self, n: int) -> sp.Expr:
        return _sum_of_products(self.knots, n) / self._product_count(n)

    def _product_count(self, n: int) -> int:
        """The number of products in h_n."""
        return comb(n + len(self.knots) - 1, n)

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return self.high / 2, 27  # term j is at most about 2^j / j!, and 2^27 / 27! is below rounding

    def series_terms(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        """Take in one knot at a time, since h_d(with the knot) = knot · h_(d−1)(with the knot) + h_d(without it)."""
        sums = [sp.S.Zero] * count  # entry j is x^j h_(n+j) of the knots so far
        for knot_count, knot in enumerate(self.knots, 1):
            sums[0] = hidden(_sum_of_products(self.knots[:knot_count], n))
            scaled_knot = hidden(x * knot)
            for j in range(1, count):
                sums[j] = hidden(scaled_knot * sums[j - 1] + sums[j])
        return [total / self._product_count(n + j) for j, total in enumerate(sums)]

    # Numbers.

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def least_value(self) -> float:
        return self.floats["low"]


def _sum_of_products(knots: list[sp.Expr], n: int) -> sp.Expr:
    """h_n, the sum of all products of n knots, with repeats allowed."""
    return sp.Add(*(sp.Mul(*chosen) for chosen in combinations_with_replacement(knots, n)))


def stretched_tilted_moment(
    n: int, s: sp.Expr, start: sp.Expr, width: sp.Expr, of_unit: Callable[[int, sp.Expr], sp.Expr]
) -> sp.Expr:
    """E[V^n e^(−sV)] for V = start + width · U, where `of_unit(i, y)` is E[U^i e^(−yU)].

    This is the binomial theorem. Its terms are all positive, so it stays accurate however small the width is.
    """
    orders = [n] if start == 0 else range(n + 1)
    terms = [comb(n, i) * start ** (n - i) * width**i * of_unit(i, s * width) for i in orders]
    return sp.exp(-s * start) * sp.Add(*terms)
