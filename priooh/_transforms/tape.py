"""A transform as a flat list of NumPy calls, found by walking the same expression that gives the moments."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Any

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import log1p
from priooh._distributions.named_time import DistributionNode
from priooh._distributions.quadrature import Array
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Named, in_order
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.expansion import Expansion, Wrapper
from priooh._symbolic.series import NotAnalytic


class Slot(int):
    """The place of an array on a tape. Any other operand is a plain float."""


Operand = Slot | float


class Tape:
    """Expressions in some `arguments`, each worked out once.

    A sum that vanishes at 0, such as 1 − C(u) D(u), is added up from its terms' changes since 0. It then keeps its
    relative accuracy for small arguments, on which far tails and heavy loads depend.
    """

    def __init__(self, expansion: Expansion, arguments: Sequence[sp.Symbol]) -> None:
        self.expansion = expansion
        self.constant = cache(to_float)
        self.base = cache(self._base)
        self._steps: list[tuple[Callable[..., Any], tuple[Operand, ...]]] = [(float, ())] * len(arguments)
        self._slots: dict[tuple[Any, ...], Slot] = {}
        self._values: dict[sp.Expr, Operand] = {symbol: Slot(i) for i, symbol in enumerate(arguments)}
        self._changes: dict[sp.Expr, Operand] = {}
        self._inputs = len(arguments)

    def _base(self, expr: sp.Expr) -> float:
        try:
            return self.constant(self.expansion.of(expr)[0])
        except NotAnalytic:
            return np.nan

    def call(self, function: Callable[..., Any], *operands: Operand) -> Operand:
        """Note one call, unless the tape has it."""
        key = function, operands, tuple(map(type, operands))
        if key not in self._slots:
            self._slots[key] = Slot(len(self._steps))
            self._steps.append((function, operands))
        return self._slots[key]

    def _sum(self, terms: Sequence[Operand]) -> Operand:
        fixed = float(sum(term for term in terms if not isinstance(term, Slot)))
        parts: list[Operand] = [term for term in terms if isinstance(term, Slot)]
        return reduce(partial(self.call, operator.add), parts + [fixed] * bool(fixed)) if parts else fixed

    def _product(self, factors: Sequence[Operand]) -> Operand:
        numbers = [factor for factor in factors if not isinstance(factor, Slot)]
        fixed = 0.0 if 0 in numbers else math.prod(numbers, start=1.0)  # even if another factor is infinite
        parts: list[Operand] = [factor for factor in factors if isinstance(factor, Slot)]
        return reduce(partial(self.call, operator.mul), parts + [fixed] * (fixed != 1)) if parts and fixed else fixed

    def record(self, expr: sp.Expr) -> Operand:
        """The operand for an expression, with its definitions in order."""
        for symbol in in_order([expr], lambda s: s in self._values or not self.expansion.varies(s)):
            self.value(symbol)
            if symbol.family and symbol.family.special:  # its change is needed all along the chain of classes
                self.change(symbol)
        return self.value(expr)

    def value(self, expr: sp.Expr) -> Operand:
        """The operand for an expression whose definitions are recorded."""
        if expr not in self._values:
            self._values[expr] = self._value(expr) if self.expansion.varies(expr) else self.constant(expr)
        return self._values[expr]

    def _value(self, expr: sp.Expr) -> Operand:
        if isinstance(expr, Named | Wrapper):
            return self.value(expr.value if isinstance(expr, Named) else expr.args[0])
        if expr.is_Add:
            return self._sum(list(map(self.change if self.base(expr) == 0 else self.value, expr.args)))
        if expr.is_Mul:
            return self._product(list(map(self.value, expr.args)))
        if pair := self.pair(expr):
            return pair[0]
        if isinstance(expr, sp.log) and self.base(expr.args[0]) == 1:
            return self.call(log1p, self.change(expr.args[0]))
        args = list(map(self.value, expr.args))
        if expr.is_Pow:
            return self.call(operator.truediv, 1.0, args[0]) if expr.exp == -1 else self.call(operator.pow, *args)
        if not hasattr(np, expr.func.__name__):
            raise NoFormulaError(f"a rule that uses {expr.func.__name__} cannot be evaluated; use job.time for laws")
        return self.call(getattr(np, expr.func.__name__), *args)

    def pair(self, expr: sp.Expr) -> tuple[Operand, Operand | None] | None:
        """For a node that knows how to evaluate itself: its value, and its change if it knows that too."""
        if not isinstance(expr, DistributionNode):
            return None
        points = expr.args[1:]
        operands = [self.change(points[0])] if expr.is_pgf else []
        both = self.call(expr.numeric(tuple(map(self.expansion.varies, points))), *operands, *map(self.value, points))
        starts_at_one = expr.is_pgf or (expr.is_chance and self.base(points[0]) == 0)
        return self.call(_FIRST, both), self.call(_SECOND, both) if starts_at_one else None

    def change(self, expr: sp.Expr) -> Operand:
        """The value minus the value at 0."""
        if expr not in self._changes:
            self._changes[expr] = self._change(expr) if self.expansion.varies(expr) else 0.0
        return self._changes[expr]

    def _change(self, expr: sp.Expr) -> Operand:
        base = self.base
        if base(expr) == 0:
            return self.value(expr)
        if isinstance(expr, Named | Wrapper):
            return self.change(expr.value if isinstance(expr, Named) else expr.args[0])
        if expr.is_Add:
            return self._sum(list(map(self.change, expr.args)))
        if (pair := self.pair(expr)) and pair[1] is not None:
            return pair[1]
        if expr.is_Mul and all(math.isfinite(base(arg)) for arg in expr.args):
            total: Operand = 0.0
            so_far = 1.0
            for arg in expr.args:
                total = self._sum([self._product([total, self.value(arg)]), self._product([so_far, self.change(arg)])])
                so_far *= base(arg)
            return total
        if expr.is_Pow and expr.exp == -1:
            return self._product([self.change(expr.base), self.value(expr), -base(expr)])
        if isinstance(expr, sp.exp) and base(expr.exp) == 0:
            return self.call(np.expm1, self.value(expr.exp))
        return self._sum([self.value(expr), -base(expr)])

    def function(self, outputs: Sequence[Operand]) -> Callable[..., list[Array]]:
        """A function of the arguments that makes only the calls which these outputs need."""
        needed = {output for output in outputs if isinstance(output, Slot)}
        for slot in range(max(needed, default=0), self._inputs - 1, -1):
            if slot in needed:
                needed.update(operand for operand in self._steps[slot][1] if isinstance(operand, Slot))
        places = {slot: place for place, slot in enumerate(sorted(needed | set(range(self._inputs))))}
        start: list[Any] = [None] * len(places)

        def place(operand: Operand) -> int:
            if isinstance(operand, Slot):
                return places[operand]
            start.append(operand)
            return len(start) - 1

        steps = [
            (places[slot], self._steps[slot][0], [place(operand) for operand in self._steps[slot][1]])
            for slot in places
            if slot >= self._inputs
        ]
        results = list(map(place, outputs))

        def run(*arguments: Array) -> list[Array]:
            values = [*arguments, *start[len(arguments) :]]
            for target, function, sources in steps:
                if len(sources) == 2:
                    values[target] = function(values[sources[0]], values[sources[1]])
                else:
                    values[target] = function(*[values[source] for source in sources])
            return [values[result] for result in results]

        return run


_FIRST, _SECOND = operator.itemgetter(0), operator.itemgetter(1)
