"""From what the user names to plain files: a path, a pattern, a folder, standard input, or a list of those.

Readers take several passes over a file. So a pipe is copied, and a packed file unpacked, into a temporary folder.
"""

from __future__ import annotations

import glob
import hashlib
import os
import re
import sys
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path, PurePath
from typing import Any, NamedTuple
from urllib.parse import unquote

from priooh import _limits
from priooh._errors import ModelError, brief, located
from priooh._tables.files import packing
from priooh._tables.files.size_limit import SizeLimit

STANDARD_INPUT = "-"

_DEEPEST_PACKING = 3  # such as a gzip in a zip
_BYTES_SEARCHED_FOR_ROWS = 100_000
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class DataFile(NamedTuple):
    """One file of a table."""

    name: str  # by which the user knows it
    path: Path
    table: str | None  # the user's choice among the tables in it
    partition: dict[str, str]  # the values that its folders give all its rows, as kind=web/ does


class DataFiles(NamedTuple):
    """The plain files that make up one table."""

    name: str
    files: list[DataFile]


def names_files(source: object) -> bool:
    """Whether the source is something that `gathered` takes."""
    if isinstance(source, DataFiles):
        return True
    names = source if isinstance(source, list | tuple) else [source]
    return bool(names) and all(isinstance(name, str | os.PathLike) for name in names)


@contextmanager
def gathered(source: object, table: str | None) -> Iterator[DataFiles]:
    """The plain files that the source stands for. They last until the block ends."""
    if isinstance(source, DataFiles):
        yield source
        return
    given: Any = source if isinstance(source, list | tuple) else [source]
    names = [os.fspath(name) for name in given]
    title = _title(names)
    with ExitStack() as cleanup:
        with located(title):
            found = [file for name in names for file in _files_named(name, table)]
            files = _Unpacker(cleanup, title).plain_files(found)
            _refuse_copies(files)
        yield DataFiles(title, files)


def _title(names: list[str]) -> str:
    first = "standard input" if _is_standard_input(names[0]) else names[0]
    return first if len(names) == 1 else f"{first} and {len(names) - 1:,} more"


def naming(file: DataFile, title: str) -> AbstractContextManager[None]:
    """A context that puts the file's name into any error, unless the error will have it as its `title` anyway."""
    return nullcontext() if file.name == title else located(file.name)


# Finding the files.


def is_pattern(name: str) -> bool:
    """Whether the name has a wildcard, and is not just a file's own odd name."""
    return bool(re.search(r"[*?\[]", name)) and not os.path.exists(name)


def _is_standard_input(name: str) -> bool:
    return name == STANDARD_INPUT and not os.path.exists(name)


def _files_named(name: str, table: str | None) -> list[DataFile]:
    if _is_standard_input(name):
        return [DataFile("standard input", Path(name), table, {})]
    if is_pattern(name):
        matches = [Path(match) for match in glob.glob(name, recursive=True)]
        if not packing.is_hidden(Path(name).name):
            matches = [match for match in matches if not packing.is_hidden(match.name)]
    elif os.path.isdir(name):
        matches = [Path(name)]
    else:
        return [DataFile(name, Path(name), table, {})]

    paths = {path for match in matches for path in _files_in(match)}
    if not paths:
        raise ModelError(f"no such file matches {brief(name)}" if is_pattern(name) else "the folder holds no files")
    return [DataFile(str(path), path, table, _partition(path)) for path in sorted(paths, key=_in_natural_order)]


def _files_in(path: Path) -> list[Path]:
    """The file itself, or the files of a folder at any depth."""
    if not path.is_dir():
        return [path]
    if (path / "_delta_log").is_dir():
        raise ModelError("the folder of a Delta table also holds deleted rows; export the table as plain Parquet")
    inner_paths = (inner for inner in path.rglob("*") if inner.is_file())
    return [inner for inner in inner_paths if not any(map(packing.is_hidden, inner.relative_to(path).parts))]


def _in_natural_order(path: Path) -> str:
    """A key by which part-2 comes before part-10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), str(path))


def _partition(path: PurePath) -> dict[str, str]:
    """The columns in the names of a file's folders. Hive, Spark and PyArrow write them as in a URL."""
    pairs = (folder.split("=", 1) for folder in path.parent.parts if "=" in folder)
    return {unquote(name): "" if value == _NULL_PARTITION else unquote(value) for name, value in pairs}


def _refuse_copies(files: list[DataFile]) -> None:
    """A pattern easily matches a log and its packed copy too, which would double the load."""
    counts_by_size = Counter(file.path.stat().st_size for file in files)
    seen: dict[object, DataFile] = {}
    for file in files:
        if counts_by_size[file.path.stat().st_size] == 1 or not _may_hold_rows(file.path):
            continue
        with file.path.open("rb") as stream:
            content = hashlib.file_digest(stream, "sha256").digest(), frozenset(file.partition.items())
        if content in seen:
            raise ModelError(f"{seen[content].name} and {file.name} hold the same rows; leave one out")
        seen[content] = file


def _may_hold_rows(path: Path) -> bool:
    """Whether a file is more than a header. Files without rows may well be equal."""
    with path.open("rb") as file:
        head = file.read(_BYTES_SEARCHED_FOR_ROWS)
    if head.startswith(packing.PARQUET_SIGNATURE):
        return len(head) == _BYTES_SEARCHED_FOR_ROWS  # the schema alone is shorter
    _, _, later_lines = head.partition(b"\n")
    return bool(re.search(rb"[0-9]", later_lines))


# Making them plain.


class _Unpacker:
    """Makes plain files of pipes and packed files, and holds them all to one size limit."""

    def __init__(self, cleanup: ExitStack, title: str) -> None:
        self._cleanup = cleanup
        self._title = title
        self._limit = SizeLimit(_limits.DATA_FILE_BYTES)
        self._folder: Path | None = None  # it is made only if it is needed
        self._copies = 0

    def plain_files(self, files: list[DataFile]) -> list[DataFile]:
        """The files with their content unpacked. A zip may give several."""
        plain_files = []
        for file in files:
            with naming(file, self._title), packing.reading_file():
                plain_files += self._unpacked(self._rereadable(file), _DEEPEST_PACKING)
        return plain_files

    def _new_path(self) -> Path:
        if self._folder is None:
            self._folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
        self._copies += 1
        return self._folder / str(self._copies)

    def _rereadable(self, file: DataFile) -> DataFile:
        if os.path.isfile(file.path):
            return file
        copy = self._new_path()
        if not _is_standard_input(str(file.path)):
            with file.path.open("rb") as pipe:
                packing.copy(pipe, copy, self._limit)
        elif sys.stdin is None or sys.stdin.isatty():
            raise ModelError("no data are piped in")
        else:
            packing.copy(sys.stdin.buffer, copy, self._limit)
        return file._replace(path=copy)

    def _unpacked(self, file: DataFile, levels_left: int) -> list[DataFile]:
        size = file.path.stat().st_size
        self._limit.check(size)
        with file.path.open("rb") as stream:
            head = stream.read(packing.SIGNATURE_BYTES)
        its_packing = packing.packing_of(head)
        if its_packing is None and not head.startswith(packing.ZIP_SIGNATURE):
            self._limit.use(size)
            return [file]
        if levels_left == 0:
            raise ModelError("the file is packed too many times over; unpack it first")
        if its_packing is None:
            return self._contents_of_zip(file, levels_left)
        content = file._replace(path=self._new_path())
        packing.unpack(file.path, its_packing, content.path, self._limit)
        return self._unpacked(content, levels_left - 1)

    def _contents_of_zip(self, file: DataFile, levels_left: int) -> list[DataFile]:
        with zipfile.ZipFile(file.path) as archive:
            if packing.is_workbook(archive):
                self._limit.use(sum(member.file_size for member in archive.infolist()))
                return [file]

            members = packing.data_members(archive)
            # With one member there is nothing to choose, so the user's table is one within that member.
            is_inner_table = len(members) == 1 and not packing.matches(members[0], file.table)
            members = packing.chosen_members(members, None if is_inner_table else file.table)
            self._limit.check(sum(member.file_size for member in members))

            contents = []
            for member in members:
                content = DataFile(
                    name=file.name if len(members) == 1 else f"{member.filename} in {file.name}",
                    path=self._new_path(),
                    table=file.table if is_inner_table else None,
                    partition=file.partition | _partition(PurePath(member.filename)),
                )
                packing.extract(archive, member, content.path, self._limit)
                contents += self._unpacked(content, levels_left - 1)
            return contents
