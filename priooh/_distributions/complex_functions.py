"""Functions on complex arrays that keep their digits near 0, where the plain forms cancel.

For example, (1 − e^(−z)) / z as it is written has five right digits at z = 1e-12, and none at 1e-17.
"""

from __future__ import annotations

from functools import cache
from math import factorial

import numpy as np

from priooh._distributions.quadrature import Array

# Enough terms of the series of `exp_tail` for float accuracy, while |z| is below 1 and below 0.1.
_TERMS_BELOW_ONE = 19
_TERMS_BELOW_A_TENTH = 10
_MINUS_LOG_OF_ZERO = 745  # e^(−745) is the least positive float


def exp_tail(z: Array, order: int = 1) -> Array:
    """Σ (−z)^j / (j + order)!, which is the series of e^(−z) less its first `order` terms, over (−z)^order.

    For order 1 it is (1 − e^(−z)) / z.
    """
    if order == 1:
        nonzero = np.where(z == 0, 1, z)
        return np.where(z == 0, 1, -np.expm1(-nonzero) / nonzero)
    is_small = np.abs(z) < 1
    by_series = np.polyval(_exp_tail_coefficients(order, _TERMS_BELOW_ONE), -np.where(is_small, z, 0))
    by_recurrence = (1 / factorial(order - 1) - exp_tail(z, order - 1)) / np.where(is_small, 1, z)
    return np.where(is_small, by_series, by_recurrence)


@cache
def _exp_tail_coefficients(order: int, count: int) -> list[float]:
    """The first coefficients of `exp_tail` as a series in −z, from the highest power down."""
    return [1 / factorial(j + order) for j in reversed(range(count))]


def log1p(z: Array) -> Array:
    """log(1 + z). NumPy's own loses digits for complex z near 0."""
    log_modulus = np.log1p(z.real * (2 + z.real) + z.imag**2) / 2
    angle = np.arctan2(z.imag, 1 + z.real)
    return np.where(z.real > -0.5, log_modulus + 1j * angle, np.log(1 + z))


def minus_log(z: Array | complex, change: Array | complex) -> Array:
    """−log z, which is the s at which a count's transform equals its pgf at z.

    `change` is z − 1. It is used near z = 1, where it has more right digits than z.
    """
    z, change = np.broadcast_arrays(np.atleast_1d(z) + 0j, change + 0j)
    log_z = np.where(np.abs(change) < 0.5, log1p(change), np.log(z))
    return np.where(z == 0, _MINUS_LOG_OF_ZERO, -log_z)


def delayed(s: Array, delay: float, lst: Array | float, tail: Array | float) -> tuple[Array, Array]:
    """The transform and the tail transform of delay + V, from those of V.

    They keep their relative accuracy where e^(−s · delay) is tiny.
    """
    if not delay:
        return lst + 0 * s, tail + 0 * s  # adding 0 · s turns a number into an array
    z = s * delay
    delay_lst = np.exp(-z)
    delay_tail = (1 - delay_lst) / s
    small = np.flatnonzero(np.abs(z) < 0.1)
    if len(small):  # a series is cheaper than a complex expm1
        delay_tail[small] = delay * np.polyval(_exp_tail_coefficients(1, _TERMS_BELOW_A_TENTH), -z[small])
    return delay_lst * lst, delay_tail + delay_lst * tail
