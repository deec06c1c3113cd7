"""The grid on which `root_scan.py` looks for roots: the values of a formula in one parameter, across its domain.

The grid is evenly spaced in the logarithm of the parameter. Floats are fast, but may be mere rounding noise where terms
cancel. Interval bounds are certain, but slow. So once in each decade (each factor of ten) the two are compared. Where
they agree, floats fill the decade with a fine grid, and elsewhere bounds give a coarse one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from priooh._algebra.interval_bounds import UNDEFINED, Bounds, bounds_at, no_parameters, with_value
from priooh._algebra.region import holding_where
from priooh._algebra.sample_points import SamplePoints, float_function
from priooh._distributions.quadrature import Array
from priooh._symbolic.definitions import parameters_of

LARGEST_VALUE = 1e150  # root finders multiply values, and the product must not overflow

_FLOAT_POINTS_PER_DECADE = 100
_CERTAIN_POINTS_PER_DECADE = 5
_FINE_DECADES = 6  # on each side of the typical value, beyond the spread of the model's own times
_FAR_DECADES = (2, 4, 8, 16, 32)  # of single points beyond those, where only interval bounds are used
_FLOAT_TOLERANCE = 1e-4  # the relative error up to which floats count as right
# Before an edge at which the formula stops being finite, points lie at these shares of the way back to the grid.
_SHARES_FROM_EDGE = np.geomspace(1e-12, 1, 13)[:-1]


class GridPoint(NamedTuple):
    """The formula's `value` at `x`. It is 0 if it cannot be told from 0, and nan outside the domain."""

    x: float
    value: float


class ScannedFormula:
    """A formula in one parameter, which can be evaluated quickly in floats, or with certainty by interval bounds."""

    def __init__(self, expr: sp.Expr, parameter: sp.Symbol, points: SamplePoints) -> None:
        self.expr = expr
        self.parameter = parameter
        self.is_whole = points.is_whole(parameter)  # whether the parameter takes only whole numbers
        self.unit = points.scale.typical(parameter)
        self.spread = math.ceil(points.scale.spread)  # of the model's own times, in decades
        self._domain = [
            constraint for constraint in points.inequalities if parameters_of([constraint.expr]) == [parameter]
        ]
        self._function = float_function(holding_where(expr, (constraint.expr for constraint in self._domain)))
        self._bounds: dict[float, Bounds] = {}

    def in_floats(self, x: float | Array) -> Any:
        """The value at x, or at each x of an array. It is nan outside the domain."""
        arguments: dict[str, Any] = {self.parameter.name: x}
        return self._function(**arguments)

    def bounds(self, x: float) -> Bounds:
        """Interval bounds on the value at x. They are undefined outside the domain."""
        if x not in self._bounds:
            self._bounds[x] = self._compute_bounds(x)
        return self._bounds[x]

    def _compute_bounds(self, x: float) -> Bounds:
        point = with_value(no_parameters, self.parameter, sp.Rational(x))
        for constraint in self._domain:
            least_sign = 1 if constraint.relation == "positive" else 0
            if bounds_at(constraint.expr, point).sign < least_sign:
                return UNDEFINED
        return bounds_at(self.expr, point)

    def certain(self, x: float) -> float:
        """The value at x, with its sign certain. It is 0 if it cannot be told from 0, and nan outside the domain."""
        bounds = self.bounds(x)
        if bounds.sign == 0:
            return 0.0 if bounds.is_finite else math.nan
        if bounds.is_infinite:
            return bounds.sign * math.inf
        magnitude = min(max(abs(bounds.middle), 1 / LARGEST_VALUE), LARGEST_VALUE)
        return bounds.sign * float(magnitude)

    def floats_are_right(self, x: float) -> bool:
        """Whether floats and interval bounds agree at x."""
        certain = self.certain(x)
        in_floats = self.in_floats(x)
        if not math.isfinite(certain):
            return not math.isfinite(in_floats)
        return certain != 0 and math.isclose(certain, in_floats, rel_tol=_FLOAT_TOLERANCE)

    def last_finite(self, start: float, end: float) -> float:
        """The last x at which floats give a finite value, on the way from `start`, where they do, to `end`."""
        last, _first_beyond = bisect_to_neighbours(lambda x: math.isfinite(self.in_floats(x)), start, end)
        return last


def grid_of(formula: ScannedFormula) -> list[GridPoint]:
    """The formula at 0 and at many points on each side that its parameter may have, in increasing order of x."""
    values = {0.0: formula.certain(0.0)}
    values |= _values_on_side(formula, side=1)
    if not formula.parameter.is_nonnegative:
        values |= _values_on_side(formula, side=-1)
    return [GridPoint(x, value) for x, value in sorted(values.items())]


def _values_on_side(formula: ScannedFormula, side: int) -> dict[float, float]:
    """The formula at many x that have the sign `side`."""

    def at_decades(decades: Array) -> list[float]:
        xs = side * float(formula.unit) * 10.0**decades
        if formula.is_whole:
            xs = np.round(xs)
        return xs.tolist()

    reach = _FINE_DECADES + formula.spread
    far = reach + np.array(_FAR_DECADES)
    for_bounds = at_decades(np.concatenate([-far, np.arange(-reach, reach + 1), far]))
    values: dict[float, float] = {}
    for decade in range(-reach, reach):
        endpoints = at_decades(np.array([decade, decade + 1]))
        if all(formula.floats_are_right(x) for x in endpoints):
            fine_grid = at_decades(decade + np.linspace(0, 1, _FLOAT_POINTS_PER_DECADE + 1))
            values |= _values_in_floats(formula, fine_grid)
        elif any(formula.certain(x) != 0 for x in endpoints):
            for_bounds += at_decades(decade + np.linspace(0, 1, _CERTAIN_POINTS_PER_DECADE + 1))
    values |= {x: formula.certain(x) for x in for_bounds}
    if not formula.is_whole:
        values |= _values_near_edges(formula, values)
    return values


def _values_in_floats(formula: ScannedFormula, xs: list[float]) -> dict[float, float]:
    in_floats = formula.in_floats(np.array(xs)).tolist()
    values = dict(zip(xs, in_floats, strict=True))
    # A float of 0 may be an underflow.
    return values | {x: formula.certain(x) for x, value in values.items() if value == 0}


def _values_near_edges(formula: ScannedFormula, values: dict[float, float]) -> dict[float, float]:
    """The formula at more points just before it stops being finite, since it changes fastest there."""
    near_edges: dict[float, float] = {}
    for low, high in pairwise(sorted(values)):
        if math.isfinite(values[low]) == math.isfinite(values[high]):
            continue
        inside, outside = (low, high) if math.isfinite(values[low]) else (high, low)
        edge = formula.last_finite(inside, outside)
        xs = edge + (inside - edge) * _SHARES_FROM_EDGE
        near_edges |= {x: formula.certain(x) for x in xs.tolist()}
    return near_edges


def bisect_to_neighbours(
    holds: Callable[[float], bool], start: float, end: float, is_whole: bool = False
) -> tuple[float, float]:
    """Two neighbouring floats, or whole numbers, of which the first `holds` as `start` does and the second does not.

    SciPy's `bisect` returns one point near the change. We need one on each side, since the formula may jump there.
    """
    while True:
        middle = (start + end) // 2 if is_whole else (start + end) / 2
        if middle in (start, end):
            return start, end
        if holds(middle):
            start = middle
        else:
            end = middle
