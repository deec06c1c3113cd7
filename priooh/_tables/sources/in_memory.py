"""Tables in memory: data frames, dicts of arrays or lists, and structured arrays.

No library of data frames is imported. Each is recognised by the attributes that it has.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from priooh._decimals import as_doubles
from priooh._errors import ModelError, brief
from priooh._tables.cells.meaning import as_cell
from priooh._tables.cells.numbers import Array
from priooh._tables.columns.number_column import NumberColumn
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.table import CELLS_PER_BLOCK, Column, Key, NamedTable, Table, Wanted


def is_table_in_memory(source: object) -> bool:
    """Whether an `ArrayTable` can read the source."""
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return True
    return isinstance(source, np.ndarray) and bool(source.dtype.names)


@dataclass
class ArrayTable(NamedTable):
    """A DataFrame, a dict of arrays, or anything else that gives a column when it is indexed by a label."""

    data: Any

    @cached_property
    def _labels(self) -> list[Any]:
        """What `data` calls its columns. These need not be strings."""
        dtype = getattr(self.data, "dtype", None)
        if names := getattr(dtype, "names", None):  # a structured array
            return list(names)
        if names := getattr(self.data, "column_names", None):  # a PyArrow table
            return list(names)
        if hasattr(self.data, "columns"):  # a data frame
            return list(self.data.columns)
        return list(self.data)

    def header(self) -> list[str]:
        return [str(label) for label in self._labels]

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        columns = {key: column_of_array(self, key, self._values(key)) for key in wanted}
        lengths = {len(column) for column in columns.values()}
        if len(lengths) > 1:
            listed = ", ".join(f"{brief(key)} has {len(column):,}" for key, column in columns.items())
            raise ModelError(f"the columns differ in length: {listed}")
        return columns

    def _values(self, key: Key) -> Any:
        place = self.header().index(self.name_of(key))
        return self.data[self._labels[place]]


def column_of_array(table: Table, key: Key, values: Any) -> Column:
    """The column for a list, a Series or an array. Its NumPy type decides what the values mean."""
    values = _without_time_zone(values)
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim != 1:
        raise ModelError(f"column {brief(key)} must be one row of values, got shape {array.shape}")
    is_missing = np.ma.getmaskarray(values) if np.ma.isMaskedArray(values) else np.zeros(len(array), bool)

    match array.dtype.kind:
        case "M":  # datetime64
            times = np.where(is_missing, np.datetime64("NaT"), array).astype("datetime64[ns]")
            return NumberColumn.of_dates(table, key, times.view(np.int64))
        case "m":  # timedelta64
            seconds = np.where(is_missing, np.nan, array / np.timedelta64(1, "s"))
            return NumberColumn(table, key, seconds, "duration")
        case "i" | "u":
            return NumberColumn.of_integers(table, key, array, is_missing)
        case "f":
            return NumberColumn(table, key, np.where(is_missing, np.nan, as_doubles(array)))
        case _:
            return TextColumn(table, key, _blocks_of_text(array, is_missing))


def _without_time_zone(values: Any) -> Any:
    """Zoned pandas times as plain times in UTC. With a zone, pandas would hand NumPy one object for each time."""
    dtype = getattr(values, "dtype", None)
    if not getattr(dtype, "tz", None):
        return values
    times = getattr(values, "dt", values)  # a Series has its methods for times under `dt`, and an index has them itself
    return times.tz_convert(None)


def _blocks_of_text(array: Array, is_missing: Array) -> Iterator[list[str]]:
    masked = np.ma.array(array, mask=is_missing)
    for start in range(0, len(masked), CELLS_PER_BLOCK):
        block = masked[start : start + CELLS_PER_BLOCK]
        yield list(map(as_cell, block.tolist()))  # `tolist` gives None for a masked value
