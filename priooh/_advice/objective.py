"""What a decision minimises, and the variants of a model that it compares."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from priooh._classes.job_class import JobClass, class_engine, with_fields
from priooh._distributions.convert import as_distribution
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._errors import ModelError, brief, located, unknown
from priooh._formulas.analysis import TIMES
from priooh._model import Model, analysis_of, warn_of_misfit
from priooh._rules.built_in import NonPreemptive, settings_of
from priooh._rules.contents import changed_rule
from priooh._simulation.replayed import mean_or_quantile
from priooh._simulation.results import times_of
from priooh._symbolic.parse import to_expr

UNSCALED = ("warmup", "cooldown", "checkpoint cost")  # what a job pays whether it is preempted or not


def by_class(model: Model, what: str, given: Mapping[int | str, float] | None) -> dict[str, float]:
    """Numbers given for some classes, keyed by name."""
    if not isinstance(given, Mapping | None):
        raise ModelError(f"{what}s must map classes to numbers, got {brief(given)}")
    found = {}
    for k, value in (given or {}).items():
        job_class = model.classes[analysis_of(model).number(k) - 1]
        with located(f"{class_engine(job_class).where}: {what}"):
            if not (number := to_expr(value)).is_number or number < 0:
                raise ModelError(f"must be a number that is not negative, got {brief(value)}")
        found[job_class.name] = float(number)
    return found


@dataclass(frozen=True)
class Measure:
    """The mean or a `quantile` of one kind of time, by the formulas or by `replay` of the model's log."""

    quantile: float | None = None
    of: str = "response"
    replay: bool = False

    def check(self, model: Model) -> Measure:
        """Refuse what cannot be measured, and warn if the formulas do not fit."""
        analysis_of(model).require_numbers("advice")
        if self.quantile is not None and not (isinstance(self.quantile, int | float) and 0 < self.quantile < 1):
            raise ModelError(f"quantile must lie between 0 and 1, as 0.99 for p99; got {brief(self.quantile)}")
        if self.of not in TIMES:
            raise unknown("kind of time", self.of, TIMES)
        if self.replay:
            model.replay()
        else:
            warn_of_misfit(model, self.of)
        return self

    def __call__(self, model: Model, name: str) -> float:
        if self.replay:
            return mean_or_quantile(times_of(model.replay(), self.of, name), self.quantile)
        time = analysis_of(model).time(self.of, name)
        return float(time.mean()) if self.quantile is None else time.quantile(self.quantile)

    @property
    def is_costly(self) -> bool:
        """Whether each value takes an inversion or a replay."""
        return self.replay or self.quantile is not None

    def tolerance(self, model: Model) -> float:
        """How closely a factor can be found. Searching within the noise of the measure would gain nothing."""
        if self.replay:
            return 1e-3
        if self.quantile is None:
            return 1e-10
        has_steps = any(
            settings and settings.in_words for settings in (settings_of(c.preemption) for c in model.classes)
        )
        return (
            2e-4
            if has_steps
            or any("kinks" in law.tail_features() for c in model.classes for _, law in class_engine(c).durations)
            else 1e-7
        )


class Objective:
    """The classes' means or quantiles, averaged with the weights: arrival rate × class weight."""

    def __init__(self, model: Model, measure: Measure, weights: Mapping[int | str, float] | None) -> None:
        self.measure = measure.check(model)
        given = by_class(model, "weight", weights)
        shares = {c.name: float(class_engine(c).stream.rate()) * given.get(c.name, 1.0) for c in model.classes}
        if not (total := sum(shares.values())):
            raise ModelError("at least one class must have both a positive rate and a positive weight")
        self.shares = {name: share / total for name, share in shares.items() if share}

    def rank(self, model: Model) -> tuple[float, float]:
        return self.rank_of({name: self.measure(model, name) for name in self.shares})

    def rank_of(self, times: Mapping[str, float]) -> tuple[float, float]:
        """The weight of the classes with infinite times, and the others' cost. It orders overloaded models too."""
        pairs = [(share, times[name]) for name, share in self.shares.items()]
        return math.fsum(s for s, t in pairs if t == math.inf), math.fsum(s * t for s, t in pairs if t < math.inf)


def cost_of(rank: tuple[float, float]) -> float:
    lost, cost = rank
    return math.inf if lost else cost


def non_preemptive(job_class: JobClass) -> JobClass:
    """The class when it is never preempted. It still pays its warm-up and cool-down."""
    rule = job_class.preemption
    if isinstance(rule, NonPreemptive):
        return job_class
    settings = settings_of(rule)
    if settings is None:
        return with_fields(job_class, preemption=NonPreemptive())
    return with_fields(job_class, preemption=NonPreemptive(warmup=settings.warmup, cooldown=settings.cooldown))


def overhead_free(job_class: JobClass) -> JobClass:
    """The class when preemption costs nothing, and loses no work."""
    rule = "none" if isinstance(job_class.preemption, NonPreemptive) else "pause-resume"
    return with_fields(job_class, preemption=rule)


def scaled_overhead(job_class: JobClass, factor: sp.Expr) -> JobClass:
    """The class with `factor` times the overhead that preemption causes."""

    def scale(field: str, law: DistributionEngine) -> DistributionEngine:
        return law if field in UNSCALED else law.scaled(factor) if factor else engine_of(as_distribution(0))

    return with_fields(job_class, preemption=changed_rule(job_class.preemption, scale))
