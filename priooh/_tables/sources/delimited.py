"""Text tables such as CSV. Every row is read, or named in an error or a warning."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

from priooh._errors import ModelError, brief
from priooh._tables.cells.durations import is_unit
from priooh._tables.cells.meaning import is_value
from priooh._tables.files.decoding import TextFile, lines_of
from priooh._tables.grid.fast_path import FastReader, NotClean
from priooh._tables.grid.first_rows import rows_by_delimiter
from priooh._tables.grid.grid_table import GridTable
from priooh._tables.grid.rows import BLANK_DELIMITERS, TextRow, allowing_long_cells, csv_delimiter, split_rows
from priooh._tables.table import Column, Key

_HEAD_LINES = 2000  # from which the layout is chosen


@dataclass
class DelimitedTable(GridTable):
    """A text file with a row on each line."""

    file: TextFile

    def first_rows(self) -> dict[str, list[TextRow]]:
        with allowing_long_cells():
            return rows_by_delimiter(list(islice(self._lines(), _HEAD_LINES)))

    def read_columns(self) -> dict[Key, Column]:
        self._warn_of_parted_units()
        with suppress(NotClean), allowing_long_cells():
            return FastReader(self, self.reading).read(self.file.chunks())
        return super().read_columns()

    def _lines(self) -> Iterator[str]:
        for chunk in self.file.chunks():
            yield from lines_of(chunk)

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
        first_number = reading.body[0].number
        lines = islice(self._lines(), first_number - 1, None)
        first_short_row = None
        with allowing_long_cells():
            for row in split_rows(lines, reading.delimiter, first_number):
                if len(row.lines) > 1:
                    self._check_row_of_several_lines(row, warn)
                if len(row.cells) > reading.width:
                    self._check_long_row(row)
                elif len(row.cells) < reading.width and first_short_row is None:
                    first_short_row = row
                yield row
        if warn and first_short_row is not None:
            self._warn_of_short_row(first_short_row)

    def _check_long_row(self, row: TextRow) -> None:
        width = self.reading.width
        if row.has_text_beyond(width):
            raise ModelError(
                f"row {row.number}: it has {len(row.cells)} cells where the table has {width}; "
                "is a comma in a cell not quoted?"
            )

    def _warn_of_short_row(self, row: TextRow) -> None:
        """Where blanks separate the columns, nothing shows which of a short row's cells is the empty one."""
        if self.reading.delimiter in BLANK_DELIMITERS:
            self.warn(
                f"row {row.number}: the header is wider than the row, and with spaces between the columns "
                "its values may stand under other names; check the result, or give a position"
            )

    def _check_row_of_several_lines(self, row: TextRow, warn: bool) -> None:
        """Make sure that quotes join the lines on purpose. A stray quote would swallow the rows after it."""
        delimiter = csv_delimiter(self.reading.delimiter)
        cells_by_line = [line.split(delimiter) for line in row.lines]
        later_cells = chain.from_iterable(cells_by_line[1:])
        if not _has_sound_quotes(row.lines, delimiter) and any(map(is_value, later_cells)):
            raise ModelError(f"row {row.number}: a quote is not closed on this row, and hides the rows after it")
        if warn and all(map(self._looks_like_a_row, cells_by_line)):
            self.warn(
                f"row {row.number}: quotes join {len(row.lines)} lines that each look like a row; they count as one"
            )

    def _looks_like_a_row(self, cells: list[str]) -> bool:
        if len(cells) != self.reading.width:
            return False
        return all(is_value(cells[place]) for place in self.reading.places.values())


def _has_sound_quotes(lines: list[str], delimiter: str) -> bool:
    """Whether the csv module accepts the lines when it is strict about quotes."""
    try:
        list(csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
