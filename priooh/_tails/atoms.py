"""The atoms of one time: deciding which search gives them, and keeping what it finds.

An atom is a value that the time takes with positive probability, such as a fixed size served without a wait. Atoms can
be infinitely many, so a search goes only up to a horizon, and keeps only the heavier ones (atom_search.py).
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

import numpy as np

from priooh._distributions.engine import DistributionEngine
from priooh._tails.atom_search import NO_ATOMS, Atoms, AtomSearch, SearchScope, significant_atoms
from priooh._tails.transform_values import SHORTEST_TIME, TransformValues

_OCTAVES_PER_SEARCH = 6  # horizons are this many doublings apart, so that one search serves several panels
_HORIZON_MARGIN = 1.6  # smoothing lets the atoms up to 1.5 times a panel's end affect it
_NEGLIGIBLE_MASS = 3e-7

# The limits of the search for a common step.
_MAX_STEPS_IN_A_VALUE = 1e12
_MAX_DENOMINATOR = 10**5
_ROUNDING = 2e-15  # relative


class AtomsOfTime:
    """The atoms of the time with this transform, as far out as they are asked for."""

    def __init__(self, transform: TransformValues) -> None:
        self._transform = transform
        self._queue = transform.time.queue
        self._found: dict[tuple[int, bool], Atoms] = {}

    def up_to(self, t: float, thorough: bool = False) -> Atoms:
        """The atoms up to t and somewhat beyond."""
        heaviest = self._transform.time.heaviest()
        if heaviest == 0:
            return NO_ATOMS
        octave = self._octave_of_horizon(t)
        if (octave, thorough) not in self._found:
            horizon = _HORIZON_MARGIN * 2.0**octave
            scope = SearchScope(horizon, self._step, thorough, self._classes_with_light_atoms(heaviest))
            self._found[octave, thorough] = self._shared_search(scope).atoms(self._transform.expr)
        return self._found[octave, thorough]

    def _octave_of_horizon(self, t: float) -> int:
        """The exponent of the power of 2 up to which the search for t goes."""
        if not any(_has_positive_atom(distribution) for distribution in self._transform.distributions):
            return 0  # only 0 can be an atom, so one search serves every t
        octave = math.log2(max(t, SHORTEST_TIME))
        return _OCTAVES_PER_SEARCH * math.ceil(octave / _OCTAVES_PER_SEARCH)

    def _classes_with_light_atoms(self, heaviest: float) -> frozenset[int]:
        """The classes whose sizes add no atom that matters, if the time's own atoms weigh at most `heaviest`.

        For example, the sum of a value from one large sample and a value from another is a very light atom.
        """
        numbered = enumerate(self._queue.arrivals.classes, 1)
        return frozenset(k for k, job_class in numbered if job_class.size.heaviest_atom * heaviest < _NEGLIGIBLE_MASS)

    def _shared_search(self, scope: SearchScope) -> AtomSearch:
        searches = self._queue.atom_searches
        if scope not in searches:
            searches[scope] = AtomSearch(self._queue.numerics, scope)
        return searches[scope]

    @cached_property
    def _step(self) -> float | None:
        """The common step of the whole queue, and not just of this time, so that the queue's times share searches."""
        distributions = []
        for job_class in self._queue.arrivals.classes:
            distributions += [distribution for _, distribution in job_class.durations]
        distributions += self._transform.distributions
        return _common_step(dict.fromkeys(distributions))


def _has_positive_atom(distribution: DistributionEngine) -> bool:
    if distribution.heaviest_atom == 0:
        return False
    values, _ = distribution.atoms()
    return bool(values.any())


def _common_step(distributions: Iterable[DistributionEngine]) -> float | None:
    """A step of which all their atoms are whole multiples, or None if there is none.

    Counting in such steps makes equal sums, such as 0.1 + 0.2 and 0.3, fall on exactly the same position.
    """
    values = np.empty(0)
    for distribution in distributions:
        own_values, _ = significant_atoms(distribution)
        values = np.append(values, own_values[own_values > 0])
    if len(values) == 0:
        return 1.0

    step = float(values.min())
    while values.max() / step < _MAX_STEPS_IN_A_VALUE:
        multiples = values / step
        fractional = multiples[np.abs(multiples - np.round(multiples)) > _ROUNDING * multiples]
        if len(fractional) == 0:
            return step
        denominator = Fraction(fractional[0]).limit_denominator(_MAX_DENOMINATOR).denominator
        step /= max(2, denominator)
    return None
