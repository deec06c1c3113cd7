"""JSON Lines: a file with one JSON object, or "record", on each line.

Each field is a column. A nested field is named with dots, as in usage.tokens.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias

from priooh._errors import ModelError, brief
from priooh._tables.cells.meaning import NumberText, as_cell
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.files import decoding
from priooh._tables.table import Column, Key, NamedTable, Wanted

_Record: TypeAlias = dict[str, Any]
_FieldPath: TypeAlias = tuple[str, ...]  # the keys that lead from a record to a nested value

_DEEPEST_NESTING = 3  # of objects whose fields become columns

# The columns are the fields in the file's first block: in all of its first records, and in a sample of the rest.
_RECORDS_SEARCHED_IN_FULL = 1000
_SAMPLING_STEP = 20


class _RecordBlock(NamedTuple):
    """Consecutive records, and the number of the line that each stands on."""

    row_numbers: list[int]
    records: list[_Record]


@dataclass
class JsonLinesTable(NamedTable):
    """A file in JSON Lines. Blank lines are skipped, and a field that a record lacks is an empty cell."""

    file: decoding.TextFile

    def header(self) -> list[str]:
        return list(self._field_paths)

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        field_paths = {key: self._field_paths[self.name_of(key)] for key in wanted}
        columns = {key: TextColumn(self, key) for key in wanted}
        for block in self._blocks():
            for key, column in columns.items():
                column.extend(_cells_at(field_paths[key], block.records))
        return dict(columns)

    def row_name(self, index: int) -> str:
        row_numbers = chain.from_iterable(block.row_numbers for block in self._blocks())
        return f"row {next(islice(row_numbers, index, None))}"

    @cached_property
    def _field_paths(self) -> dict[str, _FieldPath]:
        """For each column's name, where a record has its value."""
        records = next(self._blocks()).records
        sample = records[:_RECORDS_SEARCHED_IN_FULL] + records[_RECORDS_SEARCHED_IN_FULL::_SAMPLING_STEP]
        return {".".join(path): path for record in sample for path in _paths_in(record, _DEEPEST_NESTING)}

    def _blocks(self) -> Iterator[_RecordBlock]:
        first_number = 1
        for chunk in self.file.chunks():
            lines = decoding.lines_of(chunk)
            row_numbers = [number for number, line in enumerate(lines, first_number) if line.strip()]
            filled_lines = [lines[number - first_number] for number in row_numbers]
            yield _RecordBlock(row_numbers, _parse_records(filled_lines, row_numbers))
            first_number += len(lines)


def _paths_in(record: _Record, levels_left: int) -> Iterator[_FieldPath]:
    """The path to each value in the record."""
    for name, value in record.items():
        if isinstance(value, dict) and levels_left > 0:
            for inner_path in _paths_in(value, levels_left - 1):
                yield (name, *inner_path)
        else:
            yield (name,)


def _cells_at(path: _FieldPath, records: list[_Record]) -> list[str]:
    """Each record's value at the path, as text."""
    values: list[Any] = records
    for name in path:
        values = [value.get(name) if type(value) is dict else None for value in values]
    return [value if isinstance(value, str) else as_cell(value) for value in values]


def _parse_records(lines: list[str], row_numbers: list[int]) -> list[_Record]:
    """The record on each line. For speed the lines are parsed as one list, and singly only to find a bad one."""
    records = _parse_json(f"[{','.join(lines)}]")
    if records is not None and len(records) == len(lines) and all(type(record) is dict for record in records):
        return records
    bad = next(index for index, line in enumerate(lines) if type(_parse_json(line)) is not dict)
    raise ModelError(f"row {row_numbers[bad]}: {brief(lines[bad])} is not a JSON object on one line")


def _parse_json(text: str) -> Any:
    """The value, or None if the text is not JSON. Numbers stay text, to be converted a column at a time."""
    try:
        return json.loads(text, parse_float=NumberText, parse_int=str)
    except (ValueError, RecursionError):
        return None
