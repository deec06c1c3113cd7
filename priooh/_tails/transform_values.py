"""The numerical values of one time's transform, and the facts about the time that its inversion needs."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from priooh._accuracy import report_miss
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._distributions.time_nodes import DistributionNode, HoldsSizes
from priooh._errors import ModelError
from priooh._symbolic.definitions import in_order
from priooh._symbolic.evaluate import evaluate, is_positive, to_float
from priooh._transforms.by_size.binned_node import BinnedNode
from priooh._transforms.fixed_point import Solved
from priooh._transforms.queue import Transform

# Times are inverted only within this range, which keeps θ well within that of floats.
SHORTEST_TIME = 1e-150
LONGEST_TIME = 1e140

# Near θ = 0, the Taylor series replaces values that have lost digits.
_ROUNDING = 1e-16
_MAX_TAYLOR_ORDER = 12
_TARGET_ERROR = 1e-13
_ERROR_TO_REPORT = 1e-8

# The probability that a time ends is its transform's limit as θ falls to 0.
_NEARLY_ZERO = 1e-18  # for θ, in units of 1 / scale
_LEAST_INFINITE_MASS = 1e-8  # a smaller probability of never ending is taken as 0


class TransformValues:
    """The transform E[e^(−θT)] of a time T whose parameters are all numbers."""

    def __init__(self, time: Transform, is_rough: bool = False) -> None:
        self.time = time
        self._is_rough = is_rough
        self.expr = time.expr if time.grouped is None else time.grouped
        self._is_stable = is_positive(time.margin)
        may_end = self._is_stable or time.holds_in_overload
        self.never_ends = not may_end or any(evaluate(expr) is None for expr in time.must_be_finite)

    def lst(self, theta: Array) -> Array:
        """The transform at each θ, for Re θ > 0."""
        if self.never_ends:
            return np.zeros_like(theta)
        values = self._function(theta)
        if self.time.divisions > 0:
            self._use_series_near_zero(theta, values)
        failed = ~np.isfinite(values)
        if failed.any():
            raise ModelError(f"the transform could not be evaluated at θ = {theta[failed][0]:.6g}")
        return values

    @cached_property
    def _function(self) -> Callable[[Array], Array]:
        queue = self.time.queue
        numerics = queue.rough_numerics if self._is_rough else queue.numerics
        return numerics.of(self.expr)

    @cached_property
    def rough(self) -> TransformValues | None:
        """If its values come from bins of sizes, the same from cruder bins; otherwise None."""
        is_binned = any(isinstance(node, BinnedNode) for node in self._duration_nodes)
        return TransformValues(self.time, is_rough=True) if is_binned else None

    @cached_property
    def error_per_rough_change(self) -> float:
        """The error that bins may leave, as a multiple of what the cruder ones change."""
        is_lumpy = any(isinstance(node, BinnedNode) and node.is_lumpy for node in self._duration_nodes)
        return 2.0 if is_lumpy else 1.0

    def _use_series_near_zero(self, theta: Array, values: Array) -> None:
        """Overwrite each of `values` for which the Taylor series is more accurate.

        The transform of an excess divides by θ a difference that vanishes at 0, so it loses digits for small θ.
        """
        typical_time = self.mean if math.isfinite(self.mean) else self.scale
        error = _ROUNDING / (np.abs(theta) * typical_time) ** self.time.divisions
        moments = self.time.queue.in_theta.of(self.expr)
        partial_sum = np.ones_like(theta)
        for n in range(1, _MAX_TAYLOR_ORDER + 1):
            if not (error > _TARGET_ERROR).any():
                break
            moment = to_float(moments[n])
            if not math.isfinite(moment):
                break
            term = (-theta) ** n * (moment / math.factorial(n))
            series_error = np.abs(term)  # a term bounds the error of the sum before it
            partial_sum = partial_sum + term
            improves = series_error < error
            values[improves] = partial_sum[improves]
            error[improves] = series_error[improves]
        if (error > _ERROR_TO_REPORT).any():
            report_miss(f"the transform at θ = {theta[np.argmax(error)].real:.6g} may be off by {error.max():.1g}")

    # Facts about the time.

    @cached_property
    def least(self) -> float:
        """A lower bound on the time."""
        return self.time.least()

    @cached_property
    def mean(self) -> float:
        """The mean, or nan if it is infinite."""
        moments = self.time.queue.in_theta.of(self.time.expr)
        return to_float(moments[1])

    @cached_property
    def scale(self) -> float:
        """The rough size of the longest duration in the time. Unlike the mean, it is always finite."""
        return max((float(distribution.magnitude()) for distribution in self.distributions), default=1.0)

    @cached_property
    def infinite_mass(self) -> float:
        """The probability of never ending, for a time that may end or not, such as an overloaded busy period."""
        if not self.time.holds_in_overload:
            return 0.0
        if self._is_stable and math.isfinite(self.mean):
            return 0.0
        (probability_of_ending,) = self.lst(np.array([_NEARLY_ZERO / self.scale]))
        infinite_mass = 1 - float(probability_of_ending.real)
        return infinite_mass if infinite_mass > _LEAST_INFINITE_MASS else 0.0

    @cached_property
    def distributions(self) -> list[DistributionEngine]:
        """The distributions of the durations in the transform, and in the equations of its fixed points."""
        by_identity = {id(found): found for node in self._duration_nodes for found in node.distributions}
        return list(by_identity.values())

    @cached_property
    def _duration_nodes(self) -> list[sp.Expr]:
        fixed_points = {node.fixed_point for node in _nodes_in([self.expr], Solved)}
        equations = [equation for point in fixed_points for equation in point.maps]
        return _nodes_in([self.expr, *equations], DistributionNode, HoldsSizes)


def _nodes_in(expressions: list[sp.Expr], *node_types: type[sp.Expr]) -> list[sp.Expr]:
    """The nodes of some types in these expressions, and in the definitions of the functions that they use."""
    functions = in_order(expressions, skip=lambda symbol: not symbol.arguments)
    definitions = [function.value for function in functions]
    return [node for expr in expressions + definitions for node in expr.atoms(*node_types)]
