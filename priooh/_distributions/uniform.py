"""The uniform distribution."""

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
from priooh._distributions.spline import _Spline, _stretched
from priooh._symbolic.domain import Relation
from priooh._symbolic.parse import Value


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
