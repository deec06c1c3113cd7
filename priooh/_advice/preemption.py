"""Whether preemption pays, and at what overhead it breaks even.

We compare the model with a variant in which no class is preempted. Then we scale all pauses and resumes by one factor,
and look for the factor nearest to 1 at which the verdict turns.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import chain

from priooh._accuracy import holding_misses
from priooh._advice.first_crossing import first_crossing, geometric, negated
from priooh._advice.measure import TimeMeasure
from priooh._advice.objective import Objective, Score
from priooh._advice.variants import has_overhead, non_preemptive, overhead_free, scaled_overhead
from priooh._model import Model, variant
from priooh._symbolic.parse import to_expr

# The ratios between the factors that the scan tries first. It takes longer steps if each one is slow.
_RATIO_WITH_FORMULA = 1.25
_RATIO_WITHOUT_FORMULA = 2

_JUST_BEFORE = 1 - 1e-3  # times the break-even factor


@dataclass(frozen=True)
class Comparison:
    """A model beside its variants without preemption and without overhead. `compare_preemption` returns it.

    Attributes
    ----------
    times : dict
        For each of "model", "non-preemptive" and "overhead-free", a dict with the time of each class.
    costs : dict
        For each of those three, the weighted average of the times.
    pays : bool
        Whether the model is better than the non-preemptive variant.
    break_even : float or None
        The factor on all pauses and resumes at which the two are equally good, if there is one.
    verdict : str
        The answer in words.

    Examples
    --------
    >>> from priooh import JobClass, Model, PauseResume, compare_preemption
    >>> model = Model([JobClass("web", 0.5, 0.2), JobClass("batch", 0.1, 4, PauseResume(pause=0.1))])
    >>> comparison = compare_preemption(model)
    >>> round(comparison.times["non-preemptive"]["web"], 3)
    1.1
    >>> comparison.costs["overhead-free"] < comparison.costs["model"] < comparison.costs["non-preemptive"]
    True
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
    """Whether preemption is worth its overhead, judged by the classes' times averaged over jobs.

    Parameters
    ----------
    model : Model
        Every parameter must have a number.
    quantile : float, optional
        Judge each class by this quantile of its time, such as 0.99. By default, by its mean.
    weights : dict, optional
        How much a job of each class counts in the average, by name or number. By default 1.
    of : {"response", "waiting", "residence"}
        Which time.
    replay : bool, default False
        Take the times from a replay of the model's log, not from the formulas.

    Returns
    -------
    Comparison
        The times with and without preemption, the verdict, and the overhead at which it would turn.

    Examples
    --------
    >>> from priooh import JobClass, Model, PauseResume, compare_preemption
    >>> model = Model([JobClass("web", 0.5, 0.2), JobClass("batch", 0.1, 4, PauseResume(pause=0.1))])
    >>> compare_preemption(model).verdict
    'Preemption pays. It breaks even at 4.812 times the present pauses and resumes.'
    """
    measure = TimeMeasure(quantile, of, replay)
    objective = Objective(model, measure, weights)
    times = _times_of_variants(model, measure)
    scores = {key: objective.score_of_times(class_times) for key, class_times in times.items()}
    costs = {key: score.cost for key, score in scores.items()}

    own = scores["model"]
    to_beat = scores["non-preemptive"].lowered_by(measure.tie_tolerance)  # a tie is no gain
    if own == to_beat and own.finite_cost == 0:
        return Comparison(times, costs, False, None, "Times are infinite with and without preemption.")
    pays = own < to_beat
    with holding_misses():
        break_even, explanation = _break_even(model, objective, to_beat, pays)

    verdict = "Preemption pays" if pays else "Preemption does not pay"
    if own.infinite_share and to_beat.infinite_share:
        verdict += ", judged by which times stay finite and then by their average"
    return Comparison(times, costs, pays, break_even, f"{verdict}. {explanation}")


def _times_of_variants(model: Model, measure: TimeMeasure) -> dict[str, dict[str, float]]:
    """The time of each class, in the model and in its two variants."""
    variants = {
        "model": model,
        "non-preemptive": variant(model, map(non_preemptive, model.classes)),
        "overhead-free": variant(model, map(overhead_free, model.classes)),
    }
    names = [job_class.name for job_class in model.classes]
    times = {}
    for key, compared in variants.items():
        times[key] = {name: measure.time(compared, name) for name in names}
    return times


def _break_even(model: Model, objective: Objective, to_beat: Score, pays: bool) -> tuple[float | None, str]:
    """The break-even factor or None, and a sentence that gives it or says why there is none."""
    preemptible = model.classes[1:]
    if not any(map(has_overhead, preemptible)):
        return None, "There is no break-even factor: the model has no pause or resume to scale."
    if model.slotted:
        return None, "There is no break-even factor: times in slots cannot be scaled."

    factor = _factor_where_verdict_turns(model, objective, to_beat, pays)
    if factor is None and pays:
        return None, "There is no break-even factor: it pays however large the pauses and resumes are."
    if factor is None:
        return None, "There is no break-even factor: it would not pay even with free pauses and resumes."

    sentence = f"It breaks even at {factor:.4g} times the present pauses and resumes"
    if not _with_scaled_overhead(model, factor * _JUST_BEFORE).is_stable():
        sentence += ", but the queue is overloaded by then"
    return factor, f"{sentence}."


def _factor_where_verdict_turns(model: Model, objective: Objective, to_beat: Score, pays: bool) -> float | None:
    """Search upwards from the present overheads if preemption pays, and downwards if it does not."""

    @cache
    def loss(factor: float) -> float:
        """How much worse preemption is than no preemption. It is negative where preemption pays."""
        score = objective.score(_with_scaled_overhead(model, factor))
        if score.infinite_share == to_beat.infinite_share:
            return score.finite_cost - to_beat.finite_cost
        return math.inf if score.infinite_share > to_beat.infinite_share else -math.inf

    measure = objective.measure
    tolerance = measure.search_tolerance(model)
    ratio = _RATIO_WITH_FORMULA if measure.has_formula else _RATIO_WITHOUT_FORMULA
    if pays:
        nearby = geometric(start=1, ratio=ratio, end=100)
        far_out = geometric(start=200, ratio=8, end=1e12)
        return first_crossing(loss, chain(nearby, far_out), tolerance)
    nearby = geometric(start=1, ratio=1 / ratio, end=0.1)
    return first_crossing(negated(loss), chain(nearby, [0.0]), tolerance)


def _with_scaled_overhead(model: Model, factor: float) -> Model:
    exact_factor = to_expr(factor)
    return variant(model, (scaled_overhead(job_class, exact_factor) for job_class in model.classes))
