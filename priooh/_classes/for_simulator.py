"""A model's classes, restated as the plain rates and samplers that the simulator takes."""

from __future__ import annotations

import numpy as np

from priooh._classes.arrivals import Arrivals
from priooh._classes.discipline import NO_ESTIMATES, EstimatesByClass, LoggedEstimates
from priooh._classes.engine import ClassEngine
from priooh._distributions.engine import engine_of
from priooh._errors import located
from priooh._simulation.inputs import ClassRules
from priooh._symbolic.evaluate import to_float


def simulator_rules(arrivals: Arrivals, estimates: EstimatesByClass = NO_ESTIMATES) -> list[ClassRules]:
    """The simulator's description of each class of these arrivals. Random jobs need any `estimates` of a log."""
    names = [job_class.name for job_class in arrivals.classes]
    return [
        _class_rules(job_class, names[:index], names, arrivals.is_slotted, estimates.get(job_class.name))
        for index, job_class in enumerate(arrivals.classes)
    ]


def _class_rules(
    job_class: ClassEngine, higher: list[str], names: list[str], is_slotted: bool, logged: LoggedEstimates | None
) -> ClassRules:
    with located(job_class.where):
        rule = job_class.rule.for_simulator(higher)
        _check_can_be_sampled(job_class)
    stream = job_class.stream
    discipline = job_class.discipline
    error = discipline.estimate_error
    return ClassRules(
        name=job_class.name,
        rates=[to_float(stream.batch_rate(serving)) for serving in [*names, None]],
        size=job_class.size.sample,
        threshold=job_class.rule.preemptor_count(higher),
        discipline=discipline.name,
        margin=to_float(discipline.margin),
        levels=tuple(map(to_float, discipline.levels)),
        estimate_error=None if error is None else engine_of(error).sample,
        estimate_of=None if logged is None else logged.draw,
        batch=stream.batch.sample if stream.batch else None,
        is_slotted=is_slotted,
        **rule,
    )


def _check_can_be_sampled(job_class: ClassEngine) -> None:
    """Draw one value of each distribution now, while an error can still name its class and field."""
    for field, distribution in job_class.distributions:
        with located(field):
            distribution.sample(np.random.default_rng(0), 1)
