"""Lengths of time, written with units (180 ms, 1h30m), with colons (7-04:00:00) or as in ISO 8601 (PT1.5S)."""

from __future__ import annotations

import math
import re

from priooh._tables.cells.numbers import parse_number

_UNIT_NAMES = {
    1e-9: "ns nsec nanosecond nanoseconds",
    1e-6: "us µs μs usec microsecond microseconds",
    1e-3: "ms msec millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "m min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
_SECONDS_PER_UNIT = {unit: seconds for seconds, units in _UNIT_NAMES.items() for unit in units.split()}

_NUMBER_WITH_UNIT = re.compile(r"\s*(?P<number>[0-9.,][0-9.,]*(?:[eE][-+]?[0-9]+)?)\s*(?P<unit>[a-zµμ]+),?")
_CLOCK = re.compile(
    r"(?:([0-9]+)(?:[-+]|\.(?=.*:.*:)| days?,? ))?"  # any days, as "7-", "7+", "7." or "7 days, "
    r"([0-9]+):([0-5][0-9])(?::([0-5][0-9]))?"  # two or three parts between colons
    r"(?:[.,]([0-9]+))?"  # any fraction of a second
)
_TWELVE_HOUR_CLOCK = re.compile(r"(?P<hour>0?[1-9]|1[0-2])(?P<rest>:[0-9:.,]+)\s*(?P<half>[AP]M)", re.I)
_ISO_DURATION = re.compile(r"P(?:[0-9.]+D)?(?:T(?:[0-9.,]+[HMS])+)?")


def is_unit(word: str) -> bool:
    """Whether the word is a unit of time."""
    return word in _SECONDS_PER_UNIT


def is_short_clock(cell: str) -> bool:
    """Whether the cell is like 04:00, which may be minutes and seconds, or hours and minutes."""
    return bool(re.fullmatch(r"[0-9]+:[0-9]{2}", cell))


def without_unit(cell: str) -> str:
    """The number in a cell such as 180 ms. Any other cell is returned as it is."""
    match = _NUMBER_WITH_UNIT.fullmatch(cell)
    if match and is_unit(match["unit"]):
        return match["number"]
    return cell


def parse_duration(cell: str, mark: str) -> float:
    """The cell's duration in seconds, or nan if it holds none. `mark` is the decimal mark."""
    if cell.startswith("-"):
        return _negative_seconds(cell[1:], mark)
    if clock := _CLOCK.fullmatch(cell):
        return _clock_seconds(clock)
    if half_day := _TWELVE_HOUR_CLOCK.fullmatch(cell):
        return _seconds_since_midnight(half_day, mark)
    if _ISO_DURATION.fullmatch(cell):
        cell = cell[1:].replace("T", "").lower()  # P1DT30M becomes 1d30m
    other_text = _NUMBER_WITH_UNIT.sub("", cell)
    if not cell or other_text:
        return math.nan
    terms = _NUMBER_WITH_UNIT.findall(cell)
    return sum(parse_number(number, mark) * _SECONDS_PER_UNIT.get(unit, math.nan) for number, unit in terms)


def _negative_seconds(after_sign: str, mark: str) -> float:
    """The duration whose text follows a minus sign. Only numbers with units may have one."""
    if not after_sign[:1].isdigit() or ":" in after_sign:
        return math.nan
    return -parse_duration(after_sign, mark)


def _seconds_since_midnight(clock: re.Match[str], mark: str) -> float:
    """The seconds for a time of day such as 9:30 PM."""
    hour = int(clock["hour"]) % 12
    if clock["half"].upper() == "PM":
        hour += 12
    has_seconds = clock["rest"].count(":") > 1
    return parse_duration(f"{hour}{clock['rest']}" if has_seconds else f"{hour}{clock['rest']}:00", mark)


def _clock_seconds(clock: re.Match[str]) -> float:
    """The seconds in a duration with colons. As in Slurm, two parts are minutes and seconds, unless days come first."""
    days, first, second, third, fraction = clock.groups()
    if days or third:
        hours, minutes, whole_seconds = first, second, third
    else:
        hours, minutes, whole_seconds = "0", first, second
    seconds = float(f"{whole_seconds or 0}.{fraction or 0}")
    return 86400 * float(days or 0) + 3600 * float(hours) + 60 * float(minutes) + seconds
