"""What JSON Lines and a JSON array have in common: each row is an object, or "record".

Each field is a column, and a field that a record lacks is an empty cell. A nested field is named with dots, as in
usage.tokens.
"""

from __future__ import annotations

import json
import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, TypeAlias

from priooh._tables.column_names import places_named
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.table import Column, FieldPath, Key, NamedTable, NoRowsError, Wanted

Record: TypeAlias = dict[str, Any]

# Numbers stay text, so that they keep all their digits and can be converted a column at a time. Those with a point are
# made bytes, to tell them from strings. A subclass of str for them would double the time of reading.
DECODER = json.JSONDecoder(parse_float=str.encode, parse_int=str)

_COMMENT_LINE = re.compile(r"\n(?:#|//).*")  # no line of JSON starts like this

_DEEPEST_NESTING = 3  # of objects whose fields become columns
_FIRST_RECORDS = 1000  # these nearly always have every field, so the others are searched only for a name that they lack


def without_comments(text: str) -> str:
    """Whole lines of JSON, with a blank line in place of each comment, so that the others keep their numbers."""
    return _COMMENT_LINE.sub("\n", "\n" + text)[1:]


class RecordsTable(NamedTable):
    """A table of records. A subclass says where they come from."""

    @abstractmethod
    def record_blocks(self) -> Iterator[list[Record]]:
        """All the records, many at a time."""

    def header(self) -> list[str]:
        return list(self._all_fields)

    def has(self, name: str) -> bool:
        """Only the first records are searched, because arithmetic such as "end - start" is tried as a name too."""
        return bool(places_named(name, list(self._first_fields)))

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        if not any(self.record_blocks()):
            raise NoRowsError("the file holds no rows")
        field_paths = {key: self._path_of(key) for key in wanted}
        columns = {key: TextColumn(self, key) for key in wanted}
        for records in self.record_blocks():
            for key, column in columns.items():
                column.extend_with_objects(_values_at(field_paths[key], records))
        return dict(columns)

    def _path_of(self, key: Key) -> FieldPath:
        if isinstance(key, str) and key in self._first_fields:
            return self._first_fields[key]
        return self._all_fields[self.name_of(key)]

    @cached_property
    def _first_fields(self) -> dict[str, FieldPath]:
        first_block = next(filter(None, self.record_blocks()), [])
        return _fields_in(first_block[:_FIRST_RECORDS])

    @cached_property
    def _all_fields(self) -> dict[str, FieldPath]:
        return _fields_in(record for records in self.record_blocks() for record in records)


def _fields_in(records: Iterable[Record]) -> dict[str, FieldPath]:
    """For each column's name, where a record has its value."""
    paths = dict.fromkeys(path for record in records for path in _paths_in(record, _DEEPEST_NESTING))
    return {".".join(path): path for path in paths}


def _paths_in(record: Record, levels_left: int) -> Iterator[FieldPath]:
    """The path to each value in the record."""
    for name, value in record.items():
        if isinstance(value, dict) and levels_left > 0:
            for inner_path in _paths_in(value, levels_left - 1):
                yield (name, *inner_path)
        else:
            yield (name,)


def _values_at(path: FieldPath, records: list[Record]) -> list[Any]:
    """Each record's value at the path, or None if it has none."""
    values: list[Any] = records
    for name in path:
        values = [value.get(name) if type(value) is dict else None for value in values]
    return values
