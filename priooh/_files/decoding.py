"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from priooh._errors import ModelError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "mac_roman", "cp850")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_file() and path.stat().st_size > limit:
            raise ModelError(f"the file is too large: the limit is {limit:,} bytes")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise ModelError(f"the file is too large: the limit is {limit:,} bytes")
    return data


def unicode_text(data: bytes) -> str | None:
    """The text, if the file is in one of the Unicode encodings."""
    head = data[:4000]
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return _tidy(data.decode(encoding or "utf-8"))
    except UnicodeDecodeError as error:
        if encoding:
            raise ModelError(f"the file is not valid {encoding} at byte {error.start}") from None
        return None


def legacy_text(data: bytes, encoding: str) -> str:
    return _tidy(data.decode(encoding, errors="replace"))


def likely_code_page(data: bytes) -> str:
    """Western European, unless whole words lie outside ASCII. Detectors are unreliable on a few accents."""
    if not re.search(rb"[\x80-\xff]{3}", data):
        return CODE_PAGES[0]
    from charset_normalizer import from_bytes

    best = from_bytes(data[:100_000], cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else CODE_PAGES[0]


def _tidy(text: str) -> str:
    if "\0" in text:
        raise ModelError("this is not a text file; save it as plain text or CSV")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
