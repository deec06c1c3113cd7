"""Arithmetic and conditions on a table's columns. The text is parsed and never run."""

from __future__ import annotations

import ast
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from priooh import _limits
from priooh._decimals import difference
from priooh._errors import ModelError, brief, unknown
from priooh._tables.numbers import Array
from priooh._tables.table import Column, Key, Offsets, TextColumn, is_value

_TOKEN = re.compile(
    r"""`(?P<quoted>[^`]*)`|(?P<text>(?:"[^"]*")+|(?:'[^']*')+)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"""
    r"|(?P<name>[^\W\d][\w.]*)(?P<call>\s*\()?|(?P<sign>[=!<>]=|&&?|\|\|?|[=^~!−])"
)
_WORDS = {"and": "and", "or": "or", "not": "not", "in": "in", "true": "True", "false": "False"}
_SIGNS = {"&": " and ", "&&": " and ", "|": " or ", "||": " or ", "~": " not ", "!": " not "}
_SIGNS |= {"=": "==", "^": "**", "−": "-"}
_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_COMPARISONS: dict[type, Any] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS: dict[str, Any] = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "ceil", "floor")}
_FUNCTIONS |= {"min": np.minimum, "max": np.maximum}
_TRUTH = {"true": 1.0, "yes": 1.0, "1": 1.0, "false": 0.0, "no": 0.0, "0": 0.0}

Columns = Mapping[Key, Column]
Step = Callable[[Columns], Any]


class Values(NamedTuple):
    """A number for each row, or nan. They are `dated` if they are points in time, not lengths."""

    numbers: Any
    dated: bool = False
    column: Column | None = None  # given if they are just that column

    @property
    def offsets(self) -> Offsets | None:
        """The same with all their digits, if `numbers` lacks some."""
        return None if self.column is None else self.column.offsets

    def minus(self, other: Values) -> Any:
        """The differences, as they are in the table's own decimals."""
        ours, theirs = self.offsets, other.offsets
        if ours is None or theirs is None:
            return difference(self.numbers, other.numbers)
        return difference(ours.distances, theirs.distances + float(theirs.origin - ours.origin))


class Expression:
    """A value or a condition. `wanted` lists its columns. A condition gives 1, 0, or nan where it cannot tell."""

    def __init__(self, text: Key, *, condition: bool = False, is_column: bool = False) -> None:
        self.text = text
        self.wanted: dict[Key, bool] = {}
        self.numeric: list[Key] = []  # the columns that must hold values
        self._names: list[str] = []
        if is_column or not isinstance(text, str):
            self._step = self._column(text)
        else:
            self._step = (self._condition if condition else self._value)(self._parse(text))

    def __call__(self, columns: Columns) -> Any:
        with np.errstate(all="ignore"):
            return self._step(columns)

    def _parse(self, text: str) -> ast.expr:
        """Names become placeholders first, so that a column may be called `class`."""
        if len(text) > _limits.TEXT_LENGTH:
            raise ModelError(f"an expression is too long: the limit is {_limits.TEXT_LENGTH} characters")

        def rewritten(token: re.Match[str]) -> str:
            name = token["quoted"] or token["name"]
            if token["name"] and name.lower() in _WORDS:
                return f" {_WORDS[name.lower()]} {token['call'] or ''}"
            if token["call"]:
                if name not in _FUNCTIONS:
                    raise unknown("function", name, _FUNCTIONS)
                return token[0]
            if name:
                self._names.append(name)
                return f" _{len(self._names) - 1} "
            if token["number"]:
                return f" {min(float(token[0]), 1e308)!r} "
            if text := token["text"]:  # a quote within it is written twice
                return ascii(text[1:-1].replace(2 * text[0], text[0])).replace("#", r"\x23")
            return _SIGNS.get(token[0], token[0])

        source = " ".join(_TOKEN.sub(rewritten, text).split("\n")).strip()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._error("quote text with ' ', and a column whose name has spaces or signs with ` `") from None
        if "#" in source or _depth(tree) > 4 * _limits.NESTING:
            raise self._error("it holds a # or is nested too deeply")
        return tree

    def _error(self, advice: str) -> ModelError:
        return ModelError(f"cannot read {brief(self.text)}: {advice}")

    def _key(self, node: ast.Name) -> str:
        return self._names[int(node.id[1:])]

    def _column(self, key: Key) -> Step:
        self.wanted.setdefault(key, False)
        self.numeric.append(key)
        return lambda columns: Values(columns[key].numbers, columns[key].kind == "date", columns[key])

    def _value(self, node: ast.expr) -> Step:
        if isinstance(node, ast.Name):
            return self._column(self._key(node))
        if isinstance(node, ast.Constant) and isinstance(node.value, float):
            constant = Values(np.float64(node.value))
            return lambda columns: constant
        if (text := _text(node)) is not None and is_value(text):  # a date or a duration
            return lambda columns: _literal(text, columns)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            return self._applied(np.negative if isinstance(node.op, ast.USub) else np.positive, [node.operand])
        if isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
            return self._applied(_ARITHMETIC[type(node.op)], [node.left, node.right])
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in _FUNCTIONS:
            function = _FUNCTIONS[node.func.id]
            if len(node.args) != function.nin or node.keywords:
                raise self._error(f"{node.func.id} takes {function.nin} argument{'s' * (function.nin > 1)}")
            return self._applied(function, node.args)
        if isinstance(node, ast.Compare | ast.BoolOp):  # as a factor, a condition is 1 or 0
            test = self._condition(node)
            return lambda columns: Values(test(columns))
        raise self._error("expected columns and numbers, joined by + - * / // % or **")

    def _applied(self, function: Any, nodes: list[ast.expr]) -> Step:
        steps = [self._value(node) for node in nodes]

        def step(columns: Columns) -> Values:
            operands = [step(columns) for step in steps]
            dated = tuple(operand.dated for operand in operands)
            is_length = not any(dated) or (function is np.subtract and all(dated))
            is_shifted = function in (np.add, np.subtract) and dated in ((True, False), (False, function is np.add))
            if not (is_length or is_shifted or (function in (np.minimum, np.maximum) and all(dated))):
                raise self._error("dates can only be subtracted from each other, or shifted by a duration")
            if function is np.subtract:
                return Values(operands[0].minus(operands[1]), not is_length)
            return Values(function(*(operand.numbers for operand in operands)), not is_length)

        return step

    def _condition(self, node: ast.expr) -> Step:
        if isinstance(node, ast.BoolOp):
            return _joined([self._condition(part) for part in node.values], float(isinstance(node.op, ast.Or)))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return _negated(self._condition(node.operand))
        if isinstance(node, ast.Compare):
            pairs = zip(pairwise([node.left, *node.comparators]), node.ops, strict=True)
            return _joined([self._comparison(left, type(sign), right) for (left, right), sign in pairs], 0.0)
        if isinstance(node, ast.Name):
            self.numeric.append(self._key(node))
            return self._each_cell(node, lambda cell: _TRUTH.get(cell.lower(), np.nan))
        raise self._error("expected a condition, such as size < 100 and kind == 'web'")

    def _comparison(self, left: ast.expr, sign: type, right: ast.expr) -> Step:
        if sign is ast.NotIn:
            return _negated(self._comparison(left, ast.In, right))
        if sign is ast.In:
            if isinstance(right, ast.Name) and (part := _text(left)) is not None:
                return self._each_cell(right, lambda cell: part in cell)
            options = right.elts if isinstance(right, ast.Tuple | ast.List | ast.Set) else [right]
            return _joined([self._comparison(left, ast.Eq, option) for option in options], 1.0)
        if sign not in _COMPARISONS:
            raise self._error("compare with == != < <= > >= or in")
        compare = _COMPARISONS[sign]
        for name, other in ((left, right), (right, left)) if sign in (ast.Eq, ast.NotEq) else ():
            if isinstance(name, ast.Name) and (text := _text(other)) is not None:
                return self._each_cell(name, partial(compare, text.strip()), text.strip())
            if isinstance(name, ast.Name) and isinstance(other, ast.Constant) and isinstance(other.value, bool):
                test = self._condition(name)
                return test if compare(other.value, True) else _negated(test)
        sides = self._value(left), self._value(right)

        def step(columns: Columns) -> Array:
            (a, a_dated, _), (b, b_dated, _) = (side(columns) for side in sides)
            if a_dated != b_dated:
                raise self._error("compare a date with a date, such as '2024-01-31 18:00'")
            return np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))

        return step

    def _each_cell(self, node: ast.Name, test: Callable[[str], Any], sought: str | None = None) -> Step:
        key = self._key(node)
        self.wanted[key] = True

        def step(columns: Columns) -> Array:
            column = columns[key]
            for cell in set(column.cells()) - {sought} if sought else ():
                if cell.casefold() == str(sought).casefold():
                    column.table.warn(f"{brief(key)} also holds {brief(cell)}, which does not count as {brief(sought)}")
            return np.fromiter(map(test, column.cells()), float, len(column))

        return step


def _text(node: ast.expr) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _literal(text: str, columns: Columns) -> Values:
    if not columns:
        raise ModelError(f"{brief(text)} needs a column to go with")
    column = TextColumn(next(iter(columns.values())).table, None, [[text]])
    if np.isnan(column.numbers[0]):
        raise ModelError(column.fault(0))
    return Values(column.numbers[0], column.kind == "date")


def _negated(test: Step) -> Step:
    return lambda columns: 1 - test(columns)


def _joined(tests: list[Step], decisive: float) -> Step:
    """`and` or `or`. One decisive part settles it, even where another cannot tell."""

    def both(a: Array, b: Array) -> Array:
        return np.where((a == decisive) | (b == decisive), decisive, a * b)

    return lambda columns: reduce(both, (test(columns) for test in tests)) if tests else np.float64(1 - decisive)


def _depth(tree: ast.AST) -> int:
    level, depth = [tree], 0
    while level:
        level, depth = [child for node in level for child in ast.iter_child_nodes(node)], depth + 1
    return depth
