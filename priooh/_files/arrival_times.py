"""A log's arrival times, checked against common sense. Each check names the likely cause, and what to do about it.

Whether the times have the unit of the sizes is judged later, by the load, in `_logs/time_scale.py`.
"""

from __future__ import annotations

import numpy as np

from priooh._errors import brief
from priooh._files.clock_changes import doubt_of_clock_change
from priooh._tables.arithmetic import calculate
from priooh._tables.cells.numbers import Array
from priooh._tables.cells.zones import DAY
from priooh._tables.disguised_times import across_midnight, clock_seconds, compact_dates
from priooh._tables.expressions.expression import Expression
from priooh._tables.expressions.syntax import column_in_expression
from priooh._tables.selection import Selection
from priooh._tables.values import Values, ValueType

_CERTAIN_COMPACT_DIGITS = 14  # a shorter date could be an ordinary number, or have its parts in another order

_FEWEST_JOBS_TO_JUDGE = 50
_SHARE_OF_STRAYS = 0.01  # so few jobs, far from all others, are more likely mistakes than arrivals
_ABSURD_GAP = 1000  # times the rest of the log

_FEWEST_CLOCK_NUMBERS = 20  # so many numbers are all of the form hhmmss by chance once in a billion
_FEWEST_DISTINCT_SECONDS = 10
_SHORTEST_CLOCK_RANGE = 200
_ROWS_PER_MIDNIGHT = 10  # if the clock starts again more often, the rows are simply in no order


class ArrivalTimes:
    """The times of the rows that count. Making this warns of whatever cannot be right."""

    def __init__(self, rows: Selection, time: Expression, all_values: Values) -> None:
        self._rows = rows
        self._time = time
        self._has_warned = False
        self.values = rows.kept_values(all_values)

        self._read_compact_dates()
        self._check_times_of_day()
        self._check_clock_numbers()
        self._check_clock_changes()
        self.from_zero = _from_zero(self.values)
        if not self._has_warned:  # any of the causes above leaves a gap too
            self._check_gaps()

    def _warn(self, message: str) -> None:
        self._has_warned = True
        self._rows.table.warn(message)

    def _row(self, job: int) -> str:
        """The name of a job's row, and its time as it is written there if that is a column."""
        index = int(np.flatnonzero(self._rows.kept)[job])
        name = self._rows.table.row_name(index)
        if self._time.column is None:
            return name
        return f"{name} ({brief(self._rows.columns[self._time.column].cell(index))})"

    @property
    def _as_operand(self) -> str:
        """The time as it must be written within other arithmetic."""
        return f"({self._time.text})" if self._time.column is None else column_in_expression(self._time.column)

    # Dates and times of day in disguise.

    def _read_compact_dates(self) -> None:
        dates = compact_dates(self.values)
        if dates is None or dates.missing.any():
            return
        if compact_dates(self.values.at(slice(1)), _CERTAIN_COMPACT_DIGITS) is None:
            first = np.datetime64(int(dates.whole_units()[0]), "s")
            self._warn(f"{self._row(0)}: the times were read as compact dates, and this one as {first}")
        self.values = self._rows.table.in_time_zone(dates, self._time.text)

    def _check_times_of_day(self) -> None:
        if self.values.type is not ValueType.DURATION or self._time.column is None:
            return
        seconds = self.values.floats()
        if seconds.min() < 0 or seconds.max() >= DAY or (np.diff(seconds) >= 0).all():
            return
        running = across_midnight(self.values)
        days = np.rint((running.floats() - seconds) / DAY)
        midnights = np.flatnonzero(np.diff(days)) + 1
        if len(midnights) == 0:
            return

        remedy = f'time = "across_midnight({self._as_operand})"'
        if np.ptp(running.floats()) < np.ptp(seconds):
            self.values = running
            self._warn(
                f"{self._row(midnights[0])}: the times were taken to pass midnight here; set {remedy} to be sure"
            )
        elif np.ptp(days) <= max(1, len(days) / _ROWS_PER_MIDNIGHT):
            self._warn(
                f"{self._row(midnights[0])}: the times of day start again here, and were all taken to be of one day. "
                f'If they are, sort the rows. If not, add a column with the date, as in "day + time", or set {remedy}'
            )

    def _check_clock_numbers(self) -> None:
        numbers = self.values.data
        if self.values.type is not ValueType.WHOLE or numbers.max() >= 240_000 or len(numbers) < _FEWEST_CLOCK_NUMBERS:
            return
        if clock_seconds(numbers[:_FEWEST_CLOCK_NUMBERS]) is None or clock_seconds(numbers) is None:
            return
        if np.ptp(numbers) >= _SHORTEST_CLOCK_RANGE and len(np.unique(numbers % 100)) >= _FEWEST_DISTINCT_SECONDS:
            t = self._as_operand
            self._warn(
                "the times were read as plain numbers, but all look like hours, minutes and seconds, as 95950 for "
                f'9:59:50. If they are, set time = "{t} // 10000 * 3600 + {t} // 100 % 100 * 60 + {t} % 100"'
            )

    def _check_clock_changes(self) -> None:
        if self.values.type is not ValueType.INSTANT or self.values.utc_offsets is not None:
            return
        doubt = doubt_of_clock_change(self.values.whole_units())
        if doubt is not None:
            self._warn(f"{self._row(doubt.job)}: {doubt.message}")

    # Times that lie far from the others.

    def _check_gaps(self) -> None:
        times = self.from_zero
        if len(times) < 3:
            return
        gaps = np.diff(times)
        if gaps.min() < 0:
            gaps = np.diff(np.sort(times))
        earlier_count = int(np.argmax(gaps)) + 1
        gap = gaps[earlier_count - 1]
        span = times.max()
        if gap <= span / 2:
            return

        far_count = min(earlier_count, len(times) - earlier_count)
        are_strays = len(times) >= _FEWEST_JOBS_TO_JUDGE and far_count <= max(1, _SHARE_OF_STRAYS * len(times))
        is_absurd = gap > _ABSURD_GAP * (span - gap) > 0
        is_around_midnight = self.values.type is ValueType.DURATION and 0.99 * DAY < span < DAY
        if not (are_strays or is_absurd or is_around_midnight):
            return
        cause = "a placeholder, another unit, or a part of another log; a where can leave such rows out"
        if is_around_midnight:
            cause = "a log that passes midnight and was sorted by the time of day; add a column with the date"
        farthest = np.argmin(times) if far_count == earlier_count else np.argmax(times)
        self._warn(
            f"{self._row(int(farthest))}: {far_count:,} of the times lie far from all others. The gap makes up "
            f"{gap / span:.0%} of the log, and lowers every rate. The likely cause is {cause}"
        )


def _from_zero(times: Values) -> Array:
    """The times as floats, counted from the earliest. Counted from 1970, floats would lose their last digits."""
    earliest = times.at(int(np.argmin(times.data)))
    return calculate(np.subtract, [times, earliest]).floats()
