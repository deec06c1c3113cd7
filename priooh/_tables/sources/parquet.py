"""Parquet files, which are read through the optional PyArrow."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from priooh._errors import ModelError
from priooh._extras import import_pyarrow
from priooh._tables.cells.numbers import Array
from priooh._tables.sources.in_memory import column_of_array
from priooh._tables.table import Column, Key, NamedTable, Wanted

PARQUET_SIGNATURE = b"PAR1"  # the first bytes of every such file


@dataclass
class ParquetTable(NamedTable):
    """A Parquet file. Only the wanted columns are read, one at a time."""

    path: Path

    @cached_property
    def _names(self) -> list[str]:
        with self._opened() as file:
            return list(file.schema_arrow.names)

    def header(self) -> list[str]:
        return list(self._names)

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        return {key: column_of_array(self, key, self._values(key)) for key in wanted}

    def _values(self, key: Key) -> Array:
        name = self.name_of(key)
        with self._opened() as file:
            return file.read([name]).column(0).to_numpy()

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """The file as a `pyarrow.parquet.ParquetFile`. Any failure to read it becomes a ModelError."""
        parquet = import_pyarrow("parquet")
        try:
            with parquet.ParquetFile(self.path) as file:
                yield file
        except (OSError, ValueError, NotImplementedError) as error:
            raise ModelError(f"cannot read the Parquet file: {error}") from None
