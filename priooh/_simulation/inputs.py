"""What the simulator is told: plain rates, samplers and traces, with nothing symbolic in them.

Classes are numbered from 0, in order of priority, so class 0 has the highest.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

# Given a random generator and a count, a sampler returns an array of that many draws from its distribution.
Sampler = Callable[[np.random.Generator, int], Any]


@dataclass(frozen=True)
class ClassRules:
    """One class of jobs, as the simulator sees it. An overhead that is always 0 has None in place of a sampler."""

    name: str
    # The rate at which batches of jobs arrive while each class is served, and last while the server is idle.
    rates: list[float]
    size: Sampler

    # Only classes with a number below the threshold go before a job of this class that has started.
    threshold: int
    has_threshold: bool  # if not, the threshold is the class's own number, and its discipline decides the rest
    # A preempted job may "keep" its progress, "restart" with the same size, or "resample" its size.
    on_preemption: str

    # Server time to put a preempted job aside, and to take it up again. Each has one entry, or both have one
    # for each higher-priority class.
    pause: list[Sampler | None]
    resume: list[Sampler | None]
    # Server time before a job's work begins, and after it ends.
    warmup: Sampler | None = None
    cooldown: Sampler | None = None
    # A resume fails if a preempting job arrives during it. It then stops at once only if it is interruptible.
    interruptible_resume: bool = False
    pause_after_failed_resume: bool = True

    # Limits on preemption. Each is a length of work, or 0 for no limit.
    quantum: float = 0.0  # the job yields only after a whole number of these
    min_run: float = 0.0  # the job works at least this long each time that it gets the server
    checkpoint: float = 0.0  # the job saves its progress this often, and a preemption loses the rest
    checkpoint_cost: Sampler | None = None

    # The order within the class. loop/ranks.py defines these.
    has_priority: bool = True  # if not, its jobs wait among those of the first class. They must never be preempted.
    discipline: str = "fcfs"
    margin: float = 0.0
    levels: tuple[float, ...] = ()
    estimate_error: Sampler | None = None  # a random job's estimate is its size times this
    estimate_of: Callable[[np.random.Generator, Any], Any] | None = None  # or else it is drawn for its size by this

    batch: Sampler | None = None  # the number of jobs that arrive together, or None for one at a time
    is_slotted: bool = False  # if so, the rate is the probability that a batch arrives at the end of a slot


class Trace(NamedTuple):
    """Recorded jobs, in order of arrival. Each field is an array with an entry for each job."""

    times: Any  # of arrival
    kinds: Any  # the number of the job's class
    sizes: Any
    estimates: Any = None  # None if the scheduler knows the sizes

    def at(self, jobs: Any) -> Trace:
        """The jobs at these indices, or under this mask or slice."""
        estimates = None if self.estimates is None else self.estimates[jobs]
        return Trace(self.times[jobs], self.kinds[jobs], self.sizes[jobs], estimates)
