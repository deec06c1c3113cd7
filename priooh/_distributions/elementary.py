"""Laws whose transforms have closed forms."""

from __future__ import annotations

from functools import cache, cached_property
from math import factorial, lgamma
from typing import ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.base import (
    KINDS,
    Array,
    Distribution,
    Tilted,
    checked,
    delayed,
    exp_tail,
    hidden,
    log1p,
    one_of,
)
from priooh._distributions.density import Density, from_scipy
from priooh._distributions.kernel import Kernel
from priooh._symbolic.domain import Constraint, Relation, require
from priooh._symbolic.nodes import exists, power
from priooh._symbolic.parse import Value
from priooh._symbolic.rewrite import factored


class Deterministic(Distribution, dist="deterministic"):
    """Always `value`."""

    _DOMAINS: ClassVar[dict[str, Relation]] = {"value": "nonnegative"}
    _TIMES = ("value",)

    def __init__(self, value: Value) -> None:
        super().__init__(value=value)
        self._value = self._fields["value"]

    def _moment(self, n: int) -> sp.Expr:
        return self._value**n

    def _tilted(self, n: int, s: sp.Expr) -> sp.Expr:
        return self._value**n * sp.exp(-s * self._value)

    def _cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        return self._value if n == 1 else sp.S.Zero

    def _as_count(self, least: int) -> list[Constraint]:
        enough = Constraint(self._value - least, "nonnegative", f"value ({self._value}) must be at least {least}")
        return [enough, require("value", self._value, "whole")]

    def _falling(self, n: int) -> sp.Expr:
        return sp.Mul(*(self._value - i for i in range(n)))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return power(z, self._value)

    def _reach(self, degree: int) -> tuple[sp.Expr, int]:
        return self._value / 2, 27

    def _series(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        y = hidden(x * self._value)
        return [self._value**n * y**j for j in range(count)]

    def _transform(self, s: Array) -> tuple[Array, Array]:
        return delayed(s, self._least(), 1, 0)

    def _shape(self) -> set[str]:
        return {"kinks"} if self._value != 0 else set()

    def _atoms(self) -> tuple[Array, Array]:
        return np.array([self._least()]), np.ones(1)

    def _least(self) -> float:
        return self._floats["value"]

    def _quadrature(self, rate: float) -> tuple[Array, Array]:
        return self._atoms()

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return np.full(size, self._least())


class Gamma(Distribution, dist="gamma"):
    """Gamma with the given `shape`, and one of its `mean`, its `rate` (shape / mean) and its `scale` (1 / rate)."""

    _DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "mean": "nonnegative", "rate": "positive"}

    def __init__(
        self, *, shape: Value, mean: Value | None = None, rate: Value | None = None, scale: Value | None = None
    ) -> None:
        self._start({"shape": shape}, mean=mean, rate=rate, scale=scale)

    def _start(self, fields: dict[str, Value], **options: Value | None) -> None:
        key = one_of(self._kind, **options)
        if key == "scale":
            shape = checked(f"{self._kind} shape", fields.get("shape", 1), "positive")
            key, options["mean"] = "mean", shape * checked(f"{self._kind} scale", options["scale"], "nonnegative")
        Distribution.__init__(self, **fields, **{key: options[key]})
        self._alpha = self._fields.get("shape", sp.S.One)
        self._scale = self._fields["mean"] / self._alpha if key == "mean" else 1 / self._fields["rate"]

    def _scaled(self, factor: sp.Expr) -> Distribution:
        change = {"shape": 1, "mean": factor, "rate": 1 / factor}
        return type(self)(**{name: value * change[name] for name, value in self._fields.items()})

    def _moment(self, n: int) -> sp.Expr:
        return sp.Mul(*(self._alpha + i for i in range(n))) * self._scale**n

    def _tilted(self, n: int, s: sp.Expr) -> sp.Expr:
        base = 1 + s * self._scale
        if not s.could_extract_minus_sign():
            return self._moment(n) * power(base, -self._alpha - n)
        return exists(self._moment(n) * power(base, -self._alpha - n), base)

    def _cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        return factorial(n - 1) * self._alpha * self._scale**n / (1 + s * self._scale) ** n

    def _expect(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        if not (self._alpha.is_Integer and self._alpha * kernel.degree <= 8):
            return super()._expect(kernel, x, tilted)
        y, fraction = _erlang_fraction(int(self._alpha), kernel)
        fastest = min(i for i, _, _ in kernel.terms)
        value = self._scale**kernel.degree * fraction.xreplace({y: x * self._scale})
        return value if fastest >= 0 else exists(value, 1 + fastest * x * self._scale)

    def _reach(self, degree: int) -> tuple[sp.Expr, int]:
        return self._scale * (5 + self._alpha) / 2, 52

    def _series(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        y, terms = hidden(x * self._scale), [hidden(self._moment(n))]
        for j in range(1, count):
            terms.append(hidden(terms[-1] * y * (self._alpha + n + j - 1)))
        return terms

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        return float(self._alpha), float(self._scale)

    def _transform(self, s: Array) -> tuple[Array, Array]:
        shape, scale = self._shape_and_scale
        z = s * scale
        if shape == 1:
            return (lst := 1 / (1 + z)), scale * lst
        log = log1p(z)
        ratio = np.where(z == 0, 1, log / np.where(z == 0, 1, z))
        return np.exp(-shape * log), shape * scale * ratio * exp_tail(shape * log)

    def _atoms(self) -> tuple[Array, Array]:
        return super()._atoms() if self._scale != 0 else (np.zeros(1), np.ones(1))

    def _quadrature(self, rate: float) -> tuple[Array, Array] | None:
        shape, scale = float(self._alpha), float(self._scale)
        # In units of the scale, the nodes are logarithmic near 0 and evenly spaced beyond `unit`.
        unit, top = 1 / max(1, rate * scale), shape + 15 * shape**0.5 + 120
        if top / unit > 5000:
            return None
        t = np.arange(-40, top / unit, 0.2)
        v = unit * np.logaddexp(0, t)
        weights = 0.2 * unit / (1 + np.exp(-t)) * np.exp((shape - 1) * np.log(v) - v - lgamma(shape))
        weights[0] += max(0, 1 - weights.sum())
        return scale * v, weights / weights.sum()

    def _densities(self) -> list[Density]:
        return from_scipy("gamma", self._shape_and_scale[0], scale=self._shape_and_scale[1])

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.gamma(float(self._alpha), float(self._scale), size)


@cache
def _erlang_fraction(shape: int, kernel: Kernel) -> tuple[sp.Symbol, sp.Expr]:
    """The kernel's expectation at scale 1 as one fraction in y, in which nothing cancels at y = 0."""
    y = sp.Dummy("y")
    terms = (c * y ** (q - kernel.degree) * sp.rf(shape, q) / (1 + i * y) ** (shape + q) for i, q, c in kernel.terms)
    return y, factored(sp.Add(*terms), lambda base: base.subs(y, 0) < 0)


class Erlang(Gamma, dist="erlang"):
    """The sum of `shape` equal exponential phases, with the given total `mean` or each phase's `rate`."""

    def _constraints(self) -> list[Constraint]:
        return [*super()._constraints(), require("erlang shape", self._fields["shape"], "whole")]


class Exponential(Gamma, dist="exponential"):
    """Exponential with the given `mean` or `rate`. A bare number is refused: it could be read either way."""

    def __init__(
        self, *bare: object, mean: Value | None = None, rate: Value | None = None, scale: Value | None = None
    ) -> None:
        if bare:
            raise TypeError("write Exponential(mean=...) or Exponential(rate=...); a bare number could be either")
        self._start({}, mean=mean, rate=rate, scale=scale)


def fit(
    *, mean: Value, variance: Value | None = None, std: Value | None = None, cv: Value | None = None
) -> Distribution:
    """A gamma law, or a deterministic one, with this mean and one of `variance`, `std` and `cv` (std / mean).

    Mean response times depend little on the choice of law, but high percentiles can depend on it much.
    """
    spreads = {"variance": variance, "std": std, "cv": cv}
    key = one_of("fit", **spreads)
    spread = checked(f"fit {key}", spreads[key], "nonnegative")
    m = checked("fit mean", mean, "nonnegative" if spread == 0 else "positive")
    v = {"variance": spread, "std": spread**2, "cv": (spread * m) ** 2}[key]
    return Deterministic(m) if v == 0 else Gamma(shape=m**2 / v, mean=m)


KINDS["fit"] = fit
