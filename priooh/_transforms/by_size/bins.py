"""The jobs of a class in a few dozen bins of estimates, so that its transforms can be evaluated at complex points.

A transform needs a fixed point for each rung, which is too slow for thousands of rungs. So we keep only the rungs at
the *boundaries* between bins: on boundary c, the first c bins preempt. A rank within a bin is a weighted mean of the
two boundaries around it. That leaves an error of the order of the bins' width squared. A heavy atom has a bin to
itself, and no such error.
"""

from __future__ import annotations

from functools import cached_property
from math import factorial
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.quadrature import Array
from priooh._ties import overrun
from priooh._transforms.by_size import nodes
from priooh._transforms.by_size.cells import Cells, place_among
from priooh._transforms.by_size.running_sums import OnRanks, RunningSums, start_ranks

# At fineness 1 there are this many bins: over all the probability, for each factor e by which the server's free time
# falls, and for each such factor in the tails of the probability and of the load.
_BINS_BY_PROBABILITY = 8
_BINS_BY_FREE_TIME = 2
_BINS_BY_TAIL = 0.5
_LEAST_FREE_TIME = 1e-3
LEAST_TAIL = 1e-6  # the last bin has all that lies beyond this tail probability

_MOST_GAPS = 4
_LEAST_RATIO_OF_GAP = 1.3  # of the estimates on its two sides
_LEAST_PROBABILITY_BESIDE_GAP = 2e-3  # on each side
_LEAST_PROBABILITY_IN_USE = 1e-9  # of a slot

_GROUPS_PER_BIN = 4  # at fineness 1, if the sizes within a bin differ from the estimates
_TAGGED_GROUPS_PER_BIN = 16
_PROBABILITY_BELOW = nodes.Below.of(sp.S.One)
_PROBABILITY_THROUGH = nodes.Through.of(sp.S.One)


class Groups(NamedTuple):
    """Groups of similar jobs, in the order of their `slots` among the bins' knots.

    The sizes in a group are taken as uniform, with their real mean and variance.
    """

    slots: Array
    probabilities: Array
    estimates: Array
    sizes: Array
    half_widths: Array
    served_shares: Array

    def only(self, which: Array | slice) -> Groups:
        return Groups(*(array[which] for array in self))


class Bins:
    """The bins of the class in `sums`, and of the `tagged` jobs whose time is sought. `loads` has each cell's load."""

    def __init__(
        self, sums: RunningSums, tagged: Cells, loads: Array, served_shares: Array, free_time: float, fineness: float
    ) -> None:
        self._sums = sums
        cells = sums.cells
        self.knots = _chosen_knots(cells, fineness * _progress(cells, loads, free_time))
        if tagged is not cells:
            progress = fineness * _BINS_BY_PROBABILITY * np.cumsum(tagged.by_slot(tagged.probabilities))
            self.knots = np.union1d(self.knots, _chosen_knots(tagged, progress))
        self._at_knots = OnRanks(sums, self.knots)

        are_exact = np.array_equal(cells.sizes, cells.estimates)
        groups = self._grouped(cells, served_shares, 1 if are_exact else round(_GROUPS_PER_BIN * fineness))
        self.groups = self._with_true_probabilities(groups)
        self.tagged = self._grouped(tagged, np.ones(len(tagged.sizes)), round(_TAGGED_GROUPS_PER_BIN * fineness))

        used_slots, self.bin_of_group = np.unique(self.groups.slots, return_inverse=True)
        self.count = len(used_slots)
        slots_of_knots = 2 * np.arange(len(self.knots)) + 1
        self.boundary_before = np.searchsorted(used_slots, slots_of_knots, "left")  # for each knot
        self.boundary_through = np.searchsorted(used_slots, slots_of_knots, "right")

    def _grouped(self, cells: Cells, served_shares: Array, per_slot: int) -> Groups:
        slots = place_among(self.knots, cells.estimates).slots
        order = np.lexsort((cells.sizes, slots))
        order = order[cells.probabilities[order] > 0]
        probabilities, sizes = cells.probabilities[order], cells.sizes[order]
        group = _group_numbers(slots[order], probabilities, sizes, per_slot)
        total = np.bincount(group, probabilities)
        firsts = np.searchsorted(group, np.arange(len(total)))

        def mean(values: Array) -> Array:
            """It is taken about the group's first value, so that equal values give just that value."""
            return values[firsts] + np.bincount(group, probabilities * (values - values[firsts][group])) / total

        mean_sizes = mean(sizes)
        variances = mean((sizes - mean_sizes[group]) ** 2 + cells.size_widths[order] ** 2 / 12)
        room = overrun(mean_sizes, cells.least_size).clip(0)  # not even rounding may take a size below the least
        half_widths = np.minimum(np.sqrt(3 * variances.clip(0)), room)
        estimates = mean(cells.estimates[order])
        return Groups(slots[order][firsts], total, estimates, mean_sizes, half_widths, mean(served_shares[order]))

    def _with_true_probabilities(self, groups: Groups) -> Groups:
        """A knot for a tagged job may cut through a cell, whose probability must then be shared out."""
        cumulative = np.column_stack([self._at_knots.of(_PROBABILITY_BELOW), self._at_knots.of(_PROBABILITY_THROUGH)])
        true = np.diff(cumulative.ravel(), prepend=0, append=1)
        found = np.bincount(groups.slots, groups.probabilities, minlength=len(true))
        factors = np.where(found > LEAST_TAIL, true / found, 1.0)  # a smaller difference would lose its digits
        return groups._replace(probabilities=groups.probabilities * factors[groups.slots])

    # Ranks as weighted means of boundaries.

    @cached_property
    def _intervals(self) -> tuple[Array, Array]:
        """For each interval between two knots, the probability before it and that within it."""
        before = self._at_knots.of(_PROBABILITY_THROUGH)[:-1]
        return before, self._at_knots.of(_PROBABILITY_BELOW)[1:] - before

    def share_below(self, ranks: Array, interval: Array) -> Array:
        """How much of the probability in each of these intervals lies below a rank. In an empty one, of its length."""
        before, within = (array[interval] for array in self._intervals)
        by_probability = (OnRanks(self._sums, ranks).of(_PROBABILITY_BELOW) - before) / within
        by_length = (ranks - self.knots[interval]) / np.diff(self.knots)[interval]
        return np.clip(np.where(within > 0, by_probability, by_length), 0, 1)

    def start_ranks(self, groups: Groups) -> Array:
        return start_ranks(groups.estimates, self._sums.margin)

    def path_weights(self, starts: Array, lengths: Array) -> Array:
        """For stretches of work that start at these ranks, the share of each one's work on each boundary."""
        at_start = self._rank_weights(starts)
        if not self._sums.rank_falls:
            return at_start
        work = self._work_up_to(starts) - self._work_up_to(starts - lengths)
        weights = np.clip(work / lengths[:, None], 0, 1)
        weights[:, 0] = np.maximum(1 - weights[:, 1:].sum(axis=1), 0)  # all the rest is below the least estimate
        is_too_short = lengths <= 1e-9 * np.abs(starts)  # for that difference to have enough digits
        return np.where(is_too_short[:, None], at_start, weights)

    def _rank_weights(self, ranks: Array) -> Array:
        slots = place_among(self.knots, ranks).slots
        knot = slots // 2  # the first that is not below the rank
        upper = np.append(self.boundary_before, self.count)[knot]
        lower = np.append(0, self.boundary_through)[knot]
        is_inside = (slots % 2 == 0) & (upper > lower) & (knot > 0) & (knot < len(self.knots))
        shares = np.ones(len(ranks))
        shares[is_inside] = self.share_below(ranks[is_inside], knot[is_inside] - 1)
        weights = np.zeros((len(ranks), self.count + 1))
        rows = np.arange(len(ranks))
        weights[rows, upper] += shares
        weights[rows, lower] += 1 - shares
        return weights

    def _work_up_to(self, ranks: Array) -> Array:
        """The integral of `_rank_weights` from the first knot up to each rank."""
        before, within = self._intervals
        lengths = np.clip(ranks[:, None] - self.knots[:-1], 0, np.diff(self.knots))
        at_knots = self._sums.excess_integral(_PROBABILITY_BELOW, self._at_knots)
        at_ranks = self._sums.excess_integral(_PROBABILITY_BELOW, OnRanks(self._sums, ranks))
        integrals = np.clip(at_ranks[:, None] - at_knots[:-1], 0, np.diff(at_knots))
        on_upper = np.clip(np.nan_to_num((integrals - before * lengths) / within), 0, lengths)

        boundaries = np.eye(self.count + 1)
        work = (lengths - on_upper) @ boundaries[self.boundary_through[:-1]]
        work += on_upper @ boundaries[self.boundary_before[1:]]
        work[:, -1] += np.maximum(ranks - self.knots[-1], 0)
        return work


def _progress(cells: Cells, loads: Array, free_time: float) -> Array:
    """A number that rises by 1 over each bin, at the end of each slot of the cells."""
    probabilities = cells.by_slot(cells.probabilities)
    slot_loads = cells.by_slot(cells.probabilities * np.nan_to_num(loads))
    time_left = np.maximum(1 - np.cumsum(slot_loads) / max(free_time, _LEAST_FREE_TIME), _LEAST_FREE_TIME)
    progress = _BINS_BY_PROBABILITY * np.cumsum(probabilities) - _BINS_BY_FREE_TIME * np.log(time_left)
    for values in (probabilities, slot_loads):
        tail = np.append(np.cumsum(values[::-1])[-2::-1], 0) / max(values.sum(), np.finfo(float).tiny)
        progress -= _BINS_BY_TAIL * np.log(np.maximum(tail, LEAST_TAIL))
    return progress


def _chosen_knots(cells: Cells, progress: Array) -> Array:
    """The ends of the cells, the heavy atoms, and the ranks at which the `progress` passes a whole number."""
    in_slots = np.diff(progress, prepend=progress[0])
    is_heavy_atom = in_slots[1::2] >= 1 / 2
    has_atom = cells.by_slot(cells.probabilities)[1::2] > 0
    is_passed = np.diff(np.floor(progress[1::2] - progress[0]), prepend=0) > 0
    # A bin ends between two light atoms, or else one of them would have a bin to itself.
    after_each = (cells.knots + np.append(cells.knots[1:], cells.knots[-1])) / 2
    ends = np.where(has_atom & ~is_heavy_atom, after_each, cells.knots)
    return np.unique(np.concatenate([cells.knots[[0, -1]], ends[is_passed | is_heavy_atom], _ends_of_gaps(cells)]))


def _ends_of_gaps(cells: Cells) -> Array:
    """The ranks on both sides of the widest gaps between estimates. No bin may join the jobs from both sides."""
    probabilities = cells.by_slot(cells.probabilities)
    used = np.flatnonzero(probabilities > _LEAST_PROBABILITY_IN_USE)
    starts = cells.knots[used[:-1] // 2]  # where each used slot ends
    ends = cells.knots[(used[1:] - 1) // 2]  # and where the next one begins
    below = np.cumsum(probabilities[used])[:-1]
    ratios = np.where(np.minimum(below, 1 - below) > _LEAST_PROBABILITY_BESIDE_GAP, ends / starts, 0)
    widest = np.argsort(-np.nan_to_num(ratios))[:_MOST_GAPS]
    widest = widest[ratios[widest] > _LEAST_RATIO_OF_GAP]
    return np.append(starts[widest], ends[widest])


def _group_numbers(slots: Array, probabilities: Array, sizes: Array, per_slot: int) -> Array:
    """The group of each job, for jobs in the order of their slots and then of their sizes."""
    is_new = np.append(True, slots[1:] != slots[:-1])
    if per_slot > 1:
        slot = np.cumsum(is_new) - 1
        shares = np.zeros(len(slots))
        for weights in (probabilities, probabilities * sizes**2):
            shares += np.nan_to_num(weights / np.bincount(slot, weights)[slot]) * per_slot / 2
        is_heavy = shares >= 1 / 2  # such a job is a group by itself, so that an atom stays one
        passes_whole_number = np.diff(np.floor(np.cumsum(shares) - shares), prepend=0) > 0
        is_new |= passes_whole_number | is_heavy | np.append(False, is_heavy[:-1])
    return np.cumsum(is_new) - 1


def marked_probability(sizes: Array, half_widths: Array, marks: Array) -> Array:
    """1 − E[e^(−S · marks)] for uniform sizes S, with a row of `marks` for each. It keeps its digits near 0."""
    marked = _one_minus_exp((sizes - half_widths)[:, None] * marks)
    if not half_widths.any():
        return marked
    z = 2 * half_widths[:, None] * marks
    in_width = 1 - (1 - np.exp(-z)) / z
    is_small = _is_small(z)
    if is_small.any():
        in_width[is_small] = z[is_small] * _series(z[is_small], first_factorial=2)
    return marked + (1 - marked) * in_width


def unmarked_probability(sizes: Array, half_widths: Array, marks: Array) -> Array:
    """E[e^(−S · marks)] for the same. It keeps its digits where it is tiny."""
    in_width = 1 - marked_probability(half_widths, half_widths, marks)
    return np.exp(-(sizes - half_widths)[:, None] * marks) * in_width


# A series near 0 is several times as fast as NumPy's complex expm1, and these functions take most of the time.


def _is_small(z: Array) -> Array:
    return np.abs(z.real) + np.abs(z.imag) < 0.02


def _series(z: Array, first_factorial: int) -> Array:
    """1/n! − z/(n + 1)! + z²/(n + 2)! − ..., to float accuracy for a small z."""
    return np.polyval([1 / factorial(first_factorial + power) for power in reversed(range(7))], -z)


def _one_minus_exp(z: Array) -> Array:
    values = 1 - np.exp(-z)
    is_small = _is_small(z)
    if is_small.any():
        values[is_small] = z[is_small] * _series(z[is_small], first_factorial=1)
    return values
