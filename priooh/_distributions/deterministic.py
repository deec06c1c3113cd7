"""The deterministic distribution, which always takes one value."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import delayed
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, hidden
from priooh._distributions.quadrature import Array
from priooh._symbolic.constraints import Constraint, Relation, require
from priooh._symbolic.parse import Value
from priooh._symbolic.powers import power


class Deterministic(Distribution, dist="deterministic"):
    """A duration that is always the same.

    As a size, a batch, an overhead or a part of a `Mixture` or a `Sum`, a bare value means this distribution.

    Parameters
    ----------
    value : number, SymPy expression or str
        The duration. It must not be negative.

    Examples
    --------
    >>> from priooh import Deterministic
    >>> size = Deterministic(3)
    >>> size.mean(), size.variance(), size.lst("s")
    (3, 0, exp(-3*s))
    """

    def __init__(self, value: Value) -> None:
        attach(DeterministicEngine(self, value=value))


class DeterministicEngine(DistributionEngine):
    """One atom at `value`, with the transform e^(−s · value)."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"value": "nonnegative"}
    TIMES = ("value",)

    @property
    def value(self) -> sp.Expr:
        return self.parameters["value"]

    def count_constraints(self, least: int) -> list[Constraint]:
        large_enough = Constraint(self.value - least, "nonnegative", f"value ({self.value}) must be at least {least}")
        return [large_enough, require("value", self.value, "whole")]

    # Formulas.

    def moment(self, n: int) -> sp.Expr:
        return self.value**n

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        return self.value**n * sp.exp(-s * self.value)

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        return self.value if n == 1 else sp.S.Zero

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return self.value / 2, 27  # term j is at most about 2^j / j!, and 2^27 / 27! is below rounding

    def series_terms(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        ratio = hidden(x * self.value)
        return [self.value**n * ratio**j for j in range(count)]

    def exact_atoms(self) -> list[tuple[sp.Expr, sp.Expr]]:
        return [(self.value, sp.S.One)]

    def factorial_moment(self, n: int) -> sp.Expr:
        return sp.Mul(*(self.value - i for i in range(n)))

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return power(z, self.value)

    # Numbers.

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        return delayed(s, self.least_value(), lst=1, tail=0)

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
