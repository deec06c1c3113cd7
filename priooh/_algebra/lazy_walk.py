"""The base of the walks that give each part of a formula a result: an interval, a form without guards, or a series.

A *guard* (see `_symbolic/guards.py`) is a node with several branches, such as one for a stable queue and one for an
overloaded queue. A *definition* is a symbol that stands for an expression. A walk is lazy in that it visits only the
branches that the guards lead to, since the others may be undefined or costly.

`LazyWalk.guard` is the one place in this package that tells the kinds of guard apart. A new guard that only wraps its
usual form needs no code here. One that chooses a branch needs a line there, and a method in each walk.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import sympy as sp

from priooh._symbolic.definitions import Named
from priooh._symbolic.guards import CaseOnMargin, Guard, NearZero, ResultOrInfinity, RewrittenForm

T = TypeVar("T")


class _NeedsDefinition(Exception):
    """Asks `LazyWalk.of` to work out the definition `symbol` first."""

    def __init__(self, symbol: Named) -> None:
        self.symbol = symbol


class LazyWalk(ABC, Generic[T]):
    """Gives each node a result of type T, once. Callers use `of`, and a subclass's own methods use `visit`.

    Chains of definitions are as long as the model has classes, which is too deep for Python's stack. So a visit that
    meets a new definition is abandoned, and is made again once that definition has its result.
    """

    def __init__(self) -> None:
        self.results: dict[sp.Expr, T] = {}

    def of(self, formula: sp.Expr) -> T:
        """The result for a whole formula."""
        pending = [formula]
        while pending:
            try:
                self._work_out(pending[-1])
            except _NeedsDefinition as need:
                pending.append(need.symbol)
            else:
                pending.pop()
        return self.results[formula]

    def _work_out(self, expr: sp.Expr) -> None:
        if expr in self.results:
            return
        if _is_definition(expr):
            self.results[expr] = self.definition(expr)
        else:
            self.results[expr] = self.node(expr)

    def visit(self, expr: sp.Expr) -> T:
        """The result for a part of the node that is being worked out."""
        if expr not in self.results:
            if _is_definition(expr):
                raise _NeedsDefinition(expr)
            self.results[expr] = self.node(expr)
        return self.results[expr]

    def definition(self, symbol: Named) -> T:
        """The result for a symbol that stands for its `value`."""
        return self.visit(symbol.value)

    def guard(self, guard: Guard) -> T:
        """The result for a guard of any kind."""
        if isinstance(guard, CaseOnMargin):
            return self.case(guard)
        if isinstance(guard, NearZero):
            return self.near_zero(*guard.args)
        if isinstance(guard, ResultOrInfinity):
            return self.infinite_if_divergent(self.visit(guard.usual))
        if isinstance(guard, RewrittenForm):
            # The simplified form holds only for the stable queue, so algebra takes the form that it replaced.
            _simplified, original = guard.args
            return self.visit(original)
        return self.visit(guard.usual)

    # What each walk must write.

    @abstractmethod
    def node(self, expr: sp.Expr) -> T:
        """The result for anything but a definition. It passes guards on to `guard`."""

    @abstractmethod
    def case(self, case: CaseOnMargin) -> T:
        """The result for a guard that takes its usual branch where its margin is positive, and else its other one."""

    @abstractmethod
    def near_zero(self, closed_form: sp.Expr, size: sp.Expr, series: sp.Expr) -> T:
        """The result for a closed form that is 0/0 where `size` is 0. The `series` has its value there."""

    @abstractmethod
    def infinite_if_divergent(self, result: T) -> T:
        """The result for +∞ if the given one is that of an infinite moment, and else the given one."""


def _is_definition(expr: sp.Expr) -> bool:
    """Whether it is a name for an expression, and not a number that the user supplies."""
    return isinstance(expr, Named) and not expr.is_input


def is_infinite_or_nan(value: sp.Expr) -> bool:
    """Whether an expression without guards is +∞, −∞ or nan."""
    return value in (sp.oo, -sp.oo, sp.nan)
