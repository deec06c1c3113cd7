"""A running simulation: it sets up the event loop, feeds it jobs and random numbers, and collects what it records."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from priooh._simulation.batches import Array
from priooh._simulation.inputs import ClassRules, Sampler
from priooh._simulation.loop import events, ranks
from priooh._simulation.loop.state import (
    BUSY_PHASES,
    IDLE,
    KEEP,
    NONE,
    RESAMPLE,
    RESTART,
    DrawStream,
    JobRecord,
    Rules,
    Server,
    Source,
    Status,
    System,
)
from priooh._simulation.loop.tournaments import new_tournament
from priooh._simulation.sources import JobSource, generator
from priooh._simulation.storage import ListStorage, Storage, storage_for

PHASE_NAMES = ("work", "pause", "resume", "warm-up", "cool-down", "checkpoint")  # by their numbers in loop/state.py

LONGEST_STEP = 16_384  # arrivals in one call of `advance`

# Jobs and draws are handed to the loop in blocks. Longer ones save calls, and shorter ones save unused draws.
_LONGEST_BLOCK = 8192
_SHORTEST_BLOCK = 64


class Departures(NamedTuple):
    """Jobs in order of departure. Each field is an array with an entry for each job."""

    numbers: Array  # from 0, in order of arrival
    kinds: Array
    responses: Array
    waits: Array


class Phases(NamedTuple):
    """What the servers did. Each field is an array with an entry for each phase."""

    servers: Array
    kinds: Array
    phases: Array  # indices into PHASE_NAMES
    jobs: Array  # the job's number from 0, or NONE in a cool-down after it has left
    arrivals: Array  # the time of its arrival, or nan in such a cool-down
    starts: Array
    ends: Array

    def at(self, phases: Array) -> Phases:
        """The phases at these indices, or under this mask."""
        return Phases(*(field[phases] for field in self))


class Simulator:
    """Serves the jobs of some `sources`, starting empty. It is told about how many `jobs` will come.

    There is one source, or else one for each class in service and a last one for the idle server.
    """

    def __init__(
        self,
        classes: list[ClassRules],
        servers: int,
        sources: list[JobSource],
        *,
        seed: int,
        jobs: int,
        records_phases: bool = False,
    ) -> None:
        self.classes = classes
        self.servers = servers
        self.arrived = 0  # jobs so far
        self.is_finished = False  # no job is left, and none will come
        self._sources = sources
        self._storage: Storage = ListStorage() if records_phases else storage_for(jobs)
        self._job_block = _block_length(jobs // len(sources))
        self._draws = _Draws(seed, _block_length(jobs // len(classes)), servers)
        self._departed = 0

        rules = [_rules_record(classes, k, self._draws) for k in range(len(classes))]
        status = Status(servers, len(classes), is_state_dependent=len(sources) > 1, records_phases=records_phases)
        self._system = self._new_system(status, rules)
        self._status = self._system.status
        self._draws.refill(self._system, self._storage)

    def _new_system(self, status: Status, rules: list[Rules]) -> System:
        storage = self._storage
        sources = [Source(time_left=source.first_gap()) for source in self._sources]
        status.source = len(sources) - 1
        status.origin = sources[-1].time_left  # the clock starts at the first arrival
        coming_jobs = len(sources) * self._job_block
        return System(
            status=storage.records([status])[0],
            classes=storage.records(rules),
            servers=storage.records([Server(index) for index in range(self.servers)]),
            jobs=storage.records([JobRecord()]),
            levels=storage.numbers(np.concatenate([[*rules.levels, math.inf] for rules in self.classes])),
            streams=storage.records(self._draws.empty_streams()),
            draws=storage.numbers(np.zeros(self._draws.total_length)),
            sources=storage.records(sources),
            gaps=storage.numbers(np.zeros(coming_jobs)),
            kinds=storage.numbers(np.zeros(coming_jobs, int)),
            sizes=storage.numbers(np.zeros(coming_jobs)),
            estimates=storage.numbers(np.zeros(coming_jobs)),
            waiting=storage.table(1),
            owed=storage.table(self.servers),
            set_aside=storage.table(1),
            spare_jobs=storage.stack([0], 1),
            free_servers=storage.stack(range(self.servers)[::-1], self.servers),
            stale_servers=storage.stack([], self.servers),
            turning_servers=storage.stack([], 2 * self.servers),
            servers_in_hand=storage.stack([], 2 * self.servers),
            by_end=storage.numbers(np.array(new_tournament(self.servers))),
            by_rank=storage.numbers(np.array(new_tournament(self.servers))),
            spent=storage.numbers(np.zeros(len(rules) * BUSY_PHASES)),
            departures=storage.table(1),
            busy_periods=storage.stack([], LONGEST_STEP + 1, float),
            phases=storage.table(0),
        )

    # Running.

    def advance(self, arrivals: int) -> tuple[Departures, Array]:
        """Run until so many more jobs have arrived and the next one is due, or until it is finished.

        It takes at most LONGEST_STEP of them. The result has the jobs that left meanwhile, and the lengths of the busy
        periods that ended.
        """
        system = self._system
        arrivals = min(arrivals, LONGEST_STEP)
        self._status.arrival_limit = self.arrived + arrivals
        if self.backlog + arrivals > len(system.jobs):
            self._storage.make_room(system, 2 * self.backlog + arrivals)

        reason = self._storage.run(system)
        while reason not in (events.FINISHED, events.ARRIVAL_LIMIT):
            if reason == events.NEEDS_JOBS:
                self._refill_source()
            elif reason == events.NEEDS_DRAWS:
                self._draws.refill(system, self._storage)
            reason = self._storage.run(system)
        self.arrived = int(self._status.arrivals)
        self.is_finished = reason == events.FINISHED

        numbers, kinds, responses, waits = self._storage.take_rows(system.departures).T
        self._departed += len(numbers)
        departures = Departures(numbers.astype(int), kinds.astype(np.int16), responses, waits)
        return departures, self._storage.take_items(system.busy_periods)

    def stop_arrivals_after(self, jobs: int) -> None:
        """Admit only so many jobs in all."""
        self._status.last_arrival = jobs - 1

    def _refill_source(self) -> None:
        system = self._system
        index = self._status.source
        jobs = self._sources[index].take(self._job_block)
        start = index * self._job_block
        end = start + len(jobs.gaps)
        for buffer, values in zip((system.gaps, system.kinds, system.sizes, system.estimates), jobs, strict=True):
            buffer[start:end] = self._storage.numbers(values)
        system.sources[index].position = start
        system.sources[index].end = end

    # What it has come to.

    @property
    def backlog(self) -> int:
        """The number of jobs in the system."""
        return self.arrived - self._departed

    @property
    def time(self) -> float:
        """The time since the run began."""
        return float(self._status.origin + self._status.now)

    @property
    def arrivals_ended_at(self) -> float:
        """The time of the last arrival that `stop_arrivals_after` allows, once that has come."""
        return float(self._status.arrivals_ended_at)

    def jobs_present(self) -> list[int]:
        """The number of each class's jobs in the system."""
        return self._storage.field(self._system.classes, "present").tolist()

    def take_drained(self) -> list[bool]:
        """For each class, whether it has had fewer jobs than there are servers since this was last asked."""
        drained = []
        for rules in self._system.classes:
            drained.append(bool(rules.has_drained))
            rules.has_drained = rules.present < self.servers
        return drained

    def spent(self) -> Array:
        """The server time of the ended phases, with a row for each class and a column for each of PHASE_NAMES."""
        return np.reshape(self._system.spent, (len(self.classes), BUSY_PHASES)).copy()

    def busy_time(self) -> float:
        """The server time that has been used, with that of the phases under way."""
        servers = self._system.servers
        is_busy = self._storage.field(servers, "phase") != IDLE
        under_way = self._status.now - self._storage.field(servers, "since")[is_busy]
        return float(np.sum(self._system.spent) + under_way.sum())

    def lost_work(self) -> Array:
        """For each class, the part of its work that preemption has undone."""
        return self._storage.field(self._system.classes, "lost_work").copy()

    def take_phases(self) -> Phases:
        """The phases that have ended, if it `records_phases`."""
        rows = self._storage.take_rows(self._system.phases)
        servers, kinds, phases, jobs = rows[0::2].T.astype(int)
        origins, arrivals, starts, ends = rows[1::2].T
        return Phases(servers, kinds, phases, jobs, origins + arrivals, origins + starts, origins + ends)


def _block_length(needed: int) -> int:
    return min(max(needed, _SHORTEST_BLOCK), _LONGEST_BLOCK)


class _Draws:
    """The streams from which the loop takes its overheads. Each has a block of values, and a reserve for one round."""

    def __init__(self, seed: int, block: int, servers: int) -> None:
        self._seed = seed
        self._block = block
        self._length = block + 2 * servers + 2  # in a round, a server takes at most two values from one stream
        self._streams: list[tuple[Sampler, np.random.Generator]] = []

    def add(self, sampler: Sampler | None, purpose: str) -> int:
        """The index of a new stream, or NONE if there is no sampler."""
        if sampler is None:
            return NONE
        self._streams.append((sampler, generator(self._seed, purpose)))
        return len(self._streams) - 1

    def add_by_preemptor(self, samplers: list[Sampler | None], purpose: str) -> int:
        """The index of the first of some new streams in a row, or NONE if there is no sampler at all."""
        if all(sampler is None for sampler in samplers):
            return NONE
        indices = [self.add(sampler or _zeros, f"{purpose} by {k}") for k, sampler in enumerate(samplers)]
        return indices[0]

    @property
    def total_length(self) -> int:
        return len(self._streams) * self._length

    def empty_streams(self) -> list[DrawStream]:
        """Their records. There is at least one, so that the type is known."""
        return [DrawStream(position=1, low_mark=0) for _ in range(max(1, len(self._streams)))]

    def refill(self, system: System, storage: Storage) -> None:
        """Give new values to each stream that has begun on its reserve."""
        for index, (sampler, rng) in enumerate(self._streams):
            stream = system.streams[index]
            if stream.position > stream.low_mark:
                start = index * self._length
                values = np.asarray(sampler(rng, self._length), float)
                system.draws[start : start + self._length] = storage.numbers(values)
                stream.position = start
                stream.low_mark = start + self._block
                stream.last = start + self._length - 1
        system.status.needs_draws = False


def _zeros(rng: np.random.Generator, count: int) -> Array:
    return np.zeros(count)


def _rules_record(classes: list[ClassRules], k: int, draws: _Draws) -> Rules:
    """The rules of class k as the loop takes them. Their samplers become streams of `draws`."""
    rules = classes[k]
    name = rules.name
    preempts_a_lower_class = any(k < lower.threshold for lower in classes[k + 1 :])
    yields_to_own_class = rules.discipline in ranks.PREEMPTIVE and not rules.has_threshold
    return Rules(
        discipline=ranks.DISCIPLINES.index(rules.discipline),
        margin=rules.margin,
        first_level=sum(len(higher.levels) + 1 for higher in classes[:k]),
        threshold=rules.threshold,
        waiting_tier=ranks.tier_of(k if rules.has_priority else 0),
        started_tier=ranks.tier_ahead_of(rules.threshold) if rules.has_threshold else ranks.tier_of(k),
        yields_to_own_class=yields_to_own_class,
        can_preempt=preempts_a_lower_class or yields_to_own_class,
        on_preemption={"keep": KEEP, "restart": RESTART, "resample": RESAMPLE}[rules.on_preemption],
        size=draws.add(rules.size if rules.on_preemption == "resample" else None, f"new size of {name}"),
        pause=draws.add_by_preemptor(rules.pause, f"pause of {name}"),
        resume=draws.add_by_preemptor(rules.resume, f"resume of {name}"),
        is_by_preemptor=len(rules.pause) > 1,
        warmup=draws.add(rules.warmup, f"warm-up of {name}"),
        cooldown=draws.add(rules.cooldown, f"cool-down of {name}"),
        interruptible_resume=rules.interruptible_resume,
        pause_after_failed_resume=rules.pause_after_failed_resume,
        quantum=rules.quantum,
        min_run=rules.min_run,
        checkpoint=rules.checkpoint,
        checkpoint_cost=draws.add(rules.checkpoint_cost, f"checkpoint of {name}"),
        has_milestones=bool(rules.checkpoint or rules.levels),
    )
