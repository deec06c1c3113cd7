"""A queue's transforms as functions on arrays of complex θ.

A transform is an expression in θ, which a tape can evaluate (tape.py), except for its `Solved` nodes. Each of those is
a function of a fixed point's unknowns. It becomes two calls: one solves for the unknowns (fixed_point_solver.py), and
the other runs an inner tape, whose arguments are θ and those unknowns.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp

from priooh._distributions.quadrature import Array
from priooh._symbolic.expansion import Expansion
from priooh._transforms.call_list import Operand
from priooh._transforms.fixed_point import THETA, FixedPoint, Solved
from priooh._transforms.fixed_point_solver import FixedPointSolver
from priooh._transforms.tape import Tape

_BLOCK_SIZE = 4096  # points that are evaluated at once; more would not stay in the processor's cache


class Numerics(Tape):
    """The tape for one queue's functions of θ. They all share the inner tapes of its fixed points."""

    def __init__(self, expansion: Expansion, is_rough: bool = False) -> None:
        super().__init__(expansion, [THETA], is_rough)
        self._inner_tapes: dict[Expansion, Tape] = {}
        # The list of calls can tell that a call is repeated only if its function is the same object.
        self._solver = cache(self._make_solver)
        self._body_function = cache(self._make_body_function)

    def of(self, expr: sp.Expr) -> Callable[[Array], Array]:
        """The function θ ↦ expr(θ), for Re θ > 0. It gives nan where a fixed point was not found."""
        run = self.calls.function([self.record(expr)])

        def function(theta: Array) -> Array:
            results = [np.empty(0, complex)]
            with np.errstate(all="ignore"):
                for start in range(0, len(theta), _BLOCK_SIZE):
                    block = theta[start : start + _BLOCK_SIZE].astype(complex)
                    (values,) = run(block)
                    results.append(values + 0 * block)  # this makes an array of a constant
            return np.concatenate(results)

        return function

    def inner_tape(self, point: FixedPoint) -> Tape:
        """The tape for functions of θ and a fixed point's unknowns."""
        if point.expansion not in self._inner_tapes:
            self._inner_tapes[point.expansion] = Tape(point.expansion, [THETA, *point.unknowns], self.is_rough)
        return self._inner_tapes[point.expansion]

    def _record_value(self, expr: sp.Expr) -> Operand:
        if isinstance(expr, Solved):
            return self._record_solved(expr, as_change=False)
        return super()._record_value(expr)

    def _record_change(self, expr: sp.Expr) -> Operand:
        if isinstance(expr, Solved):
            return self._record_solved(expr, as_change=True)
        return super()._record_change(expr)

    def _record_solved(self, node: Solved, as_change: bool) -> Operand:
        theta = self.value(THETA)
        body_function = self._body_function(node, as_change)
        unknowns = self.calls.call(self._solver(node.fixed_point), theta)
        return self.calls.call(body_function, theta, unknowns)

    def _make_solver(self, point: FixedPoint) -> FixedPointSolver:
        return FixedPointSolver(point, self.inner_tape(point))

    def _make_body_function(self, node: Solved, as_change: bool) -> Callable[[Array, Array], Array]:
        """The function from θ and the unknowns to the value of the node's body, or to its change."""
        tape = self.inner_tape(node.fixed_point)
        value = tape.record(node.body)
        output = tape.change(node.body) if as_change else value
        run = tape.calls.function([output])
        return lambda theta, unknowns: run(theta, *unknowns)[0]
