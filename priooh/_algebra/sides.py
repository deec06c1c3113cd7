"""The sides from which a parameter can approach a value, and which of them a limit or a Taylor series should take.

A finite value has two sides, and an infinite value has one. A side counts only if it lies in the model's domain: a rate
cannot approach 0 from below. Of those that do, users mean the more stable one. As the load tends to 1, for example,
they mean the limit from below, since above it the queue is overloaded.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import sympy as sp

from priooh._algebra.lazy_walk import is_infinite_or_nan
from priooh._algebra.path import ParameterPath
from priooh._algebra.path_series import SeriesAlongPath
from priooh._algebra.region import Region
from priooh._algebra.sample_points import SamplePoints
from priooh._errors import ModelError, NoFormulaError
from priooh._symbolic.definitions import define, parameters_of
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.notation import DisplayRole, label
from priooh._symbolic.view import plain_expression

_TERMS_FOR_CONSTRAINTS = 4  # of the series that tell whether a path meets the domain's constraints


class Target(NamedTuple):
    """The `value` that a `parameter` approaches. If that is a formula, it holds where the `conditions` are positive."""

    parameter: sp.Symbol
    value: sp.Expr
    conditions: list[sp.Expr]

    def as_float(self) -> Target:
        """The target with its value known only as a float. A border within rounding of it then counts as the value."""
        if plain_expression(self.value).is_Float:
            raise NoFormulaError(f"we cannot tell on which side of a border {self} lies")
        # The name keeps SymPy from working the float into other numbers.
        name = label("x^{*}", "the value that the parameter approaches", DisplayRole(8), "limit")
        return self._replace(value=define(name, sp.Float(to_float(self.value))))

    def __str__(self) -> str:
        return f"{self.parameter} = {plain_expression(self.value)}"


class Stability(IntEnum):
    """The state of the queue on one side. The most stable side is the one that users mean."""

    INFINITE = 0  # the formula has no finite value all along the side, and not only in the limit
    SATURATED = 1  # the formula is finite, but some class does not keep up with its arrivals
    STABLE = 2


class Side(NamedTuple):
    """What one side gives. The `values` are the limit alone, or the Taylor coefficients. They hold in the `region`."""

    path: ParameterPath
    region: Region
    values: list[sp.Expr]
    stability: Stability


def most_stable_sides(
    target: Target, points: SamplePoints, work_out: Callable[[ParameterPath, Region], Side]
) -> list[Side]:
    """The one or two sides that lie in the domain and are as stable as any. `work_out` finds what a side gives."""
    region = Region.of_domain(points, without=target.parameter)
    for condition in target.conditions:
        region.require(condition)

    sides: list[Side] = []
    for path in _paths_to(target):
        path_region = region.copy()
        if not _lies_in_domain(path, path_region):
            continue
        side = work_out(path, path_region)
        sides.append(side)
        if side.stability is Stability.STABLE:
            # The other side will be compared with this one, so it must assume the same signs.
            region = side.region
    if not sides:
        raise ModelError(
            f"{target.parameter} cannot come near {plain_expression(target.value)} within the model's domain"
        )
    most_stable = max(side.stability for side in sides)
    return [side for side in sides if side.stability is most_stable]


def sides_agree(sides: list[Side]) -> bool:
    """Whether the sides give the same values. A single side agrees with itself."""
    is_zero = sides[0].region.points.is_zero
    for first, second in zip(sides[0].values, sides[-1].values, strict=True):
        if first == second:
            continue
        if is_infinite_or_nan(first + second) or not is_zero(first - second):
            return False
    return True


def common_region(sides: list[Side]) -> Region:
    """The region in which the values of all sides hold."""
    return sides[0].region.overlap(sides[-1].region)


def _paths_to(target: Target) -> list[ParameterPath]:
    directions = [int(sp.sign(target.value))] if target.value.is_infinite else [1, -1]
    return [ParameterPath(target.parameter, target.value, direction) for direction in directions]


def _lies_in_domain(path: ParameterPath, region: Region) -> bool:
    """Whether the last stretch of the path meets the constraints on its parameter. The region shrinks as it must."""
    x = path.parameter
    constrained = [constraint.expr for constraint in region.points.inequalities]
    must_not_be_negative = [expr for expr in constrained if x in parameters_of([expr])]
    if x.is_nonnegative:
        must_not_be_negative.append(x)
    walk = SeriesAlongPath(path, region, _TERMS_FOR_CONSTRAINTS)
    return all(walk.sign(walk.of(expr)) >= 0 for expr in must_not_be_negative)
