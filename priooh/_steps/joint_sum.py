"""Numbers for the joint transform E[z^M h(L)] of a size in steps, on complex arrays. joint.py explains z and h.

A quadrature over the size has many nodes in each of many steps, and percentiles need the transform at many points. So
the nodes are first gathered into a table of probabilities, with a row for each value of M and a column for each value
of L. All rows share the same few columns, because h is smooth and can be interpolated from those. The transform is
then a matrix product: the powers z^M, times the table, times the values h(L).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from priooh._distributions.arrays import Points, in_domain
from priooh._distributions.complex_functions import exp_tail, minus_log
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import NODES_PER_PANEL, PANEL_SPAN, Array, gauss, interpolating
from priooh._steps.sums import NEGLIGIBLE_EXPONENT, atoms_in_steps, nodes_in_steps, rounded_up

_POINTS_PER_BLOCK = 256  # to bound the memory, since each point needs a row of powers and a row of values of h
_NEAR_ONE = 0.01  # a transform this close to 1 gets its distance from 1 by a sum of its own
_NEGLIGIBLE_IN_H = 40  # e^(−xL) is negligible where the real part of xL exceeds this, for each point of h
_NEGLIGIBLE_LOG_WEIGHT = -45
_MOST_PANELS = 1e5


class StepTable(NamedTuple):
    """The joint distribution of M and L: `probabilities[i, j]` belongs to `counts[i]` and `lasts[j]`."""

    counts: Array
    lasts: Array
    probabilities: Array


@lru_cache(maxsize=64)
def joint_transform_on_arrays(size: DistributionEngine, q: float) -> Callable[..., tuple[Array, Array]]:
    """The function that gives E[z^M h(L)] and that value minus 1, from z − 1, z and the points of h.

    Equal sizes and steps get the same function, so that equal calls can be recognised.
    """

    def transform(z_minus_one: Points, z: Points, *h_points: Points) -> tuple[Array, Array]:
        # There is a row for each argument, and a column for each place at which the transform is wanted.
        arguments = np.array(np.broadcast_arrays(minus_log(z, z_minus_one), *h_points))
        valid_arguments = np.array([in_domain(row) for row in arguments])
        block_starts = range(_POINTS_PER_BLOCK, arguments.shape[1], _POINTS_PER_BLOCK)
        blocks = np.split(valid_arguments, block_starts, axis=1)
        results = np.hstack([_value_and_change(size, q, *block) for block in blocks])
        value, change = results + 0 * arguments.sum(axis=0)  # this is nan where an argument is not finite
        return value, change

    return transform


def _value_and_change(size: DistributionEngine, q: float, per_step: Array, *h_points: Array) -> Array:
    """Two rows: the transform, and the transform minus 1. Here z = e^(−per_step)."""
    table = _table_for_points(size, q, per_step, *h_points)
    exponents = np.outer(per_step, table.counts)
    by_last = np.exp(-exponents) @ table.probabilities  # the mean of z^M within each column
    h = _ValuesOfH(table.lasts, *h_points)
    value = (by_last * h.values()).sum(axis=1)

    # Near 1 the subtraction cancels. There we sum z^M h − 1 = (z^M − 1) + z^M (h − 1), whose terms are small.
    change = value - 1
    near_one = np.flatnonzero(np.abs(change) < _NEAR_ONE)
    if len(near_one):
        from_steps = np.expm1(-exponents[near_one]) @ table.probabilities.sum(axis=1)
        from_last_piece = (by_last[near_one] * h.minus_one(near_one)).sum(axis=1)
        change[near_one] = from_steps + from_last_piece
    return np.array([value, change])


class _ValuesOfH:
    """h(L), with a row for each place at which the transform is wanted and a column for each last piece L.

    A run of the last piece is finished, with probability e^(−xL), if nothing arrives during it. If it starts again at
    each preemption, runs repeat until one is finished or is marked, and h is the probability of the first.
    """

    def __init__(self, lasts: Array, *h_points: Array) -> None:
        self._exponents = np.outer(h_points[-1], lasts)
        self._finished = np.exp(-self._exponents)
        self._marked: Array | None = None
        if len(h_points) == 2:
            u, _ = h_points
            self._marked = np.outer(u, lasts) * exp_tail(self._exponents)  # (u / x) (1 − e^(−xL))

    def values(self) -> Array:
        if self._marked is None:
            return self._finished
        return self._finished / (self._finished + self._marked)

    def minus_one(self, rows: Array) -> Array:
        """h − 1 in these rows, to full relative accuracy."""
        if self._marked is None:
            return np.expm1(-self._exponents[rows])
        return -self._marked[rows] / (self._finished[rows] + self._marked[rows])


def _table_for_points(size: DistributionEngine, q: float, per_step: Array, *h_points: Array) -> StepTable:
    """A table that is fine enough for these points, and that reaches as far as their terms matter."""
    x = h_points[-1]
    rate_in_last_piece = len(h_points) * np.abs(x).max()
    rate_in_steps = np.abs(per_step).max() / q
    rate = rounded_up(max(rate_in_last_piece, rate_in_steps))

    # A term is negligible only beside that of the least size, which may itself be tiny.
    least_count, least_last = atoms_in_steps(np.array(size.least_value()), q)
    further_steps = math.ceil(rounded_up(NEGLIGIBLE_EXPONENT / per_step.real.min()))
    further_length = rounded_up(_NEGLIGIBLE_IN_H * len(h_points) / x.real.min())
    most_steps = float(least_count) + further_steps
    longest_last = min(q, float(least_last) + further_length)
    return _table(size, q, rate, most_steps, longest_last)


@lru_cache(maxsize=32)
def _table(size: DistributionEngine, q: float, rate: float, most_steps: float, longest_last: float) -> StepTable:
    """The table for integrands that vary at this `rate`, and vanish beyond `most_steps` and `longest_last`."""
    reach = (most_steps - 1) * q + 2 * longest_last
    nodes = nodes_in_steps(size, q, rate, reach)
    # A node with many steps adds that many times its weight to the mean, so it is kept longer.
    matters = nodes.log_weights + np.log1p(nodes.counts) > _NEGLIGIBLE_LOG_WEIGHT
    weights = np.exp(nodes.log_weights[matters])
    # Where the integrand has vanished, the nodes can share one row or one column.
    node_counts = np.minimum(nodes.counts[matters], most_steps + 1)
    node_lasts = np.minimum(nodes.lasts[matters], longest_last)

    counts, rows = np.unique(node_counts, return_inverse=True)
    lasts, columns, shares = _columns(node_lasts, weights, rate)
    cells = rows[:, None] * len(lasts) + columns
    totals = np.bincount(cells.ravel(), shares.ravel(), minlength=len(counts) * len(lasts))
    probabilities = totals.reshape(len(counts), -1) / totals.sum()
    return StepTable(counts, lasts, probabilities + 0j)  # complex once, and not anew for each product


class _Columns(NamedTuple):
    """The columns of a table, and how the weight of each node is shared among them."""

    lasts: Array  # the value of L in each column
    of_node: Array  # a row for each node, with the columns that it adds to
    shares: Array  # a row for each node, with what it adds to each of those


def _columns(node_lasts: Array, weights: Array, rate: float) -> _Columns:
    """A column for each distinct value of L if those are few, and else one for each Gauss node of some panels."""
    distinct, column_of_node = np.unique(node_lasts, return_inverse=True)
    longest = distinct[-1]
    panels = max(1, math.ceil(min(rate * longest / PANEL_SPAN, _MOST_PANELS)))
    if len(distinct) <= NODES_PER_PANEL * panels:
        return _Columns(distinct, column_of_node[:, None], weights[:, None])

    # Interpolation makes h(L) a weighted sum of h at the Gauss nodes of its panel. Those get the same shares here.
    lasts, _ = gauss(np.linspace(0, longest, panels + 1))
    place = node_lasts / longest * panels
    panel = np.minimum(place.astype(np.intp), panels - 1)
    columns = NODES_PER_PANEL * panel[:, None] + np.arange(NODES_PER_PANEL)
    shares = weights[:, None] * interpolating(place - panel)
    return _Columns(lasts, columns, shares)
