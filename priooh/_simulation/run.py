"""One run: warm-up, batches, progress, and stopping when a queue explodes."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from priooh._errors import AccuracyWarning, ModelError, OverloadWarning, brief
from priooh._progress import progress_bar
from priooh._simulation.batches import Array, Batch
from priooh._simulation.inputs import ClassRules
from priooh._simulation.results import Simulation
from priooh._simulation.server import Server

_BATCHES = 32  # at least; at twice as many, neighbours are joined
_BACKLOG = 200_000  # jobs in the system at which a run stops


class _Done(Exception):
    pass


class _Run:
    def __init__(self, classes: list[ClassRules], jobs: int, warmup: int, seed: int) -> None:
        self.jobs, self.warmup = jobs, warmup
        # Batches start short, so that a run that overload cuts off still has enough of them.
        self.batch_size = min(jobs, _BACKLOG // 2) / _BATCHES
        chunk = int(np.clip(self.batch_size // 8, 1, 2048) if jobs < _BACKLOG else 2048)
        self.server = Server(classes, np.random.default_rng(seed), chunk)
        self.batches = {key: [Batch()] for key, _ in self._records()}
        self.arrived = self.departed = self.observed = self.batch_start = 0
        self.last_empty = [0] * len(classes)

    def _records(self) -> Iterator[tuple[tuple[str, int], Array]]:
        server = self.server
        for k, (responses, waits) in enumerate(zip(server.responses, server.waits, strict=True)):
            response, wait = np.array(responses), np.array(waits)
            yield from ((("response", k), response), (("waiting", k), wait), (("residence", k), response - wait))
        yield ("busy", 0), np.array(server.busy_periods)
        yield ("idle", 0), np.array(server.idle_periods)

    def checkpoint(self) -> None:
        server, before = self.server, self.arrived
        backlog, finished = sum(map(len, server.queues)), sum(map(len, server.responses))
        arrived = self.departed + finished + backlog
        done = self.observed + finished >= self.jobs and before >= self.warmup
        done = done or arrived >= self.warmup + 2 * self.jobs + 10_000 or backlog > _BACKLOG
        full = arrived - self.batch_start >= self.batch_size
        if before >= self.warmup and not (done or full or finished > 30_000):
            return
        self.arrived, self.departed = arrived, self.departed + finished
        if before < self.warmup:
            self.batch_start = arrived
        else:
            self.observed += finished
            for key, values in self._records():
                self.batches[key][-1].add(values)
            if full and not done:
                self._next_batch()
        for record in (*server.responses, *server.waits, server.busy_periods, server.idle_periods):
            record.clear()
        for k, queue in enumerate(server.queues):
            if server.emptied[k] or not queue:
                self.last_empty[k], server.emptied[k] = arrived, False
        if done:
            raise _Done

    def _next_batch(self) -> None:
        self.batch_start = self.arrived
        if len(self.batches["busy", 0]) == 2 * _BATCHES:
            self.batch_size *= 2
            for batches in self.batches.values():
                batches[:] = [a.absorb(b) for a, b in zip(batches[::2], batches[1::2], strict=True)]
        for batches in self.batches.values():
            batches.append(Batch())

    def first_saturated(self) -> int | None:
        """The best class that has a long queue and did not empty it in the second half of the run."""
        queues = self.server.queues
        stuck = (k for k, q in enumerate(queues) if len(q) > 20 and self.last_empty[k] < self.arrived / 2)
        longest = max(range(len(queues)), key=lambda k: len(queues[k]))
        return next(stuck, longest if sum(map(len, queues)) > _BACKLOG else None)


def whole(name: str, value: object, least: int) -> int:
    """A count that the user gave, checked."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer)
        or not (value >= least and value % 1 == 0)
    ):
        raise ModelError(f"{name} must be a whole number of at least {least}, got {brief(value)}")
    return int(value)


def simulate(
    classes: list[ClassRules], jobs: int, seed: int | None, warmup: int | None, progress: bool | None
) -> Simulation:
    jobs = whole("jobs", jobs, 100)
    warmup = min(jobs // 10, 50_000) if warmup is None else whole("warmup", warmup, 0)
    seed = secrets.randbits(32) if seed is None else whole("seed", seed, 0)
    if not any(c.rates[-1] for c in classes):
        raise ModelError("no job ever arrives at the idle queue, so there is nothing to simulate")
    run = _Run(classes, jobs, warmup, seed)
    with progress_bar(warmup + jobs, "jobs", progress) as bar, suppress(_Done):

        def checkpoint() -> None:
            run.checkpoint()
            bar.update(run.arrived - bar.n)

        run.server.run(checkpoint)
    names, first = [c.name for c in classes], run.first_saturated()
    if first is not None:
        warnings.warn(
            f"the model is overloaded, or too nearly so for this run: the queue of class {brief(names[first])} kept "
            f"growing, and the run stopped after {run.arrived:,} arrivals; its times and those of worse classes "
            "are given as infinite",
            OverloadWarning,
            stacklevel=3,
        )
    for k, job_class in enumerate(classes[:first]):
        count = int(sum(batch.sums[0] for batch in run.batches["response", k]))
        if job_class.rates[-1] and count < (10 if jobs >= 10_000 else 1):
            warnings.warn(
                f"the run saw {count or 'no'} job{'s' * (count != 1)} of class {brief(job_class.name)}, so all its "
                "results may be far off, whatever their intervals say; simulate more jobs",
                AccuracyWarning,
                stacklevel=3,
            )
    return Simulation(run.observed, seed, () if first is None else tuple(names[first:]), names, run.batches)
