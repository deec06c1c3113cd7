"""What several counts share. A count is a distribution on the whole numbers: the size of a batch, or a time in slots.

For a count, the natural quantities are the pgf E[z^V] and its derivatives at z = 1, which are the factorial moments
E[V (V − 1) ... (V − n + 1)].
"""

from __future__ import annotations

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from priooh._distributions.engine import DistributionEngine

MAX_LISTED_VALUES = 1 << 21  # in the `atoms` of a count that has no largest value


class CountEngine(DistributionEngine):
    """A count that writes `factorial_moment` and `pgf`, and gets its moments and its transform from them."""

    def moment(self, n: int) -> sp.Expr:
        return sp.Add(*(stirling(n, i) * self.factorial_moment(i) for i in range(1, n + 1)))

    def lst(self, s: sp.Expr) -> sp.Expr:
        return self.pgf(sp.exp(-s))
