"""How many steps a size takes, where rounding must not decide.

A quantum of 1/3 as a float is a little less than a third, so a size of 1 would take a fourth step of almost no length.
That step would cost a whole preemption. So two lengths of work count as equal if they differ by a share of at most TIE.
Formulas, numerical sums, generated code and the simulator all decide by the functions here, which take floats, arrays
and SymPy expressions alike.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

_PARTS = 10**12  # a whole number, so that exact sizes stay exact
TIE = 1 / _PARTS


def _shortened(size: Any) -> Any:
    return size * (_PARTS - 1) / _PARTS


def overrun(size: Any, length: Any) -> Any:
    """A number that is positive if `size` is longer than `length`, and not just by rounding."""
    return _shortened(size) - length


def step_count(size: Any, step: Any, ceiling: Callable[[Any], Any]) -> Any:
    """The number of steps that cover `size`, the last of which may be shorter. `ceiling` must suit their type."""
    return ceiling(_shortened(size) / step)
