"""Checking a limit or a root against the formula itself, with exact bounds at one point of the other parameters.

The checks compare the formula only with itself nearby, so they do not depend on any unit.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from priooh._accuracy import holding_misses
from priooh._algebra.approach import Path
from priooh._algebra.bounds import Bounds, Point, bounds_at, with_value

# The closest come first. A formula that holds floats is blurred there, and is judged by those further away.
_DISTANCES = [sp.Integer(10) ** -decades for decades in (32, 16, 8, 6, 4, 3, 2, 1)]


def _along(expr: sp.Expr, path: Path, unit: sp.Expr, point: Point) -> Iterator[Bounds]:
    for distance in _DISTANCES:
        with holding_misses():
            bounds = bounds_at(expr, with_value(point, path.parameter, path.at(distance, unit)))
        yield bounds


def vanishes(expr: sp.Expr, path: Path, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression shrinks towards 0 along the path."""
    closer = None  # the tightest bound so far on its size closer to the end
    has_seen_value = False
    for bounds in _along(expr, path, unit, point):
        if bounds.is_infinite:
            return closer is not None and not has_seen_value
        if not bounds.is_finite:
            continue
        if bounds.sign:
            if closer is not None and closer < bounds.largest / 2:
                return True
            if has_seen_value:
                return False
            has_seen_value = True
        closer = bounds.largest if closer is None else min(closer, bounds.largest)
    return closer is not None and not has_seen_value


def diverges(expr: sp.Expr, sign: int, path: Path, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression is infinite, or grows without bound, with this sign along the path."""
    closer = None
    for bounds in _along(expr, path, unit, point):
        if not bounds.sign:
            continue
        if bounds.sign != sign:
            return False
        if closer is not None:
            return bool(closer > 1.5 * bounds.largest)
        if bounds.is_infinite:
            return True
        closer = bounds.largest
    return False


def is_root(expr: sp.Expr, parameter: sp.Symbol, value: sp.Expr, unit: sp.Expr, point: Point) -> bool:
    """Whether the expression is far closer to 0 at the value than just beside it. At a jump or a pole it is not."""

    def bounds(offset: sp.Expr) -> Bounds:
        with holding_misses():
            return bounds_at(expr, with_value(point, parameter, value + offset * (value if value != 0 else unit)))

    at_root = bounds(sp.S.Zero)
    if not at_root.is_finite:
        return False
    # Where floats blur the value too much for the closer test, it must at least be 0 within their accuracy.
    for offset in [sp.Rational(1, 10**6)] + [sp.Rational(1, 10**3)] * (not at_root.sign):
        beside = [bounds(side * offset) for side in (1, -1)]
        sizes = [one.largest for one in beside if one.is_finite and one.sign]
        if sizes and at_root.largest <= min(sizes) / 100:
            return True
    return False
