"""Lognormal and Weibull laws.

Their transforms at complex s are integrals along a ray turned towards 1/s, where e^(−sV) stops oscillating
and the trapezoid rule converges exponentially.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.arguments import checked
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, engine_of
from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._roots import crossing
from priooh._symbolic.domain import Constraint, Relation
from priooh._symbolic.parse import Value, to_expr

_TERMS = 20
_CELLS = 20_000  # that are kept


class _Cells:
    """1 − V(s) from Taylor series about a grid in log s, which are worked out as they are needed.

    Fixed points and inversions come back to the same cells again and again. ray(s) gives nodes and weights for a
    column of s, turned by up to the angle `most`.
    """

    def __init__(self, ray: Callable[[Array], tuple[Array, Array]], most: float) -> None:
        self._ray, self._side = ray, 0.28 * math.sin(most)
        self._keys, self._series = np.empty(0, np.int64), np.empty((_TERMS + 1, 0), complex)

    def _worked_out(self, keys: Array) -> Array:
        """For each cell its centre, and then its coefficients from the highest down."""
        row, column = np.divmod(keys + (1 << 19), 1 << 20)
        centre = np.exp(self._side * (row + 1j * (column - (1 << 19))))
        v, weights = np.broadcast_arrays(*self._ray(centre[:, None]))
        z = centre[:, None] * v
        term, series = -weights * np.exp(-z), [-(weights * np.expm1(-z)).sum(axis=1)]
        for n in range(1, _TERMS):
            term *= z
            series.append(term.sum(axis=1) * ((-1) ** n / math.factorial(n)))
        return np.array([centre, *series[::-1]])

    def transform(self, s: Array) -> tuple[Array, Array]:
        """As `DistributionEngine.numeric_transform`."""
        place = np.log(s) / self._side
        keys = (np.rint(place.real).astype(np.int64) << 20) + np.rint(place.imag).astype(np.int64)
        index = np.searchsorted(self._keys, keys)
        if len(missing := keys[np.append(self._keys, 1 << 62)[index] != keys]):
            new = np.unique(missing if len(self._keys) < _CELLS else keys)
            kept = len(self._keys) if len(self._keys) < _CELLS else 0
            series = [self._worked_out(part) for part in np.split(new, range(128, len(new), 128))]
            order = np.argsort(known := np.append(self._keys[:kept], new))
            self._keys, self._series = known[order], np.hstack([self._series[:, :kept], *series])[:, order]
            index = np.searchsorted(self._keys, keys)
        centre, rest, *lower = self._series[:, index]
        offset = s / centre - 1
        for coefficient in lower:
            rest = rest * offset + coefficient
        return 1 - rest, rest / s


class _OnRays(NumericalEngine):
    _cells: Any

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        return self._cells.transform(s)


def _turn(s: Array, most: float) -> Array:
    return np.clip(np.angle(s), -most, most)


def _by_moments(kind: str, own: dict[str, Value | None], mean: Value | None, std: Value | None) -> bool:
    """Whether the law is given by its mean and standard deviation, and not by its `own` parameters."""
    given = [value is not None for value in (*own.values(), mean, std)]
    if given not in ([True, True, False, False], [False, False, True, True]):
        raise ModelError(f"{kind} takes either {' and '.join(own)}, or mean and std")
    return given[-1]


def _weibull_shape(cv: sp.Expr) -> sp.Expr:
    if not cv.is_number or not 1e-3 <= cv <= 1e5:
        raise ModelError(f"weibull std / mean ({cv}) must be a number from 0.001 to 1e5; or give shape and scale")
    wanted = math.log1p(float(cv) ** 2)
    shape = crossing(lambda k: wanted - math.lgamma(1 + 2 / k) + 2 * math.lgamma(1 + 1 / k), 0.05, 2000, 1e-15)
    return to_expr(f"{shape:.14g}")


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


class Weibull(Distribution, dist="weibull"):
    """P(V > t) = exp(−(t / scale)^shape). Or give its `mean` and `std`."""

    def __init__(
        self,
        *,
        shape: Value | None = None,
        scale: Value | None = None,
        mean: Value | None = None,
        std: Value | None = None,
    ) -> None:
        if _by_moments("weibull", {"shape": shape, "scale": scale}, mean, std):
            m, deviation = checked("weibull mean", mean, "positive"), checked("weibull std", std, "positive")
            shape = fitted = _weibull_shape(deviation / m)
            scale = m / sp.gamma(1 + 1 / fitted)
        attach(WeibullEngine(self, shape=shape, scale=scale))


class WeibullEngine(_OnRays):
    """The mathematics of `Weibull`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "scale": "positive"}
    TIMES = ("scale",)

    def constraints(self) -> list[Constraint]:
        floor = self.parameters["shape"] - sp.Rational(1, 20)
        return [*super().constraints(), Constraint(floor, "nonnegative", "weibull shape must be at least 0.05")]

    def magnitude(self) -> sp.Expr:
        return self.parameters["scale"]

    def moment(self, n: int) -> sp.Expr:
        shape, scale = self.parameters.values()
        return scale**n * sp.gamma(1 + n / shape)

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        shape, scale = parameters
        return growth > 0 and (shape < 1 or (shape == 1 and growth * scale >= 1))

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        shape, scale = parameters
        step = 0.03 * min(1, 4 * shape)
        y = np.arange(-120, 20, step)  # the logarithm of a unit exponential
        return math.log(scale) + y / shape, math.log(step) + y - np.exp(y)

    @cached_property
    def _cells(self) -> _Cells:
        shape, scale = self.floats.values()
        most = math.pi / 4 / max(1, shape)
        step = 0.17 * most * shape

        def ray(s: Array) -> tuple[Array, Array]:
            y = np.arange(-36, math.log(60 + 6 / shape), step) - 1j * _turn(s, most) * shape
            return scale * np.exp(y / shape), step * np.exp(y - np.exp(y))

        return _Cells(ray, most)

    def tail_features(self) -> set[TailFeature]:
        return {"heavy"} if self.floats["shape"] < 1 else set()

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        shape, scale = self.floats.values()
        if shape < 1:
            return None
        step = 0.02 / max(1, rate * scale)
        y = np.arange(-36, 5, step)
        return scale * np.exp(y / shape), step * np.exp(y - np.exp(y))

    def find_densities(self) -> list[Density]:
        return from_scipy("weibull_min", self.floats["shape"], scale=self.floats["scale"])

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.floats["scale"] * rng.weibull(self.floats["shape"], size)
