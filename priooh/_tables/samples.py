"""Measured times from a table, as the samples of an empirical distribution."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from priooh._errors import brief
from priooh._tables.cells.numbers import Array
from priooh._tables.opening import open_table
from priooh._tables.selection import Selection, condition_of, value_of
from priooh._tables.table import Style, Table

_FEWEST_ROWS_WITH_A_TOTAL = 5  # among fewer, the last may well be the sum of the others by coincidence


def read_samples(
    source: Any,
    column: str | int | None = None,
    *,
    where: str | None = None,
    skip_empty: bool = False,
    decimal: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    table: str | None = None,
) -> Array:
    """Read measured times from a file, a DataFrame or a dict of arrays, to give to `Empirical`.

    A file's format, encoding, delimiter, header and decimal mark are found from its content. Where they are in doubt,
    a warning or an error says what to set.

    Parameters
    ----------
    source : path, list of paths, DataFrame or dict of arrays
        The table. A file may be delimited text such as CSV, JSON, Parquet or a workbook.
        It may be packed with gzip, bz2, xz, zstd or zip. A path may be a pattern, a folder, or "-" for standard input.
    column : str or int, optional
        A column's name, its position from 1, or arithmetic on columns such as ``"end - start"``. In arithmetic, put a
        name with spaces or signs between backticks, and write ``$2`` for a position.
        Leave it out if only one column holds numbers.
    where : str, optional
        A condition such as ``"kind == 'web' and size < 100"``. Only the rows that meet it count.
    skip_empty : bool, default False
        Leave out the rows in which a needed cell is empty. Otherwise such a row is an error.
    decimal : {".", ","}, optional
        The decimal mark, for a file whose numbers do not show it.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Whether the day, the month or the year comes first, for dates such as 01/02/24.
    time_zone : str, optional
        The zone of the dates that have none, such as ``"Europe/Berlin"``. It puts a change of the clocks right.
    table : str, optional
        Which table to read, where the file holds several: a workbook's sheet, the key above a JSON file's rows, or a
        member of a zip. For a zip it may be a pattern.

    Returns
    -------
    numpy.ndarray
        A float for each row that counts, in the table's order. Durations with units or colons, such as ``180 ms`` or
        ``0:01:30``, and differences of dates are in seconds. Plain numbers are as they are written.

    Raises
    ------
    ModelError
        If the table cannot be read, or a value is missing, negative or not a time. The message names the row.

    Examples
    --------
    >>> import priooh
    >>> jobs = {"kind": ["web", "batch", "web"], "start": [0, 1, 5], "end": [2, 9, 6]}
    >>> samples = priooh.read_samples(jobs, "end - start", where="kind == 'web'")
    >>> samples.tolist()
    [2.0, 1.0]
    >>> float(priooh.Empirical(samples).mean())
    1.5

    A file is read in the same way:

    >>> from pathlib import Path
    >>> _ = Path("pauses.csv").write_text("job,took\\na,250 ms\\nb,1.5 s\\n")
    >>> priooh.read_samples("pauses.csv", "took").tolist()
    [0.25, 1.5]
    """
    style = Style(decimal, date_order, time_zone, table)
    return read_weighted(source, column, weights=None, where=where, skip_empty=skip_empty, style=style).samples


class WeightedSamples(NamedTuple):
    """The samples in a table, and the weight of each if the user named a column of weights."""

    samples: Array
    weights: Array | None


def read_weighted(
    source: object, column: object, weights: object, where: object, skip_empty: object, style: Style
) -> WeightedSamples:
    """Read samples as `read_samples` does, and their weights from the column or arithmetic `weights` if it is given."""
    with open_table(source, style, hints=[column, weights, where]) as table:
        sample_expression = value_of(table, "column", column)
        condition = condition_of(table, where)
        weight_expression = None if weights is None else value_of(table, "weights", weights)

        rows = Selection(table, [sample_expression, weight_expression, condition], skip_empty)
        rows.restrict(condition)
        all_samples = rows.durations(sample_expression)
        all_weights = None if weight_expression is None else rows.durations(weight_expression)
        rows.require_rows()

        samples = rows.floats(all_samples)
        if rows.kept.all():
            _warn_of_unlabelled_total(table, samples)
        return WeightedSamples(samples, None if all_weights is None else rows.floats(all_weights))


def _warn_of_unlabelled_total(table: Table, samples: Array) -> None:
    """Warn if the last row is the sum of the others, as a spreadsheet's total would be."""
    if len(samples) < _FEWEST_ROWS_WITH_A_TOTAL:
        return
    last = samples[-1]
    if last > samples[-2] and math.isclose(last, samples[:-1].sum()):
        table.warn(
            f"{table.row_name(len(samples) - 1)}: {brief(float(last))} is the sum of all the rows above it; "
            "it was kept, so remove the row if it is a total"
        )
