"""Whether a log's times and sizes can be in one unit, judged by its load and by what its times look like."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from priooh._tables.cells.zones import DAY

# A load outside this range is more likely a mistake of scale than the real load of a server.
_LOWEST_PLAUSIBLE_LOAD = 0.002
HIGHEST_PLAUSIBLE_LOAD = 1.5
# With times in milliseconds since 1970, this is also the load of 20 busy servers whose sizes are in seconds.
_LOWEST_PLAUSIBLE_LOAD_SINCE_1970 = 0.02

_FEWEST_JOBS_FOR_A_LOAD = 10

_RECENT_SECONDS = (8e8, 4.1e9)  # since 1970: the years 1995 to 2099


class Clock(NamedTuple):
    """A common way to write a date as a number."""

    name: str
    seconds_per_unit: float
    at_1970: float = 0  # its reading at the start of 1970

    def shows_recent_date(self, reading: float) -> bool:
        """Whether this number could be its reading for a job in a log."""
        first, last = _RECENT_SECONDS
        return first <= (reading - self.at_1970) * self.seconds_per_unit <= last


_CLOCKS = (
    Clock("seconds since 1970", 1),
    Clock("milliseconds since 1970", 1e-3),
    Clock("microseconds since 1970", 1e-6),
    Clock("nanoseconds since 1970", 1e-9),
    Clock("a spreadsheet's day numbers", DAY, at_1970=25569),
)


def likely_clock(earliest: float, latest: float) -> Clock | None:
    """The clock on which both numbers are recent dates, if there is one."""
    return next((clock for clock in _CLOCKS if all(map(clock.shows_recent_date, (earliest, latest)))), None)


@dataclass(frozen=True)
class TimeScale:
    """What is known of the units of a log's times and sizes."""

    stated: float | None  # the user's `time_scale`
    times_are_seconds: bool  # whether they came from dates or durations
    sizes_are_seconds: bool
    job_count: int
    clock: Clock | None  # what the times look like, if they are plain numbers
    sizes_are_on_the_clock: bool  # whether they are differences of such times, and so have their unit

    def doubt(self, load: float) -> str | None:
        """What to tell the user if, at this load of each server, the unit of the times cannot be right."""
        return self._doubt_of_clock(load) or self._doubt_of_low_load(load)

    def assumption(self) -> str | None:
        """What is taken for granted of the sizes, if the times look as if they are not in seconds."""
        if self.clock is None or self.clock.seconds_per_unit == 1 or self.stated is not None:
            return None
        if self.sizes_are_on_the_clock:
            return None
        return (
            f"The times look like {self.clock.name}, and the sizes are taken to have the same unit. "
            f"For sizes in seconds, set time_scale = {self.clock.seconds_per_unit:g}."
        )

    def _doubt_of_low_load(self, load: float) -> str | None:
        if self.stated is not None or self.sizes_are_on_the_clock or load >= _LOWEST_PLAUSIBLE_LOAD:
            return None
        finding = f"the log keeps a server busy for only {load:.2g} of the time"
        if not self.times_are_seconds:
            example = "0.001 for milliseconds against seconds"
            if self.clock is not None:  # only seconds since 1970 get this far
                example = "0.0166667 for seconds against minutes"
            return (
                f"{finding}, so time and size may have different units. "
                f"Set time_scale: {example}, or 1 if they are the same"
            )
        is_plausible_in_days = load * DAY < HIGHEST_PLAUSIBLE_LOAD and self.job_count >= _FEWEST_JOBS_FOR_A_LOAD
        if is_plausible_in_days and not self.sizes_are_seconds:
            return (
                f"{finding}. Its times are in seconds, so if its sizes are in days, as a spreadsheet's are, "
                f"multiply them by {DAY}; if not, set time_scale = 1"
            )
        return None

    def _doubt_of_clock(self, load: float) -> str | None:
        clock = self.clock
        if clock is None or clock.seconds_per_unit == 1:
            return None
        if not self.sizes_are_on_the_clock:
            return self._advice_for(clock, load) if self._has_wrong_unit(clock, load) else None
        if self.stated == clock.seconds_per_unit:
            return (
                f"time_scale makes seconds of the times, but the sizes are still differences of {clock.name}; "
                "multiply size by the same factor, or leave time_scale out"
            )
        return None

    def _has_wrong_unit(self, clock: Clock, load: float) -> bool:
        if self.stated is not None:  # it may have been meant for another clock, as 0.001 is for milliseconds
            return load < _LOWEST_PLAUSIBLE_LOAD and clock.seconds_per_unit < self.stated < 1
        if self.sizes_are_seconds:
            return True
        if clock.seconds_per_unit > 1:
            return load > HIGHEST_PLAUSIBLE_LOAD
        return load < _LOWEST_PLAUSIBLE_LOAD_SINCE_1970

    def _advice_for(self, clock: Clock, load: float) -> str:
        advice = (
            f"the times look like {clock.name}, so time and size may have different units; the load is {load:.3g}. "
            f"Set time_scale = {clock.seconds_per_unit:g} if the sizes are in seconds"
        )
        if self.sizes_are_seconds:
            return advice + ", as durations and differences of dates are"
        if clock.seconds_per_unit != 1e-3:
            advice += f", {1000 * clock.seconds_per_unit:g} if they are in milliseconds"
        return advice + ", or 1 if they have the unit of the times"
