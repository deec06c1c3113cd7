"""The roots of a formula in one parameter, where they have no closed form.

Floats on a fine grid propose changes of sign, and dips towards 0. Once in each decade they are compared with exact
bounds, and where they are only noise, exact bounds take their place. Each root is then found and confirmed with those.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from priooh._accuracy import holding_misses
from priooh._algebra import confirm
from priooh._algebra.bounds import UNDEFINED, bounds_at, no_parameters, with_value
from priooh._algebra.region import holding_where
from priooh._algebra.sample_points import SamplePoints, float_function
from priooh._laws.base import Array
from priooh._symbolic.definitions import parameters_of

_PER_DECADE = 100  # points in floats
_EXACT_PER_DECADE = 5  # where floats are noise
_DECADES = 6  # of the fine grid on each side of the typical size, beyond the spread of the model's own times
_FAR_DECADES = (2, 4, 8, 16, 32)  # beyond the fine grid, where only exact bounds look
_LARGEST = 1e150  # root finders multiply values


class Found(NamedTuple):
    """The `roots`; the `gaps` between whole numbers in which a root lies; and a stretch that is `flat` at 0."""

    roots: list[float]
    gaps: list[tuple[int, int]]
    flat: tuple[float, float] | None


def scan(root: sp.Expr, x: sp.Symbol, points: SamplePoints) -> Found:
    """All that a search of the whole domain finds."""
    with np.errstate(all="ignore"), holding_misses():
        return _Scan(root, x, points).run()


class _Scan:
    def __init__(self, root: sp.Expr, x: sp.Symbol, points: SamplePoints) -> None:
        self._root, self._x, self._is_whole = root, x, points.is_whole(x)
        self._unit, self._spread = points.scale.typical(x), math.ceil(points.scale.spread)
        self._domain = [
            c for c in points.domain if c.relation in ("positive", "nonnegative") and parameters_of([c.expr]) == [x]
        ]
        self._function = float_function(holding_where(root, (c.expr for c in self._domain)))
        self.exact = cache(self._exact)

    def floats(self, x: Any) -> Any:
        return self._function(**{self._x.name: x})

    def _exact(self, x: float) -> float:
        """The value with its sign certain. It is 0 if it cannot be told from 0, and nan outside the domain."""
        point = with_value(no_parameters, self._x, sp.Rational(x))
        least_sign = {"positive": 1, "nonnegative": 0}
        is_inside = all(bounds_at(c.expr, point).sign >= least_sign[c.relation] for c in self._domain)
        bounds = bounds_at(self._root, point) if is_inside else UNDEFINED
        if not bounds.sign:
            return 0.0 if bounds.is_finite else math.nan
        if bounds.is_infinite:
            return bounds.sign * math.inf
        return bounds.sign * float(min(max(abs(bounds.middle), 1 / _LARGEST), _LARGEST))

    def run(self) -> Found:
        values = {0.0: self.exact(0.0)}
        for side in (1,) if self._x.is_nonnegative else (1, -1):
            values |= self._values(side)
        grid = sorted(values.items())
        roots = [x for x, value in grid if value == 0 and self._is_root(x)]
        signed = [(x, value) for x, value in grid if value != 0]
        brackets = [(a, b) for (a, first), (b, second) in pairwise(signed) if first * np.sign(second) < 0]
        for left, middle, right in zip(signed, signed[1:], signed[2:], strict=False):
            bottom = self._bottom_of_dip(left, middle, right)
            if bottom is not None and self.exact(bottom) * np.sign(middle[1]) < 0:
                brackets += [(left[0], bottom), (bottom, right[0])]
            elif bottom is not None and self._is_root(bottom):  # it only touches 0
                roots.append(bottom)
        gaps = []
        for low, high in brackets:
            tries = self._whole_crossing(low, high) if self._is_whole else self._crossing(low, high)
            confirmed = [x for x in tries if self._is_root(x)]
            roots += confirmed
            if self._is_whole and not confirmed and np.isfinite([self.exact(x) for x in tries]).all():
                gaps.append((int(tries[0]), int(tries[1])))
        return Found(roots, gaps, self._flat_stretch(grid))

    # The grid.

    def _points(self, decades: Array, side: int) -> list[float]:
        points = side * float(self._unit) * 10.0**decades
        return (np.round(points) if self._is_whole else points).tolist()

    def _values(self, side: int) -> dict[float, float]:
        """The formula at many points of one sign."""
        reach = _DECADES + self._spread
        far = reach + np.array(_FAR_DECADES)
        checked = self._points(np.concatenate([-far, np.arange(-reach, reach + 1), far]), side)
        values: dict[float, float] = {}
        for decade in range(-reach, reach):
            ends = self._points(np.array([decade, decade + 1]), side)
            if all(map(self._floats_are_right, ends)):
                values |= self._in_floats(self._points(decade + np.linspace(0, 1, _PER_DECADE + 1), side))
            elif any(map(self.exact, ends)):
                checked += self._points(decade + np.linspace(0, 1, _EXACT_PER_DECADE + 1), side)
        values |= {x: self.exact(x) for x in checked}
        return values | self._near_edges(values)

    def _floats_are_right(self, x: float) -> bool:
        exact, rounded = self.exact(x), self.floats(x)
        if not math.isfinite(exact):
            return not math.isfinite(rounded)
        return exact != 0 and math.isclose(exact, rounded, rel_tol=1e-4)

    def _in_floats(self, points: list[float]) -> dict[float, float]:
        values = zip(points, self.floats(np.array(points)).tolist(), strict=True)
        return {x: value or self.exact(x) for x, value in values}

    def _near_edges(self, values: dict[float, float]) -> dict[float, float]:
        """More points where the formula stops being finite, since it changes fastest just before."""
        found: dict[float, float] = {}
        for a, b in pairwise(sorted(values)):
            if math.isfinite(values[a]) != math.isfinite(values[b]) and not self._is_whole:
                start, end = (a, b) if math.isfinite(values[a]) else (b, a)
                edge = _bisect(lambda x: math.isfinite(self.floats(x)), start, end)[0]
                points = edge + (start - edge) * np.geomspace(1e-12, 1, 13)[:-1]
                found |= {x: self.exact(x) for x in points.tolist()}
        return found

    def _flat_stretch(self, grid: list[tuple[float, float]]) -> tuple[float, float] | None:
        """Where the formula is 0 for a whole decade, near its typical size. Further out it may only have decayed."""
        near = [(x, value) for x, value in grid if 0.005 < abs(x) / self._unit < 200]
        zeros = [(a, b) for (a, first), (b, second) in pairwise(near) if first == second == 0]
        return (zeros[0][0], zeros[-1][1]) if zeros else None

    # From the grid to the roots.

    def _bottom_of_dip(self, *three: tuple[float, float]) -> float | None:
        """Where the formula comes closest to 0 between the outer points, if it may reach it."""
        (low, left), (_, middle), (high, right) = three
        sign = np.sign(middle)
        lower, higher = sorted([sign * left, sign * right])
        if self._is_whole or not (0 < sign * middle < lower and 2 * sign * middle < higher < math.inf):
            return None
        from scipy.optimize import minimize_scalar

        def height(share: float) -> float:
            return sign * self.floats(low + share * (high - low))

        share = minimize_scalar(height, bounds=(0, 1), method="bounded", options={"xatol": 1e-12}).x
        return float(low + share * (high - low))

    def _crossing(self, low: float, high: float) -> list[float]:
        """The point at which the sign changes, unless that is no more than a jump or noise."""
        from scipy.optimize import brentq

        if not self.exact(low) * np.sign(self.exact(high)) < 0 or self._only_jumps(low, high):
            return []

        def finite(x: float) -> float:
            return float(np.nan_to_num(self.exact(x), posinf=_LARGEST, neginf=-_LARGEST))

        return [brentq(finite, low, high, xtol=sys.float_info.min, rtol=1e-15, maxiter=500, disp=False)]

    def _only_jumps(self, low: float, high: float) -> bool:
        """A quick look in floats, since a sample of sizes can jump across 0 hundreds of times."""
        if not (self._floats_are_right(low) and self._floats_are_right(high)):
            return False
        sign = np.sign(self.exact(low))
        ends = _bisect(lambda x: sign * self.floats(x) > 0, low, high)
        return min(abs(self.floats(x)) for x in ends) > 1e-3 * min(abs(self.exact(low)), abs(self.exact(high)))

    def _whole_crossing(self, low: float, high: float) -> list[float]:
        """The two whole numbers between which the sign changes."""
        sign = np.sign(self.exact(low))
        return list(_bisect(lambda x: sign * self.exact(x) > 0, low, high, is_whole=True))

    def _is_root(self, x: float) -> bool:
        if not self._is_whole:
            return confirm.is_root(self._root, self._x, sp.Rational(x), self._unit, no_parameters)
        beside = [abs(value) for value in map(self.exact, (x - 1, x + 1)) if math.isfinite(value)]
        return bool(beside) and abs(self.exact(x)) < WHOLE_WITHIN * min(beside)


WHOLE_WITHIN = 1e-9  # a root this close to a whole number is that number, as when the target was given as a float


def _bisect(holds: Callable[[float], bool], start: float, end: float, is_whole: bool = False) -> tuple[float, float]:
    """Two neighbouring points, the first of which `holds` as `start` does, and the second fails as `end` does."""
    while True:
        middle = (start + end) // 2 if is_whole else (start + end) / 2
        if middle in (start, end):
            return start, end
        start, end = (middle, end) if holds(middle) else (start, middle)
