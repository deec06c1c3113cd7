"""The distribution of a measured sample, which takes each measured value with equal or given probability.

The sums over the sample are in weighted_sample.py and sample_transform.py. This file adds the one parameter, a scale.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import delayed
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, engine_of
from priooh._distributions.measurements import read_measurements
from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.quadrature import Array, thinned
from priooh._distributions.weighted_sample import WeightedSample
from priooh._errors import ModelError
from priooh._symbolic.constraints import Constraint, Relation, require
from priooh._symbolic.parse import Value
from priooh._ties import is_whole


class Empirical(Distribution, dist="empirical"):
    """The distribution of measured times. It has the sample's own moments and transform: nothing is fitted.

    Its moments are exact fractions for up to 20 distinct values, and floats for more.

    Parameters
    ----------
    samples : list or array of numbers or timedeltas
        The measured times, none negative. Timedeltas become seconds. `read_samples` reads them from a file.
    scale : number, SymPy expression or str, default 1
        Every sample is multiplied by this, to change the unit or to ask what a faster server would do.
    weights : list or array of numbers, optional
        One for each sample, whose probability is in proportion to it. By default all are equally likely.

    Examples
    --------
    >>> from priooh import Empirical
    >>> size = Empirical([1, 1, 2, 8])
    >>> size.mean(), size.variance()
    (3, 17/2)
    >>> Empirical([1, 5], weights=[3, 1], scale="c").mean()
    2*c
    """

    def __init__(self, samples: Any, *, scale: Value = 1, weights: Any = None) -> None:
        attach(EmpiricalEngine(self, _read_sample(samples, weights), scale))

    def __repr__(self) -> str:
        engine = _empirical_engine(self)
        return f"Empirical({engine.data.size} samples, scale={engine.scale})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Empirical):
            return False
        ours = _empirical_engine(self)
        theirs = _empirical_engine(other)
        return (
            ours.scale == theirs.scale
            and np.array_equal(ours.data.values, theirs.data.values)
            and np.array_equal(ours.data.probabilities, theirs.data.probabilities)
        )

    def __hash__(self) -> int:
        return hash(len(_empirical_engine(self).data.values))


def _read_sample(samples: Any, weights: Any) -> WeightedSample:
    values = read_measurements("sample", samples)
    if weights is None:
        return WeightedSample(values)
    weights = read_measurements("weight", weights)
    if len(weights) != len(values) or not weights.any():
        raise ModelError(f"empirical needs a weight for each of its {len(values)} samples, and not all 0")
    return WeightedSample(values, weights)


def _empirical_engine(distribution: Empirical) -> EmpiricalEngine:
    engine = engine_of(distribution)
    assert isinstance(engine, EmpiricalEngine)
    return engine


class EmpiricalEngine(NumericalEngine):
    """A sample, `data`, times a scale. The sample's own values are the nodes of its quadrature."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"scale": "nonnegative"}

    def __init__(self, public: Distribution, data: WeightedSample, scale: Value) -> None:
        super().__init__(public, scale=scale)
        self.data = data

    @property
    def family(self) -> str:
        return self.data.digest

    # Parameters.

    @property
    def scale(self) -> sp.Expr:
        return self.parameters["scale"]

    def with_parameters(self, *parameters: sp.Expr) -> DistributionEngine:
        """The same sample at another scale. It is shared, with all that has been worked out for it."""
        (scale,) = parameters
        engine = EmpiricalEngine(copy.copy(self.public), self.data, scale)
        attach(engine)
        return engine

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return self.with_parameters(change(self.scale))

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        return self.with_parameters(self.scale * factor)

    def count_constraints(self, least: int) -> list[Constraint]:
        if self.scale.is_number:
            _check_whole(self.data.values * float(self.scale), least)
            return []
        _check_whole(self.data.values, least)
        return [require("empirical scale", self.scale, "whole")]

    # Formulas.

    def magnitude(self) -> sp.Expr:
        return self.scale * sp.Rational(self.data.values[-1])

    def moment(self, n: int) -> sp.Expr:
        return self.data.moment(n) * self.scale**n

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if s == 0 and n in (2, 3):  # these are central moments, which lose no digits when summed directly
            return self.data.moment(n, central=True) * self.scale**n
        return super().cumulant(n, s, tilted)

    def has_moment(self, order: sp.Expr) -> sp.Expr:
        return sp.S.One

    def exact_atoms(self) -> list[tuple[sp.Expr, sp.Expr]] | None:
        atoms = self.data.exact_atoms()
        if atoms is None:
            return None
        return [(self.scale * value, probability) for value, probability in atoms]

    # Numbers.

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return False

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        (scale,) = parameters
        return np.log(self.data.values * scale), np.log(self.data.probabilities)

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        scale = self.floats["scale"]
        lst, tail = self.data.excess_transform.at(s * scale)
        return delayed(s, self.least_value(), lst, scale * tail)

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def atoms(self) -> tuple[Array, Array]:
        return self.data.values * self.floats["scale"], self.data.probabilities

    def least_value(self) -> float:
        return float(self.data.values[0]) * self.floats["scale"]

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        values, probabilities = self.atoms()
        return thinned(values, probabilities, 0.01 / rate)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.data.draw(rng, size) * self.floats["scale"]


def _check_whole(values: Array, least: int) -> None:
    wrong = values[~is_whole(values) | (values.round() < least)]
    if len(wrong):
        raise ModelError(f"every sample must be a whole number of at least {least}, but one is {wrong[0]:g}")
