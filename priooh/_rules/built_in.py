"""The built-in rules, each put together from its work, its chain and its ends."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar, TypeAlias

import sympy as sp

from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import engine_of
from priooh._errors import SIMULATE, ModelError, NoFormulaError, located, unknown
from priooh._rules import settings as keys
from priooh._rules.chain import CHAINS, Chain, chain_named
from priooh._rules.job import Job, Marks
from priooh._rules.limits import LIMITS, Limit
from priooh._rules.rule import BEYOND_TRANSFORMS, Endless, PreemptionRule
from priooh._rules.settings import NOTHING, Checkpoints, Form
from priooh._rules.warmup_and_cooldown import Ends
from priooh._rules.work import Kept, Resampled, Restarted, Work
from priooh._symbolic.parse import Value

Law: TypeAlias = "Distribution | Value"
Laws: TypeAlias = "Law | Mapping[str, Law]"

KEYS: dict[str, Form] = {
    **Chain.KEYS,
    **Ends.KEYS,
    **{limit.KEY: limit.FORM for limit in LIMITS},
    "preempted_by": "class",
    "chain": "chain",
}


class PhasedRule(PreemptionRule):
    """A rule made of phases, each of which is protected from better arrivals or exposed to them.

    The rules that preempt take these limits. With a `quantum` the job yields only after each whole one of its work.
    A `checkpoint` saves its work, and a preemption loses what came after. It works for `min_run` after each start or
    resume before it yields. Only the class `preempted_by`, and better ones, preempt it.
    """

    _WORK: ClassVar[type[Work]] = Kept
    _NAME: ClassVar[str] = ""

    pause: Any = NOTHING
    resume: Any = NOTHING
    warmup = cooldown = NOTHING
    chain = CHAINS[0]
    quantum = min_run = None
    checkpoint: Checkpoints | None = None
    preempted_by: str | None = None
    _is_endless = False
    _keys: frozenset[str] = frozenset()  # those that are settings; a user's subclass may have attributes of these names

    def __init_subclass__(cls) -> None:
        """A user's subclass with transforms of its own is no longer what its parts describe."""
        if "_NAME" not in vars(cls) and vars(cls).keys() & {"job_transform", "blocking", "residence"}:
            for hook in BEYOND_TRANSFORMS:
                setattr(cls, hook, vars(PreemptionRule)[hook])

    def _set(self, **settings: Any) -> None:
        for key, value in settings.items():
            if value is not None:
                setattr(self, key, setting := keys.read(key, KEYS[key], value))
                self._keys |= {key} if setting != getattr(PhasedRule, key) else set()

    def _with_settings(self, **settings: Any) -> Any:
        """A copy with other settings. None removes one."""
        given = frozenset(key for key, value in settings.items() if value is not None)
        return self._with(**settings, _keys=self._keys - settings.keys() | given)

    @property
    def _own(self) -> Any:
        """Its settings, as attributes."""
        return SimpleNamespace(**{key: getattr(self if key in self._keys else PhasedRule, key) for key in KEYS})

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(self) | {"_keys": 0} == vars(other) | {"_keys": 0}

    __hash__ = PreemptionRule.__hash__

    def _limit(self, **settings: Any) -> None:
        self._set(**settings)
        if self._own.checkpoint and self._own.quantum is not None:
            raise ModelError(
                "checkpoint contradicts quantum: with checkpoints work is preempted at once, and with a quantum never"
            )
        if self._own.checkpoint and self._WORK is not Kept:
            raise ModelError(f"checkpoint contradicts {self._title}, under which a preemption loses all work")

    # The parts.

    @property
    def _chain_name(self) -> str:
        return self._own.chain

    @property
    def _chain(self) -> Chain:
        return chain_named(self._chain_name, self._own.pause, self._own.resume)

    @property
    def _ends(self) -> Ends:
        return Ends(self._own.warmup, self._own.cooldown)

    @property
    def _work(self) -> Work:
        work = self._WORK(self._chain)
        for limit in LIMITS:
            if (setting := getattr(self._own, limit.KEY)) is not None:
                work = limit(work.chain, work, setting)
        return work.endless() if self._is_endless else work

    # The transforms.

    def job_transform(self, job: Job) -> sp.Expr:
        """J: the work with its chains, times the ends."""
        return self._with_marks(job, Marks.during(job.u))

    def _with_marks(self, job: Job, marks: Marks) -> sp.Expr:
        work, ends = self._work.transform(job, marks, marks.work), self._ends.transform(job, marks)
        return work * ends if ends != 1 else getattr(work, "value", work) if work.is_Symbol else work

    def blocking(self, job: Job) -> sp.Expr:
        """K: a term for each phase."""
        cooldown = self._ends.times(job)[1]
        return self._work.blocking(job, cooldown(job.u)) + self._ends.blocking(job)

    def residence(self, job: Job) -> sp.Expr | None:
        """The job leaves before its last cool-down, and before the jobs that came in a last protected stretch."""
        work = self._work
        if self._ends.times(job)[1].is_zero and not (work.ENDS_PROTECTED and job.w != 0):
            return None
        return work.transform(job, Marks.during(job.u), job.theta) * self._ends.start(job)

    # The optional hooks.

    def _check(self, better: list[str]) -> None:
        if self._own.preempted_by is not None and self._own.preempted_by not in better:
            with located("preempted_by"):
                raise unknown("better class", self._own.preempted_by, better)
        self._chain.check(better, better[: self._threshold(better)])

    @property
    def _settings(self) -> dict[str, sp.Expr | str]:
        found = {
            "quantum": self._own.quantum,
            "checkpoint every": self._own.checkpoint and self._own.checkpoint.every,
            "min_run": self._own.min_run,
            "preempted by": self._own.preempted_by,
            "chain": self._own.chain if "chain" in self._keys else None,
        }
        return {words: value for words, value in found.items() if value is not None}

    @property
    def _sees_tagged_class(self) -> bool:
        return self._chain.is_by_preemptor

    @property
    def _title(self) -> str:
        return self._NAME or self._chain_name

    def _vouch(self, test: Callable[[], None]) -> None:
        """The project's own tests cover every part."""

    def _threshold(self, better: list[str]) -> int:
        return len(better) if self._own.preempted_by is None else better.index(self._own.preempted_by) + 1

    def _marked(self, job: Job, activity: str) -> sp.Expr | None:
        return sp.S.One if self._chain.is_free else self._with_marks(job, Marks.during(job.u, activity))

    def _chain_transform(self, job: Job) -> sp.Expr:
        chain, marks = self._chain, Marks.during(job.u)
        if self._NAME and chain.is_free:
            return super()._chain_transform(job)
        return 1 - chain.marked(job, marks) / job.w if chain.is_by_preemptor and job.w else chain.transform(job, marks)

    def _factored(self, job: Job) -> tuple[sp.Expr, sp.Expr] | None:
        (warmup, cooldown), work = self._ends.times(job), self._work
        if isinstance(work, Limit) or ((factored := work.factored(job)) is None and warmup.is_zero):
            return None
        residence = (factored or work.transform(job, Marks.during(job.u), job.u)) * self._ends.factored_start(job)
        return residence * cooldown(job.u), residence

    def _endless(self, job: Job) -> Endless | None:
        return Endless(self._work.exposed_load(job), self._with(warmup=NOTHING, cooldown=NOTHING, _is_endless=True))

    def _least(self, size: Distribution) -> float:
        return engine_of(size).least_value() + engine_of(self._own.warmup).least_value()

    def _heaviest(self, size: Distribution) -> float:
        return engine_of(size).heaviest_atom

    def _in_slots(self) -> PreemptionRule:
        is_kept = self._WORK is Kept and self._own.checkpoint is None and self._own.min_run is None
        if not is_kept or self._chain_name != CHAINS[0] or self._sees_tagged_class:
            raise NoFormulaError(
                "in slotted time we have no formula for a phase that is cut short, or for overhead by class, so only "
                "for none, and for pause-resume with a quantum, a threshold, a warm-up and a cool-down" + SIMULATE
            )
        return self._with_settings(quantum=self._own.quantum or sp.S.One)

    def _described(self, better: list[str]) -> dict[str, Any]:
        return self._work.described() | self._chain.described(better) | self._ends.described()


class PauseResume(PhasedRule):
    """The paper's rule. Overheads cannot be interrupted; a better arrival makes a resume or a warm-up fail.

    `pause` and `resume` may map each better class's name to the law that its arrivals cause.
    """

    _keys = frozenset(Chain.KEYS | Ends.KEYS)

    def __init__(
        self,
        pause: Laws = 0,
        resume: Laws = 0,
        *,
        warmup: Law = 0,
        cooldown: Law = 0,
        quantum: Value | None = None,
        checkpoint: Checkpoints | None = None,
        min_run: Value | None = None,
        preempted_by: str | None = None,
    ) -> None:
        self._set(pause=pause, resume=resume, warmup=warmup, cooldown=cooldown)
        self._limit(quantum=quantum, checkpoint=checkpoint, min_run=min_run, preempted_by=preempted_by)

    @property
    def _is_the_papers(self) -> bool:
        """Whether it has a pause and a resume, and nothing else."""
        plain = PauseResume(self.pause, self.resume)
        return not self._sees_tagged_class and self._with(_is_endless=None) == plain


class InterruptibleResume(PhasedRule):
    """A better arrival stops a resume at once, and a new one is drawn later. With `repause`, a pause follows."""

    _keys = PauseResume._keys

    def __init__(
        self,
        pause: Laws = 0,
        resume: Laws = 0,
        *,
        repause: bool = False,
        warmup: Law = 0,
        cooldown: Law = 0,
        quantum: Value | None = None,
        checkpoint: Checkpoints | None = None,
        min_run: Value | None = None,
        preempted_by: str | None = None,
    ) -> None:
        self._set(pause=pause, resume=resume, warmup=warmup, cooldown=cooldown)
        self.repause = bool(repause)
        self._limit(quantum=quantum, checkpoint=checkpoint, min_run=min_run, preempted_by=preempted_by)

    @property
    def _chain_name(self) -> str:
        return CHAINS[1 + self.repause]


class RepeatDifferent(PhasedRule):
    """A preempted job loses its progress, and starts again with a new size.

    `chain` names the rule that its pauses and resumes follow.
    """

    _WORK: ClassVar[type[Work]] = Resampled
    _NAME = "repeat-different"

    def __init__(
        self,
        pause: Laws = 0,
        resume: Laws = 0,
        *,
        chain: str = "pause-resume",
        warmup: Law = 0,
        cooldown: Law = 0,
        quantum: Value | None = None,
        checkpoint: Checkpoints | None = None,
        min_run: Value | None = None,
        preempted_by: str | None = None,
    ) -> None:
        self._set(pause=pause, resume=resume, warmup=warmup, cooldown=cooldown)
        self._limit(quantum=quantum, checkpoint=checkpoint, min_run=min_run, preempted_by=preempted_by)
        if chain not in CHAINS:
            raise unknown("chain", chain, CHAINS)
        if chain != CHAINS[0]:
            self._set(chain=chain)


class RepeatIdentical(RepeatDifferent):
    """A preempted job loses its progress, and starts again with the same size."""

    _WORK = Restarted
    _NAME = "repeat-identical"


class NonPreemptive(PhasedRule):
    """A job that has started is never preempted. It pays its warm-up and cool-down once."""

    _NAME = "none"

    def __init__(self, *, warmup: Law = 0, cooldown: Law = 0) -> None:
        self._set(warmup=warmup, cooldown=cooldown)

    def job_transform(self, job: Job) -> sp.Expr:
        """J: its phases in a row."""
        warmup, cooldown = self._ends.times(job)
        return warmup(job.u) * job.size(job.u) * cooldown(job.u)

    def blocking(self, job: Job) -> sp.Expr:
        """K: the whole job is one protected phase."""
        return job.rate * (1 - self.job_transform(job))

    def residence(self, job: Job) -> sp.Expr:
        """No arrival prolongs it."""
        return self._ends.times(job)[0](job.theta) * job.size(job.theta)

    def _threshold(self, better: list[str]) -> int:
        return 0

    def _endless(self, job: Job) -> None:
        return None


RULES: dict[str, Callable[..., PhasedRule]] = {
    "pause-resume": PauseResume,
    "interruptible-resume": InterruptibleResume,
    "interruptible-resume-repause": partial(InterruptibleResume, repause=True),
    "repeat-different": RepeatDifferent,
    "repeat-identical": RepeatIdentical,
    "none": NonPreemptive,
}
