"""Checks of a limit or a root against the formula itself, with interval bounds at one point of the other parameters.

The algebra that finds a result makes assumptions, such as that a numerical sum does not jump. These checks use none of
that algebra: they evaluate the original formula close to the limit or the root. They compare the formula only with
itself nearby, so they depend on no unit of its values.

In each function, `unit` is the typical value of the moving parameter, and `point` gives the other parameters' values.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from priooh._accuracy import holding_misses
from priooh._algebra.interval_bounds import Bounds, Point, bounds_at, with_value
from priooh._algebra.path import ParameterPath
from priooh._symbolic.definitions import nodes_in
from priooh._symbolic.numerical_call import NumericalCall, StepFunction

# Distances from the end of a path, the closest first. If a formula holds floats, their errors hide its value at the
# closest ones, and it is judged by those further away.
_DISTANCES = [sp.Integer(10) ** -decades for decades in (32, 16, 8, 6, 4, 3, 2, 1)]
# Sums over steps take their step as a float and allow for ties, so a jump would not show any closer than this.
_LEAST_DISTANCE_FOR_SUMS_OVER_STEPS = 1e-9
_LEAST_GROWTH = 1.5  # from one distance to a closer one, of an expression that counts as growing without bound

# At a root, the expression must be this many times smaller than at a relative offset to either side.
_LEAST_DROP_AT_ROOT = 100
_NEAR_OFFSET = sp.Rational(1, 10**6)
_FAR_OFFSET = sp.Rational(1, 10**3)


def is_undefined(expr: sp.Expr, path: ParameterPath, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression has no value close to the end of the path."""
    closest = next(_bounds_along(expr, path, unit, point))
    return not closest.is_finite and not closest.is_infinite


def vanishes(expr: sp.Expr, path: ParameterPath, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression is 0 along the path, or at least halves from one distance to a closer one."""
    closer: list[Bounds] = []
    nonzero_count = 0
    for bounds in _bounds_along(expr, path, unit, point):
        if bounds.is_infinite:  # this far from the end, the queue may be overloaded
            break
        if not bounds.is_finite:
            continue
        if bounds.sign != 0:
            if any(other.max_abs < bounds.max_abs / 2 for other in closer):
                return True
            nonzero_count += 1
            if nonzero_count == 2:  # it is certainly not 0 at two distances, and has not halved between them
                return False
        closer.append(bounds)
    return len(closer) > 0 and nonzero_count == 0


def diverges(expr: sp.Expr, sign: int, path: ParameterPath, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression is infinite, or grows without bound, with this sign along the path."""
    with_certain_sign = (bounds for bounds in _bounds_along(expr, path, unit, point) if bounds.sign != 0)
    closest = next(with_certain_sign, None)
    if closest is None or closest.sign != sign:
        return False
    if closest.is_infinite:
        return True
    further = next(with_certain_sign, None)
    if further is None or further.sign != sign:
        return False
    return bool(closest.max_abs > _LEAST_GROWTH * further.max_abs)


def is_root(expr: sp.Expr, parameter: sp.Symbol, value: sp.Expr, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression is far closer to 0 at the value than just beside it. At a jump or a pole it is not."""
    offset_unit = unit if value == 0 else value

    def bounds_beside(offset: sp.Expr) -> Bounds:
        return _bounds_with(expr, parameter, value + offset * offset_unit, point)

    at_root = bounds_beside(sp.S.Zero)
    if not at_root.is_finite:
        return False
    offsets = [_NEAR_OFFSET]
    if at_root.sign == 0:
        # It is 0 within the errors of the floats that it holds, and those may also hide its values at the near offset.
        offsets.append(_FAR_OFFSET)
    for offset in offsets:
        neighbours = [bounds_beside(offset), bounds_beside(-offset)]
        magnitudes = [bounds.max_abs for bounds in neighbours if bounds.is_finite and bounds.sign != 0]
        if magnitudes and at_root.max_abs <= min(magnitudes) / _LEAST_DROP_AT_ROOT:
            return True
    return False


def _bounds_along(expr: sp.Expr, path: ParameterPath, unit: sp.Expr, point: Point) -> Iterator[Bounds]:
    """Bounds on the expression at several distances from the end of the path, the closest first."""
    distances = _DISTANCES
    if _has_sums_over_steps(expr) and not path.value.is_infinite and path.value != 0:
        distances = [distance for distance in _DISTANCES if distance >= _LEAST_DISTANCE_FOR_SUMS_OVER_STEPS]
    for distance in distances:
        yield _bounds_with(expr, path.parameter, path.at(distance, unit), point)


def _bounds_with(expr: sp.Expr, parameter: sp.Symbol, value: sp.Expr, point: Point) -> Bounds:
    # The user did not ask for these points, so a missed accuracy at one of them must give no warning.
    with holding_misses():
        return bounds_at(expr, with_value(point, parameter, value))


def _has_sums_over_steps(expr: sp.Expr) -> bool:
    return any(isinstance(call.function, StepFunction) for call in nodes_in(expr, NumericalCall))
