"""How far the arrival rates can grow before a class saturates or misses its target.

We multiply the rates by a factor g, and look for the least g at which something goes wrong. A class *saturates* when it
and the higher-priority classes need all the server's time. That is not simply at g = 1 / load, since more arrivals also
cause more preemptions, and so more overhead for each job.

Each search is for the first zero of an *excess*: a function of g that is negative while all is well.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain

import sympy as sp

from priooh._accuracy import holding_misses
from priooh._advice.first_crossing import first_crossing, geometric
from priooh._advice.measure import TimeMeasure
from priooh._advice.objective import by_class
from priooh._classes.job_class import JobClass, with_changed_rates
from priooh._errors import ModelError, NoFormulaError
from priooh._formulas.formula import lambdify
from priooh._logs.replay import replayed_load
from priooh._model import Model, analysis_of, variant
from priooh._roots import crossing
from priooh._symbolic.parse import to_expr

# The scan for saturation takes fine steps up to a large factor, and coarse steps from there on.
_LEAST_FACTOR = 1e-30  # a limit below this means that any traffic at all is too much
_FIRST_FACTOR = 1e-3
_LARGE_FACTOR = 1e4
_LARGEST_FACTOR = 1e30
_FINE_RATIO = 1.3
_COARSE_RATIO = 4
_SATURATION_TOLERANCE = 1e-12

# The scan for a missed target takes even steps, and fewer of them if each one is slow.
_STEPS_WITH_FORMULA = 200
_STEPS_WITHOUT_FORMULA = 8
_FARTHEST_SCAN = 1e12  # for a class that never saturates, as a multiple of where the even steps end

_ROUNDING = 1e-12  # a relative margin for rounding errors
# This stands in for g = 0: however slowly a log is played, the jobs of one instant stay together.
_SLOWEST_REPLAY = 1e-9
_LEAST_REPLAY_RATIO = 1.002  # between two speeds that are tried


@dataclass(frozen=True)
class Capacity:
    """How far the arrival rates can grow, as factors on the present rates. `capacity` returns it.

    A factor below 1 means that the limit is already passed, and an infinite one that it is never reached.

    Attributes
    ----------
    factor : float
        The least of all the factors below. `float()` of the result gives it too.
    saturation : dict
        For each class, the factor at which it no longer keeps up with its arrivals.
    targets : dict
        For each class with a target, the factor at which it first misses it: 0 if it does so even in an empty queue.

    Examples
    --------
    >>> from priooh import JobClass, Model, capacity
    >>> limits = capacity(Model([JobClass("web", 0.2, 1), JobClass("batch", 0.1, 3)]))
    >>> {name: round(factor, 3) for name, factor in limits.saturation.items()}
    {'web': 5.0, 'batch': 2.0}
    >>> round(float(limits), 3)
    2.0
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
    """How far the arrival rates can grow before a class saturates or misses its target.

    Parameters
    ----------
    model : Model
        Every parameter must have a number.
    targets : dict, optional
        The longest acceptable time of some classes, by name or number.
    quantile : float, optional
        The quantile that the targets bound, such as 0.99. By default they bound the mean.
    of : {"response", "waiting", "residence"}
        Which time the targets bound.
    replay : bool, default False
        Judge by playing the model's log faster or slower, not by the formulas.
    grow : str, int or list of those, optional
        The classes whose rates grow. By default all do, by the same factor.

    Returns
    -------
    Capacity
        Its `factor` is the answer. It also has each class's own limits.

    Examples
    --------
    >>> from priooh import Exponential, JobClass, Model, capacity
    >>> model = Model([JobClass("web", 0.25, Exponential(mean=1))])
    >>> round(capacity(model).factor, 3)
    4.0
    >>> round(capacity(model, {"web": 5}).factor, 3)
    3.2
    """
    measure = TimeMeasure(quantile, of, replay)
    measure.check(model)
    target_times = by_class(model, "target", targets)
    growing = _growing_classes(model, grow, measure)
    if analysis_of(model).has_only_busy_periods and not target_times:
        return _capacity_of_whole_queue(model, growing)

    growth = _GrowingModel(model, growing, measure)
    saturation = growth.saturation()
    missed = {name: growth.target_missed_at(name, target, saturation) for name, target in target_times.items()}
    return Capacity(min([*saturation.values(), *missed.values()]), saturation, missed)


def _growing_classes(
    model: Model, grow: Iterable[int | str] | int | str | None, measure: TimeMeasure
) -> frozenset[str]:
    """The names of the classes whose rates grow."""
    growing = frozenset(analysis_of(model).names_of(grow))
    if not growing:
        raise ModelError("grow must name at least one class")
    if measure.replay and len(growing) < len(model.classes):
        raise NoFormulaError("a replay can only play the whole log faster; use the formulas to grow some classes")
    return growing


def _grown(model: Model, growing: Collection[str], factor: sp.Expr) -> Model:
    """The model with the rates of the `growing` classes multiplied by the factor."""

    def grow(job_class: JobClass) -> JobClass:
        if job_class.name not in growing:
            return job_class
        return with_changed_rates(job_class, lambda rate: rate * factor)

    return variant(model, map(grow, model.classes))


def _capacity_of_whole_queue(model: Model, growing: Collection[str]) -> Capacity:
    """The capacity under state-dependent rates, where we know only whether the queue as a whole is stable."""

    def excess(g: float) -> float:
        return _grown(model, growing, to_expr(g)).spectral_radius() - 1

    limit = _saturation_factor(excess, _COARSE_RATIO)
    return Capacity(limit, dict.fromkeys(analysis_of(model).names, limit), {})


class _GrowingModel:
    """A model as a function of the factor g on the rates of its `growing` classes."""

    def __init__(self, model: Model, growing: Collection[str], measure: TimeMeasure) -> None:
        self._model = model
        self._growing = growing
        self._measure = measure
        self._in_g = _grown(model, growing, sp.Symbol("g", positive=True))
        # A slot brings at most one batch, and a class that comes in every slot has long saturated.
        self._largest_g = (1 - _ROUNDING) * analysis_of(model).arrivals.largest_growth(growing)

    def _parameters_at(self, g: float) -> dict[str, float]:
        """The values for the model's formulas. They have no parameter if all the growing rates are 0."""
        return {"g": min(g, self._largest_g)} if self._in_g.parameters else {}

    def saturation(self) -> dict[str, float]:
        """The factor at which each class saturates."""
        by_formulas = self._saturation_by_formulas()
        if not self._measure.replay:
            return by_formulas
        return {name: self._saturation_by_replay(name, guess) for name, guess in by_formulas.items()}

    def _saturation_by_formulas(self) -> dict[str, float]:
        analysis = analysis_of(self._in_g)
        overloads = {}  # the load of the classes up to each one, minus 1
        for name in analysis.names:
            (margin,) = analysis.margins(name)
            overloads[name] = analysis.formula(-margin, "m")
        function = lambdify(overloads)

        @cache  # the scans of all classes share their points
        def overloads_at(g: float) -> dict[str, float]:
            return function(**self._parameters_at(g))

        def excess(name: str, g: float) -> float:
            return overloads_at(g)[name]

        saturation = {name: _saturation_factor(partial(excess, name), _FINE_RATIO) for name in analysis.names}
        for name in self._growing:
            saturation[name] = min(saturation[name], self._largest_g)
        return saturation

    def _saturation_by_replay(self, name: str, guess: float) -> float:
        """The speed of the log at which the classes up to this one need all the time that it lasts."""
        k = analysis_of(self._model).number(name)

        @cache
        def excess(g: float) -> float:
            faster = _grown(self._model, self._growing, to_expr(g))
            return replayed_load(faster.replay(), k) - 1

        # Move away from the guess until the answer is enclosed. The load is roughly in proportion to the speed, so a
        # step of twice the excess should pass it.
        low = high = guess
        while excess(high) < 0:
            low = high
            high *= _LEAST_REPLAY_RATIO - 2 * excess(high)
        while excess(low) >= 0:
            high = low
            low /= _LEAST_REPLAY_RATIO + 2 * min(excess(low), 1)
        return crossing(excess, low, high, self._measure.search_tolerance(self._model))

    def target_missed_at(self, name: str, target: float, saturation: dict[str, float]) -> float:
        """The least factor at which a class's time exceeds its target."""
        time_at = self._time_function(name)
        own_saturation = saturation[name]

        @cache
        def excess(g: float) -> float:
            time = math.inf if g >= own_saturation else time_at(g)
            if time == 0:
                return -1.0
            return 1 - target * (1 + _ROUNDING) / time  # unlike time − target, this stays finite at saturation

        steps = _STEPS_WITH_FORMULA if self._measure.has_formula else _STEPS_WITHOUT_FORMULA
        factors = _factors_to_scan(own_saturation, saturation.values(), steps)
        with holding_misses():
            limit = first_crossing(excess, factors, self._measure.search_tolerance(self._model))
        if limit is None:
            return math.inf
        if limit < own_saturation:
            time_at(limit)  # again, so that a missed accuracy is reported
        return limit if limit > _LEAST_FACTOR else 0.0

    def _time_function(self, name: str) -> Callable[[float], float]:
        """The time of a class, as a function of g."""
        measure = self._measure
        if measure.has_formula:
            function = measure.formula(self._in_g, name).lambdify()
            return lambda g: function(**self._parameters_at(g))

        least_g = _SLOWEST_REPLAY if measure.replay else 0.0

        def time_at(g: float) -> float:
            factor = min(max(g, least_g), self._largest_g)
            return measure.time(_grown(self._model, self._growing, to_expr(factor)), name)

        return time_at


def _saturation_factor(excess: Callable[[float], float], ratio: float) -> float:
    """The least factor at which the excess reaches 0, from a scan in steps of this ratio."""
    if excess(0.0) >= 0:
        return 0.0
    ever_smaller = geometric(start=_FIRST_FACTOR, ratio=_FIRST_FACTOR, end=_LEAST_FACTOR)
    stable_factor = next((g for g in ever_smaller if excess(g) < 0), _LEAST_FACTOR)
    factors = chain(
        [0.0],
        geometric(start=stable_factor, ratio=ratio, end=_LARGE_FACTOR),
        geometric(start=_LARGE_FACTOR * ratio, ratio=_COARSE_RATIO, end=_LARGEST_FACTOR),
    )
    limit = first_crossing(excess, factors, _SATURATION_TOLERANCE)
    if limit is None:
        return math.inf
    return limit if limit > _LEAST_FACTOR else 0.0


def _factors_to_scan(own_saturation: float, all_saturations: Iterable[float], steps: int) -> Iterable[float]:
    """The factors at which to compare a class's time with its target, in rising order.

    The time has a corner, and often its peak, wherever a lower-priority class saturates. So we take those factors, and
    even steps up to the first and up to the last of them.
    """
    corners = sorted({g for g in all_saturations if g <= own_saturation and g < math.inf})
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
    beyond = geometric(start=1.5 * max(factors), ratio=ratio, end=_FARTHEST_SCAN * last)
    return chain(sorted(factors), beyond)
