"""Counts that follow from another."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import exp_tail
from priooh._distributions.count_engine import _MOST, ByFalling
from priooh._distributions.engine import Derived, DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._symbolic.view import usual


class _OfCount(Derived, ByFalling):
    """A count that follows from another, of at least 1. Only its pgf is needed."""

    def __init__(self, count: DistributionEngine) -> None:
        self._count, self.parameters = count, {"count": count}

    @property
    def key(self) -> str:
        return f"{self.kind} {self._count.key}"

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return type(self)(self._count.map_parameters(change))


class Ahead(_OfCount):
    """The number of jobs that come before a random one in its batch."""

    def factorial_moment(self, n: int) -> sp.Expr:
        return self._count.factorial_moment(n + 1) / ((n + 1) * self._count.moment(1))

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return (1 - self._count.pgf(z)) / (self._count.moment(1) * (1 - z))

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        lst = self._count.numeric_transform(s)[1] / (self._mean * exp_tail(s))
        return lst, (1 - lst) / s

    @cached_property
    def _mean(self) -> float:
        return float(usual(self._count.moment(1)))

    def atoms(self) -> tuple[Array, Array]:
        values, masses = self._count.atoms()
        beyond = np.cumsum(np.bincount(np.minimum(values.round(), _MOST).astype(int), masses)[:0:-1])[::-1]
        return np.arange(len(beyond) * 1.0), beyond / self._mean


class LessOne(_OfCount):
    """The slots of a size before its last one."""

    def factorial_moment(self, n: int) -> sp.Expr:
        terms = (
            sp.ff(-1, n - i) * math.comb(n, i) * (self._count.factorial_moment(i) if i else 1) for i in range(n + 1)
        )
        return sp.Add(*terms)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self._count.pgf(z) / z

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        s = np.minimum(s.real, 300) + 1j * s.imag
        lst, tail = self._count.numeric_transform(s)
        return lst * np.exp(s), (tail - exp_tail(s)) * np.exp(s)
