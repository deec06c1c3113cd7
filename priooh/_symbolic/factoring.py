"""Factoring an expression for a reader, where its degree is low enough for that to be quick."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

_MAX_DEGREE_TO_EXPAND = 16


def factored(expr: sp.Expr, is_reversed: Callable[[sp.Expr], bool]) -> sp.Expr:
    """`expr` as `sympy.factor` gives it, but with each sum for which `is_reversed` is true turned round.

    This lets the caller have 1 − ρ where SymPy writes −(ρ − 1).
    """
    factors = []
    for factor in sp.Mul.make_args(_factor_as_polynomial(expr)):
        base, n = factor.as_base_exp()
        if base.is_Add and n.is_Integer and is_reversed(base):
            factors += [(-1) ** n, (-base) ** n]
        else:
            factors.append(factor)
    return sp.Mul(*factors)


def _factor_as_polynomial(expr: sp.Expr) -> sp.Expr:
    """`sympy.factor`, with each function call and each root taken for a variable of its own.

    SymPy would otherwise take exp(13/100) for the 13th power of a variable, and then take for ever.
    """
    stand_ins = {}
    for node in expr.atoms(sp.Function, sp.Pow):
        is_whole_power = node.is_Pow and node.exp.is_Integer
        if not is_whole_power:
            stand_ins[node] = sp.Dummy()
    product = sp.factor(expr.xreplace(stand_ins))
    return product.xreplace({stand_in: node for node, stand_in in stand_ins.items()})


def is_low_degree(expr: sp.Expr) -> bool:
    """Whether SymPy can afford to expand it, as `factor` and `cancel` do. (a + b + c)^999 would take for ever."""
    return _degree(expr) <= _MAX_DEGREE_TO_EXPAND


def _degree(expr: sp.Expr) -> float:
    """The total degree in all symbols, where a division counts like a multiplication."""
    if not expr.args:
        return 1.0 if expr.is_Symbol else 0.0
    if expr.is_Pow and expr.exp.is_Number:
        return float(abs(expr.exp)) * _degree(expr.base)
    degrees = [_degree(arg) for arg in expr.args]
    return sum(degrees) if expr.is_Mul else max(degrees)
