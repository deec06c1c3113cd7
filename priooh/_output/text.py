"""Formulas for a terminal."""

from __future__ import annotations

import re
import unicodedata

import sympy as sp

from priooh._distributions.restart import Restarted
from priooh._output import layout
from priooh._symbolic.definitions import Named, is_constant
from priooh._symbolic.nodes import Opaque, Power
from priooh._symbolic.notation import GREEK, Label
from priooh._symbolic.view import Row, Sheet

_WORDS_AT = 60  # the meanings of the definitions up to this width stand in one column


def plain(value: str) -> str:
    """A user's text on one line, without characters that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in value)


def width(value: str) -> int:
    """The columns that it takes in a terminal."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in value)


def _parameter(name: str) -> str:
    """mu1 is μ_1."""
    indexed = re.fullmatch(r"([A-Za-z]+)([0-9]+)", name)
    return f"{GREEK[indexed[1]]}_{indexed[2]}" if indexed and indexed[1] in GREEK else plain(name)


def measure_name(quantile: float | None) -> str:
    """What a statistic is called: mean, or such as p99."""
    return "mean" if quantile is None else f"p{100 * quantile:.12g}"


def text(expr: sp.Basic) -> str:
    if isinstance(expr, sp.Rel):
        return f"{text(expr.lhs)} {expr.rel_op} {text(expr.rhs)}"
    if expr in (sp.oo, -sp.oo, sp.nan):
        return {sp.oo: "inf", -sp.oo: "-inf", sp.nan: "undefined"}[expr]
    written = ""
    for negative, term in layout.terms(expr):
        written += (" − " if negative else " + ") + _term(term) if written else "−" * negative + _term(term)
    return written


def _term(term: sp.Expr) -> str:
    above, below = layout.fraction(term)
    top, bottom = ("·".join(map(_factor, factors)) for factors in (above, below))
    return top if not below else f"{top}/{bottom}" if len(below) == 1 else f"{top}/({bottom})"


def _factor(expr: sp.Expr) -> str:
    if expr.is_Symbol:
        return expr.label.text if isinstance(expr, Named) else _parameter(expr.name)
    if expr.is_Number:
        return layout.decimal(expr)
    if expr.is_Add or expr.is_Mul:
        return f"({text(expr)})"
    if expr.is_Pow or isinstance(expr, Power):
        base, exponent = (text(arg) for arg in expr.args)
        if expr.args[1] == sp.S.Half:
            return f"√{base}" if expr.args[0].is_Atom and "/" not in base else f"√({base})"
        simple = [arg.is_Symbol or (arg.is_Integer and arg >= 0) for arg in expr.args]
        base = base if simple[0] and ("^" not in base or base.endswith("]")) else f"({base})"
        return f"{base}^{exponent if simple[1] else f'({exponent})'}"
    if isinstance(expr, Restarted):
        return f"E[{text(expr.integrand())}]"
    if isinstance(expr, Opaque):
        return f"{expr.function.text}({', '.join(map(text, expr.args[1:]))})"
    return (
        f"{expr.func.__name__}({', '.join(map(text, expr.args))})" if expr.args else "π" if expr is sp.pi else str(expr)
    )


def equation(name: Label | None, expr: sp.Expr) -> str:
    line = (f"{name.text or '   '} {'≈' if name.is_approximate else '='} " if name else "") + text(expr)
    if is_constant(expr) and (value := layout.shown_value(expr)):
        line += f" {'=' if value[0] else '≈'} {value[1]}"
    return line


def block(sheet: Sheet) -> str:
    """The results, then their definitions, each with its meaning."""

    def listed(heading: str, rows: list[Row]) -> list[str]:
        lines = ["  " + equation(*row) for row in rows]
        column = max((width(line) for line in lines if width(line) <= _WORDS_AT), default=0)
        words = (f"  # {row.name.words}" if row.name and row.name.words else "" for row in rows)
        padded = [
            (line + " " * (column - width(line)) + said).rstrip() for line, said in zip(lines, words, strict=True)
        ]
        return [heading, *padded] if rows else []

    lines = [equation(*row) for row in sheet.results] + listed("where", sheet.main)
    lines += listed("and, as usual," if sheet.main else "where", sheet.routine)
    return "\n".join(lines + [f"provided {text(condition)}" for condition in sheet.provisos])
