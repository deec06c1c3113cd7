"""Time zones: how far a clock is ahead of UTC, and when that changes.

A "wall time" is what a clock in the zone shows, counted in seconds from 1970 as if that clock never changed. An
"offset" is the wall time less the time in UTC. The changes come from the IANA time zone database, through `zoneinfo`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from priooh._errors import ModelError, brief, unknown
from priooh._tables.cells.numbers import Array

HOUR = 3600
DAY = 24 * HOUR
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

# No real job has a date outside these years. Programs write one, such as 9999-12-31, to say "never" or "unknown".
# Nanoseconds since 1970 can hold all of them.
USUAL_YEARS = range(1700, 2200)
FIRST_USUAL_SECOND = int(datetime(USUAL_YEARS.start, 1, 1, tzinfo=UTC).timestamp())
LAST_USUAL_SECOND = int(datetime(USUAL_YEARS.stop, 1, 1, tzinfo=UTC).timestamp()) - 1

_ABBREVIATIONS_BY_HOURS = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "AST EDT",
    -3: "ADT",
    0: "Z UTC GMT WET",
    1: "CET BST WEST",
    2: "EET CEST SAST",
    3: "MSK EEST",
    8: "HKT SGT AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_OFFSETS_BY_ABBREVIATION = {
    name: round(HOUR * hours) for hours, names in _ABBREVIATIONS_BY_HOURS.items() for name in names.split()
}
# IST is the time of India, Ireland and Israel, so it never gives an offset.
ABBREVIATIONS = (*_OFFSETS_BY_ABBREVIATION, "IST")

_OFFSET = re.compile(r"(?:UTC|GMT)?(?P<sign>[-+])(?P<hours>[01]?\d|2[0-3]):?(?P<minutes>[0-5]\d)?", re.I | re.ASCII)
_SHORTEST_TIME_BETWEEN_CHANGES = 7 * DAY


# Zones by name.


def zone_named(name: object) -> tzinfo:
    """The zone for a name such as Europe/Berlin, or for an offset such as +05:30."""
    if not isinstance(name, str):
        raise ModelError(f'a time zone must be a name in quotes, such as "Europe/Berlin"; got {brief(name)}')
    offset = offset_written_as(name, {"UTC": 0})
    if offset is not None:
        return timezone(timedelta(seconds=offset))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise unknown("time zone", name, sorted(available_timezones())) from None


def offsets_of_abbreviations(occurs: Callable[[str], bool]) -> dict[str, int]:
    """The offsets of abbreviations such as PST. `occurs` tells whether one is used in the dates at hand."""
    offsets = dict(_OFFSETS_BY_ABBREVIATION)
    if not occurs("CDT"):
        del offsets["CST"]  # without its summer time, it may as well be the time of China
    return offsets


def offset_written_as(text: str, abbreviations: Mapping[str, int]) -> int | None:
    """The offset for +05:30, -0800, UTC+1 or one of the abbreviations; None for any other text."""
    match = _OFFSET.fullmatch(text)
    if match is None:
        return abbreviations.get(text.upper())
    seconds = HOUR * int(match["hours"]) + 60 * int(match["minutes"] or 0)
    return -seconds if match["sign"] == "-" else seconds


# Changes of the clock.


class ClockChange(NamedTuple):
    """A moment at which a zone's clocks are set forward or back."""

    utc: int
    offset_before: int
    offset_after: int

    @property
    def goes_back(self) -> bool:
        """Whether some wall times come twice. Otherwise some are skipped."""
        return self.offset_after < self.offset_before

    @property
    def wall_times(self) -> range:
        """The wall times that come twice, or are skipped."""
        lesser, greater = sorted([self.offset_before, self.offset_after])
        return range(self.utc + lesser, self.utc + greater)

    def affects(self, wall_times: Array) -> Array:
        """Which of these wall times come twice, or are skipped."""
        return (wall_times >= self.wall_times.start) & (wall_times < self.wall_times.stop)


def clock_changes(zone: tzinfo, seconds: Array) -> list[ClockChange]:
    """The zone's changes from a day before the first of these times to a day after the last.

    `zoneinfo` does not list them, so they are found by asking it for offsets.
    """
    first, last = _usual_range(seconds)
    changes = []
    for start in range(first - DAY, last + DAY, _SHORTEST_TIME_BETWEEN_CHANGES):
        end = start + _SHORTEST_TIME_BETWEEN_CHANGES
        if _offset_at(zone, start) != _offset_at(zone, end):
            changes.append(_change_between(zone, start, end))
    return changes


def _usual_range(seconds: Array) -> tuple[int, int]:
    """The least and the greatest of the times, within the usual years."""
    first, last = np.clip([seconds.min(), seconds.max()], FIRST_USUAL_SECOND, LAST_USUAL_SECOND)
    return int(first), int(last)


def _change_between(zone: tzinfo, start: int, end: int) -> ClockChange:
    """The one change between two times, found by bisection."""
    before = _offset_at(zone, start)
    while end - start > 1:
        middle = (start + end) // 2
        if _offset_at(zone, middle) == before:
            start = middle
        else:
            end = middle
    return ClockChange(end, before, _offset_at(zone, end))


def _offset_at(zone: tzinfo, utc: int) -> int:
    offset = (EPOCH + timedelta(seconds=utc)).astimezone(zone).utcoffset()
    return int(offset.total_seconds()) if offset else 0


# The offsets of many times at once.


def offsets_at(zone: tzinfo, utc: Array) -> Array:
    """The zone's offset at each of these times in UTC. It is one number for all if the clock never changes."""
    changes = clock_changes(zone, utc)
    return _offsets_between(zone, changes, [change.utc for change in changes], utc)


class WallOffsets(NamedTuple):
    """The offsets of some wall times, and how many of them had to be guessed."""

    offsets: Array
    guessed: int


def offsets_of_wall_times(zone: tzinfo, wall_times: Array) -> WallOffsets:
    """The zone's offset for each wall time. Where an hour comes twice, the order of the times tells the two apart."""
    changes = clock_changes(zone, wall_times)
    offsets = _offsets_between(zone, changes, [change.wall_times.stop for change in changes], wall_times)
    guessed = 0
    for change in changes:
        rows = np.flatnonzero(change.affects(wall_times))
        if not change.goes_back:
            guessed += len(rows)  # the zone has no such wall time
            continue
        if are_newest_first(wall_times):
            rows = rows[::-1]
        steps = np.diff(wall_times[rows])
        steps_back = np.flatnonzero(steps < 0)
        if len(steps_back) > 0:
            offsets[rows[np.argmin(steps) + 1 :]] = change.offset_after
        # A short step back may be just two rows out of order, as is usual for the times at which jobs end.
        is_clear = len(steps_back) == 1 and -steps.min() > len(change.wall_times) / 2
        if not is_clear:
            guessed += len(rows)
    return WallOffsets(offsets, guessed)


def are_newest_first(times: Array) -> bool:
    """Whether the times fall from one row to the next more often than they rise."""
    steps = np.diff(times)
    return bool(np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0))


def _offsets_between(zone: tzinfo, changes: list[ClockChange], boundaries: list[int], times: Array) -> Array:
    """The offset at each time, if each change takes effect at its boundary."""
    if not changes:
        first, _ = _usual_range(times)
        return np.array(_offset_at(zone, first), np.int32)
    offsets = np.array([changes[0].offset_before, *(change.offset_after for change in changes)], np.int32)
    return offsets[np.searchsorted(boundaries, times, side="right")]
