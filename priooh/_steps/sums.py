"""The parts of a size that is cut into steps, as numerical sums over its atoms and its density."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from priooh._accuracy import report_miss
from priooh._distributions.density import Density, folded
from priooh._distributions.empirical import Empirical
from priooh._distributions.engine import Derived, DistributionEngine, TailFeature, Tilted, engine_of
from priooh._distributions.kernel import Kernel
from priooh._distributions.numerical import Expectation, NumericalEngine
from priooh._distributions.quadrature import Array, gauss, thinned
from priooh._errors import SIMULATE, NoFormulaError, brief
from priooh._symbolic.definitions import Handle
from priooh._symbolic.evaluate import evaluate
from priooh._symbolic.nodes import Opaque, if_finite
from priooh._symbolic.parse import substitute, to_expr
from priooh._ties import overrun, step_count

_EXACT_STEPS = 2048  # further into a density, L is taken as uniform and independent of M


@dataclass(frozen=True)
class StepNumber:
    """A number that depends on the step: moment `order` of a cut law, or else its total weight."""

    text: str
    law: _Cut | None = None
    order: int | None = None
    step_index = 0

    @property
    def latex(self) -> str:
        return rf"\mathrm{{{self.text}}}".replace("_", r"\_")

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> None:
        return None

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        raise NoFormulaError("only a fixed or an exponential size has a closed-form derivative in its step")

    def beyond_every_size(self, step: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        assert self.law  # an unknown size is refused before it gets here
        order = self.order
        if order is None:
            return sp.S.Zero  # a weight is a probability or a number of steps beyond the first
        return self.law.beyond_every_size(parameters, lambda whole: whole.moment(order))

    def __call__(self, x: Any, *parameters: Any) -> Any:
        if self.law is None:
            raise NoFormulaError(f"{self.text} describes an unknown law, so it has no value")
        with np.errstate(all="ignore"):
            return np.vectorize(self._at, otypes=[float])(x, *parameters)[()]

    def _at(self, *parameters: float) -> float:
        assert self.law
        if not parameters[0] > 0:
            return math.nan
        if self.order is None:
            return self.law.total_weight(*parameters)
        log_values, log_weights = self.law.log_nodes(*parameters)
        diverges = self.law.diverges(self.order, 0, *parameters)
        return math.nan if diverges else float(np.exp(log_weights + self.order * log_values).sum())


class Pieces(NamedTuple):
    """A quadrature for (M, L)."""

    counts: Array
    lasts: Array
    log_weights: Array


def _smooth_parts(law: DistributionEngine) -> list[Density]:
    try:
        return law.densities
    except NoFormulaError as error:
        raise NoFormulaError(f"we have no formula for cutting this size into steps: {error}{SIMULATE}") from None


def atoms_in_steps(values: Array, q: float) -> tuple[Array, Array]:
    """M and L for sizes that are given."""
    counts = np.maximum(step_count(values, q, np.ceil) - 1, 0)
    return counts, np.minimum(values - counts * q, q)


@lru_cache(maxsize=8)
def pieces(law: DistributionEngine, q: float, rate: float = 0.0, reach: float = 0.0) -> Pieces:
    """It follows functions of the size that vary at this `rate`, as far as the size `reach`."""
    with np.errstate(divide="ignore"):
        found = [(*atoms_in_steps(law.atoms()[0], q), np.log(law.atoms()[1]))]
    uniform, shares = gauss(np.linspace(0, q, 2 + int(min(rate * q / 6, 8))), 10)
    for part in _smooth_parts(law):
        first, last = (math.floor(min((edge + part.shift) / q, 1e300)) for edge in (part.edges[0], part.bulk_end()))
        cuts = q * (first + np.arange(min(last - first + 1, _EXACT_STEPS) + 1.0))
        values, log_weights = part.nodes(cuts, rate, reach)
        index = np.maximum(np.searchsorted(cuts - part.shift, values) - 1, 0)
        near = index < len(cuts) - 1
        lasts = np.clip(values - (cuts - part.shift)[index], 0, q)
        found.append((first + index[near] * 1.0, lasts[near], log_weights[near]))
        counts, log_weights = (values[~near] + part.shift) / q - 0.5, log_weights[~near]
        log_weights = np.add.outer(log_weights, np.log(shares / q)).ravel()
        found.append((np.repeat(counts, len(uniform)), np.tile(uniform, len(counts)), log_weights))
    return Pieces(*map(np.concatenate, zip(*found, strict=True)))


@lru_cache(maxsize=8)
def _around(law: DistributionEngine, m: float, rate: float = 0.0, reach: float = 0.0) -> tuple[Array, Array, Array]:
    """A quadrature for S and S − m, which is fine just after m. For an atom up to m, S − m is given as 0."""
    with np.errstate(divide="ignore"):
        values, masses = law.atoms()
        found = [(values, np.where(overrun(values, m) > 0, values - m, 0), np.log(masses))]
    for part in _smooth_parts(law):
        values, log_weights = part.nodes(m * (1 + np.append(0, np.geomspace(1e-6, 2, 22))), rate, reach)
        found.append((values + part.shift, values - (m - part.shift), log_weights))
    sizes, over, log_weights = map(np.concatenate, zip(*found, strict=True))
    return sizes, over, log_weights


@lru_cache(maxsize=64)
def concrete(law: DistributionEngine, *parameters: float) -> DistributionEngine:
    """The law with numbers for its symbols, in order of their names."""
    values = {s.name: to_expr(float(x)) for s, x in zip(sorted(law.symbols, key=str), parameters, strict=True)}
    return law.map_parameters(lambda value: substitute(value, values)) if values else law


def _is_infinite(law: DistributionEngine, order: int, growth: float) -> bool:
    """Whether E[S^order e^(growth · S)] is. If it is finite but beyond the reach of our nodes, the user is told."""
    is_infinite, falls_short = _far_tail(law, order, growth)
    if falls_short:  # outside the cache, or a search that mutes the first report would hide it for good
        report_miss(f"a moment of {brief(law)} lies so far out in its tail that the sum over its steps falls short")
    return is_infinite


@lru_cache(maxsize=256)
def _far_tail(law: DistributionEngine, order: int, growth: float) -> tuple[bool, bool]:
    """Whether that moment is infinite, and else whether our nodes leave out a part of it that matters."""
    if evaluate(law.moment_at(order, -to_expr(float(growth)))) is None:
        return True, False
    return False, any(part.leaves_out(order, growth) > 1e-5 for part in _smooth_parts(law))


class _Cut(Derived, NumericalEngine):
    """A part of the law `whole`. Its parameters are the step, and then the symbols of that law."""

    _AFTER = 0  # steps that come before it

    def __init__(self, whole: DistributionEngine, step: sp.Expr, count: int = 0) -> None:
        self._whole, self._count = whole, count
        self.parameters = {"": step} | {s.name: s for s in sorted(whole.symbols, key=str)}

    def _measure(
        self, law: DistributionEngine, step: float, rate: float = 0.0, reach: float = 0.0
    ) -> tuple[Array, Array]:
        """Its values, and the logarithms of weights that need not add up to 1."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Cut) and super().__eq__(other) and self.family == other.family

    def __hash__(self) -> int:
        return hash((type(self), self._count))

    @property
    def kind(self) -> str:
        return type(self).__name__.lower() + "M" * self._count

    @cached_property
    def family(self) -> str:
        return f"{self.kind} of {self._whole.key}"

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return type(self)(self._whole.map_parameters(change), change(self.parameters[""]), self._count)

    def magnitude(self) -> sp.Expr:
        return self.parameters[""]

    def summed(self, order: int | None) -> sp.Expr:
        """A moment, or else the total weight."""
        text = f"{self.kind}_{'weight' if order is None else f'moment{order}'}"
        return Opaque(Handle(StepNumber(text, self, order), f"{text} {self.family}"), *self.parameters.values())

    def beyond_every_size(self, parameters: Sequence[sp.Expr], of: Callable[[DistributionEngine], sp.Expr]) -> sp.Expr:
        """What an expectation `of` this part tends to as the step grows, given the other parameters."""
        if self._count:
            return sp.S.Zero  # its weight vanishes
        values = dict(zip(sorted(self._whole.symbols, key=str), parameters, strict=True))
        whole = of(self._whole.map_parameters(lambda value: value.xreplace(values)))
        # What lies after the step has a vanishing weight too, but that does not outweigh an infinite moment.
        return if_finite(whole**2, sp.S.Zero, sp.nan) if self._AFTER else whole

    def moment(self, n: int) -> sp.Expr:
        return self.summed(n)

    def expectation(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        return _CutExpectation(self, kernel).at(x, *self.parameters.values())

    def total_weight(self, step: float, *parameters: float) -> float:
        law = concrete(self._whole, *parameters)
        return math.nan if _is_infinite(law, self._count, 0) else float(np.exp(self._measure(law, step)[1]).sum())

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return False

    def _normalised(self, law: DistributionEngine, step: float, *resolution: float) -> tuple[Array, Array]:
        values, log_weights = self._measure(law, step, *resolution)
        if not (kept := np.isfinite(log_weights)).any():  # it never occurs, so any law will do
            return np.array([step]), np.zeros(1)
        log_weights = log_weights[kept] - log_weights[kept].max()
        return values[kept], log_weights - np.log(np.exp(log_weights).sum())

    def log_nodes(self, *parameters: float) -> tuple[Array, Array]:
        values, log_weights = self._normalised(concrete(self._whole, *parameters[1:]), parameters[0])
        return np.log(np.maximum(values, 1e-300)), log_weights

    def _nodes(self, rate: float, reach: float) -> tuple[Array, Array]:
        reach += self._whole.least_value()  # what comes first must keep its digits, however small it is
        values, log_weights = self._normalised(self._whole, step := self.floats[""], rate, reach + step * self._AFTER)
        return np.minimum(values, reach), np.exp(log_weights)

    @lru_cache(maxsize=16)  # noqa: B019 - a fixed point comes back to the same points
    def _resolved(self, rate: float, reach: float) -> DistributionEngine:
        values, weights = self._nodes(rate, reach)
        return engine_of(Empirical(values, weights=weights))

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        rate, reach = rounded_up(np.abs(s).max()), rounded_up(36 / s.real.min())
        lst, tail = self._resolved(rate, min(reach, 1e100)).numeric_transform(s)
        if len(small := np.flatnonzero(np.abs(1 - lst) < 1e-3)):
            values, weights = self._nodes(1e-200, 1e100)
            tail[small] = [-np.expm1(-point * values) @ weights / point for point in s[small]]
        return lst, tail

    def quadrature(self, rate: float) -> tuple[Array, Array]:
        return thinned(*self._nodes(3 * rate, 80 / rate), 0.002 / rate)

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}


def rounded_up(x: float) -> float:
    """To a power of 2, so that nearby needs share their work."""
    return 2.0 ** math.ceil(math.log2(np.clip(x, 1e-200, 1e200)))


class _CutExpectation(Expectation):
    law: _Cut
    step_index = 1

    def beyond_every_size(self, x: sp.Expr, step: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        def of_whole(whole: DistributionEngine) -> sp.Expr:
            if self.kernel.is_tilt:
                return whole.moment_at(self.kernel.degree, x)
            return whole.expectation(self.kernel, x, whole.moment_at)

        return self.law.beyond_every_size(parameters, of_whole)

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        return None

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        return -_CutExpectation(self.law, self.kernel.derivative()).at(x, *parameters)


class Head(_Cut):
    """The size, given that it is at most the step."""

    def _is_in(self, over: Array) -> Array:
        return over <= 0

    def _values(self, sizes: Array, over: Array) -> Array:
        return sizes

    def _measure(
        self, law: DistributionEngine, step: float, rate: float = 0.0, reach: float = 0.0
    ) -> tuple[Array, Array]:
        sizes, over, log_weights = _around(law, step, rate, reach)
        inside = self._is_in(over)
        return self._values(sizes, over)[inside], log_weights[inside]

    def atoms(self) -> tuple[Array, Array]:
        (sizes, masses), step = self._whole.atoms(), self.floats[""]
        inside = self._is_in(over := _around(self._whole, step)[1][: len(sizes)])
        return self._values(sizes, over)[inside], masses[inside] / (self.total_weight(step) or 1)


class Rest(Head):
    """What it has beyond the step, given that it has any."""

    _AFTER = 1

    def _is_in(self, over: Array) -> Array:
        return over > 0

    def _values(self, sizes: Array, over: Array) -> Array:
        return over

    def diverges(self, order: int, growth: float, *parameters: float) -> bool:
        return growth >= 0 and _is_infinite(concrete(self._whole, *parameters[1:]), order, growth)


class Last(_Cut):
    """The last piece, with each size weighted by a falling power of its number of steps."""

    def _measure(
        self, law: DistributionEngine, step: float, rate: float = 0.0, reach: float = 0.0
    ) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):
            if rate:  # for its transform, which is only needed without weights
                lasts, masses = self.atoms()
                found = [(lasts, np.log(masses)), *(part.nodes(np.empty(0), rate, reach) for part in self.densities)]
                values, log_weights = map(np.concatenate, zip(*found, strict=True))
                return values, log_weights
            counts, lasts, log_weights = pieces(law, step)
            return lasts, log_weights + sum(np.log(np.maximum(counts - i, 0)) for i in range(self._count))

    def atoms(self) -> tuple[Array, Array]:
        sizes, masses = self._whole.atoms()
        return atoms_in_steps(sizes, self.floats[""])[1], masses

    def find_densities(self) -> list[Density]:
        return [folded(part, self.floats[""], _EXACT_STEPS) for part in _smooth_parts(self._whole)]
