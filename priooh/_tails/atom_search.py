"""The values that a time takes with positive probability.

Far from the real axis the transform of a density dies out, and only the atoms' terms mass · e^(−θ · value)
are left. So the atoms come from evaluating the same expression in the arithmetic of that limit.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.engine import DistributionEngine
from priooh._distributions.named_time import Between, Lst, Pgf, Restart
from priooh._distributions.quadrature import Array
from priooh._steps.joint import Stepped
from priooh._steps.sums import atoms_in_steps
from priooh._symbolic.definitions import Named, in_order
from priooh._symbolic.expansion import Wrapper
from priooh._tails.point_masses import ALWAYS_KEPT, Budget, Measure, total
from priooh._tails.poisson import compound, prolonged
from priooh._transforms.fixed_point import THETA, FixedPoint, ScalarFixedPoint, Solved, U
from priooh._transforms.numeric import Numerics
from priooh._transforms.tape import Tape

_COUNTS = 2000  # terms of a pgf
# The floor, the atoms and the pairs of a first search, and of a thorough one.
_EFFORTS = ((5e-7, 1_000, 4_000), (1e-8, 30_000, 150_000))


class Atoms(NamedTuple):
    """Their values in order, their masses, and what one that was missed may weigh."""

    values: Array
    masses: Array
    missed: float = 0.0


class Limit(NamedTuple):
    """slope · θ + level + decay / θ + ..., where each coefficient is the transform of a measure."""

    slope: Measure
    level: Measure
    decay: Measure

    def times(self, other: Limit) -> Limit:
        if len(self.slope) and len(other.slope):
            raise ArithmeticError("it grows faster than θ")
        return Limit(
            self.slope * other.level + self.level * other.slope,
            total([self.level * other.level, self.slope * other.decay, self.decay * other.slope]),
            self.level * other.decay + self.decay * other.level,
        )

    def reciprocal(self) -> Limit:
        none = self.slope.budget.at_zero(0)
        return (
            Limit(none, none, self.slope.reciprocal())
            if len(self.slope)
            else Limit(none, self.level.reciprocal(), none)
        )


def heavy_atoms(law: DistributionEngine) -> tuple[Array, Array]:
    """Those of a law that can matter."""
    values, masses = law.atoms()
    keep = masses > (1.5e-5 if len(masses) > 20_000 else 0)
    return values[keep], masses[keep]


def common_step(laws: Iterable[DistributionEngine]) -> float | None:
    """A step that all their atoms are multiples of, so that equal sums meet."""
    values = np.concatenate([np.empty(0), *(heavy_atoms(law)[0] for law in laws)])
    values = values[values > 0]
    unit = float(values.min()) if len(values) else 1.0
    while values.max(initial=0) / unit < 1e12:
        steps = values / unit
        off = np.flatnonzero(np.abs(steps - np.round(steps)) > 2e-15 * steps)
        if not len(off):
            return unit
        unit /= max(2, Fraction(steps[off[0]]).limit_denominator(10**5).denominator)
    return None


class Search:
    """The atoms of one queue's times up to `last`. Its classes share the work on the better ones."""

    def __init__(self, numerics: Numerics, step: float | None, last: float, effort: int, light: frozenset[int]) -> None:
        self._light = light  # the classes whose atoms do not count in the busy periods of worse ones
        self.numerics, self.unit = numerics, step if step and last / step < 2.0**61 else last * 2.0**-61
        self.budget = Budget(int(last / self.unit), *_EFFORTS[effort])
        self.none = self.budget.at_zero(0)
        self.theta = Limit(self.budget.at_zero(1), self.none, self.none)
        self._outer = _Walk(self, numerics, {THETA: self.theta})
        self._roots: dict[FixedPoint, _Walk] = {}

    def level(self, measure: Measure) -> Limit:
        """The limit of a function that stays bounded."""
        return Limit(self.none, measure, self.none)

    def atoms(self, expr: sp.Expr) -> Atoms:
        """Those of the time with this transform."""
        try:
            with np.errstate(all="ignore"):
                found = self._outer.run(expr).level
        except ArithmeticError:  # a user's rule of unusual form; the error estimate still notices its heavy atoms
            found = self.none
        missed = self.budget.floor * (len(found) > 1)
        if len(found) >= 0.9 * self.budget.atoms:  # it was cut short
            missed = max(missed, min(2 * np.abs(found.masses).min(), ALWAYS_KEPT * found.weight))
        return Atoms(found.positions * self.unit, found.masses, float(missed))

    def at_root(self, point: FixedPoint) -> _Walk:
        """The walk in which a fixed point's unknowns have their values."""
        if point not in self._roots:
            if not isinstance(point, ScalarFixedPoint):
                return self._roots.setdefault(point, self._iterated(point))
            for rung in (*point.all_previous(), point):
                if rung not in self._roots:
                    self._roots[rung] = self._climbed(rung)
        return self._roots[point]

    def _climbed(self, point: ScalarFixedPoint) -> _Walk:
        """From the fixed point of the better classes, by letting the busy periods of one more prolong everything."""
        tape = self.numerics.inner_tape(point)
        if point.previous is None:
            return _Walk(self, tape, {THETA: self.theta, U: self.theta})
        below = self._roots[point.previous]
        if point.previous.level in self._light:
            one_class = self.budget.at_zero(tape.constant(point.radius - point.previous.radius))
        else:
            one_class = below.run(point.psi - point.previous.psi).level

        def carried(symbol: sp.Expr) -> Limit:
            return self.level(prolonged(below.run(symbol).level, one_class, self.unit))

        psi = self.level(prolonged(below.run(point.previous.psi).level + one_class, one_class, self.unit))
        known = {THETA: self.theta, U: self.theta._replace(level=psi.level), point.psi: psi}
        return _Walk(
            self, tape, known, dict.fromkeys([*point.periods, *(p.psi for p in point.all_previous())], carried)
        )

    def _iterated(self, point: FixedPoint) -> _Walk:
        tape = self.numerics.inner_tape(point)
        maps = [self.level(self.budget.at_zero(tape.constant(point.radius)))] * len(point.maps)
        for _ in range(100):
            walk = _Walk(self, tape, {THETA: self.theta, **dict(zip(point.unknowns, maps, strict=True))})
            before, maps = maps, [self.level(walk.run(equation).level) for equation in point.maps]
            gains = ((new.level + old.level.scaled(-1)).peak for new, old in zip(maps, before, strict=True))
            if max(gains, default=0) <= 1e-6:
                break
        return walk


class _Walk:
    """`lazy` has the expressions whose limits come from elsewhere, when they are needed."""

    def __init__(
        self, search: Search, tape: Tape, known: dict[sp.Expr, Limit], lazy: dict[sp.Expr, Any] | None = None
    ) -> None:
        self.search, self.tape, self.known, self.lazy = search, tape, known, lazy or {}
        self.varies = tape.expansion.varies

    def run(self, expr: sp.Expr) -> Limit:
        # A term of weight 0 may hold infinities, so failures only count where the value is used.
        for symbol in in_order([expr], lambda s: s in self.known or s in self.lazy or not self.varies(s)):
            with suppress(ArithmeticError):
                self.of(symbol)
        return self.of(expr)

    def of(self, expr: sp.Expr) -> Limit:
        if expr not in self.known:
            self.known[expr] = self.lazy[expr](expr) if expr in self.lazy and self.varies(expr) else self._of(expr)
        return self.known[expr]

    def _of(self, expr: sp.Expr) -> Limit:
        search = self.search
        if not self.varies(expr):
            if not np.isfinite(value := self.tape.constant(expr)):
                raise ArithmeticError("a constant is infinite")
            return search.level(search.budget.at_zero(value))
        if isinstance(expr, Named | Wrapper):
            return self.of(expr.value if isinstance(expr, Named) else expr.args[0])
        if expr.is_Add:
            return Limit(*(total(list(parts)) for parts in zip(*map(self.of, expr.args), strict=True)))
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Pow and expr.exp.is_Integer:
            return _power(self.of(expr.base) if expr.exp > 0 else self.of(expr.base).reciprocal(), abs(int(expr.exp)))
        if isinstance(expr, Solved):
            return search.at_root(expr.fixed_point).run(expr.body)
        if isinstance(expr, Lst | Restart):  # after a restart, the time is no longer one of a few values
            return search.level(self._transform(expr.time.distribution, self.of(expr.args[-1])))
        if isinstance(expr, Pgf | Stepped):
            return search.level(self._counted(expr))
        if isinstance(expr, Between):
            return self._between(expr)
        raise ArithmeticError(f"the atoms of {expr.func.__name__} are not known")

    def _product(self, expr: sp.Expr) -> Limit:
        if any(not self.varies(arg) and self.tape.constant(arg) == 0 for arg in expr.args):
            return self.search.level(self.search.none)
        return reduce(Limit.times, sorted(map(self.of, expr.args), key=lambda limit: len(limit.level)))

    def _between(self, node: Between) -> Limit:
        law, (start, end), search = node.time.distribution, node.args[1:], self.search
        if not self.varies(start):
            start, end = end, start
        a, b = self.of(start), self.of(end)
        if self.varies(end):
            return search.level(self._transform(law, a, gap=b.level + a.level.scaled(-1)))
        rate = self.tape.constant(end)
        far = law.numeric_transform(np.array([complex(rate)]))[0][0].real if rate else 1.0
        drop = search.budget.at_zero(far) + self._transform(law, a).scaled(-1)
        return search.level(drop).times(a.reciprocal())

    def _counted(self, node: Pgf | Stepped) -> Measure:
        """Σ P(count) · z^count, times the transform of the last pieces that go with that count."""
        search, (values, masses) = self.search, heavy_atoms(node.time.distribution)
        counts, lasts = values.round(), None
        if isinstance(node, Stepped):
            counts, lasts = atoms_in_steps(values, float(node.args[0].payload.step))
        z = search.level(self.of(node.args[1]).level)
        parts, power, reached = [search.none], search.level(search.budget.at_zero(1)), 0
        for count in np.unique(counts).astype(int).tolist()[:_COUNTS]:
            power, reached = power.times(_power(z, count - reached)) if count else power, count
            if power.level.peak * masses[counts >= count].sum() < 0.1 * search.budget.floor:
                break
            chosen = counts == count
            if lasts is None:
                parts.append(power.level.scaled(masses[chosen].sum()))
            else:
                parts.append(power.level * self._summed(lasts[chosen], masses[chosen], self.of(node.args[-1])))
            parts = [total(parts)] if len(parts) > 16 else parts
        return total(parts)

    def _transform(self, law: DistributionEngine, s: Limit, gap: Measure | None = None) -> Measure:
        """V(s), or (V(s) − V(s + gap)) / gap, as a compound Poisson sum for each atom of V."""
        return self._summed(*heavy_atoms(law), s, gap)

    def _summed(self, values: Array, masses: Array, s: Limit, gap: Measure | None = None) -> Measure:
        search = self.search
        if not len(values):
            return search.none
        slope, growing = s.slope.split()
        if len(growing):
            raise ArithmeticError("the argument of a law is not θ plus a bounded term")
        order = np.argsort(values)
        order = order[values[order] * slope <= search.budget.last * search.unit]
        values = values[order]
        start = Measure(search.budget, np.round(values * slope / search.unit).astype(np.int64), masses[order])
        if gap is None:
            return _merged(compound(start, values, s.level))
        # (1 − e^(−v gap)) / gap is the integral of e^(−t gap) over 0 < t < v.
        nodes, weights = np.polynomial.legendre.leggauss(4 + int(values.max(initial=0) * gap.weight))
        return total(
            [
                compound(start.scaled(values * weight / 2), values, s.level + gap.scaled((node + 1) / 2))
                for node, weight in zip(nodes, weights, strict=True)
            ]
        )


def _merged(measure: Measure) -> Measure:
    return measure.budget.measure(measure.positions, measure.masses)


def _power(base: Limit, n: int) -> Limit:
    if n == 1:
        return base
    half = _power(base, n // 2)
    return half.times(half).times(base) if n % 2 else half.times(half)
