"""A numerical function that is printed as the expectation which defines it, and not under a name."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.printing.printer import Printer

from priooh._symbolic.numerical_call import NumericalCall


class ExpectationNode(NumericalCall):
    """A `NumericalCall` that is printed as E[integrand]. A subclass writes `integrand`."""

    def integrand(self) -> sp.Expr:
        """The expression whose mean this is, with a symbol for each random variable. It serves only for display."""
        raise NotImplementedError

    # SymPy's printers call these methods, and document `_print` as the way to print a part.

    def _sympystr(self, printer: Printer) -> str:
        return f"E[{printer._print(self.integrand())}]"

    def _pretty(self, printer: Printer) -> Any:
        return printer._print(sp.Function("E")(self.integrand()))

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        latex = rf"\mathbb{{E}}\left[{printer._print(self.integrand())}\right]"
        if not exp:
            return latex
        return f"{latex}^{{{exp}}}"
