"""Many random points of a model's domain, to tell signs that algebra cannot."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from priooh._laws.base import Array
from priooh._laws.unknown import describes
from priooh._output.code.function import Function
from priooh._output.code.program import lower
from priooh._symbolic.definitions import Named, parameters_of
from priooh._symbolic.domain import Constraint

_COUNT = 3000


class Specimens:
    """Each parameter is spread over six powers of ten, and each unknown law is some gamma law."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)
        self._drawn: dict[str, Array] = {}

    def _spread(self, name: str, low: float, high: float) -> Array:
        if name not in self._drawn:
            # Half of the points are near 1, where most models live.
            wide, narrow = self._rng.uniform(low, high, _COUNT), self._rng.uniform(-1.5, 0.5, _COUNT)
            self._drawn[name] = 10 ** np.where(np.arange(_COUNT) % 2, wide, narrow)
        return self._drawn[name]

    def _parameter(self, symbol: sp.Symbol) -> Array:
        if not (isinstance(symbol, Named) and (described := describes(symbol))):
            signs = 1 if symbol.is_nonnegative else np.where(np.arange(_COUNT) % 3, 1, -1)
            return signs * self._spread(symbol.name, -3, 3)
        law, n, point = described
        shape, mean = 1 + self._spread(f"shape of {law}", -1, 1), self._spread(f"mean of {law}", -3, 3)
        base = 1 + (self.values([point])[0] if point != 0 else 0) * mean / shape
        moment = math.prod((shape + i) * mean / shape for i in range(n))
        # Where the true value is infinite or underflows, any will do: a margin rules the point out.
        return moment * np.clip(np.where(base > 0, np.abs(base), 1e-9) ** -(shape + n), 1e-200, 1e200)

    def values(self, exprs: list[sp.Expr]) -> Array:
        """A row for each expression, and a column for each point."""
        with np.errstate(all="ignore"):
            arguments: dict[str, Any] = {p.name: self._parameter(p) for p in parameters_of(exprs)}
            program = lower({str(i): expr for i, expr in enumerate(exprs)}, ())
            program.checks.clear()
            found = Function(program, [], False, ())(**arguments)
        return np.array([np.broadcast_to(row, _COUNT) for row in found.values()])

    def inside(self, margins: Iterable[sp.Expr], domain: Iterable[Constraint] = ()) -> Array:
        """The points at which the margins are positive, and the constraints hold."""
        bounds = [c for c in domain if c.relation in ("positive", "nonnegative")]
        strict = [*margins, *(c.expr for c in bounds if c.relation == "positive")]
        loose = [c.expr for c in bounds if c.relation == "nonnegative"]
        values = self.values([sp.S.One, *strict, *loose])
        return np.vstack([values[: 1 + len(strict)] > 1e-11, values[1 + len(strict) :] >= 0]).min(axis=0)
