"""The asymptotic series of a whole formula, as one parameter approaches a value from one side.

SymPy's own `series` and `limit` need the definitions put in, and then take for ever. Here each definition gets a series
of its own, and each guard takes the branch that holds close to the value.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple, TypeAlias

import sympy as sp

from priooh._algebra.asymptotic_series import CONSTANT, ONE, AsymptoticSeries, Order, SeriesArithmetic
from priooh._algebra.lazy_walk import LazyWalk, general_form, is_infinite_or_nan
from priooh._algebra.region import GuardFreeForm, Region
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Divergent, Named, define, given, in_order, is_constant
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.nodes import Case, Guard, Opaque, Result, StepFunction
from priooh._symbolic.notation import piece
from priooh._symbolic.rewrite import Rewriter, assemble, differentiate
from priooh._symbolic.series import NotAnalytic
from priooh._symbolic.view import usual
from priooh._ties import is_whole, step_count

# A series, or else what the formula is all the way to the point: divergent, plus or minus infinity, or nan.
Behaviour: TypeAlias = "AsymptoticSeries | sp.Expr"

_FEW_ROUNDINGS = 5e-15  # relatively; it must be less than the error that bounds allow a float


class ParameterPath(NamedTuple):
    """The `parameter` is `value` + `side` · h, or `side` / h if the value is infinite."""

    parameter: sp.Symbol
    value: sp.Expr
    side: int

    def at(self, distance: sp.Expr, unit: sp.Expr) -> sp.Expr:
        """The parameter where h is this `distance`, in a `unit` of its own size."""
        return self.side * unit / distance if self.value.is_infinite else self.value + self.side * unit * distance


class NearBorder(Exception):
    """The value lies within rounding of one at which a guard changes its branch, as 1 / 0.61 does as a float."""


def jump_error(ceiling: sp.Expr) -> NoFormulaError:
    """A fixed size takes a whole number of steps, so its formulas jump."""
    ratio = usual(ceiling.args[0])
    return NoFormulaError(f"the formula jumps wherever {ratio} is a whole number; put in numbers, or optimize")


class SeriesAlongPath(LazyWalk[Behaviour]):
    """Series of `depth` terms along a path.

    Where the number of steps in a fixed size grows without bound, it is taken to be the size over the step plus
    `rounding`. A limit must be the same for every such rounding. Without one, such a formula is refused.
    """

    def __init__(self, path: ParameterPath, region: Region, depth: int, rounding: sp.Expr | None = None) -> None:
        super().__init__()
        self.arithmetic, self.branches = SeriesArithmetic(region, depth), GuardFreeForm(region)
        self.used_rounding = False
        self._path, self._rounding = path, rounding
        self._varies: dict[sp.Expr, bool] = {path.parameter: True}
        step = AsymptoticSeries({Order(-ONE if path.value.is_infinite else ONE): sp.Integer(path.side)})
        start = AsymptoticSeries({}) if path.value.is_infinite else self.arithmetic.constant(path.value)
        self.results[path.parameter] = AsymptoticSeries(start.terms | step.terms)

    def sign(self, behaviour: Behaviour) -> int:
        """The sign close to the point. What is divergent or undefined counts as 0."""
        if isinstance(behaviour, AsymptoticSeries):
            return 0 if behaviour.is_zero else self.branches.sign(self.arithmetic.leading(behaviour)[1])
        return self.branches.sign(behaviour) if behaviour in (sp.oo, -sp.oo) else 0

    def varies(self, expr: sp.Expr) -> bool:
        """Whether it depends on the parameter."""
        if expr not in self._varies:
            if isinstance(expr, Named):
                for symbol in in_order([expr], lambda s: s in self._varies):
                    self._varies[symbol] = self.varies(symbol.value)
            self._varies.setdefault(expr, any(map(self.varies, expr.args)))
        return self._varies[expr]

    def _fixed(self, expr: sp.Expr) -> Behaviour:
        """The behaviour of an expression that does not depend on the parameter."""
        value = self.branches.of(expr)
        return value if _has_no_series(value) else self.arithmetic.constant(value)

    def definition(self, symbol: Named) -> Behaviour:
        if not self.varies(symbol):
            return self._fixed(symbol)
        series = self.visit(symbol.value)
        if not isinstance(series, AsymptoticSeries):
            return series
        # Its value at the point keeps the symbol's own name.
        terms = {
            order: define(symbol.label if order == CONSTANT else piece(symbol.label.latex), coefficient)
            for order, coefficient in series.terms.items()
        }
        return AsymptoticSeries(terms, series.left_out)

    def node(self, expr: sp.Expr) -> Behaviour:
        if not self.varies(expr):
            return self._fixed(expr)
        if isinstance(expr, Named):  # an input, such as an unknown transform at a rate that varies
            return self._input(expr)
        if isinstance(expr, Guard):
            return self._guard(expr)
        if isinstance(expr, Opaque):
            return self._numerical(expr)
        args = [self.visit(arg) for arg in expr.args]
        series = [arg for arg in args if isinstance(arg, AsymptoticSeries)]
        if len(series) < len(args):
            return self._with_infinity(expr, args)
        return self._operation(expr, series)

    def _operation(self, expr: sp.Expr, series: list[AsymptoticSeries]) -> Behaviour:
        if expr.is_Add:
            return self.arithmetic.total(series)
        if expr.is_Mul:
            return reduce(self.arithmetic.product, series)
        if expr.is_Pow and self.varies(expr.exp):
            return self.visit(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
        if expr.is_Pow:
            return self.arithmetic.power(series[0], self.branches.of(expr.exp))
        if isinstance(expr, sp.exp):
            return self.arithmetic.exp(series[0])
        if isinstance(expr, sp.ceiling):
            return self._ceiling(expr, series[0])
        return self._function(expr)

    def _input(self, symbol: Named) -> Behaviour:
        if not isinstance(symbol.value.function, StepFunction):
            return self._function(symbol.value, symbol)
        if self._growth_of_step(symbol.value) != 0:
            raise NotAnalytic(f"{symbol} depends on the step through an unknown size; give its distribution")
        return self._at_ordinary_step(symbol)

    def _guard(self, guard: Guard) -> Behaviour:
        if isinstance(guard, Case):
            margin = self.visit(guard.args[1])
            if isinstance(margin, AsymptoticSeries) and self._misses_zero_by_rounding(margin):
                raise NearBorder
            return self.visit(self.branches.branch(guard, self.sign(margin) > 0))
        value = self.visit(general_form(guard))
        return sp.oo if isinstance(guard, Result) and isinstance(value, Divergent) else value

    def _misses_zero_by_rounding(self, margin: AsymptoticSeries) -> bool:
        at_point, slope, value = margin.terms.get(CONSTANT), margin.terms.get(Order(ONE)), self._path.value
        if at_point is None or slope is None or value.is_infinite or value == 0:
            return False
        relative_miss = at_point / (slope * value)
        return is_constant(relative_miss) and abs(to_float(relative_miss)) < _FEW_ROUNDINGS

    def _with_infinity(self, expr: sp.Expr, args: list[Behaviour]) -> Behaviour:
        if any(arg is sp.nan for arg in args):
            return sp.nan
        if any(isinstance(arg, Divergent) for arg in args):
            has_weight_zero = expr.is_Mul and any(isinstance(arg, AsymptoticSeries) and arg.is_zero for arg in args)
            return AsymptoticSeries({}) if has_weight_zero else Divergent()
        if expr.is_Add:
            return sp.Add(*(arg for arg in args if not isinstance(arg, AsymptoticSeries)))
        signs = [sp.Integer(self.sign(arg)) if isinstance(arg, AsymptoticSeries) else arg for arg in args]
        return self._fixed(self.branches.with_infinity(expr, signs))

    def _ceiling(self, expr: sp.Expr, ratio: AsymptoticSeries) -> AsymptoticSeries:
        if ratio.terms and self.arithmetic.growth(self.arithmetic.leading(ratio)[0]) > 0:
            if self._rounding is None:
                raise jump_error(expr)
            self.used_rounding = True
            return self.arithmetic.total([ratio, self.arithmetic.constant(self._rounding)])
        at_point = self.arithmetic.parts(ratio).constant
        if at_point == 0:  # the step is beyond the size
            return self.arithmetic.constant(ONE)
        if not is_constant(at_point) or is_whole(to_float(at_point)):
            raise jump_error(expr)
        return self.arithmetic.constant(sp.Integer(step_count(to_float(at_point), 1, math.ceil)))

    def _numerical(self, expr: Opaque) -> Behaviour:
        function, args = expr.function, expr.args[1:]
        if not isinstance(function, StepFunction) or not self.varies(args[function.step_index]):
            return self._function(expr)
        growth = self._growth_of_step(expr)
        if growth < 0:
            raise NotAnalytic("only a fixed or an exponential size has a closed form as its step goes to 0")
        if growth == 0:
            return self._at_ordinary_step(expr)
        value = self.visit(function.beyond_every_size(*args))
        if value is sp.nan:
            raise NotAnalytic("the jobs that outlast the step have an infinite moment, however rare they are")
        return value

    def _growth_of_step(self, sum_over_steps: sp.Expr) -> int:
        """1 if its step grows without bound, -1 if it goes to 0, and else 0."""
        step = self.visit(sum_over_steps.args[1 + sum_over_steps.function.step_index])
        return self.arithmetic.growth(self.arithmetic.leading(step)[0]) if isinstance(step, AsymptoticSeries) else 0

    def _at_ordinary_step(self, sum_over_steps: sp.Expr) -> Behaviour:
        """Its value there, with an unknown slope. Confirmation finds out if it jumps."""
        (at_point,) = Rewriter({self._path.parameter: self._path.value}).run([sum_over_steps])
        value = self._fixed(at_point)
        return AsymptoticSeries(value.terms, frozenset([Order(ONE)])) if isinstance(value, AsymptoticSeries) else value

    def _function(self, expr: sp.Expr, known_as: Named | None = None) -> Behaviour:
        """A function of one varying argument, by its Taylor series. Where it is an input, so are its derivatives."""
        name = _name_for_users(expr)
        moving = [i for i, arg in enumerate(expr.args) if self.varies(arg)]
        if len(moving) != 1 or (isinstance(expr, Opaque) and moving != [1]):
            raise NotAnalytic(f"{name} has no closed-form derivative in its parameters")
        inner = self.visit(expr.args[moving[0]])
        if not isinstance(inner, AsymptoticSeries):
            return Divergent() if isinstance(inner, Divergent) else sp.nan
        growing, at_point, small = self.arithmetic.parts(inner)
        if growing.terms:
            raise NotAnalytic(f"the argument of {name} is infinite there")
        coefficient = self._taylor_coefficients(expr, moving[0], at_point, known_as)
        if coefficient(0) is None:
            raise NotAnalytic(f"{name} is not smooth there")
        return self.arithmetic.composed(coefficient, small)

    def _taylor_coefficients(
        self, expr: sp.Expr, index: int, at_point: sp.Expr, known_as: Named | None
    ) -> Callable[[int], sp.Expr | None]:
        """Those of a function in its argument at this index. One that is infinite or unknown is None."""
        x = sp.Dummy("x", positive=True)
        function = assemble(expr, [x if i == index else arg for i, arg in enumerate(expr.args)])

        @cache
        def derivative(k: int) -> sp.Expr:
            if k == 0:
                return given(known_as.label, function) if known_as else function
            return differentiate(derivative(k - 1), x, "x")

        def coefficient(k: int) -> sp.Expr | None:
            try:
                value = self.branches.of(Rewriter({x: at_point}).run([derivative(k)])[0])
            except NoFormulaError:  # it has no closed-form derivative
                return None
            return None if _has_no_series(value) or value.has(sp.zoo) else value / math.factorial(k)

        return coefficient


def _name_for_users(function: sp.Expr) -> str:
    if not isinstance(function, Opaque):
        return function.func.__name__
    return "a numerical sum over steps" if isinstance(function.function, StepFunction) else function.function.text


def _has_no_series(value: sp.Expr) -> bool:
    return isinstance(value, Divergent) or is_infinite_or_nan(value)
