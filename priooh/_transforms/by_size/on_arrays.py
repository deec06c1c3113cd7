"""The values of an ordinary expression on real arrays, for the integrands of running sums.

An infinite moment is nan, as in generated code, and 0 times it is 0. We do not generate code here, because the advice
evaluates each of its many variants only once, and compiling would take longer than the sums.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import Chebyshev

from priooh._distributions.quadrature import Array
from priooh._symbolic.definitions import Divergent, Named
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.guards import LEAST_PROBABILITY, CaseOnMargin, FlooredProbability, Guard, NearZero, TwoForms
from priooh._symbolic.numerical_call import NumericalCall
from priooh._symbolic.powers import Power

# A function without a closed form is slow, so at many points it is interpolated: on panels that shrink towards 0.
_FEW_POINTS = 100
_PANELS = 12
_PANEL_RATIO = 4
_DEGREE = 11


def times(first: Any, second: Any) -> Any:
    """The product, which is 0 wherever a factor is 0, even if the other is infinite."""
    product = first * second
    if np.isnan(np.sum(product)):
        return np.where((first == 0) | (second == 0), 0.0, product)
    return product


class OnRealArrays:
    """Evaluates expressions, given the `known` values of their symbols. A subclass may add kinds of node."""

    def __init__(self, known: dict[sp.Expr, Any]) -> None:
        self.known = known

    def of(self, expr: sp.Expr) -> Any:
        """The value of an expression: an array, or a float if it is the same everywhere."""
        if expr not in self.known:
            self.known[expr] = self.compute(expr)
        return self.known[expr]

    def compute(self, expr: sp.Expr) -> Any:
        if isinstance(expr, Named) and not expr.constant:
            return self.of(expr.value)
        if isinstance(expr, Divergent):
            return np.nan
        if not expr.args:
            return np.float64(to_float(expr))
        if isinstance(expr, Guard):
            return self._guard(expr)
        if isinstance(expr, NumericalCall):
            return self._numerical_call(expr)
        return _operation(expr, [self.of(argument) for argument in expr.args])

    def _guard(self, guard: Guard) -> Any:
        if isinstance(guard, CaseOnMargin):
            return np.where(self.of(guard.margin) > 0, self.of(guard.usual), self.of(guard.otherwise))
        if isinstance(guard, NearZero):
            return np.where(np.abs(self.of(guard.distance)) > 1, self.of(guard.usual), self.of(guard.near_zero))
        if isinstance(guard, TwoForms):
            return self.of(guard.computed)
        if isinstance(guard, FlooredProbability):
            return np.maximum(self.of(guard.usual), LEAST_PROBABILITY)
        return self.of(guard.usual)

    def _numerical_call(self, call: NumericalCall) -> Any:
        arguments = [self.of(argument) for argument in call.args[1:]]
        if not arguments or np.size(arguments[0]) <= _FEW_POINTS:
            return call.function(*arguments)
        rates, *parameters = arguments  # only a transform at the rate of preemption varies with the rank
        return _interpolated(lambda rate: call.function(rate, *parameters), rates)


def _operation(expr: sp.Expr, operands: list[Any]) -> Any:
    if expr.is_Add:
        return reduce(np.add, operands)
    if expr.is_Mul:
        return reduce(times, operands)
    if expr.is_Pow or isinstance(expr, Power):
        return np.power(*operands)
    return _numpy_function(expr.func, len(operands))(*operands)


@cache
def _numpy_function(function: Any, count: int) -> Callable[..., Array]:
    if function is sp.exp:
        return np.exp
    arguments = sp.symbols(f"x:{count}")
    return sp.lambdify(arguments, function(*arguments), ["scipy", "numpy"])


def _interpolated(function: Callable[[Array], Array], rates: Array) -> Array:
    """A positive function of the rate, such as a transform, at many rates. Its logarithm is nearly straight."""
    values = np.empty(len(rates))
    is_left = np.ones(len(rates), dtype=bool)
    top = rates.max()
    for _ in range(_PANELS):
        in_panel = is_left & (rates > top / _PANEL_RATIO)
        if in_panel.any():
            logarithm = Chebyshev.interpolate(lambda x: np.log(function(x)), _DEGREE, [top / _PANEL_RATIO, top])
            values[in_panel] = np.exp(logarithm(rates[in_panel]))
        is_left &= ~in_panel
        top /= _PANEL_RATIO
    # The rates below the last panel are too small to matter, but for a rate of 0, where a moment may be infinite.
    at_zero, at_top = function(np.array([0.0, top]))
    values[is_left] = np.where(rates[is_left] > 0, at_top, at_zero)
    return values
