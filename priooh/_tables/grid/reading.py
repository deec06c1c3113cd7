"""One way to read the first rows of a text table, and the measures by which it is compared with others."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from priooh._errors import ModelError, brief
from priooh._tables.cells.durations import is_unit
from priooh._tables.cells.meaning import MISSING, is_value
from priooh._tables.cells.numbers import evident_mark, is_number
from priooh._tables.grid.asides import Asides, Comments, has_comment_sign
from priooh._tables.grid.rows import BLANK_DELIMITERS, DELIMITERS, SPACES, TextRow
from priooh._tables.grid.ruler import Ruler
from priooh._tables.table import Key, Wanted

_SAMPLE_SIZE = 30  # rows, and cells in each, that the quicker measures look at
_ROWS_COMPARED = 20  # to tell whether two readings differ
_CELLS_SHOWN = 6  # in a message
_SHARE_THAT_A_COLUMN_HOLDS = 0.1  # a column "holds" numbers if more than this share of its cells are numbers
_SHARE_IN_A_COLUMN_OF_NUMBERS = 0.8  # of its filled cells, for a column to be evidence of the decimal mark


@dataclass
class Reading:
    """The first rows of a file under one delimiter, divided into those `above` the data and the `body`."""

    delimiter: str
    above: list[TextRow]  # any titles, the header, and any rule under it
    header: list[str]  # empty if there is none
    body: list[TextRow]
    width: int  # the number of columns
    wanted: Wanted
    places: dict[Key, int] = field(default_factory=dict)  # of the wanted columns
    refusal: ModelError | None = None  # the reading may be the right one, and still not tell which column is meant

    def drop_comments(self) -> None:
        """Take the comments out of the body, now that the `places` are known. One with the wanted values is a row."""
        comments = self._comments()
        self.body = [row for row in self.body if not (row.is_comment and comments.is_comment(row.lines[0]))]

    def _comments(self) -> Comments:
        plain_rows = [row for row in self.body if not has_comment_sign(row.lines[0], self.delimiter)]
        return Comments.among(plain_rows, self.delimiter, self.value_places)

    @cached_property
    def asides(self) -> Asides:
        """The lines in the body that are no rows."""
        # Above a lone column without a name, a word is as likely a failed measurement as a header.
        is_header_certain = self.width > 1 or any(isinstance(key, str) for key in self.wanted)
        return Asides.below(self.above if is_header_certain else [], self._comments())

    def __str__(self) -> str:
        name = "aligned under the dashes" if self.is_aligned else DELIMITERS.get(self.delimiter, "split")
        first_cells = ", ".join(map(brief, self.body[0].cells[:_CELLS_SHOWN]))
        return f"{name} ({first_cells})"

    # Its columns.

    def column(self, place: int) -> list[str]:
        """The cells of the body at this place."""
        return [row.cell(place) for row in self.body]

    def places_holding(self, test: Callable[[str], bool]) -> list[int]:
        """The places of the columns in which more than a few cells pass the test."""
        rows = [row for row in self.body if not row.is_comment]
        few = _SHARE_THAT_A_COLUMN_HOLDS * len(rows)
        return [place for place in range(self.width) if sum(test(row.cell(place)) for row in rows) > few]

    @property
    def value_places(self) -> list[int]:
        """The places of the columns that are wanted only for their values."""
        return [place for key, place in self.places.items() if not self.wanted[key]]

    @property
    def text_places(self) -> list[int]:
        """The places of the columns whose text is wanted."""
        return [place for key, place in self.places.items() if self.wanted[key]]

    def agrees_with(self, other: Reading) -> bool:
        """Whether both readings give the same cells for the wanted columns."""
        return self.wanted_cells() == other.wanted_cells()

    def wanted_cells(self) -> list[list[str]]:
        """The last cells of each wanted column. The first could differ just because the body starts elsewhere."""
        if self.refusal:
            return []
        return [self.column(place)[-_ROWS_COMPARED:] for place in self.places.values()]

    # What it suggests about the decimal mark.

    @property
    def usual_mark(self) -> str:
        """The decimal mark that usually goes with the delimiter."""
        return "," if self.delimiter == ";" else "."

    def marks_of_other_columns(self, place: int) -> set[str]:
        """The decimal marks that are evident in the columns of numbers, except for the one at this place."""
        other_columns = (self.column(other) for other in range(self.width) if other != place)
        marks = {evident_mark(cells) for cells in other_columns if _are_nearly_all_numbers(cells)}
        return {mark for mark in marks if mark is not None}

    # How consistent it is.

    @cached_property
    def fitting_rows(self) -> int:
        """How many rows have the table's width, and a value or a missing value wherever one is wanted."""
        return sum(map(self._fits, self.body))

    def _fits(self, row: TextRow) -> bool:
        if len(row.cells) < self.width or row.has_text_beyond(self.width):
            return False
        cells = map(row.cell, self.value_places)
        return all(is_value(cell) or cell.lower() in MISSING for cell in cells)

    @cached_property
    def _sample_cells(self) -> list[str]:
        """Some of the first cells that are not empty."""
        cells = [cell.strip() for row in self.body[:_SAMPLE_SIZE] for cell in row.cells[:_SAMPLE_SIZE]]
        return [cell for cell in cells if cell]

    @property
    def share_of_values(self) -> float:
        """The share of the cells that are numbers, durations or dates."""
        return sum(map(is_value, self._sample_cells)) / max(len(self._sample_cells), 1)

    @property
    def is_aligned(self) -> bool:
        """Whether a rule of dashes shows where the columns stand."""
        return isinstance(self.delimiter, Ruler)

    @property
    def has_stray_ruler(self) -> bool:
        """Whether its rule of dashes is only decoration, because it does not stand between a header and the data."""
        return self.is_aligned and not any(row.lines[0] == self.delimiter for row in self.above[1:])

    @property
    def has_full_header(self) -> bool:
        """Whether there are several columns, and the header has just one name for each."""
        return self.width > 1 and len(self.header) == self.width

    @property
    def may_part_units(self) -> bool:
        """Whether the reading would split "180 ms" in two, with no header to say that these are two columns."""
        return self.delimiter == SPACES and not self.has_full_header

    @property
    def parted_units(self) -> set[str]:
        """The units of time that splitting at spaces has parted from their numbers."""
        if not self.may_part_units:
            return set()
        return set(filter(is_unit, self._sample_cells))

    @property
    def gives_numbers(self) -> bool:
        """Whether each column that is wanted for its values has some plain number."""
        return all(any(map(is_number, self.column(place))) for place in self.value_places)

    @property
    def is_natural(self) -> bool:
        """Whether it parts no numbers from differing units, and at most half its rows show another delimiter."""
        if len(self.parted_units) > 1:
            return False
        rows = self.body[:_SAMPLE_SIZE]
        suspicious_count = sum(_shows_other_delimiter(row.lines[0], self.delimiter) for row in rows)
        return 2 * suspicious_count <= len(rows)


def _are_nearly_all_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return sum(map(is_number, filled)) > _SHARE_IN_A_COLUMN_OF_NUMBERS * len(filled)


def _shows_other_delimiter(line: str, delimiter: str) -> bool:
    """Whether the line, outside its quotes, looks as if something else than `delimiter` separates its cells."""
    if delimiter == "\t":
        return False
    unquoted = re.sub(r'"[^"]*"', "q", line).strip()  # any letter can stand for the quoted text
    signs = ["\t"]
    if delimiter in BLANK_DELIMITERS:
        signs += [", ", "; ", "| "]
    elif delimiter == ",":
        signs += [" | "]
    return any(sign in unquoted for sign in signs)
