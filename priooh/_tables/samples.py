"""Measurements from a table."""

from __future__ import annotations

import math
from typing import Any

from priooh._errors import brief
from priooh._tables.numbers import Array
from priooh._tables.selection import Selection, condition_of, using, value_of
from priooh._tables.table import Style, Table


def read_samples(
    source: Any,
    column: str | int | None = None,
    *,
    where: str | None = None,
    skip_empty: bool = False,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Array:
    """The times in a file, a DataFrame or a dict of arrays, for `Empirical`.

    `column` is a name, a position from 1, or arithmetic on columns; leave it out if only one holds numbers.
    Only the rows that meet the condition `where` count. Durations with units or colons become seconds.
    """
    return read_weighted(source, column, None, where, skip_empty, Style(decimal, date_order))[0]


def read_weighted(
    source: Any, column: object, weights: object, where: object, skip_empty: object, style: Style
) -> tuple[Array, Array | None]:
    """The samples, and the column of their `weights` if there is one."""

    def work(table: Table) -> tuple[Array, Array | None]:
        size, condition = value_of(table, "column", column), condition_of(where)
        weight = None if weights is None else value_of(table, "weights", weights)
        rows = Selection(table, [size, weight, condition], skip_empty)
        rows.restrict(condition)
        samples, counts = rows.durations(size), rows.durations(weight) if weight else None
        rows.require_rows()
        if not rows.kept.all():
            samples, counts = samples[rows.kept], counts if counts is None else counts[rows.kept]
        elif len(samples) > 4 and samples[-2] < samples[-1] and math.isclose(samples[-1], samples[:-1].sum()):
            index = len(samples) - 1
            table.warn(
                f"row {table.row(index)}: {brief(float(samples[index]))} is the sum of all the rows above it; "
                "it was kept, so remove the row if it is a total"
            )
        return samples, counts

    return using(source, style, [column, weights, where], work)
