"""The busy-period fixed point, and its implicit derivatives at θ = 0."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from priooh._symbolic import series
from priooh._symbolic.definitions import Argument, Handle, arguments_of, define
from priooh._symbolic.expansion import Analytic, Expansion
from priooh._symbolic.nodes import provided
from priooh._symbolic.notation import MAIN, Family, Role, classes_up_to, label, piece
from priooh._symbolic.series import Series

THETA = Argument("theta")
U = Argument("u")


@dataclass(eq=False)
class FixedPoint:
    """The solution of `unknowns` = `drift` · θ + `maps` in which each of `periods` lies in the unit disc.

    Each map is `radius` when every period's transform is 0, and never further than `radius` from that.
    """

    level: int  # classes better than this one take part
    unknowns: list[Argument]
    maps: list[sp.Expr]
    periods: list[sp.Expr]  # b_i, the transform of the busy period started by class i
    drift: int
    radius: sp.Expr

    @property
    def expansion(self) -> Expansion:
        """Expands functions of the unknowns."""
        raise NotImplementedError

    def in_theta(self, inner: Series, family: Family | None) -> Series:
        """A series from `expansion`, as a series in θ."""
        raise NotImplementedError

    def at(self, body: sp.Expr) -> sp.Expr:
        """`body`, a function of the unknowns, as a function of θ."""
        if arguments_of(body) <= {THETA}:
            return body
        return Solved(self._handle, THETA, body)

    @cached_property
    def _handle(self) -> Handle:
        return Handle(self)


class Solved(Analytic):
    """A function of a fixed point's unknowns, at their solution."""

    @property
    def fixed_point(self) -> FixedPoint:
        return self.args[0].payload

    @property
    def body(self) -> sp.Expr:
        return self.args[2]

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        return self.fixed_point.in_theta(self.fixed_point.expansion.of(self.body), family)

    def expand_log_with(self, expansion: Expansion, family: Family) -> Series:
        return self.fixed_point.in_theta(self.fixed_point.expansion.log_of(self.body), family)


class ScalarFixedPoint(FixedPoint):
    """η = θ + ψ(η), with ψ(u) = Σ λ_i (1 − b_i(u)). All levels share the series in u."""

    def __init__(
        self,
        level: int,
        psi: sp.Expr,
        rate: sp.Expr,
        periods: list[sp.Expr],
        in_u: Expansion,
        lower: Callable[[int], ScalarFixedPoint] | None = None,
    ) -> None:
        super().__init__(level, [U], [psi], periods, 1, rate)
        self.psi, self._in_u, self._lower = psi, in_u, lower
        about = f"time to get through a unit of work past {classes_up_to(level - 1)}"
        names = Family(rf"\eta_{{{level}}}", "cumulant", -1, Role(16), rf"\eta_{{{level},#}}", about)
        self.solution = series.implicit(in_u.of(psi), names)

    @property
    def expansion(self) -> Expansion:
        return self._in_u

    @property
    def below(self) -> ScalarFixedPoint | None:
        """The fixed point without the worst of its classes."""
        return self._lower(self.level - 1) if self._lower and self.level > 1 else None

    def ladder(self) -> list[ScalarFixedPoint]:
        """All those below it, from the one with no class up."""
        return list(map(self._lower, range(1, self.level))) if self._lower else []

    def in_theta(self, inner: Series, family: Family | None) -> Series:
        return series.compose(inner.__getitem__, self.solution, family)


class VectorFixedPoint(FixedPoint):
    """c_k = 1 − J_k(θ, 1 − c), for arrival rates that do not reduce to one equation."""

    def __init__(self, level: int, unknowns: list[Argument], jobs: list[sp.Expr], solve: Solver) -> None:
        super().__init__(level, unknowns, [1 - job for job in jobs], [1 - c for c in unknowns], 0, sp.S.One)
        self._solve = solve
        self._orders = [[sp.S.Zero] * len(unknowns)]

    def _truncated(self, order: float) -> Expansion:
        def unknown(i: int) -> Series:
            return Series(lambda n: self._order(n)[i] if n < order else sp.S.Zero)

        known = {c: unknown(i) for i, c in enumerate(self.unknowns)}
        return Expansion({THETA: series.polynomial(sp.S.Zero, sp.S.NegativeOne), **known})

    def _order(self, n: int) -> list[sp.Expr]:
        # Derivative n of the equations is linear in derivative n of the unknowns, with matrix I − M.
        while (m := len(self._orders)) <= n:
            without = self._truncated(m)
            names = [Family(rf"B(\mathcal{{J}}_{{{i}}})", "moment", role=MAIN) for i in range(1, len(self.maps) + 1)]
            moments = self._solve([-without.of(equation)[m] for equation in self.maps], names, m)
            self._orders.append([-moment for moment in moments])
        return self._orders[n]

    @cached_property
    def expansion(self) -> Expansion:
        return self._truncated(float("inf"))

    def in_theta(self, inner: Series, family: Family | None) -> Series:
        return series.total([inner], family)


Solver = Callable[[list[sp.Expr], list[Family], int], list[sp.Expr]]


class Elimination:
    """Gaussian elimination of I − M, for M ≥ 0. It only ever adds positive terms.

    The spectral radius of M is below 1 exactly when every pivot is positive.
    """

    def __init__(self, matrix: list[list[sp.Expr]]) -> None:
        self._rows = rows = [list(row) for row in matrix]
        self.pivots: list[sp.Expr] = []
        self._inverses: list[sp.Expr] = []
        for p in range(len(rows)):
            for i, j in [(p, j) for j in range(p, len(rows))] + [(i, p) for i in range(p + 1, len(rows))]:
                detours = (rows[i][q] * self._inverses[q] * rows[q][j] for q in range(p))
                words = f"mean number of class-{j + 1} jobs that one of class {i + 1} brings, also through better ones"
                rows[i][j] = define(
                    label(rf"M^{{*}}_{{{i + 1},{j + 1}}}", words, Role(5)), sp.Add(rows[i][j], *detours)
                )
            pivot = 1 - rows[p][p]
            self.pivots.append(pivot)
            words = f"mean number of class-{p + 1} jobs in a line of descent through better classes"
            self._inverses.append(define(label(rf"\nu_{{{p + 1}}}", words, Role(9)), provided(1 / pivot, pivot)))

    def solve(self, right: list[sp.Expr], names: list[Family], order: int) -> list[sp.Expr]:
        """x with x = right + M x, for as many leading classes as `right` has."""
        rows, inverses, n = self._rows, self._inverses, len(right)
        y: list[sp.Expr] = []
        for i in range(n):
            value = sp.Add(right[i], *(rows[i][q] * inverses[q] * y[q] for q in range(i)))
            y.append(define(piece(names[i].symbol), value))
        x = [sp.S.Zero] * n
        for i in reversed(range(n)):
            value = inverses[i] * sp.Add(y[i], *(rows[i][j] * x[j] for j in range(i + 1, n)))
            x[i] = define(names[i].coefficient(order), value)
        return x
