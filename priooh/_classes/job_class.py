"""The public `JobClass` and `StateDependent`, and copies of a class with something changed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import sympy as sp

from priooh import _limits
from priooh._classes.discipline import FIRST_COME, SETTINGS, Discipline
from priooh._classes.engine import ClassEngine, class_in_message
from priooh._classes.stream import Stream
from priooh._distributions.convert import as_distribution
from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import call_text, engine_of
from priooh._errors import ModelError, brief, located, unknown
from priooh._rules.built_in import RULES, settings_of
from priooh._rules.contents import changed_rule, contents_of
from priooh._rules.rule import PreemptionRule
from priooh._rules.users_rule import rule_engine
from priooh._symbolic.parse import Value, to_expr

_ONE_AT_A_TIME = as_distribution(1)


@dataclass(frozen=True, init=False)
class StateDependent:
    """An arrival rate that depends on the class that the server works for, overhead included.

    A model with such rates has loads, stability and busy periods, but its response times must be simulated.

    Parameters
    ----------
    idle : number, SymPy expression or str
        The rate while the server is idle, and while it works for a class that `during` leaves out.
    during : dict
        For the name of a class, the rate while the server works for that class.

    Examples
    --------
    >>> from priooh import Exponential, JobClass, Model, StateDependent
    >>> rate = StateDependent(idle=0.3, during={"b": 0.6})
    >>> Model([JobClass("a", rate, Exponential(mean=1)), JobClass("b", 0.1, 2)]).is_stable()
    True
    """

    idle: sp.Expr
    during: dict[str, sp.Expr]

    def __init__(self, *, idle: Value, during: Mapping[str, Value]) -> None:
        if not isinstance(during, Mapping):
            raise ModelError(f"during must map class names to rates, got {brief(during)}")
        object.__setattr__(self, "idle", to_expr(idle))
        object.__setattr__(self, "during", {name: to_expr(rate) for name, rate in during.items()})

    def __hash__(self) -> int:
        return hash(self.idle)


@dataclass(frozen=True, init=False, repr=False)
class JobClass:
    """One class of jobs: how they arrive, how much work they need, and what preemption does to them.

    Wherever a distribution is asked for, a number or a parameter's name stands for a fixed value.

    Parameters
    ----------
    name : str
        Any text, different for each class of a model.
    rate : number, SymPy expression, str or StateDependent
        The mean number of jobs that arrive in a unit of time.
    size : Distribution, number or str
        The work that one job needs (its service time). A frozen distribution of scipy.stats will do too.
    preemption : PreemptionRule or str, default "pause-resume"
        What happens to a job when one of higher priority arrives. The default keeps the job's progress, at no cost.
        A rule without overhead may be given by its name: "pause-resume", "interruptible-resume",
        "interruptible-resume-repause", "repeat-different", "repeat-identical" or "none".
    batch : Distribution, int or str, default 1
        How many jobs arrive together. `rate` still counts jobs, not batches.
    discipline : {"fcfs", "sjf", "psjf", "srpt", "feedback"}, default "fcfs"
        The order within the class: first come, first served; shortest job first; the same with preemption; shortest
        remaining processing time; or multi-level feedback. Feedback has no formulas, and is simulated.
    margin : number, SymPy expression or str, default 0
        For "psjf" and "srpt": only a job that is shorter by more than this preempts.
    levels : list of numbers, SymPy expressions or str
        For "feedback": the amounts of work at which a job moves down, behind those that have had less.
    estimate_error : Distribution, optional
        For "sjf", "psjf" and "srpt": the scheduler takes a job's size to be the real one times a draw from this.

    Examples
    --------
    >>> from priooh import Exponential, JobClass, PauseResume
    >>> JobClass("batch", rate="lam", size=Exponential(mean=4), preemption=PauseResume(pause=0.5))
    JobClass(name='batch', rate=lam, size=Exponential(mean=4), preemption=PauseResume(pause=Deterministic(value=1/2)))
    """

    name: str
    rate: sp.Expr | StateDependent
    size: Distribution
    preemption: PreemptionRule
    batch: Distribution = _ONE_AT_A_TIME
    discipline: str = FIRST_COME
    margin: sp.Expr = sp.S.Zero
    levels: tuple[sp.Expr, ...] = ()
    estimate_error: Distribution | None = None

    def __init__(
        self,
        name: str,
        rate: Value | StateDependent,
        size: Distribution | Value,
        preemption: PreemptionRule | str = "pause-resume",
        *,
        batch: Distribution | Value = _ONE_AT_A_TIME,
        discipline: str = FIRST_COME,
        margin: Value = 0,
        levels: Iterable[Value] = (),
        estimate_error: Distribution | Value | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip() or len(name) > _limits.NAME_LENGTH:
            raise ModelError(f"a class name must be text of 1 to {_limits.NAME_LENGTH} characters, got {brief(name)}")
        object.__setattr__(self, "name", name)
        with located(class_in_message(name)):
            with located("rate"):
                object.__setattr__(self, "rate", rate if isinstance(rate, StateDependent) else to_expr(rate))
            with located("size"):
                object.__setattr__(self, "size", as_distribution(size))
            object.__setattr__(self, "preemption", _as_rule(preemption))
            with located("batch"):
                object.__setattr__(self, "batch", as_distribution(batch))
            order = Discipline.read(discipline, margin, levels, estimate_error)
        object.__setattr__(self, "discipline", order.name)
        for setting in SETTINGS:
            object.__setattr__(self, setting, getattr(order, setting))
        for constraint in class_engine(self).constraints:
            constraint.check()

    def __repr__(self) -> str:
        defaults = {field.name: field.default for field in fields(self)}
        shown = {name: repr(value) for name, value in _fields_of(self).items() if value != defaults[name]}
        return call_text("JobClass", shown)

    def __hash__(self) -> int:
        # A user's rule may have no hash, as when it is a plain dataclass.
        return hash((self.name, self.rate, self.size, type(self.preemption)))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_priooh_engine"}


def _as_rule(rule: object) -> PreemptionRule:
    if isinstance(rule, str):
        if rule not in RULES:
            raise unknown("preemption rule", rule, RULES)
        return RULES[rule]()
    if not isinstance(rule, PreemptionRule):
        raise ModelError(f"preemption must be a rule such as PauseResume(), or a rule's name, got {brief(rule)}")
    return rule


def _fields_of(job_class: JobClass) -> dict[str, Any]:
    return {field.name: getattr(job_class, field.name) for field in fields(JobClass)}


def class_engine(job_class: JobClass) -> ClassEngine:
    """The engine of a class. It is made once, and again only if the user has assigned to a setting of its rule."""
    engine = vars(job_class).get("_priooh_engine")
    if engine is None or engine.rule.settings != settings_of(job_class.preemption):
        engine = vars(job_class)["_priooh_engine"] = _new_engine(job_class)
    return engine


def _new_engine(job_class: JobClass) -> ClassEngine:
    batch = None if job_class.batch == _ONE_AT_A_TIME else engine_of(job_class.batch)
    if isinstance(job_class.rate, StateDependent):
        stream = Stream(job_class.rate.idle, job_class.rate.during, batch)
    else:
        stream = Stream(job_class.rate, {}, batch)
    rule = job_class.preemption
    discipline = Discipline(job_class.discipline, job_class.margin, job_class.levels, job_class.estimate_error)
    size = engine_of(job_class.size)
    return ClassEngine(job_class.name, stream, size, rule_engine(rule), *contents_of(rule), discipline)


def with_fields(job_class: JobClass, **changes: Any) -> JobClass:
    """A copy of the class with other values for some of its constructor's arguments."""
    return JobClass(**(_fields_of(job_class) | changes))


def with_changed_rates(job_class: JobClass, change: Callable[[sp.Expr], sp.Expr]) -> JobClass:
    """A copy of the class with `change` applied to each of its arrival rates."""
    return with_fields(job_class, rate=_changed_rate(job_class.rate, change))


def with_changed_parameters(job_class: JobClass, change: Callable[[sp.Expr], sp.Expr]) -> JobClass:
    """A copy of the class with `change` applied to every value in it."""
    with located(class_in_message(job_class.name)):
        with located("rate"):
            rate = _changed_rate(job_class.rate, change)
        with located("size"):
            size = engine_of(job_class.size).map_parameters(change).public
        rule = changed_rule(job_class.preemption, lambda field, overhead: overhead.map_parameters(change), change)
        with located("batch"):
            batch = engine_of(job_class.batch).map_parameters(change).public
        order = _changed_discipline(job_class, change)
    return with_fields(job_class, rate=rate, size=size, preemption=rule, batch=batch, **order)


def _changed_discipline(job_class: JobClass, change: Callable[[sp.Expr], sp.Expr]) -> dict[str, Any]:
    with located("margin"):
        settings = {"margin": change(job_class.margin)}
    with located("levels"):
        settings["levels"] = [change(level) for level in job_class.levels]
    if job_class.estimate_error is not None:
        with located("estimate_error"):
            settings["estimate_error"] = engine_of(job_class.estimate_error).map_parameters(change).public
    return settings


def _changed_rate(rate: sp.Expr | StateDependent, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr | StateDependent:
    if isinstance(rate, StateDependent):
        during = {name: change(value) for name, value in rate.during.items()}
        return StateDependent(idle=change(rate.idle), during=during)
    return change(rate)
