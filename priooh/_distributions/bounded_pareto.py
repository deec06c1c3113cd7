"""The bounded Pareto distribution: a Pareto distribution without its values above a maximum."""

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
from priooh._distributions.quadrature import Array, gauss
from priooh._distributions.uniform import unit_uniform
from priooh._symbolic.constraints import Constraint, Relation
from priooh._symbolic.parse import Value
from priooh._symbolic.powers import power

_MAX_EVEN_PANELS = 2000  # of a quadrature


class BoundedPareto(Distribution, dist="bounded-pareto"):
    """A Pareto distribution, given that it is at most `maximum`. All its moments are finite.

    Parameters
    ----------
    shape : number, SymPy expression or str
        It must be positive. The density falls as t^(−shape − 1).
    minimum : number, SymPy expression or str
        The least value. It must be positive.
    maximum : number, SymPy expression or str
        The largest value. It must be above the minimum.

    Examples
    --------
    >>> from priooh import BoundedPareto
    >>> size = BoundedPareto(shape=1.5, minimum=1, maximum=100)
    >>> size.mean(), size.moment(2)
    (100/37, 1000/37)
    """

    def __init__(self, *, shape: Value, minimum: Value, maximum: Value) -> None:
        attach(BoundedParetoEngine(self, shape=shape, minimum=minimum, maximum=maximum))


class BoundedParetoEngine(NumericalEngine):
    """A density in proportion to t^(−shape − 1) between the minimum and the maximum."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "minimum": "positive", "maximum": "positive"}
    TIMES = ("minimum", "maximum")

    @property
    def kind(self) -> str:
        return "bounded-pareto"

    def constraints(self) -> list[Constraint]:
        _, minimum, maximum = self.parameters.values()
        message = f"bounded-pareto maximum ({maximum}) must be above its minimum ({minimum})"
        return [*super().constraints(), Constraint(maximum - minimum, "positive", message)]

    # Formulas.

    def magnitude(self) -> sp.Expr:
        return self.parameters["minimum"]

    def moment(self, n: int) -> sp.Expr:
        shape, minimum, maximum = self.parameters.values()
        ratio = maximum / minimum
        return minimum**n * _power_integral(n - shape, ratio) / _power_integral(-shape, ratio)

    # Numbers.

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return False

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        """Gauss panels in y = log(V / minimum), an exponential cut at `span`. They shrink towards both ends."""
        shape, minimum, maximum = parameters
        span = math.log(maximum / minimum)
        even_edges = np.linspace(0, span, 2 + int(2 * span))
        short_distances = min(span, 1) * 2.0 ** np.arange(-20, 0)
        y, widths = gauss(np.unique([*short_distances, *even_edges, *(span - short_distances)]))
        probability_kept = -math.expm1(-shape * span)
        log_weights = np.log(widths * shape / probability_kept) - shape * y
        return math.log(minimum) + y, log_weights

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        """What is cut off is a Pareto distribution too, which starts at the maximum. So take a difference of two."""
        shape, minimum, maximum = self.floats.values()
        probability_cut = (minimum / maximum) ** shape
        uncut = np.array(pareto_transform(s, shape, minimum))
        cut_off = np.array(pareto_transform(s, shape, maximum))
        lst, tail = (uncut - probability_cut * cut_off) / (1 - probability_cut)
        # Near s = 0 the difference cancels, so a series takes its place.
        lst, tail_by_series = self._accurate_near_zero(s, lst, maximum)
        near_zero = np.abs(s) * maximum < 1
        return lst, np.where(near_zero, tail_by_series, tail)

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def least_value(self) -> float:
        return self.floats["minimum"]

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        """Gauss panels that are short enough both for the density and for a function that varies at this rate."""
        shape, minimum, maximum = self.floats.values()
        if rate * maximum > _MAX_EVEN_PANELS:
            return None
        log_density_drop = (1 + shape) * math.log(maximum / minimum)
        edges_for_density = np.geomspace(minimum, maximum, 2 + int(log_density_drop))
        edges_for_rate = np.arange(minimum, maximum, 1 / rate)
        nodes, weights = gauss(np.union1d(edges_for_density, edges_for_rate))
        weights *= (nodes / minimum) ** (-shape - 1)
        return nodes, weights / weights.sum()

    def find_densities(self) -> list[Density]:
        shape, minimum, maximum = self.floats.values()
        return from_scipy("truncpareto", shape, maximum / minimum, scale=minimum)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Draw the probability that the uncut distribution is larger, and find the value that has it."""
        shape, minimum, maximum = self.floats.values()
        probability_kept = 1 - (minimum / maximum) ** shape
        probability_above = 1 - rng.random(size) * probability_kept
        return minimum * probability_above ** (-1 / shape)


def _power_integral(order: sp.Expr, end: sp.Expr) -> sp.Expr:
    """∫ x^(order − 1) dx from 1 to `end`."""
    if order.is_number and order != 0:
        return (power(end, order) - 1) / order
    # That form is 0/0 at order 0. With x = end^U for a uniform U, the integral is log(end) · E[end^(order · U)].
    return sp.log(end) * unit_uniform(0, -order * sp.log(end))
