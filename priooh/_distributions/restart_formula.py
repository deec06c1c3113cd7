"""The transform of repeat-identical, as it stands in the SymPy expressions that users get.

It is J = E[x / (x − u + u e^(xV))], which has no closed form. So it is printed as that expectation, and restart.py
computes it once u, x and the parameters of V have numbers.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from priooh._distributions.engine import DistributionEngine
from priooh._distributions.expectation_node import ExpectationNode
from priooh._distributions.restart import restart_transform
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Handle, define_input
from priooh._symbolic.notation import label


def restart_expression(distribution: DistributionEngine, symbol: str, u: sp.Expr, x: sp.Expr) -> sp.Expr:
    """J at u and x, for a size that has this distribution and is written `symbol` in LaTeX."""
    parameters = tuple(sorted(distribution.symbols, key=str))
    function = _RestartFunction(distribution, symbol, parameters)
    handle = Handle(function, key=f"{symbol} restarted {distribution.key}")
    return RestartExpectation(handle, u, x, *parameters)


class RestartExpectation(ExpectationNode):
    """J, applied. Its arguments are the handle of a `_RestartFunction`, u, x and the size's parameters."""

    def integrand(self) -> sp.Expr:
        u, x = self.args[1:3]
        size = define_input(label(self.function.latex))
        return x / (x - u + u * sp.exp(x * size))


@dataclass(frozen=True)
class _RestartFunction:
    """J as a `NumericalFunction` of u, x and the size's `parameters`. It is named after the size."""

    distribution: DistributionEngine
    latex: str
    parameters: tuple[sp.Symbol, ...]

    @property
    def text(self) -> str:
        return self.latex.replace("{", "").replace("}", "")

    def exact(self, u: sp.Expr, *others: sp.Expr) -> sp.Expr | None:
        return sp.S.One if u == 0 else None

    def derivative(self, u: sp.Expr, *others: sp.Expr) -> sp.Expr:
        raise NoFormulaError("differentiate repeat-identical through its moments")

    def __call__(self, u: float, x: float, *values: float) -> float:
        numbers = dict(zip(self.parameters, map(sp.Float, values), strict=True))
        distribution = self.distribution.map_parameters(lambda parameter: parameter.xreplace(numbers))
        with np.errstate(all="ignore"):
            value, _ = restart_transform(distribution, np.array([u], complex), np.array([x], complex))
        return value[0].real
