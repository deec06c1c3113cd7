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
from priooh._distributions.base import Array, Distribution, Tilted, hidden, one_of
from priooh._distributions.convert import as_law
from priooh._distributions.density import Density, convolved
from priooh._distributions.elementary import Exponential
from priooh._distributions.kernel import Kernel
from priooh._distributions.quadrature import thinned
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


class _Compound(Distribution):
    _parts: tuple[Distribution, ...]

    def _rebuilt(self, parts: list[Distribution], change: Callable[[sp.Expr], sp.Expr]) -> Distribution:
        raise NotImplementedError

    @property
    def _key(self) -> str:
        return f"{self!r} of {[part._key for part in self._parts]}"

    def _constraints(self) -> list[Constraint]:
        return [constraint for part in self._parts for constraint in part._constraints()]

    def _map(self, change: Callable[[sp.Expr], sp.Expr]) -> Distribution:
        return self._rebuilt([part._map(change) for part in self._parts], change)

    def _scaled(self, factor: sp.Expr) -> Distribution:
        return self._rebuilt([part._scaled(factor) for part in self._parts], lambda value: value)

    def _shape(self) -> set[str]:
        return set().union(*(part._shape() for part in self._parts))


class Mixture(_Compound, dist="mixture"):
    """One of `components`, chosen with the probabilities `weights`."""

    def __init__(self, components: Sequence[Distribution | Value], weights: Sequence[Value]) -> None:
        self._parts = tuple(map(as_law, listed(f"{self._kind} components", components)))
        given = listed(f"{self._kind} weights", weights)
        with located(f"{self._kind} weights"):
            self._given = tuple(map(to_expr, given))
        if len(self._given) != len(self._parts):
            raise ModelError(f"{self._kind} has {len(self._parts)} components but {len(self._given)} weights")
        self._fields = {"components": self._parts, "weights": self._given}
        for constraint in self._constraints():
            constraint.check()
        total = sp.Add(*self._given)
        self._weighted = [
            (weight / total if total.is_number else weight, part)
            for weight, part in zip(self._given, self._parts, strict=True)
            if weight != 0
        ]

    def _rebuilt(self, parts: list[Distribution], change: Callable[[sp.Expr], sp.Expr]) -> Distribution:
        return Mixture(parts, [change(weight) for weight in self._given])

    def _constraints(self) -> list[Constraint]:
        return [*super()._constraints(), *adding_to_one(f"{self._kind} weight", self._given)]

    def _as_count(self, least: int) -> list[Constraint]:
        return [constraint for _, part in self._weighted for constraint in part._as_count(least)]

    def _average(self, of: Callable[[Distribution], sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * of(part) for weight, part in self._weighted))

    def _magnitude(self) -> sp.Expr:
        return self._average(lambda part: part._magnitude())

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._lst(s))

    def _moment(self, n: int) -> sp.Expr:
        return self._average(lambda part: part._moment(n))

    def _tilted(self, n: int, s: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._tilted(n, s))

    def _expect(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        return self._average(lambda part: part._expect(kernel, x, part._tilted_or_moment))

    def _transform(self, s: Array) -> tuple[Array, Array]:
        lst, tail = sum(float(weight) * np.array(part._transform(s)) for weight, part in self._weighted) + 0 * s
        return lst, tail

    def _joined(self, measures: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        masses = [float(weight) * mass for (weight, _), (_, mass) in zip(self._weighted, measures, strict=True)]
        return np.concatenate([values for values, _ in measures]), np.concatenate(masses)

    def _atoms(self) -> tuple[Array, Array]:
        return self._joined([part._atoms() for _, part in self._weighted])

    def _quadrature(self, rate: float) -> tuple[Array, Array] | None:
        rules = [rule for _, part in self._weighted if (rule := part._quadrature(rate))]
        return self._joined(rules) if len(rules) == len(self._weighted) else None

    def _least(self) -> float:
        return min(part._least() for _, part in self._weighted)

    def _densities(self) -> list[Density]:
        return [
            density._replace(weight=density.weight * float(weight))
            for weight, part in self._weighted
            for density in part._smooth
        ]

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        chosen = rng.choice(len(self._weighted), size, p=[float(weight) for weight, _ in self._weighted])
        sample = np.empty(size)
        for index, (_, part) in enumerate(self._weighted):
            sample[chosen == index] = part._sample(rng, int(np.sum(chosen == index)))
        return sample

    def __repr__(self) -> str:
        return f"Mixture({list(self._parts)}, weights={list(self._given)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixture) and self._fields == other._fields

    def __hash__(self) -> int:
        return hash(self._parts)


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


class Sum(_Compound, dist="sum"):
    """The sum of independent `components`."""

    def __init__(self, components: Sequence[Distribution | Value]) -> None:
        self._parts = tuple(map(as_law, listed("sum components", components)))
        self._fields = {"components": self._parts}
        self._known: dict[tuple[int, sp.Expr], sp.Expr] = {}
        # Halving keeps the recursion shallow.
        half = len(self._parts) // 2
        sides = self._parts[:half], self._parts[half:]
        self._left, self._right = (s[0] if len(s) == 1 else Sum(s) if s else as_law(0) for s in sides)

    def __repr__(self) -> str:
        return f"Sum({list(self._parts)})"

    def _rebuilt(self, parts: list[Distribution], change: Callable[[sp.Expr], sp.Expr]) -> Distribution:
        return Sum(parts)

    def _as_count(self, least: int) -> list[Constraint]:
        whole = [constraint for part in self._parts for constraint in part._as_count(0)]
        for part in self._parts[:-1]:  # one part that is large enough will do
            with suppress(ModelError):
                for constraint in (found := part._as_count(least)):
                    constraint.check()
                return whole + found
        return whole + self._parts[-1]._as_count(least)

    def _magnitude(self) -> sp.Expr:
        return sp.Add(*(part._magnitude() for part in self._parts))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return sp.Mul(*(part._lst(s) for part in self._parts))

    def _moment(self, n: int) -> sp.Expr:
        return self._tilted(n, sp.S.Zero)

    def _tilted(self, n: int, s: sp.Expr) -> sp.Expr:
        if (n, s) not in self._known:
            terms = (comb(n, i) * _piece(self._left, i, s) * _piece(self._right, n - i, s) for i in range(n + 1))
            self._known[n, s] = sp.Add(*terms)
        return self._known[n, s]

    def _cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        return sp.Add(*(part._cumulant(n, s, part._tilted_or_moment) for part in self._parts))

    def _expect(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        """From the kernels of the two sides, in positive terms that cannot cancel."""
        (kind, a, b), left, right = kernel.origin, self._left, self._right

        @cache
        def of(law: Distribution, m: int, n: int) -> sp.Expr:
            if kind == "restart" and m == 0:
                return sp.Integer(n == 0)
            part = kernels.between(m, n) if kind == "between" else kernels.restart(m, n)
            return hidden(law._expect(part, x, law._tilted_or_moment))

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

    def _transform(self, s: Array) -> tuple[Array, Array]:
        (lst, tail), (other_lst, other_tail) = self._left._transform(s), self._right._transform(s)
        return lst * other_lst, tail + lst * other_tail

    def _atoms(self) -> tuple[Array, Array]:
        # Pairs of lighter atoms are too light to matter.
        (x, p), (y, q) = (_most_likely(*side._atoms(), 3000) for side in (self._left, self._right))
        values, index = np.unique(np.add.outer(x, y).ravel(), return_inverse=True)
        return values, np.bincount(index, np.outer(p, q).ravel(), len(values))

    def _quadrature(self, rate: float) -> tuple[Array, Array] | None:
        left, right = self._left._quadrature(rate), self._right._quadrature(rate)
        if not (left and right) or len(left[0]) * len(right[0]) > 2e7:
            return None
        return thinned(np.add.outer(left[0], right[0]).ravel(), np.outer(left[1], right[1]).ravel(), 0.002 / rate)

    def _least(self) -> float:
        return sum(part._least() for part in self._parts)

    def _densities(self) -> list[Density]:
        left, right = self._left, self._right
        if sum(bool(part._smooth) for part in self._parts) > 2:  # a convolution of convolutions would take minutes
            return super()._densities()
        if any(side._smooth and len(other._atoms()[0]) > 500 for side, other in ((left, right), (right, left))):
            return super()._densities()
        shifted = [
            density._replace(weight=density.weight * mass, shift=density.shift + value)
            for side, other in ((left, right), (right, left))
            for density in side._smooth
            for value, mass in zip(*other._atoms(), strict=True)
        ]
        return shifted + [convolved(a, b) for a in left._smooth for b in right._smooth]

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self._left._sample(rng, size) + self._right._sample(rng, size)


def _piece(law: Distribution, n: int, s: sp.Expr) -> sp.Expr:
    value = law._tilted_or_moment(n, s)
    return hidden(value) if isinstance(law, Sum) else value


def _most_likely(values: Array, masses: Array, count: int) -> tuple[Array, Array]:
    keep = np.argsort(masses)[-count:]
    return values[keep], masses[keep]
