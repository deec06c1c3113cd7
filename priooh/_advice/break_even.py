"""The factor on all pauses and resumes at which a model is just as good as some rival."""

from __future__ import annotations

import math
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING

from priooh._advice.first_crossing import first_crossing, geometric, negated
from priooh._advice.method import SIMULATION
from priooh._advice.objective import Objective, Score
from priooh._advice.variants import scaled_overhead
from priooh._model import Model, variant
from priooh._symbolic.parse import to_expr

if TYPE_CHECKING:
    from tqdm import tqdm

# The ratios between the factors that the scan tries first. It takes longer steps if each one is slow.
_RATIO_WITH_FORMULA = 1.25
_RATIO_WITHOUT_FORMULA = 2

_JUST_BEFORE = 1 - 1e-3  # times the break-even factor


class BreakEven:
    """The search for that factor, where the rival has the score `to_beat`. The `bar` counts the variants."""

    def __init__(self, model: Model, objective: Objective, to_beat: Score, bar: tqdm) -> None:
        self._model = model
        self._objective = objective
        self._measure = objective.measure
        self._to_beat = to_beat
        self._bar = bar

    def factor(self, is_ahead: bool) -> float | None:
        """Search upwards from the present overheads if the model is ahead, and downwards if it is not."""
        loss = cache(self._loss)
        tolerance = self._measure.search_tolerance(self._model)
        ratio = _RATIO_WITH_FORMULA if self._measure.has_formula else _RATIO_WITHOUT_FORMULA
        if is_ahead:
            nearby = geometric(start=1, ratio=ratio, end=100)
            far_out = geometric(start=200, ratio=8, end=1e12)
            return first_crossing(loss, chain(nearby, far_out), tolerance)
        nearby = geometric(start=1, ratio=1 / ratio, end=0.1)
        return first_crossing(negated(loss), chain(nearby, [0.0]), tolerance)

    def in_words(self, factor: float) -> str:
        """Such as "4.812 times the present pauses and resumes"."""
        is_rough = self._measure.method.name == SIMULATION
        written = f"about {factor:.2g}" if is_rough else f"{factor:.4g}"
        words = f"{written} times the present pauses and resumes"
        if self._is_overloaded_at(factor * _JUST_BEFORE):
            words += ", but the queue is overloaded by then"
        return words

    def _loss(self, factor: float) -> float:
        """How much worse the model is than its rival. It is negative where the model is ahead."""
        score = self._objective.score(self._with_scaled_overhead(factor))
        self._bar.update()
        if score.infinite_share == self._to_beat.infinite_share:
            return score.finite_cost - self._to_beat.finite_cost
        return math.inf if score.infinite_share > self._to_beat.infinite_share else -math.inf

    def _is_overloaded_at(self, factor: float) -> bool:
        model = self._with_scaled_overhead(factor)
        method = self._measure.method
        if method.is_run:
            return method.run(model).load_through(len(model.classes)) >= 1
        return not model.is_stable()

    def _with_scaled_overhead(self, factor: float) -> Model:
        exact_factor = to_expr(factor)
        return variant(self._model, (scaled_overhead(job_class, exact_factor) for job_class in self._model.classes))
