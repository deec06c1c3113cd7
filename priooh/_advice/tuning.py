"""The best values of a model's free parameters. This file is what users see of tuning_search.py."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from priooh._advice.measure import TimeMeasure
from priooh._advice.objective import Objective, by_class
from priooh._advice.tuning_ranges import ParameterRange, read_range
from priooh._advice.tuning_search import TuningSearch
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, brief, unknown
from priooh._formulas.values import pairs_of
from priooh._model import Model

_MOST_PARAMETERS = 6


@dataclass(frozen=True)
class Tuning:
    """The best values of a model's parameters that were found. `optimize` returns it.

    Attributes
    ----------
    values : dict
        The best value of each parameter.
    cost : float
        The weighted average of the classes' times with those values.
    model : Model
        The model with those values.
    times : dict
        The time of each class with those values.
    at_edge : dict
        "low" or "high", for each parameter whose best value is at that end of its range. A better one may lie beyond.
    ranges : dict
        The range (low, high) of each parameter.
    measure : str
        What the times are, such as "mean response time".

    Examples
    --------
    >>> from priooh import JobClass, Model, PauseResume, optimize
    >>> model = Model([JobClass("web", 0.4, 0.5), JobClass("batch", 0.05, 6, PauseResume(0.4, quantum="q"))])
    >>> best = optimize(model, {"q": (3, 6)})
    >>> best.values, best.at_edge, best.measure
    ({'q': 3.0}, {'q': 'low'}, 'mean response time')
    """

    values: dict[str, float]
    cost: float
    model: Model = field(repr=False)
    times: dict[str, float]
    at_edge: dict[str, str]
    ranges: dict[str, tuple[float, float]] = field(repr=False)
    measure: str = field(repr=False)
    _search: TuningSearch = field(repr=False, compare=False)

    def curve(self, parameter: str) -> tuple[Array, Array, Array]:
        """The cost over the range of one parameter, with the others at their best values.

        Parameters
        ----------
        parameter : str
            The name of the parameter.

        Returns
        -------
        values : array
            Values of the parameter, in rising order.
        costs : array
            The cost at each.
        meets_targets : array of bool
            Whether all targets are met at each.

        Examples
        --------
        >>> from priooh import JobClass, Model, PauseResume, optimize
        >>> model = Model([JobClass("web", 0.4, 0.5), JobClass("batch", 0.05, 6, PauseResume(0.4, quantum="q"))])
        >>> values, costs, meets_targets = optimize(model, {"q": (3, 6)}).curve("q")
        >>> float(values[costs.argmin()])
        3.0
        """
        if parameter not in self.values:
            raise unknown("parameter", parameter, self.values)
        i = list(self.values).index(parameter)
        best = tuple(self.values.values())
        points = sorted({best, *self._search.line_through(best, i)})
        outcomes = self._search.outcomes(points)
        values = np.array(points)[:, i]
        costs = np.array([outcome.score.cost for outcome in outcomes])
        meets_targets = np.array([outcome.excess == 0 for outcome in outcomes])
        return values, costs, meets_targets


def optimize(
    model: Model,
    ranges: Mapping[Any, tuple[float, float]],
    *,
    quantile: float | None = None,
    weights: Mapping[int | str, float] | None = None,
    targets: Mapping[int | str, float] | None = None,
    of: str = "response",
    progress: bool | None = None,
) -> Tuning:
    """The values of the model's parameters that minimise the classes' times, averaged over jobs.

    Parameters
    ----------
    model : Model
        It has from 1 to 6 parameters, and none of them is in an arrival rate.
    ranges : dict
        A pair (low, high) for each parameter, by name or by symbol.
    quantile : float, optional
        Judge each class by this quantile of its time, such as 0.99. By default, by its mean.
    weights : dict, optional
        How much a job of each class counts in the average, by name or number. By default 1.
    targets : dict, optional
        The longest acceptable time of some classes. They bound the same mean or quantile.
    of : {"response", "waiting", "residence"}
        Which time.
    progress : bool, optional
        Whether to show a progress bar. By default, only on a terminal.

    Returns
    -------
    Tuning
        The best values, the model with them, and its times.

    Raises
    ------
    ModelError
        If no values in the ranges meet the targets and keep the average finite.

    Examples
    --------
    The best quantum here cuts a job into equal parts.

    >>> from priooh import JobClass, Model, PauseResume, optimize
    >>> model = Model([JobClass("web", 0.4, 0.5), JobClass("batch", 0.05, 6, PauseResume(1, 1, quantum="q"))])
    >>> optimize(model, {"q": (1, 5)}).values
    {'q': 3.0}
    """
    parameter_ranges = _read_ranges(model, ranges)
    measure = TimeMeasure(quantile, of)
    objective = Objective(_model_in_the_middle(model, parameter_ranges), measure, weights)
    target_times = by_class(model, "target", targets)

    search = TuningSearch(model, parameter_ranges, objective, target_times)
    point = search.run(progress)
    (outcome,) = search.outcomes([point])
    values = dict(zip(parameter_ranges, point, strict=True))
    best_model = search.model_at(point)
    times = {job_class.name: measure.time(best_model, job_class.name) for job_class in model.classes}

    if outcome.excess:
        raise _targets_not_met(values, times, target_times)
    if outcome.score.infinite_share:
        where = "wherever the targets are met" if target_times else "everywhere in the ranges"
        raise ModelError(f"some class has an infinite time {where}; widen the ranges, or give it weight 0")
    return Tuning(
        values=values,
        cost=objective.score_of_times(times).cost,
        model=best_model,
        times=times,
        at_edge=_edges_reached(values, parameter_ranges),
        ranges={name: (bounds.low, bounds.high) for name, bounds in parameter_ranges.items()},
        measure=measure.description,
        _search=search,
    )


def _read_ranges(model: Model, given: Mapping[Any, tuple[float, float]]) -> dict[str, ParameterRange]:
    """Check that the user gave a range for each of the model's parameters, and key them by name."""
    if not isinstance(given, Mapping) or not 1 <= len(given) <= _MOST_PARAMETERS:
        raise ModelError(f"give a range for each of 1 to {_MOST_PARAMETERS} parameters, as in {{'q': (0.1, 5)}}")
    ranges = {str(name): read_range(model, str(name), pair) for name, pair in pairs_of(given)}
    missing = [name for name in model.parameters if name not in ranges]
    if missing:
        raise ModelError(f"missing a value for {', '.join(missing)}; give it a range, or set it")
    return ranges


def _model_in_the_middle(model: Model, ranges: dict[str, ParameterRange]) -> Model:
    """The model with a number for each parameter, as an `Objective` needs. Its rates must not depend on them."""
    middle = model.subs({name: bounds.value_at(0.5) for name, bounds in ranges.items()})
    for original, with_numbers in zip(model.classes, middle.classes, strict=True):
        if original.rate != with_numbers.rate:
            raise ModelError(
                "an arrival rate cannot be tuned, as the rates weight the cost; capacity finds how far they can grow"
            )
    return middle


def _targets_not_met(values: dict[str, float], times: dict[str, float], targets: dict[str, float]) -> ModelError:
    """The error that says how close the best values came."""
    setting = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    misses = []
    for name, target in targets.items():
        if times[name] > target:
            misses.append(f"{brief(name)} has {times[name]:.6g} against {target:g}")
    return ModelError(f"no values in the ranges meet the targets; at the closest, {setting}, {' and '.join(misses)}")


def _edges_reached(values: dict[str, float], ranges: dict[str, ParameterRange]) -> dict[str, str]:
    """For each value that is at an end of its range, which end that is."""
    edges = {}
    for name, value in values.items():
        if value == ranges[name].low:
            edges[name] = "low"
        elif value == ranges[name].high:
            edges[name] = "high"
    return edges
