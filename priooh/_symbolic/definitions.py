"""Symbols that carry their own definitions, so that an expression is the root of a shared graph."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakValueDictionary

import sympy as sp
from sympy.core.expr import AtomicExpr

from priooh._symbolic.notation import Family, Label, label
from priooh._symbolic.portable import code_for, revivable

_serials = itertools.count()
_interned: WeakValueDictionary[Any, Named] = WeakValueDictionary()
_FOLDED_BITS = 160  # longer fractions keep a name, which stops their growth from class to class


class Argument(sp.Symbol):
    """An argument of a transform, such as θ or u. It is never a parameter."""


class Divergent(AtomicExpr):
    """An infinite moment. It absorbs all arithmetic, but for 0 · Divergent = 0.

    No two are equal, so they never cancel.
    """

    is_commutative = True
    is_number = False

    def __new__(cls) -> Divergent:
        self = super().__new__(cls)
        self.serial = next(_serials)
        return self

    def _hashable_content(self) -> tuple[int]:
        return (self.serial,)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Divergent, ()


class Handle(AtomicExpr):
    """A Python object as the argument of a SymPy node. Handles with one `key` are equal."""

    is_commutative = True

    def __new__(cls, payload: Any, key: str | None = None) -> Handle:
        self = super().__new__(cls)
        self.payload, self.key = payload, key
        self.identity = key or f"{next(_serials):012}"
        return self

    def _hashable_content(self) -> tuple[str]:
        return (self.identity,)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Handle, (self.payload, self.key)

    def _sympyrepr(self, printer: Any) -> str:
        return revivable("handle", (self,))

    def _pythoncode(self, printer: Any) -> str:
        return code_for(self.identity, self.payload)

    _mpmathcode = _numpycode = _lambdacode = _pythoncode


class Named(sp.Symbol):
    """A symbol in the paper's notation. Make one with `define` or `given`."""

    label: Label
    family: Family | None  # names its derivatives, if it is a transform
    value: sp.Expr  # None for an input that no parameter moves
    is_input: bool  # the user supplies its number
    children: tuple[Named, ...]
    arguments: frozenset[Argument]
    constant: bool  # free of parameters and arguments
    numbers: dict[int, Any]  # its value at each working precision, if constant

    def _hashable_content(self) -> tuple[str, int]:
        return (self.name, self.serial)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _named, (self.label, self.value, self.family, self.is_input)

    def _sympyrepr(self, printer: Any) -> str:
        return revivable(self.name, (*in_order([self]), self))

    def _latex(self, printer: Any) -> str:
        return self.label.latex if "^" not in self.label.latex else "{" + self.label.latex + "}"


def _named(name: Label, value: sp.Expr | None, family: Family | None, is_input: bool) -> Named:
    key = (name, value, family, is_input)
    symbol = _interned.get(key)
    if symbol is None:
        symbol = sp.Expr.__new__(Named)
        # A plain positive or real symbol lends its assumptions.
        model = _POSITIVE if is_input else _PLAIN
        for slot in ("_assumptions", "_assumptions_orig", "_assumptions0"):
            setattr(symbol, slot, getattr(model, slot))
        symbol.name, symbol.serial = name.name, next(_serials)
        symbol.label, symbol.value, symbol.family, symbol.is_input = name, value, family, is_input
        found = [] if value is None else symbols_in(value)
        symbol.children = tuple(s for s in found if isinstance(s, Named))
        symbol.arguments = _arguments(found)
        symbol.constant = not is_input and _constant(found)
        symbol.numbers = {}
        _interned[key] = symbol
    return symbol


_PLAIN, _POSITIVE = sp.Symbol("plain"), sp.Symbol("positive", positive=True)


def is_trivial(value: sp.Expr) -> bool:
    """Whether a name would be no shorter: a number, a symbol, or a multiple of one."""
    number, rest = value.as_coeff_Mul()
    short = number.is_Rational and max(number.p.bit_length(), number.q.bit_length()) <= _FOLDED_BITS
    return bool(short and (rest.is_Symbol or rest is sp.S.One))


def define(name: Label, value: sp.Expr) -> sp.Expr:
    """A symbol for `value`, or the value itself if it is trivial. Equal definitions share one symbol."""
    return value if is_trivial(value) else _named(name, value, None, False)


def transform(family: Family, value: sp.Expr) -> sp.Expr:
    """A symbol for a function of the arguments, whose derivatives `family` will name."""
    value = sp.sympify(value)
    return value if value.is_Atom or not arguments_of(value) else _named(label(family.symbol), value, family, False)


def given(name: Label, meaning: sp.Expr | None = None) -> Named:
    """A symbol whose number the user supplies. `meaning` tells how it varies with other parameters."""
    return _named(name, meaning, None, True)


def redefine(symbol: Named, value: sp.Expr) -> sp.Expr:
    if value == symbol.value:
        return symbol
    if symbol.is_input:  # it stays one unless its meaning has become known
        return given(symbol.label, value) if value.is_Function else value
    return define(symbol.label, value)


def symbols_in(expr: sp.Expr) -> list[sp.Symbol]:
    """The symbols written in `expr`, in a repeatable order, without looking into definitions."""
    found, seen, stack = [], set(), [expr]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            if node.is_Symbol:
                found.append(node)
            stack.extend(reversed(node.args))
    return found


def _arguments(symbols: list[sp.Symbol]) -> frozenset[Argument]:
    direct = frozenset(s for s in symbols if isinstance(s, Argument))
    return direct.union(*(s.arguments for s in symbols if isinstance(s, Named)))


def _constant(symbols: list[sp.Symbol]) -> bool:
    return all(isinstance(s, Named) and s.constant for s in symbols)


def arguments_of(expr: sp.Expr) -> frozenset[Argument]:
    return _arguments(symbols_in(expr))


def is_constant(expr: sp.Expr) -> bool:
    return _constant(symbols_in(expr))


def in_order(roots: Iterable[sp.Expr], skip: Callable[[Named], bool] = lambda s: False) -> list[Named]:
    """Every definition that `roots` need, each after those that it uses.

    Chains of definitions are as long as the model has classes, so nothing may recurse along them.
    """
    top = [s for root in roots for s in symbols_in(root) if isinstance(s, Named)]
    ordered: list[Named] = []
    seen: set[Named] = set()
    stack = [(s, False) for s in reversed(top)]
    while stack:
        symbol, ready = stack.pop()
        if ready:
            ordered.append(symbol)
        elif symbol not in seen and symbol.value is not None and not skip(symbol):
            seen.add(symbol)
            stack.append((symbol, True))
            stack.extend((child, False) for child in reversed(symbol.children))
    return ordered


def nodes_in(root: sp.Expr, kind: type) -> list[sp.Expr]:
    """The nodes of one kind in an expression and in all its definitions."""
    values = [root, *(symbol.value for symbol in in_order([root]))]
    return [node for value in values for node in value.atoms(kind)]


def parameters_of(roots: list[sp.Expr]) -> list[sp.Symbol]:
    """The symbols that need numbers, sorted by name."""
    values = [s.value for s in in_order(roots, lambda s: s.is_input or s.constant)]
    found = {s: None for value in roots + values for s in symbols_in(value)}
    return sorted((s for s in found if not isinstance(s, Named) or s.is_input), key=lambda s: s.name)
