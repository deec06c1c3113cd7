"""What every kind of table offers: named columns, as numbers or as text."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from priooh._errors import ModelError, brief, unknown
from priooh._tables import dates, numbers
from priooh._tables.numbers import Array

Key: TypeAlias = "str | int | None"  # a column's name, its position from 1, or the only one that holds numbers
Wanted: TypeAlias = "Mapping[Key, bool]"  # for each column, whether its text is needed

MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "unknown", "-"])
BLOCK = 50_000  # cells


def bare(name: str) -> str:
    """A name without its letter case and spacing."""
    return re.sub(r"[\s_\-\u200b\ufeff]", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("#")


def matches(name: str, header: Sequence[str]) -> list[int]:
    """The places of the columns called `name`, or else nearly so."""
    exact = [i for i, cell in enumerate(header) if cell.strip() == name]
    return exact or [i for i, cell in enumerate(header) if bare(cell) == bare(name)]


def place_of(key: str | int, header: Sequence[str]) -> int:
    """The index of the one column that `key` means."""
    if isinstance(key, int):
        if key > len(header):
            raise ModelError(f"there is no column {key}; the table has {len(header)}")
        return key - 1
    if not (found := matches(key, header)):
        raise unknown("column", key, [cell.strip() for cell in header])
    if len(found) > 1:
        raise ModelError(f"{len(found)} columns are called {brief(key)}; set column to a position")
    return found[0]


def is_value(cell: str) -> bool:
    """Whether it is a number, a duration or a date."""
    cell = cell.strip()
    if len(cell) > 500 or not any(map(str.isdigit, cell)):
        return False
    return numbers.is_number(cell) or dates.is_date(cell) or any(numbers.seconds(cell, mark) >= 0 for mark in ".,")


@dataclass(frozen=True)
class Style:
    """What the user said about how values are written."""

    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ModelError(f'decimal must be "." or ",", got {brief(self.decimal)}')
        if self.date_order not in (None, *dates.ORDERS):
            raise ModelError(f'date_order must be "dmy" or "mdy", got {brief(self.date_order)}')


@dataclass
class Table:
    """A source of rows. Each kind says how to `read` columns, and where a row stands."""

    source: str  # for warnings
    style: Style
    left_out: dict[str, int] = field(default_factory=dict, init=False)  # rows that are no data, by the reason
    origin: int | None = field(default=None, init=False)  # dates count from here, so that floats keep their digits

    def header(self) -> list[str]:
        """The names of the columns."""
        raise NotImplementedError

    def has(self, name: str) -> bool:
        """Whether a column may be called this."""
        return bool(matches(name, self.header()))

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        """These columns, in one pass."""
        raise NotImplementedError

    def row(self, index: int) -> int:
        """The number by which the user knows this row."""
        return index + 1

    def cell(self, key: Key, index: int) -> str | None:
        """A cell as it is written, if the table can look that up."""
        return None

    def decimal_mark(self, column: TextColumn) -> str:
        """The mark of a column whose own cells, such as 1.234, do not show it."""
        return "."

    def warn(self, message: str) -> None:
        """Say that the table was read in a way that the user should check."""
        warnings.warn(f"{self.source}: {message}", stacklevel=2)


class Offsets(NamedTuple):
    """Numbers that are too long for floats, as their distances from one of them. Those are short enough."""

    origin: Decimal
    distances: Array


class Column:
    """A column of numbers, in which nan stands for an empty cell. Durations and dates are in seconds."""

    def __init__(self, table: Table, key: Key, values: Array, kind: str = "number") -> None:
        self.table, self.key, self._parsed = table, key, (values, kind)

    @cached_property
    def offsets(self) -> Offsets | None:
        """The values with all their digits, if `numbers` lacks some."""
        return None

    @classmethod
    def of_whole_numbers(cls, table: Table, key: Key, values: Array, missing: Array) -> Column:
        """From an array of integers."""
        column = cls(table, key, np.where(missing, np.nan, values.astype(float)))
        origin = values[~missing].max(initial=0)
        if origin > 2**53:
            column.offsets = Offsets(Decimal(int(origin)), np.where(missing, np.nan, -(origin - values).astype(float)))
        return column

    @classmethod
    def of_dates(cls, table: Table, key: Key, nanoseconds: Array) -> Column:
        """From nanoseconds since 1970."""
        return cls(table, key, since_origin(table, nanoseconds), "date")

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def numbers(self) -> Array:
        """Each cell's value, or nan."""
        return self._parsed[0]

    @property
    def kind(self) -> str:
        """What most cells are: "number", "duration" or "date"."""
        return self._parsed[1]

    def blocks(self) -> Iterator[list[str]]:
        """The cells as text."""
        for start in range(0, len(self), BLOCK):
            yield [written(value) for value in self.numbers[start : start + BLOCK].tolist()]

    def cells(self) -> Iterator[str]:
        """The cells as text, one by one."""
        return chain.from_iterable(self.blocks())

    def cell(self, index: int) -> str:
        """One cell as the user wrote it."""
        return self.table.cell(self.key, index) or written(float(self.numbers[index]))

    def missing(self) -> Array:
        """Which cells are empty, or say that they are."""
        return np.isnan(self.numbers)

    def fault(self, index: int) -> str:
        """Why this cell has no value."""
        cell = self.cell(index)
        return f"{brief(cell)} is not a number" if cell else "the cell is empty"


class TextColumn(Column):
    """A column as it is written. Each block of cells is kept as one string, which takes a sixth of the memory."""

    def __init__(self, table: Table, key: Key, blocks: Iterable[Sequence[str]] = ()) -> None:
        self.table, self.key = table, key
        self._blocks: list[str] = []
        self._length = 0
        self._unlike = ""  # how a date can differ from the others
        for block in blocks:
            self.extend(block)

    def extend(self, cells: Sequence[str]) -> None:
        """Add a block of cells."""
        if len(cells):
            text = "\0".join(map(str.strip, cells))
            if text.count("\0") >= len(cells):
                text = "\0".join(cell.strip().replace("\0", "") for cell in cells)
            self._blocks.append(text)
            self._length += len(cells)

    def __len__(self) -> int:
        return self._length

    def blocks(self) -> Iterator[list[str]]:
        return (block.split("\0") for block in self._blocks)

    def cell(self, index: int) -> str:
        return next(islice(self.cells(), index, None))

    def missing(self) -> Array:
        return np.fromiter((cell.lower() in MISSING for cell in self.cells()), bool, len(self))

    def marked(self) -> Iterator[str]:
        """The numbers that hold a point or a comma."""
        blocks = (block.split("\0") for block in self._blocks if "." in block or "," in block)
        cells = (numbers.amount(cell) for cell in chain.from_iterable(blocks) if "." in cell or "," in cell)
        return filter(numbers.is_number, cells)

    @cached_property
    def mark(self) -> str:
        """The decimal mark."""
        return self.table.style.decimal or numbers.evident_mark(self.marked()) or self.table.decimal_mark(self)

    @cached_property
    def _parsed(self) -> tuple[Array, str]:  # type: ignore[override]
        sample = list(islice(filter(is_value, self.cells()), 200))
        if 2 * sum(map(dates.is_date, sample)) > len(sample):
            return self._dates(sample), "date"
        plain = [cell for cell in sample if numbers.is_number(cell)]
        # A bare 0 is the same in every unit.
        if len(sample) - len(plain) > sum(bool(cell.strip("0.,")) for cell in plain):
            return self._durations(), "duration"
        return np.concatenate([np.empty(0), *(numbers.numbers(block, self.mark) for block in self.blocks())]), "number"

    @cached_property
    def offsets(self) -> Offsets | None:
        too_long = next(filter(numbers.is_too_long_for_floats, islice(self.cells(), 200)), None)
        if too_long is None or self.kind != "number":
            return None
        origin = numbers.exact_number(too_long, self.mark)
        distances = (numbers.exact_number(cell, self.mark) - origin for cell in self.cells())
        return Offsets(origin, np.fromiter(map(float, distances), float, len(self)))

    def _durations(self) -> Array:
        clocks = (cell for cell in self.cells() if ":" in cell)
        if (first := next(clocks, None)) and all(map(numbers.is_short_clock, chain([first], clocks))):
            self.table.warn(f"times such as {brief(first)} were read as minutes and seconds, not hours and minutes")
        mark = self.mark
        values = (0.0 if cell and not cell.strip("0.,") else numbers.seconds(cell, mark) for cell in self.cells())
        return np.fromiter(values, float, len(self))

    def _dates(self, sample: list[str]) -> Array:
        order = self.table.style.date_order
        if order is None:
            order = dates.evident_order(self.cells() if any(map(dates.needs_order, sample)) else ())
        times, zoned = map(np.concatenate, zip(*(dates.dates(block, order) for block in self.blocks()), strict=True))
        usual = 2 * zoned.sum() > (times != dates.NO_DATE).sum()
        self._unlike = ", or lacks a time zone where the others have one" if usual else ", or alone has a time zone"
        return since_origin(self.table, np.where(zoned == usual, times, dates.NO_DATE))

    def fault(self, index: int) -> str:
        cell = self.cell(index)
        if cell and self.kind == "date":
            return f"{brief(cell)} is not a valid date" + self._unlike * dates.is_date(cell)
        if cell and self.kind == "duration":
            return f"{brief(cell)} is not a duration with a unit or colons, as the others are"
        if numbers.is_number(cell):
            return f"{brief(cell)} does not fit the decimal mark {self.mark!r} of this file"
        return super().fault(index) + " like the others" * is_value(cell)


def since_origin(table: Table, nanoseconds: Array) -> Array:
    """Dates as seconds since the first that the table met."""
    known = nanoseconds != dates.NO_DATE
    if table.origin is None and known.any():
        table.origin = int(nanoseconds[np.argmax(known)])
    return np.where(known, (nanoseconds - (table.origin or 0)) / 1e9, np.nan)


def written(value: object) -> str:
    """A value from a typed source, as a CSV file would have it."""
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0")
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
