"""What the simulator is told: plain rates, samplers and traces."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Sampler = Callable[[np.random.Generator, int], Any]


@dataclass(frozen=True)
class ClassRules:
    """One class, as the server sees it. A law that is always 0 is None."""

    name: str
    rates: list[float]  # of its batches: while serving each class, and last while idle
    size: Sampler
    threshold: int  # how many classes, from the best on, go before a job that has started
    on_preemption: str  # "keep" the progress, "restart" or "resample"
    pause: list[Sampler | None]  # by preempting class
    resume: list[Sampler | None]
    warmup: Sampler | None = None
    cooldown: Sampler | None = None
    interruptible_resume: bool = False
    pause_after_failed_resume: bool = True
    quantum: float = 0.0  # lengths of work; 0 for none
    min_run: float = 0.0
    checkpoint: float = 0.0
    checkpoint_cost: Sampler | None = None
    batch: Sampler | None = None  # None for one job at a time
    is_slotted: bool = False  # its rate is the chance of a batch at the end of a slot


class Trace(NamedTuple):
    """Jobs in order of arrival: their times, their classes from 0, and their sizes."""

    times: Any
    kinds: Any
    sizes: Any
