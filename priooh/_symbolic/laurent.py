"""A formula near one value of a parameter, as a Laurent series in the distance from it.

SymPy's own `series` and `limit` need the definitions put in, and then take for ever. Here each definition gets a
series of its own, and a coefficient counts as 0 if it vanishes at an arbitrary point.
"""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import cache, reduce
from math import factorial
from typing import NamedTuple

import sympy as sp

from priooh._symbolic.definitions import Divergent, Named, define, given, in_order, parameters_of
from priooh._symbolic.evaluate import evaluate
from priooh._symbolic.nodes import Case, Guard, NearZero, Opaque
from priooh._symbolic.notation import piece
from priooh._symbolic.rewrite import Rewriter, assemble, differentiate
from priooh._symbolic.series import NotAnalytic

ZERO, ONE = sp.S.Zero, sp.S.One
_SEARCHED = 8  # zero coefficients, after which a series counts as 0


class Infinite(NotAnalytic):
    """The formula is infinite all around the point."""


class ZeroTest:
    """Tells whether an expression is 0 for all values of its parameters."""

    def __init__(self) -> None:
        self._draw = random.Random(0)
        self._by_name: dict[str, sp.Expr] = {}
        self._filled = Rewriter()

    def _value(self, expr: sp.Expr) -> float | None:
        for symbol in parameters_of([expr]):
            number = sp.Rational(self._draw.randint(10**4, 10**5), 1_000_003)
            self._filled.done.setdefault(symbol, self._by_name.setdefault(symbol.name, number))
        return evaluate(self._filled.run([expr])[0])

    def __call__(self, expr: sp.Expr) -> bool:
        while isinstance(expr, Named) and not expr.is_input:
            expr = expr.value
        if not expr.is_Add:
            return any(map(self, expr.args)) if expr.is_Mul else bool(expr == 0)
        if None in (terms := [self._value(term) for term in expr.args]):
            return False
        # Samples and transforms with no closed form come in doubles.
        rough = any(
            value.has(sp.Float, Opaque) for value in [expr, *(s.value for s in in_order([expr], lambda s: s.is_input))]
        )
        return bool(abs(sum(terms)) <= (1e-12 if rough else 1e-19) * sum(map(abs, terms)))  # type: ignore[arg-type]


class Laurent(NamedTuple):
    """Σ term(j) · x^(start + j) over j ≥ 0."""

    start: int
    term: Callable[[int], sp.Expr]

    def coefficient(self, power: int) -> sp.Expr:
        """That of x^power."""
        return self.term(power - self.start) if power >= self.start else ZERO

    def trimmed(self) -> Laurent | None:
        """From its first coefficient that is not 0; None if there is none."""
        first = next((j for j in range(_SEARCHED) if self.term(j) != 0), None)
        return None if first is None else Laurent(self.start + first, lambda j: self.term(j + first))


def polynomial(*coefficients: sp.Expr, start: int = 0) -> Laurent:
    """A series that ends."""
    return Laurent(start, lambda j: coefficients[j] if j < len(coefficients) else ZERO)


class Approach:
    """Series in x > 0, given that of one parameter.

    Each guard takes the branch that holds near x = 0, or else its usual one. The margins that must then be
    positive are collected: `edges` are the leading coefficients of those that vanish at x = 0.
    """

    def __init__(self, parameter: sp.Symbol, series: Laurent) -> None:
        self.margins: list[sp.Expr] = []
        self.edges: list[sp.Expr] = []
        self._parameter, self._is_zero = parameter, ZeroTest()
        self._series: dict[sp.Expr, Laurent] = {parameter: series}
        self._varies: dict[sp.Expr, bool] = {parameter: True}

    def of(self, expr: sp.Expr) -> Laurent:
        """The series of an expression, with its definitions."""
        for symbol in in_order([expr], lambda s: s in self._varies):
            self._varies[symbol] = self.varies(symbol.value)
        return self._of(expr)

    def varies(self, expr: sp.Expr) -> bool:
        """Whether it depends on the parameter, given that its definitions have been looked at."""
        if expr not in self._varies:
            self._varies[expr] = any(map(self.varies, expr.args))
        return self._varies[expr]

    def _of(self, expr: sp.Expr) -> Laurent:
        if expr not in self._series:
            self._series[expr] = self._expand(expr) if self.varies(expr) else polynomial(expr)
        return self._series[expr]

    def _expand(self, expr: sp.Expr) -> Laurent:
        if isinstance(expr, Named):
            return self._function(expr.value, expr) if expr.is_input else self._named(expr, self._of(expr.value))
        if isinstance(expr, Case):
            return self._branch(expr)
        if isinstance(expr, Guard):
            vanishes = isinstance(expr, NearZero) and self._of(expr.args[1]).trimmed() is None
            return self._of(expr.args[2 if vanishes else 0])
        if expr.is_Add:
            return self._sum([self._of(arg) for arg in expr.args])
        if expr.is_Mul:
            return reduce(self._product, map(self._of, expr.args))
        if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= 40:
            base = self._of(expr.base)
            return reduce(self._product, [base if expr.exp > 0 else self._reciprocal(base)] * abs(int(expr.exp)))
        if expr.is_Pow and self.varies(expr.exp):
            return self._of(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
        return self._function(expr, None)

    def _named(self, symbol: Named, series: Laurent) -> Laurent:
        """Its value at the point keeps the symbol's own name."""

        @cache
        def term(j: int) -> sp.Expr:
            return define(symbol.label if series.start + j == 0 else piece(symbol.label.latex), series.term(j))

        return Laurent(series.start, term)

    def _branch(self, case: Case) -> Laurent:
        usual, margin, otherwise = case.args
        leading = self._of(margin).trimmed()
        if leading is not None:
            value = leading.term(0)
            if leading.start > 0 or parameters_of([value]):
                (self.edges if leading.start > 0 else self.margins).append(value)
                return self._of(usual)
            if (number := evaluate(value)) is not None and number > 0:
                return self._of(usual)
        if isinstance(otherwise, Divergent):
            raise Infinite("it is infinite there")
        return self._of(otherwise)

    def _added(self, terms: list[sp.Expr]) -> sp.Expr:
        total = sp.Add(*terms)
        return ZERO if total.is_Add and self._is_zero(total) else total

    def _sum(self, parts: list[Laurent]) -> Laurent:
        start = min(part.start for part in parts)
        return Laurent(start, cache(lambda j: self._added([part.coefficient(start + j) for part in parts])))

    def _product(self, f: Laurent, g: Laurent) -> Laurent:
        def part(i: int, j: int) -> sp.Expr:
            # The lower order goes first: if it is 0, the higher one need not exist.
            (a, m), (b, n) = sorted([(f, i), (g, j)], key=lambda pair: pair[1])
            return ZERO if a.term(m) == 0 else a.term(m) * b.term(n)

        return Laurent(f.start + g.start, cache(lambda j: self._added([part(i, j - i) for i in range(j + 1)])))

    def _reciprocal(self, series: Laurent) -> Laurent:
        if (f := series.trimmed()) is None:
            raise NotAnalytic("it divides by 0 there")

        @cache
        def term(j: int) -> sp.Expr:
            return (-self._added([f.term(i) * term(j - i) for i in range(1, j + 1)]) if j else ONE) / f.term(0)

        return Laurent(-f.start, term)

    def _function(self, expr: sp.Expr, known_as: Named | None) -> Laurent:
        """A function of one varying argument. Where it is an input, so are its derivatives."""
        moving = [i for i, arg in enumerate(expr.args) if self.varies(arg)]
        name = expr.function.text if isinstance(expr, Opaque) else "a power" if expr.is_Pow else expr.func.__name__
        if len(moving) != 1 or (isinstance(expr, Opaque) and moving != [1]):
            raise NotAnalytic(f"{name} has no closed-form derivative in its parameters")
        inner = self._of(expr.args[moving[0]])
        if any(inner.coefficient(power) != 0 for power in range(inner.start, 0)):
            raise NotAnalytic(f"the argument of {name} is infinite there")
        x = sp.Dummy("x", positive=True)
        function = assemble(expr, [x if i == moving[0] else arg for i, arg in enumerate(expr.args)])
        step = Laurent(1, lambda j: inner.coefficient(j + 1))

        @cache
        def derivative(k: int) -> sp.Expr:
            return (
                differentiate(derivative(k - 1), x, "x")
                if k
                else given(known_as.label, function)
                if known_as
                else function
            )

        @cache
        def outer(k: int) -> sp.Expr:
            value = Rewriter({x: inner.coefficient(0)}).run([derivative(k)])[0]
            if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, Divergent):
                raise NotAnalytic(f"{name} is not smooth there")
            return value / factorial(k)

        @cache
        def power(k: int) -> Laurent:
            return self._product(power(k - 1), step) if k else polynomial(ONE)

        def term(j: int) -> sp.Expr:
            weights = ((k, power(k).coefficient(j)) for k in range(j + 1))
            return self._added([weight * outer(k) for k, weight in weights if weight != 0])

        return Laurent(0, cache(term))
