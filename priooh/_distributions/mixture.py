"""Mixtures."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from priooh._distributions.arguments import adding_to_one, listed, one_of
from priooh._distributions.composite import _Compound
from priooh._distributions.convert import as_engine
from priooh._distributions.density import Density
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, Tilted, engine_of
from priooh._distributions.gamma import Exponential
from priooh._distributions.kernel import Kernel
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, located
from priooh._symbolic.domain import Constraint
from priooh._symbolic.parse import Value, to_expr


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


class Chances(Mixture, dist="chances"):
    """The values 1, 2, 3, ... with these `chances`."""

    def __init__(self, chances: Sequence[Value]) -> None:
        super().__init__(list(range(1, 1 + len(listed("chances", chances)))), chances)
