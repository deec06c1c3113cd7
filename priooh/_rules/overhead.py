"""Rules that keep a preempted job's progress, and charge for pausing and resuming it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from priooh._errors import ModelError, NoFormulaError, brief, located, unknown
from priooh._laws.base import Distribution
from priooh._laws.convert import as_law
from priooh._laws.time import Time
from priooh._rules import by_preemptor
from priooh._rules.base import Job, Part, PreemptionRule
from priooh._rules.simple import NonPreemptive
from priooh._symbolic.definitions import transform
from priooh._symbolic.expansion import Anchored
from priooh._symbolic.notation import ROUTINE, Family
from priooh._symbolic.parse import Value

Law: TypeAlias = "Distribution | Value"

_CHAIN = Part(r"\mathcal{O}", r"\omega", "overhead of one preemption")
_FAILED_ROUND = Part("f", "f", "pause and resume that fail, or else 0")
_STRETCH = Part("a", "a", "server time per unit of work", "cumulant", sign=-1)
_WORK = Part(r"\mathcal{S}", "", "work with its pauses and resumes")
_ENDS = Part(r"\mathcal{G}", "g", "time in warm-ups and cool-downs")
_FAILED_START = Part("h", "h", "warm-up and cool-down that fail, or else 0")


class Marks(NamedTuple):
    """The rate of marks during each activity. All are u, except when one activity's time is measured."""

    work: sp.Expr
    pause: sp.Expr
    resume: sp.Expr
    warmup: sp.Expr
    cooldown: sp.Expr

    @classmethod
    def during(cls, u: sp.Expr, activity: str | None = None) -> Marks:
        return cls(*(u if activity in (None, field) else sp.S.Zero for field in cls._fields))


def _pair(first: Time, second: Time, s: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The transform of two overheads in a row."""
    return transform(Family(f"{first._symbol} + {second._symbol}", "moment", role=ROUTINE), first(s) * second(t))


def _law(field: str, value: Any) -> Any:
    with located(field):
        if isinstance(value, Mapping) and field in ("pause", "resume"):
            return {name: _law(f"by {name}", law) for name, law in value.items()}
        return as_law(value)


class OverheadRule(PreemptionRule):
    """Each preemption starts a chain of pauses and resumes, which ends with an undisturbed resume."""

    def __init__(self, pause: Any, resume: Any, warmup: Law, cooldown: Law) -> None:
        self.pause, self.resume = _law("pause", pause), _law("resume", resume)
        self.warmup, self.cooldown = _law("warmup", warmup), _law("cooldown", cooldown)

    def job_transform(self, job: Job) -> sp.Expr:
        return self._with_marks(job, Marks.during(job.u))

    def blocking(self, job: Job) -> sp.Expr:
        warmup, cooldown = self._ends(job)
        failed_starts = (1 - _pair(warmup, cooldown, job.u, job.u)) / warmup(job.preemption_rate)
        return self._chain_blocking(job) + job.rate * failed_starts

    def residence(self, job: Job) -> sp.Expr | None:
        """The job leaves before its last cool-down."""
        warmup, cooldown = self._ends(job)
        if cooldown._is_zero:
            return None
        succeeds = job._name(None, warmup(job.u + job.w))
        start = job._name(None, succeeds / (1 - cooldown(job.u) * (warmup(job.u) - succeeds)))
        return self._work(job, Marks.during(job.u)) * start

    def _link(self, job: Job, marks: Marks) -> tuple[sp.Expr, sp.Expr]:
        """The chances that a round of the chain ends it unmarked, and that it is marked."""
        raise NotImplementedError

    def _chain_blocking(self, job: Job) -> sp.Expr:
        raise NotImplementedError

    def _times(self, job: Job) -> tuple[Time, Time]:
        return job.time("C", self.pause), job.time("D", self.resume)

    def _ends(self, job: Job) -> tuple[Time, Time]:
        return job.time("G", self.warmup), job.time("F", self.cooldown)

    def _chain(self, job: Job, marks: Marks) -> sp.Expr:
        """O, the joint transform of one overhead chain."""
        ends, marked = self._link(job, marks)
        return job._name(_CHAIN, job._until(_FAILED_ROUND, ends, marked)) if marked != 0 else sp.S.One

    def _marked_chains(self, job: Job, marks: Marks) -> sp.Expr:
        """The rate of unmarked preemptions whose chain is marked."""
        return job.w * (1 - self._chain(job, marks))

    def _work(self, job: Job, marks: Marks) -> sp.Expr:
        chains = self._marked_chains(job, marks) if job.w != 0 else 0
        return job._name(_WORK if chains != 0 else None, job.size(job._name(_STRETCH, marks.work + chains)))

    def _with_marks(self, job: Job, marks: Marks) -> sp.Expr:
        warmup, cooldown = self._ends(job)
        both = _pair(warmup, cooldown, marks.warmup, marks.cooldown)
        if job.w != 0 and not warmup._is_zero:
            succeeds = cooldown(marks.cooldown) * warmup(marks.warmup + job.w)
            both = job._name(_ENDS, job._until(_FAILED_START, succeeds, 1 - both))
        work = self._work(job, marks)
        return work * both if both != 1 else getattr(work, "value", work)

    def _marked(self, job: Job, activity: str) -> sp.Expr | None:
        return self._with_marks(job, Marks.during(job.u, activity)) if self._is_built_in else None

    def _factored(self, job: Job) -> tuple[sp.Expr, sp.Expr] | None:
        warmup, cooldown = self._ends(job)
        if warmup._is_zero:
            return None
        x = job.u + job.w
        fails = cooldown(job.u) * job.w * warmup._between(job.u, x)
        residence = self._work(job, Marks.during(job.u)) * warmup(x)
        residence /= Anchored(1 - fails, warmup(job.preemption_rate))
        return residence * cooldown(job.u), residence

    def _endless(self) -> PreemptionRule:
        return self._map(lambda field, law: as_law(0) if field in ("warmup", "cooldown") else law, lambda v: v)

    def _least(self, size: float) -> float:
        return size + self.warmup._least() if self._is_built_in else 0.0


class PauseResume(OverheadRule):
    """The paper's rule. Overheads cannot be interrupted; a better arrival makes a resume or a warm-up fail.

    `pause` and `resume` may map each better class's name to the law that its arrivals cause.
    """

    _file_name = "pause-resume"

    def __init__(
        self,
        pause: Law | Mapping[str, Law] = 0,
        resume: Law | Mapping[str, Law] = 0,
        *,
        warmup: Law = 0,
        cooldown: Law = 0,
    ) -> None:
        super().__init__(pause, resume, warmup, cooldown)

    @property
    def _sees_tagged_class(self) -> bool:
        return isinstance(self.pause, dict) or isinstance(self.resume, dict)

    def _check(self, better: list[str]) -> None:
        for field, laws in (("pause", self.pause), ("resume", self.resume)):
            if isinstance(laws, dict):
                with located(field):
                    for name in laws:
                        if name not in better:
                            raise unknown("better class", name, better)
                    for name in better:
                        if name not in laws:
                            raise ModelError(f"no law is given for preemption by {brief(name)}")

    def _link(self, job: Job, marks: Marks) -> tuple[sp.Expr, sp.Expr]:
        pause, resume = self._times(job)
        return pause(marks.pause) * resume(marks.resume + job.w), 1 - _pair(pause, resume, marks.pause, marks.resume)

    def _marked_chains(self, job: Job, marks: Marks) -> sp.Expr:
        if self._sees_tagged_class:
            return by_preemptor.marked_chains(job, self.pause, self.resume, marks.pause, marks.resume)
        return super()._marked_chains(job, marks)

    def _chain_blocking(self, job: Job) -> sp.Expr:
        if self._sees_tagged_class:
            return by_preemptor.blocking(job, self.pause, self.resume)
        (pause, resume), u, rate = self._times(job), job.u, job.preemption_rate
        return job.original_load * (u * pause(u) + rate * (1 - _pair(pause, resume, u, u)) / resume(rate))


class InterruptibleResume(OverheadRule):
    """A better arrival stops a resume at once, and a new one is drawn later. With `repause`, a pause follows."""

    def __init__(
        self, pause: Law = 0, resume: Law = 0, *, repause: bool = False, warmup: Law = 0, cooldown: Law = 0
    ) -> None:
        if isinstance(pause, Mapping) or isinstance(resume, Mapping):
            raise NoFormulaError(
                "overhead by preempting class has a formula only under pause-resume, not with interruptible resumes"
            )
        super().__init__(pause, resume, warmup, cooldown)
        self.repause = bool(repause)

    @property
    def _title(self) -> str:
        name = "interruptible-resume" + "-repause" * self.repause
        return name if self._is_built_in else super()._title

    def _link(self, job: Job, marks: Marks) -> tuple[sp.Expr, sp.Expr]:
        pause, resume = self._times(job)
        paused, x = pause(marks.pause), marks.resume + job.w
        cut = marks.resume * resume.tail(x)
        return paused * resume(x), 1 - paused + paused * cut if self.repause else (1 - paused) * resume(x) + cut

    def _chain_blocking(self, job: Job) -> sp.Expr:
        (pause, resume), u, rate = self._times(job), job.u, job.preemption_rate
        once = u * pause(u) + rate * (1 - pause(u))
        if self.repause:
            return job.original_load * once / resume(rate)
        return job.original_load * (once + u * (1 - resume(rate)) / resume(rate))


class Uninterrupted(NonPreemptive):
    """The non-preemptive twin of a class with a warm-up or cool-down, which it still pays once."""

    def __init__(self, warmup: Distribution, cooldown: Distribution) -> None:
        self.warmup, self.cooldown = warmup, cooldown

    def job_transform(self, job: Job) -> sp.Expr:
        return job.time("G", self.warmup)(job.u) * job.size(job.u) * job.time("F", self.cooldown)(job.u)

    def residence(self, job: Job) -> sp.Expr:
        return job.time("G", self.warmup)(job.theta) * job.size(job.theta)

    def _marked(self, job: Job, activity: str) -> sp.Expr:
        letters = {"warmup": "G", "cooldown": "F"}
        return job.time(letters[activity], getattr(self, activity))(job.u) if activity in letters else sp.S.One
