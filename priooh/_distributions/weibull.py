"""The Weibull distribution."""

from __future__ import annotations

import math
from functools import cached_property
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.arguments import _by_moments, checked
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import TailFeature
from priooh._distributions.quadrature import Array
from priooh._distributions.taylor_cells import _Cells, _OnRays, _turn
from priooh._errors import ModelError
from priooh._roots import crossing
from priooh._symbolic.domain import Constraint, Relation
from priooh._symbolic.parse import Value, to_expr


def _weibull_shape(cv: sp.Expr) -> sp.Expr:
    if not cv.is_number or not 1e-3 <= cv <= 1e5:
        raise ModelError(f"weibull std / mean ({cv}) must be a number from 0.001 to 1e5; or give shape and scale")
    wanted = math.log1p(float(cv) ** 2)
    shape = crossing(lambda k: wanted - math.lgamma(1 + 2 / k) + 2 * math.lgamma(1 + 1 / k), 0.05, 2000, 1e-15)
    return to_expr(f"{shape:.14g}")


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
