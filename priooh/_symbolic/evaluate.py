"""The numerical value of a constant expression, to 20 digits however many its subtractions lose.

A formula may subtract nearly equal numbers, as (1 − e^(−s)) / s does for a tiny s. We evaluate it with mpmath, and
double the precision until two results in a row agree. Each definition caches its value at each precision, so formulas
that share definitions share the work.

Here None stands for a divergent value, that is, an infinite moment (see `Divergent`).
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any, TypeAlias

import mpmath
import sympy as sp

from priooh._errors import ModelError
from priooh._symbolic.definitions import Divergent, Named, in_order
from priooh._symbolic.guards import CaseOnMargin, Guard, NearZero, ResultOrInfinity, TwoForms
from priooh._symbolic.numerical_call import NumericalCall
from priooh._symbolic.powers import Power

Mpf: TypeAlias = Any  # An mpmath real, or None. Each mpmath context has its own class for them.

_PRECISIONS = (192, 384, 768, 1536, 3072, 6144)  # In bits.
_RELATIVE_TOLERANCE = 1e-22
_MAX_NUMERATOR_BITS = 1000  # Floats overflow at 2^1024, so a fraction with a shorter numerator fits in one.


def evaluate(expr: sp.Expr) -> Mpf:
    """A constant expression as an mpmath number that is good to 20 digits, or None if it is divergent."""
    previous = _evaluate_at(expr, _PRECISIONS[0])
    for bits in _PRECISIONS[1:]:
        current = _evaluate_at(expr, bits)
        if _has_converged(previous, current):
            return current
        previous = current

    # An exact 0 never converges, because each precision gives different rounding noise.
    noise = mpmath.ldexp(1, -_PRECISIONS[-2])
    if previous is not None and abs(previous) < noise:
        return _context(_PRECISIONS[0]).zero
    raise ModelError("this value cancels too much to evaluate; rescale the model's extreme numbers")


def to_float(expr: sp.Expr) -> float:
    """A constant expression as a float, which is nan if it is divergent."""
    if expr.is_Rational and expr.p.bit_length() < _MAX_NUMERATOR_BITS:
        return expr.p / expr.q
    value = evaluate(expr)
    return math.nan if value is None else float(value)


def is_positive(expr: sp.Expr) -> bool:
    """Whether a constant expression is positive. A divergent one is not."""
    value = evaluate(expr)
    return value is not None and bool(value > 0)


def _has_converged(previous: Mpf, current: Mpf) -> bool:
    if previous is None or current is None:
        return previous is current
    if current == previous or mpmath.isnan(current):
        return True
    return bool(abs(current - previous) <= _RELATIVE_TOLERANCE * abs(current))


@cache
def _context(bits: int) -> mpmath.MPContext:
    """An mpmath context of our own, which leaves the user's global precision alone."""
    context = mpmath.MPContext()
    context.prec = bits
    return context


def _evaluate_at(expr: sp.Expr, bits: int) -> Mpf:
    """The value of `expr`, computed with this many bits."""
    mp = _context(bits)
    for symbol in in_order([expr], skip=lambda symbol: bits in symbol.numbers):
        symbol.numbers[bits] = _value(symbol.value, mp)
    return _value(expr, mp)


def _value(expr: sp.Expr, mp: mpmath.MPContext) -> Mpf:
    """The value of an expression whose definitions are already cached at the precision of `mp`."""
    if isinstance(expr, Named):
        return expr.numbers[mp.prec]
    if expr.is_Rational:
        return mp.mpf(expr.p) / expr.q
    if isinstance(expr, Divergent):
        return None
    if isinstance(expr, Guard):
        return _guard_value(expr, mp)
    if isinstance(expr, NumericalCall):
        return _call_value(expr, mp)
    return _operation_value(expr, [_value(arg, mp) for arg in expr.args], mp)


def _guard_value(guard: Guard, mp: mpmath.MPContext) -> Mpf:
    if isinstance(guard, CaseOnMargin):
        margin = _value(guard.margin, mp)
        is_usual = margin is not None and margin > 0
        return _value(guard.usual if is_usual else guard.otherwise, mp)
    if isinstance(guard, NearZero):
        # With enough bits the closed form is accurate everywhere but at 0 itself.
        is_usual = _value(guard.distance, mp) != 0
        return _value(guard.usual if is_usual else guard.near_zero, mp)
    if isinstance(guard, TwoForms):
        return _value(guard.computed, mp)

    value = _value(guard.usual, mp)
    if value is None and isinstance(guard, ResultOrInfinity):
        return mp.inf
    return value


def _call_value(call: NumericalCall, mp: mpmath.MPContext) -> Mpf:
    """The value of a function without a closed form. It works in floats, and gives nan where it diverges."""
    arguments = [float(_value(arg, mp)) for arg in call.args[1:]]
    number = float(call.function(*arguments))
    return None if math.isnan(number) else mp.mpf(number)


def _operation_value(expr: sp.Expr, args: list[Mpf], mp: mpmath.MPContext) -> Mpf:
    """The value of one of SymPy's operations, given the values of its arguments."""
    if any(arg is None for arg in args):
        has_zero_factor = expr.is_Mul and any(arg == 0 for arg in args)
        return mp.zero if has_zero_factor else None
    if expr.is_Add:
        return mp.fsum(args)
    if expr.is_Mul:
        return mp.fprod(args)

    # Every definition is evaluated, even in a branch that no guard picks. There it may divide by 0 or be complex, so
    # a failure is nan and not an error.
    try:
        value = _function_value(expr, args, mp)
    except (ArithmeticError, ValueError, TypeError):
        return mp.nan
    is_real = isinstance(value, mp.mpf)
    return value if is_real else mp.nan


def _function_value(expr: sp.Expr, args: list[Mpf], mp: mpmath.MPContext) -> Mpf:
    if expr.is_Pow or isinstance(expr, Power):
        return mp.power(*args)
    if isinstance(expr, sp.exp):
        return mp.exp(args[0])

    # SymPy evaluates all other functions, and constants such as π.
    if args:
        expr = expr.func(*(sp.Float(arg, precision=mp.prec) for arg in args))
    return mp.convert(expr.evalf(mp.dps)._to_mpmath(mp.prec))
