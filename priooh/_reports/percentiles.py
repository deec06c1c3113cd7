"""The percentiles of a numeric model. Each needs a transform to be inverted, so they take far longer than moments."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from priooh import _workers
from priooh._errors import ModelError
from priooh._formulas.quantity import Quantity
from priooh._logs.replay import DEFAULT_QUANTILES, MANY_CLASSES
from priooh._model import Model, analysis_of, log_of
from priooh._progress import progress_bar
from priooh._reports.question import Question
from priooh._reports.worker_pool import worker_pool
from priooh._simulation.results import times_of

NOTE_ON_MANY_CLASSES = (
    f"For more than {MANY_CLASSES} classes, ask for percentiles with --quantiles, or choose some with --class."
)


class Percentile(NamedTuple):
    """A percentile by the formulas."""

    value: float | None  # None if it could not be found
    error: float  # an estimate of the absolute error


@dataclass(frozen=True)
class ClassPercentiles:
    """One class's percentiles, under names such as "p99"."""

    by_formulas: dict[str, Percentile]
    by_replay: dict[str, float] | None  # None if the model has no log


def default_probabilities(model: Model, classes: list[int]) -> list[float]:
    """The probabilities of the percentiles that are shown if the user names none."""
    if analysis_of(model).is_numeric and len(classes) <= MANY_CLASSES:
        return list(DEFAULT_QUANTILES)
    return []


def percentile_table(model: Model, question: Question, workers: int) -> list[ClassPercentiles]:
    """The percentiles of each class in the question, by the formulas and by a replay of the model's log."""
    by_formulas = percentiles_by_formulas(model, question, workers)
    if log_of(model) is None:
        return [ClassPercentiles(percentiles, None) for percentiles in by_formulas]
    return [
        ClassPercentiles(percentiles, percentiles_by_replay(model, k, question))
        for k, percentiles in zip(question.classes, by_formulas, strict=True)
    ]


def percentiles_by_formulas(model: Model, question: Question, workers: int) -> list[dict[str, Percentile]]:
    """The percentiles of each class in the question. The classes are shared among the workers."""
    analysis = analysis_of(model)
    times = [analysis.time(question.of, k) for k in question.classes]
    find_percentiles = partial(percentiles_of, quantiles=question.quantiles)
    show_progress = None if question.quantiles else False  # None shows the bar only on a terminal
    found = []
    with worker_pool(workers) as executor, progress_bar(len(times), "classes", show_progress) as bar:
        for percentiles in _workers.map_in_order(find_percentiles, times, executor):
            found.append(percentiles)
            bar.update()
    return found


def percentiles_of(time: Quantity, quantiles: dict[str, float]) -> dict[str, Percentile]:
    """The percentiles of one time. A failure is only a warning, because the moments are still worth having."""
    if not quantiles:
        return {}
    try:
        values, errors = time.quantile(list(quantiles.values()), return_error=True)
    except ModelError as error:
        warnings.warn(f"no percentiles: {error}", stacklevel=1)
        return dict.fromkeys(quantiles, Percentile(None, 0.0))
    percentiles = map(Percentile, values.tolist(), errors.tolist())
    return dict(zip(quantiles, percentiles, strict=True))


def percentiles_by_replay(model: Model, k: int, question: Question) -> dict[str, float]:
    """The percentiles of class k in a replay of the model's log."""
    times = times_of(model.replay(), question.of, k)
    return {name: times.quantile(p) for name, p in question.quantiles.items()}
