"""A result: a short expression, and the definitions that it rests on."""

from __future__ import annotations

import operator
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.core.sympify import CantSympify

from priooh._errors import ModelError, brief, located, unknown
from priooh._output import text
from priooh._output.tex_names import tex_symbol
from priooh._symbolic.definitions import Named, in_order, is_constant, parameters_of
from priooh._symbolic.domain import Constraint, input_constraints, restrict
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.nodes import Result, power
from priooh._symbolic.notation import Label
from priooh._symbolic.parse import Value, to_expr
from priooh._symbolic.rewrite import Rewriter, derivative_label, differentiate, tree_size
from priooh._symbolic.view import View

if TYPE_CHECKING:
    from priooh._output.code.function import Function
    from priooh._output.code.program import Program

_SHOWN = 60  # definitions that a notebook typesets
_HUGE = 20_000  # nodes beyond which it shows only a summary


@dataclass(frozen=True, eq=False)
class Origin:
    """What a formula remembers of its model."""

    about: tuple[str, ...]
    parameters: tuple[sp.Symbol, ...]
    domain: tuple[Constraint, ...]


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
        given = [pairs] if len(pairs) == 2 else dict(*pairs).items()
        symbols = self._symbols()
        known = read_values([*given, *values.items()], symbols)
        setting = "With " + ", ".join(f"{name} = {value}" for name, value in known.items()) + "."
        inputs = tuple(c for c in input_constraints(symbols) if any(s.name in known for s in c.expr.free_symbols))
        origins = tuple(
            Origin(
                (*o.about, setting),
                tuple(p for p in o.parameters if p.name not in known),
                restrict(o.domain + inputs, known),
            )
            for o in self._origins
        )
        (root,) = Rewriter({s: known[s.name] for s in symbols if s.name in known}).run([self._root])
        return Formula(root, self._name, origins)

    def diff(self, parameter: str | sp.Symbol, order: int = 1) -> Formula:
        """The exact derivative. Where the formula itself is infinite, so is this."""
        symbols = self._symbols()
        (name,) = read_values([(parameter, 0)], symbols)
        if not isinstance(order, int) or not 0 <= order <= 10:
            raise ModelError(f"the order of a derivative must be a whole number from 0 to 10, got {brief(order)}")
        same = [s for s in symbols if s.name == name]
        written = same[0].label.latex if isinstance(same[0], Named) else tex_symbol(name)
        root, label = Rewriter(dict.fromkeys(same, same[0])).run([self._root])[0], self._name
        for _ in range(order):
            root, label = differentiate(root, same[0], written), label and derivative_label(label, written)
        return Formula(root, label, self._origins)

    def latex(self, environment: str = "align*") -> str:
        """The result and then its definitions, in lines that fit the page. Use "aligned" inside math mode."""
        from priooh._output.latex import block

        if environment not in ("align*", "aligned"):
            raise unknown("environment", environment, ["align*", "aligned"])
        return block([self._name], self._view, environment)

    def lambdify(self) -> Function:
        """A NumPy function of the parameters."""
        return _function({self._name.text if self._name else "value": self}, single=True)

    # Display.

    def __str__(self) -> str:
        return text.block([self._name], self._view)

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
        from priooh._output.latex import block

        if self._summary():
            return None
        more = len(self._view.definitions) - _SHOWN
        rest = rf" $\text{{and {more} more definitions; latex() gives all}}$" if more > 0 else ""
        return f"$${block([self._name], self._view, 'aligned', _SHOWN, page=520)}$${rest}"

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
        return Formula(operation(self._root, root), None, origins)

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
    return lower({name: formula._root for name, formula in formulas.items()}, domain), origins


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
    from priooh._output.code import c, octave, python

    writers = {"python": python.PythonWriter, "c": c.CWriter, "octave": octave.OctaveWriter}
    if language not in writers:
        raise unknown("language", language, writers)
    program, origins = _program(formulas)
    return writers[language](program, name, _about(origins)).source()
