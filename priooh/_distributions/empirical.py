"""The law of a measured sample."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Callable
from datetime import date, timedelta
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from priooh._decimals import as_doubles
from priooh._distributions.complex_functions import delayed
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, Tilted, engine_of
from priooh._distributions.numerical import NumericalEngine
from priooh._distributions.quadrature import Array, thinned
from priooh._errors import ModelError
from priooh._symbolic.domain import Constraint, Relation, require
from priooh._symbolic.parse import Value
from priooh._ties import is_whole

_EXACT = 20  # more distinct values would give fractions too long to read, so their moments are floats
_BLOCK = 1 << 16  # values summed at a time
_ORDER = 17  # Taylor terms: 1/17! is below rounding
_VARIANCE, _SPREAD = 2.9, 19  # of the blur, and how far it reaches, in grid steps


class _Sample:
    """Distinct values with their shares, and the sums over them that transforms need."""

    def __init__(self, data: Array, weights: Array | None = None) -> None:
        """`data` is sorted in place: a sample may fill much of the memory."""
        self.size = len(data)
        if weights is not None:
            order = np.argsort(data)
            order = order[weights[order] > 0]
            data, weights = data[order], weights[order]
        data.sort()
        starts = np.flatnonzero(np.concatenate([[True], data[1:] != data[:-1], [True]]))
        self.values = data if len(starts) > len(data) else data[starts[:-1]]
        self.counts = np.diff(starts) if weights is None else np.add.reduceat(weights, starts[:-1])
        self._moments: dict[tuple[int, bool], sp.Expr] = {}
        self._grids: dict[float, Array] = {}

    @cached_property
    def shares(self) -> Array:
        return self.counts / self.counts.sum()

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.values.tobytes() + self.shares.tobytes()).hexdigest()[:24]

    @cached_property
    def excess(self) -> Array:
        return self.values - self.values[0]

    def moment(self, n: int, central: bool = False) -> sp.Expr:
        if (n, central) not in self._moments:
            exact = len(self.values) <= _EXACT
            self._moments[n, central] = (self._exact_moment if exact else self._float_moment)(n, central)
        return self._moments[n, central]

    def _exact_moment(self, n: int, central: bool) -> sp.Expr:
        values, counts = ([Fraction(repr(x)) for x in array.tolist()] for array in (self.values, self.counts))
        pairs, total = list(zip(values, counts, strict=True)), sum(counts)
        centre = sum(v * c for v, c in pairs) / total if central else 0
        return sp.Rational(sum((v - centre) ** n * c for v, c in pairs) / total)

    def _float_moment(self, n: int, central: bool) -> sp.Expr:
        top, centre = self.values[-1], float(self.moment(1)) if central else 0
        blocks = (slice(start, start + _BLOCK) for start in range(0, len(self.values), _BLOCK))
        total = math.fsum(np.sum(self.counts[i] * ((self.values[i] - centre) / top) ** n) for i in blocks)
        return sp.Float(total / self.counts.sum(), 17) * sp.Float(top, 17) ** n

    @cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self.counts)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        total = self._cumulative[-1]
        points = rng.integers(total, size=size) if self.counts.dtype.kind == "i" else total * rng.random(size)
        return self.values[np.searchsorted(self._cumulative[:-1], points, "right")]

    def transform(self, s: Array) -> tuple[Array, Array]:
        """That of `DistributionEngine.numeric_transform`, for the excess over the least value."""
        lst, tail = np.ones_like(s), np.zeros_like(s)
        top = self.excess[-1]
        near = np.abs(s) * top <= 1
        if top and near.any():
            tail[near] = top * np.polyval(self._taylor, -s[near] * top)
            lst[near] = 1 - s[near] * tail[near]
        far = np.flatnonzero(~near)
        for start in range(0, len(far), 256):
            index = far[start : start + 256]
            lst[index] = self._sum(s[index])
            tail[index] = (1 - lst[index]) / s[index]
        return lst, tail

    @cached_property
    def _taylor(self) -> list[float]:
        term, coefficients = self.shares.copy(), []
        for j in range(1, _ORDER + 2):
            term *= self.excess / (self.excess[-1] * j)
            coefficients.append(float(term.sum()))
        return coefficients[::-1]

    def _sum(self, s: Array) -> Array:
        """Σ share · e^(−s · excess), by the values or on an even grid, whichever is cheaper."""
        cut = min(self.excess[-1], 36 / max(s.real.min(), 1e-300))
        count = int(np.searchsorted(self.excess, cut, "right"))
        step = 1.3 * 2.0 ** math.floor(math.log2(1 / np.abs(s).max()))
        points = int(cut / step) + 2 * _SPREAD + 2
        if count < 30 + points / 200:
            blocks = (slice(i, min(i + 4096, count)) for i in range(0, count, 4096))
            return sum((np.exp(-np.outer(s, self.excess[i])) @ self.shares[i] for i in blocks), np.zeros_like(s))
        # With grid point = row · side + column, the sum is a matrix product.
        side = math.isqrt(points) + 1
        table = self._spread(step, side * side)[: side * side].reshape(side, side)
        rows, columns = (np.vander(np.exp(-s * length), side, increasing=True).T for length in (step * side, step))
        by_column = (table.T @ np.ascontiguousarray(rows).view(float)).view(complex)
        return (by_column * columns).sum(axis=0) * np.exp(s * step * _SPREAD - (s * step) ** 2 * (_VARIANCE / 2))

    def _spread(self, step: float, points: int) -> Array:
        """The sample blurred by a normal law, at even steps. Dividing by that law's transform undoes the blur."""
        if len(self._grids.get(step, ())) < points:
            points = 3 * points // 2  # the next call may need a few more
            count = int(np.searchsorted(self.excess, (points - 0.5) * step))
            position = self.excess[:count] / step
            index = np.rint(position).astype(np.intp)
            offset, term, grid = position - index, self.shares[:count].copy(), np.zeros(points + 2 * _SPREAD)
            for kernel in _kernels():
                grid += np.convolve(np.bincount(index, term, points), kernel)
                term *= offset
            self._grids[step] = grid[:points]
        return self._grids[step]


@cache
def _kernels() -> list[Array]:
    """The Taylor coefficients, in a value's offset from its grid point, of the normal density at the points around."""
    x = np.arange(-_SPREAD, _SPREAD + 1)
    terms = [0 * x, np.exp(-(x**2) / (2 * _VARIANCE)) / math.sqrt(2 * math.pi * _VARIANCE)]
    for j in range(1, _ORDER):
        terms.append((x * terms[-1] - terms[-2]) / (_VARIANCE * j))
    return terms[1:]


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


def _measurements(name: str, given: Any) -> Array:
    """A new row of floats."""
    try:
        if np.ma.is_masked(given):
            raise ModelError(f"empirical {name}s have masked entries; leave them out with compressed()")
        array = np.asarray(given)
        kinds = set(map(type, array.flat)) if array.dtype.kind == "O" else {array.dtype.type}
        kinds |= set(map(type, given)) if isinstance(given, list | tuple) else set()
        if any(issubclass(kind, bool | np.bool_ | date | np.datetime64) for kind in kinds):
            raise ModelError(f"empirical {name}s must be lengths of time, not dates or booleans")
        if array.dtype.kind == "c":
            raise TypeError
        if any(issubclass(kind, timedelta | np.timedelta64) for kind in kinds):
            if not all(issubclass(kind, timedelta | np.timedelta64) for kind in kinds):
                raise TypeError
            array = (array if array.dtype.kind == "m" else array.astype("timedelta64[ns]")) / np.timedelta64(1, "s")
        data = as_doubles(array)
    except ModelError:
        raise
    except OverflowError:
        raise ModelError(f"an empirical {name} is too large") from None
    except (TypeError, ValueError):
        raise ModelError(f"empirical {name}s must be a list or array of real numbers") from None
    if data.ndim != 1 or not data.size:
        raise ModelError(f"empirical {name}s must be one non-empty row of numbers, got shape {data.shape}")
    if len(bad := np.flatnonzero(~np.isfinite(data) | (data < 0))):
        raise ModelError(f"empirical {name}s must be finite and not negative, but {name} {bad[0]} is {data[bad[0]]}")
    return data
