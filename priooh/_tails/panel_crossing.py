"""The least time within one panel at which the tail function, at a fixed level, has fallen to a probability q.

The tail function may jump past q at an atom, and then the answer must be exactly that atom. So the bracket is first
narrowed until no atom lies inside it. What remains is a jump at its end, or the root of a continuous function.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from priooh._distributions.quadrature import Array
from priooh._roots import crossing
from priooh._tails.panel import Panel

_PIECES = 12  # a bracket is cut into about this many at once
_SAME_TIME = 1e-12  # an atom that is this close to an end of the bracket, relatively, is at that end
_MAX_TOLERANCE = 5e-10  # for the time, relative


class PanelCrossing(NamedTuple):
    """The time at which the tail function reaches q, and whether it jumps there."""

    time: float
    is_atom: bool


def crossing_in_panel(panel: Panel, q: float, level: int, low: float, high: float) -> PanelCrossing:
    """Where the tail function first reaches q, between `low` and `high`. It is one of those if q lies beyond them."""
    low, high = _bracket_without_atoms(panel, q, level, low, high)

    @cache
    def tail(t: float) -> float:
        return float(panel.tail(np.array([t]), level)[0])

    at_high = _atoms_between(panel, high * (1 - _SAME_TIME), high * (1 + _SAME_TIME))
    jump = float(panel.atoms.masses[at_high].sum())
    if jump != 0 and tail(high) + jump > q:
        return PanelCrossing(high, is_atom=True)

    def log_ratio(t: float) -> float:
        """log(q / tail), without the jump at `high`. It is nearly linear in t, which suits the root finder."""
        value = tail(t) + jump if t == high else tail(t)
        return math.log(q / value) if value > 0 else math.inf

    if log_ratio(low) >= 0:
        return PanelCrossing(low, is_atom=False)
    if log_ratio(high) < 0:
        return PanelCrossing(high, is_atom=False)
    tolerance = min(1e-2 * panel.settings.goal, _MAX_TOLERANCE)
    return PanelCrossing(crossing(log_ratio, low, high, tolerance), is_atom=False)


def _bracket_without_atoms(panel: Panel, q: float, level: int, low: float, high: float) -> tuple[float, float]:
    """Narrow the bracket once at evenly spaced times, and then at atoms until none is left inside."""
    cuts = np.linspace(low, high, _PIECES + 1)[1:-1]
    while len(cuts) > 0:
        low, high = _piece_with_crossing(panel.tail(cuts, level) <= q, cuts, low, high)
        inside = panel.atoms.values[_atoms_between(panel, low * (1 + _SAME_TIME), high * (1 - _SAME_TIME))]
        skipped = len(inside) // _PIECES  # the atoms between one cut and the next
        cuts = inside[skipped // 2 :: skipped + 1]
    return low, high


def _piece_with_crossing(has_reached: Array, cuts: Array, low: float, high: float) -> tuple[float, float]:
    """The piece of the bracket that ends at the first cut where the tail has reached q, or else its last piece."""
    if not has_reached.any():
        return float(cuts[-1]), high
    first = int(np.argmax(has_reached))
    if first == 0:
        return low, float(cuts[0])
    return float(cuts[first - 1]), float(cuts[first])


def _atoms_between(panel: Panel, start: float, end: float) -> slice:
    first, stop = np.searchsorted(panel.atoms.values, [start, end])
    return slice(first, stop)
