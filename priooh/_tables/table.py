"""What every kind of table offers: a header, and columns that can be seen as typed values or as text.

To read a new kind of source, subclass `NamedTable` or `GridTable`, and let `opening` recognise the source. A row's
"index" counts the rows of data from 0. Its "name" is what the user sees, such as "row 7" for a line in a file.
"""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import chain, islice
from typing import Any, TypeAlias
from weakref import WeakSet

import numpy as np

from priooh import _limits
from priooh._errors import ModelError, brief, located
from priooh._tables.cells import zones
from priooh._tables.cells.dates import DATE_ORDERS
from priooh._tables.cells.meaning import is_value
from priooh._tables.cells.numbers import DECIMAL_MARKS, Array
from priooh._tables.column_names import place_of, places_named
from priooh._tables.files.size_limit import SizeLimit
from priooh._tables.values import Values, ValueType

Key: TypeAlias = str | int | None  # a column's name, its position from 1, or None for the only one that holds numbers
Wanted: TypeAlias = Mapping[Key, bool]  # the columns to read; True where the text is needed, and not only the values
FieldPath: TypeAlias = tuple[str, ...]  # the names that lead from a row to a nested value

CELLS_PER_BLOCK = 50_000  # cells are handled as Python strings only this many at a time, to save memory
_CELLS_SEARCHED_FOR_A_VALUE = 100


class NoRowsError(ModelError):
    """A file has no rows of data. Among several files, that is no fault."""


@dataclass(frozen=True)
class Style:
    """What the user said about how a table is written. Whatever is None is found out from the table."""

    decimal: str | None = None
    date_order: str | None = None
    time_zone: str | None = None
    table: str | None = None  # which one, where a file holds several

    def __post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise ModelError(f'decimal must be "." or ",", got {brief(self.decimal)}')
        if self.date_order not in (None, *DATE_ORDERS):
            raise ModelError(f'date_order must be "dmy", "mdy" or "ymd", got {brief(self.date_order)}')
        if not isinstance(self.table, str | None):
            raise ModelError(f"table must be a name in quotes, got {brief(self.table)}")
        if self.time_zone is not None:
            with located("time_zone"):
                zones.zone_named(self.time_zone)

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> Style:
        """The style in the user's settings, which may have other keys too."""
        return cls(**{key: settings.get(key) for key in STYLE_KEYS})


STYLE_KEYS = tuple(style_field.name for style_field in fields(Style))


@dataclass
class Table(ABC):
    """A source of rows. A subclass must write `header` and `read`; the other methods have defaults."""

    source: str  # how warnings name the table
    style: Style
    left_out: dict[str, int] = field(default_factory=dict, init=False)  # rows that are no data, counted by the reason
    # The columns in use. One that leaves the order of its dates or its decimal mark open looks to the others.
    columns_in_use: WeakSet[Column] = field(default_factory=WeakSet, init=False)

    @abstractmethod
    def header(self) -> list[str]:
        """The names of the columns."""

    @abstractmethod
    def read(self, wanted: Wanted) -> dict[Key, Column]:
        """The wanted columns, which all have one length."""

    def read_within_limit(self, wanted: Wanted) -> dict[Key, Column]:
        """The wanted columns, unless they would unpack to more than the size limit."""
        SizeLimit(_limits.DATA_FILE_BYTES).check(self.unpacked_size(wanted))
        return self.read(wanted)

    def has(self, name: str) -> bool:
        """Whether the table has a column of this name, or nearly this name."""
        return bool(places_named(name, self.header()))

    def has_header(self) -> bool:
        """Whether the source names its columns. If not, a number in place of a name means a position."""
        return True

    def has_columns_called(self, numbers: list[str]) -> bool:
        """Whether these numbers, such as "2024", are names in the header. Otherwise they can only be positions."""
        return self.has_header() and all(map(self.has, numbers))

    def first_lines(self) -> list[str]:
        """The start of a table of text, as it is written."""
        return []

    def unpacked_size(self, wanted: Wanted) -> int:
        """The bytes that the wanted columns will take, for a format that packs them itself; otherwise 0."""
        return 0

    def rows_by_file(self) -> list[tuple[str, int]]:
        """For a table of several files that has been read, the name and the number of rows of each."""
        return []

    def row_name(self, index: int) -> str:
        """How a message names the row at this index."""
        return f"row {index + 1}"

    def written_cell(self, key: Key, index: int) -> str | None:
        """A cell as it is written in the source, or None if the table cannot look that up."""
        return None

    def guess_decimal_mark(self, column: Column, ambiguous: Iterator[str]) -> str:
        """The decimal mark of a column whose own cells do not show it. `ambiguous` yields its numbers like 1.234."""
        return "."

    def leave_out_cut_line(self, number: int, line: str) -> None:
        """Count the file's last line as no row, and say so. A log that is still being written often ends like this."""
        reason = "the last line is cut off"
        if reason not in self.left_out:
            self.left_out[reason] = 1
            self.warn(f"row {number}: {reason} and was left out: {brief(line)}")

    def in_time_zone(self, values: Values, name: Key) -> Values:
        """The values, with the user's `time_zone` if they are dates without a zone. `name` is theirs in a warning."""
        zone_name = self.style.time_zone
        lacks_zone = values.type is ValueType.INSTANT and values.utc_offsets is None
        if zone_name is None or not lacks_zone or values.missing.all():
            return values

        is_present = ~values.missing
        found = zones.offsets_of_wall_times(zones.zone_named(zone_name), values.whole_units()[is_present])
        if found.guessed:
            self.warn(
                f"the clocks of {zone_name} skip or repeat an hour in which {found.guessed:,} dates of "
                f"{brief(name)} lie, and the order of the rows does not settle them; they may be an hour off"
            )
        offsets = np.zeros(len(is_present), np.int32)
        offsets[is_present] = found.offsets
        return values.in_zone(offsets)

    def guessed_code_page(self) -> str | None:
        """The encoding of the table's text, if that is only a guess."""
        return None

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
        candidates = [name for name in self.ordinary_columns() if self._holds_numbers(name)]
        if len(candidates) == 1:
            return candidates[0]
        problem = "several columns could be meant" if candidates else "no column holds numbers"
        raise ModelError(f"{problem}; set column to one of {', '.join(map(brief, header))}")

    def ordinary_columns(self) -> list[str]:
        """The names among which a column is chosen if the user names none."""
        return self.header()

    def _holds_numbers(self, name: str) -> bool:
        """Whether the column holds numbers or durations."""
        column = self.read({name: True})[name]
        first_cells = islice(column.cells(), _CELLS_SEARCHED_FOR_A_VALUE)
        return any(map(is_value, first_cells)) and column.values.type is not ValueType.INSTANT


class Column(ABC):
    """One column of a table. Arithmetic sees its `values`, and a search for text sees its `cells`."""

    def __init__(self, table: Table, key: Key) -> None:
        self.table = table
        self.key = key
        table.columns_in_use.add(self)

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows."""

    # The column as values.

    @abstractmethod
    def stated_values(self) -> Values:
        """The values as the source has them. A cell that is empty, or does not fit the column's type, is missing."""

    @cached_property
    def values(self) -> Values:
        """The stated values, with the user's `time_zone` for dates that have none."""
        return self.table.in_time_zone(self.stated_values(), self.key)

    @abstractmethod
    def truths(self) -> Values:
        """The column as a condition. It is unknown where a cell is not true, false, yes, no, 1 or 0."""

    def why_no_value(self, index: int) -> str:
        """The reason why the value at this index is missing, for an error message."""
        cell = self.cell(index)
        return f"{brief(cell)} is not a number" if cell else "the cell is empty"

    def evident_decimal_mark(self) -> str | None:
        """The decimal mark, if the column is text and some cell can be read with only that."""
        return None

    def days_in_any_order(self) -> set[str]:
        """The distinct days such as 01/02/2024 among the column's dates."""
        return set()

    # The column as text.

    @abstractmethod
    def empty(self) -> Array:
        """Which cells are empty, or say that they are."""

    @abstractmethod
    def equals(self, text: str) -> Array:
        """Which cells hold what the text says. The text "" stands for an empty cell."""

    @abstractmethod
    def blocks(self) -> Iterator[list[str]]:
        """The cells as text, many at a time."""

    @abstractmethod
    def cell(self, index: int) -> str:
        """One cell as the user wrote it. This may be slow, and is meant for messages."""

    def cells(self) -> Iterator[str]:
        """The cells as text, one by one."""
        return chain.from_iterable(self.blocks())
