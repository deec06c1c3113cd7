"""The best values of a model's free parameters.

The cost is saw-toothed in a step, and infinite where the queue is unstable. So each axis is scanned whole, with
the steps that divide a fixed size exactly, and then the search zooms in on several of the best points.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from priooh._accuracy import holding_misses
from priooh._advice.objective import Measure, Objective, by_class, cost_of
from priooh._distributions.engine import engine_of
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, NoFormulaError, brief, located, unknown
from priooh._formulas.formula import lambdify, pairs_of
from priooh._model import Model, analysis_of
from priooh._output.code.function import calls_numerical_transforms
from priooh._output.text import measure_name
from priooh._progress import progress_bar
from priooh._rules.users_rule import rule_engine
from priooh._symbolic.parse import to_expr

Point = tuple[float, ...]
_PRINTED = Context(prec=6, rounding=ROUND_CEILING)  # a value must be as good as it prints; a step is safe above
_MOST_PARAMETERS = 6


class _Effort(NamedTuple):
    grid: int  # points in all, at first
    line: int  # along one axis
    teeth: int
    starts: int
    precision: float  # as a share of the range


_CHEAP, _COSTLY = _Effort(20_000, 2_000, 2_000, 8, 1e-7), _Effort(30, 24, 24, 2, 1e-3)


class _Rank(NamedTuple):
    excess: float  # by which the targets are missed, relatively
    lost: float
    cost: float


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    is_whole: bool
    teeth: tuple[float, ...]

    @property
    def _is_wide(self) -> bool:
        return 0 < 10 * self.low < self.high

    def at(self, share: float) -> float:
        """The value this share of the way along."""
        low, high = self.low, self.high
        return self.rounded(low * (high / low) ** share if self._is_wide else low + (high - low) * share)

    def rounded(self, value: float) -> float:
        value = round(value) if self.is_whole else float(_PRINTED.create_decimal(f"{value:.12g}"))
        return min(max(value, self.low), self.high)

    def share(self, value: float) -> float:
        low, high = self.low, self.high
        return math.log(value / low) / math.log(high / low) if self._is_wide else (value - low) / (high - low)

    def scan(self, count: int, near: float, teeth: int) -> list[float]:
        """Values all along it, with the teeth that are nearest to one of them."""
        nearest = sorted(self.teeth, key=lambda x: abs(self.share(x) - self.share(near)))[:teeth]
        return sorted({*map(self.at, np.linspace(0, 1, count).tolist()), *map(self.rounded, nearest)})


def _axis(model: Model, name: str, ends: Any) -> _Axis:
    with located(f"the range of {name}"):
        if not isinstance(ends, tuple | list | np.ndarray) or len(ends) != 2:
            raise ModelError(f"must be a pair (low, high), got {brief(ends)}")
        low, high = map(to_expr, ends)
        if not (low.is_number and high.is_number and low < high):
            raise ModelError(f"must go from a lower number to a higher one, got {brief(ends)}")
        model.subs({name: low}), model.subs({name: high})
    is_whole = any(c.relation == "whole" and str(c.expr) == name for c in analysis_of(model).queue.domain)
    return _Axis(
        float(low), float(high), is_whole, tuple(x for x in _teeth(model, name, float(high)) if low < x < high)
    )


def _teeth(model: Model, name: str, high: float) -> set[float]:
    """The values at which a step that is proportional to the parameter divides a likely size."""
    found: set[float] = set()
    for job_class in (c for c in model.classes if not engine_of(c.size).symbols):
        sizes, masses = engine_of(job_class.size).atoms()
        for step in rule_engine(job_class.preemption).step_lengths.values():
            factor, symbol = step.as_coeff_Mul()
            for size in sizes[masses > 0.02] / float(factor) if str(symbol) == name else ():
                found.update((size / (math.ceil(size / high or 1) + np.arange(1000))).tolist())
    return found


class _Search:
    def __init__(self, model: Model, axes: dict[str, _Axis], objective: Objective, targets: dict[str, float]) -> None:
        self.model, self.axes, self.objective, self.targets = model, axes, objective, targets
        self.names = list({**objective.shares, **targets})
        self.ranks: dict[Point, _Rank] = {}
        self.effort, self._means, measure = _COSTLY, None, objective.measure
        if not measure.is_costly:
            self._means = lambdify({name: analysis_of(model).time(measure.of, name).mean() for name in self.names})
            # Numerical sums cost a millisecond for each point.
            self.effort = _Effort(400, 200, 200, 4, 1e-6) if calls_numerical_transforms(self._means) else _CHEAP

    def at(self, point: Point) -> Model:
        return self.model.subs(dict(zip(self.axes, point, strict=True)))

    def _times(self, points: list[Point]) -> list[list[float]]:
        try:
            if self._means:
                columns = self._means(**dict(zip(self.axes, np.array(points, float).T, strict=True)))
                return np.nan_to_num(list(columns.values()), nan=np.inf, posinf=np.inf).T.tolist()
            with holding_misses():
                return [[self.objective.measure(m, name) for name in self.names] for m in map(self.at, points)]
        except NoFormulaError:
            raise
        except ModelError:  # parameters that are each in range may not fit each other
            half = len(points) // 2
            return self._times(points[:half]) + self._times(points[half:]) if half else [[math.inf] * len(self.names)]

    def best(self, points: list[Point]) -> Point:
        """The first among equals."""
        new = [point for point in dict.fromkeys(points) if point not in self.ranks]
        for point, row in zip(new, self._times(new) if new else [], strict=True):
            times = dict(zip(self.names, row, strict=True))
            excess = sum(
                max(min(times[name], 1e300) / (target or 1e-8) - 1, 0) for name, target in self.targets.items()
            )
            self.ranks[point] = _Rank(excess, *self.objective.rank_of(times))
        return min(points, key=self.ranks.__getitem__)

    def line(self, point: Point, i: int) -> list[Point]:
        """The whole of one axis, through a point."""
        values = list(self.axes.values())[i].scan(self.effort.line, point[i], self.effort.teeth)
        return [(*point[:i], x, *point[i + 1 :]) for x in values]

    def _zoomed(self, point: Point, width: float) -> Point:
        axes = list(self.axes.values())
        offsets = np.linspace(-1, 1, 3 if self.effort is _COSTLY or len(axes) > 3 else 9).tolist()
        for _ in range(200):
            if width < self.effort.precision:
                break
            sides = (
                [a.at(a.share(x) + width * d) if d else x for d in offsets] for a, x in zip(axes, point, strict=True)
            )
            before, point = point, self.best([point, *product(*sides)])
            moved = max(abs(a.share(x) - a.share(y)) for a, x, y in zip(axes, point, before, strict=True))
            width /= 1 if moved > 0.9 * width else 2  # it may be following a valley, or the edge of a target
        return point

    def _apart(self, width: float) -> list[Point]:
        """The best points that are not neighbours."""
        starts: list[Point] = []
        for point in sorted(self.ranks, key=self.ranks.__getitem__):
            gaps = (zip(self.axes.values(), point, start, strict=True) for start in starts)
            if all(max(abs(a.share(x) - a.share(y)) for a, x, y in gap) > 1.5 * width for gap in gaps):
                starts.append(point)
            if len(starts) == self.effort.starts:
                break
        return starts

    def run(self, progress: bool | None) -> Point:
        count = min(self.effort.line, max(3, round(self.effort.grid ** (1 / len(self.axes)))))
        point = self.best(list(product(*(axis.scan(count, axis.low, 0) for axis in self.axes.values()))))
        with progress_bar(2 * len(self.axes) + self.effort.starts, "passes", progress) as bar:
            for i in 2 * list(range(len(self.axes))):
                point = self.best([point, *self.line(point, i)])
                bar.update()
            for start in self._apart(1 / (count - 1)):
                point = self.best([point, self._zoomed(start, 1 / (count - 1))])
                bar.update()
        return point


@dataclass(frozen=True)
class Tuning:
    """The best `values`, the `model` with them, its `cost`, and each class's `times` in that `measure`.

    `at_edge` has "low" or "high" for each parameter whose best value is at that end of its `ranges`.
    """

    values: dict[str, float]
    cost: float
    model: Model = field(repr=False)
    times: dict[str, float]
    at_edge: dict[str, str]
    ranges: dict[str, tuple[float, float]] = field(repr=False)
    measure: str = field(repr=False)
    _search: _Search = field(repr=False, compare=False)

    def curve(self, parameter: str) -> tuple[Array, Array, Array]:
        """Values of one parameter with the others at their best, the cost of each, and whether it meets the targets."""
        if parameter not in self.values:
            raise unknown("parameter", parameter, self.values)
        i, best = list(self.values).index(parameter), tuple(self.values.values())
        self._search.best(points := sorted({best, *self._search.line(best, i)}))
        ranks = [self._search.ranks[point] for point in points]
        costs = [cost_of(rank[1:]) for rank in ranks]
        return np.array(points)[:, i], np.array(costs), np.array([not rank.excess for rank in ranks])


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
    """The values within `ranges` that minimise the mean response time, or this `quantile`, averaged over jobs.

    `weights` are those of the classes in that average, and `targets` bound classes' times in the same measure.
    """
    if not isinstance(ranges, Mapping) or not 1 <= len(ranges) <= _MOST_PARAMETERS:
        raise ModelError(f"give a range for each of 1 to {_MOST_PARAMETERS} parameters, as in {{'q': (0.1, 5)}}")
    axes = {str(name): _axis(model, str(name), ends) for name, ends in pairs_of(ranges)}
    if missing := [name for name in model.parameters if name not in axes]:
        raise ModelError(f"missing a value for {', '.join(missing)}; give it a range, or set it")
    middle = model.subs({name: axis.at(0.5) for name, axis in axes.items()})
    if any(c.rate != other.rate for c, other in zip(model.classes, middle.classes, strict=True)):
        raise ModelError(
            "an arrival rate cannot be tuned, as the rates weight the cost; capacity finds how far they can grow"
        )
    objective, wanted = Objective(middle, Measure(quantile, of), weights), by_class(model, "target", targets)
    search = _Search(model, axes, objective, wanted)
    values = dict(zip(axes, point := search.run(progress), strict=True))
    best = search.at(point)
    times = {c.name: objective.measure(best, c.name) for c in model.classes}
    setting = ", ".join(f"{name} = {x:g}" for name, x in values.items())
    if search.ranks[point].excess:
        missed = (f"{brief(name)} has {times[name]:.6g} against {t:g}" for name, t in wanted.items() if times[name] > t)
        raise ModelError(f"no values in the ranges meet the targets; at the closest, {setting}, {' and '.join(missed)}")
    if search.ranks[point].lost:
        where = "wherever the targets are met" if wanted else "everywhere in the ranges"
        raise ModelError(f"some class has an infinite time {where}; widen the ranges, or give it weight 0")
    ends = {name: (axis.low, axis.high) for name, axis in axes.items()}
    at_edge = {name: ("low", "high")[ends[name].index(x)] for name, x in values.items() if x in ends[name]}
    cost = cost_of(objective.rank_of(times))
    return Tuning(values, cost, best, times, at_edge, ends, f"{measure_name(quantile)} {of} time", search)
