"""Arithmetic on columns that also holds parameters, such as `chunk` in ``0.01 * ceil(tokens / chunk)``.

Its largest parts without a parameter are ordinary expressions, and are worked out once, when the table is read. What
joins those parts is kept as a `Term`, to be worked out whenever the parameters get values.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from priooh._errors import ModelError
from priooh._tables.cells.numbers import Array
from priooh._tables.expressions.expression import Expression, operation_of
from priooh._tables.expressions.syntax import parse_expression, unreadable
from priooh._tables.table import Table


class Calculation(NamedTuple):
    """A function of some terms."""

    function: np.ufunc
    operands: tuple[Term, ...]


Term: TypeAlias = Calculation | str | int  # a text is the name of a parameter, and a number the index of a part


def value_of_term(term: Term, parts: Sequence[Array], parameters: Mapping[str, float]) -> Array | float:
    """The term's value in each row, given the values of the parts and of the parameters."""
    if isinstance(term, str):
        return parameters[term]
    if isinstance(term, int):
        return parts[term]
    return term.function(*(value_of_term(operand, parts, parameters) for operand in term.operands))


def parameters_in(table: Table, text: str, candidates: Collection[str]) -> list[str]:
    """The candidates that the text holds as names, and that are not columns of the table."""
    try:
        names = parse_expression(text).columns
    except ModelError:  # it is no arithmetic, but perhaps a misspelt name
        return []
    return sorted(name for name in set(candidates) if name in names and not table.has(name))


class OpenExpression:
    """The `parts` of a text that need only the table, and the `term` that joins them with its `parameters`."""

    def __init__(self, table: Table, text: str, candidates: Collection[str]) -> None:
        self.text = text
        self._table = table
        self._tree = parse_expression(text)
        self.parameters = parameters_in(table, text, candidates)
        self.parts: list[Expression] = []
        self.term = self._term(self._tree.root)

    def _term(self, node: ast.expr) -> Term:
        if not self._holds_parameter(node):
            self.parts.append(Expression(self._table, self.text, part=node))
            return len(self.parts) - 1
        if isinstance(node, ast.Name):
            return str(self._tree.column_of(node))
        operation = operation_of(node, self.text)
        if operation is None:
            raise unreadable(self.text, "a parameter may stand in arithmetic, but not in a condition")
        function, operands = operation
        return Calculation(function, tuple(map(self._term, operands)))

    def _holds_parameter(self, node: ast.expr) -> bool:
        names = (inner for inner in ast.walk(node) if isinstance(inner, ast.Name))
        return any(self._tree.is_placeholder(name) and self._tree.column_of(name) in self.parameters for name in names)
