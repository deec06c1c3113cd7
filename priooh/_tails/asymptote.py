"""What is left of a function of θ far from the real axis, and the arithmetic of such limits.

There the transform of a density dies out, while an atom's term mass · e^(−θ · value) keeps its size. So what is left of
a time's transform is its atoms. The parts of a transform may also grow like θ or fall like 1 / θ, and a product of one
of each is bounded again, so three terms are tracked.
"""

from __future__ import annotations

from typing import NamedTuple

from priooh._tails.point_masses import AtomBudget, PointMasses, total


class Asymptote(NamedTuple):
    """slope · θ + bounded + decay / θ, where each coefficient is a sum of terms mass · e^(−θ · position)."""

    slope: PointMasses
    bounded: PointMasses
    decay: PointMasses

    @staticmethod
    def of_theta(budget: AtomBudget) -> Asymptote:
        """The asymptote of θ itself."""
        zero = budget.number(0)
        return Asymptote(slope=budget.number(1), bounded=zero, decay=zero)

    @staticmethod
    def of_bounded(masses: PointMasses) -> Asymptote:
        """The asymptote of a function that tends to these point masses."""
        zero = masses.budget.number(0)
        return Asymptote(slope=zero, bounded=masses, decay=zero)

    @staticmethod
    def of_sum(terms: list[Asymptote]) -> Asymptote:
        return Asymptote(
            slope=total([term.slope for term in terms]),
            bounded=total([term.bounded for term in terms]),
            decay=total([term.decay for term in terms]),
        )

    def times(self, other: Asymptote) -> Asymptote:
        if len(self.slope) > 0 and len(other.slope) > 0:
            raise ArithmeticError("the product grows faster than θ")
        return Asymptote(
            slope=self.slope * other.bounded + self.bounded * other.slope,
            bounded=total([self.bounded * other.bounded, self.slope * other.decay, self.decay * other.slope]),
            decay=self.bounded * other.decay + self.decay * other.bounded,
        )

    def power(self, n: int) -> Asymptote:
        """The power n, for any whole number but 0, by repeated squaring."""
        if n < 0:
            return self.reciprocal().power(-n)
        if n == 1:
            return self
        half = self.power(n // 2)
        square = half.times(half)
        return square.times(self) if n % 2 else square

    def reciprocal(self) -> Asymptote:
        """The leading term of 1 over the function."""
        if len(self.slope) == 0:
            return Asymptote.of_bounded(self.bounded.reciprocal())
        zero = self.slope.budget.number(0)
        return Asymptote(slope=zero, bounded=zero, decay=self.slope.reciprocal())
