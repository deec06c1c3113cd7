"""Splitting lines of text into rows of cells, at a given delimiter."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from priooh import _limits
from priooh._tables.grid.ruler import WIDE_GAP, Ruler

# Three delimiters stand for more than a character to split at, and so does a `Ruler`.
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

NOT_IN_THE_FILE = 0  # the number of a header that a known format stands for
DECIDING_ROWS = 300  # at the top of a table, from which its layout is chosen

_RULE = re.compile(r"[-=+|:\s]*[-=]{3}[-=+|:\s]*")
_QUOTED_EMPTY_CELL = ['""']  # the lines of a row, as pandas writes an empty cell in a table of one column


class TextRow(NamedTuple):
    """One row of a text table."""

    number: int  # of its first line in the file, from 1
    cells: list[str]
    lines: list[str]  # there are several if a quoted cell holds a line break
    is_comment: bool = False

    def cell(self, place: int) -> str:
        """The cell at this place without the spaces around it, or "" if the row is too short."""
        return self.cells[place].strip() if place < len(self.cells) else ""

    def has_text_beyond(self, width: int) -> bool:
        """Whether the row is wider than `width`, not counting empty cells at its end."""
        return any(map(str.strip, self.cells[width:]))

    def is_rule(self) -> bool:
        """Whether the row is a line of dashes, such as a printed table has under its header."""
        return bool(_RULE.fullmatch(self.lines[0]))


_LineTest: TypeAlias = Callable[[str], bool]


def _never(line: str) -> bool:
    return False


def split_rows(
    lines: Iterable[str], delimiter: str, first_number: int = 1, skip: _LineTest = _never
) -> Iterator[TextRow]:
    """The rows in the lines, except for blank ones and those to `skip`. The lines count from `first_number`."""
    if isinstance(delimiter, Ruler):
        return _aligned_rows(lines, delimiter, first_number, skip)
    return _delimited_rows(lines, delimiter, first_number, skip)


def _aligned_rows(lines: Iterable[str], ruler: Ruler, first_number: int, skip: _LineTest) -> Iterator[TextRow]:
    for number, line in enumerate(lines, first_number):
        if line.strip() and not skip(line):
            yield TextRow(number, ruler.cut(line), [line])


def _delimited_rows(lines: Iterable[str], delimiter: str, first_number: int, skip: _LineTest) -> Iterator[TextRow]:
    lines_of_row: list[str] = []  # the csv module does not say which lines it took, so they are noted on their way in

    def lines_for_csv() -> Iterator[str]:
        for line in lines:
            is_within_quotes = bool(lines_of_row)
            lines_of_row.append(line)
            if not is_within_quotes and skip(line):
                line = ""
            elif delimiter == SPACES:
                line = line.strip(" \t").replace("\t", " ")
            elif delimiter == WIDE_GAPS:
                line = WIDE_GAP.sub(ONE_COLUMN, line.strip(" \t"))
            yield line + "\n"

    number = first_number
    for cells in csv.reader(lines_for_csv(), delimiter=csv_delimiter(delimiter), skipinitialspace=delimiter != "\t"):
        if any(map(str.strip, cells)) or lines_of_row == _QUOTED_EMPTY_CELL:
            yield TextRow(number, cells, lines_of_row.copy())
        number += len(lines_of_row)
        lines_of_row.clear()


def usual_width(rows: Sequence[TextRow]) -> int:
    """The commonest number of cells in a row. In a tie the later rows win, since titles come first."""
    widths = Counter(len(row.cells) for row in reversed(rows) if not row.is_comment)
    return max(widths, key=widths.__getitem__, default=0)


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
