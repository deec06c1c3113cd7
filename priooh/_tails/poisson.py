"""The atoms of Poisson sums: the arrivals during a time, and the busy periods that they start."""

from __future__ import annotations

import math

import numpy as np

from priooh._distributions.quadrature import Array
from priooh._tails.point_masses import Measure, total

_SQUARED = 40  # arrivals, beyond which a sum is built by doubling
_STEPS = 20_000


def compound(start: Measure, lengths: Array, level: Measure) -> Measure:
    """Σ mass · e^(−θ position) · e^(−length · level), over the atoms of `start` and their `lengths`."""
    rate, rest = level.split()
    size = rest.weight
    if not size or not len(start):
        return start.scaled(np.exp(-lengths * rate))
    if len(start) <= 8 and lengths.max() * size > _SQUARED:
        singles = (Measure(start.budget, start.positions[[i]], start.masses[[i]]) for i in range(len(start)))
        return total(
            [single * _doubled(length, level) for single, length in zip(singles, lengths.tolist(), strict=True)]
        )
    step, power, log_term = rest.scaled(-1 / size), start.budget.at_zero(1), -lengths * rate
    parts = [start.scaled(np.exp(log_term))]
    left = np.abs(start.masses) * (np.exp(lengths * (size - rate)) - np.exp(log_term))
    weight = float(left.sum()) + parts[0].weight
    for n in range(1, _STEPS):
        if not left.max() * power.peak > 0.1 * start.budget.floor * weight:
            break
        log_term = log_term + np.log(lengths * size / n)
        term, power = start.scaled(np.exp(log_term)), power.times(step, weight / left.max())
        left = left - np.abs(term.masses)
        parts.append(power.times(term, weight))
        parts = [total(parts)] if len(parts) > 16 else parts
    return total(parts)


def _doubled(length: float, level: Measure) -> Measure:
    doublings = max(0, math.ceil(math.log2(length * level.split()[1].weight + 1e-300)))
    result = compound(level.budget.at_zero(1), np.array([length / 2**doublings]), level)
    for _ in range(doublings):
        whole, is_within = result.weight**2, 2 * result.positions.max(initial=0) <= level.budget.last
        result = result * result
        if is_within and result.weight:  # or what each step drops would double with every later one
            result = result.scaled(whole / result.weight)
    return result


def prolonged(start: Measure, level: Measure, unit: float) -> Measure:
    """`start` at the x with x = θ + `level`(x): a time, with the busy periods of the work that arrives in it.

    By Takács' theorem, work x grows to t with x / t times the chance that the arrivals within t bring t − x.
    """
    at_zero, rest = start.split()
    rate, jumps = level.split()
    if not len(rest) or rate <= 0:
        return start
    step, grown = jumps.scaled(-1 / rate), rest.scaled(rest.positions.astype(float))
    parts, floor = [start.budget.at_zero(at_zero)], 0.1 * start.budget.floor * start.weight
    for n in range(_STEPS):
        mean = grown.positions * (unit * rate)
        reach = np.abs(grown.masses) / grown.positions
        log_chance = n * np.log(mean) - mean - math.lgamma(n + 1)
        parts.append(grown.scaled(np.exp(log_chance) / grown.positions))
        parts = [total(parts)] if len(parts) > 16 else parts
        # A later count is no likelier than the likeliest one, and falls off once it is past its mean.
        future = np.where(n > mean, np.exp(log_chance), np.minimum(1, 1 / np.sqrt(2 * np.pi * mean)))
        if not (reach * future).max() > floor * (1e-6 if len(grown) < 4 * len(rest) + 64 else 1):
            break
        if not len(grown := grown * step):
            break
    return total(parts)
