"""Whether an expression without guards is 0 for all values of its parameters.

Such an expression is analytic. Unless it is 0 everywhere, it is 0 almost nowhere, so a few arbitrary points tell, as
long as rounding does not hide its value. One that is certainly not 0 at any of them is not 0. It counts as 0 only if it
vanishes at a precision that is far beyond its smallest term.
"""

from __future__ import annotations

import random
from functools import partial

import sympy as sp

from priooh._algebra.bounds import Intervals
from priooh._algebra.scale import Scale
from priooh._symbolic.definitions import is_constant

_DECADES = (0, -2, 1)  # from each parameter's typical size, one for each point
_QUICK_BITS, _CERTAIN_BITS, _MOST_BITS = 128, 512, 16_384


class ZeroTest:
    """Call it with an expression. Its parts are evaluated once, for all calls."""

    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self._intervals: dict[tuple[int, int], Intervals] = {}

    def __call__(self, expr: sp.Expr) -> bool:
        if expr.is_Number:
            return bool(expr.is_zero)
        vanishes_somewhere = False
        for decade in _DECADES[:1] if is_constant(expr) else _DECADES:
            verdict = self._vanishes(expr, decade)
            if verdict is False:
                return False
            vanishes_somewhere |= bool(verdict)
        return vanishes_somewhere

    def _vanishes(self, expr: sp.Expr, decade: int) -> bool | None:
        """Whether it is 0 at one point; None if that point cannot tell."""
        quick = self._at(decade, _QUICK_BITS)
        if quick.bounds(expr).sign:
            return False
        bits = _CERTAIN_BITS
        while bits < _CERTAIN_BITS / 2 + 4 * quick.largest_exponent:
            bits *= 2
        if bits > _MOST_BITS:
            return None
        bounds = self._at(decade, bits).bounds(expr)
        return not bounds.sign if bounds.is_finite else None

    def _at(self, decade: int, bits: int) -> Intervals:
        if (decade, bits) not in self._intervals:
            self._intervals[decade, bits] = Intervals(partial(self._value, decade), bits)
        return self._intervals[decade, bits]

    def _value(self, decade: int, symbol: sp.Symbol) -> sp.Expr:
        draw = random.Random(f"{symbol.name} {decade}")
        untidy = sp.Rational(draw.randrange(10**11, 10**12), 10**12 + 39)
        return untidy * self._scale.typical(symbol) * sp.Integer(10) ** decade
