"""Choosing rows and values from a table, as the user's `column`, `where` and `skip_empty` ask.

No row is dropped silently. It is kept, or left out and counted with its reason, or named in an error.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import numpy as np

from priooh._errors import ModelError, brief, located
from priooh._tables.cells.numbers import Array
from priooh._tables.expressions.expression import Expression, numbers_as_positions
from priooh._tables.table import Column, Key, Table
from priooh._tables.values import Values, ValueType

_LARGEST_VALUE = 1e100

# These tell arithmetic from a misspelt name. A name such as "wait-time" or "bytes/s" may hold a bare - or /.
_SIGN_OF_ARITHMETIC = re.compile(r"[*`+$]")
_CALL_OR_SPACED_SIGN = re.compile(r"\w\(|\s[-/]\s")


def value_of(table: Table, field: str, given: object, constant: bool = False) -> Expression:
    """The expression for what the user gave as `field`: a column's name or position, or arithmetic on columns.

    Arithmetic without any column is allowed only with `constant`.
    """
    if isinstance(given, bool) or not isinstance(given, Key) or (isinstance(given, int) and given < 1):
        raise ModelError(f"{field} must be a name in quotes or a position from 1, got {brief(given)}")
    if isinstance(given, str) and not constant:
        (given,) = numbers_as_positions(table, [given])
    if isinstance(given, str) and not table.has(given):
        arithmetic = _as_arithmetic(table, given, constant)
        if arithmetic is not None:
            return arithmetic
    return Expression(table, given, is_column=True)


def _as_arithmetic(table: Table, text: str, may_be_constant: bool) -> Expression | None:
    """The text as arithmetic, or None if it is more likely a misspelt name, which gets a better error as such."""
    try:
        expression = Expression(table, text)
    except ModelError:
        if _SIGN_OF_ARITHMETIC.search(text) or _CALL_OR_SPACED_SIGN.search(text):
            raise
        return None
    if not expression.wanted:
        return expression if may_be_constant else None
    names_a_column = any(table.has(str(key)) for key in expression.wanted)
    if names_a_column or _SIGN_OF_ARITHMETIC.search(text):
        return expression
    return None


def condition_of(table: Table, given: object) -> Expression | None:
    """The expression for what the user gave as `where`, or None if there is no condition."""
    if given is None:
        return None
    with located("where"):
        if not isinstance(given, str):
            raise ModelError(f"must be a condition in quotes, got {brief(given)}")
        return Expression(table, given, condition=True)


def require_lengths_of_time(expression: Expression, values: Values) -> None:
    """Raise if the expression's values are dates, or are a column of truths."""
    name = expression.text if expression.text else "the column"
    if values.type is ValueType.INSTANT:
        raise ModelError(f"{brief(name)} holds dates; subtract two to get durations")
    if values.type is ValueType.TRUTH and (expression.column or expression.text is None):
        raise ModelError(f"{brief(name)} holds true and false, not lengths of time")


def describe_left_out(left_out: Mapping[str, int]) -> str:
    """How many rows were left out and why, in words."""
    return "; ".join(f"{count:,} left out because {reason}" for reason, count in left_out.items())


class Selection:
    """The columns that some expressions need, and the rows that still count.

    Every array has an entry for each row of the table, and `kept` says which of them count. `left_out` has the number
    of the others, by the reason.
    """

    def __init__(self, table: Table, expressions: Iterable[Expression | None], skip_empty: object) -> None:
        if not isinstance(skip_empty, bool):
            raise ModelError(f"skip_empty must be true or false, got {brief(skip_empty)}")
        self._skip_empty = skip_empty
        self.table = table
        self.columns = table.read_within_limit(_wanted_by(expressions))
        self.left_out = dict(table.left_out)
        first_column = next(iter(self.columns.values()))
        self.kept = np.ones(len(first_column), bool)

    # Choosing rows.

    def leave_out(self, rows: Array, reason: str) -> None:
        """Drop the rows where `rows` is true, and count them under the reason."""
        count = int(np.count_nonzero(rows & self.kept))
        if count:
            self.left_out[reason] = self.left_out.get(reason, 0) + count
            self.kept &= ~rows

    def matching(self, condition: Expression, among: Array | bool = True) -> Array:
        """Which of the kept rows meet the condition. Only those where `among` is true are judged."""
        truths = condition(self.columns)
        self._skip_or_refuse(condition, truths.missing & among)
        return truths.data & self.kept & among

    def restrict(self, condition: Expression | None) -> None:
        """Keep only the rows that meet the condition, if there is one."""
        if condition is not None:
            self.leave_out(~self.matching(condition), f"they do not meet {brief(condition.text)}")

    def require_rows(self) -> None:
        """Refuse a selection that is empty."""
        if self.kept.any():
            return
        if self.left_out:
            raise ModelError(f"no rows of data are left: {describe_left_out(self.left_out)}")
        raise ModelError("no rows of data are left")

    # Getting values.

    def values(self, expression: Expression) -> Values:
        """The expression's value in every row. It is finite in those that are kept."""
        values = expression(self.columns)
        self._skip_or_refuse(expression, values.unusable())
        if not values.is_exact:
            floats = values.floats()
            is_too_large = (floats > _LARGEST_VALUE) | (floats < -_LARGEST_VALUE)
            self._refuse_values(expression, values, is_too_large, "is too large")
        return values

    def durations(self, expression: Expression) -> Values:
        """The expression's value in every row, which must be a length of time: neither a date nor negative."""
        values = self.values(expression)
        require_lengths_of_time(expression, values)
        self._refuse_values(expression, values, values.data < 0, "is negative")
        return values

    def floats(self, values: Values) -> Array:
        """The values of the kept rows, as floats. Ask for them last, since getting other values may leave rows out."""
        if values.data.ndim == 0:
            return np.full(np.count_nonzero(self.kept), values.floats())
        return self.kept_values(values).floats()

    def kept_values(self, values: Values) -> Values:
        """The values of the kept rows. If all rows are kept, no copy is made."""
        return values if self.kept.all() else values.at(self.kept)

    # Rows with a bad value, or none.

    def _first_kept(self, rows: Array) -> int | None:
        """The index of the first kept row where `rows` is true, or None."""
        kept_rows = rows & self.kept
        return int(np.argmax(kept_rows)) if kept_rows.any() else None

    def _refuse_values(self, expression: Expression, values: Values, is_bad: Array, complaint: str) -> None:
        """Raise an error for the first kept row whose value is bad, if there is one."""
        index = self._first_kept(is_bad)
        if index is None:
            return
        if expression.column in self.columns and expression.value_columns == [expression.column]:
            shown = brief(self.columns[expression.column].cell(index))
        else:
            shown = f"{brief(expression.text)}, which is {values.at(index).floats():g},"
        raise ModelError(f"{self.table.row_name(index)}: {shown} {complaint}")

    def _skip_or_refuse(self, expression: Expression, has_no_result: Array) -> None:
        """Leave out the rows that have no result because a cell is empty, if that is allowed; refuse the others."""
        if self._first_kept(has_no_result) is None:
            return
        columns = [self.columns[key] for key in expression.value_columns]
        if self._skip_empty:
            for column in columns:
                name = column.key if column.key else "the cell"
                self.leave_out(has_no_result & column.empty(), f"{brief(name)} is empty")
        index = self._first_kept(has_no_result)
        if index is None:
            return
        row = self.table.row_name(index)
        for column in columns:
            if column.values.unusable()[index]:
                raise ModelError(f"{row}: {self._describe_bad_cell(column, index)}")
        raise ModelError(f"{row}: {brief(expression.text)} has no value there")

    def _describe_bad_cell(self, column: Column, index: int) -> str:
        if column.values.missing[index]:
            message = column.why_no_value(index)
        else:
            message = f"{brief(column.cell(index))} is not a valid date, but a placeholder that a where can leave out"
        if len(self.columns) > 1:
            message += f", in column {brief(column.key)}"
        if column.empty()[index]:
            message += "; set skip_empty = true to leave such rows out"
        return message


def _wanted_by(expressions: Iterable[Expression | None]) -> dict[Key, bool]:
    """The columns that the expressions need. A column's text is needed if any of them needs it."""
    wanted: dict[Key, bool] = {}
    for expression in filter(None, expressions):
        for key, needs_text in expression.wanted.items():
            wanted[key] = needs_text or wanted.get(key, False)
    return wanted
