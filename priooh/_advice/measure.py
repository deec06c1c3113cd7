"""How the advice measures the time of a class.

Every decision gets its times from a `TimeMeasure`. So this is the one place that chooses between the formulas and a
replay, and that knows how slow and how precise each of them is.
"""

from __future__ import annotations

from dataclasses import dataclass

from priooh._classes.job_class import JobClass, class_engine
from priooh._errors import ModelError, brief, unknown
from priooh._formulas.analysis import TIMES
from priooh._formulas.formula import Formula
from priooh._model import Model, analysis_of, warn_of_misfit
from priooh._output.text import measure_name
from priooh._rules.built_in import settings_of
from priooh._simulation.replayed import mean_or_quantile
from priooh._simulation.results import times_of

# The relative tolerances of a search. Searching within the noise of the measure would gain nothing.
_MEAN_TOLERANCE = 1e-10
_SMOOTH_QUANTILE_TOLERANCE = 1e-7
_KINKED_QUANTILE_TOLERANCE = 2e-4
_REPLAY_TOLERANCE = 1e-3

# Costs that differ by less than this, relatively, are a tie.
_MEAN_TIE = 1e-12
_QUANTILE_TIE = 1e-7


@dataclass(frozen=True)
class TimeMeasure:
    """The mean or a `quantile` of the kind of time that `of` names, by the formulas or by `replay` of a model's log."""

    quantile: float | None = None
    of: str = "response"
    replay: bool = False

    def check(self, model: Model) -> None:
        """Refuse what cannot be measured, and warn if the formulas do not fit the model's log."""
        analysis_of(model).require_numbers("advice")
        if self.quantile is not None and not (isinstance(self.quantile, int | float) and 0 < self.quantile < 1):
            raise ModelError(f"quantile must lie between 0 and 1, as 0.99 for p99; got {brief(self.quantile)}")
        if self.of not in TIMES:
            raise unknown("kind of time", self.of, TIMES)
        if self.replay:
            model.replay()  # this raises if the model has no log
        else:
            warn_of_misfit(model, self.of)

    @property
    def description(self) -> str:
        """The measure in words, such as "p99 waiting time"."""
        return f"{measure_name(self.quantile)} {self.of} time"

    def time(self, model: Model, name: str) -> float:
        """The time of the class with this name, in a model whose parameters all have numbers."""
        if self.replay:
            replayed_times = times_of(model.replay(), self.of, name)
            return mean_or_quantile(replayed_times, self.quantile)
        if self.quantile is None:
            return float(self.formula(model, name))
        return analysis_of(model).time(self.of, name).quantile(self.quantile)

    @property
    def has_formula(self) -> bool:
        """Whether one formula gives the time at many points. If not, each point takes an inversion or a replay."""
        return self.quantile is None and not self.replay

    def formula(self, model: Model, name: str) -> Formula:
        """The time of a class as a formula in the model's parameters. The measure must be one that `has_formula`."""
        return analysis_of(model).time(self.of, name).mean()

    def search_tolerance(self, model: Model) -> float:
        """The relative tolerance to which it is worth finding a factor on the model's rates or overheads."""
        if self.replay:
            return _REPLAY_TOLERANCE
        if self.quantile is None:
            return _MEAN_TOLERANCE
        if any(map(_has_extra_settings, model.classes)) or any(map(_has_kinks, model.classes)):
            return _KINKED_QUANTILE_TOLERANCE
        return _SMOOTH_QUANTILE_TOLERANCE

    @property
    def tie_tolerance(self) -> float:
        """The relative difference below which two costs count as equal."""
        return _MEAN_TIE if self.quantile is None else _QUANTILE_TIE


def _has_extra_settings(job_class: JobClass) -> bool:
    """Whether the class's rule has settings beyond its distributions. Some, such as a quantum, put kinks in a tail."""
    settings = settings_of(job_class.preemption)
    return settings is not None and bool(settings.in_words)


def _has_kinks(job_class: JobClass) -> bool:
    """Whether its size or an overhead has an atom or a jump in its density, which make inversion less precise."""
    return any("kinks" in duration.tail_features() for _, duration in class_engine(job_class).durations)
