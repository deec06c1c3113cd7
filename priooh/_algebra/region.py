"""A part of a model's domain in which each guard of a formula takes one branch.

A formula has one form while every class is stable, another once the lowest class is saturated, and so on. Algebra works
on one such form at a time. Whenever the branch depends on the parameters, we choose one that some sample point takes,
and note the inequality. So the result is right under the noted conditions, whichever points were drawn.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import sympy as sp

from priooh._algebra.interval_bounds import Point, bounds_at, no_parameters
from priooh._algebra.lazy_walk import LazyWalk, general_form, is_infinite_or_nan
from priooh._algebra.sample_points import POINT_COUNT, SamplePoints
from priooh._algebra.sign_proofs import quickly_proved_sign, thoroughly_proved_sign
from priooh._distributions.quadrature import Array
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Divergent, Named, is_constant, parameters_of
from priooh._symbolic.evaluate import evaluate
from priooh._symbolic.nodes import Case, Guard, NearZero, Opaque, Result, Saturation
from priooh._symbolic.rewrite import assemble
from priooh._symbolic.view import renamed

_TRIES = 12  # sample points that are examined in exact bounds


class Region:
    """Where all `conditions` are positive. `inside` marks the sample points that lie there."""

    def __init__(self, points: SamplePoints, inside: Array, conditions: Iterable[sp.Expr] = ()) -> None:
        self.points, self.inside, self.conditions = points, inside, list(conditions)
        self.forks: list[Region] = []  # for each choice that was made, the region of the other branch
        # Expressions that were taken not to be 0. Proofs take parameters as positive, but a rate or a pause may be 0.
        self.nonzero: list[sp.Expr] = []

    @classmethod
    def of_domain(cls, points: SamplePoints, without: sp.Symbol | None = None) -> Region:
        """The whole domain, as far as its constraints do not hold the parameter `without`."""
        inside = np.ones(POINT_COUNT, bool)
        for constraint in points.inequalities:
            if without not in parameters_of([constraint.expr]):
                inside &= points.values(constraint.expr) >= 0
        return cls(points, inside)

    def copy(self) -> Region:
        """The same region, which can then shrink on its own."""
        copy = Region(self.points, self.inside, self.conditions)
        copy.nonzero = list(self.nonzero)
        return copy

    def overlap(self, other: Region) -> Region:
        """The part that it shares with another region."""
        shared = Region(self.points, self.inside & other.inside, dict.fromkeys(self.conditions + other.conditions))
        shared.nonzero = list(dict.fromkeys(self.nonzero + other.nonzero))
        return shared

    def known_sign(self, expr: sp.Expr) -> int | None:
        """1, 0 or -1 if the expression has that sign in the whole region; None if that is not evident."""
        if expr.is_Rational:
            return int(sp.sign(expr))
        if is_constant(expr):
            return self._sign_of_constant(expr)
        if expr in self.conditions or -expr in self.conditions:
            return 1 if expr in self.conditions else -1
        return 0 if self.points.is_zero(expr) else quickly_proved_sign(expr, self.conditions)

    def _sign_of_constant(self, expr: sp.Expr) -> int:
        sign = bounds_at(expr, no_parameters).sign
        if not sign and not self.points.is_zero(expr):
            raise NoFormulaError("a number in the formula is undefined, or too close to 0 for its sign to be known")
        return sign

    def assume_sign(self, expr: sp.Expr) -> int:
        """The expression's sign. If need be the region shrinks, to where it is positive if some point is there."""
        if (known := self.known_sign(expr)) is not None:
            if known:
                self.nonzero.append(expr)
            return known
        values = self.points.values(expr)[self.inside]
        if len(values) and np.isnan(values).all():  # it is divergent, which guards take as not positive
            return -1
        is_nowhere_positive = len(values) > 0 and not (values > 0).any()
        sign = -1 if is_nowhere_positive else 1
        other_inside = self.inside & (-sign * self.points.values(expr) > 0)
        self.forks.append(Region(self.points, other_inside, [*self.conditions, -sign * expr]))
        self._restrict(sign * expr)
        return sign

    def require(self, expr: sp.Expr, allow_zero: bool = False) -> bool:
        """Shrink to where the expression is positive. Return False if it is evident that nothing is left."""
        known = self.known_sign(expr)
        if known is None:
            self._restrict(expr)
        return known is None or known > 0 or (known == 0 and allow_zero)

    def _restrict(self, expr: sp.Expr) -> None:
        self.conditions.append(expr)
        self.inside = self.inside & (self.points.values(expr) > 0)

    def confirmed_points(self) -> Iterator[Point]:
        """A few points at which exact bounds confirm the conditions."""
        conditions = [self.points.with_known_distributions(condition) for condition in self.conditions]
        for index in np.flatnonzero(self.inside)[:_TRIES]:
            point = self.points.point(index)
            if all(bounds_at(condition, point).sign > 0 for condition in conditions):
                yield point

    def is_impossible(self) -> bool:
        """Whether its conditions can be proved to contradict each other or the domain."""
        if self.inside.any():
            return False
        domain = [c.expr for c in self.points.domain if c.relation == "positive"]
        for condition in self.conditions:
            others = [other for other in self.conditions if other != condition]
            if thoroughly_proved_sign(condition, others + domain) == -1:
                return True
        return False


def holding_where(value: sp.Expr, conditions: Iterable[sp.Expr], otherwise: sp.Expr = sp.nan) -> sp.Expr:
    """`value` where all the conditions are positive, and by default unknown elsewhere."""
    for condition in reversed(dict.fromkeys(conditions)):
        value = Case(value, condition, otherwise)
    return value


class GuardFreeForm(LazyWalk[sp.Expr]):
    """Gives the form without guards that a formula has in a region, which shrinks as it must."""

    def __init__(self, region: Region) -> None:
        super().__init__()
        self.region = region
        self.is_saturated = False  # whether some class is, in the branches that were taken

    def definition(self, symbol: Named) -> sp.Expr:
        value = self.visit(symbol.value)
        return value if is_infinite_or_nan(value) else renamed(symbol, value)

    def node(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, Guard):
            return self._guard(expr)
        args = [self.visit(arg) for arg in expr.args]
        if any(isinstance(arg, Divergent) for arg in args):
            return sp.S.Zero if expr.is_Mul and sp.S.Zero in args else Divergent()
        if any(map(is_infinite_or_nan, args)):
            return self.with_infinity(expr, args)
        value = assemble(expr, args)
        is_divergent = isinstance(value, Opaque) and is_constant(value) and evaluate(value) is None
        return Divergent() if is_divergent else value

    def with_infinity(self, expr: sp.Expr, args: list[sp.Expr]) -> sp.Expr:
        """The node at these arguments, some of which are infinite. Then only the signs of the others count."""
        if expr.is_Add:
            return sp.Add(*(arg for arg in args if arg.is_Number))
        value = expr.func(*(arg if arg.is_Number else self.region.assume_sign(arg) for arg in args))
        return value if value in (0, sp.oo, -sp.oo) else sp.nan

    def _guard(self, guard: Guard) -> sp.Expr:
        if isinstance(guard, Case):
            margin = self.visit(guard.args[1])
            is_usual = not isinstance(margin, Divergent) and margin is not sp.nan and self.sign(margin) > 0
            return self.visit(self.branch(guard, is_usual))
        if isinstance(guard, NearZero):
            closed_form, size, series = guard.args
            return self.visit(series if self.region.points.is_zero(self.visit(size)) else closed_form)
        value = self.visit(general_form(guard))
        return sp.oo if isinstance(guard, Result) and isinstance(value, Divergent) else value

    def sign(self, value: sp.Expr) -> int:
        """That of a form without guards, which may be infinite."""
        return int(sp.sign(value)) if value in (sp.oo, -sp.oo) else self.region.assume_sign(value)

    def branch(self, case: Case, is_usual: bool) -> sp.Expr:
        """Take one branch of the guard."""
        self.is_saturated |= isinstance(case, Saturation) and not is_usual
        return case.args[0 if is_usual else 2]
