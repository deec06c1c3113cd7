"""Laws whose transforms have closed forms."""

from __future__ import annotations

from functools import cache
from math import comb, factorial, lgamma
from typing import ClassVar

import numpy as np
import sympy as sp

import priooh._laws.kernel as kernels
from priooh._errors import ModelError, located
from priooh._laws.base import KINDS, Array, Distribution, Tilted, delayed, exp_tail, hidden
from priooh._laws.kernel import Kernel
from priooh._symbolic.domain import Constraint, Relation, require
from priooh._symbolic.nodes import exists, power
from priooh._symbolic.parse import Value, to_expr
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


class Uniform(Distribution, dist="uniform"):
    """Uniform between `low` and `high`."""

    _DOMAINS: ClassVar[dict[str, Relation]] = {"low": "nonnegative", "high": "nonnegative"}
    _TIMES = ("low", "high")

    def __init__(self, low: Value, high: Value) -> None:
        super().__init__(low=low, high=high)
        self._low, self._high = self._fields.values()
        self._width = self._high - self._low

    def _constraints(self) -> list[Constraint]:
        low, high = self._fields.values()
        order = Constraint(high - low, "nonnegative", f"uniform high ({high}) must be at least low ({low})")
        return [*super()._constraints(), order]

    def _magnitude(self) -> sp.Expr:
        return self._high

    def _lst(self, s: sp.Expr) -> sp.Expr:
        if s == 0 or self._width == 0:
            return sp.exp(-s * self._low)
        return (sp.exp(-s * self._low) - sp.exp(-s * self._high)) / (s * self._width)

    def _moment(self, n: int) -> sp.Expr:
        return sp.Add(*(self._low**i * self._high ** (n - i) for i in range(n + 1))) / (n + 1)

    def _tilted(self, n: int, s: sp.Expr) -> sp.Expr:
        # V = low + width · U, which stays accurate however narrow the law is.
        parts = (
            comb(n, i) * self._low ** (n - i) * self._width**i * _unit_uniform(i, s * self._width)
            for i in range(n + 1)
            if i == n or self._low != 0
        )
        return sp.exp(-s * self._low) * sp.Add(*parts)

    def _cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if s != 0 or n == 1:
            return super()._cumulant(n, s, tilted)
        return sp.bernoulli(n) * self._width**n / n

    def _reach(self, degree: int) -> tuple[sp.Expr, int]:
        return self._high / 2, 27

    def _series(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        low, high = hidden(x * self._low), hidden(x * self._high)
        sums = [hidden((n + 1) * self._moment(n))]
        for j in range(1, count):
            sums.append(hidden(high * sums[-1] + self._low**n * low**j))
        return [value / (n + j + 1) for j, value in enumerate(sums)]

    def _transform(self, s: Array) -> tuple[Array, Array]:
        width = float(self._width)
        z = s * width
        lst, small = exp_tail(z), np.abs(z) < 1
        series = np.polyval([1 / factorial(j + 2) for j in range(18, -1, -1)], -np.where(small, z, 0))
        return delayed(s, self._least(), lst, width * np.where(small, series, (1 - lst) / np.where(small, 1, z)))

    def _shape(self) -> set[str]:
        return {"kinks"}

    def _atoms(self) -> tuple[Array, Array]:
        return super()._atoms() if self._width != 0 else (np.array([self._least()]), np.ones(1))

    def _least(self) -> float:
        return self._floats["low"]

    def _quadrature(self, rate: float) -> tuple[Array, Array]:
        width = float(self._width)
        panels = 1 + int(rate * width)
        x, w = np.polynomial.legendre.leggauss(16)
        unit = (np.arange(panels)[:, None] + (x + 1) / 2).ravel() / panels
        return self._least() + width * unit, np.tile(w, panels) / (2 * panels)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.uniform(self._floats["low"], self._floats["high"], size)


def _unit_uniform(n: int, y: sp.Expr) -> sp.Expr:
    """E[U^n e^(−yU)] for U uniform on (0, 1)."""
    if y == 0:
        return sp.Rational(1, n + 1)
    one = Deterministic(1)
    return one._expect(kernels.between(0, n), y, one._tilted_or_moment)


class Gamma(Distribution, dist="gamma"):
    """Gamma with the given `shape`, and either its `mean` or its `rate` (shape / mean)."""

    _DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "mean": "nonnegative", "rate": "positive"}

    def __init__(self, *, shape: Value, mean: Value | None = None, rate: Value | None = None) -> None:
        self._start({"shape": shape}, mean, rate)

    def _start(self, fields: dict[str, Value], mean: Value | None, rate: Value | None) -> None:
        if (mean is None) == (rate is None):
            raise ModelError(f"{self._kind} takes exactly one of mean and rate")
        Distribution.__init__(self, **fields, **({"mean": mean} if rate is None else {"rate": rate}))
        self._alpha = self._fields.get("shape", sp.S.One)
        self._scale = self._fields["mean"] / self._alpha if rate is None else 1 / self._fields["rate"]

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

    def _transform(self, s: Array) -> tuple[Array, Array]:
        shape, scale = float(self._alpha), float(self._scale)
        z = s * scale
        if shape == 1:
            return 1 / (1 + z), scale / (1 + z)
        # NumPy's complex log1p loses digits near 0.
        log = np.log1p(z.real * (2 + z.real) + z.imag**2) / 2 + 1j * np.arctan2(z.imag, 1 + z.real)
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

    def __init__(self, *bare: object, mean: Value | None = None, rate: Value | None = None) -> None:
        if bare:
            raise TypeError("write Exponential(mean=...) or Exponential(rate=...); a bare number could be either")
        self._start({}, mean, rate)


def fit(*, mean: Value, variance: Value) -> Distribution:
    """A law with this mean and variance: gamma, or deterministic if the variance is 0.

    Mean response times depend little on the choice of law, but high percentiles can depend on it much.
    """
    with located("fit mean"):
        m = to_expr(mean)
    with located("fit variance"):
        v = to_expr(variance)
    require("fit variance", v, "nonnegative").check()
    require("fit mean", m, "nonnegative" if v == 0 else "positive").check()
    return Deterministic(m) if v == 0 else Gamma(shape=m**2 / v, mean=m)


KINDS["fit"] = fit
