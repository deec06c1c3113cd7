"""The SymPy nodes by which a duration V enters a transform. V(s) is its own transform, E[e^(−sV)].

A node stands for a function such as V(s) without writing it out. One expression for a model's transform can then be
used in three ways, and each node has a method for each:

- `expand_with` gives its Taylor series, from which moments come.
- `numeric` gives its function on complex arrays, from which percentiles come.
- `written` gives the formula that people see.

`NamedTime` makes these nodes. SymPy orders the terms of a formula by the names of their classes, so renaming one can
reorder formulas and generated code.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import sympy as sp

from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._distributions.restart_formula import restart_expression
from priooh._symbolic import series
from priooh._symbolic.definitions import Handle, arguments_of
from priooh._symbolic.expansion import AnalyticNode, Expansion, SeriesHint
from priooh._symbolic.notation import DerivativeNames
from priooh._symbolic.series import Series

# It gives a node's value, and that value minus 1 or else None. See arrays.py.
ArrayFunction: TypeAlias = "Callable[..., tuple[Array, Array | None]]"
WrittenTransform: TypeAlias = "Callable[[sp.Expr], sp.Expr]"  # it gives the expression that is shown for V(s)


class DistributionNode(AnalyticNode):
    """A function of a duration. Its arguments are a handle for that duration, and then its `points`."""

    is_probability = True  # so its value is 1 where its first point is 0
    is_pgf = False  # its first point is a z that is 1 at 0, and its array function takes z − 1 before all points

    @property
    def time(self) -> Any:
        """The duration, which is a `NamedTime`. Nodes use only what that inherits from `NamedMoments`."""
        return self.args[0].payload

    @property
    def points(self) -> tuple[sp.Expr, ...]:
        """The expressions at which the function is taken."""
        return self.args[1:]

    @property
    def distributions(self) -> Sequence[DistributionEngine]:
        """Those of the durations within it."""
        return [self.time.distribution]

    def numeric(self, varies: tuple[bool, ...]) -> ArrayFunction:
        """Its function on complex arrays. `varies` says of each point whether it is an array or a constant."""
        raise NotImplementedError

    def rough_numeric(self, varies: tuple[bool, ...]) -> ArrayFunction:
        """If `numeric` is an approximation, a cruder one. The difference between their results shows the error."""
        return self.numeric(varies)

    def written(self, lst: WrittenTransform, *points: sp.Expr) -> sp.Expr:
        """Its formula at these points, with `lst` for the duration's transform."""
        raise NotImplementedError

    def unfolded(self, *points: sp.Expr) -> sp.Expr:
        """Its formula at these points, with the duration's transform written out."""
        return self.written(self.time.distribution.lst, *points)


class Lst(DistributionNode):
    """The Laplace-Stieltjes transform V(s)."""

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        (s,) = map(expansion.of, self.points)
        return series.compose(lambda n: self.time.tilted_moment(n, s[0]), s, family)

    def expand_log_with(self, expansion: Expansion, family: DerivativeNames) -> Series:
        (s,) = map(expansion.of, self.points)
        return series.compose(lambda n: self.time.cumulant(n, s[0]), s, family)

    def numeric(self, varies: tuple[bool, ...]) -> ArrayFunction:
        return self.time.on_arrays.lst

    def written(self, lst: WrittenTransform, *points: sp.Expr) -> sp.Expr:
        (s,) = points
        return lst(s)


class Pgf(DistributionNode):
    """The probability generating function E[z^V] of a count."""

    is_pgf = True

    @property
    def distributions(self) -> Sequence[DistributionEngine]:
        return []  # a count is no duration

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        (z,) = map(expansion.of, self.points)
        # The derivatives at z = 1 are the factorial moments, and a series holds them with alternating signs.
        return series.compose(lambda n: (-1) ** n * self.time.factorial_moment(n), z, family)

    def numeric(self, varies: tuple[bool, ...]) -> ArrayFunction:
        return self.time.on_arrays.pgf

    def written(self, lst: WrittenTransform, *points: sp.Expr) -> sp.Expr:
        (z,) = points
        return self.time.distribution.pgf(z)


class Between(DistributionNode):
    """The divided difference (V(a) − V(b)) / (b − a). As one node, it has no 0/0 where a = b."""

    is_probability = False

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        a, b = map(expansion.of, self.points)
        return series.compose_two(lambda i, j: self.time.between_coefficient(i, j, a[0], b[0]), a, b, family)

    def numeric(self, varies: tuple[bool, ...]) -> ArrayFunction:
        a, _ = self.points
        _, b_varies = varies
        if a == 0:
            return self.time.on_arrays.tail
        if b_varies:
            return self.time.on_arrays.between
        return self.time.on_arrays.between_carefully

    def written(self, lst: WrittenTransform, *points: sp.Expr) -> sp.Expr:
        a, b = points
        if a != b:
            return (lst(a) - lst(b)) / (b - a)
        # At equal points it is −V′(a).
        distribution = self.time.distribution
        if a == 0:
            return distribution.moment(1)
        s = sp.Dummy("s")
        return -distribution.lst(s).diff(s).xreplace({s: a})


class Restart(DistributionNode):
    """E[1 / (1 + u (e^(xV) − 1) / x)], the transform of work that starts again when it is preempted."""

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        u, x = map(expansion.of, self.points)
        return series.compose_two(lambda i, j: self.time.restart_coefficient(i, j, u[0], x[0]), u, x, family)

    def numeric(self, varies: tuple[bool, ...]) -> ArrayFunction:
        return self.time.on_arrays.restart

    def written(self, lst: WrittenTransform, *points: sp.Expr) -> sp.Expr:
        u, x = points
        return restart_expression(self.time.distribution, self.time.symbol, u, x)


class HoldsSizes(SeriesHint):
    """A transform in which sizes are written as plain numbers. Inversion must still know their `distributions`."""

    def __new__(cls, transform: sp.Expr, distributions: Handle) -> sp.Expr:
        return super().__new__(cls, transform, distributions) if arguments_of(transform) else transform

    @property
    def distributions(self) -> Sequence[DistributionEngine]:
        return self.args[1].payload

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        return expansion.named(self.wrapped, family)

    def expand_log_with(self, expansion: Expansion, family: DerivativeNames) -> Series:
        return expansion.log_of(self.wrapped, family)
