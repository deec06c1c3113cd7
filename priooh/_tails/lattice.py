"""The distribution of a whole number, from its pgf on a circle."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from priooh._accuracy import report_miss
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._tails.tail import Tail

_MOST = 1 << 21
_NOISE = 1e-12


class Lattice:
    """`pgf` takes complex arrays. With the chance `escape` the number is infinite."""

    def __init__(self, pgf: Callable[[Array], Array], escape: float) -> None:
        self._pgf, self._escape, self._known = pgf, escape, np.empty(0)

    def _up_to(self, top: int) -> Array:
        """P(N > n) from 0 to at least `top`: the coefficients of (1 − pgf(z)) / (1 − z)."""
        if top >= len(self._known):
            if top > _MOST:
                raise ModelError(f"the distribution of a whole number is limited to values up to {_MOST:,}")
            size = 4 * max(top + 1, 64)
            radius = 1e-11 ** (1 / size)
            z = radius * np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
            tail = np.fft.irfft((1 - self._pgf(z)) / (1 - z), size)[: size // 4] / radius ** np.arange(size // 4)
            self._known = np.minimum.accumulate(np.clip(tail, 0, 1))
        return self._known

    def ccdf(self, n: Array) -> Array:
        """P(N > n)."""
        tail = self._up_to(int(np.max(n, initial=0, where=np.isfinite(n))))
        value = np.where(n < 0, 1.0, tail[np.clip(np.nan_to_num(n), 0, len(tail) - 1).astype(int)])
        return np.where(n == np.inf, self._escape, value)

    def quantile(self, chances: Array) -> Array:
        """The least n with P(N ≤ n) ≥ p."""
        left, tail = 1 - chances, self._up_to(63)
        finite = left > self._escape
        while tail[-1] > max(np.min(left, initial=1, where=finite), _NOISE / 10):
            tail = self._up_to(4 * len(tail) - 1)
        if (doubtful := finite & (left < 1000 * _NOISE)).any():
            report_miss(
                f"the {np.max(chances, where=doubtful, initial=0):.15g} quantile is uncertain, "
                f"as the probabilities of a whole number may be off by {_NOISE:g}"
            )
        return np.where(finite, np.searchsorted(-tail, -left * (1 + 1e-9) - _NOISE / 100), np.inf)


class SlottedTail(Tail):
    """That of a time in whole slots."""

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(lambda z: self.lst(-np.log(z)), 1.0 if self.never_ends else self.escape)

    def ccdf(self, t: Array) -> tuple[Array, Array]:
        return self._lattice.ccdf(t), np.full(len(t), 1e-10)

    def prepare(self, chances: Array) -> None:
        pass

    def quantile(self, p: float) -> tuple[float, float]:
        return float(self._lattice.quantile(np.array(p))), 0.0
