"""From a file's bytes to its text."""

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
from typing import Any, NamedTuple

from priooh import _limits
from priooh._errors import ModelError, located

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "mac_roman", "cp850")
_CHUNK = 1 << 20  # characters


@contextmanager
def opened(path: Path, limit: int) -> Iterator[Any]:
    """The file for reading bytes, unpacked if it is gzip."""
    try:
        if path.is_file() and path.stat().st_size > limit:
            raise _too_large(limit)
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
    except (ModelError, UnicodeError):
        raise
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise ModelError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None


class Source(NamedTuple):
    """A file that can be read again and again, and the `name` by which the user knows it."""

    name: str
    path: Path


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
        with located(str(path)), opened(path, _limits.DATA_FILE_BYTES) as pipe, copy.open("wb") as file:
            while block := pipe.read(_CHUNK):
                file.write(block)
                if file.tell() > _limits.DATA_FILE_BYTES:
                    raise _too_large(_limits.DATA_FILE_BYTES)
        yield Source(str(path), copy)


def _too_large(limit: int) -> ModelError:
    return ModelError(f"the file is too large: the limit is {limit:,} bytes")


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole of a small file."""
    with opened(path, limit) as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise _too_large(limit)
    return data


def marked_encoding(head: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark, or the zeros of UTF-16, give away."""
    head = head[:4000]
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def unicode_text(data: bytes) -> str | None:
    """The text, if the file is in one of the Unicode encodings."""
    encoding = marked_encoding(data)
    try:
        return _tidy(data.decode(encoding or "utf-8"))
    except UnicodeDecodeError as error:
        if encoding:
            raise ModelError(f"the file is not valid {encoding} at byte {error.start}") from None
        return None


def legacy_text(data: bytes, encoding: str) -> str:
    """The text in a code page."""
    return _tidy(data.decode(encoding, errors="replace"))


def likely_code_page(data: bytes) -> str:
    """Western European, unless whole words lie outside ASCII. Detectors are unreliable on a few accents."""
    if not re.search(rb"[\x80-\xff]{3}", data):
        return CODE_PAGES[0]
    from charset_normalizer import from_bytes

    best = from_bytes(data[:100_000], cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else CODE_PAGES[0]


def chunks(path: Path, encoding: str) -> Iterator[str]:
    """The text of a data file, in pieces of whole lines."""
    with opened(path, _limits.DATA_FILE_BYTES) as file:
        text = io.TextIOWrapper(file, encoding, errors="replace" if encoding in CODE_PAGES else "strict")
        try:
            while chunk := text.read(_CHUNK):
                chunk += text.readline(_limits.DATA_FILE_BYTES)
                if file.tell() > _limits.DATA_FILE_BYTES:
                    raise _too_large(_limits.DATA_FILE_BYTES)
                yield _tidy(chunk)
        finally:
            text.close()


def _tidy(text: str) -> str:
    if "\0" in text:
        raise ModelError("this is not a text file; save it as plain text or CSV")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
