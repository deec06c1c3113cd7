"""Where a function first reaches 0, without assuming that it only rises.

A class's time can fall as the load grows, once worse classes saturate and stop getting in its way.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

from priooh._roots import crossing


def first_crossing(f: Callable[[float], float], points: Iterable[float], tolerance: float) -> float | None:
    """The first x along `points` with f(x) ≥ 0, given that the first point has f < 0. None if there is none.

    Points should include each x at which f may have a corner. A hump between them is searched for its top.
    """
    seen: list[tuple[float, float]] = []
    for x in points:
        seen.append((x, f(x)))
        if len(seen) > 2 and (top := _above_zero(f, *seen[-3:])) is not None:
            return _between(f, seen[-3][0] if (top - seen[-2][0]) * (x - top) < 0 else seen[-2][0], top, tolerance)
        if seen[-1][1] >= 0:
            return _between(f, seen[-2][0], x, tolerance) if len(seen) > 1 else x
    return None


def _between(f: Callable[[float], float], start: float, end: float, tolerance: float) -> float:
    if start < end:
        return crossing(f, start, end, tolerance)
    return crossing(lambda x: -f(x) if f(x) else -1e-300, end, start, tolerance)


def _above_zero(f: Callable[[float], float], *three: tuple[float, float]) -> float | None:
    """A point with f ≥ 0 within a hump, by golden sections. It gives up once the top cannot get that high."""
    (a, left), (b, middle), (c, right) = three
    if not (left < middle > right and math.isfinite(left + right)):
        return None
    for _ in range(40):
        # A concave top lies below the extensions of both sides.
        if middle + max((middle - left) * abs((c - b) / (b - a)), (middle - right) * abs((b - a) / (c - b))) < 0:
            return None
        if abs(b - a) > abs(c - b):
            (a, left), (c, right) = (c, right), (a, left)
        value = f(x := b + 0.382 * (c - b))
        if value >= 0:
            return x
        (a, left), (b, middle), (c, right) = (
            ((b, middle), (x, value), (c, right)) if value > middle else ((a, left), (b, middle), (x, value))
        )
    return None


def geometric(start: float, ratio: float, end: float) -> Iterator[float]:
    """Points from `start` until they pass `end`."""
    while (start <= end) == (ratio > 1):
        yield start
        start *= ratio
