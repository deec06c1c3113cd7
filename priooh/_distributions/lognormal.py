"""The lognormal distribution."""

from __future__ import annotations

import math
from functools import cached_property
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.arguments import _by_moments, checked
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, engine_of
from priooh._distributions.quadrature import Array
from priooh._distributions.taylor_cells import _Cells, _OnRays, _turn
from priooh._symbolic.domain import Constraint, Relation
from priooh._symbolic.parse import Value


class Lognormal(Distribution, dist="lognormal"):
    """log V is normal with mean `mu` and standard deviation `sigma`. Or give V's own `mean` and `std`."""

    def __init__(
        self,
        *,
        mu: Value | None = None,
        sigma: Value | None = None,
        mean: Value | None = None,
        std: Value | None = None,
    ) -> None:
        if _by_moments("lognormal", {"mu": mu, "sigma": sigma}, mean, std):
            m, deviation = checked("lognormal mean", mean, "positive"), checked("lognormal std", std, "positive")
            spread = sp.log(1 + (deviation / m) ** 2)
            mu, sigma = sp.log(m) - spread / 2, sp.sqrt(spread)
        attach(LognormalEngine(self, mu=mu, sigma=sigma))


class LognormalEngine(_OnRays):
    """The mathematics of `Lognormal`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"mu": "real", "sigma": "positive"}

    def constraints(self) -> list[Constraint]:
        mu, sigma = self.parameters.values()
        return [
            *super().constraints(),
            Constraint(200**2 - mu**2, "nonnegative", "lognormal mu, a logarithm, must lie between -200 and 200"),
            Constraint(10 - sigma, "nonnegative", "lognormal sigma, that of the logarithm, must be at most 10"),
        ]

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        return engine_of(Lognormal(mu=self.parameters["mu"] + sp.log(factor), sigma=self.parameters["sigma"]))

    def magnitude(self) -> sp.Expr:
        return sp.exp(self.parameters["mu"])

    def moment(self, n: int) -> sp.Expr:
        mu, sigma = self.parameters.values()
        return sp.exp(n * mu + n**2 * sigma**2 / 2)

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if n == 2 and s == 0:
            return tilted(1, s) ** 2 * (sp.exp(self.parameters["sigma"] ** 2) - 1)
        return super().cumulant(n, s, tilted)

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return growth > 0

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        mu, sigma = parameters
        step = 0.1 / max(1, sigma)
        z = np.arange(-38, 12 + 42 * sigma, step)
        return mu + sigma * z, math.log(step / math.sqrt(2 * math.pi)) - z**2 / 2

    @cached_property
    def _cells(self) -> _Cells:
        mu, sigma = self.floats.values()
        most = min(math.pi / 4, 2 * sigma)
        step = 0.15 * most / sigma

        def ray(s: Array) -> tuple[Array, Array]:
            z = np.arange(-9, 9 + sigma, step) - 1j * _turn(s, most) / sigma
            return np.exp(mu + sigma * z), step * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

        return _Cells(ray, most)

    def tail_features(self) -> set[TailFeature]:
        return {"heavy"}

    def find_densities(self) -> list[Density]:
        return from_scipy("lognorm", self.floats["sigma"], scale=math.exp(self.floats["mu"]))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.lognormal(self.floats["mu"], self.floats["sigma"], size)
