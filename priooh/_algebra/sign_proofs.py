"""Simple proofs of an expression's sign, from its form and from expressions that are known to be positive."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import sympy as sp

from priooh._symbolic.rewrite import factored, inline
from priooh._symbolic.tidy import is_affordable, is_small

_QUICK_NODES, _NODES = 100, 400  # of an expression that SymPy's assumptions get through quickly, and at all
_LATEST = 3  # known inequalities that a quick proof tries; one class's margin mostly follows from its neighbour's
_TERMS = 400  # of a polynomial that it factors quickly


def _plain(exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [inline(expr) for expr in exprs if is_small(expr, _NODES)]


def quickly_proved_sign(expr: sp.Expr, positive: Sequence[sp.Expr]) -> int | None:
    """1 or -1, if a quick look proves that sign wherever the others are `positive`."""
    return _quick_sign(expr, tuple(positive[-_LATEST:]))


@lru_cache(maxsize=1024)  # the regions of one formula ask many of the same questions
def _quick_sign(expr: sp.Expr, positive: tuple[sp.Expr, ...]) -> int | None:
    return _sign(inline(expr), _plain(positive)) if is_small(expr, _QUICK_NODES) else None


def _sign(expr: sp.Expr, positive: list[sp.Expr]) -> int | None:
    for sign in (1, -1):
        if (sign * expr).is_positive or any((sign * expr - known).is_nonnegative for known in positive):
            return sign
    return None


def thoroughly_proved_sign(expr: sp.Expr, positive: Sequence[sp.Expr]) -> int | None:
    """The same, but it also takes the expression apart and factors it, which can take seconds."""
    return _sign_by_parts(inline(expr), _plain(positive)) if is_small(expr, _NODES) else None


def _sign_by_parts(expr: sp.Expr, positive: list[sp.Expr], may_factor: bool = True) -> int | None:
    if sign := _sign(expr, positive):
        return sign
    if expr.is_Pow:
        return _sign_of_power(_sign_by_parts(expr.base, positive, may_factor), expr.exp)
    if not (expr.is_Add or expr.is_Mul):
        return None
    signs = [_sign_by_parts(arg, positive, may_factor) for arg in expr.args]
    sign = _sign_of_product(signs) if expr.is_Mul else _sign_of_sum(expr, signs, positive)
    if sign is None and may_factor and is_affordable(expr, _TERMS):
        return _sign_by_parts(factored(expr, lambda base: False), positive, may_factor=False)
    return sign


def _sign_of_power(base_sign: int | None, exponent: sp.Expr) -> int | None:
    if base_sign == -1:
        return int(base_sign**exponent) if exponent.is_Integer else None
    return base_sign


def _sign_of_product(signs: list[int | None]) -> int | None:
    if None in signs:
        return None
    return -1 if signs.count(-1) % 2 else 1


def _sign_of_sum(total: sp.Expr, signs: list[int | None], positive: list[sp.Expr]) -> int | None:
    """From its terms' signs, or from a known sum within it: μ − λ + c is positive if 1 − λ/μ is."""
    if set(signs) in ({1}, {-1}):
        return signs[0]
    for known in (known for known in positive if known.is_Add):
        for term, part in product(total.args, known.args):
            ratio = term / part
            sign = _sign(ratio, [])
            rest = total - sp.Add(*(ratio * other for other in known.args))
            if sign and (sign * rest).is_nonnegative:
                return sign
    return None
