"""The moments of N, the number of a class's jobs in the system.

count_distribution.py states the generating function E[z^N]. At z = e^(−θ) that is the transform of N, so the moments
come from composing Taylor series in θ. They are written in the moments of the response time T, which keep their names.
"""

from __future__ import annotations

from functools import cached_property
from math import comb

import sympy as sp

from priooh._distributions.named_time import NamedTime
from priooh._formulas.moment_series import MomentSeries, TimeMoments
from priooh._symbolic import series
from priooh._symbolic.notation import DerivativeNames
from priooh._symbolic.series import Series


class CountMoments(MomentSeries):
    """The moments of N for class k, whose jobs come one at a time at the `rate` λ."""

    def __init__(self, response: TimeMoments, k: int, rate: sp.Expr) -> None:
        super().__init__(f"N_{{{k}}}", response.margin, response.origin)
        self._response = response
        self._rate = rate

    @cached_property
    def raw(self) -> Series:
        return self._at_argument(self._response.raw, self._response.moment_names)

    @cached_property
    def cumulants(self) -> Series:
        response = self._response

        def term(n: int) -> sp.Expr:
            # The first cumulant is the mean, and is written as `mean()` writes it.
            return response.raw[1] if n == 1 else response.cumulants[n]

        return self._at_argument(Series(term), response.cumulant_names)

    def _at_argument(self, function: Series, names: DerivativeNames) -> Series:
        """The series of a function of a time's argument, taken at `_argument`. Its own coefficients get `names`."""
        named = series.with_names(function, names)
        return series.compose(named.__getitem__, self._argument)

    @cached_property
    def _argument(self) -> Series:
        """The series of λ (1 − z) at z = e^(−θ)."""
        return Series(lambda n: -self._rate if n > 0 else sp.S.Zero)


class BatchCountMoments(CountMoments):
    """The moments of N if jobs come in batches, at the `rate` ν of batches. G is the pgf of the `batch`.

    `period` is the busy period of the higher-priority classes that one job starts, and b is its transform.
    """

    def __init__(self, response: TimeMoments, k: int, rate: sp.Expr, batch: NamedTime, period: TimeMoments) -> None:
        super().__init__(response, k, rate)
        self._batch = batch
        self._period = period

    @cached_property
    def raw(self) -> Series:
        """The series of T · D(z, b) D(1, 1) / (D(z, 1) D(1, b)), where D(1, 1) is the mean batch."""
        z = Series(lambda n: sp.S.One)  # This is e^(−θ).
        one = series.polynomial(sp.S.One)
        b = self._at_argument(self._period.raw, self._period.moment_names)
        response = self._at_argument(self._response.raw, self._response.moment_names)
        above = series.product(response, series.scaled(self._batch.mean, self._divided_difference(z, b)))
        below = series.product(self._divided_difference(z, one), self._divided_difference(one, b))
        transform = series.quotient(above, below, self.moment_names, is_zero=lambda value: value == 0)

        def term(n: int) -> sp.Expr:
            if n == 1:  # Little's law gives the mean in a shorter form.
                return self._rate * self._batch.mean * self._response.raw[1]
            return transform[n]

        return Series(term)

    @cached_property
    def cumulants(self) -> Series:
        return series.logarithm(self.raw, self.cumulant_names)

    @cached_property
    def _argument(self) -> Series:
        """The series of ν (1 − G(z)) at z = e^(−θ). The coefficients of G there are the moments of the batch."""
        return Series(lambda n: -self._rate * self._batch.tilted_moment(n, sp.S.Zero) if n > 0 else sp.S.Zero)

    def _divided_difference(self, x: Series, y: Series) -> Series:
        """The series of D(x, y) = (G(x) − G(y)) / (x − y), for two functions x and y that start at 1."""

        def coefficient(i: int, j: int) -> sp.Expr:
            # The derivative of D of orders i and j at (1, 1) is i! j! / (i + j + 1)! times that of G of order
            # i + j + 1 at 1, which is a factorial moment. `compose_two` wants it with the sign (−1)^(i + j).
            order = i + j + 1
            return (-1) ** (i + j) * self._batch.factorial_moment(order) / (order * comb(i + j, i))

        return series.compose_two(coefficient, x, y, DerivativeNames("D"))
