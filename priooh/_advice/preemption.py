"""Whether preemption pays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import chain

from priooh._accuracy import holding_misses
from priooh._advice.first_crossing import first_crossing, geometric
from priooh._advice.objective import (
    UNSCALED,
    Measure,
    Objective,
    cost_of,
    non_preemptive,
    overhead_free,
    scaled_overhead,
)
from priooh._classes.job_class import JobClass, class_engine
from priooh._model import Model, variant
from priooh._symbolic.parse import to_expr


@dataclass(frozen=True)
class Comparison:
    """The model beside its twins. `times` and `costs` have the keys "model", "non-preemptive" and "overhead-free".

    `break_even` is the factor on pauses and resumes at which preemption stops paying, or None if there is
    none. `verdict` says which, in words.
    """

    times: dict[str, dict[str, float]]
    costs: dict[str, float]
    pays: bool
    break_even: float | None
    verdict: str


def compare_preemption(
    model: Model,
    *,
    quantile: float | None = None,
    weights: Mapping[int | str, float] | None = None,
    of: str = "response",
    replay: bool = False,
) -> Comparison:
    """Compare mean response times, or this `quantile`, averaged over jobs with these class `weights`.

    `of` names another time, such as "waiting". With `replay`, the times are those of the model's log.
    """
    objective = Objective(model, Measure(quantile, of, replay), weights)
    twins = {
        "model": model,
        "non-preemptive": variant(model, map(non_preemptive, model.classes)),
        "overhead-free": variant(model, map(overhead_free, model.classes)),
    }
    times = {key: {c.name: objective.measure(twin, c.name) for c in model.classes} for key, twin in twins.items()}
    ranks = {key: objective.rank_of(found) for key, found in times.items()}
    costs = {key: cost_of(rank) for key, rank in ranks.items()}
    lost, cost = ranks["non-preemptive"]
    rival = lost, cost * (1 - (1e-7 if quantile else 1e-12))  # a tie is no gain
    if ranks["model"] == rival and not cost:
        return Comparison(times, costs, False, None, "Times are infinite with and without preemption.")
    pays = ranks["model"] < rival
    with holding_misses():
        break_even, reason = _break_even(model, objective, rival, pays)
    judged = ", judged by which times stay finite and then by their average" * bool(lost and ranks["model"][0])
    verdict = f"Preemption {'pays' if pays else 'does not pay'}{judged}. {reason}"
    return Comparison(times, costs, pays, break_even, verdict)


def _break_even(model: Model, objective: Objective, rival: tuple[float, float], pays: bool) -> tuple[float | None, str]:
    def scaled(factor: float) -> Model:
        return variant(model, (scaled_overhead(c, to_expr(factor)) for c in model.classes))

    @cache
    def loss(factor: float) -> float:
        lost, cost = objective.rank(scaled(factor))
        return cost - rival[1] if lost == rival[0] else math.copysign(math.inf, lost - rival[0])

    none = "There is no break-even factor: "
    if not any(map(has_overhead, model.classes[1:])):
        return None, none + "the model has no pause or resume to scale."
    if model.slotted:
        return None, none + "times in slots cannot be scaled."
    # The nearest factor at which the verdict turns, going the way in which it should.
    tolerance, ratio = objective.measure.tolerance(model), 2 if objective.measure.is_costly else 1.25
    if pays:
        factor = first_crossing(loss, chain(geometric(1, ratio, 100), geometric(200, 8, 1e12)), tolerance)
    else:
        downwards = chain(geometric(1, 1 / ratio, 0.1), [0.0])
        factor = first_crossing(lambda f: -loss(f) or -1e-300, downwards, tolerance)
    if factor is None:
        never = "it pays however large the pauses and resumes are."
        return None, none + (never if pays else "it would not pay even with free pauses and resumes.")
    caveat = "" if scaled(factor * (1 - 1e-3)).is_stable() else ", but the queue is overloaded by then"
    return factor, f"It breaks even at {factor:.4g} times the present pauses and resumes{caveat}."


def has_overhead(job_class: JobClass) -> bool:
    return any(field not in UNSCALED and law.magnitude() != 0 for field, law in class_engine(job_class).durations[1:])
