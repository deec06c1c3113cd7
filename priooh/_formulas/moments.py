"""The moments that every quantity has."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from math import comb
from typing import Any, Self

import sympy as sp

from priooh._distributions.arguments import check_order
from priooh._errors import ModelError, unknown
from priooh._formulas.formula import Formula, model_formula
from priooh._formulas.origin import Origin
from priooh._symbolic.definitions import define
from priooh._symbolic.nodes import provided
from priooh._symbolic.notation import MAIN, Family, Label, cumulant_label, label, moment_label, noun, ordinal
from priooh._symbolic.series import Series
from priooh._transforms.queue import Transform

_KINDS = ("raw", "central", "cumulant")


class Moments:
    """Exact moments, from the Taylor series of the transform and of its logarithm."""

    _symbol: str

    def __init__(self, time: Transform, origin: Origin) -> None:
        self._time, self._origin, self._symbol = time, origin, time.symbol

    def _made_by(self, call: Callable[..., Any], *arguments: Any) -> Self:
        """Note how to derive it again, which is all that is pickled."""
        self._recipe = call, arguments
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    def __repr__(self) -> str:
        return f"<priooh quantity {label(self._symbol).text}>"

    @cached_property
    def _raw(self) -> Series:
        time = self._time
        plain, grouped = (partial(time.queue.in_theta.of, form) for form in (time.expr, time.grouped or time.expr))
        return Series(lambda n: plain()[n] if n < 2 else grouped()[n])

    @cached_property
    def _cumulants(self) -> Series:
        time = self._time
        return time.queue.in_theta.log_of(time.grouped or time.expr, Family(time.symbol, "cumulant", role=MAIN))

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
            return model_formula(sp.Integer(kind != "cumulant"), label(rf"\mu_{{0}}[{self._symbol}]"), self._origin)
        if kind == "raw" or (kind == "cumulant" and order == 1):
            value, name = self._raw[order], moment_label(self._symbol, order, MAIN)
        elif kind == "cumulant" or order == 2:
            value, name = self._cumulants[order], cumulant_label(self._symbol, order, MAIN)
        else:
            value, name = self._central[order], self._central_label(order)
        return model_formula(provided(define(name, value), self._time.margin), name, self._origin)

    def _central_label(self, order: int) -> Label:
        return label(
            rf"\mu_{{{order}}}[{self._symbol}]", f"{ordinal(order)} central moment of the {noun(self._symbol)}", MAIN
        )

    @cached_property
    def _central(self) -> Series:
        def term(n: int) -> sp.Expr:
            parts = (comb(n - 1, i - 1) * self._cumulants[i] * result[n - i] for i in range(2, n + 1) if i != n - 1)
            return define(self._central_label(n), sp.Add(*parts)) if n else sp.S.One

        result = Series(term)
        return result


def main_moments(time: Moments, count: int) -> dict[str, Formula]:
    """The mean, the variance, and raw moments from the third on: `count` in all."""
    if check_order(count) < 1:
        raise ModelError("the number of moments must be at least 1")
    return {moment_name(m): time.variance() if m == 2 else time.moment(m) for m in range(1, count + 1)}


def moment_name(order: int) -> str:
    """The name under which outputs hold it."""
    return {1: "mean", 2: "variance"}.get(order, f"moment{order}")
