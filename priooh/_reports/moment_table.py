"""The loads and moments of a numeric model, beside those of a replay if the model has a log."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from priooh._classes.job_class import JobClass
from priooh._formulas.formula import Formula, guarded_expression
from priooh._formulas.moments import main_moments
from priooh._logs.replay import MANY_CLASSES
from priooh._model import Model, analysis_of
from priooh._output import layout
from priooh._progress import progress_bar
from priooh._reports.logs import LogSummary, log_summary_of
from priooh._reports.question import Question, class_name, shown_moment
from priooh._simulation.results import times_of


@dataclass(frozen=True)
class ReplayedMoments:
    """One class's moments in a replay of the log."""

    jobs: int
    moments: list[float]


@dataclass(frozen=True)
class ClassMoments:
    """One class's row. Each list has the mean, the variance, and then raw moments from the third on."""

    name: str
    load: float
    moments: list[float]
    fractions: list[Fraction | None]  # the same moments exactly, where they are fractions that are short enough to show
    is_saturated: bool  # The load or a moment is infinite, and the class's queue grows without bound.
    is_heavy_tailed: bool  # The load or a moment is infinite, although the class is stable.
    replay: ReplayedMoments | None


@dataclass(frozen=True)
class FittedBatches:
    """The number of jobs in a batch of one class, as it was fitted to the bursts of the log."""

    name: str
    mean: float
    mean_around_a_job: float  # E[N²]/E[N]: a job is more likely to be in a large batch than in a small one


@dataclass(frozen=True)
class MomentTable:
    """The moments of the classes that were asked for, with the state of the whole queue."""

    load: float
    is_stable: bool
    classes: list[ClassMoments]
    log: LogSummary | None
    fitted_batches: list[FittedBatches]  # for all classes; empty unless batches were fitted


def moment_table(model: Model, question: Question) -> MomentTable:
    """The loads and moments of a numeric model that has response times."""
    analysis = analysis_of(model)
    times = {k: analysis.time(question.of, k) for k in question.classes}
    formulas = {k: main_moments(times[k], question.moment_count) for k in with_progress(question.classes)}

    log = log_summary_of(model)
    classes = []
    for k, moments in formulas.items():
        replay = _replayed_moments(model, k, question) if log else None
        classes.append(_class_moments(model, k, list(moments.values()), replay))
    fitted_batches = []
    if log and log.has_fitted_batches:
        fitted_batches = [_fitted_batches(job_class) for job_class in model.classes]
    return MomentTable(float(model.load()), model.is_stable(), classes, log, fitted_batches)


def with_progress(classes: list[int]) -> Iterator[int]:
    """The classes in turn. If there are many, a terminal shows a progress bar."""
    if len(classes) <= MANY_CLASSES:
        yield from classes
        return
    with progress_bar(len(classes), "classes", None) as bar:
        for k in classes:
            yield k
            bar.update()


def _class_moments(model: Model, k: int, formulas: list[Formula], replay: ReplayedMoments | None) -> ClassMoments:
    load = float(model.load(k))
    moments = [float(formula) for formula in formulas]
    has_infinite_value = math.inf in (load, *moments)
    return ClassMoments(
        name=class_name(model, k),
        load=load,
        moments=moments,
        fractions=[_short_fraction(formula) for formula in formulas],
        is_saturated=has_infinite_value and not model.is_stable(k),
        is_heavy_tailed=has_infinite_value and model.is_stable(k),
        replay=replay,
    )


def _short_fraction(formula: Formula) -> Fraction | None:
    value = guarded_expression(formula)
    if value.is_Rational and max(value.p, value.q) < layout.LONG:
        return Fraction(value.p, value.q)
    return None


def _replayed_moments(model: Model, k: int, question: Question) -> ReplayedMoments:
    times = times_of(model.replay(), question.of, k)
    return ReplayedMoments(times.count, [shown_moment(times, order) for order in question.orders])


def _fitted_batches(job_class: JobClass) -> FittedBatches:
    mean = float(job_class.batch.moment(1))
    second_moment = float(job_class.batch.moment(2))
    return FittedBatches(job_class.name, mean, second_moment / mean)
