"""Solving x = r + M x for an offspring matrix M, whose entries are formulas that are never negative.

This is Gaussian elimination of I − M, arranged so that it only ever adds positive terms. Eliminating a class adds to
each entry the offspring that come by a detour through that class. The spectral radius of M is below 1 exactly when
every pivot is positive.
"""

from __future__ import annotations

import sympy as sp

from priooh._symbolic.definitions import define
from priooh._symbolic.guards import infinite_unless
from priooh._symbolic.notation import DerivativeNames, part_label
from priooh._transforms import notation


class Elimination:
    """The LU factors of I − M. Rows and columns are numbered from 0."""

    def __init__(self, offspring: list[list[sp.Expr]]) -> None:
        self._entries = [list(row) for row in offspring]
        self.pivots: list[sp.Expr] = []
        self._inverse_pivots: list[sp.Expr] = []
        for p in range(len(offspring)):
            self._eliminate(p)

    def _eliminate(self, p: int) -> None:
        """Finish row p and column p."""
        size = len(self._entries)
        for column in range(p, size):
            self._add_detours(p, column, before=p)
        for row in range(p + 1, size):
            self._add_detours(row, p, before=p)
        pivot = 1 - self._entries[p][p]
        self.pivots.append(pivot)
        self._inverse_pivots.append(define(notation.line_of_descent(p + 1), infinite_unless(1 / pivot, pivot)))

    def _add_detours(self, row: int, column: int, before: int) -> None:
        entries = self._entries
        detours = (entries[row][via] * self._inverse_pivots[via] * entries[via][column] for via in range(before))
        name = notation.offspring_with_detours(row + 1, column + 1)
        entries[row][column] = define(name, sp.Add(entries[row][column], *detours))

    def solve(self, right: list[sp.Expr], names: list[DerivativeNames], order: int) -> list[sp.Expr]:
        """x with x = right + M x, for as many leading classes as `right` has. Each x_i is named as that moment."""
        entries = self._entries
        size = len(right)
        forward: list[sp.Expr] = []
        for i in range(size):
            earlier = (entries[i][j] * self._inverse_pivots[j] * forward[j] for j in range(i))
            forward.append(define(part_label(names[i].symbol), sp.Add(right[i], *earlier)))
        x = [sp.S.Zero] * size
        for i in reversed(range(size)):
            later = (entries[i][j] * x[j] for j in range(i + 1, size))
            x[i] = define(names[i].coefficient(order), self._inverse_pivots[i] * sp.Add(forward[i], *later))
        return x
