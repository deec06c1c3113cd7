"""The deterministic distribution."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import delayed
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, hidden
from priooh._distributions.quadrature import Array
from priooh._symbolic.domain import Constraint, Relation, require
from priooh._symbolic.nodes import power
from priooh._symbolic.parse import Value


class Deterministic(Distribution, dist="deterministic"):
    """Always `value`."""

    def __init__(self, value: Value) -> None:
        attach(DeterministicEngine(self, value=value))


class DeterministicEngine(DistributionEngine):
    """The mathematics of `Deterministic`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"value": "nonnegative"}
    TIMES = ("value",)

    @property
    def value(self) -> sp.Expr:
        return self.parameters["value"]

    def moment(self, n: int) -> sp.Expr:
        return self.value**n

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        return self.value**n * sp.exp(-s * self.value)

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        return self.value if n == 1 else sp.S.Zero

    def count_constraints(self, least: int) -> list[Constraint]:
        enough = Constraint(self.value - least, "nonnegative", f"value ({self.value}) must be at least {least}")
        return [enough, require("value", self.value, "whole")]

    def factorial_moment(self, n: int) -> sp.Expr:
        return sp.Mul(*(self.value - i for i in range(n)))

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return power(z, self.value)

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return self.value / 2, 27

    def series_terms(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        y = hidden(x * self.value)
        return [self.value**n * y**j for j in range(count)]

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        return delayed(s, self.least_value(), 1, 0)

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"} if self.value != 0 else set()

    def atoms(self) -> tuple[Array, Array]:
        return np.array([self.least_value()]), np.ones(1)

    def least_value(self) -> float:
        return self.floats["value"]

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        return self.atoms()

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return np.full(size, self.least_value())
