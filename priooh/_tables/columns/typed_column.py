"""A column whose source states its type, or whose numbers were parsed as the file was read."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from priooh._tables.arithmetic import calculate, compare
from priooh._tables.cells.meaning import TRUTHS, as_cell
from priooh._tables.cells.numbers import Array, number_in
from priooh._tables.cells.zones import DAY, HOUR
from priooh._tables.columns.text_column import quoted_value
from priooh._tables.table import CELLS_PER_BLOCK, Column, Key, Table
from priooh._tables.values import TICKS_PER_SECOND, Values, ValueType

_NUMPY_UNITS = {ticks: unit for unit, ticks in TICKS_PER_SECOND.items()}


class TypedColumn(Column):
    """Values that need no parsing. Its cells are those values written out, and a missing one is empty."""

    def __init__(self, table: Table, key: Key, values: Values) -> None:
        super().__init__(table, key)
        self._stated = values

    def __len__(self) -> int:
        return len(self._stated.data)

    # The column as values.

    def stated_values(self) -> Values:
        return self._stated

    def truths(self) -> Values:
        floats = self._stated.floats()
        return Values.of_truths(floats == 1, missing=(floats != 0) & (floats != 1))

    # The column as text.

    def empty(self) -> Array:
        return self._stated.missing

    def equals(self, text: str) -> Array:
        if not text:
            return self.empty()
        return self._equals_value(text) & ~self.empty()

    def _equals_value(self, text: str) -> Array | bool:
        """Which values are the one that the text stands for, however it is spelt."""
        values = self.values
        if values.type is ValueType.TRUTH:
            return text.lower() in TRUTHS and values.data == TRUTHS[text.lower()]

        sought = self._value_of(text)
        is_date_among_numbers = sought.type is ValueType.INSTANT and values.type is not ValueType.INSTANT
        if sought.missing.all() or is_date_among_numbers:
            return False
        if values.type is ValueType.INSTANT and sought.type is not ValueType.INSTANT:
            # Model files that earlier releases wrote give such a date as the seconds since the column's first.
            first = values.at(int(np.argmin(values.missing)))
            values = calculate(np.subtract, [values, first])
        return compare(operator.eq, values, sought).data

    def _value_of(self, text: str) -> Values:
        """A number has a decimal point, as in our own cells, whatever the user's `decimal` is."""
        with suppress(ValueError):
            return Values.of_number(number_in(text))
        return quoted_value(self.table, text).values

    def blocks(self) -> Iterator[list[str]]:
        for start in range(0, len(self), CELLS_PER_BLOCK):
            yield _as_cells(self._stated.at(slice(start, start + CELLS_PER_BLOCK)))

    def cell(self, index: int) -> str:
        written = self.table.written_cell(self.key, index)
        if written:
            return written
        return _as_cells(self._stated.at(slice(index, index + 1)))[0]


def _as_cells(values: Values) -> list[str]:
    if values.type is ValueType.INSTANT:
        cells = _dates_as_cells(values)
    elif values.type in (ValueType.WHOLE, ValueType.TRUTH):
        cells = [as_cell(value) for value in values.data.tolist()]
    else:
        cells = [as_cell(value) for value in values.floats().tolist()]
    for index in np.flatnonzero(values.missing):
        cells[index] = ""
    return cells


def _dates_as_cells(instants: Values) -> list[str]:
    """ISO 8601, without the parts at the end that are 0. So a day is written without a time."""
    wall_ticks = instants.on_the_wall().data
    wall_times = wall_ticks.view(f"datetime64[{_NUMPY_UNITS[instants.ticks_per_unit]}]")
    texts = np.datetime_as_string(wall_times, unit="auto").astype(object)
    if instants.utc_offsets is None:
        return texts.tolist()
    is_midnight = wall_ticks % (DAY * instants.ticks_per_unit) == 0
    texts[is_midnight] += "T00:00"  # a zone cannot follow a bare day
    offsets = np.broadcast_to(instants.utc_offsets, texts.shape).tolist()
    return [text + _offset_as_text(offset) for text, offset in zip(texts, offsets, strict=True)]


def _offset_as_text(offset: int) -> str:
    sign = "-" if offset < 0 else "+"
    hours, seconds = divmod(abs(offset), HOUR)
    return f"{sign}{hours:02}:{seconds // 60:02}"
