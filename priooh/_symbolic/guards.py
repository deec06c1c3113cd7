"""Guards: the SymPy nodes that keep a formula right at the edges of its domain.

A textbook formula such as E[T] = E[S] / (1 − ρ) is wrong at the edges of its domain: it is negative for ρ > 1. A
*guard* is a node that holds both the `usual` form and what to do at the edge. People see only the usual form, while
evaluation and generated code use the whole node. So one expression both reads well and is right everywhere.

A *margin* is an expression that is positive exactly where the usual form holds, such as 1 − ρ.

>>> import sympy as sp
>>> from priooh._symbolic.guards import ResultOrInfinity, infinite_unless
>>> load = sp.Symbol("rho", positive=True)
>>> mean = ResultOrInfinity(infinite_unless(1 / (1 - load), 1 - load))
>>> mean.subs(load, sp.Rational(1, 2)), mean.subs(load, 2)
(2, oo)

Each constructor returns a plain expression if it can already tell that no guard is needed.
"""

from __future__ import annotations

import sympy as sp

from priooh._symbolic.definitions import Divergent


class Guard(sp.Expr):
    """A node that people see as its `usual` form, and that computes something else where that form fails."""

    is_commutative = True
    is_number = False

    @property
    def usual(self) -> sp.Expr:
        """The form that people see."""
        return self.args[0]


class CaseOnMargin(Guard):
    """A choice: `usual` where `margin` is positive, and `otherwise` elsewhere. A divergent margin is not positive.

    For example, a mean wait has its usual formula where 1 − ρ is positive, and is infinite elsewhere.
    """

    def __new__(cls, usual: sp.Expr, margin: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        if margin.is_Rational:
            return usual if margin > 0 else otherwise
        if usual == otherwise:
            return usual
        return super().__new__(cls, usual, margin, otherwise)

    @property
    def margin(self) -> sp.Expr:
        """The expression whose sign makes the choice."""
        return self.args[1]

    @property
    def otherwise(self) -> sp.Expr:
        """The value where the margin is not positive."""
        return self.args[2]


class ExistsIf(CaseOnMargin):
    """A moment or a transform of a distribution that is finite only for some parameters.

    For example, the second moment of a Pareto distribution needs a shape above 2. Displays take stability for granted,
    but they print a condition of this kind.
    """


class Saturation(CaseOnMargin):
    """A choice whose margin is positive while a class keeps up with its arrivals.

    For example, all jobs of a class are served until it saturates, and only a share of them after that. A limit that
    could be taken on either side prefers the side without saturation.
    """


def infinite_unless(value: sp.Expr, margin: sp.Expr) -> sp.Expr:
    """`value` where `margin` is positive, and divergent elsewhere.

    The margin must have no units, because generated code compares it with a fixed tolerance.
    """
    return CaseOnMargin(value, margin, Divergent())


def exists(value: sp.Expr, margin: sp.Expr) -> sp.Expr:
    """`value` where `margin` is positive, and divergent elsewhere, with a condition that displays print."""
    return ExistsIf(value, margin, Divergent())


def if_finite(value: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    """`then` where `value` is finite, and `otherwise` where it is divergent. The value must never be negative."""
    margin = 1 + value  # This is positive unless it is divergent.
    return CaseOnMargin(then, margin, otherwise)


class NearZero(Guard):
    """A closed form that is 0/0 at one point, and the form that replaces it at and near that point.

    For example, (1 − e^(−s)) / s is undefined at s = 0, and has only 5 right digits in floats at s = 1e-12. Its Taylor
    series has neither fault. Generated code uses `near_zero` where `distance` is at most 1 in size. Exact evaluation
    can raise its precision, so it uses `near_zero` only where the distance is 0.
    """

    def __new__(cls, usual: sp.Expr, distance: sp.Expr, near_zero: sp.Expr) -> sp.Expr:
        if distance.is_Rational:
            return near_zero if distance == 0 else usual
        return super().__new__(cls, usual, distance, near_zero)

    @property
    def distance(self) -> sp.Expr:
        """How far away the bad point is, scaled so that the switch happens at 1."""
        return self.args[1]

    @property
    def near_zero(self) -> sp.Expr:
        """The form for small distances."""
        return self.args[2]


LEAST_PROBABILITY = 1e-200  # stands in for a probability that must not round to 0


class FlooredProbability(Guard):
    """A probability that generated code keeps above a tiny positive number, because formulas divide by it.

    For example, a resume of length d succeeds with probability e^(−λd), and is tried e^(λd) times on average. If
    floats rounded the probability to 0, a ratio of two such means would be ∞/∞.
    """

    def __new__(cls, usual: sp.Expr) -> sp.Expr:
        return usual if usual.is_Atom else super().__new__(cls, usual)


class RareProbability(Guard):
    """A probability that may be too small for floats and yet matter, because it multiplies something as large.

    For example, an exponential job outlasts a long minimum run m with probability e^(−m / mean), but then it may face
    a huge mean overhead. Generated code with this guard computes with a wider range of exponents than floats have.
    """

    def __new__(cls, usual: sp.Expr) -> sp.Expr:
        return usual if usual.is_Atom else super().__new__(cls, usual)


class TwoForms(Guard):
    """Two forms of one value: `usual` for people, and `computed` for numbers.

    For example, a variance reads best as E[X²] − E[X]², but that loses every digit if X is nearly constant. The
    computed form is then a sum of variances.
    """

    def __new__(cls, usual: sp.Expr, computed: sp.Expr) -> sp.Expr:
        if computed.is_Number or isinstance(computed, Divergent) or usual == computed:
            return computed
        return super().__new__(cls, usual, computed)

    @property
    def computed(self) -> sp.Expr:
        """The form that numbers come from."""
        return self.args[1]


class RewrittenForm(TwoForms):
    """A form that the user asked for, such as a simplified one, together with the formula that it came from.

    Displays do not factor the new form again. Numbers, and the conditions under which it holds, still come from the
    original, which has kept its guards.
    """

    def __new__(cls, usual: sp.Expr, computed: sp.Expr) -> sp.Expr:
        if computed.is_Atom and usual == computed:
            return usual
        # The parent's constructor would drop the node if the forms are equal, and displays would then rework it.
        return sp.Expr.__new__(cls, usual, computed)


class ResultOrInfinity(Guard):
    """The outermost node of a finished formula. It turns a divergent value into an ordinary +∞.

    Inside a formula, an infinite moment follows the rules of `Divergent`. Users expect ∞, so that the reciprocal of
    an infinite mean, for example, is 0.
    """

    def __new__(cls, usual: sp.Expr) -> sp.Expr:
        if isinstance(usual, Divergent):
            return sp.oo
        return usual if usual.is_Number else super().__new__(cls, usual)
