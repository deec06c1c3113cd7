"""Transforms in the paper's notation: each function under its name, and the fixed point as an equation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from priooh._distributions.named_time import DistributionNode, NamedTime
from priooh._distributions.unknown import tilde
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Handle, Named, arguments_of, define, given, in_order
from priooh._symbolic.expansion import Wrapper
from priooh._symbolic.nodes import Opaque
from priooh._symbolic.notation import MAIN, Role, classes_up_to, label, noun
from priooh._symbolic.parse import to_expr
from priooh._symbolic.rewrite import Rewriter
from priooh._symbolic.view import Row, usual
from priooh._transforms.fixed_point import THETA, FixedPoint, ScalarFixedPoint, Solved, U

SHOWN_THETA, SHOWN_S = given(label(r"\theta")), given(label("s"))
MARKS = label("u", "rate of marks", MAIN)
UNMARKED = label("w", "rate of the better arrivals that are not marked", MAIN)


@dataclass(frozen=True)
class LawTransform:
    """The transform of one of the model's times, under the name that the paper gives it."""

    time: NamedTime

    @property
    def latex(self) -> str:
        return tilde(self.time.symbol)

    @property
    def text(self) -> str:
        return label(self.latex).text

    def at(self, s: sp.Expr) -> sp.Expr:
        """The function, applied."""
        return Opaque(Handle(self, f"{self.latex} of {self.time.distribution.key}"), s)

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        return sp.S.One if x == 0 else None

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        raise NoFormulaError("differentiate the expression that lst() gives")

    def __call__(self, x: Any, *parameters: Any) -> Any:
        return float(usual(self.time.distribution.lst(to_expr(x))))


@dataclass
class Notation:
    """Rewrites transforms for display, and collects what they rest on."""

    equations: dict[Named, sp.Expr] = field(default_factory=dict)  # each unknown of a fixed point, and its value
    functions: dict[Named, Named] = field(default_factory=dict)  # each shown symbol, and the engine's
    points: list[FixedPoint] = field(default_factory=list)
    _times: dict[str, NamedTime] = field(default_factory=dict)

    def shown(self, expr: sp.Expr, known: dict[sp.Expr, sp.Expr], argument: str = "") -> sp.Expr:
        """`expr` with `known` for its arguments. Its functions are written as taken at `argument`."""
        return _Opened(self, {THETA: SHOWN_THETA, **known}, argument)(expr)

    def at_root(self, point: FixedPoint, body: sp.Expr) -> sp.Expr:
        """`body` at the solution of a fixed point, whose equations are noted."""
        if isinstance(point, ScalarFixedPoint):
            if point.psi == 0:
                return self.shown(body, {U: SHOWN_THETA}, r"\theta")
            words = f"the fixed point, which stands for the busy periods of {classes_up_to(point.level - 1)}"
            root = given(label(rf"\eta_{{{point.level}}}", words))
            known, argument, sides = {U: root}, root.label.latex, {root: THETA + point.psi}
        else:
            words = "transform of the busy period that a job of class {} starts"
            roots = [given(label(f"b_{{{i}}}", words.format(i))) for i in range(1, point.level)]
            known, argument = {c: sp.S.One - b for c, b in zip(point.unknowns, roots, strict=True)}, r"\theta, b"
            sides = {b: 1 - equation for b, equation in zip(roots, point.maps, strict=True)}
        if point not in self.points:
            self.points.append(point)
            self.equations |= {symbol: self.shown(side, known, argument) for symbol, side in sides.items()}
        return self.shown(body, known, argument)

    def law(self, time: NamedTime, s: sp.Expr) -> sp.Expr:
        """V(s), under its name."""
        self._times[time.symbol] = time
        return LawTransform(time).at(s)

    def laws(self) -> list[Row]:
        """What the transforms of the laws are, where they have a closed form."""
        rows = []
        for symbol, time in sorted(self._times.items()):
            if not (value := time.distribution.lst(SHOWN_S)).has(Opaque):
                rows.append(Row(label(f"{tilde(symbol)}(s)", f"transform of the {noun(symbol)}"), value))
        return rows


class _Opened(Rewriter):
    def __init__(self, notation: Notation, known: dict[sp.Expr, sp.Expr], argument: str) -> None:
        super().__init__(known)
        self.notation, self.argument = notation, argument

    def node(self, expr: sp.Expr) -> sp.Expr:
        if not arguments_of(expr):
            return expr
        if isinstance(expr, Named):
            # A function of θ holds whole fixed points, whose parts must wait until they are opened at their root.
            chain = [expr] if THETA in expr.arguments else in_order([expr], lambda s: s in self.done or not s.arguments)
            for symbol in chain:
                self.done[symbol] = self.definition(symbol, self(symbol.value))
            return self.done[expr]
        if isinstance(expr, Wrapper):
            return self(expr.args[0])
        if isinstance(expr, Solved):
            return self.notation.at_root(expr.fixed_point, expr.body)
        if isinstance(expr, DistributionNode):
            return expr.written(lambda s: self.notation.law(expr.time, s), *map(self, expr.args[1:]))
        return super().node(expr)

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        family = symbol.family
        is_a_law = isinstance(value, Opaque) and getattr(value.args[1], "is_input", False)
        if family is None or not family.shown or is_a_law:
            return value
        role = Role(0, summand=True) if family.role.summand else MAIN
        shown = define(label(family.symbol + f"({self.argument})" * bool(self.argument), family.shown, role), value)
        if isinstance(shown, Named):
            self.notation.functions[shown] = symbol
        return shown
