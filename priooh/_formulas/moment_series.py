"""The moments of a random variable X, as exact formulas.

The Taylor coefficients of the transform E[e^(−θX)] at θ = 0 are the *raw* moments E[X], E[X²], ..., if their signs are
as in _symbolic/series.py. Those of its logarithm are the *cumulants*, of which the second is the variance. So a
variance is never found as E[X²] − E[X]², which would be a longer formula. The *central* moments E[(X − E[X])^n] follow
from the cumulants.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from math import comb

import sympy as sp

from priooh._formulas.formula import Formula, model_formula
from priooh._formulas.origin import Origin
from priooh._symbolic.definitions import define
from priooh._symbolic.guards import infinite_unless
from priooh._symbolic.notation import MAIN, DerivativeNames, Label, cumulant_label, label, moment_label, noun, ordinal
from priooh._symbolic.series import Series
from priooh._transforms.queue import Transform

KINDS_OF_MOMENT = ("raw", "central", "cumulant")


class MomentSeries(ABC):
    """All the moments of one random variable. A subclass gives the raw moments and the cumulants."""

    def __init__(self, symbol: str, margin: sp.Expr, origin: Origin) -> None:
        self.symbol = symbol  # This is the variable's LaTeX.
        self.margin = margin  # The moments are infinite unless this is positive.
        self.origin = origin

    @property
    @abstractmethod
    def raw(self) -> Series:
        """The series whose coefficient n is E[X^n]."""

    @property
    @abstractmethod
    def cumulants(self) -> Series:
        """The series whose coefficient n is the cumulant κ_n."""

    @cached_property
    def central(self) -> Series:
        """The series whose coefficient n is the central moment μ_n = Σ_{i ≥ 2} C(n − 1, i − 1) · κ_i · μ_{n − i}."""

        def term(n: int) -> sp.Expr:
            if n == 0:
                return sp.S.One
            orders = [i for i in range(2, n + 1) if n - i != 1]  # The terms with μ_1 are 0.
            terms = [comb(n - 1, i - 1) * self.cumulants[i] * central[n - i] for i in orders]
            return define(self._central_label(n), sp.Add(*terms))

        central = Series(term)
        return central

    def formula(self, order: int, kind: str) -> Formula:
        """One moment, of one of the `KINDS_OF_MOMENT`, as users get it."""
        if order == 0:
            value = sp.S.Zero if kind == "cumulant" else sp.S.One
            return model_formula(value, label(rf"\mu_{{0}}[{self.symbol}]"), self.origin)
        name, value = self._name_and_value(order, kind)
        return model_formula(infinite_unless(define(name, value), self.margin), name, self.origin)

    def _name_and_value(self, order: int, kind: str) -> tuple[Label, sp.Expr]:
        # The mean and the variance are each of two kinds, and have one formula for both.
        is_mean = kind == "cumulant" and order == 1
        is_variance = kind == "central" and order == 2
        if kind == "raw" or is_mean:
            return moment_label(self.symbol, order, MAIN), self.raw[order]
        if kind == "cumulant" or is_variance:
            return cumulant_label(self.symbol, order, MAIN), self.cumulants[order]
        return self._central_label(order), self.central[order]

    def _central_label(self, order: int) -> Label:
        words = f"{ordinal(order)} central moment of the {noun(self.symbol)}"
        return label(rf"\mu_{{{order}}}[{self.symbol}]", words, MAIN)

    @property
    def moment_names(self) -> DerivativeNames:
        """The names E[X], E[X²], ..., for where its moments are definitions in another formula."""
        return DerivativeNames(self.symbol, "moment", role=MAIN)

    @property
    def cumulant_names(self) -> DerivativeNames:
        """The names E[X], Var[X], κ_3[X], ..."""
        return DerivativeNames(self.symbol, "cumulant", role=MAIN)


class TimeMoments(MomentSeries):
    """The moments of a time, from the Taylor series of its transform."""

    def __init__(self, transform: Transform, origin: Origin) -> None:
        super().__init__(transform.symbol, transform.margin, origin)
        self._expansion = transform.queue.in_theta
        # These two forms of the transform are equal. Each gives the more readable formulas for its orders.
        self._form_for_mean = transform.expr
        self._form_beyond_mean = transform.expr if transform.grouped is None else transform.grouped

    @cached_property
    def raw(self) -> Series:
        def term(n: int) -> sp.Expr:
            form = self._form_for_mean if n <= 1 else self._form_beyond_mean
            return self._expansion.of(form)[n]

        return Series(term)

    @cached_property
    def cumulants(self) -> Series:
        return self._expansion.log_of(self._form_beyond_mean, self.cumulant_names)
