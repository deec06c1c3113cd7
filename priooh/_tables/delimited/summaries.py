"""Rows such as "Total" or "Max", which spreadsheets put below the measurements.

A job may be called "count" or "max" too. So the label only makes a row a suspect: it is a summary if its values are
that statistic of the rows above it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from priooh._tables import numbers
from priooh._tables.delimited.layout import Row
from priooh._tables.numbers import Array

Statistic = Callable[..., Any]

# What each label may stand for. A "total" is sometimes the number of rows.
_STATISTICS: dict[str, tuple[Statistic, ...]] = {
    r"totals?|sums?|summe|gesamt|totals? .*|.* totals?": (np.sum, len),
    r"means?|averages?|avg": (np.mean,),
    r"median": (np.median,),
    r"min(imum)?": (np.min,),
    r"max(imum)?": (np.max,),
    r"count": (len,),
    r"std(ev)?": (np.std, partial(np.std, ddof=1)),
}
_LABELS = {re.compile(rf"(grand |sub-?)?({words}):?", re.I): found for words, found in _STATISTICS.items()}
LABEL = re.compile("|".join(label.pattern for label in _LABELS), re.I)


def is_subtotal(label: str) -> bool:
    """Whether it sums up only the rows since the last summary, and so may stand anywhere."""
    return label.lower().startswith("sub")


def confirmed(rows: Iterable[Row], suspects: dict[int, str], places: list[int], decimal_mark: str) -> set[int]:
    """The numbers of those rows among the `suspects` that are summaries, judged by the cells at `places`."""
    summaries: set[int] = set()
    columns: dict[int, list[float]] = {place: [] for place in places}
    rows_above = 0
    group_start = 0
    for row in rows:
        cells = {place: row.cells[place].strip() if place < len(row.cells) else "" for place in places}
        if label := suspects.get(row.number):
            start = group_start if is_subtotal(label) else 0
            if all(_agrees(cells[place], label, columns[place][start:], decimal_mark) for place in places):
                summaries.add(row.number)
                group_start = rows_above
                continue
        for place in places:
            columns[place].append(_value(cells[place], decimal_mark))
        rows_above += 1
    return summaries


def _value(cell: str, decimal_mark: str) -> float:
    """A number, or a duration in seconds; nan for anything else."""
    return numbers.number(cell, decimal_mark) if numbers.is_number(cell) else numbers.seconds(cell, decimal_mark)


def _agrees(cell: str, label: str, above: list[float], decimal_mark: str) -> bool:
    """Whether the cell could be the labelled statistic. One that holds no value says nothing against it."""
    value = _value(cell, decimal_mark)
    if math.isnan(value):
        return True
    measured = np.array([x for x in above if not math.isnan(x)])
    if not len(measured):
        return False
    statistics = next(found for pattern, found in _LABELS.items() if pattern.fullmatch(label))
    rounding = _last_digit(cell, value, decimal_mark) / 2
    return any(
        abs(value - exact) <= slack + 1e-9 * abs(value) for exact, slack in _expected(statistics, measured, rounding)
    )


def _last_digit(cell: str, value: float, decimal_mark: str) -> float:
    """What the cell's last digit is worth, in the unit of its value. For a clock time that is a second."""
    written = numbers.exact_number(numbers.amount(cell), decimal_mark)
    if not written.is_finite():
        return 1.0
    unit = value / float(written) if written else 1.0
    return unit * 10.0 ** int(written.as_tuple().exponent)


def _expected(statistics: tuple[Statistic, ...], measured: Array, rounding: float) -> Iterable[tuple[float, float]]:
    """Each statistic, and how far a written value may be from it."""
    for statistic in statistics:
        if statistic in (len, np.min, np.max):  # these are copied, not worked out
            yield statistic(measured), 0.0
        elif statistic is np.sum:  # a sheet adds up digits that it does not show, so the rows' rounding adds up too
            yield statistic(measured), rounding * math.sqrt(len(measured))
        elif len(measured) > 1 or statistic in (np.mean, np.median):
            yield statistic(measured), rounding
