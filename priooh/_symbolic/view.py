"""A formula as people see it: guards dropped, and the rest made readable."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from priooh._symbolic.definitions import (
    Divergent,
    Named,
    in_order,
    is_constant,
    redefine,
)
from priooh._symbolic.evaluate import evaluate, is_positive
from priooh._symbolic.nodes import Case, Exists, Guard, NearZero, Result, Rewritten
from priooh._symbolic.notation import Label, is_piece
from priooh._symbolic.readable import in_reading_order, is_evident, readable
from priooh._symbolic.rewrite import Inliner, Rewriter, assemble, inline
from priooh._symbolic.tidy import is_small


def renamed(symbol: Named, value: sp.Expr) -> sp.Expr:
    """The symbol for a definition whose guards have been dropped."""
    number, rest = value.as_coeff_Mul()
    if isinstance(rest, Named) and not rest.is_input and is_piece(rest.label):
        value = number * rest.value  # a name with a meaning must not give way to a mere piece
    return value if isinstance(value, Divergent) else redefine(symbol, value)


class Usual(Rewriter):
    """Takes the usual branch of each guard that the numbers leave open, and collects its margin."""

    def __init__(self) -> None:
        super().__init__()
        self.margins: dict[sp.Expr, sp.Expr] = {}
        self.is_rewritten = False

    def keeps(self, symbol: Named) -> bool:
        return symbol.is_input

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return renamed(symbol, value)

    def node(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, Case):
            return self(expr.args[0 if self._holds(expr) else 2])
        if isinstance(expr, NearZero):
            vanishes = is_constant(expr.args[1]) and evaluate(expr.args[1]) == 0
            return self(expr.args[2 if vanishes else 0])
        if isinstance(expr, Rewritten):
            self.is_rewritten = True
            self(expr.args[1])
        if isinstance(expr, Guard):
            value = self(expr.usual)
            return sp.oo if isinstance(expr, Result) and isinstance(value, Divergent) else value
        args = [self(arg) for arg in expr.args]
        if any(isinstance(arg, Divergent) for arg in args):
            return sp.S.Zero if expr.is_Mul and sp.S.Zero in args else Divergent()
        return assemble(expr, args)

    def _holds(self, case: Case) -> bool:
        if is_constant(case.args[1]):
            return is_positive(case.args[1])
        margin = self(case.args[1])
        if isinstance(margin, Divergent):
            return False
        if is_small(margin, 200) and inline(margin).is_nonpositive:
            return False
        self.margins[case] = margin
        return True


def usual(expr: sp.Expr) -> sp.Expr:
    """`expr` as one plain SymPy expression."""
    return inline(Usual().run([Result(expr)])[0])


class Row(NamedTuple):
    """One equation."""

    name: Label | None
    value: sp.Expr


class Sheet(NamedTuple):
    """What a display holds: results, the definitions that matter, the routine ones, and when moments exist."""

    results: list[Row]
    main: list[Row]
    routine: list[Row]
    provisos: Sequence[sp.Rel] = ()


class _WithoutEvident(Inliner):
    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return value if is_evident(symbol) else redefine(symbol, value)


@dataclass(frozen=True)
class View:
    """The results `roots`, with one list of definitions for all of them."""

    roots: tuple[sp.Expr, ...]
    factor: bool = True  # whether a small result may be turned into one fraction

    @cached_property
    def _usual(self) -> tuple[Usual, list[sp.Expr]]:
        rewriter = Usual()
        return rewriter, rewriter.run(list(self.roots))

    @cached_property
    def _shown(self) -> list[sp.Expr]:
        return readable(self._usual[1], self.factor and not self._usual[0].is_rewritten)

    @cached_property
    def expressions(self) -> list[sp.Expr]:
        """The results, in the parameters and the symbols of `definitions`."""
        return _WithoutEvident().run(self._shown)

    @cached_property
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """Each after those that it uses."""
        return {s: s.value for s in in_order(self.expressions, lambda s: s.is_input)}

    def sheet(self, names: Sequence[Label | None]) -> Sheet:
        """The results under these names, and their definitions in reading order."""
        rows = [Row(s.label, s.value) for s in in_reading_order(self._shown) if not is_evident(s)]
        main, routine = ([row for row in rows if row.name and row.name.role.routine is side] for side in (False, True))
        return Sheet(list(map(Row, names, self._shown)), main, routine, self.provisos)

    @cached_property
    def plain(self) -> list[sp.Expr]:
        return [inline(expr) for expr in self.expressions]

    @cached_property
    def conditions(self) -> list[sp.Basic]:
        """Inequalities in the parameters under which the usual form holds, without the implied ones."""
        return _strongest(self._usual[0].margins.values())

    @cached_property
    def provisos(self) -> list[sp.Basic]:
        """Those of the conditions that make moments exist. Stability goes without saying; these do not."""
        return _strongest(margin for case, margin in self._usual[0].margins.items() if isinstance(case, Exists))


def _strongest(given: Iterable[sp.Expr]) -> list[sp.Basic]:
    margins: list[sp.Expr] = []
    for margin in dict.fromkeys(map(inline, given)):
        if not (_always_holds(margin) or any((margin - kept).is_nonnegative for kept in margins)):
            margins = [kept for kept in margins if not (kept - margin).is_nonnegative] + [margin]
    return [inequality(margin) for margin in margins]


def _always_holds(margin: sp.Expr) -> bool:
    # A margin 1 + x, with x a load or a square, only asks that x be finite.
    one, rest = margin.as_coeff_Add()
    return bool(margin.is_positive or (one == 1 and rest.is_Pow and rest.exp == 2))


def inequality(margin: sp.Expr) -> sp.Basic:
    """margin > 0, written without minus signs: ρ < 1."""
    costs = sp.Add(*(-term for term in sp.Add.make_args(margin) if term.could_extract_minus_sign()))
    return sp.StrictLessThan(costs, margin + costs, evaluate=margin.is_number)
