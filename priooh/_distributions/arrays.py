"""The functions of a law that transforms are made of, on complex arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from priooh._distributions.complex_functions import minus_log
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._distributions.restart import restart_transform


def in_domain(s: Any) -> Array:
    """Iterates can stray into the left half-plane, where transforms need not exist."""
    s = np.atleast_1d(s + 0j) if np.ndim(s) == 0 else s
    if s.real.min() > 1e-290 and np.isfinite(s.sum()):
        return s
    return np.where(np.isfinite(s), np.maximum(s.real, 1e-290) + 1j * s.imag, 1.0)


@dataclass(eq=False)
class OnArrays:
    """Each method gives a value, and that value minus 1 where it is a chance."""

    law: DistributionEngine

    def _transform(self, s: Any) -> tuple[Array, Array]:
        points = in_domain(s)
        lst, tail = self.law.numeric_transform(points)
        return (lst, tail) if points is s else (lst + 0 * s, tail + 0 * s)  # nan stays nan

    def lst(self, s: Array) -> tuple[Array, Array]:
        """V(s)."""
        lst, tail = self._transform(s)
        return lst, -s * tail

    def pgf(self, change: Any, z: Any) -> tuple[Array, Array]:
        """E[z^V], for a count. `change` is z − 1."""
        return self.lst(minus_log(z, change))

    def tail(self, start: float, s: Array) -> tuple[Array, None]:
        """(1 − V(s)) / s."""
        return self._transform(s)[1], None

    def between(self, a: Any, b: Any) -> tuple[Array, None]:
        """(V(a) − V(b)) / (b − a), for a caller that multiplies it by something as small as b − a."""
        (at_a, tail_a), (at_b, tail_b) = self._transform(a), self._transform(b)
        drop = np.where(np.abs(at_a) > 0.5, b * tail_b - a * tail_a, at_a - at_b)
        return np.where(a == b, 0, drop / np.where(a == b, 1, b - a)), None

    def between_carefully(self, a: Any, b: Any) -> tuple[Array, None]:
        """The same for any caller."""
        value, (a, b) = self.between(a, b)[0], np.broadcast_arrays(a + 0j, b + 0j)
        if len(close := np.flatnonzero(np.abs(b - a) < 0.03 * b.real)):  # Cauchy's integral around both points
            z = b[close, None] + 0.25 * b[close, None].real * np.exp(2j * np.pi * np.arange(32) / 32)
            value[close] = (z * self.law.numeric_transform(z.ravel())[1].reshape(z.shape) / (z - a[close, None])).mean(
                axis=1
            )
        return value, None

    def restart(self, u: Any, x: Any) -> tuple[Array, Array]:
        """E[1 / (1 + u (e^(xV) − 1) / x)]."""
        value, rest = restart_transform(self.law, *map(in_domain, np.broadcast_arrays(u + 0j, x + 0j)))
        return value, -rest
