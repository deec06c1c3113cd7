"""A log's arrival times, checked against common sense. Each check names the likely cause, and what to do about it.

Whether the times have the unit of the sizes is judged later, by the load, in `_logs/time_scale.py`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from priooh._errors import ModelError, brief
from priooh._files.clock_changes import doubt_of_wall_times
from priooh._tables import disguised_times
from priooh._tables.arithmetic import calculate
from priooh._tables.cells.numbers import Array
from priooh._tables.cells.zones import DAY
from priooh._tables.expressions.expression import Expression
from priooh._tables.expressions.operations import Operations
from priooh._tables.expressions.syntax import column_in_expression
from priooh._tables.selection import Selection
from priooh._tables.values import Values, ValueType

_FEWEST_JOBS_TO_JUDGE = 50
_SHARE_OF_STRAYS = 0.01  # so few jobs, far from all others, are more likely mistakes than arrivals
_ABSURD_GAP = 1000  # times the rest of the log
_ROWS_PER_MIDNIGHT = 10  # if the clock starts again more often, the rows are simply in no order


class ArrivalTimes(NamedTuple):
    """The times of the rows that count, in the order of the rows."""

    values: Values
    from_zero: Array  # as floats, counted from the earliest. Counted from 1970, floats would lose their last digits.


def checked_arrival_times(rows: Selection, time: Expression, all_values: Values) -> ArrivalTimes:
    """The times of the kept rows, with any disguised ones read as what they are. Warn of what cannot be right."""
    if all_values.type is ValueType.TRUTH:
        raise ModelError(f"time: {brief(time.text)} holds true and false, not times")
    checks = _TimeChecks(rows, time)
    times = rows.kept_values(all_values)
    times = checks.with_compact_dates(times)
    times = checks.with_midnight(times)
    checks.check_disguised_numbers(times)
    checks.check_wall_times(times)

    earliest = times.at(int(np.argmin(times.data)))
    from_zero = calculate(np.subtract, [times, earliest]).floats()
    if not checks.have_warned:  # any of the causes above leaves a gap too
        checks.check_gaps(from_zero, times.type)
    return ArrivalTimes(times, from_zero)


class _TimeChecks:
    """The checks of one log's times. A "job" is an index among the kept rows."""

    def __init__(self, rows: Selection, time: Expression) -> None:
        self._rows = rows
        self._time = time
        self.have_warned = False

    def _warn(self, message: str) -> None:
        self.have_warned = True
        self._rows.table.warn(message)

    def _index_of(self, job: int) -> int:
        return int(np.flatnonzero(self._rows.kept)[job])

    def _cell(self, job: int) -> str:
        """A job's time as it is written, or "" if it comes from arithmetic."""
        if self._time.column is None:
            return ""
        return self._rows.columns[self._time.column].cell(self._index_of(job))

    def _row(self, job: int) -> str:
        """The name of a job's row, with its time."""
        name = self._rows.table.row_name(self._index_of(job))
        cell = self._cell(job)
        return f"{name} ({brief(cell)})" if cell else name

    @property
    def _as_operand(self) -> str:
        """The time as it must be written within other arithmetic."""
        return f"({self._time.text})" if self._time.column is None else column_in_expression(self._time.column)

    # Dates and times of day in disguise.

    def with_compact_dates(self, times: Values) -> Values:
        """The times as dates, if they are numbers such as 20250314095950."""
        found = disguised_times.compact_dates(times, disguised_times.ALL_FORMS)
        if found is None or (found.values.missing.any() and not found.form.is_certain):
            return times
        (dates,) = Operations(self._rows.table, self._time.text).as_dates([times], disguised_times.ALL_FORMS)
        if dates.missing.any():
            job = int(np.argmax(dates.missing))
            raise ModelError(f"time: {self._row(job)}: it is no date, as the others are; a where can leave it out")
        return dates

    def with_midnight(self, times: Values) -> Values:
        """Times of day run on past midnight, if that is their one likely reading."""
        if times.type is not ValueType.DURATION or self._time.column is None:
            return times
        seconds = times.floats()
        if seconds.min() < 0 or seconds.max() >= DAY or (np.diff(seconds) >= 0).all():
            return times
        running = disguised_times.across_midnight(times)
        days = np.rint((running.floats() - seconds) / DAY)
        midnights = np.flatnonzero(np.diff(days)) + 1
        if len(midnights) == 0:
            return times

        # Read as one day, a log that passes midnight once has a hole in its middle, and so seems longer than it is.
        closes_a_hole = np.ptp(running.floats()) < np.ptp(seconds)
        row = self._row(midnights[0])
        remedy = f'time = "across_midnight({self._as_operand})"'
        if closes_a_hole and ":" in self._cell(0):  # a duration such as 86000s need not be a time of day
            self._warn(f"{row}: the times were taken to pass midnight here; set {remedy} to be sure")
            return running
        if np.ptp(days) <= max(1, len(days) / _ROWS_PER_MIDNIGHT):
            self._warn(
                f"{row}: the times of day start again here, and were all taken to be of one day. If they are, sort "
                f'the rows. If not, add a column with the date, as in "day + clock", or set {remedy}'
            )
        return times

    def check_disguised_numbers(self, times: Values) -> None:
        """Warn of short dates and times of day that are written as numbers."""
        if disguised_times.look_like_short_dates(times):
            self._warn(
                "the times were read as plain numbers, but all look like dates, as 250314 for 14 March 2025. "
                f'If they are, set time = "20000000 + {self._as_operand}", and give the sizes in seconds'
            )
        elif disguised_times.look_like_clock_numbers(times):
            self._warn(
                "the times were read as plain numbers, but all look like hours, minutes and seconds, as 95950 for "
                f'9:59:50. If they are, set time = "{disguised_times.clock_numbers_in_seconds(self._as_operand)}"'
            )

    def check_wall_times(self, times: Values) -> None:
        """Warn of dates without a zone whose clock does not run evenly."""
        if times.type is not ValueType.INSTANT or times.utc_offsets is not None:
            return
        doubt = doubt_of_wall_times(times.whole_units())
        if doubt is not None:
            self._warn(f"{self._row(doubt.job)}: {doubt.message}")

    # Times that lie far from the others.

    def check_gaps(self, from_zero: Array, time_type: ValueType) -> None:
        """Warn of one gap that makes up most of the log, unless it may be a real quiet spell."""
        job_count = len(from_zero)
        if job_count < 3:
            return
        gaps = np.diff(from_zero)
        if gaps.min() < 0:
            gaps = np.diff(np.sort(from_zero))
        gap = gaps.max()
        span = from_zero.max()
        if gap <= span / 2:
            return

        earlier_count = int(np.argmax(gaps)) + 1
        far_count = min(earlier_count, job_count - earlier_count)
        are_strays = job_count >= _FEWEST_JOBS_TO_JUDGE and far_count <= max(1, _SHARE_OF_STRAYS * job_count)
        is_absurd = gap > _ABSURD_GAP * (span - gap) > 0
        if time_type is ValueType.DURATION and 0.99 * DAY < span < DAY:
            cause = "a log that passes midnight and was sorted by the time of day; add a column with the date"
        elif are_strays or is_absurd:
            cause = "a placeholder, another unit, or a part of another log; a where can leave such rows out"
        else:
            return
        farthest = np.argmin(from_zero) if far_count == earlier_count else np.argmax(from_zero)
        self._warn(
            f"{self._row(int(farthest))}: {far_count:,} of the times lie far from all others. The gap makes up "
            f"{gap / span:.0%} of the log, and lowers every rate. The likely cause is {cause}"
        )
