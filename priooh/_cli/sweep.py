"""priooh sweep."""

from __future__ import annotations

import csv
import sys
import zipfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from priooh import _limits
from priooh._advice.sweep import Sweep, read_axes
from priooh._cli.common import chosen_classes, figure, model_of, once, quantiles_of, workers
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, brief, located
from priooh._formulas.formula import read_values
from priooh._model import Model, analysis_of
from priooh._output.text import plain
from priooh._symbolic.parse import to_expr
from priooh._tables.records import pyarrow


def _number(text: str) -> float:
    if not (value := to_expr(text)).is_number:
        raise ModelError(f"expected a number, got {brief(text)}")
    return float(value)


def _axis(text: str) -> Array:
    if ":" not in text:
        return np.array([_number(part) for part in text.split(",")])
    parts = text.removesuffix(":log").split(":")
    if len(parts) != 3 or not 1 <= (count := _number(parts[2])) <= _limits.SWEEP_POINTS or count % 1:
        raise ModelError(
            f"expected START:STOP:COUNT, with a whole COUNT from 1 to {_limits.SWEEP_POINTS:,}, got {brief(text)}"
        )
    start, stop = map(_number, parts[:2])
    if not text.endswith(":log"):
        values = np.linspace(start, stop, int(count))
    elif min(start, stop) > 0:
        values = np.geomspace(start, stop, int(count))
    else:
        raise ModelError("a log axis must start and stop above 0")
    return (
        np.array([float(f"{value:.15g}") for value in values]) if count < 1e5 else values
    )  # 0.3, not 0.30000000000000004


def run(options: Namespace) -> None:
    """Write the grid's rows, or draw its means."""
    model, given = model_of(options), {}
    for name, text in once("--vary", options.vary).items():
        with located(f"--vary {name}"):
            read_values([(name, 0)], analysis_of(model).queue.parameters)
            given[name] = _axis(text)
    try:
        axes = read_axes(model, given)
    except ModelError as error:
        advice = str(error).replace("give it an axis, or set it", "give it with --vary or --set")
        raise ModelError(advice.replace("give it an axis", "add --vary lam=0:1:11")) from None
    numbers, quantiles = chosen_classes(model, options), quantiles_of(options, [])
    if options.plot:
        if quantiles or options.output:
            raise ModelError("--plot draws means; leave it out to get percentiles, or a file of rows")
        _plot(model, axes, numbers, options.plot, options.of)
        return
    suffix = Path(options.output or "-.csv").suffix.lower()
    if suffix not in _WRITERS:
        raise ModelError(f"--output: the file must end in .csv, .parquet or .npz, got {brief(options.output)}")
    rows = Sweep(model, axes, numbers, options.moments, list(quantiles.values()), options.of)
    rows.check()
    with workers(options) as executor, _target(options.output) as file:
        # A bar would get between the rows on a terminal.
        _WRITERS[suffix](rows, partial(rows.chunks, executor, False if file.isatty() else None), file)


@contextmanager
def _target(path: str | None) -> Iterator[Any]:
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


def _as_text(columns: list[Array]) -> str:
    return "\n".join(map(",".join, zip(*(map(repr, column.tolist()) for column in columns), strict=True))) + "\n"


def _write_csv(rows: Sweep, chunks: Any, file: Any) -> None:
    # Where spreadsheets split at semicolons, one inside a name must be quoted too.
    quoting: Any = csv.QUOTE_ALL if any(";" in heading for heading in rows.headings) else csv.QUOTE_MINIMAL
    csv.writer(file, lineterminator="\n", quoting=quoting).writerow(map(plain, rows.headings))
    file.writelines(chunks(_as_text))


def _write_parquet(rows: Sweep, chunks: Any, file: Any) -> None:
    arrow, parquet = pyarrow("lib"), pyarrow("parquet")
    schema = arrow.schema([(heading, arrow.float64()) for heading in rows.headings])
    with parquet.ParquetWriter(file.buffer, schema, use_dictionary=False) as writer:
        for columns in chunks():
            writer.write_table(arrow.table(columns, schema=schema))


def _write_npz(rows: Sweep, chunks: Any, file: Any) -> None:
    """The archive takes a column at a time, so each first goes to a scratch file beside it."""
    header = {"descr": np.dtype(float).str, "fortran_order": False, "shape": (rows.size,)}
    with TemporaryDirectory(dir=Path(file.name).parent) as folder, zipfile.ZipFile(file.buffer, "w") as archive:
        paths = [Path(folder, str(place)) for place in range(len(rows.headings))]
        for path in paths:
            with path.open("wb") as scratch:
                np.lib.format.write_array_header_1_0(scratch, header)
        for columns in chunks():
            for path, column in zip(paths, columns, strict=True):
                with path.open("ab") as scratch:
                    column.tofile(scratch)
        for heading, path in zip(rows.headings, paths, strict=True):
            archive.write(path, f"{heading}.npy")
            path.unlink()


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".npz": _write_npz}


def _plot(model: Model, axes: dict[str, Array], numbers: list[int], file: str, of: str) -> None:
    from priooh import plots

    (name, values), *others = axes.items()
    if len(others) > 1 or (others and len(others[0][1]) > 6):
        raise ModelError(
            "a plot takes one --vary, and at most one more with up to 6 values, each of which gets a panel"
        )
    panels = [{others[0][0]: value} for value in others[0][1].tolist()] if others else [{}]
    with figure(file, [3] * len(panels)) as drawn:
        for ax, setting in zip(drawn, panels, strict=True):
            plots.moment(model.subs(setting), name, values, classes=numbers, of=of, ax=ax)
            ax.set_title(", ".join(f"{key} = {value:g}" for key, value in setting.items()))
            if len(values) > 2 and values.min() > 0 and np.allclose(values[1:] / values[:-1], values[1] / values[0]):
                ax.set_xscale("log")
