"""The triangular distribution."""

from __future__ import annotations

from itertools import combinations
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import delayed, exp_tail
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import Tilted
from priooh._distributions.quadrature import Array, gauss
from priooh._distributions.spline import _Spline, _stretched
from priooh._distributions.uniform import unit_uniform
from priooh._symbolic.domain import Constraint, Relation
from priooh._symbolic.parse import Value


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
