"""From the cells of a text column to typed values, once it is known what they are and how they are written.

The cells come in blocks. One that does not fit the type gives a missing value.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal, localcontext
from itertools import chain
from typing import TypeAlias

import numpy as np

from priooh._tables.cells import dates, zones
from priooh._tables.cells.durations import parse_duration
from priooh._tables.cells.meaning import TRUTHS
from priooh._tables.cells.numbers import (
    Array,
    is_too_long_for_floats,
    parse_exact_number,
    parse_numbers,
)
from priooh._tables.values import Values, ValueType, as_ticks, concatenated

Blocks: TypeAlias = Iterable[list[str]]

# The last digits of an ID or of a time since 1970 matter. Those of a small number, such as a size, do not.
_RANGE_OF_LONG_NUMBERS = (1e6, 1e40)
_CELLS_CHECKED_FOR_LENGTH = 20  # at the start of each block
_MOST_DECIMALS = 18
_MOST_DIGITS = 60

_UNKNOWN_TRUTH = -1


def as_numbers(blocks: Blocks, mark: str) -> Values:
    """Whole or real numbers, with this decimal mark."""
    return concatenated([_block_of_numbers(cells, mark) for cells in blocks])


def _block_of_numbers(cells: list[str], mark: str) -> Values:
    floats = parse_numbers(cells, mark)
    magnitudes = np.nan_to_num(np.abs(floats))
    index_of_largest = int(np.argmax(magnitudes))
    least, most = _RANGE_OF_LONG_NUMBERS
    if least <= magnitudes[index_of_largest] <= most:
        telling_cells = [cells[index_of_largest], *cells[:_CELLS_CHECKED_FOR_LENGTH]]
        if any(is_too_long_for_floats(cell.lstrip("-")) for cell in telling_cells):
            return _with_all_digits(cells, mark, missing=np.isnan(floats))
    return Values.of_numbers(floats)


def _with_all_digits(cells: list[str], mark: str, missing: Array) -> Values:
    """The numbers in ticks of their last decimal: 1741942800.123456789 becomes a number of billionths."""
    parsed = (parse_exact_number(cell, mark) for cell in cells)
    numbers = [Decimal(0) if number.is_nan() else number for number in parsed]
    decimals = max(-int(number.as_tuple().exponent) for number in numbers)
    decimals = min(max(decimals, 0), _MOST_DECIMALS)
    with localcontext(prec=_MOST_DIGITS):
        ticks = as_ticks([int(number.scaleb(decimals)) for number in numbers])
    return Values(ValueType.REAL if decimals else ValueType.WHOLE, ticks, missing, ticks_per_unit=10**decimals)


def as_durations(blocks: Blocks, mark: str) -> Values:
    """Lengths of time, with units or colons."""
    cells = chain.from_iterable(blocks)
    seconds = (0.0 if is_bare_zero(cell) else parse_duration(cell, mark) for cell in cells)
    return Values.of_floats(np.fromiter(seconds, float), ValueType.DURATION)


def is_bare_zero(cell: str) -> bool:
    """Whether the cell is 0 without a unit, which is the same in every unit."""
    return "0" in cell and cell.strip("0.,") == ""


def as_truths(blocks: Blocks) -> Values:
    """True and false, yes and no, or 1 and 0."""
    cells = chain.from_iterable(blocks)
    truths = np.fromiter((TRUTHS.get(cell.lower(), _UNKNOWN_TRUTH) for cell in cells), np.int8)
    return Values.of_truths(truths == 1, missing=truths == _UNKNOWN_TRUTH)


def as_instants(blocks: Blocks, order: dates.OrderFinder, abbreviations: Mapping[str, int]) -> Values:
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
