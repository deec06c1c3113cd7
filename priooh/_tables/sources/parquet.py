"""Parquet files, which are read through the optional PyArrow. A nested field is named with dots, as in usage.tokens."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from priooh._errors import ModelError
from priooh._extras import import_pyarrow
from priooh._tables.columns.arrow import column_of_arrow, field_at, field_paths
from priooh._tables.table import Column, FieldPath, Key, NamedTable, Wanted

# A small file can hold very many rows, so the size limit counts them. A model keeps a time and a size for each row, and
# lets all other columns go.
_BYTES_PER_VALUE = 8
_MOST_COLUMNS_COUNTED = 2


@dataclass
class ParquetTable(NamedTable):
    """A Parquet file. Only the wanted columns are read, one at a time."""

    path: Path

    @cached_property
    def _field_paths(self) -> list[FieldPath]:
        with self._opened() as file:
            return list(field_paths(file.schema_arrow))

    def header(self) -> list[str]:
        return [".".join(path) for path in self._field_paths]

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        return {key: self._column(key) for key in wanted}

    def unpacked_size(self, wanted: Wanted) -> int:
        with self._opened() as file:
            row_count: int = file.metadata.num_rows
        return row_count * _BYTES_PER_VALUE * min(len(wanted), _MOST_COLUMNS_COUNTED)

    def _column(self, key: Key) -> Column:
        name = self.name_of(key)
        field_path = self._field_paths[self.header().index(name)]
        with self._opened() as file:
            return column_of_arrow(self, key, field_at(file.read([name]), field_path))

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """The file as a `pyarrow.parquet.ParquetFile`. Any failure to read it becomes a ModelError."""
        parquet = import_pyarrow("parquet")
        try:
            # Spark's INT96 timestamps are read as nanoseconds by default, in which the year 9999 wraps around.
            with parquet.ParquetFile(self.path, coerce_int96_timestamp_unit="us") as file:
                yield file
        except ModelError:  # it is a ValueError, and already has its own message
            raise
        except (OSError, ValueError, KeyError, NotImplementedError) as error:
            raise ModelError(f"cannot read the Parquet file: {error}") from None
