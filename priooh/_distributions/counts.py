"""Laws on the whole numbers, for the sizes of batches and for times in slots."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from priooh._distributions.complex_functions import exp_tail
from priooh._distributions.compound import Mixture, listed
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.empirical import Empirical
from priooh._distributions.engine import Derived, DistributionEngine, TailFeature, engine_of
from priooh._distributions.from_transform import FromLST, FromLSTEngine
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, brief, located
from priooh._symbolic.domain import Constraint, Relation
from priooh._symbolic.nodes import exists
from priooh._symbolic.parse import Value, to_expr
from priooh._symbolic.view import usual

_MOST = 1 << 21  # values that are listed


class ByFalling(DistributionEngine):
    """A count whose factorial moments are the simple ones."""

    def moment(self, n: int) -> sp.Expr:
        return sp.Add(*(stirling(n, i) * self.factorial_moment(i) for i in range(1, n + 1)))

    def lst(self, s: sp.Expr) -> sp.Expr:
        return self.pgf(sp.exp(-s))


class Geometric(Distribution, dist="geometric"):
    """The geometric law on 1, 2, 3, ... with this `mean`."""

    def __init__(self, *, mean: Value) -> None:
        attach(GeometricEngine(self, mean=mean))


class GeometricEngine(ByFalling):
    """The mathematics of `Geometric`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"mean": "positive"}

    @property
    def _mean(self) -> sp.Expr:
        return self.parameters["mean"]

    def constraints(self) -> list[Constraint]:
        mean = self.parameters["mean"]
        return [Constraint(mean - 1, "nonnegative", f"geometric mean ({mean}) must be at least 1, its least value")]

    def count_constraints(self, least: int) -> list[Constraint]:
        return []

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        values, chances = self.atoms()
        return engine_of(Empirical(values, weights=chances, scale=factor))

    def factorial_moment(self, n: int) -> sp.Expr:
        return _geometric_falling(self._mean, n)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return z / (self._mean - (self._mean - 1) * z)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        below = self._mean - (self._mean - 1) * sp.exp(-s)  # the tilted law is geometric too
        moment = sp.Add(*(stirling(n, i) * _geometric_falling(self._mean / below, i) for i in range(n + 1)))
        value = sp.exp(-s) / below * moment
        return exists(value, below) if s.could_extract_minus_sign() else value

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return 20 * self._mean, 14

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        mean, step = self.floats["mean"], exp_tail(s)
        below = 1 + (mean - 1) * s * step
        return np.exp(-s) / below, mean * step / below

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def atoms(self) -> tuple[Array, Array]:
        mean = self.floats["mean"]
        failures = np.arange(min(1 + int(60 * math.sqrt(mean * (mean - 1)) + 12 * (mean > 1)), _MOST) * 1.0)
        return failures + 1, (1 - 1 / mean) ** failures / mean

    def least_value(self) -> float:
        return 1.0

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        return self.atoms()

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.geometric(1 / self.floats["mean"], size).astype(float)


def _geometric_falling(mean: sp.Expr, n: int) -> sp.Expr:
    return math.factorial(n) * mean * (mean - 1) ** (n - 1) if n else sp.S.One


class Chances(Mixture, dist="chances"):
    """The values 1, 2, 3, ... with these `chances`."""

    def __init__(self, chances: Sequence[Value]) -> None:
        super().__init__(list(range(1, 1 + len(listed("chances", chances)))), chances)


class FromPGF(FromLST, dist="pgf"):
    """The count with the probability generating function `pgf`, an expression in `z`."""

    def __init__(self, pgf: sp.Expr | str, z: sp.Symbol | str = "z") -> None:
        attach(FromPGFEngine(self, pgf, z))


class FromPGFEngine(FromLSTEngine):
    """The mathematics of `FromPGF`."""

    def __init__(self, public: Distribution, pgf: sp.Expr | str, z: sp.Symbol | str) -> None:
        with located("pgf"):
            self._given = to_expr(pgf)
        self._z = next((s for s in self._given.free_symbols if s.name == str(z)), None)
        if self._z is None:
            raise ModelError(f"the pgf {brief(self._given)} does not depend on {z}")
        with located(f"pgf, as a transform with {z} = exp(-s)"):
            super().__init__(public, self.pgf(sp.exp(-sp.Symbol("s_"))), "s_", None, None)
        self.parameters = {"pgf": self._given}
        if not self._given.free_symbols - {self._z}:
            self.atoms()

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        values = {p: change(p) for p in self._given.free_symbols - {self._z}}
        if all(p == v for p, v in values.items()):
            return self
        return engine_of(FromPGF(self._given.xreplace(values), str(self._z)))

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self._given.xreplace({self._z: z})

    def count_constraints(self, least: int) -> list[Constraint]:
        if least and sp.simplify(sp.limit(self._given, self._z, 0)) != 0:
            raise ModelError("must be at least 1, so its pgf must be 0 at 0")
        return []

    @cached_property
    def _chances(self) -> Array:
        """Its Taylor coefficients, from its values just inside the unit circle."""
        for size in (1 << n for n in range(8, 22, 2)):
            points = (1 + 2j * np.pi * np.fft.fftfreq(size, 1 / size)) / size
            with np.errstate(all="ignore"):
                chances = np.fft.ifft(self.numeric_transform(points)[0]).real * np.exp(np.arange(size) / size)
            if not chances.min() > -1e-9:
                break
            if np.abs(chances[size // 2 :]).sum() < 1e-10 and abs(chances.sum() - 1) < 1e-8:
                return np.where(chances > 1e-15, chances, 0)
        raise ModelError(f"{brief(self._given)} is not the pgf of whole numbers, or its tail is too long to list")

    def atoms(self) -> tuple[Array, Array]:
        values = np.flatnonzero(self._chances)
        return values.astype(float), self._chances[values]

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        values, chances = self.atoms()
        return rng.choice(values, size, p=chances / chances.sum())


class _OfCount(Derived, ByFalling):
    """A count that follows from another, of at least 1. Only its pgf is needed."""

    def __init__(self, count: DistributionEngine) -> None:
        self._count, self.parameters = count, {"count": count}

    @property
    def key(self) -> str:
        return f"{self.kind} {self._count.key}"

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return type(self)(self._count.map_parameters(change))


class Ahead(_OfCount):
    """The number of jobs that come before a random one in its batch."""

    def factorial_moment(self, n: int) -> sp.Expr:
        return self._count.factorial_moment(n + 1) / ((n + 1) * self._count.moment(1))

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return (1 - self._count.pgf(z)) / (self._count.moment(1) * (1 - z))

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        lst = self._count.numeric_transform(s)[1] / (self._mean * exp_tail(s))
        return lst, (1 - lst) / s

    @cached_property
    def _mean(self) -> float:
        return float(usual(self._count.moment(1)))

    def atoms(self) -> tuple[Array, Array]:
        values, masses = self._count.atoms()
        beyond = np.cumsum(np.bincount(np.minimum(values.round(), _MOST).astype(int), masses)[:0:-1])[::-1]
        return np.arange(len(beyond) * 1.0), beyond / self._mean


class LessOne(_OfCount):
    """The slots of a size before its last one."""

    def factorial_moment(self, n: int) -> sp.Expr:
        terms = (
            sp.ff(-1, n - i) * math.comb(n, i) * (self._count.factorial_moment(i) if i else 1) for i in range(n + 1)
        )
        return sp.Add(*terms)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self._count.pgf(z) / z

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        s = np.minimum(s.real, 300) + 1j * s.imag
        lst, tail = self._count.numeric_transform(s)
        return lst * np.exp(s), (tail - exp_tail(s)) * np.exp(s)
