"""The sum of independent durations.

The components are split into two halves, so that every formula is needed only for a sum of two: V = L + R. A half
with several components is a `Sum` again. Halving keeps the recursion shallow even for a thousand components.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from math import comb, perm

import numpy as np
import sympy as sp

import priooh._distributions.kernel as kernels
from priooh._distributions.composite import CompositeEngine, read_components
from priooh._distributions.convert import as_engine
from priooh._distributions.density import Density, convolved
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, Tilted, engine_of, hidden
from priooh._distributions.kernel import Kernel
from priooh._distributions.quadrature import Array, thinned
from priooh._errors import ModelError
from priooh._symbolic.constraints import Constraint
from priooh._symbolic.parse import Value

_MAX_ATOMS_PER_HALF = 3000  # pairs of less likely atoms are too unlikely to matter
_MAX_NODE_PAIRS = 2e7
_MAX_CONVOLVED_COMPONENTS = 2  # a convolution of convolutions would take minutes
_MAX_SHIFTED_COPIES = 500  # of a density, one for each atom of the other half


class Sum(Distribution, dist="sum"):
    """The sum of independent durations. `a + b` is short for `Sum([a, b])`.

    Parameters
    ----------
    components : list of Distribution, number or str
        The durations to add. A bare value is deterministic.

    Examples
    --------
    >>> from priooh import Exponential, Sum
    >>> size = Sum([1, Exponential(mean=2), Exponential(mean=3)])
    >>> size.mean(), size.variance()
    (6, 13)
    """

    def __init__(self, components: Sequence[Distribution | Value]) -> None:
        attach(SumEngine(self, read_components("sum", components)))

    def __repr__(self) -> str:
        return f"Sum({list(engine_of(self).components)})"


class SumEngine(CompositeEngine):
    """Combines the results of its left half L and its right half R."""

    def __init__(self, public: Distribution, components: tuple[DistributionEngine, ...]) -> None:
        super().__init__(public, components)
        middle = len(components) // 2
        self._left = _half_from(components[:middle])
        self._right = _half_from(components[middle:])
        self._tilted_moments: dict[tuple[int, sp.Expr], sp.Expr] = {}

    # Parameters.

    def check(self) -> None:
        """A sum has no constraints but its components', and each of those was checked when it was made."""

    def with_components(self, components: list[DistributionEngine]) -> DistributionEngine:
        return _sum_of(components)

    def count_constraints(self, least: int) -> list[Constraint]:
        """All components must be whole, and it is enough that one of them is at least `least`."""
        all_whole = [constraint for component in self.components for constraint in component.count_constraints(0)]
        *others, last = self.components
        large_enough = next((component for component in others if _may_be_count(component, least)), last)
        return all_whole + large_enough.count_constraints(least)

    # Formulas.

    def magnitude(self) -> sp.Expr:
        return sp.Add(*(component.magnitude() for component in self.components))

    def lst(self, s: sp.Expr) -> sp.Expr:
        return sp.Mul(*(component.lst(s) for component in self.components))

    def moment(self, n: int) -> sp.Expr:
        return self.tilted_moment(n, sp.S.Zero)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        """By the binomial theorem for (L + R)^n."""
        if (n, s) not in self._tilted_moments:
            terms = [
                comb(n, i) * _half_moment(self._left, i, s) * _half_moment(self._right, n - i, s) for i in range(n + 1)
            ]
            self._tilted_moments[n, s] = sp.Add(*terms)
        return self._tilted_moments[n, s]

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        return sp.Add(*(component.cumulant(n, s, component.moment_at) for component in self.components))

    def expectation(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        """From the means of like kernels over the two halves, in positive terms that cannot cancel."""
        family, a, b, sign = kernel.origin
        if family == "between":
            return sign * self._mean_of_between(a, b, x)
        if family == "restart":
            return sign * self._mean_of_restart(a, b, x)
        return self.moment_at(kernel.degree, x)

    def _mean_of_between(self, a: int, b: int, x: sp.Expr) -> sp.Expr:
        """The mean of ∫ t^a (V − t)^b e^(−x (V − t)) dt over 0 < t < V, split by the half in which t falls."""

        @cache
        def mean_over(half: DistributionEngine, a: int, b: int) -> sp.Expr:
            return hidden(half.expectation(kernels.between(a, b), x, half.moment_at))

        left, right = self._left, self._right
        in_right = [comb(a, i) * _half_moment(left, i, sp.S.Zero) * mean_over(right, a - i, b) for i in range(a + 1)]
        in_left = [comb(b, j) * mean_over(left, a, j) * _half_moment(right, b - j, x) for j in range(b + 1)]
        return sp.Add(*in_right, *in_left)

    def _mean_of_restart(self, m: int, b: int, x: sp.Expr) -> sp.Expr:
        """The mean of derivative b in x of g^m, where g = (e^(xV) − 1) / x.

        In terms of the halves, g = g_L (1 + x g_R) + g_R. The binomial theorem, used twice, turns g^m into terms
        x^e g_L^p g_R^(m − p + e). Leibniz's rule then shares the b derivatives among those three factors.
        """

        @cache
        def mean_over(half: DistributionEngine, power: int, derivatives: int) -> sp.Expr:
            if power == 0:  # g^0 is the constant 1
                return sp.S.One if derivatives == 0 else sp.S.Zero
            return hidden(half.expectation(kernels.restart(power, derivatives), x, half.moment_at))

        terms = []
        for p in range(m + 1):
            for e in range(p + 1):
                for on_x in range(min(e, b) + 1):
                    for on_left in range(b - on_x + 1):
                        ways = comb(m, p) * comb(p, e) * comb(b, on_x) * comb(b - on_x, on_left)
                        coefficient = ways * perm(e, on_x) * x ** (e - on_x)
                        of_left = mean_over(self._left, p, on_left)
                        of_right = mean_over(self._right, m - p + e, b - on_x - on_left)
                        terms.append(coefficient * (of_left * of_right))
        return sp.Add(*terms)

    # Numbers.

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        left_lst, left_tail = self._left.numeric_transform(s)
        right_lst, right_tail = self._right.numeric_transform(s)
        return left_lst * right_lst, left_tail + left_lst * right_tail

    def atoms(self) -> tuple[Array, Array]:
        left_values, left_probabilities = _likeliest_atoms(self._left)
        right_values, right_probabilities = _likeliest_atoms(self._right)
        # Many pairs may add up to one value.
        values, value_of_pair = np.unique(np.add.outer(left_values, right_values).ravel(), return_inverse=True)
        pair_probabilities = np.outer(left_probabilities, right_probabilities).ravel()
        return values, np.bincount(value_of_pair, pair_probabilities, len(values))

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        """A node for each pair of the halves' nodes, with those that lie close together merged."""
        left_rule = self._left.quadrature(rate)
        right_rule = self._right.quadrature(rate)
        if left_rule is None or right_rule is None:
            return None
        left_nodes, left_weights = left_rule
        right_nodes, right_weights = right_rule
        if len(left_nodes) * len(right_nodes) > _MAX_NODE_PAIRS:
            return None
        # The two large arrays get no names here, so that `thinned` can free them.
        return thinned(
            np.add.outer(left_nodes, right_nodes).ravel(), np.outer(left_weights, right_weights).ravel(), 0.002 / rate
        )

    def least_value(self) -> float:
        return sum(component.least_value() for component in self.components)

    def find_densities(self) -> list[Density]:
        """Each half is atoms plus densities. An atom shifts a density of the other half, and two densities convolve."""
        if self._is_too_costly_to_convolve():
            return super().find_densities()
        left, right = self._left, self._right
        convolutions = [convolved(first, second) for first in left.densities for second in right.densities]
        return _shifted_by_atoms(left, right) + _shifted_by_atoms(right, left) + convolutions

    def _is_too_costly_to_convolve(self) -> bool:
        continuous = [component for component in self.components if component.densities]
        if len(continuous) > _MAX_CONVOLVED_COMPONENTS:
            return True
        for half, other in ((self._left, self._right), (self._right, self._left)):
            if half.densities and len(other.atoms()[0]) > _MAX_SHIFTED_COPIES:
                return True
        return False

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self._left.sample(rng, size) + self._right.sample(rng, size)


def _sum_of(components: Sequence[DistributionEngine]) -> DistributionEngine:
    return engine_of(Sum([component.public for component in components]))


def _half_from(components: Sequence[DistributionEngine]) -> DistributionEngine:
    """The sum of any number of components, which is a `Sum` only if there are several."""
    if not components:
        return as_engine(0)
    if len(components) == 1:
        return components[0]
    return _sum_of(components)


def _half_moment(half: DistributionEngine, n: int, s: sp.Expr) -> sp.Expr:
    """A tilted moment of one half. If the half is a sum itself, it gets a name so that formulas do not nest."""
    value = half.moment_at(n, s)
    return hidden(value) if isinstance(half, SumEngine) else value


def _may_be_count(component: DistributionEngine, least: int) -> bool:
    """False if the component is known to take a value that is not a whole number from `least` up."""
    try:
        for constraint in component.count_constraints(least):
            constraint.check()
    except ModelError:
        return False
    return True


def _likeliest_atoms(half: DistributionEngine) -> tuple[Array, Array]:
    values, probabilities = half.atoms()
    kept = np.argsort(probabilities)[-_MAX_ATOMS_PER_HALF:]
    return values[kept], probabilities[kept]


def _shifted_by_atoms(half: DistributionEngine, other: DistributionEngine) -> list[Density]:
    """A copy of each density of one half for each atom of the other."""
    return [
        density._replace(weight=density.weight * probability, shift=density.shift + value)
        for density in half.densities
        for value, probability in zip(*other.atoms(), strict=True)
    ]
