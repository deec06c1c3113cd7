"""Formulas lowered to a list of plain float operations, each done once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import mpmath
import sympy as sp

from priooh._errors import NoFormulaError
from priooh._output.code.ops import DECAYS, Op, OpList
from priooh._output.code.wide_range import Widened
from priooh._symbolic.definitions import Divergent, Named, in_order, parameters_of
from priooh._symbolic.domain import Constraint, input_constraints
from priooh._symbolic.evaluate import evaluate, is_positive, to_float
from priooh._symbolic.nodes import Case, Floor, NearZero, Opaque, Rare, Result, Steady

FUNCTIONS = ("exp", "log", "gamma", "erf", "erfc", "atan", "acos", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_SATURATED = 2e-15  # a load of exactly 1 in decimals may round to just below it
_LEAST_CHANCE = 1e-200
_SAFE_MAGNITUDE = 1e100  # a constant that is further from 1 might overflow in a product
_WIDTH, _DEPTH = 12, 5  # larger expressions are split, for readers and for parsers' stacks


@dataclass
class Program:
    parameters: list[str]
    ops: list[Op]
    checks: list[tuple[int, str, str]]  # operation, relation, message
    outputs: dict[str, int]
    names: dict[int, str]  # of the operations that stand for a definition
    meanings: dict[str, str]  # of the parameters that describe unknown laws

    def statements(self) -> list[int]:
        """The operations that get a variable, in order. All others are written where they are used."""
        uses = Counter([*self.outputs.values(), *(op for op, _, _ in self.checks)])
        for index in reversed(range(len(self.ops))):
            if uses[index]:
                uses.update(self.ops[index].args)
        depth: dict[int, int] = {}
        chosen = []
        for index in sorted(+uses):
            op = self.ops[index]
            depth[index] = 1 + max((depth[arg] for arg in op.args), default=-1)
            if op.args and (uses[index] > 1 or index in self.names or depth[index] >= _DEPTH):
                chosen.append(index)
                depth[index] = 0
        return chosen

    def is_bound(self, index: int) -> bool:
        """Whether the operation is an input, or a number plus or minus one: its extremes are the input's."""
        op = self.ops[index]
        kinds = sorted(self.ops[arg].kind for arg in op.args)
        return op.kind == "input" or (op.kind == "sum" and kinds == ["input", "number"])

    def live(self) -> list[Op]:
        needed = {*self.outputs.values(), *(op for op, _, _ in self.checks)}
        for index in reversed(range(len(self.ops))):
            if index in needed:
                needed.update(self.ops[index].args)
        return [self.ops[index] for index in sorted(needed)]

    def operation_count(self) -> int:
        return sum(len(op.args) - 1 if op.kind in ("sum", "product") else bool(op.args) for op in self.live())


class _Lowering(OpList):
    """A divergent moment travels as nan. Operations that may hold one are "tainted", and only they pay for it."""

    def __init__(self) -> None:
        super().__init__()
        self.names: dict[int, str] = {}
        self.may_overflow = False  # whether exponentials may leave the range of floats where that matters
        self._done: dict[sp.Expr, int] = {}
        self._constant: dict[sp.Expr, bool] = {}
        self._tainted: set[int] = set()

    def add(self, kind: str, *args: int, data: Any = None) -> int:
        index = super().add(kind, *args, data=data)
        if kind == "external" or data is math.nan or (kind != "settle" and not self._tainted.isdisjoint(args)):
            self._tainted.add(index)
        return index

    def run(self, expr: sp.Expr) -> int:
        for symbol in in_order([expr], lambda s: s.is_input or s.constant or s in self._done):
            self._done[symbol] = index = self.lower(symbol.value)
            self.names.setdefault(index, symbol.name)
        return self.lower(expr)

    def is_constant(self, expr: sp.Expr) -> bool:
        if expr not in self._constant:
            self._constant[expr] = (
                getattr(expr, "constant", False) if expr.is_Symbol else all(map(self.is_constant, expr.args))
            )
        return self._constant[expr]

    def lower(self, expr: sp.Expr) -> int:
        if expr not in self._done:
            self._done[expr] = self._constant_op(expr) if self.is_constant(expr) else self._lower(expr)
        return self._done[expr]

    def _constant_op(self, expr: sp.Expr) -> int:
        """A number, or an exponential if it is so huge or tiny that it must be carried in the wide range."""
        number = to_float(expr)
        if expr.is_Rational or math.isnan(number) or 1 / _SAFE_MAGNITUDE < abs(number) < _SAFE_MAGNITUDE:
            return self.number(number)
        value = evaluate(expr)
        if not value or not mpmath.isfinite(value):
            return self.number(number)
        self.may_overflow = True
        magnitude = self.add("exp", self.number(float(mpmath.log(abs(value)))))
        return magnitude if value > 0 else self.add("sum", magnitude, data=0)

    def _exponential(self, kind: str, argument: sp.Expr) -> int:
        decays = _is_never_positive(argument)
        self.may_overflow |= not decays
        return self.add(kind, self.lower(argument), data=DECAYS if decays else None)

    def _lower(self, expr: sp.Expr) -> int:
        if expr.is_Symbol:
            return self.add("input", data=expr.name)
        if expr.is_Add:
            return self._sum(expr)
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, Case):
            usual, margin, otherwise = expr.args
            if self.is_constant(margin):
                return self.lower(usual if is_positive(margin) else otherwise)
            # Only the margins of stability and of existence are free of units, and so can have a tolerance.
            edge = _SATURATED if isinstance(otherwise, Divergent) else 0.0
            return self.add("pick", self.lower(margin), self.number(edge), self.lower(usual), self.lower(otherwise))
        if isinstance(expr, NearZero):
            usual, size, series = expr.args
            if self.is_constant(size):
                return self.lower(usual if abs(to_float(size)) > 1 else series)
            size = self.add("abs", self.lower(size))
            return self.add("pick", size, self.number(1.0), self.lower(usual), self.lower(series))
        if isinstance(expr, Steady):
            return self.lower(expr.args[1])
        if isinstance(expr, Floor):
            return self.add("max", self.lower(expr.usual), self.number(_LEAST_CHANCE))
        if isinstance(expr, Rare):
            self.may_overflow = True
            return self.lower(expr.usual)
        if isinstance(expr, sp.exp | _Expm1):
            return self._exponential("exp" if isinstance(expr, sp.exp) else "expm1", expr.args[0])
        if isinstance(expr, Result):
            return self._settle(self.lower(expr.usual))
        if isinstance(expr, Opaque):
            return self.add("external", *map(self.lower, expr.args[1:]), data=expr.function)
        if isinstance(expr, sp.ceiling):
            return self.add("ceil", self.lower(expr.args[0]))
        if isinstance(expr, sp.log):
            return self._log(expr.args[0])
        if expr.func.__name__ in FUNCTIONS:
            return self.add(expr.func.__name__, self.lower(expr.args[0]))
        raise NoFormulaError(f"no code can be generated for the function {expr.func.__name__}")

    def _settle(self, index: int) -> int:
        op = self.ops[index]
        if op.kind == "pick" and op.args[3] == self.number(math.nan) and op.args[2] not in self._tainted:
            return self.add("pick", *op.args[:3], self.number(math.inf))
        return self.add("settle", index) if index in self._tainted else index

    def _split(self, expr: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
        fixed = expr.func(*(arg for arg in expr.args if self.is_constant(arg)))
        return fixed, [arg for arg in expr.args if not self.is_constant(arg)]

    def _sum(self, expr: sp.Expr) -> int:
        fixed, terms = self._split(expr)
        terms = _with_expm1([fixed, *terms] if fixed != 0 else terms)
        # Terms with one coefficient are added first, and multiplied once.
        alike: dict[sp.Expr, list[sp.Expr]] = {}
        for term in terms:
            alike.setdefault(term.as_coeff_Mul()[0], []).append(term)
        plus: list[int] = []
        minus: list[int] = []
        for number, group in alike.items():
            size, side = abs(number), minus if number.is_negative else plus
            if size == 1 or len(group) == 1 or not size.is_Rational:
                side += [self.lower(-term if number.is_negative else term) for term in group]
            else:
                side.append(self.add("product", self.lower(size), self.lower(sp.Add(*(t / number for t in group)))))
        plus, minus = self._grouped("sum", plus), self._grouped("sum", minus)
        return plus[0] if len(plus) == 1 and not minus else self.add("sum", *plus, *minus, data=len(plus))

    def _grouped(self, kind: str, args: list[int]) -> list[int]:
        while len(args) > _WIDTH:
            groups = [args[i : i + _WIDTH] for i in range(0, len(args), _WIDTH)]
            args = [g[0] if len(g) == 1 else self.add(kind, *g, data=len(g) if kind == "sum" else None) for g in groups]
            for index in args:
                self.names.setdefault(index, "part")
        return args

    def _product(self, expr: sp.Expr) -> int:
        fixed, factors = self._split(expr)
        for i, factor in enumerate(factors):
            numbers = [term.as_coeff_Mul()[0] for term in factor.args] if factor.is_Add else [sp.S.One]
            common = numbers[0] if len(set(numbers)) == 1 else -1 if all(n.is_negative for n in numbers) else 1
            if common != 1 and numbers[0].is_Rational:
                fixed, factors[i] = fixed * common, factor / common
        constant, args = self.lower(fixed), [self.lower(factor) for factor in factors]
        scale = self.ops[constant].data if self.ops[constant].kind == "number" else math.nan
        if math.isnan(scale):  # it is divergent, or too wide for one float
            args, scale = [*args, constant], 1.0
        clean = [arg for arg in args if arg not in self._tainted]
        tainted = [arg for arg in args if arg in self._tainted]
        if clean and scale != 1:
            clean, scale = [self.number(scale), *clean], 1.0
        clean = self._grouped("product", clean)
        first, *rest = (
            clean[:1] * (len(clean) == 1) + ([self.add("product", *clean)] if len(clean) > 1 else []) + tainted
        )
        for factor in rest:
            first = self.add("times", first, factor)  # 0 · ∞ = 0
        return first if scale == 1 else self.add("product", self.number(scale), first) if scale else self.number(0.0)

    def _log(self, argument: sp.Expr) -> int:
        if argument.is_Add and argument.as_coeff_Add()[0] == 1:
            return self.add("log1p", self.lower(argument - 1))
        return self.add("log", self.lower(argument))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        near_one = base.is_Add and base.as_coeff_Add()[0] == 1
        if exponent.is_Integer and abs(exponent) <= 64:
            factor = self.lower(base)
            return self._repeated(self.add("reciprocal", factor) if exponent < 0 else factor, abs(int(exponent)))
        if exponent == sp.S.Half:
            return self.add("sqrt", self.lower(base))
        if near_one and not exponent.is_positive:
            return self.add("exp", self.add("product", self.lower(exponent), self._log(base)))
        return self.add("power", self.lower(base), self.lower(exponent))

    def _repeated(self, factor: int, times: int) -> int:
        if times == 1:
            return factor
        half = times // 2 if times % 2 == 0 else times - 1
        return self.add("product", self._repeated(factor, half), self._repeated(factor, times - half))


class _Expm1(sp.Function):
    """e^x − 1."""


def _with_expm1(terms: list[sp.Expr]) -> list[sp.Expr]:
    """The terms of a sum, with each pair t · e^x and −t joined, since that pair would lose its digits for a small x."""
    left = dict.fromkeys(terms)
    for term in terms:
        for factor in sp.Mul.make_args(term):
            value = factor
            while isinstance(value, Floor | Rare) or (isinstance(value, Named) and not value.is_input):
                value = value.value if isinstance(value, Named) else value.usual
            if isinstance(value, sp.exp) and term in left and -term / factor in left:
                del left[term], left[-term / factor]
                left[term / factor * _Expm1(value.exp)] = None
    return list(left)


def _is_never_positive(argument: sp.Expr) -> bool:
    """Whether it is never positive, as far as its form shows. A named factor is a rate or a time."""
    symbols = {s: sp.Dummy(positive=True) for s in argument.free_symbols if isinstance(s, Named)}
    return bool(argument.xreplace(symbols).is_nonpositive)


def _widened(program: Program) -> Program:
    wide = Widened(program.ops)
    checks = [(wide.result(index), relation, message) for index, relation, message in program.checks]
    outputs = {name: wide.result(index) for name, index in program.outputs.items()}
    names = {wide.mantissa(index): name for index, name in program.names.items()}
    return Program(program.parameters, wide.new.ops, checks, outputs, names, program.meanings)


def lower(outputs: dict[str, sp.Expr], domain: Iterable[Constraint]) -> Program:
    symbols = {p.name: p for p in parameters_of(list(outputs.values()))}
    lowering = _Lowering()
    checks: dict[tuple[int, str], str] = {}
    for constraint in [*domain, *input_constraints(symbols.values())]:
        if constraint.relation != "real" and all(s.name in symbols for s in parameters_of([constraint.expr])):
            checks.setdefault((lowering.run(constraint.expr), constraint.relation), constraint.message)
    results = {name: lowering.run(expr) for name, expr in outputs.items()}
    needed = [
        (*key, text) for key, text in checks.items() if key[1] != "nonnegative" or (key[0], "positive") not in checks
    ]
    meanings = {
        name: ", ".join(filter(None, [p.label.text, p.label.words]))
        for name, p in symbols.items()
        if isinstance(p, Named)
    }
    program = Program(list(symbols), lowering.ops, needed, results, lowering.names, meanings)
    return _widened(program) if lowering.may_overflow else program
