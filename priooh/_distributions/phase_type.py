"""The time until a Markov chain is absorbed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from math import comb

import numpy as np
import sympy as sp

from priooh import _limits
from priooh._distributions.arguments import adding_to_one, listed
from priooh._distributions.density import Density, graded
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, engine_of, hidden
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, NoFormulaError, located
from priooh._symbolic.domain import Constraint, require
from priooh._symbolic.nodes import exists
from priooh._symbolic.parse import Value, to_expr

_S = sp.Dummy("s")


class PhaseType(Distribution, dist="phase-type"):
    """The chain starts in a phase with the chances `initial`, and moves at the rates in `generator`.

    Row i of `generator` has the rates from phase i to the others, and minus its total rate on the diagonal.
    What a row lacks to add up to 0 is its rate of absorption.
    """

    def __init__(self, *, initial: Sequence[Value], generator: Sequence[Sequence[Value]]) -> None:
        attach(PhaseTypeEngine(self, initial, generator))


class PhaseTypeEngine(DistributionEngine):
    """The mathematics of `PhaseType`."""

    def __init__(self, public: Distribution, initial: Sequence[Value], generator: Sequence[Sequence[Value]]) -> None:
        self.public = public
        with located("phase-type"):
            start = tuple(map(to_expr, listed("initial", initial)))
            rows = tuple(tuple(map(to_expr, listed("a row", row))) for row in listed("generator", generator))
            if {len(rows), *map(len, rows)} != {len(start)} or len(start) > _limits.PHASES:
                raise ModelError(
                    f"the generator must be square, with a row for each initial chance, and at most {_limits.PHASES}"
                )
        self.parameters = {"initial": start, "generator": rows}
        for constraint in self.constraints():
            constraint.check()
        # A phase that is never reached must not decide which moments exist.
        live = sorted(
            _reached([i for i, chance in enumerate(start) if chance != 0], lambda i, j: rows[i][j], len(rows))
        )
        total = sp.Add(*start)
        self._start = sp.Matrix([[start[i] / total if total.is_number else start[i] for i in live]])
        self._exits = sp.Matrix([_exit(rows[i], i) for i in live])
        moves = sp.Matrix([[rows[i][j] if i != j else 0 for j in live] for i in live])
        self._rates = moves - sp.diag(*(moves * sp.ones(len(live), 1) + self._exits))
        ending = [i for i, rate in enumerate(self._exits) if rate != 0]
        if len(_reached(ending, lambda i, j: moves[j, i], len(live))) < len(live):
            raise ModelError(
                "phase-type: from some phase the chain is never absorbed; a row must add up to less than 0"
            )
        self._known: dict[tuple[int, sp.Expr], sp.Expr] = {}

    @property
    def kind(self) -> str:
        return "phase-type"

    def constraints(self) -> list[Constraint]:
        start, rows = self.parameters.values()
        found = adding_to_one("phase-type initial chance", start)
        for i, row in enumerate(rows):
            found += [require(f"phase-type rate from {i + 1}", r, "nonnegative") for j, r in enumerate(row) if j != i]
            found.append(require(f"phase-type total rate of {i + 1}, minus the diagonal", -row[i], "positive"))
            found.append(
                require(f"phase-type absorption from {i + 1}, minus the row's sum", _exit(row, i), "nonnegative")
            )
        return found

    def _changed(self, chance: Callable[[sp.Expr], sp.Expr], rate: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        start, rows = self.parameters.values()
        return engine_of(PhaseType(initial=list(map(chance, start)), generator=[list(map(rate, row)) for row in rows]))

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return self._changed(change, change)

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        return self._changed(lambda chance: chance, lambda rate: rate / factor)

    def magnitude(self) -> sp.Expr:
        return sp.Add(*(-1 / rate for rate in self._rates.diagonal()))

    @cached_property
    def _polynomials(self) -> tuple[sp.Poly, sp.Poly]:
        """The transform's numerator and denominator, by the matrix determinant lemma."""
        matrices = self._rates, self._rates + self._exits * self._start
        below, restarted = (sp.Poly(matrix.charpoly().all_coeffs(), _S) for matrix in matrices)
        return below - restarted, below

    def _derivative(self, n: int, s: sp.Expr) -> sp.Expr:
        """E[V^n e^(−sV)], by Leibniz's rule on numerator = transform · denominator."""

        def at(polynomial: sp.Poly, order: int) -> sp.Expr:
            return (-1) ** order * (polynomial.diff((_S, order)) if order else polynomial).as_expr().xreplace({_S: s})

        if (n, s) not in self._known:
            above, below = self._polynomials
            lower = (comb(n, i) * hidden(self._derivative(i, s)) * at(below, n - i) for i in range(n))
            self._known[n, s] = (at(above, n) - sp.Add(*lower)) / at(below, 0)
        return self._known[n, s]

    def moment(self, n: int) -> sp.Expr:
        return self._derivative(n, sp.S.Zero)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        value = self._derivative(n, s)
        for decay in self._decays if s.could_extract_minus_sign() else ():
            value = exists(value, 1 + s / decay)
        return value

    @cached_property
    def _decays(self) -> list[sp.Expr]:
        """E[e^(xV)] is finite while x is below all of these."""
        if self._rates.is_upper or self._rates.is_lower:
            return list(dict.fromkeys(-self._rates.diagonal()))
        if self._rates.free_symbols:
            raise NoFormulaError("we need numbers in the generator of a phase-type law with cycles to repeat its work")
        return [sp.Rational(-np.linalg.eigvals(self._arrays[1]).real.max())]

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        # No phase lasts longer than the mean times to absorption add up to.
        return 8 * hidden(sp.Add(*(-self._rates).LUsolve(sp.ones(self._rates.rows, 1)))), 24

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        start, rates, exits = (np.array(matrix, float) for matrix in (self._start, self._rates, self._exits))
        return start[0], rates, exits[:, 0]

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        start, rates, exits = self._arrays
        visits = np.empty((len(s), len(start)), complex)
        for i in range(0, len(s), 1024):
            matrices = s[i : i + 1024, None, None] * np.eye(len(start)) - rates.T
            visits[i : i + 1024] = np.linalg.solve(matrices, start[None, :, None])[:, :, 0]
        return visits @ exits, visits.sum(axis=1)

    def find_densities(self) -> list[Density]:
        from scipy.linalg import expm

        start, rates, exits = self._arrays
        unit, slowest = 0.5 / np.abs(rates).max(), -np.linalg.eigvals(rates).real.max()

        def log_pdf(t: Array) -> Array:
            """By a Taylor series within a unit of time, and by squaring for the whole units."""
            whole, part = np.divmod(t / unit, 1)
            state = term = np.tile(start, (len(t), 1))
            for n in range(1, 22):
                term = term @ rates * (part * unit / n)[:, None]
                state = state + term
            power = expm(rates * unit)
            while whole.any():
                whole, odd = np.divmod(whole, 2)
                state, power = np.where(odd[:, None], state @ power, state), power @ power
            return np.log(np.maximum(state @ exits, 0))

        return [Density(log_pdf, graded(np.append(1e-16 * unit, np.arange(3, 690, 4) / slowest)))]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        start, rates, _ = self._arrays
        leaving = -np.diag(rates)
        onwards = np.cumsum((rates + np.diag(leaving)) / leaving[:, None], axis=1)
        total, active, phase = np.zeros(size), np.arange(size), rng.choice(len(start), size, p=start)
        while len(active):
            total[active] += rng.exponential(1 / leaving[phase])
            phase = (rng.random(len(active))[:, None] >= onwards[phase]).sum(axis=1)
            active, phase = active[phase < len(start)], phase[phase < len(start)]
        return total


def _exit(row: Sequence[sp.Expr], i: int) -> sp.Expr:
    """A row of rounded numbers that was meant to add up to 0 does so."""
    rate = -sp.Add(*row)
    return sp.S.Zero if rate.is_number and row[i].is_number and abs(rate) < 1e-13 * abs(row[i]) else rate


def _reached(first: list[int], rate: Callable[[int, int], sp.Expr], count: int) -> list[int]:
    found = list(first)
    for i in found:
        found += [j for j in range(count) if j not in found and rate(i, j) != 0]
    return found
