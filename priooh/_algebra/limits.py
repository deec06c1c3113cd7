"""Limits and Taylor polynomials.

Each side of the point gets an asymptotic series. A side on which the formula is infinite, or on which a class is
saturated, gives way to a stable one. The result is then confirmed against the formula itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

import sympy as sp

from priooh._algebra import confirmation
from priooh._algebra.asymptotic_series import ZERO, AsymptoticSeries, NeedsMoreTerms, Order
from priooh._algebra.lazy_walk import is_infinite_or_nan
from priooh._algebra.path_series import Behaviour, NearBorder, ParameterPath, SeriesAlongPath
from priooh._algebra.region import Region, holding_where
from priooh._algebra.sample_points import SamplePoints
from priooh._algebra.simplify import as_result, shown, simplest
from priooh._errors import ModelError, NoFormulaError
from priooh._symbolic.definitions import define, is_constant, nodes_in, parameters_of
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.nodes import Opaque, Steady
from priooh._symbolic.notation import Role, label
from priooh._symbolic.rewrite import inline, inlined_size
from priooh._symbolic.series import NotAnalytic
from priooh._symbolic.view import usual

_EXTRA_TERMS = (1, 2, 4, 8)  # beyond those that the result needs, since leading terms may cancel
_ROUNDINGS = sp.Rational(1, 7), sp.Rational(2, 3)  # any two will do
_WITNESSES = 3


class Target(NamedTuple):
    """The `value` that a `parameter` approaches, and the `conditions` under which that value's own form holds."""

    parameter: sp.Symbol
    value: sp.Expr
    conditions: list[sp.Expr]

    def blurred(self) -> Target:
        """With its value known only as a float, so that a border within rounding of it counts as the value itself."""
        if usual(self.value).is_Float:
            raise NoFormulaError(f"we cannot tell on which side of a border {self} lies")
        # The name keeps SymPy from working the float into other numbers.
        name = label("x^{*}", "the value that the parameter approaches", Role(8), "limit")
        return self._replace(value=define(name, sp.Float(to_float(self.value))))

    def __str__(self) -> str:
        return f"{self.parameter} = {usual(self.value)}"


class _Side(NamedTuple):
    """What one side gives: the limit, or the Taylor coefficients. They hold in the `region`."""

    path: ParameterPath
    region: Region
    values: list[sp.Expr]
    is_saturated: bool = False
    is_infinite: bool = False  # all along it, and not only in the limit

    @property
    def rank(self) -> int:
        """0 for a stable side. The side with the lower rank is the one that users mean."""
        return 2 if self.is_infinite else int(self.is_saturated)


def limit(root: sp.Expr, target: Target, points: SamplePoints) -> sp.Expr:
    """The limit from the stable side, or from both if both are stable."""
    try:
        sides = _best_sides(target, points, lambda path, region: _limit_along(root, path, region))
    except NearBorder:
        return limit(root, target.blurred(), points)
    except NotAnalytic as error:
        raise NoFormulaError(f"we cannot take the limit at {target}: {error}") from None
    if not _agree(sides):
        raise ModelError(f"there is no limit at {target}: the two sides differ")
    (value,), region = sides[0].values, sides[0].region.overlap(sides[-1].region)
    # It is nan if the formula itself is undefined there, as where two infinite times are subtracted.
    is_finite = not is_infinite_or_nan(value)
    for side in sides:
        _confirm(root - value if is_finite else root, value, side.path, region, f"the limit at {target}")
    return _guarded(as_result(simplest(value, points.is_zero)) if is_finite else value, region)


def taylor(root: sp.Expr, target: Target, order: int, points: SamplePoints) -> sp.Expr:
    """The Taylor polynomial of this order."""
    x, about = target.parameter, target.value
    if about.is_infinite:
        raise ModelError("a series must be about a finite value; use limit for an infinite one")
    try:
        sides = _best_sides(target, points, lambda path, region: _taylor_along(root, path, region, order))
        if sides[0].is_infinite:
            raise NotAnalytic("it is infinite there")
        if not _agree(sides):
            raise NotAnalytic("the two sides differ")
    except NearBorder:
        return taylor(root, target.blurred(), order, points)
    except NotAnalytic as error:
        raise NoFormulaError(f"we have no Taylor series at {target}: {error}") from None
    polynomial, region = ZERO, sides[0].region.overlap(sides[-1].region)
    for power, value in enumerate(sides[0].values):
        name = label(f"t_{{{power}}}", f"coefficient of order {power}", Role(12))
        polynomial += define(name, simplest(value, points.is_zero)) * (x - about) ** power
    for side in sides:
        _confirm((root - polynomial) / (x - about) ** order, ZERO, side.path, region, f"the series at {target}")
    return _guarded(as_result(polynomial), region)


def _best_sides(target: Target, points: SamplePoints, along: Callable[[ParameterPath, Region], _Side]) -> list[_Side]:
    """The sides that lie in the domain, and are as stable as any."""
    x, value = target.parameter, target.value
    region = Region.of_domain(points, without=x)
    for condition in target.conditions:
        region.require(condition)

    sides: list[_Side] = []
    for direction in [int(sp.sign(value))] if value.is_infinite else [1, -1]:
        path, start = ParameterPath(x, value, direction), region.copy()
        if _lies_in_domain(path, start):
            sides.append(along(path, start))
            if sides[-1].rank == 0:  # the other side is compared with this one, so it must make the same choices
                region = sides[-1].region
    if not sides:
        raise ModelError(f"{x} cannot come near {usual(value)} within the model's domain")
    return [side for side in sides if side.rank == min(other.rank for other in sides)]


def _guarded(result: sp.Expr, region: Region) -> sp.Expr:
    """The result under the region's conditions. It is also nan where something that we took as nonzero is 0."""
    shown_form = holding_where(result, region.conditions)
    parameters = set(parameters_of([shown_form]))
    nonzero = [expr for expr in region.nonzero if not is_constant(expr) and parameters >= set(parameters_of([expr]))]
    return Steady(shown_form, holding_where(shown_form, (expr**2 for expr in nonzero)))


def _lies_in_domain(path: ParameterPath, region: Region) -> bool:
    x = path.parameter
    exprs = [c.expr for c in region.points.inequalities if x in parameters_of([c.expr])]
    if x.is_nonnegative:
        exprs.append(x)
    approach = SeriesAlongPath(path, region, depth=4)
    return all(approach.sign(approach.of(expr)) >= 0 for expr in exprs)


def _agree(sides: list[_Side]) -> bool:
    is_zero = sides[0].region.points.is_zero
    pairs = zip(sides[0].values, sides[-1].values, strict=True)
    return all(a == b or (not is_infinite_or_nan(a + b) and is_zero(a - b)) for a, b in pairs)


def _with_enough_terms(needed: int, attempt: Callable[[int], _Side]) -> _Side:
    *first, last = (needed + extra for extra in _EXTRA_TERMS)
    for depth in first:
        try:
            return attempt(depth)
        except NeedsMoreTerms:
            continue
    return attempt(last)


def _limit_along(root: sp.Expr, path: ParameterPath, start: Region) -> _Side:
    def attempt(depth: int) -> _Side:
        region, values = start.copy(), []
        for rounding in _ROUNDINGS:
            approach = SeriesAlongPath(path, region, depth, rounding)
            behaviour = approach.of(root)
            values.append(_end_of(behaviour, approach))
            if not approach.used_rounding:
                break
        if values[0] != values[-1] and not region.points.is_zero(values[0] - values[-1]):
            raise NoFormulaError("the formula keeps jumping, and has no limit there")
        return _Side(
            path, region, values[:1], approach.branches.is_saturated, not isinstance(behaviour, AsymptoticSeries)
        )

    try:
        return _with_enough_terms(1, attempt)
    except NotAnalytic:
        if side := _limit_by_sympy(root, path, start.copy()):
            return side
        raise


def _end_of(behaviour: Behaviour, approach: SeriesAlongPath) -> sp.Expr:
    """The limit of a series."""
    if not isinstance(behaviour, AsymptoticSeries):
        return behaviour if behaviour.is_Number else sp.oo
    arithmetic = approach.arithmetic
    if any(arithmetic.growth(order) > 0 for order in behaviour.terms):
        return approach.sign(behaviour) * sp.oo
    return arithmetic.parts(behaviour).constant


def _limit_by_sympy(root: sp.Expr, path: ParameterPath, region: Region) -> _Side | None:
    """For a small formula with logarithms or special functions, which our series do not cover."""
    form, margins = shown(root)
    if nodes_in(form, Opaque) or inlined_size(form) > 150:
        return None

    def limit_of(expr: sp.Expr) -> sp.Expr:
        return sp.limit(inline(expr), path.parameter, inline(path.value), "+" if path.side > 0 else "-")

    try:
        value, margins_there = limit_of(form), [limit_of(margin) for margin in margins]
    except (NotImplementedError, ValueError, TypeError):
        return None
    if not all(map(_is_settled, [value, *margins_there])) or -sp.oo in margins_there:
        return None
    is_stable = all(region.require(margin, allow_zero=True) for margin in margins_there if margin is not sp.oo)
    return _Side(path, region, [value]) if is_stable else None


def _is_settled(found: sp.Expr) -> bool:
    """Whether what SymPy found is a finite expression, or an infinity with a known sign."""
    return found in (sp.oo, -sp.oo) or not found.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo, sp.oo, -sp.oo)


def _taylor_along(root: sp.Expr, path: ParameterPath, start: Region, order: int) -> _Side:
    def attempt(depth: int) -> _Side:
        region = start.copy()
        approach = SeriesAlongPath(path, region, depth)
        series = approach.of(root)
        if not isinstance(series, AsymptoticSeries):
            return _Side(path, region, [], is_saturated=True, is_infinite=True)
        wanted = [Order(sp.Integer(power)) for power in range(order + 1)]

        def matter(orders: Iterable[Order]) -> list[Order]:
            return [other for other in orders if approach.arithmetic.growth(other.over(wanted[-1])) >= 0]

        if strange := [other for other in matter(series.terms) if other not in wanted]:
            is_pole = any(approach.arithmetic.growth(other) > 0 for other in strange)
            raise NotAnalytic("it has a pole there; multiply that out first" if is_pole else "it is not smooth there")
        if matter(series.left_out):
            raise NeedsMoreTerms("it is not smooth there to that order, or holds a sum with no derivative in its step")
        values = [series.terms.get(term, ZERO) * path.side**term.power for term in wanted]
        return _Side(path, region, values, approach.branches.is_saturated)

    return _with_enough_terms(order, attempt)


def _confirm(expr: sp.Expr, end: sp.Expr, path: ParameterPath, region: Region, what: str) -> None:
    """Raise unless the expression goes to `end` if that is infinite or nan, and else to 0."""
    points = region.points
    expr, path = points.with_known_distributions(expr), path._replace(value=points.with_known_distributions(path.value))
    unit = points.scale.typical(path.parameter)
    has_others = not is_constant(path.value) or parameters_of([expr]) != [path.parameter]
    for point in islice(region.confirmed_points(), _WITNESSES if has_others else 1):
        if end is sp.nan:
            is_confirmed = confirmation.is_undefined(expr, path, unit, point)
        elif end.is_infinite:
            is_confirmed = confirmation.diverges(expr, int(sp.sign(end)), path, unit, point)
        else:
            is_confirmed = confirmation.vanishes(expr, path, unit, point)
        if is_confirmed:
            return
    advice = "; give the other parameters values" if has_others else ""
    raise NoFormulaError(f"we cannot confirm {what}: the formula's values near there do not bear it out{advice}")
