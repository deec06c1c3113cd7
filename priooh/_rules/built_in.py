"""The public classes of the built-in rules. phased.py has their mathematics.

A rule is plain data: users read its attributes, assign to them and declare them in subclasses. The rest of the package
never reads those attributes. It asks `settings_of`, which gathers them into one frozen `RuleSettings`.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import sympy as sp

from priooh._distributions.distribution import Distribution
from priooh._rules.phased import built_in_engine
from priooh._rules.rule import Job, PreemptionRule, inner_job
from priooh._rules.settings import (
    INTERRUPTIBLE_RESUME,
    INTERRUPTIBLE_RESUME_REPAUSE,
    PROTECTED_RESUME,
    Checkpoints,
    RuleSettings,
)
from priooh._symbolic.parse import Value

GivenTime: TypeAlias = "Distribution | Value"
GivenOverhead: TypeAlias = "GivenTime | Mapping[str, GivenTime]"


class BuiltInRule(PreemptionRule):
    """The base class of `PauseResume` and the other built-in rules."""

    pause = RuleSettings.pause
    resume = RuleSettings.resume
    warmup = RuleSettings.warmup
    cooldown = RuleSettings.cooldown
    quantum = RuleSettings.quantum
    checkpoint = RuleSettings.checkpoint
    min_run = RuleSettings.min_run
    preempted_by = RuleSettings.preempted_by
    chain = RuleSettings.chain

    # What the class itself decides.
    _class_settings = RuleSettings()

    # The attributes that are settings. A user's subclass may be older than a setting, and use its name for something
    # else. So any other attribute counts only if it was given to the constructor.
    _setting_names: frozenset[str] = frozenset()

    # The package calls the engine directly. These three serve users' subclasses, which may build on them.

    def job_transform(self, job: Job) -> sp.Expr:
        return built_in_engine(self._gather_settings()).job_transform(inner_job(job))

    def blocking(self, job: Job) -> sp.Expr:
        settings = self._gather_settings()
        if settings.on_preemption == "never":  # K then follows from J, which a subclass may have replaced
            return job.rate * (1 - self.job_transform(job))
        return built_in_engine(settings).blocking(inner_job(job))

    def residence(self, job: Job) -> sp.Expr | None:
        return built_in_engine(self._gather_settings()).residence(inner_job(job))

    def _gather_settings(self) -> RuleSettings:
        return self._class_settings.updated(**{name: getattr(self, name) for name in self._setting_names})

    def _store_settings(self, **given: Any) -> None:
        """Check what the user gave, and keep it in attributes. None stands for a setting that was not given."""
        checked = self._class_settings.updated(**given)
        for name, value in given.items():
            if value is not None:
                setattr(self, name, getattr(checked, name))
        self._setting_names |= checked.other_than_default.keys() & given.keys()


def settings_of(rule: PreemptionRule) -> RuleSettings | None:
    """The settings of a built-in rule or of a subclass of one; None for any other rule."""
    return rule._gather_settings() if isinstance(rule, BuiltInRule) else None


def attributes_of(rule: PreemptionRule) -> dict[str, Any]:
    """All that any rule holds. That includes the settings which a subclass declares on its class or as properties."""
    if not isinstance(rule, BuiltInRule):
        return vars(rule)
    settings = rule._gather_settings().other_than_default
    return vars(rule) | {name: value for name, value in settings.items() if name in rule._setting_names}


def with_settings(rule: PreemptionRule, **given: Any) -> PreemptionRule:
    """A copy of a built-in rule with other settings, in the form that `RuleSettings` holds. None removes a limit."""
    assert isinstance(rule, BuiltInRule), "only a built-in rule has settings"
    changed = copy.copy(rule)
    attributes = vars(changed)  # `setattr` would fail for a subclass that is a frozen dataclass
    names = set(rule._setting_names)
    for name, value in given.items():
        if value is None:
            attributes.pop(name, None)
            names.discard(name)
        else:
            attributes[name] = value
            names.add(name)
    attributes["_setting_names"] = frozenset(names)
    return changed


_OVERHEADS = frozenset({"pause", "resume", "warmup", "cooldown"})


class PauseResume(BuiltInRule):
    """Preemption that keeps a job's progress, at the cost of a pause and a resume (a context switch).

    Nothing interrupts a pause or a resume. If a higher-priority job arrives during a resume, the resume fails once it
    is over, and another pause follows. This is the paper's rule, and the default.

    There is no formula for `min_run` with a size that is not exponential, or together with a quantum or checkpoints.
    Such a model can still be simulated.

    Parameters
    ----------
    pause : Distribution, number, str or dict, default 0
        Server time to put the job aside. A dict maps the name of each preempting class to the time that it causes.
    resume : Distribution, number, str or dict, default 0
        Server time to take the job up again, given like `pause`.
    warmup : Distribution, number or str, default 0
        Server time before the job's work. If a higher-priority job arrives during it, a cool-down follows, and later
        a new warm-up.
    cooldown : Distribution, number or str, default 0
        Server time after the job has left.
    quantum : number or str, optional
        The job yields only after each whole quantum of its work.
    checkpoint : Checkpoints, optional
        The job saves its work at intervals, and a preemption loses what came after the latest checkpoint.
    min_run : number or str, optional
        After each start or resume, the job works for this long before it yields.
    preempted_by : str, optional
        Only this class, and those of still higher priority, preempt the job.

    Examples
    --------
    >>> from priooh import Exponential, JobClass, Model, PauseResume
    >>> web = JobClass("web", 0.25, Exponential(mean=1))
    >>> batch = JobClass("batch", 0.1, Exponential(mean=4), PauseResume(pause="c"))
    >>> Model([web, batch]).load("batch").expr
    c/10 + 2/5
    """

    _setting_names = _OVERHEADS

    def __init__(
        self,
        pause: GivenOverhead = 0,
        resume: GivenOverhead = 0,
        *,
        warmup: GivenTime = 0,
        cooldown: GivenTime = 0,
        quantum: Value | None = None,
        checkpoint: Checkpoints | None = None,
        min_run: Value | None = None,
        preempted_by: str | None = None,
    ) -> None:
        self._store_settings(pause=pause, resume=resume, warmup=warmup, cooldown=cooldown)
        self._store_settings(quantum=quantum, checkpoint=checkpoint, min_run=min_run, preempted_by=preempted_by)


class InterruptibleResume(BuiltInRule):
    """Like `PauseResume`, but a higher-priority arrival stops a resume at once. A new resume is drawn later.

    Parameters
    ----------
    pause, resume : Distribution, number, str or dict, default 0
        Server time to put the job aside, and to take it up again.
    repause : bool, default False
        Whether a pause follows a resume that was stopped.
    warmup, cooldown, quantum, checkpoint, min_run, preempted_by : optional
        As for `PauseResume`.

    Examples
    --------
    With no pause, the higher-priority class never waits for this one:

    >>> from priooh import InterruptibleResume, JobClass, Model
    >>> web = JobClass("web", 0.5, 1)
    >>> batch = JobClass("batch", 0.05, 4, InterruptibleResume(resume=0.3))
    >>> round(Model([web, batch]).response_time("web").mean(), 9)
    1.5
    """

    repause = False

    _setting_names = _OVERHEADS

    def __init__(
        self,
        pause: GivenOverhead = 0,
        resume: GivenOverhead = 0,
        *,
        repause: bool = False,
        warmup: GivenTime = 0,
        cooldown: GivenTime = 0,
        quantum: Value | None = None,
        checkpoint: Checkpoints | None = None,
        min_run: Value | None = None,
        preempted_by: str | None = None,
    ) -> None:
        self._store_settings(pause=pause, resume=resume, warmup=warmup, cooldown=cooldown)
        self.repause = bool(repause)
        self._store_settings(quantum=quantum, checkpoint=checkpoint, min_run=min_run, preempted_by=preempted_by)

    def _gather_settings(self) -> RuleSettings:
        chain = INTERRUPTIBLE_RESUME_REPAUSE if self.repause else INTERRUPTIBLE_RESUME
        return super()._gather_settings().updated(chain=chain)


class RepeatDifferent(BuiltInRule):
    """A preempted job loses its progress, and starts again with a newly drawn size.

    There is no formula for it with a quantum. Such a model can still be simulated.

    Parameters
    ----------
    pause, resume : Distribution, number, str or dict, default 0
        Server time to put the job aside, and to take it up again.
    chain : {"pause-resume", "interruptible-resume", "interruptible-resume-repause"}
        The rule that its pauses and resumes follow.
    warmup, cooldown, quantum, min_run, preempted_by : optional
        As for `PauseResume`.
    checkpoint : None
        Checkpoints contradict this rule, and are refused.

    Examples
    --------
    An exponential size loses nothing by starting again:

    >>> from priooh import Exponential, JobClass, Model, RepeatDifferent
    >>> batch = JobClass("batch", 0.05, Exponential(mean=4), RepeatDifferent())
    >>> Model([JobClass("web", 0.1, 1), batch]).effective_size("batch").mean()
    E[R_2] = 4
    """

    _class_settings = RuleSettings(on_preemption="resample")

    def __init__(
        self,
        pause: GivenOverhead = 0,
        resume: GivenOverhead = 0,
        *,
        chain: str = PROTECTED_RESUME,
        warmup: GivenTime = 0,
        cooldown: GivenTime = 0,
        quantum: Value | None = None,
        checkpoint: Checkpoints | None = None,
        min_run: Value | None = None,
        preempted_by: str | None = None,
    ) -> None:
        self._store_settings(pause=pause, resume=resume, warmup=warmup, cooldown=cooldown)
        self._store_settings(quantum=quantum, checkpoint=checkpoint, min_run=min_run, preempted_by=preempted_by)
        if chain != PROTECTED_RESUME:  # the default stays out of the rule's repr
            self._store_settings(chain=chain)


class RepeatIdentical(RepeatDifferent):
    """A preempted job loses its progress, and starts again with the same size.

    Long jobs restart often, so the effective size has a far heavier tail than the size.

    Parameters
    ----------
    pause, resume, chain, warmup, cooldown, quantum, checkpoint, min_run, preempted_by : optional
        As for `RepeatDifferent`.

    Examples
    --------
    >>> from priooh import Exponential, JobClass, Model, RepeatIdentical
    >>> batch = JobClass("batch", 0.05, Exponential(mean=4), RepeatIdentical())
    >>> Model([JobClass("web", 0.125, 1), batch]).effective_size("batch").mean()
    E[R_2] = 8
    """

    _class_settings = RuleSettings(on_preemption="restart")


class NonPreemptive(BuiltInRule):
    """A job that has started is never preempted. It can still preempt jobs of lower priority.

    Parameters
    ----------
    warmup, cooldown : Distribution, number or str, default 0
        Server time before the job's work, and after it has left. It pays each once.

    Examples
    --------
    >>> from priooh import JobClass, Model, NonPreemptive
    >>> model = Model([JobClass("web", 0.5, 1), JobClass("batch", 0.05, 4, NonPreemptive())])
    >>> model.waiting_time("web").mean()
    E[W_1] = 13/10 = 1.3
    """

    _class_settings = RuleSettings(on_preemption="never")

    def __init__(self, *, warmup: GivenTime = 0, cooldown: GivenTime = 0) -> None:
        self._store_settings(warmup=warmup, cooldown=cooldown)


# For each `preemption` of the model file, what makes the rule.
RULES: dict[str, Callable[..., BuiltInRule]] = {
    PROTECTED_RESUME: PauseResume,
    INTERRUPTIBLE_RESUME: InterruptibleResume,
    INTERRUPTIBLE_RESUME_REPAUSE: partial(InterruptibleResume, repause=True),
    "repeat-different": RepeatDifferent,
    "repeat-identical": RepeatIdentical,
    "none": NonPreemptive,
}
