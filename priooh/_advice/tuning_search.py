"""The search for the best values of a model's parameters. A *point* has one value for each of them.

The cost can be a sawtooth (see tuning_ranges.py), and it is infinite wherever the queue is unstable. A method that only
goes downhill, as SciPy's local minimisers do, would stop at the nearest dip. So the search has three stages:

1. It tries a grid over all the ranges, and any guess that it is given.
2. From the best point, it scans the whole range of one parameter at a time, with the divisors.
3. It zooms in on several of the best points so far, with ever smaller grids around them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from itertools import product, takewhile
from typing import NamedTuple, TypeAlias

import numpy as np

from priooh import _workers
from priooh._accuracy import holding_misses
from priooh._advice.measure import TimeMeasure
from priooh._advice.objective import Objective, Score
from priooh._advice.tuning_ranges import ParameterRange
from priooh._errors import ModelError, NoFormulaError
from priooh._formulas.formula import lambdify
from priooh._model import Model
from priooh._output.code.function import Function, calls_numerical_transforms
from priooh._progress import progress_bar
from priooh._simulation.measured import Measured

Point: TypeAlias = tuple[float, ...]


class _TuningEffort(NamedTuple):
    """How many points each stage tries."""

    grid: int  # in all
    scan: int  # evenly spaced, along one range
    divisors: int  # along one range, beside the evenly spaced points
    zooms: int  # points to zoom in on
    zoom_grid: int  # along each side of a zoom's grid
    precision: float  # the width at which a zoom ends, as a share of each range


_WITH_FORMULA = _TuningEffort(grid=20_000, scan=2_000, divisors=2_000, zooms=8, zoom_grid=9, precision=1e-7)
# A formula with numerical sums costs a millisecond for each point.
_WITH_SLOW_FORMULA = _TuningEffort(grid=400, scan=200, divisors=200, zooms=4, zoom_grid=9, precision=1e-6)
_WITHOUT_FORMULA = _TuningEffort(grid=30, scan=24, divisors=24, zooms=2, zoom_grid=3, precision=1e-3)

_SMALLEST_GRID = 3  # points along each side: both ends and the middle
_MANY_PARAMETERS = 4  # from so many on, a zoom takes the smallest grid
_SCAN_ROUNDS = 2
_MOST_ZOOM_STEPS = 200
_NEIGHBOUR_DISTANCE = 1.5  # in spacings of the first grid
_NEAR_EDGE = 0.9  # of the way from the centre of a zoom's grid to its edge

# These take the place of an infinite time and of a target of 0, when the one is divided by the other.
_HUGE_TIME = 1e300
_TINY_TARGET = 1e-8


class PointOutcome(NamedTuple):
    """How good a point is. Outcomes compare as tuples, and lower is better: the targets come before the score."""

    excess: float  # the sum of the relative amounts by which times exceed their targets
    score: Score


class TuningSearch:
    """A search within the `ranges` of a model's parameters. `targets` bound the times of some classes."""

    def __init__(
        self, model: Model, ranges: dict[str, ParameterRange], objective: Objective, targets: dict[str, float]
    ) -> None:
        self._model = model
        self._parameters = list(ranges)
        self._ranges = list(ranges.values())
        self._objective = objective
        self._targets = targets
        self._class_names = list(objective.shares | targets)  # only these classes' times matter
        self._outcomes: dict[Point, PointOutcome] = {}
        self._measured: dict[Point, dict[str, Measured]] = {}  # the times at each point that took work of its own
        self._executor: Executor | None = None
        self._on_points: Callable[[int], object] = _count_nothing

        self._function: Function | None = None  # it gives the times at many points at once
        self._effort = _WITHOUT_FORMULA
        measure = objective.measure
        if measure.has_formula:
            self._function = lambdify({name: measure.formula(model, name) for name in self._class_names})
            self._effort = _WITH_SLOW_FORMULA if calls_numerical_transforms(self._function) else _WITH_FORMULA

    # The three stages.

    def run(self, guess: Point | None, executor: Executor | None, progress: bool | None) -> Point:
        """Search, and return the best point. The executor is used only during this call."""
        with progress_bar(None, "points", progress) as bar:
            self._executor = executor
            self._on_points = bar.update
            try:
                return self._search(guess)
            finally:
                self._executor = None
                self._on_points = _count_nothing

    def _search(self, guess: Point | None) -> Point:
        dimensions = len(self._ranges)
        per_side = round(self._effort.grid ** (1 / dimensions))
        per_side = min(self._effort.scan, max(_SMALLEST_GRID, per_side))
        sides = [parameter_range.evenly_spaced(per_side) for parameter_range in self._ranges]
        best = self._best_of([*product(*sides), *filter(None, [guess])])

        for _ in range(_SCAN_ROUNDS):
            for i in range(dimensions):
                best = self._best_of([best, *self.line_through(best, i)])

        spacing = 1 / (per_side - 1)
        for start in self._best_points_apart(_NEIGHBOUR_DISTANCE * spacing):
            best = self._best_of([best, self._zoom_in(start, spacing)])
        return best

    def line_through(self, point: Point, i: int) -> list[Point]:
        """Points over the whole range of parameter i, with the other parameters as in `point`."""
        evenly_spaced = self._ranges[i].evenly_spaced(self._effort.scan)
        divisors = self._ranges[i].divisors_near(point[i], self._effort.divisors)
        # A formula's scan is fine enough without these.
        near_zero = self._ranges[i].near_zero() if self._function is None else []
        values = sorted({*evenly_spaced, *divisors, *near_zero})
        return [(*point[:i], value, *point[i + 1 :]) for value in values]

    def _best_points_apart(self, least_distance: float) -> list[Point]:
        """The best points so far, without those that lie close to a better one."""
        chosen: list[Point] = []
        for point in sorted(self._outcomes, key=self._outcomes.__getitem__):
            if all(self._distance(point, better) > least_distance for better in chosen):
                chosen.append(point)
            if len(chosen) == self._effort.zooms:
                break
        return chosen

    def _zoom_in(self, point: Point, width: float) -> Point:
        """Move to the best point of a grid that reaches `width` to each side, halve the width, and repeat."""
        for _ in range(_MOST_ZOOM_STEPS):
            if width < self._effort.precision:
                break
            centre = point
            point = self._best_of([centre, *self._grid_around(centre, width)])
            # A move to the grid's edge may be following a valley, or the border of a target. It keeps its width.
            if self._distance(point, centre) <= _NEAR_EDGE * width:
                width /= 2
        return point

    def _grid_around(self, centre: Point, width: float) -> list[Point]:
        per_side = _SMALLEST_GRID if len(centre) >= _MANY_PARAMETERS else self._effort.zoom_grid
        offsets = (width * np.linspace(-1, 1, per_side)).tolist()
        sides = []
        for parameter_range, value in zip(self._ranges, centre, strict=True):
            position = parameter_range.position_of(value)
            # The centre keeps its very value, which the way through its position might round differently.
            sides.append([parameter_range.value_at(position + offset) if offset else value for offset in offsets])
        return list(product(*sides))

    def _distance(self, first: Point, second: Point) -> float:
        """The largest distance along any one range."""
        return max(map(ParameterRange.distance, self._ranges, first, second))

    def ties_with(self, best: Point) -> tuple[float, float] | None:
        """For one parameter that runs have judged: the widest stretch of tried values that do as well but for noise."""
        if len(best) > 1 or not self._objective.measure.method.is_run:
            return None

        def is_tie(point: Point) -> bool:
            meets_targets = self._outcomes[point].excess == 0
            return meets_targets and self._objective.is_tie(self._model, self._measured[point], self._measured[best])

        tried = sorted(self._measured)
        place = tried.index(best)
        below = takewhile(is_tie, reversed(tried[:place]))
        above = takewhile(is_tie, tried[place + 1 :])
        values = [value for (value,) in [*below, best, *above]]
        return min(values), max(values)

    # Judging points.

    def model_at(self, point: Point) -> Model:
        """The model with the values of this point."""
        return self._model.subs(dict(zip(self._parameters, point, strict=True)))

    def outcomes(self, points: list[Point]) -> list[PointOutcome]:
        """The outcome of each point. Those that are new are worked out together, and remembered."""
        new = [point for point in dict.fromkeys(points) if point not in self._outcomes]
        if new:
            for point, times in zip(new, self._times(new), strict=True):
                self._outcomes[point] = self._outcome(dict(zip(self._class_names, times, strict=True)))
        return [self._outcomes[point] for point in points]

    def _best_of(self, points: list[Point]) -> Point:
        """The best of the points, and among equals the first."""
        outcomes = self.outcomes(points)
        return points[outcomes.index(min(outcomes))]

    def _outcome(self, times: dict[str, float]) -> PointOutcome:
        excess = sum(_relative_excess(times[name], target) for name, target in self._targets.items())
        return PointOutcome(excess, self._objective.score_of_times(times))

    def _times(self, points: list[Point]) -> list[list[float]]:
        """A row of the classes' times for each point. They are infinite at a point that the model refuses."""
        if self._function is not None:
            rows = self._times_by_function(self._function, points)
            self._on_points(len(points))
            return rows
        work = partial(_times_at, self._objective.measure, self._model, self._class_names)
        settings = (dict(zip(self._parameters, point, strict=True)) for point in points)
        rows = []
        for point, times in zip(points, _workers.map_in_order(work, settings, self._executor), strict=True):
            self._measured[point] = times
            rows.append([time.value for time in times.values()])
            self._on_points(1)
        return rows

    def _times_by_function(self, function: Function, points: list[Point]) -> list[list[float]]:
        columns = np.array(points, float).T
        try:
            by_class = function(**dict(zip(self._parameters, columns, strict=True)))
        except NoFormulaError:
            raise
        except ModelError:
            # Values that are each in range may not fit each other. Halving the list finds the points at fault.
            if len(points) == 1:
                return [[math.inf] * len(self._class_names)]
            half = len(points) // 2
            return self._times_by_function(function, points[:half]) + self._times_by_function(function, points[half:])
        times = np.nan_to_num(list(by_class.values()), nan=np.inf, posinf=np.inf)
        return times.T.tolist()


def _times_at(measure: TimeMeasure, model: Model, names: list[str], values: dict[str, float]) -> dict[str, Measured]:
    """The times of these classes at one point. This may run on a worker."""
    try:
        with holding_misses():
            return measure.times(model.subs(values), names)
    except NoFormulaError:
        raise
    except ModelError:  # values that are each in range may not fit each other
        return dict.fromkeys(names, Measured(math.inf))


def _count_nothing(points: int) -> None:
    """What takes the place of a progress bar outside a search."""


def _relative_excess(time: float, target: float) -> float:
    """By what share of its target a time exceeds it, or 0 if it does not."""
    ratio = min(time, _HUGE_TIME) / (target if target else _TINY_TARGET)
    return max(ratio - 1, 0)
