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

import numpy as np

from priooh._laws.base import Array

_DAMPING = 21.0  # the tail one period later leaks in, times e^(−21)
_REACH = 64  # widths δ beyond which smoothing has no effect


@dataclass(frozen=True)
class Settings:
    promise: float  # the absolute error that users are promised
    goal: float  # the estimate at which refinement stops
    period: float  # in units of the largest time served; a longer one amplifies rounding less
    levels: range


SMOOTH = Settings(1e-8, 1e-9, 8, range(2, 9))
HEAVY = Settings(1e-6, 2e-7, 2.5, range(2, 12))
KINKED = Settings(1e-4, 2.5e-5, 2.5, range(3, 11))


@cache
def _smoothed_step() -> tuple[Array, Array]:
    """What the window makes of a unit step, against the distance from it in widths."""
    size, span = 1 << 18, 512.0
    omega = 2 * np.pi / span * np.arange(1, 160)
    spectrum = np.zeros(size // 2 + 1, complex)
    spectrum[1:160] = np.exp(-(omega**8)) / (1j * omega)
    y = (np.arange(size) - size // 2) * (span / size)
    return y, 0.5 + y / span + np.fft.fftshift(np.fft.irfft(spectrum)) * (size / span)


class _Panel:
    """The series for the times up to `top`. Refining it reuses the points it has."""

    def __init__(self, transform: Callable[[Array], Array], top: float, period: float) -> None:
        self.transform, self.top, self.period = transform, top, period * top
        self.terms = np.empty(0, complex)

    def width(self, level: int) -> float:
        return self.top / (2 * _REACH * 2**level)

    def smoothed(self, t: Array, level: int) -> Array:
        count = 16 * math.ceil(self.period / self.width(level) / 64)
        theta = (_DAMPING + 2j * np.pi * np.arange(count)) / self.period
        if count > len(self.terms):
            self.terms = np.concatenate([self.terms, self.transform(theta[len(self.terms) :])])
        terms = self.terms[:count] * np.exp(-((theta * self.width(level)) ** 8))
        terms[0] /= 2
        # With k = side · row + column, e^(iωkt) needs only 2√count exponentials for each t.
        side = math.gcd(count, 1 << (count.bit_length() // 2))
        phase = 2j * np.pi * t[:, None] / self.period
        by_row = np.exp(phase * np.arange(side)) @ terms.reshape(-1, side).T
        total = (by_row * np.exp(phase * np.arange(0, count, side))).sum(axis=1).real
        return 2 / self.period * np.exp(_DAMPING * t / self.period) * total


class Inversion:
    """The tail of a time with transform `lst`, no less than `least`, and the given atoms."""

    def __init__(
        self, lst: Callable[[Array], Array], least: float, atoms: tuple[Array, Array, float], settings: Settings
    ) -> None:
        self.least, self.settings = least, settings
        self.values, self.masses, self._slack = atoms
        # Measuring from the least value puts the sharpest kink at 0, where short panels resolve it.
        self._transform = lambda theta: (1 - lst(theta) * np.exp(theta * least)) / theta
        self._panels: dict[int, _Panel] = {}
        # The series sees 0 for negative times, so it jumps up by 1 at 0 as if by an atom of mass −1.
        self._jumps = np.append(0, np.maximum(self.values - least, 0)), np.append(-1, self.masses)
        self._cumulative = np.append(0, np.cumsum(self._jumps[1]))

    def ccdf(self, t: Array) -> tuple[Array, Array]:
        """P(T > t) and an estimate of its error, for a row of finite times."""
        slack = self._slack + 1e-13 * np.abs(t)
        elapsed = t - self.least
        # Atoms at t itself, up to rounding, have happened.
        passed = self._cumulative[np.searchsorted(self._jumps[0], elapsed + slack, "right")]
        value, error = np.where(elapsed + slack < 0, 1.0, -passed), np.zeros(len(t))
        later = elapsed > slack
        # Shorter panels would overflow e^(θ · least).
        octaves = np.ceil(np.log2(np.maximum(elapsed, max(self.least / 40, 1e-150))))
        for octave in np.unique(octaves[later]).astype(int).tolist():
            if octave not in self._panels:
                self._panels[octave] = _Panel(self._transform, 2.0**octave, self.settings.period)
            members = np.flatnonzero(later & (octaves == octave))
            for start in range(0, len(members), 4096):
                i = members[start : start + 4096]
                value[i], error[i] = self._refine(self._panels[octave], elapsed[i], passed[i])
        return np.clip(value, 0, 1), error

    def _refine(self, panel: _Panel, t: Array, passed: Array) -> tuple[Array, Array]:
        value, error, active = np.empty(len(t)), np.full(len(t), np.inf), np.arange(len(t))
        first = self.settings.levels.start
        panel.smoothed(t[:1], first)  # one evaluation of the transform serves the coarser levels too
        older, old = self._continuous(panel, t, first - 2), self._continuous(panel, t, first - 1)
        for level in self.settings.levels:
            new = self._continuous(panel, t[active], level)
            estimate = np.abs(new[0] - old[0])
            if self.settings is not SMOOTH:
                # Near a kink two levels can agree by chance, and at a missed atom all agree on its middle.
                estimate = np.maximum(estimate, np.abs(old[0] - older[0]) / 4) + np.abs(2 * new[1] - old[1])
            value[active] = new[0] - passed[active]
            noise = 2e-16 * np.exp(_DAMPING * t[active] / panel.period) * 2 ** (level / 2)
            error[active] = estimate + noise + math.exp(-_DAMPING) * np.abs(value[active])
            # Small probabilities get a few digits too, but only while that is cheap.
            relative = 2e-4 if self.settings is SMOOTH else 1e-2 if level < first + 3 else np.inf
            goal = np.minimum(
                self.settings.goal, np.maximum(relative * (np.abs(value[active]) + 1e-300), 2e-13 + 20 * noise)
            )
            unsettled = estimate > goal
            active, older, old = active[unsettled], old[:, unsettled], new[:, unsettled]
            if not len(active):
                break
        return np.where(np.abs(value) < np.minimum(error, self.settings.goal), 0, value), error

    def _continuous(self, panel: _Panel, t: Array, level: int) -> Array:
        """The tail function without its jumps, and its fall across two widths."""
        width = panel.width(level)
        offsets = [0] if self.settings is SMOOTH else [0, -width, width]
        points = np.add.outer(offsets, t).ravel()
        rows = (panel.smoothed(points, level) + self._smoothed_jumps(points, width)).reshape(len(offsets), -1)
        return np.array([rows[0], rows[1 % len(rows)] - rows[-1]])

    def _smoothed_jumps(self, t: Array, width: float) -> Array:
        positions, masses = self._jumps
        low, high = (np.searchsorted(positions, t + side * _REACH * width) for side in (-1, 1))
        total = self._cumulative[low]
        for i in np.flatnonzero(high > low):
            near = slice(low[i], high[i])
            total[i] += masses[near] @ np.interp((t[i] - positions[near]) / width, *_smoothed_step())
        return total
