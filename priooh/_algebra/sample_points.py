"""Many random values of a model's parameters, which propose where a condition can hold.

They only choose among a formula's cases. Each result states the conditions of its case, and is confirmed with exact
bounds at one of the points.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from priooh._accuracy import holding_misses
from priooh._algebra.interval_bounds import Point
from priooh._algebra.scale import Magnitude, Scale
from priooh._algebra.zero_test import ZeroTest
from priooh._distributions.quadrature import Array
from priooh._distributions.unknown import describes
from priooh._output.code.function import Function, unchecked_function
from priooh._symbolic.definitions import Named, is_constant, parameters_of
from priooh._symbolic.domain import Constraint
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.rewrite import Rewriter

POINT_COUNT = 1500
_WIDTHS = np.repeat(
    [1.0, 3.0, 8.0], POINT_COUNT // 3
)  # decades around the typical value; the most ordinary points are first


def float_function(expr: sp.Expr) -> Function:
    """The expression as a NumPy function that checks no domain."""
    return unchecked_function({"value": expr}, single=True)


class _GammaDistributions(Rewriter):
    """Takes each unknown distribution to be a gamma distribution, so that its moments fit together."""

    def __init__(self, kept: sp.Symbol | None) -> None:
        super().__init__({} if kept is None else {kept: kept})
        self.means: dict[str, str] = {}  # for the parameter that is a mean, the distribution's name

    def node(self, expr: sp.Expr) -> sp.Expr:
        return self._input(expr, sp.S.Zero) if isinstance(expr, Named) and describes(expr) else super().node(expr)

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return self._input(symbol, value.args[1]) if describes(symbol) else super().definition(symbol, value)

    def _input(self, symbol: Named, s: sp.Expr) -> sp.Expr:
        """E[V^n e^(−sV)]."""
        name, n = describes(symbol) or ("", 0)
        mean, shape = sp.Symbol(f"mean of {name}", positive=True), 1 + sp.Symbol(f"shape of {name}", positive=True)
        self.means[mean.name] = name
        moment = sp.Mul(*((shape + i) * mean / shape for i in range(n)))
        return moment * (1 + s * mean / shape) ** -(shape + n)


class SamplePoints:
    """Points for all parameters. The `variable` of a limit or an equation stays free, even if it is a moment."""

    def __init__(self, scale: Scale, domain: Iterable[Constraint], variable: sp.Symbol | None = None) -> None:
        self.scale, self.domain, self.is_zero = scale, list(domain), ZeroTest(scale)
        self._gamma = _GammaDistributions(variable)
        self._drawn: dict[str, Array] = {}
        self._values: dict[sp.Expr, Array] = {}
        rng, index = np.random.default_rng(0), np.arange(POINT_COUNT)
        # Some points are in another unit of time, unless the model's numbers fix it.
        tries_unit = (_WIDTHS > 1) & (index % 2 == 1) & (not scale.has_unit)
        self._unit_decades = np.where(tries_unit, rng.uniform(-12, 12, POINT_COUNT), 0)
        # Some have all rates lower, since with many classes only light traffic is stable.
        self._rate_decades = np.where(index % 3 == 2, rng.uniform(-4, 0, POINT_COUNT), 0)

    @property
    def inequalities(self) -> list[Constraint]:
        """The constraints that ask for an expression to be positive, or not negative."""
        return [c for c in self.domain if c.relation in ("positive", "nonnegative")]

    def with_known_distributions(self, expr: sp.Expr) -> sp.Expr:
        """The expression in the parameters that the points have values for."""
        return self._gamma.run([expr])[0]

    def values(self, expr: sp.Expr) -> Array:
        """The expression at every point, in floats."""
        if expr not in self._values:
            concrete = self.with_known_distributions(expr)
            with np.errstate(all="ignore"), holding_misses():
                arguments: dict[str, Any] = {p.name: self._draws(p) for p in parameters_of([concrete])}
                found = to_float(concrete) if is_constant(concrete) else float_function(concrete)(**arguments)
            self._values[expr] = np.broadcast_to(found, POINT_COUNT)
        return self._values[expr]

    def point(self, index: int) -> Point:
        """One of the points, in exact numbers."""
        return lambda symbol: sp.Rational(float(self._draws(symbol)[index]))

    def is_whole(self, symbol: sp.Symbol) -> bool:
        """Whether the domain allows only whole numbers for it."""
        return any(c.relation == "whole" and c.expr.is_Symbol and c.expr.name == symbol.name for c in self.domain)

    def _magnitude(self, symbol: sp.Symbol) -> Magnitude:
        if symbol.name in self._gamma.means:
            return self.scale.magnitude_of_mean(self._gamma.means[symbol.name])
        return self.scale.magnitude(symbol)

    def _draws(self, symbol: sp.Symbol) -> Array:
        if symbol.name not in self._drawn:
            rng, magnitude = np.random.default_rng(zlib.crc32(symbol.name.encode())), self._magnitude(symbol)
            # Mostly below the typical value, where queues are stable. A shape or a weight is never far from 1.
            decades = (_WIDTHS if magnitude.dimension else np.minimum(_WIDTHS, 2)) * rng.uniform(
                -1.25, 0.75, POINT_COUNT
            )
            decades += magnitude.decade + magnitude.dimension * self._unit_decades
            if magnitude.dimension < 0:
                decades += self._rate_decades
            values = np.ceil(10**decades) if self.is_whole(symbol) else 10**decades
            self._drawn[symbol.name] = values if symbol.is_nonnegative else values * rng.choice([1, -1], POINT_COUNT)
        return self._drawn[symbol.name]
