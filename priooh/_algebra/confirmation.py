"""Checking a limit or a root against the formula itself, with exact bounds at one point of the other parameters.

The checks compare the formula only with itself nearby, so they do not depend on any unit.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from priooh._accuracy import holding_misses
from priooh._algebra.interval_bounds import Bounds, Point, bounds_at, with_value
from priooh._algebra.path_series import ParameterPath
from priooh._symbolic.definitions import nodes_in
from priooh._symbolic.nodes import Opaque, StepFunction

# The closest come first. A formula that holds floats is blurred there, and is judged by those further away.
_DISTANCES = [sp.Integer(10) ** -decades for decades in (32, 16, 8, 6, 4, 3, 2, 1)]


def _along(expr: sp.Expr, path: ParameterPath, unit: sp.Expr, point: Point) -> Iterator[Bounds]:
    distances = _DISTANCES
    if _has_sums_over_steps(expr) and not path.value.is_infinite and path.value != 0:
        # They take their step as a float and allow for ties, so a jump would not show any closer.
        distances = [distance for distance in _DISTANCES if distance >= 1e-9]
    for distance in distances:
        with holding_misses():
            bounds = bounds_at(expr, with_value(point, path.parameter, path.at(distance, unit)))
        yield bounds


def _has_sums_over_steps(expr: sp.Expr) -> bool:
    return any(isinstance(call.function, StepFunction) for call in nodes_in(expr, Opaque))


def is_undefined(expr: sp.Expr, path: ParameterPath, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression has no value close to the end of the path."""
    closest = next(_along(expr, path, unit, point))
    return not closest.is_finite and not closest.is_infinite


def vanishes(expr: sp.Expr, path: ParameterPath, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression is 0 along the path, or at least halves from one distance to a closer one."""
    blurred: list[Bounds] = []  # those that cannot be told from 0
    certain: list[Bounds] = []
    for bounds in _along(expr, path, unit, point):
        if bounds.is_infinite:  # this far from the end, the queue may be overloaded
            break
        if not bounds.is_finite:
            continue
        if not bounds.sign:
            blurred.append(bounds)
            continue
        if any(closer.max_abs < bounds.max_abs / 2 for closer in blurred + certain):
            return True
        certain.append(bounds)
        if len(certain) == 2:
            break
    return bool(blurred) and not certain


def diverges(expr: sp.Expr, sign: int, path: ParameterPath, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression is infinite, or grows without bound, with this sign along the path."""
    closer = None
    for bounds in _along(expr, path, unit, point):
        if not bounds.sign:
            continue
        if bounds.sign != sign:
            return False
        if closer is not None:
            return bool(closer > 1.5 * bounds.max_abs)
        if bounds.is_infinite:
            return True
        closer = bounds.max_abs
    return False


def is_root(expr: sp.Expr, parameter: sp.Symbol, value: sp.Expr, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression is far closer to 0 at the value than just beside it. At a jump or a pole it is not."""

    def bounds(offset: sp.Expr) -> Bounds:
        with holding_misses():
            return bounds_at(expr, with_value(point, parameter, value + offset * (value if value != 0 else unit)))

    at_root = bounds(sp.S.Zero)
    if not at_root.is_finite:
        return False
    offsets = [sp.Rational(1, 10**6)]
    if not at_root.sign:  # it is 0 within the accuracy of the floats that it holds, and they may blur the closer test
        offsets.append(sp.Rational(1, 10**3))
    for offset in offsets:
        beside = [bounds(side * offset) for side in (1, -1)]
        magnitudes = [one.max_abs for one in beside if one.is_finite and one.sign]
        if magnitudes and at_root.max_abs <= min(magnitudes) / 100:
            return True
    return False
