"""The triangular distribution. Its moments are in spline.py, which it shares with the uniform."""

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
from priooh._distributions.spline import SplineEngine, stretched_tilted_moment
from priooh._distributions.uniform import unit_uniform
from priooh._symbolic.constraints import Constraint, Relation
from priooh._symbolic.parse import Value


class Triangular(Distribution, dist="triangular"):
    """A duration whose density rises in a line from `low` to `mode`, and then falls in a line to `high`.

    Parameters
    ----------
    low : number, SymPy expression or str
        The least value. It must not be negative.
    mode : number, SymPy expression or str
        The most likely value, from `low` to `high`.
    high : number, SymPy expression or str
        The largest value. It must be above `low`.

    Examples
    --------
    >>> from priooh import Triangular
    >>> size = Triangular(low=1, mode=2, high=6)
    >>> size.mean(), size.variance()
    (3, 7/6)
    """

    def __init__(self, *, low: Value, mode: Value, high: Value) -> None:
        attach(TriangularEngine(self, low=low, mode=mode, high=high))


class TriangularEngine(SplineEngine):
    """A mixture of a rising ramp and a falling ramp, with probabilities in proportion to their widths."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"low": "nonnegative", "mode": "nonnegative", "high": "nonnegative"}
    TIMES = ("low", "mode", "high")

    def constraints(self) -> list[Constraint]:
        low, _, high = self.parameters.values()
        return [*super().constraints(), Constraint(high - low, "positive", "triangular high must be above low")]

    # Formulas.

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        low, mode, high = self.knots
        rising = stretched_tilted_moment(n, s, low, mode - low, _over_rising_ramp)
        falling = stretched_tilted_moment(n, s, mode, high - mode, _over_falling_ramp)
        return 2 * ((mode - low) * rising + (high - mode) * falling) / self.width

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if n == 2 and s == 0:  # the variance
            squared_distances = [(upper - lower) ** 2 for lower, upper in combinations(self.knots, 2)]
            return sp.Add(*squared_distances) / 36
        return super().cumulant(n, s, tilted)

    # Numbers.

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        low, mode, high = self.floats.values()
        rising_width = mode - low
        falling_width = high - mode
        rising = np.array(_rising_ramp_transform(s, low, rising_width))
        falling = np.array(_falling_ramp_transform(s, mode, falling_width))
        lst, tail = (rising_width * rising + falling_width * falling) / (high - low)
        return lst, tail

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        low, mode, high = self.floats.values()
        edge_count = 2 + int(rate * (high - low))  # no panel is longer than 1 / rate
        nodes, widths = gauss(np.unique([mode, *np.linspace(low, high, edge_count)]))
        density = np.interp(nodes, [low, mode, high], [0, 2 / (high - low), 0])
        return nodes, widths * density

    def find_densities(self) -> list[Density]:
        low, mode, high = self.floats.values()
        return from_scipy("triang", (mode - low) / (high - low), corners=(mode,), loc=low, scale=high - low)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        low, mode, high = self.floats.values()
        return rng.triangular(low, mode, high, size)


def _over_rising_ramp(n: int, y: sp.Expr) -> sp.Expr:
    """∫ u · u^n e^(−yu) du over 0 < u < 1. The ramp u has half the area of a density."""
    return unit_uniform(n + 1, y)


def _over_falling_ramp(n: int, y: sp.Expr) -> sp.Expr:
    """∫ (1 − u) · u^n e^(−yu) du over 0 < u < 1. The ramp 1 − u has half the area of a density."""
    return unit_uniform(n, y) - unit_uniform(n + 1, y)


def _rising_ramp_transform(s: Array, start: float, width: float) -> tuple[Array, Array]:
    """The transform and the tail transform of a density that rises in a line from 0 at `start`."""
    first, second, third = (exp_tail(s * width, order) for order in (1, 2, 3))
    return delayed(s, start, lst=2 * (first - second), tail=2 * width * (second - third))


def _falling_ramp_transform(s: Array, start: float, width: float) -> tuple[Array, Array]:
    """The transform and the tail transform of a density that falls in a line to 0 at `start` + `width`."""
    return delayed(s, start, lst=2 * exp_tail(s * width, 2), tail=2 * width * exp_tail(s * width, 3))
