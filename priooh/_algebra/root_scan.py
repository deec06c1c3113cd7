"""The roots of a formula in one parameter, where they have no closed form.

We look at the formula's values on a grid (see `scan_grid.py`). A root can show there in three ways: as a value of 0, as
a change of sign between two neighbours, or as a dip towards 0 between three. SciPy then locates it, and interval bounds
confirm it, since a jump or a pole changes the sign too.
"""

from __future__ import annotations

import math
import sys
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._accuracy import holding_misses
from priooh._algebra import confirmation
from priooh._algebra.interval_bounds import no_parameters
from priooh._algebra.sample_points import SamplePoints
from priooh._algebra.scan_grid import LARGEST_VALUE, GridPoint, ScannedFormula, bisect_to_neighbours, grid_of

WHOLE_TOLERANCE = 1e-9  # a root this close to a whole number is that number, as when the target was given as a float

# A stretch of zeros is reported only between these multiples of the parameter's typical value. Further out, the formula
# may merely have decayed.
_LEAST_ORDINARY, _MOST_ORDINARY = 0.005, 200
# A change of sign is a jump if the values on both sides of it exceed this share of those at the grid's points.
_LEAST_JUMP = 1e-3
# The relative distances from an edge at which we look whether the formula runs off to infinity.
_DISTANCES_FROM_EDGE = (1e-6, 1e-9, 1e-12)


class ScanResult(NamedTuple):
    """The `roots`, and the `doubts`: what the user must know, and a list of roots cannot tell."""

    roots: list[float]
    doubts: list[str]


def scan_for_roots(formula: sp.Expr, x: sp.Symbol, points: SamplePoints) -> ScanResult:
    """Search the whole domain of x, which is the formula's only parameter."""
    with np.errstate(all="ignore"), holding_misses():
        return _RootScan(ScannedFormula(formula, x, points)).run()


class _RootScan:
    """Examines each place on a formula's grid that hints at a root, and collects the roots and the doubts."""

    def __init__(self, formula: ScannedFormula) -> None:
        self._formula = formula
        self._roots: list[float] = []
        self._doubts: list[str] = []

    def run(self) -> ScanResult:
        grid = grid_of(self._formula)
        self._roots += [point.x for point in grid if point.value == 0 and self._is_root(point.x)]
        nonzero = [point for point in grid if point.value != 0]
        for left, right in pairwise(nonzero):
            if left.value * np.sign(right.value) < 0:
                self._examine_change_of_sign(left.x, right.x)
        for left, middle, right in zip(nonzero, nonzero[1:], nonzero[2:], strict=False):
            if not self._formula.is_whole and _is_deep_dip(left.value, middle.value, right.value):
                self._examine_dip(left.x, right.x, sign=np.sign(middle.value))
        self._note_stretch_of_zeros(grid)
        return ScanResult(self._roots, self._doubts)

    def _is_root(self, x: float) -> bool:
        formula = self._formula
        if not formula.is_whole:
            return confirmation.is_root(formula.expr, formula.parameter, sp.Rational(x), formula.unit, no_parameters)
        # The value, divided by the change to a neighbour, is about the distance to the root.
        neighbours = [formula.certain(x - 1), formula.certain(x + 1)]
        changes = [abs(value) for value in neighbours if math.isfinite(value)]
        return bool(changes) and abs(formula.certain(x)) < WHOLE_TOLERANCE * min(changes)

    def _note_stretch_of_zeros(self, grid: list[GridPoint]) -> None:
        ordinary = [point for point in grid if _LEAST_ORDINARY < abs(point.x) / self._formula.unit < _MOST_ORDINARY]
        in_stretch: list[float] = []
        for left, right in pairwise(ordinary):
            if left.value == 0 and right.value == 0:
                in_stretch += [left.x, right.x]
        if in_stretch:
            stretch = f"from {in_stretch[0]:.3g} to {in_stretch[-1]:.3g}"
            self._doubts.append(f"the formula cannot be told from 0 for {self._formula.parameter} {stretch}")

    # Dips.

    def _examine_dip(self, low: float, high: float, sign: float) -> None:
        """Between two points at which it has this sign, the formula may touch 0, or cross it twice."""
        bottom = self._bottom_of_dip(low, high, sign)
        if sign * self._formula.certain(bottom) < 0:
            self._examine_change_of_sign(low, bottom)
            self._examine_change_of_sign(bottom, high)
        elif self._is_root(bottom):
            self._roots.append(bottom)

    def _bottom_of_dip(self, low: float, high: float, sign: float) -> float:
        from scipy.optimize import minimize_scalar

        def height(share: float) -> float:
            return sign * self._formula.in_floats(low + share * (high - low))

        lowest = minimize_scalar(height, bounds=(0, 1), method="bounded", options={"xatol": 1e-12})
        return float(low + lowest.x * (high - low))

    # Changes of sign.

    def _examine_change_of_sign(self, low: float, high: float) -> None:
        """There is a root between the two points, unless the formula jumps there or has a pole."""
        certain = self._formula.certain
        floats_were_noise = certain(low) * np.sign(certain(high)) > 0
        if floats_were_noise:
            return
        if self._formula.is_whole:
            self._examine_whole_numbers(low, high)
            return
        if not self._only_jumps(low, high):
            x = self._crossing(low, high)
            if certain(x) == 0 or self._is_root(x):
                self._roots.append(x)
                return
        for start, end in ((low, high), (high, low)):
            if math.isfinite(certain(start)) and math.isinf(certain(end)):
                self._examine_way_to_infinity(start, end)

    def _only_jumps(self, low: float, high: float) -> bool:
        """A quick look in floats for a jump across 0, of which a sample of sizes can cause hundreds."""
        formula = self._formula
        if not (formula.floats_are_right(low) and formula.floats_are_right(high)):
            return False
        sign = np.sign(formula.certain(low))
        before, after = bisect_to_neighbours(lambda x: sign * formula.in_floats(x) > 0, low, high)
        least_at_change = min(abs(formula.in_floats(before)), abs(formula.in_floats(after)))
        least_on_grid = min(abs(formula.certain(low)), abs(formula.certain(high)))
        return least_at_change > _LEAST_JUMP * least_on_grid

    def _crossing(self, low: float, high: float) -> float:
        """The x at which the sign changes, as exactly as a float can hold it."""
        from scipy.optimize import brentq

        if self._best_estimate(low) * self._best_estimate(high) > 0:
            # At one of the two, the formula is 0 within the errors of the floats that it holds.
            return low if self._formula.certain(low) == 0 else high
        return brentq(self._best_estimate, low, high, xtol=sys.float_info.min, rtol=1e-15, maxiter=500, disp=False)

    def _best_estimate(self, x: float) -> float:
        """The formula's value for SciPy: always finite, and not flattened to 0 where its sign is uncertain."""
        bounds = self._formula.bounds(x)
        may_be_zero = bounds.is_finite and bounds.sign == 0
        value = float(bounds.middle) if may_be_zero else self._formula.certain(x)
        return float(np.nan_to_num(value, posinf=LARGEST_VALUE, neginf=-LARGEST_VALUE))

    def _examine_way_to_infinity(self, start: float, end: float) -> None:
        """The formula is finite at `start`, and infinite with the other sign at `end`.

        If it grows ever faster, and does not just jump, then it passes 0 closer to the edge than floats reach.
        """
        formula = self._formula
        edge = formula.last_finite(start, end)
        towards_start = math.copysign(edge, start - end)
        far, near, nearest = (formula.certain(edge + distance * towards_start) for distance in _DISTANCES_FROM_EDGE)
        sign = np.sign(formula.certain(end))
        grows_ever_faster = sign * (nearest - near) > sign * (near - far) > 0
        if grows_ever_faster:
            self._doubts.append(
                f"a root lies within rounding of {formula.parameter} = {edge:.15g}, where it is infinite"
            )

    def _examine_whole_numbers(self, low: float, high: float) -> None:
        """Find the two whole numbers between which the sign changes. Either may be a root."""
        certain = self._formula.certain
        sign = np.sign(certain(low))
        before, after = bisect_to_neighbours(lambda x: sign * certain(x) > 0, low, high, is_whole=True)
        roots = [x for x in (before, after) if self._is_root(x)]
        self._roots += roots
        if not roots and math.isfinite(certain(before) + certain(after)):
            change = f"changes its sign between {before:.0f} and {after:.0f}"
            self._doubts.append(f"{self._formula.parameter} must be whole, and the formula {change}")


def _is_deep_dip(left: float, middle: float, right: float) -> bool:
    """Whether three finite values have one sign, and the middle is nearest to 0 and less than half of the furthest."""
    sign = np.sign(middle)
    depth = sign * middle
    lower, higher = sorted([sign * left, sign * right])
    return 0 < depth < lower and 2 * depth < higher < math.inf
