"""How large each parameter of a model is likely to be.

A pause of 1 is tiny in a model of day-long jobs, and absurd in one of microseconds. So every point at which we look at
a formula is placed relative to the model's own times: a rate near the reciprocal of a typical time, a pause near that
time, and anything else near 1.

The typical time is the geometric mean of those times that are numbers. Each time that holds a parameter, such as 2c or
1/λ, then gives that parameter the value at which the time is typical. Values are counted in *decades*, that is, as
their logarithms to the base 10.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

import sympy as sp

from priooh._symbolic.constraints import InputLabel
from priooh._symbolic.definitions import Named, is_constant
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.view import plain_expression


class Magnitude(NamedTuple):
    """A parameter is typically 10^`decade`. Its `dimension` is 1 for a time, -1 for a rate, and 0 for a pure number."""

    decade: float = 0.0
    dimension: float = 0.0


class _Monomial(NamedTuple):
    """A time that is 10^`decade` times a product of parameters. `powers` has the power of each, by its name."""

    decade: float
    powers: dict[str, float]


class Scale:
    """The typical values of a model's parameters, from its `times` and `rates`, which are numbers or expressions."""

    def __init__(self, times: Iterable[sp.Expr] = (), rates: Iterable[sp.Expr] = ()) -> None:
        monomials = [*_monomials(times, power=1), *_monomials(rates, power=-1)]
        known_decades = [monomial.decade for monomial in monomials if not monomial.powers]
        # If every time holds a parameter, any unit of time is as likely as another.
        self.has_unit = bool(known_decades)
        # The number of decades from the shortest known time to the longest.
        self.spread = max(known_decades, default=0.0) - min(known_decades, default=0.0)
        self._typical_decade = fmean(known_decades) if known_decades else 0.0
        self._magnitudes: dict[str, Magnitude] = {}
        # Times with the fewest parameters come first, as they say the most about each.
        for monomial in sorted(monomials, key=lambda monomial: len(monomial.powers)):
            self._learn_from(monomial)

    def _learn_from(self, monomial: _Monomial) -> None:
        """Choose its last new parameter so that the monomial is a typical time. Its other new ones are near 1."""
        new_names = sorted(monomial.powers.keys() - self._magnitudes.keys())
        if not new_names:
            return
        *other_new_names, chosen = new_names
        self._magnitudes |= dict.fromkeys(other_new_names, Magnitude())

        # What the chosen parameter's power must supply, after the number and the other parameters.
        decade = self._typical_decade - monomial.decade
        dimension = 1.0
        for name in monomial.powers.keys() - {chosen}:
            decade -= monomial.powers[name] * self._magnitudes[name].decade
            dimension -= monomial.powers[name] * self._magnitudes[name].dimension
        power = monomial.powers[chosen]
        self._magnitudes[chosen] = Magnitude(decade / power, dimension / power)

    def magnitude(self, symbol: sp.Symbol) -> Magnitude:
        """The magnitude of a parameter, which may be a moment of an unknown distribution."""
        if isinstance(symbol, Named) and isinstance(symbol.label, InputLabel):
            mean = self.magnitude_of_mean(symbol.label.distribution_name)
            order = symbol.label.order
            return Magnitude(order * mean.decade, order * mean.dimension)
        return self._magnitudes.get(symbol.name, Magnitude())

    def magnitude_of_mean(self, distribution: str) -> Magnitude:
        """The magnitude of the mean of the unknown distribution with this name."""
        return self._magnitudes.get(f"E{distribution}", Magnitude())

    def typical(self, symbol: sp.Symbol) -> sp.Rational:
        """A power of ten that the parameter is near."""
        return sp.Integer(10) ** round(self.magnitude(symbol).decade)


def _monomials(values: Iterable[sp.Expr], power: int) -> Iterator[_Monomial]:
    """Those terms of the values that are monomials. The `power` makes them times: it is -1 for rates."""
    for value in values:
        terms = [value] if is_constant(value) else sp.Add.make_args(plain_expression(value))
        for term in terms:
            monomial = _as_monomial(term, power)
            if monomial is not None:
                yield monomial


def _as_monomial(term: sp.Expr, power: int) -> _Monomial | None:
    """The term to this power; None unless it is a finite number other than 0, times powers of parameters."""
    factors = sp.Mul.make_args(term)
    number = abs(to_float(sp.Mul(*filter(is_constant, factors))))
    if not 0 < number < math.inf:
        return None
    powers = {}
    for factor in factors:
        if is_constant(factor):
            continue
        base, exponent = factor.as_base_exp()
        if not (base.is_Symbol and exponent.is_Number):
            return None
        powers[base.name] = power * float(exponent)
    return _Monomial(power * math.log10(number), powers)
