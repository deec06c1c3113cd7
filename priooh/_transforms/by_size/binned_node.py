"""The node for a transform that is a mean over many jobs. Running sums give its moments, and bins its values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NoReturn

import numpy as np
import sympy as sp

from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._distributions.time_nodes import ArrayFunction, DistributionNode, WrittenTransform
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Handle
from priooh._symbolic.expansion import Expansion
from priooh._symbolic.notation import DerivativeNames
from priooh._symbolic.series import Series

# From a fineness, and whether other classes are to be rough, to the function that gives the transform and its change.
BinnedFunction = Callable[[float, bool], Callable[..., tuple[Array, Array]]]


@dataclass(eq=False)
class TransformOverJobs:
    """All that a `BinnedNode` knows."""

    of_job: sp.Expr  # the transform for one job
    mean: Callable[[sp.Expr, int], sp.Expr]  # the mean over the jobs of that one's moment of some order
    on_bins: BinnedFunction
    atoms: Callable[[], tuple[Array, Array]]  # the heaviest of its atoms, with their probabilities
    distributions: Sequence[DistributionEngine]  # the durations within it, starting with the class's size
    is_of_one_job: bool = False  # then its cumulants are those of `of_job`

    def __post_init__(self) -> None:
        self.on_bins = cache(self.on_bins)
        self.atoms = cache(self.atoms)

    def values(self, *points: Array) -> tuple[Array, Array]:
        """The transform and its change."""
        return self._extrapolated(points, fineness=2, is_rough=False)

    def rough_values(self, *points: Array) -> tuple[Array, Array]:
        """The same from half as many bins."""
        return self._extrapolated(points, fineness=1, is_rough=True)

    def _extrapolated(self, points: Sequence[Array], fineness: float, is_rough: bool) -> tuple[Array, Array]:
        """Most of the error goes with the square of the bins' width, so two widths together cancel it."""
        with np.errstate(all="ignore"):
            coarse = np.array(self.on_bins(fineness / 2, is_rough)(*points))
            fine = np.array(self.on_bins(fineness, is_rough)(*points))
        value, change = (4 * fine - coarse) / 3
        return value, change


class BinnedNode(DistributionNode):
    """Its points are its argument, and then any other functions of that argument which its values need."""

    @classmethod
    def of(cls, transform: TransformOverJobs, *points: sp.Expr) -> sp.Expr:
        return cls(Handle(transform), *points)

    @property
    def transform(self) -> TransformOverJobs:
        return self.args[0].payload

    @property
    def distributions(self) -> Sequence[DistributionEngine]:
        return self.transform.distributions

    @property
    def is_lumpy(self) -> bool:
        """Whether the size has atoms, as a sample has. The error then does not fall smoothly with the bins' width."""
        return self.distributions[0].heaviest_atom > 0

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        moments = expansion.of(self.transform.of_job)
        return Series(lambda n: self.transform.mean(moments[n], n) if n else sp.S.One, family)

    def expand_log_with(self, expansion: Expansion, family: DerivativeNames) -> Series | None:
        if not self.transform.is_of_one_job:
            return None
        cumulants = expansion.log_of(self.transform.of_job, family.part())
        return Series(lambda n: self.transform.mean(cumulants[n], n), family)

    def numeric(self, varies: tuple[bool, ...]) -> ArrayFunction:
        return self.transform.values

    def rough_numeric(self, varies: tuple[bool, ...]) -> ArrayFunction:
        return self.transform.rough_values

    def written(self, lst: WrittenTransform, *points: sp.Expr) -> NoReturn:
        raise NoFormulaError(
            "for a class that is served by size, a transform has a closed form only if the size has a few values; "
            "its moments, its percentiles and its values at floats are all there"
        )

    def unfolded(self, *points: sp.Expr) -> NoReturn:
        self.written(sp.exp, *points)
