"""Times whose arithmetic is not that of their type: dates written as one number, and times of day without a date."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from priooh._errors import ModelError
from priooh._tables.arithmetic import calculate
from priooh._tables.cells.numbers import Array
from priooh._tables.cells.zones import DAY, HOUR
from priooh._tables.values import Values, ValueType


class _CompactForm(NamedTuple):
    """A way to write a date as one number, and how to make YYYYMMDDhhmmss of it."""

    digits: int
    added: int = 0  # for the century
    factor: int = 1  # for the parts that it lacks
    divisor: int = 1  # for its fraction of a second


_COMPACT_FORMS = (
    _CompactForm(digits=14),  # YYYYMMDDhhmmss
    _CompactForm(digits=17, divisor=1000),  # the same with milliseconds
    _CompactForm(digits=12, factor=100),  # YYYYMMDDhhmm
    _CompactForm(digits=12, added=20 * 10**12),  # YYMMDDhhmmss
    _CompactForm(digits=8, factor=10**6),  # YYYYMMDD
)
_COMPACT_YEARS = range(1970, 2100)

# Rows that are logged as jobs end are not quite in order of arrival.
_LONGEST_STEP_BACK = HOUR


# Dates such as 20250314095950.


def compact_dates(numbers: Values, fewest_digits: int = 0) -> Values | None:
    """The numbers as dates, or None unless every one is a date in the same compact form.

    A number up to 0 stands for no date. Times since 1970 are not mistaken for these: they have other lengths.
    """
    if numbers.type not in (ValueType.WHOLE, ValueType.REAL) or numbers.data.ndim == 0 or numbers.data.dtype == object:
        return None
    largest = np.fmax.reduce(numbers.data, initial=0) / numbers.ticks_per_unit
    forms = [form for form in _COMPACT_FORMS if 10 ** (form.digits - 1) <= largest < 10**form.digits]
    for form in forms:
        dates = _in_compact_form(numbers, form) if form.digits >= fewest_digits else None
        if dates is not None:
            return dates
    return None


def _in_compact_form(numbers: Values, form: _CompactForm) -> Values | None:
    missing = numbers.missing | ~(numbers.data > 0)
    present = numbers.at(~missing)
    whole = present.whole_units().astype(np.int64)
    fraction = (present.data % present.ticks_per_unit) / present.ticks_per_unit
    stamps, milliseconds = np.divmod(whole * form.factor + form.added, form.divisor)
    seconds = _seconds_since_1970(stamps)
    if seconds is None:
        return None
    microseconds = np.zeros(len(missing), np.int64)
    microseconds[~missing] = seconds * 10**6 + milliseconds * 1000 + np.rint(fraction * 10**6).astype(np.int64)
    return Values(ValueType.INSTANT, microseconds, missing, ticks_per_unit=10**6)


def _seconds_since_1970(stamps: Array) -> Array | None:
    """The instants that numbers of the form YYYYMMDDhhmmss stand for, or None if one of them stands for none."""
    calendar, clock = np.divmod(stamps, 10**6)
    year, month, day = _in_pairs_of_digits(calendar)
    since_midnight = clock_seconds(clock)
    is_valid = (year >= _COMPACT_YEARS.start) & (year < _COMPACT_YEARS.stop) & (month >= 1) & (month <= 12)
    if since_midnight is None or not is_valid.all():
        return None
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    if (days.astype("datetime64[M]") != months).any():  # such as 30 February
        return None
    return DAY * days.astype(np.int64) + since_midnight


def clock_seconds(numbers: Array) -> Array | None:
    """The seconds since midnight for numbers of the form hhmmss, or None if one of them is no time of day."""
    hour, minute, second = _in_pairs_of_digits(numbers)
    if not ((hour >= 0) & (hour < 24) & (minute < 60) & (second < 60)).all():
        return None
    return HOUR * hour + 60 * minute + second


def _in_pairs_of_digits(numbers: Array) -> tuple[Array, Array, Array]:
    """Each number's leading digits, its last pair but one, and its last pair."""
    return numbers // 10**4, numbers // 100 % 100, numbers % 100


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
    """Whether most steps go back, each taken the shorter way round the clock."""
    steps = (np.diff(seconds) + DAY / 2) % DAY - DAY / 2
    return bool(np.sign(steps).sum() < 0)


def _days_passed(seconds: Array) -> Array:
    """For each time of day, how many midnights lie between the first and it."""
    steps = np.diff(seconds, prepend=seconds[:1])
    return np.cumsum(-((steps + _LONGEST_STEP_BACK) // DAY)).astype(np.int64)
