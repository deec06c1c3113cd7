"""Sums."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from math import comb, perm

import numpy as np
import sympy as sp

import priooh._distributions.kernel as kernels
from priooh._distributions.arguments import listed
from priooh._distributions.composite import _Compound
from priooh._distributions.convert import as_engine
from priooh._distributions.density import Density, convolved
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, Tilted, engine_of, hidden
from priooh._distributions.kernel import Kernel
from priooh._distributions.quadrature import Array, thinned
from priooh._errors import ModelError
from priooh._symbolic.domain import Constraint
from priooh._symbolic.parse import Value


class Sum(Distribution, dist="sum"):
    """The sum of independent `components`."""

    def __init__(self, components: Sequence[Distribution | Value]) -> None:
        attach(SumEngine(self, components))

    def __repr__(self) -> str:
        return f"Sum({list(engine_of(self).components)})"


class SumEngine(_Compound):
    """The mathematics of `Sum`."""

    def __init__(self, public: Distribution, components: Sequence[Distribution | Value]) -> None:
        self.public = public
        self.components = tuple(map(as_engine, listed("sum components", components)))
        self.parameters = {"components": self.components}
        self._known: dict[tuple[int, sp.Expr], sp.Expr] = {}
        # Halving keeps the recursion shallow.
        half = len(self.components) // 2
        sides = self.components[:half], self.components[half:]
        self._left, self._right = (s[0] if len(s) == 1 else _sum_of(s) if s else as_engine(0) for s in sides)

    def rebuilt(self, parts: list[DistributionEngine], change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return _sum_of(parts)

    def count_constraints(self, least: int) -> list[Constraint]:
        whole = [constraint for part in self.components for constraint in part.count_constraints(0)]
        for part in self.components[:-1]:  # one part that is large enough will do
            with suppress(ModelError):
                for constraint in (found := part.count_constraints(least)):
                    constraint.check()
                return whole + found
        return whole + self.components[-1].count_constraints(least)

    def magnitude(self) -> sp.Expr:
        return sp.Add(*(part.magnitude() for part in self.components))

    def lst(self, s: sp.Expr) -> sp.Expr:
        return sp.Mul(*(part.lst(s) for part in self.components))

    def moment(self, n: int) -> sp.Expr:
        return self.tilted_moment(n, sp.S.Zero)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        if (n, s) not in self._known:
            terms = (comb(n, i) * _piece(self._left, i, s) * _piece(self._right, n - i, s) for i in range(n + 1))
            self._known[n, s] = sp.Add(*terms)
        return self._known[n, s]

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        return sp.Add(*(part.cumulant(n, s, part.moment_at) for part in self.components))

    def expectation(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        """From the kernels of the two sides, in positive terms that cannot cancel."""
        (kind, a, b), left, right = kernel.origin, self._left, self._right

        @cache
        def of(law: DistributionEngine, m: int, n: int) -> sp.Expr:
            if kind == "restart" and m == 0:
                return sp.Integer(n == 0)
            part = kernels.between(m, n) if kind == "between" else kernels.restart(m, n)
            return hidden(law.expectation(part, x, law.moment_at))

        if kind == "between":  # Leibniz's rule for divided differences
            return sp.Add(
                *(comb(a, i) * _piece(left, i, sp.S.Zero) * of(right, a - i, b) for i in range(a + 1)),
                *(comb(b, j) * of(left, a, j) * _piece(right, b - j, x) for j in range(b + 1)),
            )
        # With g = (e^(xV) − 1) / x, the sum has g = g₁ + g₂ + x g₁ g₂.
        return sp.Add(
            *(
                (comb(a, p) * comb(p, e) * comb(b, r) * perm(e, r) * comb(b - r, i) * x ** (e - r))
                * (of(left, p, i) * of(right, a - p + e, b - r - i))
                for p in range(a + 1)
                for e in range(p + 1)
                for r in range(min(e, b) + 1)
                for i in range(b - r + 1)
            )
        )

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        (lst, tail), (other_lst, other_tail) = self._left.numeric_transform(s), self._right.numeric_transform(s)
        return lst * other_lst, tail + lst * other_tail

    def atoms(self) -> tuple[Array, Array]:
        # Pairs of lighter atoms are too light to matter.
        (x, p), (y, q) = (_most_likely(*side.atoms(), 3000) for side in (self._left, self._right))
        values, index = np.unique(np.add.outer(x, y).ravel(), return_inverse=True)
        return values, np.bincount(index, np.outer(p, q).ravel(), len(values))

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        left, right = self._left.quadrature(rate), self._right.quadrature(rate)
        if not (left and right) or len(left[0]) * len(right[0]) > 2e7:
            return None
        return thinned(np.add.outer(left[0], right[0]).ravel(), np.outer(left[1], right[1]).ravel(), 0.002 / rate)

    def least_value(self) -> float:
        return sum(part.least_value() for part in self.components)

    def find_densities(self) -> list[Density]:
        left, right = self._left, self._right
        if (
            sum(bool(part.densities) for part in self.components) > 2
        ):  # a convolution of convolutions would take minutes
            return super().find_densities()
        if any(side.densities and len(other.atoms()[0]) > 500 for side, other in ((left, right), (right, left))):
            return super().find_densities()
        shifted = [
            density._replace(weight=density.weight * mass, shift=density.shift + value)
            for side, other in ((left, right), (right, left))
            for density in side.densities
            for value, mass in zip(*other.atoms(), strict=True)
        ]
        return shifted + [convolved(a, b) for a in left.densities for b in right.densities]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self._left.sample(rng, size) + self._right.sample(rng, size)


def _sum_of(parts: Sequence[DistributionEngine]) -> DistributionEngine:
    return engine_of(Sum([part.public for part in parts]))


def _piece(law: DistributionEngine, n: int, s: sp.Expr) -> sp.Expr:
    value = law.moment_at(n, s)
    return hidden(value) if isinstance(law, SumEngine) else value


def _most_likely(values: Array, masses: Array, count: int) -> tuple[Array, Array]:
    keep = np.argsort(masses)[-count:]
    return values[keep], masses[keep]
