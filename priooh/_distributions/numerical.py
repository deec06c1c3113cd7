"""Laws whose transform is a number for each s, but no closed form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from priooh._distributions.engine import DistributionEngine, Tilted
from priooh._distributions.kernel import Kernel, tilt
from priooh._distributions.quadrature import Array
from priooh._symbolic.definitions import Handle
from priooh._symbolic.nodes import Opaque


class NumericalEngine(DistributionEngine):
    """Its expectations are sums over the nodes of a quadrature."""

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        """The logarithms of the nodes and weights, which span more than floats can."""
        raise NotImplementedError

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        """Whether E[V^order e^(growth · V)] is infinite."""
        raise NotImplementedError

    def _mended(self, s: Array, lst: Array, extent: float) -> tuple[Array, Array]:
        """`numeric_transform` from a closed form that cancels where |s| is below 1 / `extent`."""
        near = np.abs(s) * extent < 1
        tail = (1 - lst) / np.where(near, 1, s)
        if near.any():
            log_v, log_w = self.log_nodes(*self.floats.values())
            moments = [
                np.exp(log_w + j * (log_v - math.log(extent))).sum() / math.factorial(j) for j in range(20, 0, -1)
            ]
            tail[near] = extent * np.polyval(moments, -s[near] * extent)
        return np.where(near, 1 - s * tail, lst), tail

    @property
    def family(self) -> str:
        """What tells it from other laws, apart from its parameters."""
        return self.kind

    @property
    def key(self) -> str:
        return f"{self.family} {self.parameters}"

    def with_parameters(self, *parameters: sp.Expr) -> DistributionEngine:
        return self.remade(**dict(zip(self.parameters, parameters, strict=True)))

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        return self.expectation(tilt(n), s, self.tilted_moment)

    def expectation(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        return Expectation(self, kernel).at(x, *self.parameters.values())


@dataclass(frozen=True)
class Expectation:
    """E[kernel(V, x)] as a function of x and the law's parameters."""

    law: NumericalEngine
    kernel: Kernel

    @property
    def text(self) -> str:
        return f"{self.law.kind.replace('-', '_')}_lst" + (f"_{self.kernel.degree}" if self.kernel.degree else "")

    @property
    def latex(self) -> str:
        name = rf"\mathcal{{L}}_{{\mathrm{{{self.law.kind.split('-')[-1]}}}}}"
        return name + (f"^{{[{self.kernel.degree}]}}" if self.kernel.degree else "")

    def at(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        """The function, applied."""
        return Opaque(Handle(self, f"{self.law.family} {self.kernel.degree} {self.kernel.terms}"), x, *parameters)

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        if x != 0:
            return None
        moment = self.law.with_parameters(*parameters).moment_at(self.kernel.degree, x)
        return sp.Rational(self.kernel.taylor(0)) * moment

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        return -Expectation(self.law, self.kernel.derivative()).at(x, *parameters)

    def __call__(self, x: Any, *parameters: Any) -> Any:
        columns = np.broadcast_arrays(x, *parameters)
        points, index = np.unique(np.stack(columns, -1).reshape(-1, len(columns)), axis=0, return_inverse=True)
        with np.errstate(all="ignore"):
            values = np.array([self._at(*point) for point in points])
        # One that floats cannot hold counts as divergent, so that it vanishes in a case of weight 0.
        values[np.isinf(values)] = np.nan
        return values[index.ravel()].reshape(columns[0].shape)[()]

    def _at(self, x: float, *parameters: float) -> float:
        n, terms = self.kernel.degree, self.kernel.terms
        needs = [(q, -i * x) for i, q, _ in terms if i * x <= 0] if x else [(n, 0.0)]
        if not np.isfinite(x) or any(self.law.diverges(*need, *parameters) for need in needs):
            return np.nan
        log_v, log_w = self.law.log_nodes(*parameters)
        y = np.sign(x) * np.exp(np.minimum(log_v + np.log(abs(x)), 700))
        if self.kernel.is_tilt:
            return float(np.exp(log_w - y + (n * log_v if n else 0)).sum())
        near = np.abs(y) * self.kernel.spread < 2 + n / 4
        series = np.polyval([float(self.kernel.taylor(j)) for j in range(28 + n, -1, -1)], y[near])
        total = np.exp(log_w[near] + n * log_v[near]) @ series
        far = ~near
        for i, q, c in terms if far.any() else ():
            total += c * x ** (q - n) * np.exp(log_w[far] + q * log_v[far] - i * y[far]).sum()
        return float(total)
