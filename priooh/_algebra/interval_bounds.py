"""Bounds on a formula's value at one point, by interval arithmetic.

Interval arithmetic computes with a lower and an upper bound in place of each number, and rounds them outwards, so the
true value always lies between them. A float cannot tell a tiny value from rounding noise. An interval can: if it does
not hold 0, the sign is certain. If it does, more precision narrows it.

Measured sizes and numerical sums are known only as floats. They enter as intervals of their own accuracy, which no
precision narrows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

import mpmath
import sympy as sp
from mpmath.ctx_iv import MPIntervalContext, ivmpf

from priooh._algebra.lazy_walk import LazyWalk
from priooh._errors import ModelError
from priooh._symbolic.definitions import Divergent
from priooh._symbolic.guards import CaseOnMargin, Guard
from priooh._symbolic.numerical_call import NumericalCall, StepFunction
from priooh._symbolic.powers import Power

# A point of the parameter space, as a function that gives each parameter's value.
Point: TypeAlias = Callable[[sp.Symbol], sp.Expr]
# One of mpmath's intervals, or None for a divergent value, that is, an infinite moment.
IntervalOrDivergent: TypeAlias = "ivmpf | None"

_PRECISIONS_IN_BITS = (128, 512, 2048)
_NARROW_ENOUGH = 1e-6  # the relative width at which more precision is of no use
_LARGEST_EXPONENT = 1e150  # beyond it, the exponent of e^x would itself fill the memory

# The relative errors of what is known only as a float.
_FLOAT_ERROR = 1e-14
_NUMERICAL_TRANSFORM_ERROR = 1e-11
_SUM_OVER_STEPS_ERROR = 1e-8


class Bounds(NamedTuple):
    """A value lies from `low` to `high`. If it is undefined, they are minus and plus infinity."""

    low: mpmath.mpf
    high: mpmath.mpf

    @property
    def sign(self) -> int:
        """1 or -1 if the value certainly has that sign, and else 0."""
        if self.low > 0:
            return 1
        if self.high < 0:
            return -1
        return 0

    @property
    def is_exactly_zero(self) -> bool:
        return bool(self.low == 0 and self.high == 0)

    @property
    def is_finite(self) -> bool:
        return bool(mpmath.isfinite(self.low) and mpmath.isfinite(self.high))

    @property
    def is_infinite(self) -> bool:
        """Whether the value is +∞ or −∞. An undefined value is neither finite nor infinite."""
        return bool(self.low == self.high and mpmath.isinf(self.low))

    @property
    def width(self) -> mpmath.mpf:
        return self.high - self.low

    @property
    def middle(self) -> mpmath.mpf:
        return (self.low + self.high) / 2

    @property
    def max_abs(self) -> mpmath.mpf:
        """The most that the absolute value can be."""
        return max(abs(self.low), abs(self.high))


UNDEFINED = Bounds(-mpmath.inf, mpmath.inf)


def bounds_at(expr: sp.Expr, point: Point) -> Bounds:
    """Bounds on the expression, at the least precision that gives six digits, or else at the highest that helps."""
    bounds = UNDEFINED
    for bits in _PRECISIONS_IN_BITS:
        coarser = bounds
        walk = IntervalWalk(point, bits)
        bounds = walk.bounds(expr)
        is_narrow = bounds.is_finite and bounds.width <= _NARROW_ENOUGH * bounds.max_abs
        if is_narrow or bounds.is_infinite:
            break
        is_limited_by_floats = walk.met_floats and coarser.is_finite and bounds.width > coarser.width / 2
        if is_limited_by_floats:
            break
    return bounds


def with_value(point: Point, parameter: sp.Symbol, value: sp.Expr) -> Point:
    """The point with another value for one parameter. That value may hold the other parameters."""

    def moved_point(symbol: sp.Symbol) -> sp.Expr:
        return value if symbol.name == parameter.name else point(symbol)

    return moved_point


def no_parameters(symbol: sp.Symbol) -> sp.Expr:
    """The point at which constants are evaluated: it has a value for no parameter."""
    raise ModelError(f"missing a value for {symbol}")


class IntervalWalk(LazyWalk[IntervalOrDivergent]):
    """Evaluates formulas in interval arithmetic, at one point and one precision."""

    def __init__(self, point: Point, bits: int) -> None:
        super().__init__()
        self._point = point
        self._context = _interval_context(bits)
        self._undefined = self._context.mpf(list(UNDEFINED))
        # These two tell callers how much more precision can help, and how much they need.
        self.met_floats = False
        self.largest_exponent = 0.0  # of the e^x so far; 1 + e^(−x) needs about 1.44 x bits to differ from 1

    def bounds(self, formula: sp.Expr) -> Bounds:
        """The bounds on a whole formula."""
        interval = self.of(formula)
        return UNDEFINED if interval is None else _bounds_of(interval)

    def node(self, expr: sp.Expr) -> IntervalOrDivergent:
        if expr.is_Symbol:
            return self.visit(self._point(expr))
        if expr.is_Number:
            return self._number(expr)
        if isinstance(expr, Divergent):
            return None
        if isinstance(expr, Guard):
            return self.guard(expr)
        if isinstance(expr, NumericalCall):
            return self._numerical_function(expr)
        return self._operation(expr)

    # Guards.

    def case(self, case: CaseOnMargin) -> IntervalOrDivergent:
        usual, margin, otherwise = case.args
        margin_interval = self.visit(margin)
        if margin_interval is None:  # a divergent margin is not positive
            return self.visit(otherwise)
        margin_bounds = _bounds_of(margin_interval)
        if margin_bounds.high <= 0:
            return self.visit(otherwise)
        if margin_bounds.low > 0:
            return self.visit(usual)
        return self._covering_both(self.visit(usual), self.visit(otherwise))

    def _covering_both(self, first: IntervalOrDivergent, second: IntervalOrDivergent) -> ivmpf:
        """The least interval that holds the two branches of a guard whose margin has no certain sign."""
        if first is None or second is None:
            return self._undefined
        first_low, first_high = _bounds_of(first)
        second_low, second_high = _bounds_of(second)
        return self._context.mpf([min(first_low, second_low), max(first_high, second_high)])

    def near_zero(self, closed_form: sp.Expr, size: sp.Expr, series: sp.Expr) -> IntervalOrDivergent:
        size_interval = self.visit(size)
        may_be_zero = size_interval is not None and _bounds_of(size_interval).sign == 0
        return self.visit(series if may_be_zero else closed_form)

    def infinite_if_divergent(self, result: IntervalOrDivergent) -> ivmpf:
        return self._context.inf if result is None else result

    # Numbers.

    def _number(self, number: sp.Expr) -> ivmpf:
        if number.is_Rational:
            return self._context.mpf(number.p) / number.q
        if number is sp.nan:
            return self._undefined
        if number.is_finite:
            return self._around_float(float(number), _FLOAT_ERROR)
        return self._context.mpf(float(number))

    def _around_float(self, value: float, relative_error: float) -> ivmpf:
        self.met_floats = True
        return self._context.mpf(value) * self._context.mpf([1 - relative_error, 1 + relative_error])

    def _numerical_function(self, call: NumericalCall) -> IntervalOrDivergent:
        """A function without a closed form, which can only be evaluated in floats."""
        arguments = [self.visit(argument) for argument in call.args[1:]]
        if any(argument is None or not _bounds_of(argument).is_finite for argument in arguments):
            return self._undefined
        as_floats = [float(_bounds_of(argument).middle) for argument in arguments]
        try:
            value = float(call.function(*as_floats))
        except ModelError:  # the distribution is unknown, or the point is outside its domain
            return self._undefined
        if math.isnan(value):  # which is how a numerical function says that it diverges
            return None
        if isinstance(call.function, StepFunction):
            return self._around_float(value, _SUM_OVER_STEPS_ERROR)
        return self._around_float(value, _NUMERICAL_TRANSFORM_ERROR)

    # Arithmetic and elementary functions.

    def _operation(self, expr: sp.Expr) -> IntervalOrDivergent:
        arguments = [self.visit(argument) for argument in expr.args]
        if expr.is_Mul and any(map(_is_exactly_zero, arguments)):  # even if another factor is divergent
            return self._context.zero
        if any(argument is None for argument in arguments):
            return None
        try:
            interval = self._apply(expr, arguments)
        except (ArithmeticError, ValueError, TypeError):  # such as the root of a negative number
            return self._undefined
        is_real = isinstance(interval, self._context.mpf)
        return interval if is_real else self._undefined

    def _apply(self, expr: sp.Expr, arguments: list[ivmpf]) -> ivmpf:
        """The operation at the top of the expression, applied to intervals."""
        if expr.is_Add:
            return sum(arguments[1:], start=arguments[0])
        if expr.is_Mul:
            return math.prod(arguments[1:], start=arguments[0])
        if expr.is_Pow and expr.exp.is_Integer:
            return arguments[0] ** int(expr.exp)
        if expr.is_Pow or isinstance(expr, Power):
            return self._real_power(*arguments)
        if isinstance(expr, sp.exp):
            return self._exp(arguments[0])
        if isinstance(expr, sp.log):
            return self._context.log(arguments[0])
        return self._other_function(expr, arguments)

    def _real_power(self, base: ivmpf, exponent: ivmpf) -> ivmpf:
        if _is_exactly_zero(base):
            return base
        return self._exp(exponent * self._context.log(base))

    def _exp(self, x: ivmpf) -> ivmpf:
        exponent = _bounds_of(x).max_abs
        if exponent >= _LARGEST_EXPONENT:
            return self._undefined
        self.largest_exponent = max(self.largest_exponent, float(exponent))
        return self._context.exp(x)

    def _other_function(self, call: sp.Expr, arguments: list[ivmpf]) -> ivmpf:
        """A function's values at the two ends of its arguments. Those are so narrow that it is monotone within them."""
        bounds = [_bounds_of(argument) for argument in arguments]
        at_low = self._evaluate(call, [argument.low for argument in bounds])
        at_high = self._evaluate(call, [argument.high for argument in bounds])
        last_four_bits = self._context.mpf(2) ** (4 - self._context.prec)
        rounding = 1 + self._context.mpf([-1, 1]) * last_four_bits
        return self._context.mpf(sorted([at_low, at_high])) * rounding

    def _evaluate(self, call: sp.Expr, arguments: list[mpmath.mpf]) -> mpmath.mpf:
        """SymPy's value of the call's function at other arguments, at the walk's precision."""
        bits = self._context.prec
        at_arguments = call.func(*(sp.Float(argument, precision=bits) for argument in arguments))
        value = sp.Float(at_arguments.evalf(self._context.dps + 5), precision=bits)
        return mpmath.mp.make_mpf(value._mpf_)


@cache
def _interval_context(bits: int) -> MPIntervalContext:
    """An interval arithmetic of our own, so that mpmath's global precision stays as it is."""
    context = MPIntervalContext()
    context.prec = bits
    return context


def _bounds_of(interval: ivmpf) -> Bounds:
    # `_mpi_` and `_mpf_` are how mpmath hands over the exact bits. mpmath.mpf(...) would round to the global precision.
    low, high = map(mpmath.mp.make_mpf, interval._mpi_)
    if mpmath.isnan(low) or mpmath.isnan(high):
        return UNDEFINED
    return Bounds(low, high)


def _is_exactly_zero(interval: IntervalOrDivergent) -> bool:
    return interval is not None and _bounds_of(interval).is_exactly_zero
