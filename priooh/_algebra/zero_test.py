"""Whether an expression without guards is 0 for all values of its parameters.

Such an expression is analytic: unless it is 0 everywhere, it is 0 almost nowhere. So a few arbitrary points tell, as
long as rounding does not hide its value. If interval arithmetic shows that it is not 0 at one of them, it is not 0. It
counts as 0 only if it vanishes at a precision that is far beyond its smallest term.

The number of steps in a size, such as its quanta, is not analytic: it is 1 for every step beyond the size. So it is
treated as one more parameter, and gets an arbitrary value too.
"""

from __future__ import annotations

import random
from functools import partial

import sympy as sp

from priooh._algebra.interval_bounds import IntervalOrDivergent, IntervalWalk
from priooh._algebra.scale import Scale
from priooh._symbolic.definitions import is_constant
from priooh._symbolic.numerical_call import NumericalCall, StepFunction

_POINT_DECADES = (0, -2, 1)  # at each point, every parameter lies this many decades from its typical value
_QUICK_BITS = 128  # the precision of a first look, which can only show that an expression is not 0
_CERTAIN_BITS = 512  # the least precision at which an expression can count as 0
_MOST_BITS = 16_384


class ZeroTest:
    """Call it with an expression, to learn whether that is always 0. Shared parts are evaluated once for all calls."""

    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self._walks: dict[tuple[int, int], IntervalWalk] = {}

    def __call__(self, expr: sp.Expr) -> bool:
        if expr.is_Number:
            return bool(expr.is_zero)
        decades = _POINT_DECADES[:1] if is_constant(expr) else _POINT_DECADES
        is_zero_somewhere = False
        for decade in decades:
            is_zero_here = self._is_zero_at(expr, decade)
            if is_zero_here is None:
                continue
            if not is_zero_here:
                return False
            is_zero_somewhere = True
        return is_zero_somewhere

    def _is_zero_at(self, expr: sp.Expr, decade: int) -> bool | None:
        """Whether the expression is 0 at one of the points; None if that point cannot tell."""
        quick_walk = self._walk(decade, _QUICK_BITS)
        if quick_walk.bounds(expr).sign != 0:
            return False
        bits = _bits_to_resolve(quick_walk.largest_exponent)
        if bits > _MOST_BITS:
            return None
        bounds = self._walk(decade, bits).bounds(expr)
        if not bounds.is_finite:
            return None
        return bounds.sign == 0

    def _walk(self, decade: int, bits: int) -> IntervalWalk:
        if (decade, bits) not in self._walks:
            point = partial(self._parameter_value, decade)
            self._walks[decade, bits] = _WalkWithArbitrarySteps(point, bits)
        return self._walks[decade, bits]

    def _parameter_value(self, decade: int, symbol: sp.Symbol) -> sp.Expr:
        return _arbitrary_number(f"{symbol.name} {decade}") * self._scale.typical(symbol) * sp.Integer(10) ** decade


def _bits_to_resolve(exponent: float) -> int:
    """A precision at which a term as small as e^(−exponent) still shows beside 1, with many bits to spare."""
    bits = _CERTAIN_BITS
    while bits < _CERTAIN_BITS / 2 + 4 * exponent:
        bits *= 2
    return bits


def _arbitrary_number(seed: str) -> sp.Rational:
    """A fraction between 0.1 and 1 that is unlikely to be special to any formula. Equal seeds give equal fractions."""
    numerator = random.Random(seed).randrange(10**11, 10**12)
    return sp.Rational(numerator, 10**12 + 39)


class _WalkWithArbitrarySteps(IntervalWalk):
    """Gives an arbitrary value to each number of steps, and each sum over steps, whose steps depend on a parameter."""

    def node(self, expr: sp.Expr) -> IntervalOrDivergent:
        if isinstance(expr, sp.ceiling) and not is_constant(expr.args[0]):
            return self._arbitrary_value("ceiling", expr.args)
        if isinstance(expr, NumericalCall) and isinstance(expr.function, StepFunction):
            handle, arguments = expr.args[0], expr.args[1:]
            step_arguments = arguments[expr.function.step_index :]
            if not all(map(is_constant, step_arguments)):
                return self._arbitrary_value(handle.identity, arguments)
        return super().node(expr)

    def _arbitrary_value(self, function_name: str, arguments: tuple[sp.Expr, ...]) -> IntervalOrDivergent:
        # The seed holds the arguments' values, since equal arguments must give equal results however they are written.
        values = [f"{float(self.bounds(argument).middle):.10g}" for argument in arguments]
        return self.visit(2 + _arbitrary_number(f"{function_name} {values}"))
