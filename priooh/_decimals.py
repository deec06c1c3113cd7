"""Finding the decimals that floats were written as.

In floats 0.1 + 0.2 is not 0.3, and 1700000000.223 − 1700000000.123 is not 0.1. But such values are whole numbers of
some "tick", such as a thousandth, and the sums and differences of whole numbers are exact. A tick is given by how many
of them make one unit, so a thousandth has `per_unit` = 1000.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

_QUICK_CHECK_SIZE = 200  # values, which rule out most ticks cheaply
_BLOCK_SIZE = 1 << 15  # values that are worked on at a time, so that a long log needs no large temporary arrays
_FLOAT_DIGITS = 17  # no float needs more to be written exactly


def in_ticks(values: Any, per_unit: Fraction) -> Any:
    """A float or an array, counted in ticks. With 1 / `per_unit`, this turns ticks back into units."""
    return values * float(per_unit.numerator) / float(per_unit.denominator)


def ticks_per_unit(values: np.ndarray, errors: np.ndarray, splits: Sequence[int] = (1,)) -> Fraction | None:
    """The longest tick of which each value is a whole number, to within its rounding error; None if there is none.

    A tick is a power of ten, divided by one of `splits`. Values that are not finite are ignored.
    """
    is_finite = np.isfinite(values)
    if not is_finite.all():
        values = values[is_finite]
        errors = errors[is_finite]
    largest_value = max(values.max(initial=0), -values.min(initial=0))
    largest_error = errors.max(initial=0)
    if not 1e-100 < largest_value < 1e100:
        return None

    for per_unit in _candidate_ticks(largest_value, splits):
        if in_ticks(largest_error, per_unit) >= 0.5:  # so short a tick would fit anything
            return None
        blocks = [slice(_QUICK_CHECK_SIZE), *_blocks(len(values))]
        if all(_are_whole_ticks(values[block], errors[block], per_unit) for block in blocks):
            return per_unit
    return None


def _blocks(length: int) -> list[slice]:
    return [slice(start, start + _BLOCK_SIZE) for start in range(0, length, _BLOCK_SIZE)]


def _candidate_ticks(largest_value: float, splits: Sequence[int]) -> list[Fraction]:
    """Ticks per unit, from a tick as long as the largest value down to one as short as its last digit."""
    first_power = -math.ceil(math.log10(largest_value))
    powers = range(first_power, first_power + _FLOAT_DIGITS)
    return sorted(split * Fraction(10) ** power for power in powers for split in splits)


def _are_whole_ticks(values: np.ndarray, errors: np.ndarray, per_unit: Fraction) -> bool:
    ticks = in_ticks(values, per_unit)
    distance_from_whole = np.abs(ticks - np.rint(ticks))
    return bool(np.all(distance_from_whole <= in_ticks(errors, per_unit)))


def difference(a: Any, b: Any) -> Any:
    """a − b, without the rounding errors of a and b if they were decimals. No value moves by more than those errors."""
    shape = np.broadcast_shapes(np.shape(a), np.shape(b))
    a, b = np.broadcast_arrays(np.atleast_1d(a), np.atleast_1d(b))
    result = np.subtract(a, b, dtype=float)
    errors = np.empty_like(result)
    for block in _blocks(len(result)):
        of_operands = np.spacing(np.maximum(np.abs(a[block]), np.abs(b[block])))
        of_subtraction = np.spacing(np.abs(result[block]))
        errors[block] = of_operands + of_subtraction
    _round_to_ticks(result, errors)
    return result.reshape(shape)


def as_doubles(values: np.ndarray) -> np.ndarray:
    """A new array of 64-bit floats. A 32-bit 0.1 becomes 0.1 and not 0.10000000149, if all values are such decimals."""
    doubles = np.array(values, dtype=float, order="C")
    are_short_floats = values.dtype.kind == "f" and values.dtype.itemsize < doubles.dtype.itemsize
    if not are_short_floats:
        return doubles
    errors = np.spacing(np.abs(values)).astype(float)
    _round_to_ticks(doubles.reshape(-1), errors.reshape(-1))
    return doubles


def _round_to_ticks(values: np.ndarray, errors: np.ndarray) -> None:
    """Change the values to whole numbers of the tick that fits them all, if one does."""
    per_unit = ticks_per_unit(values, errors)
    if per_unit is None:
        return
    for block in _blocks(len(values)):
        whole_ticks = np.rint(in_ticks(values[block], per_unit))
        values[block] = in_ticks(whole_ticks, 1 / per_unit)
