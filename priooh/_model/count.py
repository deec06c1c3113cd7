"""The number of jobs in the system."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import Any, Literal

import numpy as np
import sympy as sp

from priooh._errors import AccuracyWarning, ModelError
from priooh._laws.base import Array
from priooh._model.checks import argument, floats, is_numeric, probabilities, require_numbers
from priooh._model.moments import Moments
from priooh._model.quantity import Quantity
from priooh._symbolic import series
from priooh._symbolic.notation import MAIN, Family
from priooh._symbolic.series import Series

_MOST = 1 << 21  # jobs
_NOISE = 1e-12


class Count(Moments):
    """N_k, the number of a class's jobs in the system. By Little's law, E[z^N] = T(λ (1 − z))."""

    def __init__(self, response: Quantity, rate: sp.Expr, k: int) -> None:
        super().__init__(response._time, response._origin)
        self._response, self._rate, self._symbol = response, rate, f"N_{{{k}}}"
        self._argument = Series(lambda n: -rate if n else sp.S.Zero)  # λ (1 − e^(−θ))

    def _of_response(self, coefficients: Series, kind: Literal["moment", "cumulant"]) -> Series:
        named = series.total([coefficients], Family(self._time.symbol, kind, role=MAIN))
        return series.compose(named.__getitem__, self._argument)

    @cached_property
    def _raw(self) -> Series:
        return self._of_response(self._response._raw, "moment")

    @cached_property
    def _cumulants(self) -> Series:
        time = self._response
        return self._of_response(Series(lambda n: time._raw[1] if n == 1 else time._cumulants[n]), "cumulant")

    def pgf(self, z: Any = None) -> Any:
        """E[z^N], for z ≤ 1."""
        if isinstance(z, list | tuple | np.ndarray | complex | float) and is_numeric(self._time.queue):
            points = np.asarray(z)
            if np.any(points.real > 1):
                raise ModelError("z must be at most 1")
            theta = float(self._rate) * (1 - points)
            return self._response.lst(float(theta) if isinstance(z, float) else np.asarray(theta))
        point = argument("z", z)
        if (1 - point).is_negative:
            raise ModelError("z must be at most 1")
        return self._response.lst(self._rate * (1 - point))

    def ccdf(self, n: Any) -> Any:
        """P(N > n), to about 1e-9."""
        counts = floats("n", n)
        tail = self._tail_up_to(int(np.max(counts, initial=0, where=np.isfinite(counts))))
        value = np.where(counts < 0, 1.0, tail[np.clip(np.nan_to_num(counts), 0, len(tail) - 1).astype(int)])
        value = np.where(counts == np.inf, float(self._response._tail.never_ends), value)
        return value if counts.ndim else float(value)

    def cdf(self, n: Any) -> Any:
        """P(N ≤ n), to about 1e-9."""
        return 1 - self.ccdf(n)

    def quantile(self, p: Any) -> Any:
        """The least n with P(N ≤ n) ≥ p."""
        chances = probabilities(p)
        finite = (chances < 1) & (not self._response._tail.never_ends)
        top, tail, left = 32, self._tail_up_to(32), 1 - chances
        while tail[-1] > max(np.min(left, initial=1, where=finite), _NOISE / 10):
            tail = self._tail_up_to(top := 4 * top)
        counts = np.searchsorted(-tail, -left * (1 + 1e-9) - _NOISE / 100)
        if (doubtful := finite & (left < 1000 * _NOISE)).any():
            warnings.warn(
                f"the stated accuracy was not reached: the {np.max(chances, where=doubtful, initial=0):.15g} quantile "
                f"is uncertain, as the probabilities of a count may be off by {_NOISE:g}",
                AccuracyWarning,
                stacklevel=2,
            )
        value = np.where(finite, counts, np.inf)
        return value if chances.ndim else float(value)

    def _tail_up_to(self, top: int) -> Array:
        """P(N > n) for n ≤ top: the coefficients of (1 − pgf(z)) / (1 − z), from its values on a circle."""
        require_numbers(self._time.queue, "a numerical result")
        if top > _MOST:
            raise ModelError(f"the distribution of a count is limited to {_MOST:,} jobs")
        size = 4 * max(top + 1, 16)
        radius = 1e-10 ** (1 / size)
        z = radius * np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
        tail = np.fft.irfft((1 - self.pgf(z)) / (1 - z), size)[: top + 1] / radius ** np.arange(top + 1)
        return np.minimum.accumulate(np.clip(tail, 0, 1))
