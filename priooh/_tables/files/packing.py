"""Unpacking gzip, bz2, xz and zstd, and the members of a zip. Each is recognised by its first bytes.

Unpacking 500 MB of bz2 takes half a minute. So that a file past the size limit is refused sooner, its size is projected
from how much its first part grew.
"""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from priooh._errors import ModelError, brief, unknown
from priooh._tables.files.size_limit import SizeLimit

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PARQUET_SIGNATURE = b"PAR1"
ZIP_SIGNATURE = b"PK\x03\x04"
SIGNATURE_BYTES = 10  # enough to tell every packing

_BLOCK_BYTES = 1 << 20
_MEMBERS_LISTED = 10
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}  # of xlsx, xlsb and ods
_FAILURES = (OSError, ValueError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile)


class Packing(NamedTuple):
    """A way to pack one file."""

    signature: bytes  # a pattern for the first bytes
    open: Callable[[IO[bytes]], Any]
    trial_bytes: int  # these are unpacked before the size is projected; each takes about a quarter of a second


_GZIP = Packing(rb"\x1f\x8b", gzip.open, 48_000_000)
_PACKINGS = (
    _GZIP,
    Packing(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", bz2.open, 5_000_000),
    Packing(rb"\xfd7zXZ\x00", lzma.open, 16_000_000),
    Packing(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", zstd.open, 100_000_000),
)


@contextmanager
def reading_file() -> Iterator[None]:
    """Turn any failure to read or unpack a file into a ModelError."""
    try:
        yield
    except (ModelError, UnicodeError):  # these are ValueErrors too, but the caller must see them as they are
        raise
    except _FAILURES as error:
        cause = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot read the file: {cause}") from None


def packing_of(head: bytes) -> Packing | None:
    """How a file that starts with these bytes is packed, or None if it is not."""
    return next((packing for packing in _PACKINGS if re.match(packing.signature, head)), None)


def read_small_file(path: Path, most_bytes: int) -> bytes:
    """The whole of a file or a pipe, unpacked."""
    with reading_file(), path.open("rb") as file:
        packing = packing_of(file.peek(SIGNATURE_BYTES))
        stream = packing.open(file) if packing else file
        data: bytes = stream.read(most_bytes + 1)
    SizeLimit(most_bytes).check(len(data))
    return data


def copy(stream: IO[bytes], target: Path, limit: SizeLimit) -> None:
    """Save all that the stream gives in the target."""
    for size in _copying(stream, target):
        limit.check(size)


def _copying(stream: IO[bytes], target: Path) -> Iterator[int]:
    """Save the stream block by block, and yield the size so far."""
    with target.open("wb") as file:
        while block := stream.read(_BLOCK_BYTES):
            file.write(block)
            yield file.tell()


# One packed file.


def unpack(path: Path, packing: Packing, target: Path, limit: SizeLimit) -> None:
    """Save the file's content in the target."""
    packed_size = path.stat().st_size
    stated_size = _size_in_gzip_trailer(path) if packing is _GZIP else 0
    with path.open("rb") as packed, packing.open(packed) as stream:
        for size in _copying(stream, target):
            limit.check(size)
            projected_size = size * packed_size / packed.tell()
            if size >= packing.trial_bytes and projected_size > limit.left:
                _refuse_unless_stated(projected_size, stated_size, limit)


def _size_in_gzip_trailer(path: Path) -> int:
    """The size that gzip notes in its last four bytes. It is wrong above 4 GB, and for a cut or joined file."""
    with path.open("rb") as file:
        file.seek(-min(4, path.stat().st_size), os.SEEK_END)
        return int.from_bytes(file.read(), "little")


def _refuse_unless_stated(projected_size: float, stated_size: int, limit: SizeLimit) -> None:
    """A size that the file states beats the projection, if the two roughly agree."""
    if projected_size / 2 <= stated_size <= limit.left:
        return
    raise ModelError(
        f"the file is too large: by its start, it unpacks to about {projected_size / 1e6:,.0f} MB, and the limit is "
        f"{limit.allowed:,} bytes in all; if it is really smaller, unpack it first"
    )


# The members of a zip.


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether the zip is a spreadsheet's workbook."""
    return not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())


def data_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files in a zip, without those that operating systems and tools put beside the data."""
    files = (member for member in archive.infolist() if not member.is_dir())
    return [member for member in files if not any(map(is_hidden, PurePosixPath(member.filename).parts))]


def is_hidden(name: str) -> bool:
    """Whether a file or a folder is only for tools, as .DS_Store, __MACOSX, _SUCCESS and our model files are."""
    return name.startswith(".") or name.endswith(".toml") or bool(re.fullmatch(r"_[^.=]*", name))


def chosen_members(members: list[zipfile.ZipInfo], pattern: str | None) -> list[zipfile.ZipInfo]:
    """The members that the user's `table` names. Without it, there must be just one."""
    names = [member.filename for member in members]
    if not members:
        raise ModelError("the zip holds no files")
    if pattern is None and len(members) > 1:
        listed = ", ".join(map(brief, names[:_MEMBERS_LISTED]))
        raise ModelError(
            f'the zip holds {len(members):,} files, such as {listed}; set table to one, or to a pattern such as "*.csv"'
        )
    if pattern is None:
        return members
    chosen = [member for member in members if matches(member, pattern)]
    if not chosen:
        raise unknown("table", pattern, names)
    return chosen


def matches(member: zipfile.ZipInfo, pattern: str | None) -> bool:
    """Whether the user's `table` names this member."""
    return pattern is not None and (member.filename == pattern or fnmatch(member.filename, pattern))


def extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path, limit: SizeLimit) -> None:
    """Save one member in the target. The member's own path is never used, so it cannot lead anywhere else."""
    try:
        with archive.open(member) as stream:
            copy(stream, target, limit)
    except RuntimeError as error:  # it needs a password, or a method that Python lacks
        cause = "it is locked with a password" if "password" in str(error) else error
        raise ModelError(f"cannot read {brief(member.filename)}: {cause}; unpack it first") from None
