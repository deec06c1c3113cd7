"""The lognormal distribution: V = e^(mu + sigma · Z), where Z is standard normal.

Its moments have a closed form. Its transform has none, and is an integral over Z: see taylor_cells.py.
"""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.arguments import checked, is_given_by_moments
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, engine_of
from priooh._distributions.quadrature import Array
from priooh._distributions.taylor_cells import RayEngine
from priooh._symbolic.constraints import Constraint, Relation
from priooh._symbolic.parse import Value

_MAX_MU = 200  # in absolute value
_MAX_SIGMA = 10


class Lognormal(Distribution, dist="lognormal"):
    """A duration whose logarithm is normal. Give either `mu` and `sigma`, or `mean` and `std`.

    Parameters
    ----------
    mu : number, SymPy expression or str, optional
        The mean of the logarithm, from −200 to 200.
    sigma : number, SymPy expression or str, optional
        The standard deviation of the logarithm, above 0 and at most 10.
    mean : number, SymPy expression or str, optional
        The mean of the duration itself.
    std : number, SymPy expression or str, optional
        The standard deviation of the duration itself.

    Examples
    --------
    >>> from priooh import Lognormal
    >>> Lognormal(mu=0, sigma=1).mean()
    exp(1/2)
    >>> Lognormal(mean=2, std=3).variance()
    9
    """

    def __init__(
        self,
        *,
        mu: Value | None = None,
        sigma: Value | None = None,
        mean: Value | None = None,
        std: Value | None = None,
    ) -> None:
        if is_given_by_moments("lognormal", mean, std, mu=mu, sigma=sigma):
            mu, sigma = _mu_and_sigma(mean, std)
        attach(LognormalEngine(self, mu=mu, sigma=sigma))


def _mu_and_sigma(mean: Value, std: Value) -> tuple[sp.Expr, sp.Expr]:
    mean = checked("lognormal mean", mean, "positive")
    std = checked("lognormal std", std, "positive")
    sigma_squared = sp.log(1 + (std / mean) ** 2)
    return sp.log(mean) - sigma_squared / 2, sp.sqrt(sigma_squared)


class LognormalEngine(RayEngine):
    """Its integrals are trapezoid rules in z, the value of the standard normal Z."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"mu": "real", "sigma": "positive"}

    # Parameters.

    def constraints(self) -> list[Constraint]:
        mu, sigma = self.parameters.values()
        mu_message = f"lognormal mu, a logarithm, must lie between -{_MAX_MU} and {_MAX_MU}"
        sigma_message = f"lognormal sigma, that of the logarithm, must be at most {_MAX_SIGMA}"
        return [
            *super().constraints(),
            Constraint(_MAX_MU**2 - mu**2, "nonnegative", mu_message),
            Constraint(_MAX_SIGMA - sigma, "nonnegative", sigma_message),
        ]

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        mu, sigma = self.parameters.values()
        return engine_of(Lognormal(mu=mu + sp.log(factor), sigma=sigma))

    # Formulas.

    def magnitude(self) -> sp.Expr:
        return sp.exp(self.parameters["mu"])

    def moment(self, n: int) -> sp.Expr:
        mu, sigma = self.parameters.values()
        return sp.exp(n * mu + n**2 * sigma**2 / 2)

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if n == 2 and s == 0:  # the variance
            mean = tilted(1, s)
            return mean**2 * (sp.exp(self.parameters["sigma"] ** 2) - 1)
        return super().cumulant(n, s, tilted)

    # Numbers.

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return growth > 0

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        mu, sigma = parameters
        step = 0.1 / max(1, sigma)
        z = np.arange(-38, 12 + 42 * sigma, step)  # moment n comes from around z = n · sigma, and n goes up to 40
        log_weights = math.log(step / math.sqrt(2 * math.pi)) - z**2 / 2
        return mu + sigma * z, log_weights

    def max_turn(self) -> float:
        return min(math.pi / 4, 2 * self.floats["sigma"])

    def ray_nodes(self, turn: Array) -> tuple[Array, Array]:
        mu, sigma = self.floats.values()
        step = 0.15 * self.max_turn() / sigma
        z = np.arange(-9, 9 + sigma, step) - 1j * turn / sigma
        weights = step * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        return np.exp(mu + sigma * z), weights

    def tail_features(self) -> set[TailFeature]:
        return {"heavy"}

    def find_densities(self) -> list[Density]:
        mu, sigma = self.floats.values()
        return from_scipy("lognorm", sigma, scale=math.exp(mu))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        mu, sigma = self.floats.values()
        return rng.lognormal(mu, sigma, size)
