"""Quadratures over a size S that respect its cuts, so that a mean over one of its parts is a plain sum.

A size consists of atoms (values that have positive probability) and densities. Each atom is one node. Each density is
divided into panels that end at the cuts, since the number of steps and the last piece jump there. Weights are kept as
logarithms, because those of a far tail are too small for floats.

Two arguments set how fine a quadrature is. It follows an integrand such as e^(−rate · S) for sizes up to `reach`,
beyond which the caller knows the integrand to be negligible. With both at 0 it is fine enough for moments.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from priooh._accuracy import report_miss
from priooh._distributions.density import Density
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import PANEL_SPAN, Array, gauss
from priooh._errors import ADVICE_TO_SIMULATE, NoFormulaError, brief
from priooh._symbolic.evaluate import evaluate
from priooh._symbolic.parse import substitute, to_expr
from priooh._ties import overrun, step_count

# This many steps of a density are summed one by one. A longer job is taken to end at a uniformly random point of
# its last step.
EXACT_STEPS = 2048
NEGLIGIBLE_EXPONENT = 36  # e^(−36) is the rounding error of a float

_MOST_UNIFORM_PANELS = 9
_UNIFORM_ORDER = 10  # nodes in a panel
_MOST_STEPS = 1e300  # it keeps a number of steps finite
_TOLERATED_SHARE = 1e-5  # of a moment, which a quadrature may leave out without a warning

# Edges at these multiples of a minimum run. They crowd just after it, where the rest of a size is tiny.
_AFTER_MINIMUM_RUN = 1 + np.append(0, np.geomspace(1e-6, 2, 22))


@lru_cache(maxsize=64)
def with_numbers(size: DistributionEngine, *numbers: float) -> DistributionEngine:
    """The distribution with these numbers for its symbols, which are taken in the order of their names."""
    symbols = sorted(size.symbols, key=str)
    values = {symbol.name: to_expr(float(number)) for symbol, number in zip(symbols, numbers, strict=True)}
    if not values:
        return size
    return size.map_parameters(lambda parameter: substitute(parameter, values))


def densities_of(size: DistributionEngine) -> list[Density]:
    """The continuous parts of a size. If they cannot be found, the error says what they were needed for."""
    try:
        return size.densities
    except NoFormulaError as error:
        raise NoFormulaError(
            f"we have no formula for cutting this size into steps: {error}{ADVICE_TO_SIMULATE}"
        ) from None


def log_of(probabilities: Array) -> Array:
    """The logarithms, with −∞ and no warning for a probability of 0."""
    with np.errstate(divide="ignore"):
        return np.log(probabilities)


def joined(quadratures: Iterable[tuple[Array, ...]]) -> list[Array]:
    """One quadrature with the nodes of all of these. Each is a tuple of arrays that have an entry for each node."""
    return [np.concatenate(arrays) for arrays in zip(*quadratures, strict=True)]


def rounded_up(x: float) -> float:
    """The next power of 2. Rates and reaches are rounded to one, so that nearby requests share a cached quadrature."""
    return 2.0 ** math.ceil(math.log2(np.clip(x, 1e-200, 1e200)))


# Steps of length q: S = M q + L, with 0 < L ≤ q.


class StepNodes(NamedTuple):
    """A quadrature for the pair (M, L)."""

    counts: Array  # M, the number of whole steps
    lasts: Array  # L, the last piece
    log_weights: Array


def atoms_in_steps(sizes: Array, q: float) -> tuple[Array, Array]:
    """M and L for each of these sizes."""
    counts = np.maximum(step_count(sizes, q, np.ceil) - 1, 0)
    lasts = np.minimum(sizes - counts * q, q)
    return counts, lasts


@lru_cache(maxsize=8)
def nodes_in_steps(size: DistributionEngine, q: float, rate: float = 0.0, reach: float = 0.0) -> StepNodes:
    """A quadrature for a size in steps of length q."""
    values, probabilities = size.atoms()
    counts, lasts = atoms_in_steps(values, q)
    parts = [StepNodes(counts, lasts, log_of(probabilities))]
    for density in densities_of(size):
        parts += _density_in_steps(density, q, rate, reach)
    return StepNodes(*joined(parts))


def _density_in_steps(density: Density, q: float, rate: float, reach: float) -> tuple[StepNodes, StepNodes]:
    """The nodes for the sizes that end within the density's first `EXACT_STEPS` steps, and those for longer sizes."""
    first_step = _steps_before(density.edges[0] + density.shift, q)
    last_step = _steps_before(density.bulk_end() + density.shift, q)
    exact_steps = min(last_step - first_step + 1, EXACT_STEPS)
    cuts = q * (first_step + np.arange(exact_steps + 1.0))
    values, log_weights = density.nodes(cuts, rate, reach)

    step_starts = cuts - density.shift  # the values do not include the shift
    step_of_node = np.maximum(np.searchsorted(step_starts, values) - 1, 0)
    lasts = np.clip(values - step_starts[step_of_node], 0, q)
    is_exact = step_of_node < exact_steps
    counts = first_step + step_of_node[is_exact].astype(float)
    exact = StepNodes(counts, lasts[is_exact], log_weights[is_exact])

    longer = _with_uniform_last_piece(values[~is_exact] + density.shift, log_weights[~is_exact], q, rate)
    return exact, longer


def _steps_before(time: float, q: float) -> int:
    return math.floor(min(time / q, _MOST_STEPS))


def _with_uniform_last_piece(sizes: Array, log_weights: Array, q: float, rate: float) -> StepNodes:
    """Nodes for sizes that take so many steps that L is taken as uniform, and as independent of M."""
    counts = sizes / q - 0.5  # L is half a step on average
    panels = 1 + int(min(rate * q / PANEL_SPAN, _MOST_UNIFORM_PANELS - 1))
    lasts, widths = gauss(np.linspace(0, q, panels + 1), _UNIFORM_ORDER)
    # Each count is paired with each last piece.
    log_pair_weights = np.add.outer(log_weights, np.log(widths / q))
    return StepNodes(np.repeat(counts, len(lasts)), np.tile(lasts, len(counts)), log_pair_weights.ravel())


# One cut, at a minimum run m.


class SplitNodes(NamedTuple):
    """A quadrature for a size S and its excess S − m. The size's atoms come first, in their own order."""

    sizes: Array
    excesses: Array  # it is positive just if the size is longer than m; for an atom that is not, it is 0
    log_weights: Array


@lru_cache(maxsize=8)
def nodes_around(size: DistributionEngine, m: float, rate: float = 0.0, reach: float = 0.0) -> SplitNodes:
    """A quadrature for a size on both sides of a minimum run m."""
    values, probabilities = size.atoms()
    excesses = np.where(overrun(values, m) > 0, values - m, 0)
    parts = [SplitNodes(values, excesses, log_of(probabilities))]
    for density in densities_of(size):
        values, log_weights = density.nodes(m * _AFTER_MINIMUM_RUN, rate, reach)
        parts.append(SplitNodes(values + density.shift, values - (m - density.shift), log_weights))
    return SplitNodes(*joined(parts))


# Moments that a finite sum cannot give.


def is_infinite(size: DistributionEngine, order: int, growth: float) -> bool:
    """Whether E[S^order e^(growth · S)] is infinite. If it is finite but our nodes miss part of it, warn the user."""
    if _has_no_value(size, order, growth):
        return True
    # The warning is outside the caches. Otherwise a search that mutes the first one would hide it for good.
    if _nodes_fall_short(size, order, growth):
        report_miss(f"a moment of {brief(size)} lies so far out in its tail that the sum over its steps falls short")
    return False


@lru_cache(maxsize=256)
def _has_no_value(size: DistributionEngine, order: int, growth: float) -> bool:
    moment = size.moment_at(order, -to_expr(float(growth)))
    return evaluate(moment) is None


@lru_cache(maxsize=256)
def _nodes_fall_short(size: DistributionEngine, order: int, growth: float) -> bool:
    return any(density.share_beyond_edges(order, growth) > _TOLERATED_SHARE for density in densities_of(size))
