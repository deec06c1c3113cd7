"""Nodes and weights for integrals."""

from __future__ import annotations

from functools import cache
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, Any]"
_legendre = cache(np.polynomial.legendre.leggauss)


def thinned(values: Array, weights: Array, width: float) -> tuple[Array, Array]:
    """A long quadrature with two nodes for each bin of this width, which keep its mass, mean and variance."""
    if len(values) < 2000:
        return values, weights
    values, weights = values[weights > 0], weights[weights > 0]
    index = np.unique(np.floor(values / width), return_inverse=True)[1]
    mass = np.bincount(index, weights)
    mean = np.bincount(index, weights * values) / mass
    spread = np.sqrt(np.bincount(index, weights * (values - mean[index]) ** 2) / mass)
    return np.concatenate([mean - spread, mean + spread]), np.concatenate([mass, mass]) / 2


def gauss(edges: Array, order: int = 16) -> tuple[Array, Array]:
    """Nodes and weights for an integral over the panels between `edges`."""
    x, w = _legendre(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (x + 1)).ravel(), (half * w).ravel()


def interpolating(place: Array, order: int = 16) -> Array:
    """For each place from 0 to 1 in a panel, the weight of each of its `gauss` nodes in the polynomial through them."""
    vander = np.polynomial.legendre.legvander
    return vander(2 * place - 1, order - 1) @ np.linalg.inv(vander(_legendre(order)[0], order - 1))
