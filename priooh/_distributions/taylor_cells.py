"""Transforms with no closed form, such as the lognormal's and the Weibull's, at many complex points s.

The transform is the integral of e^(−sv) times the density. For complex s that oscillates along the real axis. But
these densities extend to complex v, so the path can be turned into a ray that points towards 1/s. There e^(−sv) stops
oscillating, and the trapezoid rule converges exponentially.

Even so, an integral for each s would be slow. Fixed points and inversions come back to nearly the same points again and
again, so the plane of log s is cut into square cells. The first time that a cell is needed, integrals give the Taylor
series of 1 − V(s) about its centre. After that, any point in it costs one polynomial.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.quadrature import Array

_TERMS = 20  # of each cell's series
_MAX_KEPT_CELLS = 20_000
_CELLS_PER_BLOCK = 128  # integrated at a time, which bounds the memory
# A cell's key is row · _ROW_STRIDE + column. Its row gives log |s| and its column the angle of s. Both may be negative.
_ROW_STRIDE = 1 << 20
_ABOVE_ALL_KEYS = 1 << 62


class RayEngine(NumericalEngine):
    """An engine whose numeric transform is an integral along a ray. A subclass writes `max_turn` and `ray_nodes`."""

    UNPICKLABLE = (*NumericalEngine.UNPICKLABLE, "_cells")

    def max_turn(self) -> float:
        """The largest angle by which the ray may leave the real axis, with the density still well behaved along it."""
        raise NotImplementedError

    def ray_nodes(self, turn: Array) -> tuple[Array, Array]:
        """For a column of angles, a row each of values of V and of their weights, on the ray at minus that angle."""
        raise NotImplementedError

    @cached_property
    def _cells(self) -> TaylorCells:
        return TaylorCells(self.ray_nodes, self.max_turn())

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        complement = self._cells.one_minus_transform(s)
        return 1 - complement, complement / s


class TaylorCells:
    """The Taylor series of 1 − V(s) for the cells that have been needed. The arguments are those of `RayEngine`."""

    def __init__(self, ray_nodes: Callable[[Array], tuple[Array, Array]], max_turn: float) -> None:
        self._ray_nodes = ray_nodes
        self._max_turn = max_turn
        self._side = 0.28 * math.sin(max_turn)  # of a cell, in the plane of log s
        self._forget_all()

    def _forget_all(self) -> None:
        self._keys: Array = np.empty(0, np.int64)  # in increasing order
        # Each key has a column here: its cell's centre, and then its coefficients from the highest power down.
        self._table: Array = np.empty((1 + _TERMS, 0), complex)

    def one_minus_transform(self, s: Array) -> Array:
        """1 − V(s), which keeps its digits near s = 0."""
        columns = self._columns_for(self._keys_at(s))
        centre, total, *lower_coefficients = self._table[:, columns]
        offset = s / centre - 1
        for coefficient in lower_coefficients:  # Horner's rule
            total = total * offset + coefficient
        return total

    def _keys_at(self, s: Array) -> Array:
        position = np.log(s) / self._side
        row = np.rint(position.real).astype(np.int64)
        column = np.rint(position.imag).astype(np.int64)
        return row * _ROW_STRIDE + column

    def _centres_of(self, keys: Array) -> Array:
        row, raised_column = np.divmod(keys + _ROW_STRIDE // 2, _ROW_STRIDE)
        column = raised_column - _ROW_STRIDE // 2
        return np.exp(self._side * (row + 1j * column))

    def _columns_for(self, keys: Array) -> Array:
        """The table's column for each key. Cells that are missing are added first."""
        columns = np.searchsorted(self._keys, keys)
        found_keys = np.append(self._keys, _ABOVE_ALL_KEYS)[columns]
        missing = keys[found_keys != keys]
        if not len(missing):
            return columns
        if len(self._keys) >= _MAX_KEPT_CELLS:
            self._forget_all()
            missing = keys
        self._add_cells(np.unique(missing))
        return np.searchsorted(self._keys, keys)

    def _add_cells(self, new_keys: Array) -> None:
        starts = range(0, len(new_keys), _CELLS_PER_BLOCK)
        new_columns = [self._table_for(new_keys[start : start + _CELLS_PER_BLOCK]) for start in starts]
        keys = np.append(self._keys, new_keys)
        order = np.argsort(keys)
        self._table = np.hstack([self._table, *new_columns])[:, order]
        self._keys = keys[order]

    def _table_for(self, keys: Array) -> Array:
        """The table's columns for new cells.

        With s = centre · (1 + offset) and z = centre · V, we have 1 − V(s) = E[1 − e^(−z) e^(−z · offset)]. So the
        constant term is E[1 − e^(−z)], and the coefficient of offset^n is −E[e^(−z) (−z)^n] / n!.
        """
        centres = self._centres_of(keys)
        turn = np.clip(np.angle(centres[:, None]), -self._max_turn, self._max_turn)
        values, weights = self._ray_nodes(turn)
        z = centres[:, None] * values
        coefficients = [-(weights * np.expm1(-z)).sum(axis=1)]
        terms = -weights * np.exp(-z)
        for n in range(1, _TERMS):
            terms *= z
            coefficients.append(terms.sum(axis=1) * ((-1) ** n / math.factorial(n)))
        return np.array([centres, *reversed(coefficients)])
