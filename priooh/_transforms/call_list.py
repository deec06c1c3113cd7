"""A flat list of calls on arrays, which is written down once and then run many times.

It knows nothing of SymPy. tape.py decides which calls an expression needs.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias

from priooh._distributions.quadrature import Array


class Register(NamedTuple):
    """A value that is known only when the list runs. The inputs are numbered first, and then the calls' results."""

    number: int


Operand: TypeAlias = Register | float


class _ArrayCall(NamedTuple):
    function: Callable[..., Any]
    operands: tuple[Operand, ...]


class CallList:
    """Calls whose operands are inputs, constants or the results of earlier calls. No call is listed twice."""

    def __init__(self, input_count: int) -> None:
        self.inputs = [Register(number) for number in range(input_count)]
        self._results: dict[_ArrayCall, Register] = {}  # in the order in which the calls were listed

    def call(self, function: Callable[..., Any], *operands: Operand) -> Register:
        """The result of a call, which is added to the list if it is new."""
        call = _ArrayCall(function, operands)
        if call not in self._results:
            self._results[call] = Register(len(self.inputs) + len(self._results))
        return self._results[call]

    def sum(self, terms: Sequence[Operand]) -> Operand:
        """The sum of these terms. The constants among them are added at once."""
        operands, constants = _registers_and_constants(terms)
        constant = float(sum(constants))
        if not operands:
            return constant
        if constant != 0:
            operands.append(constant)
        return reduce(partial(self.call, operator.add), operands)

    def product(self, factors: Sequence[Operand]) -> Operand:
        """The product of these factors. A constant 0 makes it 0, even if another factor is infinite."""
        operands, constants = _registers_and_constants(factors)
        if 0 in constants:
            return 0.0
        constant = math.prod(constants, start=1.0)
        if not operands or constant == 0:
            return constant
        if constant != 1:
            operands.append(constant)
        return reduce(partial(self.call, operator.mul), operands)

    def function(self, outputs: Sequence[Operand]) -> Callable[..., list[Array]]:
        """A function from the inputs to these outputs, which makes only the calls that they need."""
        # A run keeps all its values in one list: the inputs, and then `initial_values`, which has a place for each
        # constant and each result. Finding every place now leaves the run nothing to do but the calls.
        places = {register: register.number for register in self.inputs}
        initial_values: list[Any] = []

        def new_place(initial_value: float | None) -> int:
            initial_values.append(initial_value)
            return len(self.inputs) + len(initial_values) - 1

        def place_of(operand: Operand) -> int:
            return places[operand] if isinstance(operand, Register) else new_place(operand)

        instructions = []
        for call in self._calls_needed_for(outputs):
            sources = [place_of(operand) for operand in call.operands]
            target = new_place(None)
            places[self._results[call]] = target
            instructions.append(_PlacedCall(call.function, sources, target))
        output_places = [place_of(output) for output in outputs]
        return partial(_run, instructions, initial_values, output_places)

    def _calls_needed_for(self, outputs: Sequence[Operand]) -> list[_ArrayCall]:
        """The calls on which these outputs depend, each after those whose results it uses."""
        needed = set(outputs)
        calls = []
        for call, result in reversed(list(self._results.items())):
            if result in needed:
                needed.update(call.operands)
                calls.append(call)
        return calls[::-1]


class _PlacedCall(NamedTuple):
    """A call, with the places of its operands and of its result in a run's list of values."""

    function: Callable[..., Any]
    sources: list[int]
    target: int


def _run(calls: list[_PlacedCall], initial_values: list[Any], output_places: list[int], *inputs: Array) -> list[Array]:
    values = [*inputs, *initial_values]
    for function, sources, target in calls:
        if len(sources) == 2:  # most calls have two operands, and this saves building a list for them
            values[target] = function(values[sources[0]], values[sources[1]])
        else:
            values[target] = function(*[values[source] for source in sources])
    return [values[place] for place in output_places]


def _registers_and_constants(operands: Sequence[Operand]) -> tuple[list[Operand], list[float]]:
    registers: list[Operand] = [operand for operand in operands if isinstance(operand, Register)]
    constants = [operand for operand in operands if not isinstance(operand, Register)]
    return registers, constants
