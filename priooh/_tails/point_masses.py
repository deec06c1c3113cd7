"""Finite lists of point masses at whole-number positions, which can be added, convolved and inverted.

A list stands for the function Σ mass · e^(−θ · position), so a product of two such functions is a convolution. Masses
may be negative. Convolutions would make the lists grow without end, so every operation drops the lightest masses, as an
`AtomBudget` says. That is safe, since the numerical inversion copes with light atoms that it is not told about.

The weight of a list is the sum of its masses' absolute values. Masses are light or heavy relative to that.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priooh._distributions.quadrature import Array

ALWAYS_KEPT = 2e-5  # an atom with this share of the weight is kept, however many there are
_ROUNDING = 1e-15  # an atom with this share of the weight is taken for a rounding error
_FEW_ATOMS = 256  # so many are kept however light they are, since on a coarse lattice what is dropped adds up
_FEW_PAIRS = 8 * _FEW_ATOMS  # a convolution with no more pairs than this forms them all
_MAX_FFT_SPAN = 1 << 20  # positions
_ATOMS_TO_GUESS_SPACING = 64
_MAX_PENDING_TERMS = 16  # of a running total


@dataclass(eq=False)
class AtomBudget:
    """Which atoms are worth keeping."""

    last_position: int
    least_share: float  # of the weight
    max_atoms: int
    max_pairs: int  # that one convolution forms

    def number(self, value: float) -> PointMasses:
        """The constant function with this value, which is one mass at position 0."""
        if value == 0:
            return PointMasses(self, np.empty(0, np.int64), np.empty(0))
        return PointMasses(self, np.zeros(1, np.int64), np.array([value], float))

    def collect(self, positions: Array, masses: Array, weight: float = 0.0) -> PointMasses:
        """Sort these atoms, add up those at equal positions, and `prune` the result."""
        if len(positions) > 1:
            order = np.argsort(positions, kind="stable")
            positions = positions[order]
            is_new_position = np.concatenate([[True], positions[1:] != positions[:-1]])
            starts = np.flatnonzero(is_new_position)
            positions = positions[starts]
            masses = np.add.reduceat(masses[order], starts)
        return self.prune(positions, masses, weight)

    def prune(self, positions: Array, masses: Array, weight: float = 0.0) -> PointMasses:
        """Drop the atoms that are too far out or too light. Their positions must be sorted and distinct.

        If they are part of a larger sum, pass its `weight`, so that they are judged beside it.
        """
        sizes = np.abs(masses)
        weight = max(weight, sizes.sum())
        is_worth_keeping = (sizes > self._cutoff(sizes, weight)) & (positions <= self.last_position)
        is_constant_term = (positions == 0) & (sizes > _ROUNDING * weight)
        keep = is_worth_keeping | is_constant_term
        return PointMasses(self, positions[keep], masses[keep])

    def _cutoff(self, sizes: Array, weight: float) -> float:
        """The size that an atom must exceed to be kept."""
        cutoff = _ROUNDING * weight
        if len(sizes) <= _FEW_ATOMS:
            return cutoff
        ascending = np.sort(sizes)
        too_light = min(self.least_share * weight, ascending[-_FEW_ATOMS - 1])
        cutoff = max(cutoff, too_light)
        if len(sizes) <= self.max_atoms:
            return cutoff
        # The atoms of a sample are many and all alike, and each of them matters. So they may exceed `max_atoms`.
        too_many = min(ascending[-self.max_atoms - 1], ALWAYS_KEPT * weight)
        return max(cutoff, too_many)


@dataclass(eq=False)
class PointMasses:
    """Masses at sorted positions."""

    budget: AtomBudget
    positions: Array
    masses: Array

    def __len__(self) -> int:
        return len(self.masses)

    @cached_property
    def weight(self) -> float:
        """The sum of the masses' absolute values."""
        return float(np.abs(self.masses).sum())

    @cached_property
    def heaviest(self) -> float:
        """The largest absolute value of a mass. If it is small, leaving all out does no harm, whatever their weight."""
        return float(np.abs(self.masses).max(initial=0))

    @cached_property
    def heaviest_first(self) -> tuple[Array, Array]:
        """The atoms' indices from the heaviest to the lightest, and their −|mass| in that order, which ascends."""
        order = np.argsort(-np.abs(self.masses))
        return order, -np.abs(self.masses[order])

    def split_at_zero(self) -> tuple[float, PointMasses]:
        """The mass at position 0, and all the others."""
        if len(self) > 0 and self.positions[0] == 0:
            return float(self.masses[0]), PointMasses(self.budget, self.positions[1:], self.masses[1:])
        return 0.0, self

    def scaled(self, factor: float | Array) -> PointMasses:
        """These masses times a number, or each times its own number."""
        return PointMasses(self.budget, self.positions, factor * self.masses)

    def __add__(self, other: PointMasses) -> PointMasses:
        return total([self, other])

    def __sub__(self, other: PointMasses) -> PointMasses:
        return self + other.scaled(-1)

    def __mul__(self, other: PointMasses) -> PointMasses:
        return self.convolve(other)

    def convolve(self, other: PointMasses, weight: float = 0.0) -> PointMasses:
        """The convolution, without its light atoms. If it is part of a larger sum, pass the `weight` of that."""
        shorter, longer = sorted((self, other), key=len)
        if len(shorter) == 0:
            return shorter
        if len(shorter) == 1:
            return _convolve_with_one_atom(longer, shorter.positions[0], shorter.masses[0], weight)
        if len(shorter) * len(longer) <= _FEW_PAIRS:
            return _convolve_all_pairs(shorter, longer, weight)

        weight = max(weight, shorter.weight * longer.weight)
        by_fft = _convolve_by_fft(shorter, longer, weight)
        if by_fft is not None and len(by_fft) > 0:
            return by_fft
        return _convolve_heavy_pairs(self, other, weight)

    def reciprocal(self) -> PointMasses:
        """1 over this function. Written as c (1 − r) with a number c, that is (1 + r)(1 + r²)(1 + r⁴)... / c."""
        constant, rest = self.split_at_zero()
        if rest.weight >= abs(constant):
            raise ArithmeticError("the series for a reciprocal diverges")
        negligible = 1e-3 * self.budget.least_share
        result = self.budget.number(1 / constant)
        power_of_r = rest.scaled(-1 / constant)
        while power_of_r.heaviest > negligible:
            result = result + result.convolve(power_of_r, result.weight)
            power_of_r = power_of_r.convolve(power_of_r, weight=1.0)
        return result


# Sums.


def total(terms: list[PointMasses]) -> PointMasses:
    """The sum of one or more terms."""
    nonzero = [term for term in terms if len(term) > 0]
    if not nonzero:
        return terms[0]
    if len(nonzero) == 1:
        return nonzero[0]
    positions = np.concatenate([term.positions for term in nonzero])
    masses = np.concatenate([term.masses for term in nonzero])
    return terms[0].budget.collect(positions, masses)


class RunningTotal:
    """The sum of a long series. Each addition sorts all the atoms, so the terms are added several at a time."""

    def __init__(self, first_term: PointMasses) -> None:
        self._terms = [first_term]

    def add(self, term: PointMasses) -> None:
        self._terms.append(term)
        if len(self._terms) > _MAX_PENDING_TERMS:
            self._terms = [total(self._terms)]

    def result(self) -> PointMasses:
        return total(self._terms)


# The ways to convolve.


def _convolve_with_one_atom(a: PointMasses, position: int, mass: float, weight: float) -> PointMasses:
    if position == 0 and weight == 0:  # every atom keeps its position and its share, so there is none to drop
        return a.scaled(mass)
    return a.budget.prune(a.positions + position, a.masses * mass, weight)


def _convolve_all_pairs(a: PointMasses, b: PointMasses, weight: float) -> PointMasses:
    positions = np.add.outer(a.positions, b.positions)
    masses = np.outer(a.masses, b.masses)
    return a.budget.collect(positions.ravel(), masses.ravel(), weight)


def _convolve_by_fft(a: PointMasses, b: PointMasses, weight: float) -> PointMasses | None:
    """The whole convolution, if both lie on an evenly spaced lattice that they fill well. Otherwise None."""
    a_offsets = a.positions - a.positions[0]
    b_offsets = b.positions - b.positions[0]
    first_offsets = np.concatenate([a_offsets[:_ATOMS_TO_GUESS_SPACING], b_offsets[:_ATOMS_TO_GUESS_SPACING]])
    spacing = int(np.gcd.reduce(first_offsets))

    span = int(a_offsets[-1] + b_offsets[-1]) // spacing + 1  # the lattice points that the result covers
    affordable_span = 8 * (len(a) + len(b)) + a.budget.max_pairs // 2
    if span > min(_MAX_FFT_SPAN, affordable_span):
        return None
    if (a_offsets % spacing).any() or (b_offsets % spacing).any():
        return None

    fft_size = 1 << span.bit_length()
    a_spectrum = np.fft.rfft(np.bincount(a_offsets // spacing, a.masses), fft_size)
    b_spectrum = np.fft.rfft(np.bincount(b_offsets // spacing, b.masses), fft_size)
    masses = np.fft.irfft(a_spectrum * b_spectrum)[:span]
    positions = a.positions[0] + b.positions[0] + spacing * np.arange(span)
    return a.budget.prune(positions, masses, weight)


def _convolve_heavy_pairs(a: PointMasses, b: PointMasses, weight: float) -> PointMasses:
    """The convolution from only those pairs of atoms whose product is heavy."""
    counts = _partner_counts(a, b, weight)
    # Atom i of `a` is paired with the heaviest counts[i] atoms of `b`. These arrays have an entry for each pair.
    in_a = np.repeat(np.arange(len(a)), counts)
    first_pair_of_atom = np.repeat(np.cumsum(counts) - counts, counts)
    rank_in_b = np.arange(len(in_a)) - first_pair_of_atom
    order_of_b, _ = b.heaviest_first
    in_b = order_of_b[rank_in_b]
    return a.budget.collect(a.positions[in_a] + b.positions[in_b], a.masses[in_a] * b.masses[in_b], weight)


def _partner_counts(a: PointMasses, b: PointMasses, weight: float) -> Array:
    """For each atom of `a`, how many atoms of `b` give a product above a cutoff, which rises until they are few."""
    if not np.isfinite(weight):
        raise ArithmeticError("the masses have overflowed")
    _, minus_sizes_of_b = b.heaviest_first
    minus_inverse_sizes_of_a = -1 / np.abs(a.masses)
    max_pairs = a.budget.max_pairs + max(len(a), len(b))
    cutoff = 0.3 * a.budget.least_share * weight
    while True:
        counts = np.searchsorted(minus_sizes_of_b, cutoff * minus_inverse_sizes_of_a)
        cutoff = 2 * cutoff
        if counts.sum() <= max_pairs or cutoff > ALWAYS_KEPT * weight:
            return counts
