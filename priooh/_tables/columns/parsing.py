"""From the cells of a text column to typed values, once it is known what they are and how they are written.

The cells come in blocks. One that does not fit the type gives a missing value.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import chain
from typing import TypeAlias

import numpy as np

from priooh._tables.cells import dates, zones
from priooh._tables.cells.durations import parse_duration
from priooh._tables.cells.meaning import TRUTHS
from priooh._tables.cells.numbers import (
    LARGEST_EXACT_FLOAT,
    LARGEST_INTEGER,
    Array,
    is_number,
    is_too_long_for_floats,
    parse_exact_number,
    parse_numbers,
)
from priooh._tables.values import Values, ValueType, concatenated

Blocks: TypeAlias = Iterable[list[str]]

_CELLS_CHECKED_FOR_LENGTH = 20  # at the start of each block
_UNKNOWN_TRUTH = -1


def as_numbers(blocks: Blocks, mark: str) -> Values:
    """Whole or real numbers, with this decimal mark."""
    return concatenated([_block_of_numbers(cells, mark) for cells in blocks])


def _block_of_numbers(cells: list[str], mark: str) -> Values:
    floats = parse_numbers(cells, mark)
    largest = np.abs(floats[~np.isnan(floats)]).max(initial=0)
    if largest < LARGEST_INTEGER and _floats_lose_digits(cells, largest):
        exact = _in_ticks([parse_exact_number(cell, mark) for cell in cells], np.isnan(floats), largest)
        if exact is not None:
            return exact
    return Values.of_numbers(floats)


def _floats_lose_digits(cells: list[str], largest: float) -> bool:
    if largest >= LARGEST_EXACT_FLOAT:
        return not any("e" in cell.lower() for cell in cells if is_number(cell))  # 1.2e18 was a float already
    return any(map(is_too_long_for_floats, cells[:_CELLS_CHECKED_FOR_LENGTH]))


def _in_ticks(numbers: list[Decimal], missing: Array, largest: float) -> Values | None:
    """The numbers in the shortest tick that holds the largest, or None if floats would keep more of the smallest."""
    numbers = [Decimal(0) if number.is_nan() else number for number in numbers]
    if all(number == number.to_integral_value() for number in numbers):
        return Values(ValueType.WHOLE, np.array([int(number) for number in numbers], np.int64), missing)

    decimals = len(str(int(LARGEST_INTEGER / largest))) - 1
    ticks = np.array([int(number.scaleb(decimals)) for number in numbers], np.int64)
    is_nonzero = np.array([bool(number) for number in numbers])
    if np.abs(ticks[is_nonzero]).min() < LARGEST_EXACT_FLOAT:
        return None
    return Values(ValueType.REAL, ticks, missing, ticks_per_unit=10**decimals)


def as_durations(blocks: Blocks, mark: str) -> Values:
    """Lengths of time, with units or colons."""
    cells = chain.from_iterable(blocks)
    seconds = (0.0 if is_bare_zero(cell) else parse_duration(cell, mark) for cell in cells)
    return Values.of_floats(np.fromiter(seconds, float), ValueType.DURATION)


def is_bare_zero(cell: str) -> bool:
    """Whether the cell is 0 without a unit, which is the same in every unit."""
    return cell != "" and cell.strip("0.,") == ""


def as_truths(blocks: Blocks) -> Values:
    """True and false, yes and no, or 1 and 0."""
    cells = chain.from_iterable(blocks)
    truths = np.fromiter((TRUTHS.get(cell.lower(), _UNKNOWN_TRUTH) for cell in cells), np.int8)
    return Values.of_truths(truths == 1, missing=truths == _UNKNOWN_TRUTH)


def as_instants(blocks: Blocks, order: str, abbreviations: Mapping[str, int]) -> Values:
    """Dates. Those with a zone cannot be compared with those without one, so the rarer sort is missing."""
    parts = [_block_of_dates(dates.parse_dates(cells, order, abbreviations)) for cells in blocks]
    wall_times = concatenated(parts)
    del parts  # to save memory
    offsets = wall_times.utc_offsets
    assert offsets is not None

    has_zone = offsets != dates.NO_ZONE
    most_have_zone = 2 * np.count_nonzero(has_zone) > np.count_nonzero(~wall_times.missing)
    missing = wall_times.missing | (has_zone != most_have_zone)
    wall_times = replace(wall_times, missing=missing, utc_offsets=None)
    if not most_have_zone:
        return wall_times
    offsets[~has_zone] = 0
    return wall_times.in_zone(offsets)


def _block_of_dates(times: dates.WallTimes) -> Values:
    """Wall times, in nanoseconds if those can hold them. The offsets ride along, and are not yet applied."""
    are_usual = times.seconds.min() >= zones.FIRST_USUAL_SECOND and times.seconds.max() <= zones.LAST_USUAL_SECOND
    ticks_per_second = 10**9 if are_usual else 10**6
    ticks = times.seconds * ticks_per_second + times.nanoseconds // (10**9 // ticks_per_second)
    return Values(ValueType.INSTANT, ticks, ~times.is_valid, ticks_per_second, times.offsets)
