"""The roots of a rational function whose numerator has factors up to degree 3, or of any degree in numbers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._algebra.sample_points import SamplePoints
from priooh._algebra.simplify import SelectiveInliner, simplest
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Named, define, in_order, parameters_of
from priooh._symbolic.notation import Role, label
from priooh._symbolic.rewrite import factored, inlined_size
from priooh._symbolic.tidy import is_affordable, is_small


class CandidateRoot(NamedTuple):
    """A root of the numerator, which is real where the `conditions` are positive."""

    value: sp.Expr
    conditions: list[sp.Expr]


def candidate_roots(form: sp.Expr, x: sp.Symbol, points: SamplePoints) -> list[CandidateRoot]:
    """All that can make a form without guards 0. A NoFormulaError says why they have no closed form."""
    if inlined_size(form) > 100_000:
        raise NoFormulaError("the formula is too large")
    moving = {x}
    for symbol in in_order([form], lambda s: s.is_input):
        if not moving.isdisjoint(symbol.value.free_symbols):
            moving.add(symbol)
    # A small concrete formula has factors in common that its definitions would hide.
    concrete = is_small(form, 1000) and not any(isinstance(p, Named) for p in parameters_of([form]))
    (opened,) = SelectiveInliner(lambda s: s not in moving and not concrete).run([form])
    found: list[CandidateRoot] = []
    for factor in _factors_of_numerator(opened, x):
        coefficients = [sp.S.Zero if points.is_zero(c) else c for c in reversed(sp.Poly(factor, x).all_coeffs())]
        while coefficients and coefficients[-1] == 0:
            coefficients.pop()
        found += _polynomial_roots(coefficients, points)
    return found


def _factors_of_numerator(form: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    if not form.is_rational_function(x):
        raise NoFormulaError(f"the equation is not a polynomial in {x}")
    numerator = sp.together(form).as_numer_denom()[0]
    if not is_affordable(numerator.xreplace({f: sp.Dummy() for f in numerator.atoms(sp.Float)}), 30_000):
        raise NoFormulaError("the polynomial is too large")
    if not numerator.has(sp.Float):
        numerator = factored(numerator, lambda base: False)
    return [factor.as_base_exp()[0] for factor in sp.Mul.make_args(numerator) if factor.has(x)]


def _polynomial_roots(coefficients: list[sp.Expr], points: SamplePoints) -> list[CandidateRoot]:
    """The coefficients start with the constant."""
    degree = len(coefficients) - 1
    if degree > 3 and all(coefficient.is_Rational for coefficient in coefficients):
        isolated = sp.Poly(coefficients[::-1], sp.Dummy()).real_roots()
        return [CandidateRoot(root.evalf(15), []) for root in isolated]
    if degree > 3:
        raise NoFormulaError(f"the equation has degree {degree}")
    if degree < 1:
        return []
    if degree == 1:
        return [CandidateRoot(simplest(-coefficients[0] / coefficients[1], points.is_zero), [])]
    # In powers of a positive x, a positive leading coefficient reads best.
    sign = _usual_sign(coefficients[-1], points)
    solve = _quadratic_roots if degree == 2 else _cubic_roots
    return list(solve([sign * coefficient for coefficient in coefficients], points))


def _usual_sign(expr: sp.Expr, points: SamplePoints) -> int:
    """It only chooses between equal forms."""
    values = points.values(expr)
    return -1 if np.sum(values < 0) > np.sum(values > 0) else 1


def _named(latex: str, words: str, value: sp.Expr) -> sp.Expr:
    return define(label(latex, words, Role(14)), value)


def _quadratic_roots(coefficients: list[sp.Expr], points: SamplePoints) -> Iterator[CandidateRoot]:
    """Those of a x² + b x = c."""
    c, b, a = (simplest(value, points.is_zero) for value in (-coefficients[0], *coefficients[1:]))
    b = _named("B", "linear coefficient of the equation", b)
    discriminant = _named(r"\Delta", "discriminant of the equation", simplest(b**2 + 4 * a * c, points.is_zero))
    if discriminant == 0:
        yield CandidateRoot(-b / (2 * a), [])
        return
    # This form of the root that stays finite does not cancel as the leading coefficient vanishes.
    half = b + _usual_sign(b, points) * sp.sqrt(discriminant)
    for value in (2 * c / half, -half / (2 * a)):
        yield CandidateRoot(sp.factor_terms(value), [discriminant])


def _cubic_roots(coefficients: list[sp.Expr], points: SamplePoints) -> Iterator[CandidateRoot]:
    a = [
        _named(f"A_{{{j}}}", f"coefficient of power {j} in the equation", simplest(value, points.is_zero))
        for j, value in enumerate(coefficients)
    ]
    shift = a[2] / (3 * a[3])
    p = _named("P", "linear coefficient of the depressed cubic, over -3", shift**2 - a[1] / (3 * a[3]))
    q = _named("Q", "constant of the depressed cubic, over -2", (shift * a[1] - a[0]) / (2 * a[3]) - shift**3)
    gap = p**3 - q**2
    if points.is_zero(gap):
        raise NoFormulaError("the cubic equation has a repeated root")
    angle = define(
        label(r"\alpha", "angle of the cubic's trigonometric solution", Role(0)),
        sp.acos(q / p ** sp.Rational(3, 2)) / 3,
    )
    for turn in range(3):
        yield CandidateRoot(2 * sp.sqrt(p) * sp.cos(angle - 2 * sp.pi * turn / 3, evaluate=False) - shift, [gap])
    for side in (1,) if q == 0 else (1, -1):  # Cardano's formula, where there is one real root
        cube = define(
            label("Z", "cube root in Cardano's formula", Role(0)), (side * q + sp.sqrt(-gap)) ** sp.Rational(1, 3)
        )
        yield CandidateRoot(side * (cube + p / cube) - shift, [-gap, side * q] if q != 0 else [-gap])
