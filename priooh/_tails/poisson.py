"""The atoms of Poisson sums: of the work that arrives during a time, and of the busy periods which that work starts.

If jobs arrive at rate λ and their sizes have the transform S(θ), then the work that arrives during a length of time v
has the transform e^(−v · λ (1 − S(θ))). Here λ (1 − S(θ)) is called the exponent. As point masses, it is the rate λ at
position 0, and a negative mass at each atom of the size.
"""

from __future__ import annotations

import math

import numpy as np

from priooh._distributions.quadrature import Array
from priooh._tails.point_masses import PointMasses, RunningTotal, total

_MAX_ARRIVALS = 20_000  # the terms of a series, which has one for each number of arrivals
_NEGLIGIBLE = 0.1  # a series ends when its remaining terms are below this fraction of the least atom worth keeping

# With many arrivals in the mean, repeated squaring is used instead of a series. It takes one atom at a time.
_MIN_ARRIVALS_FOR_SQUARING = 40
_MAX_ATOMS_FOR_SQUARING = 8


def with_arrivals(start: PointMasses, lengths: Array, exponent: PointMasses) -> PointMasses:
    """Each atom of `start`, plus the work that arrives during its own one of `lengths`.

    That is Σ mass · e^(−θ · position) · e^(−length · exponent), over the atoms of `start`.
    """
    rate, jumps = exponent.split_at_zero()
    if jumps.weight == 0 or len(start) == 0:
        return start.scaled(np.exp(-lengths * rate))
    if len(start) <= _MAX_ATOMS_FOR_SQUARING and lengths.max() * jumps.weight > _MIN_ARRIVALS_FOR_SQUARING:
        terms = []
        for i, length in enumerate(lengths.tolist()):
            atom = PointMasses(start.budget, start.positions[[i]], start.masses[[i]])
            terms.append(atom * _arrivals_by_squaring(length, exponent))
        return total(terms)
    return _arrivals_by_series(start, lengths, rate, jumps)


def _arrivals_by_series(start: PointMasses, lengths: Array, rate: float, jumps: PointMasses) -> PointMasses:
    """Sum over n the probability of n arrivals, times the work of n arrivals.

    Only arrivals whose size is one of the atoms count. Their rate is the weight of `jumps`.
    """
    atom_rate = jumps.weight
    work_of_one = jumps.scaled(-1 / atom_rate)
    work_of_n = start.budget.number(1)
    log_probability = -lengths * rate  # of n such arrivals and no others, for each atom of `start`

    without_arrivals = start.scaled(np.exp(log_probability))
    series = RunningTotal(without_arrivals)
    # This is the mass that each atom of `start` has yet to add to the series.
    remaining = np.abs(start.masses) * (np.exp(lengths * (atom_rate - rate)) - np.exp(log_probability))
    weight = float(remaining.sum()) + without_arrivals.weight
    negligible = _NEGLIGIBLE * start.budget.least_share * weight

    for n in range(1, _MAX_ARRIVALS):
        if not remaining.max() * work_of_n.heaviest > negligible:
            break
        log_probability = log_probability + np.log(lengths * atom_rate / n)
        with_n_arrivals = start.scaled(np.exp(log_probability))
        work_of_n = work_of_n.convolve(work_of_one, weight / remaining.max())
        remaining = remaining - np.abs(with_n_arrivals.masses)
        series.add(work_of_n.convolve(with_n_arrivals, weight))
    return series.result()


def _arrivals_by_squaring(length: float, exponent: PointMasses) -> PointMasses:
    """e^(−length · exponent). Halve the length until it has about one arrival, and square the result as often."""
    budget = exponent.budget
    _, jumps = exponent.split_at_zero()
    mean_arrivals = length * jumps.weight
    halvings = math.ceil(math.log2(mean_arrivals)) if mean_arrivals > 1 else 0
    work = with_arrivals(budget.number(1), np.array([length / 2**halvings]), exponent)
    for _ in range(halvings):
        exact_weight = work.weight**2
        stays_in_range = 2 * work.positions.max(initial=0) <= budget.last_position
        work = work * work
        if stays_in_range and work.weight != 0:
            # Restore the weight of the dropped atoms, since that loss would double with every later squaring.
            work = work.scaled(exact_weight / work.weight)
    return work


def with_busy_periods(start: PointMasses, exponent: PointMasses, unit: float) -> PointMasses:
    """The time `start`, prolonged by the work that arrives in it, by the work that arrives during that, and so on.

    That is `start` taken at the x with x = θ + exponent(x). A position is `unit` of time.

    By Takács' theorem, work w grows to the length t with w / t times the probability that the arrivals within t bring
    the work t − w. This sums that over the number n of arrivals.
    """
    mass_at_zero, positive_part = start.split_at_zero()
    rate, jumps = exponent.split_at_zero()
    if len(positive_part) == 0 or rate <= 0:
        return start
    work_of_one = jumps.scaled(-1 / rate)
    # Its positions are t, which is w plus the work of n arrivals. Its masses hold the factor w.
    grown = positive_part.scaled(positive_part.positions.astype(float))
    series = RunningTotal(start.budget.number(mass_at_zero))
    negligible = _NEGLIGIBLE * start.budget.least_share * start.weight
    few_atoms = 4 * len(positive_part) + 64

    for n in range(_MAX_ARRIVALS):
        mean_arrivals = grown.positions * (unit * rate)
        probability = np.exp(n * np.log(mean_arrivals) - mean_arrivals - math.lgamma(n + 1))
        series.add(grown.scaled(probability / grown.positions))

        later_masses = np.abs(grown.masses) / grown.positions * _later_probability(n, mean_arrivals, probability)
        # While there are few atoms, terms are cheap, and the series goes on to much smaller ones.
        cutoff = negligible * 1e-6 if len(grown) < few_atoms else negligible
        if not later_masses.max() > cutoff:
            break
        grown = grown * work_of_one
        if len(grown) == 0:
            break
    return series.result()


def _later_probability(n: int, mean: Array, probability_of_n: Array) -> Array:
    """A bound on the Poisson probability of any count after n. Past the mean, those probabilities fall."""
    probability_of_likeliest = np.minimum(1, 1 / np.sqrt(2 * np.pi * mean))
    return np.where(n > mean, probability_of_n, probability_of_likeliest)
