"""A size in steps, S = M q + L, and the node by which M and L enter a transform together."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp

import priooh._steps.parts as cut
import priooh._steps.sums as summed
from priooh._distributions.arrays import in_domain
from priooh._distributions.complex_functions import exp_tail, minus_log
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.named_time import DistributionNode, NamedTime
from priooh._distributions.quadrature import Array, gauss, interpolating
from priooh._distributions.restart import Restarted
from priooh._distributions.unknown import UnknownEngine
from priooh._errors import NoFormulaError
from priooh._symbolic import series
from priooh._symbolic.definitions import Handle, arguments_of, define, given
from priooh._symbolic.expansion import Expansion
from priooh._symbolic.notation import DETAIL, Family, falling_label, label
from priooh._symbolic.series import Series

_ORDER = 16  # of the polynomials that stand for a function of L, panel by panel
_BLOCK = 256  # points


class Steps(NamedTime):
    """The `size` in steps of `step`. `time(letter, law, index)` names a law in its class."""

    def __init__(
        self, size: NamedTime, step: sp.Expr, time: Callable[[str, DistributionEngine, int], NamedTime], is_whole: bool
    ) -> None:
        super().__init__(size.distribution, size.symbol)
        self.step, self._time, self._apart = step, time, cut.in_steps(size.distribution, step, is_whole)

    def weighted(self, a: int) -> tuple[sp.Expr, NamedTime]:
        """E[M (M − 1) ... (M − a + 1)], and L with each size weighted by that product."""
        if self._apart:
            return self._time("M", self._apart[0], 0).factorial_moment(a), self._time("L", self._apart[1], 0)
        weight, last = cut.weighted_last(self.distribution, self.step, a)
        return define(falling_label("M" + self.symbol[1:], a), weight), self._time("L", last, a)

    def joint(self, z: sp.Expr, *points: sp.Expr) -> sp.Expr:
        """E[z^M h(L)]. With one point h is e^(−sL), and with two it is the transform with restarts."""
        if self._apart:
            return self._time("M", self._apart[0], 0).pgf(z) * _of_last(self.weighted(0)[1], points)
        return Stepped(self.handle, z, *points) if any(map(arguments_of, (z, *points))) else sp.S.One


def _of_last(last: NamedTime, points: tuple[sp.Expr, ...]) -> sp.Expr:
    return last(*points) if len(points) == 1 else last.until_undisturbed(*points)


class Stepped(DistributionNode):
    """E[z^M h(L)], where M and L depend on each other."""

    is_pgf = True

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        return _on_arrays(self.time.distribution, float(self.args[0].payload.step))

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        steps, z = self.args[0].payload, expansion.of(self.args[1])

        @cache
        def part(a: int) -> Series:
            weight, last = steps.weighted(a)
            power = Series(lambda n: (-1) ** a * z.bell(n, a))
            return series.scaled(weight, series.product(power, expansion.of(_of_last(last, self.args[2:]))))

        return Series(lambda n: sp.Add(*(part(a)[n] for a in range(n + 1))), family)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        steps = self.args[0].payload
        function = _Function(steps.distribution, steps.symbol[1:], len(points))
        key = f"{steps.symbol} in steps {len(points)} {steps.distribution.key}"
        return InSteps(Handle(function, key), *points, steps.step, *sorted(steps.distribution.symbols, key=str))


class InSteps(Restarted):
    """E[z^M h(L)], for users to see."""

    def integrand(self) -> sp.Expr:
        function: Any = self.function
        count, last = (given(label(letter + function.index, role=DETAIL)) for letter in "ML")
        z, *points = self.args[1 : 1 + function.points]
        v, x = points[0], points[-1]
        return z**count * (sp.exp(-x * last) if len(points) == 1 else x / (x - v + v * sp.exp(x * last)))


@dataclass(frozen=True)
class _Function:
    law: DistributionEngine
    index: str
    points: int
    text = latex = "steps"

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        return sp.S.One if x == 1 and parameters[0] == 0 else None

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        raise NoFormulaError("differentiate a size in steps through its moments")

    def __call__(self, x: Any, *parameters: Any) -> Any:
        if isinstance(self.law, UnknownEngine):
            raise NoFormulaError(f"the law {self.law.name} is unknown, so its transform has no value")
        points, (step, *values) = (x, *parameters[: self.points - 1]), parameters[self.points - 1 :]
        with np.errstate(all="ignore"):
            return _on_arrays(summed.concrete(self.law, *values), float(step))(x - 1, *points)[0][0].real


@lru_cache(maxsize=64)
def _on_arrays(law: DistributionEngine, q: float) -> Callable[..., tuple[Array, Array]]:
    def function(change: Any, z: Any, *points: Any) -> tuple[Array, Array]:
        given = np.array(np.broadcast_arrays(minus_log(z, change), *points))
        blocks = np.split(np.array(list(map(in_domain, given))), range(_BLOCK, given.shape[1], _BLOCK), axis=1)
        value, change = np.hstack([_total(law, q, *block) for block in blocks]) + 0 * given.sum(axis=0)
        return value, change

    return function


def _total(law: DistributionEngine, q: float, per_step: Array, *points: Array) -> Array:
    """The value and that minus 1, where z = e^(−per_step)."""
    x = points[-1]
    rate = summed.rounded_up(max(len(points) * np.abs(x).max(), np.abs(per_step).max() / q))
    # Terms are negligible beside the first one, which may itself be tiny.
    first, last = (float(part) for part in summed.atoms_in_steps(np.array(law.least_value()), q))
    most = first + math.ceil(summed.rounded_up(36 / per_step.real.min()))
    counts, lasts, table = _table(law, q, rate, most, min(q, last + summed.rounded_up(40 * len(points) / x.real.min())))
    exponents, lengths = np.outer(per_step, counts), np.outer(x, lasts)
    by_last, done = np.exp(-exponents) @ table, np.exp(-lengths)
    marked = np.outer(points[0], lasts) * exp_tail(lengths) if len(points) > 1 else None
    value = (by_last * (done if marked is None else done / (done + marked))).sum(axis=1)
    change = value - 1
    if len(i := np.flatnonzero(np.abs(change) < 0.01)):
        rest = np.expm1(-lengths[i]) if marked is None else -marked[i] / (done[i] + marked[i])
        change[i] = np.expm1(-exponents[i]) @ table.sum(axis=1) + (by_last[i] * rest).sum(axis=1)
    return np.array([value, change])


@lru_cache(maxsize=32)
def _table(law: DistributionEngine, q: float, rate: float, most: float, longest: float) -> tuple[Array, Array, Array]:
    """Values of M and of L, and a weight for each pair. Beyond `most` and `longest`, nothing is left of a term."""
    counts, lasts, log_weights = summed.pieces(law, q, rate, (most - 1) * q + 2 * longest)
    kept = log_weights + np.log1p(counts) > -45
    weights, lasts = np.exp(log_weights[kept]), np.minimum(lasts[kept], longest)
    counts, row = np.unique(np.minimum(counts[kept], most + 1), return_inverse=True)
    nodes, column = np.unique(lasts, return_inverse=True)
    panels = max(1, math.ceil(min(rate * nodes[-1] / 6, 1e5)))
    if len(nodes) > _ORDER * panels:  # each weight is shared among its panel's nodes, as interpolation would
        place = lasts / nodes[-1] * panels
        panel = np.minimum(place.astype(np.intp), panels - 1)
        shares = interpolating(place - panel, _ORDER)
        nodes = gauss(np.linspace(0, nodes[-1], panels + 1), _ORDER)[0]
        row, column, weights = row[:, None], _ORDER * panel[:, None] + np.arange(_ORDER), weights[:, None] * shares
    table = np.bincount((row * len(nodes) + column).ravel(), weights.ravel(), len(counts) * len(nodes))
    return counts, nodes, table.reshape(len(counts), -1) / table.sum() + 0j
