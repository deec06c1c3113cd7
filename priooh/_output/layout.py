"""The order in which people write terms and factors. Text and LaTeX share it."""

from __future__ import annotations

import re
from decimal import Context, Decimal
from typing import NamedTuple

import sympy as sp

from priooh._symbolic.definitions import Named
from priooh._symbolic.evaluate import evaluate
from priooh._symbolic.notation import label
from priooh._symbolic.rewrite import tree_size

LONG = 10**22  # a fraction with a longer numerator or denominator is shown rounded
SERIES_VARIABLE = label("u", "the variable of a series")  # terms stand in the order of its powers


def _name(expr: sp.Expr) -> list[str]:
    text = str(sorted(s.name for s in expr.free_symbols)) + (str(expr) if expr.is_number else "")
    return [part.zfill(6) for part in re.split(r"(\d+)", text)]


def _is_theta(term: sp.Expr) -> bool:
    return bool(term.is_Number or getattr(term, "name", "") == "theta")


def terms(expr: sp.Expr) -> list[tuple[bool, sp.Expr]]:
    """(is negative, magnitude) for each term: positive ones first, so that a factor reads 1 − ρ."""
    signed = [(True, -t) if t.as_coeff_Mul()[0].is_negative else (False, t) for t in sp.Add.make_args(expr)]
    if u := next((s for s in expr.free_symbols if isinstance(s, Named) and s.label == SERIES_VARIABLE), None):
        return sorted(signed, key=lambda pair: (pair[1].as_coeff_exponent(u)[1], pair[0], _name(pair[1])))
    return sorted(signed, key=lambda pair: (pair[0], tree_size(pair[1]), not _is_theta(pair[1]), _name(pair[1])))


def _rank(factor: sp.Expr) -> tuple[int, int, list[str]]:
    base = factor.as_base_exp()[0]
    if isinstance(base, Named) and base.label == SERIES_VARIABLE:
        return 5, 0, []
    if not base.is_Symbol:
        return 4 if base.is_Add else 3, tree_size(base), _name(factor)[::-1]
    if not isinstance(base, Named) or base.name.startswith(("lam", "sigma", "rho")):
        return 0 if base.name.startswith(("lam", "λ", "sigma")) else 1, 0, _name(base)
    return 2, 0, _name(base)


class Fraction(NamedTuple):
    above: list[sp.Expr]
    below: list[sp.Expr]


def fraction(term: sp.Expr) -> Fraction:
    """The factors of a positive term, above and below the line."""
    number, rest = term.as_coeff_Mul()
    split = number.is_Rational and not is_decimal(number)
    top, bottom = (sp.Integer(number.p), sp.Integer(number.q)) if split else (number, sp.S.One)
    above, below = [], []
    for factor in sp.Mul.make_args(rest):
        if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
            below.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False))
        elif factor != 1:
            above.append(factor)
    above, below = sorted(above, key=_rank), sorted(below, key=_rank)
    return Fraction([top] * (top != 1 or not above) + above, [bottom] * (bottom != 1) + below)


def is_decimal(number: sp.Rational) -> bool:
    """Whether a fraction reads better as a decimal: 0.125 does not, 0.0137 and very long ones do."""
    return max(abs(number.p), number.q) >= LONG or (number.q > 100 and 10**20 % number.q == 0)


def decimal(value: sp.Expr, digits: int = 24) -> str:
    """A constant as a decimal, such as 1.48 or 2.5e-09."""
    if value.is_Integer and abs(value) < LONG:
        return str(value)
    if not value.is_Rational or max(abs(value.p), value.q) >= LONG:
        number = evaluate(value)
        if number is None or number != number or abs(number) == float("inf"):
            return "inf" if number is None else str(float(number))
        digits, exact = min(digits, 15), Decimal(number.context.nstr(number, 20))
    else:
        exact = Context(prec=digits).divide(Decimal(value.p), Decimal(value.q))
    rounded = exact.normalize(Context(prec=digits))
    return f"{rounded:f}" if -5 <= rounded.adjusted() < 15 else f"{rounded:e}"


def shown_value(expr: sp.Expr) -> tuple[bool, str] | None:
    """(is exact, decimal) to put after a constant, unless it already reads as a decimal."""
    if expr.is_Number and not (expr.is_Rational and expr.q > 1 and not is_decimal(expr)):
        return None
    return bool(expr.is_Rational and 10**9 % expr.q == 0), decimal(expr, 12 if expr.is_Rational else 10)
