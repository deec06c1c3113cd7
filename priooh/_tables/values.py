"""Values with a type and a mask of the missing ones. Columns give them, and so does arithmetic on columns.

A float has 16 digits, which is too few for an ID or for nanoseconds since 1970. So wherever the source allows it, a
value is held exactly, as a whole number of ticks. A tick is a power of ten, such as a billionth of the unit.
Ticks are 64-bit integers. A number that is too long even for those is a Python integer, which is slower.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from priooh._tables.cells import zones
from priooh._tables.cells.numbers import LARGEST_EXACT_FLOAT, LARGEST_INTEGER, Array


class ValueType(Enum):
    """What values mean. Each member's value names it in messages."""

    WHOLE = "whole numbers"
    REAL = "numbers"
    INSTANT = "dates"  # in seconds since 1970
    DURATION = "durations"  # in seconds
    TRUTH = "true and false"
    TEXT = "text"  # it has no value as a number, so every one is missing


_QUICK_CHECK_SIZE = 100  # values, which show most columns of real numbers for what they are

TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}  # by NumPy's name of the tick

NUMBER_TYPES = (ValueType.WHOLE, ValueType.REAL)
TIME_TYPES = (ValueType.INSTANT, ValueType.DURATION)


@dataclass(frozen=True)
class Values:
    """A value for each row of a table. An array without dimensions stands for the same entry in every row."""

    type: ValueType
    data: Array  # ticks, or truths, or floats with nan where one is missing
    missing: Array
    ticks_per_unit: int = 1
    # For instants with a zone, the seconds by which their clocks are ahead of UTC. Their `data` are then in UTC.
    utc_offsets: Array | None = None

    @classmethod
    def of_floats(cls, floats: Array | float, value_type: ValueType = ValueType.REAL) -> Values:
        """Floats, in which nan stands for a missing value."""
        return cls(value_type, np.asarray(floats), np.isnan(floats))

    @classmethod
    def of_numbers(cls, floats: Array) -> Values:
        """Floats that were read from text. If all are whole, and short enough to be exact, their type says so."""
        missing = np.isnan(floats)
        if not _are_whole(floats[:_QUICK_CHECK_SIZE]) or not _are_whole(floats):
            return cls(ValueType.REAL, floats, missing)
        return cls(ValueType.WHOLE, np.where(missing, 0, floats).astype(np.int64), missing)

    @classmethod
    def of_number(cls, number: float) -> Values:
        """One number for every row. A whole one stays exact."""
        if isinstance(number, int):
            return cls(ValueType.WHOLE, as_ticks(number), missing=np.array(False))
        return cls.of_floats(number)

    @classmethod
    def of_truths(cls, truths: Array | bool, missing: Array | bool = False) -> Values:
        """The outcomes of a condition. A missing one is unknown."""
        return cls(ValueType.TRUTH, np.asarray(truths), np.asarray(missing))

    @property
    def is_exact(self) -> bool:
        """Whether the data are ticks."""
        return self.data.dtype in (np.int64, object)

    def floats(self) -> Array:
        """The values in their unit, with nan for the missing ones. The array may be shared, so do not change it."""
        if self.data.dtype == float:
            return self.data
        if (
            self.data.dtype == np.int64
            and self.ticks_per_unit > 1
            and largest_magnitude(self.data) > LARGEST_EXACT_FLOAT
        ):
            units, ticks = np.divmod(self.data, self.ticks_per_unit)  # so that the result is rounded only once
            floats = np.asarray(units + ticks / self.ticks_per_unit)
        else:
            floats = np.asarray(self.data / self.ticks_per_unit, float)
        if self.missing.any():
            floats[np.broadcast_to(self.missing, floats.shape)] = np.nan
        return floats

    def whole_units(self) -> Array:
        """Exact values, rounded down to whole numbers. For instants these are seconds."""
        return self.data // self.ticks_per_unit

    def at(self, rows: Array | slice | int) -> Values:
        """The values in some of the rows."""

        def taken(array: Array) -> Array:
            return np.asarray(array[rows], array.dtype) if array.ndim else array

        offsets = None if self.utc_offsets is None else taken(self.utc_offsets)
        return replace(self, data=taken(self.data), missing=taken(self.missing), utc_offsets=offsets)

    # Instants.

    def on_the_wall(self) -> Values:
        """Instants as their own clocks show them, without a zone."""
        if self.utc_offsets is None:
            return self
        shift = self.utc_offsets.astype(np.int64) * self.ticks_per_unit
        return replace(self, data=np.asarray(self.data + shift), utc_offsets=None)

    def in_zone(self, utc_offsets: Array) -> Values:
        """The instants that these wall times are, on clocks with these offsets."""
        shift = utc_offsets.astype(np.int64) * self.ticks_per_unit
        return replace(self, data=np.asarray(self.data - shift), utc_offsets=utc_offsets)

    def unusable(self) -> Array:
        """Which values are missing, or are dates such as 9999-12-31 that only stand for "never" or "unknown".

        Such a date can be compared, so that a `where` can leave it out. But no time can be measured from it.
        """
        if self.type is not ValueType.INSTANT:
            return self.missing
        too_early = self.data < float(zones.FIRST_USUAL_SECOND * self.ticks_per_unit)
        too_late = self.data > float(zones.LAST_USUAL_SECOND * self.ticks_per_unit)
        return self.missing | too_early | too_late


def _are_whole(floats: Array) -> bool:
    """Whether all but the missing ones are whole, and short enough to be exact."""
    has_fraction = np.floor(floats) < floats
    return not has_fraction.any() and not (np.abs(floats) >= LARGEST_EXACT_FLOAT).any()


def as_ticks(integers: Sequence[int] | int) -> Array:
    """Python's integers as an array, of 64 bits each if they all fit."""
    ticks = np.array(integers, object)
    return ticks.astype(np.int64) if largest_magnitude(ticks) <= LARGEST_INTEGER else ticks


def largest_magnitude(integers: Array) -> int:
    """The largest absolute value, as a Python integer, which cannot overflow."""
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def with_common_ticks(all_values: Sequence[Values]) -> list[Values] | None:
    """The same values, all in one tick; or None unless all are exact.

    Times stay within 64 bits by giving up digits: nanoseconds become microseconds beside a date in the year 9999.
    """
    if not all(values.is_exact for values in all_values):
        return None
    ticks_per_unit = max(values.ticks_per_unit for values in all_values)
    has_times = any(values.type in TIME_TYPES for values in all_values)
    while has_times and not all(_fits(values, ticks_per_unit) for values in all_values):
        ticks_per_unit //= 10
    return [_with_ticks(values, ticks_per_unit) for values in all_values]


def _fits(values: Values, ticks_per_unit: int) -> bool:
    if ticks_per_unit <= values.ticks_per_unit:
        return True
    factor = ticks_per_unit // values.ticks_per_unit
    return largest_magnitude(values.data) * factor <= LARGEST_INTEGER


def _with_ticks(values: Values, ticks_per_unit: int) -> Values:
    if ticks_per_unit == values.ticks_per_unit:
        return values
    if ticks_per_unit > values.ticks_per_unit:
        ticks = values.data if _fits(values, ticks_per_unit) else values.data.astype(object)
        data = ticks * (ticks_per_unit // values.ticks_per_unit)
    else:
        ticks = values.data
        data = ticks // (values.ticks_per_unit // ticks_per_unit)
    return replace(values, data=np.asarray(data, ticks.dtype), ticks_per_unit=ticks_per_unit)


def concatenated(parts: Sequence[Values]) -> Values:
    """The rows of all the parts. They must have one type, except that whole numbers may stand beside real ones."""
    types = {part.type for part in parts}
    value_type = types.pop() if len(types) == 1 else ValueType.REAL
    missing = np.concatenate([part.missing for part in parts])
    offsets = _concatenated_offsets(parts)

    if value_type is ValueType.TRUTH:
        return Values(value_type, np.concatenate([part.data for part in parts]), missing)
    exact_parts = with_common_ticks(parts)
    if exact_parts is None:
        return Values(value_type, np.concatenate([part.floats() for part in parts]), missing, utc_offsets=offsets)
    ticks = np.concatenate([part.data for part in exact_parts])
    return Values(value_type, ticks, missing, exact_parts[0].ticks_per_unit, offsets)


def _concatenated_offsets(parts: Sequence[Values]) -> Array | None:
    offsets = [np.broadcast_to(part.utc_offsets, part.data.shape) for part in parts if part.utc_offsets is not None]
    return np.concatenate(offsets) if offsets else None
