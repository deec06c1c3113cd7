"""Times whose arithmetic is not that of their type: dates written as one number, and times of day without a date."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from priooh._errors import ModelError
from priooh._tables.arithmetic import calculate
from priooh._tables.cells.numbers import Array
from priooh._tables.cells.zones import DAY, HOUR
from priooh._tables.values import NUMBER_TYPES, Values, ValueType


class CompactForm(NamedTuple):
    """A way to write a date as one number, and what that lacks or has beyond YYYYMMDDhhmmss."""

    pattern: str
    century: int = 0  # for a year of two digits
    missing_digits: int = 0  # at its end
    ticks_per_second: int = 1

    @property
    def is_certain(self) -> bool:
        """Whether it is unmistakable. A shorter date could be an ordinary number, or have another order."""
        return self.pattern.startswith("YYYYMMDDhhmmss")


FORMS_WITH_A_TIME = (
    CompactForm("YYYYMMDDhhmmss"),
    CompactForm("YYYYMMDDhhmmssfff", ticks_per_second=1000),
    CompactForm("YYYYMMDDhhmm", missing_digits=2),
    CompactForm("YYMMDDhhmmss", century=20),
)
ALL_FORMS = (*FORMS_WITH_A_TIME, CompactForm("YYYYMMDD", missing_digits=6))
_SHORT_FORM = CompactForm("YYMMDD", century=20, missing_digits=6)

_COMPACT_YEARS = range(1970, 2100)  # narrow, so that few other numbers pass for dates
_ROWS_TRIED_FIRST = 100

_FEWEST_SHORT_DATES = 6  # only one number of six digits in 27 is such a date
_FEWEST_CLOCK_NUMBERS = 20  # so many numbers are all of the form hhmmss by chance once in a billion
_FEWEST_DISTINCT_SECONDS = 10
_SHORTEST_CLOCK_RANGE = 200  # numbers below 60 are all of that form

# Rows that are logged as jobs end are not quite in order of arrival.
_LONGEST_STEP_BACK = HOUR


# Dates such as 20250314095950.


class CompactDates(NamedTuple):
    """Numbers that turned out to be dates."""

    values: Values
    form: CompactForm


def compact_dates(numbers: Values, forms: tuple[CompactForm, ...]) -> CompactDates | None:
    """The numbers as dates in one of the forms, or None if they are not. A number up to 0 stands for no date."""
    if numbers.type not in NUMBER_TYPES or numbers.data.dtype == object:
        return None
    first_rows = numbers.at(slice(_ROWS_TRIED_FIRST))
    for form in forms:
        is_worth_trying = not (first_rows.data > 0).any() or _in_form(first_rows, form) is not None
        dates = _in_form(numbers, form) if is_worth_trying else None
        if dates is not None:
            return CompactDates(dates, form)
    return None


def look_like_short_dates(values: Values) -> bool:
    """Whether they are all of the form YYMMDD, and too many for that to be chance. So short a number proves nothing."""
    if values.type is not ValueType.WHOLE or compact_dates(values, (_SHORT_FORM,)) is None:
        return False
    days = np.unique(values.data)
    is_within_one_month = days[0] // 100 == days[-1] // 100  # the numbers then count days rightly
    return len(days) >= _FEWEST_SHORT_DATES and not is_within_one_month


def _in_form(numbers: Values, form: CompactForm) -> Values | None:
    """In a certain form, some numbers may be no dates, and are missing then. In any other, all must be dates."""
    is_given = ~numbers.missing & (numbers.data > 0)
    whole = numbers.data // numbers.ticks_per_unit
    has_its_length = is_given & (whole >= 10 ** (len(form.pattern) - 1)) & (whole < 10 ** len(form.pattern))
    if not has_its_length.any():
        return None

    whole = np.where(has_its_length, whole, 0).astype(np.int64)
    stamps, ticks = np.divmod(form.century * 10**12 + whole * 10**form.missing_digits, form.ticks_per_second)
    seconds, is_date = _seconds_since_1970(stamps)
    share_of_dates = np.count_nonzero(is_date & has_its_length) / np.count_nonzero(is_given)
    if share_of_dates < (0.5 if form.is_certain else 1):
        return None

    decimals = np.where(is_date, numbers.data % numbers.ticks_per_unit, 0) / numbers.ticks_per_unit
    fraction = ticks / form.ticks_per_second + decimals
    microseconds = np.where(is_date, seconds, 0) * 10**6 + np.rint(fraction * 10**6).astype(np.int64)
    return Values(ValueType.INSTANT, np.asarray(microseconds), np.asarray(~is_date), ticks_per_unit=10**6)


def _seconds_since_1970(stamps: Array) -> tuple[Array, Array]:
    """The instants that numbers of the form YYYYMMDDhhmmss stand for, and which numbers stand for one."""
    calendar, clock = np.divmod(stamps, 10**6)
    year, month, day = _in_pairs_of_digits(calendar)
    hour, minute, second = _in_pairs_of_digits(clock)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)

    has_month = (year >= _COMPACT_YEARS.start) & (year < _COMPACT_YEARS.stop) & (month >= 1) & (month <= 12)
    has_day = days.astype("datetime64[M]") == months  # 30 February would be in March
    seconds = DAY * days.astype(np.int64) + HOUR * hour + 60 * minute + second
    return seconds, has_month & has_day & _are_times_of_day(clock)


def _in_pairs_of_digits(numbers: Array) -> tuple[Array, Array, Array]:
    """Each number's leading digits, its last pair but one, and its last pair."""
    return numbers // 10**4, numbers // 100 % 100, numbers % 100


# Times of day such as 95950.


def _are_times_of_day(numbers: Array) -> Array:
    hour, minute, second = _in_pairs_of_digits(numbers)
    return (hour >= 0) & (hour < 24) & (minute < 60) & (second < 60)


def could_be_clock_numbers(values: Values) -> bool:
    """Whether the values are a column of whole numbers, all of the form hhmmss."""
    if values.type is not ValueType.WHOLE or values.data.ndim == 0:
        return False
    first_rows_are = _are_times_of_day(values.data[:_ROWS_TRIED_FIRST]).all()
    return bool(first_rows_are and _are_times_of_day(values.data).all())


def look_like_clock_numbers(values: Values) -> bool:
    """Whether they are of that form, and too many and too varied for that to be chance."""
    if not could_be_clock_numbers(values) or len(values.data) < _FEWEST_CLOCK_NUMBERS:
        return False
    distinct_seconds = len(np.unique(values.data % 100))
    return bool(np.ptp(values.data) >= _SHORTEST_CLOCK_RANGE and distinct_seconds >= _FEWEST_DISTINCT_SECONDS)


def clock_numbers_in_seconds(column: str) -> str:
    """The arithmetic that converts such a column, for a message."""
    return f"{column} // 10000 * 3600 + {column} // 100 % 100 * 60 + {column} % 100"


# Times of day such as 23:59:50.


def across_midnight(times_of_day: Values) -> Values:
    """Times of day in the order of their rows, with a day added wherever the clock starts again.

    The rows may be oldest first or newest first.
    """
    if times_of_day.type is ValueType.INSTANT or times_of_day.data.ndim == 0:
        raise ModelError("across_midnight takes a column with times of day, such as 23:59:50")
    is_present = ~times_of_day.missing
    seconds = times_of_day.floats()[is_present]
    days = np.zeros(len(is_present), np.int64)
    if _run_backwards(seconds):
        days[is_present] = _days_passed(seconds[::-1])[::-1]
    else:
        days[is_present] = _days_passed(seconds)
    return calculate(np.add, [times_of_day, Values(ValueType.DURATION, DAY * days, times_of_day.missing)])


def _run_backwards(seconds: Array) -> bool:
    """Whether most steps go back, each taken the shorter way round the clock. Times that only rise do not."""
    steps = np.diff(seconds)
    shorter_steps = (steps + DAY / 2) % DAY - DAY / 2
    return bool((steps < 0).any() and np.sign(shorter_steps).sum() < 0)


def _days_passed(seconds: Array) -> Array:
    """For each time of day, how many midnights lie between the first and it."""
    steps = np.diff(seconds, prepend=seconds[:1])
    passes_midnight = steps < -_LONGEST_STEP_BACK
    steps_back_over_midnight = steps >= DAY - _LONGEST_STEP_BACK
    return np.cumsum(passes_midnight) - np.cumsum(steps_back_over_midnight)
