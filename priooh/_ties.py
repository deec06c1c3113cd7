"""How many steps a size takes, where rounding must not decide.

A quantum of 1/3 as a float is a little less than a third, so a size of 1 would take a fourth step of almost no length.
That step would cost a whole preemption. So two lengths of work count as equal if they differ by a share of at most
1e-12. Formulas, numerical sums, generated code and the simulator all decide by the functions here. `overrun` and
`step_count` take floats, arrays and SymPy expressions alike.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

# Lengths are equal if they differ by at most one part in this many. It is an integer, so that exact sizes stay exact.
_PARTS = 10**12


def _shortened(size: Any) -> Any:
    """The size less its tolerance, which takes back whatever rounding may have added."""
    return size * (_PARTS - 1) / _PARTS


def overrun(size: Any, length: Any) -> Any:
    """A number that is positive if `size` is longer than `length`, and not just by rounding."""
    return _shortened(size) - length


def step_count(size: Any, step: Any, ceiling: Callable[[Any], Any]) -> Any:
    """The number of steps that cover `size`, the last of which may be shorter.

    `ceiling` rounds up, and must suit the arguments' type: `math.ceil`, `numpy.ceil` or `sympy.ceiling`.
    """
    return ceiling(_shortened(size) / step)


def is_whole(count: Any) -> Any:
    """Whether a float, or each in an array, is a whole number but for rounding."""
    distance_from_whole = abs(count - np.rint(count))
    return distance_from_whole <= abs(count) / _PARTS
