"""How large each parameter of a model is likely to be.

A pause of 1 is tiny in a model of day-long jobs, and absurd in one of microseconds. So every point at which we look at
a formula is placed relative to the model's own times: a rate near the reciprocal of a typical time, a pause near that
time, and anything else near 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

import sympy as sp

from priooh._symbolic.definitions import Named, is_constant
from priooh._symbolic.domain import InputLabel
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.view import usual


class _Monomial(NamedTuple):
    """A time of 10^`decade` times powers of parameters."""

    decade: float
    powers: dict[str, float]


class Magnitude(NamedTuple):
    """A parameter is typically 10^`decade`, and is a time to the power `dimension`."""

    decade: float = 0.0
    dimension: float = 0.0


class Scale:
    """The typical values of a model's parameters, from its `times` and `rates`, which are numbers or hold them."""

    def __init__(self, times: Iterable[sp.Expr] = (), rates: Iterable[sp.Expr] = ()) -> None:
        monomials = [*_monomials(times, 1), *_monomials(rates, -1)]
        decades = [monomial.decade for monomial in monomials if not monomial.powers]
        self.has_unit = bool(decades)  # if every time is a parameter, any unit is as likely as another
        self.spread = max(decades) - min(decades) if decades else 0.0  # in decades
        self._time = fmean(decades) if decades else 0.0
        self._magnitudes: dict[str, Magnitude] = {}
        for monomial in sorted(monomials, key=lambda monomial: len(monomial.powers)):
            self._learn_from(monomial)

    def _learn_from(self, monomial: _Monomial) -> None:
        """Choose its last new parameter so that it is a typical time. Any others have no dimension."""
        new = sorted(monomial.powers.keys() - self._magnitudes.keys())
        if not new:
            return
        *others, name = new
        self._magnitudes |= dict.fromkeys(others, Magnitude())
        decade, dimension = self._time - monomial.decade, 1.0
        for known in monomial.powers.keys() - {name}:
            decade -= monomial.powers[known] * self._magnitudes[known].decade
            dimension -= monomial.powers[known] * self._magnitudes[known].dimension
        self._magnitudes[name] = Magnitude(decade / monomial.powers[name], dimension / monomial.powers[name])

    def magnitude(self, symbol: sp.Symbol) -> Magnitude:
        """That of a parameter, or of a moment of an unknown distribution."""
        if isinstance(symbol, Named) and isinstance(symbol.label, InputLabel):
            mean, order = self.magnitude_of_mean(symbol.label.law), symbol.label.order
            return Magnitude(order * mean.decade, order * mean.dimension)
        return self._magnitudes.get(symbol.name, Magnitude())

    def magnitude_of_mean(self, distribution: str) -> Magnitude:
        """That of the mean of the unknown distribution with this name."""
        return self._magnitudes.get(f"E{distribution}", Magnitude())

    def typical(self, symbol: sp.Symbol) -> sp.Rational:
        """A power of ten that the parameter is near."""
        return sp.Integer(10) ** round(self.magnitude(symbol).decade)


def _monomials(values: Iterable[sp.Expr], power: int) -> Iterable[_Monomial]:
    """The terms of the values, to this power, as far as they are products of powers."""
    for value in values:
        for term in [value] if is_constant(value) else sp.Add.make_args(usual(value)):
            factors = sp.Mul.make_args(term)
            number = abs(to_float(sp.Mul(*filter(is_constant, factors))))
            pairs = [factor.as_base_exp() for factor in factors if not is_constant(factor)]
            if 0 < number < math.inf and all(base.is_Symbol and exponent.is_Number for base, exponent in pairs):
                powers = {base.name: power * float(exponent) for base, exponent in pairs}
                yield _Monomial(power * math.log10(number), powers)
