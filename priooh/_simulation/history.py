"""What each server does during a stretch of a run, phase by phase."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from priooh._errors import ModelError
from priooh._simulation.inputs import ClassRules, Trace
from priooh._simulation.run import require_arrivals
from priooh._simulation.simulator import Phases, Simulator
from priooh._simulation.sources import random_sources
from priooh._simulation.ticks import in_units
from priooh._simulation.trace import trace_simulator

_STEP = 500  # arrivals between two looks at the phases
_MOST_RANDOM_JOBS = 200_000
_MOST_PHASES = 100_000  # in a stretch


@dataclass(frozen=True)
class History:
    """A run of the jobs of a `trace`, or of random jobs if that is None. Each question runs it from its start."""

    classes: list[ClassRules]
    servers: int
    trace: Trace | None
    seed: int

    def of_first_jobs(self, jobs: int) -> Phases:
        """The phases of so many jobs, or of all that the trace has, if no others came after them."""
        return _joined(list(self._phases_in_blocks(jobs, end=np.inf)))

    def between(self, start: float, end: float) -> Phases:
        """The phases that overlap this stretch, and all those of the jobs that arrive in it."""
        blocks = []
        count = 0
        jobs = _MOST_RANDOM_JOBS if self.trace is None else len(self.trace.times)
        for block in self._phases_in_blocks(jobs, end):
            overlaps = (block.ends >= start) & (block.starts <= end)
            has_arrival_in_stretch = (block.arrivals >= start) & (block.arrivals <= end)
            blocks.append(block.at(overlaps | has_arrival_in_stretch))
            count += int(overlaps.sum())
            if count > _MOST_PHASES:
                raise ModelError(f"too much happens from {start:g} to {end:g} to be drawn; give a shorter duration")
        return _joined(blocks)

    def _phases_in_blocks(self, jobs: int, end: float) -> Iterator[Phases]:
        """Admit so many jobs, or fewer once the time is past `end`, and serve them all."""
        if self.trace is None:
            require_arrivals(self.classes)
            sources = random_sources(self.classes, self.seed)
            simulator = Simulator(self.classes, self.servers, sources, seed=self.seed, jobs=_STEP, records_phases=True)
            per_unit = None
        else:
            jobs = min(jobs, len(self.trace.times))
            simulator, per_unit = trace_simulator(
                self.classes, self.servers, self.trace, self.seed, records_phases=True
            )

        while not simulator.is_finished:
            if in_units(simulator.time, per_unit) > end:
                jobs = min(jobs, simulator.arrived + 1)  # the next arrival is already due
            elif self.trace is None and simulator.arrived + _STEP >= _MOST_RANDOM_JOBS:
                advice = "give an earlier start or a shorter duration"
                raise ModelError(f"a timeline of random jobs cannot reach that far; {advice}")
            simulator.stop_arrivals_after(jobs)
            simulator.advance(_STEP)
            phases = simulator.take_phases()
            yield phases._replace(
                arrivals=in_units(phases.arrivals, per_unit),
                starts=in_units(phases.starts, per_unit),
                ends=in_units(phases.ends, per_unit),
            )


def _joined(blocks: list[Phases]) -> Phases:
    return Phases(*map(np.concatenate, zip(*blocks, strict=True)))
