"""Where the server's time goes, and how much more load it can take."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import sympy as sp

from priooh._advice.objective import Measure, by_class, searching
from priooh._errors import NoFormulaError
from priooh._model.checks import require_numbers
from priooh._model.formula import lambdify
from priooh._model.model import Model
from priooh._roots import crossing
from priooh._rules.job_class import JobClass
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.parse import to_expr
from priooh._transforms.place import Place
from priooh._transforms.priority import PriorityQueue

ACTIVITIES = ("work", "pause", "resume", "other")


def time_shares(model: Model, k: int | str | None = None) -> dict[str, float]:
    """The shares of the server's time spent on "work", "pause", "resume", "other" overhead, and "idle".

    Other overhead is warm-ups, cool-downs and repeated work. With a class `k`, only its four shares are given.
    In overload these are the shares served, not those asked for. A share that is not known is nan.
    """
    queue = model._queue
    require_numbers(queue, "advice")
    shares = dict.fromkeys(ACTIVITIES, 0.0)
    for j in queue.places if k is None else [model._number(k)]:
        if isinstance(queue, PriorityQueue):
            served = [(weight * place.rate, place) for weight, place in queue.served(j)]
        else:
            served = [(queue.throughput(j), queue.places[j])]
        for rate, place in served:
            for activity, time in _mean_times(place).items():
                shares[activity] += round(to_float(rate * time), 30) + 0.0
    return shares if k is not None else shares | {"idle": max(0.0, 1 - float(model.load()))}


def _mean_times(place: Place) -> dict[str, sp.Expr]:
    known = ACTIVITIES[:3] if place.rule._is_built_in else ACTIVITIES[:1]
    times = {activity: place.mean_time(activity) for activity in known}
    return times | {"other": place.mean_effective_size - sp.Add(*times.values())}


@dataclass(frozen=True)
class Capacity:
    """Factors on all arrival rates. Below 1, the limit is already passed.

    `saturation` has the factor at which each class saturates, and `targets` that at which it first misses its
    target: 0 if it does so even in an empty queue. `factor` is the least of all.
    """

    factor: float
    saturation: dict[str, float]
    targets: dict[str, float]

    def __float__(self) -> float:
        return self.factor


def capacity(
    model: Model,
    targets: Mapping[int | str, float] | None = None,
    *,
    quantile: float | None = None,
    of: str = "response",
    replay: bool = False,
) -> Capacity:
    """How far all arrival rates can grow. `targets` bound classes' mean response times, or this `quantile`.

    `of` names another time, such as "waiting". With `replay`, the model's log is played faster or slower.
    """
    measure = Measure(quantile, of, replay).check(model)
    wanted = by_class(model, "target", targets)
    if model._is_state_dependent:
        if wanted:
            raise NoFormulaError(str(model._queue._no_formula()))
        limit = _first_crossing(lambda g: _grown(model, to_expr(g)).spectral_radius() - 1)
        return Capacity(limit, {c.name: limit for c in model.classes}, {})
    grown = _grown(model, sp.Symbol("g", positive=True))
    margins = lambdify({c.name: grown._formula(-grown._margins(c.name)[0], "m") for c in model.classes})
    excess = cache(lambda g: margins(g=g))
    saturation = {c.name: _first_crossing(partial(lambda name, g: excess(g)[name], c.name)) for c in model.classes}
    if replay:
        saturation = {name: _replayed_saturation(model, name, guess) for name, guess in saturation.items()}
    missed = {name: _target_limit(model, name, target, measure, saturation[name]) for name, target in wanted.items()}
    return Capacity(min([*saturation.values(), *missed.values()]), saturation, missed)


def _grown(model: Model, factor: sp.Expr) -> Model:
    return model._with(
        JobClass(c.name, c._changed_rate(lambda rate: rate * factor), c.size, c.preemption) for c in model.classes
    )


def _first_crossing(f: Callable[[float], float]) -> float:
    high = 1.0
    while f(high) < 0:
        if (high := 4 * high) > 1e30:
            return math.inf
    while f(high / 4) >= 0:
        if (high := high / 4) < 1e-30:
            return 0.0
    return crossing(f, high / 4, high, 1e-12)


def _replayed_saturation(model: Model, name: str, guess: float) -> float:
    """The speed at which the classes up to this one need all the time that the log lasts."""

    @cache
    def excess(g: float) -> float:
        return _grown(model, to_expr(g)).replay()._load_through(model._number(name)) - 1

    low = high = guess
    while excess(high) < 0:
        low, high = high, high * (1.002 - 2 * excess(high))
    while excess(low) >= 0:
        low, high = low / (1.002 + 2 * min(excess(low), 1)), low
    return crossing(excess, low, high, 1e-3)


def _target_limit(model: Model, name: str, target: float, measure: Measure, saturation: float) -> float:
    @cache
    def excess(g: float) -> float:
        # Relative to the time itself, this stays finite at saturation.
        return 1 - target * (1 + 1e-12) / time if (time := _time(g)) else -1.0

    def _time(g: float) -> float:
        if g and g >= saturation:
            return math.inf
        # However slowly a log is played, the jobs of one instant stay together.
        return measure(_grown(model, to_expr(max(g, 1e-9 * measure.replay))), name)

    with searching():
        if excess(0.0) >= 0 or not saturation:
            return 0.0
        if saturation == math.inf:
            return _first_crossing(excess)
        # A time can fall again once worse classes saturate, so scan for the first miss.
        high = next(i for i in range(1, 9) if excess(saturation * i / 8) >= 0)
        limit = crossing(excess, saturation * (high - 1) / 8, saturation * high / 8, measure.tolerance(model))
    _time(limit)
    return limit if limit > 1e-30 else 0.0
