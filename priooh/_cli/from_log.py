"""`priooh from-log`: write a model file for a log of jobs, or list the log's columns if the user must still choose."""

from __future__ import annotations

import json
import os
import sys
import textwrap
from argparse import Namespace
from pathlib import Path
from typing import Any

from priooh._cli.formatting import format_table
from priooh._errors import ModelError
from priooh._output.text import plain
from priooh._reports.log_import import SETTINGS, ImportedClass, ImportedLog, LogPreview, import_log
from priooh._reports.piped_log import PIPE_IN_A_MODEL_FILE, is_pipe, kept_beside

_COMMENT_WIDTH = 110  # characters
_LONGEST_CELL_SHOWN = 28  # characters
_HOW_TO_NAME_COLUMNS = """Say which is which:
  --time COLUMN    when each job arrived
  --size COLUMN    how long the server works on it; or arithmetic, such as "0.002 * tokens" or "end - start"
  --by COLUMN      optional: make a class for each of its values
A column may be given by its position from 1. In arithmetic, write that as $2."""


def run(options: Namespace) -> None:
    """Write a model file for the log, or say what is still needed."""
    if options.output and not options.more_files and is_pipe(options.file):
        with kept_beside(options.output, options.file) as kept_log:
            _write_model([kept_log], options)
        print(f"The piped log is kept in {kept_log}.", file=sys.stderr)
    else:
        _write_model([options.file, *options.more_files], options)


def _write_model(files: list[str], options: Namespace) -> None:
    log = import_log(files, _given_settings(options), options.by, options.servers)
    if isinstance(log, LogPreview):
        print(f"{_format_preview(log)}\n\n{_HOW_TO_NAME_COLUMNS}\n", file=sys.stderr)
        flags = " and ".join(f"--{key}" for key in log.missing)
        raise ModelError(f"no model was written: give {flags}")

    text = _model_file(log, [_path_from_model_file(file, options.output) for file in files])
    if options.output:
        # The mode "x" refuses a file that exists, which may be a model that the user has edited.
        with open(options.output, "x", encoding="utf-8") as file:
            file.write(text)
    else:
        print(text, end="")


def _given_settings(options: Namespace) -> dict[str, Any]:
    settings = {key: getattr(options, key) for key in SETTINGS}
    # These are tests of identity, because a number 0 equals False.
    return {key: value for key, value in settings.items() if value is not None and value is not False}


def _format_preview(preview: LogPreview) -> str:
    rows = [["column", "first values"]]
    for column in preview.columns:
        cells = [plain(cell[:_LONGEST_CELL_SHOWN]) for cell in column.first_cells]
        rows.append([column.name, ", ".join(cells)])
    if preview.more_columns:
        rows.append([f"and {preview.more_columns:,} more", ""])
    return f"The log has {preview.rows:,} rows:\n\n{format_table(rows, text_columns=2)}"


def _path_from_model_file(log_path: str, model_path: str | None) -> str:
    """The log's path as the model file must hold it: a relative path there starts at the model file's own folder."""
    if is_pipe(log_path):
        return PIPE_IN_A_MODEL_FILE
    if model_path and not os.path.isabs(log_path):
        model_folder = Path(model_path).resolve().parent
        log_path = os.path.relpath(Path(log_path).resolve(), model_folder)
    return Path(log_path).as_posix()


def _model_file(log: ImportedLog, paths: list[str]) -> str:
    lines = [f"# {plain(log.summary.sentence())}"]
    if log.known is not None:
        lines.append(f"# It is {log.known.source_name}.")
        lines += [
            f"# Rows that the where below leaves out because {rows.reason}: {rows.row_count:,}"
            for rows in log.known.left_out
        ]
    if log.assumed_unit is not None:
        lines += textwrap.wrap(log.assumed_unit, _COMMENT_WIDTH, initial_indent="# ", subsequent_indent="# ")
    if PIPE_IN_A_MODEL_FILE in paths:
        lines.append("# The log was piped in. Pipe it into each command again, or save it and name the file below.")
    if log.servers > 1:
        lines += ["", f"servers = {log.servers}  # a job takes one server; wider jobs are outside the model"]
    lines += ["", "[log]", f"file = {_toml(paths[0] if len(paths) == 1 else paths)}"]
    lines += [f"{key} = {_toml(value)}" for key, value in log.settings.items()]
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


def _toml(value: str | float | bool | list[str]) -> str:
    """A value in TOML. JSON writes these alike, except that it leaves the character DEL unescaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
