"""The transform of a Pareto distribution at complex points.

Write V = minimum · (1 + Y). Then Y has the tail (1 + y)^(−shape) and the density shape · (1 + y)^(−shape − 1). So its
transform and its tail transform are both of the form

    I(z, a) = ∫ e^(−zy) (1 + y)^(−a) dy over y > 0.

This is e^z times the generalized exponential integral E_a(z), which SciPy has only for real z and whole a.
"""

from __future__ import annotations

import numpy as np

from priooh._distributions.complex_functions import delayed
from priooh._distributions.quadrature import Array

_POINTS_PER_BLOCK = 512  # the point of a block that is nearest to 0 decides the method and the work for all of it
_STEP = 0.1  # of the trapezoid rule


def pareto_transform(s: Array, shape: float, minimum: float) -> tuple[Array, Array]:
    """The transform V(s) and the tail transform (1 − V(s)) / s."""
    z = s * minimum
    lst = shape * _integral(z, shape + 1)
    tail = minimum * _integral(z, shape)
    return delayed(s, minimum, lst, tail)


def _integral(z: Array, a: float) -> Array:
    """I(z, a), by whichever method suits each block of points."""
    results = []
    for start in range(0, len(z), _POINTS_PER_BLOCK):
        block = z[start : start + _POINTS_PER_BLOCK]
        if np.abs(block).min() > 1:
            results.append(_by_continued_fraction(block, a))
        else:
            results.append(_along_ray(block, a))
    return np.concatenate(results)


def _by_continued_fraction(z: Array, a: float) -> Array:
    """I(z, a) by the continued fraction of the exponential integral, which is far cheaper for large z."""
    depth = 12 + int(200 / np.abs(z).min())
    rest = np.zeros_like(z)
    for n in range(depth, 0, -1):
        rest = n * (a + n - 1) / (z + a + 2 * n - rest)
    return 1 / (z + a - rest)


def _along_ray(points: Array, a: float) -> Array:
    """I(z, a) by the trapezoid rule, along a ray that is turned half way towards 1/z so that e^(−zy) dies out soon.

    The distance along the ray is in proportion to exp(t − e^(−t)), so even steps in t reach 0 in very few nodes.
    """
    z = points[:, None]
    modulus = np.maximum(np.abs(z), 1e-200)
    last_t = np.log(60 * (1 + a / modulus.min())) + 0.5
    t = np.arange(-3.7, last_t, _STEP)
    direction = np.exp(-0.5j * np.angle(z))
    y = np.exp(t - np.exp(-t)) * (direction / (a + modulus))
    weights = _STEP * (1 + np.exp(-t)) * y  # the step times dy/dt
    integrand = np.exp(-z * y - a * np.log(1 + y))
    return (weights * integrand).sum(axis=1)
