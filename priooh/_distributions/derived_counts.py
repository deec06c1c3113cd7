"""Counts that the analysis derives from another count N, such as a batch size. N is always at least 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import exp_tail
from priooh._distributions.count_engine import MAX_LISTED_VALUES, CountEngine
from priooh._distributions.engine import DerivedEngine, DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._symbolic.view import plain_expression

_MAX_EXPONENT = 300  # keeps e^s from overflowing, and the transform of N from underflowing


class _DerivedCount(DerivedEngine, CountEngine):
    """A count that follows from N. The analysis needs only its pgf, so it leaves out much of an engine."""

    def __init__(self, count: DistributionEngine) -> None:
        self._count = count
        self.parameters = {"count": count}

    @property
    def key(self) -> str:
        return f"{self.kind} {self._count.key}"

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return type(self)(self._count.map_parameters(change))


class JobsAheadInBatch(_DerivedCount):
    """The number of jobs ahead of a random job in its own batch, for batches of N jobs.

    A batch has a job with k others ahead of it if N > k, so the value k has the probability P(N > k) / E[N].
    """

    def factorial_moment(self, n: int) -> sp.Expr:
        return self._count.factorial_moment(n + 1) / ((n + 1) * self._count.moment(1))

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return (1 - self._count.pgf(z)) / (self._count.moment(1) * (1 - z))

    @cached_property
    def _mean_batch_size(self) -> float:
        return float(plain_expression(self._count.moment(1)))

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        """The pgf at z = e^(−s), with its numerator and its denominator both divided by s."""
        _, batch_tail = self._count.numeric_transform(s)
        lst = batch_tail / (self._mean_batch_size * exp_tail(s))
        return lst, (1 - lst) / s

    def atoms(self) -> tuple[Array, Array]:
        sizes, probabilities = self._count.atoms()
        whole_sizes = np.minimum(sizes.round(), MAX_LISTED_VALUES).astype(int)
        equal_to = np.bincount(whole_sizes, probabilities)  # P(N = k), for k = 0, 1, ...
        more_than = np.cumsum(equal_to[:0:-1])[::-1]  # P(N > k), summed from the largest size down
        return np.arange(len(more_than), dtype=float), more_than / self._mean_batch_size


class CountLessOne(_DerivedCount):
    """N − 1, which for a size of N slots is the number of slots before its last one."""

    def factorial_moment(self, n: int) -> sp.Expr:
        """Derivative n at z = 1 of the pgf, by Leibniz's rule for the product of 1 / z and the pgf of N."""
        terms = []
        for i in range(n + 1):
            of_reciprocal = sp.ff(-1, n - i)
            of_count = self._count.factorial_moment(i) if i else 1
            terms.append(of_reciprocal * math.comb(n, i) * of_count)
        return sp.Add(*terms)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self._count.pgf(z) / z

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        s = np.minimum(s.real, _MAX_EXPONENT) + 1j * s.imag
        lst, tail = self._count.numeric_transform(s)
        return lst * np.exp(s), (tail - exp_tail(s)) * np.exp(s)
