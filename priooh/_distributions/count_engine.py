"""What counts share."""

from __future__ import annotations

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from priooh._distributions.engine import DistributionEngine

_MOST = 1 << 21  # values that are listed


class ByFalling(DistributionEngine):
    """A count whose factorial moments are the simple ones."""

    def moment(self, n: int) -> sp.Expr:
        return sp.Add(*(stirling(n, i) * self.factorial_moment(i) for i in range(1, n + 1)))

    def lst(self, s: sp.Expr) -> sp.Expr:
        return self.pgf(sp.exp(-s))
