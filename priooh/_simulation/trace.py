"""Serving a given number of jobs to their end, and keeping the times of each: those of a trace, or random ones."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from priooh._simulation import ticks
from priooh._simulation.batches import Array
from priooh._simulation.inputs import ClassRules, Trace
from priooh._simulation.replayed import Replayed
from priooh._simulation.simulator import Simulator
from priooh._simulation.sources import JobSource, TraceSource, random_sources


@dataclass(frozen=True)
class TraceOutcome:
    """What became of the jobs."""

    # These have an entry for each job that counts, in order of arrival. Times are in ticks, unless `per_unit` is None.
    kinds: Array
    responses: Array
    waits: Array
    per_unit: Fraction | None

    # These are shares of all the servers' time from the first arrival to the last, with an entry for each class.
    shares: Array  # each entry is a row, with a column for each of PHASE_NAMES
    lost_work: Array  # the part of "work" that preemption undid

    _times: dict[tuple[str, int], Replayed] = field(default_factory=dict)

    def of(self, which: str, index: int) -> Replayed:
        """The "response", "waiting" or "residence" times of the class at this index."""
        if (which, index) not in self._times:
            self._times[which, index] = self.of_jobs(which, self.kinds == index)
        return self._times[which, index]

    def of_jobs(self, which: str, is_chosen: Array) -> Replayed:
        """The same for the jobs under a mask. These are not kept."""
        jobs = np.flatnonzero(is_chosen)
        times = self.waits[jobs] if which == "waiting" else self.responses[jobs]
        if which == "residence":
            times -= self.waits[jobs]
        return Replayed(ticks.in_units(times, self.per_unit))

    def load_through(self, k: int) -> float:
        """The load of the first k classes, with their overheads."""
        return math.fsum(self.shares[:k].flat)


def replay_trace(
    classes: list[ClassRules], servers: int, trace: Trace, seed: int, span: float | None = None
) -> TraceOutcome:
    """Start with an empty system, and serve every job of the trace. Only overheads are random.

    Loads are shares of the `span`, which by default ends at the last arrival.
    """
    simulator, per_unit = trace_simulator(classes, servers, trace, seed)
    _, responses, waits = _serve(simulator, len(trace.times))
    server_time = servers * float(trace.times[-1] if span is None else span)
    with np.errstate(divide="ignore", invalid="ignore"):  # a part of a log may lie within one instant
        shares = ticks.in_units(simulator.spent(), per_unit) / server_time
        lost_work = ticks.in_units(simulator.lost_work(), per_unit) / server_time
    return TraceOutcome(trace.kinds, responses, waits, per_unit, shares, lost_work)


def serve_random_jobs(classes: list[ClassRules], servers: int, jobs: int, warmup: int, seed: int) -> TraceOutcome:
    """Start with an empty system, and serve random jobs. The times of the first `warmup` of them do not count."""
    total = warmup + jobs
    simulator = Simulator(classes, servers, random_sources(classes, seed), seed=seed, jobs=total)
    kinds, responses, waits = _serve(simulator, total)
    server_time = servers * simulator.arrivals_ended_at
    shares = simulator.spent() / server_time
    lost_work = simulator.lost_work() / server_time
    return TraceOutcome(kinds[warmup:], responses[warmup:], waits[warmup:], None, shares, lost_work)


def trace_simulator(
    classes: list[ClassRules], servers: int, trace: Trace, seed: int, records_phases: bool = False
) -> tuple[Simulator, Fraction | None]:
    """A simulator for the trace, and the ticks per unit in which it counts time, if any."""
    per_unit = ticks.common_tick(classes, trace)
    source: JobSource = TraceSource(trace, per_unit)
    if per_unit is not None:
        classes = [ticks.rules_in_ticks(rules, per_unit) for rules in classes]
    simulator = Simulator(classes, servers, [source], seed=seed, jobs=len(trace.times), records_phases=records_phases)
    return simulator, per_unit


def _serve(simulator: Simulator, jobs: int) -> tuple[Array, Array, Array]:
    """Admit so many jobs, and serve them. Return their classes, response times and waits, in order of arrival."""
    kinds = np.empty(jobs, np.int16)
    responses = np.empty(jobs)
    waits = np.empty(jobs)
    simulator.stop_arrivals_after(jobs)
    while not simulator.is_finished:
        departures, _ = simulator.advance(jobs)
        kinds[departures.numbers] = departures.kinds
        responses[departures.numbers] = departures.responses
        waits[departures.numbers] = departures.waits
    return kinds, responses, waits
