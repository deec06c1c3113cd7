"""The least time at which a tail has fallen to a given chance, within one panel."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from priooh._distributions.quadrature import Array
from priooh._roots import crossing
from priooh._tails.panel import Panel

_CUTS = 12  # of a bracket at once


class Crossing(NamedTuple):
    """A time, and whether it is an atom."""

    time: float
    is_atom: bool


def _narrowed(panel: Panel, q: float, level: int, points: Array, low: float, high: float) -> tuple[float, float]:
    reached = np.flatnonzero(panel.at_level(points, level) <= q)
    first = reached[0] if len(reached) else len(points)
    return (float(points[first - 1]) if first else low), (float(points[first]) if len(reached) else high)


def at_level(panel: Panel, q: float, level: int, low: float, high: float) -> Crossing:
    """Where the tail of one level first reaches q, after `low` and by `high`."""
    values, masses, _ = panel.atoms
    low, high = _narrowed(panel, q, level, np.linspace(low, high, _CUTS + 1)[1:-1], low, high)
    while len(inside := values[slice(*np.searchsorted(values, [low * (1 + 1e-12), high * (1 - 1e-12)]))]):
        low, high = _narrowed(panel, q, level, inside[len(inside) // _CUTS // 2 :: 1 + len(inside) // _CUTS], low, high)

    @cache
    def tail(t: float) -> float:
        return float(panel.at_level(np.array([t]), level)[0])

    jump = float(masses[slice(*np.searchsorted(values, [high * (1 - 1e-12), high * (1 + 1e-12)]))].sum())
    if jump and tail(high) + jump > q:
        return Crossing(high, True)

    def past(t: float) -> float:
        value = tail(t) + jump * (t == high)
        return math.log(q / value) if value > 0 else math.inf

    if past(low) >= 0 or past(high) < 0:  # by no more than rounding
        return Crossing(low if past(low) >= 0 else high, False)
    return Crossing(crossing(past, low, high, min(1e-2 * panel.settings.goal, 5e-10)), False)
