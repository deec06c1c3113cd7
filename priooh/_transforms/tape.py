"""Turning a transform's SymPy expression into NumPy calls. It is the same expression that gives the moments.

A tape walks an expression once and records the calls that evaluate it, so that SymPy takes no part in an evaluation.

For each part f of the expression, a tape can record its value f(x), and also its change f(x) − f(0). Changes avoid
cancellation. A sum that vanishes at 0, such as 1 − C(u) D(u), would lose all its digits for small u if it were added up
from the values of its terms. It is added up from their changes instead, and so keeps its relative accuracy. Far tails
and heavy loads depend on this.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import log1p
from priooh._distributions.time_nodes import DistributionNode
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Named, in_order
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.expansion import Expansion, SeriesHint
from priooh._symbolic.series import NotAnalytic
from priooh._transforms.call_list import CallList, Operand

# These are made once, so that the list of calls can tell when a call is repeated.
_FIRST = operator.itemgetter(0)
_SECOND = operator.itemgetter(1)


class _NodeOperands(NamedTuple):
    """The value of a distribution's node, and its change if the node computes that too."""

    value: Operand
    change: Operand | None


class Tape:
    """The calls that evaluate expressions in some `arguments`. A part that expressions share is evaluated once."""

    def __init__(self, expansion: Expansion, arguments: Sequence[sp.Symbol], is_rough: bool = False) -> None:
        self.expansion = expansion
        self.is_rough = is_rough  # whether nodes that approximate their values are to do so crudely
        self.calls = CallList(len(arguments))
        self.constant = cache(to_float)  # the float for an expression that does not depend on the arguments
        self._at_zero = cache(self._find_value_at_zero)
        self._values: dict[sp.Expr, Operand] = dict(zip(arguments, self.calls.inputs, strict=True))
        self._changes: dict[sp.Expr, Operand] = {}

    def record(self, expr: sp.Expr) -> Operand:
        """Record an expression, and return its value.

        The definitions that it uses come first, from the innermost outwards, which keeps the recursion shallow.
        """

        def needs_no_calls(symbol: Named) -> bool:
            return symbol in self._values or not self.expansion.varies(symbol)

        for symbol in in_order([expr], skip=needs_no_calls):
            self.value(symbol)
            # Such a transform's change is needed by that of the next class, and so on through all the classes.
            if symbol.family and symbol.family.special:
                self.change(symbol)
        return self.value(expr)

    def _find_value_at_zero(self, expr: sp.Expr) -> float:
        """The value where the arguments are 0, or nan if the expression has no Taylor series there."""
        try:
            return self.constant(self.expansion.of(expr)[0])
        except NotAnalytic:
            return np.nan

    # Values.

    def value(self, expr: sp.Expr) -> Operand:
        """The value of an expression whose definitions are already recorded."""
        if expr not in self._values:
            self._values[expr] = self._record_value(expr) if self.expansion.varies(expr) else self.constant(expr)
        return self._values[expr]

    def _record_value(self, expr: sp.Expr) -> Operand:
        if isinstance(expr, Named):
            return self.value(expr.value)
        if isinstance(expr, SeriesHint):
            return self.value(expr.wrapped)
        if expr.is_Add and self._at_zero(expr) == 0:
            return self.calls.sum([self.change(term) for term in expr.args])
        if expr.is_Add:
            return self.calls.sum([self.value(term) for term in expr.args])
        if expr.is_Mul:
            return self.calls.product([self.value(factor) for factor in expr.args])
        if isinstance(expr, DistributionNode):
            return self._record_node(expr).value
        return self._record_function(expr)

    def _record_function(self, expr: sp.Expr) -> Operand:
        """The value of a power, or of a function that NumPy has under the same name as SymPy."""
        if isinstance(expr, sp.log) and self._at_zero(expr.args[0]) == 1:
            return self.calls.call(log1p, self.change(expr.args[0]))
        operands = [self.value(arg) for arg in expr.args]
        if _is_reciprocal(expr):
            return self.calls.call(operator.truediv, 1.0, operands[0])
        if expr.is_Pow:
            return self.calls.call(operator.pow, *operands)
        name = expr.func.__name__
        if not hasattr(np, name):
            raise NoFormulaError(f"a rule that uses {name} cannot be evaluated; use job.time for distributions")
        return self.calls.call(getattr(np, name), *operands)

    def _record_node(self, node: DistributionNode) -> _NodeOperands:
        """Call the node's own array function, which returns its value and that value minus 1."""
        first_point = node.points[0]
        operands = [self.change(first_point)] if node.is_pgf else []
        varies = tuple(self.expansion.varies(point) for point in node.points)
        function = node.rough_numeric(varies) if self.is_rough else node.numeric(varies)
        operands += [self.value(point) for point in node.points]
        results = self.calls.call(function, *operands)

        is_one_at_zero = node.is_pgf or (node.is_probability and self._at_zero(first_point) == 0)
        value = self.calls.call(_FIRST, results)
        change = self.calls.call(_SECOND, results) if is_one_at_zero else None
        return _NodeOperands(value, change)

    # Changes.

    def change(self, expr: sp.Expr) -> Operand:
        """The value of an expression minus its value at 0."""
        if expr not in self._changes:
            self._changes[expr] = self._record_change(expr) if self.expansion.varies(expr) else 0.0
        return self._changes[expr]

    def _record_change(self, expr: sp.Expr) -> Operand:
        if self._at_zero(expr) == 0:
            return self.value(expr)
        if isinstance(expr, Named):
            return self.change(expr.value)
        if isinstance(expr, SeriesHint):
            return self.change(expr.wrapped)
        if expr.is_Add:
            return self.calls.sum([self.change(term) for term in expr.args])
        if expr.is_Mul and all(math.isfinite(self._at_zero(factor)) for factor in expr.args):
            return self._change_of_product(expr.args)
        return self._change_of_function(expr)

    def _change_of_product(self, factors: Sequence[sp.Expr]) -> Operand:
        """Take in one factor g at a time, by Δ(f g) = Δf · g + f(0) · Δg."""
        change: Operand = 0.0
        product_at_zero = 1.0
        for factor in factors:
            from_earlier_factors = self.calls.product([change, self.value(factor)])
            from_this_factor = self.calls.product([product_at_zero, self.change(factor)])
            change = self.calls.sum([from_earlier_factors, from_this_factor])
            product_at_zero *= self._at_zero(factor)
        return change

    def _change_of_function(self, expr: sp.Expr) -> Operand:
        """Use a form without cancellation where one is known, and otherwise subtract the value at 0."""
        if isinstance(expr, DistributionNode):
            change = self._record_node(expr).change
            if change is not None:
                return change
        if _is_reciprocal(expr):  # Δ(1 / f) = −Δf / (f · f(0))
            return self.calls.product([self.change(expr.base), self.value(expr), -self._at_zero(expr)])
        if isinstance(expr, sp.exp) and self._at_zero(expr.exp) == 0:
            return self.calls.call(np.expm1, self.value(expr.exp))
        return self.calls.sum([self.value(expr), -self._at_zero(expr)])


def _is_reciprocal(expr: sp.Expr) -> bool:
    return expr.is_Pow and expr.exp == -1
