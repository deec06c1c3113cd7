"""A measured sample as distinct values with their weights: its moments, and draws from it."""

from __future__ import annotations

import hashlib
import math
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from priooh._distributions.quadrature import Array
from priooh._distributions.sample_transform import SampleTransform

_MAX_EXACT_VALUES = 20  # more distinct values would give fractions too long to read, so their moments are floats
_BLOCK = 1 << 16  # values summed at a time, which keeps temporary arrays small
_FLOAT_DIGITS = 17  # enough to hold any 64-bit float


class WeightedSample:
    """The distinct `values` of a sample in increasing order, each with its total weight in `weights`.

    If no weights are given, the weight of a value is the number of times that it occurs.
    """

    def __init__(self, data: Array, weights: Array | None = None) -> None:
        """`data` is sorted in place and not copied, because a sample may fill much of the memory."""
        self.size = len(data)
        if weights is None:
            data.sort()
        else:
            order = np.argsort(data)
            order = order[weights[order] > 0]
            data, weights = data[order], weights[order]
        # Equal values form runs. These are the indices at which a run starts, and the index after the last run.
        run_edges = np.flatnonzero(np.concatenate([[True], data[1:] != data[:-1], [True]]))
        run_starts = run_edges[:-1]
        self.values = data if len(run_starts) == len(data) else data[run_starts]
        self.weights = np.diff(run_edges) if weights is None else np.add.reduceat(weights, run_starts)
        self._moments: dict[tuple[int, bool], sp.Expr] = {}

    @cached_property
    def probabilities(self) -> Array:
        return self.weights / self.weights.sum()

    @cached_property
    def digest(self) -> str:
        """A short text that only samples with the same values and probabilities share."""
        return hashlib.sha256(self.values.tobytes() + self.probabilities.tobytes()).hexdigest()[:24]

    @cached_property
    def excess_transform(self) -> SampleTransform:
        """The transform of the amount by which a value exceeds the least one."""
        return SampleTransform(self.values - self.values[0], self.probabilities)

    def moment(self, n: int, central: bool = False) -> sp.Expr:
        """Moment n about 0, or about the mean if `central`. It is an exact fraction if there are few values."""
        if (n, central) not in self._moments:
            if len(self.values) <= _MAX_EXACT_VALUES:
                self._moments[n, central] = self._exact_moment(n, central)
            else:
                self._moments[n, central] = self._float_moment(n, central)
        return self._moments[n, central]

    def exact_atoms(self) -> list[tuple[sp.Expr, sp.Expr]] | None:
        """Each value with its probability, as exact fractions; None if there are many values."""
        if len(self.values) > _MAX_EXACT_VALUES:
            return None
        weights = _as_written(self.weights)
        total = sum(weights)
        pairs = zip(_as_written(self.values), weights, strict=True)
        return [(sp.Rational(value), sp.Rational(weight / total)) for value, weight in pairs]

    def _exact_moment(self, n: int, central: bool) -> sp.Expr:
        values = _as_written(self.values)
        weights = _as_written(self.weights)

        def average(terms: list[Fraction]) -> Fraction:
            weighted = [term * weight for term, weight in zip(terms, weights, strict=True)]
            return Fraction(sum(weighted), sum(weights))

        centre = average(values) if central else 0
        return sp.Rational(average([(value - centre) ** n for value in values]))

    def _float_moment(self, n: int, central: bool) -> sp.Expr:
        """Powers are taken in units of the largest value, so that they cannot overflow."""
        largest = self.values[-1]
        centre = float(self.moment(1)) if central else 0
        block_sums = []
        for start in range(0, len(self.values), _BLOCK):
            block = slice(start, start + _BLOCK)
            deviations = (self.values[block] - centre) / largest
            block_sums.append(np.sum(self.weights[block] * deviations**n))
        average = math.fsum(block_sums) / self.weights.sum()
        return sp.Float(average, _FLOAT_DIGITS) * sp.Float(largest, _FLOAT_DIGITS) ** n

    @cached_property
    def _cumulative_weights(self) -> Array:
        return np.cumsum(self.weights)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """`size` independent values, each chosen with probability in proportion to its weight."""
        total = self._cumulative_weights[-1]
        are_counts = np.issubdtype(self.weights.dtype, np.integer)
        positions = rng.integers(total, size=size) if are_counts else total * rng.random(size)
        return self.values[np.searchsorted(self._cumulative_weights[:-1], positions, "right")]


def _as_written(numbers: Array) -> list[Fraction]:
    """The decimals that the numbers print as, so that 0.1 is exactly 1/10."""
    return [Fraction(repr(number)) for number in numbers.tolist()]
