"""The gamma distribution, and its special cases the Erlang and the exponential.

All three have the transform (1 + s · scale)^(−shape), where the scale is mean / shape, or 1 / rate.
"""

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
from priooh._distributions.engine import DistributionEngine, Tilted, hidden, kind_of
from priooh._distributions.kernel import Kernel
from priooh._distributions.quadrature import Array
from priooh._symbolic.constraints import Constraint, Relation, require
from priooh._symbolic.factoring import factored
from priooh._symbolic.guards import exists
from priooh._symbolic.parse import Value
from priooh._symbolic.powers import power

_MAX_FRACTION_SIZE = 8  # the largest shape · degree for which a kernel's mean is written as one fraction
_QUADRATURE_STEP = 0.2
_MAX_QUADRATURE_RANGE = 5000  # at the step above, about 25,000 nodes


class Gamma(Distribution, dist="gamma"):
    """The gamma distribution. Give its `shape`, and exactly one of `mean`, `rate` and `scale`.

    Parameters
    ----------
    shape : number, SymPy expression or str
        It must be positive. The variance is mean² / shape.
    mean : number, SymPy expression or str, optional
        The mean duration.
    rate : number, SymPy expression or str, optional
        shape / mean.
    scale : number, SymPy expression or str, optional
        mean / shape.

    Examples
    --------
    >>> from priooh import Gamma
    >>> Gamma(shape=0.5, mean=2).variance()
    8
    >>> Gamma(shape="k", scale=3)
    Gamma(shape=k, mean=3*k)
    """

    def __init__(
        self, *, shape: Value, mean: Value | None = None, rate: Value | None = None, scale: Value | None = None
    ) -> None:
        mean_or_rate = _mean_or_rate(kind_of(self), shape, mean=mean, rate=rate, scale=scale)
        attach(GammaEngine(self, shape=shape, **mean_or_rate))


class Erlang(Gamma, dist="erlang"):
    """The sum of several exponential phases of one rate. Give `shape`, and exactly one of `mean`, `rate` and `scale`.

    Parameters
    ----------
    shape : whole number, SymPy expression or str
        The number of phases.
    mean : number, SymPy expression or str, optional
        The mean of all the phases together.
    rate : number, SymPy expression or str, optional
        The rate of each phase.
    scale : number, SymPy expression or str, optional
        The mean of each phase.

    Examples
    --------
    >>> from priooh import Erlang
    >>> size = Erlang(shape=3, rate=2)
    >>> size.mean(), size.variance()
    (3/2, 3/4)
    """

    def __init__(
        self, *, shape: Value, mean: Value | None = None, rate: Value | None = None, scale: Value | None = None
    ) -> None:
        mean_or_rate = _mean_or_rate(kind_of(self), shape, mean=mean, rate=rate, scale=scale)
        attach(ErlangEngine(self, shape=shape, **mean_or_rate))


class Exponential(Gamma, dist="exponential"):
    """The exponential distribution. Give exactly one of `mean`, `rate` and `scale`, by its keyword.

    A bare number, as in `Exponential(2)`, is refused because it could be the mean or the rate.

    Parameters
    ----------
    mean : number, SymPy expression or str, optional
        The mean duration.
    rate : number, SymPy expression or str, optional
        1 / mean.
    scale : number, SymPy expression or str, optional
        Another name for the mean, as in SciPy.

    Examples
    --------
    >>> from priooh import Exponential
    >>> Exponential(rate=4).mean()
    1/4
    >>> Exponential(mean="m").moment(3)
    6*m**3
    """

    def __init__(
        self, *bare: object, mean: Value | None = None, rate: Value | None = None, scale: Value | None = None
    ) -> None:
        if bare:
            raise TypeError("write Exponential(mean=...) or Exponential(rate=...); a bare number could be either")
        mean_or_rate = _mean_or_rate(kind_of(self), shape=1, mean=mean, rate=rate, scale=scale)
        attach(GammaEngine(self, **mean_or_rate))


def _mean_or_rate(kind: str, shape: Value, **options: Value | None) -> dict[str, Value]:
    """The one option that is given, under its name. A scale is turned into the mean."""
    name = one_of(kind, **options)
    if name != "scale":
        return {name: options[name]}
    shape = checked(f"{kind} shape", shape, "positive")
    scale = checked(f"{kind} scale", options["scale"], "nonnegative")
    return {"mean": shape * scale}


class GammaEngine(DistributionEngine):
    """Its parameters are a mean or a rate, whichever the user chose, and a shape unless it is an `Exponential`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"shape": "positive", "mean": "nonnegative", "rate": "positive"}

    def __init__(self, public: Distribution, **given: Value) -> None:
        super().__init__(public, **given)
        self.shape = self.parameters.get("shape", sp.S.One)
        if "mean" in self.parameters:
            self.scale = self.parameters["mean"] / self.shape
        else:
            self.scale = 1 / self.parameters["rate"]

    @property
    def is_memoryless(self) -> bool:
        return bool(self.shape == 1)

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        multipliers = {"shape": 1, "mean": factor, "rate": 1 / factor}
        return self.remade(**{name: value * multipliers[name] for name, value in self.parameters.items()})

    # Formulas.

    def moment(self, n: int) -> sp.Expr:
        rising_factorial = sp.Mul(*(self.shape + i for i in range(n)))
        return rising_factorial * self.scale**n

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        base = 1 + s * self.scale
        value = self.moment(n) * power(base, -self.shape - n)
        if s.could_extract_minus_sign():
            return exists(value, base)  # for a negative s, it is finite only while the base is positive
        return value

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        return factorial(n - 1) * self.shape * self.scale**n / (1 + s * self.scale) ** n

    def expectation(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        """For a small whole shape this is one short fraction, which needs no series to back it near x = 0."""
        is_short_fraction = self.shape.is_Integer and self.shape * kernel.degree <= _MAX_FRACTION_SIZE
        if not is_short_fraction:
            return super().expectation(kernel, x, tilted)
        y, fraction = _erlang_fraction(int(self.shape), kernel)
        value = self.scale**kernel.degree * fraction.xreplace({y: x * self.scale})
        # Each term holds e^(−multiple · xV). If that grows with V, its mean is finite only for small enough x.
        least_multiple = min(multiple for multiple, _, _ in kernel.terms)
        if least_multiple < 0:
            return exists(value, 1 + least_multiple * x * self.scale)
        return value

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        return self.scale * (5 + self.shape) / 2, 52

    def series_terms(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        """Each term follows from the one before, since E[V^(k+1)] = E[V^k] · scale · (shape + k)."""
        y = hidden(x * self.scale)
        terms = [hidden(self.moment(n))]
        for j in range(1, count):
            terms.append(hidden(terms[-1] * y * (self.shape + n + j - 1)))
        return terms

    # Numbers.

    @cached_property
    def _float_shape_and_scale(self) -> tuple[float, float]:
        return float(self.shape), float(self.scale)

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        shape, scale = self._float_shape_and_scale
        z = s * scale
        if shape == 1:
            lst = 1 / (1 + z)
            return lst, scale * lst
        log_base = log1p(z)
        lst = np.exp(-shape * log_base)
        # This is (1 − lst) / s, as a product of ratios that each tend to 1 as s goes to 0.
        log_base_over_z = np.where(z == 0, 1, log_base / np.where(z == 0, 1, z))
        tail = shape * scale * log_base_over_z * exp_tail(shape * log_base)
        return lst, tail

    def atoms(self) -> tuple[Array, Array]:
        if self.scale == 0:
            return np.zeros(1), np.ones(1)
        return super().atoms()

    def quadrature(self, rate: float) -> tuple[Array, Array] | None:
        """The trapezoid rule in t, where V / scale = unit · log(1 + e^t).

        The nodes are evenly spaced beyond `unit`. Below it they crowd towards 0, where the density may be infinite.
        """
        shape, scale = self._float_shape_and_scale
        unit = 1 / max(1, rate * scale)
        end_of_tail = shape + 15 * shape**0.5 + 120  # over 15 standard deviations above the mean
        last_t = end_of_tail / unit
        if last_t > _MAX_QUADRATURE_RANGE:
            return None
        t = np.arange(-40, last_t, _QUADRATURE_STEP)
        nodes = unit * np.logaddexp(0, t)
        widths = _QUADRATURE_STEP * unit / (1 + np.exp(-t))
        density = np.exp((shape - 1) * np.log(nodes) - nodes - lgamma(shape))
        weights = widths * density
        weights[0] += max(0, 1 - weights.sum())  # the probability below the first node
        return scale * nodes, weights / weights.sum()

    def find_densities(self) -> list[Density]:
        shape, scale = self._float_shape_and_scale
        return from_scipy("gamma", shape, scale=scale)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        shape, scale = self._float_shape_and_scale
        if shape == 1:
            return scale * rng.standard_exponential(size)  # the same values as below, but faster
        return rng.gamma(shape, scale, size)


class ErlangEngine(GammaEngine):
    """A gamma distribution whose shape must be whole."""

    def constraints(self) -> list[Constraint]:
        return [*super().constraints(), require("erlang shape", self.parameters["shape"], "whole")]


@cache
def _erlang_fraction(shape: int, kernel: Kernel) -> tuple[sp.Symbol, sp.Expr]:
    """A symbol y for the rate, and the kernel's mean at scale 1 as one fraction in y. Nothing in it cancels at 0."""
    y = sp.Dummy("y")
    terms = []
    for multiple, order, factor in kernel.terms:
        numerator = factor * y ** (order - kernel.degree) * sp.rf(shape, order)
        terms.append(numerator / (1 + multiple * y) ** (shape + order))
    return y, factored(sp.Add(*terms), lambda base: base.subs(y, 0) < 0)
