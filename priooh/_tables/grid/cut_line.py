"""Telling whether the last line of a file is cut off, as when a log is copied while it is still being written.

Many whole files lack the last line ending too. So such a line counts as cut only if it falls short of the lines above.
"""

from __future__ import annotations

import re

from priooh._tables.cells.dates import is_date
from priooh._tables.grid.reading import Reading
from priooh._tables.grid.rows import split_rows

LINES_COMPARED = 20

_LONG_NUMBER = re.compile(r"[0-9]{9}")  # such as a time since 1970
_CLOCK = re.compile(r"[0-9]{2}:[0-9]{2}:[0-9]{2}")
_SHARED_DIGITS = 3


def is_cut(line: str, lines_above: list[str], reading: Reading) -> bool:
    """Whether a last line without a line ending lacks some of what is wanted from it."""
    row = next(split_rows([line], reading.delimiter), None)
    rows_above = list(split_rows(lines_above, reading.delimiter))
    if row is None or not rows_above or any(len(above.cells) != reading.width for above in rows_above):
        return False

    last_place = len(row.cells) - 1
    if len(row.cells) < reading.width:
        return max(reading.places.values()) >= last_place
    if last_place not in reading.places.values():
        return False
    cell = row.cell(last_place)
    return bool(cell) and all(_is_start_of(cell, above.cell(last_place)) for above in rows_above)


def _is_start_of(cell: str, whole: str) -> bool:
    """Whether the cell is only the start of a value like `whole`. Nothing shows that of an ordinary number."""
    is_shorter = len(cell) < len(whole) and _shape(whole).startswith(_shape(cell))
    if not is_shorter:
        return False
    if _LONG_NUMBER.match(whole):
        lacks_whole_digits = cell.isdigit() and whole[len(cell)].isdigit()
        return lacks_whole_digits and whole.startswith(cell[:_SHARED_DIGITS])
    lacks_only_a_fraction = bool(re.fullmatch(r"[.,]?[0-9]*", whole[len(cell) :]) and _CLOCK.search(cell))
    return (is_date(whole) or bool(_CLOCK.match(whole))) and not lacks_only_a_fraction


def _shape(cell: str) -> str:
    return re.sub(r"[0-9]", "9", cell)
