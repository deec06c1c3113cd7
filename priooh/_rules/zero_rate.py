"""A guard for averages over arrival rates, which are 0/0 when all the rates are 0."""

from __future__ import annotations

import sympy as sp

from priooh._symbolic.guards import NearZero


def unless_zero(total_rate: sp.Expr, average: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    """`average`, or `otherwise` where the total rate is 0. No rate that a model accepts is as small as 1e-200."""
    return NearZero(average, total_rate * 10**200, otherwise)
