"""The range of a parameter that is being tuned, and the values in it that are worth trying.

A *position* says how far along its range a value lies, from 0 to 1. A wide range has a log scale.

A *step* is a length of work that limits preemption, such as a quantum or the time between checkpoints. If jobs have a
fixed size, the cost is a sawtooth in the step: it jumps wherever a job needs one step more or fewer. Even spacing would
miss the tips, so a range also lists its *divisors*, the values at which a whole number of steps just make up a job.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context

import numpy as np

from priooh._distributions.engine import engine_of
from priooh._errors import ModelError, brief, located
from priooh._model import Model, analysis_of
from priooh._rules.users_rule import rule_engine
from priooh._symbolic.parse import to_expr

# We try only values that print exactly, so that the one which a user copies is as good as we say. They are rounded up,
# since a step just below a divisor would cost each job one step more.
_AS_PRINTED = Context(prec=6, rounding=ROUND_CEILING)

_WIDE_RATIO = 10  # of high to low
_HALVINGS_TOWARDS_ZERO = range(5, 18)  # from just below the first evenly spaced value, to about 1e-5 of the range
_LIKELY_SIZE_PROBABILITY = 0.02  # a size that is rarer than this gets no divisors
_DIVISORS_PER_SIZE = 1000


@dataclass(frozen=True)
class ParameterRange:
    """The values from `low` to `high`, or with `is_whole` only the whole ones."""

    low: float
    high: float
    is_whole: bool
    divisors: tuple[float, ...]

    @property
    def _has_log_scale(self) -> bool:
        return 0 < _WIDE_RATIO * self.low < self.high

    def value_at(self, position: float) -> float:
        """The rounded value at this position. A position outside the range gives its nearer end."""
        if self._has_log_scale:
            return self._rounded(self.low * (self.high / self.low) ** position)
        return self._rounded(self.low + (self.high - self.low) * position)

    def position_of(self, value: float) -> float:
        """How far along the range a value lies."""
        if self._has_log_scale:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def distance(self, first: float, second: float) -> float:
        """How far apart the positions of two values are."""
        return abs(self.position_of(first) - self.position_of(second))

    def evenly_spaced(self, count: int) -> list[float]:
        """So many values from one end to the other, or fewer if some round to the same."""
        positions = np.linspace(0, 1, count).tolist()
        return sorted(set(map(self.value_at, positions)))

    def near_zero(self) -> list[float]:
        """For a range from 0, which has no log scale: ever smaller values, which even spacing would pass over."""
        if self.low != 0:
            return []
        return [self._rounded(self.high / 2**halvings) for halvings in _HALVINGS_TOWARDS_ZERO]

    def divisors_near(self, value: float, count: int) -> list[float]:
        """The `count` divisors that are nearest to a value, rounded."""
        nearest_first = sorted(self.divisors, key=lambda divisor: self.distance(divisor, value))
        return [self._rounded(divisor) for divisor in nearest_first[:count]]

    def _rounded(self, value: float) -> float:
        if self.is_whole:
            rounded: float = round(value)
        else:
            without_noise = f"{value:.12g}"  # or 0.30000000000000004 would be rounded up to 0.300001
            rounded = float(_AS_PRINTED.create_decimal(without_noise))
        return min(max(rounded, self.low), self.high)


def read_range(model: Model, name: str, given: object) -> ParameterRange:
    """The range of a parameter, from the pair (low, high) that a user gave."""
    with located(f"the range of {name}"):
        if not isinstance(given, tuple | list | np.ndarray) or len(given) != 2:
            raise ModelError(f"must be a pair (low, high), got {brief(given)}")
        exact_low, exact_high = map(to_expr, given)
        if not (exact_low.is_number and exact_high.is_number and exact_low < exact_high):
            raise ModelError(f"must go from a lower number to a higher one, got {brief(given)}")
        for end in (exact_low, exact_high):
            model.subs({name: end})  # this raises if the model has no such parameter, or cannot take the value
    low = float(exact_low)
    high = float(exact_high)
    divisors = tuple(divisor for divisor in _divisors(model, name, high) if low < divisor < high)
    return ParameterRange(low, high, _must_be_whole(model, name), divisors)


def _must_be_whole(model: Model, name: str) -> bool:
    constraints = analysis_of(model).queue.domain
    return any(constraint.relation == "whole" and str(constraint.expr) == name for constraint in constraints)


def _divisors(model: Model, name: str, high: float) -> set[float]:
    """The largest values up to `high` at which a step that is proportional to the parameter divides a likely size."""
    divisors: set[float] = set()
    for job_class in model.classes:
        size = engine_of(job_class.size)
        if size.symbols or not rule_engine(job_class.preemption).step_lengths:
            continue
        sizes, probabilities = size.atoms()
        likely_sizes = sizes[probabilities > _LIKELY_SIZE_PROBABILITY]
        for step in rule_engine(job_class.preemption).step_lengths.values():
            factor, symbol = step.as_coeff_Mul()
            if str(symbol) != name:
                continue
            for single_step in likely_sizes / float(factor):
                divisors.update(_whole_fractions(single_step, high))
    return divisors


def _whole_fractions(value: float, high: float) -> list[float]:
    """The largest of value / 1, value / 2, value / 3, ... that are at most `high`."""
    fewest_parts = math.ceil(value / high) if value else 1
    parts = fewest_parts + np.arange(_DIVISORS_PER_SIZE)
    return (value / parts).tolist()
