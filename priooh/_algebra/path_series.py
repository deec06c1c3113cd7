"""The asymptotic series of a whole formula, as one parameter approaches a value from one side.

SymPy's own `series` and `limit` need the definitions put in, and then take for ever. Here each definition gets a series
of its own, from the series of its parts, and each guard takes the branch that holds close to the value. Parts that do
not depend on the parameter become coefficients.

Some rules cut a size into *steps*, such as quanta or the work between checkpoints. A fixed size then brings the number
of its steps into the formula, as a ceiling, and most other sizes bring a numerical sum over their steps. Neither is
smooth in the step, so both get special treatment.
"""

from __future__ import annotations

import math
from functools import reduce
from typing import TypeAlias

import sympy as sp

from priooh._algebra.asymptotic_series import CONSTANT, LINEAR, RECIPROCAL, AsymptoticSeries, SeriesArithmetic, Trend
from priooh._algebra.guard_free_form import GuardFreeForm
from priooh._algebra.lazy_walk import LazyWalk, is_infinite_or_nan
from priooh._algebra.path import ParameterPath
from priooh._algebra.region import Region
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Divergent, Named, define, define_input, in_order, is_constant
from priooh._symbolic.differentiate import differentiate
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.guards import CaseOnMargin, Guard
from priooh._symbolic.notation import part_label
from priooh._symbolic.numerical_call import NumericalCall, StepFunction
from priooh._symbolic.rewrite import Rewriter, with_arguments
from priooh._symbolic.series import NotAnalytic
from priooh._symbolic.view import plain_expression
from priooh._ties import is_whole, step_count

# What an expression does along the path: a series, or else it is divergent, +∞, −∞ or nan all the way.
Behaviour: TypeAlias = "AsymptoticSeries | sp.Expr"

_FEW_ROUNDINGS = 5e-15  # a relative error; it must be less than the one that interval bounds allow a float


class NearBorder(Exception):
    """The path ends within rounding of a value at which a guard changes its branch, as 1 / 0.61 does as a float."""


def jump_error(ceiling: sp.Expr) -> NoFormulaError:
    """The error for a formula that jumps, because a fixed size takes a whole number of steps."""
    ratio = plain_expression(ceiling.args[0])
    return NoFormulaError(f"the formula jumps wherever {ratio} is a whole number; put in numbers, or optimize")


class SeriesAlongPath(LazyWalk[Behaviour]):
    """Gives the behaviour of formulas along a path, in series of `depth` terms. The `region` shrinks as it must.

    Where the number of steps in a fixed size grows without bound, it is taken to be size / step + `rounding`. A limit
    must be the same for every such rounding. If none is given, such a formula is refused.
    """

    def __init__(self, path: ParameterPath, region: Region, depth: int, rounding: sp.Expr | None = None) -> None:
        super().__init__()
        self.arithmetic = SeriesArithmetic(region, depth)
        self.used_rounding = False
        self._path = path
        self._rounding = rounding
        self._guard_free = GuardFreeForm(region)
        self._varying: dict[sp.Expr, bool] = {path.parameter: True}
        self.results[path.parameter] = self._series_of_parameter()

    @property
    def is_saturated(self) -> bool:
        """Whether some class is saturated along the path, in the formulas that were walked."""
        return self._guard_free.is_saturated

    def sign(self, behaviour: Behaviour) -> int:
        """The sign close to the end of the path. What is divergent or undefined counts as 0."""
        if not isinstance(behaviour, AsymptoticSeries):
            return self._guard_free.sign(behaviour) if behaviour in (sp.oo, -sp.oo) else 0
        if behaviour.is_zero:
            return 0
        leading = self.arithmetic.leading_order(behaviour)
        return self._guard_free.sign(behaviour.terms[leading])

    def _series_of_parameter(self) -> AsymptoticSeries:
        side = sp.Integer(self._path.side)
        if self._path.value.is_infinite:
            return AsymptoticSeries({RECIPROCAL: side})
        value = self.arithmetic.constant(self._path.value)
        return AsymptoticSeries(value.terms | {LINEAR: side})

    def _varies(self, expr: sp.Expr) -> bool:
        """Whether the expression depends on the path's parameter."""
        if expr in self._varying:
            return self._varying[expr]
        if isinstance(expr, Named):
            # In this order, each definition finds those that it uses settled, so the recursion stays shallow.
            for symbol in in_order([expr], lambda symbol: symbol in self._varying):
                self._varying[symbol] = self._varies(symbol.value)
        return self._varying.setdefault(expr, any(map(self._varies, expr.args)))

    # Definitions and arithmetic.

    def definition(self, symbol: Named) -> Behaviour:
        if not self._varies(symbol):
            return self._constant(symbol)
        series = self.visit(symbol.value)
        if not isinstance(series, AsymptoticSeries):
            return series
        named_terms = {}
        for order, coefficient in series.terms.items():
            # The value at the end of the path keeps the symbol's own name.
            name = symbol.label if order == CONSTANT else part_label(symbol.label.latex)
            named_terms[order] = define(name, coefficient)
        return AsymptoticSeries(named_terms, series.left_out)

    def node(self, expr: sp.Expr) -> Behaviour:
        if not self._varies(expr):
            return self._constant(expr)
        if isinstance(expr, Named):
            return self._input(expr)
        if isinstance(expr, Guard):
            return self.guard(expr)
        if isinstance(expr, NumericalCall):
            return self._numerical_function(expr)
        arguments = [self.visit(argument) for argument in expr.args]
        if all(isinstance(argument, AsymptoticSeries) for argument in arguments):
            return self._operation(expr, arguments)
        return self._with_infinite_arguments(expr, arguments)

    def _constant(self, expr: sp.Expr) -> Behaviour:
        """The behaviour of an expression that does not depend on the parameter."""
        form = self._guard_free.of(expr)
        if _has_no_series(form):
            return form
        return self.arithmetic.constant(form)

    def _operation(self, expr: sp.Expr, arguments: list[AsymptoticSeries]) -> Behaviour:
        if expr.is_Add:
            return self.arithmetic.total(arguments)
        if expr.is_Mul:
            return reduce(self.arithmetic.product, arguments)
        if expr.is_Pow and self._varies(expr.exp):
            return self.visit(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
        if expr.is_Pow:
            return self.arithmetic.power(arguments[0], self._guard_free.of(expr.exp))
        if isinstance(expr, sp.exp):
            return self.arithmetic.exp(arguments[0])
        if isinstance(expr, sp.ceiling):
            return self._number_of_steps(expr, arguments[0])
        return self._smooth_function(expr)

    def _with_infinite_arguments(self, expr: sp.Expr, arguments: list[Behaviour]) -> Behaviour:
        """The behaviour of an operation of which some argument has no series."""
        series = [argument for argument in arguments if isinstance(argument, AsymptoticSeries)]
        others = [argument for argument in arguments if not isinstance(argument, AsymptoticSeries)]
        if any(other is sp.nan for other in others):
            return sp.nan
        if any(isinstance(other, Divergent) for other in others):
            has_weight_zero = expr.is_Mul and any(factor.is_zero for factor in series)
            return AsymptoticSeries({}) if has_weight_zero else Divergent()
        if expr.is_Add:
            return sp.Add(*others)
        # Beside an infinity, only the sign of a series counts.
        numbers = [sp.Integer(self.sign(arg)) if isinstance(arg, AsymptoticSeries) else arg for arg in arguments]
        return self._constant(self._guard_free.with_infinite_arguments(expr, numbers))

    # Guards.

    def case(self, case: CaseOnMargin) -> Behaviour:
        margin = self.visit(case.args[1])
        if isinstance(margin, AsymptoticSeries) and self._misses_zero_by_rounding(margin):
            raise NearBorder
        return self.visit(self._guard_free.take_branch(case, self.sign(margin) > 0))

    def _misses_zero_by_rounding(self, margin: AsymptoticSeries) -> bool:
        """Whether the margin would be 0 if the path's value moved by a few roundings of a float."""
        value = self._path.value
        if value.is_infinite or value == 0:
            return False
        if CONSTANT not in margin.terms or LINEAR not in margin.terms:
            return False
        relative_move = margin.terms[CONSTANT] / (margin.terms[LINEAR] * value)
        return is_constant(relative_move) and abs(to_float(relative_move)) < _FEW_ROUNDINGS

    def near_zero(self, closed_form: sp.Expr, size: sp.Expr, series: sp.Expr) -> Behaviour:
        return self.visit(closed_form)  # dividing one series by another resolves its 0/0

    def infinite_if_divergent(self, result: Behaviour) -> Behaviour:
        return sp.oo if isinstance(result, Divergent) else result

    # Functions without a closed form.

    def _input(self, symbol: Named) -> Behaviour:
        """A number that the user supplies, and yet varies, such as an unknown transform at a rate that varies."""
        call = symbol.value
        if not isinstance(call.function, StepFunction):
            return self._smooth_function(call, input_symbol=symbol)
        if self._trend_of_step(call) is not Trend.STAYS:
            raise NotAnalytic(f"{symbol} depends on the step through an unknown size; give its distribution")
        return self._sum_at_finite_step(symbol)

    def _numerical_function(self, call: NumericalCall) -> Behaviour:
        if isinstance(call.function, StepFunction) and self._varies(_step_of(call)):
            return self._sum_over_steps(call, call.function)
        return self._smooth_function(call)

    def _smooth_function(self, call: sp.Expr, input_symbol: Named | None = None) -> Behaviour:
        """A function of one varying argument, by its Taylor series. The `input_symbol` stands for the call, if any."""
        index = self._index_of_varying_argument(call)
        argument = self.visit(call.args[index])
        if isinstance(argument, Divergent):
            return Divergent()
        if not isinstance(argument, AsymptoticSeries):
            return sp.nan
        growing, centre, small = self.arithmetic.parts(argument)
        if growing.terms:
            raise NotAnalytic(f"the argument of {_name_for_users(call)} is infinite there")
        expansion = _TaylorExpansion(call, index, centre, input_symbol, self._guard_free)
        if expansion.coefficient(0) is None:
            raise NotAnalytic(f"{_name_for_users(call)} is not smooth there")
        return self.arithmetic.power_series(expansion.coefficient, small)

    def _index_of_varying_argument(self, call: sp.Expr) -> int:
        indices = [index for index, argument in enumerate(call.args) if self._varies(argument)]
        # The arguments of a numerical function are its handle, x and its parameters. It has a derivative only in x.
        has_derivative = indices == [1] if isinstance(call, NumericalCall) else len(indices) == 1
        if not has_derivative:
            raise NotAnalytic(f"{_name_for_users(call)} has no closed-form derivative in its parameters")
        return indices[0]

    # Sizes that are cut into steps.

    def _number_of_steps(self, ceiling: sp.Expr, ratio: AsymptoticSeries) -> AsymptoticSeries:
        """The `ceiling` of the `ratio` of a fixed size to its step."""
        if ratio.terms and self.arithmetic.leading_trend(ratio) is Trend.GROWS:
            if self._rounding is None:
                raise jump_error(ceiling)
            self.used_rounding = True
            return self.arithmetic.total([ratio, self.arithmetic.constant(self._rounding)])
        final_ratio = self.arithmetic.parts(ratio).constant
        if final_ratio == 0:  # the step is beyond the size
            return self.arithmetic.constant(sp.S.One)
        if not is_constant(final_ratio) or is_whole(to_float(final_ratio)):
            raise jump_error(ceiling)
        count = step_count(to_float(final_ratio), 1, math.ceil)
        return self.arithmetic.constant(sp.Integer(count))

    def _sum_over_steps(self, call: NumericalCall, function: StepFunction) -> Behaviour:
        """A numerical sum over the steps of a size, whose step varies."""
        trend = self._trend_of_step(call)
        if trend is Trend.VANISHES:
            raise NotAnalytic("only a fixed or an exponential size has a closed form as its step goes to 0")
        if trend is Trend.STAYS:
            return self._sum_at_finite_step(call)
        behaviour = self.visit(function.beyond_every_size(*call.args[1:]))
        if behaviour is sp.nan:
            raise NotAnalytic("the jobs that outlast the step have an infinite moment, however rare they are")
        return behaviour

    def _trend_of_step(self, sum_over_steps: NumericalCall) -> Trend:
        step = self.visit(_step_of(sum_over_steps))
        if isinstance(step, AsymptoticSeries):
            return self.arithmetic.leading_trend(step)
        return Trend.STAYS

    def _sum_at_finite_step(self, sum_over_steps: sp.Expr) -> Behaviour:
        """The sum's value at the end of the path, with an unknown slope. If it jumps there, confirmation fails."""
        (at_end,) = Rewriter({self._path.parameter: self._path.value}).run([sum_over_steps])
        behaviour = self._constant(at_end)
        if not isinstance(behaviour, AsymptoticSeries):
            return behaviour
        return AsymptoticSeries(behaviour.terms, left_out=frozenset([LINEAR]))


class _TaylorExpansion:
    """The expansion of a function `call` in its argument at this `index`, about the value `centre`.

    If the user supplies the call's value as an `input_symbol`, then its derivatives become inputs too.
    """

    def __init__(
        self, call: sp.Expr, index: int, centre: sp.Expr, input_symbol: Named | None, guard_free: GuardFreeForm
    ) -> None:
        self._x = sp.Dummy("x", positive=True)
        self._centre = centre
        self._guard_free = guard_free
        arguments = list(call.args)
        arguments[index] = self._x
        function = with_arguments(call, arguments)
        if input_symbol is not None:
            function = define_input(input_symbol.label, function)
        self._derivatives = [function]

    def coefficient(self, k: int) -> sp.Expr | None:
        """The coefficient of order k; None if it is infinite or unknown."""
        try:
            (at_centre,) = Rewriter({self._x: self._centre}).run([self._derivative(k)])
            value = self._guard_free.of(at_centre)
        except NoFormulaError:  # the derivative has no closed form
            return None
        if _has_no_series(value) or value.has(sp.zoo):
            return None
        return value / math.factorial(k)

    def _derivative(self, k: int) -> sp.Expr:
        while len(self._derivatives) <= k:
            self._derivatives.append(differentiate(self._derivatives[-1], self._x, "x"))
        return self._derivatives[k]


def _step_of(sum_over_steps: sp.Expr) -> sp.Expr:
    _handle, *arguments = sum_over_steps.args
    return arguments[sum_over_steps.function.step_index]


def _name_for_users(call: sp.Expr) -> str:
    if not isinstance(call, NumericalCall):
        return call.func.__name__
    if isinstance(call.function, StepFunction):
        return "a numerical sum over steps"
    return call.function.text


def _has_no_series(form: sp.Expr) -> bool:
    return isinstance(form, Divergent) or is_infinite_or_nan(form)
