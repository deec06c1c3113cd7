"""What kind of results a model has. `priooh analyze` chooses its report by this."""

from __future__ import annotations

from dataclasses import dataclass

from priooh._errors import NoFormulaError, reason_of
from priooh._model import Model, analysis_of, log_of
from priooh._reports.moment_table import with_progress
from priooh._reports.question import Question


@dataclass(frozen=True)
class ModelTraits:
    """What can be asked of a model."""

    is_numeric: bool  # every parameter has a number, and every distribution is known
    has_log: bool
    has_only_busy_periods: bool  # as the only time with formulas, under state-dependent rates
    why_no_formula: str | None  # None if each class in the question has a formula for its time


def traits_of(model: Model, question: Question) -> ModelTraits:
    """What can be asked of this model. Only the means are derived."""
    analysis = analysis_of(model)
    why_no_formula = None
    try:
        for k in with_progress(question.classes):
            analysis.time(question.of, k).mean()
    except NoFormulaError as error:
        why_no_formula = reason_of(error)
    return ModelTraits(analysis.is_numeric, log_of(model) is not None, analysis.has_only_busy_periods, why_no_formula)


def require_numbers(model: Model, purpose: str) -> None:
    """Raise unless the model is numeric. The message says for what purpose the numbers are needed."""
    analysis_of(model).require_numbers(purpose)
