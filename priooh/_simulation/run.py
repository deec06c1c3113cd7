"""One simulated run with random jobs: its warm-up, its batches, its progress bar, and when it stops.

The server runs without end, and calls back after each chunk of arrivals. The run then moves the times that the server
has recorded into batches (see `batches`), and stops it by raising an exception.

The first jobs are a warm-up, and their times are discarded because the system started empty. This has nothing to do
with the warm-up overhead that a class may have.
"""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from priooh._errors import AccuracyWarning, ModelError, OverloadWarning, brief
from priooh._progress import progress_bar
from priooh._simulation.batches import Array, ObservationBatch
from priooh._simulation.inputs import ClassRules
from priooh._simulation.results import BUSY_PERIODS, IDLE_PERIODS, Simulation, TimeKey
from priooh._simulation.server import Server

_FEWEST_JOBS = 100
_LONGEST_DEFAULT_WARMUP = 50_000  # jobs

_FEWEST_BATCHES = 32  # at twice as many, neighbours are joined
_CHUNKS_PER_BATCH = 8
_LARGEST_CHUNK = 2048  # arrivals between the server's calls
_MOST_UNBATCHED_JOBS = 30_000  # whose times the server holds one by one

# Overload.
_LARGEST_BACKLOG = 200_000  # jobs in the system at which a run stops
_SPARE_ARRIVALS = 10_000  # a run also stops after twice the arrivals that it should need, and this many more
_LONG_QUEUE = 20  # jobs

# A class with too few jobs gets a warning. In a short run, only a class with none does.
_FEWEST_JOBS_OF_A_CLASS = 10
_SHORT_RUN = 10_000  # jobs


def simulate(
    classes: list[ClassRules], jobs: int, seed: int | None, warmup: int | None, progress: bool | None
) -> Simulation:
    """Simulate until `jobs` have finished after the warm-up. The other arguments are those of `Model.simulate`."""
    jobs = checked_count("jobs", jobs, _FEWEST_JOBS)
    if warmup is None:
        warmup = min(jobs // 10, _LONGEST_DEFAULT_WARMUP)
    warmup = checked_count("warmup", warmup, 0)
    if seed is None:
        seed = secrets.randbits(32)
    seed = checked_count("seed", seed, 0)
    if not any(map(_arrives_when_idle, classes)):
        raise ModelError("no job ever arrives at the idle queue, so there is nothing to simulate")

    run = _SimulationRun(classes, jobs, warmup, seed)
    run.run_to_end(progress)

    names = [rules.name for rules in classes]
    stable_count = run.stable_class_count()
    saturated = tuple(names[stable_count:])
    if saturated:
        _warn_of_overload(saturated[0], run.arrived)
    for k, rules in enumerate(classes[:stable_count]):
        if _arrives_when_idle(rules):
            _warn_if_rarely_seen(rules.name, run.observed_in_class(k), jobs)
    return Simulation(run.observed, seed, saturated, names, run.batches)


def checked_count(name: str, value: object, least: int) -> int:
    """The user's argument `name` as an int, if it is a whole number of at least `least`. A float such as 1e6 is."""
    if (
        isinstance(value, int | float | np.integer)
        and not isinstance(value, bool)
        and value >= least
        and value % 1 == 0
    ):
        return int(value)
    raise ModelError(f"{name} must be a whole number of at least {least}, got {brief(value)}")


def _arrives_when_idle(rules: ClassRules) -> bool:
    return rules.rates[-1] != 0


def _warn_of_overload(name: str, arrivals: int) -> None:
    warnings.warn(
        f"the model is overloaded, or too nearly so for this run: the queue of class {brief(name)} kept growing, and "
        f"the run stopped after {arrivals:,} arrivals; its times and those of lower-priority classes "
        "are given as infinite",
        OverloadWarning,
        stacklevel=4,  # the caller of `Model.simulate`
    )


def _warn_if_rarely_seen(name: str, count: int, jobs_in_run: int) -> None:
    fewest = 1 if jobs_in_run < _SHORT_RUN else _FEWEST_JOBS_OF_A_CLASS
    if count >= fewest:
        return
    seen = {0: "no jobs", 1: "1 job"}.get(count, f"{count} jobs")
    warnings.warn(
        f"the run saw {seen} of class {brief(name)}, so all its results may be far off, whatever their intervals say; "
        "simulate more jobs",
        AccuracyWarning,
        stacklevel=4,  # the caller of `Model.simulate`
    )


class _RunIsOver(Exception):
    """Raised through the server's event loop, to stop it."""


class _SimulationRun:
    """A server, and the batches into which its records go. Time is measured by the number of jobs that have arrived."""

    def __init__(self, classes: list[ClassRules], jobs: int, warmup: int, seed: int) -> None:
        self._jobs = jobs
        self._warmup = warmup
        # Batches start short, so that a run that overload cuts off still has enough of them.
        self._batch_length = min(jobs, _LARGEST_BACKLOG // 2) / _FEWEST_BATCHES
        self._batch_start = 0
        self._server = Server(classes, np.random.default_rng(seed), self._chunk_size())
        self.batches = {key: [ObservationBatch()] for key, _ in self._records()}

        # Counts of jobs, as they were when the server's records were last taken.
        self.arrived = 0
        self._departed = 0
        self.observed = 0  # those that departed after the warm-up
        self._last_empty = [0] * len(classes)  # for each class, `arrived` when its queue was last empty

    def _chunk_size(self) -> int:
        """Arrivals between the server's calls. A short run needs frequent calls, since a batch ends only at one."""
        if self._jobs >= _LARGEST_BACKLOG:
            return _LARGEST_CHUNK
        return int(np.clip(self._batch_length // _CHUNKS_PER_BATCH, 1, _LARGEST_CHUNK))

    def run_to_end(self, progress: bool | None) -> None:
        """Run the server until enough jobs are observed, or until it is plain that they never will be."""
        with progress_bar(self._warmup + self._jobs, "jobs", progress) as bar, suppress(_RunIsOver):

            def after_chunk() -> None:
                self._take_stock()
                bar.update(self.arrived - bar.n)

            self._server.run(after_chunk)

    def _take_stock(self) -> None:
        """Take the server's records if that is due, and end the batch or the run if it is complete."""
        backlog = self._backlog()
        finished = sum(map(len, self._server.responses))  # since the records were last taken
        arrived = self._departed + finished + backlog

        is_warmed_up = self.arrived >= self._warmup  # already when these records began
        has_enough_jobs = is_warmed_up and self.observed + finished >= self._jobs
        is_overloaded = backlog > _LARGEST_BACKLOG or arrived >= self._warmup + 2 * self._jobs + _SPARE_ARRIVALS
        run_is_over = has_enough_jobs or is_overloaded
        batch_is_full = arrived - self._batch_start >= self._batch_length
        if is_warmed_up and not (run_is_over or batch_is_full or finished > _MOST_UNBATCHED_JOBS):
            return

        self.arrived = arrived
        self._departed += finished
        if is_warmed_up:
            self.observed += finished
            self._add_records_to_batches()
            if batch_is_full and not run_is_over:
                self._start_next_batch()
        else:
            self._batch_start = arrived
        self._clear_records()
        self._note_empty_queues()
        if run_is_over:
            raise _RunIsOver

    def _backlog(self) -> int:
        """The number of jobs in the system."""
        return sum(map(len, self._server.queues))

    # The server's records.

    def _records(self) -> Iterator[tuple[TimeKey, Array]]:
        """Each kind of time, with the values that the server has recorded since they were last cleared."""
        server = self._server
        for k in range(len(server.classes)):
            responses = np.array(server.responses[k])
            waits = np.array(server.waits[k])
            yield ("response", k), responses
            yield ("waiting", k), waits
            yield ("residence", k), responses - waits
        yield BUSY_PERIODS, np.array(server.busy_periods)
        yield IDLE_PERIODS, np.array(server.idle_periods)

    def _add_records_to_batches(self) -> None:
        for key, values in self._records():
            self.batches[key][-1].add(values)

    def _clear_records(self) -> None:
        server = self._server
        for record in (*server.responses, *server.waits, server.busy_periods, server.idle_periods):
            record.clear()

    def _note_empty_queues(self) -> None:
        for k, queue in enumerate(self._server.queues):
            if self._server.emptied[k] or not queue:
                self._last_empty[k] = self.arrived
                self._server.emptied[k] = False

    # Batches.

    def _start_next_batch(self) -> None:
        self._batch_start = self.arrived
        batch_count = len(self.batches[BUSY_PERIODS])  # every kind of time has as many
        if batch_count == 2 * _FEWEST_BATCHES:
            self._join_batches_in_pairs()
        for batches in self.batches.values():
            batches.append(ObservationBatch())

    def _join_batches_in_pairs(self) -> None:
        self._batch_length *= 2
        for batches in self.batches.values():
            for first, second in zip(batches[::2], batches[1::2], strict=True):
                first.absorb(second)
            del batches[1::2]

    # What the finished run shows.

    def observed_in_class(self, k: int) -> int:
        """The number of class-k jobs that were observed."""
        return int(sum(batch.power_sums[0] for batch in self.batches["response", k]))

    def stable_class_count(self) -> int:
        """The number of classes above the first saturated one, or of all classes if none is saturated.

        A class is saturated if it has a long queue, and never emptied it in the second half of the run. If no class is
        like that but the backlog stopped the run, the class with the longest queue is.
        """
        lengths = [len(queue) for queue in self._server.queues]
        for k, length in enumerate(lengths):
            if length > _LONG_QUEUE and self._last_empty[k] < self.arrived / 2:
                return k
        if self._backlog() > _LARGEST_BACKLOG:
            return lengths.index(max(lengths))
        return len(lengths)
