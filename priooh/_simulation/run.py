"""One simulated run with random jobs: its warm-up, its batches, its progress bar, and when it stops.

The run lets the simulator advance by some arrivals at a time, and moves the times of the jobs that left into batches
(see `batches`). So its memory does not grow with its length.

The first jobs are a warm-up, and their times are discarded because the system started empty. This has nothing to do
with the warm-up overhead that a class may have.
"""

from __future__ import annotations

import secrets
import warnings
from decimal import Decimal

import numpy as np

from priooh._errors import AccuracyWarning, ModelError, OverloadWarning, brief
from priooh._progress import progress_bar
from priooh._simulation.batches import Array, ObservationBatch
from priooh._simulation.inputs import ClassRules
from priooh._simulation.results import BUSY_PERIODS, Simulation
from priooh._simulation.simulator import LONGEST_STEP, Departures, Simulator
from priooh._simulation.sources import random_sources

FEWEST_JOBS = 100
_LONGEST_DEFAULT_WARMUP = 50_000  # jobs
_WARMUP_PER_SERVER = 20  # jobs, since many servers take that many times as long to fill

_FEWEST_BATCHES = 32  # at twice as many, neighbours are joined
_MOST_STEPS_PER_BATCH = 8

# Overload.
_LARGEST_BACKLOG = 200_000  # jobs in the system at which a run stops
_SPARE_ARRIVALS = 10_000  # a run also stops after twice the arrivals that it should need, and this many more
_LONG_QUEUE = 20  # jobs

# A class with too few jobs gets a warning. In a short run, only a class with none does.
_FEWEST_JOBS_OF_A_CLASS = 10
_SHORT_RUN = 10_000  # jobs


def simulate(
    classes: list[ClassRules],
    servers: int,
    jobs: int,
    seed: int | None,
    warmup: int | None,
    progress: bool | None,
    stable_limit: int,
) -> Simulation:
    """Simulate until `jobs` have finished after the warm-up. At most `stable_limit` classes count as stable.

    The other arguments are those of `Model.simulate`.
    """
    jobs = checked_count("jobs", jobs, FEWEST_JOBS)
    if warmup is None:
        warmup = default_warmup(jobs, servers)
    warmup = checked_count("warmup", warmup, 0)
    if seed is None:
        seed = secrets.randbits(32)
    seed = checked_count("seed", seed, 0)
    require_arrivals(classes)

    run = _SimulationRun(classes, servers, jobs, warmup, seed)
    run.run_to_end(progress)

    names = [rules.name for rules in classes]
    stable_count = min(run.stable_class_count(), stable_limit)
    saturated = tuple(names[stable_count:])
    if saturated:
        _warn_of_overload(saturated[0], run.simulator.arrived)
    for k, rules in enumerate(classes[:stable_count]):
        if _arrives_when_idle(rules):
            _warn_if_rarely_seen(rules.name, run.observed_in_class(k), jobs)
    partly_served = saturated[0] if saturated and classes[stable_count].discipline != "fcfs" else None
    return Simulation(run.observed, seed, saturated, names, run.batches, run.server_times(), partly_served)


def default_warmup(jobs: int, servers: int) -> int:
    """The arrivals to discard before so many `jobs` are observed."""
    for_the_queue = min(jobs // 10, _LONGEST_DEFAULT_WARMUP)
    return for_the_queue + _WARMUP_PER_SERVER * (servers - 1)


def has_arrivals(classes: list[ClassRules]) -> bool:
    """Whether any job comes to an empty system."""
    return any(map(_arrives_when_idle, classes))


def require_arrivals(classes: list[ClassRules]) -> None:
    """Raise if the system would stay empty."""
    if not has_arrivals(classes):
        raise ModelError("no job ever arrives at the idle queue, so there is nothing to simulate")


def checked_count(name: str, value: object, least: int) -> int:
    """The user's argument `name` as an int, if it is a whole number of at least `least`. A float such as 1e6 is."""
    if isinstance(value, Decimal):  # as a model file has it
        value = float(value)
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
        f"the run stopped after {arrivals:,} arrivals; its mean time and those of lower-priority classes "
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


class _SimulationRun:
    """A simulator, and the batches into which its times go. Its clock is the number of jobs that have arrived."""

    def __init__(self, classes: list[ClassRules], servers: int, jobs: int, warmup: int, seed: int) -> None:
        self._jobs = jobs
        self._warmup = warmup
        self.simulator = Simulator(classes, servers, random_sources(classes, seed), seed=seed, jobs=warmup + jobs)
        self.observed = 0  # jobs that left after the warm-up
        self._last_drained = [0] * len(classes)  # for each class, the arrivals by when it last had no queue

        # Batches start short, so that even a run that overload cuts off soon has about ten of them.
        self._batch_length = min(jobs // _FEWEST_BATCHES, LONGEST_STEP)
        self._batch_start = warmup
        keys = [(kind, k) for k in range(len(classes)) for kind in ("response", "waiting", "residence")]
        self.batches = {key: [ObservationBatch()] for key in [*keys, BUSY_PERIODS]}
        self._clock_readings: list[tuple[float, float]] = []  # at the start of each batch

    def run_to_end(self, progress: bool | None) -> None:
        """Run until enough jobs are observed, or until it is plain that they never will be."""
        simulator = self.simulator
        with progress_bar(self._warmup + self._jobs, "jobs", progress) as bar:
            while simulator.arrived < self._warmup and not self._is_overloaded():
                self._advance(self._warmup - simulator.arrived)
                bar.update(simulator.arrived - bar.n)

            self._clock_readings.append(self._read_clocks())
            while self.observed < self._jobs and not self._is_overloaded():
                if simulator.arrived >= self._batch_start + self._batch_length:
                    self._start_next_batch()
                self._observe(*self._advance(self._next_step()))
                bar.update(simulator.arrived - bar.n)

    def _next_step(self) -> int:
        """The arrivals until the batch ends, or until enough jobs should have left."""
        rest_of_batch = self._batch_start + self._batch_length - self.simulator.arrived
        rest_of_run = max(self._jobs - self.observed, self._batch_length // _MOST_STEPS_PER_BATCH, 1)
        return min(rest_of_batch, rest_of_run)

    def _is_overloaded(self) -> bool:
        has_too_many_arrivals = self.simulator.arrived >= self._warmup + 2 * self._jobs + _SPARE_ARRIVALS
        return has_too_many_arrivals or self._has_huge_backlog()

    def _has_huge_backlog(self) -> bool:
        return self.simulator.backlog >= _LARGEST_BACKLOG + self.simulator.servers

    def _advance(self, arrivals: int) -> tuple[Departures, Array]:
        records = self.simulator.advance(arrivals)
        for k, has_drained in enumerate(self.simulator.take_drained()):
            if has_drained:
                self._last_drained[k] = self.simulator.arrived
        return records

    # Batches.

    def _observe(self, departures: Departures, busy_periods: Array) -> None:
        """Add times to the latest batches."""
        self.observed += len(departures.kinds)
        self.batches[BUSY_PERIODS][-1].add(busy_periods)
        by_class = np.argsort(departures.kinds, kind="stable")
        counts = np.bincount(departures.kinds)
        for k, jobs in enumerate(np.split(by_class, np.cumsum(counts)[:-1])):
            if len(jobs):
                responses = departures.responses[jobs]
                waits = departures.waits[jobs]
                self.batches["response", k][-1].add(responses)
                self.batches["waiting", k][-1].add(waits)
                self.batches["residence", k][-1].add(responses - waits)

    def _start_next_batch(self) -> None:
        self._batch_start = self.simulator.arrived
        if len(self._clock_readings) == 2 * _FEWEST_BATCHES:
            self._join_batches_in_pairs()
        self._clock_readings.append(self._read_clocks())
        for batches in self.batches.values():
            batches.append(ObservationBatch())

    def _join_batches_in_pairs(self) -> None:
        self._batch_length *= 2
        del self._clock_readings[1::2]
        for batches in self.batches.values():
            for first, second in zip(batches[::2], batches[1::2], strict=True):
                first.absorb(second)
            del batches[1::2]

    def _read_clocks(self) -> tuple[float, float]:
        """The server time that has been used so far, and that which there has been."""
        return self.simulator.busy_time(), self.simulator.servers * self.simulator.time

    # What the finished run shows.

    def server_times(self) -> Array:
        """A row for each batch, with the server time that was used and that which there was."""
        return np.diff([*self._clock_readings, self._read_clocks()], axis=0)

    def observed_in_class(self, k: int) -> int:
        """The number of class-k jobs that were observed."""
        return int(sum(batch.power_sums[0] for batch in self.batches["response", k]))

    def stable_class_count(self) -> int:
        """The number of classes above the first saturated one, or of all classes if none is saturated.

        A class is saturated if it has a long queue, and never emptied it in the second half of the run. If no class is
        like that but the backlog stopped the run, the class with the longest queue is.
        """
        lengths = self.simulator.jobs_present()
        for k, length in enumerate(lengths):
            is_long = length >= _LONG_QUEUE + self.simulator.servers
            if is_long and self._last_drained[k] < self.simulator.arrived / 2:
                return k
        if self._has_huge_backlog():
            return lengths.index(max(lengths))
        return len(lengths)
