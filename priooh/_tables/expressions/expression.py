"""Arithmetic and conditions on a table's columns.

An expression is compiled before the table is read. That finds its mistakes early, and tells which columns to read.
Each node of its syntax tree becomes a function from the columns to `Values`, with an entry for each row.

A condition's values are truths. One is missing where an empty or bad cell leaves the outcome unknown.
"""

from __future__ import annotations

import ast
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from priooh._errors import ModelError
from priooh._tables.cells.meaning import is_value
from priooh._tables.columns.text_column import quoted_value
from priooh._tables.disguised_times import across_midnight
from priooh._tables.expressions.operations import Operations
from priooh._tables.expressions.syntax import ACROSS_MIDNIGHT, FUNCTIONS, SyntaxTree, parse_expression, unreadable
from priooh._tables.table import Column, Key, Table
from priooh._tables.values import Values

_SIGNS: dict[type, np.ufunc] = {ast.USub: np.negative, ast.UAdd: np.positive}
_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}

_WHOLE_NUMBER = re.compile(r"[0-9]{1,9}")

Columns: TypeAlias = Mapping[Key, Column]
_Function: TypeAlias = Callable[[Columns], Values]


class Expression:
    """A compiled value or condition on a table. Called with the table's columns, it gives `Values`.

    With `is_column`, the text is one column's name, whatever signs it holds. With `part`, only that node of the
    text's tree is meant. `wanted` lists the columns to read. `value_columns` lists those that must hold values, and so
    may be the cause of a row without a result.
    """

    def __init__(
        self, table: Table, text: Key, *, condition: bool = False, is_column: bool = False, part: ast.expr | None = None
    ) -> None:
        self.text = text
        self.wanted: dict[Key, bool] = {}
        self.value_columns: list[Key] = []
        self.column: Key = None  # its key, if the expression is just one column
        self.is_difference = False  # whether it is just one column minus another
        self._table = table
        self._operations = Operations(table, text)
        if is_column or not isinstance(text, str):
            self.column = text
            self._evaluate = self._column(text)
            return
        tree = parse_expression(text)
        self._tree = SyntaxTree(part or tree.root, numbers_as_positions(table, tree.columns))
        match self._tree.root:
            case ast.Name() as name:
                self.column = self._tree.column_of(name)
            case ast.BinOp(ast.Name(), ast.Sub(), ast.Name()):
                self.is_difference = True
        if condition:
            self._evaluate = self._condition(self._tree.root)
        else:
            self._evaluate = self._value(self._tree.root)

    @classmethod
    def of_cells(cls, table: Table, key: Key) -> Expression:
        """One column, whose cells are needed as they were written, even if they are numbers."""
        expression = cls(table, key, is_column=True)
        expression.wanted[key] = True
        return expression

    def __call__(self, columns: Columns) -> Values:
        with np.errstate(all="ignore"):
            return self._evaluate(columns)

    # Compiling values.

    def _value(self, node: ast.expr) -> _Function:
        if operation := operation_of(node, self.text):
            return self._operation(*operation)
        match node:
            case ast.Name():
                return self._column(self._tree.column_of(node))
            case ast.Constant(value=float() | int() as number) if not isinstance(number, bool):
                return lambda columns: Values.of_number(number)
            case ast.Constant(value=str(text)) if is_value(text):
                return lambda columns: self._quoted_value(text)
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name == ACROSS_MIDNIGHT:
                times_of_day = self._value(argument)
                return lambda columns: across_midnight(times_of_day(columns))
            case ast.Compare() | ast.BoolOp():  # in arithmetic, a condition counts as 1 or 0
                return self._condition(node)
        raise unreadable(self.text, "expected columns and numbers, joined by + - * / // % or **")

    def _column(self, key: Key) -> _Function:
        self.wanted.setdefault(key, False)
        self.value_columns.append(key)
        return lambda columns: columns[key].values

    def _quoted_value(self, text: str) -> Values:
        """A number, a date or a duration in quotes."""
        single_cell = quoted_value(self._table, text)
        if single_cell.values.missing[0]:
            raise ModelError(single_cell.why_no_value(0))
        return single_cell.values.at(0)

    def _operation(self, function: np.ufunc, nodes: Sequence[ast.expr]) -> _Function:
        arguments = [self._value(node) for node in nodes]
        return lambda columns: self._operations.calculate(function, [argument(columns) for argument in arguments])

    # Compiling conditions.

    def _condition(self, node: ast.expr) -> _Function:
        match node:
            case ast.BoolOp(op=ast.And()):
                return _all_of([self._condition(part) for part in node.values])
            case ast.BoolOp(op=ast.Or()):
                return _any_of([self._condition(part) for part in node.values])
            case ast.UnaryOp(op=ast.Not()):
                return _negated(self._condition(node.operand))
            case ast.Compare():
                return self._chain_of_comparisons(node)
            case ast.Name():
                return self._column_is_true(node)
        raise unreadable(self.text, "expected a condition, such as size < 100 and kind == 'web'")

    def _chain_of_comparisons(self, node: ast.Compare) -> _Function:
        """As in Python, 1 < size <= 4 means 1 < size and size <= 4."""
        neighbours = pairwise([node.left, *node.comparators])
        comparisons = []
        for (left, right), relation in zip(neighbours, node.ops, strict=True):
            comparisons.append(self._comparison(left, type(relation), right))
        return _all_of(comparisons)

    def _comparison(self, left: ast.expr, relation: type, right: ast.expr) -> _Function:
        if relation is ast.In:
            return self._membership(left, right)
        if relation is ast.NotIn:
            return _negated(self._membership(left, right))
        if relation not in _COMPARISONS:
            raise unreadable(self.text, "compare with == != < <= > >= or in")
        if relation in (ast.Eq, ast.NotEq):
            match left, right:
                case (ast.Name() as column, ast.Constant(value=str() | bool() as constant)):
                    return self._comparison_with_constant(column, relation, constant)
                case (ast.Constant(value=str() | bool() as constant), ast.Name() as column):
                    return self._comparison_with_constant(column, relation, constant)
        return self._comparison_of_values(left, _COMPARISONS[relation], right)

    def _membership(self, left: ast.expr, right: ast.expr) -> _Function:
        """`'web' in kind` searches the text of each cell, and `kind in ('web', 'api')` tries each option."""
        match left, right:
            case (ast.Constant(value=str(part)), ast.Name() as column):
                return self._search_of_cells(column, _as_in_cells(part))
        options = right.elts if isinstance(right, ast.Tuple | ast.List | ast.Set) else [right]
        return _any_of([self._comparison(left, ast.Eq, option) for option in options])

    def _comparison_of_values(self, left: ast.expr, relation: Callable[[Any, Any], Any], right: ast.expr) -> _Function:
        left_side = self._value(left)
        right_side = self._value(right)
        return lambda columns: self._operations.compare(relation, left_side(columns), right_side(columns))

    def _comparison_with_constant(self, column: ast.Name, relation: type, constant: str | bool) -> _Function:
        """A column compared by == or != with a text, or with true or false."""
        if isinstance(constant, bool):
            is_true = self._column_is_true(column)
            is_equal = is_true if constant else _negated(is_true)
        else:
            is_equal = self._column_equals(column, _as_in_cells(constant.strip()))
        return is_equal if relation is ast.Eq else _negated(is_equal)

    def _column_equals(self, column: ast.Name, text: str) -> _Function:
        key = self._key_for_text(column)
        return lambda columns: Values.of_truths(columns[key].equals(text))

    def _column_is_true(self, column: ast.Name) -> _Function:
        key = self._key_for_text(column)
        self.value_columns.append(key)
        return lambda columns: columns[key].truths()

    def _search_of_cells(self, column: ast.Name, part: str) -> _Function:
        key = self._key_for_text(column)

        def evaluate(columns: Columns) -> Values:
            outcomes = (part in cell for cell in columns[key].cells())
            return Values.of_truths(np.fromiter(outcomes, bool, len(columns[key])))

        return evaluate

    def _key_for_text(self, column: ast.Name) -> Key:
        """The column's key, after noting that its text is needed."""
        key = self._tree.column_of(column)
        self.wanted[key] = True
        return key


def operation_of(node: ast.expr, text: Key) -> tuple[np.ufunc, list[ast.expr]] | None:
    """The function and the operands of a node in the tree of this text, if the node is plain arithmetic."""
    match node:
        case ast.UnaryOp() if type(node.op) in _SIGNS:
            return _SIGNS[type(node.op)], [node.operand]
        case ast.BinOp() if type(node.op) in _ARITHMETIC:
            return _ARITHMETIC[type(node.op)], [node.left, node.right]
        case ast.Call(func=ast.Name(id=name)) if name in FUNCTIONS:
            function = FUNCTIONS[name]
            if len(node.args) != function.nin or node.keywords:
                noun = "argument" if function.nin == 1 else "arguments"
                raise unreadable(text, f"{name} takes {function.nin} {noun}")
            return function, node.args
    return None


def numbers_as_positions(table: Table, keys: Sequence[str | int]) -> list[str | int]:
    """The keys, with names such as "2" as positions, unless the table has columns that are called so."""
    numbers = [key for key in keys if isinstance(key, str) and _WHOLE_NUMBER.fullmatch(key)]
    if not numbers or table.has_columns_called(numbers):
        return list(keys)
    return [int(key) if key in numbers and int(key) > 0 else key for key in keys]


def _as_in_cells(text: str) -> str:
    """The text with its accents in the form that a column's cells have."""
    return unicodedata.normalize("NFC", text)


def _negated(condition: _Function) -> _Function:
    def evaluate(columns: Columns) -> Values:
        truths = condition(columns)
        return Values.of_truths(~truths.data, truths.missing)

    return evaluate


def _all_of(conditions: list[_Function]) -> _Function:
    return lambda columns: reduce(_both, (condition(columns) for condition in conditions), Values.of_truths(True))


def _any_of(conditions: list[_Function]) -> _Function:
    return _negated(_all_of([_negated(condition) for condition in conditions]))


def _both(first: Values, second: Values) -> Values:
    """One false outcome settles a row, even where the other is unknown."""
    is_false = (~first.data & ~first.missing) | (~second.data & ~second.missing)
    return Values.of_truths(~is_false, missing=(first.missing | second.missing) & ~is_false)
