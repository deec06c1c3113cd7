"""A JSON file that is one document. It may hold its table in any of these forms, at the top or under some keys.

an array of records    [{"t": 0, "s": 2}, ...]
an array of arrays     [[0, 2], ...], whose names may be in its first row, or beside it under "columns"
columns                {"t": [0, ...], "s": [2, ...]}, or as pandas writes them, {"t": {"0": 0, ...}, ...}
records by their IDs   {"job-1": {"t": 0, "s": 2}, ...}
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, cast

from priooh._errors import ModelError
from priooh._tables.cells.meaning import as_cell, is_value
from priooh._tables.choice import chosen_table, columns_found
from priooh._tables.files.decoding import TextFile
from priooh._tables.sources.in_memory import InMemoryTable
from priooh._tables.sources.json_records import DECODER, Record, RecordsTable, without_comments
from priooh._tables.table import CELLS_PER_BLOCK, Style, Table

_TOP = "."  # the name of a table that is under no key
_INDEX = "index"  # the name of the column that holds the labels of a data frame's rows
_LEAST_ROWS_PER_COLUMN = 2  # for a table whose rows and columns both have words as labels
_DEEPEST_KEY = 4
_SPACE = re.compile(r"\s*")


@dataclass
class JsonArrayTable(RecordsTable):
    """Records that have been parsed already."""

    records: list[Record]

    def record_blocks(self) -> Iterator[list[Record]]:
        for start in range(0, len(self.records), CELLS_PER_BLOCK):
            yield self.records[start : start + CELLS_PER_BLOCK]


class _UnnamedColumns(InMemoryTable):
    """Columns that have only their positions for names."""

    def has_header(self) -> bool:
        return False


def table_in_json(source: str, style: Style, file: TextFile, name: str | None, hints: list[str]) -> Table:
    """The table that the user means. Its `name` is the keys that lead to it, joined by dots."""
    text = "".join(map(without_comments, file.chunks()))
    is_one_line = "\n" not in text.strip()
    document = _parse(text)
    del text  # to save memory

    finder = _TableFinder(source, style)
    tables = {".".join(keys) or _TOP: table for keys, table in finder.tables_in(document, ())}
    if isinstance(document, dict) and name is None:
        plain_fields = {key: value for key, value in document.items() if not isinstance(value, list)}
        only_record = JsonArrayTable(source, style, [plain_fields])
        in_record = columns_found(only_record, hints)
        in_a_table = max((columns_found(table, hints) for table in tables.values()), default=-1)
        # JSON Lines of just one line is a document too. Its record is meant, even if it holds a list of like ones.
        if in_record > in_a_table or (is_one_line and in_record == in_a_table > 0):
            return only_record
    if document == []:
        return JsonArrayTable(source, style, [])
    if not tables:
        raise ModelError("the JSON holds no table: its rows must all be objects, or all be arrays")
    return chosen_table(tables, name, hints)


def _parse(text: str) -> Any:
    """The document. Several in a row, as jq and paging programs print them, count as one array."""
    documents = []
    position = _after_space(text, 0)
    try:
        while position < len(text):
            document, position = DECODER.raw_decode(text, position)
            documents.append(document)
            position = _after_space(text, position)
    except json.JSONDecodeError as error:
        raise ModelError(f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise ModelError("the JSON is nested too deeply") from None

    if len(documents) == 1:
        return documents[0]
    if all(_is_list_of(dict, document) or document == [] for document in documents):
        return [record for page in documents for record in page]
    return documents


def _after_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    return space.end() if space else position


def _is_list_of(item_type: type, value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(type(item) is item_type for item in value)


def _is_column(value: object) -> bool:
    """Whether the value is a list of plain values."""
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict | list)


def _are_columns(objects: list[Record]) -> bool:
    """Whether each object is a column by the labels of its rows, and not a record by the names of its fields."""
    labels = objects[0].keys()
    if any(inner.keys() != labels for inner in objects):
        return False
    if all(map(is_value, labels)):
        return True
    is_long = len(objects) > 1 and len(labels) > _LEAST_ROWS_PER_COLUMN * len(objects)
    return is_long and all(map(_has_one_plain_type, objects))


def _has_one_plain_type(values_by_label: Record) -> bool:
    types = {type(value) for value in values_by_label.values() if value is not None}
    return len(types) <= 1 and types.isdisjoint([dict, list])


def _says_something(index: list[Any]) -> bool:
    """Whether the labels of a data frame's rows are more than their numbers, as when they are its times."""
    return any(as_cell(label) != str(number) for number, label in enumerate(index))


@dataclass
class _TableFinder:
    """Goes through a document, and makes a table of each part that has the form of one."""

    source: str
    style: Style

    def tables_in(self, value: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Table]]:
        """The tables in the value that these keys lead to, each with its own keys."""
        if _is_list_of(dict, value):
            yield keys, JsonArrayTable(self.source, self.style, value)
        elif _is_list_of(list, value):
            yield keys, self._of_rows(value)
        elif _is_column(value) and not keys:
            yield keys, _UnnamedColumns(self.source, self.style, {"1": value})
        elif isinstance(value, dict):
            yield from self._tables_in_object(value, keys)

    def _tables_in_object(self, parts: Record, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Table]]:
        rows = parts.get("data", parts.get("rows"))
        if _is_column(parts.get("columns")) and _is_list_of(list, rows):
            yield keys, self._of_split_frame(parts["columns"], cast(list[list[Any]], rows), parts.get("index"))
            return
        if "schema" in parts and _is_list_of(dict, parts.get("data")):  # the schema is no table of its own
            yield (*keys, "data"), JsonArrayTable(self.source, self.style, parts["data"])
            return
        if whole := self._of_objects(parts):
            yield keys, whole
            return
        columns = {name: value for name, value in parts.items() if _is_column(value)}
        if columns:
            yield keys, InMemoryTable(self.source, self.style, columns)
        if len(keys) < _DEEPEST_KEY:
            for name, value in parts.items():
                yield from self.tables_in(value, (*keys, name))

    def _of_objects(self, parts: Record) -> Table | None:
        """The table in an object of objects, or None if they are neither columns nor records."""
        objects = list(parts.values())
        if not _is_list_of(dict, objects) or not objects[0]:
            return None
        if _are_columns(objects):
            index = list(objects[0])
            columns = {name: [inner[row] for row in index] for name, inner in parts.items()}
            if _says_something(index):
                columns.setdefault(_INDEX, index)
            return InMemoryTable(self.source, self.style, columns)
        shared_fields = set(objects[0]).intersection(*objects)
        are_plain = any(not isinstance(objects[0][name], dict | list) for name in shared_fields)
        if len(objects) > 1 and are_plain:
            return JsonArrayTable(self.source, self.style, objects)
        return None

    def _of_split_frame(self, names: list[Any], rows: list[list[Any]], index: Any) -> Table:
        table = self._with_names(names, rows)
        if _is_column(index) and _says_something(index):
            for record, label in zip(table.records, index, strict=False):
                record.setdefault(_INDEX, label)
        return table

    def _of_rows(self, rows: list[list[Any]]) -> Table:
        is_header = _is_list_of(str, rows[0]) and not any(map(is_value, rows[0]))
        if is_header:
            return self._with_names(rows[0], rows[1:])
        columns = {str(position): column for position, column in enumerate(zip_longest(*rows), 1)}
        return _UnnamedColumns(self.source, self.style, columns)

    def _with_names(self, names: list[Any], rows: list[list[Any]]) -> JsonArrayTable:
        if len(set(map(as_cell, names))) < len(names) or any(len(row) > len(names) for row in rows):
            raise ModelError("the columns need names that differ, and one for each value of a row")
        records = [dict(zip(map(as_cell, names), row, strict=False)) for row in rows]
        return JsonArrayTable(self.source, self.style, records)
