"""The search for the margin at which psjf or srpt is best.

The cost falls as a margin saves pauses and resumes, and then rises towards that of sjf. The best margin is of the order
of the estimates. So a scan on a log scale finds its neighbourhood, and the scan is then refined around its best point.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from priooh._advice.objective import Score
from priooh._classes.engine import ClassEngine
from priooh._distributions.engine import engine_of
from priooh._distributions.quadrature import Array
from priooh._model import Model, analysis_of, log_of

_SAMPLED_JOBS = 2000  # of each class, to find the range of the margin
_LEAST_MARGIN = 0.03  # times the least of the classes' median estimates
_DIGITS = 3  # so that the margin which a user copies is as good as we say

# The ratio between the margins of the first scan, and how often it is refined. There are fewer if each cost is slow.
_QUICK_EFFORT = (2.0, 6)
_SLOW_EFFORT = (4.0, 3)


def best_margin(model: Model, score_at: Callable[[float], Score], is_quick: bool, tolerance: float) -> float:
    """The margin with the least score. Of those within a relative `tolerance` of that, it is the least."""
    ratio, refinements = _QUICK_EFFORT if is_quick else _SLOW_EFFORT
    low, high = _range_of_margins(model)
    scores: dict[float, Score] = {}

    def try_all(margins: list[float]) -> float:
        for margin in margins:
            rounded = float(f"{margin:.{_DIGITS}g}")
            if rounded not in scores:
                scores[rounded] = score_at(rounded)
        least = min(scores.values())
        return min(margin for margin, score in scores.items() if score.lowered_by(tolerance) <= least)

    count = math.ceil(math.log(high / low, ratio)) + 1
    best = try_all([0.0, *(low * ratio**step for step in range(count))])
    if best == 0:
        return best
    for _ in range(refinements):
        ratio = math.sqrt(ratio)
        best = try_all([best / ratio, best * ratio])
    return best


def _range_of_margins(model: Model) -> tuple[float, float]:
    """From a margin that changes almost nothing to one under which almost no job is preempted."""
    rng = np.random.default_rng(0)
    medians = []
    largest = []
    for job_class in analysis_of(model).arrivals.classes:
        estimates = _some_estimates(model, job_class, rng)
        positive = estimates[estimates > 0]
        if len(positive):
            medians.append(float(np.median(positive)))
            largest.append(float(positive.max()))
    if not medians:  # all estimates are 0, so no margin changes anything
        return 1.0, 1.0
    return _LEAST_MARGIN * min(medians), max(largest)


def _some_estimates(model: Model, job_class: ClassEngine, rng: np.random.Generator) -> Array:
    log = log_of(model)
    if log is not None and job_class.name in log.estimates:
        return log.estimates[job_class.name].estimates
    sizes = job_class.size.sample(rng, _SAMPLED_JOBS)
    error = job_class.discipline.estimate_error
    return sizes if error is None else sizes * engine_of(error).sample(rng, _SAMPLED_JOBS)
