"""Simple proofs of an expression's sign, from its form and from other expressions that are known to be positive.

The basic step asks SymPy's assumptions whether the expression is positive, or at least as large as a known positive
one. The thorough proof also works up from the signs of the expression's parts, and factors it. Each function returns 1
or -1 for a sign that it has proved, and None if it has found no proof.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import sympy as sp

from priooh._symbolic.factoring import factored
from priooh._symbolic.rewrite import inline
from priooh._symbolic.tidy import is_affordable, is_small

_MOST_NODES_QUICKLY = 100  # of an expression that SymPy's assumptions get through quickly
_MOST_NODES = 400  # of an expression that they get through at all
_MOST_TERMS_TO_FACTOR = 400  # of a polynomial that SymPy factors quickly
# A quick proof tries only the latest known inequalities, since one class's margin mostly follows from its neighbour's.
_LATEST_INEQUALITIES = 3


def quickly_proved_sign(expr: sp.Expr, positive: Sequence[sp.Expr]) -> int | None:
    """The sign that a quick look proves for the expression, wherever the other expressions are `positive`."""
    return _cached_quick_sign(expr, tuple(positive[-_LATEST_INEQUALITIES:]))


def thoroughly_proved_sign(expr: sp.Expr, positive: Sequence[sp.Expr]) -> int | None:
    """The sign that follows from the expression's parts or factors, wherever the others are `positive`.

    This can take seconds.
    """
    if not is_small(expr, _MOST_NODES):
        return None
    return _sign_from_parts(inline(expr), _small_ones_inlined(positive))


@lru_cache(maxsize=1024)  # the regions of one formula ask many of the same questions
def _cached_quick_sign(expr: sp.Expr, positive: tuple[sp.Expr, ...]) -> int | None:
    if not is_small(expr, _MOST_NODES_QUICKLY):
        return None
    return _sign_from_assumptions(inline(expr), _small_ones_inlined(positive))


def _small_ones_inlined(exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [inline(expr) for expr in exprs if is_small(expr, _MOST_NODES)]


def _sign_from_assumptions(expr: sp.Expr, positive: list[sp.Expr]) -> int | None:
    for sign in (1, -1):
        signed = sign * expr
        if signed.is_positive:
            return sign
        if any((signed - known).is_nonnegative for known in positive):
            return sign
    return None


def _sign_from_parts(expr: sp.Expr, positive: list[sp.Expr], may_factor: bool = True) -> int | None:
    sign = _sign_from_assumptions(expr, positive)
    if sign is not None:
        return sign
    if expr.is_Pow:
        base_sign = _sign_from_parts(expr.base, positive, may_factor)
        return _sign_of_power(base_sign, expr.exp)
    if not (expr.is_Add or expr.is_Mul):
        return None

    signs = [_sign_from_parts(part, positive, may_factor) for part in expr.args]
    sign = _sign_of_product(signs) if expr.is_Mul else _sign_of_sum(expr, signs, positive)
    if sign is None and may_factor and is_affordable(expr, _MOST_TERMS_TO_FACTOR):
        in_factors = factored(expr, lambda base: False)
        return _sign_from_parts(in_factors, positive, may_factor=False)
    return sign


def _sign_of_power(base_sign: int | None, exponent: sp.Expr) -> int | None:
    if base_sign != -1:
        return base_sign
    if not exponent.is_Integer:
        return None
    return -1 if exponent.is_odd else 1


def _sign_of_product(factor_signs: list[int | None]) -> int | None:
    if None in factor_signs:
        return None
    return (-1) ** factor_signs.count(-1)


def _sign_of_sum(total: sp.Expr, term_signs: list[int | None], positive: list[sp.Expr]) -> int | None:
    """The sign that all its terms share, or else the sign of a known sum within it."""
    if set(term_signs) in ({1}, {-1}):
        return term_signs[0]
    for known in positive:
        if not known.is_Add:
            continue
        sign = _sign_from_known_sum(total, known)
        if sign is not None:
            return sign
    return None


def _sign_from_known_sum(total: sp.Expr, known: sp.Expr) -> int | None:
    """Write the total as ratio · known + rest, where the rest does not oppose the ratio's sign.

    For example, μ − λ + c is μ · (1 − λ/μ) + c, so it is positive if 1 − λ/μ is. We try each ratio that makes a term of
    the one sum match a term of the other.
    """
    for term, known_term in product(total.args, known.args):
        ratio = term / known_term
        sign = _sign_from_assumptions(ratio, [])
        rest = total - sp.Add(*(ratio * other for other in known.args))
        if sign is not None and (sign * rest).is_nonnegative:
            return sign
    return None
