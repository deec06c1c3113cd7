"""Functions on complex arrays that keep their digits near 0, where the plain forms cancel."""

from __future__ import annotations

from math import factorial
from typing import Any

import numpy as np

from priooh._distributions.quadrature import Array

_EXP_TAIL = [1 / factorial(j + 1) for j in range(9, -1, -1)]


def exp_tail(z: Array, order: int = 1) -> Array:
    """Σ (−z)^j / (j + order)!, which for order 1 is (1 − e^(−z)) / z."""
    if order == 1:
        safe = np.where(z == 0, 1, z)
        return np.where(z == 0, 1, -np.expm1(-safe) / safe)
    small = np.abs(z) < 1
    series = np.polyval([1 / factorial(j + order) for j in range(18, -1, -1)], -np.where(small, z, 0))
    return np.where(small, series, (1 / factorial(order - 1) - exp_tail(z, order - 1)) / np.where(small, 1, z))


def log1p(z: Array) -> Array:
    """NumPy's loses digits for complex z near 0."""
    near = np.log1p(z.real * (2 + z.real) + z.imag**2) / 2 + 1j * np.arctan2(z.imag, 1 + z.real)
    return np.where(z.real > -0.5, near, np.log(1 + z))


def minus_log(z: Any, change: Any) -> Array:
    """−log z, at which a count's transform is its pgf. Near 1 it comes from `change`, which is z − 1."""
    z, change = np.broadcast_arrays(np.atleast_1d(z) + 0j, change + 0j)
    return np.where(z == 0, 745, -np.where(np.abs(change) < 0.5, log1p(change), np.log(z)))


def delayed(s: Array, delay: float, lst: Array | float, tail: Array | float) -> tuple[Array, Array]:
    """`_transform` of delay + V from that of V. It keeps its relative accuracy where e^(−s·delay) is tiny."""
    if not delay:
        return lst + 0 * s, tail + 0 * s
    z = s * delay
    shift = np.exp(-z)
    rise = (1 - shift) / s
    if len(small := np.flatnonzero(np.abs(z) < 0.1)):  # a series is cheaper than a complex expm1
        rise[small] = delay * np.polyval(_EXP_TAIL, -z[small])
    return shift * lst, rise + shift * tail
