"""Lines among the data that are no rows: comments, and the header again where files were joined.

A row of data may start with a comment's sign too, as the ID #123 does. So the sign alone does not make a comment.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from priooh._tables.cells.meaning import is_value
from priooh._tables.grid.rows import BLANK_DELIMITERS, TextRow, split_rows, usual_width

COMMENT_SIGNS = ("#", "%", "//", ";")

_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")  # such as #DIV/0!
_ROW_COUNT = re.compile(r"\(\d+ rows?(?: affected)?\)|\d+ rows? in set\b.*")  # database shells end a table with this
_WORD_IN_ROW_COUNT = " row"


@dataclass(frozen=True)
class Comments:
    """Tells the comments in a table from its rows."""

    delimiter: str
    width: int  # of the rows that have no sign; 0 if there are none
    starts_with_value: bool  # whether the first cell of most of those rows is a value
    value_places: tuple[int, ...]  # of the wanted values, once those are known

    @classmethod
    def among(cls, rows: list[TextRow], delimiter: str, value_places: Iterable[int] = ()) -> Comments:
        """The rule for a table whose first rows without a comment's sign are these."""
        value_count = sum(is_value(row.cells[0]) for row in rows)
        starts_with_value = value_count > 0 and 2 * value_count >= len(rows)
        return cls(delimiter, usual_width(rows), starts_with_value, tuple(value_places))

    def is_comment(self, line: str) -> bool:
        """Whether the line starts with a comment's sign, and cannot be a row."""
        if not self.width or not has_comment_sign(line, self.delimiter):
            return False
        row = next(split_rows([line], self.delimiter))
        if _has_lone_sign(line, self.delimiter) and (self.starts_with_value or self.delimiter in BLANK_DELIMITERS):
            return True
        if self.value_places and all(is_value(row.cell(place)) for place in self.value_places):
            return False
        return self.starts_with_value or not self._could_be_damaged_row(row)

    def _could_be_damaged_row(self, row: TextRow) -> bool:
        """Such a line must stay a row, so that an error names it or the next line completes it."""
        goes_on_in_quotes = row.cells[-1].endswith("\n")
        has_value_or_gap = any(is_value(cell) or not cell for cell in row.cells)
        return goes_on_in_quotes or (len(row.cells) == self.width and has_value_or_gap)

    def is_doubtful_row(self, line: str) -> bool:
        """Whether a line that counts as a row may be one that was commented out, as #17 among 16 and 18 is."""
        if not has_comment_sign(line, self.delimiter):
            return False
        return self.starts_with_value or _has_lone_sign(line, self.delimiter)


def _has_lone_sign(line: str, delimiter: str) -> bool:
    """Whether a space follows the sign. Where tabs part the cells, a sign before a tab is just a cell."""
    words = line.split(" ") if delimiter == "\t" else line.split()
    return words[0] in COMMENT_SIGNS


def has_comment_sign(line: str, delimiter: str) -> bool:
    """Whether the line starts as a comment does."""
    if not line.startswith(COMMENT_SIGNS) or line.startswith(delimiter):
        return False
    return not _SPREADSHEET_ERROR.match(line)


@dataclass(frozen=True)
class Asides:
    """The lines to pass over in the body of a table."""

    comments: Comments
    heading: frozenset[str]  # the lines of the titles, the header and any rule

    @classmethod
    def below(cls, heading: Iterable[TextRow], comments: Comments) -> Asides:
        """The asides of a table that has these rows above its data."""
        rows = [row for row in heading if not all(map(is_value, filter(str.strip, row.cells)))]
        return cls(comments, frozenset(row.lines[0] for row in rows))

    def is_aside(self, line: str) -> bool:
        """Whether the line is no row."""
        if not line.startswith(self._possible_starts) and _WORD_IN_ROW_COUNT not in line:  # as for nearly all lines
            return False
        if line.lstrip("\ufeff") in self.heading:  # each of the joined files may have had a byte-order mark
            return True
        return self.comments.is_comment(line) or bool(_ROW_COUNT.fullmatch(line))

    @cached_property
    def _possible_starts(self) -> tuple[str, ...]:
        return (*COMMENT_SIGNS, *self.heading, "\ufeff")

    def may_be_in(self, text: str) -> bool:
        """A quick test on many lines at once. It may say yes where `is_aside` then finds none."""
        signs = [sign for sign in COMMENT_SIGNS if sign != self.comments.delimiter]
        if text.startswith(tuple(signs)):
            return True
        parts = [*(f"\n{sign}" for sign in signs), *self.heading, _WORD_IN_ROW_COUNT]
        return any(part[-1] in text and part in text for part in parts)  # one character is far quicker to search for
