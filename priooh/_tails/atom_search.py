"""Finding the atoms of a time from the expression for its transform.

The expression is evaluated as usual, from the leaves up, but with asymptotes in place of numbers (asymptote.py). The
bounded term of the result is the time's atoms. A part whose asymptote cannot be found raises `ArithmeticError`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._distributions.time_nodes import Between, Lst, Pgf, Restart
from priooh._steps.joint import Stepped
from priooh._steps.sums import atoms_in_steps
from priooh._symbolic.definitions import Named, in_order
from priooh._symbolic.expansion import SeriesHint
from priooh._tails.asymptote import Asymptote
from priooh._tails.point_masses import ALWAYS_KEPT, AtomBudget, PointMasses, RunningTotal, total
from priooh._tails.poisson import with_arrivals, with_busy_periods
from priooh._transforms.by_size.binned_node import BinnedNode
from priooh._transforms.fixed_point import THETA, FixedPoint, ScalarFixedPoint, Solved, U
from priooh._transforms.numeric import Numerics
from priooh._transforms.tape import Tape

_MAX_POSITION = 2.0**61  # the sum of two positions must fit a 64-bit integer
_MAX_PGF_TERMS = 2000
_MAX_ITERATIONS = 100  # of a fixed point with several unknowns
_ITERATION_TOLERANCE = 1e-6  # for the change in any mass

# Of a distribution with very many atoms, only the heavier ones are used.
_VERY_MANY_ATOMS = 20_000
_LEAST_MASS_AMONG_VERY_MANY = 1.5e-5


class Atoms(NamedTuple):
    """The values that a time takes with positive probability, in ascending order, and those probabilities."""

    values: Array
    masses: Array
    missed_mass: float = 0.0  # what an atom that was left out may weigh


NO_ATOMS = Atoms(np.empty(0), np.empty(0))


def significant_atoms(distribution: DistributionEngine) -> tuple[Array, Array]:
    """The values and probabilities of those atoms of a distribution that can matter."""
    values, masses = distribution.atoms()
    cutoff = _LEAST_MASS_AMONG_VERY_MANY if len(masses) > _VERY_MANY_ATOMS else 0
    keep = masses > cutoff
    return values[keep], masses[keep]


class SearchScope(NamedTuple):
    """What a search for atoms covers. Times of one queue that need the same scope share a search."""

    horizon: float  # the greatest value that is sought
    step: float | None  # all atoms are multiples of it
    is_thorough: bool  # a thorough search keeps more atoms, and lighter ones
    ignored_classes: frozenset[int]  # their atoms do not count in the busy periods that delay lower-priority classes


class AtomSearch:
    """The search for the atoms of one queue's times. It keeps the asymptotes that it finds, since times share parts."""

    def __init__(self, numerics: Numerics, scope: SearchScope) -> None:
        self._numerics = numerics
        self._ignored_classes = scope.ignored_classes
        self.unit = _time_unit(scope)  # the time that one position stands for
        last_position = int(scope.horizon / self.unit)
        if scope.is_thorough:
            self.budget = AtomBudget(last_position, least_share=1e-8, max_atoms=30_000, max_pairs=150_000)
        else:
            self.budget = AtomBudget(last_position, least_share=5e-7, max_atoms=1_000, max_pairs=4_000)
        self._theta = Asymptote.of_theta(self.budget)
        self._in_theta = _AsymptoteEvaluator(self, numerics, {THETA: self._theta})
        self._at_solutions: dict[FixedPoint, _AsymptoteEvaluator] = {}

    def atoms(self, transform: sp.Expr) -> Atoms:
        """The atoms of the time with this transform."""
        try:
            with np.errstate(all="ignore"):
                found = self._in_theta.evaluate(transform).bounded
        except ArithmeticError:
            # A user's rule may have an unusual form. The inversion's error estimate still notices its heavy atoms.
            found = self.budget.number(0)
        return Atoms(found.positions * self.unit, found.masses, self._missed_mass(found))

    def _missed_mass(self, found: PointMasses) -> float:
        """An estimate of the heaviest atom that was dropped."""
        if len(found) <= 1:
            return 0.0
        was_cut_short = len(found) >= 0.9 * self.budget.max_atoms
        if not was_cut_short:
            return self.budget.least_share
        lightest_kept = np.abs(found.masses).min()
        heaviest_dropped = min(2 * lightest_kept, ALWAYS_KEPT * found.weight)
        return float(max(self.budget.least_share, heaviest_dropped))

    # Fixed points.

    def at_solution(self, point: FixedPoint) -> _AsymptoteEvaluator:
        """The evaluator in which a fixed point's unknowns have the asymptotes of its solution."""
        if point in self._at_solutions:
            return self._at_solutions[point]
        if isinstance(point, ScalarFixedPoint):
            for partial_point in (*point.all_previous(), point):
                if partial_point not in self._at_solutions:
                    self._at_solutions[partial_point] = self._solve_from_previous(partial_point)
        else:
            self._at_solutions[point] = self._solve_by_iteration(point)
        return self._at_solutions[point]

    def _solve_from_previous(self, point: ScalarFixedPoint) -> _AsymptoteEvaluator:
        """Solve η = θ + ψ(η), given the solution without its last class.

        Adding a class prolongs every time of the earlier solution by the busy periods that this class's jobs start.
        """
        tape = self._numerics.inner_tape(point)
        previous = point.previous
        if previous is None:  # no class takes part, so η = θ
            return _AsymptoteEvaluator(self, tape, {THETA: self._theta, U: self._theta})

        # The added class's term of ψ is λ (1 − b). If b has no atoms that count, λ is all that is left of it.
        earlier = self._at_solutions[previous]
        if point.level - 1 in self._ignored_classes:
            added_term = self.budget.number(tape.constant(point.radius - previous.radius))
        else:
            added_term = earlier.evaluate(point.psi - previous.psi).bounded

        def prolonged(expr: sp.Expr) -> Asymptote:
            before = earlier.evaluate(expr).bounded
            return Asymptote.of_bounded(with_busy_periods(before, added_term, self.unit))

        psi_before = earlier.evaluate(previous.psi).bounded + added_term
        psi = with_busy_periods(psi_before, added_term, self.unit)
        eta = self._theta._replace(bounded=psi)
        known = {THETA: self._theta, U: eta, point.psi: Asymptote.of_bounded(psi)}

        earlier_psis = [earlier_point.psi for earlier_point in point.all_previous()]
        on_demand = dict.fromkeys([*point.periods, *earlier_psis], prolonged)
        return _AsymptoteEvaluator(self, tape, known, on_demand)

    def _solve_by_iteration(self, point: FixedPoint) -> _AsymptoteEvaluator:
        """Solve unknowns = maps(unknowns) by plain iteration, starting from busy periods without atoms."""
        tape = self._numerics.inner_tape(point)
        values = [self.budget.number(tape.constant(point.radius))] * len(point.unknowns)
        for _ in range(_MAX_ITERATIONS):
            known = {THETA: self._theta}
            for unknown, value in zip(point.unknowns, values, strict=True):
                known[unknown] = Asymptote.of_bounded(value)
            evaluator = _AsymptoteEvaluator(self, tape, known)

            old_values = values
            values = [evaluator.evaluate(equation).bounded for equation in point.maps]
            changes = [(new - old).heaviest for new, old in zip(values, old_values, strict=True)]
            if max(changes, default=0) <= _ITERATION_TOLERANCE:
                break
        return evaluator


def _time_unit(scope: SearchScope) -> float:
    """The atoms' common step if positions can count it up to the horizon, and otherwise the finest unit possible."""
    if scope.step is not None and scope.horizon / scope.step < _MAX_POSITION:
        return scope.step
    return scope.horizon / _MAX_POSITION


class _AsymptoteEvaluator:
    """The asymptotes of expressions, given the `known` ones of their arguments.

    An expression in `on_demand` is not taken apart. Its function there gives its asymptote when that is first needed.
    """

    def __init__(
        self,
        search: AtomSearch,
        tape: Tape,
        known: dict[sp.Expr, Asymptote],
        on_demand: Mapping[sp.Expr, Callable[[sp.Expr], Asymptote]] | None = None,
    ) -> None:
        self._search = search
        self._budget = search.budget
        self._constant = tape.constant
        self._varies = tape.expansion.varies
        self._known = known
        self._on_demand = {} if on_demand is None else on_demand

    def evaluate(self, expr: sp.Expr) -> Asymptote:
        """The asymptote of an expression. Its definitions come first, which keeps the recursion shallow."""

        def is_leaf(symbol: Named) -> bool:
            return symbol in self._known or symbol in self._on_demand or not self._varies(symbol)

        for symbol in in_order([expr], skip=is_leaf):
            # A term that is multiplied by 0 may hold infinities, so a failure counts only where the value is used.
            with suppress(ArithmeticError):
                self._of(symbol)
        return self._of(expr)

    def _of(self, expr: sp.Expr) -> Asymptote:
        if expr in self._known:
            return self._known[expr]
        if not self._varies(expr):
            asymptote = self._of_constant(expr)
        elif expr in self._on_demand:
            asymptote = self._on_demand[expr](expr)
        else:
            asymptote = self._of_operation(expr)
        self._known[expr] = asymptote
        return asymptote

    def _of_constant(self, expr: sp.Expr) -> Asymptote:
        value = self._constant(expr)
        if not np.isfinite(value):
            raise ArithmeticError("a constant is infinite")
        return Asymptote.of_bounded(self._budget.number(value))

    def _of_operation(self, expr: sp.Expr) -> Asymptote:
        if isinstance(expr, Named):
            return self._of(expr.value)
        if isinstance(expr, SeriesHint):
            return self._of(expr.wrapped)
        if expr.is_Add:
            return Asymptote.of_sum([self._of(term) for term in expr.args])
        if expr.is_Mul:
            return self._of_product(expr.args)
        if expr.is_Pow and expr.exp.is_Integer:
            return self._of(expr.base).power(int(expr.exp))
        if isinstance(expr, sp.exp):  # it is the transform of a fixed time of 1, at minus its exponent
            return Asymptote.of_bounded(self._transform(np.ones(1), np.ones(1), self._of(-expr.exp)))
        if isinstance(expr, Solved):
            return self._search.at_solution(expr.fixed_point).evaluate(expr.body)
        return self._of_distribution_node(expr)

    def _of_product(self, factors: tuple[sp.Expr, ...]) -> Asymptote:
        if any(not self._varies(factor) and self._constant(factor) == 0 for factor in factors):
            return Asymptote.of_bounded(self._budget.number(0))
        asymptotes = [self._of(factor) for factor in factors]
        asymptotes.sort(key=lambda asymptote: len(asymptote.bounded))  # short lists first, as they convolve cheaply
        return reduce(Asymptote.times, asymptotes)

    # Functions of a duration V, whose transform is V(s).

    def _of_distribution_node(self, node: sp.Expr) -> Asymptote:
        if isinstance(node, Lst | Restart):
            # After a restart the time is no longer one of a few values. So only the first attempt gives atoms.
            s = self._of(node.points[-1])
            return Asymptote.of_bounded(self._transform(*significant_atoms(node.time.distribution), s))
        if isinstance(node, BinnedNode):
            values, masses = node.transform.atoms()
            return Asymptote.of_bounded(
                self._transform(values[masses > 0], masses[masses > 0], self._of(node.points[0]))
            )
        if isinstance(node, Pgf | Stepped):
            return Asymptote.of_bounded(self._generating_function(node))
        if isinstance(node, Between):
            return self._of_divided_difference(node)
        raise ArithmeticError(f"the atoms of {node.func.__name__} are not known")

    def _transform(self, values: Array, masses: Array, s: Asymptote) -> PointMasses:
        """V(s) = Σ mass · e^(−s · value), for a V with these atoms."""
        if len(values) == 0:
            return self._budget.number(0)
        start, lengths = self._without_arrivals(values, masses, s)
        result = with_arrivals(start, lengths, s.bounded)
        return self._budget.collect(result.positions, result.masses)

    def _without_arrivals(self, values: Array, masses: Array, s: Asymptote) -> tuple[PointMasses, Array]:
        """V(slope · θ), which leaves out the bounded term of s, and the value of V behind each of its atoms."""
        slope, delayed_slope = s.slope.split_at_zero()
        if len(delayed_slope) > 0:
            raise ArithmeticError("the argument of a distribution's transform is not θ plus a bounded term")
        unit = self._search.unit
        ascending = np.argsort(values)
        is_in_range = values[ascending] * slope <= self._budget.last_position * unit
        kept = ascending[is_in_range]
        positions = np.round(values[kept] * slope / unit).astype(np.int64)
        return PointMasses(self._budget, positions, masses[kept]), values[kept]

    def _of_divided_difference(self, node: Between) -> Asymptote:
        """(V(a) − V(b)) / (b − a). It is symmetric in its points, so a is taken to be one that varies."""
        a_expr, b_expr = node.points
        if not self._varies(a_expr):
            a_expr, b_expr = b_expr, a_expr
        a = self._of(a_expr)
        b = self._of(b_expr)
        distribution = node.time.distribution
        values, masses = significant_atoms(distribution)
        if self._varies(b_expr):
            return Asymptote.of_bounded(self._difference_over_gap(values, masses, a, gap=b.bounded - a.bounded))

        # The constant b is nothing beside a, which leaves (V(b) − V(a)) / a.
        at_b = self._budget.number(_transform_at_number(distribution, self._constant(b_expr)))
        difference = at_b - self._transform(values, masses, a)
        return Asymptote.of_bounded(difference).times(a.reciprocal())

    def _difference_over_gap(self, values: Array, masses: Array, s: Asymptote, gap: PointMasses) -> PointMasses:
        """(V(s) − V(s + gap)) / gap, for a V with these atoms.

        For an atom v this is the integral of v · e^(−v (s + x · gap)) over 0 < x < 1, which needs no division. It is
        taken by Gauss-Legendre quadrature, with more nodes the more the integrand varies.
        """
        if len(values) == 0:
            return self._budget.number(0)
        start, lengths = self._without_arrivals(values, masses, s)
        node_count = 4 + int(lengths.max(initial=0) * gap.weight)
        nodes, weights = np.polynomial.legendre.leggauss(node_count)  # these are for the interval from −1 to 1
        terms = []
        for node, weight in zip(nodes, weights, strict=True):
            exponent = s.bounded + gap.scaled((node + 1) / 2)
            terms.append(with_arrivals(start.scaled(lengths * weight / 2), lengths, exponent))
        return total(terms)

    def _generating_function(self, node: Pgf | Stepped) -> PointMasses:
        """Σ P(count) · z^count. For a size in steps, each term also has the transform of the size's last piece."""
        values, masses = significant_atoms(node.time.distribution)
        if isinstance(node, Stepped):
            counts, last_pieces = atoms_in_steps(values, float(node.step))
        else:
            counts = values.round()

        z = Asymptote.of_bounded(self._of(node.points[0]).bounded)
        power_of_z = Asymptote.of_bounded(self._budget.number(1))
        previous_count = 0
        negligible = 0.1 * self._budget.least_share
        series = RunningTotal(self._budget.number(0))
        for count in np.unique(counts).astype(int).tolist()[:_MAX_PGF_TERMS]:
            if count > 0:
                power_of_z = power_of_z.times(z.power(count - previous_count))
            previous_count = count
            if power_of_z.bounded.heaviest * masses[counts >= count].sum() < negligible:
                break
            has_count = counts == count
            if isinstance(node, Stepped):
                s = self._of(node.points[-1])
                series.add(power_of_z.bounded * self._transform(last_pieces[has_count], masses[has_count], s))
            else:
                series.add(power_of_z.bounded.scaled(masses[has_count].sum()))
        return series.result()


def _transform_at_number(distribution: DistributionEngine, s: float) -> float:
    if s == 0:
        return 1.0
    lst, _ = distribution.numeric_transform(np.array([complex(s)]))
    return lst[0].real
