"""Dates and times in the common spellings.

NumPy parses ISO 8601, many cells at once, and dateutil parses a day whose month is a word. The rest is done here,
because dateutil would drop nanoseconds, swap the day and the month to make a date fit, and take any number for a day.

A day such as 01/02/24 needs an order: "dmy", "mdy" or "ymd". `date_order` finds it.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from priooh._tables.cells import zones
from priooh._tables.cells.numbers import Array

DATE_ORDERS = ("dmy", "mdy", "ymd")
NO_ZONE = np.iinfo(np.int32).min  # in place of an offset

DAY_IN_ANY_ORDER = r"\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
_MONTH_NAME = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CLOCK_FOLLOWS = r"(?=\d\d?[:.]\d\d)"

_TIME_OF_DAY = (
    r"(?P<hour>[01]?\d|2[0-3])(?P<colon>[:.]?)(?P<minute>[0-5]\d)"
    r"(?:(?P=colon)(?P<seconds>[0-5]\d|60)(?:[.,:](?P<fraction>\d+))?)?"
    r"[\s\u202f]*(?P<am_or_pm>[AP]M)?"  # recent systems put a narrow space there
)
_ABBREVIATION = "|".join(zones.ABBREVIATIONS)
_ZONE = (
    rf"\s*(?P<zone>(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|{_ABBREVIATION})?"
    rf"(?: (?:{_ABBREVIATION})|\[[\w/+-]+\]| \([\w ]+\))?"  # Go, Java and JavaScript then name the zone again
)
_TIME = _TIME_OF_DAY + _ZONE
_SEPARATOR = r"(?:[T:_]| @ |,? +)"

_SPELLINGS = (
    # 2024-01-31 18:00
    rf"(?P<year_first>\d{{4}}[-/.]\d\d?[-/.]\d\d?)(?:{_SEPARATOR}{_TIME})?",
    # 20240131T1800. Without a time it is a number, and after a space so is 1800.
    rf"(?P<compact>(?:1[789]|2[01])\d{{6}})(?:[T_]|[- ](?=\d\d:|\d{{6}})){_TIME}",
    # 31.01.2024 or 1/31/24. Without a time, 1.2.24 is more likely the number of a version.
    rf"(?!\d\d?[-.]\d\d?[-.]\d\d$)(?P<any_order>{DAY_IN_ANY_ORDER})(?:{_SEPARATOR}{_TIME})?",
    # 31/Jan/2024:18:00, or Wed Jan 31 18:00:00 2024
    rf"(?=.*(?:{_MONTH_NAME}))(?P<in_words>[a-z\d][a-z\d,./ -]{{4,35}}?)"
    rf"(?:{_SEPARATOR}{_CLOCK_FOLLOWS}{_TIME}(?: (?P<late_year>\d{{4}}))?)?",
)
# Web servers put the whole date in square brackets.
_PATTERNS = [re.compile(rf"\[?{spelling}\]?", re.I | re.ASCII) for spelling in _SPELLINGS]

OrderFinder: TypeAlias = Callable[[], str]  # finding the order takes time, so it is asked for only if a date needs it
_Fields: TypeAlias = dict[str, str]  # the text of each named group in a pattern; None for one that did not match

_FIRST_YEAR_OF_TWO_DIGITS = 1969  # as in POSIX, 69 means 1969 and 68 means 2068
_DAYS_REMEMBERED = 4096


class WallTimes(NamedTuple):
    """Cells that were read as dates, each as its own clock shows it."""

    seconds: Array  # since 1970
    nanoseconds: Array  # beyond the seconds
    offsets: Array  # of each cell's zone, or NO_ZONE
    is_valid: Array


def _fields(cell: str) -> _Fields:
    """The parts of a date. There are none if the cell does not have the form of one."""
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(cell):
            return match.groupdict()
    return {}


def is_date(cell: str) -> bool:
    """Whether the cell has the form of a date, with or without a time."""
    fields = _fields(cell)
    if "in_words" in fields:
        return _day_in_words(fields["in_words"], fields["late_year"]) is not None
    return bool(fields)


def needs_order(cell: str) -> bool:
    """Whether the cell is a date whose first number may be the day, the month or the year."""
    return "any_order" in _fields(cell)


def parse_dates(cells: list[str], order: OrderFinder, abbreviations: Mapping[str, int]) -> WallTimes:
    """The cells as dates. `abbreviations` has the offsets of zones such as PST."""
    times = _parse_iso_dates(cells, abbreviations)
    if times is not None:
        return times
    rows = np.array([_parse_date(cell, order, abbreviations) for cell in cells], np.int64)
    seconds, nanoseconds, offsets, is_valid = rows.T
    return WallTimes(seconds, nanoseconds, offsets.astype(np.int32), is_valid.astype(bool))


def _offset_of(zone: str | None, abbreviations: Mapping[str, int]) -> int:
    offset = zones.offset_written_as(zone, abbreviations) if zone else None
    return NO_ZONE if offset is None else offset


# Many cells at once.


def _parse_iso_dates(cells: list[str], abbreviations: Mapping[str, int]) -> WallTimes | None:
    """The dates by NumPy's parser, which is 50 times as fast, or None unless all are ISO 8601 in one zone."""
    zone = _fields(cells[0]).get("zone")
    local_times = _without_zone(cells, zone) if zone else cells
    if local_times is None or not _are_whole_dates_in_range(local_times):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # NumPy only warns if a cell still has a zone
            ticks = np.array(local_times, "datetime64[ns]").view(np.int64)
    except (ValueError, Warning):
        return None
    seconds, nanoseconds = np.divmod(ticks, 10**9)
    offsets = np.full(len(cells), _offset_of(zone, abbreviations), np.int32)
    return WallTimes(seconds, nanoseconds, offsets, is_valid=np.ones(len(cells), bool))


def _without_zone(cells: list[str], zone: str) -> list[str] | None:
    """The cells with this zone cut off their ends, or None if some cell does not end with it."""
    text = "\n".join(cells) + "\n"
    ending = zone + "\n"
    if text.count(ending) != len(cells):
        return None
    text = text.replace(" " + ending, "\n").replace(ending, "\n")
    return text.split("\n")[:-1]


def _are_whole_dates_in_range(cells: list[str]) -> bool:
    """Whether NumPy can be trusted with the cells. It would accept a bare year, and overflow on a distant one."""
    if min(cells) < str(zones.USUAL_YEARS.start) or max(cells) >= str(zones.USUAL_YEARS.stop):
        return False
    dash_follows_year = all(cell[4:5] == "-" for cell in (cells[0], cells[-1]))  # or all its digits are one year
    if not dash_follows_year:
        return False
    return min(map(len, cells)) >= len("2024-01-31")


# One cell at a time.


def _parse_date(cell: str, order: OrderFinder, abbreviations: Mapping[str, int]) -> tuple[int, int, int, bool]:
    """One cell's entry in each array of `WallTimes`."""
    fields = _fields(cell)
    day = _calendar_day(fields, order)
    if day is None:
        return 0, 0, NO_ZONE, False
    seconds = zones.DAY * (day - zones.EPOCH.date()).days + _seconds_since_midnight(fields)
    nanoseconds = int(fields["fraction"][:9].ljust(9, "0")) if fields["fraction"] else 0
    return seconds, nanoseconds, _offset_of(fields["zone"], abbreviations), True


def _calendar_day(fields: _Fields, order: OrderFinder) -> date | None:
    """The day that the fields name, or None if there is no such day."""
    if "year_first" in fields:
        return day_in_numbers(fields["year_first"], "ymd")
    if "any_order" in fields:
        return day_in_numbers(fields["any_order"], order())
    if "compact" in fields:
        digits = fields["compact"]
        return day_in_numbers(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}", "ymd")
    if "in_words" in fields:
        return _day_in_words(fields["in_words"], fields["late_year"])
    return None


@lru_cache(_DAYS_REMEMBERED)
def day_in_numbers(text: str, order: str) -> date | None:
    """The day that three numbers name in this order, or None if there is no such day."""
    parts = dict(zip(order, re.split(r"[-/.]", text), strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 1:
        return None
    if len(parts["y"]) == 2:
        year = _FIRST_YEAR_OF_TWO_DIGITS + (year - _FIRST_YEAR_OF_TWO_DIGITS) % 100
    try:
        return date(year, int(parts["m"]), int(parts["d"]))
    except ValueError:
        return None


@lru_cache(_DAYS_REMEMBERED)
def _day_in_words(text: str, late_year: str | None) -> date | None:
    """The day that a text such as "Wed, 31 January 2024" names, or None if it does not name one in full."""
    from dateutil.parser import parse

    if late_year:
        text = f"{text} {late_year}"
    # dateutil takes whatever the text lacks from a default, so two defaults show whether it lacks anything.
    try:
        first = parse(text, default=datetime(2000, 1, 1), dayfirst=True, ignoretz=True)
        second = parse(text, default=datetime(2004, 3, 9), dayfirst=True, ignoretz=True)
    except (ValueError, ArithmeticError):
        return None
    is_just_a_day = first == second and first.time() == datetime.min.time()
    return first.date() if is_just_a_day else None


def _seconds_since_midnight(fields: _Fields) -> int:
    """The whole seconds of the time of day. A date without a time means midnight."""
    hour = int(fields["hour"] or 0)
    if fields["am_or_pm"]:
        hour %= 12
        if fields["am_or_pm"].upper() == "PM":
            hour += 12
    return zones.HOUR * hour + 60 * int(fields["minute"] or 0) + int(fields["seconds"] or 0)
