"""Kernels: the functions of a duration V and a rate x whose means appear in the moments of the preemption rules.

An example is (1 − e^(−xV)) / x, the mean time until V ends or an arrival at rate x interrupts it. Every kernel is a
short sum of terms V^q e^(−ixV), each times a power of x. So its mean follows from the means E[V^q e^(−sV)], which
every distribution knows. As in the example, the terms are infinite at x = 0 but their sum is not. For a small x they
cancel in floats, and the kernel's Taylor series in x takes their place.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from math import comb, factorial, perm
from typing import NamedTuple


class KernelTerm(NamedTuple):
    """factor · x^(power − degree) · V^power · e^(−multiple · xV), in a kernel of that degree."""

    multiple: int
    power: int
    factor: int


class KernelOrigin(NamedTuple):
    """The call that made a kernel, such as `between(2, 1)`. A sum of two durations splits each kind in its own way."""

    function: str = "tilt"
    first_argument: int = 0
    second_argument: int = 0
    sign: int = 1  # the kernel is that call's result times this

    def derivative(self, sign: int) -> KernelOrigin:
        """The origin of the kernel's derivative in x, times `sign`. The second argument counts derivatives."""
        own_sign = 1 if self.function == "restart" else -1  # `between` takes each derivative with a minus
        return self._replace(second_argument=self.second_argument + 1, sign=self.sign * sign * own_sign)


@dataclass(frozen=True)
class Kernel:
    """A function of a duration V and a rate x, which is the sum of its `terms`. Its unit is time^degree."""

    degree: int
    terms: tuple[KernelTerm, ...]
    origin: KernelOrigin = field(default=KernelOrigin(), compare=False)

    @property
    def is_tilt(self) -> bool:
        """Whether it is just V^degree e^(−xV)."""
        return self == tilt(self.degree)

    @property
    def spread(self) -> int:
        """The largest multiple of xV in an exponent. The Taylor series converges fast if spread · xV is small."""
        return max(abs(term.multiple) for term in self.terms)

    def derivative(self, sign: int = -1) -> Kernel:
        """The derivative in x, times `sign`."""
        factors: dict[tuple[int, int], int] = defaultdict(int)
        for multiple, power, factor in self.terms:
            factors[multiple, power] += sign * factor * (power - self.degree)  # from the power of x
            factors[multiple, power + 1] -= sign * factor * multiple  # from the exponential
        terms = [KernelTerm(multiple, power, factor) for (multiple, power), factor in factors.items() if factor != 0]
        return Kernel(self.degree + 1, tuple(sorted(terms)), self.origin.derivative(sign))

    def taylor(self, j: int) -> Fraction:
        """The coefficient of x^j V^(degree + j) in the Taylor series at x = 0."""
        coefficient = Fraction(0)
        for multiple, power, factor in self.terms:
            order = j + self.degree - power  # the term of the exponential's series that gives x^j
            coefficient += Fraction(factor * (-multiple) ** order, factorial(order))
        return coefficient


def tilt(n: int) -> Kernel:
    """V^n e^(−xV). To weight a distribution by an exponential in this way is called tilting it."""
    return Kernel(n, (KernelTerm(multiple=1, power=n, factor=1),))


@cache
def between(a: int, b: int) -> Kernel:
    """∫ t^a (V − t)^b e^(−x (V − t)) dt over 0 < t < V.

    An arrival at rate x splits V into the time V − t before it and the time t after it. The means of these kernels
    are the coefficients of the divided difference (V(s) − V(x)) / (x − s) of the transform, at s = 0.
    """
    if b > 0:
        return between(a, b - 1).derivative()
    # Integration by parts leaves a polynomial in V and one exponential.
    polynomial = [KernelTerm(multiple=0, power=a - r, factor=(-1) ** r * perm(a, r)) for r in range(a + 1)]
    exponential = KernelTerm(multiple=1, power=0, factor=(-1) ** (a + 1) * factorial(a))
    return Kernel(a + 1, (*polynomial, exponential), KernelOrigin("between", a))


@cache
def restart(m: int, b: int) -> Kernel:
    """Derivative b in x of ((e^(xV) − 1) / x)^m.

    (e^(xV) − 1) / x is the mean time spent on work V that starts again at each arrival, when those come at rate x.
    """
    if b > 0:
        return restart(m, b - 1).derivative(sign=+1)
    binomial = [KernelTerm(multiple=-j, power=0, factor=(-1) ** (m - j) * comb(m, j)) for j in range(m + 1)]
    return Kernel(m, tuple(binomial), KernelOrigin("restart", m))
