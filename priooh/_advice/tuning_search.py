"""The search for the best values of a model's parameters. A *point* has one value for each of them.

The cost can be a sawtooth (see tuning_ranges.py), and it is infinite wherever the queue is unstable. A method that only
goes downhill, as SciPy's local minimisers do, would stop at the nearest dip. So the search has three stages:

1. It tries a grid over all the ranges.
2. From the best point, it scans the whole range of one parameter at a time, with the divisors.
3. It zooms in on several of the best points so far, with ever smaller grids around them.
"""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from priooh._accuracy import holding_misses
from priooh._advice.objective import Objective, Score
from priooh._advice.tuning_ranges import ParameterRange
from priooh._errors import ModelError, NoFormulaError
from priooh._formulas.formula import lambdify
from priooh._model import Model
from priooh._output.code.function import Function, calls_numerical_transforms
from priooh._progress import progress_bar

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

        self._function: Function | None = None  # it gives the times at many points at once
        self._effort = _WITHOUT_FORMULA
        measure = objective.measure
        if measure.has_formula:
            self._function = lambdify({name: measure.formula(model, name) for name in self._class_names})
            self._effort = _WITH_SLOW_FORMULA if calls_numerical_transforms(self._function) else _WITH_FORMULA

    # The three stages.

    def run(self, progress: bool | None) -> Point:
        """Search, and return the best point."""
        dimensions = len(self._ranges)
        per_side = round(self._effort.grid ** (1 / dimensions))
        per_side = min(self._effort.scan, max(_SMALLEST_GRID, per_side))
        sides = [parameter_range.evenly_spaced(per_side) for parameter_range in self._ranges]
        best = self._best_of(list(product(*sides)))

        spacing = 1 / (per_side - 1)
        with progress_bar(_SCAN_ROUNDS * dimensions + self._effort.zooms, "passes", progress) as bar:
            for _ in range(_SCAN_ROUNDS):
                for i in range(dimensions):
                    best = self._best_of([best, *self.line_through(best, i)])
                    bar.update()
            for start in self._best_points_apart(_NEIGHBOUR_DISTANCE * spacing):
                best = self._best_of([best, self._zoom_in(start, spacing)])
                bar.update()
        return best

    def line_through(self, point: Point, i: int) -> list[Point]:
        """Points over the whole range of parameter i, with the other parameters as in `point`."""
        evenly_spaced = self._ranges[i].evenly_spaced(self._effort.scan)
        divisors = self._ranges[i].divisors_near(point[i], self._effort.divisors)
        values = sorted({*evenly_spaced, *divisors})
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
        try:
            return self._times_of_valid_points(points)
        except NoFormulaError:
            raise
        except ModelError:
            # Values that are each in range may not fit each other. Halving the list finds the points at fault.
            if len(points) == 1:
                return [[math.inf] * len(self._class_names)]
            half = len(points) // 2
            return self._times(points[:half]) + self._times(points[half:])

    def _times_of_valid_points(self, points: list[Point]) -> list[list[float]]:
        if self._function is not None:
            columns = np.array(points, float).T
            by_class = self._function(**dict(zip(self._parameters, columns, strict=True)))
            times = np.nan_to_num(list(by_class.values()), nan=np.inf, posinf=np.inf)
            return times.T.tolist()
        rows = []
        with holding_misses():
            for model in map(self.model_at, points):
                rows.append([self._objective.measure.time(model, name) for name in self._class_names])
        return rows


def _relative_excess(time: float, target: float) -> float:
    """By what share of its target a time exceeds it, or 0 if it does not."""
    ratio = min(time, _HUGE_TIME) / (target if target else _TINY_TARGET)
    return max(ratio - 1, 0)
