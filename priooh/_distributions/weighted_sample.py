"""A sample and its sums."""

from __future__ import annotations

import hashlib
import math
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
import sympy as sp

from priooh._distributions.quadrature import Array

_EXACT = 20  # more distinct values would give fractions too long to read, so their moments are floats

_BLOCK = 1 << 16  # values summed at a time

_ORDER = 17  # Taylor terms: 1/17! is below rounding

_VARIANCE, _SPREAD = 2.9, 19  # of the blur, and how far it reaches, in grid steps


class _Sample:
    """Distinct values with their shares, and the sums over them that transforms need."""

    def __init__(self, data: Array, weights: Array | None = None) -> None:
        """`data` is sorted in place: a sample may fill much of the memory."""
        self.size = len(data)
        if weights is not None:
            order = np.argsort(data)
            order = order[weights[order] > 0]
            data, weights = data[order], weights[order]
        data.sort()
        starts = np.flatnonzero(np.concatenate([[True], data[1:] != data[:-1], [True]]))
        self.values = data if len(starts) > len(data) else data[starts[:-1]]
        self.counts = np.diff(starts) if weights is None else np.add.reduceat(weights, starts[:-1])
        self._moments: dict[tuple[int, bool], sp.Expr] = {}
        self._grids: dict[float, Array] = {}

    @cached_property
    def shares(self) -> Array:
        return self.counts / self.counts.sum()

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.values.tobytes() + self.shares.tobytes()).hexdigest()[:24]

    @cached_property
    def excess(self) -> Array:
        return self.values - self.values[0]

    def moment(self, n: int, central: bool = False) -> sp.Expr:
        if (n, central) not in self._moments:
            exact = len(self.values) <= _EXACT
            self._moments[n, central] = (self._exact_moment if exact else self._float_moment)(n, central)
        return self._moments[n, central]

    def _exact_moment(self, n: int, central: bool) -> sp.Expr:
        values, counts = ([Fraction(repr(x)) for x in array.tolist()] for array in (self.values, self.counts))
        pairs, total = list(zip(values, counts, strict=True)), sum(counts)
        centre = sum(v * c for v, c in pairs) / total if central else 0
        return sp.Rational(sum((v - centre) ** n * c for v, c in pairs) / total)

    def _float_moment(self, n: int, central: bool) -> sp.Expr:
        top, centre = self.values[-1], float(self.moment(1)) if central else 0
        blocks = (slice(start, start + _BLOCK) for start in range(0, len(self.values), _BLOCK))
        total = math.fsum(np.sum(self.counts[i] * ((self.values[i] - centre) / top) ** n) for i in blocks)
        return sp.Float(total / self.counts.sum(), 17) * sp.Float(top, 17) ** n

    @cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self.counts)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        total = self._cumulative[-1]
        points = rng.integers(total, size=size) if self.counts.dtype.kind == "i" else total * rng.random(size)
        return self.values[np.searchsorted(self._cumulative[:-1], points, "right")]

    def transform(self, s: Array) -> tuple[Array, Array]:
        """That of `DistributionEngine.numeric_transform`, for the excess over the least value."""
        lst, tail = np.ones_like(s), np.zeros_like(s)
        top = self.excess[-1]
        near = np.abs(s) * top <= 1
        if top and near.any():
            tail[near] = top * np.polyval(self._taylor, -s[near] * top)
            lst[near] = 1 - s[near] * tail[near]
        far = np.flatnonzero(~near)
        for start in range(0, len(far), 256):
            index = far[start : start + 256]
            lst[index] = self._sum(s[index])
            tail[index] = (1 - lst[index]) / s[index]
        return lst, tail

    @cached_property
    def _taylor(self) -> list[float]:
        term, coefficients = self.shares.copy(), []
        for j in range(1, _ORDER + 2):
            term *= self.excess / (self.excess[-1] * j)
            coefficients.append(float(term.sum()))
        return coefficients[::-1]

    def _sum(self, s: Array) -> Array:
        """Σ share · e^(−s · excess), by the values or on an even grid, whichever is cheaper."""
        cut = min(self.excess[-1], 36 / max(s.real.min(), 1e-300))
        count = int(np.searchsorted(self.excess, cut, "right"))
        step = 1.3 * 2.0 ** math.floor(math.log2(1 / np.abs(s).max()))
        points = int(cut / step) + 2 * _SPREAD + 2
        if count < 30 + points / 200:
            blocks = (slice(i, min(i + 4096, count)) for i in range(0, count, 4096))
            return sum((np.exp(-np.outer(s, self.excess[i])) @ self.shares[i] for i in blocks), np.zeros_like(s))
        # With grid point = row · side + column, the sum is a matrix product.
        side = math.isqrt(points) + 1
        table = self._spread(step, side * side)[: side * side].reshape(side, side)
        rows, columns = (np.vander(np.exp(-s * length), side, increasing=True).T for length in (step * side, step))
        by_column = (table.T @ np.ascontiguousarray(rows).view(float)).view(complex)
        return (by_column * columns).sum(axis=0) * np.exp(s * step * _SPREAD - (s * step) ** 2 * (_VARIANCE / 2))

    def _spread(self, step: float, points: int) -> Array:
        """The sample blurred by a normal law, at even steps. Dividing by that law's transform undoes the blur."""
        if len(self._grids.get(step, ())) < points:
            points = 3 * points // 2  # the next call may need a few more
            count = int(np.searchsorted(self.excess, (points - 0.5) * step))
            position = self.excess[:count] / step
            index = np.rint(position).astype(np.intp)
            offset, term, grid = position - index, self.shares[:count].copy(), np.zeros(points + 2 * _SPREAD)
            for kernel in _kernels():
                grid += np.convolve(np.bincount(index, term, points), kernel)
                term *= offset
            self._grids[step] = grid[:points]
        return self._grids[step]


@cache
def _kernels() -> list[Array]:
    """The Taylor coefficients, in a value's offset from its grid point, of the normal density at the points around."""
    x = np.arange(-_SPREAD, _SPREAD + 1)
    terms = [0 * x, np.exp(-(x**2) / (2 * _VARIANCE)) / math.sqrt(2 * math.pi * _VARIANCE)]
    for j in range(1, _ORDER):
        terms.append((x * terms[-1] - terms[-2]) / (_VARIANCE * j))
    return terms[1:]
