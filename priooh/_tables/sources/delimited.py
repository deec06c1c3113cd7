"""Reading the whole of a text table such as CSV. Every row is read, or named in an error or a warning."""

from __future__ import annotations

import csv
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice

from priooh._errors import ModelError, brief
from priooh._tables.cells.durations import is_unit
from priooh._tables.cells.meaning import is_value
from priooh._tables.cells.numbers import evident_mark
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.files import decoding
from priooh._tables.grid.fast_path import FastReader, NotClean
from priooh._tables.grid.layout import FileHead
from priooh._tables.grid.reading import Reading
from priooh._tables.grid.rows import BLANK_DELIMITERS, TextRow, allowing_long_cells, csv_delimiter, split_rows
from priooh._tables.grid.summaries import SummaryFinder
from priooh._tables.table import CELLS_PER_BLOCK, Column, Key, Table, Wanted

_HEAD_LINES = 2000  # from which the layout is chosen


@dataclass
class DelimitedTable(Table):
    """A text file with a row on each line. Its rows are not kept, so looking one up reads the file again."""

    file: decoding.TextFile
    _reading: Reading = field(init=False, repr=False)  # `read` chooses it, since it depends on the wanted columns
    _summary_rows: set[int] = field(default_factory=set, init=False)  # their numbers

    def header(self) -> list[str]:
        return self._head.column_names()

    def has(self, name: str) -> bool:
        return self._head.has(name)

    def has_header(self) -> bool:
        return self._head.has_header()

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        self._reading = self._head.choose(wanted)
        self._warn_of_parted_units()
        with allowing_long_cells():
            with suppress(NotClean):
                return FastReader(self, self._reading).read(self.file.chunks())
            return self._read_carefully()

    def row_name(self, index: int) -> str:
        return f"row {self._row_at(index).number}"

    def written_cell(self, key: Key, index: int) -> str:
        return self._row_at(index).cell(self._reading.places[key])

    @cached_property
    def _head(self) -> FileHead:
        with closing(self._lines()) as lines, allowing_long_cells():
            first_lines = list(islice(lines, _HEAD_LINES))
            return FileHead(self, first_lines)

    def _lines(self) -> Generator[str, None, None]:
        for chunk in self.file.chunks():
            yield from decoding.lines_of(chunk)

    def _row_at(self, index: int) -> TextRow:
        with allowing_long_cells():
            return next(islice(self._data_rows(), index, None))

    def _warn_of_parted_units(self) -> None:
        if not self._reading.may_part_units:
            return
        for place in self._reading.places.values():
            next_column = self._reading.column(place + 1)
            if all(map(is_unit, next_column)):
                self.warn(
                    f"the numbers were read without their unit {brief(next_column[0])}; "
                    "to get seconds, give the file a header and name the column"
                )

    # Reading row by row, with the csv module.

    def _read_carefully(self) -> dict[Key, Column]:
        """The wanted columns. This takes one pass, a second to check any labelled rows, and a third to drop them."""
        self.left_out.clear()
        self._summary_rows = set()
        summaries = SummaryFinder(self, self._reading)
        columns = self._columns_of(summaries.note_suspects(self._data_rows(warn=True)))
        if not summaries.suspects:
            return columns
        self._summary_rows = summaries.confirm(self._data_rows())
        summaries.report(self._summary_rows)
        if not self._summary_rows:
            return columns
        return self._columns_of(self._data_rows())

    def _columns_of(self, rows: Iterator[TextRow]) -> dict[Key, Column]:
        places = self._reading.places
        columns = {key: TextColumn(self, key) for key in places}
        while block := [row.cells for row in islice(rows, CELLS_PER_BLOCK)]:
            for key, place in places.items():
                columns[key].extend([cells[place] if place < len(cells) else "" for cells in block])
        return dict(columns)

    def _data_rows(self, warn: bool = False) -> Iterator[TextRow]:
        """The rows of data, checked, and without the known summaries. Only one pass over them should `warn`."""
        reading = self._reading
        first_number = reading.body[0].number
        lines = islice(self._lines(), first_number - 1, None)
        first_short_row = None
        for row in split_rows(lines, reading.delimiter, first_number):
            if len(row.lines) > 1:
                self._check_row_of_several_lines(row, warn)
            if len(row.cells) > reading.width:
                self._check_long_row(row)
            elif len(row.cells) < reading.width and first_short_row is None:
                first_short_row = row
            if row.number not in self._summary_rows:
                yield row
        if warn and first_short_row is not None:
            self._warn_of_short_row(first_short_row)

    def _check_long_row(self, row: TextRow) -> None:
        width = self._reading.width
        if row.has_text_beyond(width):
            raise ModelError(
                f"row {row.number}: it has {len(row.cells)} cells where the table has {width}; "
                "is a comma in a cell not quoted?"
            )

    def _warn_of_short_row(self, row: TextRow) -> None:
        """Where blanks separate the columns, nothing shows which of a short row's cells is the empty one."""
        if self._reading.delimiter in BLANK_DELIMITERS:
            self.warn(
                f"row {row.number}: the header is wider than the row, and with spaces between the columns "
                "its values may stand under other names; check the result, or give a position"
            )

    def _check_row_of_several_lines(self, row: TextRow, warn: bool) -> None:
        """Make sure that quotes join the lines on purpose. A stray quote would swallow the rows after it."""
        delimiter = csv_delimiter(self._reading.delimiter)
        cells_by_line = [line.split(delimiter) for line in row.lines]
        later_cells = chain.from_iterable(cells_by_line[1:])
        if not _has_sound_quotes(row.lines, delimiter) and any(map(is_value, later_cells)):
            raise ModelError(f"row {row.number}: a quote is not closed on this row, and hides the rows after it")
        if warn and all(map(self._looks_like_a_row, cells_by_line)):
            self.warn(
                f"row {row.number}: quotes join {len(row.lines)} lines that each look like a row; they count as one"
            )

    def _looks_like_a_row(self, cells: list[str]) -> bool:
        if len(cells) != self._reading.width:
            return False
        return all(is_value(cells[place]) for place in self._reading.places.values())

    # The decimal mark of a column whose numbers are all like 1.234 or 1,234.

    def guess_decimal_mark(self, column: Column, ambiguous: Iterator[str]) -> str:
        usual = self._reading.usual_mark
        example = next(ambiguous, None)
        if example is None:
            return usual
        if self._reading.delimiter == "," and all("." in cell for cell in column.cells() if cell):
            return usual
        other_marks = self._reading.marks_of_other_columns(self._reading.places[column.key])
        if usual in example and other_marks <= {usual}:
            return usual

        mark = self._mark_of_other_cells(other_marks)
        if mark is None:
            raise ModelError(f'{self._describe_ambiguity(column, example)}; set decimal = "." or decimal = ","')
        is_certain = len(other_marks) == 1 and usual not in example
        if not is_certain:
            self.warn(
                f"{self._describe_ambiguity(column, example)}; "
                f'the other columns suggest decimal = "{mark}", which was taken; set it to be sure'
            )
        return mark

    def _mark_of_other_cells(self, other_marks: set[str]) -> str | None:
        """The mark that the other columns of numbers suggest, or else any cell at all; None if no cell shows one."""
        if self._reading.usual_mark in other_marks:
            return self._reading.usual_mark
        if other_marks:
            return min(other_marks)  # there is only one
        return evident_mark(cell for row in self._reading.body for cell in row.cells)

    def _describe_ambiguity(self, column: Column, example: str) -> str:
        index = next(index for index, cell in enumerate(column.cells()) if example in cell)
        return f"{self.row_name(index)}: {brief(example)} is ambiguous, as its mark may separate thousands or decimals"


def _has_sound_quotes(lines: list[str], delimiter: str) -> bool:
    """Whether the csv module accepts the lines when it is strict about quotes."""
    try:
        list(csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
