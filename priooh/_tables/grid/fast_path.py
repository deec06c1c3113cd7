"""Reading a clean text table with `numpy.loadtxt`, which is much faster than going through its rows in Python.

This reports no faults of its own. At anything unusual it raises `NotClean`, and the file is read again with care.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable

import numpy as np

from priooh._tables.cells.numbers import LARGEST_EXACT_FLOAT, Array, evident_mark, is_number, is_too_long_for_floats
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.columns.typed_column import TypedColumn
from priooh._tables.files.decoding import lines_of
from priooh._tables.grid.reading import Reading
from priooh._tables.grid.rows import SPACES, WIDE_GAPS, split_rows
from priooh._tables.grid.summaries import CLOSING_ROWS, SummaryFinder
from priooh._tables.table import Column, Key, Table
from priooh._tables.values import Values, ValueType, concatenated

_PLAIN_CHARACTERS = re.compile(r"[-+0-9.eE]+")


class NotClean(Exception):
    """The file holds something that `numpy.loadtxt` cannot be trusted with."""


class FastReader:
    """Collects the wanted columns from one chunk after another: plain numbers as values, and the others as text."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table = table
        self._reading = reading
        self._numbers: dict[int, list[Values]] = {}  # by place; a part for each chunk
        self._texts: dict[int, TextColumn] = {}
        for key, place in reading.places.items():
            if place not in reading.text_places and self._holds_plain_numbers(place):
                self._numbers[place] = []
            else:
                self._texts[place] = TextColumn(table, key)
        self._fields = [(str(place), self._numpy_type(place)) for place in range(reading.width)]

    def read(self, chunks: Iterable[str]) -> dict[Key, Column]:
        """The wanted columns in the text of the file's body."""
        last_lines: list[str] = []
        for chunk in chunks:
            lines = self._lines_of_data(chunk)
            if any(lines):
                self._collect(self._parse(chunk, lines))
                last_lines = (last_lines + lines[-CLOSING_ROWS:])[-CLOSING_ROWS:]
        if not last_lines:
            raise NotClean

        summaries = SummaryFinder(self._table, self._reading)
        if any(summaries.label_of(row) for row in split_rows(last_lines, self._reading.delimiter)):
            raise NotClean
        return self._columns()

    def _lines_of_data(self, chunk: str) -> list[str]:
        lines = lines_of(chunk)
        asides = self._reading.asides
        if not asides.may_be_in(chunk):
            return lines
        lines_of_data = [line for line in lines if not asides.is_aside(line)]
        if '"' in chunk and len(lines_of_data) < len(lines):  # what looks like an aside may be within a quoted cell
            raise NotClean
        if any(map(asides.comments.is_doubtful_row, lines_of_data)):
            raise NotClean
        return lines_of_data

    def _holds_plain_numbers(self, place: int) -> bool:
        """Whether the column's first cells are numbers that NumPy can hold, with a decimal point beyond doubt."""
        cells = self._reading.column(place)
        if not all(_PLAIN_CHARACTERS.fullmatch(cell) and is_number(cell) for cell in cells):
            return False
        if any(map(is_too_long_for_floats, cells)):
            return all(map(str.isdigit, cells))
        if self._table.style.decimal:
            return self._table.style.decimal == "."
        if mark := evident_mark(cells):
            return mark == "."
        return self._reading.usual_mark == "." and "," not in self._reading.marks_of_other_columns(place)

    def _numpy_type(self, place: int) -> str:
        if place in self._numbers:
            return "i8" if any(map(is_too_long_for_floats, self._reading.column(place))) else "f8"
        if place in self._texts:
            return "O"
        return "U1"  # an unwanted column is cut to one character; it is read so that NumPy checks each row's width

    def _parse(self, chunk: str, lines: list[str]) -> Array:
        """The lines of data in a chunk, as a structured array with a field for each column."""
        delimiter = self._reading.delimiter
        has_quotes = '"' in chunk
        may_hold_subtotal = "ubtotal" in chunk or "UBTOTAL" in chunk  # the S may be in either case
        if delimiter == WIDE_GAPS or self._reading.is_aligned or may_hold_subtotal:
            raise NotClean
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                rows = np.loadtxt(
                    lines,
                    self._fields,
                    comments=None,
                    delimiter=None if delimiter == SPACES else delimiter,
                    quotechar='"' if has_quotes else None,
                    ndmin=1,
                )
        except (ValueError, Warning):
            raise NotClean from None
        if has_quotes:
            self._check_quotes(chunk, lines, len(rows))
        return rows

    def _check_quotes(self, chunk: str, lines: list[str], row_count: int) -> None:
        """Give up where NumPy may have taken quotes otherwise than the csv module would."""
        some_quote_is_open = chunk.count('"') % 2 == 1
        quotes_joined_lines = row_count != len(lines) - lines.count("")
        has_space_before_quote = self._reading.delimiter != SPACES and ' "' in chunk
        if some_quote_is_open or quotes_joined_lines or has_space_before_quote:
            raise NotClean

    def _collect(self, rows: Array) -> None:
        for place, parts in self._numbers.items():
            parts.append(_as_values(rows[str(place)]))
        for place, column in self._texts.items():
            cells = rows[str(place)].tolist()
            # A blank row must be skipped. NumPy fails on one only if it has to find a number there.
            if not self._numbers and not all(map(str.strip, cells)):
                raise NotClean
            column.extend(cells)

    def _columns(self) -> dict[Key, Column]:
        # Each column's parts are let go as soon as they are joined, to save memory.
        numbers = {place: concatenated(self._numbers.pop(place)) for place in list(self._numbers)}
        columns: dict[Key, Column] = {}
        for key, place in self._reading.places.items():
            if place in numbers:
                columns[key] = TypedColumn(self._table, key, numbers[place])
            else:
                columns[key] = self._texts[place]
        return columns


def _as_values(field: Array) -> Values:
    numbers = field.copy()  # a view would keep all the other columns in memory
    if numbers.dtype == np.int64:
        return Values(ValueType.WHOLE, numbers, missing=np.zeros(len(numbers), bool))
    if (np.abs(numbers) >= LARGEST_EXACT_FLOAT).any():  # the text may have had more digits
        raise NotClean
    return Values.of_numbers(numbers)
