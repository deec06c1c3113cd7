"""The results of a model whose arrival rates depend on what the server is doing.

Response times have no formula there, so the busy period takes their place. The queue is stable when the spectral
radius of `Model.offspring_matrix` is below 1.
"""

from __future__ import annotations

from dataclasses import dataclass

from priooh._formulas.formula import Formula
from priooh._formulas.moments import main_moments
from priooh._model import Model, analysis_of
from priooh._reports.formulas import DisplayedSection
from priooh._reports.percentiles import Percentile, percentiles_of
from priooh._reports.question import Question
from priooh._reports.summary import TimeSummary, time_summary


@dataclass(frozen=True)
class BusyPeriodValues:
    """The stability and the busy period of a numeric model."""

    spectral_radius: float
    is_stable: bool
    moments: dict[str, float]  # under the names "mean", "variance", "moment3", ...
    percentiles: dict[str, Percentile]


@dataclass(frozen=True)
class StateDependentSummary:
    """All results at once, for programs. The model need not be numeric."""

    load: Formula
    is_stable: bool | None  # None if that depends on parameters
    spectral_radius: float | None  # None unless the model is numeric
    class_loads: dict[str, Formula]
    busy_period: TimeSummary


def busy_period_values(model: Model, question: Question) -> BusyPeriodValues:
    """The stability of a numeric model, and the moments and percentiles of its busy period."""
    busy_period = model.busy_period()
    spectral_radius = model.spectral_radius()
    formulas = main_moments(busy_period, question.moment_count)
    moments = {name: float(formula) for name, formula in formulas.items()}
    percentiles = percentiles_of(busy_period, question.quantiles)
    return BusyPeriodValues(spectral_radius, model.is_stable(), moments, percentiles)


def busy_period_formulas(model: Model, question: Question) -> DisplayedSection:
    """The formulas of the busy period's moments."""
    moments = main_moments(model.busy_period(), question.moment_count)
    return DisplayedSection("Busy period", list(moments.values()))


def state_dependent_summary(model: Model, question: Question) -> StateDependentSummary:
    """The stability of the model, the loads of all its classes, and its busy period."""
    analysis = analysis_of(model)
    busy_period = model.busy_period()
    spectral_radius = model.spectral_radius() if analysis.is_numeric else None
    load = analysis.load()
    is_stable = analysis.verdict()
    class_loads = {name: analysis.load(name) for name in analysis.names}
    percentiles = percentiles_of(busy_period, question.quantiles)
    time = time_summary(busy_period, question, percentiles)
    return StateDependentSummary(load, is_stable, spectral_radius, class_loads, time)
