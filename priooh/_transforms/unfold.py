"""Transforms as plain SymPy expressions, for users to see."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from priooh._classes.job_class import with_changed_parameters
from priooh._distributions.named_time import DistributionNode
from priooh._symbolic.definitions import Handle, Named, arguments_of
from priooh._symbolic.expansion import Wrapper
from priooh._symbolic.nodes import Opaque
from priooh._symbolic.parse import substitute, to_expr
from priooh._symbolic.rewrite import Rewriter, tree_size
from priooh._symbolic.view import usual
from priooh._transforms.fixed_point import THETA, FixedPoint, ScalarFixedPoint, Solved, U
from priooh._transforms.queue import Queue


@dataclass(frozen=True)
class _Root:
    """η_ℓ(θ) if `index` is 0, and else b_index(θ): functions that the fixed point defines implicitly."""

    queue: Queue
    level: int
    index: int

    @property
    def text(self) -> str:
        return f"b_{self.index}" if self.index else f"eta_{self.level}"

    @property
    def latex(self) -> str:
        return f"b_{{{self.index}}}" if self.index else rf"\eta_{{{self.level}}}"

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        return None

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        return sp.Derivative(self.at(x, *parameters), x) if x.is_Symbol else self._slope(x, *parameters)

    def _slope(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        s = sp.Dummy("s")
        return sp.Subs(sp.Derivative(self.at(s, *parameters), s), s, x)

    def at(self, theta: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        key = f"{self.text} below {self.level} of {self.queue.key}"
        return Opaque(Handle(self, key), theta, *(parameters or self.queue.parameters))

    @lru_cache(maxsize=64)  # noqa: B019 - SymPy asks for the same number many times
    def __call__(self, x: Any, *parameters: Any) -> Any:
        values = {p.name: to_expr(value) for p, value in zip(self.queue.parameters, parameters, strict=True)}
        queue = self.queue
        if values:
            queue = queue.with_classes(
                tuple(with_changed_parameters(c, lambda value: substitute(value, values)) for c in queue.classes)
            )
        point = queue.fixed_point(self.level)
        function = queue.numerics.of(point.at(point.periods[self.index - 1] if self.index else U))
        value = function(np.array([x or 1e-100]))[0].real
        return 0.0 if abs(value) < 1e-80 and not x else value


def _cancelled(argument: sp.Expr) -> sp.Expr:
    """In u + w, the terms λ (1 − z) + λ z are just λ."""
    return min(argument, sp.Add(*(sp.expand_mul(t, deep=False) for t in sp.Add.make_args(argument))), key=tree_size)


class _Unfolder(Rewriter):
    def __init__(self, queue: Queue, known: dict[sp.Expr, sp.Expr]) -> None:
        super().__init__(known)
        self.queue = queue

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        return super().__call__(expr) if expr in self.done or arguments_of(expr) else expr

    def node(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, Named | Wrapper):
            return self(expr.value if isinstance(expr, Named) else expr.args[0])
        if isinstance(expr, DistributionNode):
            return expr.unfolded(*(_cancelled(self(arg)) for arg in expr.args[1:]))
        if isinstance(expr, Solved):
            inner = _Unfolder(self.queue, self._solution(expr.fixed_point))
            return inner.run([expr.body])[0]
        return super().node(expr)

    def keeps(self, symbol: Named) -> bool:
        return not symbol.arguments

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return value

    def _solution(self, point: FixedPoint) -> dict[sp.Expr, sp.Expr]:
        theta = self.done[THETA]
        periods = [_Root(self.queue, point.level, i).at(theta) for i in range(1, len(point.periods) + 1)]
        if not isinstance(point, ScalarFixedPoint):
            return {THETA: theta} | {c: 1 - b for c, b in zip(point.unknowns, periods, strict=True)}
        if point.psi == 0:
            return {U: theta}
        eta = _Root(self.queue, point.level, 0).at(theta)
        return {U: eta, point.psi: eta - theta} | dict(zip(point.periods, periods, strict=True))


def unfold(queue: Queue, expr: sp.Expr, arguments: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """`expr` with values for its arguments, laws in closed form, and the fixed point as a named function."""
    return usual(_Unfolder(queue, arguments)(expr))
