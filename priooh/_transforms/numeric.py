"""Transforms evaluated on arrays of complex θ."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp

from priooh._distributions.quadrature import Array
from priooh._symbolic.expansion import Expansion
from priooh._transforms.fixed_point import THETA, FixedPoint, ScalarFixedPoint, Solved
from priooh._transforms.tape import Operand, Tape

_BLOCK = 4096  # points; more would not stay in the processor's cache


class Numerics(Tape):
    """The functions of θ of one queue. All its quantities share the tapes of its fixed points."""

    def __init__(self, expansion: Expansion) -> None:
        super().__init__(expansion, [THETA])
        self._solver = cache(lambda point: _Solver(point, self.inner(point)))
        self._inner: dict[Expansion, Tape] = {}
        self._body = cache(self._body_function)

    def inner(self, point: FixedPoint) -> Tape:
        """The tape for functions of θ and a fixed point's unknowns."""
        if point.expansion not in self._inner:
            self._inner[point.expansion] = Tape(point.expansion, [THETA, *point.unknowns])
        return self._inner[point.expansion]

    def _body_function(self, node: Solved, change: bool) -> Callable[[Array, Array], Array]:
        tape = self.inner(node.fixed_point)
        value = tape.record(node.body)
        run = tape.function([tape.change(node.body) if change else value])
        return lambda theta, root: run(theta, *root)[0]

    def _at_root(self, node: Solved, change: bool) -> Operand:
        theta = self.value(THETA)
        return self.call(self._body(node, change), theta, self.call(self._solver(node.fixed_point), theta))

    def _value(self, expr: sp.Expr) -> Operand:
        return self._at_root(expr, False) if isinstance(expr, Solved) else super()._value(expr)

    def _change(self, expr: sp.Expr) -> Operand:
        return self._at_root(expr, True) if isinstance(expr, Solved) else super()._change(expr)

    def of(self, expr: sp.Expr) -> Callable[[Array], Array]:
        """θ ↦ expr(θ), for Re θ > 0. The result is nan where the fixed point was not found."""
        run = self.function([self.record(expr)])

        def function(theta: Array) -> Array:
            blocks = (theta[start : start + _BLOCK].astype(complex) for start in range(0, len(theta), _BLOCK))
            with np.errstate(all="ignore"):
                return np.concatenate([np.empty(0, complex), *(run(block)[0] + 0 * block for block in blocks)])

        return function


class _Solver:
    """Finds the root for all θ at once: by the secant method for one unknown, and by Newton's for several."""

    def __init__(self, point: FixedPoint, tape: Tape) -> None:
        self.point, self.count = point, len(point.unknowns)
        self.radius = tape.constant(point.radius)
        self.load = -tape.constant(point.expansion.of(point.psi)[1]) if isinstance(point, ScalarFixedPoint) else np.nan
        self._run = tape.function([tape.record(expr) for expr in (*point.maps, *point.periods)])

    def _centre(self, theta: Array) -> Array:
        return np.tile(self.point.drift * theta + self.radius, (self.count, 1))

    def __call__(self, theta: Array) -> Array:
        y = self._centre(theta)
        if not self.radius or not self.count:
            return y
        if self.load < 1:  # this is right for small θ and for large
            small = theta * self.load / (1 - self.load)
            y = (theta + self.radius * small / (self.radius + small))[None]
        y = self._iterate(theta, y)
        if (bad := np.isnan(y[0])).any():
            y[:, bad] = self._follow(theta[bad])
        return y

    def _follow(self, theta: Array) -> Array:
        """Track the root from far to the right, where it is easy to find."""
        shift = 10 * max(self.point.drift * self.radius, np.abs(theta).max())
        y, previous = self._centre(theta + shift), theta + shift
        while previous is not theta:
            shift *= 0.7
            target = theta + shift if shift > 0.1 * theta.real.min() else theta
            y, previous = self._iterate(target, y + self._centre(target) - self._centre(previous)), target
        return y

    def _residual(self, theta: Array, y: Array) -> tuple[Array, list[Array]]:
        """How far each equation is from holding, and the busy periods' transforms."""
        values = self._run(theta, *y)
        maps = np.array([value + 0 * theta for value in values[: self.count]])
        return self.point.drift * theta - y + maps, values[self.count :]

    def _newton_step(self, theta: Array, y: Array, residual: Array) -> Array:
        h = 1e-7 * np.minimum(np.abs(y), self.radius) + 1e-11 * np.abs(y) + 1e-300
        nudged = np.concatenate([y + np.eye(self.count)[:, [i]] * h for i in range(self.count)], axis=1)
        moved = self._residual(np.tile(theta, self.count), nudged)[0].reshape(self.count, self.count, -1)
        slopes = np.nan_to_num((residual[:, None] - moved) / h)
        return np.linalg.solve(slopes.transpose(2, 0, 1), residual.T[:, :, None])[:, :, 0].T

    def _iterate(self, theta: Array, y: Array) -> Array:
        """The root from a start, or nan. Only the right root has every busy period's transform in the unit disc."""
        root, active, centre = np.full_like(y, np.nan), np.arange(len(theta)), self._centre(theta)
        step: Array | None = None
        before = None
        for _ in range(150):
            last: Array | None = step
            residual, periods = self._residual(theta, y)
            if self.count > 1:
                step = self._newton_step(theta, y, residual)
            else:
                step = (
                    residual
                    if before is None
                    else residual * np.where(before == residual, 1, step / (before - residual))
                )
            size = np.abs(y)
            scale = np.minimum(size, self.radius)
            # What a secant step leaves is about its product with the step before.
            allowed = 1e-10 if last is None else np.clip(1e-14 * scale / np.abs(last), 1e-10, 1e-8)
            small = (np.abs(step) <= allowed * scale + 1e-15 * size).all(axis=0)
            if before is None and self.count == 1:  # near saturation a small residual is still far from the root
                small &= residual[0] == 0
            astray = ~(np.abs(y + step - centre) <= self.radius * (1 + 1e-9) + 1e-14 * size).all(axis=0)
            step = np.where(astray, residual, step)
            y, before = y + step, residual
            if (done := small | ~np.isfinite(step).all(axis=0)).any():
                largest = np.abs([period + 0 * theta for period in periods]).max(axis=0, initial=0)
                root[:, active[done]] = np.where(largest <= 1 + 1e-8, y, np.nan)[:, done]
                if done.all():
                    break
                active, theta = active[~done], theta[~done]
                y, step, before, centre = (rows[:, ~done] for rows in (y, step, before, centre))
        return root
