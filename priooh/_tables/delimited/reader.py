"""A text table such as CSV. Every row is read, or named in an error or a warning."""

from __future__ import annotations

import csv
import re
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from priooh import _limits
from priooh._errors import ModelError, brief
from priooh._tables import decoding
from priooh._tables.delimited import summaries
from priooh._tables.delimited.layout import ALIGNED, SPACES, Head, Reading, Row, separator, split
from priooh._tables.numbers import Array, amount, evident_mark, is_number, is_too_long_for_floats, is_unit
from priooh._tables.table import BLOCK, Column, Key, Table, TextColumn, Wanted, is_value

_TOTAL = re.compile(r"(grand )?(total|summe|gesamt):?", re.I)
_SUM_OR_MEAN = re.compile(r"(grand )?(sum|mean|average):?", re.I)
_SELDOM_A_JOB = re.compile(r"total|sum|gesamt|mean|average", re.I)
_CLOSING = 12  # rows at the end that may be summaries


@contextmanager
def _long_cells() -> Iterator[None]:
    before = csv.field_size_limit(_limits.DATA_FILE_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(before)


@dataclass
class Delimited(Table):
    """Clean rows go through `numpy.loadtxt`. If it meets anything else, the csv module reads the file."""

    path: Path
    encoding: str
    _summaries: set[int] = field(default_factory=set, init=False)  # the numbers of those rows

    @cached_property
    def _head(self) -> Head:
        with closing(self._lines()) as lines, _long_cells():
            return Head(self, list(islice(lines, 2000)) or [""])

    def _lines(self) -> Generator[str, None, None]:
        for chunk in decoding.chunks(self.path, self.encoding):
            yield from chunk.removesuffix("\n").split("\n")

    def header(self) -> list[str]:
        return self._head.names()

    def has(self, name: str) -> bool:
        return self._head.has(name)

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        self._reading = reading = self._head.choose(wanted)
        self._warn_of_units(reading)
        with _long_cells():
            with suppress(_Unclean):
                return self._read_clean(reading)
            return self._read_carefully(reading)

    def _warn_of_units(self, reading: Reading) -> None:
        for place in reading.places.values() if reading.delimiter == SPACES and not reading.is_headed else ():
            if all(map(is_unit, units := reading.column(place + 1))):
                self.warn(
                    f"the numbers were read without their unit {brief(units[0])}; "
                    "to get seconds, give the file a header and name the column"
                )

    def _read_clean(self, reading: Reading) -> dict[Key, Column]:
        numeric = {place for place in reading.places.values() if self._is_plain(reading, place)}
        numeric -= {place for key, place in reading.places.items() if reading.wanted[key]}
        texts = {place: TextColumn(self, key) for key, place in reading.places.items() if place not in numeric}
        kinds = [(str(i), "f8" if i in numeric else "O" if i in texts else "U1") for i in range(reading.width)]
        parts: dict[int, list[Array]] = {place: [] for place in numeric}
        skip, last = reading.body[0].number - 1, [""]
        for chunk in decoding.chunks(self.path, self.encoding):
            lines = chunk.removesuffix("\n").split("\n")
            lines, skip = lines[skip:], max(0, skip - len(lines))
            if not any(lines):
                continue
            block, last = _parsed(chunk, lines, reading.delimiter, kinds), lines[-_CLOSING:]
            for place in numeric:
                parts[place].append(block[str(place)].copy())
            for place, column in texts.items():
                cells = block[str(place)].tolist()
                if not numeric and not all(map(str.strip, cells)):  # perhaps a blank row
                    raise _Unclean
                column.extend(cells)
        if any(self._label(row) for row in split(last, reading.delimiter)):
            raise _Unclean
        values = {place: np.concatenate(parts.pop(place)) for place in numeric}
        return {key: texts.get(place) or Column(self, key, values[place]) for key, place in reading.places.items()}

    def _is_plain(self, reading: Reading, place: int) -> bool:
        """Whether the first cells are numbers that floats can hold, and whose decimal mark needs no thought."""
        cells = reading.column(place)
        if not all(re.fullmatch(r"[-+0-9.eE]+", cell) and is_number(cell) for cell in cells):
            return False
        if any(map(is_too_long_for_floats, cells)):
            return False
        mark = self.style.decimal or evident_mark(cells)
        return mark == "." or (mark is None and reading.delimiter != ";" and "," not in self._hints(place))

    def _read_carefully(self, reading: Reading) -> dict[Key, Column]:
        self.left_out.clear()
        self._summaries = set()
        suspects: list[Row] = []
        columns = self._columns(self._noting_suspects(self._rows(report=True), suspects))
        if not suspects:
            return columns
        labels = {row.number: self._label(row) or "" for row in suspects}
        self._summaries = summaries.confirmed(self._rows(), labels, *self._measured(reading))
        self._report(suspects)
        return self._columns(self._rows()) if self._summaries else columns

    def _columns(self, rows: Iterator[Row]) -> dict[Key, Column]:
        places = self._reading.places
        columns = {key: TextColumn(self, key) for key in places}
        while block := [row.cells for row in islice(rows, BLOCK)]:
            for key, place in places.items():
                columns[key].extend([cells[place] if place < len(cells) else "" for cells in block])
        return dict(columns)

    def _rows(self, report: bool = False) -> Iterator[Row]:
        """The rows of data."""
        reading, first = self._reading, self._reading.body[0].number
        short = None
        for row in split(islice(self._lines(), first - 1, None), reading.delimiter, first):
            if len(row.lines) > 1:
                self._check_quotes(row, report)
            if len(row.cells) != reading.width:
                if any(map(str.strip, row.cells[reading.width :])):
                    raise ModelError(
                        f"row {row.number}: it has {len(row.cells)} cells where the table has {reading.width}; "
                        "is a comma in a cell not quoted?"
                    )
                short = short or (row if len(row.cells) < reading.width else None)
            if row.number not in self._summaries:
                yield row
        if report and short and reading.delimiter in (SPACES, ALIGNED):
            self.warn(
                f"row {short.number}: the header is wider than the row, and with spaces between the columns "
                "its values may stand under other names; check the result, or give a position"
            )

    def _noting_suspects(self, rows: Iterator[Row], suspects: list[Row]) -> Iterator[Row]:
        """Pass the rows on, and note those that may be summaries: subtotals, and labelled rows at the very end."""
        closing: list[Row] = []
        for row in rows:
            label = self._label(row)
            if label is None:
                closing.clear()
            elif summaries.is_subtotal(label):
                suspects.append(row)
            else:
                closing.append(row)
            yield row
        suspects += closing

    def _measured(self, reading: Reading) -> tuple[list[int], str]:
        """The places of the cells that tell a summary from a job, and their decimal mark."""
        places = [place for key, place in reading.places.items() if not reading.wanted[key]]
        places = sorted(set(places or range(reading.width)))
        cells = (amount(cell) for place in places for cell in reading.column(place))
        return places, self.style.decimal or evident_mark(cells) or _usual_mark(reading.delimiter)

    @cached_property
    def _labels(self) -> list[int]:
        """The places at which a summary's word can stand. It is no summary where such words are ordinary."""
        reading = self._reading
        ordinary = reading.body[: -_CLOSING if len(reading.body) > 2 * _CLOSING else None]
        while ordinary and any(summaries.LABEL.fullmatch(cell.strip()) for cell in ordinary[-1].cells):
            ordinary.pop()
        words = {
            place
            for row in ordinary
            for place, cell in enumerate(row.cells)
            if summaries.LABEL.fullmatch(cell.strip()) and not summaries.is_subtotal(cell)
        }
        return [place for place in range(min(reading.width, 8)) if place not in words and ordinary]

    def _label(self, row: Row) -> str | None:
        """The word by which the row calls itself a summary: its first cell that is not empty."""
        for place, cell in enumerate(row.cells):
            if cell := cell.strip():
                is_label = not cell[0].isdigit() and summaries.LABEL.fullmatch(cell) and place in self._labels
                return cell if is_label else None
        return None

    def _report(self, suspects: list[Row]) -> None:
        last = suspects[-1]
        label = last.cells[0].strip()
        if _TOTAL.fullmatch(label) or (_SUM_OR_MEAN.fullmatch(label) and last.number in self._summaries):
            raise ModelError(
                f"row {last.number}: {brief(label)} looks like a summary, not a measurement; remove the row"
            )
        if left_out := [row for row in suspects if row.number in self._summaries]:
            self.left_out["they are summaries"] = len(left_out)
            self.warn(f"left out as a summary, not a measurement: {self._named(left_out)}")
        # A job is seldom called a total or a mean, so these may sum up rows that are no longer in the file.
        kept = (row for row in suspects if row.number not in self._summaries)
        if doubtful := [row for row in kept if _SELDOM_A_JOB.search(self._label(row) or "")]:
            self.warn(f"kept as a measurement, since it is not that summary of the rows above: {self._named(doubtful)}")

    def _named(self, rows: list[Row]) -> str:
        return ", ".join(f"row {row.number} ({brief(self._label(row))})" for row in rows[:10])

    def _check_quotes(self, row: Row, report: bool) -> None:
        """A quote that is never closed would swallow the rows after it."""
        delimiter = separator(self._reading.delimiter)
        pieces = [line.split(delimiter) for line in row.lines]
        try:
            list(
                csv.reader((line + "\n" for line in row.lines), delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            if any(map(is_value, chain.from_iterable(pieces[1:]))):
                raise ModelError(
                    f"row {row.number}: a quote is not closed on this row, and hides the rows after it"
                ) from None
        places = self._reading.places.values()
        if report and all(len(p) == self._reading.width and all(is_value(p[i]) for i in places) for p in pieces):
            self.warn(f"row {row.number}: quotes join {len(pieces)} lines that each look like a row; they count as one")

    def _find(self, index: int) -> Row:
        with _long_cells():
            return next(islice(self._rows(), index, None))

    def row(self, index: int) -> int:
        return self._find(index).number

    def cell(self, key: Key, index: int) -> str:
        return self._find(index).cells[self._reading.places[key]].strip()

    def _hints(self, place: int) -> set[str]:
        """The decimal marks of the other columns of numbers."""
        others = (self._reading.column(i) for i in range(self._reading.width) if i != place)
        numeric = (cells for cells in others if sum(map(is_number, cells)) > 0.8 * sum(map(bool, cells)))
        return {mark for cells in numeric if (mark := evident_mark(cells))}

    def decimal_mark(self, column: TextColumn) -> str:
        """Only forms such as 1.234 and 1,234 are left."""
        delimiter, cell = self._reading.delimiter, next(column.marked(), None)
        usual = _usual_mark(delimiter)
        if cell is None or (delimiter == "," and all("." in other for other in column.cells() if other)):
            return usual
        hints = self._hints(self._reading.places[column.key])
        if usual in cell and hints <= {usual}:
            return usual
        index = next(i for i, other in enumerate(column.cells()) if cell in other)
        doubt = f"row {self.row(index)}: {brief(cell)} is ambiguous, as its mark may separate thousands or decimals"
        if not hints and (hint := evident_mark(c for row in self._reading.body for c in row.cells)) is None:
            raise ModelError(f'{doubt}; set decimal = "." or decimal = ","')
        mark = hint if not hints else usual if usual in hints else min(hints)
        if usual in cell or len(hints) != 1:
            self.warn(f'{doubt}; the other columns suggest decimal = "{mark}", which was taken; set it to be sure')
        return mark or usual


def _usual_mark(delimiter: str) -> str:
    """Semicolons go with decimal commas."""
    return "," if delimiter == ";" else "."


class _Unclean(Exception):
    """The fast parser met something that needs care."""


def _parsed(chunk: str, lines: list[str], delimiter: str, kinds: list[tuple[str, str]]) -> Array:
    quoted = '"' in chunk
    if delimiter == ALIGNED or (quoted and chunk.count('"') % 2) or "ubtotal" in chunk or "UBTOTAL" in chunk:
        raise _Unclean
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            block = np.loadtxt(
                lines,
                kinds,
                comments=None,
                delimiter=None if delimiter == SPACES else delimiter,
                quotechar='"' if quoted else None,
                ndmin=1,
            )
    except (ValueError, Warning):
        raise _Unclean from None
    if quoted and (len(block) != len(lines) - lines.count("") or (delimiter != SPACES and ' "' in chunk)):
        raise _Unclean
    return block
