"""Copies of a job class with less preemption or with other overheads, for the advice to compare with the original."""

from __future__ import annotations

import sympy as sp

from priooh._classes.discipline import BY_SIZE
from priooh._classes.job_class import JobClass, class_engine, with_fields
from priooh._distributions.convert import as_distribution
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._model import Model
from priooh._rules.built_in import NonPreemptive, settings_of
from priooh._rules.contents import changed_rule
from priooh._simulation.loop.ranks import PREEMPTIVE
from priooh._symbolic.parse import Value

_ALWAYS_PAID = ("warmup", "cooldown", "checkpoint cost")  # a job pays these whether it is preempted or not


def non_preemptive(job_class: JobClass) -> JobClass:
    """The class when it is never preempted. It still pays its warm-up and cool-down."""
    rule = job_class.preemption
    if isinstance(rule, NonPreemptive):
        return job_class
    settings = settings_of(rule)
    if settings is None:  # a user's own rule
        return with_fields(job_class, preemption=NonPreemptive())
    return with_fields(job_class, preemption=NonPreemptive(warmup=settings.warmup, cooldown=settings.cooldown))


def overhead_free(job_class: JobClass) -> JobClass:
    """The class when it has no overhead and loses no work. A non-preemptive class stays non-preemptive."""
    rule = "none" if isinstance(job_class.preemption, NonPreemptive) else "pause-resume"
    return with_fields(job_class, preemption=rule)


def with_discipline(job_class: JobClass, discipline: str, margin: Value = 0) -> JobClass:
    """The class under fcfs, or under a discipline that goes by size. It keeps the error of its estimates."""
    error = job_class.estimate_error if discipline in BY_SIZE else None
    return with_fields(job_class, discipline=discipline, margin=margin, levels=(), estimate_error=error)


def scaled_overhead(job_class: JobClass, factor: sp.Expr) -> JobClass:
    """The class with `factor` times the overhead that preemption causes."""

    def scale(field: str, overhead: DistributionEngine) -> DistributionEngine:
        if field in _ALWAYS_PAID:
            return overhead
        if not factor:
            return engine_of(as_distribution(0))
        return overhead.scaled(factor)

    return with_fields(job_class, preemption=changed_rule(job_class.preemption, scale))


def has_overhead(job_class: JobClass) -> bool:
    """Whether preempting the class causes any overhead, which `scaled_overhead` would change."""
    overheads = class_engine(job_class).overheads
    return any(field not in _ALWAYS_PAID and overhead.magnitude() != 0 for field, overhead in overheads)


def preemptible_classes(model: Model) -> list[JobClass]:
    """The classes that are ever preempted. The first one is only if its own jobs may preempt one another."""
    first, *others = model.classes
    exposed = [first, *others] if first.discipline in PREEMPTIVE else others
    return [job_class for job_class in exposed if not isinstance(job_class.preemption, NonPreemptive)]
