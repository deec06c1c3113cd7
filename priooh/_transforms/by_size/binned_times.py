"""The transforms of a class with many sizes, at complex points. These are the formulas of ladder.py, on bins."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.engine import engine_of
from priooh._distributions.quadrature import Array
from priooh._rules.settings import INTERRUPTIBLE_RESUME_REPAUSE
from priooh._symbolic.evaluate import to_float
from priooh._transforms.by_size import nodes
from priooh._transforms.by_size.bins import Bins, marked_probability, unmarked_probability
from priooh._transforms.by_size.ladder import Ladder
from priooh._transforms.by_size.many_jobs import ManyJobs
from priooh._transforms.by_size.population import Population
from priooh._transforms.by_size.running_sums import Growth, OnRanks, RunningSums
from priooh._transforms.by_size.stages import Stages
from priooh._transforms.by_size.sweep import Outside, Sweeper, mean_marks
from priooh._transforms.numeric import Numerics

_BLOCK_SIZE = 128  # points θ at a time. Each takes memory for the square of the number of bins.
_NUDGE = 1e-9  # it moves a rank off an atom, by more than a tie
_NEARLY_ZERO = 1e-20  # for u, times the longest size
_NEARLY_INFINITE = 1e8  # for θ, over the greatest rate
_MOST_ATOMS_OF_PAUSE = 20


class BinnedClass:
    """The bins of the class with these `stages`, beside higher-priority classes that leave it `free_time`."""

    def __init__(self, stages: Stages, free_time: float, fineness: float, tagged: Population | None = None) -> None:
        jobs = stages.jobs
        assert isinstance(jobs, ManyJobs)
        self.sums = RunningSums(jobs.scheduling, {}, Growth(power=2, order=sp.S.One), math.ceil(fineness))
        load = stages.ranked.rate * stages.mean_effective_size(jobs.any_job)
        self.sums.prepare(load)
        loads = self.sums.on_jobs.of(load)
        served_shares = self.sums.served_shares(load, free_time)
        tagged_cells = self.sums.cells if tagged is None else self.sums.cells_of(tagged)
        self.bins = Bins(self.sums, tagged_cells, loads, served_shares, free_time, fineness)
        self.sweeper = Sweeper(stages, self.bins)
        self.nearly_zero = _NEARLY_ZERO / self.bins.groups.sizes.max()

    def marked_period(self, u: Array, outside: Outside, only_served: bool) -> Array:
        """1 − b(u) for the whole class, or what the jobs that get served add to that."""
        groups = self.bins.groups
        swept = self.sweeper.sweep(u[None], outside, np.array([self.bins.count]))
        weights = groups.probabilities * groups.served_shares if only_served else groups.probabilities
        return weights @ self.sweeper.marked_groups(swept.marks[:, 0])

    def marked_effective_size(self, u: Array) -> Array:
        """1 − R(u), for the server time R that a job takes. No arrival starts a busy period."""
        tagged = self.bins.tagged
        marks = np.array([self.sweeper.marks_on(boundary, u, 0.0) for boundary in range(self.bins.count + 1)])
        weights = self.bins.path_weights(self.bins.start_ranks(tagged), tagged.sizes)
        return tagged.probabilities @ marked_probability(tagged.sizes, tagged.half_widths, mean_marks(weights, marks))

    def atoms_of_effective_size(self) -> tuple[Array, Array]:
        """The sizes that are atoms, and the probability that a job has each and is never preempted."""
        tagged = self.bins.tagged
        weights = self.bins.path_weights(self.bins.start_ranks(tagged), tagged.sizes)
        undisturbed = np.exp(-tagged.sizes * (weights @ self.sweeper.rates))
        return tagged.sizes, tagged.probabilities * (tagged.half_widths == 0) * undisturbed


class _WaitingPlace(NamedTuple):
    """Where a job waits: the boundaries before and after the jobs with its estimate, and that estimate."""

    before: int
    through: int
    rank: float


class _Stretches(NamedTuple):
    """The last stretches of the longer jobs, which a waiting job cannot preempt."""

    rates: Array
    lengths: Array
    half_widths: Array
    weights: Array


class BinnedTime:
    """One `kind` of time for the tagged jobs of a ladder's class. `numerics` evaluates what other classes add."""

    def __init__(
        self, ladder: Ladder, kind: str, lower_delay: sp.Expr, tagged: Population, numerics: Numerics, fineness: float
    ) -> None:
        assert isinstance(ladder.jobs, ManyJobs)
        self._ladder = ladder
        self._kind = kind
        self._numerics = numerics
        free_time = to_float(1 - ladder.higher.load)
        self._class = BinnedClass(ladder.stages, np.nan_to_num(free_time), fineness, tagged)
        self._bins = self._class.bins
        self._sweeper = self._class.sweeper
        self._outside_parts = self._function_of_u(ladder.higher.psi, ladder.marks_in_single_stage)

        self._places, self._place_weights = self._waiting_places()
        exposed = ladder.jobs.separated(ladder.exposed_blocking(nodes.RANK)) if ladder.stages.preempts_itself else {}
        self._exposed = [self._at_places(coefficient) for coefficient in exposed]
        self._delays = self._function_of_u(lower_delay, *map(ladder.delay, exposed.values()))

    def _function_of_u(self, *expressions: sp.Expr) -> _FunctionOfU:
        return _FunctionOfU(self._numerics, self._ladder, expressions)

    def _outside(self, u: Array) -> Outside:
        return Outside(*self._outside_parts(u))

    def _at_places(self, function: sp.Expr) -> Array:
        """A function of the rank at each waiting place, as a column."""
        ranks = np.array([place.rank for place in self._places])
        self._class.sums.prepare(function)
        return (OnRanks(self._class.sums, ranks).of(function) + 0 * ranks)[:, None]

    def _waiting_places(self) -> tuple[list[_WaitingPlace], Array]:
        """The places at which waits are computed, and the weight of each in the wait of each tagged group.

        A group whose estimate is a knot waits at that knot. One within a bin gets a linear interpolation between the
        waits just inside the bin's two ends. Its `side` is +1 just above a knot, and −1 just below one.
        """
        bins = self._bins
        tagged = bins.tagged
        weights: dict[_WaitingPlace, Array] = {}

        def add(knot: int, side: int, groups: Array, weight: Array | float) -> None:
            before, through = bins.boundary_before[knot], bins.boundary_through[knot]
            rank = bins.knots[knot]
            has_atom = through > before
            if has_atom:
                rank *= 1 + side * _NUDGE
            if side > 0:
                before = through
            elif side < 0:
                through = before
            place = _WaitingPlace(before, through, rank)
            weights.setdefault(place, np.zeros(len(tagged.slots)))[groups] += weight

        for slot in np.unique(tagged.slots).tolist():
            groups = np.flatnonzero(tagged.slots == slot)
            knot = slot // 2
            if slot % 2 == 1:
                add(knot, 0, groups, 1.0)
                continue
            shares = bins.share_below(tagged.estimates[groups], np.full(len(groups), knot - 1))
            add(knot - 1, +1, groups, 1 - shares)
            add(knot, -1, groups, shares)
        places = sorted(weights, key=lambda place: place.through)
        return places, np.column_stack([weights[place] for place in places])

    # Loads. They are the slopes of the binned ψ, so that each transform is exactly 1 at 0.

    @cached_property
    def _loads(self) -> Array:
        """The load that preempts on each boundary that is needed."""
        u = np.array([[self._class.nearly_zero + 0j]])
        psi = self._sweeper.sweep(u, self._outside(u), np.array([self._places[-1].through])).psi
        return np.nan_to_num((psi[:, 0, 0] / u[0, 0]).real, nan=np.inf)

    @property
    def _has_stages(self) -> bool:
        return self._ladder.stages.preempts_itself

    @cached_property
    def _stable_places(self) -> list[_WaitingPlace]:
        return [place for place in self._places if self._loads[place.through] < 1]

    # The wait.

    @cached_property
    def _stretches(self) -> list[_Stretches]:
        return [self._stretches_at(place) for place in self._stable_places]

    def _stretches_at(self, place: _WaitingPlace) -> _Stretches:
        bins = self._bins
        sums = self._class.sums
        groups = bins.groups.only(bins.bin_of_group >= place.through)
        rates = self._sweeper.rate * groups.probabilities * groups.served_shares
        starts = bins.start_ranks(groups)
        lengths = groups.sizes
        half_widths = groups.half_widths
        if self._has_stages and sums.rank_falls:
            lengths = np.maximum(lengths - np.maximum(starts - place.rank, 0), 0)
            all_end_alike = (starts > place.rank) & (groups.sizes == groups.estimates)
            half_widths = np.where(all_end_alike, 0, np.minimum(half_widths, lengths))
        elif self._has_stages:
            rates = rates * self._share_within_margin(groups.slots, starts, place.rank)
        counts = rates * lengths > 0
        weights = self._sweeper.path_weights(np.minimum(starts, place.rank)[counts], lengths[counts])
        return _Stretches(rates[counts], lengths[counts], half_widths[counts], weights[:, : place.through + 1])

    def _share_within_margin(self, slots: Array, starts: Array, rank: float) -> Array:
        """The share of each group whose rank is at most this one."""
        margin = self._class.sums.margin
        shares = ((starts <= rank) & (margin > 0)).astype(float)
        is_spread = slots % 2 == 0
        limits = np.full(is_spread.sum(), rank + margin)
        shares[is_spread] = self._bins.share_below(limits, slots[is_spread] // 2 - 1)
        return shares

    def _blocking_and_psi(self, u: Array) -> tuple[Array, Array]:
        """K of the last stretches, and ψ through the job's own estimate, from a row of u for each stable place."""
        throughs = np.array([place.through for place in self._stable_places])
        marks, psi = self._sweeper.sweep(u, self._outside(u), throughs)
        blocking = [
            rates @ marked_probability(lengths, half_widths, mean_marks(weights, marks[:, row]))
            for row, (rates, lengths, half_widths, weights) in enumerate(self._stretches)
        ]
        return np.array(blocking), psi[throughs, np.arange(len(throughs))]

    @cached_property
    def _loads_of_stretches(self) -> Array:
        u = np.full((len(self._stable_places), 1), self._class.nearly_zero + 0j)
        blocking, _ = self._blocking_and_psi(u)
        return (blocking / u).real

    def _waits(self, roots: Array) -> Array:
        """W at each place. It is 0 where the jobs never start."""
        waits = np.zeros((len(self._places), roots.shape[1]), complex)
        stable = self._stable_places
        if not stable:
            return waits
        u = roots[[place.before for place in stable]]
        blocking, psi = self._blocking_and_psi(u)
        delay, *exposed_delays = self._delays(u)
        delay = delay + blocking - self._loads_of_stretches * u
        for coefficients, exposed_delay in zip(self._exposed, exposed_delays, strict=True):
            delay = delay + coefficients[: len(stable)] * exposed_delay
        free_time = 1 - self._loads[[place.through for place in stable], None]
        waits[: len(stable)] = (free_time + delay / u) / (1 - psi / u)
        return waits

    # The residence time.

    def _roots(self, theta: Array) -> Array:
        """η on each stable boundary."""
        loads = self._loads[self._loads < 1]
        if not len(loads):
            return np.empty((0, len(theta)), complex)
        return self._sweeper.roots(theta, self._outside, to_float(self._ladder.higher.rate), loads)

    @cached_property
    def _residence_weights(self) -> Array:
        tagged = self._bins.tagged
        return self._bins.path_weights(self._bins.start_ranks(tagged), tagged.sizes)

    def _marks_in_residence(self, theta: Array, roots: Array) -> tuple[Array, Array]:
        """The mean of a(η) over the work of each tagged group, and whether that group's jobs ever end."""
        group_count = len(self._bins.tagged.slots)
        if not self._has_stages:
            marks = -self._numerics.of(self._ladder.log_unit_time_in_single_stage())(theta)
            return np.tile(marks, (group_count, 1)), np.ones(group_count)
        marks = np.array([self._sweeper.marks_on(boundary, eta, eta - theta) for boundary, eta in enumerate(roots)])
        weights = self._residence_weights
        ends = weights[:, len(marks) :].sum(axis=1) < _NUDGE  # it has no work on an overloaded boundary
        return mean_marks(weights, marks.reshape(-1, len(theta)) + 0j), ends

    # The whole.

    def lst(self, theta: Array) -> Array:
        """The transform at each θ."""
        blocks = np.split(theta, range(_BLOCK_SIZE, len(theta), _BLOCK_SIZE))
        return np.concatenate([self._bins.tagged.probabilities @ self._by_group(block) for block in blocks])

    def _by_group(self, theta: Array) -> Array:
        tagged = self._bins.tagged
        roots = self._roots(theta)
        values = np.ones((len(tagged.slots), len(theta)), complex)
        if self._kind != "residence":
            values *= self._place_weights @ self._waits(roots)
        if self._kind != "waiting":
            marks, ends = self._marks_in_residence(theta, roots)
            values *= ends[:, None] * unmarked_probability(tagged.sizes, tagged.half_widths, marks)
        return values

    def atoms(self) -> tuple[Array, Array]:
        """The heaviest atoms, with their probabilities: a job waits at most one pause, and is not disturbed."""
        tagged = self._bins.tagged
        greatest_rate = to_float(self._ladder.higher.rate) + self._sweeper.rate + 1 / tagged.sizes.max()
        theta = np.array([_NEARLY_INFINITE * greatest_rate + 0j])
        roots = self._roots(theta)
        values = np.zeros(len(tagged.slots))
        masses = tagged.probabilities
        if self._kind != "waiting":
            marks, ends = self._marks_in_residence(theta, roots)
            values = tagged.sizes
            masses = masses * ends * (tagged.half_widths == 0) * np.exp(-values * np.abs(marks[:, 0] - theta))
        if self._kind == "residence":
            return values, masses
        waits, wait_masses = self._atoms_of_waits(theta, roots)
        return np.add.outer(values, waits).ravel(), (masses[:, None] * (self._place_weights @ wait_masses)).ravel()

    def _atoms_of_waits(self, theta: Array, roots: Array) -> tuple[Array, Array]:
        """0 and the atoms of the class's own pause, and their probabilities at each place.

        A wait is exactly one pause if the job finds a longer one at work, preempts it, and nothing else arrives.
        """
        at_zero = self._waits(roots).real
        settings = self._ladder.stages.rule.settings
        pauses, probabilities = engine_of(settings.pause).atoms()
        is_simple = settings.chain != INTERRUPTIBLE_RESUME_REPAUSE and len(pauses) <= _MOST_ATOMS_OF_PAUSE
        if not self._has_stages or not is_simple:
            return np.zeros(1), at_zero
        pauses, probabilities = pauses[pauses > 0], probabilities[pauses > 0]
        jobs = self._ladder.jobs
        assert isinstance(jobs, ManyJobs)
        exposed_work = jobs.mean_along(lambda rung: sp.S.One, self._ladder.served_share, above=nodes.RANK)
        stable = self._stable_places
        rates = np.abs(roots[[place.before for place in stable]] - theta)
        at_pauses = np.zeros((len(self._places), len(pauses)))
        exposed_share = self._at_places(self._ladder.ranked.rate * exposed_work)[: len(stable)]
        at_pauses[: len(stable)] = exposed_share * probabilities * np.exp(-rates * pauses)
        return np.append(0, pauses), np.hstack([at_zero, at_pauses])


class _FunctionOfU:
    """Some of the queue's functions of u, on an array of any shape."""

    def __init__(self, numerics: Numerics, ladder: Ladder, expressions: tuple[sp.Expr, ...]) -> None:
        tape = numerics.inner_tape(ladder.higher.fixed_point(1))
        self._run = tape.calls.function([tape.record(expr) for expr in expressions])

    def __call__(self, u: Array) -> list[Array]:
        points = u.ravel()
        return [(values + 0 * points).reshape(u.shape) for values in self._run(points, points)]
