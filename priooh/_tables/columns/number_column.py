"""A column whose values were already numbers, durations or dates when the table read them."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from priooh._tables.cells.meaning import as_cell
from priooh._tables.cells.numbers import Array
from priooh._tables.table import CELLS_PER_BLOCK, Column, ColumnKind, Key, Offsets, Table

_LARGEST_EXACT_INTEGER = 2**53  # in a float


class NumberColumn(Column):
    """An array of floats, in which nan stands for an empty cell."""

    def __init__(
        self, table: Table, key: Key, numbers: Array, kind: ColumnKind = "number", offsets: Offsets | None = None
    ) -> None:
        super().__init__(table, key)
        self._numbers = numbers
        self._kind = kind
        self._offsets = offsets

    @classmethod
    def of_integers(cls, table: Table, key: Key, integers: Array, is_missing: Array) -> NumberColumn:
        """A column of integers. If floats cannot hold them exactly, it keeps their offsets from the largest too."""
        numbers = np.where(is_missing, np.nan, integers.astype(float))
        largest = integers[~is_missing].max(initial=0)
        if largest <= _LARGEST_EXACT_INTEGER:
            return cls(table, key, numbers)
        # The integers may be unsigned, so the sign is changed only once they are floats.
        distances = np.where(is_missing, np.nan, -(largest - integers).astype(float))
        return cls(table, key, numbers, offsets=Offsets(Decimal(int(largest)), distances))

    @classmethod
    def of_dates(cls, table: Table, key: Key, nanoseconds: Array) -> NumberColumn:
        """A column of dates, given as nanoseconds since 1970."""
        return cls(table, key, table.seconds_since_first_date(nanoseconds), "date")

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def numbers(self) -> Array:
        return self._numbers

    @property
    def kind(self) -> ColumnKind:
        return self._kind

    @property
    def offsets(self) -> Offsets | None:
        return self._offsets

    def missing(self) -> Array:
        return np.isnan(self._numbers)

    def blocks(self) -> Iterator[list[str]]:
        for start in range(0, len(self), CELLS_PER_BLOCK):
            values = self._numbers[start : start + CELLS_PER_BLOCK].tolist()
            yield [as_cell(value) for value in values]

    def cell(self, index: int) -> str:
        written = self.table.written_cell(self.key, index)
        if written:
            return written
        return as_cell(float(self._numbers[index]))
