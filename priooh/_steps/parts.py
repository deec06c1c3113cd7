"""What a step cuts a size into.

At a minimum run m, a size is a head S ≤ m, or else m and a rest. In steps of q it is S = M q + L with 0 < L ≤ q.
Fixed and exponential sizes have closed forms, unknown ones get inputs, and all others are summed numerically.
"""

from __future__ import annotations

import math
import re
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import exp_tail
from priooh._distributions.counts import LessOne
from priooh._distributions.elementary import DeterministicEngine
from priooh._distributions.engine import Derived, DistributionEngine, TailFeature
from priooh._distributions.piecewise import unit_uniform
from priooh._distributions.quadrature import Array, gauss
from priooh._distributions.unknown import UnknownEngine, unknown_engine
from priooh._steps.sums import Head, Last, Rest, StepNumber
from priooh._symbolic.definitions import Handle, given, is_constant
from priooh._symbolic.domain import InputLabel
from priooh._symbolic.evaluate import is_positive, to_float
from priooh._symbolic.nodes import Case, Opaque, Rare, Steady
from priooh._symbolic.notation import label
from priooh._ties import overrun, step_count


class Split(NamedTuple):
    """P(S > m), the law of S given S ≤ m, and that of S − m given S > m."""

    long: sp.Expr
    head: DistributionEngine
    rest: DistributionEngine


def split(law: DistributionEngine, m: sp.Expr) -> Split:
    """The law on either side of m."""
    if isinstance(law, DeterministicEngine):
        excess = Steady(law.value - m, overrun(law.value, m))
        if is_constant(excess) and not is_positive(excess):
            return Split(sp.S.Zero, law, law)
        long = sp.S.One if is_constant(excess) else Case(sp.S.One, excess, sp.S.Zero)
        return Split(long, law, Fixed(law.value - m))
    if law.is_memoryless:
        return Split(Rare(sp.exp(-m / law.moment(1))), _Below(mean=law.moment(1), top=m), law)
    if isinstance(law, UnknownEngine):
        long = _input(law, "P", 0, m, rf"\mathbb{{P}}({law.symbol} > m)")
        return Split(long, _part_of(law, "head"), _part_of(law, "rest"))
    return Split(Rest(law, m).summed(None), Head(law, m), Rest(law, m))


def in_steps(
    law: DistributionEngine, q: sp.Expr, is_whole: bool
) -> tuple[DistributionEngine, DistributionEngine] | None:
    """The laws of M and L, if they are independent."""
    if is_whole and q == 1:
        return Fixed(law.value - 1) if isinstance(law, DeterministicEngine) else LessOne(law), Fixed(q)
    if isinstance(law, DeterministicEngine):
        count = Steady(sp.ceiling(law.value / q), step_count(law.value, q, sp.ceiling)) - 1
        return Fixed(count), Fixed(law.value - count * q)
    if law.is_memoryless:
        return _Failures(mean=1 / (sp.exp(q / law.moment(1)) - 1)), _Below(mean=law.moment(1), top=q)
    return None


def weighted_last(law: DistributionEngine, q: sp.Expr, a: int) -> tuple[sp.Expr, DistributionEngine]:
    """E[M (M − 1) ... (M − a + 1)], and the law of L with each size weighted by that product."""
    if isinstance(law, UnknownEngine):
        latex = rf"\mathbb{{E}}[{'M' if a == 1 else f'(M)_{{{a}}}'}[{law.symbol}]]"
        return _input(law, "N", a, q, latex) if a else sp.S.One, _part_of(law, "last" + "M" * a)
    last = Last(law, q, a)
    return last.summed(None) if a else sp.S.One, last


# Closed forms.


class _WorkedOut(Derived):
    """Its parameters come from ones that were checked, and may be beyond the limits for users' own."""

    def __init__(self, **fields: sp.Expr) -> None:
        self.parameters = fields

    @cached_property
    def floats(self) -> dict[str, float]:
        return {name: to_float(value) for name, value in self.parameters.items()}


class Fixed(_WorkedOut, DeterministicEngine):
    """One value, in functions that users cannot write."""

    def __init__(self, value: sp.Expr) -> None:
        self.parameters = {"value": value}


class _Failures(_WorkedOut):
    """Geometric on 0, 1, 2, ... Only its pgf is needed."""

    def magnitude(self) -> sp.Expr:
        return self.parameters["mean"]

    def factorial_moment(self, n: int) -> sp.Expr:
        return math.factorial(n) * self.parameters["mean"] ** n

    def rational_pgf(self, z: sp.Expr) -> sp.Expr:
        return 1 / (1 + self.parameters["mean"] * (1 - z))


class _Below(_WorkedOut):
    """An exponential time with this `mean`, given that it is at most `top`."""

    def magnitude(self) -> sp.Expr:
        return self.parameters["top"]

    def moment(self, n: int) -> sp.Expr:
        return self.tilted_moment(n, sp.S.Zero)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        mean, top = self.parameters.values()
        return top**n * unit_uniform(n, top * (s + 1 / mean)) / unit_uniform(0, top / mean)

    def lst(self, s: sp.Expr) -> sp.Expr:
        mean, top = self.parameters.values()
        return (1 - sp.exp(-top * (s + 1 / mean))) / (1 + s * mean) / (1 - sp.exp(-top / mean))

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return 8 * self.parameters["top"], 13

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        mean, top = self.floats.values()
        y = top / mean
        at_top = y * math.exp(-y) / -math.expm1(-y)
        return exp_tail(s * top + y) * (y / -math.expm1(-y)), mean * (1 - at_top * exp_tail(s * top)) / (1 + s * mean)

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        mean, top = self.floats.values()
        top = min(top, 45 * mean)
        values, weights = gauss(np.linspace(0, top, 2 + int(min(top * max(rate, 0.2 / mean), 5000))))
        weights = weights * np.exp(-values / mean)
        return values, weights / weights.sum()


# Unknown laws.


def _part_of(law: UnknownEngine, part: str) -> UnknownEngine:
    return unknown_engine(re.sub(r"(?=\d*$)", part, law.name, count=1))


def _input(law: UnknownEngine, letter: str, order: int, step: sp.Expr, latex: str) -> sp.Expr:
    name, shown = letter + law.name + f"_{order}" * (order > 1), label(latex)
    described = InputLabel(name, shown.text, shown.latex, law=f"steps of {law.name}", order=order)
    return given(described, Opaque(Handle(StepNumber(name), name), step / law.scale))
