"""A table that is spread over several files, such as a log for each day or the parts of a Parquet folder.

The files may differ in format, and in the order of their columns. A folder such as kind=web adds a column to its files.
"""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from priooh._errors import ModelError, located
from priooh._tables.column_names import normalized, place_of, places_named
from priooh._tables.columns.joined_column import JoinedColumn, locate
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.table import CELLS_PER_BLOCK, Column, Key, NoRowsError, Table, Wanted


class TablePart(NamedTuple):
    """The table in one of the files."""

    table: Table
    partition: dict[str, str]  # the values that its folders give all its rows

    def header(self) -> list[str]:
        own_names = self.table.header()
        return own_names + [name for name in self.partition if name not in own_names]

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        """The wanted columns, from the file or from its folders."""
        constants = {key: self._value_in_folders(key) for key in wanted}
        from_file = {key: needs_text for key, needs_text in wanted.items() if constants[key] is None}
        columns = self.table.read(from_file or {1: True})  # some column must tell how many rows there are
        row_count = len(next(iter(columns.values())))
        for key, value in constants.items():
            if value is not None:
                block_sizes = (
                    min(CELLS_PER_BLOCK, row_count - start) for start in range(0, row_count, CELLS_PER_BLOCK)
                )
                columns[key] = TextColumn(self.table, key, ([value] * size for size in block_sizes))
        return columns

    def _value_in_folders(self, key: Key) -> str | None:
        if key is None or not self.partition:
            return None
        name = self.header()[place_of(key, self.header())] if isinstance(key, int) else key
        names = list(self.partition)
        places = places_named(name, names)
        if not places or self.table.has(name):
            return None
        return self.partition[names[places[0]]]


@dataclass
class SeveralFilesTable(Table):
    """The rows of all its parts, in their order. A file without rows is passed over."""

    parts: list[TablePart]
    _read_tables: list[Table] = field(default_factory=list, init=False)
    _row_counts: list[int] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        for part in self.parts:
            part.table.columns_in_use = self.columns_in_use  # so that one file's dates show the order of another's

    def header(self) -> list[str]:
        for part in self.parts[:-1]:
            with suppress(ModelError):  # it has no rows, or else `read` will say what is wrong with it
                return part.header()
        return self.parts[-1].header()

    def has(self, name: str) -> bool:
        for part in self.parts:
            with suppress(NoRowsError):
                return part.table.has(name) or bool(places_named(name, list(part.partition)))
        return False

    def read(self, wanted: Wanted) -> dict[Key, Column]:
        all_columns = self._read_parts(wanted)
        # A file whose numbers are all like 1.500 has been read with a decimal point. If another file shows a comma, it
        # must be read as text, which can then take that mark.
        doubtful_keys = [key for key in wanted if _mixes_commas_and_parsed_numbers([part[key] for part in all_columns])]
        if doubtful_keys:
            all_columns = self._read_parts({**wanted, **dict.fromkeys(doubtful_keys, True)})

        self._row_counts = [len(next(iter(columns.values()))) for columns in all_columns]
        self.left_out = sum((Counter(table.left_out) for table in self._read_tables), Counter())
        return {key: JoinedColumn(self, key, [columns[key] for columns in all_columns]) for key in wanted}

    def _read_parts(self, wanted: Wanted) -> list[dict[Key, Column]]:
        self._read_tables = []
        all_columns = []
        for part in self.parts:
            with suppress(NoRowsError), located(part.table.source):
                all_columns.append(part.read(wanted))
                self._check_positions(part, wanted)
                self._read_tables.append(part.table)
        if not all_columns:
            raise NoRowsError("none of the files has rows of data")
        return all_columns

    def _check_positions(self, part: TablePart, wanted: Wanted) -> None:
        """A position means another column in a file whose header differs."""
        if all(isinstance(key, str) for key in wanted) or not part.table.has_header():
            return
        if list(map(normalized, part.header())) != list(map(normalized, self.header())):
            raise ModelError("its header differs from the first file's, so columns must be given by name")

    def unpacked_size(self, wanted: Wanted) -> int:
        sizes = []
        for part in self.parts:
            with located(part.table.source):
                sizes.append(part.table.unpacked_size(wanted))
        return sum(sizes)

    def first_lines(self) -> list[str]:
        return self.parts[0].table.first_lines()

    def has_header(self) -> bool:
        for part in self.parts:
            with suppress(ModelError):
                return part.table.has_header()
        return True

    def guessed_code_page(self) -> str | None:
        return next(filter(None, (part.table.guessed_code_page() for part in self.parts)), None)

    def rows_by_file(self) -> list[tuple[str, int]]:
        return [(table.source, count) for table, count in zip(self._read_tables, self._row_counts, strict=True)]

    def row_name(self, index: int) -> str:
        place, index_in_part = locate(index, self._row_counts)
        table = self._read_tables[place]
        return f"{table.source}: {table.row_name(index_in_part)}"


def _mixes_commas_and_parsed_numbers(parts: list[Column]) -> bool:
    are_all_text = all(isinstance(part, TextColumn) for part in parts)
    return not are_all_text and any(part.evident_decimal_mark() == "," for part in parts)
