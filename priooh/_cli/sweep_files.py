"""Writing the rows of a sweep as CSV, Parquet or NumPy's .npz.

A grid may be too large for memory, so its rows are computed and written in chunks. A chunk is a list of columns.
"""

from __future__ import annotations

import csv
import sys
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TextIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from priooh._advice.sweep import Sweep
from priooh._errors import ModelError, brief
from priooh._extras import import_pyarrow
from priooh._output.text import plain

WriteRows: TypeAlias = Callable[[Sweep, Executor | None, TextIO], None]


def writer_for(path: str | None) -> WriteRows:
    """The function that writes the format of this file. Without a file, it writes CSV."""
    if not path:
        return _write_csv
    writers = {".csv": _write_csv, ".parquet": _write_parquet, ".npz": _write_npz}
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise ModelError(f"--output: the file must end in .csv, .parquet or .npz, got {brief(path)}")
    return writers[suffix]


@contextmanager
def opened_output(path: str | None) -> Iterator[TextIO]:
    """Standard output, or a file that replaces the one at `path` only when it is whole."""
    if path is None:
        yield sys.stdout
        return
    partial_path = Path(f"{path}.partial")
    try:
        with partial_path.open("w", encoding="utf-8", newline="") as file:
            yield file
        partial_path.replace(path)
    finally:
        partial_path.unlink(missing_ok=True)


def _shows_progress(file: TextIO) -> bool | None:
    """False if the rows go to a terminal, where a bar would get between them. None leaves the choice to the bar."""
    return False if file.isatty() else None


def _write_csv(rows: Sweep, executor: Executor | None, file: TextIO) -> None:
    # Where spreadsheets split at semicolons, one inside a name must be quoted too.
    has_semicolon = any(";" in heading for heading in rows.headings)
    quoting: Any = csv.QUOTE_ALL if has_semicolon else csv.QUOTE_MINIMAL
    csv.writer(file, lineterminator="\n", quoting=quoting).writerow(map(plain, rows.headings))
    # Each chunk becomes text where it is computed, so that the workers share that work too.
    file.writelines(rows.chunks(executor, _shows_progress(file), _csv_lines))


def _csv_lines(columns: list[NDArray[np.float64]]) -> str:
    text_columns = [map(repr, column.tolist()) for column in columns]
    text_rows = zip(*text_columns, strict=True)
    return "\n".join(map(",".join, text_rows)) + "\n"


def _write_parquet(rows: Sweep, executor: Executor | None, file: TextIO) -> None:
    arrow = import_pyarrow("lib")
    parquet = import_pyarrow("parquet")
    schema = arrow.schema([(heading, arrow.float64()) for heading in rows.headings])
    with parquet.ParquetWriter(file.buffer, schema, use_dictionary=False) as writer:
        for columns in rows.chunks(executor, _shows_progress(file)):
            writer.write_table(arrow.table(columns, schema=schema))


def _write_npz(rows: Sweep, executor: Executor | None, file: TextIO) -> None:
    """An .npz file is a zip archive of .npy files. It takes one whole column at a time, so each first goes to disk."""
    with TemporaryDirectory(dir=Path(file.name).parent) as folder, zipfile.ZipFile(file.buffer, "w") as archive:
        scratch_files = [Path(folder, str(index)) for index in range(len(rows.headings))]
        for path in scratch_files:
            _start_npy(path, rows.size)
        for columns in rows.chunks(executor, _shows_progress(file)):
            for path, column in zip(scratch_files, columns, strict=True):
                _append_to_npy(path, column)
        for heading, path in zip(rows.headings, scratch_files, strict=True):
            archive.write(path, f"{heading}.npy")
            path.unlink()


def _start_npy(path: Path, length: int) -> None:
    header = {"descr": np.dtype(float).str, "fortran_order": False, "shape": (length,)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)


def _append_to_npy(path: Path, values: NDArray[np.float64]) -> None:
    with path.open("ab") as file:
        values.tofile(file)
