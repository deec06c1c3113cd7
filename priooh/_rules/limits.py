"""Limits on when work can be preempted. Each wraps the work that it limits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import sympy as sp

from priooh._distributions.named_time import NamedTime
from priooh._errors import SIMULATE, NoFormulaError
from priooh._rules.job import Job, Marks, Meaning
from priooh._rules.settings import Form, sampler
from priooh._rules.work import FAILED_RUN_AND_CHAIN, WORK, Kept, Resampled, Restarted, Work
from priooh._steps import parts as cut
from priooh._steps.joint import Steps
from priooh._symbolic.definitions import define
from priooh._symbolic.expansion import Anchored
from priooh._symbolic.notation import MAIN, label

_STEP = Meaning("y", "y", "server time of one step")
_SEGMENT = Meaning(r"\mathcal{Z}", "z", "work between two checkpoints, with its repeats")
_THROUGH = Meaning(r"\mathcal{Z}", "z", "time until a minimum run is undisturbed")
_FAILED_STEP = Meaning("n", "n", "minimum run that is disturbed with its overhead, or else 0")


@dataclass
class Limit(Work):
    """`setting` is the value of its `KEY`. If it `is_endless`, a job is one round of a job that never ends."""

    KEY: ClassVar[str]
    FORM: ClassVar[Form] = "length"
    WHAT: ClassVar[str]

    inner: Work
    setting: Any
    is_endless: bool = False

    @property
    def step(self) -> sp.Expr:
        """The length of work that it is about."""
        return self.setting

    def has_formula(self, job: Job) -> bool:
        """Whether we know its transforms for the work that it wraps."""
        return type(self.inner) is Kept

    def stretch_of(self, job: Job) -> NamedTime:
        """Z, one step of work."""
        if not (self.is_endless or self.has_formula(job)):
            other = getattr(self.inner, "WHAT", "restarts" if isinstance(self.inner, Resampled) else "")
            raise NoFormulaError(
                f"we have no formula for {self.WHAT} "
                + (f"together with {other}" if other else "when progress is kept and the size is not exponential")
                + SIMULATE
            )
        return job.time("Z", cut.Fixed(self.step))

    def steps(self, job: Job) -> Steps:
        """The size, as M steps and a last piece L."""
        return job._place.steps(self.step)

    def exposed_load(self, job: Job) -> sp.Expr:
        return job.original_load

    def endless(self) -> Work:
        return replace(self, is_endless=True)

    def described(self) -> dict[str, Any]:
        return self.inner.described() | {self.KEY: float(self.step)}


class Quantum(Limit):
    """The job yields only after each whole quantum of its work, so all its work is protected."""

    KEY, WHAT, ENDS_PROTECTED = "quantum", "a quantum", True

    def transform(self, job: Job, marks: Marks, last: sp.Expr) -> sp.Expr:
        if job.w == 0:
            return job.size(marks.work)
        step = job._name(_STEP, self.chain.yielding(job, marks, self.stretch_of(job), marks.work))
        return step if self.is_endless else job._name(_work(marks, last), self.steps(job).joint(step, last))

    def blocking(self, job: Job, cooldown: sp.Expr) -> sp.Expr:
        quantum = self.chain.protected(job, self.stretch_of(job))
        if self.is_endless:
            return job.rate * quantum
        count, last = self.steps(job).weighted(1)[0], self.steps(job).weighted(0)[1]
        return job.rate * (count * quantum + cooldown * (1 - last(job.u)))


class Checkpointed(Limit):
    """A protected checkpoint follows each step but the last. A preemption loses the work since the latest one."""

    KEY, FORM, WHAT = "checkpoint", "checkpoint", "checkpoints"

    @property
    def step(self) -> sp.Expr:
        return self.setting.every

    def transform(self, job: Job, marks: Marks, last: sp.Expr) -> sp.Expr:
        work, cost = self.stretch_of(job), job.time("H", self.setting.cost)
        x, stretch = marks.work + job.w, self.stretch(job, marks)
        segment = work(x)
        if job.w != 0:
            done = job._until(FAILED_RUN_AND_CHAIN, segment, stretch * work.tail(x)) if stretch != 0 else sp.S.One
            segment = job._name(_SEGMENT, done)
        step = job._name(_STEP, segment * self.chain.yielding(job, marks, cost, marks.other))
        if self.is_endless:
            return step
        return job._name(WORK, self.steps(job).joint(step, *([stretch, x] if job.w != 0 else [x])))

    def _checkpoints(self, job: Job) -> sp.Expr:
        """The mean number that a job writes."""
        return sp.S.One if self.is_endless else self.steps(job).weighted(1)[0]

    def exposed_load(self, job: Job) -> sp.Expr:
        rate = job.preemption_rate
        last = sp.S.Zero if self.is_endless else self.steps(job).weighted(0)[1].mean_with_restarts(rate)
        return job.rate * (self._checkpoints(job) * self.stretch_of(job).mean_with_restarts(rate) + last)

    def blocking(self, job: Job, cooldown: sp.Expr) -> sp.Expr:
        checkpoint = self.chain.protected(job, job.time("H", self.setting.cost))
        return job.rate * self._checkpoints(job) * checkpoint + self.chain.exposed(job, self.exposed_load(job))

    def described(self) -> dict[str, Any]:
        return super().described() | {"checkpoint_cost": sampler(self.setting.cost)}


class MinRun(Limit):
    """The first stretch of each run is protected. A size is a head that ends within it, or has a rest after it."""

    KEY, WHAT, ENDS_PROTECTED = "min_run", "a minimum run", True

    def has_formula(self, job: Job) -> bool:
        # What is left of an exponential size is as good as a new one.
        return isinstance(self.inner, Resampled) or (type(self.inner) is Kept and job.size.distribution.is_memoryless)

    def _sides(self, job: Job) -> tuple[sp.Expr, NamedTime, NamedTime]:
        long, head, rest = cut.split(job.size.distribution, self.step)
        name = label(f"p_{{{job._place.k}}}", "chance that a size exceeds the minimum run", MAIN)
        return define(name, long), job.time("A", head), job.time("E", rest)

    def transform(self, job: Job, marks: Marks, last: sp.Expr) -> sp.Expr:
        if job.w == 0:
            return job.size(marks.work)
        first, x, stretch = self.stretch_of(job), marks.work + job.w, self.stretch(job, marks)
        marked = 1 - self.chain.yielding(job, marks, first, marks.work)
        if self.is_endless:
            return 1 - marked - first(x) * stretch / x
        long, head, rest = self._sides(job)
        if marked == 0 == stretch:
            return sp.S.One
        if isinstance(self.inner, Restarted):
            through = job._name(_THROUGH, job._until(_FAILED_STEP, first(x), marked))
            marks_in_rest = job._name(None, Anchored(stretch + (x - stretch) * (1 - through), sp.S.Zero))
            value = (1 - long) * head(last) + long * through * rest.until_undisturbed(marks_in_rest, x)
            return job._name(_work(marks, last), Anchored(value, sp.S.One))
        ends = (1 - long) * head(marks.work) + long * first(x) * rest(x)
        marked = (1 - long) * (1 - head(marks.work)) + long * (marked + first(x) * stretch * rest.tail(x))
        if last == marks.work:
            return job._name(WORK, job._until(FAILED_RUN_AND_CHAIN, ends, job._name(None, marked)))
        leaves = (1 - long) * head(last) + long * first(x) * rest(x)
        return Anchored(leaves / job._name(None, ends + marked), sp.S.One)

    def _per_job(self, job: Job) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """The mean numbers of short runs and of long ones, and the mean exposed time."""
        first, rate = self.stretch_of(job), job.preemption_rate
        if self.is_endless:
            return sp.S.Zero, sp.S.One, first(rate) / rate
        long, _, rest = self._sides(job)
        if isinstance(self.inner, Restarted):
            exposed = rest.mean_with_restarts(rate)
            return 1 - long, long * (1 + rate * exposed) / first(rate), long * exposed
        runs = 1 / (1 - long + long * first(rate) * rest(rate))
        return (1 - long) * runs, long * runs, long * runs * first(rate) * rest.tail(rate)

    def exposed_load(self, job: Job) -> sp.Expr:
        return job.rate * self._per_job(job)[2]

    def blocking(self, job: Job, cooldown: sp.Expr) -> sp.Expr:
        short, long, exposed = (job.rate * mean for mean in self._per_job(job))
        finishing = short * cooldown * (1 - self._sides(job)[1](job.u)) if short != 0 else 0
        return finishing + long * self.chain.protected(job, self.stretch_of(job)) + self.chain.exposed(job, exposed)


def _work(marks: Marks, last: sp.Expr) -> Meaning | None:
    return WORK if last == marks.work else None


LIMITS: tuple[type[Limit], ...] = (Quantum, Checkpointed, MinRun)
