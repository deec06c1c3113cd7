"""Pareto laws, whole and bounded."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import delayed
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import TailFeature
from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.piecewise import unit_uniform
from priooh._distributions.quadrature import Array, gauss
from priooh._symbolic.domain import Constraint, Relation
from priooh._symbolic.nodes import exists, power
from priooh._symbolic.parse import Value


def _ray(z: Array, a: float) -> Array:
    """∫ e^(−zy) (1 + y)^(−a) dy over y > 0, on nodes that thin out doubly exponentially towards 0."""
    size = np.maximum(np.abs(z), 1e-200)
    t = np.arange(-3.7, np.log(60 * (1 + a / size.min())) + 0.5, 0.1)
    y = np.exp(t - np.exp(-t)) * (np.exp(-0.5j * np.angle(z)) / (a + size))
    return (0.1 * (1 + np.exp(-t)) * y * np.exp(-z * y - a * np.log(1 + y))).sum(axis=1)


def _fraction(z: Array, a: float) -> Array:
    """The same integral by its continued fraction, which is far cheaper for large z."""
    value = np.zeros_like(z)
    for n in range(12 + int(200 / np.abs(z).min()), 0, -1):
        value = n * (a + n - 1) / (z + a + 2 * n - value)
    return 1 / (z + a - value)


def _pareto(s: Array, shape: float, minimum: float) -> tuple[Array, Array]:
    def integrals(z: Array) -> Array:
        both = [_fraction(z, a) if np.abs(z).min() > 1 else _ray(z[:, None], a) for a in (shape + 1, shape)]
        return np.array(both)

    density, survival = np.hstack([integrals(s[i : i + 512] * minimum) for i in range(0, len(s), 512)])
    return delayed(s, minimum, shape * density, minimum * survival)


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
