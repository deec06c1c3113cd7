"""Bounds on a formula's value at one point, by interval arithmetic.

A float cannot tell a tiny value from rounding noise. An interval can: if it does not hold 0, the sign is certain. If it
does, more precision narrows it. Samples and numerical sums are known only as floats, so they enter as intervals of
their own accuracy, and no precision narrows those.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import mpmath
import sympy as sp
from mpmath.ctx_iv import MPIntervalContext

from priooh._algebra.lazy_walk import LazyWalk, general_form
from priooh._errors import ModelError
from priooh._symbolic.definitions import Divergent
from priooh._symbolic.nodes import Case, Guard, NearZero, Opaque, Power, Result, StepFunction

Point = Callable[[sp.Symbol], sp.Expr]  # gives each parameter's value

_PRECISIONS = (128, 512, 2048)  # bits
_NARROW = 1e-6  # the relative width at which more precision is of no use
# Relative errors of what is known only as a float.
_OF_A_FLOAT, _OF_A_NUMERICAL_TRANSFORM, _OF_A_SUM_OVER_STEPS = 1e-14, 1e-11, 1e-8


class Bounds(NamedTuple):
    """The value lies from `low` to `high`. Where it is undefined, they are minus and plus infinity."""

    low: Any
    high: Any

    @property
    def sign(self) -> int:
        """1 or -1 if that is certain, and else 0."""
        if self.low > 0:
            return 1
        return -1 if self.high < 0 else 0

    @property
    def is_finite(self) -> bool:
        return bool(mpmath.isfinite(self.low) and mpmath.isfinite(self.high))

    @property
    def is_infinite(self) -> bool:
        """Whether the value itself is, as opposed to being undefined."""
        return bool(self.low == self.high and mpmath.isinf(self.low))

    @property
    def width(self) -> Any:
        return self.high - self.low

    @property
    def middle(self) -> Any:
        return (self.low + self.high) / 2

    @property
    def max_abs(self) -> Any:
        """The most that the absolute value can be."""
        return max(abs(self.low), abs(self.high))


UNDEFINED = Bounds(-mpmath.inf, mpmath.inf)


def bounds_at(expr: sp.Expr, point: Point) -> Bounds:
    """Bounds at the least precision that gives six digits, or else at the highest that helps."""
    found = UNDEFINED
    for bits in _PRECISIONS:
        intervals = IntervalWalk(point, bits)
        before, found = found, intervals.bounds(expr)
        if found.is_infinite or (found.is_finite and found.width <= _NARROW * found.max_abs):
            break
        if intervals.met_floats and before.is_finite and found.width > before.width / 2:
            break
    return found


def with_value(point: Point, parameter: sp.Symbol, value: sp.Expr) -> Point:
    """The point with another value for one parameter. That value may hold the other parameters."""
    return lambda symbol: value if symbol.name == parameter.name else point(symbol)


def no_parameters(symbol: sp.Symbol) -> sp.Expr:
    """The point at which constants are evaluated."""
    raise ModelError(f"missing a value for {symbol}")


@cache
def _context(bits: int) -> Any:
    context = MPIntervalContext()
    context.prec = bits
    return context


def _bounds_of(interval: Any) -> Bounds:
    low, high = map(mpmath.mp.make_mpf, interval._mpi_)
    return UNDEFINED if mpmath.isnan(low) or mpmath.isnan(high) else Bounds(low, high)


class IntervalWalk(LazyWalk[Any]):
    """Evaluates at one point and one precision. A node's result is an interval, or None if it is divergent."""

    def __init__(self, point: Point, bits: int) -> None:
        super().__init__()
        self._point, self._iv = point, _context(bits)
        self._undefined = self._iv.mpf(list(UNDEFINED))
        self.met_floats = False
        self.largest_exponent = 0.0  # so far; 1 + e^(−x) needs about 1.44 x bits to differ from 1

    def bounds(self, expr: sp.Expr) -> Bounds:
        """Those of a whole formula."""
        value = self.of(expr)
        return UNDEFINED if value is None else _bounds_of(value)

    def node(self, expr: sp.Expr) -> Any:
        if expr.is_Symbol:
            return self.visit(self._point(expr))
        if expr.is_Number:
            return self._number(expr)
        if isinstance(expr, Divergent):
            return None
        if isinstance(expr, Guard):
            return self._guard(expr)
        if isinstance(expr, Opaque):
            return self._numerical(expr)
        return self._operation(expr)

    def _operation(self, expr: sp.Expr) -> Any:
        args = [self.visit(arg) for arg in expr.args]
        if expr.is_Mul and any(arg is not None and _bounds_of(arg) == (0, 0) for arg in args):
            return self._iv.zero
        if any(arg is None for arg in args):
            return None
        try:
            value = self._apply(expr, args)
        except (ArithmeticError, ValueError, TypeError):  # such as the root of a negative number
            return self._undefined
        return value if isinstance(value, self._iv.mpf) else self._undefined

    def _number(self, number: sp.Expr) -> Any:
        if number.is_Rational:
            return self._iv.mpf(number.p) / number.q
        if number is sp.nan:
            return self._undefined
        return self._inexact(float(number), _OF_A_FLOAT) if number.is_finite else self._iv.mpf(float(number))

    def _inexact(self, value: float, error: float) -> Any:
        self.met_floats = True
        return self._iv.mpf(value) * self._iv.mpf([1 - error, 1 + error])

    def _guard(self, guard: Guard) -> Any:
        if isinstance(guard, Case):
            return self._case(*guard.args)
        if isinstance(guard, NearZero):
            closed_form, size, series = guard.args
            is_zero = self.visit(size) is not None and not _bounds_of(self.visit(size)).sign
            return self.visit(series if is_zero else closed_form)
        value = self.visit(general_form(guard))
        return self._iv.inf if value is None and isinstance(guard, Result) else value

    def _case(self, usual: sp.Expr, margin: sp.Expr, otherwise: sp.Expr) -> Any:
        test = self.visit(margin)
        if test is None or _bounds_of(test).high <= 0:
            return self.visit(otherwise)
        if _bounds_of(test).low > 0:
            return self.visit(usual)
        either = self.visit(usual), self.visit(otherwise)
        if any(value is None for value in either):
            return self._undefined
        lows, highs = zip(*map(_bounds_of, either), strict=True)
        return self._iv.mpf([min(lows), max(highs)])

    def _numerical(self, expr: Opaque) -> Any:
        args = [self.visit(arg) for arg in expr.args[1:]]
        if any(arg is None or not _bounds_of(arg).is_finite for arg in args):
            return self._undefined
        try:
            value = float(expr.function(*(float(_bounds_of(arg).middle) for arg in args)))
        except ModelError:  # the distribution is unknown, or the point is outside its domain
            return self._undefined
        if math.isnan(value):
            return None
        is_sum = isinstance(expr.function, StepFunction)
        return self._inexact(value, _OF_A_SUM_OVER_STEPS if is_sum else _OF_A_NUMERICAL_TRANSFORM)

    def _apply(self, expr: sp.Expr, args: list[Any]) -> Any:
        if expr.is_Add:
            return sum(args[1:], args[0])
        if expr.is_Mul:
            return math.prod(args[1:], start=args[0])
        if expr.is_Pow and expr.exp.is_Integer:
            return args[0] ** int(expr.exp)
        if expr.is_Pow or isinstance(expr, Power):
            base, exponent = args
            return base if _bounds_of(base) == (0, 0) else self._exp(exponent * self._iv.log(base))
        if isinstance(expr, sp.exp):
            return self._exp(args[0])
        if isinstance(expr, sp.log):
            return self._iv.log(args[0])
        return self._from_endpoints(expr, args)

    def _exp(self, x: Any) -> Any:
        exponent = _bounds_of(x).max_abs
        if not exponent < 1e150:  # the result's own exponent would fill the memory
            return self._undefined
        self.largest_exponent = max(self.largest_exponent, float(exponent))
        return self._iv.exp(x)

    def _from_endpoints(self, expr: sp.Expr, args: list[Any]) -> Any:
        """Any other function. The intervals are so narrow that it is monotone within them."""
        bits, values = self._iv.prec, []
        for side in (0, 1):
            endpoints = [sp.Float(_bounds_of(arg)[side], precision=bits) for arg in args]
            value = sp.Float(expr.func(*endpoints).evalf(self._iv.dps + 5), precision=bits)
            values.append(mpmath.mp.make_mpf(value._mpf_))
        rounding = 1 + self._iv.mpf([-1, 1]) * self._iv.mpf(2) ** (4 - bits)
        return self._iv.mpf(sorted(values)) * rounding
