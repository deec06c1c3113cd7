"""Reporting that a result missed its accuracy, in a way that a search can mute and a worker can send home.

Numerical code calls `report_miss`, which normally warns. Inside `holding_misses` it only notes the reason.

`warnings.catch_warnings` cannot do this job, because it changes the whole process. Thread pools and Dask's workers run
tasks side by side in one process, so it would catch or hide the warnings of other tasks. A context variable belongs to
one task.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from priooh._errors import AccuracyWarning

# The list of the innermost `holding_misses` in this task, or None outside any.
_held_reasons: ContextVar[list[str] | None] = ContextVar("held_reasons", default=None)


def report_miss(reason: str) -> None:
    """Give an AccuracyWarning, unless the present task holds them back."""
    held_reasons = _held_reasons.get()
    if held_reasons is None:
        warnings.warn(f"the stated accuracy was not reached: {reason}", AccuracyWarning, stacklevel=4)
    else:
        held_reasons.append(reason)


@contextmanager
def holding_misses() -> Iterator[list[str]]:
    """Hold back accuracy warnings, and collect their reasons in the list that this yields.

    A worker sends the list home. A search drops it, since its trial points may be absurd.
    """
    reasons: list[str] = []
    token = _held_reasons.set(reasons)
    try:
        yield reasons
    finally:
        _held_reasons.reset(token)
