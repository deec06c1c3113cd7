"""Probability densities, in a form that can be integrated up to any given time.

Most of the analysis needs only a distribution's transform. But to cut a size at a quantum or at a minimum run, we
must integrate over the sizes on each side of the cut. For that, a distribution is described by its atoms (the values
that have positive probability) and a list of `Density` objects.

A `Density` holds its function and the edges of panels within which that function is smooth; see quadrature.py. The
functions below build one from SciPy, from a sum of two times, from a remainder after whole steps, or from a transform.
"""

from __future__ import annotations

from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np

from priooh._distributions.quadrature import NODES_PER_PANEL, PANEL_SPAN, Array, gauss, interpolating

_MOST_EXTRA_PANELS = 100_000  # that are added to follow a function which varies fast
_NEGLIGIBLE_LOG_RATIO = 40  # a panel that gives e^(−40) of what the largest one does is lost in rounding
_TINY = 1e-300  # it stands for 0 where a logarithm is taken


class Density(NamedTuple):
    """A continuous part of a distribution: with probability `weight`, the time is `shift` + V.

    `log_pdf` is the logarithm of the density of V. That density is smooth between neighbouring `edges`, and
    negligible before the first edge and after the last.
    """

    log_pdf: Callable[[Array], Array]
    edges: Array
    weight: float = 1.0
    shift: float = 0.0

    @property
    def midpoints(self) -> Array:
        """The middle of each panel."""
        return (self.edges[1:] + self.edges[:-1]) / 2

    def bulk_end(self) -> float:
        """The edge beyond which nothing adds to any moment up to the fourth."""
        with np.errstate(all="ignore"):
            # The logarithm of roughly what each panel adds to the fourth moment: height · width · V^4.
            log_parts = np.nan_to_num(self.log_pdf(self.midpoints), nan=-np.inf)
            log_parts += np.log(np.diff(self.edges)) + 4 * np.log(self.edges[1:])
        panels_that_matter = np.flatnonzero(log_parts > log_parts.max() - _NEGLIGIBLE_LOG_RATIO)
        return float(self.edges[panels_that_matter[-1] + 1])

    def share_beyond_edges(self, order: int, growth: float) -> float:
        """Roughly, the share of E[V^order e^(growth · V)] that lies beyond the last edge.

        It compares the integrand just beyond that edge with the integrand's peak, both per unit of log V.
        """
        just_beyond = self.edges[-1] * 1.001
        t = np.append(self.midpoints, just_beyond)
        with np.errstate(all="ignore"):
            log_integrand = self.log_pdf(t) + (order + 1) * np.log(t) + growth * t
            log_integrand = np.nan_to_num(log_integrand, nan=-np.inf)
        return float(np.exp(log_integrand[-1] - log_integrand.max()))

    def nodes(
        self, cuts: Array, rate: float = 0.0, reach: float = 0.0, order: int = NODES_PER_PANEL
    ) -> tuple[Array, Array]:
        """A quadrature: values of V, and the logarithms of their weights. Each panel has `order` nodes.

        No panel spans one of the `cuts`, so the integrand may jump there. Up to the time `reach`, the panels are
        short enough to follow an integrand such as e^(−rate · V). `cuts` and `reach` include the shift.
        """
        added = np.append(cuts - self.shift, self._even_edges(rate, reach))
        is_inside = (added > self.edges[0]) & (added < self.edges[-1])
        values, widths = gauss(np.union1d(self.edges, added[is_inside]), order)
        with np.errstate(all="ignore"):
            log_weights = np.log(self.weight * widths) + self.log_pdf(values)
            return values, np.nan_to_num(log_weights, nan=-np.inf)

    def _even_edges(self, rate: float, reach: float) -> Array:
        """Evenly spaced edges for an integrand that varies at this `rate`, up to the time `reach`."""
        if rate == 0:
            return np.empty(0)
        start = self.edges[0]
        end = min(reach - self.shift, self.edges[-1])
        count = int(min(max(end - start, 0) * rate / PANEL_SPAN, _MOST_EXTRA_PANELS))
        return start + np.arange(1, count + 1) * PANEL_SPAN / rate


_EDGE_RATIO = 2.5  # the most that a panel's end may be times its start, so that powers of V are smooth within it
_EDGE_RANGE = (1e-290, 1e290)


def graded(edges: Array) -> Array:
    """The finite ones of these edges in order, with more between them so that no edge is many times the one before."""
    finite = edges[np.isfinite(edges)]
    edges = np.unique(np.clip(finite, *_EDGE_RANGE))
    log_ladder = np.arange(np.log(edges[0]), np.log(edges[-1]), np.log(_EDGE_RATIO))
    return np.union1d(edges, np.exp(log_ladder)[1:])


# From SciPy. The edges are the quantiles at these probabilities.

_LOWER_TAIL = 10.0 ** -np.array([16, 12, 9, 6, 4, 3, 2])
_BODY = np.linspace(0.05, 0.95, 10)
_UPPER_TAIL = 10.0 ** -np.append(np.arange(2, 20, 3.0), np.arange(20, 300, 7.0))  # the probability above the edge
_NEGLIGIBLE_PROBABILITY = 1e-14


def from_scipy(name: str, *shapes: float, corners: tuple[float, ...] = (), **loc_and_scale: float) -> list[Density]:
    """The density of the distribution that has this `name` in scipy.stats.

    A density that is made of straight lines needs no edges at its quantiles. Give the `corners` at which they meet.
    """
    import scipy.stats

    frozen = getattr(scipy.stats, name)(*shapes, **loc_and_scale)
    with np.errstate(all="ignore"):
        if corners:
            quantiles = [frozen.ppf(_LOWER_TAIL[:1])]
        else:
            quantiles = [frozen.ppf(_LOWER_TAIL), frozen.ppf(_BODY), frozen.isf(_UPPER_TAIL)]
    breaks = np.array([*corners, *frozen.support()])
    edges = graded(np.concatenate([*quantiles, breaks[breaks > 0]]))

    parts = [Density(frozen.logpdf, edges)]
    # A density that is very steep at 0 has probability below the least edge that floats allow.
    probability_below = float(frozen.cdf(edges[0]))
    if probability_below > _NEGLIGIBLE_PROBABILITY:
        parts.append(_lump(edges[0], probability_below))
    return parts


def _lump(start: float, weight: float) -> Density:
    """A uniform density from `start` to twice that. It stands for times that are all but 0."""

    def log_pdf(t: Array) -> Array:
        return np.where(t <= 2 * start, -np.log(start), -np.inf)

    return Density(log_pdf, start * np.array([1, 2]), weight)


# The sum of two times.

_TIMES_PER_BLOCK = 256  # to bound the memory, since each time has a quadrature of its own
_CONVOLUTION_ORDER = 12  # nodes in a panel
_FEW_EDGES = 60


def convolved(a: Density, b: Density) -> Density:
    """The density of the sum of two independent times, which at t is the integral of a(v) b(t − v) over v."""
    a = _without_far_tail(a)
    b = _without_far_tail(b)

    def log_pdf(t: Array) -> Array:
        blocks = np.split(t[:, None], range(_TIMES_PER_BLOCK, len(t), _TIMES_PER_BLOCK))
        # Each half of the range is measured from its own end, where a density may be infinite.
        heights = [_half_convolution(a, b, block) + _half_convolution(b, a, block) for block in blocks]
        return np.log(np.concatenate(heights))

    return Density(log_pdf, _edges_of_sum(a.edges, b.edges), a.weight * b.weight, a.shift + b.shift)


def _without_far_tail(density: Density) -> Density:
    return density._replace(edges=density.edges[density.edges <= density.bulk_end()])


def _edges_of_sum(a: Array, b: Array) -> Array:
    """Edges for a sum of two times, from the edges of each. It can have a corner at each sum of two corners."""
    sums = [
        np.add.outer(a, b[[0, -1]]),
        np.add.outer(b, a[[0, -1]]),
        np.add.outer(_main_edges(a), _main_edges(b)),
    ]
    return graded(np.concatenate([table.ravel() for table in sums]))


def _main_edges(edges: Array) -> Array:
    """All the edges if they are few, and else the first, the middle one and the last."""
    if len(edges) <= _FEW_EDGES:
        return edges
    return edges[[0, len(edges) // 2, -1]]


def _half_convolution(a: Density, b: Density, t: Array) -> Array:
    """The integral of a(v) b(t − v) over v < t / 2, for each t in a column."""
    # Each t gets a row of edges, from both factors. Edges outside the range move to its ends.
    edges = np.hstack([a.edges + 0 * t, t - b.edges, t / 2])
    edges = np.sort(np.clip(edges, a.edges[0], a.edges[-1]), axis=1)
    edges = np.minimum(edges, t / 2)

    # From here on a row is one panel. Those of no width are left out.
    which_t, which_edge = np.nonzero(np.diff(edges))
    starts = edges[which_t, which_edge][:, None]
    widths = edges[which_t, which_edge + 1][:, None] - starts
    unit_nodes, unit_weights = gauss(np.array([0.0, 1.0]), _CONVOLUTION_ORDER)
    v = starts + widths * unit_nodes
    integrand = np.exp(a.log_pdf(v) + b.log_pdf(t[which_t] - v))
    by_panel = (integrand * widths) @ unit_weights
    return np.bincount(which_t, by_panel, minlength=len(t))


# The remainder after whole steps.


def folded(density: Density, step: float, most_steps: int) -> Density:
    """The density of what is left of a time after its whole steps.

    At l it is the sum of the given density at l, l + step, l + 2 step, and so on. Only `most_steps` of those terms
    are summed. For the times that take more steps, the remainder is taken as uniform.
    """
    starts = _step_starts(density, step, most_steps)
    edges_in_steps = density.edges[density.edges < starts[-1] + step]
    edges = np.union1d(np.mod(edges_in_steps + density.shift, step), [0, step])
    remainders, widths = gauss(edges)

    with np.errstate(all="ignore"):
        times = np.add.outer(starts, remainders)
        by_step = np.nan_to_num(np.exp(density.log_pdf(np.maximum(times, _TINY))))
        heights = np.where(times > 0, by_step, 0).sum(axis=0)
    probability_of_more_steps = max(1 - heights @ widths, 0)
    heights += probability_of_more_steps / step
    return Density(_interpolated_log_pdf(edges, heights), edges, density.weight)


def _step_starts(density: Density, step: float, most_steps: int) -> Array:
    """The values of V at which the steps that cover the density's bulk start."""
    first = np.floor((density.edges[0] + density.shift) / step)
    end = np.ceil((density.bulk_end() + density.shift) / step)
    count = min(end - first, most_steps)
    return step * (first + np.arange(count)) - density.shift


def _interpolated_log_pdf(edges: Array, heights: Array) -> Callable[[Array], Array]:
    """The logarithm of the density that has these `heights` at the nodes of `gauss(edges)`."""
    by_panel = heights.reshape(len(edges) - 1, -1)

    def log_pdf(t: Array) -> Array:
        panel = np.clip(np.searchsorted(edges, t) - 1, 0, len(by_panel) - 1)
        place = (t - edges[panel]) / np.diff(edges)[panel]
        pdf = (interpolating(place) * by_panel[panel]).sum(axis=1)
        return np.log(np.maximum(pdf, 0))

    return log_pdf


# From a transform.

_DAMPING = 20.0  # the inversion's error from its step is about e^(−20)
_FULL_TERMS = 60
_AVERAGED_TERMS = 20
_INVERSION_ERROR = 1e-9


def inverted(lst: Callable[[Array], Array], mean: float) -> Density:
    """The density of a smooth distribution, from its transform `lst`. It is good to about 1e-9.

    This is the Euler method of Abate and Whitt. The trapezoidal rule turns the inversion integral into an alternating
    series, and a binomial average of that series' last partial sums speeds up its convergence.
    """
    factors = _euler_factors()
    k = np.arange(len(factors))

    def pdf(t: Array) -> Array:
        s = (_DAMPING / 2 + 1j * np.pi * k) / t[:, None]
        values = lst(s.ravel()).reshape(s.shape)
        return values.real @ factors / t

    def log_pdf(t: Array) -> Array:
        return np.log(np.maximum(pdf(t), _TINY))

    near_zero = np.geomspace(1e-14, 0.1, 40, endpoint=False)
    further_out = np.geomspace(0.1, 1e4, 120)
    edges = mean * np.append(near_zero, further_out)
    # The edges stop one after the last at which the density stands out from the inversion's error.
    last = np.flatnonzero(pdf(edges) * edges > _INVERSION_ERROR).max(initial=1)
    return Density(log_pdf, edges[: last + 2])


def _euler_factors() -> Array:
    """What each value of the transform is multiplied by in the Euler method."""
    binomial = [comb(_AVERAGED_TERMS, j) / 2**_AVERAGED_TERMS for j in range(_AVERAGED_TERMS, 0, -1)]
    fading = np.cumsum(binomial)[::-1]  # for each of the last terms, the weight of the partial sums that include it
    weights = np.concatenate([[0.5], np.ones(_FULL_TERMS), fading])
    signs = (-1.0) ** np.arange(len(weights))
    return signs * weights * np.exp(_DAMPING / 2)
