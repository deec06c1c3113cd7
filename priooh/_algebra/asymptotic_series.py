"""Asymptotic series in a distance h that goes to 0 from above, and their arithmetic.

An asymptotic series lists the terms that matter most as h shrinks. Each term is a coefficient times an *order*,
h^power · e^(−decay / h). Powers alone describe a formula near a finite point. The exponentials appear as a parameter
x = 1/h grows without bound, as in e^(−λx) for a quantum x. A term *dominates* another if their ratio grows without
bound.

A series keeps only a few leading terms, and also the orders of what it left out, like the O(h²) in 1 + h + O(h²). So we
always know whether a result is settled or needs more terms.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from enum import Enum
from functools import lru_cache, reduce
from typing import NamedTuple, TypeAlias

import sympy as sp

from priooh._algebra.region import Region
from priooh._symbolic.powers import power as to_power
from priooh._symbolic.rewrite import inline
from priooh._symbolic.series import NotAnalytic

# Gives a function's Taylor coefficient of each order, or None for one that is infinite or unknown.
TaylorCoefficients: TypeAlias = Callable[[int], "sp.Expr | None"]

# If derivative k is infinite, we know only that the remainder is smaller than term k − 1: say, by this power.
_SLIGHTLY_HIGHER_POWER = sp.Rational(1, 1000)
_HIGHEST_POWER_BY_PRODUCTS = 8


class NeedsMoreTerms(NotAnalytic):
    """The terms that were kept cancel, or do not settle the question."""


class Trend(Enum):
    """What a term does as h goes to 0."""

    GROWS = 1
    STAYS = 0
    VANISHES = -1


class Order(NamedTuple):
    """The factor h^power · e^(−decay / h) of a term. Both numbers may depend on the other parameters."""

    power: sp.Expr = sp.S.Zero
    decay: sp.Expr = sp.S.Zero

    def times(self, other: Order) -> Order:
        return Order(self.power + other.power, self.decay + other.decay)

    def over(self, other: Order) -> Order:
        return Order(self.power - other.power, self.decay - other.decay)

    def to_the(self, exponent: sp.Expr) -> Order:
        return Order(sp.expand(self.power * exponent), sp.expand(self.decay * exponent))


CONSTANT = Order()
LINEAR = Order(power=sp.S.One)  # h
RECIPROCAL = Order(power=sp.S.NegativeOne)  # 1/h


class AsymptoticSeries(NamedTuple):
    """The sum of `terms` and of a remainder that has at most the orders `left_out`. No coefficient is 0."""

    terms: dict[Order, sp.Expr]
    left_out: frozenset[Order] = frozenset()

    @property
    def is_zero(self) -> bool:
        """Whether it is exactly 0, with no remainder."""
        return not self.terms and not self.left_out

    @property
    def orders(self) -> list[Order]:
        """The orders of the terms and of the remainder."""
        return [*self.terms, *self.left_out]


class SeriesParts(NamedTuple):
    """A series, split by what its terms do as h goes to 0. The remainder belongs to the `vanishing` part."""

    growing: AsymptoticSeries
    constant: sp.Expr
    vanishing: AsymptoticSeries


class SeriesArithmetic:
    """Operations on series. A result keeps the terms that fewer than `depth` others dominate.

    Where a sign depends on the parameters, as that of λ − μ does in e^((λ − μ) / h), the operations assume one, which
    shrinks the `region`.
    """

    def __init__(self, region: Region, depth: int) -> None:
        self._region = region
        self._depth = depth
        self._is_zero = region.points.is_zero

    # What a series does as h goes to 0.

    def trend(self, order: Order) -> Trend:
        """What a term of this order does. An exponential decides it if there is one, as it outruns every power."""
        decay_sign = self._region.assume_sign(order.decay)
        if decay_sign != 0:
            return Trend(-decay_sign)
        return Trend(-self._region.assume_sign(order.power))

    def is_negligible(self, order: Order, beside: Order) -> bool:
        """Whether a term of this order is dominated by one of the other order."""
        return self.trend(order.over(beside)) is Trend.VANISHES

    def leading_order(self, series: AsymptoticSeries) -> Order:
        """The order of the term that dominates all others, and the remainder too."""
        if not series.terms:
            raise NeedsMoreTerms("its terms cancel to a high order there")
        leading, *others = series.terms
        for order in others:
            if self.trend(order.over(leading)) is Trend.GROWS:
                leading = order
        if not all(self.is_negligible(order, beside=leading) for order in series.orders if order != leading):
            raise NeedsMoreTerms("none of its terms is known to dominate there")
        return leading

    def leading_trend(self, series: AsymptoticSeries) -> Trend:
        """What the series as a whole does."""
        return self.trend(self.leading_order(series))

    def parts(self, series: AsymptoticSeries) -> SeriesParts:
        """Split the series into its growing terms, its constant, and the rest."""
        if not all(self.trend(order) is Trend.VANISHES for order in series.left_out):
            raise NeedsMoreTerms("its terms cancel to a high order there")
        terms: dict[Trend, dict[Order, sp.Expr]] = {trend: {} for trend in Trend}
        for order, coefficient in series.terms.items():
            terms[self.trend(order)][order] = coefficient
        return SeriesParts(
            growing=AsymptoticSeries(terms[Trend.GROWS]),
            constant=sp.Add(*terms[Trend.STAYS].values()),
            vanishing=AsymptoticSeries(terms[Trend.VANISHES], series.left_out),
        )

    # Sums and products.

    def constant(self, value: sp.Expr) -> AsymptoticSeries:
        """The series of a value that does not depend on h."""
        if self._is_zero(value):
            return AsymptoticSeries({})
        return AsymptoticSeries({CONSTANT: value})

    def total(self, summands: list[AsymptoticSeries]) -> AsymptoticSeries:
        """The sum of several series."""
        coefficients: dict[Order, list[sp.Expr]] = defaultdict(list)
        left_out: set[Order] = set()
        for summand in summands:
            left_out.update(summand.left_out)
            for order, coefficient in summand.terms.items():
                coefficients[order].append(coefficient)
        return self._truncated(coefficients, left_out)

    def product(self, f: AsymptoticSeries, g: AsymptoticSeries) -> AsymptoticSeries:
        """The product of two series. What either one left out multiplies all of the other."""
        left_out = {a.times(b) for a in f.left_out for b in g.orders}
        left_out.update(a.times(b) for a in g.left_out for b in f.orders)
        coefficients: dict[Order, list[sp.Expr]] = defaultdict(list)
        for f_order, f_coefficient in f.terms.items():
            for g_order, g_coefficient in g.terms.items():
                coefficients[f_order.times(g_order)].append(f_coefficient * g_coefficient)
        return self._truncated(coefficients, left_out)

    def _truncated(self, coefficients: dict[Order, list[sp.Expr]], left_out: set[Order]) -> AsymptoticSeries:
        """Add up the coefficients of each order, and keep the leading terms. Further orders join `left_out`."""
        terms: dict[Order, sp.Expr] = {}
        for order in _largest_first(coefficients):
            is_within_remainder = order in left_out or _is_dominated(order, left_out)
            if is_within_remainder:
                continue
            if _count_dominating(order, terms) >= self._depth:
                left_out.add(order)
                continue
            coefficient = sp.Add(*coefficients[order])
            cancels = len(coefficients[order]) > 1 and self._is_zero(coefficient)
            if not cancels:
                terms[order] = coefficient
        largest_left_out = frozenset(order for order in left_out if not _is_dominated(order, left_out))
        return AsymptoticSeries(terms, largest_left_out)

    # Functions of a series.

    def power_series(self, coefficients: TaylorCoefficients, small: AsymptoticSeries) -> AsymptoticSeries:
        """Σ coefficients(k) · small^k, for a series `small` that vanishes."""
        summands: list[AsymptoticSeries] = []
        small_to_the_k = AsymptoticSeries({CONSTANT: sp.S.One})
        for k in range(self._depth + 1):
            coefficient = coefficients(k)
            if coefficient is None:
                remainder = _remainder(order.to_the(k - 1 + _SLIGHTLY_HIGHER_POWER) for order in small.orders)
                return self.total([*summands, remainder])
            summands.append(self.product(self.constant(coefficient), small_to_the_k))
            small_to_the_k = self.product(small_to_the_k, small)
            if small_to_the_k.is_zero:
                break
        return self.total([*summands, _remainder(small_to_the_k.orders)])

    def power(self, base: AsymptoticSeries, exponent: sp.Expr) -> AsymptoticSeries:
        """The series to a power that does not depend on h."""
        if exponent.is_Integer and 0 < exponent <= _HIGHEST_POWER_BY_PRODUCTS:
            return reduce(self.product, [base] * int(exponent))
        if not base.is_zero:
            return self._binomial_power(base, exponent)
        if self._region.assume_sign(exponent) > 0:
            return base
        raise NotAnalytic("it divides by 0 there")

    def _binomial_power(self, base: AsymptoticSeries, exponent: sp.Expr) -> AsymptoticSeries:
        """With base = leading term · (1 + small), the power of 1 + small is a binomial series."""
        leading = self.leading_order(base)
        leading_coefficient = base.terms[leading]
        self._region.nonzero.append(leading_coefficient)
        small = AsymptoticSeries(
            {
                order.over(leading): value / leading_coefficient
                for order, value in base.terms.items()
                if order != leading
            },
            frozenset(order.over(leading) for order in base.left_out),
        )

        def binomial_coefficient(k: int) -> sp.Expr:
            return sp.Mul(*(exponent - i for i in range(k))) / sp.factorial(k)

        binomial_series = self.power_series(binomial_coefficient, small)
        order = leading.to_the(inline(exponent))
        power_of_leading_term = AsymptoticSeries({order: to_power(leading_coefficient, exponent)})
        return self.product(power_of_leading_term, binomial_series)

    def exp(self, argument: AsymptoticSeries) -> AsymptoticSeries:
        """e^(−decay / h + constant + small). The first part becomes an order, and the last a power series."""
        growing, constant, small = self.parts(argument)
        if any(order != RECIPROCAL for order in growing.terms):
            raise NotAnalytic("an exponent does not grow in proportion to the parameter")
        decay = sp.expand(-inline(growing.terms.get(RECIPROCAL, sp.S.Zero)))
        exp_of_small = self.power_series(lambda k: 1 / sp.factorial(k), small)
        leading_term = AsymptoticSeries({Order(decay=decay): sp.exp(constant)})
        return self.product(leading_term, exp_of_small)


def _remainder(orders: Iterable[Order]) -> AsymptoticSeries:
    """A series of which we know only that it has at most these orders."""
    return AsymptoticSeries({}, frozenset(orders))


# Truncation compares orders without assuming any sign, so that it never shrinks the region.


@lru_cache(maxsize=1 << 14)
def _is_always_negligible(order: Order, beside: Order) -> bool:
    """Whether the one order is dominated by the other, whatever the parameters are."""
    ratio = order.over(beside)
    if ratio.decay == 0:
        return bool(ratio.power.is_positive)
    return bool(ratio.decay.is_positive)


def _is_dominated(order: Order, others: Iterable[Order]) -> bool:
    return any(_is_always_negligible(order, other) for other in others)


def _count_dominating(order: Order, others: Iterable[Order]) -> int:
    return sum(_is_always_negligible(order, other) for other in others)


def _largest_first(orders: Collection[Order]) -> list[Order]:
    return sorted(orders, key=lambda order: _count_dominating(order, orders))
