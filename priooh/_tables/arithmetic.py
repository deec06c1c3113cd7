"""Arithmetic and comparisons on typed values. A result is missing wherever an operand is.

Sums, differences, remainders and comparisons of exact values are exact. Everything else is done in floats.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from priooh._decimals import difference
from priooh._errors import ModelError
from priooh._tables.cells.numbers import LARGEST_INTEGER, Array
from priooh._tables.values import TICKS_PER_SECOND, Values, ValueType, with_common_ticks

# The result of these is in the unit of their operands, so they can work on ticks.
_KEEP_THE_UNIT = (np.add, np.subtract, np.minimum, np.maximum, np.mod, np.abs, np.negative, np.positive)
_EXACT_FUNCTIONS = (*_KEEP_THE_UNIT, np.floor_divide)
_NANOSECONDS = TICKS_PER_SECOND["ns"]
_LONGEST_EXACT_SHIFT = LARGEST_INTEGER / _NANOSECONDS / 2  # seconds


def calculate(function: np.ufunc, operands: Sequence[Values]) -> Values:
    """The function of the operands. Arithmetic that dates do not allow is a ModelError."""
    result_type = _result_type(function, [operand.type for operand in operands])
    missing = reduce(np.logical_or, [operand.unusable() for operand in operands])
    if _has_instants(operands):
        operands = [_in_nanoseconds(operand) for operand in _on_one_clock(operands)]

    result = _exactly(function, operands, result_type, missing)
    if result is None:
        result = _in_floats(function, operands, result_type, missing)
    if result_type is ValueType.INSTANT:
        instants = next(operand for operand in operands if operand.type is ValueType.INSTANT)
        return replace(result, utc_offsets=instants.utc_offsets)
    return result


def compare(relation: Callable[[Any, Any], Any], first: Values, second: Values) -> Values:
    """Whether the relation, such as `operator.lt`, holds in each row."""
    if (first.type is ValueType.INSTANT) != (second.type is ValueType.INSTANT):
        is_all_missing = first.missing.all() or second.missing.all()
        if not is_all_missing:
            raise ModelError("compare a date with a date, such as '2024-01-31 18:00'")
    first, second = _on_one_clock([first, second])
    missing = first.missing | second.missing
    exact = with_common_ticks([first, second])
    if exact is None:
        return Values.of_truths(relation(first.floats(), second.floats()), missing)
    return Values.of_truths(relation(exact[0].data, exact[1].data), missing)


def mixes_clocks(operands: Sequence[Values]) -> bool:
    """Whether some operands are dates with a zone, and others dates without one."""
    have_zone = {operand.utc_offsets is not None for operand in operands if operand.type is ValueType.INSTANT}
    return len(have_zone) > 1


def _on_one_clock(operands: Sequence[Values]) -> Sequence[Values]:
    """A date without a zone is taken to be in the zone of the date beside it, so both are read off the wall clock."""
    if mixes_clocks(operands):
        return [operand.on_the_wall() for operand in operands]
    return operands


def _has_instants(operands: Sequence[Values]) -> bool:
    return any(operand.type is ValueType.INSTANT for operand in operands)


def _result_type(function: np.ufunc, types: list[ValueType]) -> ValueType:
    if ValueType.TEXT in types:  # every result is missing, and the caller names the cell that is to blame
        return ValueType.TEXT
    if ValueType.INSTANT in types:
        return _type_with_instants(function, [operand_type is ValueType.INSTANT for operand_type in types])
    if ValueType.DURATION in types and function in _KEEP_THE_UNIT:
        return ValueType.DURATION
    if set(types) == {ValueType.WHOLE} and function in _EXACT_FUNCTIONS:
        return ValueType.WHOLE
    return ValueType.REAL


def _type_with_instants(function: np.ufunc, are_instants: list[bool]) -> ValueType:
    if function is np.subtract and are_instants[0]:
        return ValueType.DURATION if are_instants[1] else ValueType.INSTANT
    if function is np.add and not all(are_instants):
        return ValueType.INSTANT
    if function in (np.minimum, np.maximum) and all(are_instants):
        return ValueType.INSTANT
    raise ModelError("dates can only be subtracted from each other, or shifted by a duration")


def _in_nanoseconds(seconds: Values) -> Values:
    """Floats as ticks, so that a date which they shift keeps its last digits."""
    if seconds.data.dtype == np.int64:
        return seconds
    floats = np.where(seconds.missing, 0, seconds.floats())
    if np.abs(floats).max(initial=0) > _LONGEST_EXACT_SHIFT:
        return seconds
    ticks = np.asarray(np.rint(floats * _NANOSECONDS), np.int64)
    return replace(seconds, data=ticks, ticks_per_unit=_NANOSECONDS)


def _exactly(function: np.ufunc, operands: Sequence[Values], result_type: ValueType, missing: Array) -> Values | None:
    """The result in ticks, or None if the function or the operands do not allow that."""
    if function not in _EXACT_FUNCTIONS:
        return None
    exact = with_common_ticks(operands)
    if exact is None:
        return None
    all_ticks = [operand.data for operand in exact]
    dtype = np.result_type(*all_ticks)
    if dtype == np.int64 and function in (np.add, np.subtract) and _overflows(function, *all_ticks):
        return None
    if function in (np.mod, np.floor_divide):
        dividend, divisor = all_ticks
        missing = missing | (divisor == 0)
        all_ticks = [dividend, np.where(divisor == 0, 1, divisor)]
    ticks_per_unit = 1 if function is np.floor_divide else exact[0].ticks_per_unit
    return Values(result_type, np.asarray(function(*all_ticks), dtype), np.asarray(missing), ticks_per_unit)


def _overflows(function: np.ufunc, first: Array, second: Array) -> bool:
    """Whether a sum or a difference might be too large for NumPy's integers, which would wrap around silently."""
    first_ends = np.array([int(first.min(initial=0)), int(first.max(initial=0))], object)
    second_ends = np.array([int(second.min(initial=0)), int(second.max(initial=0))], object)
    extremes = function.outer(first_ends, second_ends)
    return bool(np.abs(extremes).max() > LARGEST_INTEGER)


def _in_floats(function: np.ufunc, operands: Sequence[Values], result_type: ValueType, missing: Array) -> Values:
    floats = [operand.floats() for operand in operands]
    result = difference(*floats) if function is np.subtract else function(*floats)
    if missing.any():
        result = np.where(missing, np.nan, result)
    return Values.of_floats(result, ValueType.REAL if result_type is ValueType.WHOLE else result_type)
