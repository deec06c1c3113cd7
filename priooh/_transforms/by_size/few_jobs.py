"""The jobs of a class whose sizes and estimates take only a few values. Each sum is written out, in closed form.

The jobs with one estimate are a *type*. Types are numbered from the least estimate, so that type 3 of class 1 has the
subscript 1.3. On the rung with that subscript, the types before it preempt.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cmp_to_key, lru_cache

import sympy as sp

from priooh._distributions.engine import DistributionEngine
from priooh._symbolic.definitions import define
from priooh._symbolic.guards import CaseOnMargin, Saturation
from priooh._ties import overrun
from priooh._transforms.by_size import notation
from priooh._transforms.by_size.jobs import Behind, Jobs, OfJob, OfRung, Rung, SizedJob

MOST_JOBS = 8  # pairs of a size and an estimate. Formulas grow with the square of this, and percentiles with its cube.

_EXACT_ESTIMATE = [(sp.S.One, sp.S.One)]


class UnknownOrder(Exception):
    """Which of two ranks is the greater depends on a parameter, so no one closed form holds."""


@lru_cache(maxsize=4096)  # the sums over jobs make each comparison many times
def exceeds(first: sp.Expr, second: sp.Expr) -> bool:
    """Whether one length, which is not negative, is greater than another, and not just by rounding."""
    verdict = sp.factor_terms(overrun(first, second)).is_positive
    if verdict is None:
        raise UnknownOrder
    return bool(verdict)


def _compared(first: SizedJob, second: SizedJob) -> int:
    return exceeds(first.estimate, second.estimate) - exceeds(second.estimate, first.estimate)


def _estimated(
    sizes: list[tuple[sp.Expr, sp.Expr]], error: DistributionEngine | None
) -> dict[SizedJob, sp.Expr] | None:
    """Each pair of a size and an estimate with its probability, and as yet without an index. None if they are many."""
    factors = _EXACT_ESTIMATE if error is None else error.exact_atoms()
    if factors is None or len(sizes) * len(factors) > MOST_JOBS:
        return None
    found: dict[SizedJob, sp.Expr] = {}
    for size, size_probability in sizes:
        for factor, factor_probability in factors:
            job = SizedJob(size, size * factor, "")
            found[job] = found.get(job, sp.S.Zero) + size_probability * factor_probability
    return found


def few_jobs(
    k: int, margin: sp.Expr, rank_falls: bool, size: DistributionEngine, error: DistributionEngine | None
) -> FewJobs | None:
    """The jobs with this size, and this `error` in their estimates; None if they are many or their order is unknown."""
    sizes = size.exact_atoms()
    probabilities = None if sizes is None else _estimated(sizes, error)
    if probabilities is None:
        return None
    try:
        return FewJobs(k, margin, rank_falls, probabilities, error)
    except UnknownOrder:
        return None


class FewJobs(Jobs):
    """`probabilities` has each job of the class, in the order of their estimates."""

    def __init__(
        self,
        k: int,
        margin: sp.Expr,
        rank_falls: bool,
        probabilities: dict[SizedJob, sp.Expr],
        error: DistributionEngine | None,
    ) -> None:
        super().__init__(k, margin, rank_falls)
        self._error = error
        self._estimates: list[sp.Expr] = []  # of the types
        self.probabilities = self._numbered(probabilities, prefix="")
        for job in self.probabilities:
            if not self._estimates or exceeds(job.estimate, self._estimates[-1]):
                self._estimates.append(job.estimate)
        self._check_order(self.probabilities)

    def _numbered(self, probabilities: dict[SizedJob, sp.Expr], prefix: str) -> dict[SizedJob, sp.Expr]:
        ordered = sorted(probabilities, key=cmp_to_key(_compared))
        numbered = {}
        for number, job in enumerate(ordered, 1):
            name = prefix if prefix and len(ordered) == 1 else f"{prefix}{number}"
            numbered[job._replace(subscript=f"{self.k}.{name}")] = probabilities[job]
        return numbered

    def _check_order(self, waiting: dict[SizedJob, sp.Expr]) -> None:
        """Make every comparison that the times of these jobs will need, so that `UnknownOrder` comes at once."""
        for job in waiting:
            self.rung_above(job.estimate)
            self._stages(job)
            for other in self.probabilities:
                self._stages(other, above=job.estimate)

    def of_size(self, size: sp.Expr) -> dict[SizedJob, sp.Expr] | None:
        """The jobs that have this size, which need not occur in the class; None if their place in it is unknown."""
        probabilities = _estimated([(size, sp.S.One)], self._error)
        assert probabilities is not None
        try:
            jobs = self._numbered(probabilities, prefix="x")
            self._check_order(jobs)
        except UnknownOrder:
            return None
        return jobs

    # Rungs. The number of one is the number of types that preempt on it.

    def _rung(self, number: int) -> Rung:
        return Rung(number, f"{self.k}.{number + 1}")

    def rung_of(self, rank: sp.Expr) -> Rung:
        return self._rung(sum(exceeds(rank, estimate) for estimate in self._estimates))

    def rung_above(self, rank: sp.Expr) -> Rung:
        return self._rung(sum(not exceeds(estimate, rank) for estimate in self._estimates))

    def rung_below(self, rung: Rung | None) -> Rung:
        return self._rung(len(self._estimates) - 1 if rung is None else rung.number - 1)

    def index_of(self, rank: sp.Expr) -> str:
        rung = self.rung_of(rank)
        is_of_a_type = rung != self.rung_above(rank)
        return rung.subscript if is_of_a_type else f"{self.k}.x"

    def first_rung(self, job: SizedJob) -> Rung:
        """The rung on which a job starts."""
        return self._rung(sum(self._starts_above(job, estimate) for estimate in self._estimates))

    def _starts_above(self, job: SizedJob, rank: sp.Expr) -> bool:
        return exceeds(job.estimate, rank + self.margin)

    # Stages.

    def _work_above(self, job: SizedJob, rank: sp.Expr) -> sp.Expr:
        """The work that the job does while its rank is greater than this one."""
        if not self._starts_above(job, rank):
            return sp.S.Zero
        if self.rank_falls and exceeds(rank + self.margin + job.size, job.estimate):
            return job.estimate - self.margin - rank
        return job.size

    def _stages(self, job: SizedJob, above: sp.Expr | None = None) -> dict[Rung, sp.Expr]:
        """The job's work on each rung, or only its work at ranks `above` a given one."""
        lowest = 0 if above is None else self.rung_above(above).number
        work_left = job.size if above is None else self._work_above(job, above)
        stages = {}
        for number, top in enumerate(self._estimates[lowest:], lowest):
            on_higher_rungs = self._work_above(job, top)
            stages[self._rung(number)] = work_left - on_higher_rungs
            work_left = on_higher_rungs
        stages[self._rung(len(self._estimates))] = work_left
        return stages

    # Functions of one job.

    def along(self, job: SizedJob, per_unit: OfRung) -> sp.Expr:
        return _weighted(self._stages(job), per_unit)

    def at_estimate(self, job: SizedJob, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return function(job.estimate)

    def served_share(self, job: SizedJob, load: OfJob, free_time: sp.Expr) -> sp.Expr:
        before = self.mean_below(self.rung_of(job.estimate), load)
        through = self.mean_below(self.rung_above(job.estimate), load)
        time_left = free_time - before
        if_saturated = CaseOnMargin(time_left / (through - before), time_left, sp.S.Zero) if through != before else 0
        share = Saturation(sp.S.One, free_time - through, sp.sympify(if_saturated))
        return define(notation.served_share(self.index_of(job.estimate)), share)

    # Means over the jobs.

    def _mean(self, function: OfJob, counts: Callable[[SizedJob], bool]) -> sp.Expr:
        terms = [probability * function(job) for job, probability in self.probabilities.items() if counts(job)]
        return sp.Add(*terms)

    def mean(self, function: OfJob) -> sp.Expr:
        return self._mean(function, lambda job: True)

    def mean_below(self, rung: Rung, function: OfJob, argument: sp.Expr | None = None) -> sp.Expr:
        return self._mean(function, lambda job: self.rung_of(job.estimate).number < rung.number)

    def mean_behind(self, rank: sp.Expr, which: Behind, function: OfJob) -> sp.Expr:
        def counts(job: SizedJob) -> bool:
            if which is Behind.WITHIN_MARGIN and self._starts_above(job, rank):
                return False
            return exceeds(job.estimate, rank)

        return self._mean(function, counts)

    def mean_along(self, per_unit: OfRung, weight: OfJob, above: sp.Expr | None = None) -> sp.Expr:
        work: dict[Rung, sp.Expr] = {}
        for job, probability in self.probabilities.items():
            for rung, length in self._stages(job, above).items():
                if length != 0:
                    work[rung] = work.get(rung, sp.S.Zero) + probability * weight(job) * length
        return _weighted(work, per_unit)

    def mean_last_stretch(self, rank: sp.Expr, per_unit: OfRung, weight: OfJob) -> sp.Expr:
        def marked(job: SizedJob) -> sp.Expr:
            above = self._stages(job, above=rank)
            left = {rung: length - above.get(rung, 0) for rung, length in self._stages(job).items()}
            return weight(job) * (1 - notation.unmarked_stretch(self.index_of(rank), _weighted(left, per_unit)))

        return self._mean(marked, lambda job: self._starts_above(job, rank))


def _weighted(work: dict[Rung, sp.Expr], per_unit: OfRung) -> sp.Expr:
    """A rung without work is not asked for its value, which may depend on the result."""
    return sp.Add(*(length * per_unit(rung) for rung, length in work.items() if length != 0))
