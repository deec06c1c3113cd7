"""Laws whose density is made of straight pieces."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations, combinations_with_replacement, pairwise
from math import comb
from typing import ClassVar

import numpy as np
import sympy as sp

import priooh._distributions.kernel as kernels
from priooh._distributions.arguments import checked
from priooh._distributions.complex_functions import delayed, exp_tail
from priooh._distributions.compound import Mixture, listed
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.elementary import Deterministic
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, engine_of, hidden
from priooh._distributions.quadrature import Array, gauss
from priooh._errors import ModelError, located
from priooh._symbolic.domain import Constraint, Relation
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


def unit_uniform(n: int, y: sp.Expr) -> sp.Expr:
    """E[U^n e^(−yU)] for U uniform on (0, 1)."""
    if y == 0:
        return sp.Rational(1, n + 1)
    one = engine_of(Deterministic(1))
    return one.expectation(kernels.between(0, n), y, one.moment_at)


class Uniform(Distribution, dist="uniform"):
    """Uniform between `low` and `high`."""

    def __init__(self, low: Value, high: Value) -> None:
        attach(UniformEngine(self, low=low, high=high))


class UniformEngine(_Spline):
    """The mathematics of `Uniform`."""

    TIMES = ("low", "high")
    DOMAINS: ClassVar[dict[str, Relation]] = dict.fromkeys(TIMES, "nonnegative")

    def lst(self, s: sp.Expr) -> sp.Expr:
        if s == 0 or self._width == 0:
            return sp.exp(-s * self._low)
        return (sp.exp(-s * self._low) - sp.exp(-s * self._high)) / (s * self._width)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        return _stretched(n, s, self._low, self._width, unit_uniform)

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if s != 0 or n == 1:
            return super().cumulant(n, s, tilted)
        return sp.bernoulli(n) * self._width**n / n

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        width = float(self._width)
        return delayed(s, self.least_value(), exp_tail(s * width), width * exp_tail(s * width, 2))

    def atoms(self) -> tuple[Array, Array]:
        return super().atoms() if self._width != 0 else (np.array([self.least_value()]), np.ones(1))

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        unit, weights = gauss(np.linspace(0, 1, 2 + int(rate * float(self._width))))
        return self.least_value() + float(self._width) * unit, weights

    def find_densities(self) -> list[Density]:
        low, high = self.floats.values()
        return from_scipy("uniform", corners=(low,), loc=low, scale=high - low) if high > low else []

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.uniform(self.floats["low"], self.floats["high"], size)


class Triangular(Distribution, dist="triangular"):
    """Its density rises in a line from `low` to `mode`, and falls in a line to `high`."""

    def __init__(self, *, low: Value, mode: Value, high: Value) -> None:
        attach(TriangularEngine(self, low=low, mode=mode, high=high))


class TriangularEngine(_Spline):
    """The mathematics of `Triangular`."""

    TIMES = ("low", "mode", "high")
    DOMAINS: ClassVar[dict[str, Relation]] = dict.fromkeys(TIMES, "nonnegative")

    def constraints(self) -> list[Constraint]:
        low, _, high = self.parameters.values()
        return [*super().constraints(), Constraint(high - low, "positive", "triangular high must be above low")]

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        low, mode, high = self._knots
        rising = _stretched(n, s, low, mode - low, lambda i, y: unit_uniform(i + 1, y))
        falling = _stretched(n, s, mode, high - mode, lambda i, y: unit_uniform(i, y) - unit_uniform(i + 1, y))
        return 2 * ((mode - low) * rising + (high - mode) * falling) / self._width

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if n == 2 and s == 0:
            return sp.Add(*((b - a) ** 2 for a, b in combinations(self._knots, 2))) / 36
        return super().cumulant(n, s, tilted)

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        low, mode, high = self.floats.values()
        up, down = mode - low, high - mode
        first, second, third = (exp_tail(s * up, order) for order in (1, 2, 3))
        rising = np.array(delayed(s, low, 2 * (first - second), 2 * up * (second - third)))
        falling = np.array(delayed(s, mode, 2 * exp_tail(s * down, 2), 2 * down * exp_tail(s * down, 3)))
        lst, tail = (up * rising + down * falling) / (high - low)
        return lst, tail

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        low, mode, high = knots = list(self.floats.values())
        nodes, weights = gauss(np.unique([mode, *np.linspace(low, high, 2 + int(rate * (high - low)))]))
        return nodes, weights * np.interp(nodes, knots, [0, 2 / (high - low), 0])

    def find_densities(self) -> list[Density]:
        low, mode, high = self.floats.values()
        return from_scipy("triang", (mode - low) / (high - low), corners=(mode,), loc=low, scale=high - low)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.triangular(self.floats["low"], self.floats["mode"], self.floats["high"], size)


class Histogram(Mixture, dist="histogram"):
    """Uniform within each bin between `edges`, with chances in proportion to `counts`."""

    def __init__(self, *, edges: Sequence[Value], counts: Sequence[Value]) -> None:
        bins = list(pairwise(listed("histogram edges", edges)))
        weights = [checked("histogram count", count, "nonnegative") for count in listed("histogram counts", counts)]
        if len(bins) != len(weights) or not (total := sp.Add(*weights)):
            raise ModelError("a histogram needs one more edge than it has counts, and a count above 0")
        with located("histogram edges"):
            super().__init__([Uniform(*ends) for ends in bins], [weight / total for weight in weights])
