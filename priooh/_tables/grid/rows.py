"""Splitting lines of text into rows of cells, at a given delimiter."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from priooh import _limits

# Three delimiters stand for more than a character to split at.
ONE_COLUMN = "\x1f"  # a control character that text does not hold, so that nothing is split
SPACES = " "  # any run of spaces and tabs
WIDE_GAPS = "  "  # a tab or several spaces, so that a cell may hold single spaces

# All the delimiters, with their names for messages. Where readings are equally good, the earlier one wins.
DELIMITERS = {
    "\t": "split at tabs",
    ";": "split at semicolons",
    "|": "split at bars",
    ",": "split at commas",
    ONE_COLUMN: "one column",
    SPACES: "split at spaces",
    WIDE_GAPS: "split at wide gaps",
}
BLANK_DELIMITERS = (SPACES, WIDE_GAPS)

DECIDING_ROWS = 300  # at the top of a table, from which its layout is chosen

_WIDE_GAP = re.compile(r"\s{2,}|\t")
_RULE = re.compile(r"[-=+|:\s]*[-=]{3}[-=+|:\s]*")
_QUOTED_EMPTY_CELL = ['""']  # the lines of a row, as pandas writes an empty cell in a table of one column


class TextRow(NamedTuple):
    """One row of a text table."""

    number: int  # of its first line in the file, from 1
    cells: list[str]
    lines: list[str]  # there are several if a quoted cell holds a line break

    def cell(self, place: int) -> str:
        """The cell at this place without the spaces around it, or "" if the row is too short."""
        return self.cells[place].strip() if place < len(self.cells) else ""

    def has_text_beyond(self, width: int) -> bool:
        """Whether the row is wider than `width`, not counting empty cells at its end."""
        return any(map(str.strip, self.cells[width:]))

    def is_rule(self) -> bool:
        """Whether the row is a line of dashes, such as a printed table has under its header."""
        return bool(_RULE.fullmatch(self.lines[0]))


def split_rows(lines: Iterable[str], delimiter: str, first_number: int = 1) -> Iterator[TextRow]:
    """The rows in the lines, except for blank ones. The first line has the number `first_number`."""
    lines_of_row: list[str] = []  # the csv module does not say which lines it took, so they are noted on their way in

    def lines_for_csv() -> Iterator[str]:
        for line in lines:
            lines_of_row.append(line)
            if delimiter == SPACES:
                line = line.strip(" \t").replace("\t", " ")
            elif delimiter == WIDE_GAPS:
                line = _WIDE_GAP.sub(ONE_COLUMN, line.strip(" \t"))
            yield line + "\n"

    number = first_number
    for cells in csv.reader(lines_for_csv(), delimiter=csv_delimiter(delimiter), skipinitialspace=delimiter != "\t"):
        if any(map(str.strip, cells)) or lines_of_row == _QUOTED_EMPTY_CELL:
            yield TextRow(number, cells, lines_of_row.copy())
        number += len(lines_of_row)
        lines_of_row.clear()


def csv_delimiter(delimiter: str) -> str:
    """The character that the csv module splits at. It takes only one, so `split_rows` puts that in each wide gap."""
    return ONE_COLUMN if delimiter == WIDE_GAPS else delimiter


@contextmanager
def allowing_long_cells() -> Iterator[None]:
    """Lift the csv module's limit on the length of a cell. It holds for the whole process, so it is put back."""
    previous_limit = csv.field_size_limit(_limits.DATA_FILE_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(previous_limit)
