"""The Taylor series of a whole expression, which is how a transform gives its moments.

Moments are derivatives of a transform at 0. But our transforms are deeply nested, so the results of `sympy.diff`
explode, and are often 0/0 at 0. An `Expansion` evaluates the expression with series in place of numbers: a sum becomes
a sum of series, a product becomes a product of series, and so on. series.py has that arithmetic, and its sign
convention.

For example, these are the moments and the variance of a time that is uniform between 0 and 1:

>>> import sympy as sp
>>> from priooh._symbolic.definitions import Argument
>>> from priooh._symbolic.expansion import Expansion
>>> s = Argument("s")
>>> uniform = (1 - sp.exp(-s)) / s
>>> expansion = Expansion.around_zero(s)
>>> [expansion.of(uniform)[n] for n in range(4)]
[1, 1/2, 1/3, 1/4]
>>> expansion.log_of(uniform)[2]
1/12

An `AnalyticNode` supplies its own series. A `SeriesHint` is such a node that changes no value, and only carries a hint
that makes the coefficients shorter or more accurate.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce

import sympy as sp

from priooh._symbolic import series
from priooh._symbolic.definitions import Handle, Named, arguments_of, in_order
from priooh._symbolic.guards import TwoForms
from priooh._symbolic.notation import DerivativeNames
from priooh._symbolic.rewrite import Rewriter
from priooh._symbolic.series import IsZero, NotAnalytic, Series


def _is_literally_zero(value: sp.Expr) -> bool:
    return value is sp.S.Zero


class Expansion:
    """Finds the series of expressions, given the series of their `arguments`. Shared parts are expanded once.

    `is_zero` decides whether a coefficient is 0, which a quotient must know in order to cancel 0/0.
    """

    def __init__(self, arguments: Mapping[sp.Symbol, Series], is_zero: IsZero = _is_literally_zero) -> None:
        self.arguments = frozenset(arguments)
        self.is_zero = is_zero
        self._series: dict[sp.Expr, Series] = dict(arguments)
        self._logarithms: dict[sp.Expr, Series] = {}
        self._varies: dict[sp.Expr, bool] = dict.fromkeys(arguments, True)
        self._current_family = DerivativeNames("f")  # This belongs to the definition that is being expanded.

    @classmethod
    def around_zero(cls, x: sp.Symbol, is_zero: IsZero = _is_literally_zero) -> Expansion:
        """The expansion in powers of the one variable x."""
        return cls({x: series.variable()}, is_zero)

    def varies(self, expr: sp.Expr) -> bool:
        """Whether `expr` depends on any of this expansion's arguments."""
        if expr not in self._varies:
            if isinstance(expr, Named):
                self._varies[expr] = not expr.arguments.isdisjoint(self.arguments)
            else:
                self._varies[expr] = any(map(self.varies, expr.args))
        return self._varies[expr]

    def names_for_part(self) -> DerivativeNames:
        """Names for the coefficients of an unnamed part of the definition that is being expanded."""
        return self._current_family.part()

    # The series of an expression.

    def of(self, expr: sp.Expr) -> Series:
        """The series of `expr`. If that is a transform, the coefficients are its moments."""
        if expr not in self._series:
            if isinstance(expr, Named) and self.varies(expr):
                self._expand_definitions(expr)
            else:
                self._series[expr] = self.named(expr, None)
        return self._series[expr]

    def _expand_definitions(self, root: Named) -> None:
        """Store the series of `root` and of the varying definitions that it needs, innermost first."""
        enclosing_family = self._current_family
        for symbol in in_order([root], skip=lambda symbol: symbol in self._series or not self.varies(symbol)):
            self._current_family = symbol.family or enclosing_family
            self._series[symbol] = self.named(symbol.value, symbol.family)
        self._current_family = enclosing_family

    def named(self, expr: sp.Expr, family: DerivativeNames | None) -> Series:
        """A new series of `expr`, whose coefficients `family` names. Unlike `of`, this does not store the result."""
        if not self.varies(expr):
            return series.polynomial(expr)
        if expr.is_Symbol:
            return series.with_names(self.of(expr), family)
        if isinstance(expr, AnalyticNode):
            return expr.expand_with(self, family)
        if expr.is_Add:
            return series.total([self.of(term) for term in expr.args], family)
        if expr.is_Mul or _is_reciprocal(expr):
            return self._expand_fraction(sp.Mul.make_args(expr), family)
        return self._expand_function(expr, family)

    def _expand_fraction(self, factors: tuple[sp.Expr, ...], family: DerivativeNames | None) -> Series:
        """The series of a product. All its divisions are done as one, at the end, so that 0/0 can cancel."""
        constant = sp.Mul(*(factor for factor in factors if not self.varies(factor)))
        varying = [factor for factor in factors if self.varies(factor)]
        reciprocals = [factor for factor in varying if _is_reciprocal(factor)]
        numerator = _product_of([self.of(factor) for factor in varying if not _is_reciprocal(factor)])
        if not reciprocals:
            return series.scaled(constant, numerator, family)

        denominator = _product_of([self.of(factor.base**-factor.exp) for factor in reciprocals])
        # Each coefficient of a quotient repeats the earlier ones, so they need names. Dividing by a power of the
        # variable is the exception, since that only shifts the coefficients.
        only_shifts = all(factor.base in self.arguments for factor in reciprocals)
        if family is None and not only_shifts:
            family = self.names_for_part()
        return series.quotient(series.scaled(constant, numerator), denominator, family, self.is_zero)

    def _expand_function(self, expr: sp.Expr, family: DerivativeNames | None) -> Series:
        """The series of an exponential, a power, or any other function of one varying argument, by the chain rule."""
        positions = [i for i, arg in enumerate(expr.args) if self.varies(arg)]
        if expr.is_Pow and len(positions) == 2:
            as_exponential = sp.exp(expr.exp * sp.log(expr.base), evaluate=False)
            return self._expand_function(as_exponential, family)
        if len(positions) != 1 or not (expr.is_Pow or expr.is_Function):
            raise NotAnalytic(f"{expr.func.__name__} cannot be differentiated")

        (position,) = positions
        argument = expr.args[position]
        inner = self.of(argument)
        if not argument.is_Symbol:
            inner = series.with_names(inner, self.names_for_part())
        outer = _OuterFunction(expr, position, inner, self.is_zero)
        return series.compose(outer.coefficient, inner, family)

    # The series of its logarithm.

    def log_of(self, expr: sp.Expr, family: DerivativeNames | None = None) -> Series:
        """The series of log(expr). If `expr` is a transform, the coefficients are its cumulants.

        The logarithm of a product is taken factor by factor, so the variance of a sum of independent times comes out as
        a sum of variances. Subtracting moments instead would lose every digit for a nearly constant time.
        """
        if expr not in self._logarithms:
            self._logarithms[expr] = self._expand_log(expr, family or self.names_for_part())
        return self._logarithms[expr]

    def _expand_log(self, expr: sp.Expr, family: DerivativeNames) -> Series:
        if not self.varies(expr):
            return series.polynomial()

        value = expr
        if isinstance(expr, Named) and expr.family:
            value = expr.value
            family = expr.family.logarithm()

        if isinstance(value, AnalyticNode):
            own_series = value.expand_log_with(self, family)
            if own_series is not None:
                return own_series
        if isinstance(value, sp.exp) and self.of(value.exp)[0] == 0:
            return series.with_names(self.of(value.exp), family)
        if value.is_Mul or value.is_Pow:
            by_factors = self._log_by_factors(value, family)
            if by_factors is not None:
                return by_factors
        return series.logarithm(self.of(expr), family)

    def _log_by_factors(self, product: sp.Expr, family: DerivativeNames) -> Series | None:
        """log Π base^n as Σ n log(base). It is None if some n is not an integer, or some base is 0 at 0."""
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(product) if self.varies(factor)]
        for base, n in powers:
            if not n.is_Integer or self.is_zero(self.of(base)[0]):
                return None
        logarithms = [series.scaled(n, self.log_of(base, family.part())) for base, n in powers]
        return series.total(logarithms, family)


def _is_reciprocal(expr: sp.Expr) -> bool:
    """Whether `expr` is a negative whole power, which is how SymPy writes a division."""
    return bool(expr.is_Pow and expr.exp.is_Integer and expr.exp.is_negative)


def _product_of(factors: list[Series]) -> Series:
    if not factors:
        return series.polynomial(sp.S.One)
    return reduce(series.product, factors)


class _OuterFunction:
    """The function h in an expression h(inner), such as exp in exp(−λs). SymPy differentiates this one function.

    `position` tells which argument of `expr` is the inner one. The others are constant.
    """

    def __init__(self, expr: sp.Expr, position: int, inner: Series, is_zero: IsZero) -> None:
        self._expr = expr
        self._position = position
        self._inner = inner
        self._is_zero = is_zero
        self._is_power_of_x = expr.is_Pow and position == 0
        self._x = sp.Dummy("x")
        self._derivatives: dict[int, sp.Expr] = {}
        self._coefficients: dict[int, sp.Expr] = {}

    def coefficient(self, k: int) -> sp.Expr:
        """(−1)^k times the k-th derivative of h, at inner(0)."""
        if k not in self._coefficients:
            at_start = Rewriter({self._x: self._inner[0]})
            value = at_start(self._signed_derivative(k))
            if self._is_root_of_zero() or _is_singular(value):
                raise NotAnalytic("it is not smooth at 0")
            self._coefficients[k] = value
        return self._coefficients[k]

    def _signed_derivative(self, k: int) -> sp.Expr:
        """(−1)^k times the k-th derivative of h, at x."""
        if k in self._derivatives:
            return self._derivatives[k]
        if k == 0:
            args = list(self._expr.args)
            args[self._position] = self._x
            derivative = self._expr.func(*args)
        elif self._is_power_of_x:
            exponent = self._expr.exp
            falling_factorial = sp.Mul(*(exponent - i for i in range(k)))
            derivative = (-1) ** k * falling_factorial * self._x ** (exponent - k)
        else:
            derivative = -self._signed_derivative(k - 1).diff(self._x)
        self._derivatives[k] = derivative
        return derivative

    def _is_root_of_zero(self) -> bool:
        """Whether h is a power that may not be whole, such as √x, and is expanded around 0."""
        return self._is_power_of_x and not self._expr.exp.is_Integer and self._is_zero(self._inner[0])


def _is_singular(derivative: sp.Expr) -> bool:
    """Whether the value of a derivative is infinite or undefined, or may be."""
    # SymPy leaves some special functions unevaluated at 0, whether or not they are singular there.
    if any(function.args[-1] == 0 for function in derivative.atoms(sp.Function)):
        return True
    return bool(derivative.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.Derivative))


# Nodes that supply their own series.


class AnalyticNode(sp.Expr):
    """A node that supplies its own series, such as the transform of a distribution whose moments are known."""

    is_commutative = True
    is_number = False

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        """The node's series, with coefficients named by `family`. `expansion` gives the series of its arguments."""
        raise NotImplementedError

    def expand_log_with(self, expansion: Expansion, family: DerivativeNames) -> Series | None:
        """The series of the node's logarithm, or None to have it worked out from the node's own series."""
        return None


class SeriesHint(AnalyticNode):
    """A node that equals its first argument. The other arguments are hints for its series.

    A constructor returns the bare expression if that holds no `Argument`, since a constant needs no hints.
    """

    @property
    def wrapped(self) -> sp.Expr:
        """The expression that this node equals."""
        return self.args[0]


class KnownCoefficients(SeriesHint):
    """An expression whose first coefficients are `known` in a simpler form than the expansion would find.

    For example, a transform is 1 at 0, but the expansion may find a fraction there that SymPy does not cancel. Every
    later coefficient would then carry that fraction.
    """

    def __new__(cls, expr: sp.Expr, *known: sp.Expr) -> sp.Expr:
        if not arguments_of(sp.sympify(expr)):
            return sp.sympify(expr)
        return super().__new__(cls, expr, *known)

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        known = self.args[1:]
        expanded = expansion.named(self.wrapped, family)
        return Series(lambda n: known[n] if n < len(known) else expanded[n], family)

    def expand_log_with(self, expansion: Expansion, family: DerivativeNames) -> Series | None:
        known = self.args[1:]
        if known[0] != 1:
            return None
        cumulants = expansion.log_of(self.wrapped, family)

        def term(n: int) -> sp.Expr:
            is_known_mean = n == 1 and len(known) > 1  # The first cumulant is the mean.
            return known[1] if is_known_mean else cumulants[n]

        return Series(term, family)


class RatioComplement(SeriesHint):
    """An expression that also equals 1 − `above` / `below`, a form in which its moments read better.

    For example, a / (a + b) equals 1 − b / (a + b). If b is 0 at 0, the second form is plainly 1 there, and its mean
    is a single fraction. Cumulants still come from the first form.
    """

    def __new__(cls, expr: sp.Expr, above: sp.Expr, below: sp.Expr) -> sp.Expr:
        if not arguments_of(expr):
            return expr
        return super().__new__(cls, expr, Handle((above, below)))

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        above, below = self.args[1].payload
        # Beyond order 0, the ratio's coefficients are minus ours. With the opposite sign, the two share their symbols.
        names = family or expansion.names_for_part()
        ratio_names = replace(names, sign=-names.sign)
        ratio = series.quotient(expansion.of(above), expansion.of(below), ratio_names, expansion.is_zero)
        return Series(lambda n: 1 - ratio[0] if n == 0 else -ratio[n], family)

    def expand_log_with(self, expansion: Expansion, family: DerivativeNames) -> Series:
        return expansion.log_of(self.wrapped, family)


class TwoFormCumulants(SeriesHint):
    """A transform that also equals a `product` of factors, from which its cumulants are computed.

    People see a variance as E[X²] − E[X]², which is short but may lose every digit. Numbers come from the sum of the
    factors' variances. Each cumulant after the mean is a `TwoForms` guard that holds both forms.
    """

    def __new__(cls, expr: sp.Expr, product: sp.Expr) -> sp.Expr:
        if not arguments_of(expr):
            return expr
        return super().__new__(cls, expr, Handle(product))

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        return series.with_names(expansion.of(self.wrapped), family)

    def expand_log_with(self, expansion: Expansion, family: DerivativeNames) -> Series:
        product = self.args[1].payload
        from_moments = series.logarithm(expansion.of(self.wrapped), family.part())
        from_factors = expansion.log_of(product, family.part())

        def term(n: int) -> sp.Expr:
            if n <= 1:
                return from_moments[n]
            return TwoForms(from_moments[n], from_factors[n])

        return Series(term, family)
