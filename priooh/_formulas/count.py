"""The number of jobs in the system."""

from __future__ import annotations

from functools import cached_property
from math import comb
from typing import Any, Literal

import numpy as np
import sympy as sp

from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._formulas.checks import argument, floats, is_numeric, probabilities, require_numbers
from priooh._formulas.moments import Moments
from priooh._formulas.quantity import Quantity
from priooh._symbolic import series
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.notation import MAIN, Family
from priooh._symbolic.series import Series
from priooh._symbolic.view import usual
from priooh._tails.lattice import Lattice
from priooh._transforms.ranked_class import RankedClass

_THETA = sp.Dummy("theta", positive=True)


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

    @cached_property
    def _lattice(self) -> Lattice:
        require_numbers(self._time.queue, "a numerical result")
        return Lattice(self.pgf, float(self._response._tail.never_ends))

    def ccdf(self, n: Any) -> Any:
        """P(N > n), to about 1e-10."""
        value = self._lattice.ccdf(counts := floats("n", n))
        return value if counts.ndim else float(value)

    def cdf(self, n: Any) -> Any:
        """P(N ≤ n), to about 1e-10."""
        return 1 - self.ccdf(n)

    def quantile(self, p: Any) -> Any:
        """The least n with P(N ≤ n) ≥ p."""
        value = self._lattice.quantile(chances := probabilities(p))
        return value if chances.ndim else float(value)


class BatchCount(Count):
    """The same when jobs come in batches with the pgf G, for which Little's law holds only in the mean.

    With b the transform of one job's busy `period`, and D(z, b) = (G(z) − G(b)) / (z − b),

        E[z^N] = T(θ) · D(z, b) D(1, 1) / (D(z, 1) D(1, b)),      at θ = ν (1 − G(z)).
    """

    def __init__(self, response: Quantity, period: Quantity, place: RankedClass) -> None:
        super().__init__(response, place.batch_rate, place.k)
        assert place.batch
        self._period, self._batch = period, place.batch
        self._argument = Series(
            lambda n: -place.batch_rate * self._batch.tilted_moment(n, sp.S.Zero) if n else sp.S.Zero
        )

    @cached_property
    def _raw(self) -> Series:
        def slope(i: int, j: int) -> sp.Expr:
            return (-1) ** (i + j) * self._batch.factorial_moment(i + j + 1) / ((i + j + 1) * comb(i + j, i))

        def divided(first: Series, second: Series) -> Series:
            return series.compose_two(slope, first, second, Family("D"))

        period = series.total([self._period._raw], Family(self._period._symbol, "moment", role=MAIN))
        z, one = Series(lambda n: sp.S.One), series.polynomial(sp.S.One)
        b, time = series.compose(period.__getitem__, self._argument), self._of_response(self._response._raw, "moment")
        above = series.product(time, series.scaled(self._batch.mean, divided(z, b)))
        below = series.product(divided(z, one), divided(one, b))
        whole = series.quotient(above, below, Family(self._symbol, "moment", role=MAIN), lambda value: value == 0)
        return Series(lambda n: self._rate * self._batch.mean * self._response._raw[1] if n == 1 else whole[n])

    @cached_property
    def _cumulants(self) -> Series:
        return series.logarithm(self._raw, Family(self._symbol, "cumulant", role=MAIN))

    def pgf(self, z: Any = None) -> Any:
        """E[z^N], for |z| ≤ 1."""
        if isinstance(z, list | tuple | np.ndarray | complex | float) and is_numeric(self._time.queue):
            points = np.asarray(z)
            if np.any(np.abs(points) > 1):
                raise ModelError("z must lie between -1 and 1")
            values = np.full(points.shape, 0j if self._response._tail.never_ends else 1 + 0j)
            if (inside := (points != 1) & (values != 0)).any():
                with np.errstate(all="ignore"):
                    values[inside] = self._on_arrays(points[inside] + 0j)
            return (values if points.dtype.kind == "c" else values.real)[()]
        point, law = argument("z", z), self._batch.distribution
        if point.is_number and is_numeric(self._time.queue):
            return sp.Float(self.pgf(float(point)))

        def rest(x: sp.Expr) -> sp.Expr:
            return 1 - usual(law.pgf(x))

        theta = usual(self._rate) * rest(point)
        time, b = (part.lst(_THETA).xreplace({_THETA: theta}) for part in (self._response, self._period))
        return _joined(time, usual(law.moment(1)), point, b, rest(point), rest(b))

    def _on_arrays(self, z: Array) -> Array:
        def rest(x: Array) -> Array:
            return -self._batch.on_arrays.pgf(x - 1, x)[1]

        theta = to_float(self._rate) * rest(z)
        theta = np.maximum(theta.real, 1e-9 * np.abs(theta) + 1e-30) + 1j * theta.imag  # G(−1) may be 1
        time, b = self._response.lst(theta), self._period.lst(theta)
        return _joined(time, to_float(self._batch.mean), z, b, rest(z), rest(b))


def _joined(time: Any, mean: Any, z: Any, b: Any, rest_z: Any, rest_b: Any) -> Any:
    """The pgf, from 1 − G at z and at b."""
    return time * mean * (rest_b - rest_z) / (z - b) * (1 - z) / rest_z * (1 - b) / rest_b
