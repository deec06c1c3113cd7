"""The Pareto distribution, whose tail falls as a power. Its numeric transform is in pareto_transform.py."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import TailFeature
from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.pareto_transform import pareto_transform
from priooh._distributions.quadrature import Array
from priooh._symbolic.constraints import Relation
from priooh._symbolic.guards import exists
from priooh._symbolic.parse import Value

_STEP = 0.125  # of the trapezoid rule in `log_nodes`


class Pareto(Distribution, dist="pareto"):
    """The Pareto distribution, with the heavy tail P(V > t) = (minimum / t)^shape for t ≥ minimum.

    Parameters
    ----------
    shape : number, SymPy expression or str
        It must be positive. The moments of this order and above are infinite.
    minimum : number, SymPy expression or str
        The least value. It must be positive.

    Examples
    --------
    >>> from priooh import Pareto
    >>> size = Pareto(shape=1.5, minimum=1)
    >>> size.mean(), size.variance()
    (3, oo)
    """

    def __init__(self, *, shape: Value, minimum: Value) -> None:
        attach(ParetoEngine(self, shape=shape, minimum=minimum))


class ParetoEngine(NumericalEngine):
    """Its integrals are over y = log(V / minimum), which is exponential with the rate `shape`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "minimum": "positive"}
    TIMES = ("minimum",)

    # Formulas.

    def magnitude(self) -> sp.Expr:
        return self.parameters["minimum"]

    def moment(self, n: int) -> sp.Expr:
        shape, minimum = self.parameters.values()
        return exists(shape * minimum**n / (shape - n), shape - n)

    def has_moment(self, order: sp.Expr) -> sp.Expr:
        return exists(sp.S.One, self.parameters["shape"] - order)

    # Numbers.

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        shape, _ = parameters
        return growth > 0 or order >= shape

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        """Even steps in t give values of y that crowd towards 0, are even up to about 60, and thin out beyond."""
        shape, minimum = parameters
        t = np.arange(-45, 74, _STEP)
        far_stretch = np.exp(t - 60)
        y = np.logaddexp(0, t) + far_stretch
        dy_dt = 1 / (1 + np.exp(-t)) + far_stretch
        log_weights = np.log(_STEP * shape * dy_dt) - shape * y
        return math.log(minimum) + y, log_weights

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        shape, minimum = self.floats.values()
        return pareto_transform(s, shape, minimum)

    def tail_features(self) -> set[TailFeature]:
        return {"heavy"}

    def least_value(self) -> float:
        return self.floats["minimum"]

    def find_densities(self) -> list[Density]:
        """Only the edges come from SciPy, because its density underflows long before the tail stops mattering."""
        shape, minimum = self.floats.values()

        def log_pdf(t: Array) -> Array:
            above_minimum = math.log(shape / minimum) - (shape + 1) * np.log(t / minimum)
            return np.where(t >= minimum, above_minimum, -np.inf)

        edges = from_scipy("pareto", shape, scale=minimum)[0].edges
        return [Density(log_pdf, edges)]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.least_value() * (1 + rng.pareto(self.floats["shape"], size))
