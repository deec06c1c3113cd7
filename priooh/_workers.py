"""Spreading work over any `concurrent.futures` executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from priooh._accuracy import holding_misses, report_miss
from priooh._errors import ModelError, brief

T = TypeVar("T")
_AHEAD = 64  # tasks in flight; `Executor.map` would hold all results at once


def _with_misses(work: Callable[[Any], T], item: Any) -> tuple[T, list[str]]:
    """The result, and the accuracy that it missed. A warning in another process would not reach the user."""
    with holding_misses() as reasons:
        return work(item), reasons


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
        result, reasons = pending.popleft().result()
        for reason in reasons:
            report_miss(reason)
        return result

    try:
        for item in items:
            pending.append(executor.submit(_with_misses, work, item))
            if len(pending) >= _AHEAD:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future in pending:
            future.cancel()
