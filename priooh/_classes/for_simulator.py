"""A model's classes, restated as plain rates and samplers for the simulator."""

from __future__ import annotations

import numpy as np

from priooh._classes.job_class import JobClass
from priooh._distributions.engine import engine_of
from priooh._errors import located
from priooh._rules.users_rule import rule_engine
from priooh._simulation.inputs import ClassRules
from priooh._symbolic.evaluate import to_float


def scenario(classes: tuple[JobClass, ...], slotted: bool = False) -> list[ClassRules]:
    """What each class's rule says of itself."""
    names = [job_class.name for job_class in classes]
    return [_rules(job_class, names[:k], names, slotted) for k, job_class in enumerate(classes)]


def _rules(job_class: JobClass, better: list[str], names: list[str], slotted: bool) -> ClassRules:
    with located(job_class._where):
        described = rule_engine(job_class.preemption).for_simulator(better)
        for field, law in job_class._laws:
            with located(field):
                law.sample(np.random.default_rng(0), 1)
    return ClassRules(
        name=job_class.name,
        rates=[to_float(job_class._batch_rate(name)) for name in [*names, None]],
        size=engine_of(job_class.size).sample,
        threshold=rule_engine(job_class.preemption).preemptor_count(better),
        batch=engine_of(job_class.batch).sample if job_class._has_batches else None,
        is_slotted=slotted,
        **described,
    )
