"""Finding a change of the clocks in arrival times that have no zone.

The times may be in UTC, or in a zone that never changes. So it is not enough that a log covers the night of a change.
Its arrivals must show the change too.
"""

from __future__ import annotations

import math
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
    """A likely change of the clocks."""

    job: int  # the index of a job beside it
    message: str


def doubt_of_clock_change(wall_times: Array) -> ClockDoubt | None:
    """The first change that these times show, in seconds and in the order of their rows; or None."""
    changes = [
        (name, change) for name in _TYPICAL_ZONES for change in zones.clock_changes(zones.zone_named(name), wall_times)
    ]
    first, last = wall_times.min(), wall_times.max()
    changes = [
        (name, change) for name, change in changes if first < change.wall_times.stop and last >= change.wall_times.start
    ]
    if not changes:
        return None

    in_order = np.sort(wall_times)
    for name, change in changes:
        if change.goes_back:
            is_shown = (
                _steps_back(wall_times, change) or _has_doubled_rate(in_order, change) or _has_hole(in_order, change)
            )
        else:
            is_shown = not change.affects(in_order).any() and _has_hole(in_order, change)
        if is_shown:
            job = np.argmin(np.abs(wall_times - change.wall_times.start))
            return ClockDoubt(int(job), _message(name, change))
    return None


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
    # A log of several years has such a step in each, so it is their number that must be small.
    as_long_elsewhere = np.count_nonzero(-steps[~is_within] >= longest_within / 2)
    years = (wall_times.max() - wall_times.min()) / (365 * zones.DAY)
    return bool(longest_within >= _SHORTEST_STEP_BACK and as_long_elsewhere <= years)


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
    first, last = np.searchsorted(in_order, [change.wall_times.start, change.wall_times.stop])
    start = max(first - 1 - _NEIGHBOURING_GAPS, 0)
    gaps = np.diff(in_order[start : last + 1 + _NEIGHBOURING_GAPS])
    offset = max(first - 1, 0) - start
    gaps_in_hour = gaps[offset : last - start]
    if len(gaps_in_hour) == 0 or len(gaps) < 2:
        return False
    hole = gaps_in_hour.max()
    longest_other = np.delete(gaps, offset + np.argmax(gaps_in_hour)).max()
    length = len(change.wall_times)
    return bool(max(_OUTSTANDING_GAP * longest_other, length / 2) < hole < 2 * length)
