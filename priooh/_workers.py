"""Spreading work over any `concurrent.futures` executor, in bounded memory and without losing accuracy warnings."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from priooh._accuracy import holding_misses, report_miss
from priooh._errors import ModelError, brief

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

T = TypeVar("T")

_MOST_PENDING_TASKS = 64  # `Executor.map` would submit all tasks at once, and hold all their results


def map_in_order(work: Callable[[Any], T], items: Iterable[Any], executor: Executor | None = None) -> Iterator[T]:
    """Yield `work(item)` for each item in turn, computed on the executor if there is one. `work` must be picklable."""
    if executor is None:
        yield from map(work, items)
        return
    if not hasattr(executor, "submit"):
        raise ModelError(
            f"executor must be one of concurrent.futures, such as ProcessPoolExecutor(); got {brief(executor)}"
        )
    pending: deque[Future[tuple[T, list[str]]]] = deque()
    try:
        for item in items:
            pending.append(executor.submit(_run_on_worker, work, item))
            if len(pending) >= _MOST_PENDING_TASKS:
                yield _collect(pending.popleft())
        while pending:
            yield _collect(pending.popleft())
    finally:  # tasks are left over if one failed, or if the caller stopped early
        for future in pending:
            future.cancel()


def _run_on_worker(work: Callable[[Any], T], item: Any) -> tuple[T, list[str]]:
    """The result, and the reasons for any accuracy warnings. A warning in another process would not reach the user."""
    with holding_misses() as reasons:
        result = work(item)
    return result, reasons


def _collect(future: Future[tuple[T, list[str]]]) -> T:
    """Wait for a task's result, and give here the warnings that its worker held back."""
    result, reasons = future.result()
    for reason in reasons:
        report_miss(reason)
    return result
