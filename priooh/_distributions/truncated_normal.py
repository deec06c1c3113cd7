"""The normal distribution, cut at 0 because no duration is negative."""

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
from priooh._symbolic.constraints import Constraint, Relation
from priooh._symbolic.parse import Value

# Distances from mu, in standard deviations.
_MAX_CUT_ABOVE_MU = 5
_BELOW_ROUNDING = 9  # the density there is below rounding, compared with its peak
_BELOW_FLOATS = 38  # the density there is too small for floats


class TruncatedNormal(Distribution, dist="truncated-normal"):
    """A normal distribution, given that it is positive. The cut at 0 makes its mean larger than `mu`.

    Parameters
    ----------
    mu : number, SymPy expression or str
        The mean before the cut. It may be negative, down to −5 sigma.
    sigma : number, SymPy expression or str
        The standard deviation before the cut. It must be positive.

    Examples
    --------
    >>> from priooh import TruncatedNormal
    >>> round(float(TruncatedNormal(mu=1, sigma=1).mean()), 4)
    1.2876
    """

    def __init__(self, *, mu: Value, sigma: Value) -> None:
        attach(TruncatedNormalEngine(self, mu=mu, sigma=sigma))


def normal(*, mean: Value, std: Value) -> Distribution:
    """The truncated normal for a user who asks for a plain normal, with a warning if the cut can change a digit."""
    distribution = TruncatedNormal(mu=mean, sigma=std)
    engine = engine_of(distribution)
    effect = ""
    if not engine.symbols:
        if engine.floats["mu"] >= _BELOW_ROUNDING * engine.floats["sigma"]:
            return distribution
        effect = _effect_in_words(float(distribution.mean()), float(distribution.variance()))
        if effect == _effect_in_words(engine.floats["mu"], engine.floats["sigma"] ** 2):
            return distribution
    warnings.warn(
        f"the normal distribution with mean {mean} is cut at 0{effect}; "
        "ask for a truncated normal to say that this is meant",
        stacklevel=2,
    )
    return distribution


def _effect_in_words(mean: float, variance: float) -> str:
    """The end of the warning. It has as many digits as our tables."""
    return f", which makes its mean {mean:.6g} and its variance {variance:.6g}"


KINDS["normal"] = normal


class TruncatedNormalEngine(NumericalEngine):
    """The normal density on t > 0, divided by the probability kept, which is erfc(−mu / (sigma √2)) / 2."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"mu": "real", "sigma": "positive"}
    TIMES = ("mu", "sigma")

    @property
    def kind(self) -> str:
        return "truncated-normal"

    def constraints(self) -> list[Constraint]:
        mu, sigma = self.parameters.values()
        message = f"truncated-normal mu must be at least -{_MAX_CUT_ABOVE_MU} sigma, or the cut leaves next to nothing"
        return [*super().constraints(), Constraint(mu + _MAX_CUT_ABOVE_MU * sigma, "nonnegative", message)]

    # Formulas.

    def magnitude(self) -> sp.Expr:
        mu, sigma = self.parameters.values()
        return sp.sqrt(mu**2 + sigma**2)

    def _rise_of_mean(self) -> sp.Expr:
        """E[V] − mu, which is what the cut adds to the mean."""
        mu, sigma = self.parameters.values()
        twice_probability_kept = 1 + sp.erf(mu / sigma / sp.sqrt(2))
        return sigma * sp.sqrt(2 / sp.pi) * sp.exp(-((mu / sigma) ** 2) / 2) / twice_probability_kept

    def moment(self, n: int) -> sp.Expr:
        """By the recurrence m_n = mu · m_(n−1) + (n − 1) sigma² · m_(n−2).

        Each moment is held as the vector (a, b) of a + b · `_rise_of_mean`, so that this long factor appears once.
        """
        mu, sigma = self.parameters.values()
        previous = sp.Matrix([1, 0])
        current = sp.Matrix([mu, 1])
        for order in range(2, n + 1):
            following = (mu * current + (order - 1) * sigma**2 * previous).expand()
            previous, current = current, following
        a, b = current
        return a + b * self._rise_of_mean()

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if n == 2 and s == 0:  # the variance
            mean = tilted(1, s)
            return self.parameters["sigma"] ** 2 - self._rise_of_mean() * mean
        return super().cumulant(n, s, tilted)

    # Numbers.

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return False

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        """Gauss panels of one standard deviation. They shrink towards the start, where e^(−sV) lives for a large s."""
        mu, sigma = parameters
        start = max(0.0, mu - _BELOW_FLOATS * sigma)
        edges = np.concatenate([[0], 2.0 ** np.arange(-40, 0), np.arange(1, 80)])
        offsets, widths = gauss(edges)  # from the start, in standard deviations
        z = (start - mu) / sigma + offsets
        area = math.sqrt(math.pi / 2) * _twice_probability_kept(mu, sigma)  # under e^(−z²/2), above the cut
        log_weights = np.log(widths / area) - z**2 / 2
        return np.log(start + sigma * offsets), log_weights

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        """V(s) is in proportion to the uncut normal's transform times erfc(z), with z = (sigma · s − mu / sigma) / √2.

        That product is taken through erfcx(z) = e^(z²) erfc(z), which stays within floats while Re z ≥ 0. In the
        other half-plane we use erfc(z) = 2 − erfc(−z).
        """
        from scipy.special import erfcx

        mu, sigma = self.floats.values()
        z = (sigma * s - mu / sigma) / math.sqrt(2)
        is_reflected = z.real < 0
        product = math.exp(-((mu / sigma) ** 2) / 2) * erfcx(np.where(is_reflected, -z, z))
        uncut_lst = np.exp(np.where(is_reflected, (sigma * s) ** 2 / 2 - mu * s, 0))
        lst = np.where(is_reflected, 2 * uncut_lst - product, product) / _twice_probability_kept(mu, sigma)
        return self._accurate_near_zero(s, lst, abs(mu) + 4 * sigma)

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        mu, sigma = self.floats.values()
        start = max(0, mu - _BELOW_ROUNDING * sigma)
        end = max(0, mu) + _BELOW_ROUNDING * sigma
        edge_count = 9 + int(2 * _BELOW_ROUNDING * rate * sigma)  # no panel is longer than 1 / rate
        nodes, weights = gauss(np.linspace(start, end, edge_count))
        z = (nodes - mu) / sigma
        weights *= np.exp(-(z**2) / 2)
        return nodes, weights / weights.sum()

    def find_densities(self) -> list[Density]:
        mu, sigma = self.floats.values()
        return from_scipy("truncnorm", -mu / sigma, np.inf, loc=mu, scale=sigma)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Draw the probability that the uncut normal is larger, and find the value that has it."""
        from scipy.special import ndtr, ndtri  # the standard normal's cdf and its inverse

        mu, sigma = self.floats.values()
        probability_above = (1 - rng.random(size)) * ndtr(mu / sigma)
        return np.maximum(mu - sigma * ndtri(probability_above), 0)


def _twice_probability_kept(mu: float, sigma: float) -> float:
    """Twice the probability that the uncut normal is positive."""
    return math.erfc(-mu / sigma / math.sqrt(2))
