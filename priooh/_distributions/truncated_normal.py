"""The normal law, cut at 0 since no time is negative."""

from __future__ import annotations

import math
import warnings
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import KINDS, Distribution, attach
from priooh._distributions.engine import Tilted, engine_of
from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.quadrature import Array, gauss
from priooh._symbolic.domain import Constraint, Relation
from priooh._symbolic.parse import Value


class TruncatedNormal(Distribution, dist="truncated-normal"):
    """A normal with mean `mu` and standard deviation `sigma`, given that it is positive. The cut raises its mean."""

    def __init__(self, *, mu: Value, sigma: Value) -> None:
        attach(TruncatedNormalEngine(self, mu=mu, sigma=sigma))


class TruncatedNormalEngine(NumericalEngine):
    """The mathematics of `TruncatedNormal`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"mu": "real", "sigma": "positive"}
    TIMES = ("mu", "sigma")

    @property
    def kind(self) -> str:
        return "truncated-normal"

    def constraints(self) -> list[Constraint]:
        mu, sigma = self.parameters.values()
        message = "truncated-normal mu must be at least -5 sigma, or the cut leaves next to nothing"
        return [*super().constraints(), Constraint(mu + 5 * sigma, "nonnegative", message)]

    def magnitude(self) -> sp.Expr:
        return sp.sqrt(sum(value**2 for value in self.parameters.values()))

    def _shift(self) -> sp.Expr:
        """What the cut adds to the mean."""
        mu, sigma = self.parameters.values()
        return sigma * sp.sqrt(2 / sp.pi) * sp.exp(-((mu / sigma) ** 2) / 2) / (1 + sp.erf(mu / sigma / sp.sqrt(2)))

    def moment(self, n: int) -> sp.Expr:
        """Each is a + b · shift, and both follow m_n = mu · m_(n−1) + (n − 1) sigma² · m_(n−2)."""
        mu, sigma = self.parameters.values()
        older, old = sp.Matrix([1, 0]), sp.Matrix([mu, 1])
        for order in range(2, n + 1):
            older, old = old, (mu * old + (order - 1) * sigma**2 * older).expand()
        return old[0] + old[1] * self._shift()

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if n == 2 and s == 0:
            return self.parameters["sigma"] ** 2 - self._shift() * tilted(1, s)
        return super().cumulant(n, s, tilted)

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return False

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        mu, sigma = parameters
        # The panels shrink towards the cut, where e^(−sV) lives for a large s.
        offsets, weights = gauss(np.concatenate([[0], 2.0 ** np.arange(-40, 0), np.arange(1, 80)]))
        least = max(0.0, mu - 38 * sigma)
        z = (least - mu) / sigma + offsets
        scale = math.sqrt(math.pi / 2) * math.erfc(-mu / sigma / math.sqrt(2))
        return np.log(least + sigma * offsets), np.log(weights / scale) - z**2 / 2

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        from scipy.special import erfcx

        mu, sigma = self.floats.values()
        z = (sigma * s - mu / sigma) / math.sqrt(2)
        left = z.real < 0  # there erfc(z) = 2 − erfc(−z), which does not overflow
        cut = math.exp(-((mu / sigma) ** 2) / 2) * erfcx(np.where(left, -z, z))
        whole = 2 * np.exp(np.where(left, (sigma * s) ** 2 / 2 - mu * s, 0))
        lst = np.where(left, whole - cut, cut) / math.erfc(-mu / sigma / math.sqrt(2))
        return self._mended(s, lst, abs(mu) + 4 * sigma)

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        mu, sigma = self.floats.values()
        nodes, weights = gauss(np.linspace(max(0, mu - 9 * sigma), max(0, mu) + 9 * sigma, 9 + int(18 * rate * sigma)))
        weights *= np.exp(-(((nodes - mu) / sigma) ** 2) / 2)
        return nodes, weights / weights.sum()

    def find_densities(self) -> list[Density]:
        mu, sigma = self.floats.values()
        return from_scipy("truncnorm", -mu / sigma, np.inf, loc=mu, scale=sigma)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        from scipy.special import ndtr, ndtri

        mu, sigma = self.floats.values()
        return np.maximum(mu - sigma * ndtri((1 - rng.random(size)) * ndtr(mu / sigma)), 0)


def normal(*, mean: Value, std: Value) -> Distribution:
    """What becomes of a law that is asked for as plainly normal. The user is told that it is cut."""
    law = TruncatedNormal(mu=mean, sigma=std)
    effect = "" if engine_of(law).symbols else f", which makes its mean {float(law.mean()):.6g}"
    warnings.warn(
        f"the normal law with mean {mean} is cut at 0{effect}; ask for a truncated normal to say that this is meant",
        stacklevel=2,
    )
    return law


KINDS["normal"] = normal
