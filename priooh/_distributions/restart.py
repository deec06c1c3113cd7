"""J = E[x / (w + u e^(xV))] with x = u + w: the transform of repeat-identical, which has no closed form."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import exp_tail
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Handle, given
from priooh._symbolic.nodes import Opaque
from priooh._symbolic.notation import label


def restart_transform(law: DistributionEngine, u: Array, x: Array) -> tuple[Array, Array]:
    """J and 1 − J at complex points."""
    w = x - u
    value, rest = np.empty_like(x), np.empty_like(x)
    # For large u the integrand oscillates, but then a geometric series in w/u converges.
    far = np.abs(w) < 0.75 * np.abs(u)
    if far.any():
        value[far] = _geometric(law, u[far], x[far])
        rest[far] = 1 - value[far]
    near = np.flatnonzero(~far)
    rule = _quadrature(law, 2.0 ** np.ceil(np.log2(np.abs(w[near]).max() + 1e-200))) if len(near) else None
    for start in range(0, len(near), 128):
        i = near[start : start + 128]
        value[i], rest[i] = (
            _by_nodes(*rule, u[i, None], x[i, None]) if rule else _by_contour(law, u[i, None], x[i, None])
        )
    return value, rest


@lru_cache(maxsize=32)
def _quadrature(law: DistributionEngine, rate: float) -> tuple[Array, Array] | None:
    return law.quadrature(rate)


def _geometric(law: DistributionEngine, u: Array, x: Array) -> Array:
    total, factor, active = np.zeros_like(x), x / u, np.arange(len(x))
    for m in range(1, 140):
        total[active] += factor[active] * law.numeric_transform(m * x[active])[0]
        factor *= 1 - x / u
        active = active[np.abs(factor[active]) > 1e-16]
        if not len(active):
            break
    return total


def _by_nodes(v: Array, weights: Array, u: Array, x: Array) -> tuple[Array, Array]:
    done, marked = np.exp(-x * v), u * v * exp_tail(x * v)
    return (done / (done + marked)) @ weights, (marked / (done + marked)) @ weights


def _by_contour(law: DistributionEngine, u: Array, x: Array) -> tuple[Array, Array]:
    """The Mellin-Barnes integral of 1 / (1 + q e^(xV)), which needs only the law's transform.

    1 − J has only absolute accuracy here, so this is the last resort.
    """
    w, step = x - u, 0.03 * x.real
    s = 0.2 * x.real + 1j * step * np.arange(-1300, 1301)
    z = s / x
    turn = 1j * np.pi * z * np.where(z.imag > 0, 1, -1)
    ratio = np.exp(z * np.log(w / u) + turn) * 2j * np.where(z.imag > 0, 1, -1) / np.expm1(2 * turn)
    value = (step / (2 * w))[:, 0] * (ratio * law.numeric_transform(s.ravel())[0].reshape(s.shape)).sum(axis=1)
    return value, 1 - value


def restart_expression(law: DistributionEngine, symbol: str, u: sp.Expr, x: sp.Expr) -> sp.Expr:
    parameters = tuple(sorted(law.symbols, key=str))
    return Restarted(Handle(_Function(law, symbol, parameters), f"{symbol} restarted {law.key}"), u, x, *parameters)


class Restarted(Opaque):
    """Printed as the expectation that it is."""

    def integrand(self) -> sp.Expr:
        u, x = self.args[1:3]
        return x / (x - u + u * sp.exp(x * given(label(self.function.latex))))

    def _sympystr(self, printer: Any) -> str:
        return f"E[{printer._print(self.integrand())}]"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sp.Function("E")(self.integrand()))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\mathbb{{E}}\left[{printer._print(self.integrand())}\right]" + (f"^{{{exp}}}" if exp else "")


@dataclass(frozen=True)
class _Function:
    law: DistributionEngine
    latex: str
    parameters: tuple[sp.Symbol, ...]

    @property
    def text(self) -> str:
        return self.latex.replace("{", "").replace("}", "")

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        return sp.S.One if x == 0 else None

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        raise NoFormulaError("differentiate repeat-identical through its moments")

    def __call__(self, x: Any, *parameters: Any) -> Any:
        values = dict(zip(self.parameters, map(sp.Float, parameters[1:]), strict=True))
        law = self.law.map_parameters(lambda value: value.xreplace(values))
        with np.errstate(all="ignore"):
            return restart_transform(law, np.array([x], complex), np.array([parameters[0]], complex))[0][0].real
