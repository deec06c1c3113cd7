"""The roots of a formula that lie in its model's domain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import sympy as sp

from priooh._errors import ModelError, NoFormulaError
from priooh._model.explore import Opened, holding_where, shown, simplest
from priooh._model.specimens import Specimens
from priooh._output.code.function import Function
from priooh._output.code.program import lower
from priooh._roots import crossing
from priooh._symbolic.definitions import Named, define, in_order, parameters_of
from priooh._symbolic.domain import Constraint
from priooh._symbolic.laurent import ZeroTest
from priooh._symbolic.nodes import Rewritten
from priooh._symbolic.notation import Role, label
from priooh._symbolic.rewrite import Rewriter, factored, inlined_size
from priooh._symbolic.tidy import is_affordable, is_small

Candidate = tuple[sp.Expr, list[sp.Expr]]  # a root, and the margins under which it is real


def roots(root: sp.Expr, x: sp.Symbol, domain: Sequence[Constraint]) -> list[sp.Expr]:
    """The values of x at which the formula is 0 while its conditions hold, least first."""
    form, margins = shown(root)
    if ZeroTest()(form):
        raise ModelError(f"the formula is 0 for every {x}")
    if any(s.is_input and x in parameters_of([s.value]) for s in in_order([form])):
        raise NoFormulaError(f"{x} enters the transform of an unknown law, so we cannot solve for it; give that law")
    if x not in parameters_of([form]) or form.has(sp.oo):
        return []
    bounds = [*domain, *[Constraint(x, "nonnegative", "")] * bool(x.is_nonnegative)]
    specimens, found = Specimens(), []
    for value, needs in _candidates(form, x, margins):
        at_root = Rewriter({x: value})
        needs = [*needs, *at_root.run(margins)]
        moved = [Constraint(at_root.run([c.expr])[0], c.relation, "") for c in bounds]
        if (points := specimens.inside(needs, moved) & np.isfinite(specimens.values([value])[0])).any():
            # A bound that some parameters break becomes a condition of the root.
            inside = specimens.inside(needs, [c for c in domain if x not in c.expr.free_symbols])
            needs += [c.expr for c in moved if (inside & ~specimens.inside([], [c])).any()]
            found.append(
                (np.median(specimens.values([value])[0][points]), holding_where(Rewritten(value, value), needs))
            )
    return [value for _, value in sorted(found, key=lambda pair: pair[0])]


def _candidates(form: sp.Expr, x: sp.Symbol, margins: list[sp.Expr]) -> list[Candidate]:
    moving = {x}
    for symbol in in_order([form], lambda s: s.is_input):
        if not moving.isdisjoint(symbol.value.free_symbols):
            moving.add(symbol)
    alone = parameters_of([form]) == [x]
    try:
        if inlined_size(form) > 100_000:
            raise NoFormulaError("the formula is too large")
        # A small concrete formula has factors in common that its definitions would hide.
        concrete = is_small(form, 1000) and not any(isinstance(p, Named) for p in parameters_of([form]))
        return list(_closed_forms(Opened(lambda s: s not in moving and not concrete).run([form])[0], x))
    except NoFormulaError as error:
        if not alone:
            raise NoFormulaError(
                f"we have no closed form for {x}: {error}. With no other parameter, it is solved numerically"
            ) from None
    return [(sp.Float(value, 15), []) for value in _numerical(form, x, margins)]


def _closed_forms(form: sp.Expr, x: sp.Symbol) -> Iterator[Candidate]:
    if not form.is_rational_function(x):
        raise NoFormulaError(f"the equation is not a polynomial in {x}")
    numerator = sp.together(form).as_numer_denom()[0]
    if not is_affordable(numerator.xreplace({f: sp.Dummy() for f in numerator.atoms(sp.Float)}), 30_000):
        raise NoFormulaError("the polynomial is too large")
    is_zero = ZeroTest()
    factors = (
        [numerator]
        if numerator.has(sp.Float)
        else [f.as_base_exp()[0] for f in sp.Mul.make_args(factored(numerator, lambda base: False))]
    )
    for factor in (factor for factor in factors if factor.has(x)):
        coefficients = [sp.S.Zero if is_zero(c) else c for c in sp.Poly(factor, x).all_coeffs()[::-1]]
        while coefficients and coefficients[-1] == 0:
            coefficients.pop()
        if len(coefficients) > 4:
            raise NoFormulaError(f"the equation has degree {len(coefficients) - 1}")
        yield from _polynomial_roots(coefficients)


def _named(latex: str, words: str, value: sp.Expr) -> sp.Expr:
    return define(label(latex, words, Role(14)), value)


def _polynomial_roots(coefficients: list[sp.Expr]) -> Iterator[Candidate]:
    if len(coefficients) == 2:
        yield simplest(-coefficients[0] / coefficients[1]), []
    if len(coefficients) < 3:
        return
    # In powers of a positive x, a positive leading coefficient reads best.
    sign = -1 if np.nanmedian(Specimens().values([coefficients[-1]])) < 0 else 1
    if len(coefficients) == 3:
        c, b, a = (simplest(side * sign * value) for side, value in zip((-1, 1, 1), coefficients, strict=True))
        b = _named("B", "linear coefficient of the equation", b)
        discriminant = _named(r"\Delta", "discriminant of the equation", simplest(b**2 + 4 * a * c))
        if discriminant == 0:
            yield -b / (2 * a), []
            return
        # This form of the root that stays finite does not cancel as the leading coefficient vanishes.
        middle = -1 if np.nanmedian(Specimens().values([b])) < 0 else 1
        half = b + middle * sp.sqrt(discriminant)
        yield from ((value, [discriminant]) for value in map(sp.factor_terms, (2 * c / half, -half / (2 * a))))
        return
    yield from _cubic_roots(
        [
            _named(f"A_{{{j}}}", f"coefficient of power {j} in the equation", simplest(sign * c))
            for j, c in enumerate(coefficients)
        ]
    )


def _cubic_roots(a: list[sp.Expr]) -> Iterator[Candidate]:
    shift = a[2] / (3 * a[3])
    p = _named("P", "linear coefficient of the depressed cubic, over -3", shift**2 - a[1] / (3 * a[3]))
    q = _named("Q", "constant of the depressed cubic, over -2", (shift * a[1] - a[0]) / (2 * a[3]) - shift**3)
    gap = p**3 - q**2
    angle = define(
        label(r"\alpha", "angle of the cubic's trigonometric solution", Role(0)),
        sp.acos(q / p ** sp.Rational(3, 2)) / 3,
    )
    for turn in range(3):
        yield 2 * sp.sqrt(p) * sp.cos(angle - 2 * sp.pi * turn / 3, evaluate=False) - shift, [gap]
    for side in (1, -1):  # Cardano's formula, where there is one real root
        cube = define(
            label("Z", "cube root in Cardano's formula", Role(0)), (side * q + sp.sqrt(-gap)) ** sp.Rational(1, 3)
        )
        yield side * (cube + p / cube) - shift, [-gap, side * q]


def _numerical(form: sp.Expr, x: sp.Symbol, margins: list[sp.Expr]) -> list[float]:
    """Changes of sign on a fine grid, which crowds towards 0 and towards each end of the domain."""
    program = lower({"value": holding_where(form, margins)}, ())
    compiled = Function(program, [], True, ())

    def f(points: Any) -> Any:
        return compiled(**{x.name: points})

    grid = np.geomspace(1e-15, 1e15, 3001)
    grid = grid if x.is_nonnegative else np.concatenate([-grid[::-1], grid])
    inside = np.isfinite(f(grid))
    for i in np.flatnonzero(inside[1:] != inside[:-1]):
        start, end = grid[i : i + 2] if inside[i] else grid[i : i + 2][::-1]
        share = crossing(lambda t, a=start, b=end: -1 if np.isfinite(f(a + t * (b - a))) else 1, 0, 1, 1e-13)  # type: ignore[misc]
        grid = np.append(grid, start + share * (end - start) * (1 - np.geomspace(1e-9, 1, 40)))
    grid = np.sort(grid)
    values, found = f(grid), []
    signs = np.sign(values)
    for i in np.flatnonzero(signs[1:] * signs[:-1] < 0):
        low, width, sign = grid[i], grid[i + 1] - grid[i], signs[i + 1]
        point = low + width * crossing(lambda t, a=low, w=width, s=sign: s * f(a + t * w), 0, 1, 1e-14)  # type: ignore[misc]
        if abs(f(point)) < 1e-3 * min(abs(values[i]), abs(values[i + 1])) + 1e-12 * abs(
            values[i] - values[i + 1]
        ):  # and not a pole
            found.append(float(point))
    return [*found, *grid[1:-1][(signs[1:-1] == 0) & (signs[:-2] * signs[2:] < 0)].tolist()]
