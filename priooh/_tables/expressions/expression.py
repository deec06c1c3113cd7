"""Arithmetic and conditions on a table's columns.

An expression is compiled before the table is read. That finds its mistakes early, and tells which columns to read.
Each node of its syntax tree becomes a function from the columns to an array with an entry for each row.

A condition has three outcomes: 1 for true, 0 for false, and nan where an empty or bad cell leaves it unknown.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from priooh._decimals import difference
from priooh._errors import ModelError, brief
from priooh._tables.cells.meaning import is_value
from priooh._tables.cells.numbers import Array
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.expressions.syntax import FUNCTIONS, parse_expression, unreadable
from priooh._tables.table import Column, Key, Offsets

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

_TRUE = 1.0
_FALSE = 0.0
_TRUTH_OF_CELL = {"true": _TRUE, "yes": _TRUE, "1": _TRUE, "false": _FALSE, "no": _FALSE, "0": _FALSE}


class Values(NamedTuple):
    """The result of arithmetic."""

    numbers: Any  # an array with nan where a row has no value, or one number for all rows
    are_dates: bool = False  # they are points in time, and not lengths
    column: Column | None = None  # given if they are just that column

    @property
    def offsets(self) -> Offsets | None:
        """The values with all their digits, if they are a column whose numbers are too long for floats."""
        return None if self.column is None else self.column.offsets

    def minus(self, other: Values) -> Any:
        """The differences, as they are in the table's own decimals."""
        ours = self.offsets
        theirs = other.offsets
        if ours is None or theirs is None:
            return difference(self.numbers, other.numbers)
        between_origins = float(theirs.origin - ours.origin)
        return difference(ours.distances, theirs.distances + between_origins)


Columns: TypeAlias = Mapping[Key, Column]
_ValueFunction: TypeAlias = Callable[[Columns], Values]
_ConditionFunction: TypeAlias = Callable[[Columns], Any]  # it gives an array of outcomes, or one for all rows


class Expression:
    """A compiled value or condition. Called with the columns, a value gives `Values` and a condition its outcomes.

    With `is_column`, the text is one column's name, whatever signs it holds. `wanted` lists the columns to read.
    `numeric` lists those that must hold values, and so may be to blame for a row without a result.
    """

    def __init__(self, text: Key, *, condition: bool = False, is_column: bool = False) -> None:
        self.text = text
        self.wanted: dict[Key, bool] = {}
        self.numeric: list[Key] = []
        self._evaluate: _ValueFunction | _ConditionFunction
        if is_column or not isinstance(text, str):
            self._evaluate = self._column(text)
            return
        self._tree = parse_expression(text)
        if condition:
            self._evaluate = self._condition(self._tree.root)
        else:
            self._evaluate = self._value(self._tree.root)

    def __call__(self, columns: Columns) -> Any:
        with np.errstate(all="ignore"):
            return self._evaluate(columns)

    # Compiling values.

    def _value(self, node: ast.expr) -> _ValueFunction:
        match node:
            case ast.Name():
                return self._column(self._tree.column_name(node))
            case ast.Constant(value=float(number)):
                return lambda columns: Values(np.float64(number))
            case ast.Constant(value=str(text)) if is_value(text):
                return partial(_quoted_value, text)
            case ast.UnaryOp() if type(node.op) in _SIGNS:
                return self._operation(_SIGNS[type(node.op)], [node.operand])
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                return self._operation(_ARITHMETIC[type(node.op)], [node.left, node.right])
            case ast.Call(func=ast.Name(id=name)) if name in FUNCTIONS:
                return self._function_call(name, node)
            case ast.Compare() | ast.BoolOp():  # in arithmetic, a condition counts as 1 or 0
                condition = self._condition(node)
                return lambda columns: Values(condition(columns))
        raise unreadable(self.text, "expected columns and numbers, joined by + - * / // % or **")

    def _column(self, key: Key) -> _ValueFunction:
        self.wanted.setdefault(key, False)
        self.numeric.append(key)

        def evaluate(columns: Columns) -> Values:
            column = columns[key]
            return Values(column.numbers, column.kind == "date", column)

        return evaluate

    def _function_call(self, name: str, call: ast.Call) -> _ValueFunction:
        function = FUNCTIONS[name]
        if len(call.args) != function.nin or call.keywords:
            noun = "argument" if function.nin == 1 else "arguments"
            raise unreadable(self.text, f"{name} takes {function.nin} {noun}")
        return self._operation(function, call.args)

    def _operation(self, function: np.ufunc, nodes: Sequence[ast.expr]) -> _ValueFunction:
        arguments = [self._value(node) for node in nodes]

        def evaluate(columns: Columns) -> Values:
            operands = [argument(columns) for argument in arguments]
            gives_dates = self._gives_dates(function, [operand.are_dates for operand in operands])
            if function is np.subtract:
                return Values(operands[0].minus(operands[1]), gives_dates)
            return Values(function(*(operand.numbers for operand in operands)), gives_dates)

        return evaluate

    def _gives_dates(self, function: np.ufunc, are_dates: list[bool]) -> bool:
        """Whether the result is a date, given which operands are. Arithmetic that dates do not allow is refused."""
        if not any(are_dates):
            return False
        if function is np.subtract and are_dates[0]:
            return not are_dates[1]  # date − date is a duration, and date − duration is a date
        if function is np.add and not all(are_dates):
            return True
        if function in (np.minimum, np.maximum) and all(are_dates):
            return True
        raise unreadable(self.text, "dates can only be subtracted from each other, or shifted by a duration")

    # Compiling conditions.

    def _condition(self, node: ast.expr) -> _ConditionFunction:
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

    def _chain_of_comparisons(self, node: ast.Compare) -> _ConditionFunction:
        """As in Python, 1 < size <= 4 means 1 < size and size <= 4."""
        neighbours = pairwise([node.left, *node.comparators])
        comparisons = []
        for (left, right), relation in zip(neighbours, node.ops, strict=True):
            comparisons.append(self._comparison(left, type(relation), right))
        return _all_of(comparisons)

    def _comparison(self, left: ast.expr, relation: type, right: ast.expr) -> _ConditionFunction:
        if relation is ast.In:
            return self._membership(left, right)
        if relation is ast.NotIn:
            return _negated(self._membership(left, right))
        if relation not in _COMPARISONS:
            raise unreadable(self.text, "compare with == != < <= > >= or in")
        compare = _COMPARISONS[relation]
        if relation in (ast.Eq, ast.NotEq):
            match left, right:
                case (ast.Name() as column, ast.Constant(value=str() | bool() as constant)):
                    return self._comparison_of_cells(column, compare, constant)
                case (ast.Constant(value=str() | bool() as constant), ast.Name() as column):
                    return self._comparison_of_cells(column, compare, constant)
        return self._comparison_of_values(left, compare, right)

    def _membership(self, left: ast.expr, right: ast.expr) -> _ConditionFunction:
        """`'web' in kind` searches the text of each cell, and `kind in ('web', 'api')` tries each option."""
        match left, right:
            case (ast.Constant(value=str(part)), ast.Name() as column):
                return self._test_of_cells(column, lambda cell: part in cell)
        options = right.elts if isinstance(right, ast.Tuple | ast.List | ast.Set) else [right]
        return _any_of([self._comparison(left, ast.Eq, option) for option in options])

    def _comparison_of_values(
        self, left: ast.expr, compare: Callable[[Any, Any], Any], right: ast.expr
    ) -> _ConditionFunction:
        left_side = self._value(left)
        right_side = self._value(right)

        def evaluate(columns: Columns) -> Array:
            first = left_side(columns)
            second = right_side(columns)
            if first.are_dates != second.are_dates:
                raise unreadable(self.text, "compare a date with a date, such as '2024-01-31 18:00'")
            is_unknown = np.isnan(first.numbers) | np.isnan(second.numbers)
            return np.where(is_unknown, np.nan, compare(first.numbers, second.numbers))

        return evaluate

    def _comparison_of_cells(
        self, column: ast.Name, compare: Callable[[Any, Any], Any], constant: str | bool
    ) -> _ConditionFunction:
        """A column compared by == or != with a text, or with true or false."""
        if isinstance(constant, bool):
            is_true = self._column_is_true(column)
            return is_true if compare(constant, True) else _negated(is_true)
        key = self._tree.column_name(column)
        sought = constant.strip()
        condition = self._test_of_cells(column, partial(compare, sought))

        def evaluate(columns: Columns) -> Array:
            if sought:
                _warn_of_other_letter_case(columns[key], key, sought)
            return condition(columns)

        return evaluate

    def _column_is_true(self, column: ast.Name) -> _ConditionFunction:
        self.numeric.append(self._tree.column_name(column))
        return self._test_of_cells(column, lambda cell: _TRUTH_OF_CELL.get(cell.lower(), np.nan))

    def _test_of_cells(self, column: ast.Name, test: Callable[[str], float]) -> _ConditionFunction:
        """The outcome of `test` on the text of each cell."""
        key = self._tree.column_name(column)
        self.wanted[key] = True

        def evaluate(columns: Columns) -> Array:
            outcomes = map(test, columns[key].cells())
            return np.fromiter(outcomes, float, len(columns[key]))

        return evaluate


def _quoted_value(text: str, columns: Columns) -> Values:
    """A date or a duration in quotes. It is read as a cell of the same table, so that dates count from one origin."""
    if not columns:
        raise ModelError(f"{brief(text)} needs a column to go with")
    table = next(iter(columns.values())).table
    single_cell = TextColumn(table, None, [[text]])
    number = single_cell.numbers[0]
    if np.isnan(number):
        raise ModelError(single_cell.why_no_value(0))
    return Values(number, single_cell.kind == "date")


def _warn_of_other_letter_case(column: Column, name: str, sought: str) -> None:
    for cell in set(column.cells()) - {sought}:
        if cell.casefold() == sought.casefold():
            column.table.warn(f"{brief(name)} also holds {brief(cell)}, which does not count as {brief(sought)}")


def _negated(condition: _ConditionFunction) -> _ConditionFunction:
    return lambda columns: 1 - condition(columns)


def _all_of(conditions: list[_ConditionFunction]) -> _ConditionFunction:
    return _joined(conditions, decisive=_FALSE)


def _any_of(conditions: list[_ConditionFunction]) -> _ConditionFunction:
    return _joined(conditions, decisive=_TRUE)


def _joined(conditions: list[_ConditionFunction], decisive: float) -> _ConditionFunction:
    """Conditions joined by `and` or `or`. One `decisive` outcome settles a row, even where another is unknown."""
    if not conditions:
        return lambda columns: np.float64(1 - decisive)

    def join(first: Array, second: Array) -> Array:
        is_settled = (first == decisive) | (second == decisive)
        # Elsewhere the product is nan if either is unknown, and otherwise the outcome that both have.
        return np.where(is_settled, decisive, first * second)

    return lambda columns: reduce(join, (condition(columns) for condition in conditions))
