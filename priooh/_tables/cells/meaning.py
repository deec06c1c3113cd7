"""What the text of one cell can be. A "value" is a number, a duration or a date."""

from __future__ import annotations

from priooh._tables.cells.dates import is_date
from priooh._tables.cells.durations import parse_duration
from priooh._tables.cells.numbers import DECIMAL_MARKS, is_number

# What programs write for a missing value, in lower case.
MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "unknown", "-"])

_LONGEST_VALUE = 500  # characters


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a duration or a date."""
    cell = cell.strip()
    if len(cell) > _LONGEST_VALUE or not any(map(str.isdigit, cell)):
        return False
    if is_number(cell) or is_date(cell):
        return True
    return any(parse_duration(cell, mark) >= 0 for mark in DECIMAL_MARKS)


def as_cell(value: object) -> str:
    """A Python object as a CSV file would have it, so that a condition means the same for every kind of table."""
    if isinstance(value, float):
        is_nan = value != value
        return "" if is_nan else repr(value).removesuffix(".0")
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value)
