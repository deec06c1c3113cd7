"""The public classes of the built-in rules. Each only fills in a `RuleSettings`; phased.py has the mathematics."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import sympy as sp

from priooh._distributions.distribution import Distribution
from priooh._rules.phased import built_in_engine
from priooh._rules.rule import Job, PreemptionRule, inner_job, rule_text
from priooh._rules.settings import (
    FORMS,
    INTERRUPTIBLE_RESUME,
    INTERRUPTIBLE_RESUME_REPAUSE,
    PROTECTED_RESUME,
    Checkpoints,
    RuleSettings,
)
from priooh._symbolic.parse import Value

GivenTime: TypeAlias = "Distribution | Value"
GivenOverhead: TypeAlias = "GivenTime | Mapping[str, GivenTime]"


class _Setting:
    """One of the rule's settings, as its constructor describes it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, rule: BuiltInRule | None, owner: type) -> Any:
        if rule is None:
            return self
        return vars(rule).get(self._name, getattr(settings_of(rule), self._name))

    def __set__(self, rule: BuiltInRule, value: Any) -> None:
        """Change the setting if the rule has it. Otherwise the name is free for a subclass's own attribute."""
        settings = settings_of(rule)
        assert settings
        if self._name in _shown_settings(settings) or self._is_always_a_setting(settings):
            vars(rule)["_settings"] = settings.updated(**{self._name: value})
        else:
            vars(rule)[self._name] = value

    def _is_always_a_setting(self, settings: RuleSettings) -> bool:
        return settings.on_preemption == "keep" and FORMS[self._name] in ("overhead", "distribution")


class BuiltInRule(PreemptionRule):
    """The base class of `PauseResume` and the other built-in rules."""

    _settings = RuleSettings()

    pause = _Setting()
    resume = _Setting()
    warmup = _Setting()
    cooldown = _Setting()
    quantum = _Setting()
    checkpoint = _Setting()
    min_run = _Setting()
    preempted_by = _Setting()
    chain = _Setting()

    def _configure(self, **given: Any) -> None:
        self._settings = self._settings.updated(**given)

    # The package calls the engine directly. These three serve users' subclasses, which may build on them.

    def job_transform(self, job: Job) -> sp.Expr:
        return built_in_engine(self._settings).job_transform(inner_job(job))

    def blocking(self, job: Job) -> sp.Expr:
        return built_in_engine(self._settings).blocking(inner_job(job))

    def residence(self, job: Job) -> sp.Expr | None:
        return built_in_engine(self._settings).residence(inner_job(job))

    def __repr__(self) -> str:
        shown = _shown_settings(self._settings)
        if self._settings.title == INTERRUPTIBLE_RESUME_REPAUSE:
            shown["repause"] = True
        return rule_text(self, shown | vars(self))


def _shown_settings(settings: RuleSettings) -> dict[str, Any]:
    """The keywords that would give these settings: those that differ from their defaults."""
    shown = {name: getattr(settings, name) for name in FORMS if getattr(settings, name) != getattr(RuleSettings, name)}
    if not settings.names_its_chain:
        shown.pop("chain", None)
    return shown


def settings_of(rule: PreemptionRule) -> RuleSettings | None:
    """The settings of a built-in rule or of a subclass of one; None for any other rule."""
    return rule._settings if isinstance(rule, BuiltInRule) else None


def with_settings(rule: PreemptionRule, **given: Any) -> PreemptionRule:
    """A copy of a built-in rule with other settings. None stands for a setting's default."""
    settings = settings_of(rule)
    assert settings, "only a built-in rule has settings"
    changed = copy.copy(rule)
    vars(changed)["_settings"] = settings.updated(**given)
    return changed


class PauseResume(BuiltInRule):
    """Preemption that keeps a job's progress, at the cost of a pause and a resume (a context switch).

    Nothing interrupts a pause or a resume. If a higher-priority job arrives during a resume, the resume fails once it
    is over, and another pause follows. This is the paper's rule, and the default.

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
        self._configure(pause=pause, resume=resume, warmup=warmup, cooldown=cooldown)
        self._configure(quantum=quantum, checkpoint=checkpoint, min_run=min_run, preempted_by=preempted_by)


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

    _settings = RuleSettings(chain=INTERRUPTIBLE_RESUME)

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
        self._configure(pause=pause, resume=resume, warmup=warmup, cooldown=cooldown)
        self._configure(quantum=quantum, checkpoint=checkpoint, min_run=min_run, preempted_by=preempted_by)
        self.repause = repause

    @property
    def repause(self) -> bool:
        """Whether a pause follows a resume that was stopped."""
        return self._settings.chain == INTERRUPTIBLE_RESUME_REPAUSE

    @repause.setter
    def repause(self, repause: bool) -> None:
        self._configure(chain=INTERRUPTIBLE_RESUME_REPAUSE if repause else INTERRUPTIBLE_RESUME)


class RepeatDifferent(BuiltInRule):
    """A preempted job loses its progress, and starts again with a newly drawn size.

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

    _settings = RuleSettings(on_preemption="resample")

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
        self._configure(pause=pause, resume=resume, chain=chain, warmup=warmup, cooldown=cooldown)
        self._configure(quantum=quantum, checkpoint=checkpoint, min_run=min_run, preempted_by=preempted_by)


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

    _settings = RuleSettings(on_preemption="restart")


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

    _settings = RuleSettings(on_preemption="never")

    def __init__(self, *, warmup: GivenTime = 0, cooldown: GivenTime = 0) -> None:
        self._configure(warmup=warmup, cooldown=cooldown)


# For each `preemption` of the model file, what makes the rule.
RULES: dict[str, Callable[..., BuiltInRule]] = {
    PROTECTED_RESUME: PauseResume,
    INTERRUPTIBLE_RESUME: InterruptibleResume,
    INTERRUPTIBLE_RESUME_REPAUSE: partial(InterruptibleResume, repause=True),
    "repeat-different": RepeatDifferent,
    "repeat-identical": RepeatIdentical,
    "none": NonPreemptive,
}
