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
_FLOAT_DIGITS = 17  # no float needs more to be written exactly


def in_ticks(values: Any, per_unit: Fraction) -> Any:
    """A float or an array, counted in ticks. With 1 / `per_unit`, this turns ticks back into units."""
    return values * float(per_unit.numerator) / float(per_unit.denominator)


def ticks_per_unit(values: np.ndarray, errors: np.ndarray, splits: Sequence[int] = (1,)) -> Fraction | None:
    """The longest tick of which each value is a whole number, to within its rounding error; None if there is none.

    A tick is a power of ten, divided by one of `splits`. Values that are not finite are ignored.
    """
    is_finite = np.isfinite(values)
    values = values[is_finite]
    errors = errors[is_finite]
    largest_value = np.abs(values).max(initial=0)
    largest_error = errors.max(initial=0)
    if not 1e-100 < largest_value < 1e100:
        return None

    for per_unit in _candidate_ticks(largest_value, splits):
        if in_ticks(largest_error, per_unit) >= 0.5:  # so short a tick would fit anything
            return None
        first_values_fit = _are_whole_ticks(values[:_QUICK_CHECK_SIZE], errors[:_QUICK_CHECK_SIZE], per_unit)
        if first_values_fit and _are_whole_ticks(values, errors, per_unit):
            return per_unit
    return None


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
    result = np.subtract(a, b)
    errors = np.spacing(np.maximum(np.abs(a), np.abs(b)))  # of the operands
    errors += np.spacing(np.abs(result))  # and of the subtraction
    return _rounded_to_ticks(result, errors)


def as_doubles(values: np.ndarray) -> np.ndarray:
    """A new array of 64-bit floats. A 32-bit 0.1 becomes 0.1 and not 0.10000000149, if all values are such decimals."""
    doubles = np.array(values, dtype=float)
    are_short_floats = values.dtype.kind == "f" and values.dtype.itemsize < doubles.dtype.itemsize
    if not are_short_floats:
        return doubles
    errors = np.spacing(np.abs(values)).astype(float)
    return _rounded_to_ticks(doubles, errors)


def _rounded_to_ticks(values: Any, errors: Any) -> Any:
    """The values as whole numbers of the tick that fits them all, or unchanged if no tick does."""
    per_unit = ticks_per_unit(np.atleast_1d(values), np.atleast_1d(errors))
    if per_unit is None:
        return values
    whole_ticks = np.rint(in_ticks(values, per_unit))
    return in_ticks(whole_ticks, 1 / per_unit)
