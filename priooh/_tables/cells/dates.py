"""Dates and times in the common spellings, read as whole nanoseconds since 1970.

A date such as 01/02/2024 needs an order: "dmy" if the day comes first, or "mdy" if the month does.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple, TypeAlias

import numpy as np

from priooh._errors import ModelError, brief
from priooh._tables.cells.numbers import Array

NO_DATE = np.iinfo(np.int64).min  # NumPy's own NaT
DATE_ORDERS = ("dmy", "mdy")

_EPOCH = date(1970, 1, 1)
_NANOSECONDS_PER_SECOND = 10**9
_YEARS = range(1700, 2200)  # nanoseconds overflow beyond these
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_DAY_PATTERNS = (
    # 2024-01-31
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    # 20240131, but only before a T and a time
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=T)",
    # 31.01.2024 or 1/31/2024. The year may have two digits if a time follows.
    r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4}|\d\d(?= ))",
    # 31/Jan/2024, or Wed, 31 January 2024
    r"(?:[a-z]{3},? )?(?P<day>\d\d?)[-/ ](?P<month>[a-z]{3,9})[-/ ](?P<year>\d{4})",
    # January 31, 2024
    r"(?P<month>[a-z]{3,9}) (?P<day>\d\d?), (?P<year>\d{4})",
)
_TIME_PATTERN = (
    r"(?:[T:_]|,? +)"  # what parts the time from the day
    r"(?P<hour>[01]?\d|2[0-3]):?(?P<minute>[0-5]\d)"
    r"(?::?(?P<seconds>[0-5]\d|60)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?P<am_or_pm>[AP]M)?"
    r"\s*(?P<zone>Z|UTC|GMT|[-+][0-9]{2}(?::?[0-9]{2})?)?(?: UTC)?"
)
# Web servers put the whole date in square brackets.
_PATTERNS = [re.compile(rf"\[?{day}(?:{_TIME_PATTERN})?\]?", re.I | re.ASCII) for day in _DAY_PATTERNS]

_Fields: TypeAlias = dict[str, str]  # the text of each named group in a pattern; None for one that did not match


class Dates(NamedTuple):
    """Cells that were read as dates."""

    nanoseconds: Array  # NO_DATE where a cell is no valid date
    has_zone: Array


def _fields(cell: str) -> _Fields:
    """The parts of a date. There are none if the cell does not have the form of one."""
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(cell):
            return match.groupdict()
    return {}


def is_date(cell: str) -> bool:
    """Whether the cell has the form of a date, with or without a time."""
    return bool(_fields(cell))


def needs_order(cell: str) -> bool:
    """Whether the cell is a date that starts with a day and a month, in either order."""
    return "first" in _fields(cell)


def evident_order(cells: Iterable[str]) -> str:
    """The order of day and month that some date shows. If none does and it matters, the dates are refused."""
    ambiguous = None
    for cell in cells:
        fields = _fields(cell)
        if "first" not in fields:
            continue
        first = int(fields["first"])
        second = int(fields["second"])
        if first > len(_MONTHS):
            return "dmy"
        if second > len(_MONTHS):
            return "mdy"
        if ambiguous is None and first != second:
            ambiguous = cell
    if ambiguous:
        raise ModelError(
            f'the date {brief(ambiguous)} is ambiguous; set date_order = "dmy" if the day comes first, or else "mdy"'
        )
    return "dmy"  # either order gives the same dates


def parse_dates(cells: list[str], order: str) -> Dates:
    """The cells as dates. One without a zone is taken as it stands, as if it were in UTC."""
    dates = _parse_iso_dates(cells)
    if dates is not None:
        return dates
    nanoseconds, has_zone = zip(*(_parse_date(cell, order) for cell in cells), strict=True)
    return Dates(np.array(nanoseconds, np.int64), np.array(has_zone))


# Many cells at once.


def _parse_iso_dates(cells: list[str]) -> Dates | None:
    """The dates by NumPy's parser, which is 50 times as fast, or None unless all are ISO 8601 in one zone."""
    zone = _fields(cells[0]).get("zone")
    local_times = _without_zone(cells, zone) if zone else cells
    if local_times is None or not _are_whole_dates_in_range(local_times):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # NumPy only warns if a cell still has a zone
            nanoseconds = np.array(local_times, "datetime64[ns]").view(np.int64)
    except (ValueError, Warning):
        return None
    in_utc = nanoseconds - _NANOSECONDS_PER_SECOND * _seconds_ahead_of_utc(zone)
    return Dates(in_utc, np.full(len(local_times), bool(zone)))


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
    if min(cells) < str(_YEARS.start) or max(cells) >= str(_YEARS.stop):
        return False
    return min(map(len, cells)) >= len("2024-01-31")


# One cell at a time.


def _parse_date(cell: str, order: str) -> tuple[int, bool]:
    """The cell's nanoseconds since 1970, or NO_DATE, and whether it names its zone."""
    fields = _fields(cell)
    if not fields:
        return NO_DATE, False
    try:
        day = _calendar_day(fields, order)
    except ValueError:
        return NO_DATE, False
    has_zone = bool(fields["zone"])
    if day.year not in _YEARS:
        return NO_DATE, has_zone
    seconds = 86400 * (day - _EPOCH).days + _seconds_since_midnight(fields) - _seconds_ahead_of_utc(fields["zone"])
    nanoseconds = _NANOSECONDS_PER_SECOND * seconds
    if fields["fraction"]:
        nanoseconds += int(fields["fraction"][:9].ljust(9, "0"))
    return nanoseconds, has_zone


def _calendar_day(fields: _Fields, order: str) -> date:
    """The day that the fields name. It is a ValueError if there is no such day."""
    if "first" not in fields:
        day, month = fields["day"], fields["month"]
    elif order == "dmy":
        day, month = fields["first"], fields["second"]
    else:
        month, day = fields["first"], fields["second"]
    year = int(fields["year"])
    if len(fields["year"]) == 2:
        year += 2000
    if month.isdigit():
        return date(year, int(month), int(day))
    return date(year, _MONTHS.index(month[:3].lower()) + 1, int(day))


def _seconds_since_midnight(fields: _Fields) -> int:
    """The whole seconds of the time of day. A date without a time means midnight."""
    hour = int(fields["hour"] or 0)
    if fields["am_or_pm"]:
        hour %= 12
        if fields["am_or_pm"].upper() == "PM":
            hour += 12
    return 3600 * hour + 60 * int(fields["minute"] or 0) + int(fields["seconds"] or 0)


def _seconds_ahead_of_utc(zone: str | None) -> int:
    """The offset of a zone such as +05:30, -0800, +01 or Z."""
    if not zone or zone.isalpha():
        return 0
    digits = zone[1:].replace(":", "")
    seconds = 3600 * int(digits[:2]) + 60 * int(digits[2:] or 0)
    return -seconds if zone.startswith("-") else seconds
