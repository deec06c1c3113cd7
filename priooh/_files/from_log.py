"""A model from a table in which each row is a job."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from priooh._classes.job_class import JobClass
from priooh._decimals import difference
from priooh._distributions.arguments import checked
from priooh._distributions.empirical import Empirical
from priooh._errors import ModelError, brief, located
from priooh._logs.bursts import with_bursts
from priooh._logs.job_log import JobLog
from priooh._model import Model, model_from, variant
from priooh._rules.rule import PreemptionRule
from priooh._simulation.inputs import Trace
from priooh._tables.expression import Expression
from priooh._tables.numbers import Array
from priooh._tables.opening import using
from priooh._tables.selection import Selection, condition_of, value_of
from priooh._tables.table import Style, Table


@dataclass(frozen=True)
class LogClass:
    """The rows that meet the condition `where`, or else all that no better class took, and their rule."""

    name: str
    where: str | None = None
    preemption: PreemptionRule | str = "pause-resume"


def from_log(
    source: Any,
    classes: Iterable[LogClass] | None = None,
    *,
    time: str | int,
    size: str | int,
    time_scale: float | str | None = None,
    where: str | None = None,
    skip_empty: bool = False,
    decimal: str | None = None,
    date_order: str | None = None,
    bursts: bool = False,
) -> Model:
    """The model of a file, a DataFrame or a dict of arrays, in which each row is a job. It can `replay()` them.

    `time` is the arrival and `size` the work, each a column or arithmetic on columns. Dates and durations become
    seconds, and `time_scale` multiplies the time. Only the rows that meet `where` count. Each goes to the first
    of `classes` that matches it. A class's size has the law of its rows, and its rate is their number over the
    time from the log's first arrival to its last. With `bursts`, each class's batches are fitted to the replay.
    """
    if not isinstance(bursts, bool):
        raise ModelError(f"bursts must be true or false, got {brief(bursts)}")
    wanted = _checked(classes)
    scale = checked("time_scale", 1 if time_scale is None else time_scale, "positive")
    if not scale.is_number:
        raise ModelError(f"time_scale must be a number, got {brief(time_scale)}")

    def work(table: Table) -> JobLog:
        arrival, work = _expression(table, "time", time), _expression(table, "size", size)
        conditions = [_condition(job_class) for job_class in wanted]
        general = condition_of(where)
        rows = Selection(table, [arrival, work, general, *conditions], skip_empty)
        rows.restrict(general)
        kinds = _classify(rows, conditions)
        with located("time"):
            arrivals = rows.values(arrival)
            times = arrivals.numbers if arrivals.offsets is None else arrivals.offsets.distances
        with located("size"):
            sizes = rows.durations(work)
        rows.require_rows()
        trace = _in_order(times[rows.kept], kinds[rows.kept], sizes[rows.kept], float(scale))
        has_unit = time_scale is not None or any(rows.columns[key].kind != "number" for key in arrival.numeric)
        return JobLog(trace, tuple(job_class.name for job_class in wanted), rows.left_out, has_unit)

    texts = [time, size, where, *(job_class.where for job_class in wanted)]
    log = using(source, Style(decimal, date_order), texts, work)
    model = model_from((_job_class(job_class, index, log) for index, job_class in enumerate(wanted)), log=log)
    return variant(model, with_bursts(model.classes, log)) if bursts else model


def _checked(given: Iterable[LogClass] | None) -> list[LogClass]:
    classes = [LogClass("jobs")] if given is None else list(given) if isinstance(given, Iterable) else []
    if not classes or not all(isinstance(job_class, LogClass) for job_class in classes):
        raise ModelError(f"classes must be a list of LogClass, the best first; got {brief(given)}")
    Model(JobClass(c.name, 1, 1, c.preemption) for c in classes)  # find mistakes before a long read
    for job_class in classes[:-1]:
        if job_class.where is None:
            raise ModelError(
                f"class {brief(job_class.name)} has no where, so it leaves no rows to the classes after it"
            )
    return classes


def _expression(table: Table, field: str, given: object) -> Expression:
    if given is None or (isinstance(given, int) and not table.header()[0].isdigit()):
        raise ModelError(f"{field} must be a column's name or arithmetic, in quotes; got {brief(given)}")
    with located(field):
        return value_of(table, field, given, constant=field == "size")


def _condition(job_class: LogClass) -> Expression | None:
    with located(f"class {brief(job_class.name)}"):
        return condition_of(job_class.where)


def _classify(rows: Selection, conditions: list[Expression | None]) -> Array:
    kinds = np.full(len(rows.kept), -1, np.int16)
    for index, condition in enumerate(conditions):
        free = kinds < 0
        kinds[rows.matching(condition, free) if condition else free] = index
    rows.leave_out(kinds < 0, "they match no class")
    return kinds


def _in_order(times: Array, kinds: Array, sizes: Array, scale: float) -> Trace:
    """Jobs of one instant keep the order of their rows, which a log that lists the newest first reverses."""
    steps = np.diff(times)
    if not steps.any():
        raise ModelError("all jobs arrive at one instant, so they have no rate; check the column that time names")
    if (steps < 0).any():
        order = np.arange(len(times))[::-1] if (steps <= 0).all() else np.argsort(times, kind="stable")
        times, kinds, sizes = times[order], kinds[order], sizes[order]
    return Trace(difference(times, times[0]) * scale, kinds, sizes)


def _job_class(given: LogClass, index: int, log: JobLog) -> JobClass:
    sizes = log.trace.sizes[log.trace.kinds == index]
    if not len(sizes):
        raise ModelError(f"class {brief(given.name)}: no row is left for it; check its where, and those above it")
    return JobClass(given.name, len(sizes) / log.span, Empirical(sizes), given.preemption)
