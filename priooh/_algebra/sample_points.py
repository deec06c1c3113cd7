"""Many random values of a model's parameters, which show where a condition can hold.

We cannot decide in general whether some inequalities have a common solution, but a random point that meets them all is
one. The points only choose among a formula's cases. Each result states the conditions of its case, and is confirmed
with interval bounds at one of the points, so a poor choice cannot make it wrong.

The draws are seeded, so the same formula always gives the same result.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from priooh._accuracy import holding_misses
from priooh._algebra.interval_bounds import Point
from priooh._algebra.scale import Magnitude, Scale
from priooh._algebra.zero_test import ZeroTest
from priooh._distributions.quadrature import Array
from priooh._distributions.unknown_inputs import distribution_and_order
from priooh._output.code.function import Function, unchecked_function
from priooh._symbolic.constraints import Constraint
from priooh._symbolic.definitions import Named, is_constant, parameters_of
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.rewrite import Rewriter

POINT_COUNT = 1500

# A parameter lies a random number of decades from its typical value: the point's width times a uniform draw.
_WIDTHS = np.repeat([1.0, 3.0, 8.0], POINT_COUNT // 3)  # the most ordinary points come first
_PURE_NUMBER_WIDTHS = np.minimum(_WIDTHS, 2)  # a shape or a weight is never far from 1
_DRAW_RANGE = (-1.25, 0.75)  # mostly below the typical value, where queues are stable

_OTHER_UNIT_DECADES = (-12, 12)
_LIGHT_TRAFFIC_DECADES = (-4, 0)


def float_function(expr: sp.Expr) -> Function:
    """The expression as a NumPy function that checks no domain."""
    return unchecked_function({"value": expr}, single=True)


class SamplePoints:
    """`POINT_COUNT` points for all parameters of a model, together with its scale, its domain and a test for zero.

    The `domain` holds the constraints that the model puts on its parameters. The points need not meet them: a `Region`
    knows which do. The `variable` is the parameter of a limit or an equation. It keeps its own symbol even if it is a
    moment of an unknown distribution.
    """

    def __init__(self, scale: Scale, domain: Iterable[Constraint], variable: sp.Symbol | None = None) -> None:
        self.scale = scale
        self.domain = list(domain)
        self.is_zero = ZeroTest(scale)
        self._as_gamma = _UnknownAsGamma(variable)
        self._draws_by_name: dict[str, Array] = {}
        self._values: dict[sp.Expr, Array] = {}

        rng = np.random.default_rng(0)
        index = np.arange(POINT_COUNT)
        # Half of the wider points are in another unit of time, unless the model's numbers fix the unit.
        in_other_unit = (_WIDTHS > 1) & (index % 2 == 1) & (not scale.has_unit)
        self._unit_decades = np.where(in_other_unit, rng.uniform(*_OTHER_UNIT_DECADES, POINT_COUNT), 0)
        # A third of the points have all their rates lower, since with many classes only light traffic is stable.
        in_light_traffic = index % 3 == 2
        self._rate_decades = np.where(in_light_traffic, rng.uniform(*_LIGHT_TRAFFIC_DECADES, POINT_COUNT), 0)

    @property
    def inequalities(self) -> list[Constraint]:
        """The constraints of the domain that ask for an expression to be positive, or not negative."""
        return [constraint for constraint in self.domain if constraint.relation in ("positive", "nonnegative")]

    def is_whole(self, symbol: sp.Symbol) -> bool:
        """Whether the domain allows only whole numbers for this parameter."""
        whole = [constraint.expr for constraint in self.domain if constraint.relation == "whole"]
        return any(expr.is_Symbol and expr.name == symbol.name for expr in whole)

    def with_known_distributions(self, expr: sp.Expr) -> sp.Expr:
        """The expression with a gamma distribution for each unknown one. Only then can `point` evaluate it."""
        return self._as_gamma.run([expr])[0]

    def point(self, index: int) -> Point:
        """One of the points, in exact numbers."""
        return lambda symbol: sp.Rational(float(self._draws(symbol)[index]))

    def values(self, expr: sp.Expr) -> Array:
        """The expression at every point, in floats."""
        if expr not in self._values:
            known = self.with_known_distributions(expr)
            with np.errstate(all="ignore"), holding_misses():
                self._values[expr] = np.broadcast_to(self._evaluate(known), POINT_COUNT)
        return self._values[expr]

    def _evaluate(self, expr: sp.Expr) -> Any:
        if is_constant(expr):
            return to_float(expr)
        arguments: dict[str, Any] = {parameter.name: self._draws(parameter) for parameter in parameters_of([expr])}
        return float_function(expr)(**arguments)

    def _draws(self, symbol: sp.Symbol) -> Array:
        """The parameter's value at every point."""
        if symbol.name not in self._draws_by_name:
            self._draws_by_name[symbol.name] = self._draw(symbol)
        return self._draws_by_name[symbol.name]

    def _draw(self, symbol: sp.Symbol) -> Array:
        # The name is the seed, so the draws do not depend on the order in which parameters are met.
        rng = np.random.default_rng(zlib.crc32(symbol.name.encode()))
        magnitude = self._magnitude(symbol)
        widths = _PURE_NUMBER_WIDTHS if magnitude.dimension == 0 else _WIDTHS
        decades = widths * rng.uniform(*_DRAW_RANGE, POINT_COUNT)
        decades += magnitude.decade + magnitude.dimension * self._unit_decades
        is_rate = magnitude.dimension < 0
        if is_rate:
            decades += self._rate_decades

        values = 10**decades
        if self.is_whole(symbol):
            values = np.ceil(values)
        if not symbol.is_nonnegative:
            values = values * rng.choice([1, -1], POINT_COUNT)
        return values

    def _magnitude(self, symbol: sp.Symbol) -> Magnitude:
        distribution = self._as_gamma.distribution_by_mean.get(symbol.name)
        if distribution is None:
            return self.scale.magnitude(symbol)
        return self.scale.magnitude_of_mean(distribution)


class _UnknownAsGamma(Rewriter):
    """Takes each unknown distribution to be a gamma distribution, whose mean and shape are new parameters.

    The moments and transform values of one distribution could not be drawn one by one, as they must fit together.
    """

    def __init__(self, kept: sp.Symbol | None) -> None:
        super().__init__({} if kept is None else {kept: kept})
        self.distribution_by_mean: dict[str, str] = {}  # from the name of a new mean to that of its distribution

    def node(self, expr: sp.Expr) -> sp.Expr:
        moment = distribution_and_order(expr) if isinstance(expr, Named) else None
        if moment is None:
            return super().node(expr)
        return self._weighted_moment(*moment, s=sp.S.Zero)

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        moment = distribution_and_order(symbol)
        if moment is None:
            return super().definition(symbol, value)
        # The value is a call of the unknown transform, whose arguments are its handle and s.
        return self._weighted_moment(*moment, s=value.args[1])

    def _weighted_moment(self, distribution: str, n: int, s: sp.Expr) -> sp.Expr:
        """E[V^n e^(−sV)], for the gamma variable V that stands in for the distribution with this name."""
        mean = sp.Symbol(f"mean of {distribution}", positive=True)
        shape = 1 + sp.Symbol(f"shape of {distribution}", positive=True)
        self.distribution_by_mean[mean.name] = distribution
        moment = sp.Mul(*((shape + i) * mean / shape for i in range(n)))
        return moment * (1 + s * mean / shape) ** -(shape + n)
