"""Where a function first reaches 0, without assuming that it only rises.

A class's time can fall as the load grows, once lower-priority classes saturate and stop getting in its way. A root
finder alone could then return a later crossing, or none. So we scan a list of points in order, and hand the root finder
the first interval in which the function reaches 0.

The function may also reach 0 and fall back between two points. Where three points in a row form a *hump*, with the
middle one highest, we therefore look for its top.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from priooh._roots import crossing

_GOLDEN_SECTION = 0.382  # 2 minus the golden ratio
_MOST_GOLDEN_SECTIONS = 40
_JUST_BELOW_ZERO = -1e-300


class _Evaluation(NamedTuple):
    """A point, and the function's value there."""

    x: float
    value: float


def first_crossing(f: Callable[[float], float], points: Iterable[float], tolerance: float) -> float | None:
    """The first x along `points` at which f(x) ≥ 0, to a relative tolerance. None if there is none.

    The points may rise or fall. They should include each x at which f may have a corner.
    """
    seen: list[_Evaluation] = []
    for x in points:
        seen.append(_Evaluation(x, f(x)))
        if len(seen) >= 3:
            in_hump = _crossing_in_hump(f, seen[-3], seen[-2], seen[-1], tolerance)
            if in_hump is not None:
                return in_hump
        if seen[-1].value >= 0:
            if len(seen) == 1:
                return x
            return _crossing_between(f, seen[-2].x, x, tolerance)
    return None


def negated(f: Callable[[float], float]) -> Callable[[float], float]:
    """The function −f, except that a zero of f counts as negative. So it is at least 0 exactly where f is not."""

    def opposite(x: float) -> float:
        value = f(x)
        return _JUST_BELOW_ZERO if value == 0 else -value

    return opposite


def geometric(start: float, ratio: float, end: float) -> Iterator[float]:
    """The points start, start · ratio, start · ratio², ... until they pass `end`. With a ratio below 1 they fall."""
    is_in_range = operator.le if ratio > 1 else operator.gt
    point = start
    while is_in_range(point, end):
        yield point
        point *= ratio


def _crossing_between(f: Callable[[float], float], start: float, end: float, tolerance: float) -> float:
    """Where f reaches 0, given that f(start) < 0 ≤ f(end). Either of the two may be the larger."""
    if start < end:
        return crossing(f, start, end, tolerance)
    return crossing(negated(f), end, start, tolerance)


def _crossing_in_hump(
    f: Callable[[float], float], first: _Evaluation, middle: _Evaluation, last: _Evaluation, tolerance: float
) -> float | None:
    """Where f first reaches 0 among these three points of a scan, if they form a hump that gets so high."""
    is_hump = first.value < middle.value > last.value
    if not is_hump or not math.isfinite(first.value + last.value):
        return None
    top = _climb_to_zero(f, first, middle, last)
    if top is None:
        return None
    is_before_middle = (top - middle.x) * (last.x - top) < 0
    start = first.x if is_before_middle else middle.x
    return _crossing_between(f, start, top, tolerance)


def _climb_to_zero(f: Callable[[float], float], near: _Evaluation, best: _Evaluation, far: _Evaluation) -> float | None:
    """A point with f ≥ 0 in a hump, by golden-section search. `best` is the highest point, and lies between the others.

    It gives up as soon as the top cannot reach 0. SciPy's `minimize_scalar` has no such test, and goes on to find the
    top. With a percentile target just above the hump of tests/cases/capacity-hump.toml, that took 24 evaluations
    against our 5, and made `capacity` 1.7 times as slow.
    """
    for _ in range(_MOST_GOLDEN_SECTIONS):
        if _highest_possible(near, best, far) < 0:
            return None
        if abs(best.x - near.x) > abs(far.x - best.x):
            near, far = far, near
        x = best.x + _GOLDEN_SECTION * (far.x - best.x)
        trial = _Evaluation(x, f(x))
        if trial.value >= 0:
            return x
        if trial.value > best.value:
            near = best
            best = trial
        else:
            far = trial
    return None


def _highest_possible(first: _Evaluation, middle: _Evaluation, last: _Evaluation) -> float:
    """A bound on the top of a concave hump, which lies below each side's straight line continued past the middle."""
    first_width = abs(middle.x - first.x)
    last_width = abs(last.x - middle.x)
    rise_towards_last = (middle.value - first.value) * (last_width / first_width)
    rise_towards_first = (middle.value - last.value) * (first_width / last_width)
    return middle.value + max(rise_towards_last, rise_towards_first)
