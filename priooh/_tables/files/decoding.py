"""From a file's bytes to its text: size limits, gzip, pipes, encodings and line endings.

A Unicode encoding usually gives itself away, by a byte-order mark at the file's start or by being valid UTF-8. A "code
page" is one of the older encodings, such as Windows' cp1252. Nothing in a file says which it has, so it is guessed.
"""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from priooh import _limits
from priooh._errors import ModelError, located

CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "mac_roman", "cp850")
_WESTERN_EUROPEAN = "cp1252"

# UTF-32 must be tried first, because one of its marks starts with a mark of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_GZIP_SIGNATURE = b"\x1f\x8b"
_DOS_END_OF_FILE = "\x1a"

_CHUNK_SIZE = 1 << 20  # characters, or bytes, that are read at a time
_BYTES_SEARCHED_FOR_ZEROS = 4000
_BYTES_FOR_THE_DETECTOR = 100_000


# A file's bytes.


class Source(NamedTuple):
    """A file that can be read again and again, and the `name` by which the user knows it."""

    name: str
    path: Path


@contextmanager
def opened(path: Path, limit: int) -> Iterator[io.BufferedReader | gzip.GzipFile]:
    """The file for reading bytes, unpacked if it is gzip. Any failure to read it becomes a ModelError.

    A file of more than `limit` bytes is refused. The size of a pipe or of unpacked data is for the caller to check.
    """
    try:
        if path.is_file():
            _check_size(path.stat().st_size, limit)
        with path.open("rb") as file:
            is_gzip = file.peek(len(_GZIP_SIGNATURE)).startswith(_GZIP_SIGNATURE)
            yield gzip.GzipFile(fileobj=file) if is_gzip else file
    except (ModelError, UnicodeError):  # these are ValueErrors too, but the caller must see them as they are
        raise
    except (OSError, ValueError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot read the file: {cause}") from None


@contextmanager
def rereadable(source: str | os.PathLike[str] | Source) -> Iterator[Source]:
    """The file itself, or a temporary copy of a pipe. Readers take several passes, and a pipe allows only one."""
    if isinstance(source, Source):
        yield source
        return
    path = Path(source)
    if path.is_file():
        yield Source(str(path), path)
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "piped")
        with located(str(path)):
            _copy_pipe(path, copy)
        yield Source(str(path), copy)


def _copy_pipe(path: Path, copy: Path) -> None:
    with opened(path, _limits.DATA_FILE_BYTES) as pipe, copy.open("wb") as file:
        while block := pipe.read(_CHUNK_SIZE):
            file.write(block)
            _check_size(file.tell(), _limits.DATA_FILE_BYTES)


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole of a file that has at most `limit` bytes."""
    with opened(path, limit) as file:
        data = file.read(limit + 1)
    _check_size(len(data), limit)
    return data


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ModelError(f"the file is too large: the limit is {limit:,} bytes")


# Its encoding.


def evident_encoding(data: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark, or the zeros of UTF-16, give away; or None."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 an ASCII character has a zero as its high byte, which comes second in little-endian order.
    head = data[:_BYTES_SEARCHED_FOR_ZEROS]
    if head.count(0) <= len(head) // 4:
        return None
    zeros_come_second = head[1::2].count(0) > head[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def likely_code_page(data: bytes) -> str:
    """A guess at the code page. Detectors are unreliable on a few accents, so one is asked only about whole words."""
    has_word_outside_ascii = re.search(rb"[\x80-\xff]{3}", data)
    if not has_word_outside_ascii:
        return _WESTERN_EUROPEAN
    from charset_normalizer import from_bytes

    best = from_bytes(data[:_BYTES_FOR_THE_DETECTOR], cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else _WESTERN_EUROPEAN


# Its text.


def unicode_text(data: bytes) -> str | None:
    """The text, or None if the data are in none of the Unicode encodings."""
    encoding = evident_encoding(data)
    try:
        return _tidied(data.decode(encoding or "utf-8"))
    except UnicodeDecodeError as error:
        if encoding:
            raise ModelError(f"the file is not valid {encoding} at byte {error.start}") from None
        return None


def legacy_text(data: bytes, code_page: str) -> str:
    """The text in a code page. A byte that the page lacks becomes a replacement character."""
    return _tidied(data.decode(code_page, errors="replace"))


def chunks(path: Path, encoding: str) -> Iterator[str]:
    """The text of a data file, in pieces of whole lines. A wrong Unicode encoding raises a UnicodeError."""
    errors = "replace" if encoding in CODE_PAGES else "strict"
    with opened(path, _limits.DATA_FILE_BYTES) as file, io.TextIOWrapper(file, encoding, errors) as text:
        while chunk := text.read(_CHUNK_SIZE):
            chunk += text.readline(_limits.DATA_FILE_BYTES)
            _check_size(file.tell(), _limits.DATA_FILE_BYTES)
            yield _tidied(chunk)


def lines_of(chunk: str) -> list[str]:
    """The lines of a chunk. Unlike `str.splitlines`, this splits at line feeds only."""
    return chunk.removesuffix("\n").split("\n")


def _tidied(text: str) -> str:
    """The text with line feeds as its line endings, and without the marks of a file's start and end."""
    if "\0" in text:
        raise ModelError("this is not a text file; save it as plain text or CSV")
    text = text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    if "\r" in text:
        return text.replace("\r\n", "\n").replace("\r", "\n")
    return text
