"""What a preemption does to a job's own work."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from priooh._rules.chain import Chain
from priooh._rules.job import Job, Marks, Meaning
from priooh._symbolic.definitions import define
from priooh._symbolic.expansion import Anchored
from priooh._symbolic.notation import MAIN, label

WORK = Meaning(r"\mathcal{S}", "", "work with its pauses and resumes")
_STRETCH = Meaning("a", "a", "server time per unit of work", "cumulant", sign=-1)
_FAILED_RUN = Meaning("f", "f", "run that is preempted, or else 0")
FAILED_RUN_AND_CHAIN = Meaning("e", "e", "run that is preempted with its overhead, or else 0")


@dataclass
class Work:
    """The work of one `job`, each of whose preemptions starts a `chain`.

    A subclass must write `transform`, and either `exposed_load` or `blocking`. The others are optional.
    """

    POLICY: ClassVar[str] = "keep"  # the simulator's word for it
    ENDS_PROTECTED: ClassVar[bool] = False  # the job may leave while better ones wait

    chain: Chain

    def transform(self, job: Job, marks: Marks, last: sp.Expr) -> sp.Expr:
        """Its factor in J. `last` is the rate of marks in a protected stretch with which the work ends."""
        raise NotImplementedError

    def exposed_load(self, job: Job) -> sp.Expr:
        """The share of time in work that a better arrival stops at once. It is infinite if jobs never end."""
        raise NotImplementedError

    def blocking(self, job: Job, cooldown: sp.Expr) -> sp.Expr:
        """Its term in K, given the transform of the cool-down."""
        return self.chain.exposed(job, self.exposed_load(job))

    def factored(self, job: Job) -> sp.Expr | None:
        """Its factor in J for a fixed size, if another form has cumulants that do not cancel."""
        return None

    def endless(self) -> Work:
        """The work of which a job that never ends repeats one of size 1."""
        return Kept(self.chain)

    def described(self) -> dict[str, Any]:
        """What the simulator needs."""
        return {"on_preemption": self.POLICY}

    def stretch(self, job: Job, marks: Marks) -> sp.Expr:
        """The rate of marks in work and in the chains that it starts."""
        return job._name(_STRETCH, marks.work + self.chain.marked(job, marks))


class Kept(Work):
    """The job keeps its progress."""

    def transform(self, job: Job, marks: Marks, last: sp.Expr) -> sp.Expr:
        stretch = self.stretch(job, marks)
        return job._name(WORK if stretch != marks.work else None, job.size(stretch))

    def exposed_load(self, job: Job) -> sp.Expr:
        return job.original_load


class Resampled(Work):
    """The job starts again with a new size."""

    POLICY = "resample"

    def transform(self, job: Job, marks: Marks, last: sp.Expr) -> sp.Expr:
        """Runs repeat until one finishes or is marked."""
        if job.w == 0:
            return job.size(marks.work)
        x, stretch = marks.work + job.w, self.stretch(job, marks)
        failure = _FAILED_RUN if stretch == marks.work else FAILED_RUN_AND_CHAIN
        return job._until(failure, job.size(x), stretch * job.size.tail(x)) if stretch != 0 else sp.S.One

    def exposed_load(self, job: Job) -> sp.Expr:
        return _named_load(job, job.size.tail(job.preemption_rate) / job.size(job.preemption_rate))

    def factored(self, job: Job) -> sp.Expr:
        x, again = job.u + job.w, job.w - self.chain.marked(job, Marks.during(job.u))
        return job.size(x) / Anchored(1 - again * job.size.tail(x), job.size(job.preemption_rate))


class Restarted(Resampled):
    """The job starts again with the same size."""

    POLICY = "restart"

    def transform(self, job: Job, marks: Marks, last: sp.Expr) -> sp.Expr:
        if job.w == 0 or job.size.is_fixed:
            return super().transform(job, marks, last)
        return job.size.restarted(self.stretch(job, marks), marks.work + job.w)

    def exposed_load(self, job: Job) -> sp.Expr:
        return _named_load(job, job.size.mean_with_restarts(job.preemption_rate))


def _named_load(job: Job, mean: sp.Expr) -> sp.Expr:
    k = job._place.k
    return define(label(rf"\sigma^{{*}}_{{{k}}}", f"load of class {k} with its repeated work", MAIN), job.rate * mean)
