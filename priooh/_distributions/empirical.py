"""The distribution of a measured sample."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from priooh._distributions.complex_functions import delayed
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, engine_of
from priooh._distributions.measurements import _measurements
from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.quadrature import Array, thinned
from priooh._distributions.weighted_sample import _Sample
from priooh._errors import ModelError
from priooh._symbolic.domain import Constraint, Relation, require
from priooh._symbolic.parse import Value
from priooh._ties import is_whole


class Empirical(Distribution, dist="empirical"):
    """Each of `samples`, times `scale`, with equal probability or in proportion to `weights`.

    It has the sample's own moments and transform. Timedeltas become seconds.
    """

    def __init__(self, samples: Any, *, scale: Value = 1, weights: Any = None) -> None:
        engine = EmpiricalEngine(self, scale=scale)
        data, counts = _measurements("sample", samples), None if weights is None else _measurements("weight", weights)
        if counts is not None and (len(counts) != len(data) or not counts.any()):
            raise ModelError(f"empirical needs a weight for each of its {len(data)} samples, and not all 0")
        engine.data = _Sample(data, counts)
        attach(engine)

    def __repr__(self) -> str:
        return f"Empirical({_sample_of(self).size} samples, scale={engine_of(self).parameters['scale']})"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Empirical)
            and engine_of(self).parameters == engine_of(other).parameters
            and np.array_equal(_sample_of(self).values, _sample_of(other).values)
            and np.array_equal(_sample_of(self).shares, _sample_of(other).shares)
        )

    def __hash__(self) -> int:
        return hash(len(_sample_of(self).values))


class EmpiricalEngine(NumericalEngine):
    """The mathematics of `Empirical`."""

    DOMAINS: ClassVar[dict[str, Relation]] = {"scale": "nonnegative"}

    data: _Sample

    @property
    def family(self) -> str:
        return self.data.digest

    def with_parameters(self, *parameters: sp.Expr) -> DistributionEngine:
        engine = EmpiricalEngine(copy.copy(self.public), scale=parameters[0])
        engine.data = self.data
        attach(engine)
        return engine

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return self.with_parameters(change(self.parameters["scale"]))

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        return self.with_parameters(self.parameters["scale"] * factor)

    def count_constraints(self, least: int) -> list[Constraint]:
        scale = self.parameters["scale"]
        values = self.data.values * (float(scale) if scale.is_number else 1)
        if len(bad := values[~is_whole(values) | (values.round() < least)]):
            raise ModelError(f"every sample must be a whole number of at least {least}, but one is {bad[0]:g}")
        return [] if scale.is_number else [require("empirical scale", scale, "whole")]

    def magnitude(self) -> sp.Expr:
        return self.parameters["scale"] * sp.Rational(self.data.values[-1])

    def moment(self, n: int) -> sp.Expr:
        return self.data.moment(n) * self.parameters["scale"] ** n

    def cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        if s == 0 and n in (2, 3):
            return self.data.moment(n, central=True) * self.parameters["scale"] ** n
        return super().cumulant(n, s, tilted)

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return False

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        return np.log(self.data.values * parameters[0]), np.log(self.data.shares)

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        scale = self.floats["scale"]
        lst, tail = self.data.transform(s * scale)
        return delayed(s, self.least_value(), lst, scale * tail)

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def atoms(self) -> tuple[Array, Array]:
        return self.data.values * self.floats["scale"], self.data.shares

    def least_value(self) -> float:
        return float(self.data.values[0]) * self.floats["scale"]

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        return thinned(*self.atoms(), 0.01 / rate)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.data.draw(rng, size) * self.floats["scale"]


def _sample_of(distribution: Empirical) -> _Sample:
    engine = engine_of(distribution)
    assert isinstance(engine, EmpiricalEngine)
    return engine.data
