"""Where the jobs of a run come from: a trace, or random arrivals."""

from __future__ import annotations

import math
import zlib
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from priooh._simulation.batches import Array
from priooh._simulation.inputs import ClassRules, Trace
from priooh._simulation.ticks import trace_in_ticks


def generator(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers for one purpose, such as the sizes of one class.

    Each purpose has its own, so that variants of a model get the same jobs from the same seed, whatever else they
    draw. Such *common random numbers* make a comparison far more precise than either run.
    """
    return np.random.default_rng([zlib.crc32(purpose.encode(errors="replace")), seed])


class ComingJobs(NamedTuple):
    """Jobs in order of arrival. Each field is an array with an entry for each job."""

    gaps: Array  # from this job's arrival to the next one's
    kinds: Array
    sizes: Array
    estimates: Array


class JobSource(ABC):
    """An endless or finite supply of jobs."""

    @abstractmethod
    def first_gap(self) -> float:
        """The time until the first job arrives."""

    @abstractmethod
    def take(self, count: int) -> ComingJobs:
        """The next jobs: at least one, and at most `count`. After the last job of all, the gap is infinite."""


class TraceSource(JobSource):
    """The jobs of a trace. With `per_unit`, their times are restated in ticks, a few at a time to save memory."""

    def __init__(self, trace: Trace, per_unit: Fraction | None) -> None:
        self._trace = trace
        self._per_unit = per_unit
        self._taken = 0

    def first_gap(self) -> float:
        return float(self._jobs(0, 1).times[0])

    def take(self, count: int) -> ComingJobs:
        jobs = self._jobs(self._taken, count + 1)  # one more, for the gap before it
        self._taken += count
        gaps = np.diff(jobs.times, append=math.inf)
        estimates = jobs.sizes if jobs.estimates is None else jobs.estimates
        return ComingJobs(gaps[:count], jobs.kinds[:count], jobs.sizes[:count], estimates[:count])

    def _jobs(self, start: int, count: int) -> Trace:
        jobs = self._trace.at(slice(start, start + count))
        return jobs if self._per_unit is None else trace_in_ticks(jobs, self._per_unit)


def random_sources(classes: list[ClassRules], seed: int) -> list[JobSource]:
    """One source, or if the rates depend on the state, one for each class in service and one for the idle server."""
    is_state_dependent = any(len(set(rules.rates)) > 1 for rules in classes)
    state_names = [*(rules.name for rules in classes), ""] if is_state_dependent else [""]
    kind_of_source = SlottedSource if classes[0].is_slotted else PoissonSource
    return [kind_of_source(classes, state, seed, name) for state, name in enumerate(state_names)]


class RandomSource(JobSource):
    """Random jobs, at the rates of one `state`. A subclass says when their batches arrive."""

    def __init__(self, classes: list[ClassRules], state: int, seed: int, state_name: str) -> None:
        self._classes = classes
        self._seed = seed
        self._state_name = state_name
        self._generators: dict[str, np.random.Generator] = {}
        # The classes are taken in order of their names, so that their priority order does not change the arrivals.
        by_name = sorted(range(len(classes)), key=lambda k: classes[k].name)
        self._kinds = np.array(by_name, np.int16)
        self._rates = np.array([classes[k].rates[state] for k in by_name])

        # The batches that are drawn, but not yet wholly taken.
        self._batch_gaps = np.empty(0)
        self._batch_kinds = np.empty(0, np.int16)
        self._batch_counts = np.empty(0, int)

    @abstractmethod
    def _draw_batches(self, count: int) -> tuple[Array, Array]:
        """The gaps after the next batches, and their classes. There are about `count` of them."""

    def _generator(self, purpose: str) -> np.random.Generator:
        if purpose not in self._generators:
            self._generators[purpose] = generator(self._seed, f"{purpose}, while serving {self._state_name}")
        return self._generators[purpose]

    def take(self, count: int) -> ComingJobs:
        gaps, kinds = self._next_arrivals(count)
        sizes = self._draw_for_each(kinds, "size")
        return ComingJobs(gaps, kinds, sizes, self._estimates(kinds, sizes))

    def _estimates(self, kinds: Array, sizes: Array) -> Array:
        if all(rules.estimate_error is None and rules.estimate_of is None for rules in self._classes):
            return sizes
        estimates = sizes * self._draw_for_each(kinds, "estimate_error")
        for k, rules in enumerate(self._classes):
            if rules.estimate_of is not None:
                rng = self._generator(f"estimate of {rules.name}")
                is_of_class = kinds == k
                estimates[is_of_class] = rules.estimate_of(rng, sizes[is_of_class])
        return estimates

    def _draw_for_each(self, kinds: Array, field: str) -> Array:
        """For each of these classes in turn, a value from the sampler in that field of its rules, or else 1."""
        counts = np.bincount(kinds)
        by_class = []
        for k in np.flatnonzero(counts).tolist():
            rules = self._classes[k]
            sampler = getattr(rules, field)
            if sampler is None:
                by_class.append(np.ones(counts[k]))
            else:
                by_class.append(sampler(self._generator(f"{field} of {rules.name}"), int(counts[k])))
        values = np.empty(len(kinds))
        values[np.argsort(kinds, kind="stable")] = np.concatenate(by_class)
        return values

    def _next_arrivals(self, count: int) -> tuple[Array, Array]:
        """The gaps and the classes of at most `count` jobs. A batch may be larger than that, and is then cut."""
        if len(self._batch_kinds) == 0:
            gaps, kinds = self._draw_batches(count)
            if len(kinds) <= count and all(rules.batch is None for rules in self._classes):
                return gaps, kinds
            self._batch_gaps = gaps
            self._batch_kinds = kinds
            self._batch_counts = np.rint(self._draw_for_each(kinds, "batch")).astype(int)

        ends = np.cumsum(self._batch_counts)
        taken = np.diff(np.minimum(ends, count), prepend=0)  # of each batch
        whole = int(np.searchsorted(ends, count, side="right"))  # the number of batches that are taken to their end
        kinds = np.repeat(self._batch_kinds, taken)
        gaps = np.zeros(len(kinds))
        gaps[ends[:whole] - 1] = self._batch_gaps[:whole]

        self._batch_gaps = self._batch_gaps[whole:]
        self._batch_kinds = self._batch_kinds[whole:]
        self._batch_counts = (self._batch_counts - taken)[whole:]
        return gaps, kinds


class PoissonSource(RandomSource):
    """Batches that arrive in Poisson streams."""

    def first_gap(self) -> float:
        if not self._rates.any():
            return math.inf
        return float(self._generator("gaps").exponential(1 / self._rates.sum()))

    def _draw_batches(self, count: int) -> tuple[Array, Array]:
        gaps = self._generator("gaps").standard_exponential(count) / self._rates.sum()
        return gaps, self._kinds[_choices(self._generator("classes"), self._rates, count)]


class SlottedSource(RandomSource):
    """In each slot, a batch of each class arrives with the probability that stands in place of its rate."""

    def first_gap(self) -> float:
        return 1.0

    def _draw_batches(self, count: int) -> tuple[Array, Array]:
        # Only the slots that have an arrival are drawn. In each, one class is the first by name to arrive.
        rng = self._generator("slots")
        slots = max(1, count // len(self._rates))
        is_first = self._rates * np.cumprod(np.append(1, 1 - self._rates[:-1]))  # for each class, the probability
        first = _choices(rng, is_first, slots)[:, np.newaxis]
        columns = np.arange(len(self._rates))
        arrives = (columns == first) | ((columns > first) & (rng.random((slots, len(columns))) < self._rates))

        _, kinds = np.nonzero(arrives[:, np.argsort(self._kinds)])  # within a slot, in order of priority
        gaps = np.zeros(len(kinds))
        last_of_slot = np.cumsum(arrives.sum(axis=1)) - 1
        gaps[last_of_slot] = rng.geometric(min(is_first.sum(), 1), slots)
        return gaps, kinds.astype(np.int16)


_MOST_CHOICES_COMPARED = 16  # beyond these, a binary search is faster


def _choices(rng: np.random.Generator, weights: Array, count: int) -> Array:
    """Random indices, each with a probability in proportion to its weight. `rng.choice` takes thrice as long."""
    cumulative = np.cumsum(weights)
    bounds = cumulative[:-1] / cumulative[-1]
    uniform = rng.random(count)
    if len(bounds) > _MOST_CHOICES_COMPARED:
        return np.searchsorted(bounds, uniform, side="right")
    indices = np.zeros(count, np.uint8)
    for bound in bounds:
        indices += uniform >= bound
    return indices
