"""Numbers from constant expressions, at whatever precision their cancellations demand."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import mpmath
import sympy as sp

from priooh._errors import ModelError
from priooh._symbolic.definitions import Divergent, Named, in_order
from priooh._symbolic.nodes import Case, Floor, NearZero, Opaque, Power, Rare, Result, Steady

_PRECISIONS = (192, 384, 768, 1536, 3072, 6144)


@cache
def _context(bits: int) -> Any:
    # A context of our own leaves the user's global precision alone.
    context = mpmath.MPContext()
    context.prec = bits
    return context


def _evaluate(expr: sp.Expr, mp: Any) -> Any:
    """The value as an mpf, or None if it is divergent."""
    if isinstance(expr, Named):
        return expr.numbers[mp.prec]
    if expr.is_Rational:
        return mp.mpf(expr.p) / expr.q
    if isinstance(expr, Divergent):
        return None
    if isinstance(expr, Case | NearZero):
        test = _evaluate(expr.args[1], mp)
        usual = test != 0 if isinstance(expr, NearZero) else test is not None and test > 0
        return _evaluate(expr.args[0 if usual else 2], mp)
    if isinstance(expr, Steady):
        return _evaluate(expr.args[1], mp)
    if isinstance(expr, Result | Floor | Rare):
        value = _evaluate(expr.usual, mp)
        return mp.inf if value is None and isinstance(expr, Result) else value
    if isinstance(expr, Opaque):
        number = float(expr.function(*(float(_evaluate(arg, mp)) for arg in expr.args[1:])))
        return None if math.isnan(number) else mp.mpf(number)
    args = [_evaluate(arg, mp) for arg in expr.args]
    if any(arg is None for arg in args):
        return mp.zero if expr.is_Mul and any(arg == 0 for arg in args) else None
    if expr.is_Add:
        return mp.fsum(args)
    if expr.is_Mul:
        return mp.fprod(args)
    return _apply(expr, args, mp)


def _apply(expr: sp.Expr, args: list[Any], mp: Any) -> Any:
    # A branch that no Case picks may hold nonsense, so nan is no error here.
    try:
        if expr.is_Pow or isinstance(expr, Power):
            value = mp.power(*args)
        elif isinstance(expr, sp.exp):
            value = mp.exp(args[0])
        else:
            filled = expr.func(*(sp.Float(arg, precision=mp.prec) for arg in args)) if args else expr
            value = mp.convert(filled.evalf(mp.dps)._to_mpmath(mp.prec))
    except (ArithmeticError, ValueError, TypeError):
        return mp.nan
    return value if isinstance(value, mp.mpf) else mp.nan


def _at_precision(expr: sp.Expr, bits: int) -> Any:
    mp = _context(bits)
    for symbol in in_order([expr], lambda s: bits in s.numbers):
        symbol.numbers[bits] = _evaluate(symbol.value, mp)
    return _evaluate(expr, mp)


def evaluate(expr: sp.Expr) -> Any:
    """A constant expression as an mpf good to 20 digits, or None if it is divergent."""
    rough = _at_precision(expr, _PRECISIONS[0])
    for bits in _PRECISIONS[1:]:
        fine = _at_precision(expr, bits)
        if rough is None or fine is None:
            if rough is fine:
                return None
        elif fine == rough or fine != fine or abs(fine - rough) <= 1e-22 * abs(fine):
            return fine
        rough = fine
    if rough is not None and abs(rough) < mpmath.ldexp(1, -_PRECISIONS[-2]):
        return _context(_PRECISIONS[0]).zero  # only rounding noise is left
    raise ModelError("this value cancels too much to evaluate; rescale the model's extreme numbers")


def to_float(expr: sp.Expr) -> float:
    """A constant expression as a float; nan if it is divergent."""
    if expr.is_Rational and expr.p.bit_length() < 1000:
        return expr.p / expr.q
    value = evaluate(expr)
    return math.nan if value is None else float(value)


def is_positive(expr: sp.Expr) -> bool:
    value = evaluate(expr)
    return value is not None and bool(value > 0)
