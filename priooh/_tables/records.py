"""Tables whose values have types: data frames and dicts of arrays, Parquet, and JSON Lines."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from priooh._decimals import as_doubles
from priooh._errors import ModelError, brief
from priooh._tables import decoding
from priooh._tables.table import BLOCK, Column, Key, Table, TextColumn, Wanted, is_value, place_of, written


class _Named(Table):
    def _name(self, key: Key) -> str:
        header = self.header()
        if key is not None:
            return header[place_of(key, header)]
        numeric = [name for name in header if self._holds_numbers(name)]
        if len(numeric) != 1:
            amount = "several columns could be meant" if numeric else "no column holds numbers"
            raise ModelError(f"{amount}; set column to one of {', '.join(map(brief, header))}")
        return numeric[0]

    def _holds_numbers(self, name: str) -> bool:
        column = self.read({name: True})[name]
        return any(map(is_value, islice(column.cells(), 100))) and column.kind != "date"


@dataclass
class Arrays(_Named):
    """A DataFrame, a dict of arrays, or anything else that gives a column for a name."""

    data: Any

    @cached_property
    def _keys(self) -> list[Any]:
        names = getattr(getattr(self.data, "dtype", None), "names", None) or getattr(self.data, "column_names", None)
        return list(names or getattr(self.data, "columns", self.data))

    def header(self) -> list[str]:
        return [str(key) for key in self._keys]

    def _array(self, name: str) -> Any:
        return self.data[self._keys[self.header().index(name)]]

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        columns = {key: self._column(key, self._array(self._name(key))) for key in wanted}
        if len(set(map(len, columns.values()))) > 1:
            sizes = ", ".join(f"{brief(key)} has {len(column):,}" for key, column in columns.items())
            raise ModelError(f"the columns differ in length: {sizes}")
        return columns

    def _column(self, key: Key, given: Any) -> Column:
        if getattr(getattr(given, "dtype", None), "tz", None):  # pandas would hand over one object for each time
            given = getattr(given, "dt", given).tz_convert(None)
        array = np.asarray(given, dtype=object if isinstance(given, list | tuple) else None)
        if array.ndim != 1:
            raise ModelError(f"column {brief(key)} must be one row of values, got shape {array.shape}")
        masked = np.ma.getmaskarray(given) if np.ma.isMaskedArray(given) else np.zeros(len(array), bool)
        if array.dtype.kind == "M":
            times = np.where(masked, np.datetime64("NaT"), array).astype("datetime64[ns]")
            return Column.of_dates(self, key, times.view(np.int64))
        if array.dtype.kind == "m":
            return Column(self, key, np.where(masked, np.nan, array / np.timedelta64(1, "s")), "duration")
        if array.dtype.kind in "iu":
            return Column.of_whole_numbers(self, key, array, masked)
        if array.dtype.kind == "f":
            return Column(self, key, np.where(masked, np.nan, as_doubles(array)))
        cells = np.ma.array(array, mask=masked)  # whose list has None for a masked value
        blocks = (list(map(written, cells[i : i + BLOCK].tolist())) for i in range(0, len(cells), BLOCK))
        return TextColumn(self, key, blocks)


@dataclass
class Parquet(Arrays):
    """`data` is the path. Only the wanted columns are read."""

    @cached_property
    def _keys(self) -> list[Any]:
        with self._file() as file:
            return list(file.schema_arrow.names)

    def _array(self, name: str) -> Any:
        with self._file() as file:
            return file.read([name]).column(0).to_numpy()

    @contextmanager
    def _file(self) -> Iterator[Any]:
        parquet = pyarrow("parquet")
        try:
            with parquet.ParquetFile(self.data) as file:
                yield file
        except (OSError, ValueError, NotImplementedError) as error:
            raise ModelError(f"cannot read the Parquet file: {error}") from None


def pyarrow(module: str) -> Any:
    """A module of PyArrow, which is an extra."""
    try:
        return import_module(f"pyarrow.{module}")
    except ImportError:
        raise ModelError("Parquet needs PyArrow: pip install pyarrow, or install priooh's extra 'parquet'") from None


@dataclass
class JsonLines(_Named):
    """One JSON object on each line. A nested value is named with dots, as usage.tokens."""

    path: Path
    encoding: str

    def _blocks(self) -> Iterator[tuple[list[int], list[dict[str, Any]]]]:
        first = 1
        for chunk in decoding.chunks(self.path, self.encoding):
            lines = chunk.removesuffix("\n").split("\n")
            rows = [number for number, line in enumerate(lines, first) if line.strip()]
            yield rows, _records(rows, [lines[number - first] for number in rows])
            first += len(lines)

    @cached_property
    def _paths(self) -> dict[str, tuple[str, ...]]:
        _, records = next(self._blocks())
        return {".".join(path): path for record in records[:1000] + records[1000::20] for path in _leaves(record)}

    def header(self) -> list[str]:
        return list(self._paths)

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        paths = {key: self._paths[self._name(key)] for key in wanted}
        columns = {key: TextColumn(self, key) for key in wanted}
        for _, records in self._blocks():
            for key, path in paths.items():
                values: list[Any] = records
                for step in path:
                    values = [value.get(step) if type(value) is dict else None for value in values]
                columns[key].extend([value if type(value) is str else written(value) for value in values])
        return dict(columns)

    def row(self, index: int) -> int:
        return next(islice((number for rows, _ in self._blocks() for number in rows), index, None))


def _leaves(record: dict[str, Any], depth: int = 3) -> Iterator[tuple[str, ...]]:
    for name, value in record.items():
        if isinstance(value, dict) and depth:
            yield from ((name, *path) for path in _leaves(value, depth - 1))
        else:
            yield (name,)


def _records(rows: list[int], lines: list[str]) -> list[dict[str, Any]]:
    def parsed(text: str) -> Any:
        try:
            return json.loads(text, parse_float=str, parse_int=str)  # numbers are converted a column at a time
        except (ValueError, RecursionError):
            return None

    records = parsed(f"[{','.join(lines)}]")
    if records is None or len(records) != len(lines) or not all(type(record) is dict for record in records):
        number, line = next(pair for pair in zip(rows, lines, strict=True) if type(parsed(pair[1])) is not dict)
        raise ModelError(f"row {number}: {brief(line)} is not a JSON object on one line")
    return records
