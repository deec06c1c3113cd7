"""JSON Lines: a file with one JSON object on each line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from priooh._errors import ModelError, brief
from priooh._tables.files.decoding import TextFile, lines_of
from priooh._tables.sources.json_records import DECODER, Record, RecordsTable, without_comments


class _NumberedRecords(NamedTuple):
    """Consecutive records, and the number of the line that each stands on."""

    line_numbers: list[int]
    records: list[Record]


@dataclass
class JsonLinesTable(RecordsTable):
    """A file in JSON Lines. Blank lines and comments are skipped."""

    file: TextFile

    def record_blocks(self) -> Iterator[list[Record]]:
        return (block.records for block in self._blocks())

    def guessed_code_page(self) -> str | None:
        return self.file.guessed_code_page

    def row_name(self, index: int) -> str:
        line_numbers = chain.from_iterable(block.line_numbers for block in self._blocks())
        return f"row {next(islice(line_numbers, index, None))}"

    def _blocks(self) -> Iterator[_NumberedRecords]:
        first_number = 1
        for chunk in map(without_comments, self.file.chunks()):
            is_cut = not chunk.endswith("\n") and chunk.lstrip().startswith("{") and not _is_record(chunk)
            if is_cut:
                self.leave_out_cut_line(first_number, chunk)
                return
            lines = lines_of(chunk)
            line_numbers = [number for number, line in enumerate(lines, first_number) if line.strip()]
            filled_lines = [lines[number - first_number] for number in line_numbers]
            yield _NumberedRecords(line_numbers, _parse_records(filled_lines, line_numbers))
            first_number += len(lines)


def is_json_lines(file: TextFile) -> bool:
    """Whether the first line is a whole object, and more lines follow."""
    lines = (line for chunk in file.chunks() for line in lines_of(without_comments(chunk)) if line.strip())
    first_lines = list(islice(lines, 2))
    return len(first_lines) == 2 and _is_record(first_lines[0])


def _is_record(line: str) -> bool:
    """Whether the line is one whole JSON object."""
    return type(_parse_json(line)) is dict


def _parse_records(lines: list[str], line_numbers: list[int]) -> list[Record]:
    """The record on each line. For speed the lines are parsed as one list, and singly only to find a bad one."""
    records = _parse_json(f"[{','.join(lines)}]")
    if records is not None and len(records) == len(lines) and all(type(record) is dict for record in records):
        return records
    bad = next(index for index, line in enumerate(lines) if not _is_record(line))
    raise ModelError(f"row {line_numbers[bad]}: {brief(lines[bad])} is not a JSON object on one line")


def _parse_json(text: str) -> Any:
    """The value, or None if the text is not JSON."""
    try:
        return DECODER.decode(text)
    except (ValueError, RecursionError):
        return None
