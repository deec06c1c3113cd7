"""A first look at a log of jobs: the columns that it has, and what a model file must say of it.

`settings` holds the keys of a model file's [log] table, which are also the keywords of `from_log`.
"""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from priooh._errors import FitWarning, ModelError
from priooh._files.from_log import LogClass, from_log
from priooh._files.known_logs import KnownSettings, known_log
from priooh._files.log_rows import with_positions
from priooh._model import logged_model
from priooh._reports.log_classes import class_for_each_value
from priooh._reports.logs import LogSummary, summarize_log
from priooh._tables.column_names import places_named
from priooh._tables.files.gathering import DataFiles, gathered
from priooh._tables.opening import open_table
from priooh._tables.table import STYLE_KEYS, Style, Table

_REQUIRED_SETTINGS = ("time", "size")
_OTHER_COLUMNS = ("estimate", "recorded_wait", "recorded_response")
# Each setting is also an option.
SETTINGS = (*_REQUIRED_SETTINGS, *_OTHER_COLUMNS, "time_scale", "where", "skip_empty", *STYLE_KEYS, "bursts")

_MOST_COLUMNS_PREVIEWED = 50
_CELLS_PREVIEWED = 3


@dataclass(frozen=True)
class ColumnPreview:
    """The start of one column."""

    name: str  # as the options take it
    first_cells: list[str]


@dataclass(frozen=True)
class LogPreview:
    """Enough of a log for a user to tell which column is which."""

    rows: int
    columns: list[ColumnPreview]
    more_columns: int  # how many are not shown
    missing: list[str]  # the settings that the user must still give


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

    settings: dict[str, Any]
    servers: int
    summary: LogSummary
    classes: list[ImportedClass]  # the least mean size first
    known: KnownSettings | None  # what was chosen for the user, if the log's source is known
    assumed_unit: str | None  # a sentence on the unit of the times, if it is in doubt


def import_log(
    files: list[str], given: dict[str, Any], class_column: str | None, servers: int
) -> ImportedLog | LogPreview:
    """Read the log, with a class for each value of any `class_column`. Without a time or a size, only preview it."""
    style = Style.among(given)
    hints = [*map(given.get, [*_REQUIRED_SETTINGS, "where", *_OTHER_COLUMNS]), class_column]
    with gathered(files, style.table) as source:
        with open_table(source, style, hints) as table:
            known = known_log(table)
            known_settings = known.completed(given) if known else None
            settings = known_settings.settings if known_settings else dict(given)
            missing = [key for key in _REQUIRED_SETTINGS if key not in settings]
            if missing:
                return _preview(table, missing)
            settings["time"], settings["size"] = with_positions(table, settings["time"], settings["size"])
            log_classes = class_for_each_value(table, class_column, settings) if class_column else None
            known_wait = known.recorded_wait() if known and _keeps_times_of_source(given) else None

        if known_wait is not None:
            with suppress(ModelError):  # the log may have the column, but no values in it
                return _imported(source, log_classes, settings | {"recorded_wait": known_wait}, servers, known_settings)
        return _imported(source, log_classes, settings, servers, known_settings)


def _keeps_times_of_source(given: dict[str, Any]) -> bool:
    """Whether the user leaves the times and their unit as the log's source has them, and names no record."""
    return given.keys().isdisjoint(["time", "size", "time_scale", "recorded_wait", "recorded_response"])


def _imported(
    source: DataFiles,
    log_classes: list[LogClass] | None,
    settings: dict[str, Any],
    servers: int,
    known: KnownSettings | None,
) -> ImportedLog:
    """Read the log just as the model file will, so that no file is written which cannot be read."""
    model = from_log(source, log_classes, servers=servers, **settings)
    log = logged_model(model).log
    for doubt in filter(None, [*log.doubts(servers), log.doubt_of_servers(servers)]):
        warnings.warn(doubt, FitWarning, stacklevel=1)

    conditions = {log_class.name: log_class.where for log_class in log_classes or []}
    classes = []
    for job_class in model.classes:
        name = job_class.name
        classes.append(ImportedClass(name, conditions.get(name), log.jobs[name], float(job_class.size.mean())))
    classes.sort(key=lambda imported: imported.mean_size)
    return ImportedLog(settings, servers, summarize_log(log), classes, known, log.scale.assumption())


def _preview(table: Table, missing: list[str]) -> LogPreview:
    header = table.header()
    if not header:
        raise ModelError("the table has no columns")
    has_header = table.has_header()
    shown_count = min(len(header), _MOST_COLUMNS_PREVIEWED)
    keys = [_key_at(place, header, has_header) for place in range(shown_count)]
    needs_text = True
    columns = table.read_within_limit(dict.fromkeys(keys, needs_text))

    previews = []
    for key in keys:
        name = f"${key}" if isinstance(key, int) and has_header else str(key)
        previews.append(ColumnPreview(name, list(islice(columns[key].cells(), _CELLS_PREVIEWED))))
    return LogPreview(len(columns[keys[0]]), previews, len(header) - shown_count, missing)


def _key_at(place: int, header: list[str], has_header: bool) -> str | int:
    """The column's name, or its position if no name that can be typed belongs to it alone."""
    name = header[place]
    is_typable = name.isprintable() and name.strip() == name and not name.startswith("-")
    if has_header and name and is_typable and places_named(name, header) == [place]:
        return name
    return place + 1
