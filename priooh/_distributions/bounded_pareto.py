"""The bounded Pareto distribution."""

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
from priooh._distributions.quadrature import Array, gauss
from priooh._distributions.uniform import unit_uniform
from priooh._symbolic.domain import Constraint, Relation
from priooh._symbolic.nodes import power
from priooh._symbolic.parse import Value


class BoundedPareto(Distribution, dist="bounded-pareto"):
    """A Pareto law, given that it is at most `maximum`. All its moments are finite."""

    def __init__(self, *, shape: Value, minimum: Value, maximum: Value) -> None:
        attach(BoundedParetoEngine(self, shape=shape, minimum=minimum, maximum=maximum))


class BoundedParetoEngine(NumericalEngine):
    """The mathematics of `BoundedPareto`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "minimum": "positive", "maximum": "positive"}
    TIMES = ("minimum", "maximum")

    @property
    def kind(self) -> str:
        return "bounded-pareto"

    def constraints(self) -> list[Constraint]:
        _, low, high = self.parameters.values()
        message = f"bounded-pareto maximum ({high}) must be above its minimum ({low})"
        return [*super().constraints(), Constraint(high - low, "positive", message)]

    def magnitude(self) -> sp.Expr:
        return self.parameters["minimum"]

    def moment(self, n: int) -> sp.Expr:
        shape, low, high = self.parameters.values()

        def integral(order: sp.Expr) -> sp.Expr:
            """Of x^(order − 1) from 1 to high / low. Its closed form is 0/0 at order 0."""
            if order.is_number and order != 0:
                return (power(high / low, order) - 1) / order
            return sp.log(high / low) * unit_uniform(0, -order * sp.log(high / low))

        return low**n * integral(n - shape) / integral(-shape)

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return False

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        shape, low, high = parameters
        span = math.log(high / low)
        # y = log(V / minimum) is a cut exponential. The panels shrink towards both ends.
        ends = min(span, 1) * 2.0 ** np.arange(-20, 0)
        y, weights = gauss(np.unique([*ends, *np.linspace(0, span, 2 + int(2 * span)), *(span - ends)]))
        return math.log(low) + y, np.log(weights * shape / -math.expm1(-shape * span)) - shape * y

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        shape, low, high = self.floats.values()
        cut = (low / high) ** shape
        lst, tail = (np.array(_pareto(s, shape, low)) - cut * np.array(_pareto(s, shape, high))) / (1 - cut)
        mended = self._mended(s, lst, high)
        return mended[0], np.where(np.abs(s) * high < 1, mended[1], tail)

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def least_value(self) -> float:
        return self.floats["minimum"]

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        shape, low, high = self.floats.values()
        if rate * high > 2000:
            return None
        edges = [*np.geomspace(low, high, 2 + int((1 + shape) * math.log(high / low))), *np.arange(low, high, 1 / rate)]
        nodes, weights = gauss(np.unique(edges))
        weights *= (nodes / low) ** (-shape - 1)
        return nodes, weights / weights.sum()

    def find_densities(self) -> list[Density]:
        shape, low, high = self.floats.values()
        return from_scipy("truncpareto", shape, high / low, scale=low)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        shape, low, high = self.floats.values()
        return low * (1 - rng.random(size) * (1 - (low / high) ** shape)) ** (-1 / shape)
