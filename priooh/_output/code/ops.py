"""The plain float operations that generated code is made of.

Operations stand in a list, and refer to earlier ones by their index. These are all the kinds:

=============  ======================================================================================
"number"       The float in `data`. It may be infinite or nan.
"input"        The parameter whose name is in `data`.
"sum"          The first `data` arguments are added, and the others subtracted.
"product"      The product of the arguments.
"reciprocal"   1 / x.
"external"     The Python function in `data`, applied to the arguments: a transform with no closed form.
`MATH_CALLS`   The functions that most languages have in their library.
`HELPERS`      Three small functions of our own.
=============  ======================================================================================

Inside generated code, nan stands for an infinite moment. Unlike inf, it survives all arithmetic, even a division.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

# The functions of one argument that have the same name in SymPy and here.
FUNCTIONS = ("exp", "log", "gamma", "erf", "erfc", "atan", "acos", "sin", "cos", "tan", "sinh", "cosh", "tanh")

# "max" and "power" take two arguments, and all the others one.
MATH_CALLS = (*FUNCTIONS, "expm1", "log1p", "sqrt", "abs", "ceil", "max", "power")

HELPERS = (
    "pick",  # pick(test, edge, above, otherwise) is `above` if test > edge, and `otherwise` if not or if test is nan.
    "times",  # times(a, b) is a · b, but 0 if either is 0, even if the other is nan or infinite.
    "settle",  # settle(x) is x, but infinity if x is nan. It turns an infinite moment into a result.
)

DECAYS = "decays"  # the `data` of an "exp" or "expm1" whose argument is never positive


class Op(NamedTuple):
    """One operation. Its `args` are the indices of earlier operations, and its `kind` says what `data` holds."""

    kind: str
    args: tuple[int, ...] = ()
    data: Any = None


class OpList:
    """Operations in an order in which they can be done. None is listed twice, so common work is done once.

    Each method returns the index of an operation, which it appends unless the list has it already.
    """

    def __init__(self) -> None:
        self.ops: list[Op] = []
        self._index: dict[Op, int] = {}

    def add(self, kind: str, *args: int, data: Any = None) -> int:
        """An operation of any kind."""
        op = Op(kind, args, data)
        if op not in self._index:
            self._index[op] = len(self.ops)
            self.ops.append(op)
        return self._index[op]

    def number(self, value: float) -> int:
        """A constant. All nans share one operation, and so do 0.0 and -0.0."""
        if math.isnan(value):
            return self.add("number", data=math.nan)  # A dict finds a nan only if it is the very same object.
        return self.add("number", data=value + 0.0)  # -0.0 + 0.0 is 0.0.

    def sum(self, added: Sequence[int], subtracted: Sequence[int] = ()) -> int:
        """The sum of some operations, less some others."""
        if len(added) == 1 and not subtracted:
            return added[0]
        return self.add("sum", *added, *subtracted, data=len(added))

    def negative(self, index: int) -> int:
        """Minus an operation."""
        return self.sum([], [index])

    def product(self, factors: Sequence[int]) -> int:
        """The product of one or more operations."""
        if len(factors) == 1:
            return factors[0]
        return self.add("product", *factors)
