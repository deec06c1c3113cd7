"""Transforms from Taylor series on a grid."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.quadrature import Array

_TERMS = 20

_CELLS = 20_000  # that are kept


class _Cells:
    """1 − V(s) from Taylor series about a grid in log s, which are worked out as they are needed.

    Fixed points and inversions come back to the same cells again and again. ray(s) gives nodes and weights for a
    column of s, turned by up to the angle `most`.
    """

    def __init__(self, ray: Callable[[Array], tuple[Array, Array]], most: float) -> None:
        self._ray, self._side = ray, 0.28 * math.sin(most)
        self._keys, self._series = np.empty(0, np.int64), np.empty((_TERMS + 1, 0), complex)

    def _worked_out(self, keys: Array) -> Array:
        """For each cell its centre, and then its coefficients from the highest down."""
        row, column = np.divmod(keys + (1 << 19), 1 << 20)
        centre = np.exp(self._side * (row + 1j * (column - (1 << 19))))
        v, weights = np.broadcast_arrays(*self._ray(centre[:, None]))
        z = centre[:, None] * v
        term, series = -weights * np.exp(-z), [-(weights * np.expm1(-z)).sum(axis=1)]
        for n in range(1, _TERMS):
            term *= z
            series.append(term.sum(axis=1) * ((-1) ** n / math.factorial(n)))
        return np.array([centre, *series[::-1]])

    def transform(self, s: Array) -> tuple[Array, Array]:
        """As `DistributionEngine.numeric_transform`."""
        place = np.log(s) / self._side
        keys = (np.rint(place.real).astype(np.int64) << 20) + np.rint(place.imag).astype(np.int64)
        index = np.searchsorted(self._keys, keys)
        if len(missing := keys[np.append(self._keys, 1 << 62)[index] != keys]):
            new = np.unique(missing if len(self._keys) < _CELLS else keys)
            kept = len(self._keys) if len(self._keys) < _CELLS else 0
            series = [self._worked_out(part) for part in np.split(new, range(128, len(new), 128))]
            order = np.argsort(known := np.append(self._keys[:kept], new))
            self._keys, self._series = known[order], np.hstack([self._series[:, :kept], *series])[:, order]
            index = np.searchsorted(self._keys, keys)
        centre, rest, *lower = self._series[:, index]
        offset = s / centre - 1
        for coefficient in lower:
            rest = rest * offset + coefficient
        return 1 - rest, rest / s


class _OnRays(NumericalEngine):
    _cells: Any

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        return self._cells.transform(s)


def _turn(s: Array, most: float) -> Array:
    return np.clip(np.angle(s), -most, most)
