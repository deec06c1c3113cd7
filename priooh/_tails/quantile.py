"""The search for a quantile: the least t at which P(T > t) has fallen to q, where q = 1 − p.

1. Find the panel that holds t, by looking at the coarsest level of a few panels.
2. Find t within that panel (panel_crossing.py). Repeat at a finer level until the tail function there is accurate.
3. See whether an earlier time is as good, as far as the errors let us tell. That is so if the tail function is flat at
   the height q, or if it falls to exactly q at an atom.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._tails.inversion import Inversion
from priooh._tails.panel import ATOM_TOLERANCE
from priooh._tails.panel_crossing import crossing_in_panel
from priooh._tails.transform_values import TransformValues

_ROUNDING = 1e-13  # probabilities that are this close count as equal
_SMALLEST_QUANTILE = 1e-32  # relative to the scale of the time; no panel is made for times below it
_MAX_PANELS_TO_LOOK_AT = 400
_MAX_REFINEMENTS = 40
_OCTAVES_IN_VIEW = 4  # each halving of the time blurs a panel's values more, so it can tell of only a few octaves
_MAX_OCTAVES_AT_ONCE = 4
_ERROR_MARGIN = 10  # a difference of probabilities is clear if it exceeds this many times their estimated error

# Relative distances between times.
_JUST_BEFORE = 1 - 1e-10
_AT_PANEL_START = 1 + 1e-11


class QuantileEstimate(NamedTuple):
    """A quantile, its estimated error, and the estimated error of the probabilities near it."""

    time: float
    error: float = 0.0
    probability_error: float = 0.0


class _TailCrossing(NamedTuple):
    """Where the tail function reaches q, whether it jumps there, and its error and its downward slope there."""

    time: float
    is_atom: bool
    error: float
    density: float


class QuantileSearch:
    """The search for the quantiles of one time. Each is given by its tail probability q."""

    def __init__(self, transform: TransformValues, inversion: Inversion) -> None:
        self._transform = transform
        self._inversion = inversion

    def prepare(self, tail_probabilities: list[float]) -> None:
        """Start, all at once, the panels at which the searches for these quantiles will look first."""
        octaves = {self._guess_octave(q) for q in tail_probabilities}
        self._inversion.start_panels(sorted(octaves))

    def find(self, q: float) -> QuantileEstimate:
        """The least t with P(T > t) ≤ q."""
        least = self._transform.least
        tail_at_least, _ = self._inversion.tail_at(least)
        if tail_at_least <= q + _ROUNDING:
            return QuantileEstimate(least)

        found = self._start_of_flat_stretch(self._crossing(q), q)
        if found.is_atom:
            return QuantileEstimate(found.time)
        atom = self._atom_just_before(found, q)
        if atom is not None:
            return QuantileEstimate(atom)
        time_error = found.error / found.density if found.density > 0 else math.inf
        return QuantileEstimate(found.time, time_error, found.error)

    # Step 1: the panel.

    @cached_property
    def _lowest_octave(self) -> int:
        """The octave of the shortest panel that is used. That panel also serves all earlier times."""
        shortest_possible = int(self._inversion.octaves(np.array(self._transform.least)))
        shortest_needed = math.ceil(math.log2(_SMALLEST_QUANTILE * self._transform.scale))
        return max(shortest_possible, shortest_needed)

    def _guess_octave(self, q: float) -> int:
        """The octave in which an exponential tail with the same mean would reach q."""
        transform = self._transform
        mean_elapsed = transform.mean - transform.least if transform.mean > transform.least else transform.scale
        number_of_means = max(-math.log(q), 1e-3)
        octave = math.ceil(math.log2(mean_elapsed * number_of_means))
        return max(octave, self._lowest_octave)

    def _locate_octave(self, q: float) -> int:
        """The octave in which the tail function reaches q, as far as the coarsest level can tell."""
        coarsest = self._inversion.settings.levels.start
        octave = self._guess_octave(q)
        lowest_possible = self._lowest_octave
        for _ in range(_MAX_PANELS_TO_LOOK_AT):
            # Look at the end of this octave, and at the ends of the next few below it.
            panel = self._inversion.panel(octave)
            ends = self._transform.least + panel.series.end * 0.5 ** np.arange(_OCTAVES_IN_VIEW)
            tails = panel.tail(ends, coarsest)
            ends_past_q = _leading_true_count(tails <= q * (1 + 1e-12))
            if ends_past_q == 0:
                lowest_possible = octave + 1
                octave += _octaves_to_go(tails[0], q)
            elif ends_past_q == 1 or octave == lowest_possible:
                return octave
            else:
                octave = max(octave - ends_past_q + 1, lowest_possible)
        raise _out_of_reach(q)

    # Step 2: the time within the panel.

    def _crossing(self, q: float) -> _TailCrossing:
        """Where the tail function first reaches q, at a level that is accurate there."""
        inversion = self._inversion
        octave = self._locate_octave(q)
        level = inversion.settings.levels.start
        thorough = False  # whether the panel's atoms come from the slow search, which also keeps the light ones
        for _ in range(_MAX_REFINEMENTS):
            panel = inversion.panel(octave, thorough)
            start, end = self._range_of(octave)
            t, is_atom = crossing_in_panel(panel, q, level, start * (1 + 2 * ATOM_TOLERANCE), end)
            if t == 0:  # the quantile is 0, or too small to tell from it
                return _TailCrossing(0.0, is_atom=True, error=0.0, density=math.inf)

            estimate, needs_thorough = inversion.tail_in_panel(octave, np.array([t]))
            needed_level = int(estimate.level[0])
            if needed_level > level or (needs_thorough and not thorough):
                level = max(level, needed_level)
                thorough = thorough or needs_thorough
                continue

            # The coarse look may have chosen a neighbour of the right panel.
            error = float(estimate.error[0])
            if t >= end and panel.tail(np.array([t]), level)[0] > q + error:
                octave += 1
            elif t <= start * _AT_PANEL_START and self._is_reached_before(octave, q):
                octave -= 1
            else:
                return _TailCrossing(t, is_atom, error, panel.density(t, level))
        raise _out_of_reach(q)

    def _range_of(self, octave: int) -> tuple[float, float]:
        """The times between which a quantile is sought in this octave's panel."""
        least = self._transform.least
        end = least + 2.0**octave
        if octave <= self._lowest_octave:
            return least, end
        return least + 2.0 ** (octave - 1), end

    def _is_reached_before(self, octave: int, q: float) -> bool:
        """Whether the tail function already reaches q in a lower octave."""
        if octave <= self._lowest_octave:
            return False
        start, _ = self._range_of(octave)
        tail_at_start, _ = self._inversion.tail_at(start)
        return tail_at_start <= q

    # Step 3: earlier times that are as good.

    def _start_of_flat_stretch(self, found: _TailCrossing, q: float) -> _TailCrossing:
        """If the tail function is flat at the height q before `found`, where that begins. Otherwise `found` itself."""
        if found.is_atom:
            tail_before_jump, error = self._inversion.tail_at(found.time * _JUST_BEFORE)
            is_flat = tail_before_jump <= q + error + _ROUNDING
        else:
            error = found.error
            fall_at_this_slope = found.density * (found.time - self._transform.least)
            is_flat = fall_at_this_slope < _ERROR_MARGIN * error

        # A search just above q finds the start. The error must be small, or that would be another quantile.
        can_raise_q = error < 0.01 * min(q, 1 - q)
        if is_flat and can_raise_q:
            just_above_q = q + 2 * error + 1e-3 * self._inversion.settings.goal
            return self._crossing(just_above_q)
        return found

    def _atom_just_before(self, found: _TailCrossing, q: float) -> float | None:
        """The last atom up to `found`, if the tail function falls to q there as far as we can tell. Otherwise None."""
        inversion = self._inversion
        octave = int(inversion.octaves(np.array(found.time)))
        atoms = inversion.panel(octave).atoms
        earlier_count = int(np.searchsorted(atoms.values, found.time * (1 + ATOM_TOLERANCE), "right"))
        if earlier_count == 0:
            return None
        atom = float(atoms.values[earlier_count - 1])
        mass = float(atoms.masses[earlier_count - 1])

        fall_since_atom = (found.time - atom) * found.density
        if fall_since_atom > min(_ERROR_MARGIN * found.error + inversion.settings.goal, mass):
            return None
        tail_at_atom, error = inversion.tail_at(atom)
        if tail_at_atom <= q + min(error + _ROUNDING, mass / 2):
            return atom
        return None


def _leading_true_count(flags: Array) -> int:
    """How many of these are true before the first that is false."""
    return len(flags) if flags.all() else int(np.argmin(flags))


def _octaves_to_go(tail: float, q: float) -> int:
    """How many doublings of the time an exponential tail function needs to fall from `tail` to q."""
    usable_tail = np.clip(tail, 1e-300, 0.9)  # its logarithm is finite, and not near 0
    doublings = math.log2(math.log(q) / math.log(usable_tail))
    return int(np.clip(doublings + 0.7, 1, _MAX_OCTAVES_AT_ONCE))  # this mostly rounds up


def _out_of_reach(q: float) -> ModelError:
    return ModelError(f"the {1 - q:g} quantile lies beyond the reach of numerical inversion")
