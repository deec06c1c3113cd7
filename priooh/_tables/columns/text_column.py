"""A column that was read as text. Whether it holds numbers, durations or dates is found out when its values are needed.

The first values decide for the whole column. A cell of another kind then has no value, and is reported as a fault.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from priooh._errors import brief
from priooh._tables.cells import dates
from priooh._tables.cells.durations import is_short_clock, parse_duration, without_unit
from priooh._tables.cells.meaning import MISSING, is_value
from priooh._tables.cells.numbers import (
    Array,
    evident_mark,
    is_number,
    is_too_long_for_floats,
    parse_exact_number,
    parse_numbers,
)
from priooh._tables.table import Column, ColumnKind, Key, Offsets, Table

_BETWEEN_CELLS = "\0"
_SAMPLE_SIZE = 200  # cells that decide how the column is read


class _ParsedCells(NamedTuple):
    """What the cells turned out to mean."""

    numbers: Array
    kind: ColumnKind
    most_have_zone: bool = False  # for dates


class TextColumn(Column):
    """The cells as they are written. Each block of them is kept as one string, which takes a sixth of the memory."""

    def __init__(self, table: Table, key: Key, blocks: Iterable[Sequence[str]] = ()) -> None:
        super().__init__(table, key)
        self._joined_blocks: list[str] = []
        self._length = 0
        for block in blocks:
            self.extend(block)

    def extend(self, cells: Sequence[str]) -> None:
        """Add a block of cells, without the spaces around them."""
        if not cells:
            return
        joined = _BETWEEN_CELLS.join(map(str.strip, cells))
        some_cell_holds_the_separator = joined.count(_BETWEEN_CELLS) >= len(cells)
        if some_cell_holds_the_separator:
            joined = _BETWEEN_CELLS.join(cell.strip().replace(_BETWEEN_CELLS, "") for cell in cells)
        self._joined_blocks.append(joined)
        self._length += len(cells)

    # The column as text.

    def __len__(self) -> int:
        return self._length

    def blocks(self) -> Iterator[list[str]]:
        return (joined.split(_BETWEEN_CELLS) for joined in self._joined_blocks)

    def cell(self, index: int) -> str:
        return next(islice(self.cells(), index, None))

    def missing(self) -> Array:
        return np.fromiter((cell.lower() in MISSING for cell in self.cells()), bool, len(self))

    # The column as values.

    @property
    def numbers(self) -> Array:
        return self._parsed.numbers

    @property
    def kind(self) -> ColumnKind:
        return self._parsed.kind

    @cached_property
    def offsets(self) -> Offsets | None:
        first_cells = islice(self.cells(), _SAMPLE_SIZE)
        too_long = next(filter(is_too_long_for_floats, first_cells), None)
        if too_long is None or self.kind != "number":
            return None
        origin = parse_exact_number(too_long, self._decimal_mark)
        distances = (parse_exact_number(cell, self._decimal_mark) - origin for cell in self.cells())
        return Offsets(origin, np.fromiter(map(float, distances), float, len(self)))

    def why_no_value(self, index: int) -> str:
        cell = self.cell(index)
        if not cell:
            return "the cell is empty"
        if self.kind == "date":
            return self._why_no_date(cell)
        if self.kind == "duration":
            return f"{brief(cell)} is not a duration with a unit or colons, as the others are"
        if is_number(cell):
            return f"{brief(cell)} does not fit the decimal mark {self._decimal_mark!r} of this file"
        if is_value(cell):
            return f"{brief(cell)} is not a number like the others"
        return f"{brief(cell)} is not a number"

    def _why_no_date(self, cell: str) -> str:
        reason = f"{brief(cell)} is not a valid date"
        if not dates.is_date(cell):
            return reason
        if self._parsed.most_have_zone:
            return f"{reason}, or lacks a time zone where the others have one"
        return f"{reason}, or alone has a time zone"

    @cached_property
    def _parsed(self) -> _ParsedCells:
        sample = list(islice(filter(is_value, self.cells()), _SAMPLE_SIZE))
        if _are_mostly_dates(sample):
            return self._parse_as_dates(sample)
        if _are_mostly_durations(sample):
            return self._parse_as_durations()
        return self._parse_as_numbers()

    def _parse_as_numbers(self) -> _ParsedCells:
        parts = [parse_numbers(block, self._decimal_mark) for block in self.blocks()]
        numbers = np.concatenate(parts) if parts else np.empty(0)
        return _ParsedCells(numbers, "number")

    def _parse_as_durations(self) -> _ParsedCells:
        self._warn_of_short_clocks()
        mark = self._decimal_mark
        seconds = (0.0 if _is_bare_zero(cell) else parse_duration(cell, mark) for cell in self.cells())
        return _ParsedCells(np.fromiter(seconds, float, len(self)), "duration")

    def _warn_of_short_clocks(self) -> None:
        """Warn if all cells with colons are like 04:00, since then nothing shows what their two parts are."""
        clocks = (cell for cell in self.cells() if ":" in cell)
        first = next(clocks, None)
        if first and is_short_clock(first) and all(map(is_short_clock, clocks)):
            self.table.warn(f"times such as {brief(first)} were read as minutes and seconds, not hours and minutes")

    def _parse_as_dates(self, sample: list[str]) -> _ParsedCells:
        """Dates with a zone cannot be compared with dates without one, so the rarer sort gets no value."""
        nanoseconds, has_zone = self._all_dates(self._date_order(sample))
        date_count = (nanoseconds != dates.NO_DATE).sum()
        most_have_zone = bool(2 * has_zone.sum() > date_count)
        comparable = np.where(has_zone == most_have_zone, nanoseconds, dates.NO_DATE)
        return _ParsedCells(self.table.seconds_since_first_date(comparable), "date", most_have_zone)

    def _all_dates(self, order: str) -> dates.Dates:
        parts = [dates.parse_dates(block, order) for block in self.blocks()]
        nanoseconds = np.concatenate([part.nanoseconds for part in parts])
        has_zone = np.concatenate([part.has_zone for part in parts])
        return dates.Dates(nanoseconds, has_zone)

    def _date_order(self, sample: list[str]) -> str:
        if self.table.style.date_order:
            return self.table.style.date_order
        if any(map(dates.needs_order, sample)):
            return dates.evident_order(self.cells())
        return "dmy"  # no date in the sample depends on it

    @cached_property
    def _decimal_mark(self) -> str:
        """The mark that the user gave, or else the one that a cell shows, or else the table's guess."""
        if self.table.style.decimal:
            return self.table.style.decimal
        if evident := evident_mark(self._numbers_with_a_mark()):
            return evident
        return self.table.guess_decimal_mark(self, self._numbers_with_a_mark())

    def _numbers_with_a_mark(self) -> Iterator[str]:
        """The numbers that hold a point or a comma, without any unit."""
        for joined in self._joined_blocks:
            if "." not in joined and "," not in joined:
                continue
            cells = joined.split(_BETWEEN_CELLS)
            candidates = (without_unit(cell) for cell in cells if "." in cell or "," in cell)
            yield from filter(is_number, candidates)


def _are_mostly_dates(values: list[str]) -> bool:
    return 2 * sum(map(dates.is_date, values)) > len(values)


def _are_mostly_durations(values: list[str]) -> bool:
    """Whether durations outnumber plain numbers. A bare 0 counts as neither, since it is the same in every unit."""
    plain_numbers = [cell for cell in values if is_number(cell)]
    duration_count = len(values) - len(plain_numbers)
    nonzero_count = sum(not _is_bare_zero(cell) for cell in plain_numbers)
    return duration_count > nonzero_count


def _is_bare_zero(cell: str) -> bool:
    return cell != "" and cell.strip("0.,") == ""
