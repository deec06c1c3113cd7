"""From a file's bytes to its text: encodings and line endings.

A Unicode encoding usually gives itself away, by a byte-order mark at the file's start or by being valid UTF-8. A "code
page" is one of the older encodings, such as Windows' cp1252. Nothing in a file says which it has, so it is guessed.
"""

from __future__ import annotations

import codecs
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from priooh._errors import ModelError
from priooh._tables.files.packing import reading_file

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
_DOS_END_OF_FILE = "\x1a"
_WORD = re.compile(r"[a-zA-Z\x80-\U0010ffff]+")

_CHUNK_SIZE = 1 << 20  # bytes that are read at a time
_BYTES_SEARCHED_FOR_ZEROS = 4000
_BYTES_FOR_THE_DETECTOR = 100_000


# A data file, which is too large to hold as one text.


class TextFile(NamedTuple):
    """A plain file, and its encoding."""

    path: Path
    encoding: str
    guessed_code_page: str | None = None  # the encoding again, if nothing confirms it

    def chunks(self) -> Iterator[str]:
        """The text in pieces of whole lines. If the last line has no line ending, it is a piece of its own."""
        unfinished: list[str] = []
        for text in self._decoded_blocks():
            whole_lines, line_ending, rest = text.rpartition("\n")
            if line_ending:
                yield _tidied("".join([*unfinished, whole_lines, line_ending]))
                unfinished = []
            unfinished.append(rest)
        if last_line := _tidied("".join(unfinished)):
            yield last_line

    def _decoded_blocks(self) -> Iterator[str]:
        errors = "replace" if self.encoding in CODE_PAGES else "strict"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(self.encoding)(errors), translate=True)
        try:
            for block in _blocks(self.path):
                yield decoder.decode(block)
        except UnicodeError:
            raise ModelError(f"the file is not valid {self.encoding.removesuffix('-sig')}") from None
        try:
            yield decoder.decode(b"", final=True)
        except UnicodeError:  # the file was cut within its last character
            yield "\N{REPLACEMENT CHARACTER}"


def _blocks(path: Path) -> Iterator[bytes]:
    with reading_file(), path.open("rb") as file:
        while block := file.read(_CHUNK_SIZE):
            yield block


def text_file(path: Path, hints: Iterable[str]) -> TextFile:
    """The file with its encoding. If that is a code page, the words in the user's `hints` tell which."""
    with reading_file(), path.open("rb") as file:
        encoding = evident_encoding(file.read(_BYTES_SEARCHED_FOR_ZEROS))
    if encoding:
        return TextFile(path, encoding)
    if _is_utf8(path):
        return TextFile(path, "utf-8")

    sample = _lines_outside_ascii(path)
    words = {_folded(word) for hint in hints for word in _WORD.findall(hint) if not word.isascii()}

    def words_found(code_page: str) -> int:
        text = _folded(sample.decode(code_page, "replace"))
        return sum(word in text for word in words)

    best = max(CODE_PAGES, key=words_found)
    if words_found(best):
        return TextFile(path, best)
    guess = likely_code_page(sample)
    return TextFile(path, guess, guessed_code_page=guess)


def _is_utf8(path: Path) -> bool:
    """A file may end within a character, if other characters have shown that it is UTF-8."""
    if all(block.isascii() for block in _blocks(path)):  # this is much quicker than decoding
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    is_ascii = True
    try:
        for block in _blocks(path):
            is_ascii &= decoder.decode(block).isascii()
        decoder.decode(b"", final=is_ascii)
    except UnicodeError:
        return False
    return True


def _lines_outside_ascii(path: Path) -> bytes:
    """The first distinct lines that depend on the code page, without the digits that would make each differ."""
    lines: dict[bytes, None] = {}
    for block in _blocks(path):
        without_digits = block.translate(None, b"0123456789")
        lines |= dict.fromkeys(line for line in without_digits.splitlines() if not line.isascii())
        if sum(map(len, lines)) > _BYTES_FOR_THE_DETECTOR:
            break
    return b"\n".join(lines)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


# Encodings.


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


# Text.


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


def lines_of(chunk: str) -> list[str]:
    """The lines of a chunk. Unlike `str.splitlines`, this splits at line feeds only."""
    return chunk.removesuffix("\n").split("\n")


def _tidied(text: str) -> str:
    """The text with line feeds as its line endings, and without the marks of a file's start and end."""
    if "\0" in text:
        raise ModelError("this is not a text file, nor another format that priooh reads")
    text = text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    if "\r" in text:
        return text.replace("\r\n", "\n").replace("\r", "\n")
    return text
