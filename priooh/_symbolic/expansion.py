"""Pushing Taylor series through an expression tree, in place of `sympy.diff`, whose results explode."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, reduce

import sympy as sp

from priooh._symbolic import series
from priooh._symbolic.definitions import Handle, Named, arguments_of, in_order
from priooh._symbolic.nodes import Steady
from priooh._symbolic.notation import Family
from priooh._symbolic.rewrite import Rewriter
from priooh._symbolic.series import NotAnalytic, Series


class Analytic(sp.Expr):
    """A node that knows its own series."""

    is_commutative = True
    is_number = False

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        raise NotImplementedError

    def expand_log_with(self, expansion: Expansion, family: Family) -> Series | None:
        """The series of its logarithm, if it has a better way than through its moments."""
        return None


class Wrapper(Analytic):
    """Equal to its first argument. The others only guide its series."""


class Anchored(Wrapper):
    """Its first argument, whose leading coefficients are known in a simpler form: the other arguments."""

    def __new__(cls, expr: sp.Expr, *known: sp.Expr) -> sp.Expr:
        return super().__new__(cls, expr, *known) if arguments_of(sp.sympify(expr)) else sp.sympify(expr)

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        inner, known = expansion.named(self.args[0], family), self.args[1:]
        return Series(lambda n: known[n] if n < len(known) else inner[n], family)

    def expand_log_with(self, expansion: Expansion, family: Family) -> Series | None:
        if self.args[1] != 1:
            return None
        inner, mean = expansion.log_of(self.args[0], family), self.args[2:3]
        return Series(lambda n: mean[0] if n == 1 and mean else inner[n], family)


class Regrouped(Wrapper):
    """A function that equals 1 − `above` / `below`, from which its moments read better."""

    def __new__(cls, expr: sp.Expr, above: sp.Expr, below: sp.Expr) -> sp.Expr:
        return super().__new__(cls, expr, Handle((above, below))) if arguments_of(expr) else expr

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        names = family or expansion._within.part()
        above, below = map(expansion.of, self.args[1].payload)
        rest = series.quotient(above, below, replace(names, sign=-names.sign), expansion.is_zero)
        return Series(lambda n: -rest[n] if n else 1 - rest[0], family)

    def expand_log_with(self, expansion: Expansion, family: Family) -> Series:
        return expansion.log_of(self.args[0], family)


class Steadied(Wrapper):
    """A transform whose cumulants are shown in terms of its moments, but computed from a `product` of factors."""

    def __new__(cls, expr: sp.Expr, product: sp.Expr) -> sp.Expr:
        return super().__new__(cls, expr, Handle(product)) if arguments_of(expr) else expr

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        return series.total([expansion.of(self.args[0])], family)

    def expand_log_with(self, expansion: Expansion, family: Family) -> Series:
        shown = series.logarithm(expansion.of(self.args[0]), family.part())
        steady = expansion.log_of(self.args[1].payload, family.part())
        return Series(lambda n: Steady(shown[n], steady[n]) if n > 1 else shown[n], family)


def _is_zero(value: sp.Expr) -> bool:
    return value is sp.S.Zero


class Expansion:
    """The series of expressions, given the series of their arguments. Shared parts are expanded once."""

    def __init__(self, arguments: Mapping[sp.Symbol, Series], is_zero: Callable[[sp.Expr], bool] = _is_zero) -> None:
        self.arguments, self.is_zero = frozenset(arguments), is_zero
        self._series: dict[sp.Expr, Series] = dict(arguments)
        self._logs: dict[sp.Expr, Series] = {}
        self._varies: dict[sp.Expr, bool] = dict.fromkeys(arguments, True)
        self._within = Family("f")

    @classmethod
    def around_zero(cls, x: sp.Symbol, is_zero: Callable[[sp.Expr], bool] = _is_zero) -> Expansion:
        return cls({x: series.polynomial(sp.S.Zero, sp.S.NegativeOne)}, is_zero)

    def varies(self, expr: sp.Expr) -> bool:
        if expr not in self._varies:
            if isinstance(expr, Named):
                self._varies[expr] = not expr.arguments.isdisjoint(self.arguments)
            else:
                self._varies[expr] = any(map(self.varies, expr.args))
        return self._varies[expr]

    def of(self, expr: sp.Expr) -> Series:
        if expr not in self._series:
            if isinstance(expr, Named) and self.varies(expr):
                outer = self._within
                for symbol in in_order([expr], lambda s: s in self._series or not self.varies(s)):
                    self._within = symbol.family or outer
                    self._series[symbol] = self.named(symbol.value, symbol.family)
                self._within = outer
            else:
                self._series[expr] = self.named(expr, None)
        return self._series[expr]

    def named(self, expr: sp.Expr, family: Family | None) -> Series:
        """A fresh series of `expr`, whose coefficients `family` names."""
        if not self.varies(expr):
            return series.polynomial(expr)
        if expr.is_Symbol:
            return series.total([self.of(expr)], family)
        if isinstance(expr, Analytic):
            return expr.expand_with(self, family)
        if expr.is_Add:
            return series.total([self.of(arg) for arg in expr.args], family)
        if expr.is_Mul or _is_reciprocal(expr):
            return self._fraction(sp.Mul.make_args(expr), family)
        return self._function(expr, family)

    def _fraction(self, factors: tuple[sp.Expr, ...], family: Family | None) -> Series:
        fixed = sp.Mul(*(f for f in factors if not self.varies(f)))
        above = [self.of(f) for f in factors if self.varies(f) and not _is_reciprocal(f)]
        below = [self.of(f.base**-f.exp) for f in factors if self.varies(f) and _is_reciprocal(f)]
        top = reduce(series.product, above) if above else series.polynomial(sp.S.One)
        if not below:
            return series.scaled(fixed, top, family)
        # The recurrence of a quotient repeats its own coefficients, so they need names.
        plain = all(f.base in self.arguments for f in factors if self.varies(f) and _is_reciprocal(f))
        family = family or (None if plain else self._within.part())
        return series.quotient(series.scaled(fixed, top), reduce(series.product, below), family, self.is_zero)

    def _function(self, expr: sp.Expr, family: Family | None) -> Series:
        """exp, a power, or any other function of one varying argument."""
        moving = [i for i, arg in enumerate(expr.args) if self.varies(arg)]
        if expr.is_Pow and moving == [0, 1]:
            return self._function(sp.exp(expr.exp * sp.log(expr.base), evaluate=False), family)
        if len(moving) != 1 or not (expr.is_Pow or expr.is_Function):
            raise NotAnalytic(f"{expr.func.__name__} cannot be differentiated")
        x, argument = sp.Dummy("x"), expr.args[moving[0]]
        inner = self.of(argument)
        if not argument.is_Symbol:
            inner = series.total([inner], self._within.part())

        @cache
        def derivative(k: int) -> sp.Expr:
            if k == 0:
                return expr.func(*(x if i == moving[0] else arg for i, arg in enumerate(expr.args)))
            if expr.is_Pow and moving == [0]:
                return (-1) ** k * sp.Mul(*(expr.exp - i for i in range(k))) * x ** (expr.exp - k)
            return -derivative(k - 1).diff(x)

        @cache
        def outer(k: int) -> sp.Expr:
            value = Rewriter({x: inner[0]})(derivative(k))
            # SymPy leaves some special functions unevaluated at 0, singular or not.
            stuck = any(f.args[-1] == 0 for f in value.atoms(sp.Function))
            singular = expr.is_Pow and moving == [0] and not expr.exp.is_Integer and self.is_zero(inner[0])
            if singular or stuck or value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.Derivative):
                raise NotAnalytic("it is not smooth at 0")
            return value

        return series.compose(outer, inner, family)

    def log_of(self, expr: sp.Expr, family: Family | None = None) -> Series:
        """The series of log(expr), taken factor by factor.

        This gives cumulants without subtracting moments, which for a nearly constant time loses every digit.
        """
        if expr not in self._logs:
            self._logs[expr] = self._expand_log(expr, family or self._within.part())
        return self._logs[expr]

    def _expand_log(self, expr: sp.Expr, family: Family) -> Series:
        if not self.varies(expr):
            return series.polynomial()
        value = expr
        if isinstance(expr, Named) and expr.family:
            value, family = expr.value, expr.family.logarithm()
        if isinstance(value, Analytic) and (special := value.expand_log_with(self, family)):
            return special
        powers = [f.as_base_exp() for f in sp.Mul.make_args(value) if self.varies(f)]
        if (value.is_Mul or value.is_Pow) and all(
            e.is_Integer and not self.is_zero(self.of(base)[0]) for base, e in powers
        ):
            logs = [series.scaled(e, self.log_of(base, family.part())) for base, e in powers]
            return series.total(logs, family)
        return series.logarithm(self.of(expr), family)


def _is_reciprocal(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Integer and expr.exp.is_negative)
