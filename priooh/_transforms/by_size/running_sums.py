"""Numbers for the nodes of nodes.py, by running sums over the jobs in the order of their estimates.

Each node takes one pass over the jobs. A coefficient of some order holds only nodes of that order and of lower ones, so
nothing has to be solved. For a sample the sums are exact, since every integrand is constant between two estimates.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.quadrature import Array
from priooh._symbolic.definitions import in_order
from priooh._ties import overrun
from priooh._transforms.by_size import nodes
from priooh._transforms.by_size.cells import Cells, Place, cells_of, place_among
from priooh._transforms.by_size.nodes import SIZE, SumNode, VariableFinder
from priooh._transforms.by_size.on_arrays import OnRealArrays, times
from priooh._transforms.by_size.population import Population
from priooh._transforms.by_size.totals import SlotTotals, Spans, difference


class Scheduling(NamedTuple):
    """The jobs of a class, and how their ranks follow from their estimates."""

    population: Population
    margin: sp.Expr
    rank_falls: bool


class Growth(NamedTuple):
    """How a function of the job grows with the size. That decides how much of a heavy tail its mean needs."""

    power: int  # the highest power of a size within it
    order: sp.Expr  # its mean is finite if the size's moment of this order is


_USUAL_GROWTH = Growth(3, sp.Integer(3))

_LARGEST_FACTOR_IN_CELLS = 100  # of an estimate to its size. Up to it, cells were measured to leave about 1e-5.
_NOTABLE_SHARE = 0.05  # of the jobs
_LARGEST_ROUNDING = 1e-6  # relative


def start_ranks(estimates: Array, margin: float) -> Array:
    """The ranks at which jobs start. Rounding must not lift one above an estimate that it equals."""
    return overrun(estimates, margin) if margin else estimates


def _past_knots(place: Place) -> Place:
    """The same place, with what is at a knot counted as below it."""
    return place._replace(shares=np.where(place.is_at_knot, 1.0, place.shares))


class RunningSums:
    """The functions of one class, with these `numbers` for the parameters, on cells of this `fineness`."""

    def __init__(self, scheduling: Scheduling, numbers: dict[sp.Symbol, float], growth: Growth, fineness: int) -> None:
        self.varies = VariableFinder()
        self.constants = OnRealArrays({symbol: np.float64(number) for symbol, number in numbers.items()})
        self.margin = float(self.constants.of(scheduling.margin))
        self.rank_falls = scheduling.rank_falls
        self._has_exact_estimates = scheduling.population.has_exact_estimates
        self._numbers = numbers
        self._growth = growth
        self._fineness = fineness
        self.cells = self.cells_of(scheduling.population)
        self.on_jobs = OnJobs(self, self.cells)
        self._total: Callable[[sp.Expr], SlotTotals] = cache(self._new_total)
        self._total_by_end: Callable[[sp.Expr], SlotTotals] = cache(self._new_total_by_end)

    def cells_of(self, population: Population) -> Cells:
        """The cells of the class's own population, or of tagged jobs that arrive among it."""
        population = population.with_numbers(self._numbers)
        power, order = self._growth
        if power <= _USUAL_GROWTH.power and population.size.has_moment(_USUAL_GROWTH.order) == 1:
            power, order = _USUAL_GROWTH  # so that the load, the mean and the variance share their cells
        return cells_of(population, power, float(order), self._fineness)

    def prepare(self, expr: sp.Expr) -> None:
        """Evaluate the constants of an expression, whose chain of definitions may be too long to recurse along."""
        for symbol in in_order([expr], skip=lambda symbol: symbol.constant or symbol.is_input):
            if not self.varies(symbol):
                self.constants.of(symbol)

    def mean(self, function: sp.Expr, tagged: Cells) -> float:
        """The mean of a function of the job."""
        self.prepare(function)
        on_jobs = self.on_jobs if tagged is self.cells else OnJobs(self, tagged)
        return float(np.sum(times(tagged.probabilities, on_jobs.of(function))))

    def place(self, ranks: Array) -> Place:
        return place_among(self.cells.knots, ranks)

    # Means over some of the jobs.

    def _weighted(self, function: sp.Expr) -> Array:
        return times(self.cells.probabilities, self.on_jobs.of(function))

    def _new_total(self, function: sp.Expr) -> SlotTotals:
        return SlotTotals(self.cells.by_slot(self._weighted(function)))

    def mean_over_some(self, node: nodes.MeanOverSome, at: OnRanks) -> Array:
        if isinstance(node, nodes.FallingPast):
            return self._falling_past(node.body, at)
        total = self._total(node.body)
        if isinstance(node, nodes.Below):
            return total.below(at.place)
        if isinstance(node, nodes.Through):
            return total.below(at.place_through)
        if isinstance(node, nodes.Above):
            return total.above(at.place_through)
        from_below = (total.below(at.place_of_margin), total.below(at.place_through))
        from_above = (total.above(at.place_through), total.above(at.place_of_margin))
        return difference(from_below, from_above)

    @cached_property
    def _order_of_ends(self) -> Array:
        return np.argsort(self.on_jobs.end_ranks)

    def _new_total_by_end(self, function: sp.Expr) -> SlotTotals:
        return SlotTotals(np.append(self._weighted(function)[self._order_of_ends], 0))

    def place_among_ends(self, ranks: Array) -> Place:
        """Where these ranks lie among those that the jobs end with. Here each job is a slot."""
        count_below = np.searchsorted(self.on_jobs.end_ranks[self._order_of_ends], ranks)
        return Place(count_below, np.zeros(len(ranks)))

    @cached_property
    def _spans(self) -> Spans:
        starts = overrun(self.cells.estimates, self.margin)
        return Spans(np.minimum(self.on_jobs.end_ranks, starts), starts)

    def _falling_past(self, function: sp.Expr, at: OnRanks) -> Array:
        if self._has_exact_estimates:  # no job ends at a positive rank
            return self._total(function).above(at.place_of_margin)
        if self.cells.is_exact:
            return self._spans.sum_past(self._weighted(function), at.ranks)
        by_start = self._total(function)
        by_end = self._total_by_end(function)
        from_below = (by_end.below(at.place_among_ends), by_start.below(at.place_of_margin))
        from_above = (by_start.above(at.place_of_margin), by_end.above(at.place_among_ends))
        return difference(from_below, from_above)

    @property
    def loses_last_stretches(self) -> bool:
        """Whether the estimates are so far above the sizes that a last stretch is lost in the rank at which it lies.

        A stretch may then be shorter than a cell. And its moments are differences of powers of ranks, which round.
        """
        if self._has_exact_estimates or not self.rank_falls:
            return False
        sizes, estimates, probabilities = self.cells.sizes, self.cells.estimates, self.cells.probabilities
        if not self.cells.is_exact:
            return bool(probabilities[estimates > _LARGEST_FACTOR_IN_CELLS * sizes].sum() > _NOTABLE_SHARE)
        power = self._growth.power
        shares_falling_past = self._spans.sum_past(probabilities, estimates)
        rounding = np.finfo(float).eps * probabilities @ (shares_falling_past * estimates**power)
        return bool(rounding > _LARGEST_ROUNDING * (probabilities @ sizes**power))

    # Integrals over the rank.

    @cached_property
    def _between_knots(self) -> OnRanks:
        """One rank before the first knot, one between each two, and one after the last."""
        knots = self.cells.knots
        return OnRanks(self, np.concatenate([[-np.inf], (knots[1:] + knots[:-1]) / 2, [np.inf]]))

    def lowest(self, function: sp.Expr) -> float:
        """A function's value at the ranks that no job of the class preempts."""
        return float(np.ravel(self._between_knots.of(function))[0])

    def excess_integral(self, function: sp.Expr, at: OnRanks) -> Array:
        """The integral up to each rank of what a function exceeds its `lowest` by."""
        knots = self.cells.knots
        heights = np.broadcast_to(self._between_knots.of(function), len(knots) + 1)
        excess = heights - heights[0]
        starts = np.append(knots[0], knots)
        at_starts = np.append(0, np.cumsum(times(np.diff(starts), excess[:-1])))
        interval = at.place.slots // 2
        return at_starts[interval] + times(np.maximum(at.ranks - starts[interval], 0), excess[interval])

    def up_to(self, function: sp.Expr, at: OnRanks) -> Array:
        length = at.ranks + self.margin if self._has_exact_estimates else at.ranks
        return times(length, self.lowest(function)) + self.excess_integral(function, at)

    def work_above(self, node: nodes.WorkAbove, at: OnRanks) -> Array:
        """All the work of the jobs that start above the rank, less the last stretch of those that fall past it."""
        whole_jobs = self._total(node.weight * nodes.Along.of(node.body)).above(at.place_of_margin)
        if not self.rank_falls:
            return whole_jobs
        up_to = nodes.UpTo.of(node.body)
        last_stretches = times(at.of(up_to), self._falling_past(node.weight, at))
        if not self._has_exact_estimates:
            last_stretches = last_stretches - self._falling_past(node.weight * nodes.AtEnd.of(up_to), at)
        return whole_jobs - last_stretches

    def served_shares(self, load: sp.Expr, free_time: float) -> Array:
        """For each job, the share of those with its estimate that get served."""
        loads = self.cells.by_slot(self._weighted(load))
        time_left = free_time - np.append(0, np.cumsum(loads[:-1]))
        shares = np.where(time_left > loads, 1.0, np.where(time_left > 0, time_left / loads, 0.0))
        return np.nan_to_num(shares)[self.cells.slots]


class _OnPoints(OnRealArrays):
    """Functions at some ranks, or at some jobs. Their constant parts are shared with all other points."""

    def __init__(self, sums: RunningSums, known: dict[sp.Expr, Any]) -> None:
        super().__init__(known)
        self.sums = sums

    def compute(self, expr: sp.Expr) -> Any:
        if not self.sums.varies(expr):
            return self.sums.constants.of(expr)
        if isinstance(expr, SumNode):
            return self.node(expr)
        return super().compute(expr)

    def node(self, node: SumNode) -> Array:
        raise NotImplementedError


class OnRanks(_OnPoints):
    """Functions of the rank, at these `ranks`."""

    def __init__(self, sums: RunningSums, ranks: Array) -> None:
        super().__init__(sums, {})
        self.ranks = ranks

    @cached_property
    def place(self) -> Place:
        return self.sums.place(self.ranks)

    @cached_property
    def place_through(self) -> Place:
        return _past_knots(self.place)

    @cached_property
    def place_of_margin(self) -> Place:
        """The jobs above this place start at a greater rank."""
        return _past_knots(self.sums.place(self.ranks + self.sums.margin))

    @cached_property
    def place_among_ends(self) -> Place:
        return self.sums.place_among_ends(self.ranks)

    def node(self, node: SumNode) -> Array:
        if isinstance(node, nodes.MeanOverSome):
            return self.sums.mean_over_some(node, self)
        if isinstance(node, nodes.WorkAbove):
            return self.sums.work_above(node, self)
        return self.sums.up_to(node.body, self)


class OnJobs(_OnPoints):
    """Functions of the job, at these `cells`."""

    def __init__(self, sums: RunningSums, cells: Cells) -> None:
        super().__init__(sums, {SIZE: cells.sizes})
        self._sizes = cells.sizes
        estimates, self._which_estimate = cells.distinct_estimates
        self._at_estimates = OnRanks(sums, estimates)
        self._at_starts = OnRanks(sums, start_ranks(estimates, sums.margin)) if sums.margin else self._at_estimates
        self.end_ranks = cells.estimates - cells.sizes - sums.margin
        self._at_ends = OnRanks(sums, self.end_ranks)

    def _for_each_job(self, by_estimate: Any) -> Any:
        return by_estimate[self._which_estimate] if np.ndim(by_estimate) else by_estimate

    def node(self, node: SumNode) -> Array:
        if isinstance(node, nodes.AtEstimate):
            return self._for_each_job(self._at_estimates.of(node.body))
        if isinstance(node, nodes.AtEnd):
            return self._at_ends.of(node.body)
        if isinstance(node, nodes.ServedShare):
            return self.sums.served_shares(node.body, self.of(node.free_time))
        return self._along(node.body)

    def _along(self, function: sp.Expr) -> Array:
        sums = self.sums
        if not sums.rank_falls:
            return times(self._sizes, self._for_each_job(self._at_starts.of(function)))
        at_start = self._for_each_job(sums.excess_integral(function, self._at_starts))
        at_end = sums.excess_integral(function, self._at_ends)
        return times(self._sizes, sums.lowest(function)) + (at_start - at_end)
