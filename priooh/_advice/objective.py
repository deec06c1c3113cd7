"""What a decision minimises: the classes' times, averaged over jobs with the user's class weights.

That average is the *cost*. It is infinite as soon as one class is saturated, so it cannot tell a slightly overloaded
model from a hopeless one. Searches therefore compare a `Score`, which can.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from priooh._advice.measure import TimeMeasure
from priooh._advice.method import Method
from priooh._classes.job_class import class_engine
from priooh._errors import ModelError, brief, located
from priooh._model import Model, analysis_of
from priooh._simulation.measured import Measured, weighted_sum
from priooh._symbolic.parse import to_expr


class Score(NamedTuple):
    """How good a model is. Scores compare as tuples, and lower is better: finite times come before a low cost."""

    infinite_share: float  # the share in the average of the classes whose time is infinite
    finite_cost: float  # what the other classes add to the average

    @property
    def cost(self) -> float:
        """The average over all classes."""
        return math.inf if self.infinite_share else self.finite_cost

    def lowered_by(self, fraction: float) -> Score:
        """What a rival must stay below to be better by more than this fraction of the cost."""
        return Score(self.infinite_share, self.finite_cost * (1 - fraction))


class Objective:
    """The average of the classes' times in some `measure`.

    A class's share in the average is in proportion to its arrival rate times its weight. `shares` has them by name,
    without the classes whose share is 0.
    """

    def __init__(self, model: Model, measure: TimeMeasure, weights: Mapping[int | str, float] | None) -> None:
        given_weights = by_class(model, "weight", weights)
        weighted_rates = {name: rate * given_weights.get(name, 1.0) for name, rate in _rates(model, measure).items()}
        total = sum(weighted_rates.values())
        if not total:
            raise ModelError("at least one class must have both a positive rate and a positive weight")
        self.measure = measure
        self.shares = {name: rate / total for name, rate in weighted_rates.items() if rate}

    def by_mean_formulas(self) -> Objective:
        """The same average of the classes' means by the formulas, which give a search by runs its first guess."""
        objective = copy(self)
        objective.measure = TimeMeasure(None, self.measure.of, Method())
        return objective

    def score(self, model: Model) -> Score:
        """The score of a model with the same classes, in any order and under any rules."""
        return self.score_of_times(values_of(self.measure.times(model, self.shares)))

    def finite_cost(self, times: Mapping[str, Measured]) -> Measured:
        """What the classes with a finite time add to the average, with its noise."""
        terms = ((share, times[name]) for name, share in self.shares.items())
        return weighted_sum((share, time) for share, time in terms if math.isfinite(time.value))

    def is_tie(self, model: Model, times: Mapping[str, Measured], other_times: Mapping[str, Measured]) -> bool:
        """Whether two variants of the model, whose classes have these times, are too close to call."""
        score = self.score_of_times(values_of(times))
        other_score = self.score_of_times(values_of(other_times))
        if score.infinite_share != other_score.infinite_share:
            return False
        return self.measure.is_within_noise(model, self.finite_cost(times), self.finite_cost(other_times))

    def score_of_times(self, times: Mapping[str, float]) -> Score:
        """The score that follows from the classes' times, which are given by name."""
        infinite_shares = []
        finite_costs = []
        for name, share in self.shares.items():
            time = times[name]
            if time == math.inf:
                infinite_shares.append(share)
            elif time < math.inf:  # a time that is nan counts for neither
                finite_costs.append(share * time)
        return Score(math.fsum(infinite_shares), math.fsum(finite_costs))


def _rates(model: Model, measure: TimeMeasure) -> dict[str, float]:
    """Numbers in proportion to the classes' arrival rates. If those depend on the state, a run counts the jobs."""
    analysis = analysis_of(model)
    if analysis.arrivals.is_state_dependent and measure.method.is_run:
        counts = np.bincount(measure.method.run(model).kinds, minlength=len(analysis.names))
        return dict(zip(analysis.names, counts.tolist(), strict=True))
    return {job_class.name: float(job_class.stream.rate()) for job_class in analysis.arrivals.classes}


def values_of(times: Mapping[str, Measured]) -> dict[str, float]:
    """The times without their noise."""
    return {name: time.value for name, time in times.items()}


def half_widths_of(times: Mapping[str, Measured]) -> dict[str, float]:
    """Half the width of each time's 95% interval."""
    return {name: time.half_width for name, time in times.items()}


def by_class(model: Model, what: str, given: Mapping[int | str, float] | None) -> dict[str, float]:
    """Check the numbers that a user gave for some classes, and key them by name. `what` is "weight" or "target"."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ModelError(f"{what}s must map classes to numbers, got {brief(given)}")
    numbers = {}
    for key, value in given.items():
        job_class = model.classes[analysis_of(model).number(key) - 1]
        with located(f"{class_engine(job_class).where}: {what}"):
            number = to_expr(value)
            if not number.is_number or number < 0:
                raise ModelError(f"must be a number that is not negative, got {brief(value)}")
        numbers[job_class.name] = float(number)
    return numbers
