"""The values that a time takes with positive probability.

Far from the real axis the transform of a density dies out, and only the atoms' terms mass · e^(−θ · value)
are left. So the atoms come from evaluating the same expression in the arithmetic of that limit.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._laws.base import Array, Distribution
from priooh._laws.time import Between, Lst, Restart
from priooh._symbolic.definitions import Named
from priooh._symbolic.expansion import Expansion, Wrapper
from priooh._tails.measure import NEGLIGIBLE, Measure
from priooh._transforms.fixed_point import THETA, FixedPoint, Solved
from priooh._transforms.numeric import Plan

_NONE = Measure.at_zero(0)


class Limit(NamedTuple):
    """slope · θ + level + decay / θ + ..., where each coefficient is the transform of a measure."""

    slope: Measure = _NONE
    level: Measure = _NONE
    decay: Measure = _NONE

    def plus(self, other: Limit) -> Limit:
        return Limit(*(a + b for a, b in zip(self, other, strict=True)))

    def times(self, other: Limit) -> Limit:
        if len(self.slope) and len(other.slope):
            raise ArithmeticError("it grows faster than θ")
        return Limit(
            self.slope * other.level + self.level * other.slope,
            self.level * other.level + self.slope * other.decay + self.decay * other.slope,
            self.level * other.decay + self.decay * other.level,
        )

    def reciprocal(self) -> Limit:
        return Limit(decay=self.slope.reciprocal()) if len(self.slope) else Limit(level=self.level.reciprocal())


def _number(value: float) -> Limit:
    return Limit(level=Measure.at_zero(value))


def _heavy_atoms(law: Distribution) -> tuple[Array, Array]:
    values, masses = law._atoms()
    keep = masses > (1.5e-5 if len(masses) > 20_000 else 0)
    return values[keep], masses[keep]


def _unit(values: Array) -> float:
    """A step that all values are multiples of, so that equal sums meet; failing that, a very fine one."""
    values = values[values > 0]
    if not len(values):
        return 1.0
    unit = float(values.min())
    while values.max() / unit < 1e9:
        steps = values / unit
        off = np.flatnonzero(np.abs(steps - np.round(steps)) > 4e-15 * steps)
        if not len(off):
            return unit
        unit /= max(2, Fraction(steps[off[0]]).limit_denominator(10**5).denominator)
    return float(values.max()) * 2.0**-46


class _Walk:
    def __init__(self, plan: Plan, unit: float, arguments: dict[sp.Expr, Limit]) -> None:
        self.plan, self.unit, self.known = plan, unit, arguments
        self._solved: dict[FixedPoint, _Walk] = {}

    def run(self, expr: sp.Expr) -> Limit:
        # A term of weight 0 may hold infinities, so failures only count where the value is used.
        for symbol in self.plan.order(expr):
            with suppress(ArithmeticError):
                self.of(symbol)
        return self.of(expr)

    def of(self, expr: sp.Expr) -> Limit:
        if expr not in self.known:
            self.known[expr] = self._of(expr)
        return self.known[expr]

    def _of(self, expr: sp.Expr) -> Limit:
        varies = self.plan.expansion.varies
        if not varies(expr):
            if not np.isfinite(value := self.plan.constant(expr)):
                raise ArithmeticError("a constant is infinite")
            return _number(value)
        if isinstance(expr, Named | Wrapper):
            return self.of(expr.value if isinstance(expr, Named) else expr.args[0])
        if expr.is_Add:
            return reduce(Limit.plus, map(self.of, expr.args))
        if expr.is_Mul:
            if any(not varies(arg) and self.plan.constant(arg) == 0 for arg in expr.args):
                return Limit()
            return reduce(Limit.times, map(self.of, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            base = self.of(expr.base)
            return reduce(Limit.times, [base if expr.exp > 0 else base.reciprocal()] * abs(int(expr.exp)))
        if isinstance(expr, Solved):
            return self._at_root(expr.fixed_point).run(expr.body)
        if isinstance(expr, Lst | Restart):  # after a restart, the time is no longer one of a few values
            return Limit(level=self._transform(expr.time._law, self.of(expr.args[-1])))
        if isinstance(expr, Between):
            return self._between(expr)
        raise ArithmeticError(f"the atoms of {expr.func.__name__} are not known")

    def _between(self, node: Between) -> Limit:
        law, (start, end) = node.time._law, node.args[1:]
        if not self.plan.expansion.varies(start):
            start, end = end, start
        a, b = self.of(start), self.of(end)
        if self.plan.expansion.varies(end):
            return Limit(level=self._transform(law, a, gap=b.level + a.level.scaled(-1)))
        rate = self.plan.constant(end)
        far = law._transform(np.array([complex(rate)]))[0][0].real if rate else 1.0
        drop = Measure.at_zero(far) + self._transform(law, a).scaled(-1)
        return Limit(level=drop).times(a.reciprocal())

    def _transform(self, law: Distribution, s: Limit, gap: Measure | None = None) -> Measure:
        """V(s), or (V(s) − V(s + gap)) / gap, as a compound Poisson sum for each atom of V."""
        values, masses = _heavy_atoms(law)
        if not len(values):
            return _NONE
        slope, growing = s.slope.split()
        if len(growing):
            raise ArithmeticError("the argument of a law is not θ plus a bounded term")
        positions = np.round(values * slope / self.unit).astype(np.int64)
        if gap is None:
            return _exponential(positions, values, masses, s.level)
        # (1 − e^(−v gap)) / gap is the integral of e^(−t gap) over 0 < t < v.
        nodes, weights = np.polynomial.legendre.leggauss(4 + int(values.max() * gap.weight))
        parts = (
            _exponential(positions, values, masses * values * weight / 2, s.level + gap.scaled((node + 1) / 2))
            for node, weight in zip(nodes, weights, strict=True)
        )
        return sum(parts, _NONE)

    def _at_root(self, point: FixedPoint) -> _Walk:
        if point not in self._solved:
            plan, theta = self.plan.inner(point), self.known[THETA]
            maps = [_number(plan.constant(point.radius))] * len(point.maps)
            for _ in range(100):
                unknowns = [Limit(theta.slope.scaled(point.drift), m.level) for m in maps]
                walk = _Walk(plan, self.unit, {THETA: theta, **dict(zip(point.unknowns, unknowns, strict=True))})
                before, maps = maps, [walk.run(equation) for equation in point.maps]
                gain = (
                    max((new.level + old.level.scaled(-1)).peak for new, old in zip(maps, before, strict=True))
                    if maps
                    else 0
                )
                if gain <= 1e-6 * plan.constant(point.radius):
                    break
            self._solved[point] = walk
        return self._solved[point]


def _exponential(positions: Array, values: Array, masses: Array, level: Measure) -> Measure:
    """Σ mass · e^(−θ value) · e^(−value · level)."""
    rate, rest = level.split()
    size = rest.weight
    total = Measure(positions, masses * np.exp(-values * rate))
    if not size:
        return total
    step, power, log_term = rest.scaled(-1 / size), Measure.at_zero(1), -values * rate
    left = float(masses @ (np.exp(values * (size - rate)) - np.exp(log_term)))
    floor = NEGLIGIBLE * (left + total.weight)
    for n in range(1, 2000):
        if not left * power.peak > floor:
            break
        log_term = log_term + np.log(values * size / n)
        term, power = masses * np.exp(log_term), (power * step).above(floor / left)
        total, left = total + Measure(positions, term) * power, left - float(term.sum())
    return total


def find_atoms(expr: sp.Expr, expansion: Expansion, laws: Iterable[Distribution]) -> tuple[Array, Array, float]:
    """The atoms' values and masses, and how far a value may be off. Atoms lighter than about 1e-7 are missed."""
    unit = _unit(np.concatenate([np.empty(0), *(_heavy_atoms(law)[0] for law in laws)]))
    walk = _Walk(Plan(expansion), unit, {THETA: Limit(slope=Measure.at_zero(1))})
    try:
        with np.errstate(all="ignore"):
            atoms = walk.run(expr).level
    except ArithmeticError:  # a user's rule of unusual form; the error estimate still notices its atoms
        atoms = _NONE
    values = atoms.positions * unit
    return values, atoms.masses, 16 * unit if len(values) and unit < 1e-12 * values.max() else 0.0
