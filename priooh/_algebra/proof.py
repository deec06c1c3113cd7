"""Simple proofs of an expression's sign, from its form and from expressions that are known to be positive."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from priooh._symbolic.rewrite import factored, inline
from priooh._symbolic.tidy import is_affordable, is_small

_NODES = 400  # of an expression that SymPy's assumptions get through quickly
_TERMS = 400  # of a polynomial that it factors quickly


def _plain(exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [inline(expr) for expr in exprs if is_small(expr, _NODES)]


def proved_sign(expr: sp.Expr, positive: Sequence[sp.Expr]) -> int | None:
    """1 or -1, if a quick look proves that sign wherever the others are `positive`."""
    return _sign(inline(expr), _plain(positive)) if is_small(expr, _NODES) else None


def _sign(expr: sp.Expr, positive: list[sp.Expr]) -> int | None:
    for sign in (1, -1):
        if (sign * expr).is_positive or any((sign * expr - known).is_nonnegative for known in positive):
            return sign
    return None


def refutes(positive: Sequence[sp.Expr], expr: sp.Expr) -> bool:
    """Whether `expr` can be proved negative wherever the others are `positive`. This tries harder."""
    return is_small(expr, _NODES) and _sign_by_parts(inline(expr), _plain(positive)) == -1


def _sign_by_parts(expr: sp.Expr, positive: list[sp.Expr], may_factor: bool = True) -> int | None:
    if sign := _sign(expr, positive):
        return sign
    if expr.is_Pow:
        base = _sign_by_parts(expr.base, positive, may_factor)
        return base if base == 1 else int(base**expr.exp) if base and expr.exp.is_Integer else None
    if not (expr.is_Add or expr.is_Mul):
        return None
    signs = [_sign_by_parts(arg, positive, may_factor) for arg in expr.args]
    if expr.is_Mul and None not in signs:
        return -1 if signs.count(-1) % 2 else 1
    if expr.is_Add and set(signs) in ({1}, {-1}):
        return signs[0]
    if expr.is_Add and (sign := _sign_of_multiple(expr, positive)):
        return sign
    if may_factor and is_affordable(expr, _TERMS):
        return _sign_by_parts(factored(expr, lambda base: False), positive, may_factor=False)
    return None


def _sign_of_multiple(total: sp.Expr, positive: list[sp.Expr]) -> int | None:
    """The sign of a sum such as μ − λ + c, given that 1 − λ/μ is positive."""
    for known in (known for known in positive if known.is_Add):
        for term in total.args:
            for ratio in (term / part for part in known.args):
                sign = 1 if ratio.is_positive else -1 if ratio.is_negative else 0
                rest = total - sp.Add(*(ratio * part for part in known.args))
                if sign and (sign * rest).is_nonnegative:
                    return sign
    return None


def is_never_zero(expr: sp.Expr, positive: Sequence[sp.Expr]) -> bool:
    """Whether it can be proved to keep one sign wherever the others are `positive`."""
    return is_small(expr, _NODES) and _sign_by_parts(inline(expr), _plain(positive)) is not None
