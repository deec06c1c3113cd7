"""`priooh from-log`: write a model file for a log of jobs, or list the log's columns if the user must still choose."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from priooh._cli.formatting import format_table
from priooh._errors import ModelError
from priooh._output.text import plain
from priooh._reports.log_import import ImportedClass, ImportedLog, LogPreview, import_log, preview_log
from priooh._tables.table import STYLE_KEYS

# These options become the keys of the same names in the model file's [log] table.
_SETTINGS = ("time", "size", "time_scale", "where", "skip_empty", *STYLE_KEYS, "bursts")
_REQUIRED_SETTINGS = ("time", "size")

_LONGEST_CELL_SHOWN = 28  # characters
_HOW_TO_NAME_COLUMNS = """Say which is which:
  --time COLUMN    when each job arrived
  --size COLUMN    how long the server works on it; or arithmetic, such as "0.002 * tokens" or "end - start"
  --by COLUMN      optional: make a class for each of its values"""


def run(options: Namespace) -> None:
    """Write a model file for the log, or say what is still needed."""
    settings = _given_settings(options)
    missing = [f"--{key}" for key in _REQUIRED_SETTINGS if key not in settings]
    if missing:
        preview = preview_log(options.file, settings, options.by)
        print(f"{_format_preview(preview)}\n\n{_HOW_TO_NAME_COLUMNS}\n", file=sys.stderr)
        raise ModelError(f"no model was written: give {' and '.join(missing)}")

    log = import_log(options.file, settings, options.by)
    log_path = _path_from_model_file(options.file, options.output)
    text = _model_file(log, {"file": log_path, **settings})
    if options.output:
        # The mode "x" refuses a file that exists, which may be a model that the user has edited.
        with open(options.output, "x", encoding="utf-8") as file:
            file.write(text)
    else:
        print(text, end="")


def _given_settings(options: Namespace) -> dict[str, Any]:
    settings = {key: getattr(options, key) for key in _SETTINGS}
    # These are tests of identity, because a number 0 equals False.
    return {key: value for key, value in settings.items() if value is not None and value is not False}


def _format_preview(preview: LogPreview) -> str:
    rows = [["column", "first values"]]
    for position, column in enumerate(preview.columns, 1):
        name = column.name if column.name else f"(column {position})"
        cells = [cell[:_LONGEST_CELL_SHOWN] for cell in column.first_cells]
        rows.append([name, ", ".join(cells)])
    return f"The log has {preview.rows:,} rows:\n\n{format_table(rows, text_columns=2)}"


def _path_from_model_file(log_path: str, model_path: str | None) -> str:
    """The log's path as the model file must hold it: a relative path there starts at the model file's own folder."""
    if model_path and not os.path.isabs(log_path):
        model_folder = Path(model_path).resolve().parent
        log_path = os.path.relpath(Path(log_path).resolve(), model_folder)
    return Path(log_path).as_posix()


def _model_file(log: ImportedLog, log_table: dict[str, Any]) -> str:
    lines = [f"# {plain(log.summary.sentence())}", "", "[log]"]
    lines += [f"{key} = {_toml(value)}" for key, value in log_table.items()]
    lines.append("")
    lines.append("# The highest priority comes first. These are in order of mean size, which is best without overhead.")
    for job_class in log.classes:
        lines += _class_table(job_class)
    return "\n".join(lines)


def _class_table(job_class: ImportedClass) -> list[str]:
    facts = f"{job_class.rows:,} rows, mean size {job_class.mean_size:.3g}"
    lines = ["[[class]]", f"name = {_toml(job_class.name)}  # {facts}"]
    if job_class.where is not None:
        lines.append(f"where = {_toml(job_class.where)}")
    lines.append("pause = 0   # the time to put a preempted job aside")
    lines.append("resume = 0  # and to take it up again")
    lines.append("")
    return lines


def _toml(value: str | float | bool) -> str:
    """A value in TOML. JSON writes these alike, except that it leaves the character DEL unescaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
