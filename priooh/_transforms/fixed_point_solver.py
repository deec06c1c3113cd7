"""Solving the busy-period equation numerically, for a whole array of complex θ at once.

The equation is y = drift · θ + maps(θ, y), as in fixed_point.py. Here y has a row for each unknown and a column for
each θ. One unknown is found by the secant method, and several by Newton's.

The equation has other roots than the one that we want, and two facts keep the search away from them. The right root
lies in a known disc: it is within `radius` of the centre drift · θ + radius. And it is the only root at which every
busy period's transform has a modulus of at most 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priooh._distributions.quadrature import Array
from priooh._transforms.fixed_point import FixedPoint, ScalarFixedPoint
from priooh._transforms.tape import Tape

_MAX_ITERATIONS = 150

# The iteration ends when a step is small. These are relative to |y|, or to the radius if that is less.
_TARGET_ERROR = 1e-14
_STEP_ALWAYS_SMALL_ENOUGH = 1e-10
_STEP_NEVER_SMALL_ENOUGH = 1e-8

# These allow for rounding in the tests of a root.
_ROUNDING_OF_STEP = 1e-15  # relative to |y|
_ROUNDING_OF_DISTANCE = 1e-14  # relative to |y|
RADIUS_MARGIN = 1 + 1e-9
_LARGEST_MODULUS = 1 + 1e-8  # of a busy period's transform

# Where the iteration fails, the root is followed from θ + shift while the shift shrinks to 0.
_FIRST_SHIFT = 10  # relative to the largest |θ|, or to the arrival rate if that is more
_SHIFT_RATIO = 0.7
_LAST_SHIFT = 0.1  # relative to the least Re θ


@dataclass
class _Unconverged:
    """The state of the iteration at those θ where it has not yet ended."""

    columns: Array  # where these θ are among all
    theta: Array
    centre: Array
    y: Array
    last_step: Array | None = None
    last_residual: Array | None = None

    def keep_only(self, kept: Array) -> None:
        assert self.last_step is not None and self.last_residual is not None
        self.columns = self.columns[kept]
        self.theta = self.theta[kept]
        self.centre = self.centre[:, kept]
        self.y = self.y[:, kept]
        self.last_step = self.last_step[:, kept]
        self.last_residual = self.last_residual[:, kept]


class FixedPointSolver:
    """The function from an array of θ to a fixed point's unknowns. It gives nan where it does not find them."""

    def __init__(self, point: FixedPoint, tape: Tape) -> None:
        self._drift = point.drift
        self._unknown_count = len(point.unknowns)
        self._radius = tape.constant(point.radius)
        self._load: float | None = None  # of the classes that take part
        if isinstance(point, ScalarFixedPoint):
            self._load = -tape.constant(point.expansion.of(point.psi)[1])
        outputs = [tape.record(expr) for expr in (*point.maps, *point.periods)]
        self._maps_and_periods = tape.calls.function(outputs)

    def __call__(self, theta: Array) -> Array:
        if self._radius == 0 or self._unknown_count == 0:
            return self._centre(theta)
        y = self._iterate(theta, self._first_guess(theta))
        failed = np.isnan(y[0])
        if failed.any():
            y[:, failed] = self._follow_from_the_right(theta[failed])
        return y

    def _centre(self, theta: Array) -> Array:
        """The centre of the disc that holds the root. The root tends to it as Re θ grows."""
        return np.tile(self._drift * theta + self._radius, (self._unknown_count, 1))

    def _first_guess(self, theta: Array) -> Array:
        if self._load is not None and self._load < 1:
            # ψ is about θ ρ / (1 − ρ) for small θ, and about the radius for large θ. This guess is right for both.
            psi_near_zero = theta * self._load / (1 - self._load)
            psi = self._radius * psi_near_zero / (self._radius + psi_near_zero)
            return (theta + psi)[None]
        return self._centre(theta)

    def _follow_from_the_right(self, theta: Array) -> Array:
        """Find the root far to the right of θ, where that is easy, and follow it back in small steps."""
        shift = _FIRST_SHIFT * max(self._drift * self._radius, np.abs(theta).max())
        previous = theta + shift
        y = self._centre(previous)
        has_arrived = False
        while not has_arrived:
            shift *= _SHIFT_RATIO
            has_arrived = not shift > _LAST_SHIFT * theta.real.min()
            target = theta if has_arrived else theta + shift
            guess = y + self._centre(target) - self._centre(previous)
            y = self._iterate(target, guess)
            previous = target
        return y

    def _iterate(self, theta: Array, guess: Array) -> Array:
        """The root that the iteration reaches from a guess, or nan where it reaches a wrong one or none."""
        root = np.full_like(guess, np.nan)
        state = _Unconverged(np.arange(len(theta)), theta, self._centre(theta), guess)
        for _ in range(_MAX_ITERATIONS):
            done, periods = self._advance(state)
            if not done.any():
                continue
            largest_modulus = np.abs(_as_rows(periods, state.theta)).max(axis=0, initial=0)
            checked = np.where(largest_modulus <= _LARGEST_MODULUS, state.y, np.nan)
            root[:, state.columns[done]] = checked[:, done]
            if done.all():
                break
            state.keep_only(~done)
        return root

    def _advance(self, state: _Unconverged) -> tuple[Array, list[Array]]:
        """Take one step. Return where the iteration has ended, and the busy periods' transforms before the step."""
        residual, periods = self._residual_and_periods(state.theta, state.y)
        uses_secant = self._unknown_count == 1
        step = _secant_step(state, residual) if uses_secant else self._newton_step(state, residual)

        modulus = np.abs(state.y)
        converged = self._is_small(step, state.last_step, modulus)
        if uses_secant and state.last_step is None:
            # This first step is only the residual, and near saturation a small residual is still far from the root.
            converged &= residual[0] == 0

        # A step that would leave the disc is replaced by one of plain iteration, y ← drift · θ + maps(θ, y).
        distance = np.abs(state.y + step - state.centre)
        stays_in_disc = (distance <= self._radius * RADIUS_MARGIN + _ROUNDING_OF_DISTANCE * modulus).all(axis=0)
        step = np.where(stays_in_disc, step, residual)

        state.y = state.y + step
        state.last_step = step
        state.last_residual = residual
        broke_down = ~np.isfinite(step).all(axis=0)
        return converged | broke_down, periods

    def _is_small(self, step: Array, last_step: Array | None, modulus: Array) -> Array:
        """Whether the step is small enough to be the last, for each θ. `modulus` is |y|."""
        scale = np.minimum(modulus, self._radius)
        allowed: Array | float = _STEP_ALWAYS_SMALL_ENOUGH
        if last_step is not None:
            # The error that a secant step leaves is about its product with the step before.
            meets_target = _TARGET_ERROR * scale / np.abs(last_step)
            allowed = np.clip(meets_target, _STEP_ALWAYS_SMALL_ENOUGH, _STEP_NEVER_SMALL_ENOUGH)
        is_small: Array = np.abs(step) <= allowed * scale + _ROUNDING_OF_STEP * modulus
        return np.asarray(is_small.all(axis=0))

    def _residual_and_periods(self, theta: Array, y: Array) -> tuple[Array, list[Array]]:
        """How far each equation is from holding, and the busy periods' transforms."""
        values = self._maps_and_periods(theta, *y)
        maps = _as_rows(values[: self._unknown_count], theta)
        periods = values[self._unknown_count :]
        return self._drift * theta - y + maps, periods

    def _newton_step(self, state: _Unconverged, residual: Array) -> Array:
        """Newton's step, with derivatives from finite differences."""
        count = self._unknown_count
        modulus = np.abs(state.y)
        # The difference h is small beside the disc, well above the rounding of y, and never 0.
        h = 1e-7 * np.minimum(modulus, self._radius) + 1e-11 * modulus + 1e-300

        # One evaluation serves all the unknowns: block i of its columns has unknown i moved by h.
        identity = np.eye(count)
        moved_y = np.concatenate([state.y + identity[:, [i]] * h for i in range(count)], axis=1)
        moved_residual, _ = self._residual_and_periods(np.tile(state.theta, count), moved_y)
        moved_residual = moved_residual.reshape(count, count, -1)  # by equation, unknown and θ

        minus_jacobian = np.nan_to_num((residual[:, None] - moved_residual) / h)
        matrices = minus_jacobian.transpose(2, 0, 1)  # NumPy solves one system for each first index
        right_sides = residual.T[:, :, None]
        return np.linalg.solve(matrices, right_sides)[:, :, 0].T


def _secant_step(state: _Unconverged, residual: Array) -> Array:
    """The secant method's step, or that of plain iteration where there is no secant."""
    if state.last_residual is None:
        return residual
    inverse_slope = state.last_step / (state.last_residual - residual)
    return residual * np.where(state.last_residual == residual, 1, inverse_slope)


def _as_rows(values: list[Array], theta: Array) -> Array:
    """An array with a row for each of these values, some of which may be constants, and a column for each θ."""
    return np.array([value + 0 * theta for value in values])
