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
from priooh._algebra import confirmation
from priooh._algebra.interval_bounds import UNDEFINED, Bounds, bounds_at, no_parameters, with_value
from priooh._algebra.region import holding_where
from priooh._algebra.sample_points import SamplePoints, float_function
from priooh._distributions.quadrature import Array
from priooh._symbolic.definitions import parameters_of

_PER_DECADE = 100  # points in floats
_EXACT_PER_DECADE = 5  # where floats are noise
_DECADES = 6  # of the fine grid on each side of the typical value, beyond the spread of the model's own times
_FAR_DECADES = (2, 4, 8, 16, 32)  # beyond the fine grid, where only exact bounds look
_LARGEST = 1e150  # root finders multiply values
WHOLE_TOLERANCE = 1e-9  # a root this close to a whole number is that number, as when the target was given as a float


class Found(NamedTuple):
    """The `roots`, and the `doubts` that a list of them cannot tell."""

    roots: list[float]
    doubts: list[str]


def scan(formula: sp.Expr, x: sp.Symbol, points: SamplePoints) -> Found:
    """All that a search of the whole domain finds."""
    with np.errstate(all="ignore"), holding_misses():
        return _Scan(formula, x, points).run()


class _Scan:
    def __init__(self, formula: sp.Expr, x: sp.Symbol, points: SamplePoints) -> None:
        self._formula, self._x, self._is_whole = formula, x, points.is_whole(x)
        self._unit, self._spread = points.scale.typical(x), math.ceil(points.scale.spread)
        self._domain = [c for c in points.inequalities if parameters_of([c.expr]) == [x]]
        self._function = float_function(holding_where(formula, (c.expr for c in self._domain)))
        self._bounds = cache(self._bounds_at)
        self._found = Found([], [])

    def floats(self, x: Any) -> Any:
        return self._function(**{self._x.name: x})

    def _bounds_at(self, x: float) -> Bounds:
        point = with_value(no_parameters, self._x, sp.Rational(x))
        least_sign = {"positive": 1, "nonnegative": 0}
        is_inside = all(bounds_at(c.expr, point).sign >= least_sign[c.relation] for c in self._domain)
        return bounds_at(self._formula, point) if is_inside else UNDEFINED

    def exact(self, x: float) -> float:
        """The value with its sign certain. It is 0 if it cannot be told from 0, and nan outside the domain."""
        bounds = self._bounds(x)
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
        self._found.roots.extend(x for x, value in grid if value == 0 and self._is_root(x))
        signed = [(x, value) for x, value in grid if value != 0]
        for (low, first), (high, second) in pairwise(signed):
            if first * np.sign(second) < 0:
                self._examine_change_of_sign(low, high)
        for three in zip(signed, signed[1:], signed[2:], strict=False):
            self._examine_dip(*three)
        self._note_flat_stretch(grid)
        return self._found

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
            elif any(self.exact(end) != 0 for end in ends):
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
        return {x: value if value != 0 else self.exact(x) for x, value in values}  # a float of 0 may be an underflow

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

    def _note_flat_stretch(self, grid: list[tuple[float, float]]) -> None:
        """Only near the typical value, since further out the formula may merely have decayed."""
        near = [(x, value) for x, value in grid if 0.005 < abs(x) / self._unit < 200]
        zeros = [(a, b) for (a, first), (b, second) in pairwise(near) if first == second == 0]
        if zeros:
            stretch = f"from {zeros[0][0]:.3g} to {zeros[-1][1]:.3g}"
            self._found.doubts.append(f"the formula cannot be told from 0 for {self._x} {stretch}")

    # From the grid to the roots.

    def _examine_dip(self, *three: tuple[float, float]) -> None:
        """Between three values of one sign, the formula may touch 0, or cross it twice."""
        (low, left), (_, middle), (high, right) = three
        sign = np.sign(middle)
        lower, higher = sorted([sign * left, sign * right])
        is_deep_dip = 0 < sign * middle < lower and 2 * sign * middle < higher < math.inf
        if self._is_whole or not is_deep_dip:
            return
        from scipy.optimize import minimize_scalar

        def height(share: float) -> float:
            return sign * self.floats(low + share * (high - low))

        share = minimize_scalar(height, bounds=(0, 1), method="bounded", options={"xatol": 1e-12}).x
        bottom = float(low + share * (high - low))
        if sign * self.exact(bottom) < 0:
            self._examine_change_of_sign(low, bottom)
            self._examine_change_of_sign(bottom, high)
        elif self._is_root(bottom):
            self._found.roots.append(bottom)

    def _examine_change_of_sign(self, low: float, high: float) -> None:
        """It is a root, unless the formula jumps there or has a pole."""
        if self.exact(low) * np.sign(self.exact(high)) > 0:  # the floats were noise
            return
        if self._is_whole:
            self._examine_whole_numbers(low, high)
            return
        if not self._only_jumps(low, high):
            x = self._crossing(low, high)
            if self.exact(x) == 0 or self._is_root(x):
                self._found.roots.append(x)
                return
        for start, end in ((low, high), (high, low)):
            if math.isfinite(self.exact(start)) and math.isinf(self.exact(end)):
                self._examine_way_to_infinity(start, end)

    def _crossing(self, low: float, high: float) -> float:
        from scipy.optimize import brentq

        def best_estimate(x: float) -> float:
            bounds = self._bounds(x)
            value = float(bounds.middle) if bounds.is_finite and not bounds.sign else self.exact(x)
            return float(np.nan_to_num(value, posinf=_LARGEST, neginf=-_LARGEST))

        if best_estimate(low) * best_estimate(high) > 0:  # an end is 0 within the accuracy of the formula's floats
            return low if self.exact(low) == 0 else high
        return brentq(best_estimate, low, high, xtol=sys.float_info.min, rtol=1e-15, maxiter=500, disp=False)

    def _examine_way_to_infinity(self, start: float, end: float) -> None:
        """If the formula grows towards infinity and does not jump there, it passes 0 closer to it than floats reach."""
        edge = _bisect(lambda x: math.isfinite(self.floats(x)), start, end)[0]
        backwards = math.copysign(edge, start - end)
        far, near, nearest = (self.exact(edge + share * backwards) for share in (1e-6, 1e-9, 1e-12))
        sign = np.sign(self.exact(end))
        if sign * (nearest - near) > sign * (near - far) > 0:
            self._found.doubts.append(f"a root lies within rounding of {self._x} = {edge:.15g}, where it is infinite")

    def _only_jumps(self, low: float, high: float) -> bool:
        """A quick look in floats, since a sample of sizes can jump across 0 hundreds of times."""
        if not (self._floats_are_right(low) and self._floats_are_right(high)):
            return False
        sign = np.sign(self.exact(low))
        ends = _bisect(lambda x: sign * self.floats(x) > 0, low, high)
        return min(abs(self.floats(x)) for x in ends) > 1e-3 * min(abs(self.exact(low)), abs(self.exact(high)))

    def _examine_whole_numbers(self, low: float, high: float) -> None:
        sign = np.sign(self.exact(low))
        before, after = _bisect(lambda x: sign * self.exact(x) > 0, low, high, is_whole=True)
        roots = [x for x in (before, after) if self._is_root(x)]
        self._found.roots.extend(roots)
        if not roots and math.isfinite(self.exact(before) + self.exact(after)):
            change = f"changes its sign between {before:.0f} and {after:.0f}"
            self._found.doubts.append(f"{self._x} must be whole, and the formula {change}")

    def _is_root(self, x: float) -> bool:
        if not self._is_whole:
            return confirmation.is_root(self._formula, self._x, sp.Rational(x), self._unit, no_parameters)
        # The value over the change to a neighbour is the distance to the root.
        beside = [abs(value) for value in map(self.exact, (x - 1, x + 1)) if math.isfinite(value)]
        return bool(beside) and abs(self.exact(x)) < WHOLE_TOLERANCE * min(beside)


def _bisect(holds: Callable[[float], bool], start: float, end: float, is_whole: bool = False) -> tuple[float, float]:
    """Two neighbouring points, the first of which `holds` as `start` does, and the second fails as `end` does."""
    while True:
        middle = (start + end) // 2 if is_whole else (start + end) / 2
        if middle in (start, end):
            return start, end
        start, end = (middle, end) if holds(middle) else (start, middle)
