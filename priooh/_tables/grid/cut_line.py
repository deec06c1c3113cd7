"""Telling whether the last line of a file is cut off, as when a log is copied while it is still being written.

Many whole files lack the last line ending too. So such a line counts as cut only if it falls short of the lines above.
"""

from __future__ import annotations

import re

from priooh._tables.cells.dates import is_date
from priooh._tables.grid.reading import Reading
from priooh._tables.grid.rows import split_rows

LINES_COMPARED = 20
_FEWEST_ROWS_COMPARED = 2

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
    if last_place < max(reading.places.values()):
        return True
    cells_above = [above.cell(last_place) for above in rows_above]
    if last_place in reading.value_places and not row.cell(last_place):
        return all(cells_above)
    return last_place in reading.places.values() and _is_only_a_start(row.cell(last_place), cells_above)


def _is_only_a_start(cell: str, cells_above: list[str]) -> bool:
    """Whether the cell is the start of a time like those above. Nothing shows that of an ordinary number."""
    if not cell or len(cells_above) < _FEWEST_ROWS_COMPARED:
        return False
    if not all(len(cell) < len(whole) and _shape(whole).startswith(_shape(cell)) for whole in cells_above):
        return False
    return all(_starts_long_number(cell, whole) or _starts_date_or_clock(cell, whole) for whole in cells_above)


def _starts_long_number(cell: str, whole: str) -> bool:
    """As 174194 starts 1741942800.25. Losing only decimals does little harm, and whole files drop final zeros too."""
    lacks_whole_digits = cell.isdigit() and whole[len(cell)].isdigit()
    return bool(_LONG_NUMBER.match(whole)) and lacks_whole_digits and whole.startswith(cell[:_SHARED_DIGITS])


def _starts_date_or_clock(cell: str, whole: str) -> bool:
    """As 09:01 starts 09:01:30. Many programs leave out a fraction of a second that is 0."""
    lacks_only_a_fraction = bool(_CLOCK.search(cell) and re.fullmatch(r"[.,]?[0-9]*", whole[len(cell) :]))
    return (is_date(whole) or bool(_CLOCK.match(whole))) and not lacks_only_a_fraction


def _shape(cell: str) -> str:
    return re.sub(r"[0-9]", "9", cell)
