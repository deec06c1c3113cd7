"""What kind of results a model has. `priooh analyze` chooses its report by this."""

from __future__ import annotations

from dataclasses import dataclass

from priooh._errors import ADVICE_TO_SIMULATE
from priooh._model import Model, analysis_of, log_of


@dataclass(frozen=True)
class ModelTraits:
    """What can be asked of a model."""

    is_numeric: bool  # every parameter has a number, and every distribution is known
    has_log: bool
    why_no_response_times: str | None  # None if response times have formulas


def traits_of(model: Model) -> ModelTraits:
    """What can be asked of this model. No result is derived."""
    analysis = analysis_of(model)
    why = f"{analysis.queue.why_no_response_times}{ADVICE_TO_SIMULATE}"
    return ModelTraits(
        is_numeric=analysis.is_numeric,
        has_log=log_of(model) is not None,
        why_no_response_times=None if analysis.has_response_times else why,
    )


def require_percentiles(model: Model) -> None:
    """Raise unless the model is numeric, as percentiles need."""
    analysis_of(model).require_numbers("a percentile")


def require_formula(model: Model, of: str) -> None:
    """Raise a NoFormulaError unless the first class's mean time has a formula."""
    analysis_of(model).time(of, 1).mean()
