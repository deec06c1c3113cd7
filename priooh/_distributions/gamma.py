"""The gamma, Erlang and exponential distributions."""

from __future__ import annotations

from functools import cache, cached_property
from math import factorial, lgamma
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.arguments import checked, one_of
from priooh._distributions.complex_functions import exp_tail, log1p
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, Tilted, hidden
from priooh._distributions.kernel import Kernel
from priooh._distributions.quadrature import Array
from priooh._symbolic.domain import Constraint, Relation, require
from priooh._symbolic.nodes import exists, power
from priooh._symbolic.parse import Value
from priooh._symbolic.rewrite import factored


class Gamma(Distribution, dist="gamma"):
    """Gamma with the given `shape`, and one of its `mean`, its `rate` (shape / mean) and its `scale` (1 / rate)."""

    def __init__(
        self, *, shape: Value, mean: Value | None = None, rate: Value | None = None, scale: Value | None = None
    ) -> None:
        attach(GammaEngine(self, {"shape": shape}, mean=mean, rate=rate, scale=scale))


class GammaEngine(DistributionEngine):
    """The mathematics of `Gamma`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "mean": "nonnegative", "rate": "positive"}

    def __init__(self, public: Distribution, given: dict[str, Value], **options: Value | None) -> None:
        self.public = public
        key = one_of(self.kind, **options)
        if key == "scale":
            shape = checked(f"{self.kind} shape", given.get("shape", 1), "positive")
            key, options["mean"] = "mean", shape * checked(f"{self.kind} scale", options["scale"], "nonnegative")
        super().__init__(public, **given, **{key: options[key]})
        self.shape = self.parameters.get("shape", sp.S.One)
        self._scale = self.parameters["mean"] / self.shape if key == "mean" else 1 / self.parameters["rate"]

    @property
    def is_memoryless(self) -> bool:
        return bool(self.shape == 1)

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        change = {"shape": 1, "mean": factor, "rate": 1 / factor}
        return self.remade(**{name: value * change[name] for name, value in self.parameters.items()})

    def moment(self, n: int) -> sp.Expr:
        return sp.Mul(*(self.shape + i for i in range(n))) * self._scale**n

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        base = 1 + s * self._scale
        if not s.could_extract_minus_sign():
            return self.moment(n) * power(base, -self.shape - n)
        return exists(self.moment(n) * power(base, -self.shape - n), base)

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        return factorial(n - 1) * self.shape * self._scale**n / (1 + s * self._scale) ** n

    def expectation(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        if not (self.shape.is_Integer and self.shape * kernel.degree <= 8):
            return super().expectation(kernel, x, tilted)
        y, fraction = _erlang_fraction(int(self.shape), kernel)
        fastest = min(i for i, _, _ in kernel.terms)
        value = self._scale**kernel.degree * fraction.xreplace({y: x * self._scale})
        return value if fastest >= 0 else exists(value, 1 + fastest * x * self._scale)

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return self._scale * (5 + self.shape) / 2, 52

    def series_terms(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        y, terms = hidden(x * self._scale), [hidden(self.moment(n))]
        for j in range(1, count):
            terms.append(hidden(terms[-1] * y * (self.shape + n + j - 1)))
        return terms

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        return float(self.shape), float(self._scale)

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        shape, scale = self._shape_and_scale
        z = s * scale
        if shape == 1:
            return (lst := 1 / (1 + z)), scale * lst
        log = log1p(z)
        ratio = np.where(z == 0, 1, log / np.where(z == 0, 1, z))
        return np.exp(-shape * log), shape * scale * ratio * exp_tail(shape * log)

    def atoms(self) -> tuple[Array, Array]:
        return super().atoms() if self._scale != 0 else (np.zeros(1), np.ones(1))

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        shape, scale = float(self.shape), float(self._scale)
        # In units of the scale, the nodes are logarithmic near 0 and evenly spaced beyond `unit`.
        unit, top = 1 / max(1, rate * scale), shape + 15 * shape**0.5 + 120
        if top / unit > 5000:
            return None
        t = np.arange(-40, top / unit, 0.2)
        v = unit * np.logaddexp(0, t)
        weights = 0.2 * unit / (1 + np.exp(-t)) * np.exp((shape - 1) * np.log(v) - v - lgamma(shape))
        weights[0] += max(0, 1 - weights.sum())
        return scale * v, weights / weights.sum()

    def find_densities(self) -> list[Density]:
        return from_scipy("gamma", self._shape_and_scale[0], scale=self._shape_and_scale[1])

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.gamma(float(self.shape), float(self._scale), size)


@cache
def _erlang_fraction(shape: int, kernel: Kernel) -> tuple[sp.Symbol, sp.Expr]:
    """The kernel's expectation at scale 1 as one fraction in y, in which nothing cancels at y = 0."""
    y = sp.Dummy("y")
    terms = (c * y ** (q - kernel.degree) * sp.rf(shape, q) / (1 + i * y) ** (shape + q) for i, q, c in kernel.terms)
    return y, factored(sp.Add(*terms), lambda base: base.subs(y, 0) < 0)


class Erlang(Gamma, dist="erlang"):
    """The sum of `shape` equal exponential phases, with the given total `mean` or each phase's `rate`."""

    def __init__(
        self, *, shape: Value, mean: Value | None = None, rate: Value | None = None, scale: Value | None = None
    ) -> None:
        attach(ErlangEngine(self, {"shape": shape}, mean=mean, rate=rate, scale=scale))


class ErlangEngine(GammaEngine):
    """A gamma distribution whose shape must be whole."""

    def constraints(self) -> list[Constraint]:
        return [*super().constraints(), require("erlang shape", self.parameters["shape"], "whole")]


class Exponential(Gamma, dist="exponential"):
    """Exponential with the given `mean` or `rate`. A bare number is refused: it could be read either way."""

    def __init__(
        self, *bare: object, mean: Value | None = None, rate: Value | None = None, scale: Value | None = None
    ) -> None:
        if bare:
            raise TypeError("write Exponential(mean=...) or Exponential(rate=...); a bare number could be either")
        attach(GammaEngine(self, {}, mean=mean, rate=rate, scale=scale))
