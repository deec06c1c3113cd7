"""Dates and times, as whole nanoseconds since 1970."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from priooh._errors import ModelError, brief
from priooh._tables.numbers import Array

NO_DATE = np.iinfo(np.int64).min  # NumPy's own NaT
ORDERS = ("dmy", "mdy")
_YEARS = range(1700, 2200)  # nanoseconds overflow beyond these
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE = r"Z|UTC|GMT|[-+][0-9]{2}(?::?[0-9]{2})?"
_DAYS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=T)",
    r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4}|\d\d(?= ))",
    r"(?:[a-z]{3},? )?(?P<day>\d\d?)[-/ ](?P<month>[a-z]{3,9})[-/ ](?P<year>\d{4})",
    r"(?P<month>[a-z]{3,9}) (?P<day>\d\d?), (?P<year>\d{4})",
)
_TIME = (
    r"(?:(?:[T:_]|,? +)(?P<hour>[01]?\d|2[0-3]):?(?P<minute>[0-5]\d)(?::?(?P<whole>[0-5]\d|60)(?:[.,](?P<part>\d+))?)?"
    rf"\s*(?P<half>[AP]M)?\s*(?P<zone>{_ZONE})?(?: UTC)?)?"
)
_FORMS = [re.compile(rf"\[?{day}{_TIME}\]?", re.I | re.ASCII) for day in _DAYS]


class Dates(NamedTuple):
    """Each cell's time, or NO_DATE, and whether it names its zone."""

    nanoseconds: Array
    zoned: Array


def _fields(cell: str) -> dict[str, str] | None:
    return next((match.groupdict() for form in _FORMS if (match := form.fullmatch(cell))), None)


def is_date(cell: str) -> bool:
    """Whether it has the form of a date, with or without a time."""
    return _fields(cell) is not None


def needs_order(cell: str) -> bool:
    """Whether it starts with a day and a month, in either order."""
    return "first" in (_fields(cell) or ())


def evident_order(cells: Iterable[str]) -> str:
    """Whether the day or the month comes first. It is refused unless some date shows which."""
    doubtful = None
    for cell in cells:
        if "first" in (fields := _fields(cell) or {}):
            first, second = int(fields["first"]), int(fields["second"])
            if max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
            doubtful = doubtful or (cell if first != second else None)
    if doubtful:
        raise ModelError(
            f'the date {brief(doubtful)} is ambiguous; set date_order = "dmy" if the day comes first, or else "mdy"'
        )
    return ORDERS[0]


def _offset(zone: str | None) -> int:
    digits = re.sub(r"\D", "", zone or "").ljust(4, "0")
    return (-60 if zone and zone[0] == "-" else 60) * (60 * int(digits[:2]) + int(digits[2:]))


def _one(cell: str, order: str) -> tuple[int, bool]:
    if (f := _fields(cell)) is None:
        return NO_DATE, False
    if "first" in f:
        f["day"], f["month"] = (f["first"], f["second"]) if order == "dmy" else (f["second"], f["first"])
    year, hour = int(f["year"]) + 2000 * (len(f["year"]) == 2), int(f["hour"] or 0)
    try:
        month = int(f["month"]) if f["month"].isdigit() else _MONTHS.index(f["month"][:3].lower()) + 1
        days = (date(year, month, int(f["day"])) - date(1970, 1, 1)).days
    except ValueError:
        return NO_DATE, False
    if f["half"]:
        hour = hour % 12 + 12 * (f["half"].upper() == "PM")
    whole = ((24 * days + hour) * 60 + int(f["minute"] or 0)) * 60 + int(f["whole"] or 0) - _offset(f["zone"])
    return 10**9 * whole + int((f["part"] or "")[:9].ljust(9, "0")) if year in _YEARS else NO_DATE, bool(f["zone"])


def _iso(cells: list[str]) -> Dates:
    """By NumPy's parser, which is 50 times as fast, for ISO 8601 in one zone. Anything else is a ValueError."""
    zone = (_fields(cells[0]) or {}).get("zone")
    if zone:
        text = "\n".join(cells) + "\n"
        if text.count(zone + "\n") != len(cells):
            raise ValueError
        cells = text.replace(" " + zone + "\n", "\n").replace(zone + "\n", "\n").split("\n")[:-1]
    if min(cells) < str(_YEARS.start) or max(cells) >= str(_YEARS.stop) or len(min(cells, key=len)) < 10:
        raise ValueError
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # NumPy warns of a zone
        times = np.array(cells, "datetime64[ns]").view(np.int64)
    return Dates(times - 10**9 * _offset(zone), np.full(len(cells), bool(zone)))


def dates(cells: list[str], order: str) -> Dates:
    """The cells as dates. One without a zone is taken as it stands."""
    with suppress(ValueError, Warning):
        return _iso(cells)
    times, zoned = zip(*(_one(cell, order) for cell in cells), strict=True)
    return Dates(np.array(times, np.int64), np.array(zoned))
