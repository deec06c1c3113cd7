"""A transform on display, and the steps from it to the moments."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from math import factorial
from typing import NamedTuple

import sympy as sp

from priooh._formulas.formula import Formula, jointly
from priooh._output import latex, text
from priooh._output.layout import SERIES_VARIABLE
from priooh._symbolic.definitions import given
from priooh._symbolic.nodes import Result
from priooh._symbolic.notation import Label, label
from priooh._symbolic.series import Series, compose
from priooh._symbolic.view import Row, Sheet, View
from priooh._transforms.fixed_point import FixedPoint, ScalarFixedPoint
from priooh._transforms.shown import MARKS, UNMARKED, Notation

CONTINUED = Label("", "", "")  # the row goes on from the one above


class ShownTransform:
    """A transform in the paper's notation. Print it, show it in a notebook, or take its `latex()`."""

    def __init__(self, name: Label, shown: sp.Expr, notation: Notation, plain: Callable[[], sp.Expr]) -> None:
        self._name, self._notation, self._plain = name, notation, plain
        self._laws = notation.laws()
        self._view = View((shown, *notation.equations.values(), *(row.value for row in self._laws)), factor=False)

    @property
    def expr(self) -> sp.Expr:
        """The same as one plain SymPy expression."""
        return self._plain()

    @property
    def expression(self) -> sp.Expr:
        """The short expression, in the symbols of `definitions` and of `fixed_point`."""
        return self._view.expressions[0]

    @property
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """Each named function or quantity, after those that it uses."""
        return dict(self._view.definitions)

    @property
    def fixed_point(self) -> list[sp.Eq]:
        """The equations that define the remaining symbols."""
        pairs = zip(self._notation.equations, self._view.expressions[1:], strict=False)
        return [sp.Eq(root, side, evaluate=False) for root, side in pairs]

    @cached_property
    def _sheet(self) -> Sheet:
        roots = [root.label for root in self._notation.equations]
        results, main, routine, _ = self._view.sheet([self._name, *roots, *(row.name for row in self._laws)])
        functions = {symbol.label for symbol in self._notation.functions} | {MARKS, UNMARKED}
        constants = [row for row in main if row.name not in functions]
        main = results[1 : 1 + len(roots)] + [row for row in main if row.name in functions]
        return Sheet(results[:1], main, constants + routine + results[1 + len(roots) :])

    def latex(self, environment: str = "align*", *, words: bool = True) -> str:
        """As for a formula."""
        return latex.as_latex(self._sheet, environment, words)

    def __repr__(self) -> str:
        return text.block(self._sheet)

    def _repr_latex_(self) -> str:
        return latex.for_notebook(self._sheet)


class Step(NamedTuple):
    """A title, a remark in plain words, and equations."""

    title: str
    remark: str
    sheet: Sheet


class Derivation:
    """The way from a transform to its moments. Print it, show it in a notebook, or take its `latex()`."""

    def __init__(self, transform: ShownTransform, results: list[Formula]) -> None:
        notation, final = transform._notation, jointly(results)
        orders = len(results)
        steps = [
            Step(
                "The transform",
                "Each function is a Laplace-Stieltjes transform, or is built from them.",
                transform._sheet,
            )
        ]
        steps += [_implicit(point, orders, results) for point in notation.points]
        if expansions := _expansions(transform, results):
            remark = "The coefficients of each function at 0 are the quantities that the result is made of."
            steps.append(Step("The functions near 0", remark, expansions))
        remark = "The mean is minus the slope of the transform at 0, and the variance the curvature of its logarithm."
        self._steps = [*steps, Step("The result", remark, final)]

    def latex(self, *, words: bool = True) -> str:
        """Paragraphs and `align*` blocks, for the body of a document."""
        return self._latex(words, breakable=False)

    def _latex(self, words: bool, breakable: bool) -> str:
        return "\n\n".join(
            rf"\textbf{{{number}. {title}.}} {remark}" + "\n" + latex.block(sheet, words=words, breakable=breakable)
            for number, (title, remark, sheet) in enumerate(self._steps, 1)
        )

    def __repr__(self) -> str:
        return "\n\n".join(
            f"{number}. {title}. {remark}\n\n{text.block(sheet)}"
            for number, (title, remark, sheet) in enumerate(self._steps, 1)
        )

    def _repr_markdown_(self) -> str:
        return "\n\n".join(
            f"**{number}. {title}.** {remark}\n\n{latex.for_notebook(sheet)}"
            for number, (title, remark, sheet) in enumerate(self._steps, 1)
        )


def _beside(results: list[Formula], rows: list[Row]) -> Sheet:
    """The rows, with only the definitions that the result will not give."""
    later = {row.name for part in jointly(results)[1:3] for row in part}
    sheet = View(tuple(Result(row.value) for row in rows), factor=False).sheet([row.name for row in rows])
    return Sheet(sheet.results, *([row for row in part if row.name not in later] for part in sheet[1:3]))


def _derivative(function: str, order: int) -> Label:
    marks = "'" * order if order < 4 else f"^{{({order})}}"
    return label(f"{function}{marks}(0)", name=f"{label(function).name}_d{order}")


def _implicit(point: FixedPoint, orders: int, results: list[Formula]) -> Step:
    remark = (
        "The fixed point has no closed form, but it is known at 0, and each derivative of its equation is linear in "
        "the highest derivative of the solution. Symbols that are not defined here are those of the result."
    )
    title, rows = "The fixed point's derivatives at 0", []
    if not isinstance(point, ScalarFixedPoint):
        for i, period in enumerate(map(point.expansion.of, point.periods), 1):
            rows += [Row(_derivative(f"b_{{{i}}}", m), (-1) ** m * period[m]) for m in range(1, orders + 1)]
        return Step(title, remark, _beside(results, rows))
    eta, psi = rf"\eta_{{{point.level}}}", point.expansion.of(point.psi)
    unknown = Series(lambda m: (-1) ** m * given(_derivative(eta, m)) if m else sp.S.Zero)
    for m in range(1, orders + 1):
        equation = int(m == 1) + (-1) ** m * compose(psi.__getitem__, unknown)[m]
        rows += [Row(_derivative(eta, m), equation), Row(CONTINUED, (-1) ** m * point.solution[m])]
    return Step(title, remark, _beside(results, rows))


def _expansions(transform: ShownTransform, results: list[Formula]) -> Sheet | None:
    """The Taylor polynomial of each shown function whose coefficients the result names."""
    used = {row.name for row in jointly(results).main}
    shown = {row.name for row in transform._sheet.main}
    u, rows = given(SERIES_VARIABLE), []
    for symbol, function in transform._notation.functions.items():
        family, points = function.family, transform._notation.points
        if symbol.label not in shown or not family or not points or not isinstance(points[0], ScalarFixedPoint):
            continue
        orders = [m for m in range(1, len(results) + 2) if family.coefficient(m) in used]
        if orders:
            series = points[0].expansion.of(function)
            terms = (series[m] * (-u) ** m / factorial(m) for m in range(orders[-1] + 1))
            name = replace(label(f"{family.symbol}(u)"), is_approximate=True)
            rows.append(Row(name, sp.Add(*terms)))
    return _beside(results, list(dict.fromkeys(rows))[::-1]) if rows else None
