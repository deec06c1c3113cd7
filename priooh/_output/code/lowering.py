"""Lowering: turning SymPy expressions into the plain float operations of `ops`.

Most nodes become one operation each. The rest of this file serves three aims:

- Accuracy. e^x − 1 and log(1 + x) become `expm1` and `log1p`, which keep their digits for a small x. Constants are
  worked out precisely, and rounded to a float once.
- Speed. Small whole powers become products, and a coefficient that several terms share is multiplied in once.
- Infinite moments. They travel as nan. Only the operations that may hold a nan pay for the rule that 0 · ∞ = 0.

The order in which operations are added here is the order of the statements in generated code.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import mpmath
import sympy as sp

from priooh._errors import NoFormulaError
from priooh._output.code.ops import DECAYS, FUNCTIONS, OpList
from priooh._symbolic.definitions import Divergent, Named, in_order
from priooh._symbolic.evaluate import evaluate, is_positive, to_float
from priooh._symbolic.guards import (
    LEAST_PROBABILITY,
    CaseOnMargin,
    FlooredProbability,
    Guard,
    NearZero,
    RareProbability,
    ResultOrInfinity,
    TwoForms,
)
from priooh._symbolic.numerical_call import NumericalCall

_SATURATION_TOLERANCE = 2e-15  # A load of exactly 1 in decimals may round to just below 1 in floats.
_SAFE_MAGNITUDE = 1e100  # A constant that is further from 1 might overflow in a product.
_MOST_ARGUMENTS = 12  # Longer sums and products are split, for readers and for the stacks of parsers.
_LARGEST_MULTIPLIED_POWER = 64  # Whole powers up to this one are written as products.


class Lowering(OpList):
    """A list of operations that grows as expressions are lowered into it with `run`.

    Methods that lower something return the index of the operation that holds its value.

    Attributes
    ----------
    names
        By index, the name of each operation that stands for a definition.
    may_overflow
        Whether an exponential may leave the range of floats where that matters. `wide_range` is the remedy.
    """

    def __init__(self) -> None:
        super().__init__()
        self.names: dict[int, str] = {}
        self.may_overflow = False
        self._lowered: dict[sp.Expr, int] = {}
        self._constants: dict[sp.Expr, bool] = {}
        self._may_be_nan: set[int] = set()

    def run(self, expr: sp.Expr) -> int:
        """Lower an expression, after the definitions that it uses. Their chain is too long to recurse along."""
        for symbol in in_order([expr], self._needs_no_variable):
            index = self._lower(symbol.value)
            self._lowered[symbol] = index
            self.names.setdefault(index, symbol.name)
        return self._lower(expr)

    def add(self, kind: str, *args: int, data: Any = None) -> int:
        """Add an operation, and note whether it may be nan."""
        index = super().add(kind, *args, data=data)
        makes_nan = kind == "external" or data is math.nan
        passes_nan_on = kind != "settle" and not self._may_be_nan.isdisjoint(args)
        if makes_nan or passes_nan_on:
            self._may_be_nan.add(index)
        return index

    def _needs_no_variable(self, symbol: Named) -> bool:
        return symbol.is_input or symbol.constant or symbol in self._lowered

    def _lower(self, expr: sp.Expr) -> int:
        if expr not in self._lowered:
            self._lowered[expr] = self._lower_anew(expr)
        return self._lowered[expr]

    def _lower_anew(self, expr: sp.Expr) -> int:
        if self._is_constant(expr):
            return self._constant(expr)
        if expr.is_Symbol:
            return self.add("input", data=expr.name)
        if expr.is_Add:
            return self._addition(expr)
        if expr.is_Mul:
            return self._multiplication(expr)
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, Guard):
            return self._guard(expr)
        return self._function(expr)

    # Constants.

    def _is_constant(self, expr: sp.Expr) -> bool:
        if expr not in self._constants:
            if expr.is_Symbol:
                self._constants[expr] = getattr(expr, "constant", False)
            else:
                self._constants[expr] = all(map(self._is_constant, expr.args))
        return self._constants[expr]

    def _constant(self, expr: sp.Expr) -> int:
        """A number. One that is too huge or tiny to be safe becomes ±exp(its logarithm), for `wide_range`."""
        rounded = to_float(expr)
        is_safe = 1 / _SAFE_MAGNITUDE < abs(rounded) < _SAFE_MAGNITUDE
        if is_safe or expr.is_Rational or math.isnan(rounded):
            return self.number(rounded)
        precise = evaluate(expr)
        if not precise or not mpmath.isfinite(precise):  # It really is 0 or infinite.
            return self.number(rounded)
        self.may_overflow = True
        logarithm = float(mpmath.log(abs(precise)))
        magnitude = self.add("exp", self.number(logarithm))
        return magnitude if precise > 0 else self.negative(magnitude)

    def _split_off_constant(self, expr: sp.Add | sp.Mul) -> tuple[sp.Expr, list[sp.Expr]]:
        """The constant terms or factors, combined into one; and a list of the others."""
        constants = [arg for arg in expr.args if self._is_constant(arg)]
        others = [arg for arg in expr.args if not self._is_constant(arg)]
        return expr.func(*constants), others

    # Guards: the nodes that keep a formula right at the edges of its domain.

    def _guard(self, guard: Guard) -> int:
        if isinstance(guard, CaseOnMargin):
            return self._case(*guard.args)
        if isinstance(guard, NearZero):
            return self._near_zero(*guard.args)
        if isinstance(guard, TwoForms):
            _, form_for_numbers = guard.args
            return self._lower(form_for_numbers)
        if isinstance(guard, FlooredProbability):
            return self.add("max", self._lower(guard.usual), self.number(LEAST_PROBABILITY))
        if isinstance(guard, RareProbability):
            self.may_overflow = True
            return self._lower(guard.usual)
        if isinstance(guard, ResultOrInfinity):
            return self._nan_to_infinity(self._lower(guard.usual))
        raise _unsupported(guard)

    def _case(self, usual: sp.Expr, margin: sp.Expr, otherwise: sp.Expr) -> int:
        """`usual` where the margin is positive, and `otherwise` elsewhere."""
        if self._is_constant(margin):
            return self._lower(usual if is_positive(margin) else otherwise)
        # Only the margins of stability and of existence are free of units, and so can have a tolerance.
        edge = _SATURATION_TOLERANCE if isinstance(otherwise, Divergent) else 0.0
        return self.add("pick", self._lower(margin), self.number(edge), self._lower(usual), self._lower(otherwise))

    def _near_zero(self, closed_form: sp.Expr, x: sp.Expr, series: sp.Expr) -> int:
        """The closed form where |x| > 1, and its series where it would lose digits."""
        if self._is_constant(x):
            return self._lower(closed_form if abs(to_float(x)) > 1 else series)
        magnitude = self.add("abs", self._lower(x))
        return self.add("pick", magnitude, self.number(1.0), self._lower(closed_form), self._lower(series))

    def _nan_to_infinity(self, index: int) -> int:
        """A final result, in which an infinite moment is an ordinary infinity."""
        op = self.ops[index]
        if op.kind == "pick":
            test, edge, above, otherwise = op.args
            if otherwise == self.number(math.nan) and above not in self._may_be_nan:
                # This choice is the only source of nan, so it can give infinity itself.
                return self.add("pick", test, edge, above, self.number(math.inf))
        if index in self._may_be_nan:
            return self.add("settle", index)
        return index

    # Sums and products.

    def _addition(self, expr: sp.Add) -> int:
        constant, terms = self._split_off_constant(expr)
        if constant != 0:
            terms.insert(0, constant)
        by_coefficient: dict[sp.Expr, list[sp.Expr]] = {}
        for term in _with_expm1(terms):
            by_coefficient.setdefault(_coefficient(term), []).append(term)

        added: list[int] = []
        subtracted: list[int] = []
        for coefficient, group in by_coefficient.items():
            side = subtracted if coefficient.is_negative else added
            side.extend(self._unsigned_terms(group, coefficient))
        added = self._shortened(added, self.sum)
        subtracted = self._shortened(subtracted, self.sum)
        return self.sum(added, subtracted)

    def _unsigned_terms(self, terms: list[sp.Expr], coefficient: sp.Expr) -> list[int]:
        """Terms that share a coefficient, without its sign. To save multiplications, 3a + 3b becomes 3(a + b)."""
        magnitude = abs(coefficient)
        if len(terms) > 1 and magnitude != 1 and magnitude.is_Rational:
            factor = self._lower(magnitude)
            bracket = self._lower(sp.Add(*(term / coefficient for term in terms)))
            return [self.product([factor, bracket])]
        if coefficient.is_negative:
            return [self._lower(-term) for term in terms]
        return [self._lower(term) for term in terms]

    def _multiplication(self, expr: sp.Mul) -> int:
        constant, factors = self._split_off_constant(expr)
        for position, factor in enumerate(factors):
            common = _common_coefficient(factor)
            if common != 1:
                constant *= common
                factors[position] = factor / common

        constant_index = self._lower(constant)
        indices = [self._lower(factor) for factor in factors]
        constant_op = self.ops[constant_index]
        if constant_op.kind == "number" and not math.isnan(constant_op.data):
            return self._scaled_product(constant_op.data, indices)
        # The constant is an infinite moment, or out of the range of floats. It is a factor like the others.
        return self._scaled_product(1.0, [*indices, constant_index])

    def _scaled_product(self, scale: float, factors: list[int]) -> int:
        """`scale` times the factors. Those that may be nan are multiplied in last, by the rule that 0 · ∞ = 0."""
        ordinary = [factor for factor in factors if factor not in self._may_be_nan]
        maybe_nan = [factor for factor in factors if factor in self._may_be_nan]
        if ordinary:
            if scale != 1:
                ordinary.insert(0, self.number(scale))
            product = self.product(self._shortened(ordinary, self.product))
            return self._times_each(product, maybe_nan)

        product = self._times_each(maybe_nan[0], maybe_nan[1:])
        if scale == 1:
            return product
        if scale == 0:
            return self.number(0.0)
        return self.product([self.number(scale), product])

    def _times_each(self, product: int, factors: list[int]) -> int:
        for factor in factors:
            product = self.add("times", product, factor)
        return product

    def _shortened(self, args: list[int], combine: Callable[[list[int]], int]) -> list[int]:
        """At most `_MOST_ARGUMENTS` operations with the same sum or product: longer lists are combined in parts."""
        while len(args) > _MOST_ARGUMENTS:
            starts = range(0, len(args), _MOST_ARGUMENTS)
            args = [combine(args[start : start + _MOST_ARGUMENTS]) for start in starts]
            for index in args:
                self.names.setdefault(index, "part")  # With a name, it gets a statement of its own.
        return args

    # Powers and functions.

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        if exponent.is_Integer and abs(exponent) <= _LARGEST_MULTIPLIED_POWER:
            factor = self._lower(base)
            if exponent < 0:
                factor = self.add("reciprocal", factor)
            return self._whole_power(factor, abs(int(exponent)))
        if exponent == sp.S.Half:
            return self.add("sqrt", self._lower(base))
        if _is_one_plus_something(base) and not exponent.is_positive:
            # (1 + x)^y = exp(y · log1p(x)), which keeps the digits of a small x.
            logarithm = self.product([self._lower(exponent), self._log(base)])
            return self.add("exp", logarithm)
        return self.add("power", self._lower(base), self._lower(exponent))

    def _whole_power(self, factor: int, exponent: int) -> int:
        """A positive whole power, by repeated squaring."""
        if exponent == 1:
            return factor
        if exponent % 2 == 1:
            return self.product([self._whole_power(factor, exponent - 1), factor])
        root = self._whole_power(factor, exponent // 2)
        return self.product([root, root])

    def _function(self, call: sp.Expr) -> int:
        if isinstance(call, sp.exp):
            return self._exponential("exp", call.args[0])
        if isinstance(call, _Expm1):
            return self._exponential("expm1", call.args[0])
        if isinstance(call, sp.log):
            return self._log(call.args[0])
        if isinstance(call, sp.ceiling):
            return self.add("ceil", self._lower(call.args[0]))
        if isinstance(call, NumericalCall):
            arguments = [self._lower(arg) for arg in call.args[1:]]  # The first one holds the function itself.
            return self.add("external", *arguments, data=call.function)
        if call.func.__name__ in FUNCTIONS:
            return self.add(call.func.__name__, self._lower(call.args[0]))
        raise _unsupported(call)

    def _exponential(self, kind: str, argument: sp.Expr) -> int:
        if _is_never_positive(argument):
            return self.add(kind, self._lower(argument), data=DECAYS)
        self.may_overflow = True
        return self.add(kind, self._lower(argument))

    def _log(self, argument: sp.Expr) -> int:
        if _is_one_plus_something(argument):
            return self.add("log1p", self._lower(argument - 1))
        return self.add("log", self._lower(argument))


def _unsupported(expr: sp.Expr) -> NoFormulaError:
    return NoFormulaError(f"no code can be generated for the function {expr.func.__name__}")


def _coefficient(term: sp.Expr) -> sp.Expr:
    """The number in front of a term: 3 for 3x, and 1 for x."""
    return term.as_coeff_Mul()[0]


def _common_coefficient(factor: sp.Expr) -> sp.Expr:
    """The number to take out of a factor that is a sum: 3 for 3a + 3b, −1 for −a − 2b, and otherwise 1."""
    if not factor.is_Add:
        return sp.S.One
    coefficients = [_coefficient(term) for term in factor.args]
    if not coefficients[0].is_Rational:
        return sp.S.One
    if len(set(coefficients)) == 1:
        return coefficients[0]
    if all(coefficient.is_negative for coefficient in coefficients):
        return sp.S.NegativeOne
    return sp.S.One


def _is_one_plus_something(expr: sp.Expr) -> bool:
    return bool(expr.is_Add and expr.as_coeff_Add()[0] == 1)


def _is_never_positive(expr: sp.Expr) -> bool:
    """Whether the form of `expr` shows that it is never positive. A named factor is a rate or a time, so positive."""
    positive = {symbol: sp.Dummy(positive=True) for symbol in expr.free_symbols if isinstance(symbol, Named)}
    return bool(expr.xreplace(positive).is_nonpositive)


class _Expm1(sp.Function):
    """e^x − 1."""


def _with_expm1(terms: list[sp.Expr]) -> list[sp.Expr]:
    """The terms of a sum, with each pair t · e^x and −t joined into t · expm1(x), which is accurate for a small x."""
    remaining = dict.fromkeys(terms)  # an ordered set
    for term in terms:
        for factor in sp.Mul.make_args(term):
            value = _unwrapped(factor)
            if not isinstance(value, sp.exp) or term not in remaining:
                continue
            partner = -term / factor
            if partner in remaining:
                del remaining[term]
                del remaining[partner]
                remaining[term / factor * _Expm1(value.exp)] = None
    return list(remaining)


def _unwrapped(expr: sp.Expr) -> sp.Expr:
    """What stands behind any names, and behind the guards that protect small probabilities."""
    while True:
        if isinstance(expr, FlooredProbability | RareProbability):
            expr = expr.usual
        elif isinstance(expr, Named) and not expr.is_input:
            expr = expr.value
        else:
            return expr
