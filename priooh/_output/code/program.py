"""A `Program`: everything that a generated function computes and checks, in no particular language."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from priooh._output.code.lowering import Lowering
from priooh._output.code.ops import Op
from priooh._output.code.wide_range import WideRangeRewriter
from priooh._symbolic.constraints import Constraint, input_constraints
from priooh._symbolic.definitions import Named, parameters_of

_DEEPEST_NESTING = 5  # Deeper expressions are split into statements, for readers and for the stacks of parsers.


class DomainCheck(NamedTuple):
    """A demand on the inputs: the operation `op` must be "nonnegative", "positive" or "whole".

    An infinite value or nan is neither nonnegative nor positive. `message` tells the user which input is wrong.
    """

    op: int
    relation: str
    message: str


@dataclass
class Program:
    """A function from parameters to results, as a list of float operations.

    Attributes
    ----------
    parameters
        The names of the inputs, in the order of the function's arguments.
    ops
        The operations, each after those that it uses. Some may be needed by no result and no check.
    checks
        What the inputs must satisfy.
    outputs
        The index of each result's operation, by the result's name.
    names
        By index, the name of each operation that stands for a definition.
    meanings
        By name, a description of each parameter that is a moment or a transform value of an unknown distribution.
    """

    parameters: list[str]
    ops: list[Op]
    checks: list[DomainCheck]
    outputs: dict[str, int]
    names: dict[int, str]
    meanings: dict[str, str]

    def needed(self) -> list[int]:
        """The indices of the operations that a result or a check depends on, in order."""
        needed = set(self._roots())
        for index in reversed(range(len(self.ops))):
            if index in needed:
                needed.update(self.ops[index].args)
        return sorted(needed)

    def stored(self) -> list[int]:
        """The indices of the operations that get a variable, in order. All others are written where they are used.

        An operation gets one if it is used twice, if it has a name, or if its expression would be nested too deeply.
        """
        needed = self.needed()
        uses = Counter(self._roots())
        uses.update(arg for index in needed for arg in self.ops[index].args)

        stored = []
        depths = dict.fromkeys(needed, 0)  # Numbers, inputs and variables have depth 0.
        for index in needed:
            args = self.ops[index].args
            if not args:
                continue
            depth = 1 + max(depths[arg] for arg in args)
            if uses[index] > 1 or index in self.names or depth >= _DEEPEST_NESTING:
                stored.append(index)
            else:
                depths[index] = depth
        return stored

    def operation_count(self) -> int:
        """How many arithmetic operations and calls one evaluation takes."""
        count = 0
        for index in self.needed():
            op = self.ops[index]
            if op.kind in ("sum", "product"):
                count += len(op.args) - 1
            elif op.args:
                count += 1
        return count

    def _roots(self) -> list[int]:
        """The operations whose values are returned or checked."""
        return [*self.outputs.values(), *(check.op for check in self.checks)]


def lower(outputs: dict[str, sp.Expr], domain: Iterable[Constraint]) -> Program:
    """The program that computes these named expressions, and refuses inputs outside the `domain`."""
    parameters = {symbol.name: symbol for symbol in parameters_of(list(outputs.values()))}
    lowering = Lowering()
    checks = _lower_checks(lowering, domain, parameters)
    results = {name: lowering.run(expr) for name, expr in outputs.items()}
    program = Program(list(parameters), lowering.ops, checks, results, lowering.names, _meanings(parameters))
    if lowering.may_overflow:
        return _in_wide_range(program)
    return program


def _lower_checks(
    lowering: Lowering, domain: Iterable[Constraint], parameters: dict[str, sp.Symbol]
) -> list[DomainCheck]:
    """One check for each distinct constraint that involves only these parameters."""
    messages: dict[tuple[int, str], str] = {}
    for constraint in [*domain, *input_constraints(parameters.values())]:
        if constraint.relation == "real":  # Every float is.
            continue
        if all(symbol.name in parameters for symbol in parameters_of([constraint.expr])):
            op = lowering.run(constraint.expr)
            messages.setdefault((op, constraint.relation), constraint.message)

    checks = []
    for (op, relation), message in messages.items():
        is_implied = relation == "nonnegative" and (op, "positive") in messages
        if not is_implied:
            checks.append(DomainCheck(op, relation, message))
    return checks


def _meanings(parameters: dict[str, sp.Symbol]) -> dict[str, str]:
    """Descriptions such as "E[S_1], mean size", for the parameters that we named and the user did not."""
    meanings = {}
    for name, symbol in parameters.items():
        if isinstance(symbol, Named):
            parts = [symbol.label.text, symbol.label.words]
            meanings[name] = ", ".join(part for part in parts if part)
    return meanings


def _in_wide_range(program: Program) -> Program:
    """An equal program in which huge and tiny exponentials do not overflow."""
    wide = WideRangeRewriter(program.ops)
    checks = [check._replace(op=wide.result(check.op)) for check in program.checks]
    outputs = {name: wide.result(index) for name, index in program.outputs.items()}
    names = {wide.mantissa(index): name for index, name in program.names.items()}
    return Program(program.parameters, wide.new.ops, checks, outputs, names, program.meanings)
