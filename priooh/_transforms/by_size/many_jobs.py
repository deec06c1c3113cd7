"""The jobs of a class with any sizes and estimates. Each sum is a node, and there is one job that stands for all.

The rungs are then a continuum, and their quantities are functions of the rank. They still come from the Taylor series
of the transforms in ladder.py. A result is a mean over the jobs, which `closed` turns into an ordinary function of the
model's parameters.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import sympy as sp

from priooh._symbolic.definitions import arguments_of
from priooh._symbolic.guards import infinite_unless
from priooh._transforms.by_size import nodes, notation
from priooh._transforms.by_size.jobs import Behind, Jobs, OfJob, OfRung, Rung, SizedJob
from priooh._transforms.by_size.mean_over_jobs import JobMean
from priooh._transforms.by_size.nodes import RANK, SIZE, ForEachOrder, VariableFinder
from priooh._transforms.by_size.population import Population
from priooh._transforms.by_size.running_sums import Growth, Scheduling
from priooh._transforms.fixed_point import THETA, U

_LIKE_THE_SIZE = Growth(power=1, order=sp.S.One)


class ManyJobs(Jobs):
    """The jobs of a `population`. `any_job` is the one that stands for all.

    Every `rank` that its methods get is the variable `RANK`, and every `job` is `any_job`. So they need not read those.
    """

    def __init__(self, k: int, margin: sp.Expr, rank_falls: bool, population: Population) -> None:
        super().__init__(k, margin, rank_falls)
        self.population = population
        self.scheduling = Scheduling(population, margin, rank_falls)
        self.any_job = SizedJob(SIZE, RANK, str(k))
        self.varies = VariableFinder()
        self._below = Rung(0, str(k), "(r)")
        self._through = Rung(1, str(k), "(r)")

    def closed(self, function: sp.Expr, growth: Growth, tagged: Population | None = None) -> sp.Expr:
        """The mean of a function of the job: over the class's jobs, or over `tagged` ones that arrive among those."""
        if not self.varies(function):
            return function
        return JobMean(function, self.scheduling, tagged or self.population, growth).call()

    # Rungs.

    def rung_of(self, rank: sp.Expr) -> Rung:
        return self._below

    def rung_above(self, rank: sp.Expr) -> Rung:
        return self._through

    def index_of(self, rank: sp.Expr) -> str:
        return str(self.k)

    # Functions of one job.

    def along(self, job: SizedJob, per_unit: OfRung) -> sp.Expr:
        return _applied(self._along, per_unit(self._below))

    def _along(self, value: sp.Expr) -> sp.Expr:
        return nodes.Along.of(value) if self.varies(value) else SIZE * value

    def at_estimate(self, job: SizedJob, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return _applied(partial(self._at, nodes.AtEstimate), function(RANK), keeps_products=True)

    def _at(self, node: type[nodes.SumNode], value: sp.Expr) -> sp.Expr:
        return node.of(value) if self.varies(value) else value

    def served_share(self, job: SizedJob, load: OfJob, free_time: sp.Expr) -> sp.Expr:
        return nodes.ServedShare(load(job), free_time, SIZE)

    def where_stable(self, transform: sp.Expr, margin: sp.Expr) -> sp.Expr:
        """A transform that is a function of the rank, with infinite moments wherever the margin is not positive."""

        def guarded(coefficient: sp.Expr) -> sp.Expr:
            return coefficient if coefficient.is_Number else infinite_unless(coefficient, margin)

        return _applied(guarded, transform, keeps_products=True)

    # Means over the jobs.

    def mean(self, function: OfJob) -> sp.Expr:
        return self.closed(function(self.any_job), _LIKE_THE_SIZE)

    def mean_below(self, rung: Rung, function: OfJob, argument: sp.Expr | None = None) -> sp.Expr:
        node = nodes.Below if rung == self._below else nodes.Through
        if argument is None:
            return node.of(function(self.any_job))
        return ForEachOrder.of(node.of, partial(function, self.any_job), argument)

    def mean_behind(self, rank: sp.Expr, which: Behind, function: OfJob) -> sp.Expr:
        node = nodes.Above if which is Behind.ALL else nodes.WithinMargin
        return _applied(node.of, function(self.any_job))

    def mean_along(self, per_unit: OfRung, weight: OfJob, above: sp.Expr | None = None) -> sp.Expr:
        """The functions of u come out of the integral. So other classes see an ordinary transform."""
        terms = []
        for of_rank, of_u in self.separated(per_unit(self._below)).items():
            if above is None:
                work = self.mean(lambda job: weight(job) * self._along(of_rank))  # noqa: B023 - it is called at once
            else:
                work = nodes.WorkAbove.of(of_rank, weight(self.any_job))
            terms.append(work * of_u)
        return sp.Add(*terms)

    def separated(self, function: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """A sum of products, as each of its factors that depend on the rank with what that is multiplied by."""
        found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for term in sp.Add.make_args(sp.expand_mul(function)):
            of_rank, others = sp.sift(sp.Mul.make_args(term), self.varies, binary=True)
            found[sp.Mul(*of_rank)] += sp.Mul(*others)
        return found

    def mean_last_stretch(self, rank: sp.Expr, per_unit: OfRung, weight: OfJob) -> sp.Expr:
        """With G for `UpTo`, a last stretch has A = G(r) − G(end). So e^(−A) is a product, and one factor comes out."""
        share = weight(self.any_job)
        up_to = _applied(nodes.UpTo.of, per_unit(self._below))
        unmarked = notation.unmarked_stretch(self.index_of(rank), up_to)
        if self.population.has_exact_estimates:  # all jobs end at one rank, where G is 0
            return nodes.FallingPast.of(share) * (1 - unmarked)
        at_end = _applied(partial(self._at, nodes.AtEnd), up_to)
        return nodes.FallingPast.of(share) - unmarked * _applied(nodes.FallingPast.of, share * sp.exp(at_end))


def _applied(operation: Callable[[sp.Expr], sp.Expr], value: sp.Expr, keeps_products: bool = False) -> sp.Expr:
    """A linear operation on a constant or on a transform."""
    arguments = arguments_of(value)
    if not arguments:
        return operation(value)
    argument = THETA if THETA in arguments else U  # a function of θ holds u only within a fixed point
    return ForEachOrder.of(operation, lambda: value, argument, keeps_products)
