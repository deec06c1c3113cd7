"""The functions of a duration that transforms are made of, on complex arrays. Percentiles are computed from these.

Near s = 0 a transform is close to 1, and heavy loads and far tails depend on the small difference. A subtraction would
lose its digits. So each function that is 1 at 0 returns two arrays: its value, and its change, which is the value
minus 1 to full relative accuracy. The other functions return None for the change.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from priooh._distributions.complex_functions import minus_log
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._distributions.restart import restart_transform

Points: TypeAlias = Any  # a complex array, or a float for an argument that does not vary

_LEAST_REAL_PART = 1e-290

# Two points are close if they differ by less than this share of their real part. The radius is such a share too.
_CLOSE = 0.03
_CIRCLE_RADIUS = 0.25
_CIRCLE_POINTS = 32


def in_domain(s: Points) -> Array:
    """The points as an array in the right half-plane, where every transform exists.

    The iteration for a fixed point can stray out of it. Such points are moved to its border, and points that are not
    finite are replaced by 1. An array that needs no change is returned itself.
    """
    if np.ndim(s) == 0:
        s = np.atleast_1d(s + 0j)
    if s.real.min() > _LEAST_REAL_PART and np.isfinite(s.sum()):
        return s
    moved = np.maximum(s.real, _LEAST_REAL_PART) + 1j * s.imag
    return np.where(np.isfinite(s), moved, 1.0)


@dataclass(eq=False)
class OnArrays:
    """The functions of one duration V, whose transform is V(s). Each returns its value and its change."""

    distribution: DistributionEngine

    def lst(self, s: Points) -> tuple[Array, Array]:
        """The transform V(s)."""
        lst, tail = self._lst_and_tail(s)
        return lst, -s * tail

    def pgf(self, change: Points, z: Points) -> tuple[Array, Array]:
        """The generating function E[z^V] of a count. `change` is z − 1."""
        return self.lst(minus_log(z, change))

    def tail(self, start: float, s: Points) -> tuple[Array, None]:
        """(1 − V(s)) / s. This is `between` for a `start` of 0, and it takes the same arguments."""
        _, tail = self._lst_and_tail(s)
        return tail, None

    def between(self, a: Points, b: Points) -> tuple[Array, None]:
        """(V(a) − V(b)) / (b − a), for a caller that multiplies it by something as small as b − a.

        It loses digits as a nears b, and is given as 0 where they are equal.
        """
        lst_a, tail_a = self._lst_and_tail(a)
        lst_b, tail_b = self._lst_and_tail(b)
        # Values near 1 would cancel, so there we subtract their distances from 1.
        is_near_one = np.abs(lst_a) > 0.5
        drop = np.where(is_near_one, b * tail_b - a * tail_a, lst_a - lst_b)
        is_equal = a == b
        gap = np.where(is_equal, 1, b - a)
        return np.where(is_equal, 0, drop / gap), None

    def between_carefully(self, a: Points, b: Points) -> tuple[Array, None]:
        """(V(a) − V(b)) / (b − a), accurate however close a is to b."""
        value, _ = self.between(a, b)
        a, b = np.broadcast_arrays(a + 0j, b + 0j)
        close = np.flatnonzero(np.abs(b - a) < _CLOSE * b.real)
        if len(close):
            value[close] = self._between_by_contour(a[close, None], b[close, None])
        return value, None

    def restart(self, u: Points, x: Points) -> tuple[Array, Array]:
        """E[1 / (1 + u (e^(xV) − 1) / x)], the transform of work that starts again when it is preempted."""
        u, x = np.broadcast_arrays(u + 0j, x + 0j)
        value, complement = restart_transform(self.distribution, in_domain(u), in_domain(x))
        return value, -complement

    def _lst_and_tail(self, s: Points) -> tuple[Array, Array]:
        """V(s) and (1 − V(s)) / s, at any points."""
        points = in_domain(s)
        lst, tail = self.distribution.numeric_transform(points)
        if points is s:
            return lst, tail
        return lst + 0 * s, tail + 0 * s  # 0 · s is nan where s is not finite

    def _between_by_contour(self, a: Array, b: Array) -> Array:
        """(V(a) − V(b)) / (b − a) for columns of close points, by Cauchy's integral formula.

        It is the mean of (1 − V(z)) / (z − a) over a circle around b. The circle is far from both points, so nothing
        cancels.
        """
        unit_circle = np.exp(2j * np.pi * np.arange(_CIRCLE_POINTS) / _CIRCLE_POINTS)
        z = b + _CIRCLE_RADIUS * b.real * unit_circle
        _, tail = self.distribution.numeric_transform(z.ravel())
        return (z * tail.reshape(z.shape) / (z - a)).mean(axis=1)
