"""How the advice measures the time of a class.

Every decision gets its times from a `TimeMeasure`. So this is the one place that knows how slow and how precise the
formulas, a replay and a simulation each are.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from priooh._advice.method import REPLAY, SIMULATION, Method, is_infinite
from priooh._classes.job_class import JobClass, class_engine
from priooh._errors import ModelError, brief, unknown
from priooh._formulas.analysis import TIMES
from priooh._formulas.formula import Formula
from priooh._formulas.quantity import Quantity
from priooh._model import Model, analysis_of, log_of, warn_of_doubtful_model, warn_of_heavy_tails, warn_of_misfit
from priooh._output.text import measure_name
from priooh._rules.built_in import settings_of
from priooh._simulation.measured import Measured, measured_mean, measured_quantile
from priooh._simulation.trace import TraceOutcome

# The relative tolerances of a search. Searching within the noise of the measure would gain nothing.
_MEAN_TOLERANCE = 1e-10
_SMOOTH_QUANTILE_TOLERANCE = 1e-7
_KINKED_QUANTILE_TOLERANCE = 2e-4
_SUM_TOLERANCE = 1e-6  # these two are for classes that are served by size
_BINNED_QUANTILE_TOLERANCE = 1e-3
_RUN_TOLERANCE = 1e-3

# Costs that differ by less than this, relatively, are a tie.
_MEAN_TIE = 1e-12
_QUANTILE_TIE = 1e-7
_LOG_TIE = 1e-3  # no log tells its system's rates and sizes more precisely
# One burst may hold most of a replay's gain, and then looks like noise. But a gain as large as this is never a tie.
_WIDEST_REPLAY_TIE = 0.05


@dataclass(frozen=True)
class TimeMeasure:
    """The mean or a `quantile` of the kind of time that `of` names, by some `method`."""

    quantile: float | None
    of: str
    method: Method

    def check(self, model: Model, *, checks_record: bool = True) -> None:
        """Refuse what cannot be measured, and warn if the model or its formulas do not fit its log.

        A model whose values are only being tried need not match what the log recorded.
        """
        analysis_of(model).require_numbers("advice")
        if self.quantile is not None and not (isinstance(self.quantile, int | float) and 0 < self.quantile < 1):
            raise ModelError(f"quantile must lie between 0 and 1, as 0.99 for p99; got {brief(self.quantile)}")
        if self.of not in TIMES:
            raise unknown("kind of time", self.of, TIMES)
        if self.method.name == REPLAY:
            warn_of_doubtful_model(model, checks_record=checks_record)
        else:
            warn_of_misfit(model, self.of, checks_record=checks_record)
        if self.method.name == SIMULATION and self.quantile is None:
            warn_of_heavy_tails(model)

    @property
    def description(self) -> str:
        """The measure in words, such as "p99 waiting time"."""
        return f"{measure_name(self.quantile)} {self.of} time"

    # Measuring a model whose parameters all have numbers.

    def times(self, model: Model, names: Iterable[str]) -> dict[str, Measured]:
        """The time of each class with one of these names. All come from one run, if any is needed."""
        if not self.method.is_run:
            return {name: Measured(self._by_formulas(model, name)) for name in names}
        outcome = self.method.run(model)
        return self.times_in_run(model, names, outcome, self.method.stable_class_count(model, outcome))

    def times_in_run(
        self, model: Model, names: Iterable[str], outcome: TraceOutcome, stable_count: int
    ) -> dict[str, Measured]:
        """The same from a run that has been made, in which so many classes were stable."""
        return {name: self._in_run(outcome, name, analysis_of(model).number(name), stable_count) for name in names}

    def time(self, model: Model, name: str) -> Measured:
        """The time of one class. A simulation must have seen it."""
        time = self.times(model, [name])[name]
        self.require_seen(name, time)
        return time

    def require_seen(self, name: str, time: Measured) -> None:
        """Raise if a simulation had no job of this class, where a decision depends on its time."""
        if self.method.is_run and math.isnan(time.value):
            raise ModelError(f"the simulation saw no job of class {brief(name)}; simulate more jobs, or leave it out")

    def _by_formulas(self, model: Model, name: str) -> float:
        return self.of_quantity(analysis_of(model).time(self.of, name))

    def of_quantity(self, time: Quantity) -> float:
        """The mean or the quantile of a time that has formulas."""
        return float(time.mean()) if self.quantile is None else time.quantile(self.quantile)

    def _in_run(self, outcome: TraceOutcome, name: str, k: int, stable_count: int) -> Measured:
        if is_infinite(self.of, k, stable_count):
            return Measured(math.inf)
        times = outcome.of_jobs(self.of, outcome.kinds == k - 1)
        self.method.check_length(outcome.load_through(min(k, stable_count)))
        self.method.check_sample(name, times.count, self.quantile)
        if self.quantile is None:
            return measured_mean(times.values)
        return measured_quantile(times, self.quantile)

    @property
    def has_formula(self) -> bool:
        """Whether one formula gives the time at many points. If not, each point takes an inversion or a run."""
        return self.quantile is None and not self.method.is_run

    def formula(self, model: Model, name: str) -> Formula:
        """The time of a class as a formula in the model's parameters. The measure must be one that `has_formula`."""
        return analysis_of(model).time(self.of, name).mean()

    # Its precision.

    def search_tolerance(self, model: Model) -> float:
        """The relative tolerance to which it is worth finding a factor on the model's rates or overheads."""
        if self.method.is_run:
            return _RUN_TOLERANCE
        if analysis_of(model).has_disciplines:
            return _SUM_TOLERANCE if self.quantile is None else _BINNED_QUANTILE_TOLERANCE
        if self.quantile is None:
            return _MEAN_TOLERANCE
        if any(map(_has_extra_settings, model.classes)) or any(map(_has_kinks, model.classes)):
            return _KINKED_QUANTILE_TOLERANCE
        return _SMOOTH_QUANTILE_TOLERANCE

    @property
    def tie_tolerance(self) -> float:
        """The relative difference below which two costs are equal but for rounding."""
        return _MEAN_TIE if self.quantile is None else _QUANTILE_TIE

    def is_within_noise(self, model: Model, cost: Measured, other_cost: Measured) -> bool:
        """Whether the finite costs of two variants of the model are too close to call."""
        difference = cost - other_cost
        size = max(cost.value, other_cost.value)
        noise = difference.half_width
        if self.method.name == REPLAY:
            noise = min(noise, _WIDEST_REPLAY_TIE * size)
        return abs(difference.value) <= max(noise, self.least_noise(model) * size)

    def least_noise(self, model: Model) -> float:
        """The relative difference below which two variants of the model are a tie, whatever a run says."""
        if log_of(model) is not None:
            return _LOG_TIE
        return self.search_tolerance(model) if analysis_of(model).has_disciplines else self.tie_tolerance


def _has_extra_settings(job_class: JobClass) -> bool:
    """Whether the class's rule has settings beyond its distributions. Some, such as a quantum, put kinks in a tail."""
    settings = settings_of(job_class.preemption)
    return settings is not None and bool(settings.in_words)


def _has_kinks(job_class: JobClass) -> bool:
    """Whether its size or an overhead has an atom or a jump in its density, which make inversion less precise."""
    return any("kinks" in duration.tail_features() for _, duration in class_engine(job_class).durations)
