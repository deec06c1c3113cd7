"""A number that depends on the step and has no closed form, such as the mean number of whole steps in a size."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from priooh._errors import NoFormulaError


@dataclass(frozen=True)
class StepNumber:
    """A function of the step and then of the size's parameters. Formulas hold it in a `NumericalCall` named `text`.

    A subclass writes `__call__` and `beyond_every_size`, which complete the protocols `NumericalFunction` and
    `StepFunction`.
    """

    text: str
    step_index: ClassVar[int] = 0

    @property
    def latex(self) -> str:
        escaped = self.text.replace("_", r"\_")
        return rf"\mathrm{{{escaped}}}"

    def exact(self, step: sp.Expr, *parameters: sp.Expr) -> None:
        """It has a closed form at no step."""
        return None

    def derivative(self, step: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        raise NoFormulaError("only a fixed or an exponential size has a closed-form derivative in its step")
