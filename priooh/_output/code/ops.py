"""Plain float operations, each done once."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

DECAYS = "decays"  # the data of an "exp" or "expm1" whose argument is never positive


class Op(NamedTuple):
    """`kind` applied to earlier operations.

    "number" and "input" hold their value in `data`; "sum" holds how many of its terms are added, the rest
    being subtracted; "external" holds a Python function. Any other kind is "product", "reciprocal" or a call.
    """

    kind: str
    args: tuple[int, ...] = ()
    data: Any = None


class OpList:
    """Operations in the order in which they can be done. Each is known by its index."""

    def __init__(self) -> None:
        self.ops: list[Op] = []
        self._index: dict[Op, int] = {}

    def add(self, kind: str, *args: int, data: Any = None) -> int:
        """The index of this operation, which is appended unless the list has it."""
        op = Op(kind, args, data)
        if op not in self._index:
            self._index[op] = len(self.ops)
            self.ops.append(op)
        return self._index[op]

    def number(self, value: float) -> int:
        """The index of a number. All nans are one, and so are 0.0 and -0.0."""
        return self.add("number", data=math.nan if math.isnan(value) else value + 0.0)
