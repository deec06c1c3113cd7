"""The functions a(u) and ψ(u) of ladder.py on the boundaries between bins, at complex u, and their fixed points.

For a given u the boundaries follow one after another, as the classes do in busy_periods.py: the jobs of a bin need a(u)
only on the boundaries up to the end of that bin. We call one such pass a *sweep*.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.quadrature import Array
from priooh._rules.notation import UNNAMED
from priooh._symbolic import series
from priooh._symbolic.definitions import Argument
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.expansion import Expansion
from priooh._transforms.by_size.bins import Bins, marked_probability
from priooh._transforms.by_size.stages import Stages
from priooh._transforms.fixed_point import U
from priooh._transforms.fixed_point_solver import RADIUS_MARGIN
from priooh._transforms.tape import Tape

_UNMARKED_RATE = Argument("w")

_MAX_ITERATIONS = 200
_TOLERANCE = 1e-8  # of a secant step, relatively. The error that it leaves is far smaller.


class Outside(NamedTuple):
    """At some points u: ψ of the higher-priority classes, and a(u) while no job of the class itself preempts."""

    psi: Array
    marks: Array


class Swept(NamedTuple):
    """a(u) and ψ(u), by boundary and then in the shape of u. A row of u has them only as far as it was swept."""

    marks: Array
    psi: Array


class Sweeper:
    """Sweeps the `bins` of the class that has these `stages`."""

    def __init__(self, stages: Stages, bins: Bins) -> None:
        self.bins = bins
        self.rate = to_float(stages.ranked.rate)
        groups = bins.groups
        self._first_groups = np.searchsorted(bins.bin_of_group, np.arange(bins.count + 1))
        self.own_rates = self.rate * np.append(0, np.cumsum(groups.probabilities))[self._first_groups]
        self.rates = to_float(stages.ranked.preemption_rate) + self.own_rates  # Λ on each boundary
        self._marks_vary = stages.preempts_itself and not stages.rule.chain.is_free
        self._one_round = _round_of_chain(stages)
        self._weights = self.path_weights(bins.start_ranks(groups), groups.sizes)

    def path_weights(self, starts: Array, lengths: Array) -> Array:
        """As `Bins.path_weights`. If a(u) is the same on all boundaries, there is a column only for the first."""
        if self._marks_vary:
            return self.bins.path_weights(starts, lengths)
        return np.ones((len(starts), 1))

    def marks_on(self, boundary: int, u: Array, psi: Array | float) -> Array:
        """a(u) = u + w (1 − O), as in `Work.marks_per_unit`."""
        w = self.rates[boundary] - psi + 0 * u
        succeeds, marked = self._one_round(u, w)
        return u + w * marked / (succeeds + marked)

    def sweep(self, u: Array, outside: Outside, last_boundaries: Array) -> Swept:
        """Sweep each row of u up to its last boundary, which must not fall from row to row."""
        rows, columns = u.shape
        boundary_count = last_boundaries[-1] + 1
        points = u.ravel()
        marks = np.empty((boundary_count if self._marks_vary else 1, u.size), complex)
        psi = np.empty((boundary_count, u.size), complex)
        marks[0] = outside.marks.ravel()
        psi[0] = outside.psi.ravel()
        for boundary in range(1, boundary_count):
            active = slice(columns * np.searchsorted(last_boundaries, boundary), None)
            self._step(boundary, points[active], marks[:, active], psi[:, active])
        return Swept(marks.reshape(-1, rows, columns), psi.reshape(-1, rows, columns))

    def marked_groups(self, marks: Array) -> Array:
        """1 − b for each group, from a(u) on all boundaries."""
        groups = self.bins.groups
        return marked_probability(groups.sizes, groups.half_widths, mean_marks(self._weights, marks))

    def _step(self, boundary: int, u: Array, marks: Array, psi: Array) -> None:
        """Fill in `marks` and `psi` on a boundary, from those before it."""
        in_bin = slice(self._first_groups[boundary - 1], self._first_groups[boundary])
        groups = self.bins.groups
        weights = self._weights[in_bin, : boundary + 1]

        def psi_through_bin() -> Array:
            marked = marked_probability(groups.sizes[in_bin], groups.half_widths[in_bin], mean_marks(weights, marks))
            return psi[boundary - 1] + self.rate * groups.probabilities[in_bin] @ marked

        if not self._marks_vary:
            psi[boundary] = psi_through_bin()
            return
        # The bin's jobs may preempt one another. Then a first guess at the new a(u) is corrected, as in Heun's method.
        marks[boundary] = marks[boundary - 1]
        psi[boundary] = psi_through_bin()
        marks[boundary] = self.marks_on(boundary, u, psi[boundary])
        if weights[:, boundary].any():
            psi[boundary] = psi_through_bin()

    def roots(self, theta: Array, outside: Callable[[Array], Outside], higher_rate: float, loads: Array) -> Array:
        """η = θ + ψ(η) with a row for each of the first boundaries, which have these `loads`; nan if not found.

        As in fixed_point_solver.py, the secant method keeps within the disc that holds the root.
        """
        boundaries = np.arange(len(loads))
        radius = (higher_rate + self.own_rates[boundaries])[:, None]
        psi_near_zero = theta * (loads / (1 - loads))[:, None]
        psi = np.nan_to_num(radius * psi_near_zero / (radius + psi_near_zero))
        found = np.full(psi.shape, np.nan, complex)
        columns = np.arange(len(theta))
        last_step = last_residual = np.zeros_like(psi)
        for iteration in range(_MAX_ITERATIONS):
            u = theta[columns] + psi
            residual = self.sweep(u, outside(u), boundaries).psi[boundaries, boundaries] - psi
            is_secant = (iteration > 0) & (last_residual != residual)
            step = residual * np.where(is_secant, last_step / (last_residual - residual), 1)
            stays_in_disc = np.abs(psi + step - radius) <= radius * RADIUS_MARGIN
            step = np.where(stays_in_disc, step, residual)
            psi = psi + step

            is_done = (np.abs(step) <= _TOLERANCE * np.abs(psi)).all(axis=0) & (iteration > 0)
            found[:, columns[is_done]] = psi[:, is_done]
            goes_on = ~is_done & np.isfinite(psi).all(axis=0)
            if not goes_on.any():
                break
            columns, psi = columns[goes_on], psi[:, goes_on]
            last_step, last_residual = step[:, goes_on], residual[:, goes_on]
        return theta + found


def mean_marks(weights: Array, marks: Array) -> Array:
    """The mean of a(u) over each stretch of work, from its `path_weights`."""
    used = min(weights.shape[1], len(marks))
    return (weights[:, :used] @ marks[:used].view(float)).view(complex)  # a real product is four times as fast


def _round_of_chain(stages: Stages) -> Callable[[Array, Array], list[Array]]:
    """The function from u and w to the probabilities that one round of a chain succeeds, and that it is marked."""
    job = replace(stages.ranked.job_alone, w=_UNMARKED_RATE, context=UNNAMED)
    tape = Tape(Expansion({U: series.variable(), _UNMARKED_RATE: series.variable()}), [U, _UNMARKED_RATE])
    outputs = [tape.record(sp.sympify(part)) for part in stages.rule.chain.one_round(job, job.marks)]
    return tape.calls.function(outputs)
