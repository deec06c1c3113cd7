"""The continuous part of a law, for integrals that end at a given time."""

from __future__ import annotations

from collections.abc import Callable
from math import comb
from typing import Any, NamedTuple

import numpy as np

from priooh._distributions.quadrature import Array, gauss, interpolating

_LOW = 10.0 ** -np.array([16, 12, 9, 6, 4, 3, 2])
_BODY = np.linspace(0.05, 0.95, 10)
_HIGH = 10.0 ** -np.append(np.arange(2, 20, 3.0), np.arange(20, 300, 7.0))
_RATIO = 2.5  # of a panel's ends, so that powers are smooth within it
_PANELS = 100_000


class Density(NamedTuple):
    """That of `shift` + V, times `weight`. V's is smooth between its `edges`, and negligible outside them."""

    log_pdf: Callable[[Array], Array]
    edges: Array
    weight: float = 1.0
    shift: float = 0.0

    def bulk_end(self) -> float:
        """An edge beyond which no moment up to the fourth gains anything."""
        with np.errstate(all="ignore"):
            fourth = np.nan_to_num(self.log_pdf((self.edges[1:] + self.edges[:-1]) / 2), nan=-np.inf)
            fourth += np.log(np.diff(self.edges)) + 4 * np.log(self.edges[1:])
        return float(self.edges[np.flatnonzero(fourth > fourth.max() - 40)[-1] + 1])

    def leaves_out(self, order: int, growth: float) -> float:
        """Roughly, the share of E[V^order e^(growth · V)] that lies beyond the edges."""
        t = np.append((self.edges[1:] + self.edges[:-1]) / 2, self.edges[-1] * 1.001)
        with np.errstate(all="ignore"):
            logs = np.nan_to_num(self.log_pdf(t) + (order + 1) * np.log(t) + growth * t, nan=-np.inf)
        return float(np.exp(logs[-1] - logs.max()))

    def nodes(self, cuts: Array, rate: float = 0.0, reach: float = 0.0) -> tuple[Array, Array]:
        """Values of V and the logarithms of their weights. No panel spans one of the `cuts`.

        They follow a function that varies at this `rate`, as far as the time `reach`.
        """
        low, high = self.edges[0], self.edges[-1]
        count = int(min(max(min(reach - self.shift, high) - low, 0) * rate / 6, _PANELS))
        extra = np.append(cuts - self.shift, low + np.arange(1, count + 1) * 6 / (rate or 1))
        values, widths = gauss(np.union1d(self.edges, extra[(extra > low) & (extra < high)]))
        with np.errstate(all="ignore"):
            return values, np.nan_to_num(np.log(self.weight * widths) + self.log_pdf(values), nan=-np.inf)


def graded(edges: Array) -> Array:
    """The edges in order, with more wherever one is many times the one before."""
    edges = np.unique(np.clip(edges[np.isfinite(edges)], 1e-290, 1e290))
    ladder = np.exp(np.arange(np.log(edges[0]), np.log(edges[-1]), np.log(_RATIO)))
    return np.union1d(edges, ladder[1:])


def from_scipy(name: str, *shapes: float, corners: tuple[float, ...] = (), **placing: float) -> list[Density]:
    """That of a law of scipy.stats."""
    import scipy.stats

    law: Any = getattr(scipy.stats, name)(*shapes, **placing)
    with np.errstate(all="ignore"):
        inner = [law.ppf(_LOW), law.ppf(_BODY), law.isf(_HIGH)] if not corners else [law.ppf(_LOW[:1])]
    ends = np.array([*corners, *law.support()])
    whole = Density(law.logpdf, edges := graded(np.concatenate([*inner, ends[ends > 0]])))
    below = float(law.cdf(edges[0]))  # which floats cannot tell from 0
    if not below > 1e-14:
        return [whole]
    first = edges[0]
    lump = Density(lambda t: np.where(t <= 2 * first, -np.log(first), -np.inf), first * np.array([1, 2]), below)
    return [whole, lump]


def convolved(a: Density, b: Density) -> Density:
    """That of the sum of two independent times."""
    a, b = (part._replace(edges=part.edges[part.edges <= part.bulk_end()]) for part in (a, b))

    def log_pdf(t: Array) -> Array:
        found = []
        for block in np.split(t[:, None], range(256, len(t), 256)):
            # Each half of the range is measured from its own end, where a density may be infinite.
            found.append(sum(_half(first, second, block) for first, second in ((a, b), (b, a))))
        return np.log(np.concatenate(found))

    corners = [part.edges[[0, len(part.edges) // 2, -1]] if len(part.edges) > 60 else part.edges for part in (a, b)]
    sums = [np.add.outer(a.edges, corners[1][[0, -1]]), np.add.outer(b.edges, corners[0][[0, -1]])]
    edges = graded(np.concatenate([part.ravel() for part in (*sums, np.add.outer(*corners))]))
    return Density(log_pdf, edges, a.weight * b.weight, a.shift + b.shift)


def _half(a: Density, b: Density, t: Array) -> Array:
    edges = np.sort(np.clip(np.hstack([a.edges + 0 * t, t - b.edges, t / 2]), a.edges[0], a.edges[-1]), axis=1)
    edges, (x, w) = np.minimum(edges, t / 2), gauss(np.array([0.0, 1.0]), 12)
    row, column = np.nonzero(np.diff(edges))
    widths = (edges[row, column + 1] - edges[row, column])[:, None]
    first = edges[row, column][:, None] + widths * x
    return np.bincount(row, (np.exp(a.log_pdf(first) + b.log_pdf(t[row] - first)) * widths) @ w, len(t))


def folded(part: Density, q: float, steps: int) -> Density:
    """That of what is left after whole steps of q. Beyond so many `steps`, that is taken as uniform."""
    first = np.floor((part.edges[0] + part.shift) / q)
    starts = q * (first + np.arange(min(np.ceil((part.bulk_end() + part.shift) / q) - first, steps))) - part.shift
    edges = np.union1d(np.mod(part.edges[part.edges < starts[-1] + q] + part.shift, q), [0, q])
    values, widths = gauss(edges)
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(np.exp(part.log_pdf(np.maximum(np.add.outer(starts, values), 1e-300))))
        heights = np.where(np.add.outer(starts, values) > 0, heights, 0).sum(axis=0)
    heights += max(1 - heights @ widths, 0) / q
    by_panel = heights.reshape(len(edges) - 1, -1)

    def log_pdf(t: Array) -> Array:
        panel = np.clip(np.searchsorted(edges, t) - 1, 0, len(by_panel) - 1)
        place = (t - edges[panel]) / np.diff(edges)[panel]
        return np.log(np.maximum((interpolating(place) * by_panel[panel]).sum(axis=1), 0))

    return Density(log_pdf, edges, part.weight)


def inverted(lst: Callable[[Array], Array], mean: float) -> Density:
    """From a smooth law's transform, by the Euler summation of Abate and Whitt. It is good to about 1e-9."""
    damping, terms, averaged = 20.0, 60, 20
    k = np.arange(terms + averaged + 1)
    kept = np.cumsum([comb(averaged, j) / 2**averaged for j in range(averaged, 0, -1)])[::-1]
    factors = (-1.0) ** k * np.concatenate([[0.5], np.ones(terms), kept]) * np.exp(damping / 2)

    def pdf(t: Array) -> Array:
        s = (damping / 2 + 1j * np.pi * k) / t[:, None]
        return lst(s.ravel()).reshape(s.shape).real @ factors / t

    edges = mean * np.append(np.geomspace(1e-14, 0.1, 40, endpoint=False), np.geomspace(0.1, 1e4, 120))
    last = np.flatnonzero(pdf(edges) * edges > 1e-9).max(initial=1)
    return Density(lambda t: np.log(np.maximum(pdf(t), 1e-300)), edges[: last + 2])
