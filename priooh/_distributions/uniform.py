"""The uniform distribution. Its moments are in spline.py, which it shares with the triangular."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import sympy as sp

import priooh._distributions.kernel as kernels
from priooh._distributions.complex_functions import delayed, exp_tail
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.deterministic import Deterministic
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import Tilted, engine_of
from priooh._distributions.quadrature import Array, gauss
from priooh._distributions.spline import SplineEngine, stretched_tilted_moment
from priooh._symbolic.constraints import Relation
from priooh._symbolic.parse import Value


class Uniform(Distribution, dist="uniform"):
    """A duration that is equally likely to lie anywhere between two bounds.

    Parameters
    ----------
    low : number, SymPy expression or str
        The least value. It must not be negative.
    high : number, SymPy expression or str
        The largest value. It must be at least `low`.

    Examples
    --------
    >>> from priooh import Uniform
    >>> size = Uniform(0, "b")
    >>> size.mean(), size.variance()
    (b/2, b**2/12)
    """

    def __init__(self, low: Value, high: Value) -> None:
        attach(UniformEngine(self, low=low, high=high))


class UniformEngine(SplineEngine):
    """V = low + width · U, where U is uniform on (0, 1). The width may be 0."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"low": "nonnegative", "high": "nonnegative"}
    TIMES = ("low", "high")

    # Formulas.

    def lst(self, s: sp.Expr) -> sp.Expr:
        if s == 0 or self.width == 0:
            return sp.exp(-s * self.low)
        return (sp.exp(-s * self.low) - sp.exp(-s * self.high)) / (s * self.width)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        return stretched_tilted_moment(n, s, self.low, self.width, unit_uniform)

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if s == 0 and n != 1:
            return sp.bernoulli(n) * self.width**n / n
        return super().cumulant(n, s, tilted)

    # Numbers.

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        width = float(self.width)
        lst_from_zero = exp_tail(s * width)
        tail_from_zero = width * exp_tail(s * width, 2)
        return delayed(s, self.least_value(), lst_from_zero, tail_from_zero)

    def atoms(self) -> tuple[Array, Array]:
        if self.width == 0:
            return np.array([self.least_value()]), np.ones(1)
        return super().atoms()

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        width = float(self.width)
        edge_count = 2 + int(rate * width)  # no panel is longer than 1 / rate
        unit_nodes, weights = gauss(np.linspace(0, 1, edge_count))
        return self.least_value() + width * unit_nodes, weights

    def find_densities(self) -> list[Density]:
        low, high = self.floats.values()
        if high <= low:
            return []
        return from_scipy("uniform", corners=(low,), loc=low, scale=high - low)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        low, high = self.floats.values()
        return rng.uniform(low, high, size)


def unit_uniform(n: int, y: sp.Expr) -> sp.Expr:
    """E[U^n e^(−yU)] for U uniform on (0, 1), in a form that stays accurate near y = 0."""
    if y == 0:
        return sp.Rational(1, n + 1)
    # The kernel between(0, n) is ∫ u^n e^(−yu) du over 0 < u < V, so take its mean for V = 1.
    one = engine_of(Deterministic(1))
    return one.expectation(kernels.between(0, n), y, one.moment_at)
