"""The times that a model's classes would have in one queue: first come, first served, with no preemption.

This is the plainest way to schedule, and so the baseline for the disciplines. A job still pays its warm-up and
cool-down.
"""

from __future__ import annotations

import sympy as sp

from priooh._advice.measure import TimeMeasure
from priooh._advice.variants import non_preemptive, with_discipline
from priooh._classes.discipline import FIRST_COME
from priooh._classes.job_class import JobClass
from priooh._distributions.distribution import Distribution
from priooh._distributions.mixture import Mixture
from priooh._errors import ADVICE_TO_SIMULATE, NoFormulaError
from priooh._model import Model, analysis_of, variant
from priooh._rules.built_in import settings_of
from priooh._rules.settings import NO_TIME, RuleSettings
from priooh._simulation.measured import Measured


def times_in_one_queue(model: Model, measure: TimeMeasure) -> dict[str, Measured]:
    """The time of each class, by its name."""
    plain = variant(model, (non_preemptive(with_discipline(job_class, FIRST_COME)) for job_class in model.classes))
    names = analysis_of(plain).names
    if len(names) == 1:
        return measure.times(plain, names)
    if not measure.method.is_run:
        return _by_formulas(plain, measure)
    outcome = measure.method.run(plain, has_priorities=False)
    is_stable = measure.method.stable_class_count(plain, outcome) == len(names)
    stable_count = len(names) if is_stable or measure.of == "residence" else 0  # all classes saturate together
    return measure.times_in_run(plain, names, outcome, stable_count)


def _by_formulas(plain: Model, measure: TimeMeasure) -> dict[str, Measured]:
    """All jobs are one class, whose size is a mixture. Each has that class's wait, and then its own size."""
    analysis = analysis_of(plain)
    if not analysis.has_response_times or not analysis.arrivals.is_plain_poisson:
        raise NoFormulaError(
            "one queue for all classes has formulas only for plain Poisson arrivals" + ADVICE_TO_SIMULATE
        )
    rates = [job_class.rate for job_class in plain.classes]
    total_rate = sp.Add(*rates)
    server_times = [_server_time(job_class) for job_class in plain.classes]
    size = Mixture(server_times, [rate / total_rate for rate in rates])
    merged = analysis_of(Model([JobClass("all", total_rate, size, "none")]))
    times = {}
    for job_class in plain.classes:
        time = merged.time_for_sizes(measure.of, 1, _until_departure(job_class))
        times[job_class.name] = Measured(measure.of_quantity(time))
    return times


def _settings(job_class: JobClass) -> RuleSettings:
    settings = settings_of(job_class.preemption)
    assert settings is not None  # every class here has the built-in rule without preemption
    return settings


def _until_departure(job_class: JobClass) -> Distribution:
    return _sum(job_class.size, _settings(job_class).warmup)


def _server_time(job_class: JobClass) -> Distribution:
    return _sum(_until_departure(job_class), _settings(job_class).cooldown)


def _sum(time: Distribution, extra: Distribution) -> Distribution:
    return time if extra == NO_TIME else time + extra
