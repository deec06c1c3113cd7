"""The warm-up before a job's work, and the cool-down after it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import engine_of
from priooh._distributions.named_time import NamedTime
from priooh._rules.job import Job, Marks, Meaning, in_a_row
from priooh._rules.settings import Form, sampler
from priooh._symbolic.expansion import Anchored

_ENDS = Meaning(r"\mathcal{G}", "g", "time in warm-ups and cool-downs")
_FAILED_START = Meaning("h", "h", "warm-up and cool-down that fail, or else 0")


@dataclass
class Ends:
    """Both are protected. A better arrival makes a warm-up fail: a cool-down follows, and later a new warm-up."""

    KEYS: ClassVar[dict[str, Form]] = {"warmup": "law", "cooldown": "law"}

    warmup: Distribution
    cooldown: Distribution

    @property
    def is_free(self) -> bool:
        """Whether they never take any time."""
        return engine_of(self.warmup).magnitude() == engine_of(self.cooldown).magnitude() == 0

    def times(self, job: Job) -> tuple[NamedTime, NamedTime]:
        """G and F."""
        return job.time("G", self.warmup), job.time("F", self.cooldown)

    def transform(self, job: Job, marks: Marks) -> sp.Expr:
        """Their factor in J."""
        (warmup, cooldown), s = self.times(job), marks.other
        both = in_a_row(warmup, cooldown, s, s)
        if job.w == 0 or warmup.is_zero:
            return both
        return job._name(_ENDS, job._until(_FAILED_START, cooldown(s) * warmup(s + job.w), 1 - both))

    def start(self, job: Job) -> sp.Expr:
        """The same without the last cool-down, before which the job leaves."""
        warmup, cooldown = self.times(job)
        succeeds = job._name(None, warmup(job.u + job.w))
        return job._name(None, succeeds / (1 - cooldown(job.u) * (warmup(job.u) - succeeds)))

    def factored_start(self, job: Job) -> sp.Expr:
        """`start`, in a form whose cumulants do not cancel."""
        (warmup, cooldown), x = self.times(job), job.u + job.w
        fails = cooldown(job.u) * job.w * warmup.between(job.u, x)
        return warmup(x) / Anchored(1 - fails, warmup(job.preemption_rate))

    def blocking(self, job: Job) -> sp.Expr:
        """Their term in K."""
        warmup, cooldown = self.times(job)
        return job.rate * ((1 - in_a_row(warmup, cooldown, job.u, job.u)) / warmup(job.preemption_rate))

    def described(self) -> dict[str, Any]:
        """What the simulator needs."""
        return {"warmup": sampler(self.warmup), "cooldown": sampler(self.cooldown)}
