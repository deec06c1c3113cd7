"""What the commands share: reading the options, and printing tables and JSON."""

from __future__ import annotations

import json
import math
import multiprocessing
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from priooh._errors import ModelError, brief, located
from priooh._files.model_file import load
from priooh._model import Model, analysis_of, logged_model, warn_of_misfit
from priooh._output.text import measure_name, plain, width
from priooh._tables.selection import reasons


def once(flag: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise ModelError(f"{flag}: {brief(name)} is given {count} times")
    return dict(pairs)


def model_of(options: Namespace, warn: bool = True) -> Model:
    """The model file with the settings put in. Unless the caller will, it warns if the formulas miss its log."""
    model, values = load(options.model), once("--set", options.set)
    with located("--set"):
        model = model.subs(values) if values else model
    if warn:
        warn_of_misfit(model, options.of)
    return model


def describe_log(model: Model) -> str:
    """How many rows the log gave, and how many were left out and why."""
    log = logged_model(model).log
    used = sum(log.jobs.values())
    rest = reasons(log.left_out) or "none left out"
    return f"The log has {used + sum(log.left_out.values()):,} rows: {used:,} jobs in a time of {log.span:.6g}; {rest}."


@contextmanager
def figure(file: str, heights: list[float]) -> Iterator[list[Any]]:
    """Axes above one another, which are saved in the file of `--plot`."""
    from priooh import plots

    if Path(file).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ModelError(f"--plot: the file must end in .png, .pdf or .svg, got {brief(Path(file).name)}")
    drawing = plots._matplotlib("figure").Figure(figsize=(6.4, 1 + sum(heights)), layout="constrained")
    yield list(drawing.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])
    drawing.savefig(file, dpi=150)


def class_number(model: Model, text: str) -> int:
    """A name, or else a number."""
    named = text in analysis_of(model).names or not (text.isascii() and text.isdigit() and len(text) < 9)
    return analysis_of(model).number(text if named else int(text))


def chosen_classes(model: Model, options: Namespace) -> list[int]:
    given = options.classes or analysis_of(model).names
    return list(dict.fromkeys(class_number(model, text) for text in given))


def quantiles_of(options: Namespace, default: list[float]) -> dict[str, float]:
    chances = default if options.quantiles is None else [p for group in options.quantiles for p in group]
    return {measure_name(p): p for p in chances}


def number(value: float | None, error: float = 0.0) -> str:
    """With up to six digits, and no more than its `error` supports."""
    if value is None or math.isnan(value):
        return "unknown"
    if not (error and value and math.isfinite(value)):
        return f"{value:.6g}"
    supported = math.floor(math.log10(abs(value))) - math.ceil(math.log10(min(error, abs(value)))) + 1
    digits = min(max(supported, 1), 6)
    written = f"{value:#.{digits}g}"
    return f"{float(written):.6g}" if "e+" in written else written.replace(".e", "e").rstrip(".")


@contextmanager
def workers(options: Namespace) -> Iterator[Executor | None]:
    """The processes that `--workers` asks for."""
    if not 1 <= options.workers <= 1024:
        raise ModelError(f"--workers must be from 1 to 1024, got {options.workers}")
    if options.workers == 1:
        yield None
        return
    with ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn")) as executor:
        yield executor


def table(rows: list[list[str]], text_columns: int = 1) -> str:
    """Text columns come first and align left; the rest align right."""
    rows = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]

    def padded(i: int, cell: str) -> str:
        space = " " * (widths[i] - width(cell))
        return cell + space if i < text_columns else space + cell

    return "\n".join("  ".join(padded(i, cell) for i, cell in enumerate(row)).rstrip() for row in rows)


def mapped(data: Any, change: Callable[[Any], Any]) -> Any:
    """Nested dicts and lists, with `change` applied to everything else."""
    if isinstance(data, dict):
        return {key: mapped(item, change) for key, item in data.items()}
    return [mapped(item, change) for item in data] if isinstance(data, list | tuple) else change(data)


def print_json(data: Any) -> None:
    """JSON has no infinity, so it is "inf"; an unknown value is null."""

    def finite(value: Any) -> Any:
        return (
            (None if math.isnan(value) else str(value))
            if isinstance(value, float) and not math.isfinite(value)
            else value
        )

    print(json.dumps(mapped(data, finite), indent=2, allow_nan=False))
