"""Finite sums of point masses on the integers, which add and convolve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]

_FEW = 256  # atoms that are kept however light: on a coarse lattice, what is dropped adds up
ALWAYS_KEPT = 2e-5  # an atom of this share of its measure, however many there are
_DENSE = 1 << 20  # positions that one FFT may span


@dataclass(eq=False)
class Budget:
    """How many atoms are worth having. Light ones are dropped, since inversion copes with what is left out."""

    last: int  # position
    floor: float  # relative to a measure's weight
    atoms: int
    pairs: int  # formed in one convolution

    def measure(self, positions: Array, masses: Array, merged: bool = False, weight: float = 0.0) -> Measure:
        """The heaviest of these masses, beside their own total or a greater `weight`."""
        if not merged and len(positions) > 1:
            order = np.argsort(positions, kind="stable")
            positions = positions[order]
            starts = np.flatnonzero(np.concatenate([[True], positions[1:] != positions[:-1]]))
            positions, masses = positions[starts], np.add.reduceat(masses[order], starts)
        sizes = np.abs(masses)
        weight = max(weight, sizes.sum())
        floor = 1e-15 * weight
        if len(sizes) > _FEW:
            ranked = np.sort(sizes)
            floor = max(floor, min(self.floor * weight, ranked[-_FEW - 1]))
            # The atoms of a sample are many and all alike, and each of them matters.
            floor = max(floor, min(ranked[-self.atoms - 1], ALWAYS_KEPT * weight)) if len(sizes) > self.atoms else floor
        keep = ((sizes > floor) & (positions <= self.last)) | ((positions == 0) & (sizes > 1e-15 * weight))
        return Measure(self, positions[keep], masses[keep])

    def at_zero(self, mass: float) -> Measure:
        """A number."""
        return Measure(self, np.zeros(int(mass != 0), np.int64), np.array([mass] if mass else [], float))


@dataclass(eq=False)
class Measure:
    """Masses at sorted positions."""

    budget: Budget
    positions: Array
    masses: Array

    def __len__(self) -> int:
        return len(self.masses)

    @cached_property
    def weight(self) -> float:
        """The sum of the masses' sizes."""
        return float(np.abs(self.masses).sum())

    @cached_property
    def peak(self) -> float:
        """The heaviest atom. A part that is left out does no harm if this is small, whatever its weight."""
        return float(np.abs(self.masses).max(initial=0))

    def split(self) -> tuple[float, Measure]:
        """The mass at 0, and the rest."""
        first = int(len(self) > 0 and self.positions[0] == 0)
        return float(self.masses[:first].sum()), Measure(self.budget, self.positions[first:], self.masses[first:])

    def scaled(self, factor: Any) -> Measure:
        """Times a number, or one for each atom."""
        return Measure(self.budget, self.positions, factor * self.masses)

    def __add__(self, other: Measure) -> Measure:
        return total([self, other])

    def __mul__(self, other: Measure) -> Measure:
        return self.times(other)

    @cached_property
    def _descending(self) -> tuple[Array, Array]:
        order = np.argsort(-np.abs(self.masses))
        return order, -np.abs(self.masses[order])

    def times(self, other: Measure, weight: float = 0.0) -> Measure:
        """The convolution, without what is light beside its own total or a greater `weight`."""
        (a, b), budget = sorted((self, other), key=len), self.budget
        if len(a) <= 1:
            if len(a) and (a.positions[0] or weight):
                return budget.measure(b.positions + a.positions[0], b.masses * a.masses[0], True, weight)
            return b.scaled(a.masses[0]) if len(a) else a
        if len(a) * len(b) <= 8 * _FEW:
            positions, masses = np.add.outer(a.positions, b.positions), np.outer(a.masses, b.masses)
            return budget.measure(positions.ravel(), masses.ravel(), weight=weight)
        weight = max(weight, a.weight * b.weight)
        if dense := _by_fft(a, b, weight):
            return dense
        order, descending = other._descending
        floor, inverse = 0.3 * budget.floor * weight, -1 / np.abs(self.masses)
        while (counts := np.searchsorted(descending, floor * inverse)).sum() > budget.pairs + len(b):
            if (floor := 2 * floor) > ALWAYS_KEPT * weight:
                break
        i = np.repeat(np.arange(len(self)), counts)
        j = order[np.arange(len(i)) - np.repeat(np.cumsum(counts) - counts, counts)]
        return budget.measure(self.positions[i] + other.positions[j], self.masses[i] * other.masses[j], weight=weight)

    def reciprocal(self) -> Measure:
        """1 / (1 − r) = (1 + r)(1 + r²)(1 + r⁴)..."""
        first, rest = self.split()
        if rest.weight >= abs(first):
            raise ArithmeticError("the series for a reciprocal diverges")
        result, r = self.budget.at_zero(1 / first), rest.scaled(-1 / first)
        while r.peak > 1e-3 * self.budget.floor:
            result, r = result + result.times(r, result.weight), r.times(r, 1.0)
        return result


def total(parts: list[Measure]) -> Measure:
    """The sum of at least one."""
    full = [part for part in parts if len(part)]
    if len(full) <= 1:
        return (full or parts)[0]
    positions, masses = (np.concatenate([getattr(part, field) for part in full]) for field in ("positions", "masses"))
    return parts[0].budget.measure(positions, masses)


def _by_fft(a: Measure, b: Measure, weight: float) -> Measure | None:
    """The whole convolution, if both lie on a lattice that they fill well."""
    offsets = [m.positions - m.positions[0] for m in (a, b)]
    step = int(np.gcd.reduce(np.concatenate([offset[:64] for offset in offsets])))
    span = int(offsets[0][-1] + offsets[1][-1]) // step + 1
    if span > min(_DENSE, 8 * (len(a) + len(b)) + a.budget.pairs // 2) or any(
        (offset % step).any() for offset in offsets
    ):
        return None
    size = 1 << span.bit_length()
    x, y = (np.fft.rfft(np.bincount(offset // step, m.masses), size) for offset, m in zip(offsets, (a, b), strict=True))
    return a.budget.measure(
        a.positions[0] + b.positions[0] + step * np.arange(span), np.fft.irfft(x * y)[:span], True, weight
    )
