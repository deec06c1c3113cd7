"""Tables in memory: data frames, Arrow tables, dicts of arrays or lists, and structured arrays.

No library of data frames is imported. Each is recognised by the attributes that it has.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from priooh._errors import ModelError, brief
from priooh._tables.columns.arrays import column_of_series
from priooh._tables.columns.arrow import column_of_arrow, field_at, field_paths, is_arrow
from priooh._tables.table import Column, Key, NamedTable, Wanted


def is_table_in_memory(source: object) -> bool:
    """Whether an `InMemoryTable` can read the source."""
    if isinstance(source, Mapping) or _is_lazy_frame(source) or hasattr(source, "columns"):
        return True
    return isinstance(source, np.ndarray) and bool(source.dtype.names)


def _is_lazy_frame(source: object) -> bool:
    """Whether the source is a query of Polars that has not run yet."""
    return hasattr(type(source), "collect") and hasattr(type(source), "collect_schema")


@contextmanager
def _running_query() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a query can fail in any way, and Polars is not imported to name its errors
        raise ModelError(f"the query of the LazyFrame failed: {error}") from error


@dataclass
class InMemoryTable(NamedTable):
    """A DataFrame, a dict of arrays, or anything else that gives a column when it is indexed by a label."""

    data: Any

    @cached_property
    def _labels(self) -> list[Any]:
        """What `data` calls its columns. These need not be strings."""
        if _is_lazy_frame(self.data):
            with _running_query():
                return list(self.data.collect_schema())
        if is_arrow(self.data):
            return list(field_paths(self.data.schema))
        if isinstance(self.data, np.ndarray):
            return list(self.data.dtype.names or ())
        if hasattr(self.data, "columns"):  # a data frame
            return [*self.data.columns, *self._names_in_index()]
        return list(self.data)

    def _names_in_index(self) -> list[Any]:
        """In pandas, a column that was made the index is no longer among the columns."""
        names = getattr(getattr(self.data, "index", None), "names", [])
        return [name for name in names if name is not None and name not in self.data.columns]

    def header(self) -> list[str]:
        if is_arrow(self.data):
            return [".".join(path) for path in self._labels]
        return [str(label) for label in self._labels]

    def ordinary_columns(self) -> list[str]:
        header = self.header()
        return header[: len(header) - len(self._names_in_index())]

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        labels = {key: self._labels[self.header().index(self.name_of(key))] for key in wanted}
        data = self.data
        if _is_lazy_frame(data):
            with _running_query():
                data = data.select(list(dict.fromkeys(labels.values()))).collect()

        columns = {key: self._column(data, key, label) for key, label in labels.items()}
        lengths = {len(column) for column in columns.values()}
        if len(lengths) > 1:
            listed = ", ".join(f"{brief(key)} has {len(column):,}" for key, column in columns.items())
            raise ModelError(f"the columns differ in length: {listed}")
        return columns

    def _column(self, data: Any, key: Key, label: Any) -> Column:
        if is_arrow(data):
            series = field_at(data, label)
        elif hasattr(data, "columns") and label not in data.columns:
            series = data.index.get_level_values(label)
        else:
            series = data[label]
        is_pandas_on_arrow = hasattr(getattr(series, "dtype", None), "pyarrow_dtype")
        if is_pandas_on_arrow:
            series = series.array.__arrow_array__()
        if is_arrow(series):
            return column_of_arrow(self, key, series)
        return column_of_series(self, key, series)
