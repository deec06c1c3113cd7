"""Shorter forms of a formula."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from priooh._algebra.zero_test import ZeroTest
from priooh._symbolic.definitions import Named, is_constant, parameters_of
from priooh._symbolic.nodes import Rewritten
from priooh._symbolic.readable import readable, reading_cost
from priooh._symbolic.rewrite import Inliner, Rewriter
from priooh._symbolic.tidy import factored_forms, is_small, tidy
from priooh._symbolic.view import Usual
from priooh._ties import step_count

_TERMS = 1500  # of a polynomial that SymPy factors in about a second


class _Prices(NamedTuple):
    """Factors on the length of each kind of form, and on that of its definitions. The cheapest form is chosen."""

    in_loads: float
    in_parameters: float
    factored: float
    definitions: float


_WITH_KNOWN_DISTRIBUTIONS = _Prices(in_loads=1.1, in_parameters=1.1, factored=0.9, definitions=1.0)
# A reader knows the paper's symbols, so their definitions count for little, and giving them up must gain much.
_WITH_UNKNOWN_DISTRIBUTIONS = _Prices(in_loads=1.2, in_parameters=1.5, factored=1.6, definitions=0.2)


def shown(root: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """The form that people see, and the margins that must be positive for it."""
    rewriter = Usual()
    return rewriter.run([root])[0], list(rewriter.margins.values())


def simplest(expr: sp.Expr, is_zero: ZeroTest) -> sp.Expr:
    """The shortest that we find of an expression without guards: as it is, in its loads, or in its parameters."""
    if is_zero(expr):
        return sp.S.Zero
    if is_constant(expr):
        return expr
    (start,) = readable([expr], factor=False)
    if not is_small(start, 1000):
        return start
    is_generic = any(isinstance(p, Named) for p in parameters_of([start]))
    prices = _WITH_UNKNOWN_DISTRIBUTIONS if is_generic else _WITH_KNOWN_DISTRIBUTIONS
    in_loads = tidy(SelectiveInliner(lambda symbol: symbol.label.role.routine).run([start])[0])
    in_parameters = tidy(SelectiveInliner(lambda symbol: False).run([start])[0])
    forms = [(1.0, start)]
    for price, form in ((prices.in_loads, in_loads), (prices.in_parameters, in_parameters)):
        forms.append((price, form))
        if len(form.free_symbols) <= 12:
            forms += [(prices.factored, factored) for factored in factored_forms(form, _TERMS)]
    return min(forms, key=lambda pair: pair[0] * reading_cost(pair[1], prices.definitions))[1]


def simplified(root: sp.Expr, is_zero: ZeroTest) -> sp.Expr:
    """The same values, shown in a simpler form."""
    form = shown(root)[0]
    return root if form.has(sp.oo, sp.nan) else Rewritten(simplest(form, is_zero), root)


def as_result(form: sp.Expr) -> sp.Expr:
    """A form without guards that displays leave as it is, and that counts steps as the model does."""
    return Rewritten(form, _WithTies().run([form])[0])


class _WithTies(Rewriter):
    def node(self, expr: sp.Expr) -> sp.Expr:
        return step_count(self(expr.args[0]), 1, sp.ceiling) if isinstance(expr, sp.ceiling) else super().node(expr)


class SelectiveInliner(Inliner):
    """Puts in all definitions but those that it `keeps`."""

    def __init__(self, keeps: Callable[[Named], bool]) -> None:
        super().__init__()
        self._keeps = keeps

    def keeps(self, symbol: Named) -> bool:
        return symbol.is_input or self._keeps(symbol)
