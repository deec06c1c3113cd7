"""The factor on the arrival rates at which each class saturates, by each method.

A class *saturates* when it and the higher-priority classes need all the servers' time. That is not simply at the factor
g = 1 / load, since more arrivals also cause more preemptions, and so more overhead for each job.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import chain

from priooh._advice.first_crossing import first_crossing, geometric
from priooh._advice.growth import LEAST_FACTOR, SLOWEST_RUN, GrowingModel
from priooh._classes.for_simulator import simulator_rules
from priooh._formulas.formula import lambdify
from priooh._logs.busiest_stretch import Stretch
from priooh._model import analysis_of, logged_model
from priooh._roots import crossing
from priooh._simulation.trace import replay_trace

# The scan by the formulas takes fine steps up to a large factor, and coarse steps from there on.
_FIRST_FACTOR = 1e-3
_LARGE_FACTOR = 1e4
_LARGEST_FACTOR = 1e30
_FINE_RATIO = 1.3
_COARSE_RATIO = 4
_TOLERANCE = 1e-12

_LEAST_RUN_RATIO = 1.002  # between two factors that runs are made at


# By the formulas.


def saturation_by_formulas(growth: GrowingModel) -> dict[str, float]:
    """The factor for each class."""
    analysis = analysis_of(growth.in_g)
    if analysis.has_only_busy_periods:  # we then know only whether the queue as a whole is stable
        limit = _scanned_factor(lambda g: growth.at(g).spectral_radius() - 1, _COARSE_RATIO)
        return dict.fromkeys(analysis.names, limit)

    overloads = {}  # the load of the classes up to each one, minus 1
    for name in analysis.names:
        (margin,) = analysis.margins(name)
        overloads[name] = analysis.formula(-margin, "m")
    function = lambdify(overloads)

    @cache  # the scans of all classes share their points
    def overloads_at(g: float) -> dict[str, float]:
        return function(**growth.parameters_at(g))

    def excess(name: str, g: float) -> float:
        return overloads_at(g)[name]

    saturation = {name: _scanned_factor(partial(excess, name), _FINE_RATIO) for name in analysis.names}
    for name in growth.growing:
        saturation[name] = min(saturation[name], growth.largest_g)
    return saturation


def _scanned_factor(excess: Callable[[float], float], ratio: float) -> float:
    """The least factor at which the excess reaches 0, from a scan in steps of this ratio."""
    if excess(0.0) >= 0:
        return 0.0
    ever_smaller = geometric(start=_FIRST_FACTOR, ratio=_FIRST_FACTOR, end=LEAST_FACTOR)
    stable_factor = next((g for g in ever_smaller if excess(g) < 0), LEAST_FACTOR)
    factors = chain(
        [0.0],
        geometric(start=stable_factor, ratio=ratio, end=_LARGE_FACTOR),
        geometric(start=_LARGE_FACTOR * ratio, ratio=_COARSE_RATIO, end=_LARGEST_FACTOR),
    )
    limit = first_crossing(excess, factors, _TOLERANCE)
    if limit is None:
        return math.inf
    return limit if limit > LEAST_FACTOR else 0.0


# By runs.


def saturation_by_replay(growth: GrowingModel, k: int, stretch: Stretch | None) -> float:
    """The speed at which the classes up to k need all the time of this stretch, or by default of the whole log."""
    model = growth.model
    rules = simulator_rules(analysis_of(model).arrivals)
    jobs = logged_model(model).log.trace_for(model.classes)
    duration = float(jobs.times[-1])
    if stretch is not None:
        jobs = stretch.jobs_in(jobs)
        duration = stretch.duration

    def load_at(g: float) -> float:
        growth.bar.update()
        faster = jobs._replace(times=jobs.times / g)
        return replay_trace(rules, model.servers, faster, growth.measure.method.seed, duration / g).load_through(k)

    return _factor_of_full_load(growth, load_at)


def saturation_by_simulation(growth: GrowingModel, k: int) -> float:
    """The factor at which the classes up to k need all the time of a simulated run."""
    classes = analysis_of(growth.model).arrivals.classes[:k]
    if not any(job_class.name in growth.growing and any(job_class.stream.rates) for job_class in classes):
        return 0.0 if simulated_load(growth, k, 1.0) >= 1 else math.inf
    return _factor_of_full_load(growth, partial(simulated_load, growth, k))


def simulated_load(growth: GrowingModel, k: int, g: float) -> float:
    """The load of the classes up to k, at this factor."""
    growth.bar.update()
    return growth.measure.method.run(growth.at(g)).load_through(k)


def _factor_of_full_load(growth: GrowingModel, load_at: Callable[[float], float]) -> float:
    """The factor at which a load that rises with it reaches 1."""

    @cache
    def excess(g: float) -> float:
        return load_at(g) - 1

    present_load = excess(1.0) + 1
    if present_load == 0:
        return math.inf

    # The load is roughly in proportion to the factor. That gives a guess, and a step of twice the excess should pass
    # the answer.
    low = high = min(1 / present_load, growth.largest_g)
    while excess(high) < 0:
        if high >= growth.largest_g:
            return growth.largest_g
        low = high
        high *= _LEAST_RUN_RATIO - 2 * excess(high)
    while excess(low) >= 0:
        if low < SLOWEST_RUN:
            return 0.0
        high = low
        low /= _LEAST_RUN_RATIO + 2 * min(excess(low), 1)
    return crossing(excess, low, high, growth.measure.search_tolerance(growth.model))
