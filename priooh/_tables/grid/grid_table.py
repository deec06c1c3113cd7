"""A table that is a grid of cells, in which nothing marks the header or the summaries."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from priooh._errors import ModelError, brief
from priooh._tables.cells.numbers import evident_mark
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.grid.layout import FileHead
from priooh._tables.grid.reading import Reading
from priooh._tables.grid.rows import TextRow
from priooh._tables.grid.summaries import SummaryFinder
from priooh._tables.table import CELLS_PER_BLOCK, Column, Key, Table, Wanted


@dataclass
class GridTable(Table):
    """A subclass gives the rows of cells. They are not kept, so looking one up goes through them again."""

    reading: Reading = field(init=False, repr=False)  # `read` chooses it, since it depends on the wanted columns
    _summary_rows: set[int] = field(default_factory=set, init=False)  # their numbers

    @abstractmethod
    def first_rows(self) -> dict[str, list[TextRow]]:
        """The rows from which the layout is chosen, under each delimiter that the table may have."""

    @abstractmethod
    def body_rows(self, warn: bool) -> Iterator[TextRow]:
        """The rows from the first of the data on, under the chosen `reading`. Only one pass over them will `warn`."""

    def contents_of(self, row: TextRow) -> Sequence[object]:
        """What the row's cells hold. A source whose cells have types gives those objects in place of the text."""
        return row.cells

    @cached_property
    def _head(self) -> FileHead:
        return FileHead(self, self.first_rows())

    def header(self) -> list[str]:
        return self._head.column_names()

    def has(self, name: str) -> bool:
        return self._head.has(name)

    def has_header(self) -> bool:
        return self._head.has_header()

    def has_columns_called(self, numbers: list[str]) -> bool:
        return self._head.has_columns_called(numbers)

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        self.reading = self._head.choose(wanted)
        self.left_out.clear()
        self._summary_rows = set()
        SummaryFinder(self, self.reading).warn_of_leading_total(self._data_rows())
        return self.read_columns()

    def read_columns(self) -> dict[Key, Column]:
        """The wanted columns. This takes one pass, a second to check any labelled rows, and a third to drop them."""
        summaries = SummaryFinder(self, self.reading)
        columns = self._columns_of(summaries.note_suspects(self._data_rows(warn=True)))
        if not summaries.suspects:
            return columns
        self._summary_rows = summaries.confirm(self._data_rows())
        summaries.report(self._summary_rows)
        if not self._summary_rows:
            return columns
        return self._columns_of(self._data_rows())

    def _columns_of(self, rows: Iterator[TextRow]) -> dict[Key, Column]:
        places = self.reading.places
        columns = {key: TextColumn(self, key) for key in places}
        while block := [self.contents_of(row) for row in islice(rows, CELLS_PER_BLOCK)]:
            for key, place in places.items():
                columns[key].extend_with_objects([cells[place] if place < len(cells) else "" for cells in block])
        return dict(columns)

    def _data_rows(self, warn: bool = False) -> Iterator[TextRow]:
        return (row for row in self.body_rows(warn) if row.number not in self._summary_rows)

    def row_name(self, index: int) -> str:
        return f"row {self._row_at(index).number}"

    def written_cell(self, key: Key, index: int) -> str:
        return self._row_at(index).cell(self.reading.places[key])

    def _row_at(self, index: int) -> TextRow:
        return next(islice(self._data_rows(), index, None))

    # The decimal mark of a column whose numbers are all like 1.234 or 1,234.

    def guess_decimal_mark(self, column: Column, ambiguous: Iterator[str]) -> str:
        usual = self.reading.usual_mark
        example = next(ambiguous, None)
        if example is None:
            return usual
        if self.reading.delimiter == "," and all("." in cell for cell in column.cells() if cell):
            return usual
        other_marks = self.reading.marks_of_other_columns(self.reading.places[column.key])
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
        if self.reading.usual_mark in other_marks:
            return self.reading.usual_mark
        if other_marks:
            return min(other_marks)  # there is only one
        return evident_mark(cell for row in self.reading.body for cell in row.cells)

    def _describe_ambiguity(self, column: Column, example: str) -> str:
        index = next(index for index, cell in enumerate(column.cells()) if example in cell)
        return f"{self.row_name(index)}: {brief(example)} is ambiguous, as its mark may separate thousands or decimals"
