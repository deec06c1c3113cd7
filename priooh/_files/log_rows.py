"""Turning the rows of a table into the jobs of a log: each gets an arrival time, a class and a size."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from priooh._classes.engine import class_in_message
from priooh._distributions.arguments import checked
from priooh._errors import ModelError, brief, located
from priooh._files.arrival_times import checked_arrival_times
from priooh._files.known_logs import known_log
from priooh._files.repeated_jobs import warn_of_overlapping_files
from priooh._files.size_column import SizeColumn, size_column
from priooh._logs.job_log import RECORD_KEYS, JobLog
from priooh._logs.time_scale import Clock, TimeScale, likely_clock
from priooh._simulation.inputs import Trace
from priooh._tables.cells.numbers import Array
from priooh._tables.expressions.expression import Expression, numbers_as_positions
from priooh._tables.opening import open_table
from priooh._tables.selection import Selection, condition_of, require_lengths_of_time, value_of
from priooh._tables.table import Style, Table
from priooh._tables.values import NUMBER_TYPES, TIME_TYPES, Values

_NO_CLASS = -1
_WHOLE_NUMBER = re.compile(r"(?<![\w.])(?<![eE][+-])[0-9]+(?![\w.])")  # and not a part of 0.5 or 1e-3


@dataclass(frozen=True)
class LogOptions:
    """The keyword arguments of `from_log`, which explains them, as the user gave them. They are not checked yet.

    A model file's `[log]` table has the same keys.
    """

    time: str | int | None
    size: str | int | None
    time_scale: float | str | None = None
    where: str | None = None
    skip_empty: bool = False
    decimal: str | None = None
    date_order: str | None = None
    bursts: bool = False
    time_zone: str | None = None
    table: str | None = None
    estimate: str | int | None = None
    recorded_wait: str | int | None = None
    recorded_response: str | int | None = None
    parameters: Sequence[str] = ()


def read_job_log(
    source: object, where_by_class: Mapping[str, str | None], options: LogOptions, known_parameters: Sequence[str]
) -> JobLog:
    """The jobs in a table. `where_by_class` has each class's name and condition, the highest priority first.

    The size may hold the parameters that the options declare, and the `known_parameters`.
    """
    parameters = [*_checked_parameters(options.parameters), *known_parameters]
    time_scale = _checked_time_scale(options.time_scale)
    style = Style.among(vars(options))
    optional_values = [options.estimate, options.recorded_wait, options.recorded_response]
    hints = [options.time, options.size, options.where, *optional_values, *where_by_class.values()]
    with open_table(source, style, hints) as table:
        return _jobs_in(table, where_by_class, options, time_scale, parameters)


def _checked_parameters(given: object) -> list[str]:
    if not isinstance(given, list | tuple) or not all(isinstance(name, str) for name in given):
        raise ModelError(f'parameters must be a list of names, such as ["chunk"]; got {brief(given)}')
    return list(given)


def _checked_time_scale(given: float | str | None) -> float:
    if given is None:
        return 1.0
    scale = checked("time_scale", given, "positive")
    if not scale.is_number:
        raise ModelError(f"time_scale must be a number, got {brief(given)}")
    return float(scale)


def _jobs_in(
    table: Table,
    where_by_class: Mapping[str, str | None],
    options: LogOptions,
    time_scale: float,
    parameters: list[str],
) -> JobLog:
    known = known_log(table)
    if known is not None and None in (options.time, options.size):
        completed = known.completed(asdict(options))
        options = LogOptions(**completed.settings)
    time, size = time_and_size(table, options.time, options.size, parameters)
    _refuse_parameters_that_are_columns(table, options.parameters)
    class_conditions = [_class_condition(table, name, where) for name, where in where_by_class.items()]
    log_condition = condition_of(table, options.where)
    estimate = _optional_value(table, "estimate", options.estimate)
    records = {kind: _optional_value(table, key, getattr(options, key)) for kind, key in RECORD_KEYS.items()}

    checks_of_source = known.expressions if known else []
    needed = [time, *size.expressions, estimate, *records.values(), log_condition, *class_conditions, *checks_of_source]
    with size.explaining_unknown_names():
        rows = Selection(table, needed, options.skip_empty)
    rows.restrict(log_condition)
    kinds = _classify(rows, class_conditions)
    with located("time"):
        times = rows.values(time)
    with located("size"):
        size.read(rows)
    with located("estimate"):
        estimates = None if estimate is None else rows.durations(estimate)
    rows.require_rows()
    if known is not None:
        known.warn_of_other_rows(rows)

    arrivals = checked_arrival_times(rows, time, times)
    stated_scale = None if options.time_scale is None else time_scale
    scale = _time_scale(rows, time, size, arrivals.values, stated_scale)
    jobs = Trace(arrivals.from_zero * time_scale, kinds[rows.kept], size.of_jobs(rows))
    if estimates is not None:
        jobs = jobs._replace(estimates=rows.floats(estimates))
    warn_of_overlapping_files(rows, jobs)

    order = _order_of_arrival(jobs.times)
    return JobLog(
        trace=jobs.at(order),
        names=tuple(where_by_class),
        left_out=rows.left_out,
        scale=scale,
        size_name=size.text,
        recorded={kind: _recorded_times(rows, kind, record)[order] for kind, record in records.items() if record},
        open_sizes=size.open_sizes(rows, order),
    )


def _refuse_parameters_that_are_columns(table: Table, declared: Sequence[str]) -> None:
    for name in declared:
        if table.has(name):
            raise ModelError(f"parameters: {brief(name)} is a column of the log; give the parameter another name")


def time_and_size(
    table: Table, time: object, size: object, parameters: Sequence[str] = ()
) -> tuple[Expression, SizeColumn]:
    """What the user gave as `time` and `size`. The size may hold these `parameters`."""
    if time is None or size is None:
        raise ModelError(
            f"give both time and size, since the log's source is unknown; its columns are {brief(table.header())}"
        )
    time, size = with_positions(table, time, size)
    # A bare number as the size could be a position or a fixed value.
    is_ambiguous = isinstance(size, int) and not isinstance(time, int) and _has_words_for_names(table)
    if is_ambiguous:
        raise ModelError(f"size must be a column's name or arithmetic, in quotes; got {brief(size)}")
    with located("time"):
        time_expression = value_of(table, "time", time)
    with located("size"):
        sizes = size_column(table, size, parameters)
    if isinstance(time, int) and _may_mean_positions(sizes):
        table.warn(
            f"size: {brief(size)} was taken as one fixed size for all jobs; "
            "in arithmetic, write $2 for the column at position 2"
        )
    return time_expression, sizes


def _may_mean_positions(size: SizeColumn) -> bool:
    """Whether it is arithmetic on whole numbers that uses no column, such as "3 - 2"."""
    uses_columns = any(expression.wanted for expression in size.expressions)
    return not uses_columns and bool(_WHOLE_NUMBER.search(size.text))


def with_positions(table: Table, time: Any, size: Any) -> tuple[Any, Any]:
    """The time and the size, with a text such as "2" made a position where it can only mean that.

    A time is never a fixed value, so its number is a position. A size of "2" is a fixed value, unless the user gives
    positions anyway, or the table has no names to give.
    """
    if not isinstance(time, str) or not isinstance(size, str):
        return time, size
    gives_positions = time.isdecimal()
    lacks_names = size.isdecimal() and not table.has_header()
    if gives_positions or lacks_names:
        time, size = numbers_as_positions(table, [time, size])
    return time, size


def _optional_value(table: Table, field: str, given: object) -> Expression | None:
    if given is None:
        return None
    with located(field):
        return value_of(table, field, given)


def _recorded_times(rows: Selection, kind: str, record: Expression) -> Array:
    """Each job's recorded time. A job counts without one, so a missing or negative value is only unknown."""
    with located(RECORD_KEYS[kind]):
        values = record(rows.columns)
        require_lengths_of_time(record, values)
        times = rows.floats(values)
        is_known = np.isfinite(times) & (times >= 0)
        if np.count_nonzero(times < 0) > np.count_nonzero(times > 0):
            raise ModelError(f"{brief(record.text)} is mostly negative; subtract the earlier time from the later one")
        if not is_known.any():
            raise ModelError(f"{brief(record.text)} has no value for any job")
    return np.where(is_known, times, np.nan)


def _has_words_for_names(table: Table) -> bool:
    return table.has_header() and not table.header()[0].isdigit()


def _class_condition(table: Table, name: str, where: str | None) -> Expression | None:
    with located(class_in_message(name)):
        return condition_of(table, where)


def _classify(rows: Selection, conditions: list[Expression | None]) -> Array:
    """For each row, the index of the first class whose condition it meets. Rows that meet none are left out."""
    kinds = np.full(len(rows.kept), _NO_CLASS, np.int16)
    for index, condition in enumerate(conditions):
        is_untaken = kinds == _NO_CLASS
        if condition is None:
            kinds[is_untaken] = index
        else:
            kinds[rows.matching(condition, among=is_untaken)] = index
    rows.leave_out(kinds == _NO_CLASS, "they match no class")
    return kinds


def _time_scale(rows: Selection, time: Expression, size: SizeColumn, times: Values, stated: float | None) -> TimeScale:
    """What the types of the columns, and the look of their numbers, tell of the units."""
    subtracted = (rows.kept_values(rows.columns[key].values) for key in size.subtracted_columns)
    time_types = {times.type, *(rows.columns[key].values.type for key in time.value_columns)}
    clock = _clock_of(times)
    subtracts_such_times = clock is not None and clock in map(_clock_of, subtracted)
    return TimeScale(
        stated=stated,
        times_are_seconds=not time_types.isdisjoint(TIME_TYPES),
        sizes_are_seconds=size.is_in_seconds,
        job_count=len(times.data),
        clock=clock,
        sizes_are_on_the_clock=subtracts_such_times,
    )


def _clock_of(values: Values) -> Clock | None:
    if values.type not in NUMBER_TYPES:
        return None
    return likely_clock(values.data.min() / values.ticks_per_unit, values.data.max() / values.ticks_per_unit)


def _order_of_arrival(times: Array) -> Array | slice:
    """The index that sorts the jobs by time. Those of one instant keep the order in which they were logged."""
    earlier, later = times[:-1], times[1:]
    if (earlier == later).all():
        raise ModelError("all jobs arrive at one instant, so they have no rate; check the column that time names")
    if (earlier <= later).all():
        return slice(None)

    is_newest_first = (earlier >= later).all()
    if is_newest_first:
        # This also reverses the jobs of one instant, as a sort would not.
        last_row = len(times) - 1
        return np.arange(last_row, -1, -1)
    return np.argsort(times, kind="stable")
