"""Laws built from other laws."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from math import comb, perm
from typing import Any

import numpy as np
import sympy as sp

import priooh._distributions.kernel as kernels
from priooh import _limits
from priooh._distributions.arguments import one_of
from priooh._distributions.convert import as_engine
from priooh._distributions.density import Density, convolved
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.elementary import Exponential
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, engine_of, hidden
from priooh._distributions.kernel import Kernel
from priooh._distributions.quadrature import Array, thinned
from priooh._errors import ModelError, brief, located
from priooh._symbolic.domain import Constraint, require
from priooh._symbolic.parse import Value, to_expr

_SLACK = sp.Rational(1, 10**9)  # lets three weights of 0.3333333333 add up to 1


def listed(name: str, items: Any) -> list:
    """The entries of a parameter that must be a list."""
    items = items.tolist() if hasattr(items, "tolist") else items
    if not isinstance(items, list | tuple) or not len(items):
        raise ModelError(f"{name} must be a list with at least one entry, got {brief(items)}")
    if len(items) > _limits.COMPONENTS:
        raise ModelError(f"{name} has more than the limit of {_limits.COMPONENTS} entries")
    return list(items)


def adding_to_one(name: str, chances: Sequence[sp.Expr]) -> list[Constraint]:
    """What a list of probabilities must satisfy."""
    total = sp.Add(*chances)
    message = f"{name}s (total {float(total) if total.is_number else total}) must add up to 1"
    return [
        *(require(name, chance, "nonnegative") for chance in chances),
        Constraint(1 + _SLACK - total, "nonnegative", message),
        Constraint(total - 1 + _SLACK, "nonnegative", message),
    ]


class _Compound(DistributionEngine):
    components: tuple[DistributionEngine, ...]

    def rebuilt(self, parts: list[DistributionEngine], change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        raise NotImplementedError

    @property
    def key(self) -> str:
        return f"{self!r} of {[part.key for part in self.components]}"

    def constraints(self) -> list[Constraint]:
        return [constraint for part in self.components for constraint in part.constraints()]

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return self.rebuilt([part.map_parameters(change) for part in self.components], change)

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        return self.rebuilt([part.scaled(factor) for part in self.components], lambda value: value)

    def in_class(self, k: int, preemption_rate: sp.Expr, rate_latex: str) -> DistributionEngine:
        parts = [part.in_class(k, preemption_rate, rate_latex) for part in self.components]
        return self.rebuilt(parts, lambda value: value)

    @property
    def is_known(self) -> bool:
        return all(part.is_known for part in self.components)

    def tail_features(self) -> set[TailFeature]:
        return set().union(*(part.tail_features() for part in self.components))


class Mixture(Distribution, dist="mixture"):
    """One of `components`, chosen with the probabilities `weights`."""

    def __init__(self, components: Sequence[Distribution | Value], weights: Sequence[Value]) -> None:
        attach(MixtureEngine(self, components, weights))

    def __repr__(self) -> str:
        return f"Mixture({list(engine_of(self).components)}, weights={list(engine_of(self).parameters['weights'])})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixture) and engine_of(self).parameters == engine_of(other).parameters

    def __hash__(self) -> int:
        return hash(engine_of(self).components)


class MixtureEngine(_Compound):
    """The mathematics of `Mixture`."""

    def __init__(
        self, public: Distribution, components: Sequence[Distribution | Value], weights: Sequence[Value]
    ) -> None:
        self.public = public
        self.components = tuple(map(as_engine, listed(f"{self.kind} components", components)))
        given = listed(f"{self.kind} weights", weights)
        with located(f"{self.kind} weights"):
            self._given = tuple(map(to_expr, given))
        if len(self._given) != len(self.components):
            raise ModelError(f"{self.kind} has {len(self.components)} components but {len(self._given)} weights")
        self.parameters = {"components": self.components, "weights": self._given}
        for constraint in self.constraints():
            constraint.check()
        total = sp.Add(*self._given)
        self._weighted = [
            (weight / total if total.is_number else weight, part)
            for weight, part in zip(self._given, self.components, strict=True)
            if weight != 0
        ]

    def rebuilt(self, parts: list[DistributionEngine], change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return engine_of(Mixture([part.public for part in parts], [change(weight) for weight in self._given]))

    def constraints(self) -> list[Constraint]:
        return [*super().constraints(), *adding_to_one(f"{self.kind} weight", self._given)]

    def count_constraints(self, least: int) -> list[Constraint]:
        return [constraint for _, part in self._weighted for constraint in part.count_constraints(least)]

    def _average(self, of: Callable[[DistributionEngine], sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * of(part) for weight, part in self._weighted))

    def magnitude(self) -> sp.Expr:
        return self._average(lambda part: part.magnitude())

    def lst(self, s: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part.lst(s))

    def moment(self, n: int) -> sp.Expr:
        return self._average(lambda part: part.moment(n))

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part.tilted_moment(n, s))

    def expectation(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        return self._average(lambda part: part.expectation(kernel, x, part.moment_at))

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        lst, tail = sum(float(weight) * np.array(part.numeric_transform(s)) for weight, part in self._weighted) + 0 * s
        return lst, tail

    def _joined(self, measures: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        masses = [float(weight) * mass for (weight, _), (_, mass) in zip(self._weighted, measures, strict=True)]
        return np.concatenate([values for values, _ in measures]), np.concatenate(masses)

    def atoms(self) -> tuple[Array, Array]:
        return self._joined([part.atoms() for _, part in self._weighted])

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        rules = [rule for _, part in self._weighted if (rule := part.quadrature(rate))]
        return self._joined(rules) if len(rules) == len(self._weighted) else None

    def least_value(self) -> float:
        return min(part.least_value() for _, part in self._weighted)

    def find_densities(self) -> list[Density]:
        return [
            density._replace(weight=density.weight * float(weight))
            for weight, part in self._weighted
            for density in part.densities
        ]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        chosen = rng.choice(len(self._weighted), size, p=[float(weight) for weight, _ in self._weighted])
        sample = np.empty(size)
        for index, (_, part) in enumerate(self._weighted):
            sample[chosen == index] = part.sample(rng, int(np.sum(chosen == index)))
        return sample


class Hyperexponential(Mixture, dist="hyperexponential"):
    """A mixture of exponentials with the given `means` or `rates`."""

    def __init__(
        self, *, weights: Sequence[Value], means: Sequence[Value] | None = None, rates: Sequence[Value] | None = None
    ) -> None:
        if one_of("hyperexponential", means=means, rates=rates) == "means":
            parts = [Exponential(mean=mean) for mean in listed("hyperexponential means", means)]
        else:
            parts = [Exponential(rate=rate) for rate in listed("hyperexponential rates", rates)]
        super().__init__(parts, weights)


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
