"""The reading that one delimiter gives: where the header stands, where the data start, and which columns are wanted.

If the user named a column, the header is a row that holds the name. If not, the data start at the first row with a
value, and the header is whatever stands above it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile

from priooh._errors import ModelError, brief, located
from priooh._tables.cells.meaning import is_value
from priooh._tables.cells.numbers import is_number
from priooh._tables.column_names import place_of, places_named
from priooh._tables.grid.asides import COMMENT_SIGNS
from priooh._tables.grid.reading import Reading
from priooh._tables.grid.rows import BLANK_DELIMITERS, TextRow, usual_width
from priooh._tables.grid.ruler import Ruler
from priooh._tables.table import Key, Wanted

_MOST_LINES_IN_A_HEADER = 3

# A cell that is no value, but is more likely a damaged one than the name of a column.
_DAMAGED_VALUE = re.compile(
    r"\S*\s?\d+[.,]\d+\s?\S*"  # a decimal with a word beside it: about 0.4
    r"|[-+.,]?\d[^\s]*(\s*\w{1,3})?"  # anything that starts with a digit: 1O.5
    r"|n/?a|nan|null|none|nil|missing|error|inf|infinity"
    r"|#\S*[!?A]"  # a spreadsheet's error: #DIV/0!
    r"|\W+",  # only signs: ---
    re.I,
)
_LIST_OF_FIELDS = re.compile(r"#fields:?", re.I)  # as in the logs of Zeek and of web servers
_LETTER = re.compile(r"[^\W\d]")


def name_or_position(key: Key) -> str | int:
    """The key with which to search a header. If the user gave none, that is the first column."""
    return key if key else 1


def _is_wide_enough(row: TextRow, width: int) -> bool:
    """Whether the row can be part of the table, and is not a title. It may lack one cell."""
    return len(row.cells) >= width - 1


def _without_comment_sign(header: list[str], width: int, delimiter: str) -> list[str]:
    """The header without the "# " or "#fields" before it, which would count as a column."""
    is_sign = delimiter in BLANK_DELIMITERS and header[0] in COMMENT_SIGNS
    if len(header) > width and (is_sign or _LIST_OF_FIELDS.fullmatch(header[0])):
        return header[1:]
    return header


# With a name to look for.


def reading_by_name(rows: list[TextRow], delimiter: str, wanted: Wanted) -> Reading | None:
    """The reading whose header holds all the wanted names, or None if no row holds them."""
    width = usual_width(rows)
    names = [key for key in wanted if isinstance(key, str)]
    header_index = _index_of_header(rows, names, width)
    if header_index is None:
        return None
    header_row = rows[header_index]
    header = _without_comment_sign(header_row.cells, width, delimiter)
    start = _index_after_header(rows, header_index)

    reading = Reading(delimiter, above=rows[:start], header=header, body=rows[start:], width=len(header), wanted=wanted)
    try:
        with located(f"row {header_row.number}"):
            reading.places = {key: place_of(name_or_position(key), header) for key in wanted}
    except ModelError as error:
        reading.refusal = error
    if None in reading.places:
        _prefer_the_only_column_of_numbers(reading)
    return reading


def _index_after_header(rows: list[TextRow], header_index: int) -> int:
    """Where the data start: after any rule, and any further lines of the header above that, such as its units."""
    start = header_index + 1
    without_values = takewhile(lambda row: not any(map(is_value, row.cells)), rows[start:][:_MOST_LINES_IN_A_HEADER])
    for index, row in enumerate(without_values, start):
        if row.is_rule():
            start = index + 1
    return start


def _prefer_the_only_column_of_numbers(reading: Reading) -> None:
    """The unnamed column is the first, unless that has no values and just one other has numbers."""
    holding_numbers = reading.places_holding(is_number)
    if len(holding_numbers) == 1 and 0 not in reading.places_holding(is_value):
        reading.places[None] = holding_numbers[0]


def _index_of_header(rows: list[TextRow], names: list[str], width: int) -> int | None:
    """The index of the last row before the data that holds all the names. A title above it may hold them too."""
    found = None
    for index, row in enumerate(rows):
        header = None if found is None else rows[found]
        if header is not None and _is_wide_enough(header, width):
            # A comment below a full header may speak of the columns, but does not replace it.
            is_full_header = len(header.cells) in (width, width + 1)
            if row.is_comment and is_full_header:
                continue
            if not row.is_comment and any(map(is_value, row.cells)):
                break
        if all(places_named(name, row.cells) for name in names):
            found = index
    return found


# With only positions, or no key at all.


def reading_by_position(rows: list[TextRow], delimiter: str, wanted: Wanted) -> Reading | None:
    """The reading whose data start at the first row with a value, or None if it lacks the wanted columns."""
    width = usual_width(rows)
    start = _index_of_first_data(rows, width)
    positions = [key for key in wanted if isinstance(key, int)]
    if start is None or any(position > width for position in positions):
        return None
    header_row = _header_above_data(rows[:start], width, delimiter)
    header = _without_comment_sign(header_row.cells, width, delimiter) if header_row else []
    above = [row for row in rows[:start] if row is header_row or not row.is_comment]

    reading = Reading(delimiter, above=above, header=header, body=rows[start:], width=width, wanted=wanted)
    reading.places = {position: position - 1 for position in positions}
    if None in wanted:
        return _with_the_column_of_numbers(reading)
    return reading


def _header_above_data(above: list[TextRow], width: int, delimiter: str) -> TextRow | None:
    """The last line of text, or the fullest of a header with several lines. A comment must look like a header."""
    texts = [row for row in above if not row.is_rule() and not row.is_comment]
    if texts and isinstance(delimiter, Ruler):
        return max(texts[-_MOST_LINES_IN_A_HEADER:], key=lambda row: sum(map(bool, row.cells)))
    if texts:
        return texts[-1]
    for comment in reversed(above):
        names = _without_comment_sign(comment.cells, width, delimiter)
        if comment.is_comment and len(names) == width and not any(map(is_value, names)):
            return comment
    return None


def _index_of_first_data(rows: list[TextRow], width: int) -> int | None:
    for index, row in enumerate(rows):
        if not row.is_comment and _is_wide_enough(row, width) and any(map(is_value, row.cells)):
            if index == 0 and is_unnamed_series(rows):
                return 1
            return index
    return None


def is_unnamed_series(rows: Sequence[TextRow]) -> bool:
    """Whether pandas wrote the rows for a Series without a name. Their header is ",0", which looks like data."""
    return len(rows) > 1 and rows[0].cells == ["", "0"] and rows[1].cell(0) != ""


def _with_the_column_of_numbers(reading: Reading) -> Reading | None:
    """Give the reading the place of the column that the user did not name. Return None if no column holds values."""
    # Plain numbers go first: a date or a clock time beside them is seldom the measurement.
    places = reading.places_holding(is_number)
    if not places:
        places = reading.places_holding(is_value)
    if not places:
        return None
    reading.places[None] = places[0]
    if len(places) > 1:
        choices = ", ".join(map(brief, reading.header)) if reading.header else f"1 to {reading.width}"
        reading.refusal = ModelError(
            f"row {reading.body[0].number}: several columns could be meant; set column to one of {choices}"
        )
    return reading


def move_damaged_rows_to_body(reading: Reading) -> None:
    """Count as data the rows just above the body that have lost their value, so that an error will name them.

    Without a name to look for, a first row such as "n/a" looks much like a header, and would be dropped silently.
    """
    place = next(iter(reading.places.values()))
    other_places = [other for other in reading.places_holding(is_number) if other != place]
    while reading.above and _is_damaged_data(reading.above[-1], reading.width, place, other_places):
        reading.body.insert(0, reading.above.pop())


def _is_damaged_data(row: TextRow, width: int, place: int, other_places: list[int]) -> bool:
    """Whether the row is data that lost the value at `place`. `other_places` are the other columns of numbers."""
    if len(row.cells) != width or row.is_rule() or row.is_comment or row.cells[0] == "#":
        return False
    if any(_is_name(row.cells[other]) for other in other_places):
        return False
    cell = row.cell(place)
    if not cell:
        return width > 1
    return bool(_DAMAGED_VALUE.fullmatch(cell))


def _is_name(cell: str) -> bool:
    return bool(_LETTER.search(cell)) and not _DAMAGED_VALUE.fullmatch(cell)
