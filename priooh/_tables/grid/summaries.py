"""Rows such as "Total" or "Max", which spreadsheets put below the measurements.

A job may be called "count" or "max" too. So its label only makes a row a suspect. It is a summary if its values are
that statistic of the rows above it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from priooh._errors import ModelError, brief
from priooh._tables.cells.durations import parse_duration, without_unit
from priooh._tables.cells.numbers import Array, evident_mark, is_number, parse_exact_number, parse_number
from priooh._tables.grid.reading import Reading
from priooh._tables.grid.rows import TextRow
from priooh._tables.table import Table

_Statistic: TypeAlias = Callable[..., Any]

CLOSING_ROWS = 12  # rows at the end of a table that may be summaries
_COLUMNS_SEARCHED_FOR_A_LABEL = 8
_ROWS_SHOWN = 10  # in a warning
_RELATIVE_TOLERANCE = 1e-9

_USUAL_PERCENTILES = (25, 50, 75, 90, 95, 99, 99.9)

_sample_std = partial(np.std, ddof=1)


def _percentile(percent: float) -> tuple[_Statistic, ...]:
    """It may be interpolated, as by pandas and spreadsheets, or be one of the values."""
    return partial(np.percentile, q=percent), partial(np.percentile, q=percent, method="inverted_cdf")


# What each label may stand for. A "total" is sometimes the number of rows.
_STATISTICS_BY_WORDS: dict[str, tuple[_Statistic, ...]] = {
    r"totals?|sums?|summe|gesamt|totals? .*|.* totals?": (np.sum, len),
    r"means?|averages?|avg": (np.mean,),
    r"median": (np.median,),
    r"min(imum)?": (np.min,),
    r"max(imum)?": (np.max,),
    r"count": (len,),
    r"std(ev)?": (np.std, _sample_std),
    **{rf"p{percent}|{percent} ?%": _percentile(percent) for percent in _USUAL_PERCENTILES},
}
_STATISTICS_BY_LABEL = {
    re.compile(rf"(grand |sub-?)?({words}):?", re.I): statistics for words, statistics in _STATISTICS_BY_WORDS.items()
}
_ANY_LABEL = re.compile("|".join(label.pattern for label in _STATISTICS_BY_LABEL), re.I)

_TOTAL = re.compile(r"(grand )?(total|summe|gesamt):?", re.I)
_SUM_OR_MEAN = re.compile(r"(grand )?(sum|mean|average):?", re.I)
_SELDOM_A_JOB = re.compile(r"total|sum|gesamt|mean|average", re.I)


class SummaryFinder:
    """Finds the summaries in a table, in three steps: `note_suspects`, `confirm` and `report`."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table = table
        self._reading = reading
        self.suspects: list[TextRow] = []

    # Labels.

    def label_of(self, row: TextRow) -> str | None:
        """The word by which the row calls itself a summary, or None. It must be the first cell that is not empty."""
        for place, cell in enumerate(row.cells):
            cell = cell.strip()
            if not cell:
                continue
            is_plain_value = cell[0].isdigit() and cell[-1] != "%"  # this only saves time
            if not is_plain_value and _ANY_LABEL.fullmatch(cell) and place in self._label_places:
                return cell
            return None
        return None

    @cached_property
    def _label_places(self) -> set[int]:
        """The places at which a label means something. It does not where ordinary rows have such words too."""
        ordinary_rows = self._ordinary_rows()
        if not ordinary_rows:
            return set()
        places = set(range(min(self._reading.width, _COLUMNS_SEARCHED_FOR_A_LABEL)))
        for row in ordinary_rows:
            for place, cell in enumerate(row.cells):
                if _is_label(cell) and not _is_subtotal(cell):
                    places.discard(place)
        return places

    def _ordinary_rows(self) -> list[TextRow]:
        """The first rows of data, without those at their end that may be summaries."""
        rows = list(self._reading.body)
        if len(rows) > 2 * CLOSING_ROWS:
            del rows[-CLOSING_ROWS:]
        while rows and any(map(_is_label, rows[-1].cells)):
            rows.pop()
        return rows

    def warn_of_leading_total(self, rows: Iterable[TextRow]) -> None:
        """Warn if the first row is the total of the others, as in some reports. Only then are the rows gone through."""
        first = self._reading.body[0]
        label = first.cell(0)
        if not _TOTAL.fullmatch(label):
            return
        places = self._measured_places()
        others = _MeasurementsAbove(places, self._decimal_mark(places))
        for row in islice(rows, 1, None):
            others.add(row)
        if others.are_summarised_by(first, label):
            self._table.warn(f"row {first.number}: {brief(label)} is the total of the others; remove the row")

    # The three steps.

    def note_suspects(self, rows: Iterable[TextRow]) -> Iterator[TextRow]:
        """Pass the rows on, and add to `suspects` the subtotals and the labelled rows at the very end."""
        closing_rows: list[TextRow] = []
        for row in rows:
            label = self.label_of(row)
            if label is None:
                closing_rows.clear()
            elif _is_subtotal(label):
                self.suspects.append(row)
            else:
                closing_rows.append(row)
            yield row
        self.suspects += closing_rows

    def confirm(self, rows: Iterable[TextRow]) -> set[int]:
        """Go through all the rows again, and return the numbers of the suspects that are summaries."""
        labels = {row.number: self.label_of(row) for row in self.suspects}
        places = self._measured_places()
        above = _MeasurementsAbove(places, self._decimal_mark(places))
        summaries = set()
        for row in rows:
            label = labels.get(row.number)
            if label and above.are_summarised_by(row, label):
                summaries.add(row.number)
                above.start_group()
            else:
                above.add(row)
        return summaries

    def report(self, summaries: set[int]) -> None:
        """Tell the user what became of the suspects. A plain total in the last row is refused."""
        last = self.suspects[-1]
        label = last.cell(0)
        if _TOTAL.fullmatch(label) or (_SUM_OR_MEAN.fullmatch(label) and last.number in summaries):
            raise ModelError(
                f"row {last.number}: {brief(label)} looks like a summary, not a measurement; remove the row"
            )
        left_out = [row for row in self.suspects if row.number in summaries]
        if left_out:
            self._table.left_out["they are summaries"] = len(left_out)
            self._table.warn(f"left out as a summary, not a measurement: {self._listed(left_out)}")
        # A job is seldom called a total or a mean, so such a row may sum up rows that were deleted from the file.
        kept = [row for row in self.suspects if row.number not in summaries]
        doubtful = [row for row in kept if _SELDOM_A_JOB.search(str(self.label_of(row)))]
        if doubtful:
            self._table.warn(
                f"kept as a measurement, since it is not that summary of the rows above: {self._listed(doubtful)}"
            )

    def _measured_places(self) -> list[int]:
        """The places of the cells that tell a summary from a job: those of the wanted values, or else all."""
        if self._reading.value_places:
            return sorted(set(self._reading.value_places))
        return list(range(self._reading.width))

    def _decimal_mark(self, places: list[int]) -> str:
        if self._table.style.decimal:
            return self._table.style.decimal
        cells = (without_unit(cell) for place in places for cell in self._reading.column(place))
        if evident := evident_mark(cells):
            return evident
        return self._reading.usual_mark

    def _listed(self, rows: list[TextRow]) -> str:
        return ", ".join(f"row {row.number} ({brief(self.label_of(row))})" for row in rows[:_ROWS_SHOWN])


def _is_label(cell: str) -> bool:
    return bool(_ANY_LABEL.fullmatch(cell.strip()))


def _is_subtotal(label: str) -> bool:
    """Whether the row sums up only the rows since the last summary, and so may stand anywhere."""
    return label.lower().startswith("sub")


class _MeasurementsAbove:
    """The values in the rows of data so far, against which a suspect is checked."""

    def __init__(self, places: list[int], decimal_mark: str) -> None:
        self._decimal_mark = decimal_mark
        self._values: dict[int, list[float]] = {place: [] for place in places}
        self._row_count = 0
        self._group_start = 0  # the index of the first row after the last summary

    def add(self, row: TextRow) -> None:
        """Count the row as a measurement."""
        for place, values in self._values.items():
            values.append(self._value(row.cell(place)))
        self._row_count += 1

    def start_group(self) -> None:
        """Note that the next subtotal covers only the rows from here on."""
        self._group_start = self._row_count

    def are_summarised_by(self, row: TextRow, label: str) -> bool:
        """Whether each of the row's values could be the statistic that its label names."""
        start = self._group_start if _is_subtotal(label) else 0
        return all(self._agrees(row.cell(place), label, values[start:]) for place, values in self._values.items())

    def _value(self, cell: str) -> float:
        """The cell's number, or its duration in seconds; nan for anything else."""
        if is_number(cell):
            return parse_number(cell, self._decimal_mark)
        return parse_duration(cell, self._decimal_mark)

    def _agrees(self, cell: str, label: str, values_above: list[float]) -> bool:
        """Whether the cell could be the labelled statistic. One that holds no value says nothing against it."""
        value = self._value(cell)
        if math.isnan(value):
            return True
        measured = np.array([above for above in values_above if not math.isnan(above)])
        rounding = self._worth_of_last_digit(cell, value) / 2
        return any(_is_statistic(value, rounding, statistic, measured) for statistic in _statistics_called(label))

    def _worth_of_last_digit(self, cell: str, value: float) -> float:
        """What the cell's last digit is worth, in the unit of its value. For a clock time that is a second."""
        written = parse_exact_number(without_unit(cell), self._decimal_mark)
        if not written.is_finite():
            return 1.0
        unit = value / float(written) if written else 1.0
        return unit * 10.0 ** int(written.as_tuple().exponent)


def _statistics_called(label: str) -> tuple[_Statistic, ...]:
    return next(statistics for pattern, statistics in _STATISTICS_BY_LABEL.items() if pattern.fullmatch(label))


def _is_statistic(value: float, rounding: float, statistic: _Statistic, measured: Array) -> bool:
    """Whether a written value, which may be off by `rounding`, is this statistic of the measurements."""
    fewest_measurements = 2 if statistic in (np.std, _sample_std) else 1
    if len(measured) < fewest_measurements:
        return False
    if statistic in (len, np.min, np.max):  # these are copied, not worked out
        tolerance = 0.0
    elif statistic is np.sum:  # a sheet adds up digits that it does not show, so the rows' rounding adds up too
        tolerance = rounding * math.sqrt(len(measured))
    else:
        tolerance = rounding
    return abs(value - statistic(measured)) <= tolerance + _RELATIVE_TOLERANCE * abs(value)
