"""A fixed size has a whole number of steps, so its formulas jump. Limits, series and roots must mind that."""

from __future__ import annotations

import sympy as sp

from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import in_order
from priooh._symbolic.rewrite import Rewriter
from priooh._symbolic.view import Usual, usual


def _ceilings(root: sp.Expr, symbol: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """Those that depend on the parameter, each with its argument in plain form."""
    (form,) = Usual().run([root])
    found = {c for value in (form, *(s.value for s in in_order([form]))) for c in value.atoms(sp.ceiling)}
    return {c: plain for c in found if (plain := usual(c.args[0])).has(symbol)}


def refuse_jump(root: sp.Expr, symbol: sp.Symbol, point: sp.Expr | None = None) -> None:
    """Raise unless the number of steps stays the same around the point, or else everywhere."""
    for argument in _ceilings(root, symbol).values():
        there = None if point is None else sp.limit(argument, symbol, usual(point) if point.is_finite else point)
        if there is None or not there.is_number or there.is_infinite or (there.is_integer and there != 0):
            raise NoFormulaError(
                f"the formula jumps wherever {argument} is a whole number; put in numbers, or optimize"
            )


def without_jumps(root: sp.Expr, symbol: sp.Symbol, point: sp.Expr) -> list[sp.Expr]:
    """Smooth formulas that all have the limit of this one, if it has one."""
    ends = {
        c: sp.limit(x, symbol, point if point.is_number else usual(point)) for c, x in _ceilings(root, symbol).items()
    }
    if not ends or not all(end is sp.oo or end == 0 for end in ends.values()):
        refuse_jump(root, symbol, point)
        return [root]
    return [
        Rewriter({c: c.args[0] + part if end else sp.S.One for c, end in ends.items()}).run([root])[0]
        for part in (sp.Rational(1, 7), sp.Rational(2, 3))
    ]


def agreed(limits: list[sp.Expr]) -> sp.Expr:
    """The one value that they all have."""
    first, last = limits[0], limits[-1]
    if first != last and usual(first) != usual(last) and sp.simplify(usual(first) - usual(last)) != 0:
        raise NoFormulaError("the formula keeps jumping, and has no limit there")
    return first
