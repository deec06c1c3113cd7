"""Transforms as plain SymPy expressions, which users can hand to SymPy's own functions.

A queue builds its transforms from named functions and from nodes of our own. To *unfold* one is to put in every
definition, and to write each distribution's transform in closed form where it has one. The solution of the busy-period
equation has no closed form, so it becomes a function, eta_k(θ) or b_i(θ), that SymPy can evaluate numerically.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from priooh._classes.job_class import with_changed_parameters
from priooh._distributions.time_nodes import DistributionNode
from priooh._symbolic.definitions import Handle, Named, arguments_of
from priooh._symbolic.expansion import SeriesHint
from priooh._symbolic.numerical_call import NumericalCall
from priooh._symbolic.parse import substitute, to_expr
from priooh._symbolic.rewrite import Rewriter, tree_size
from priooh._symbolic.view import plain_expression
from priooh._transforms.by_size.jobs import Rung
from priooh._transforms.fixed_point import THETA, FixedPoint, ScalarFixedPoint, Solved, U
from priooh._transforms.queue import Queue

# The solution at θ = 0 is taken as its limit from above. We evaluate it at a tiny θ, and count a tiny result as 0.
_TINY_THETA = 1e-100
_TINY_RESULT = 1e-80


def unfold(queue: Queue, expr: sp.Expr, arguments: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """One of the queue's transforms as a plain expression, with these values for its `arguments`."""
    return plain_expression(_Unfolder(queue, arguments)(expr))


class _Unfolder(Rewriter):
    """Unfolds all that holds an argument. The constants, such as loads, are left for `usual` to put in."""

    def __init__(self, queue: Queue, known: dict[sp.Expr, sp.Expr]) -> None:
        super().__init__(known)
        self.queue = queue

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if expr in self.done or arguments_of(expr):
            return super().__call__(expr)
        return expr

    def keeps(self, symbol: Named) -> bool:
        return not symbol.arguments

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return value

    def node(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, Named):
            return self(expr.value)
        if isinstance(expr, SeriesHint):
            return self(expr.wrapped)
        if isinstance(expr, DistributionNode):
            arguments = [_with_terms_cancelled(self(arg)) for arg in expr.args[1:]]
            return expr.unfolded(*arguments)
        if isinstance(expr, Solved):
            at_solution = _Unfolder(self.queue, self._solution(expr.fixed_point))
            return at_solution.run([expr.body])[0]
        return super().node(expr)

    def _solution(self, fixed_point: FixedPoint) -> dict[sp.Expr, sp.Expr]:
        """What takes the place of the fixed point's unknowns, and of the parts that its equations determine."""
        theta = self.done[THETA]
        classes = range(1, len(fixed_point.periods) + 1)
        rung = fixed_point.rung if isinstance(fixed_point, ScalarFixedPoint) else None
        periods = [_SolutionFunction(self.queue, fixed_point.level, i, rung).at(theta) for i in classes]
        if not isinstance(fixed_point, ScalarFixedPoint):
            unknowns = {unknown: 1 - b for unknown, b in zip(fixed_point.unknowns, periods, strict=True)}
            return {THETA: theta, **unknowns}
        if fixed_point.psi == 0:  # No class takes part, so η is θ itself.
            return {U: theta}
        eta = _SolutionFunction(self.queue, fixed_point.level, None, rung).at(theta)
        named_periods = dict(zip(fixed_point.periods, periods, strict=True)) if rung is None else {}
        return {U: eta, fixed_point.psi: eta - theta, **named_periods}


def _with_terms_cancelled(argument: sp.Expr) -> sp.Expr:
    """The argument with its terms multiplied out, if that is shorter. In u + w, λ (1 − z) + λ z is just λ."""
    terms = [sp.expand_mul(term, deep=False) for term in sp.Add.make_args(argument)]
    return min(argument, sp.Add(*terms), key=tree_size)


@dataclass(frozen=True)
class _SolutionFunction:
    """A function of θ that the fixed point at this `level` defines: b_i for a `job_class` i, and η for None.

    The queue's parameters are its further arguments, so that SymPy's `subs` reaches them. Apart from `at`, its public
    members are those that a `NumericalCall` asks of its function.
    """

    queue: Queue
    level: int
    job_class: int | None
    rung: Rung | None  # as for `ScalarFixedPoint`

    def at(self, theta: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        """The function, applied to θ. By default the parameters are the queue's own symbols."""
        if not parameters:
            parameters = self.queue.parameters
        key = f"{self.text} below {self.level} of {self.queue.key}"
        return NumericalCall(Handle(self, key), theta, *parameters)

    @property
    def _index(self) -> str:
        return str(self.level) if self.rung is None else self.rung.subscript

    @property
    def text(self) -> str:
        return f"eta_{self._index}".replace(".", "_") if self.job_class is None else f"b_{self.job_class}"

    @property
    def latex(self) -> str:
        return rf"\eta_{{{self._index}}}" if self.job_class is None else f"b_{{{self.job_class}}}"

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        return None

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        """The derivative in θ at x, which stays unevaluated."""
        if x.is_Symbol:
            return sp.Derivative(self.at(x, *parameters), x)
        s = sp.Dummy("s")  # SymPy differentiates only with respect to a symbol.
        return sp.Subs(sp.Derivative(self.at(s, *parameters), s), s, x)

    @lru_cache(maxsize=64)  # noqa: B019 - SymPy asks for the same number many times
    def __call__(self, x: Any, *parameters: Any) -> Any:
        queue = self._queue_with(parameters)
        fixed_point = (
            queue.fixed_point(self.level) if self.rung is None else queue.fixed_point_on(self.level - 1, self.rung)
        )
        body = U if self.job_class is None else fixed_point.periods[self.job_class - 1]
        with queue.numerics_lock:
            function = queue.numerics.of(fixed_point.at(body))
            value = function(np.array([x or _TINY_THETA]))[0].real
        if not x and abs(value) < _TINY_RESULT:
            return 0.0
        return value

    def _queue_with(self, numbers: tuple[Any, ...]) -> Queue:
        """The queue with these numbers for its parameters."""
        symbols = self.queue.parameters
        values = {symbol.name: to_expr(number) for symbol, number in zip(symbols, numbers, strict=True)}
        if not values:
            return self.queue

        def put_in(expr: sp.Expr) -> sp.Expr:
            return substitute(expr, values)

        classes = tuple(with_changed_parameters(job_class, put_in) for job_class in self.queue.classes)
        return self.queue.with_classes(classes)
