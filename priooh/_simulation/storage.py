"""The two ways to hold the loop's state: in lists of objects for Python, and in arrays for the compiled loop."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from priooh._simulation import compiled
from priooh._simulation.batches import Array
from priooh._simulation.loop.events import run_events
from priooh._simulation.loop.state import ROW_LENGTH, JobRecord, System

_PARTS = [field.name for field in fields(System)]
SystemOfArrays = namedtuple("SystemOfArrays", _PARTS)  # type: ignore[misc]


class Storage(ABC):
    """Makes the parts of a `System`, and runs the loop on it. A `capacity` is the most items that it must hold."""

    @abstractmethod
    def run(self, system: System) -> int:
        """Call `run_events`."""

    @abstractmethod
    def records(self, items: Sequence[Any]) -> Any:
        """A sequence of these records, which are all of one type."""

    @abstractmethod
    def field(self, records: Any, name: str) -> Array:
        """One field of each of those records. It must not be changed."""

    @abstractmethod
    def numbers(self, values: Array) -> Any:
        """A sequence of these numbers. It can also be assigned to a slice of another."""

    @abstractmethod
    def stack(self, items: Sequence[float], capacity: int, dtype: type = int) -> Any:
        """A stack of these items."""

    @abstractmethod
    def table(self, capacity: int) -> Any:
        """An empty table or heap."""

    @abstractmethod
    def take_items(self, stack: Any) -> Array:
        """Empty a stack, and return what it held."""

    @abstractmethod
    def take_rows(self, table: Any) -> Array:
        """Empty a table, and return its rows."""

    @abstractmethod
    def make_room(self, system: System, capacity: int) -> None:
        """Let the system hold so many jobs at once, which is more than it now can."""


def storage_for(jobs: int) -> Storage:
    """The faster way for a run of about so many jobs."""
    loop = compiled.loop_for(jobs)
    return ListStorage() if loop is None else ArrayStorage(loop)


class ListStorage(Storage):
    """For the loop as it stands. Lists grow by themselves."""

    def run(self, system: System) -> int:
        return run_events(system)

    def records(self, items: Sequence[Any]) -> Any:
        return list(items)

    def field(self, records: Any, name: str) -> Array:
        return np.array([getattr(record, name) for record in records])

    def numbers(self, values: Array) -> Any:
        return values.tolist()

    def stack(self, items: Sequence[float], capacity: int, dtype: type = int) -> Any:
        return list(items)

    def table(self, capacity: int) -> Any:
        return []

    def take_items(self, stack: Any) -> Array:
        items = np.fromiter(stack, float, len(stack))
        stack.clear()
        return items

    def take_rows(self, table: Any) -> Array:
        return self.take_items(table).reshape(-1, ROW_LENGTH)

    def make_room(self, system: System, capacity: int) -> None:
        new_slots = range(len(system.jobs), capacity)
        system.jobs.extend(JobRecord() for _ in new_slots)
        system.spare_jobs[:0] = reversed(new_slots)


class ArrayStorage(Storage):
    """For the compiled `loop`. arrays.py says how a container is laid out."""

    def __init__(self, loop: Callable[[Any], int]) -> None:
        self._loop = loop
        self._parts_of = attrgetter(*_PARTS)

    def run(self, system: System) -> int:
        parts = SystemOfArrays(*self._parts_of(system))
        return self._loop(parts)

    def records(self, items: Sequence[Any]) -> Any:
        record_type: type = type(items[0])
        dtype = _dtype_of(record_type)
        values_of = attrgetter(*dtype.names)
        return np.array([values_of(item) for item in items], dtype)

    def field(self, records: Any, name: str) -> Array:
        return np.asarray(records[name])

    def numbers(self, values: Array) -> Any:
        return values

    def stack(self, items: Sequence[float], capacity: int, dtype: type = int) -> Any:
        stack: Array = np.empty(1 + capacity, dtype)
        stack[0] = len(items)
        stack[1 : 1 + len(items)] = items
        return stack

    def table(self, capacity: int) -> Any:
        table = np.empty((1 + capacity, ROW_LENGTH))
        table[0] = 0
        return table

    def take_items(self, stack: Any) -> Array:
        items: Array = stack[1 : 1 + int(stack[0])].copy()
        stack[0] = 0
        return items

    def take_rows(self, table: Any) -> Array:
        rows: Array = table[1 : 1 + int(table[0, 0])].copy()
        table[0, 0] = 0
        return rows

    def make_room(self, system: System, capacity: int) -> None:
        old_jobs = system.jobs
        system.jobs = np.zeros(capacity, old_jobs.dtype)  # an arrival sets the fields that do not start at 0
        system.jobs[: len(old_jobs)] = old_jobs

        # The slots in use so far stay on top, since they are in the processor's cache.
        new_slots = np.arange(len(old_jobs), capacity)[::-1]
        spare_slots = np.concatenate([new_slots, self.take_items(system.spare_jobs)])
        system.spare_jobs = self.stack(spare_slots, capacity)  # type: ignore[arg-type]

        for name in ("waiting", "set_aside", "departures"):
            old_table = getattr(system, name)
            used = 1 + int(old_table[0, 0])
            table = self.table(capacity)
            table[:used] = old_table[:used]
            setattr(system, name, table)


@cache
def _dtype_of(record_type: type) -> Any:
    """NumPy's type for a record of state.py. With `np.record`, Python too can reach the fields as attributes."""
    types = {"int": np.int64, "float": np.float64, "bool": np.bool_}
    layout = [(field.name, types[str(field.type)]) for field in fields(record_type)]
    return np.dtype((np.record, np.dtype(layout, align=True)))
