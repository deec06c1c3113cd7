"""Finding the decimals that floats were written as.

In floats 0.1 + 0.2 is not 0.3, and 1700000000.223 − 1700000000.123 is not 0.1. Counted in ticks, such as thousandths,
they are whole numbers, whose sums and differences are exact.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

_FIRST_LOOK = 200  # values, which rule out most ticks cheaply


def in_ticks(values: Any, per_unit: Fraction) -> Any:
    """The values, counted in ticks of which a unit has so many."""
    return values * float(per_unit.numerator) / float(per_unit.denominator)


def ticks_per_unit(values: Any, errors: Any, splits: Sequence[int] = (1,)) -> Fraction | None:
    """The longest tick of which each value is a whole number, to within its rounding error; None if there is none.

    A tick is a power of ten, divided by one of `splits`.
    """
    known = np.isfinite(values)
    values, errors = values[known], errors[known]
    largest, worst = np.abs(values).max(initial=0), errors.max(initial=0)
    if not 1e-100 < largest < 1e100:
        return None

    def fits(per_unit: Fraction, count: int | None) -> bool:
        ticks = in_ticks(values[:count], per_unit)
        return bool(np.all(np.abs(ticks - np.rint(ticks)) <= in_ticks(errors[:count], per_unit)))

    first = -math.ceil(math.log10(largest))
    for per_unit in sorted(split * Fraction(10) ** power for power in range(first, first + 17) for split in splits):
        if in_ticks(worst, per_unit) >= 0.5:  # so short a tick would fit anything
            return None
        if fits(per_unit, _FIRST_LOOK) and fits(per_unit, None):
            return per_unit
    return None


def difference(a: Any, b: Any) -> Any:
    """a − b, without the rounding errors of a and b if they were decimals. No value moves by more than those errors."""
    result = np.subtract(a, b)
    errors = np.spacing(np.maximum(np.abs(a), np.abs(b))) + np.spacing(np.abs(result))
    return _as_written(result, errors)


def as_doubles(values: Any) -> Any:
    """A new array of 64-bit floats. A 32-bit 0.1 becomes 0.1 and not 0.10000000149, if all values are such decimals."""
    doubles = np.array(values, dtype=float)
    if values.dtype.kind != "f" or values.dtype.itemsize >= 8:
        return doubles
    return _as_written(doubles, np.spacing(np.abs(values)).astype(float))


def _as_written(values: Any, errors: Any) -> Any:
    per_unit = ticks_per_unit(np.atleast_1d(values), np.atleast_1d(errors))
    if per_unit is None:
        return values
    return in_ticks(np.rint(in_ticks(values, per_unit)), 1 / per_unit)
