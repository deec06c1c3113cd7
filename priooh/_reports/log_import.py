"""A first look at a log of jobs: the columns that it has, and the classes to make of it.

`settings` holds the keys of a model file's [log] table that the user gave, which are also the keywords of `from_log`.
"""

from __future__ import annotations

import re
import warnings
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import compress, islice
from typing import Any

from priooh._errors import FitWarning, ModelError, brief
from priooh._files.from_log import LogClass, from_log
from priooh._model import logged_model
from priooh._reports.logs import LogSummary, summarize_log
from priooh._tables.expressions.expression import Expression
from priooh._tables.files.gathering import gathered
from priooh._tables.opening import open_table
from priooh._tables.selection import Selection, condition_of
from priooh._tables.table import Style, Table

_MOST_COLUMNS_PREVIEWED = 50
_CELLS_PREVIEWED = 3
_MOST_CLASSES = 50
_LONGEST_CLASS_NAME = 200  # characters

# A column can be named without backticks in a condition if its name is an identifier, and not a keyword.
_BARE_COLUMN_NAME = re.compile(r"(?!(and|or|not|in|true|false)$)[^\W\d]\w*", re.IGNORECASE)


@dataclass(frozen=True)
class ColumnPreview:
    """The start of one column."""

    name: str  # empty if the column has none
    first_cells: list[str]


@dataclass(frozen=True)
class LogPreview:
    """Enough of a log for a user to tell which column is which."""

    rows: int
    columns: list[ColumnPreview]


@dataclass(frozen=True)
class ImportedClass:
    """One class of a log's jobs."""

    name: str
    where: str | None  # the condition that selects its rows; None if it takes them all
    rows: int
    mean_size: float


@dataclass(frozen=True)
class ImportedLog:
    """What a model file needs to know of a log."""

    summary: LogSummary
    classes: list[ImportedClass]  # the least mean size first


def preview_log(file: str | list[str], settings: dict[str, Any], class_column: str | None) -> LogPreview:
    """The first cells of the log's columns."""
    with _open(file, settings, class_column) as table:
        return _preview(table)


def import_log(file: str | list[str], settings: dict[str, Any], class_column: str | None) -> ImportedLog:
    """Read the log, with a class for each value of `class_column`, or with one class if that is None."""
    with gathered(file, settings.get("table")) as source:
        log_classes = None
        if class_column:
            with _open(source, settings, class_column) as table:
                log_classes = _class_for_each_value(table, class_column, settings)
        model = from_log(source, log_classes, **settings)

    log = logged_model(model).log
    doubt = log.doubt_of_scale()
    if doubt:
        warnings.warn(doubt, FitWarning, stacklevel=1)

    conditions = {log_class.name: log_class.where for log_class in log_classes or []}
    classes = []
    for job_class in model.classes:
        name = job_class.name
        classes.append(ImportedClass(name, conditions.get(name), log.jobs[name], float(job_class.size.mean())))
    classes.sort(key=lambda imported: imported.mean_size)
    return ImportedLog(summarize_log(log), classes)


def _open(source: object, settings: dict[str, Any], class_column: str | None) -> AbstractContextManager[Table]:
    return open_table(source, Style.among(settings), hints=[*settings.values(), class_column])


def _preview(table: Table) -> LogPreview:
    names = table.header()[:_MOST_COLUMNS_PREVIEWED]
    positions = range(1, len(names) + 1)
    needs_text = True
    columns = table.read_within_limit(dict.fromkeys(positions, needs_text))
    previews = []
    for position, name in zip(positions, names, strict=True):
        first_cells = islice(columns[position].cells(), _CELLS_PREVIEWED)
        previews.append(ColumnPreview(name, list(first_cells)))
    return LogPreview(rows=len(columns[1]), columns=previews)


def _class_for_each_value(table: Table, column: str, settings: dict[str, Any]) -> list[LogClass]:
    values = _distinct_values(table, column, settings)
    if len(values) > _MOST_CLASSES:
        raise ModelError(
            f"--by: {brief(column)} has {len(values):,} values, and more than {_MOST_CLASSES} classes are of no use; "
            "leave it out, and write classes with a where such as 'tokens < 2000'"
        )
    return [LogClass(_class_name(value), _equals(column, value)) for value in values]


def _distinct_values(table: Table, column: str, settings: dict[str, Any]) -> list[str]:
    """The values of a column in the rows that meet the log's `where`, in the order in which they first appear."""
    expression = Expression(table, column, is_column=True)
    condition = condition_of(table, settings.get("where"))
    expression.wanted[column] = True  # The cells are needed as they were written, even if they are numbers.
    selection = Selection(table, [expression, condition], settings.get("skip_empty", False))
    selection.restrict(condition)
    kept_cells = compress(selection.columns[column].cells(), selection.kept.tolist())
    return list(dict.fromkeys(kept_cells))


def _class_name(value: str) -> str:
    return value[:_LONGEST_CLASS_NAME] or "(empty)"


def _equals(column: str, value: str) -> str:
    """The condition that a column holds this text. A quote inside the text is written twice."""
    name = column if _BARE_COLUMN_NAME.fullmatch(column) else f"`{column}`"
    escaped = value.replace("'", "''")
    return f"{name} == '{escaped}'"
