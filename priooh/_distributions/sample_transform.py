"""The transform Σ probability · e^(−s · value) of a large sample, at many complex points s.

A percentile needs thousands of points and a sample may have millions of values, so the plain sum is often too slow.
Each point is done in one of three ways:

- Near s = 0, by the Taylor series, whose coefficients are the sample's moments.
- By the plain sum, if only few values are small enough to matter.
- On an even grid, as in a nonuniform fast Fourier transform. Each value is blurred into a narrow normal density. That
  is smooth, so its heights at the grid points give its transform to float accuracy. Blurring multiplies the transform
  by that of the normal distribution, so a division undoes it. The work then depends on the grid, not on the sample.
"""

from __future__ import annotations

import math
from functools import cache, cached_property

import numpy as np

from priooh._distributions.quadrature import Array

_TAYLOR_ORDER = 17  # 1/17! is at the level of rounding
_NEGLIGIBLE_EXPONENT = 36  # e^(−36) is at the level of rounding
_BLUR_VARIANCE = 2.9  # in grid steps squared
_BLUR_REACH = 19  # grid steps to each side of a value
# So many points s, and so many values of a plain sum, are done at a time. This bounds the memory.
_POINTS_PER_BLOCK = 256
_VALUES_PER_BLOCK = 4096


class SampleTransform:
    """The transform of `values`, which increase from 0, with their `probabilities`."""

    def __init__(self, values: Array, probabilities: Array) -> None:
        self._values = values
        self._probabilities = probabilities
        self._largest = values[-1]
        self._grids: dict[float, Array] = {}  # the blurred sample, for each step that has been used

    def at(self, s: Array) -> tuple[Array, Array]:
        """The transform V(s) and the tail transform (1 − V(s)) / s."""
        lst = np.ones_like(s)
        tail = np.zeros_like(s)
        near_zero = np.abs(s) * self._largest <= 1
        if self._largest and near_zero.any():
            tail[near_zero] = self._largest * np.polyval(self._tail_coefficients, -s[near_zero] * self._largest)
            lst[near_zero] = 1 - s[near_zero] * tail[near_zero]
        others = np.flatnonzero(~near_zero)
        for start in range(0, len(others), _POINTS_PER_BLOCK):
            block = others[start : start + _POINTS_PER_BLOCK]
            lst[block] = self._cheaper_sum(s[block])
            tail[block] = (1 - lst[block]) / s[block]
        return lst, tail

    @cached_property
    def _tail_coefficients(self) -> list[float]:
        """E[(V / largest)^j] / j!, from the highest j down to 1. They make up the series of the tail transform."""
        terms = self._probabilities.copy()
        coefficients = []
        for j in range(1, _TAYLOR_ORDER + 2):
            terms *= self._values / (self._largest * j)
            coefficients.append(float(terms.sum()))
        return coefficients[::-1]

    def _cheaper_sum(self, s: Array) -> Array:
        """V(s) by the plain sum or on a grid, whichever is less work."""
        slowest_decay = max(s.real.min(), 1e-300)
        cutoff = min(self._largest, _NEGLIGIBLE_EXPONENT / slowest_decay)  # larger values add nothing
        value_count = int(np.searchsorted(self._values, cutoff, "right"))
        # The step is about 1 / |s|. Rounding it by powers of 2 lets later calls use the same grid.
        step = 1.3 * 2.0 ** math.floor(math.log2(1 / np.abs(s).max()))
        grid_length = int(cutoff / step) + 2 * _BLUR_REACH + 2
        grid_cost = 30 + grid_length / 200  # counted in values of the plain sum
        if value_count < grid_cost:
            return self._plain_sum(s, value_count)
        return self._grid_sum(s, step, grid_length)

    def _plain_sum(self, s: Array, value_count: int) -> Array:
        total = np.zeros_like(s)
        for start in range(0, value_count, _VALUES_PER_BLOCK):
            block = slice(start, min(start + _VALUES_PER_BLOCK, value_count))
            total += np.exp(-np.outer(s, self._values[block])) @ self._probabilities[block]
        return total

    def _grid_sum(self, s: Array, step: float, grid_length: int) -> Array:
        """V(s) from the blurred sample.

        The grid is laid out as a square, with index = row · side + column. Then e^(−s · step · index) is a factor for
        the row times a factor for the column, and the sum over rows is one matrix product.
        """
        side = math.isqrt(grid_length) + 1
        square = self._blurred(step, side * side).reshape(side, side)
        row_factors = _powers(np.exp(-s * (step * side)), side)
        column_factors = _powers(np.exp(-s * step), side)
        # The square is real, so the real and imaginary parts go through one product of real matrices.
        column_sums = (square.T @ np.ascontiguousarray(row_factors).view(float)).view(complex)
        blurred_lst = (column_sums * column_factors).sum(axis=0)
        # Undo the grid's start below 0, and the blur.
        return blurred_lst * np.exp(s * step * _BLUR_REACH - (s * step) ** 2 * (_BLUR_VARIANCE / 2))

    def _blurred(self, step: float, length: int) -> Array:
        """The blurred sample at `length` grid points, of which the first lies `_BLUR_REACH` steps below 0."""
        if len(self._grids.get(step, ())) < length:
            self._grids[step] = self._blur(step, 3 * length // 2)  # the next call may need a few more
        return self._grids[step][:length]

    def _blur(self, step: float, length: int) -> Array:
        """Each power of the values' offsets from their nearest grid points costs one convolution."""
        value_count = int(np.searchsorted(self._values, (length - 0.5) * step))
        positions = self._values[:value_count] / step
        nearest = np.rint(positions).astype(np.intp)
        offsets = positions - nearest
        terms = self._probabilities[:value_count].copy()  # probability · offset^j, for j = 0, 1, ...
        grid = np.zeros(length + 2 * _BLUR_REACH)
        for coefficients in _blur_coefficients():
            grid += np.convolve(np.bincount(nearest, terms, length), coefficients)
            terms *= offsets
        return grid[:length]


def _powers(bases: Array, count: int) -> Array:
    """A matrix whose row i holds the bases to the power i."""
    return np.vander(bases, count, increasing=True).T


@cache
def _blur_coefficients() -> list[Array]:
    """The Taylor series of a value's blur, in its offset from the nearest grid point.

    Entry j holds the coefficient of offset^j for each of the grid points around. The recurrence is that of the Hermite
    polynomials, which give the derivatives of the normal density.
    """
    x = np.arange(-_BLUR_REACH, _BLUR_REACH + 1)
    previous = np.zeros(len(x))
    current = np.exp(-(x**2) / (2 * _BLUR_VARIANCE)) / math.sqrt(2 * math.pi * _BLUR_VARIANCE)
    coefficients = [current]
    for j in range(1, _TAYLOR_ORDER):
        previous, current = current, (x * current - previous) / (_BLUR_VARIANCE * j)
        coefficients.append(current)
    return coefficients
