"""A model whose arrival rates are multiplied by a factor g, and the least g at which a class misses its target.

Each search for such a factor is for the first zero of an *excess*: a function of g that is negative while all is well.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from functools import cache, cached_property
from itertools import chain
from typing import TYPE_CHECKING

import sympy as sp

from priooh._accuracy import holding_misses
from priooh._advice.first_crossing import first_crossing, geometric
from priooh._advice.measure import TimeMeasure
from priooh._advice.method import REPLAY
from priooh._classes.job_class import JobClass, with_changed_rates
from priooh._model import Model, analysis_of, variant
from priooh._symbolic.parse import to_expr

if TYPE_CHECKING:
    from tqdm import tqdm

LEAST_FACTOR = 1e-30  # a limit below this means that any traffic at all is too much
# In a run, this stands in for g = 0: however slowly a log is played, the jobs of one instant stay together.
SLOWEST_RUN = 1e-9

# The scan for a missed target takes even steps, and fewer of them if each one is slow.
_STEPS_WITH_FORMULA = 200
_STEPS_WITHOUT_FORMULA = 8
_FARTHEST_SCAN = 1e12  # for a class that never saturates, as a multiple of where the even steps end
# A simulation has a set number of jobs. If only some classes grow, they must leave room for the others.
_FARTHEST_RUN = 8
_FEWEST_JOBS_OF_A_CLASS = 100

_ROUNDING = 1e-12  # a relative margin for rounding errors


class GrowingModel:
    """A model as a function of the factor g on the rates of its `growing` classes. The `bar` counts its runs."""

    def __init__(self, model: Model, growing: Collection[str], measure: TimeMeasure, bar: tqdm) -> None:
        self.model = model
        self.growing = growing
        self.measure = measure
        self.bar = bar
        # A slot brings at most one batch, and a class that comes in every slot has long saturated.
        self.largest_g = (1 - _ROUNDING) * analysis_of(model).arrivals.largest_growth(growing)

    def at(self, g: float) -> Model:
        """The model at this factor."""
        return self._grown(to_expr(min(g, self.largest_g)))

    @cached_property
    def in_g(self) -> Model:
        """The model with g as its parameter."""
        return self._grown(sp.Symbol("g", positive=True))

    def parameters_at(self, g: float) -> dict[str, float]:
        """The values for the formulas of `in_g`. They have no parameter if all the growing rates are 0."""
        return {"g": min(g, self.largest_g)} if self.in_g.parameters else {}

    def _grown(self, factor: sp.Expr) -> Model:
        def grow(job_class: JobClass) -> JobClass:
            if job_class.name not in self.growing:
                return job_class
            return with_changed_rates(job_class, lambda rate: rate * factor)

        return variant(self.model, map(grow, self.model.classes))

    # Targets.

    def target_missed_at(self, name: str, target: float, saturation: dict[str, float]) -> float:
        """The least factor at which a class's time exceeds its target, given where each class saturates."""
        time_at = self.time_function(name)
        own_saturation = saturation[name]

        @cache
        def excess(g: float) -> float:
            return excess_over(target, math.inf if g >= own_saturation else time_at(g))

        with holding_misses():
            factors = self._factors_to_scan(name, saturation)
            limit = first_crossing(excess, factors, self.measure.search_tolerance(self.model))
        if limit is None:
            return math.inf
        if limit < own_saturation and self.measure.method.name != REPLAY:
            time_at(limit)  # again, so that a missed accuracy is reported
        return limit if limit > LEAST_FACTOR else 0.0

    def time_function(self, name: str) -> Callable[[float], float]:
        """The time of a class, as a function of g."""
        measure = self.measure
        if measure.has_formula:
            function = measure.formula(self.in_g, name).lambdify()
            return lambda g: function(**self.parameters_at(g))

        least_g = self._slowest_run(name) if measure.method.is_run else 0.0

        def time_at(g: float) -> float:
            self.bar.update()
            return measure.time(self.at(max(g, least_g)), name).value

        return time_at

    def _slowest_run(self, name: str) -> float:
        """If other classes keep their rates, too small a factor would leave this one no jobs in a simulation."""
        classes = analysis_of(self.model).arrivals.classes
        rates = {job_class.name: float(job_class.stream.rate()) for job_class in classes}
        other_rates = sum(rate for other, rate in rates.items() if other not in self.growing)
        if name not in self.growing or not rates[name]:
            return SLOWEST_RUN
        least_share = _FEWEST_JOBS_OF_A_CLASS / self.measure.method.jobs
        return min(max(SLOWEST_RUN, least_share * other_rates / rates[name]), 1.0)

    def _factors_to_scan(self, name: str, saturation: dict[str, float]) -> Iterable[float]:
        """The factors at which to compare a class's time with its target, in rising order.

        The time has a corner, and often its peak, wherever a lower-priority class saturates. So we take those factors,
        and even steps up to the first and up to the last of them.
        """
        steps = _STEPS_WITH_FORMULA if self.measure.has_formula else _STEPS_WITHOUT_FORMULA
        own_saturation = saturation[name]
        corners = sorted({g for g in saturation.values() if g <= own_saturation and g < math.inf})
        first = corners[0] if corners else 1.0
        last = corners[-1] if corners else 1.0
        factors = set(corners)
        for end in (first, last):
            factors.update(end * i / steps for i in range(steps + 1))
        if last > 1:
            factors.add(1.0)  # the present rates
        if own_saturation < math.inf or last == 0:
            return sorted(factors)

        # The class never saturates, so it may still miss its target far beyond the last corner.
        ratio = 1 + _STEPS_WITHOUT_FORMULA / steps  # 2 for the slow measures, and finer for a formula
        farthest = _FARTHEST_RUN if self.measure.method.is_run else _FARTHEST_SCAN
        beyond = geometric(start=1.5 * max(factors), ratio=ratio, end=farthest * last)
        return chain(sorted(factors), beyond)


def excess_over(target: float, time: float) -> float:
    """A number that is negative while the time meets its target. Unlike time − target, it is finite at saturation."""
    if time == 0:
        return -1.0
    return 1 - target * (1 + _ROUNDING) / time
