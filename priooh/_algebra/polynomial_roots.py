"""The roots of a rational function in closed form.

A fraction is 0 only where its numerator is. We factor the numerator, and solve each factor of degree 1, 2 or 3 by the
textbook formulas. A factor of a higher degree can be solved only if its coefficients are numbers. The results are mere
candidates: the caller checks that they lie in the domain, and that the formula is 0 there.

Lists of coefficients start with the constant term.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._algebra.sample_points import SamplePoints
from priooh._algebra.simplify import has_unknown_distributions, inline_except, simplest
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import define, in_order
from priooh._symbolic.factoring import factored
from priooh._symbolic.notation import MAIN, DisplayRole, label
from priooh._symbolic.rewrite import inlined_size
from priooh._symbolic.tidy import is_affordable, is_small

_MOST_NODES = 100_000  # of a formula with its definitions put in
_MOST_NODES_TO_INLINE_ALL = 1000
_MOST_TERMS = 30_000  # of the numerator, when it is multiplied out
_COEFFICIENT = DisplayRole(14)  # displays put in a coefficient of up to this many nodes, and name a longer one


class CandidateRoot(NamedTuple):
    """A root of the numerator, which is real where the `conditions` are positive."""

    value: sp.Expr
    conditions: list[sp.Expr]


def candidate_roots(form: sp.Expr, x: sp.Symbol, points: SamplePoints) -> list[CandidateRoot]:
    """All values of x that can make a form without guards 0. A NoFormulaError says why they have no closed form."""
    if inlined_size(form) > _MOST_NODES:
        raise NoFormulaError("the formula is too large")
    candidates: list[CandidateRoot] = []
    for factor in _factors_of_numerator(_explicit_in(form, x), x):
        candidates += _roots_of_polynomial(_coefficients(factor, x, points), points)
    return candidates


# From a formula to polynomials.


def _explicit_in(form: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The form with every definition that depends on x put in."""
    # A small formula may have common factors that its other definitions would hide, so those are put in too.
    if is_small(form, _MOST_NODES_TO_INLINE_ALL) and not has_unknown_distributions(form):
        return inline_except(form, keeps=lambda symbol: False)
    depending_on_x = {x}
    for symbol in in_order([form], lambda symbol: symbol.is_input):
        if not depending_on_x.isdisjoint(symbol.value.free_symbols):
            depending_on_x.add(symbol)
    return inline_except(form, keeps=lambda symbol: symbol not in depending_on_x)


def _factors_of_numerator(form: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The factors that hold x, each without its exponent."""
    if not form.is_rational_function(x):
        raise NoFormulaError(f"the equation is not a polynomial in {x}")
    numerator, _denominator = sp.together(form).as_numer_denom()
    # `is_affordable` refuses any float, but here only the size matters.
    without_floats = numerator.xreplace({number: sp.Dummy() for number in numerator.atoms(sp.Float)})
    if not is_affordable(without_floats, _MOST_TERMS):
        raise NoFormulaError("the polynomial is too large")
    if not numerator.has(sp.Float):
        numerator = factored(numerator, lambda base: False)
    return [factor.as_base_exp()[0] for factor in sp.Mul.make_args(numerator) if factor.has(x)]


def _coefficients(polynomial: sp.Expr, x: sp.Symbol, points: SamplePoints) -> list[sp.Expr]:
    """The coefficients up to the last that is not 0. One may be 0 without looking so, as it holds definitions."""
    as_written = reversed(sp.Poly(polynomial, x).all_coeffs())
    coefficients = [sp.S.Zero if points.is_zero(coefficient) else coefficient for coefficient in as_written]
    while coefficients and coefficients[-1] == 0:
        coefficients.pop()
    return coefficients


# The roots of one polynomial.


def _roots_of_polynomial(coefficients: list[sp.Expr], points: SamplePoints) -> list[CandidateRoot]:
    degree = len(coefficients) - 1
    if degree < 1:
        return []
    if degree == 1:
        constant, slope = coefficients
        return [CandidateRoot(simplest(-constant / slope, points.is_zero), [])]
    if degree > 3:
        return _numerical_roots(coefficients)
    # In powers of a positive x, a positive leading coefficient reads best.
    sign = _usual_sign(coefficients[-1], points)
    coefficients = [sign * coefficient for coefficient in coefficients]
    if degree == 2:
        return _quadratic_roots(coefficients, points)
    return _cubic_roots(coefficients, points)


def _numerical_roots(coefficients: list[sp.Expr]) -> list[CandidateRoot]:
    """All real roots as floats, which SymPy can isolate exactly if the coefficients are fractions."""
    if not all(coefficient.is_Rational for coefficient in coefficients):
        raise NoFormulaError(f"the equation has degree {len(coefficients) - 1}")
    polynomial = sp.Poly(coefficients[::-1], sp.Dummy())
    return [CandidateRoot(root.evalf(15), []) for root in polynomial.real_roots()]


def _usual_sign(expr: sp.Expr, points: SamplePoints) -> int:
    """The sign at most sample points. It only chooses between equal forms, so it need not be certain."""
    values = points.values(expr)
    return -1 if np.sum(values < 0) > np.sum(values > 0) else 1


def _named(latex: str, words: str, value: sp.Expr, role: DisplayRole = _COEFFICIENT) -> sp.Expr:
    return define(label(latex, words, role), value)


def _quadratic_roots(coefficients: list[sp.Expr], points: SamplePoints) -> list[CandidateRoot]:
    """The roots of a x² + b x = c."""
    c = simplest(-coefficients[0], points.is_zero)
    b = simplest(coefficients[1], points.is_zero)
    a = simplest(coefficients[2], points.is_zero)
    b = _named("B", "linear coefficient of the equation", b)
    discriminant = _named(r"\Delta", "discriminant of the equation", simplest(b**2 + 4 * a * c, points.is_zero))
    if discriminant == 0:
        return [CandidateRoot(-b / (2 * a), [])]
    # The two terms of this sum have one sign, so nothing cancels in the root that stays finite as `a` vanishes.
    b_plus_root = b + _usual_sign(b, points) * sp.sqrt(discriminant)
    roots = [2 * c / b_plus_root, -b_plus_root / (2 * a)]
    return [CandidateRoot(sp.factor_terms(root), [discriminant]) for root in roots]


def _cubic_roots(coefficients: list[sp.Expr], points: SamplePoints) -> list[CandidateRoot]:
    """The roots of a cubic in x. With t = x + shift, it becomes the depressed cubic t³ − 3 p t − 2 q."""
    a = []
    for power, coefficient in enumerate(coefficients):
        words = f"coefficient of power {power} in the equation"
        a.append(_named(f"A_{{{power}}}", words, simplest(coefficient, points.is_zero)))
    shift = a[2] / (3 * a[3])
    p = _named("P", "linear coefficient of the depressed cubic, over -3", shift**2 - a[1] / (3 * a[3]))
    q = _named("Q", "constant of the depressed cubic, over -2", (shift * a[1] - a[0]) / (2 * a[3]) - shift**3)
    discriminant = p**3 - q**2
    if points.is_zero(discriminant):
        raise NoFormulaError("the cubic equation has a repeated root")
    depressed_roots = _three_real_roots(p, q, discriminant) + _single_real_root(p, q, discriminant)
    return [CandidateRoot(t.value - shift, t.conditions) for t in depressed_roots]


def _three_real_roots(p: sp.Expr, q: sp.Expr, discriminant: sp.Expr) -> list[CandidateRoot]:
    """The trigonometric solution of the depressed cubic, which holds where the discriminant is positive."""
    third_of_angle = sp.acos(q / p ** sp.Rational(3, 2)) / 3
    alpha = _named(r"\alpha", "angle of the cubic's trigonometric solution", third_of_angle, MAIN)
    cosines = [sp.cos(alpha - 2 * sp.pi * k / 3, evaluate=False) for k in range(3)]
    return [CandidateRoot(2 * sp.sqrt(p) * cosine, [discriminant]) for cosine in cosines]


def _single_real_root(p: sp.Expr, q: sp.Expr, discriminant: sp.Expr) -> list[CandidateRoot]:
    """Cardano's formula for the depressed cubic, which holds where the discriminant is negative.

    It has one form for each sign of q, so that it takes the cube root of a positive number.
    """

    def cardano(sign: int) -> sp.Expr:
        cube_root = (sign * q + sp.sqrt(-discriminant)) ** sp.Rational(1, 3)
        z = _named("Z", "cube root in Cardano's formula", cube_root, MAIN)
        return sign * (z + p / z)

    if q == 0:
        return [CandidateRoot(cardano(1), [-discriminant])]
    return [CandidateRoot(cardano(sign), [-discriminant, sign * q]) for sign in (1, -1)]
