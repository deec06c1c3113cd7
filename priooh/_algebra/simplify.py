"""Shorter forms of a formula.

`sympy.simplify` would need all definitions put in, and would lose the names that readers know. Instead we build a few
forms: the expression as it is, in its loads, in its parameters alone, and the last two in factors. The one with the
least to read wins.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp

from priooh._algebra.zero_test import ZeroTest
from priooh._symbolic.definitions import Named, is_constant, parameters_of
from priooh._symbolic.guards import RewrittenForm
from priooh._symbolic.readable import readable, reading_cost
from priooh._symbolic.rewrite import Inliner, Rewriter
from priooh._symbolic.tidy import factored_forms, is_small, tidy
from priooh._symbolic.view import GuardRemover
from priooh._ties import step_count

_MOST_NODES = 1000  # of an expression whose other forms are tried
_MOST_TERMS_TO_FACTOR = 1500  # of a polynomial that SymPy factors in about a second
_MOST_SYMBOLS_TO_FACTOR = 12


class _LengthWeights(NamedTuple):
    """Factors on the length of each kind of form, and on that of its definitions. The original has the factor 1."""

    in_loads: float
    in_parameters: float
    factored: float
    definitions: float


_WITH_KNOWN_DISTRIBUTIONS = _LengthWeights(in_loads=1.1, in_parameters=1.1, factored=0.9, definitions=1.0)
# A reader knows the paper's symbols, so their definitions count for little, and giving them up must gain much.
_WITH_UNKNOWN_DISTRIBUTIONS = _LengthWeights(in_loads=1.2, in_parameters=1.5, factored=1.6, definitions=0.2)


class _WeightedForm(NamedTuple):
    """One form of an expression, and the factor on its length."""

    form: sp.Expr
    weight: float


def shown(formula: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """The form without guards that people see, and the margins that must be positive for that form to hold."""
    rewriter = GuardRemover()
    (form,) = rewriter.run([formula])
    return form, list(rewriter.margins.values())


def simplified(formula: sp.Expr, is_zero: ZeroTest) -> sp.Expr:
    """A formula that has the same values, and is shown in a simpler form."""
    form, _margins = shown(formula)
    if form.has(sp.oo, sp.nan):
        return formula
    return RewrittenForm(simplest(form, is_zero), formula)


def simplest(expr: sp.Expr, is_zero: ZeroTest) -> sp.Expr:
    """The shortest form that we find of an expression without guards."""
    if is_zero(expr):
        return sp.S.Zero
    if is_constant(expr):
        return expr
    (as_it_is,) = readable([expr], factor=False)
    if not is_small(as_it_is, _MOST_NODES):
        return as_it_is
    weights = _WITH_UNKNOWN_DISTRIBUTIONS if has_unknown_distributions(as_it_is) else _WITH_KNOWN_DISTRIBUTIONS

    def weighted_length(candidate: _WeightedForm) -> float:
        return candidate.weight * reading_cost(candidate.form, weights.definitions)

    return min(_equal_forms(as_it_is, weights), key=weighted_length).form


def _equal_forms(expr: sp.Expr, weights: _LengthWeights) -> Iterator[_WeightedForm]:
    # Loads are among the routine definitions, which displays list at the end.
    in_loads = tidy(inline_except(expr, keeps=lambda symbol: symbol.label.role.routine))
    in_parameters = tidy(inline_except(expr, keeps=lambda symbol: False))
    yield _WeightedForm(expr, 1.0)
    yield _WeightedForm(in_loads, weights.in_loads)
    yield from _in_factors(in_loads, weights)
    yield _WeightedForm(in_parameters, weights.in_parameters)
    yield from _in_factors(in_parameters, weights)


def _in_factors(expr: sp.Expr, weights: _LengthWeights) -> list[_WeightedForm]:
    if len(expr.free_symbols) > _MOST_SYMBOLS_TO_FACTOR:
        return []
    return [_WeightedForm(form, weights.factored) for form in factored_forms(expr, _MOST_TERMS_TO_FACTOR)]


def has_unknown_distributions(expr: sp.Expr) -> bool:
    """Whether one of its parameters is a moment or a transform value that the user supplies."""
    return any(isinstance(parameter, Named) for parameter in parameters_of([expr]))


def inline_except(expr: sp.Expr, keeps: Callable[[Named], bool]) -> sp.Expr:
    """The expression with all its definitions put in, but for those that it `keeps`."""
    return _SelectiveInliner(keeps).run([expr])[0]


class _SelectiveInliner(Inliner):
    def __init__(self, keeps: Callable[[Named], bool]) -> None:
        super().__init__()
        self._is_kept = keeps

    def keeps(self, symbol: Named) -> bool:
        return symbol.is_input or self._is_kept(symbol)


def as_result(form: sp.Expr) -> sp.Expr:
    """Wrap a form without guards, so that displays leave it as it is, and its numbers count steps as the model does."""
    (computed,) = _CeilingsWithTies().run([form])
    return RewrittenForm(form, computed)


class _CeilingsWithTies(Rewriter):
    """Replaces each ceiling by a count of steps in which rounding cannot add a step (see `_ties.py`)."""

    def node(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, sp.ceiling):
            ratio = self(expr.args[0])
            return step_count(ratio, 1, sp.ceiling)
        return super().node(expr)
