"""The geometric distribution: the number of independent trials up to and including the first success."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from priooh._distributions.complex_functions import exp_tail
from priooh._distributions.count_engine import MAX_LISTED_VALUES, CountEngine
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.empirical import Empirical
from priooh._distributions.engine import DistributionEngine, TailFeature, engine_of
from priooh._distributions.quadrature import Array
from priooh._symbolic.constraints import Constraint, Relation
from priooh._symbolic.guards import exists
from priooh._symbolic.parse import Value


class Geometric(Distribution, dist="geometric"):
    """The geometric distribution on 1, 2, 3, ..., for the size of a batch or a time in slots.

    Parameters
    ----------
    mean : number, SymPy expression or str
        It must be at least 1. The value 1 has the probability 1 / mean.

    Examples
    --------
    >>> from priooh import Geometric
    >>> batch = Geometric(mean=3)
    >>> batch.mean(), batch.variance()
    (3, 6)
    """

    def __init__(self, *, mean: Value) -> None:
        attach(GeometricEngine(self, mean=mean))


class GeometricEngine(CountEngine):
    """P(V = k) = (1 − 1 / mean)^(k − 1) / mean, for k ≥ 1."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"mean": "positive"}

    @property
    def _mean(self) -> sp.Expr:
        return self.parameters["mean"]

    # Parameters.

    def constraints(self) -> list[Constraint]:
        message = f"geometric mean ({self._mean}) must be at least 1, its least value"
        return [Constraint(self._mean - 1, "nonnegative", message)]

    def count_constraints(self, least: int) -> list[Constraint]:
        return []

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        """A multiple of a geometric count is not geometric, so its values are listed."""
        values, probabilities = self.atoms()
        return engine_of(Empirical(values, weights=probabilities, scale=factor))

    # Formulas.

    def factorial_moment(self, n: int) -> sp.Expr:
        return _factorial_moment(self._mean, n)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return z / (self._mean - (self._mean - 1) * z)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        """Reweighting each value by e^(−sV) gives a geometric distribution again, with another mean."""
        denominator = self._mean - (self._mean - 1) * sp.exp(-s)
        lst = sp.exp(-s) / denominator
        reweighted_mean = self._mean / denominator
        reweighted_moment = sp.Add(*(stirling(n, i) * _factorial_moment(reweighted_mean, i) for i in range(n + 1)))
        value = lst * reweighted_moment
        if s.could_extract_minus_sign():
            return exists(value, denominator)  # for a negative s, it is finite only while the denominator is positive
        return value

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return 20 * self._mean, 14

    # Numbers.

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        mean = self.floats["mean"]
        tail_of_one = exp_tail(s)  # the tail transform of the constant 1
        denominator = 1 + (mean - 1) * s * tail_of_one
        return np.exp(-s) / denominator, mean * tail_of_one / denominator

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def atoms(self) -> tuple[Array, Array]:
        """The values as far as 60 standard deviations, and 12 more, which matter if the mean is close to 1."""
        mean = self.floats["mean"]
        std = math.sqrt(mean * (mean - 1))
        most_failures = int(60 * std + 12) if mean > 1 else 0
        failures = np.arange(min(most_failures + 1, MAX_LISTED_VALUES), dtype=float)
        return failures + 1, (1 - 1 / mean) ** failures / mean

    def least_value(self) -> float:
        return 1.0

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        return self.atoms()

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.geometric(1 / self.floats["mean"], size).astype(float)


def _factorial_moment(mean: sp.Expr, n: int) -> sp.Expr:
    """Factorial moment n of the geometric distribution with this mean."""
    if n == 0:
        return sp.S.One
    return math.factorial(n) * mean * (mean - 1) ** (n - 1)
