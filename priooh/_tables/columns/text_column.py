"""A column that was read as text. Its type is found out when its values are needed.

The first values decide for the whole column. A cell of another type then has no value, and is reported as a fault.
"""

from __future__ import annotations

import operator
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import compress, islice
from typing import Any, NamedTuple

import numpy as np

from priooh._errors import brief
from priooh._tables.arithmetic import compare
from priooh._tables.cells import dates, zones
from priooh._tables.cells.date_order import find_date_order
from priooh._tables.cells.durations import is_short_clock, without_unit
from priooh._tables.cells.meaning import MISSING, STATED_NUMBERS, as_cell, is_value, loosely
from priooh._tables.cells.numbers import Array, evident_mark, is_number
from priooh._tables.columns import parsing
from priooh._tables.table import Column, Key, Table
from priooh._tables.values import Values, ValueType

_BETWEEN_CELLS = "\0"
_SAMPLE_SIZE = 200  # cells that decide how the column is read
_DAY_IN_ANY_ORDER = re.compile(rf"{_BETWEEN_CELLS}\[?({dates.DAY_IN_ANY_ORDER})", re.ASCII)


class _Block(NamedTuple):
    """Consecutive cells. They are kept as one string, which takes a sixth of the memory."""

    joined: str
    are_stated_numbers: Array | None  # which cells the source marked as numbers; None if it marked none

    def cells(self) -> list[str]:
        return self.joined.split(_BETWEEN_CELLS)

    def cells_with_mark(self, mark: str) -> list[str]:
        """The cells, with the stated numbers rewritten so that this decimal mark reads them right."""
        cells = self.cells()
        if mark != "." and self.are_stated_numbers is not None:
            for index in np.flatnonzero(self.are_stated_numbers):
                cells[index] = cells[index].replace(".", mark)
        return cells

    def cells_that_may_show_the_mark(self) -> Iterable[str]:
        if "." not in self.joined and "," not in self.joined:
            return []
        if self.are_stated_numbers is None:
            return self.cells()
        return compress(self.cells(), (~self.are_stated_numbers).tolist())


class TextColumn(Column):
    """The cells as they are written."""

    def __init__(self, table: Table, key: Key, blocks: Iterable[Sequence[str]] = ()) -> None:
        super().__init__(table, key)
        self._blocks: list[_Block] = []
        self._length = 0
        for block in blocks:
            self.extend(block)

    def extend_with_objects(self, values: Sequence[object]) -> None:
        """Add a block of Python objects, of any types."""
        types = set(map(type, values))
        cells: Any = values
        if types == {bytes}:
            cells = [value.decode(errors="replace") for value in cells]  # as `as_cell` does, but faster
        elif types != {str}:
            cells = [value if type(value) is str else as_cell(value) for value in values]

        number_types = {value_type for value_type in types if issubclass(value_type, STATED_NUMBERS)}
        if not number_types:
            self.extend(cells)
        elif number_types == types:
            self.extend(cells, np.ones(len(cells), bool))
        else:
            self.extend(cells, np.array([type(value) in number_types for value in values]))

    def extend(self, cells: Sequence[str], are_stated_numbers: Array | None = None) -> None:
        """Add a block of cells, without the spaces around them."""
        if not cells:
            return
        joined = _BETWEEN_CELLS.join(map(str.strip, cells))
        some_cell_holds_the_separator = joined.count(_BETWEEN_CELLS) >= len(cells)
        if some_cell_holds_the_separator:
            joined = _BETWEEN_CELLS.join(cell.replace(_BETWEEN_CELLS, "").strip() for cell in cells)
        if not joined.isascii():
            joined = unicodedata.normalize("NFC", joined)  # Unicode has two ways to write an accented letter
        self._blocks.append(_Block(joined, are_stated_numbers))
        self._length += len(cells)

    def __len__(self) -> int:
        return self._length

    @property
    def character_count(self) -> int:
        """How much text the column holds."""
        return sum(len(block.joined) for block in self._blocks)

    # The column as text.

    def blocks(self) -> Iterator[list[str]]:
        return (block.cells() for block in self._blocks)

    def cell(self, index: int) -> str:
        return next(islice(self.cells(), index, None))

    def empty(self) -> Array:
        return np.fromiter((cell.lower() in MISSING for cell in self.cells()), bool, len(self))

    def equals(self, text: str) -> Array:
        """Numbers are compared as text, since 1.10 may be another version than 1.1. Dates are compared as dates."""
        self._warn_of_near_misses(text)
        is_equal = np.fromiter(map(text.__eq__, self.cells()), bool, len(self))
        is_plain_date = dates.is_date(text) and not dates.needs_order(text)
        if is_plain_date and self._holds_dates:
            is_same_date = compare(operator.eq, self.values, quoted_value(self.table, text).values)
            is_equal |= is_same_date.data & ~is_same_date.missing
        return is_equal

    def _warn_of_near_misses(self, text: str) -> None:
        sought = loosely(text)
        if not sought:
            return
        near_misses = {cell for cells in self.blocks() for cell in set(cells) if loosely(cell) == sought}
        for cell in sorted(near_misses - {text}):
            self.table.warn(f"{brief(self.key)} also holds {brief(cell)}, which does not count as {brief(text)}")

    # The column as values.

    def stated_values(self) -> Values:
        if not self._sample:
            return self._values_of_words()
        if self._holds_dates:
            abbreviations = zones.offsets_of_abbreviations(self._contains)
            return parsing.as_instants(self.blocks(), lambda: self._date_order, abbreviations)

        mark = self._decimal_mark
        blocks = (block.cells_with_mark(mark) for block in self._blocks)
        if _are_mostly_durations(self._sample):
            self._warn_of_short_clocks()
            return parsing.as_durations(blocks, mark)
        return parsing.as_numbers(blocks, mark)

    def truths(self) -> Values:
        return parsing.as_truths(self.blocks())

    @cached_property
    def _sample(self) -> list[str]:
        """The first cells that are numbers, durations or dates."""
        return list(islice(filter(is_value, self.cells()), _SAMPLE_SIZE))

    def _values_of_words(self) -> Values:
        truths = self.truths()
        if not truths.missing.all():
            return truths
        return Values.of_floats(np.full(len(self), np.nan), ValueType.TEXT)

    def _contains(self, part: str) -> bool:
        return any(part in block.joined for block in self._blocks)

    def _warn_of_short_clocks(self) -> None:
        """Warn if all cells with colons are like 04:00, since then nothing shows what their two parts are."""
        clocks = (cell for cell in self.cells() if ":" in cell)
        first = next(clocks, None)
        if first and is_short_clock(first) and all(map(is_short_clock, clocks)):
            self.table.warn(
                f"times such as {brief(first)} were read as minutes and seconds, not hours and minutes; "
                "for hours, multiply the column by 60, as in day + 60 * clock or across_midnight(60 * clock)"
            )

    # Its dates.

    @cached_property
    def _holds_dates(self) -> bool:
        return 2 * sum(map(dates.is_date, self._sample)) > len(self._sample)

    def days_in_any_order(self) -> set[str]:
        return self._all_days_in_any_order if self._starts_with_days_in_any_order else set()

    @cached_property
    def _starts_with_days_in_any_order(self) -> bool:
        """Each file of a table asks this of every other, so it is worked out once."""
        first_cells = islice(self.cells(), _SAMPLE_SIZE)
        return any(map(dates.needs_order, first_cells)) and self._holds_dates

    @cached_property
    def _all_days_in_any_order(self) -> set[str]:
        return {day for block in self._blocks for day in _DAY_IN_ANY_ORDER.findall(_BETWEEN_CELLS + block.joined)}

    @cached_property
    def _date_order(self) -> str:
        if self.table.style.date_order:
            return self.table.style.date_order
        related_days = {day for column in self.table.columns_in_use for day in column.days_in_any_order()}
        order = find_date_order(self._all_days_in_any_order, related_days)
        if order.doubt:
            self.table.warn(order.doubt)
        return order.name

    # Its decimal mark.

    @cached_property
    def _decimal_mark(self) -> str:
        """The mark that the user gave, or else the one that a cell shows, or else a guess."""
        if self.table.style.decimal:
            return self.table.style.decimal
        return self.evident_decimal_mark() or self._guessed_decimal_mark()

    def evident_decimal_mark(self) -> str | None:
        return self._evident_mark

    @cached_property
    def _evident_mark(self) -> str | None:
        return evident_mark(self._numbers_with_a_mark())

    def _guessed_decimal_mark(self) -> str:
        in_other_files = [column for column in self.table.columns_in_use if column.key == self.key]
        marks = {mark for column in in_other_files if (mark := column.evident_decimal_mark())}
        if len(marks) == 1:
            return marks.pop()
        return self.table.guess_decimal_mark(self, self._numbers_with_a_mark())

    def _numbers_with_a_mark(self) -> Iterator[str]:
        """The numbers that hold a point or a comma, without any unit."""
        for block in self._blocks:
            cells = block.cells_that_may_show_the_mark()
            candidates = (without_unit(cell) for cell in cells if "." in cell or "," in cell)
            yield from filter(is_number, candidates)

    # Cells without a value.

    def why_no_value(self, index: int) -> str:
        cell = self.cell(index)
        if not cell:
            return "the cell is empty"
        if self.values.type is ValueType.INSTANT:
            return self._why_no_date(cell)
        if self.values.type is ValueType.DURATION:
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
        if self.stated_values().utc_offsets is not None:
            return f"{reason}, or lacks a time zone where the others have one"
        return f"{reason}, or alone has a time zone"


class _QuotedValue(TextColumn):
    """Text from an expression. Its decimal mark is a point unless it shows another, as for any number there."""

    def _guessed_decimal_mark(self) -> str:
        return "."


def quoted_value(table: Table, text: str) -> Column:
    """Text in quotes, such as '2024-01-31' or '5 min', as a column of one cell that is read as the table's own are."""
    return _QuotedValue(table, text, [[text]])


def _are_mostly_durations(values: list[str]) -> bool:
    """Whether durations outnumber plain numbers. A bare 0 counts as neither."""
    plain_numbers = [cell for cell in values if is_number(cell)]
    duration_count = len(values) - len(plain_numbers)
    nonzero_count = sum(not parsing.is_bare_zero(cell) for cell in plain_numbers)
    return duration_count > nonzero_count
