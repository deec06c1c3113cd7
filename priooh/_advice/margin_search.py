"""The search for the margin at which psjf or srpt is best.

The cost falls as a margin saves pauses and resumes, and then rises towards that of sjf. The best margin is of the order
of the sizes. So a scan on a log scale finds its neighbourhood, and the scan is then refined around its best point.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from priooh._advice.objective import Score
from priooh._model import Model, analysis_of

_SAMPLED_SIZES = 2000  # of each class, to find the range of the margin
_LEAST_MARGIN = 0.03  # times the least of the classes' median sizes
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
    for _ in range(refinements if best else 0):
        ratio = math.sqrt(ratio)
        best = try_all([best / ratio, best * ratio])
    return best


def _range_of_margins(model: Model) -> tuple[float, float]:
    """From a margin that changes almost nothing to one under which almost no job is preempted."""
    rng = np.random.default_rng(0)
    medians = []
    largest = []
    for job_class in analysis_of(model).arrivals.classes:
        sizes = job_class.size.sample(rng, _SAMPLED_SIZES)
        medians.append(float(np.median(sizes[sizes > 0])))
        largest.append(float(sizes.max()))
    return _LEAST_MARGIN * min(medians), max(largest)
