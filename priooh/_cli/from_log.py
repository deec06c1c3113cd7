"""priooh from-log."""

from __future__ import annotations

import json
import os
import re
import sys
import warnings
from argparse import Namespace
from collections import Counter
from itertools import compress, islice
from pathlib import Path
from typing import Any

from priooh._cli.common import describe_log, table
from priooh._errors import FitWarning, ModelError, brief
from priooh._files.from_log import LogClass, from_log
from priooh._model import Model, logged_model
from priooh._output.text import plain
from priooh._tables.decoding import rereadable
from priooh._tables.expression import Expression
from priooh._tables.opening import using
from priooh._tables.selection import Selection, condition_of
from priooh._tables.table import Style, Table

_KEYS = ("time", "size", "time_scale", "where", "skip_empty", "decimal", "date_order", "bursts")
_MOST = 50  # classes, or columns listed
_ADVICE = """Say which is which:
  --time COLUMN    when each job arrived
  --size COLUMN    how long the server works on it; or arithmetic, such as "0.002 * tokens" or "end - start"
  --by COLUMN      optional: make a class for each of its values"""


def run(options: Namespace) -> None:
    """Write a model file for a log, or say what is still needed."""
    keys = {key: value for key in _KEYS if (value := getattr(options, key)) not in (None, False)}
    style, texts = Style(options.decimal, options.date_order), [*keys.values(), options.by]
    if missing := [f"--{key}" for key in ("time", "size") if key not in keys]:
        print(f"{using(options.file, style, texts, _columns)}\n\n{_ADVICE}\n", file=sys.stderr)
        raise ModelError(f"no model was written: give {' and '.join(missing)}")
    with rereadable(options.file) as source:
        classes = using(source, style, texts, lambda log: _classes(log, options)) if options.by else None
        model = from_log(source, classes, **keys)
    if doubt := logged_model(model).log.doubt_of_scale():
        warnings.warn(doubt, FitWarning, stacklevel=1)
    path = options.file
    if options.output and not os.path.isabs(path):
        path = os.path.relpath(Path(path).resolve(), Path(options.output).resolve().parent)
    text = _model_file(model, {"file": Path(path).as_posix(), **keys}, {c.name: c.where for c in classes or ()})
    if options.output:
        with open(options.output, "x", encoding="utf-8") as file:  # never over a model that was edited
            file.write(text)
    else:
        print(text, end="")


def _columns(log: Table) -> str:
    names = log.header()[:_MOST]
    columns = log.read(dict.fromkeys(range(1, len(names) + 1), True))
    rows = [
        [name or f"(column {place})", ", ".join(cell[:28] for cell in islice(columns[place].cells(), 3))]
        for place, name in enumerate(names, 1)
    ]
    return f"The log has {len(columns[1]):,} rows:\n\n{table([['column', 'first values'], *rows], text_columns=2)}"


def _classes(log: Table, options: Namespace) -> list[LogClass]:
    """One for each value of a column, in the rows that count."""
    column, condition = Expression(options.by, is_column=True), condition_of(options.where)
    column.wanted[options.by] = True
    rows = Selection(log, [column, condition], options.skip_empty)
    rows.restrict(condition)
    values = Counter(compress(rows.columns[options.by].cells(), rows.kept.tolist()))
    if len(values) > _MOST:
        raise ModelError(
            f"--by: {brief(options.by)} has {len(values):,} values, and more than {_MOST} classes are of no use; "
            "leave it out, and write classes with a where such as 'tokens < 2000'"
        )
    name = (
        options.by if re.fullmatch(r"(?i)(?!(and|or|not|in|true|false)$)[^\W\d]\w*", options.by) else f"`{options.by}`"
    )
    return [LogClass(value[:200] or "(empty)", f"{name} == {_quoted(value)}") for value in values]


def _quoted(value: str) -> str:
    """As text in a condition, where a quote is written twice."""
    return "'" + value.replace("'", "''") + "'"


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _model_file(model: Model, keys: dict[str, Any], conditions: dict[str, str | None]) -> str:
    lines = [f"# {plain(describe_log(model))}", "", "[log]", *(f"{key} = {_toml(v)}" for key, v in keys.items()), ""]
    lines.append("# The best class comes first. These are in order of mean size, which is best without overhead.")
    for job_class in sorted(model.classes, key=lambda c: float(c.size.mean())):
        facts = f"{logged_model(model).log.jobs[job_class.name]:,} rows, mean size {float(job_class.size.mean()):.3g}"
        lines += ["[[class]]", f"name = {_toml(job_class.name)}  # {facts}"]
        lines += [f"where = {_toml(conditions[job_class.name])}"] if conditions else []
        lines += ["pause = 0   # the time to put a preempted job aside", "resume = 0  # and to take it up again", ""]
    return "\n".join(lines)
