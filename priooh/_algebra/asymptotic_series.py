"""Asymptotic series in a distance h that goes to 0 from above.

A term is coefficient · h^power · e^(−decay / h). Powers alone describe a formula near a finite point. The exponentials
appear as a parameter x = 1/h grows without bound, as in e^(−λx) for a quantum x. A series keeps its leading terms, and
the orders of what it left out, so we always know whether a result is settled or needs more terms.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp

from priooh._algebra.region import Region
from priooh._symbolic.nodes import power as to_power
from priooh._symbolic.rewrite import inline
from priooh._symbolic.series import NotAnalytic

ZERO, ONE = sp.S.Zero, sp.S.One
# If derivative k is infinite, we know only that the remainder is smaller than term k − 1: say, by this power.
_A_LITTLE = sp.Rational(1, 1000)


class NeedsMoreTerms(NotAnalytic):
    """The terms that were kept cancel, or do not settle the question."""


class Order(NamedTuple):
    """That of h^power · e^(−decay / h)."""

    power: sp.Expr = ZERO
    decay: sp.Expr = ZERO

    def times(self, other: Order) -> Order:
        return Order(self.power + other.power, self.decay + other.decay)

    def to_the(self, exponent: sp.Expr) -> Order:
        return Order(sp.expand(self.power * exponent), sp.expand(self.decay * exponent))

    def over(self, other: Order) -> Order:
        return Order(self.power - other.power, self.decay - other.decay)


CONSTANT = Order()


@lru_cache(maxsize=1 << 14)
def _is_always_smaller(a: Order, b: Order) -> bool:
    """Whether a vanishes beside b, whatever the parameters are."""
    ratio = a.over(b)
    return bool((ratio.power if ratio.decay == 0 else ratio.decay).is_positive)


class AsymptoticSeries(NamedTuple):
    """The sum of `terms`, none of which is 0, and of a rest that has at most the orders `left_out`."""

    terms: dict[Order, sp.Expr]
    left_out: frozenset[Order] = frozenset()

    @property
    def is_zero(self) -> bool:
        return not self.terms and not self.left_out

    @property
    def orders(self) -> list[Order]:
        return [*self.terms, *self.left_out]


class SeriesParts(NamedTuple):
    """The terms of a series that grow, its constant, and the rest, which vanishes."""

    growing: AsymptoticSeries
    constant: sp.Expr
    vanishing: AsymptoticSeries


class SeriesArithmetic:
    """Operations on series, which keep `depth` terms.

    Where a sign depends on the parameters, they assume one, which shrinks the `region`.
    """

    def __init__(self, region: Region, depth: int) -> None:
        self._region, self._depth, self._is_zero = region, depth, region.points.is_zero

    def constant(self, value: sp.Expr) -> AsymptoticSeries:
        """The series of a value that does not depend on h."""
        return AsymptoticSeries({} if self._is_zero(value) else {CONSTANT: value})

    def _collected(self, terms: Iterable[tuple[Order, sp.Expr]], left_out: Iterable[Order]) -> AsymptoticSeries:
        """Add up the terms of each order, and keep those that fewer than `depth` others dominate."""
        groups: dict[Order, list[sp.Expr]] = defaultdict(list)
        for order, coefficient in terms:
            groups[order].append(coefficient)
        kept: dict[Order, sp.Expr] = {}
        lost = set(left_out)
        for order in sorted(groups, key=lambda a: sum(_is_always_smaller(a, b) for b in groups)):
            if any(order == other or _is_always_smaller(order, other) for other in lost):
                continue
            if sum(_is_always_smaller(order, other) for other in kept) >= self._depth:
                lost.add(order)
                continue
            total = sp.Add(*groups[order])
            if len(groups[order]) == 1 or not self._is_zero(total):
                kept[order] = total
        return AsymptoticSeries(kept, frozenset(a for a in lost if not any(_is_always_smaller(a, b) for b in lost)))

    def total(self, parts: list[AsymptoticSeries]) -> AsymptoticSeries:
        """The sum."""
        terms = (term for part in parts for term in part.terms.items())
        return self._collected(terms, (order for part in parts for order in part.left_out))

    def product(self, f: AsymptoticSeries, g: AsymptoticSeries) -> AsymptoticSeries:
        """The product."""
        terms = ((a.times(b), x * y) for a, x in f.terms.items() for b, y in g.terms.items())
        left_out = [a.times(b) for first, second in ((f, g), (g, f)) for a in first.left_out for b in second.orders]
        return self._collected(terms, left_out)

    def growth(self, order: Order) -> int:
        """1 if a term of this order grows, 0 if it is constant, and -1 if it vanishes."""
        return -(self._region.assume_sign(order.decay) or self._region.assume_sign(order.power))

    def leading(self, series: AsymptoticSeries) -> tuple[Order, sp.Expr]:
        """The order and the coefficient of the term that dominates all others."""
        if not series.terms:
            raise NeedsMoreTerms("its terms cancel to a high order there")
        best, *others = series.terms
        for order in others:
            if self.growth(order.over(best)) > 0:
                best = order
        if any(self.growth(order.over(best)) >= 0 for order in series.orders if order != best):
            raise NeedsMoreTerms("none of its terms is known to dominate there")
        return best, series.terms[best]

    def parts(self, series: AsymptoticSeries) -> SeriesParts:
        """The series, split by what its terms do as h goes to 0."""
        if any(self.growth(order) >= 0 for order in series.left_out):
            raise NeedsMoreTerms("its terms cancel to a high order there")
        by_growth: dict[int, dict[Order, sp.Expr]] = {1: {}, 0: {}, -1: {}}
        for order, coefficient in series.terms.items():
            by_growth[self.growth(order)][order] = coefficient
        return SeriesParts(
            AsymptoticSeries(by_growth[1]),
            sp.Add(*by_growth[0].values()),
            AsymptoticSeries(by_growth[-1], series.left_out),
        )

    def composed(self, coefficient: Callable[[int], sp.Expr | None], small: AsymptoticSeries) -> AsymptoticSeries:
        """Σ coefficient(k) · small^k, for a series that vanishes. A coefficient that does not exist is None."""
        parts: list[AsymptoticSeries] = []
        power = AsymptoticSeries({CONSTANT: ONE})
        for k in range(self._depth + 1):
            value = coefficient(k)
            if value is None:
                rest = frozenset(order.to_the(k - 1 + _A_LITTLE) for order in small.orders)
                return self.total([*parts, AsymptoticSeries({}, rest)])
            parts.append(self.product(self.constant(value), power))
            power = self.product(power, small)
            if power.is_zero:
                break
        return self.total([*parts, AsymptoticSeries({}, frozenset(power.orders))])

    def power(self, base: AsymptoticSeries, exponent: sp.Expr) -> AsymptoticSeries:
        """The power for a constant exponent, by the binomial series around the leading term."""
        if exponent.is_Integer and 0 < exponent <= 8:
            return reduce(self.product, [base] * int(exponent))
        if base.is_zero:
            if self._region.assume_sign(exponent) > 0:
                return base
            raise NotAnalytic("it divides by 0 there")
        order, lead = self.leading(base)
        self._region.nonzero.append(lead)
        rest = {other.over(order): value / lead for other, value in base.terms.items() if other != order}
        small = AsymptoticSeries(rest, frozenset(other.over(order) for other in base.left_out))
        binomial = self.composed(lambda k: sp.Mul(*(exponent - i for i in range(k))) / sp.factorial(k), small)
        return self.product(AsymptoticSeries({order.to_the(inline(exponent)): to_power(lead, exponent)}), binomial)

    def exp(self, argument: AsymptoticSeries) -> AsymptoticSeries:
        """The exponential. A term in 1/h becomes its decay."""
        growing, constant, small = self.parts(argument)
        if growing.terms.keys() - {Order(-ONE)}:
            raise NotAnalytic("an exponent does not grow in proportion to the parameter")
        decay = sp.expand(-inline(growing.terms.get(Order(-ONE), ZERO)))
        taylor = self.composed(lambda k: 1 / sp.factorial(k), small)
        return self.product(AsymptoticSeries({Order(decay=decay): sp.exp(constant)}), taylor)
