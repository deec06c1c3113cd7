"""The results in the rows of a sweep: by the formulas, or by a run for each row.

Workers get these objects with each task, so they do not hold the axes of the whole grid.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from priooh._advice.measure import TimeMeasure
from priooh._advice.method import SIMULATION, Method, is_infinite
from priooh._classes.discipline import FIRST_COME
from priooh._classes.for_simulator import simulator_rules
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._formulas.formula import lambdify
from priooh._formulas.main_results import named_formulas
from priooh._formulas.moments import checked_moment_count, moment_name
from priooh._model import Model, analysis_of, warn_of_misfit
from priooh._output.text import measure_name
from priooh._simulation.measured import Measured, measured_mean, measured_quantile
from priooh._simulation.replayed import Replayed
from priooh._simulation.run import has_arrivals
from priooh._simulation.trace import TraceOutcome

Points: TypeAlias = dict[str, Array]  # some rows of the grid, as a column of values for each parameter

_ROWS_PER_CHUNK = 50_000


class Wanted(NamedTuple):
    """The results that a sweep is asked for."""

    numbers: list[int]  # of the classes
    moments: int  # how many
    quantiles: list[float]
    of: str


class SweepColumns(ABC):
    """Called with some rows of the grid, it gives a column for each of its `names`."""

    names: list[str]  # each starts with a word of ours, so a spreadsheet never runs a class's name
    rows_per_chunk = 1

    def __init__(self, model: Model, wanted: Wanted) -> None:
        self._model = model
        self._wanted = wanted

    @abstractmethod
    def __call__(self, points: Points) -> list[Array]:
        """The columns of at most `rows_per_chunk` rows."""

    @abstractmethod
    def check(self, points: Points) -> None:
        """Raise if the model refuses any of these rows, however many they are."""

    def _quantile_names(self) -> list[str]:
        names = analysis_of(self._model).names_of(self._wanted.numbers)
        return [f"{measure_name(p)}_{name}" for name in names for p in self._wanted.quantiles]

    def _model_in(self, points: Points, row: int = 0) -> Model:
        return self._model.subs({name: float(column[row]) for name, column in points.items()})


class FormulaColumns(SweepColumns):
    """The load, the moments, and then the quantiles."""

    def __init__(self, model: Model, wanted: Wanted, axes: Points) -> None:
        super().__init__(model, wanted)
        warn_of_misfit(model, wanted.of)
        analysis = analysis_of(model)
        formulas = named_formulas(analysis, wanted.numbers, wanted.moments, wanted.of)
        if wanted.quantiles:
            analysis.time(wanted.of, wanted.numbers[0])  # this raises if only the busy period has formulas
        self._function = lambdify(formulas)
        missing = ", ".join(name for name in self._function.parameters if name not in axes)
        if missing:
            raise ModelError(f"a sweep needs known distributions, but the model's unknown ones leave {missing} open")
        self.names = [*formulas, *self._quantile_names()]
        self.rows_per_chunk = 1 if wanted.quantiles else _ROWS_PER_CHUNK

    def __getstate__(self) -> dict[str, Any]:
        """Only quantiles need the model, whose log may be far too long to send to a worker with each task."""
        return vars(self) if self._wanted.quantiles else vars(self) | {"_model": None}

    def __call__(self, points: Points) -> list[Array]:
        columns = list(self._function(**points).values())
        if self._wanted.quantiles:
            analysis = analysis_of(self._model_in(points))
            for k in self._wanted.numbers:
                times = analysis.time(self._wanted.of, k).quantile(self._wanted.quantiles)
                columns += [np.array([time]) for time in times]
        return columns

    def check(self, points: Points) -> None:
        self._function(**points)


class RunColumns(SweepColumns):
    """The same columns. A simulation adds half the width of the 95% interval of each time's statistic."""

    def __init__(self, model: Model, wanted: Wanted, axes: Points, method: Method) -> None:
        super().__init__(model, wanted)
        self._method = method
        self._orders = range(1, checked_moment_count(wanted.moments) + 1)
        TimeMeasure(None, wanted.of, method).check(self._model_in(axes), checks_record=False)

        class_names = analysis_of(model).names_of(wanted.numbers)
        statistics = [f"{moment_name(order)}_{name}" for name in class_names for order in self._orders]
        statistics += self._quantile_names()
        self.names = ["load", *statistics]
        if method.name == SIMULATION:
            self.names += [f"half_width_{statistic}" for statistic in statistics]

    def __call__(self, points: Points) -> list[Array]:
        model = self._model_in(points)
        if not has_arrivals(simulator_rules(analysis_of(model).arrivals)):
            unknown_times = [np.array([math.nan]) for _ in self.names[1:]]
            return [np.array([0.0]), *unknown_times]

        outcome = self._method.run(model)
        stable_count = self._method.stable_class_count(model, outcome)
        moments = []
        quantiles = []
        for k in self._wanted.numbers:
            class_moments, class_quantiles = self._statistics(outcome, k, stable_count)
            moments += class_moments
            quantiles += class_quantiles

        statistics = [*moments, *quantiles]
        row = [outcome.load_through(len(self._model.classes)), *(statistic.value for statistic in statistics)]
        if self._method.name == SIMULATION:
            row += [statistic.half_width for statistic in statistics]
        return [np.array([value]) for value in row]

    def _statistics(self, outcome: TraceOutcome, k: int, stable_count: int) -> tuple[list[Measured], list[Measured]]:
        """The moments and the quantiles of class k."""
        wanted = self._wanted
        job_class = self._model.classes[k - 1]
        infinite = Measured(math.inf)
        unknown = Measured(math.nan, deviations=math.nan)
        is_partly_served = k == stable_count + 1 and job_class.discipline != FIRST_COME
        if is_partly_served:
            moment = infinite if wanted.of == "response" else unknown
            return [moment] * len(self._orders), [unknown] * len(wanted.quantiles)
        if is_infinite(wanted.of, k, stable_count):
            return [infinite] * len(self._orders), [infinite] * len(wanted.quantiles)

        times = outcome.of(wanted.of, k - 1)
        self._method.check_length(outcome.load_through(min(k, stable_count)))
        self._method.check_sample(job_class.name, times.count, max(wanted.quantiles, default=None))
        moments = [_moment(times, order) for order in self._orders]
        return moments, [measured_quantile(times, p) for p in wanted.quantiles]

    def check(self, points: Points) -> None:
        for row in range(len(next(iter(points.values())))):
            self._model_in(points, row)


def _moment(times: Replayed, order: int) -> Measured:
    """The variance at order 2, and otherwise the raw moment."""
    centre = times.mean() if order == 2 else 0.0
    return measured_mean((times.values - centre) ** order)
