"""Formulas for a terminal."""

from __future__ import annotations

import re

import sympy as sp

from priooh._output import layout
from priooh._symbolic.definitions import Named, is_constant
from priooh._symbolic.nodes import Opaque, Power
from priooh._symbolic.notation import Label
from priooh._symbolic.view import View


def plain(value: str) -> str:
    """A user's text on one line, without characters that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in value)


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
        return expr.label.text if isinstance(expr, Named) else plain(re.sub(r"^lambda(\d+)$", r"λ_\1", expr.name))
    if expr.is_Number:
        return layout.decimal(expr)
    if expr.is_Add or expr.is_Mul:
        return f"({text(expr)})"
    if expr.is_Pow or isinstance(expr, Power):
        base, exponent = (text(arg) for arg in expr.args)
        simple = [arg.is_Symbol or (arg.is_Integer and arg >= 0) for arg in expr.args]
        base = base if simple[0] and ("^" not in base or base.endswith("]")) else f"({base})"
        return f"{base}^{exponent if simple[1] else f'({exponent})'}"
    if isinstance(expr, Opaque):
        return f"{expr.function.text}({', '.join(map(text, expr.args[1:]))})"
    return f"{expr.func.__name__}({', '.join(map(text, expr.args))})" if expr.args else str(expr)


def equation(name: Label | None, expr: sp.Expr) -> str:
    line = (f"{name.text} = " if name else "") + text(expr)
    if is_constant(expr) and (value := layout.shown_value(expr)):
        line += f" {'=' if value[0] else '≈'} {value[1]}"
    return line


def block(names: list[Label | None], view: View) -> str:
    """The results, then their definitions from the outermost inwards."""
    lines = [equation(name, expr) for name, expr in zip(names, view.expressions, strict=True)]
    definitions = ["  " + equation(s.label, value) for s, value in view.outermost_first]
    provisos = [f"provided {text(condition)}" for condition in view.provisos]
    return "\n".join(lines + ["where"] * bool(definitions) + definitions + provisos)
