"""The distribution of a random time: its transform at any argument, and its probabilities and quantiles.

The Laplace-Stieltjes transform E[e^(−θT)] is exact where it can be, and a float elsewhere. Probabilities and quantiles
come from inverting it numerically, which a `Tail` does. All that differs for a time in slots is in
`SlottedTimeDistribution`.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._formulas.checks import (
    argument,
    is_array_or_complex,
    is_floating_point,
    is_numeric,
    real_or_complex,
    require_numbers,
)
from priooh._formulas.moment_series import TimeMoments
from priooh._formulas.origin import Origin
from priooh._symbolic.constraints import require
from priooh._symbolic.numerical_call import NumericalCall
from priooh._symbolic.powers import Power
from priooh._tails.lattice import SlottedTail
from priooh._tails.tail import Tail
from priooh._transforms.fixed_point import THETA
from priooh._transforms.queue import Transform
from priooh._transforms.unfold import unfold


def time_distribution(transform: Transform, origin: Origin) -> TimeDistribution:
    """The distribution of the time that has this transform."""
    if transform.queue.arrivals.is_slotted:
        return SlottedTimeDistribution(transform, origin)
    return TimeDistribution(transform, origin)


class TimeDistribution:
    """The inside of a `Quantity`, in continuous time. `lst` and `pgf` take their arguments as users give them."""

    tail_class: type[Tail] = Tail

    def __init__(self, transform: Transform, origin: Origin) -> None:
        self.transform = transform
        self.origin = origin
        self.moments = TimeMoments(transform, origin)

    @property
    def is_numeric(self) -> bool:
        """Whether all its parameters have numbers, and all the distributions in it are known."""
        return is_numeric(self.transform.queue, self.transform.durations)

    @cached_property
    def tail(self) -> Tail:
        """What computes its numbers. It raises unless the time `is_numeric`."""
        require_numbers(self.transform.queue, "a numerical result", self.transform.durations)
        return self.tail_class(self.transform)

    def quantiles(self, probabilities: Array) -> Array:
        """One row for each probability, with the quantile and an estimate of its error."""
        self.tail.prepare(probabilities)
        rows = [self.tail.quantile(p) for p in probabilities.tolist()]
        return np.array(rows).reshape(-1, 2)

    def excess(self) -> TimeDistribution:
        """The distribution of what is left of this time at a random moment during it."""
        mean = self.moments.raw[1]
        if mean == 0:
            raise ModelError("a time that is always 0 has no excess")
        return time_distribution(self.transform.excess(mean), self.origin)

    # The transform.

    def published_form(self) -> sp.Expr:
        """The transform as the paper would write it."""
        if self.transform.published is None:
            return self.transform.expr
        return self.transform.published()

    def _form_to_unfold(self) -> sp.Expr:
        """The form of the transform that `lst` turns into a plain expression."""
        return self.transform.expr

    def lst(self, theta: Any) -> Any:
        """E[e^(−θT)], as `Quantity.lst` describes it."""
        if is_array_or_complex(theta):
            return self.lst_on_array(real_or_complex("theta", theta))
        point = argument("theta", theta)
        require("theta", point, "nonnegative").check()
        form = self._form_to_unfold()
        if self.is_numeric:
            return self._lst_of_numeric_model(form, point, wants_float=isinstance(theta, float))
        if point == 0:
            form = self.moments.raw[0]  # The form itself may be 0/0 there.
        return self._unfolded(form, point)

    def _lst_of_numeric_model(self, form: sp.Expr, theta: sp.Expr, wants_float: bool) -> sp.Expr:
        if self.tail.never_ends:
            return sp.S.Zero
        if theta == 0:  # The transform at 0 is the probability that the time is finite.
            return sp.Float(1 - self.tail.infinite_mass) if self.tail.infinite_mass else sp.S.One
        if not theta.is_number:
            return self._unfolded(form, theta)
        if not wants_float and not self.tail.is_binned:
            exact = self._unfolded(form, theta)
            is_closed_form = not exact.has(NumericalCall, Power, sp.nan, sp.zoo)
            if is_closed_form:
                return exact
        return sp.Float(self.lst_on_array(np.array(float(theta))))

    def _unfolded(self, form: sp.Expr, theta: sp.Expr) -> sp.Expr:
        return unfold(self.transform.queue, form, {THETA: theta})

    def lst_on_array(self, theta: Array) -> Any:
        """E[e^(−θT)] in floating point. The result has the shape of θ, and is complex only if θ is."""
        points = theta.ravel()
        is_allowed = np.isfinite(points) & ((points.real > 0) | (points == 0))
        if not is_allowed.all():
            raise ModelError("theta must be finite, and either 0 or with a positive real part")

        at_zero = 0 if self.tail.never_ends else 1 - self.tail.infinite_mass
        values = np.full(len(points), at_zero, dtype=complex)
        is_nonzero = points != 0
        if is_nonzero.any():
            values[is_nonzero] = self.tail.lst(points[is_nonzero] + 0j)
        result = values if np.iscomplexobj(theta) else values.real
        return result.reshape(theta.shape)[()]  # The empty index turns an array without axes into a number.

    def pgf(self, z: Any) -> Any:
        """The probability generating function E[z^T]."""
        raise ModelError("only a time in slots has a pgf; use lst()")


class SlottedTimeDistribution(TimeDistribution):
    """A time that is a whole number of slots. Its pgf is its transform at θ = −log z."""

    tail_class = SlottedTail

    def _form_to_unfold(self) -> sp.Expr:
        return self.published_form()  # The rates in slots are logarithms, and in this form none of them is left.

    def pgf(self, z: Any) -> Any:
        if is_floating_point(z):
            points = real_or_complex("z", z)
            radius = np.abs(points)
            if not np.all((radius > 0) & (radius <= 1)):
                raise ModelError("z must lie within the unit circle, and not be 0")
            return self.lst_on_array(-np.emath.log(points))

        point = argument("z", z)
        if not point.is_number:
            # −log z need not be positive for a symbol z, so the transform is first taken at a positive symbol.
            theta = sp.Dummy("theta", positive=True)
            return self.lst(theta).xreplace({theta: -sp.log(point)})
        if not 0 < point <= 1:
            raise ModelError("z must be above 0 and at most 1")
        return self.lst(-sp.log(point))
