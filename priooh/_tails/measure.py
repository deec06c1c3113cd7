"""Finite sums of point masses on the integers, which add and convolve."""

from __future__ import annotations

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]

NEGLIGIBLE = 1e-8
_MOST = 40_000  # atoms kept
_PAIRS = 100_000  # products formed in one convolution
_DENSE = 1 << 18  # positions that one FFT may span


class Measure:
    """Masses at sorted integer positions. Light atoms are dropped: inversion copes with what is left out."""

    def __init__(self, positions: Array, masses: Array, merged: bool = False) -> None:
        if not merged:
            positions, index = np.unique(positions, return_inverse=True)
            masses = np.bincount(index, masses, len(positions))
        sizes = np.abs(masses)
        floor = NEGLIGIBLE * sizes.sum()
        if len(sizes) > _MOST:
            floor = max(floor, np.partition(sizes, -_MOST)[-_MOST])
        keep = ((sizes > floor) | ((positions == 0) & (sizes > 0))) & (positions < 1 << 61)
        self.positions, self.masses = positions[keep], masses[keep]

    @classmethod
    def at_zero(cls, mass: float) -> Measure:
        return cls(np.zeros(1, np.int64), np.array([mass]), merged=True)

    def __len__(self) -> int:
        return len(self.masses)

    @property
    def weight(self) -> float:
        return float(np.abs(self.masses).sum())

    @property
    def peak(self) -> float:
        """The heaviest atom. A part that is left out does no harm if this is small, whatever its weight."""
        return float(np.abs(self.masses).max(initial=0))

    def split(self) -> tuple[float, Measure]:
        """The mass at 0, and the rest."""
        first = int(len(self) > 0 and self.positions[0] == 0)
        return float(self.masses[:first].sum()), Measure(self.positions[first:], self.masses[first:], merged=True)

    def above(self, mass: float) -> Measure:
        keep = np.abs(self.masses) > mass
        return Measure(self.positions[keep], self.masses[keep], merged=True)

    def scaled(self, factor: float) -> Measure:
        return Measure(self.positions, factor * self.masses, merged=True)

    def __add__(self, other: Measure) -> Measure:
        if not len(self) or not len(other):
            return self if len(self) else other
        return Measure(np.concatenate([self.positions, other.positions]), np.concatenate([self.masses, other.masses]))

    def __mul__(self, other: Measure) -> Measure:
        a, b = sorted((self, other), key=len)
        if len(a) <= 1:
            return Measure(b.positions + a.positions[0], b.masses * a.masses[0], merged=True) if len(a) else a
        step = int(np.gcd.reduce(np.concatenate([a.positions, b.positions])))
        span = int(a.positions[-1] + b.positions[-1]) // step + 1
        if span <= min(_DENSE, len(a) * len(b) // 4):
            size = 1 << span.bit_length()
            x, y = (np.fft.rfft(np.bincount(m.positions // step, m.masses), size) for m in (a, b))
            return Measure(step * np.arange(span), np.fft.irfft(x * y)[:span], merged=True)
        order = np.argsort(-np.abs(b.masses))
        descending, floor = -np.abs(b.masses[order]), NEGLIGIBLE * a.weight * b.weight
        while (counts := np.searchsorted(descending, -floor / np.abs(a.masses))).sum() > _PAIRS:
            floor *= 2
        i = np.repeat(np.arange(len(a)), counts)
        j = order[np.arange(len(i)) - np.repeat(np.cumsum(counts) - counts, counts)]
        return Measure(a.positions[i] + b.positions[j], a.masses[i] * b.masses[j])

    def reciprocal(self) -> Measure:
        """1 / (1 − r) = (1 + r)(1 + r²)(1 + r⁴)..."""
        first, rest = self.split()
        if rest.weight >= abs(first):
            raise ArithmeticError("the series for a reciprocal diverges")
        total, r = Measure.at_zero(1 / first), rest.scaled(-1 / first)
        while r.weight > NEGLIGIBLE:
            total, r = total + total * r, (r * r).above(NEGLIGIBLE)
        return total
