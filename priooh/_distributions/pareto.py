"""The Pareto distribution."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import TailFeature
from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.pareto_transform import _pareto
from priooh._distributions.quadrature import Array
from priooh._symbolic.domain import Relation
from priooh._symbolic.nodes import exists
from priooh._symbolic.parse import Value


class Pareto(Distribution, dist="pareto"):
    """P(V > t) = (minimum / t)^shape for t ≥ `minimum`. Moments of order `shape` and above are infinite."""

    def __init__(self, *, shape: Value, minimum: Value) -> None:
        attach(ParetoEngine(self, shape=shape, minimum=minimum))


class ParetoEngine(NumericalEngine):
    """The mathematics of `Pareto`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "minimum": "positive"}
    TIMES = ("minimum",)

    def magnitude(self) -> sp.Expr:
        return self.parameters["minimum"]

    def moment(self, n: int) -> sp.Expr:
        shape, minimum = self.parameters.values()
        return exists(shape * minimum**n / (shape - n), shape - n)

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return growth > 0 or order >= parameters[0]

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        shape, minimum = parameters
        # y = log(V / minimum) is exponential. The nodes crowd towards 0 and thin out far away.
        t = np.arange(-45, 74, 0.125)
        y, dy = np.logaddexp(0, t) + np.exp(t - 60), 1 / (1 + np.exp(-t)) + np.exp(t - 60)
        return math.log(minimum) + y, np.log(0.125 * shape * dy) - shape * y

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        return _pareto(s, *self.floats.values())

    def tail_features(self) -> set[TailFeature]:
        return {"heavy"}

    def least_value(self) -> float:
        return self.floats["minimum"]

    def find_densities(self) -> list[Density]:
        shape, minimum = self.floats.values()

        def log_pdf(t: Array) -> Array:
            """SciPy's underflows long before the tail stops mattering."""
            return np.where(t >= minimum, math.log(shape / minimum) - (shape + 1) * np.log(t / minimum), -np.inf)

        return [Density(log_pdf, from_scipy("pareto", shape, scale=minimum)[0].edges)]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.least_value() * (1 + rng.pareto(self.floats["shape"], size))
