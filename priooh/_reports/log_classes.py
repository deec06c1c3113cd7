"""A class for each value of a log's column, as `from-log --by` makes them."""

from __future__ import annotations

from itertools import compress
from typing import Any

from priooh import _limits
from priooh._errors import ModelError, brief, located
from priooh._files.from_log import LogClass
from priooh._files.log_rows import time_and_size
from priooh._tables.cells.dates import is_date
from priooh._tables.cells.numbers import Array
from priooh._tables.expressions.expression import Expression
from priooh._tables.expressions.syntax import column_in_expression, text_in_expression
from priooh._tables.selection import Selection, condition_of, value_of
from priooh._tables.table import Column, Table

_MOST_CLASSES = 50
_NAME_FOR_NO_VALUE = "(empty)"
_HOW_TO_DO_WITHOUT = "leave it out, and write classes with a where such as 'tokens < 2000'"


def class_for_each_value(table: Table, column: str, settings: dict[str, Any]) -> list[LogClass]:
    """The classes, in the order in which their values first appear. `settings` are the keys of the [log] table."""
    with located("--by"):
        key = _key_of(table, column)
    values = _values_among_jobs(table, key, settings)
    _warn_of_guessed_letters(table, values)
    _warn_of_added_decimals(table, values)

    classes: list[LogClass] = []
    for value in values:
        where = f"{column_in_expression(key)} == {text_in_expression(value)}"
        if len(where) > _limits.TEXT_LENGTH:
            raise ModelError(f"--by: {brief(value)} is too long to name a class by; {_HOW_TO_DO_WITHOUT}")
        taken_names = {log_class.name for log_class in classes}
        classes.append(LogClass(_class_name(value, taken_names), where))
    return classes


def _key_of(table: Table, column: str) -> str | int:
    """The name or the position that the user's text stands for."""
    expression = value_of(table, "by", column)
    key, *others = expression.wanted
    assert key is not None
    if others or column.strip("`$") != str(key).strip("`$"):
        raise ModelError(f"it takes one column, not {brief(column)}; {_HOW_TO_DO_WITHOUT}")
    return key


def _values_among_jobs(table: Table, key: str | int, settings: dict[str, Any]) -> list[str]:
    """The distinct values in the rows that will become jobs. A class for any other value would have no rows."""
    time, size = time_and_size(table, settings["time"], settings["size"])
    condition = condition_of(table, settings.get("where"))
    label = Expression.of_cells(table, key)

    skip_empty = settings.get("skip_empty", False)
    rows = Selection(table, [time, *size.expressions, condition, label], skip_empty)
    rows.restrict(condition)
    if skip_empty:
        rows.values(time)
        size.read(rows)
    rows.require_rows()

    column = rows.columns[key]
    values = list(dict.fromkeys(compress(column.cells(), rows.kept.tolist())))
    if len(values) > _MOST_CLASSES:
        raise ModelError(
            f"--by: {brief(key)} has {len(values):,} values, and more than {_MOST_CLASSES} classes are of no use; "
            + _HOW_TO_DO_WITHOUT
        )
    if any(map(is_date, values)):
        return _without_other_spellings(values, column, rows.kept)
    return values


def _without_other_spellings(values: list[str], column: Column, kept: Array) -> list[str]:
    """Two spellings of one date are one value, and the first of them takes the rows of both."""
    untaken = kept.copy()
    distinct = []
    for value in values:
        its_rows = column.equals(value) & untaken
        if its_rows.any():
            distinct.append(value)
            untaken &= ~its_rows
    return distinct


def _warn_of_guessed_letters(table: Table, values: list[str]) -> None:
    code_page = table.guessed_code_page()
    doubtful = next((value for value in values if not value.isascii()), None)
    if code_page and doubtful:
        table.warn(
            f"the file is not UTF-8; it was read as {code_page}, which gives {brief(doubtful)}; "
            "if that is wrong, save the file as UTF-8"
        )


def _warn_of_added_decimals(table: Table, values: list[str]) -> None:
    """pandas writes whole numbers as 1.0 if their column has an empty cell, so files of one log may differ in that."""
    whole = next((value for value in values if f"{value}.0" in values), None)
    if whole is not None:
        table.warn(f"--by: {brief(whole)} and {brief(whole + '.0')} became two classes; if they are one, join them")


def _class_name(value: str, taken_names: set[str]) -> str:
    """The value, cut to the longest name. A number tells it from a name that is then the same."""
    full_name = value or _NAME_FOR_NO_VALUE
    name = full_name[: _limits.NAME_LENGTH].strip()
    number = 1
    while name in taken_names:
        number += 1
        suffix = f" ({number})"
        name = full_name[: _limits.NAME_LENGTH - len(suffix)] + suffix
    return name
