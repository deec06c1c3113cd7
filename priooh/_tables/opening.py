"""Recognising what kind of table a source is, from its content and never from its name."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from priooh import _limits
from priooh._errors import ModelError, brief, located
from priooh._tables.column_names import normalized
from priooh._tables.files import decoding
from priooh._tables.files.decoding import Source
from priooh._tables.sources.delimited import DelimitedTable
from priooh._tables.sources.in_memory import InMemoryTable, is_table_in_memory
from priooh._tables.sources.json_lines import JsonLinesTable
from priooh._tables.sources.parquet import PARQUET_SIGNATURE, ParquetTable
from priooh._tables.table import Style, Table

T = TypeVar("T")

_HEAD_BYTES = 20_000  # these decide a file's kind and encoding
_BYTES_SEARCHED_FOR_JSON = 400


def with_table(source: object, style: Style, texts: Iterable[object], work: Callable[[Table], T]) -> T:
    """Open the table in a file or in memory, and return the result of `work` on it.

    A file may turn out not to be UTF-8 only when most of it has been read. Then `work` is called a second time, with
    the file in a code page. `texts` are the user's column names and expressions, whose letters tell which page it is.
    """
    if isinstance(source, str | os.PathLike | Source):
        with decoding.rereadable(source) as file, located(file.name):
            try:
                return _using_file(file, style, texts, work)
            except MemoryError:
                raise ModelError("there is not enough memory to read the file; take fewer rows") from None
    if is_table_in_memory(source):
        return work(InMemoryTable("the table", style, source))
    raise ModelError(f"a table must be a file's path, a DataFrame or a dict of arrays, got {brief(source)}")


def _using_file(file: Source, style: Style, texts: Iterable[object], work: Callable[[Table], T]) -> T:
    with decoding.opened(file.path, _limits.DATA_FILE_BYTES) as stream:
        head = stream.read(_HEAD_BYTES)
    if head.startswith(PARQUET_SIGNATURE):
        return work(ParquetTable(file.name, style, file.path))

    evident_encoding = decoding.evident_encoding(head)
    try:
        return work(_text_table(file, style, head, evident_encoding or "utf-8"))
    except UnicodeError:
        if evident_encoding:
            raise ModelError(f"the file is not valid {evident_encoding.removesuffix('-sig')}") from None
    return work(_text_table(file, style, head, _code_page(head, texts)))


def _text_table(file: Source, style: Style, head: bytes, encoding: str) -> Table:
    """The table in a text file: JSON Lines if the file starts with a JSON object, and delimited text otherwise."""
    text = head[:_BYTES_SEARCHED_FOR_JSON].decode(encoding, "ignore").lstrip("\ufeff")
    without_spaces = "".join(text.split())
    if without_spaces.startswith('[{"'):
        raise ModelError("this is one JSON list; save it as JSON Lines, with an object on each line")
    if without_spaces.startswith(('{"', "{}")):
        return JsonLinesTable(file.name, style, file.path, encoding)
    return DelimitedTable(file.name, style, file.path, encoding)


def _code_page(head: bytes, texts: Iterable[object]) -> str:
    """The code page in which most of the user's words appear in the file. Numbers read the same in all of them."""
    words = [word for text in texts for word in re.findall(r"\w+", str(text))]
    telling_words = [normalized(word) for word in words if not word.isascii()]

    def words_found(code_page: str) -> int:
        decoded = normalized(decoding.legacy_text(head, code_page))
        return sum(word in decoded for word in telling_words)

    return max(decoding.CODE_PAGES, key=words_found)
