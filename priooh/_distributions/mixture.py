"""Mixtures, which pick one of several distributions at random, and their special cases.

Every mean over a mixture, such as a moment or the transform, is the weighted average of its components' means.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.arguments import listed, normalized, one_of, probability_constraints
from priooh._distributions.composite import CompositeEngine, read_components
from priooh._distributions.density import Density
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, Tilted, engine_of, kind_of
from priooh._distributions.gamma import Exponential
from priooh._distributions.kernel import Kernel
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, located
from priooh._symbolic.constraints import Constraint
from priooh._symbolic.parse import Value, to_expr


class Mixture(Distribution, dist="mixture"):
    """One of several distributions, chosen at random.

    Parameters
    ----------
    components : list of Distribution, number or str
        The distributions to choose from. A bare value is deterministic.
    weights : list of number, SymPy expression or str
        The probability of each component. They must add up to 1.

    Examples
    --------
    A cache hit takes 1, and a miss takes 21 on average.

    >>> from priooh import Exponential, Mixture
    >>> Mixture([1, Exponential(mean=21)], weights=[0.9, 0.1]).mean()
    3
    """

    def __init__(self, components: Sequence[Distribution | Value], weights: Sequence[Value]) -> None:
        kind = kind_of(self)
        engines = read_components(kind, components)
        probabilities = _read_weights(kind, weights)
        if len(probabilities) != len(engines):
            raise ModelError(f"{kind} has {len(engines)} components but {len(probabilities)} weights")
        attach(MixtureEngine(self, engines, probabilities))

    def __repr__(self) -> str:
        engine = engine_of(self)
        return f"Mixture({list(engine.components)}, weights={list(engine.parameters['weights'])})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixture) and engine_of(self).parameters == engine_of(other).parameters

    def __hash__(self) -> int:
        return hash(engine_of(self).components)


class Hyperexponential(Mixture, dist="hyperexponential"):
    """A mixture of exponential distributions. Give `weights`, and exactly one of `means` and `rates`.

    Parameters
    ----------
    weights : list of number, SymPy expression or str
        The probability of each exponential. They must add up to 1.
    means : list of number, SymPy expression or str, optional
        The mean of each.
    rates : list of number, SymPy expression or str, optional
        The rate of each, which is 1 / mean.

    Examples
    --------
    >>> from priooh import Hyperexponential
    >>> size = Hyperexponential(weights=[0.75, 0.25], means=[1, 5])
    >>> size.mean(), size.variance()
    (2, 10)
    """

    def __init__(
        self, *, weights: Sequence[Value], means: Sequence[Value] | None = None, rates: Sequence[Value] | None = None
    ) -> None:
        if one_of("hyperexponential", means=means, rates=rates) == "means":
            components = [Exponential(mean=mean) for mean in listed("hyperexponential means", means)]
        else:
            components = [Exponential(rate=rate) for rate in listed("hyperexponential rates", rates)]
        super().__init__(components, weights)


class Chances(Mixture, dist="chances"):
    """The values 1, 2, 3, ... with given probabilities, for the size of a batch or a time in slots.

    Parameters
    ----------
    chances : list of number, SymPy expression or str
        The probability of 1, that of 2, and so on. They must add up to 1.

    Examples
    --------
    Half of all batches hold one job, and the others hold three.

    >>> from priooh import Chances
    >>> Chances([0.5, 0, 0.5]).mean()
    2
    """

    def __init__(self, chances: Sequence[Value]) -> None:
        largest = len(listed("chances", chances))
        super().__init__(list(range(1, largest + 1)), weights=chances)


def _read_weights(kind: str, weights: object) -> tuple[sp.Expr, ...]:
    entries = listed(f"{kind} weights", weights)
    with located(f"{kind} weights"):
        return tuple(to_expr(entry) for entry in entries)


class _MixtureBranch(NamedTuple):
    """A component that can be chosen, with the probability that it is."""

    probability: sp.Expr
    component: DistributionEngine


class MixtureEngine(CompositeEngine):
    """Averages over the components. Those of weight 0 are left out, so their moments need not exist."""

    def __init__(
        self, public: Distribution, components: tuple[DistributionEngine, ...], weights: tuple[sp.Expr, ...]
    ) -> None:
        super().__init__(public, components, weights=weights)
        branches = map(_MixtureBranch, normalized(weights), components)
        self._branches = [branch for branch in branches if branch.probability != 0]

    # Parameters.

    def with_components(self, components: list[DistributionEngine]) -> DistributionEngine:
        return _mixture_of(components, self.parameters["weights"])

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        components = [component.map_parameters(change) for component in self.components]
        weights = [change(weight) for weight in self.parameters["weights"]]
        return _mixture_of(components, weights)

    def constraints(self) -> list[Constraint]:
        of_components = super().constraints()
        of_weights = probability_constraints(self.parameters["weights"], f"{self.kind} weight", f"{self.kind} weights")
        return of_components + of_weights

    def count_constraints(self, least: int) -> list[Constraint]:
        return [constraint for _, component in self._branches for constraint in component.count_constraints(least)]

    # Formulas.

    def _average(self, quantity: Callable[[DistributionEngine], sp.Expr]) -> sp.Expr:
        return sp.Add(*(probability * quantity(component) for probability, component in self._branches))

    def magnitude(self) -> sp.Expr:
        return self._average(lambda component: component.magnitude())

    def lst(self, s: sp.Expr) -> sp.Expr:
        return self._average(lambda component: component.lst(s))

    def moment(self, n: int) -> sp.Expr:
        return self._average(lambda component: component.moment(n))

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        return self._average(lambda component: component.tilted_moment(n, s))

    def expectation(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        return self._average(lambda component: component.expectation(kernel, x, component.moment_at))

    def has_moment(self, order: sp.Expr) -> sp.Expr:
        conditions = [component.has_moment(order) for _, component in self._branches]
        if all(condition == 1 for condition in conditions):
            return sp.S.One
        return self._average(lambda component: component.has_moment(order))

    def exact_atoms(self) -> list[tuple[sp.Expr, sp.Expr]] | None:
        found = []
        for weight, component in self._branches:
            atoms = component.exact_atoms()
            if atoms is None:
                return None
            found += [(value, weight * probability) for value, probability in atoms]
        return found

    # Numbers.

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        terms = (
            float(probability) * np.array(component.numeric_transform(s)) for probability, component in self._branches
        )
        lst, tail = sum(terms) + 0 * s
        return lst, tail

    def atoms(self) -> tuple[Array, Array]:
        return self._pooled([component.atoms() for _, component in self._branches])

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        rules = []
        for _, component in self._branches:
            rule = component.quadrature(rate)
            if rule is None:
                return None
            rules.append(rule)
        return self._pooled(rules)

    def _pooled(self, weighted_values: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        """Join the values and weights of all branches, with each weight multiplied by its branch's probability."""
        all_values = []
        all_weights = []
        for branch, (values, weights) in zip(self._branches, weighted_values, strict=True):
            all_values.append(values)
            all_weights.append(float(branch.probability) * weights)
        return np.concatenate(all_values), np.concatenate(all_weights)

    def least_value(self) -> float:
        return min(component.least_value() for _, component in self._branches)

    def find_densities(self) -> list[Density]:
        return [
            density._replace(weight=density.weight * float(probability))
            for probability, component in self._branches
            for density in component.densities
        ]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        probabilities = [float(branch.probability) for branch in self._branches]
        choices = rng.choice(len(self._branches), size, p=probabilities)
        values = np.empty(size)
        for index, branch in enumerate(self._branches):
            is_chosen = choices == index
            values[is_chosen] = branch.component.sample(rng, int(is_chosen.sum()))
        return values


def _mixture_of(components: Sequence[DistributionEngine], weights: Sequence[sp.Expr]) -> DistributionEngine:
    return engine_of(Mixture([component.public for component in components], weights))
