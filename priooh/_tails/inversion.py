"""P(T > t) at any t, by choosing the panel for it and the atoms that go into that panel.

Panels are numbered by their octave: the panel of octave n serves the times from 2^(n − 1) to 2^n after T's least value.
Each is made when it is first needed, with the atoms from a quick search. If that does not give the accuracy wanted, it
is made again with the atoms from a thorough search.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from priooh._distributions.quadrature import Array
from priooh._tails.atoms import AtomsOfTime
from priooh._tails.panel import (
    ATOM_TOLERANCE,
    BINNED,
    HEAVY,
    KINKED,
    SMOOTH,
    FourierSeries,
    InversionSettings,
    Panel,
    RoughSeries,
    TailEstimate,
)
from priooh._tails.transform_values import SHORTEST_TIME, TransformValues

_LEVELS_BEFORE_THOROUGH_SEARCH = 6  # if these are not enough, the likely obstacle is atoms that a quick search missed
_MAX_LEAST_OVER_END = 40  # a panel that ended sooner would overflow e^(θ · least)
_BLOCK_SIZE = 4096  # times that are refined at once


class Inversion:
    """The panels of one time T."""

    def __init__(self, transform: TransformValues) -> None:
        self._transform = transform
        self._atoms = AtomsOfTime(transform)
        self._series: dict[int, FourierSeries] = {}
        self._rough_series: dict[int, RoughSeries] = {}
        self._panels: dict[tuple[int, bool], Panel] = {}

    @cached_property
    def settings(self) -> InversionSettings:
        """The settings for the hardest of the distributions in T."""
        if self._transform.rough is not None:
            return BINNED
        features: set[str] = set()
        for distribution in self._transform.distributions:
            features.update(distribution.tail_features())
        if "kinks" in features:
            return KINKED
        if "heavy" in features:
            return HEAVY
        return SMOOTH

    # Panels.

    def octaves(self, t: Array) -> Array:
        """The octave of the panel that serves each time."""
        least = self._transform.least
        shortest_end = max(least / _MAX_LEAST_OVER_END, SHORTEST_TIME)
        elapsed = np.maximum(t - least, shortest_end)
        return np.ceil(np.log2(elapsed)).astype(int)

    def panel(self, octave: int, thorough: bool = False) -> Panel:
        """The panel of an octave, with the atoms from a quick or a thorough search. Both share one series."""
        if (octave, thorough) not in self._panels:
            least = self._transform.least
            end = 2.0**octave
            if octave not in self._series:
                self._series[octave] = FourierSeries(self._transform.lst, least, end, self.settings)
                if self._transform.rough is not None:
                    series = FourierSeries(self._transform.rough.lst, least, end, self.settings)
                    self._rough_series[octave] = RoughSeries(series, self._transform.error_per_rough_change)
            atoms = self._atoms.up_to(least + end, thorough)
            self._panels[octave, thorough] = Panel(self._series[octave], atoms, self._rough_series.get(octave))
        return self._panels[octave, thorough]

    def start_panels(self, octaves: list[int]) -> None:
        """Evaluate the transform for the first level of several panels. One long call is cheaper than several."""
        all_series = [self.panel(octave).series for octave in octaves]
        points = [series.missing_points(self.settings.levels.start) for series in all_series]
        values = self._transform.lst(np.concatenate(points))
        start = 0
        for series, theta in zip(all_series, points, strict=True):
            series.add_points(theta, values[start : start + len(theta)])
            start += len(theta)

    # Values of the tail function.

    def tail(self, t: Array) -> tuple[Array, Array]:
        """P(T > t) and its estimated error, at finite times."""
        least = self._transform.least
        value = np.ones(len(t))
        error = np.zeros(len(t))

        is_after_least = t * (1 - ATOM_TOLERANCE) > least
        if not is_after_least.all():
            is_before_least = t * (1 + ATOM_TOLERANCE) < least
            value[~is_before_least] = 1 - self._mass_at_least_value()

        octaves = self.octaves(t)
        for octave in np.unique(octaves[is_after_least]).tolist():
            in_panel = np.flatnonzero(is_after_least & (octaves == octave))
            for start in range(0, len(in_panel), _BLOCK_SIZE):
                block = in_panel[start : start + _BLOCK_SIZE]
                estimate, _ = self.tail_in_panel(octave, t[block])
                value[block] = estimate.value
                error[block] = estimate.error

        is_only_noise = np.abs(value) < np.minimum(error, self.settings.goal)
        value[is_only_noise] = 0
        return np.clip(value, 0, 1), error

    def tail_at(self, t: float) -> tuple[float, float]:
        """P(T > t) and its estimated error, at one finite time."""
        (value,), (error,) = self.tail(np.array([t]))
        return value, error

    def tail_in_panel(self, octave: int, t: Array) -> tuple[TailEstimate, bool]:
        """P(T > t) at times of one panel, and whether any of them needed the thorough search for atoms."""
        panel = self.panel(octave)
        if panel.atoms.missed_mass == 0:
            return panel.refined_tail(t), False

        estimate = panel.refined_tail(t, _LEVELS_BEFORE_THOROUGH_SEARCH)
        inaccurate = estimate.error > 2 * self.settings.goal
        if not inaccurate.any():
            return estimate, False

        improved = self.panel(octave, thorough=True).refined_tail(t[inaccurate])
        estimate.value[inaccurate] = improved.value
        estimate.error[inaccurate] = improved.error
        estimate.level[inaccurate] = improved.level
        return estimate, True

    def _mass_at_least_value(self) -> float:
        least = self._transform.least
        atoms = self._atoms.up_to(least)
        return float(atoms.masses[atoms.values <= least * (1 + ATOM_TOLERANCE)].sum())
