"""Finding a change of the clocks, or a clock of twelve hours, in arrival times that have no zone.

The times may be in UTC, or in a zone that never changes. So it is not enough that a log covers the night of a change.
Its arrivals must show the change too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from priooh._tables.cells import zones
from priooh._tables.cells.numbers import Array

# Between them, these change at the same wall times as nearly every zone that has summer time.
_TYPICAL_ZONES = (
    "America/New_York",
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "Australia/Sydney",
    "Pacific/Auckland",
)

_SHORTEST_STEP_BACK = 300  # seconds
_NEIGHBOURING_GAPS = 20  # on each side of a gap
_OUTSTANDING_GAP = 5  # times the longest of its neighbours
_DOUBLED_RATE = (1.6, 2.5)  # times the rate of the busier hour beside it
_STANDARD_ERRORS = 5


class ClockDoubt(NamedTuple):
    """A likely jump of the clock."""

    job: int  # the index of a job beside it
    message: str


def doubt_of_wall_times(wall_times: Array) -> ClockDoubt | None:
    """The first jump of the clock that these times show, in seconds and in the order of their rows; or None."""
    return _doubt_of_clock_change(wall_times) or _doubt_of_twelve_hours(wall_times)


def _doubt_of_clock_change(wall_times: Array) -> ClockDoubt | None:
    changes = list(_changes_during(wall_times))
    if not changes:
        return None
    in_order = np.sort(wall_times)
    for zone_name, change in changes:
        if _is_shown(change, wall_times, in_order):
            job = np.argmin(np.abs(wall_times - change.wall_times.start))
            return ClockDoubt(int(job), _message(zone_name, change))
    return None


def _changes_during(wall_times: Array) -> Iterator[tuple[str, zones.ClockChange]]:
    first_and_last = np.array([wall_times.min(), wall_times.max()])
    first, last = first_and_last
    for zone_name in _TYPICAL_ZONES:
        for change in zones.clock_changes(zones.zone_named(zone_name), first_and_last):
            if first < change.wall_times.stop and last >= change.wall_times.start:
                yield zone_name, change


def _is_shown(change: zones.ClockChange, wall_times: Array, in_order: Array) -> bool:
    if change.goes_back:
        return _steps_back(wall_times, change) or _has_doubled_rate(in_order, change) or _has_hole(in_order, change)
    return not change.affects(in_order).any() and _has_hole(in_order, change)


def _message(zone_name: str, change: zones.ClockChange) -> str:
    start = str(np.datetime64(change.wall_times.start, "s")).replace("T", " at ")
    effect = "comes twice" if change.goes_back else "is skipped"
    return (
        f"the hour from {start} {effect}, as in the clock change of {zone_name}, which distorts the rates; "
        f'set time_zone to the zone of the log, such as "{zone_name}", or to "UTC" if its clock did not change'
    )


def _steps_back(wall_times: Array, change: zones.ClockChange) -> bool:
    """Whether rows that are otherwise nearly in order jump back within the repeated hour."""
    if zones.are_newest_first(wall_times):
        wall_times = wall_times[::-1]
    steps = np.diff(wall_times)
    is_affected = change.affects(wall_times)
    is_within = is_affected[:-1] & is_affected[1:]
    longest_within = -steps[is_within].min(initial=0)
    as_long_elsewhere = np.count_nonzero(-steps[~is_within] >= longest_within / 2)
    other_autumns = np.ptp(wall_times) // (365 * zones.DAY)  # each of them has such a step too
    return bool(longest_within >= _SHORTEST_STEP_BACK and as_long_elsewhere <= other_autumns)


def _has_doubled_rate(in_order: Array, change: zones.ClockChange) -> bool:
    """Whether the repeated hour has the jobs of two. That is all that shows of it, once a log has been sorted."""
    start, length = change.wall_times.start, len(change.wall_times)
    if in_order[0] > start - length and in_order[-1] < start + 2 * length:  # no whole hour is there to compare with
        return False
    before, within, after = np.diff(np.searchsorted(in_order, start + length * np.arange(-1, 3)))
    usual = max(before, after)
    least, most = _DOUBLED_RATE
    return bool(least * usual < within < most * usual and within - usual > _STANDARD_ERRORS * math.sqrt(usual))


def _has_hole(in_order: Array, change: zones.ClockChange) -> bool:
    """Whether a gap in the changed hour is far longer than those around it, and not much longer than that hour."""
    first, after_last = np.searchsorted(in_order, [change.wall_times.start, change.wall_times.stop])
    before = in_order[:first][-_NEIGHBOURING_GAPS:]
    within = in_order[first:after_last]
    after = in_order[after_last:][:_NEIGHBOURING_GAPS]

    gaps_in_hour = np.sort(np.diff(np.concatenate([before[-1:], within, after[:1]])))
    other_gaps = np.concatenate([np.diff(before), gaps_in_hour[:-1], np.diff(after)])
    if len(gaps_in_hour) == 0 or len(other_gaps) == 0:
        return False
    hole = gaps_in_hour[-1]
    length = len(change.wall_times)
    return bool(max(_OUTSTANDING_GAP * other_gaps.max(), length / 2) < hole < 2 * length)


def _doubt_of_twelve_hours(wall_times: Array) -> ClockDoubt | None:
    """Without AM and PM, all hours are from 1 to 12, and rows that are in order go back from 12 to 1."""
    steps = np.diff(wall_times)
    long_steps_back = np.flatnonzero(steps < -10 * zones.HOUR)
    if len(long_steps_back) == 0 or steps.min() < -12 * zones.HOUR:
        return None
    hours = wall_times % zones.DAY // zones.HOUR
    if hours.min() < 1 or hours.max() > 12:
        return None
    return ClockDoubt(
        job=int(long_steps_back[0]) + 1,
        message="the time goes back by half a day, as on a clock of 12 hours without AM and PM; log it with 24 hours",
    )
