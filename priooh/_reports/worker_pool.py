"""The processes that share a command's work."""

from __future__ import annotations

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from priooh._errors import ModelError

_MOST_WORKERS = 1024


@contextmanager
def worker_pool(workers: int) -> Iterator[Executor | None]:
    """A pool of this many processes. For one worker it is None, and the work stays in this process."""
    if not 1 <= workers <= _MOST_WORKERS:
        raise ModelError(f"--workers must be from 1 to {_MOST_WORKERS}, got {workers}")
    if workers == 1:
        yield None
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as executor:
        yield executor
