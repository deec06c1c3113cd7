"""What every kind of table offers: a header, and columns that can be seen as numbers or as text.

To read a new kind of source, subclass `Table` (or `NamedTable`) and let `opening` recognise the source. A row's
"index" counts the rows of data from 0. Its "number" is what the user sees, such as the line in a file.
"""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, islice
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from priooh._errors import ModelError, brief
from priooh._tables.cells.dates import DATE_ORDERS, NO_DATE
from priooh._tables.cells.meaning import is_value
from priooh._tables.cells.numbers import DECIMAL_MARKS, Array
from priooh._tables.column_names import place_of, places_named

Key: TypeAlias = str | int | None  # a column's name, its position from 1, or None for the only one that holds numbers
Wanted: TypeAlias = Mapping[Key, bool]  # the columns to read; True where the text is needed, and not only the values
ColumnKind: TypeAlias = Literal["number", "duration", "date"]

CELLS_PER_BLOCK = 50_000  # cells are handled as Python strings only this many at a time, to save memory
_CELLS_SEARCHED_FOR_A_VALUE = 100


@dataclass(frozen=True)
class Style:
    """What the user said about how values are written. Whatever is None is found out from the cells."""

    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise ModelError(f'decimal must be "." or ",", got {brief(self.decimal)}')
        if self.date_order not in (None, *DATE_ORDERS):
            raise ModelError(f'date_order must be "dmy" or "mdy", got {brief(self.date_order)}')


@dataclass
class Table(ABC):
    """A source of rows. A subclass must write `header` and `read`; the other methods have defaults."""

    source: str  # how warnings name the table
    style: Style
    left_out: dict[str, int] = field(default_factory=dict, init=False)  # rows that are no data, counted by the reason
    _first_date: int | None = field(default=None, init=False)  # in nanoseconds since 1970

    @abstractmethod
    def header(self) -> list[str]:
        """The names of the columns."""

    @abstractmethod
    def read(self, wanted: Wanted) -> dict[Key, Column]:
        """The wanted columns, which all have one length."""

    def has(self, name: str) -> bool:
        """Whether the table has a column of this name, or nearly this name."""
        return bool(places_named(name, self.header()))

    def row_number(self, index: int) -> int:
        """The number by which the user knows the row at this index."""
        return index + 1

    def written_cell(self, key: Key, index: int) -> str | None:
        """A cell as it is written in the source, or None if the table cannot look that up."""
        return None

    def guess_decimal_mark(self, column: Column, ambiguous: Iterator[str]) -> str:
        """The decimal mark of a column whose own cells do not show it. `ambiguous` yields its numbers like 1.234."""
        return "."

    def seconds_since_first_date(self, nanoseconds: Array) -> Array:
        """Dates as floats, with nan for NO_DATE.

        Seconds since 1970 would lose their last digits in a float. So all the table's dates count from the first one
        that it meets.
        """
        is_date = nanoseconds != NO_DATE
        if self._first_date is None and is_date.any():
            self._first_date = int(nanoseconds[np.argmax(is_date)])
        origin = 0 if self._first_date is None else self._first_date
        return np.where(is_date, (nanoseconds - origin) / 1e9, np.nan)

    def warn(self, message: str) -> None:
        """Say that the table was read in a way that the user should check."""
        warnings.warn(f"{self.source}: {message}", stacklevel=2)


class NamedTable(Table):
    """A table whose format states the names of its columns, so that no header has to be guessed."""

    def name_of(self, key: Key) -> str:
        """The exact name of the column that the key means."""
        header = self.header()
        if key is not None:
            return header[place_of(key, header)]
        candidates = [name for name in header if self._holds_numbers(name)]
        if len(candidates) == 1:
            return candidates[0]
        problem = "several columns could be meant" if candidates else "no column holds numbers"
        raise ModelError(f"{problem}; set column to one of {', '.join(map(brief, header))}")

    def _holds_numbers(self, name: str) -> bool:
        """Whether the column holds numbers or durations."""
        column = self.read({name: True})[name]
        first_cells = islice(column.cells(), _CELLS_SEARCHED_FOR_A_VALUE)
        return any(map(is_value, first_cells)) and column.kind != "date"


class Offsets(NamedTuple):
    """Numbers that are too long for floats, as their distances from one of them. The distances are short enough."""

    origin: Decimal
    distances: Array


class Column(ABC):
    """One column of a table, which arithmetic sees as numbers and a comparison with text sees as cells."""

    def __init__(self, table: Table, key: Key) -> None:
        self.table = table
        self.key = key

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows."""

    @property
    @abstractmethod
    def numbers(self) -> Array:
        """Each cell's value, or nan if it has none. Durations and dates are in seconds."""

    @property
    @abstractmethod
    def kind(self) -> ColumnKind:
        """What most of the cells are."""

    @property
    @abstractmethod
    def offsets(self) -> Offsets | None:
        """The values with all their digits, or None if `numbers` lacks none."""

    @abstractmethod
    def missing(self) -> Array:
        """Which cells are empty, or say that they are."""

    @abstractmethod
    def blocks(self) -> Iterator[list[str]]:
        """The cells as text, many at a time."""

    @abstractmethod
    def cell(self, index: int) -> str:
        """One cell as the user wrote it. This may be slow, and is meant for messages."""

    def cells(self) -> Iterator[str]:
        """The cells as text, one by one."""
        return chain.from_iterable(self.blocks())

    def why_no_value(self, index: int) -> str:
        """The reason why `numbers` has nan at this index, for an error message."""
        cell = self.cell(index)
        return f"{brief(cell)} is not a number" if cell else "the cell is empty"
