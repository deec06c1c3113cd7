"""Recognising what kind of table a source is, from its content and never from its name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from priooh._errors import ModelError, brief, located
from priooh._tables.files import decoding
from priooh._tables.files.gathering import DataFile, DataFiles, gathered, names_files, naming
from priooh._tables.files.packing import PARQUET_SIGNATURE, ZIP_SIGNATURE, reading_file
from priooh._tables.sources.delimited import DelimitedTable
from priooh._tables.sources.excel import OLD_WORKBOOK_SIGNATURE, table_in_workbook
from priooh._tables.sources.in_memory import InMemoryTable, is_table_in_memory
from priooh._tables.sources.json_document import table_in_json
from priooh._tables.sources.json_lines import JsonLinesTable, is_json_lines
from priooh._tables.sources.json_records import without_comments
from priooh._tables.sources.parquet import ParquetTable
from priooh._tables.sources.several_files import SeveralFilesTable, TablePart
from priooh._tables.table import Style, Table

_HEAD_BYTES = 4000  # these decide a file's kind
_OTHER_FORMATS = {b"ARROW1\0": "a Feather file", b"SQLite format 3\0": "an SQLite database"}
_START_OF_RECORDS = re.compile(r"""\s*(?:\[\s*)?\{\s*["}]""")
_START_OF_ARRAY = re.compile(r"""\s*\[\s*(?:[\[\]]|(?:[-0-9.eE+]+|"[^"]*"|null)\s*,)""")


@contextmanager
def open_table(source: object, style: Style, hints: Iterable[object]) -> Iterator[Table]:
    """The table in some files or in memory. Any ModelError in the block gets the name of the files.

    `hints` are the user's column names and expressions. Their letters tell which code page an old file has,
    and their names which of a file's tables is meant.
    """
    if is_table_in_memory(source):
        yield _only_table(InMemoryTable("the table", style, source), style.table)
        return
    if not names_files(source):
        raise ModelError(
            f"a table must be a file's path, a list of paths, a DataFrame or a dict of arrays, got {brief(source)}; "
            "a plain list of times can go straight to Empirical"
        )
    texts = [hint for hint in hints if isinstance(hint, str)]
    with gathered(source, style.table) as files, located(files.name):
        try:
            yield _table_in_files(files, style, texts)
        except MemoryError:
            raise ModelError("there is not enough memory to read the file; take fewer rows") from None


def _table_in_files(files: DataFiles, style: Style, hints: list[str]) -> Table:
    parts = []
    for file in files.files:
        with naming(file, files.name):
            parts.append(TablePart(_table_in(file, style, hints), file.partition))
    if len(parts) == 1 and not parts[0].partition:
        return parts[0].table
    return SeveralFilesTable(files.name, style, parts)


def _table_in(file: DataFile, style: Style, hints: list[str]) -> Table:
    with reading_file(), file.path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if head.startswith(PARQUET_SIGNATURE):
        return _only_table(ParquetTable(file.name, style, file.path), file.table)
    if head.startswith((ZIP_SIGNATURE, OLD_WORKBOOK_SIGNATURE)):  # any other zip has been unpacked
        return table_in_workbook(file.name, style, file.path, file.table, hints)
    for signature, name in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise ModelError(f"this is {name}; export its table as Parquet or CSV")

    text_file = decoding.text_file(file.path, hints)
    start = head.decode(text_file.encoding, "ignore").lstrip("\ufeff")
    start = without_comments(start)
    if _START_OF_RECORDS.match(start):
        if is_json_lines(text_file):
            return _only_table(JsonLinesTable(file.name, style, text_file), file.table)
        return table_in_json(file.name, style, text_file, file.table, hints)
    if _START_OF_ARRAY.match(start):
        with suppress(ModelError):  # a line of a text log may start like this too
            return table_in_json(file.name, style, text_file, file.table, hints)
    return _only_table(DelimitedTable(file.name, style, text_file), file.table)


def _only_table(table: Table, name: str | None) -> Table:
    if name is not None:
        raise ModelError(f"there is no table {brief(name)}, since the source holds just one; leave table out")
    return table
