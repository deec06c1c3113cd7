"""The geometric distribution."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from priooh._distributions.complex_functions import exp_tail
from priooh._distributions.count_engine import _MOST, ByFalling
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.empirical import Empirical
from priooh._distributions.engine import DistributionEngine, TailFeature, engine_of
from priooh._distributions.quadrature import Array
from priooh._symbolic.domain import Constraint, Relation
from priooh._symbolic.nodes import exists
from priooh._symbolic.parse import Value


class Geometric(Distribution, dist="geometric"):
    """The geometric law on 1, 2, 3, ... with this `mean`."""

    def __init__(self, *, mean: Value) -> None:
        attach(GeometricEngine(self, mean=mean))


class GeometricEngine(ByFalling):
    """The mathematics of `Geometric`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"mean": "positive"}

    @property
    def _mean(self) -> sp.Expr:
        return self.parameters["mean"]

    def constraints(self) -> list[Constraint]:
        mean = self.parameters["mean"]
        return [Constraint(mean - 1, "nonnegative", f"geometric mean ({mean}) must be at least 1, its least value")]

    def count_constraints(self, least: int) -> list[Constraint]:
        return []

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        values, chances = self.atoms()
        return engine_of(Empirical(values, weights=chances, scale=factor))

    def factorial_moment(self, n: int) -> sp.Expr:
        return _geometric_falling(self._mean, n)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return z / (self._mean - (self._mean - 1) * z)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        below = self._mean - (self._mean - 1) * sp.exp(-s)  # the tilted law is geometric too
        moment = sp.Add(*(stirling(n, i) * _geometric_falling(self._mean / below, i) for i in range(n + 1)))
        value = sp.exp(-s) / below * moment
        return exists(value, below) if s.could_extract_minus_sign() else value

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return 20 * self._mean, 14

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        mean, step = self.floats["mean"], exp_tail(s)
        below = 1 + (mean - 1) * s * step
        return np.exp(-s) / below, mean * step / below

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def atoms(self) -> tuple[Array, Array]:
        mean = self.floats["mean"]
        failures = np.arange(min(1 + int(60 * math.sqrt(mean * (mean - 1)) + 12 * (mean > 1)), _MOST) * 1.0)
        return failures + 1, (1 - 1 / mean) ** failures / mean

    def least_value(self) -> float:
        return 1.0

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        return self.atoms()

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.geometric(1 / self.floats["mean"], size).astype(float)


def _geometric_falling(mean: sp.Expr, n: int) -> sp.Expr:
    return math.factorial(n) * mean * (mean - 1) ** (n - 1) if n else sp.S.One
