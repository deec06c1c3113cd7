"""Visiting only those parts of a formula that its guards lead to."""

from __future__ import annotations

from typing import Generic, TypeVar

import sympy as sp

from priooh._symbolic.definitions import Named
from priooh._symbolic.nodes import Guard, Rewritten

T = TypeVar("T")


class _NeedsDefinition(Exception):
    """Asks the outermost call to work out one definition first."""


class LazyWalk(Generic[T]):
    """Gives each node a result of type T, once. A subclass writes `node`, which calls `visit` for what it needs.

    Chains of definitions are as long as the model has classes, which is too deep for Python's stack. So a visit that
    meets a new definition is dropped, and is made again once that definition has its result.
    """

    def __init__(self) -> None:
        self.results: dict[sp.Expr, T] = {}

    def node(self, expr: sp.Expr) -> T:
        """The result for anything but a definition."""
        raise NotImplementedError

    def definition(self, symbol: Named) -> T:
        """The result for a symbol that stands for its `value`."""
        return self.visit(symbol.value)

    def of(self, root: sp.Expr) -> T:
        """The result for a whole formula."""
        pending = [root]
        while pending:
            expr = pending[-1]
            try:
                if expr not in self.results:
                    self.results[expr] = self.definition(expr) if is_definition(expr) else self.node(expr)
                pending.pop()
            except _NeedsDefinition as need:
                pending.append(need.args[0])
        return self.results[root]

    def visit(self, expr: sp.Expr) -> T:
        """The result for a part. Only `node` and `definition` may call this."""
        if expr not in self.results:
            if is_definition(expr):
                raise _NeedsDefinition(expr)
            self.results[expr] = self.node(expr)
        return self.results[expr]


def is_definition(expr: sp.Expr) -> bool:
    """Whether it is a name for an expression, and not a number that the user supplies."""
    return isinstance(expr, Named) and not expr.is_input


def general_form(guard: Guard) -> sp.Expr:
    """The form that algebra takes of a guard without branches. A simplified form holds only for the stable queue."""
    return guard.args[1] if isinstance(guard, Rewritten) else guard.usual


def is_infinite_or_nan(value: sp.Expr) -> bool:
    """Whether a form without guards is one of those."""
    return value in (sp.oo, -sp.oo, sp.nan)
