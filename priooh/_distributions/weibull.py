"""The Weibull distribution: V = scale · X^(1 / shape), where X is exponential with mean 1.

Its moments have a closed form. Its transform has none, and is an integral over log X: see taylor_cells.py.
"""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.arguments import checked, is_given_by_moments
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import TailFeature
from priooh._distributions.quadrature import Array
from priooh._distributions.taylor_cells import RayEngine
from priooh._errors import ModelError
from priooh._roots import crossing
from priooh._symbolic.constraints import Constraint, Relation
from priooh._symbolic.parse import Value, to_expr

_MIN_SHAPE = sp.Rational(1, 20)
_MAX_FITTED_SHAPE = 2000  # above the shape of the least std / mean that is allowed
_LEAST_LOG_X = -36  # log X is lower with the probability e^(−36), which is at the level of rounding


class Weibull(Distribution, dist="weibull"):
    """The Weibull distribution, with P(V > t) = exp(−(t / scale)^shape).

    Give either `shape` and `scale`, or `mean` and `std`.

    Parameters
    ----------
    shape : number, SymPy expression or str, optional
        At least 0.05. At 1 the distribution is exponential, and below 1 its tail is heavy.
    scale : number, SymPy expression or str, optional
        It must be positive.
    mean : number, SymPy expression or str, optional
        The mean duration.
    std : number, SymPy expression or str, optional
        The standard deviation. The ratio std / mean must be a number from 0.001 to 100,000, from which the shape is
        found numerically.

    Examples
    --------
    >>> from priooh import Weibull
    >>> size = Weibull(shape=0.5, scale=1)
    >>> size.mean(), size.variance()
    (2, 20)
    >>> round(float(Weibull(mean=2, std=3).variance()), 6)
    9.0
    """

    def __init__(
        self,
        *,
        shape: Value | None = None,
        scale: Value | None = None,
        mean: Value | None = None,
        std: Value | None = None,
    ) -> None:
        if is_given_by_moments("weibull", mean, std, shape=shape, scale=scale):
            shape, scale = _shape_and_scale(mean, std)
        attach(WeibullEngine(self, shape=shape, scale=scale))


def _shape_and_scale(mean: Value, std: Value) -> tuple[sp.Expr, sp.Expr]:
    mean = checked("weibull mean", mean, "positive")
    std = checked("weibull std", std, "positive")
    shape = _shape_for(std / mean)
    return shape, mean / sp.gamma(1 + 1 / shape)


def _shape_for(cv: sp.Expr) -> sp.Expr:
    """The shape at which std / mean is `cv`, to 14 digits. It solves 1 + cv² = Γ(1 + 2 / shape) / Γ(1 + 1 / shape)²."""
    if not cv.is_number or not 1e-3 <= cv <= 1e5:
        raise ModelError(f"weibull std / mean ({cv}) must be a number from 0.001 to 1e5; or give shape and scale")
    log_left_side = math.log1p(float(cv) ** 2)

    def mismatch(shape: float) -> float:
        return log_left_side - math.lgamma(1 + 2 / shape) + 2 * math.lgamma(1 + 1 / shape)

    root = crossing(mismatch, float(_MIN_SHAPE), _MAX_FITTED_SHAPE, tolerance=1e-15)
    return to_expr(f"{root:.14g}")


class WeibullEngine(RayEngine):
    """Its integrals are trapezoid rules in y = log X, whose density is exp(y − e^y)."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "scale": "positive"}
    TIMES = ("scale",)

    def constraints(self) -> list[Constraint]:
        message = f"weibull shape must be at least {float(_MIN_SHAPE)}"
        return [*super().constraints(), Constraint(self.parameters["shape"] - _MIN_SHAPE, "nonnegative", message)]

    # Formulas.

    def magnitude(self) -> sp.Expr:
        return self.parameters["scale"]

    def moment(self, n: int) -> sp.Expr:
        shape, scale = self.parameters.values()
        return scale**n * sp.gamma(1 + n / shape)

    # Numbers.

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        shape, scale = parameters
        if shape == 1:  # it is exponential, with the rate 1 / scale
            return growth > 0 and growth * scale >= 1
        return growth > 0 and shape < 1

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        shape, scale = parameters
        step = 0.03 * min(1, 4 * shape)
        y = np.arange(-120, 20, step)
        log_weights = math.log(step) + y - np.exp(y)
        return math.log(scale) + y / shape, log_weights

    def max_turn(self) -> float:
        return math.pi / 4 / max(1, self.floats["shape"])

    def ray_nodes(self, turn: Array) -> tuple[Array, Array]:
        shape = self.floats["shape"]
        step = 0.17 * self.max_turn() * shape
        y = np.arange(_LEAST_LOG_X, math.log(60 + 6 / shape), step) - 1j * turn * shape
        return self._values_and_weights(y, step)

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        shape, scale = self.floats.values()
        if shape < 1:
            return None
        step = 0.02 / max(1, rate * scale)
        return self._values_and_weights(np.arange(_LEAST_LOG_X, 5, step), step)

    def _values_and_weights(self, y: Array, step: float) -> tuple[Array, Array]:
        """The values of V at nodes y that lie `step` apart, and their weights in the trapezoid rule."""
        shape, scale = self.floats.values()
        return scale * np.exp(y / shape), step * np.exp(y - np.exp(y))

    def tail_features(self) -> set[TailFeature]:
        return {"heavy"} if self.floats["shape"] < 1 else set()

    def find_densities(self) -> list[Density]:
        shape, scale = self.floats.values()
        return from_scipy("weibull_min", shape, scale=scale)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        shape, scale = self.floats.values()
        return scale * rng.weibull(shape, size)
