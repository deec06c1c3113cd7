"""Numbers as spreadsheets write them.

The decimal mark is a point or a comma. The other of the two may separate thousands, so 1.234 and 1,234 can each be
read in two ways. The functions that parse are therefore told the mark, and `evident_mark` finds it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, Any]"

DECIMAL_MARKS = (".", ",")
LARGEST_EXACT_FLOAT = 2**53  # from here on, floats skip whole numbers
LARGEST_INTEGER = 2**63 - 1  # in NumPy
_LONGEST_ID = 40  # digits
_FLOAT_DIGITS = 17  # no float needs more to be written exactly

_SPACES_AND_APOSTROPHES = " \u00a0\u202f'’"
_THOUSANDS_SEPARATORS = {".": "," + _SPACES_AND_APOSTROPHES, ",": "." + _SPACES_AND_APOSTROPHES}  # by decimal mark


def _number_pattern(mark: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark."""
    in_thousands = rf"[1-9][0-9]{{0,2}}(?:[{_THOUSANDS_SEPARATORS[mark]}][0-9]{{3}})+"
    with_whole_part = rf"(?:[0-9]+|{in_thousands})(?:[{mark}][0-9]*)?"
    fraction_only = rf"[{mark}][0-9]+"
    exponent = r"[eE][-+]?[0-9]+"
    return re.compile(rf"[-+−]?(?:{with_whole_part}|{fraction_only})(?:{exponent})?")


def _translation_to_python(mark: str) -> dict[int, str | None]:
    """The table with which `str.translate` rewrites a number as `float` expects it."""
    replaced = {mark: ".", "−": "-"}
    deleted = dict.fromkeys(_THOUSANDS_SEPARATORS[mark])
    return str.maketrans(replaced | deleted)


_PATTERNS = {mark: _number_pattern(mark) for mark in DECIMAL_MARKS}
_TO_PYTHON = {mark: _translation_to_python(mark) for mark in DECIMAL_MARKS}


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell.strip()) for pattern in _PATTERNS.values())


def is_too_long_for_floats(cell: str) -> bool:
    """Whether the cell is a number with more digits than a float holds, as an epoch time in nanoseconds is."""
    if not re.fullmatch(r"[1-9][0-9]*[.,]?[0-9]*", cell):
        return False
    if cell.isdigit() and len(cell) <= _FLOAT_DIGITS:
        return int(cell) >= LARGEST_EXACT_FLOAT
    digit_count = sum(map(str.isdigit, cell))
    return digit_count > _FLOAT_DIGITS


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way, or None if no cell shows it."""
    for cell in cells:
        possible = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell.strip())]
        if len(possible) == 1:
            return possible[0]
    return None


def number_in(text: str) -> float:
    """A number as Python writes it. A whole one keeps all its digits, since it may be an ID."""
    is_whole = text.removeprefix("-").isdecimal() and len(text) <= _LONGEST_ID
    return int(text) if is_whole else float(text)


def parse_number(cell: str, mark: str) -> float:
    """The cell's number, or nan if it holds none."""
    if not _PATTERNS[mark].fullmatch(cell):
        return math.nan
    return float(cell.translate(_TO_PYTHON[mark]))


def parse_exact_number(cell: str, mark: str) -> Decimal:
    """The cell's number with all its digits, or nan if it holds none."""
    if not _PATTERNS[mark].fullmatch(cell):
        return Decimal("nan")
    return Decimal(cell.translate(_TO_PYTHON[mark]))


def parse_numbers(cells: list[str], mark: str) -> Array:
    """Each cell's number, or nan. NumPy converts them all at once if they hold no unusual character."""
    text = "\n".join(cells)
    has_unusual_character = re.search(rf"[^0-9{mark}eE\n+-]", text)
    if not has_unusual_character:
        with suppress(ValueError):
            values = np.array([cell or "nan" for cell in text.replace(mark, ".").split("\n")], dtype=float)
            return values.reshape(len(cells))  # this fails if a cell held a line break
    return np.array([parse_number(cell, mark) for cell in cells], dtype=float)
