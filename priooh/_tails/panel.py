"""P(T > t) from the transform of T: a windowed Fourier series on a Bromwich line.

The window exp(−(θδ)^8) smooths the tail function over a width δ. Where the function is smooth the error
falls like δ^8, and at a kink like δ, so δ is halved until the result settles. Smoothing an atom has a
known effect, which is undone exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from priooh._distributions.quadrature import Array
from priooh._tails.atom_search import Atoms

_REACH = 64  # widths δ beyond which smoothing has no effect
SLACK = 3e-13  # an atom this close to t, relatively, is at t


@dataclass(frozen=True)
class Settings:
    """How far an inversion goes."""

    promise: float  # the absolute error that users are promised
    goal: float  # the estimate at which refinement stops
    period: float  # in units of the largest time served; a longer one amplifies rounding less
    damping: float  # the tail one period later leaks in, times e^(−damping)
    levels: range


SMOOTH = Settings(1e-8, 1e-9, 4, 24, range(1, 10))
HEAVY = Settings(1e-6, 2e-7, 2.5, 21, range(2, 12))
KINKED = Settings(1e-4, 2.5e-5, 2, 21, range(2, 11))


@cache
def _smoothed_step() -> tuple[Array, Array]:
    """What the window makes of a unit step, and its slope, in 512 steps a width from −_REACH to _REACH."""
    size, span = 1 << 18, 512.0
    omega = 2 * np.pi / span * np.arange(1, 160)
    spectrum = np.zeros(size // 2 + 1, complex)
    spectrum[1:160] = np.exp(-(omega**8)) / (1j * omega)
    y = (np.arange(size) - size // 2) * (span / size)
    step = (0.5 + y / span + np.fft.fftshift(np.fft.irfft(spectrum)) * (size / span))[np.abs(y) <= _REACH + 1]
    return step, np.diff(step)


class Settled(NamedTuple):
    """P(T > t), an estimate of its error, and the level at which that was small enough."""

    value: Array
    error: Array
    level: Array


class Panel:
    """The tail for the times from `least` + `top` / 2 to `least` + `top`. Refining it reuses the points it has."""

    def __init__(self, lst: Callable[[Array], Array], least: float, top: float, settings: Settings) -> None:
        self.lst, self.least, self.top, self.settings = lst, least, top, settings
        self.period = settings.period * top
        self._terms: list[Array] = []  # shared with a copy that uses other atoms
        self._windowed: dict[int, tuple[Array, Array, Array]] = {}
        self.use(Atoms(np.empty(0), np.empty(0)))

    def use(self, atoms: Atoms) -> None:
        """Put these atoms in exactly."""
        self.atoms = atoms
        # The series sees 0 for negative times, so it jumps up by 1 at 0 as if by an atom of mass −1.
        self._positions = np.append(0, np.maximum(atoms.values - self.least, 0))
        self._masses = np.append(-1, atoms.masses)
        self._cumulative = np.append(0, np.cumsum(self._masses))

    def width(self, level: int) -> float:
        """δ."""
        return self.top / (2 * _REACH * 2**level)

    def _points(self, level: int) -> Array:
        count = 16 * math.ceil(self.period / self.width(level) / 64)
        return (self.settings.damping + 2j * np.pi * np.arange(count)) / self.period

    def _missing(self, level: int) -> Array:
        """The points that this level needs and lacks. The first evaluation serves the coarser levels too."""
        return self._points(max(level, self.settings.levels.start))[sum(map(len, self._terms)) :]

    def _extend(self, theta: Array, lst: Array) -> None:
        # Measuring from the least value puts the sharpest kink at 0, where short panels resolve it.
        self._terms.append((1 - lst * np.exp(theta * self.least)) / theta)

    def _series(self, level: int) -> tuple[Array, Array, Array]:
        if level not in self._windowed:
            if len(new := self._missing(level)):
                self._extend(new, self.lst(new))
            count = len(theta := self._points(level))
            square = (theta * self.width(level)) ** 2
            terms = np.concatenate(self._terms)[:count] * np.exp(-((square * square) ** 2))
            terms[0] /= 2
            # With k = side · row + column, e^(iωkt) needs only 2√count exponentials for each t.
            side = math.gcd(count, 1 << (count.bit_length() // 2))
            self._windowed[level] = terms.reshape(-1, side).T, theta[:side], theta[:count:side] - theta[0]
        return self._windowed[level]

    def smoothed(self, elapsed: Array, level: int) -> Array:
        """The smoothed tail function, atoms and all."""
        terms, columns, rows = self._series(level)
        total = (np.exp(elapsed[:, None] * columns) @ terms * np.exp(elapsed[:, None] * rows)).sum(axis=1)
        return 2 / self.period * total.real

    def _continuous(self, elapsed: Array, level: int) -> Array:
        """The tail function without its jumps."""
        width, (step, slope) = self.width(level), _smoothed_step()
        low, high = np.searchsorted(self._positions, [elapsed - _REACH * width, elapsed + _REACH * width])
        total = self.smoothed(elapsed, level) + self._cumulative[low]
        for i in np.flatnonzero(high > low):
            near = slice(low[i], high[i])
            place = (elapsed[i] - self._positions[near]) * (512 / width) + 512 * (_REACH + 1)
            index = place.astype(np.intp)
            total[i] += self._masses[near] @ (step[index] + slope[index] * (place - index))
        return total

    def _passed(self, t: Array) -> Array:
        return self._cumulative[np.searchsorted(self._positions, t * (1 + SLACK) - self.least, "right")]

    def at_level(self, t: Array, level: int) -> Array:
        """P(T > t), as one level has it."""
        return self._continuous(t - self.least, level) - self._passed(t)

    def density(self, t: float, level: int) -> float:
        """The slope of the distribution function between its jumps."""
        gap = min(self.width(level), (t - self.least) / 2)
        before, after = self._continuous(t - self.least + np.array([-gap, gap]), level)
        return float(before - after) / (2 * gap)

    def _with_fall(self, elapsed: Array, level: int) -> Array:
        """The tail function without its jumps, and its fall across two widths."""
        width = self.width(level)
        offsets = [0] if self.settings is SMOOTH else [0, -width, width]
        rows = self._continuous(np.add.outer(offsets, elapsed).ravel(), level).reshape(len(offsets), -1)
        return np.array([rows[0], rows[1 % len(rows)] - rows[-1]])

    def settled(self, t: Array, levels: range | None = None) -> Settled:
        """P(T > t), each at the first level that is fine enough."""
        settings, elapsed, passed = self.settings, t - self.least, self._passed(t)
        found = Settled(np.empty(len(t)), np.empty(len(t)), np.empty(len(t), int))
        active, first = np.arange(len(t)), settings.levels.start
        old = self._with_fall(elapsed, first - 1)
        older = old if settings is SMOOTH else self._with_fall(elapsed, first - 2)
        for level in levels or settings.levels:
            new = self._with_fall(elapsed[active], level)
            estimate = np.abs(new[0] - old[0])
            if settings is not SMOOTH:
                # Near a kink two levels can agree by chance, and at a missed atom all agree on its middle.
                estimate = np.maximum(estimate, np.abs(old[0] - older[0]) / 4) + np.abs(2 * new[1] - old[1])
            value = new[0] - passed[active]
            noise = 2e-16 * np.exp(settings.damping * elapsed[active] / self.period) * 2 ** (level / 2)
            found.value[active], found.level[active] = value, level
            found.error[active] = estimate + noise + math.exp(-settings.damping) * np.abs(value) + self.atoms.missed
            # Small probabilities get a few digits too, but only while that is cheap.
            relative = 2e-4 if settings is SMOOTH else 1e-2 if level < first + 4 else np.inf
            goal = np.minimum(settings.goal, np.maximum(relative * (np.abs(value) + 1e-300), 2e-13 + 20 * noise))
            unsettled = estimate > goal
            if not unsettled.any():
                break
            active, older, old = active[unsettled], old[:, unsettled], new[:, unsettled]
        return found


def start_together(panels: list[Panel]) -> None:
    """Evaluate the first points of several panels of one time in one call."""
    points = [panel._missing(0) for panel in panels]
    values = np.split(panels[0].lst(np.concatenate(points)), np.cumsum([len(theta) for theta in points])[:-1])
    for panel, theta, lst in zip(panels, points, values, strict=True):
        panel._extend(theta, lst)
