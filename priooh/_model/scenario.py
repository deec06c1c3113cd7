"""A model's classes, restated as plain rates and samplers for the simulator."""

from __future__ import annotations

from typing import Any

import numpy as np

from priooh._errors import ModelError, located
from priooh._laws.base import Distribution
from priooh._rules.job_class import JobClass
from priooh._rules.overhead import InterruptibleResume, PauseResume, Uninterrupted
from priooh._rules.simple import NonPreemptive, RepeatDifferent, RepeatIdentical
from priooh._simulation.server import ClassRules, Sampler

_POLICIES = {
    PauseResume: "keep",
    InterruptibleResume: "keep",
    RepeatDifferent: "resample",
    RepeatIdentical: "restart",
    NonPreemptive: "never",
    Uninterrupted: "never",
}


def scenario(classes: tuple[JobClass, ...]) -> list[ClassRules]:
    names = [job_class.name for job_class in classes]
    return [_rules(job_class, names[:k], names) for k, job_class in enumerate(classes)]


def _sampler(law: Distribution | None) -> Sampler | None:
    return None if law is None or law._magnitude() == 0 else law._sample


def _rules(job_class: JobClass, better: list[str], names: list[str]) -> ClassRules:
    rule = job_class.preemption
    if type(rule) not in _POLICIES:
        raise ModelError(
            f"{job_class._where}: the rule {rule._title} is given by transforms, which cannot be simulated"
        )
    for field, law in job_class._laws:
        with located(f"{job_class._where}: {field}"):
            law._sample(np.random.default_rng(0), 1)

    def by_cause(laws: Any) -> list[Sampler | None]:
        return [_sampler(laws[name]) for name in better] if isinstance(laws, dict) else [_sampler(laws)] * len(better)

    return ClassRules(
        name=job_class.name,
        rates=[float(job_class._rate_during(name)) for name in [*names, None]],
        size=job_class.size._sample,
        on_preemption=_POLICIES[type(rule)],
        pause=by_cause(getattr(rule, "pause", None)),
        resume=by_cause(getattr(rule, "resume", None)),
        warmup=_sampler(getattr(rule, "warmup", None)),
        cooldown=_sampler(getattr(rule, "cooldown", None)),
        interruptible_resume=isinstance(rule, InterruptibleResume),
        pause_after_failed_resume=getattr(rule, "repause", True),
    )
