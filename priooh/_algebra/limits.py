"""Limits and Taylor polynomials of a formula.

Both come from the formula's asymptotic series on each side of the value. The limit is the series' constant term, unless
some term grows, and the Taylor coefficients are those of its whole powers. The most stable sides must agree, and the
result is then confirmed against the formula itself. It carries the conditions that were assumed on the way, and is nan
where they fail.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import islice

import sympy as sp

from priooh._algebra import confirmation
from priooh._algebra.asymptotic_series import AsymptoticSeries, NeedsMoreTerms, Order, SeriesArithmetic, Trend
from priooh._algebra.interval_bounds import Point
from priooh._algebra.lazy_walk import is_infinite_or_nan
from priooh._algebra.path import ParameterPath
from priooh._algebra.path_series import Behaviour, NearBorder, SeriesAlongPath
from priooh._algebra.region import Region, holding_where
from priooh._algebra.sample_points import SamplePoints
from priooh._algebra.sides import Side, Stability, Target, common_region, most_stable_sides, sides_agree
from priooh._algebra.simplify import as_result, shown, simplest
from priooh._errors import ModelError, NoFormulaError
from priooh._symbolic.definitions import define, is_constant, nodes_in, parameters_of
from priooh._symbolic.guards import TwoForms
from priooh._symbolic.notation import DisplayRole, label
from priooh._symbolic.numerical_call import NumericalCall
from priooh._symbolic.rewrite import inline, inlined_size
from priooh._symbolic.series import NotAnalytic

_EXTRA_TERMS = (1, 2, 4, 8)  # tried in turn, beyond those that the result needs, since leading terms may cancel
_ROUNDINGS = sp.Rational(1, 7), sp.Rational(2, 3)  # of a number of steps that grows without bound; any two will do
_MOST_NODES_FOR_SYMPY = 150  # of a formula that is handed to `sympy.limit`
_CONFIRMATION_POINTS = 3  # of the other parameters; a result must be confirmed at one of them


def limit(formula: sp.Expr, target: Target, points: SamplePoints) -> sp.Expr:
    """The formula's limit from the stable side, or from both if both are stable."""
    try:
        sides = most_stable_sides(target, points, partial(_limit_on_side, formula))
    except NearBorder:
        return limit(formula, target.as_float(), points)
    except NotAnalytic as error:
        raise NoFormulaError(f"we cannot take the limit at {target}: {error}") from None
    if not sides_agree(sides):
        raise ModelError(f"there is no limit at {target}: the two sides differ")

    (value,) = sides[0].values
    region = common_region(sides)
    description = f"the limit at {target}"
    # The value is nan if the formula itself is undefined there, as where two infinite times are subtracted.
    if is_infinite_or_nan(value):
        _confirm(formula, value, sides, region, description)
        return _with_conditions(value, region)
    _confirm(formula - value, sp.S.Zero, sides, region, description)
    return _with_conditions(as_result(simplest(value, points.is_zero)), region)


def taylor(formula: sp.Expr, target: Target, order: int, points: SamplePoints) -> sp.Expr:
    """The formula's Taylor polynomial of this order, about the target's value."""
    if target.value.is_infinite:
        raise ModelError("a series must be about a finite value; use limit for an infinite one")
    try:
        sides = most_stable_sides(target, points, partial(_taylor_on_side, formula, order))
        if sides[0].stability is Stability.INFINITE:
            raise NotAnalytic("it is infinite there")
        if not sides_agree(sides):
            raise NotAnalytic("the two sides differ")
    except NearBorder:
        return taylor(formula, target.as_float(), order, points)
    except NotAnalytic as error:
        raise NoFormulaError(f"we have no Taylor series at {target}: {error}") from None

    region = common_region(sides)
    offset = target.parameter - target.value
    polynomial = _polynomial(sides[0].values, offset, points)
    # The Taylor polynomial is the only one whose error vanishes faster than its highest power.
    scaled_error = (formula - polynomial) / offset**order
    _confirm(scaled_error, sp.S.Zero, sides, region, f"the series at {target}")
    return _with_conditions(as_result(polynomial), region)


# The limit on one side.


def _limit_on_side(formula: sp.Expr, path: ParameterPath, region: Region) -> Side:
    try:
        return _with_enough_terms(partial(_limit_by_series, formula, path, region), needed=1)
    except NotAnalytic:
        side = _limit_by_sympy(formula, path, region)
        if side is None:
            raise
        return side


def _limit_by_series(formula: sp.Expr, path: ParameterPath, start: Region, depth: int) -> Side:
    region = start.copy()
    values = []
    for rounding in _ROUNDINGS:
        walk = SeriesAlongPath(path, region, depth, rounding)
        behaviour = walk.of(formula)
        values.append(_limit_of(behaviour, walk))
        if not walk.used_rounding:
            break
    first, last = values[0], values[-1]
    depends_on_rounding = first != last and not region.points.is_zero(first - last)
    if depends_on_rounding:
        raise NoFormulaError("the formula keeps jumping, and has no limit there")
    return Side(path, region, [first], _stability(behaviour, walk))


def _limit_of(behaviour: Behaviour, walk: SeriesAlongPath) -> sp.Expr:
    if not isinstance(behaviour, AsymptoticSeries):
        is_divergent = not behaviour.is_Number
        return sp.oo if is_divergent else behaviour
    if any(walk.arithmetic.trend(order) is Trend.GROWS for order in behaviour.terms):
        return walk.sign(behaviour) * sp.oo
    return walk.arithmetic.parts(behaviour).constant


def _limit_by_sympy(formula: sp.Expr, path: ParameterPath, start: Region) -> Side | None:
    """The limit of a small formula with logarithms or special functions, which our series do not cover.

    SymPy gets only the usual form, so that form's conditions must hold in the limit. The result is None if they do not,
    or if SymPy finds no answer.
    """
    form, margins = shown(formula)
    if nodes_in(form, NumericalCall) or inlined_size(form) > _MOST_NODES_FOR_SYMPY:
        return None
    try:
        value = _sympy_limit(form, path)
        margin_limits = [_sympy_limit(margin, path) for margin in margins]
    except (NotImplementedError, ValueError, TypeError):
        return None
    if not all(map(_is_settled, [value, *margin_limits])) or -sp.oo in margin_limits:
        return None

    region = start.copy()
    for margin in margin_limits:
        if margin is not sp.oo and not region.require(margin, allow_zero=True):
            return None
    return Side(path, region, [value], Stability.STABLE)


def _sympy_limit(expr: sp.Expr, path: ParameterPath) -> sp.Expr:
    direction = "+" if path.side > 0 else "-"
    return sp.limit(inline(expr), path.parameter, inline(path.value), direction)


def _is_settled(sympy_limit: sp.Expr) -> bool:
    """Whether what SymPy found is a finite expression, or an infinity with a known sign."""
    if sympy_limit in (sp.oo, -sp.oo):
        return True
    return not sympy_limit.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo, sp.oo, -sp.oo)


# The Taylor coefficients on one side.


def _taylor_on_side(formula: sp.Expr, order: int, path: ParameterPath, region: Region) -> Side:
    return _with_enough_terms(partial(_taylor_by_series, formula, order, path, region), needed=order)


def _taylor_by_series(formula: sp.Expr, order: int, path: ParameterPath, start: Region, depth: int) -> Side:
    region = start.copy()
    walk = SeriesAlongPath(path, region, depth)
    series = walk.of(formula)
    if not isinstance(series, AsymptoticSeries):
        return Side(path, region, [], Stability.INFINITE)
    whole_powers = [Order(sp.Integer(power)) for power in range(order + 1)]
    _require_polynomial(series, whole_powers, walk.arithmetic)
    # The series is in powers of the distance h, and the parameter's offset from the value is side · h.
    coefficients = [series.terms.get(term, sp.S.Zero) * path.side**term.power for term in whole_powers]
    return Side(path, region, coefficients, _stability(series, walk))


def _require_polynomial(series: AsymptoticSeries, whole_powers: list[Order], arithmetic: SeriesArithmetic) -> None:
    """Raise unless all else in the series is negligible beside the highest of the whole powers."""

    def matters(order: Order) -> bool:
        return not arithmetic.is_negligible(order, beside=whole_powers[-1])

    other_orders = [order for order in series.terms if matters(order) and order not in whole_powers]
    if any(arithmetic.trend(order) is Trend.GROWS for order in other_orders):
        raise NotAnalytic("it has a pole there; multiply that out first")
    if other_orders:
        raise NotAnalytic("it is not smooth there")
    unknown_orders = [order for order in series.left_out if matters(order)]
    if unknown_orders:
        raise NeedsMoreTerms("it is not smooth there to that order, or holds a sum with no derivative in its step")


def _polynomial(coefficients: list[sp.Expr], offset: sp.Expr, points: SamplePoints) -> sp.Expr:
    """Σ t_k · offset^k, where each t_k names a coefficient in its simplest form."""
    polynomial = sp.S.Zero
    for power, coefficient in enumerate(coefficients):
        name = label(f"t_{{{power}}}", f"coefficient of order {power}", DisplayRole(12))
        polynomial += define(name, simplest(coefficient, points.is_zero)) * offset**power
    return polynomial


# What limits and Taylor polynomials share.


def _with_enough_terms(work_out: Callable[[int], Side], needed: int) -> Side:
    """Call `work_out` with ever more terms for its series, until they settle the result."""
    *earlier_depths, last_depth = (needed + extra for extra in _EXTRA_TERMS)
    for depth in earlier_depths:
        try:
            return work_out(depth)
        except NeedsMoreTerms:
            continue
    return work_out(last_depth)


def _stability(behaviour: Behaviour, walk: SeriesAlongPath) -> Stability:
    if not isinstance(behaviour, AsymptoticSeries):
        return Stability.INFINITE
    return Stability.SATURATED if walk.is_saturated else Stability.STABLE


def _confirm(expr: sp.Expr, expected: sp.Expr, sides: list[Side], region: Region, description: str) -> None:
    """Raise unless the expression tends to the `expected` value on each side. That value is 0, +∞, −∞ or nan."""
    points = region.points
    expr = points.with_known_distributions(expr)
    for side in sides:
        path = side.path._replace(value=points.with_known_distributions(side.path.value))
        unit = points.scale.typical(path.parameter)
        has_other_parameters = not is_constant(path.value) or parameters_of([expr]) != [path.parameter]
        trial_points = islice(region.confirmed_points(), _CONFIRMATION_POINTS if has_other_parameters else 1)
        if any(_tends_to(expr, expected, path, unit, point) for point in trial_points):
            continue
        message = f"we cannot confirm {description}: the formula's values near there do not bear it out"
        if has_other_parameters:
            message += "; give the other parameters values"
        raise NoFormulaError(message)


def _tends_to(expr: sp.Expr, expected: sp.Expr, path: ParameterPath, unit: sp.Expr, point: Point) -> bool:
    if expected is sp.nan:
        return confirmation.is_undefined(expr, path, unit, point)
    if expected.is_infinite:
        return confirmation.diverges(expr, int(sp.sign(expected)), path, unit, point)
    return confirmation.vanishes(expr, path, unit, point)


def _with_conditions(result: sp.Expr, region: Region) -> sp.Expr:
    """The result where the region's conditions hold, and nan elsewhere.

    It is also nan where something that we took as nonzero is 0, but displays do not list that among its conditions.
    """
    displayed = holding_where(result, region.conditions)
    parameters = set(parameters_of([displayed]))

    def is_testable(expr: sp.Expr) -> bool:
        return not is_constant(expr) and parameters.issuperset(parameters_of([expr]))

    squares = [expr**2 for expr in region.nonzero if is_testable(expr)]
    return TwoForms(displayed, holding_where(displayed, squares))
