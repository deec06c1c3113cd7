"""Transforms evaluated on arrays of complex θ, by walking the same expressions that give the moments."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from priooh._errors import NoFormulaError
from priooh._laws.base import Array, Distribution
from priooh._laws.restart import restart_transform
from priooh._laws.time import Between, Lst, Restart
from priooh._symbolic.definitions import Named, in_order
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.expansion import Expansion, Wrapper
from priooh._symbolic.series import NotAnalytic
from priooh._transforms.fixed_point import THETA, FixedPoint, Solved


class Plan:
    """What all evaluations of some expressions share: their constants, and their values at θ = 0."""

    def __init__(self, expansion: Expansion) -> None:
        self.expansion = expansion
        self.constant = cache(to_float)
        self.base = cache(self._base)
        self.order = cache(lambda expr: in_order([expr], lambda s: not expansion.varies(s)))
        self.inner = cache(lambda fixed_point: Plan(fixed_point.expansion))

    def _base(self, expr: sp.Expr) -> float:
        try:
            return self.constant(self.expansion.of(expr)[0])
        except NotAnalytic:
            return np.nan


class Evaluation:
    """Values at given arguments.

    A sum that vanishes at θ = 0, such as 1 − C(u) D(u), is added up from its terms' changes since θ = 0.
    It then keeps its relative accuracy for small θ, on which far tails and heavy loads depend.
    """

    def __init__(self, plan: Plan, arguments: dict[sp.Symbol, Array]) -> None:
        self.plan, self._values = plan, dict(arguments)
        self._changes: dict[sp.Expr, Any] = {}
        self._pairs: dict[sp.Expr, tuple[Array, Array]] = {}
        self._solved: dict[FixedPoint, Evaluation] = {}

    def run(self, expr: sp.Expr) -> Any:
        for symbol in self.plan.order(expr):
            self.value(symbol)
        return self.value(expr)

    def value(self, expr: sp.Expr) -> Any:
        if expr not in self._values:
            self._values[expr] = self._value(expr) if self.plan.expansion.varies(expr) else self.plan.constant(expr)
        return self._values[expr]

    def _value(self, expr: sp.Expr) -> Any:
        if isinstance(expr, Named | Wrapper):
            return self.value(expr.value if isinstance(expr, Named) else expr.args[0])
        if expr.is_Add:
            return sum(map(self.change if self.plan.base(expr) == 0 else self.value, expr.args))
        if expr.is_Mul:
            factors = [self.value(arg) for arg in expr.args]
            if any(isinstance(f, float) and f == 0 for f in factors):
                return 0.0  # even if another factor is infinite
            return reduce(lambda a, b: a * b, factors)
        if isinstance(expr, Solved):
            return self._at_root(expr.fixed_point).run(expr.body)
        if isinstance(expr, Lst | Restart):
            return self._pair(expr)[0]
        if isinstance(expr, Between):
            start, end = (self.value(arg) for arg in expr.args[1:])
            if expr.args[1] == 0:
                return _transform(expr.time._law, end)[1]
            return _between(expr.time._law, start, end, careful=not self.plan.expansion.varies(expr.args[2]))
        args = [self.value(arg) for arg in expr.args]
        if expr.is_Pow:
            return 1 / args[0] if expr.exp == -1 else args[0] ** args[1]
        if not hasattr(np, expr.func.__name__):
            raise NoFormulaError(f"a rule that uses {expr.func.__name__} cannot be evaluated; use job.time for laws")
        return getattr(np, expr.func.__name__)(*args)

    def _pair(self, node: Lst | Restart) -> tuple[Array, Array]:
        """The node's value, and 1 minus that."""
        if node not in self._pairs:
            points = np.broadcast_arrays(*(self.value(arg) + 0j for arg in node.args[1:]))
            if isinstance(node, Restart):
                self._pairs[node] = restart_transform(node.time._law, *map(_right, points))
            else:
                lst, tail = _transform(node.time._law, points[0])
                self._pairs[node] = lst, points[0] * tail
        return self._pairs[node]

    def change(self, expr: sp.Expr) -> Any:
        """The value minus the value at θ = 0."""
        if expr not in self._changes:
            self._changes[expr] = self._change(expr) if self.plan.expansion.varies(expr) else 0.0
        return self._changes[expr]

    def _change(self, expr: sp.Expr) -> Any:
        base = self.plan.base
        if base(expr) == 0:
            return self.value(expr)
        if isinstance(expr, Named | Wrapper):
            return self.change(expr.value if isinstance(expr, Named) else expr.args[0])
        if expr.is_Add:
            return sum(map(self.change, expr.args))
        if isinstance(expr, Solved):
            self.value(expr)
            return self._at_root(expr.fixed_point).change(expr.body)
        if isinstance(expr, Lst | Restart) and base(expr.args[1]) == 0:
            return -self._pair(expr)[1]
        if expr.is_Mul and all(np.isfinite(base(arg)) for arg in expr.args):
            total, so_far = 0.0, 1.0
            for arg in expr.args:
                total, so_far = total * self.value(arg) + so_far * self.change(arg), so_far * base(arg)
            return total
        if expr.is_Pow and expr.exp == -1:
            return -self.change(expr.base) * self.value(expr) * base(expr)
        return self.value(expr) - base(expr)

    def _at_root(self, fixed_point: FixedPoint) -> Evaluation:
        if fixed_point not in self._solved:
            self._solved[fixed_point] = _Solver(fixed_point, self.plan.inner(fixed_point)).solve(self._values[THETA])
        return self._solved[fixed_point]


def _right(s: Array) -> Array:
    """Iterates can stray into the left half-plane, where transforms need not exist."""
    return np.where(np.isfinite(s), np.maximum(s.real, 1e-290) + 1j * s.imag, 1.0)


def _transform(law: Distribution, s: Any) -> tuple[Array, Array]:
    lst, tail = law._transform(_right(np.atleast_1d(s + 0j)))
    return np.where(np.isfinite(s), lst, np.nan), np.where(np.isfinite(s), tail, np.nan)


def _between(law: Distribution, a: Any, b: Any, careful: bool) -> Array:
    """(V(a) − V(b)) / (b − a). Unless `careful`, the caller multiplies it by something as small as b − a."""
    (at_a, tail_a), (at_b, tail_b) = _transform(law, a), _transform(law, b)
    a, b = np.broadcast_arrays(a, b)
    drop = np.where(np.abs(at_a) > 0.5, b * tail_b - a * tail_a, at_a - at_b)
    value = np.where(a == b, 0, drop / np.where(a == b, 1, b - a))
    close = np.flatnonzero(careful & (np.abs(b - a) < 0.03 * b.real))
    if len(close):  # Cauchy's integral around both points
        ring = 0.25 * b[close, None].real * np.exp(2j * np.pi * np.arange(32) / 32)
        z = b[close, None] + ring
        value[close] = (z * law._transform(z.ravel())[1].reshape(z.shape) / (z - a[close, None])).mean(axis=1)
    return value


class _Solver:
    """Newton's method, for all θ at once."""

    def __init__(self, fixed_point: FixedPoint, plan: Plan) -> None:
        self.point, self.plan = fixed_point, plan
        self.radius = plan.constant(fixed_point.radius)

    def _at(self, theta: Array, y: Array) -> Evaluation:
        return Evaluation(self.plan, {THETA: theta, **dict(zip(self.point.unknowns, y, strict=True))})

    def _centre(self, theta: Array) -> Array:
        return np.tile(self.point.drift * theta + self.radius, (len(self.point.unknowns), 1))

    def solve(self, theta: Array) -> Evaluation:
        y = self._centre(theta)
        if not self.radius or not len(y):
            return self._at(theta, y)
        y = self._newton(theta, y)
        solution = self._at(theta, y)
        if (bad := self._is_wrong(solution, y)).any():
            y[:, bad] = self._follow(theta[bad])
            y[:, self._is_wrong(self._at(theta, y), y)] = np.nan
            solution = self._at(theta, y)
        return solution

    def _is_wrong(self, solution: Evaluation, y: Array) -> Array:
        """Only the right root has every busy period's transform in the unit disc."""
        if self.point.drift:
            solution.run(self.point.maps[0])  # in order, since each period needs all those before it
        inside = [np.abs(solution.value(period)) <= 1 + 1e-9 for period in self.point.periods]
        return ~np.all(np.broadcast_arrays(*inside, *np.isfinite(y)), axis=0)

    def _follow(self, theta: Array) -> Array:
        """Track the root from far to the right, where it is easy to find."""
        shift = 10 * max(self.point.drift * self.radius, np.abs(theta).max())
        y, previous = self._centre(theta + shift), theta + shift
        while previous is not theta:
            shift *= 0.7
            target = theta + shift if shift > 0.1 * theta.real.min() else theta
            y, previous = self._newton(target, y + self._centre(target) - self._centre(previous)), target
        return y

    def _newton(self, theta: Array, start: Array) -> Array:
        y, centre, n = start.copy(), self._centre(theta), len(start)
        active = np.arange(len(theta))
        for _ in range(120):
            here = y[:, active]
            h = 1e-7 * np.minimum(np.abs(here), self.radius) + 1e-11 * np.abs(here) + 1e-300
            nudged = np.concatenate([here] + [here + np.eye(n)[:, [i]] * h for i in range(n)], axis=1)
            evaluation = self._at(np.tile(theta[active], n + 1), nudged)
            maps = np.array([evaluation.run(m) + 0 * nudged[0] for m in self.point.maps]).reshape(n, n + 1, -1)
            residual = self.point.drift * theta[active] - here + maps[:, 0]
            step = _solve(np.eye(n)[:, :, None] - (maps[:, 1:] - maps[:, :1]) / h, residual)
            astray = ~(np.abs(here + step - centre[:, active]) <= self.radius * (1 + 1e-9) + 1e-14 * np.abs(here)).all(
                axis=0
            )
            step[:, astray] = residual[:, astray]
            y[:, active] = here + step
            small = np.abs(step) <= 1e-9 * np.minimum(np.abs(here), self.radius) + 1e-14 * np.abs(here)
            active = active[~small.all(axis=0) & np.isfinite(step).all(axis=0)]
            if not len(active):
                return y
        y[:, active] = np.nan
        return y


def _solve(matrices: Array, vectors: Array) -> Array:
    if len(vectors) == 1:
        return vectors / matrices[0]
    return np.linalg.solve(np.nan_to_num(matrices).transpose(2, 0, 1), vectors.T[:, :, None])[:, :, 0].T


def numeric_function(expr: sp.Expr, expansion: Expansion) -> Callable[[Array], Array]:
    """θ ↦ expr(θ), for Re θ > 0. The result is nan where the fixed point was not found."""
    plan = Plan(expansion)

    def function(theta: Array) -> Array:
        with np.errstate(all="ignore"):
            return Evaluation(plan, {THETA: theta.astype(complex)}).run(expr) + np.zeros_like(theta)

    return function
