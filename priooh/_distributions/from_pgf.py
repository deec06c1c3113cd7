"""A count given by its generating function."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, engine_of
from priooh._distributions.from_transform import FromLST, FromLSTEngine
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, brief, located
from priooh._symbolic.domain import Constraint
from priooh._symbolic.parse import to_expr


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
