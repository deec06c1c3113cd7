"""Spreading work over any `concurrent.futures` executor."""

from __future__ import annotations

import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from priooh._errors import ModelError, brief

T = TypeVar("T")
_AHEAD = 64  # tasks in flight; `Executor.map` would hold all results at once


def _with_warnings(work: Callable[[Any], T], item: Any) -> tuple[T, list[Warning]]:
    """A warning in another process would not reach the user. Threads share ours, and cannot catch them safely."""
    if threading.current_thread() is not threading.main_thread():
        return work(item), []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return work(item), [w.message for w in caught if isinstance(w.message, UserWarning)]


def in_order(work: Callable[[Any], T], items: Iterable[Any], executor: Any = None) -> Iterator[T]:
    """`work` on each item, here or on the executor. `work` must be picklable."""
    if executor is None:
        yield from map(work, items)
        return
    if not hasattr(executor, "submit"):
        raise ModelError(
            f"executor must be one of concurrent.futures, such as ProcessPoolExecutor(); got {brief(executor)}"
        )
    pending: deque[Any] = deque()

    def oldest() -> T:
        result, caught = pending.popleft().result()
        for warning in caught:
            warnings.warn(warning, stacklevel=1)
        return result

    try:
        for item in items:
            pending.append(executor.submit(_with_warnings, work, item))
            if len(pending) >= _AHEAD:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future in pending:
            future.cancel()
