"""Whether an expression without guards is 0 for all values of its parameters.

Such an expression is analytic. Unless it is 0 everywhere, it is 0 almost nowhere, so a few arbitrary points tell, as
long as rounding does not hide its value. One that is certainly not 0 at any of them is not 0. It counts as 0 only if it
vanishes at a precision that is far beyond its smallest term.

A number of steps is not analytic: it is 1 for every step beyond the size. So it is treated as one more parameter.
"""

from __future__ import annotations

import random
from functools import partial
from typing import Any

import sympy as sp

from priooh._algebra.interval_bounds import IntervalWalk
from priooh._algebra.scale import Scale
from priooh._symbolic.definitions import is_constant
from priooh._symbolic.nodes import Opaque, StepFunction

_DECADES = (0, -2, 1)  # from each parameter's typical value, one for each point
_QUICK_BITS, _CERTAIN_BITS, _MOST_BITS = 128, 512, 16_384


class ZeroTest:
    """Call it with an expression. Its parts are evaluated once, for all calls."""

    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self._intervals: dict[tuple[int, int], IntervalWalk] = {}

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

    def _at(self, decade: int, bits: int) -> IntervalWalk:
        if (decade, bits) not in self._intervals:
            self._intervals[decade, bits] = _WithArbitrarySteps(partial(self._value, decade), bits)
        return self._intervals[decade, bits]

    def _value(self, decade: int, symbol: sp.Symbol) -> sp.Expr:
        return _arbitrary(f"{symbol.name} {decade}") * self._scale.typical(symbol) * sp.Integer(10) ** decade


def _arbitrary(seed: str) -> sp.Rational:
    """An untidy number between 0.1 and 1."""
    return sp.Rational(random.Random(seed).randrange(10**11, 10**12), 10**12 + 39)


class _WithArbitrarySteps(IntervalWalk):
    """Gives an arbitrary value to each count or sum of steps that depends on a parameter."""

    def node(self, expr: sp.Expr) -> Any:
        if isinstance(expr, sp.ceiling):
            name, args, of_steps = "ceiling", expr.args, expr.args
        elif isinstance(expr, Opaque) and isinstance(expr.function, StepFunction):
            name, args = expr.args[0].identity, expr.args[1:]
            of_steps = args[expr.function.step_index :]
        else:
            return super().node(expr)
        if all(map(is_constant, of_steps)):
            return super().node(expr)
        # Equal arguments must give equal values, however they are written.
        where = [f"{float(self.bounds(arg).middle):.10g}" for arg in args]
        return self.visit(2 + _arbitrary(f"{name} {where}"))
