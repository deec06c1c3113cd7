"""A result: a short expression, and the definitions that it rests on."""

from __future__ import annotations

import operator
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.core.sympify import CantSympify

from priooh._algebra import limits
from priooh._algebra.roots import roots
from priooh._algebra.sample_points import SamplePoints
from priooh._algebra.scale import Scale
from priooh._algebra.simplify import shown, simplified
from priooh._algebra.zero_test import ZeroTest
from priooh._distributions.unknown import one_input_a_rate
from priooh._errors import ModelError, brief, located, unknown
from priooh._output import text
from priooh._output.code.languages import writer_class
from priooh._output.latex import as_latex, for_notebook
from priooh._output.tex_names import tex_symbol
from priooh._symbolic.definitions import Named, define, in_order, is_constant, parameters_of
from priooh._symbolic.domain import Constraint, input_constraints, restrict
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.nodes import Result, power
from priooh._symbolic.notation import Label, Role, label
from priooh._symbolic.parse import Value, substitute, to_expr
from priooh._symbolic.rewrite import Rewriter, derivative_label, differentiate, tree_size
from priooh._symbolic.view import Sheet, View

if TYPE_CHECKING:
    from priooh._output.code.function import Function
    from priooh._output.code.program import Program

_HUGE = 20_000  # nodes beyond which a notebook shows only a summary


@dataclass(frozen=True, eq=False)
class Origin:
    """What a formula remembers of its model."""

    about: tuple[str, ...]
    parameters: tuple[sp.Symbol, ...]
    domain: tuple[Constraint, ...]
    times: tuple[sp.Expr, ...]  # these and the rates tell the algebra how large each parameter is likely to be
    rates: tuple[sp.Expr, ...]


def pairs_of(values: Any = None) -> list[tuple[object, object]]:
    """The names and values in a dict, a pandas Series or a list of pairs."""
    try:
        return [] if values is None else list(dict(values).items())
    except (TypeError, ValueError):
        raise ModelError(f"expected parameters and their values, such as {{'lam': 0.2}}, got {brief(values)}") from None


def read_values(given: Iterable[tuple[object, object]], known: Iterable[sp.Symbol]) -> dict[str, sp.Expr]:
    """Values by parameter name. Names and symbols both serve, and `lambda_` stands for `lambda`."""
    symbols = {symbol.name: symbol for symbol in known}
    typed = {spelling: name for name in symbols for spelling in (name + "_", unicodedata.normalize("NFKC", name))}
    values = {}
    for key, value in given:
        name = key.name if isinstance(key, sp.Symbol) else unicodedata.normalize("NFKC", str(key))
        name = name if name in symbols else typed.get(name, name)
        if name not in symbols:
            raise unknown("parameter", name, symbols)
        with located(name):
            expr = to_expr(value)
        # Symbols of one name must be one symbol, or they would not cancel.
        values[name] = expr.xreplace({s: symbols[s.name] for s in expr.free_symbols if s.name in symbols})
    return values


class Formula(CantSympify):
    """An exact result. Models make these; `+ - * / **` combine them.

    `expression`, `definitions`, `expr` and `latex()` show the form that holds under `conditions`.
    `float()`, `subs()` and `lambdify()` are right everywhere, overload included.
    """

    __array_ufunc__ = None  # so that a NumPy number on the left hands over to us

    def __init__(self, root: sp.Expr, name: Label | None, origins: tuple[Origin, ...]) -> None:
        self._root, self._name, self._origins = root, name, origins

    @classmethod
    def _of(cls, value: sp.Expr, name: Label, origin: Origin) -> Formula:
        return cls(Result(value), name, (origin,))

    def __reduce__(self) -> tuple[Any, ...]:
        # The definitions go first and in order, so that pickle never recurses along them.
        return _restore, (in_order([self._root]), self._root, self._name, self._origins)

    @cached_property
    def _view(self) -> View:
        return View((self._root,))

    @property
    def _sheet(self) -> Sheet:
        return self._view.sheet([self._name])

    @property
    def expression(self) -> sp.Expr:
        """The short expression, in the parameters and the symbols of `definitions`."""
        return self._view.expressions[0]

    @property
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """Each named quantity, after those that it uses."""
        return dict(self._view.definitions)

    @property
    def expr(self) -> sp.Expr:
        """One plain SymPy expression, with the definitions put in."""
        return self._view.plain[0]

    @property
    def conditions(self) -> list[sp.Basic]:
        """The inequalities in the parameters under which the shown form holds."""
        return list(self._view.conditions)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names that need numbers."""
        return tuple(dict.fromkeys(p.name for p in parameters_of([self._root])))

    def _symbols(self) -> list[sp.Symbol]:
        return [*(p for origin in self._origins for p in origin.parameters), *parameters_of([self._root])]

    def __float__(self) -> float:
        if not is_constant(self._root):
            raise ModelError(f"missing a value for {', '.join(self.parameters)}; give it with subs()")
        return to_float(self._root)

    def subs(self, *pairs: Any, **values: Value) -> Formula:
        """Put in values, numeric or symbolic: `subs(lam=0.2)`, `subs({lam: 0.2})` or `subs(lam, 0.2)`."""
        given = [pairs] if len(pairs) == 2 else pairs_of(*pairs)
        symbols = self._symbols()
        known = read_values([*given, *values.items()], symbols)
        setting = "With " + ", ".join(f"{name} = {value}" for name, value in known.items()) + "."
        inputs = tuple(c for c in input_constraints(symbols) if any(s.name in known for s in c.expr.free_symbols))
        rewriter = Rewriter({s: known[s.name] for s in symbols if s.name in known})
        origins = tuple(
            Origin(
                (*o.about, setting),
                tuple(p for p in o.parameters if p.name not in known),
                restrict(o.domain + inputs, known),
                tuple(rewriter.run(list(o.times))),
                tuple(rewriter.run(list(o.rates))),
            )
            for o in self._origins
        )
        (root,) = rewriter.run([self._root])
        return Formula(one_input_a_rate([root])[0], self._name, origins)

    def _in(self, parameter: str | sp.Symbol) -> tuple[sp.Expr, sp.Symbol, str]:
        """The root with one symbol for this parameter; that symbol; and its LaTeX."""
        symbols = self._symbols()
        (name,) = read_values([(parameter, 0)], symbols)
        same = [s for s in symbols if s.name == name]
        written = same[0].label.latex if isinstance(same[0], Named) else tex_symbol(name)
        return Rewriter(dict.fromkeys(same, same[0])).run([self._root])[0], same[0], written

    def diff(self, parameter: str | sp.Symbol, order: int = 1) -> Formula:
        """The exact derivative. Where the formula itself is infinite, so is this."""
        (root, symbol, written), name = self._in(parameter), self._name
        for _ in range(_order("derivative", order, 10)):
            root, name = differentiate(root, symbol, written), name and derivative_label(name, written)
        return Formula(root, name, self._origins)

    def series(self, parameter: str | sp.Symbol, order: int = 1, *, about: Formula | Value = 0) -> Formula:
        """The Taylor polynomial up to this order. Its definitions are taken at `about`."""
        root, symbol, _ = self._in(parameter)
        target, origins = self._target(symbol, about)
        polynomial = limits.taylor(root, target, _order("series", order, 6), _sample_points(origins, symbol))
        name = self._name and replace(self._name, is_approximate=True)
        return Formula(one_input_a_rate([polynomial])[0], name, origins)

    def limit(self, parameter: str | sp.Symbol, value: Formula | Value) -> Formula:
        """The limit as the parameter comes to `value` from the stable side. That may be a formula, or infinite."""
        root, symbol, written = self._in(parameter)
        target, origins = self._target(symbol, value)
        if not target.value.is_infinite:
            name = label(f"{written}^{{*}}", "the value at which the limit is taken", Role(8), "limit")
            target = target._replace(value=define(name, target.value))
        result = limits.limit(root, target, _sample_points(origins, symbol))
        return Formula(one_input_a_rate([result])[0], None, _without(origins, symbol))

    def solve(self, parameter: str | sp.Symbol) -> list[Formula]:
        """The values of the parameter at which the formula is 0, among those that the model's domain allows.

        Up to degree 3 they are closed forms. Other equations are solved numerically, if no other parameter is left.
        Each root is shown in the form that holds under its `conditions`. Its numbers are right where a lower class is
        saturated too, and nan where no root is known. An empty list means that there is no root.
        """
        root, symbol, written = self._in(parameter)
        name, origins = label(written, name="root"), _without(self._origins, symbol)
        return [Formula(value, name, origins) for value in roots(root, symbol, _sample_points(self._origins, symbol))]

    def simplify(self) -> Formula:
        """The same values in the shortest form that we find quickly: as it is, in its loads, or in its parameters."""
        return Formula(simplified(self._root, ZeroTest(_scale(self._origins))), self._name, self._origins)

    def _target(self, symbol: sp.Symbol, value: Formula | Value) -> tuple[limits.Target, tuple[Origin, ...]]:
        """A value for a parameter to approach, and the origins that a result then has."""
        origins = self._origins
        conditions: list[sp.Expr] = []
        if isinstance(value, Formula):
            point, conditions = shown(value._root)
            origins = tuple(dict.fromkeys(self._origins + value._origins))
        elif value in (sp.oo, -sp.oo, "inf"):
            point = sp.oo if value == "inf" else sp.sympify(value)
        else:
            point = read_values([(symbol, value)], self._symbols())[symbol.name]
        if symbol.name in (s.name for s in parameters_of([point])):
            raise ModelError(f"the value for {symbol} must not hold {symbol} itself")
        return limits.Target(symbol, point, conditions), origins

    def latex(self, environment: str = "align*", *, words: bool = True) -> str:
        """The result and then its definitions, with or without `words` for each. Use "aligned" inside math mode."""
        return as_latex(self._sheet, environment, words)

    def lambdify(self) -> Function:
        """A NumPy function of the parameters."""
        return _function({self._name.text if self._name else "value": self}, single=True)

    # Display.

    def __str__(self) -> str:
        return text.block(self._sheet)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def _summary(self) -> str | None:
        definitions = in_order([self._root])
        if sum(tree_size(s.value) for s in definitions) <= _HUGE:
            return None
        name = self._name.text if self._name else "formula"
        if is_constant(self._root):
            return f"{name} ≈ {float(self):.10g}"
        size = f"about {len(definitions)} definitions in {len(self.parameters)} parameters"
        return f"{name}: {size}; print() or latex() gives all"

    def __repr__(self) -> str:
        return self._summary() or str(self)

    def _repr_latex_(self) -> str | None:
        return None if self._summary() else for_notebook(self._sheet)

    # Arithmetic.

    def _combine(self, other: object, operation: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> Formula:
        if isinstance(other, Formula):
            root, origins = other._root, tuple(dict.fromkeys(self._origins + other._origins))
        elif not isinstance(other, Real | Decimal | sp.Expr):
            return NotImplemented
        else:
            root, origins = to_expr(other), self._origins
        mine = {s.name: s for s in parameters_of([self._root]) if not isinstance(s, Named)}
        if twins := {s: mine[s.name] for s in parameters_of([root]) if mine.get(s.name, s) != s}:
            (root,) = Rewriter(twins).run([root])
        return Formula(operation(*one_input_a_rate([self._root, root])), None, origins)

    def __add__(self, other: object) -> Formula:
        return self._combine(other, operator.add)

    def __sub__(self, other: object) -> Formula:
        return self._combine(other, operator.sub)

    def __mul__(self, other: object) -> Formula:
        return self._combine(other, operator.mul)

    def __truediv__(self, other: object) -> Formula:
        return self._combine(other, operator.truediv)

    def __pow__(self, other: object) -> Formula:
        return self._combine(other, power)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: object) -> Formula:
        return self._combine(other, lambda a, b: b - a)

    def __rtruediv__(self, other: object) -> Formula:
        return self._combine(other, lambda a, b: b / a)

    def __rpow__(self, other: object) -> Formula:
        return self._combine(other, lambda a, b: power(b, a))

    def __neg__(self) -> Formula:
        return self * -1

    def __abs__(self) -> Formula:
        return -self if self < 0 else self

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, float):
            return is_constant(self._root) and float(self) == other
        return bool(self.expr == (other.expr if isinstance(other, Formula) else other))

    def __hash__(self) -> int:
        return hash(self.expr)

    def __lt__(self, other: Any) -> bool:
        return float(self) < float(other)

    def __le__(self, other: Any) -> bool:
        return float(self) <= float(other)

    def __gt__(self, other: Any) -> bool:
        return float(self) > float(other)

    def __ge__(self, other: Any) -> bool:
        return float(self) >= float(other)


def _order(what: str, order: object, most: int) -> int:
    if not isinstance(order, int) or not 0 <= order <= most:
        raise ModelError(f"the order of a {what} must be a whole number from 0 to {most}, got {brief(order)}")
    return order


def _scale(origins: tuple[Origin, ...]) -> Scale:
    return Scale([time for o in origins for time in o.times], [rate for o in origins for rate in o.rates])


def _sample_points(origins: tuple[Origin, ...], variable: sp.Symbol) -> SamplePoints:
    domain = dict.fromkeys(constraint for origin in origins for constraint in origin.domain)
    in_variable = [replace(c, expr=substitute(c.expr, {variable.name: variable})) for c in domain]
    return SamplePoints(_scale(origins), in_variable, variable)


def _without(origins: tuple[Origin, ...], symbol: sp.Symbol) -> tuple[Origin, ...]:
    """The origins of a result in which a parameter is no longer free."""
    return tuple(
        replace(
            origin,
            parameters=tuple(p for p in origin.parameters if p.name != symbol.name),
            domain=tuple(c for c in origin.domain if all(s.name != symbol.name for s in c.expr.free_symbols)),
        )
        for origin in origins
    )


def guarded_expression(formula: Formula) -> sp.Expr:
    """The formula's expression with its named definitions and all its guards, which is right everywhere."""
    return formula._root


def label_of(formula: Formula) -> Label | None:
    """The formula's name in displays. A result of arithmetic has none."""
    return formula._name


def jointly(formulas: list[Formula]) -> Sheet:
    """One display, in which they share their definitions."""
    return View(tuple(one_input_a_rate([f._root for f in formulas]))).sheet([f._name for f in formulas])


def _restore(definitions: object, root: sp.Expr, name: Label | None, origins: tuple[Origin, ...]) -> Formula:
    return Formula(root, name, origins)


def _program(formulas: Mapping[str, Formula]) -> tuple[Program, list[Origin]]:
    from priooh._output.code.program import lower

    if not isinstance(formulas, Mapping) or not formulas:
        raise ModelError('expected a dict of names and formulas, such as {"mean": T.mean()}')
    for name, formula in formulas.items():
        if not isinstance(name, str) or not isinstance(formula, Formula):
            raise ModelError(f"expected a name and a Formula, got {brief(name)} and a {type(formula).__name__}")
    origins = list(dict.fromkeys(origin for formula in formulas.values() for origin in formula._origins))
    domain = dict.fromkeys(constraint for origin in origins for constraint in origin.domain)
    outputs = one_input_a_rate([formula._root for formula in formulas.values()])
    return lower(dict(zip(formulas, outputs, strict=True)), domain), origins


def _about(origins: list[Origin]) -> list[str]:
    return [line for about in dict.fromkeys(origin.about for origin in origins) for line in about]


def _function(formulas: Mapping[str, Formula], single: bool) -> Function:
    from priooh._output.code.function import Function

    program, origins = _program(formulas)
    return Function(program, _about(origins), single, (p.name for origin in origins for p in origin.parameters))


def lambdify(formulas: Mapping[str, Formula]) -> Function:
    """One NumPy function for many formulas, which share their work. It returns a dict."""
    return _function(formulas, single=False)


def generate(formulas: Mapping[str, Formula], language: str = "python", *, name: str = "evaluate") -> str:
    """Standalone source of a function called `name`, in "python", "c" or "octave"."""
    writer = writer_class(language)
    program, origins = _program(formulas)
    return writer(program, name, _about(origins)).source()
