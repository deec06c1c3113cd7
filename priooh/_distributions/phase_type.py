"""Phase-type distributions: the time until a Markov chain, which moves among a few phases, is absorbed.

Let α be the row of initial probabilities, T the generator among the phases, and t the column of absorption rates. The
transform is α (sI − T)^(−1) t. Numbers come from solving that linear system. Formulas come from writing it as a ratio
of two polynomials in s.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from math import comb
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from priooh import _limits
from priooh._distributions.arguments import listed, normalized, probability_constraints
from priooh._distributions.density import Density, graded
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, engine_of, hidden
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, NoFormulaError, located
from priooh._symbolic.constraints import Constraint, require
from priooh._symbolic.guards import exists
from priooh._symbolic.parse import Value, to_expr

_Entries: TypeAlias = "tuple[sp.Expr, ...]"  # the initial probabilities, or a row of the generator

_S = sp.Dummy("s")
_ROW_SUM_TOLERANCE = 1e-13  # relative to the row's diagonal
_SYSTEMS_PER_BLOCK = 1024  # solved at a time, which bounds the memory
_EXPONENTIAL_TERMS = 22  # of the Taylor series of a matrix exponential


class PhaseType(Distribution, dist="phase-type"):
    """The time until a Markov chain is absorbed. It starts in a random phase, and moves among phases at given rates.

    Parameters
    ----------
    initial : list of number, SymPy expression or str
        The probability of starting in each phase. They must add up to 1. There may be up to 50 phases.
    generator : list of lists of number, SymPy expression or str
        Row i has the rates from phase i to each other phase, and minus its total rate on the diagonal. What a row
        lacks to add up to 0 is its rate of absorption.

    Examples
    --------
    A first phase has the rate 2. Half of the time, a second phase of rate 1 follows.

    >>> from priooh import PhaseType
    >>> size = PhaseType(initial=[1, 0], generator=[[-2, 1], [0, -1]])
    >>> size.mean(), size.variance()
    (1, 1)
    """

    def __init__(self, *, initial: Sequence[Value], generator: Sequence[Sequence[Value]]) -> None:
        with located("phase-type"):
            probabilities = _read_entries("initial", initial)
            rows = _read_generator(generator, len(probabilities))
        attach(PhaseTypeEngine(self, probabilities, rows))


def _read_entries(name: str, entries: object) -> _Entries:
    return tuple(to_expr(entry) for entry in listed(name, entries))


def _read_generator(generator: object, phase_count: int) -> tuple[_Entries, ...]:
    rows = tuple(_read_entries("a row", row) for row in listed("generator", generator))
    is_square = len(rows) == phase_count and all(len(row) == phase_count for row in rows)
    if not is_square or phase_count > _limits.PHASES:
        raise ModelError(
            f"the generator must be square, with a row for each initial probability, and at most {_limits.PHASES}"
        )
    return rows


class PhaseTypeEngine(DistributionEngine):
    """Works with α, T and t over only the phases that can be reached. Others must not decide which moments exist."""

    def __init__(self, public: Distribution, initial: _Entries, generator: tuple[_Entries, ...]) -> None:
        super().__init__(public, initial=initial, generator=generator)
        first_phases = [i for i, probability in enumerate(initial) if probability != 0]
        phases = _reachable(first_phases, sp.Matrix(generator))
        probabilities = normalized(initial)
        self._initial = sp.Matrix([[probabilities[i] for i in phases]])
        self._absorption = sp.Matrix([_absorption_rate(generator[i], i) for i in phases])
        moves = sp.Matrix([[generator[i][j] if i != j else 0 for j in phases] for i in phases])
        _check_absorbed(moves, self._absorption)
        # The diagonal is worked out again, since the one that was given may be rounded.
        total_rates = moves * sp.ones(len(phases), 1) + self._absorption
        self._generator = moves - sp.diag(*total_rates)
        self._tilted_moments: dict[tuple[int, sp.Expr], sp.Expr] = {}

    @property
    def kind(self) -> str:
        return "phase-type"

    # Parameters.

    def constraints(self) -> list[Constraint]:
        initial, generator = self.parameters.values()
        found = probability_constraints(initial, "phase-type initial probability", "phase-type initial probabilities")
        for i, row in enumerate(generator):
            found += _row_constraints(row, i)
        return found

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        initial = [change(probability) for probability in self.parameters["initial"]]
        generator = [[change(rate) for rate in row] for row in self.parameters["generator"]]
        return engine_of(PhaseType(initial=initial, generator=generator))

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        generator = [[rate / factor for rate in row] for row in self.parameters["generator"]]
        return engine_of(PhaseType(initial=self.parameters["initial"], generator=generator))

    # Formulas.

    def magnitude(self) -> sp.Expr:
        """The mean time of one visit to each phase."""
        return sp.Add(*(-1 / entry for entry in self._generator.diagonal()))

    def moment(self, n: int) -> sp.Expr:
        return self._signed_derivative(n, sp.S.Zero)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        value = self._signed_derivative(n, s)
        if s.could_extract_minus_sign():
            for decay in self._decay_rates:
                value = exists(value, 1 + s / decay)
        return value

    @cached_property
    def _numerator_and_denominator(self) -> tuple[sp.Poly, sp.Poly]:
        """The transform as a fraction. By the matrix determinant lemma, it is 1 − det(sI − T − tα) / det(sI − T)."""
        denominator = _characteristic_polynomial(self._generator)
        with_restarts = _characteristic_polynomial(self._generator + self._absorption * self._initial)
        return denominator - with_restarts, denominator

    def _signed_derivative(self, n: int, s: sp.Expr) -> sp.Expr:
        """E[V^n e^(−sV)] from those of lower order, by Leibniz's rule on numerator = transform · denominator."""
        if (n, s) not in self._tilted_moments:
            numerator, denominator = self._numerator_and_denominator
            lower_terms = [
                comb(n, i) * hidden(self._signed_derivative(i, s)) * _polynomial_at(denominator, n - i, s)
                for i in range(n)
            ]
            highest_term = _polynomial_at(numerator, n, s) - sp.Add(*lower_terms)
            self._tilted_moments[n, s] = highest_term / _polynomial_at(denominator, 0, s)
        return self._tilted_moments[n, s]

    @cached_property
    def _decay_rates(self) -> list[sp.Expr]:
        """E[e^(xV)] is finite while x is below all of these. They are eigenvalues of −T."""
        if self._generator.is_upper or self._generator.is_lower:
            return list(dict.fromkeys(-self._generator.diagonal()))
        if self._generator.free_symbols:
            raise NoFormulaError(
                "we need numbers in the generator of a phase-type distribution with cycles to repeat its work"
            )
        return [sp.Rational(self._chain.slowest_decay())]

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        # The total of these bounds the mean time that is left, whichever phase the chain is in.
        mean_times_to_absorption = (-self._generator).LUsolve(sp.ones(self._generator.rows, 1))
        return 8 * hidden(sp.Add(*mean_times_to_absorption)), 24

    # Numbers.

    @cached_property
    def _chain(self) -> _AbsorbingChain:
        return _AbsorbingChain(
            initial=np.array(self._initial, float)[0],
            generator=np.array(self._generator, float),
            absorption=np.array(self._absorption, float)[:, 0],
        )

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        time_in_phases = self._chain.discounted_time_in_phases(s)
        return time_in_phases @ self._chain.absorption, time_in_phases.sum(axis=1)

    def find_densities(self) -> list[Density]:
        chain = self._chain
        # The panels run from almost 0 until the density has fallen by about e^(−690), near the least float.
        edges = np.append(1e-16 * chain.short_time(), np.arange(3, 690, 4) / chain.slowest_decay())
        return [Density(chain.log_pdf, graded(edges))]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self._chain.times_to_absorption(rng, size)


class _AbsorbingChain(NamedTuple):
    """α, T and t in floats."""

    initial: Array
    generator: Array
    absorption: Array

    def slowest_decay(self) -> float:
        """The rate at which the far tail falls."""
        return -np.linalg.eigvals(self.generator).real.max()

    def short_time(self) -> float:
        """Half the mean length of the fastest phase. Over this time, the Taylor series of e^(Tt) converges quickly."""
        return 0.5 / np.abs(self.generator).max()

    def discounted_time_in_phases(self, s: Array) -> Array:
        """A row α (sI − T)^(−1) for each s: the mean time in each phase, if a moment at time t counts e^(−st)."""
        phase_count = len(self.initial)
        rows = np.empty((len(s), phase_count), complex)
        for start in range(0, len(s), _SYSTEMS_PER_BLOCK):
            block = slice(start, start + _SYSTEMS_PER_BLOCK)
            matrices = s[block, None, None] * np.eye(phase_count) - self.generator.T
            rows[block] = np.linalg.solve(matrices, self.initial[None, :, None])[:, :, 0]
        return rows

    def log_pdf(self, times: Array) -> Array:
        """The logarithm of the density, which is the rate of absorption at each time."""
        return np.log(np.maximum(self._phase_probabilities(times) @ self.absorption, 0))

    def _phase_probabilities(self, times: Array) -> Array:
        """A row α e^(T · time) for each time, which is split into whole steps and a fraction of one."""
        from scipy.linalg import expm

        step = self.short_time()
        whole_steps, fraction = np.divmod(times / step, 1)
        # A Taylor series covers the fraction.
        term = np.tile(self.initial, (len(times), 1))
        rows = term
        for n in range(1, _EXPONENTIAL_TERMS):
            term = term @ self.generator * (fraction * step / n)[:, None]
            rows = rows + term
        # Repeated squaring covers the whole steps, one binary digit at a time.
        transition = expm(self.generator * step)
        while whole_steps.any():
            whole_steps, is_odd = np.divmod(whole_steps, 2)
            rows = np.where(is_odd[:, None], rows @ transition, rows)
            transition = transition @ transition
        return rows

    def times_to_absorption(self, rng: np.random.Generator, size: int) -> Array:
        """Run `size` chains side by side, one move at a time, until all are absorbed."""
        phase_count = len(self.initial)
        total_rates = -np.diag(self.generator)
        move_probabilities = (self.generator + np.diag(total_rates)) / total_rates[:, None]
        thresholds = np.cumsum(move_probabilities, axis=1)  # a draw above all those of its row means absorption
        times = np.zeros(size)
        running = np.arange(size)
        phases = rng.choice(phase_count, size, p=self.initial)
        while len(running):
            times[running] += rng.exponential(1 / total_rates[phases])
            draws = rng.random(len(running))
            phases = (draws[:, None] >= thresholds[phases]).sum(axis=1)
            goes_on = phases < phase_count
            running = running[goes_on]
            phases = phases[goes_on]
        return times


def _absorption_rate(row: _Entries, i: int) -> sp.Expr:
    """The rate of absorption from phase i. It is 0 for a row of rounded numbers that was meant to add up to 0."""
    rate = -sp.Add(*row)
    if rate.is_number and row[i].is_number and abs(rate) < _ROW_SUM_TOLERANCE * abs(row[i]):
        return sp.S.Zero
    return rate


def _row_constraints(row: _Entries, i: int) -> list[Constraint]:
    """What row i of the generator must satisfy."""
    phase = i + 1  # users count from 1
    rates_to_others = row[:i] + row[i + 1 :]
    return [
        *(require(f"phase-type rate from {phase}", rate, "nonnegative") for rate in rates_to_others),
        require(f"phase-type total rate of {phase}, minus the diagonal", -row[i], "positive"),
        require(f"phase-type absorption from {phase}, minus the row's sum", _absorption_rate(row, i), "nonnegative"),
    ]


def _reachable(first_phases: list[int], rates: sp.Matrix) -> list[int]:
    """In increasing order, the phases that can be reached from the first ones by moves whose rates are not 0."""
    found = set(first_phases)
    unexplored = list(first_phases)
    while unexplored:
        i = unexplored.pop()
        new_phases = [j for j in range(rates.cols) if j not in found and rates[i, j] != 0]
        found.update(new_phases)
        unexplored += new_phases
    return sorted(found)


def _check_absorbed(moves: sp.Matrix, absorption: sp.Matrix) -> None:
    """Raise unless absorption can be reached from every phase. To see that, follow the moves backwards from it."""
    last_phases = [i for i, rate in enumerate(absorption) if rate != 0]
    if len(_reachable(last_phases, moves.T)) < moves.rows:
        raise ModelError("phase-type: from some phase the chain is never absorbed; a row must add up to less than 0")


def _characteristic_polynomial(matrix: sp.Matrix) -> sp.Poly:
    return sp.Poly(matrix.charpoly().all_coeffs(), _S)


def _polynomial_at(polynomial: sp.Poly, order: int, s: sp.Expr) -> sp.Expr:
    """(−d/ds)^order of a polynomial, at s."""
    derivative = polynomial.diff((_S, order)) if order else polynomial
    return (-1) ** order * derivative.as_expr().xreplace({_S: s})
