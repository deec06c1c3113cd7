"""Reporting that a result missed its accuracy, in a way that a search can mute and a worker can send home.

`warnings.catch_warnings` changes the whole process. Thread pools and Dask's workers run tasks side by side in one
process, so there it would catch or hide the warnings of other tasks. A context variable belongs to one task.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from priooh._errors import AccuracyWarning

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def report_miss(reason: str) -> None:
    """Give an AccuracyWarning, unless the present task holds them back."""
    held = _held.get()
    if held is None:
        warnings.warn(f"the stated accuracy was not reached: {reason}", AccuracyWarning, stacklevel=4)
    else:
        held.append(reason)


@contextmanager
def holding_misses() -> Iterator[list[str]]:
    """Collect the reasons in a list instead. A search drops them, since its trial points may be absurd."""
    reasons: list[str] = []
    token = _held.set(reasons)
    try:
        yield reasons
    finally:
        _held.reset(token)
