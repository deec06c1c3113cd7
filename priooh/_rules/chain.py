"""The pauses and resumes that follow a preemption, until a resume is undisturbed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from priooh._distributions.engine import engine_of
from priooh._distributions.named_time import NamedTime
from priooh._errors import SIMULATE, ModelError, NoFormulaError, brief, located, unknown
from priooh._rules import by_preemptor
from priooh._rules.job import Job, Marks, Meaning, in_a_row
from priooh._rules.settings import Form, sampler
from priooh._symbolic.expansion import Regrouped

_CHAIN = Meaning(r"\mathcal{O}", r"\omega", "overhead of one preemption")
_FAILED_ROUND = Meaning("f", "f", "pause and resume that fail, or else 0")


@dataclass
class Chain:
    """A subclass must write `link` and `exposed`. It may write `protected` in a simpler form, and `described`."""

    KEYS: ClassVar[dict[str, Form]] = {"pause": "laws", "resume": "laws"}

    pause: Any
    resume: Any

    def link(self, job: Job, marks: Marks) -> tuple[sp.Expr, sp.Expr]:
        """The chances that a round of the chain ends it unmarked, and that it is marked."""
        raise NotImplementedError

    def exposed(self, job: Job, share: sp.Expr) -> sp.Expr:
        """What work that stops at a better arrival adds to K with its chains, if it takes this share of the time."""
        raise NotImplementedError

    def protected(self, job: Job, phase: NamedTime) -> sp.Expr:
        """What one phase that runs to its end adds to K, with the chain that may follow it."""
        u, tail = job.u, phase.tail(job.preemption_rate)
        return self.exposed(job, tail) + self.times(job)[0](u) * (1 - phase(u) - u * tail)

    def described(self, better: list[str]) -> dict[str, Any]:
        """What the simulator needs."""
        return {
            key: [sampler(laws.get(name) if isinstance(laws, dict) else laws) for name in better]
            for key, laws in (("pause", self.pause), ("resume", self.resume))
        }

    @property
    def is_by_preemptor(self) -> bool:
        """Whether the overhead depends on the preempting class."""
        return isinstance(self.pause, dict) or isinstance(self.resume, dict)

    @property
    def is_free(self) -> bool:
        """Whether it never takes any time."""
        return not self.is_by_preemptor and engine_of(self.pause).magnitude() == engine_of(self.resume).magnitude() == 0

    def check(self, better: list[str], preempting: list[str]) -> None:
        """Laws by class must be for better classes, and cover those that preempt."""
        for field, laws in (("pause", self.pause), ("resume", self.resume)):
            if isinstance(laws, dict):
                with located(field):
                    for name in laws:
                        if name not in better:
                            raise unknown("better class", name, better)
                    for name in preempting:
                        if name not in laws:
                            raise ModelError(f"no law is given for preemption by {brief(name)}")

    def times(self, job: Job) -> tuple[NamedTime, NamedTime]:
        """C and D."""
        if self.is_by_preemptor:
            raise NoFormulaError(
                "we have no formula for overhead by preempting class together with an interruptible resume, "
                "a quantum, checkpoints or a minimum run" + SIMULATE
            )
        return job.time("C", self.pause), job.time("D", self.resume)

    def transform(self, job: Job, marks: Marks) -> sp.Expr:
        """O, the joint transform of one chain."""
        ends, marked = self.link(job, marks)
        return job._name(_CHAIN, job._until(_FAILED_ROUND, ends, marked)) if marked != 0 else sp.S.One

    def marked(self, job: Job, marks: Marks) -> sp.Expr:
        """The rate of unmarked preemptions whose chain is marked."""
        return job.w * (1 - self.transform(job, marks)) if job.w != 0 else sp.S.Zero

    def yielding(self, job: Job, marks: Marks, phase: NamedTime, s: sp.Expr) -> sp.Expr:
        """The joint transform of a protected phase, with marks at rate s, and of the chain that may follow it."""
        chain = self.transform(job, marks) if job.w != 0 else 1
        marked = 1 - phase(s) + (1 - chain) * (phase(s) - phase(s + job.w))
        return Regrouped(phase(s + job.w) + chain * (phase(s) - phase(s + job.w)), marked, sp.S.One)


class ProtectedResume(Chain):
    """The paper's: a better arrival makes a resume fail once it is over, and another pause follows."""

    def link(self, job: Job, marks: Marks) -> tuple[sp.Expr, sp.Expr]:
        pause, resume = self.times(job)
        both = in_a_row(pause, resume, marks.pause, marks.resume)
        return pause(marks.pause) * resume(marks.resume + job.w), 1 - both

    def _rounds(self, job: Job) -> sp.Expr:
        pause, resume = self.times(job)
        return (1 - in_a_row(pause, resume, job.u, job.u)) / resume(job.preemption_rate)

    def exposed(self, job: Job, share: sp.Expr) -> sp.Expr:
        if self.is_by_preemptor:
            return by_preemptor.blocking(job, self.pause, self.resume, share)
        return share * (job.u * self.times(job)[0](job.u) + job.preemption_rate * self._rounds(job))

    def protected(self, job: Job, phase: NamedTime) -> sp.Expr:
        return self.times(job)[0](job.u) * (1 - phase(job.u)) + (1 - phase(job.preemption_rate)) * self._rounds(job)

    def marked(self, job: Job, marks: Marks) -> sp.Expr:
        if self.is_by_preemptor and job.w != 0:
            return by_preemptor.marked_chains(job, self.pause, self.resume, marks.pause, marks.resume)
        return super().marked(job, marks)


@dataclass
class ExposedResume(Chain):
    """A better arrival stops a resume at once. With `repause`, a pause follows."""

    repause: bool = False

    def link(self, job: Job, marks: Marks) -> tuple[sp.Expr, sp.Expr]:
        pause, resume = self.times(job)
        paused, x = pause(marks.pause), marks.resume + job.w
        cut = marks.resume * resume.tail(x)
        return paused * resume(x), 1 - paused + paused * cut if self.repause else (1 - paused) * resume(x) + cut

    def exposed(self, job: Job, share: sp.Expr) -> sp.Expr:
        (pause, resume), u, rate = self.times(job), job.u, job.preemption_rate
        once = u * pause(u) + rate * (1 - pause(u))
        if self.repause:
            return share * once / resume(rate)
        return share * (once + u * (1 - resume(rate)) / resume(rate))

    def described(self, better: list[str]) -> dict[str, Any]:
        return super().described(better) | {"interruptible_resume": True, "pause_after_failed_resume": self.repause}


CHAINS = ("pause-resume", "interruptible-resume", "interruptible-resume-repause")


def chain_named(name: str, pause: Any, resume: Any) -> Chain:
    """One of `CHAINS`."""
    return ProtectedResume(pause, resume) if name == CHAINS[0] else ExposedResume(pause, resume, name == CHAINS[2])
