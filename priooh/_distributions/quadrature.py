"""Quadratures: nodes and weights that turn an integral into the sum Σ weight · f(node).

The range of an integral is divided into panels, whose ends are called edges. Each panel gets the nodes of the
Gauss-Legendre rule, which is very accurate if the integrand is smooth within the panel. So a caller puts an edge at
each jump or corner of the integrand, and keeps panels short where the integrand varies fast.
"""

from __future__ import annotations

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

Array: TypeAlias = "np.ndarray[Any, Any]"

NODES_PER_PANEL = 16
PANEL_SPAN = 6  # to follow a function such as e^(−rate · t), a panel is at most PANEL_SPAN / rate long

_WORTH_THINNING = 2000  # nodes

_legendre_rule = cache(leggauss)  # the nodes and weights for the panel from −1 to 1


def gauss(edges: Array, order: int = NODES_PER_PANEL) -> tuple[Array, Array]:
    """Nodes and weights for an integral over the panels between `edges`, with `order` nodes in each panel."""
    unit_nodes, unit_weights = _legendre_rule(order)
    starts = edges[:-1, None]
    half_widths = np.diff(edges)[:, None] / 2
    nodes = starts + half_widths * (unit_nodes + 1)
    weights = half_widths * unit_weights
    return nodes.ravel(), weights.ravel()


def interpolating(place: Array, order: int = NODES_PER_PANEL) -> Array:
    """The matrix that interpolates a function from its values at the `gauss` nodes of one panel.

    Each `place` runs from 0 at the start of the panel to 1 at its end. Row i, multiplied by the values at the nodes,
    gives the polynomial through those values at `place[i]`.
    """
    unit_nodes, _ = _legendre_rule(order)
    basis_at_places = legvander(2 * place - 1, order - 1)
    basis_at_nodes = legvander(unit_nodes, order - 1)
    return basis_at_places @ np.linalg.inv(basis_at_nodes)


def thinned(values: Array, weights: Array, width: float) -> tuple[Array, Array]:
    """A shorter quadrature in place of a long one.

    The nodes are sorted into bins of this `width`. Each bin is replaced by two nodes that have its total weight, its
    mean and its variance.
    """
    if len(values) < _WORTH_THINNING:
        return values, weights
    has_weight = weights > 0
    values = values[has_weight]
    weights = weights[has_weight]

    _, bins = np.unique(np.floor(values / width), return_inverse=True)
    mass = np.bincount(bins, weights)
    mean = np.bincount(bins, weights * values) / mass
    variance = np.bincount(bins, weights * (values - mean[bins]) ** 2) / mass
    deviation = np.sqrt(variance)
    return np.concatenate([mean - deviation, mean + deviation]), np.concatenate([mass, mass]) / 2
