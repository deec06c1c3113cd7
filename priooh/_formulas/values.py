"""Reading the values that a user gives for parameters, as in `subs(lam=0.2)`."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from typing import Any

import sympy as sp

from priooh._errors import ModelError, brief, located, unknown
from priooh._symbolic.parse import to_expr


def pairs_of(values: Any = None) -> list[tuple[object, object]]:
    """The names and values in a dict, a pandas Series or a list of pairs."""
    if values is None:
        return []
    try:
        return list(dict(values).items())
    except (TypeError, ValueError):
        raise ModelError(f"expected parameters and their values, such as {{'lam': 0.2}}, got {brief(values)}") from None


def read_values(given: Iterable[tuple[object, object]], known: Iterable[sp.Symbol]) -> dict[str, sp.Expr]:
    """Each given value as an expression, under the name of its parameter, which must be among the `known` ones."""
    parameters = _ParametersByName(known)
    values = {}
    for key, value in given:
        name = parameters.name_of(key)
        with located(name):
            expr = to_expr(value)
        values[name] = parameters.in_own_symbols(expr)
    return values


def parameter_name(key: object, known: Iterable[sp.Symbol]) -> str:
    """The name of the parameter that a user means by `key`. It raises unless that is among the `known` ones."""
    return _ParametersByName(known).name_of(key)


class _ParametersByName:
    """Finds a parameter by its symbol, its name, or the way that its name is typed as a keyword argument."""

    def __init__(self, known: Iterable[sp.Symbol]) -> None:
        self._symbols = {symbol.name: symbol for symbol in known}
        self._names_by_keyword = {}
        for name in self._symbols:
            self._names_by_keyword[name + "_"] = name  # Python reserves some names, so `lambda_` stands for `lambda`.
            self._names_by_keyword[_as_python_reads(name)] = name

    def name_of(self, key: object) -> str:
        typed = key.name if isinstance(key, sp.Symbol) else _as_python_reads(str(key))
        if typed in self._symbols:
            return typed
        if typed in self._names_by_keyword:
            return self._names_by_keyword[typed]
        raise unknown("parameter", typed, self._symbols)

    def in_own_symbols(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with our symbol for each parameter in it. Two symbols with one name would not cancel."""
        namesakes = [symbol for symbol in expr.free_symbols if symbol.name in self._symbols]
        return expr.xreplace({symbol: self._symbols[symbol.name] for symbol in namesakes})


def _as_python_reads(name: str) -> str:
    """Python normalises identifiers, so that the micro sign µ in a keyword arrives as the Greek letter μ."""
    return unicodedata.normalize("NFKC", name)
