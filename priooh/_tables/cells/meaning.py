"""What the text of one cell can be. A "value" is a number, a duration or a date."""

from __future__ import annotations

import unicodedata
from datetime import timedelta
from decimal import Decimal

import numpy as np

from priooh._tables.cells.dates import is_date
from priooh._tables.cells.durations import parse_duration
from priooh._tables.cells.numbers import DECIMAL_MARKS, is_number

# What programs write for a missing value and for a truth, in lower case.
MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "unknown", "-", "\\n"])
TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

# An object of these types has a decimal point, whatever mark the text beside it has. JSON's numbers come as bytes.
STATED_NUMBERS = (float, np.floating, Decimal, bytes)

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
    """A Python object as a CSV file would have it, with all its digits."""
    match value:
        case str():
            return value
        case bytes():
            return value.decode(errors="replace")
        case None:
            return ""
        case bool() | np.bool_():
            return str(value).lower()
        case float() | np.floating() | Decimal():
            is_nan = value != value
            return "" if is_nan else str(value).removesuffix(".0")
        case timedelta() if value < timedelta(0):
            return f"{value.total_seconds()}s"  # Python would write "-1 day, 23:59:59"
        case list():
            return str([as_cell(item) if isinstance(item, bytes) else item for item in value])
    return str(value)


def loosely(label: str) -> str:
    """A label without what seldom makes it another: its letter case, the width of its letters, and a final stop."""
    return unicodedata.normalize("NFKC", label).casefold().rstrip(". ")
