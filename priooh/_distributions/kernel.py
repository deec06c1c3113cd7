"""The functions of a duration whose expectations the rules need."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from math import comb, factorial, perm


@dataclass(frozen=True)
class Kernel:
    """Σ c · x^(q − degree) · V^q · e^(−i x V) over `terms` (i, q, c), for a duration V and a rate x.

    The sum is regular at x = 0, though its terms are not.
    """

    degree: int
    terms: tuple[tuple[int, int, int], ...]
    origin: tuple[str, int, int] = field(default=("tilt", 0, 0), compare=False)  # the call that made it

    @property
    def is_tilt(self) -> bool:
        return self == tilt(self.degree)

    @property
    def spread(self) -> int:
        return max(abs(i) for i, _, _ in self.terms)

    def derivative(self, sign: int = -1) -> Kernel:
        """sign · d/dx."""
        terms: dict[tuple[int, int], int] = defaultdict(int)
        for i, q, c in self.terms:
            terms[i, q] += sign * c * (q - self.degree)
            terms[i, q + 1] -= sign * c * i
        return Kernel(self.degree + 1, tuple((i, q, c) for (i, q), c in sorted(terms.items()) if c))

    def taylor(self, j: int) -> Fraction:
        """The coefficient of x^j V^(degree + j)."""
        orders = ((i, j + self.degree - q, c) for i, q, c in self.terms)
        return sum((Fraction(c * (-i) ** p, factorial(p)) for i, p, c in orders), Fraction(0))


def tilt(n: int) -> Kernel:
    """V^n e^(−xV)."""
    return Kernel(n, ((1, n, 1),))


@cache
def between(a: int, b: int) -> Kernel:
    """∫ t^a (V − t)^b e^(−x (V − t)) dt over 0 < t < V."""
    if b:
        return replace(between(a, b - 1).derivative(), origin=("between", a, b))
    polynomial = tuple((0, a - r, (-1) ** r * perm(a, r)) for r in range(a + 1))
    return Kernel(a + 1, (*polynomial, (1, 0, -((-1) ** a) * factorial(a))), ("between", a, 0))


@cache
def restart(m: int, b: int) -> Kernel:
    """The b-th derivative in x of ((e^(xV) − 1) / x)^m."""
    if b:
        return replace(restart(m, b - 1).derivative(+1), origin=("restart", m, b))
    return Kernel(m, tuple((-j, 0, (-1) ** (m - j) * comb(m, j)) for j in range(m + 1)), ("restart", m, 0))
