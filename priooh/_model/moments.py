"""The moments that every quantity has."""

from __future__ import annotations

from functools import cached_property
from math import comb

import sympy as sp

from priooh._errors import unknown
from priooh._laws.base import check_order
from priooh._model.formula import Formula, Origin
from priooh._symbolic.definitions import define
from priooh._symbolic.nodes import provided
from priooh._symbolic.notation import Family, Label, cumulant_label, label, moment_label
from priooh._symbolic.series import Series
from priooh._transforms.queue import Transform

_KINDS = ("raw", "central", "cumulant")


class Moments:
    """Exact moments, from the Taylor series of the transform and of its logarithm."""

    _symbol: str

    def __init__(self, time: Transform, origin: Origin) -> None:
        self._time, self._origin, self._symbol = time, origin, time.symbol

    def __repr__(self) -> str:
        return f"<priooh quantity {label(self._symbol).text}>"

    @cached_property
    def _raw(self) -> Series:
        return self._time.queue.in_theta.of(self._time.expr)

    @cached_property
    def _cumulants(self) -> Series:
        time = self._time
        return time.queue.in_theta.log_of(time.factored or time.expr, Family(time.symbol, "cumulant"))

    def mean(self) -> Formula:
        """The mean. It is infinite if it does not exist."""
        return self.moment(1)

    def variance(self) -> Formula:
        """The variance. It is infinite if it does not exist."""
        return self.moment(2, "central")

    def moment(self, order: int, kind: str = "raw") -> Formula:
        """The moment of `kind` "raw", "central" or "cumulant". It is infinite if it does not exist."""
        order = check_order(order)
        if kind not in _KINDS:
            raise unknown("kind of moment", kind, _KINDS)
        if order == 0:
            return Formula._of(sp.Integer(kind != "cumulant"), label(rf"\mu_{{0}}[{self._symbol}]"), self._origin)
        if kind == "raw" or (kind == "cumulant" and order == 1):
            value, name = self._raw[order], moment_label(self._symbol, order)
        elif kind == "cumulant" or order == 2:
            value, name = self._cumulants[order], cumulant_label(self._symbol, order)
        else:
            value, name = self._central[order], self._central_label(order)
        return Formula._of(provided(define(name, value), self._time.margin), name, self._origin)

    def _central_label(self, order: int) -> Label:
        return label(rf"\mu_{{{order}}}[{self._symbol}]")

    @cached_property
    def _central(self) -> Series:
        def term(n: int) -> sp.Expr:
            parts = (comb(n - 1, i - 1) * self._cumulants[i] * result[n - i] for i in range(2, n + 1) if i != n - 1)
            return define(self._central_label(n), sp.Add(*parts)) if n else sp.S.One

        result = Series(term)
        return result
