"""All results of a model at once, for programs. The model need not be numeric, so exact values stay formulas."""

from __future__ import annotations

from dataclasses import dataclass

from priooh._formulas.formula import Formula
from priooh._formulas.moments import main_moments
from priooh._formulas.quantity import Quantity
from priooh._model import Model, analysis_of
from priooh._reports.logs import LogSummary, log_summary_of
from priooh._reports.moment_table import with_progress
from priooh._reports.percentiles import Percentile, percentiles_by_formulas, percentiles_by_replay
from priooh._reports.question import Question, class_name
from priooh._simulation.results import times_of


@dataclass(frozen=True)
class TimeSummary:
    """The distribution of one time. It has a mean and a variance, however few moments were asked for."""

    mean: Formula
    variance: Formula
    raw_moments: list[Formula]  # from the first on
    percentiles: dict[str, float | None]  # None where one could not be found


@dataclass(frozen=True)
class ReplaySummary:
    """One class's times in a replay of the log. A model that is not numeric cannot be replayed, and has only `jobs`."""

    jobs: int
    mean: float | None
    variance: float | None
    percentiles: dict[str, float]


@dataclass(frozen=True)
class ClassSummary:
    """The results of one class."""

    name: str
    load: Formula
    is_stable: bool | None  # None if that depends on parameters
    time: TimeSummary
    replay: ReplaySummary | None  # None if the model has no log


@dataclass(frozen=True)
class ModelSummary:
    """The results of the whole queue, and of the classes that were asked for."""

    load: Formula
    is_stable: bool | None  # None if that depends on parameters
    parameters: tuple[str, ...]
    classes: list[ClassSummary]
    log: LogSummary | None


def model_summary(model: Model, question: Question, workers: int) -> ModelSummary:
    """The results of a model that has response times."""
    analysis = analysis_of(model)
    all_percentiles = percentiles_by_formulas(model, question, workers)
    percentiles = dict(zip(question.classes, all_percentiles, strict=True))
    load = analysis.load()
    is_stable = analysis.verdict()
    log = log_summary_of(model)
    classes = [
        ClassSummary(
            name=class_name(model, k),
            load=analysis.load(k),
            is_stable=analysis.verdict(k),
            time=time_summary(analysis.time(question.of, k), question, percentiles[k]),
            replay=_replay_summary(model, k, question, log) if log else None,
        )
        for k in with_progress(question.classes)
    ]
    return ModelSummary(load, is_stable, model.parameters, classes, log)


def time_summary(time: Quantity, question: Question, percentiles: dict[str, Percentile]) -> TimeSummary:
    """The moments of a time, with its percentiles, which have been found before."""
    main_moments(time, question.moment_count)  # This refuses a count that is too small or too large.
    return TimeSummary(
        mean=time.mean(),
        variance=time.variance(),
        raw_moments=[time.moment(order) for order in question.orders],
        percentiles={name: percentile.value for name, percentile in percentiles.items()},
    )


def _replay_summary(model: Model, k: int, question: Question, log: LogSummary) -> ReplaySummary:
    if not analysis_of(model).is_numeric:
        return ReplaySummary(log.jobs[class_name(model, k)], mean=None, variance=None, percentiles={})
    times = times_of(model.replay(), question.of, k)
    percentiles = percentiles_by_replay(model, k, question)
    return ReplaySummary(times.count, times.mean(), times.variance(), percentiles)
