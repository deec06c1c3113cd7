"""Lazy Taylor series at 0 whose coefficients get names.

Coefficient n of f is (−1)^n f^(n)(0), so the coefficients of a transform are the moments of its law.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from math import comb

import sympy as sp

from priooh._symbolic.definitions import define, is_trivial
from priooh._symbolic.notation import Family, piece

Term = Callable[[int], sp.Expr]
ZERO, ONE = sp.S.Zero, sp.S.One


class NotAnalytic(ArithmeticError):
    """The function has no Taylor series at 0."""


class _TooDeep(Exception):
    """Asks the outermost call to compute one coefficient first."""


class _Stack(threading.local):
    depth = 0


_stack = _Stack()


class Series:
    """`term(n)` computes coefficient n, once and only if it is needed. `family` names it."""

    def __init__(self, term: Term, family: Family | None = None) -> None:
        self.term, self.family = term, family
        self._known: dict[int, sp.Expr] = {}
        self._bell: dict[tuple[int, int], sp.Expr] = {}

    def __getitem__(self, n: int) -> sp.Expr:
        if n in self._known:
            return self._known[n]
        if _stack.depth > 50:
            raise _TooDeep(self, n)
        if _stack.depth:
            return self._compute(n)
        # Sums over classes nest once for each class, far deeper than Python's stack.
        pending = [(self, n)]
        while pending:
            series, order = pending[-1]
            try:
                series._compute(order)
                pending.pop()
            except _TooDeep as deeper:
                pending.append(deeper.args)
        return self._known[n]

    def _compute(self, n: int) -> sp.Expr:
        _stack.depth += 1
        try:
            value = self.term(n)
        finally:
            _stack.depth -= 1
        # A leading 1 − ρ stays as it is, so that it can cancel.
        if self.family and not (n == 0 and is_trivial(1 - value)):
            sign = self.family.sign if n else 1
            name = self.family.coefficient(n)
            value = define(name, value) if sign > 0 else -define(name, -value)
        self._known[n] = value
        return value

    def bell(self, n: int, k: int) -> sp.Expr:
        """Coefficient n of (f(0) − f)^k / k!: a partial Bell polynomial."""
        if k == 0 or k > n:
            return ONE if n == k else ZERO
        if (n, k) not in self._bell:
            pairs = ((i, self.bell(n - i, k - 1)) for i in range(1, n - k + 2))
            value = sp.Add(*(sp.Mul(comb(n - 1, i - 1), -self[i], b) for i, b in pairs if b is not ZERO))
            if n > 4 and value.is_Add:
                value = define(piece(self.family.symbol if self.family else ""), value)
            self._bell[n, k] = value
        return self._bell[n, k]


def polynomial(*coefficients: sp.Expr) -> Series:
    return Series(lambda n: coefficients[n] if n < len(coefficients) else ZERO)


def total(parts: list[Series], family: Family | None = None) -> Series:
    return Series(lambda n: sp.Add(*(part[n] for part in parts)), family)


def scaled(factor: sp.Expr, f: Series, family: Family | None = None) -> Series:
    return Series(lambda n: factor * f[n], family)


def product(f: Series, g: Series, family: Family | None = None) -> Series:
    """Leibniz's rule."""

    def part(n: int, i: int) -> sp.Expr:
        # The lower order goes first: if it is 0, the higher one need not exist.
        low, high = ((f, i), (g, n - i)) if 2 * i <= n else ((g, n - i), (f, i))
        first = low[0][low[1]]
        return ZERO if first is ZERO else sp.Mul(comb(n, i), first, high[0][high[1]])

    return Series(lambda n: sp.Add(*(part(n, i) for i in range(n + 1))), family)


def quotient(f: Series, g: Series, family: Family | None, is_zero: Callable[[sp.Expr], bool]) -> Series:
    """f / g, from f = g · (f / g). Common zeros at 0 cancel."""
    zeros: list[int] = []

    def term(n: int) -> sp.Expr:
        if not zeros:
            order = next((i for i in range(12) if not is_zero(g[i])), None)
            if order is None or not all(is_zero(f[i]) for i in range(order)):
                raise NotAnalytic("it has a pole at 0")
            zeros.append(order)
        v = zeros[0]
        pairs = ((i, g[n + v - i]) for i in range(n) if result[i] is not ZERO)
        rest = (sp.Mul(-comb(n + v, i), result[i], known) for i, known in pairs)
        value = sp.Add(f[n + v], *rest) / (comb(n + v, n) * g[v])
        return ONE if n == 0 and value.is_Mul and sp.expand(f[v] - g[v]) == 0 else value

    result = Series(term, family)
    return result


def compose(outer: Term, inner: Series, family: Family | None = None) -> Series:
    """Faà di Bruno's formula. `outer(k)` is coefficient k of the outer function at inner(0)."""

    def term(n: int) -> sp.Expr:
        pairs = ((k, inner.bell(n, k)) for k in range(min(n, 1), n + 1))
        return sp.Add(*(outer(k) * bell for k, bell in pairs if bell is not ZERO))

    return Series(term, family)


def compose_two(outer: Callable[[int, int], sp.Expr], f: Series, g: Series, family: Family | None) -> Series:
    """The same for an outer function of two arguments."""

    def term(n: int) -> sp.Expr:
        orders = ((i, a, b) for i in range(n + 1) for a in range(i + 1) for b in range(n - i + 1))
        return sp.Add(
            *(
                sp.Mul(comb(n, i), weight, f.bell(i, a), g.bell(n - i, b))
                for i, a, b in orders
                if f.bell(i, a) is not ZERO
                and (weight := outer(a, b) if g.bell(n - i, b) is not ZERO else ZERO) is not ZERO
            )
        )

    return Series(term, family)


def logarithm(f: Series, family: Family | None = None) -> Series:
    """log(f / f(0)), from f' = f · (log f)'. It turns moments into cumulants."""

    def term(n: int) -> sp.Expr:
        if n == 0:
            return ZERO
        ratios = [result[1] if i == n - 1 else f[n - i] / f[0] for i in range(1, n)]
        rest = (sp.Mul(-comb(n - 1, i), result[i + 1], ratio) for i, ratio in enumerate(ratios))
        return sp.Add(f[n] / f[0], *rest)

    result = Series(term, family)
    return result


def implicit(psi: Series, family: Family) -> Series:
    """The η with η(θ) = θ + ψ(η(θ)) and η(0) = 0, by differentiating that equation."""

    def term(n: int) -> sp.Expr:
        if n == 0:
            return ZERO
        higher = sp.Add(*(-psi[k] * result.bell(n, k) for k in range(2, n + 1)))
        return sp.Mul(-1, ONE if n == 1 else higher, 1 / (1 + psi[1]))

    result = Series(term, family)
    return result
