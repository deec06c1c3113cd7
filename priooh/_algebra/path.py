"""The way in which one parameter approaches a value. Series and their confirmation both follow it."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp


class ParameterPath(NamedTuple):
    """The `parameter` approaches the `value` as a distance h goes to 0 from above.

    For a finite value the parameter is value + side · h, so the `side` is 1 from above and -1 from below. For an
    infinite value it is side / h.
    """

    parameter: sp.Symbol
    value: sp.Expr
    side: int

    def at(self, distance: sp.Expr, unit: sp.Expr) -> sp.Expr:
        """The parameter where h is this `distance`, measured in a `unit` that is the parameter's typical value."""
        if self.value.is_infinite:
            return self.side * unit / distance
        return self.value + self.side * unit * distance
