"""A size in steps, S = M q + L, and the joint transform E[z^M h(L)] by which it enters a rule's transform.

Here z is the transform of one whole step with all that follows it, and h(L) is that of the last piece. h has one of
two forms, which the number of its points tells apart:

- At one point s, the last piece is served once: h(L) = e^(−sL).
- At two points u and x, it starts again at each preemption: h(L) = x / (x − u + u e^(xL)).

If M and L are independent, the joint transform is a product. Otherwise it is a `Stepped` node. Its Taylor series
follows from the binomial theorem, z^M = Σ M (M − 1) ... (M − a + 1) (z − 1)^a / a!, which turns it into a sum of means
of h(L) in which each size is weighted by such a product.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.engine import DistributionEngine
from priooh._distributions.expectation_node import ExpectationNode
from priooh._distributions.named_time import NamedTime
from priooh._distributions.time_nodes import ArrayFunction, DistributionNode, WrittenTransform
from priooh._distributions.unknown import UnknownEngine
from priooh._errors import NoFormulaError
from priooh._steps.joint_sum import joint_transform_on_arrays
from priooh._steps.parts import independent_parts, weighted_last
from priooh._steps.sums import with_numbers
from priooh._symbolic import series
from priooh._symbolic.definitions import Handle, arguments_of, define, define_input
from priooh._symbolic.expansion import Expansion
from priooh._symbolic.notation import DETAIL, DerivativeNames, falling_label, label
from priooh._symbolic.series import Series


class WeightedLast(NamedTuple):
    """The mean of a product M (M − 1) ..., and the last piece L with each size weighted by that product."""

    weight: sp.Expr
    last_piece: NamedTime


class Steps:
    """A `size` in steps of length `step`: M whole steps and a last piece L.

    `time(letter, distribution, index)` gives a distribution its name in the size's class, such as L_{2,1}; an index
    of 0 is not written. `is_whole` says that the size is a whole number, as it is in slotted time.
    """

    def __init__(
        self, size: NamedTime, step: sp.Expr, time: Callable[[str, DistributionEngine, int], NamedTime], is_whole: bool
    ) -> None:
        self.size = size
        self.step = step
        self._time = time
        self._handle = Handle(self)
        self._independent = independent_parts(size.distribution, step, is_whole)

    def weighted(self, order: int) -> WeightedLast:
        """E[M (M − 1) ... (M − order + 1)], and L with each size weighted by that product.

        So order 0 gives L itself, and order 1 gives the mean number of whole steps.
        """
        if self._independent is not None:  # then weights that depend on M leave L as it is
            whole_steps = self._time("M", self._independent.whole_steps, 0)
            weight = whole_steps.factorial_moment(order)
            return WeightedLast(weight, self._time("L", self._independent.last_piece, 0))
        weight, last_piece = weighted_last(self.size.distribution, self.step, order)
        name = falling_label(_with_letter("M", self.size.symbol), order)
        return WeightedLast(define(name, weight), self._time("L", last_piece, order))

    def joint(self, z: sp.Expr, *points: sp.Expr) -> sp.Expr:
        """E[z^M h(L)], where h is taken at the one point s or at the two points u and x."""
        if self._independent is not None:
            of_whole_steps = self._time("M", self._independent.whole_steps, 0).pgf(z)
            return of_whole_steps * _mean_of_h(self.weighted(0).last_piece, points)
        if not any(arguments_of(point) for point in (z, *points)):
            return sp.S.One  # the rules give constants only where there are no marks
        return Stepped(self._handle, z, *points)


def _mean_of_h(last_piece: NamedTime, points: Sequence[sp.Expr]) -> sp.Expr:
    """E[h(L)], in the form that the number of points asks for."""
    if len(points) == 1:
        return last_piece(*points)
    return last_piece.until_undisturbed(*points)


def _with_letter(letter: str, size_symbol: str) -> str:
    """The LaTeX of another variable of the size's class, such as "M_{2}" from "S_{2}"."""
    return letter + size_symbol[1:]


class Stepped(DistributionNode):
    """E[z^M h(L)], where M and L depend on each other. Its handle holds a `Steps`. Its points are z and those of h."""

    is_pgf = True

    @property
    def steps(self) -> Steps:
        return self.args[0].payload

    @property
    def time(self) -> NamedTime:
        """The whole size."""
        return self.steps.size

    @property
    def step(self) -> sp.Expr:
        """The length q of a step."""
        return self.steps.step

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        z, *h_points = self.points
        z_series = expansion.of(z)

        @cache
        def binomial_term(a: int) -> Series:
            """The series of (z − 1)^a / a! · E[M (M − 1) ... (M − a + 1) h(L)]."""
            weight, last_piece = self.steps.weighted(a)
            power = Series(lambda n: (-1) ** a * z_series.bell(n, a))
            mean_of_h = expansion.of(_mean_of_h(last_piece, h_points))
            return series.scaled(weight, series.product(power, mean_of_h))

        def coefficient(n: int) -> sp.Expr:
            # z − 1 vanishes at 0, so its powers above n add nothing.
            return sp.Add(*(binomial_term(a)[n] for a in range(n + 1)))

        return Series(coefficient, family)

    def numeric(self, varies: tuple[bool, ...]) -> ArrayFunction:
        return joint_transform_on_arrays(self.time.distribution, float(self.step))

    def written(self, lst: WrittenTransform, *points: sp.Expr) -> sp.Expr:
        size = self.time.distribution
        symbol = self.time.symbol
        function = _JointFunction(size, symbol, len(points))
        handle = Handle(function, key=f"{symbol} in steps {len(points)} {size.key}")
        return InSteps(handle, *points, self.step, *sorted(size.symbols, key=str))


class InSteps(ExpectationNode):
    """E[z^M h(L)], as it stands in the expressions that users get. Its handle holds a `_JointFunction`."""

    def integrand(self) -> sp.Expr:
        function: _JointFunction = self.args[0].payload
        count = define_input(label(_with_letter("M", function.size_symbol), role=DETAIL))
        last = define_input(label(_with_letter("L", function.size_symbol), role=DETAIL))
        z, *h_points = self.args[1 : 1 + function.point_count]
        if len(h_points) == 1:
            (s,) = h_points
            h = sp.exp(-s * last)
        else:
            u, x = h_points
            h = x / (x - u + u * sp.exp(x * last))
        return z**count * h


@dataclass(frozen=True)
class _JointFunction:
    """E[z^M h(L)] as a `NumericalFunction`. Its arguments are z, h's points, the step and the size's parameters."""

    size: DistributionEngine
    size_symbol: str
    point_count: int  # z and the points of h

    text = "steps"
    latex = "steps"

    def exact(self, z: sp.Expr, first_point: sp.Expr, *others: sp.Expr) -> sp.Expr | None:
        return sp.S.One if z == 1 and first_point == 0 else None

    def derivative(self, *arguments: sp.Expr) -> sp.Expr:
        raise NoFormulaError("differentiate a size in steps through its moments")

    def __call__(self, *arguments: float) -> float:
        if isinstance(self.size, UnknownEngine):
            raise NoFormulaError(f"the distribution {self.size.name} is unknown, so its transform has no value")
        z, *h_points = arguments[: self.point_count]
        step, *parameters = arguments[self.point_count :]
        with np.errstate(all="ignore"):
            transform = joint_transform_on_arrays(with_numbers(self.size, *parameters), float(step))
            value, _ = transform(z - 1, z, *h_points)
        return value[0].real
