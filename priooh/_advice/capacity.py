"""Where the server's time goes, and how much more load it can take."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain
from typing import get_args

import sympy as sp

from priooh._accuracy import holding_misses
from priooh._advice.first_crossing import first_crossing, geometric
from priooh._advice.objective import Measure, by_class
from priooh._classes.job_class import JobClass, with_changed_rates
from priooh._errors import ModelError, NoFormulaError
from priooh._formulas.analysis import NO_RESPONSE_TIMES
from priooh._formulas.checks import require_numbers
from priooh._formulas.formula import lambdify
from priooh._logs.replay import replayed_load
from priooh._model import Model, analysis_of, variant
from priooh._roots import crossing
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.parse import to_expr
from priooh._transforms.priority import PriorityQueue
from priooh._transforms.ranked_class import Activity, RankedClass

ACTIVITIES = ("work", "pause", "resume", "other")
_LEAST_FACTOR = 1e-30  # that a search tries; a limit below it means that any traffic at all is too much


def time_shares(model: Model, k: int | str | None = None) -> dict[str, float]:
    """The shares of the server's time spent on "work", "pause", "resume", "other" overhead, and "idle".

    Other overhead is warm-ups, cool-downs and repeated work. With a class `k`, only its four shares are given.
    In overload these are the shares served, not those asked for. A share that is not known is nan.
    """
    queue = analysis_of(model).queue
    require_numbers(queue, "advice")
    shares = dict.fromkeys(ACTIVITIES, 0.0)
    for j in queue.ranked if k is None else [analysis_of(model).number(k)]:
        if isinstance(queue, PriorityQueue):
            served = [(weight * place.rate, place) for weight, place in queue.blocking.served(j, 1)]
        else:
            served = [(queue.throughput(j), queue.ranked[j])]
        for rate, place in served:
            for activity, time in _mean_times(place).items():
                shares[activity] += round(to_float(rate * time), 30) + 0.0
    return shares if k is not None else shares | {"idle": max(0.0, 1 - float(model.load()))}


def _mean_times(place: RankedClass) -> dict[str, sp.Expr]:
    times = {}
    for activity in get_args(Activity):
        with suppress(NoFormulaError):  # a user's rule does not tell its overheads apart
            times[activity] = place.mean_time(activity)
    return times | {"other": place.mean_effective_size - sp.Add(*times.values())}


@dataclass(frozen=True)
class Capacity:
    """Factors on the arrival rates that grow. Below 1, the limit is already passed.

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
    grow: Iterable[int | str] | int | str | None = None,
) -> Capacity:
    """How far the arrival rates can grow. `targets` bound classes' mean response times, or this `quantile`.

    All rates grow alike, or only those of the classes in `grow`. `of` names another time, such as "waiting".
    With `replay`, the model's log is played faster or slower.
    """
    measure, wanted = Measure(quantile, of, replay).check(model), by_class(model, "target", targets)
    growing = frozenset(model.classes[k - 1].name for k in analysis_of(model).numbers(grow))
    if not growing:
        raise ModelError("grow must name at least one class")
    if replay and len(growing) < len(model.classes):
        raise NoFormulaError("a replay can only play the whole log faster; use the formulas to grow some classes")
    grown = partial(_grown, model, growing)
    if not analysis_of(model).has_response_times:
        if wanted:
            raise NoFormulaError(NO_RESPONSE_TIMES)
        limit = _limit(lambda g: grown(to_expr(g)).spectral_radius() - 1, 4)
        return Capacity(limit, {c.name: limit for c in model.classes}, {})
    family = grown(sp.Symbol("g", positive=True))
    margins = lambdify(
        {c.name: analysis_of(family).formula(-analysis_of(family).margins(c.name)[0], "m") for c in model.classes}
    )
    # A slot brings at most one batch, and a class that comes in every slot has long saturated.
    most = (1 - 1e-12) * analysis_of(model).arrivals.largest_growth(growing)
    excess = cache(lambda g: margins(g=min(g, most)))
    saturation = {c.name: _limit(partial(lambda name, g: excess(g)[name], c.name), 1.3) for c in model.classes}
    saturation |= {name: min(saturation[name], most) for name in growing}
    if replay:
        saturation = {name: _replayed_saturation(model, name, guess) for name, guess in saturation.items()}

    def time(name: str) -> Callable[[float], float]:
        if quantile is None and not replay:
            return partial(lambda mean, g: mean(g=min(g, most)), analysis_of(family).time(of, name).mean().lambdify())
        # However slowly a log is played, the jobs of one instant stay together.
        return lambda g: measure(grown(to_expr(min(max(g, 1e-9 * replay), most))), name)

    steps, tolerance = 8 if quantile or replay else 200, measure.tolerance(model)
    missed = {
        name: _missed_at(time(name), target, saturation, name, steps, tolerance) for name, target in wanted.items()
    }
    return Capacity(min([*saturation.values(), *missed.values()]), saturation, missed)


def _grown(model: Model, growing: Collection[str], factor: sp.Expr) -> Model:
    def changed(job_class: JobClass) -> JobClass:
        return with_changed_rates(job_class, lambda rate: rate * factor)

    return variant(model, (changed(c) if c.name in growing else c for c in model.classes))


def _limit(f: Callable[[float], float], ratio: float) -> float:
    """The least factor with f ≥ 0, from a scan in steps of this ratio."""
    if f(0.0) >= 0:
        return 0.0
    start = next((g for g in geometric(1e-3, 1e-3, _LEAST_FACTOR) if f(g) < 0), 0.0)
    points = chain([0.0], geometric(start or _LEAST_FACTOR, ratio, 1e4), geometric(1e4 * ratio, 4, 1e30))
    found = first_crossing(f, points, 1e-12)
    if found is None:
        return math.inf
    return found if found > _LEAST_FACTOR else 0.0


def _replayed_saturation(model: Model, name: str, guess: float) -> float:
    """The speed at which the classes up to this one need all the time that the log lasts."""

    @cache
    def excess(g: float) -> float:
        return (
            replayed_load(_grown(model, analysis_of(model).names, to_expr(g)).replay(), analysis_of(model).number(name))
            - 1
        )

    low = high = guess
    while excess(high) < 0:
        low, high = high, high * (1.002 - 2 * excess(high))
    while excess(low) >= 0:
        low, high = low / (1.002 + 2 * min(excess(low), 1)), low
    return crossing(excess, low, high, 1e-3)


def _missed_at(
    time: Callable[[float], float], target: float, saturation: dict[str, float], name: str, steps: int, tolerance: float
) -> float:
    """The least factor at which a class's time exceeds its target."""
    end = saturation[name]

    @cache
    def excess(g: float) -> float:
        # Relative to the time itself, this stays finite at saturation.
        value = math.inf if g >= end else time(g)
        return 1 - target * (1 + 1e-12) / value if value else -1.0

    # The time has a corner, and often its peak, wherever a worse class saturates.
    corners = sorted({g for g in saturation.values() if g <= end and g < math.inf})
    reach = corners[-1] if corners else 1.0
    first = corners[0] if corners else reach
    even = {top * i / steps for top in (first, reach) for i in range(steps + 1)}
    points = sorted({*even, *corners, *[1.0] * (reach > 1)})
    beyond = geometric(points[-1] * 1.5, 1 + 8 / steps, 1e12 * reach) if end == math.inf and reach else ()
    with holding_misses():
        limit = first_crossing(excess, chain(points, beyond), tolerance)
    if limit is None:
        return math.inf
    if limit < end:
        time(limit)  # again, so that a missed accuracy is reported
    return limit if limit > _LEAST_FACTOR else 0.0
