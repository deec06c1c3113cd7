"""The Pareto transform."""

from __future__ import annotations

import numpy as np

from priooh._distributions.complex_functions import delayed
from priooh._distributions.quadrature import Array


def _ray(z: Array, a: float) -> Array:
    """∫ e^(−zy) (1 + y)^(−a) dy over y > 0, on nodes that thin out doubly exponentially towards 0."""
    size = np.maximum(np.abs(z), 1e-200)
    t = np.arange(-3.7, np.log(60 * (1 + a / size.min())) + 0.5, 0.1)
    y = np.exp(t - np.exp(-t)) * (np.exp(-0.5j * np.angle(z)) / (a + size))
    return (0.1 * (1 + np.exp(-t)) * y * np.exp(-z * y - a * np.log(1 + y))).sum(axis=1)


def _fraction(z: Array, a: float) -> Array:
    """The same integral by its continued fraction, which is far cheaper for large z."""
    value = np.zeros_like(z)
    for n in range(12 + int(200 / np.abs(z).min()), 0, -1):
        value = n * (a + n - 1) / (z + a + 2 * n - value)
    return 1 / (z + a - value)


def _pareto(s: Array, shape: float, minimum: float) -> tuple[Array, Array]:
    def integrals(z: Array) -> Array:
        both = [_fraction(z, a) if np.abs(z).min() > 1 else _ray(z[:, None], a) for a in (shape + 1, shape)]
        return np.array(both)

    density, survival = np.hstack([integrals(s[i : i + 512] * minimum) for i in range(0, len(s), 512)])
    return delayed(s, minimum, shape * density, minimum * survival)
