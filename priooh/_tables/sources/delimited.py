"""Text tables such as CSV. Every row is read, or named in an error or a warning."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from priooh._errors import ModelError, brief
from priooh._tables.cells.durations import is_unit
from priooh._tables.cells.meaning import is_value
from priooh._tables.files.decoding import TextFile, lines_of
from priooh._tables.grid.asides import COMMENT_SIGNS
from priooh._tables.grid.cut_line import LINES_COMPARED, is_cut
from priooh._tables.grid.fast_path import FastReader, NotClean
from priooh._tables.grid.first_rows import rows_by_delimiter
from priooh._tables.grid.grid_table import GridTable
from priooh._tables.grid.rows import (
    BLANK_DELIMITERS,
    TextRow,
    allowing_long_cells,
    csv_delimiter,
    split_rows,
    usual_width,
)
from priooh._tables.table import Column, Key

_HEAD_LINES = 2000  # from which the layout is chosen


@dataclass
class DelimitedTable(GridTable):
    """A text file with a row on each line."""

    file: TextFile

    def first_lines(self) -> list[str]:
        return list(islice(_lines_in(self.file.chunks()), _HEAD_LINES))

    def first_rows(self) -> dict[str, list[TextRow]]:
        with allowing_long_cells():
            return rows_by_delimiter(self.first_lines())

    def guessed_code_page(self) -> str | None:
        return self.file.guessed_code_page

    def read_columns(self) -> dict[Key, Column]:
        self._warn_of_parted_units()
        with suppress(NotClean), allowing_long_cells():
            return FastReader(self, self.reading).read(self._body_chunks())
        return super().read_columns()

    def _body_chunks(self) -> Iterator[str]:
        """The text from the first row of data on, without a last line that is cut off."""
        lines_to_skip = self.reading.body[0].number - 1
        line_count = 0
        recent_lines: list[str] = []
        for chunk in self.file.chunks():
            is_last_line = not chunk.endswith("\n")
            if is_last_line and not self._keeps_last_line(line_count + 1, chunk, recent_lines):
                return
            still_to_skip = max(lines_to_skip - line_count, 0)
            line_count += chunk.count("\n")
            if line_count >= lines_to_skip:
                body_text = chunk.split("\n", still_to_skip)[-1]
                *last_lines, _ = body_text.rsplit("\n", LINES_COMPARED + 1)
                recent_lines = (recent_lines + last_lines)[-LINES_COMPARED:]
                yield body_text

    def _keeps_last_line(self, number: int, line: str, lines_above: list[str]) -> bool:
        """Judge a last line without a line ending, and tell the user if it is left out."""
        asides = self.reading.asides
        if asides.is_aside(line):
            return True
        lines_of_data = [above for above in lines_above if not asides.is_aside(above)]
        if is_cut(line, lines_of_data, self.reading):
            self.leave_out_cut_line(number, line)
            return False
        return True

    def _warn_of_parted_units(self) -> None:
        if not self.reading.may_part_units:
            return
        for place in self.reading.places.values():
            next_column = self.reading.column(place + 1)
            if all(map(is_unit, next_column)):
                self.warn(
                    f"the numbers were read without their unit {brief(next_column[0])}; "
                    "to get seconds, give the file a header and name the column"
                )

    # Reading row by row, with the csv module.

    def body_rows(self, warn: bool) -> Iterator[TextRow]:
        reading = self.reading
        comments = reading.asides.comments
        first_short_row = None
        first_doubtful_row = None
        with allowing_long_cells():
            for row in self._split_body(warn):
                if len(row.cells) > reading.width:
                    self._check_long_row(row)
                elif len(row.cells) < reading.width and first_short_row is None:
                    first_short_row = row
                is_signed = row.lines[0].startswith(COMMENT_SIGNS)
                if is_signed and first_doubtful_row is None and comments.is_doubtful_row(row.lines[0]):
                    first_doubtful_row = row
                yield row
        if warn and first_short_row is not None:
            self._report_short_row(first_short_row)
        if warn and first_doubtful_row is not None:
            self.warn(
                f"row {first_doubtful_row.number}: {brief(first_doubtful_row.lines[0])} has the values of a row, and "
                "counts as one; remove it if it is a comment"
            )

    def _check_long_row(self, row: TextRow) -> None:
        width = self.reading.width
        if row.has_text_beyond(width):
            raise ModelError(
                f"row {row.number}: it has {len(row.cells)} cells where the table has {width}; "
                "does a cell hold the delimiter, without quotes around it?"
            )

    def _report_short_row(self, row: TextRow) -> None:
        """Refuse the row, or warn of it, where nothing shows which of its cells are the absent ones."""
        if self.reading.is_aligned:
            raise ModelError(f"row {row.number}: its cells do not stand under the dashes: {brief(row.lines[0])}")
        if self.reading.delimiter in BLANK_DELIMITERS:
            self.warn(
                f"row {row.number}: the header is wider than the row, and with spaces between the columns "
                "its values may stand under other names; check the result, or give a position"
            )
        elif self._may_be_shifted(row):
            self.warn(
                f"row {row.number}: it has {len(row.cells)} cells where the header has {self.reading.width}; "
                "check that it is not cut off, and that its values do not stand under other names"
            )

    def _may_be_shifted(self, row: TextRow) -> bool:
        """Some programs leave out the empty cells at the end of a row. Then short rows are common, and do no harm."""
        reading = self.reading
        if max(reading.places.values()) >= len(row.cells):  # it lacks a wanted cell, and that is reported elsewhere
            return False
        has_sign_for_a_name = bool(reading.header) and reading.header[0].strip() in COMMENT_SIGNS
        return has_sign_for_a_name or usual_width(reading.body) == reading.width

    def _split_body(self, warn: bool) -> Iterator[TextRow]:
        reading = self.reading
        lines = _lines_in(self._body_chunks())
        for row in split_rows(lines, reading.delimiter, reading.body[0].number, skip=reading.asides.is_aside):
            if len(row.lines) == 1:
                yield row
            else:
                yield from self._rows_in_joined_lines(row, warn)

    def _rows_in_joined_lines(self, row: TextRow, warn: bool) -> list[TextRow]:
        """Make sure that quotes join the lines on purpose. A stray quote would swallow the rows after it."""
        delimiter = csv_delimiter(self.reading.delimiter)
        separate_rows = [
            TextRow(number, line.split(delimiter), [line]) for number, line in enumerate(row.lines, row.number)
        ]
        each_looks_like_a_row = all(map(self._looks_like_a_row, separate_rows))
        if each_looks_like_a_row and delimiter == "\t":  # most programs that write tabs do not quote
            return separate_rows

        later_cells = (cell for later_row in separate_rows[1:] for cell in later_row.cells)
        if not _has_sound_quotes(row.lines, delimiter) and any(map(is_value, later_cells)):
            raise ModelError(f"row {row.number}: a quote is not closed on this row, and hides the rows after it")
        if warn and each_looks_like_a_row:
            self.warn(
                f"row {row.number}: quotes join {len(row.lines)} lines that each look like a row; they count as one"
            )
        return [row]

    def _looks_like_a_row(self, row: TextRow) -> bool:
        if len(row.cells) != self.reading.width:
            return False
        if self.reading.value_places:
            return all(is_value(row.cells[place]) for place in self.reading.value_places)
        return any(map(is_value, row.cells))


def _lines_in(chunks: Iterable[str]) -> Iterator[str]:
    for chunk in filter(None, chunks):
        yield from lines_of(chunk)


def _has_sound_quotes(lines: list[str], delimiter: str) -> bool:
    """Whether the csv module accepts the lines when it is strict about quotes."""
    try:
        list(csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
