"""A part of a model's domain in which each guard of a formula takes one branch.

A formula has one form while every class is stable, another once the lowest-priority class is saturated, and so on.
Algebra works on one such form at a time. Whenever a sign depends on the parameters, we choose one that some sample
point has, and note the inequality as a *condition*. The region thereby shrinks. The result is right under the noted
conditions, whichever points were drawn.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import sympy as sp

from priooh._algebra.interval_bounds import Point, bounds_at, no_parameters
from priooh._algebra.sample_points import POINT_COUNT, SamplePoints
from priooh._algebra.sign_proofs import quickly_proved_sign, thoroughly_proved_sign
from priooh._distributions.quadrature import Array
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import is_constant, parameters_of
from priooh._symbolic.guards import CaseOnMargin

_MOST_POINTS_TO_CONFIRM = 12  # sample points that are examined with interval bounds


class Region:
    """The values of the parameters at which all `conditions` are positive.

    Attributes
    ----------
    inside : array of bool
        For each of the sample `points`, whether it lies in the region.
    alternatives : list of Region
        For each sign that was assumed, the region in which the opposite sign holds.
    nonzero : list of expressions
        What was taken not to be 0. Proofs take parameters as positive, but a rate or a pause may be 0.
    """

    def __init__(self, points: SamplePoints, inside: Array, conditions: Iterable[sp.Expr] = ()) -> None:
        self.points = points
        self.inside = inside
        self.conditions = list(conditions)
        self.alternatives: list[Region] = []
        self.nonzero: list[sp.Expr] = []

    @classmethod
    def of_domain(cls, points: SamplePoints, without: sp.Symbol | None = None) -> Region:
        """The model's whole domain, leaving out any constraints that hold the parameter `without`."""
        inside = np.ones(POINT_COUNT, bool)
        for constraint in points.inequalities:
            if without not in parameters_of([constraint.expr]):
                inside &= points.values(constraint.expr) >= 0
        return cls(points, inside)

    @property
    def has_sample_points(self) -> bool:
        return bool(self.inside.any())

    def copy(self) -> Region:
        """The same region, which can then shrink on its own."""
        copy = Region(self.points, self.inside, self.conditions)
        copy.nonzero = list(self.nonzero)
        return copy

    def overlap(self, other: Region) -> Region:
        """The part that this region shares with another."""
        conditions = _without_repeats(self.conditions + other.conditions)
        shared = Region(self.points, self.inside & other.inside, conditions)
        shared.nonzero = _without_repeats(self.nonzero + other.nonzero)
        return shared

    # Signs.

    def assume_sign(self, expr: sp.Expr) -> int:
        """The expression's sign: 1, 0 or -1. If that is not evident, the region shrinks to where it has one sign.

        That sign is positive, unless the sample points show only other values.
        """
        known_sign = self._known_sign(expr)
        if known_sign is not None:
            if known_sign != 0:
                self.nonzero.append(expr)
            return known_sign

        values = self.points.values(expr)
        values_inside = values[self.inside]
        if self.has_sample_points and np.isnan(values_inside).all():
            return -1  # it is divergent, which guards take as not positive
        is_nowhere_positive = self.has_sample_points and not (values_inside > 0).any()
        sign = -1 if is_nowhere_positive else 1

        has_opposite_sign = self.inside & (-sign * values > 0)
        self.alternatives.append(Region(self.points, has_opposite_sign, [*self.conditions, -sign * expr]))
        self._add_condition(sign * expr)
        return sign

    def require(self, expr: sp.Expr, allow_zero: bool = False) -> bool:
        """Shrink to where the expression is positive. Return False if it is evident that nothing is left."""
        known_sign = self._known_sign(expr)
        if known_sign is None:
            self._add_condition(expr)
            return True
        if known_sign == 0:
            return allow_zero
        return known_sign > 0

    def _add_condition(self, expr: sp.Expr) -> None:
        self.conditions.append(expr)
        self.inside = self.inside & (self.points.values(expr) > 0)  # a new array, since copies share the old one

    def _known_sign(self, expr: sp.Expr) -> int | None:
        """1, 0 or -1 if the expression has that sign in the whole region; None if that is not evident."""
        if expr.is_Rational:
            return int(sp.sign(expr))
        if is_constant(expr):
            return self._sign_of_constant(expr)
        if expr in self.conditions:
            return 1
        if -expr in self.conditions:
            return -1
        if self.points.is_zero(expr):
            return 0
        return quickly_proved_sign(expr, self.conditions)

    def _sign_of_constant(self, expr: sp.Expr) -> int:
        sign = bounds_at(expr, no_parameters).sign
        if sign == 0 and not self.points.is_zero(expr):
            raise NoFormulaError("a number in the formula is undefined, or too close to 0 for its sign to be known")
        return sign

    # Whether anything lies in the region.

    def confirmed_points(self) -> Iterator[Point]:
        """A few sample points at which interval bounds, and not only floats, show that all conditions hold."""
        conditions = [self.points.with_known_distributions(condition) for condition in self.conditions]
        for index in np.flatnonzero(self.inside)[:_MOST_POINTS_TO_CONFIRM]:
            point = self.points.point(index)
            if all(bounds_at(condition, point).sign > 0 for condition in conditions):
                yield point

    def is_provably_empty(self) -> bool:
        """Whether the conditions can be proved to contradict each other or the domain. This can take seconds."""
        if self.has_sample_points:
            return False
        domain = [constraint.expr for constraint in self.points.domain if constraint.relation == "positive"]
        for condition in self.conditions:
            others = [other for other in self.conditions if other != condition]
            if thoroughly_proved_sign(condition, others + domain) == -1:
                return True
        return False


def holding_where(value: sp.Expr, conditions: Iterable[sp.Expr], otherwise: sp.Expr = sp.nan) -> sp.Expr:
    """A formula that is `value` where all the conditions are positive, and by default unknown elsewhere."""
    for condition in reversed(_without_repeats(conditions)):
        value = CaseOnMargin(value, condition, otherwise)
    return value


def _without_repeats(exprs: Iterable[sp.Expr]) -> list[sp.Expr]:
    return list(dict.fromkeys(exprs))
