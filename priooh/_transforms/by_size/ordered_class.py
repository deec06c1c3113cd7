"""A class that is served by size, as the other classes of its queue see it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy as sp

from priooh._classes.arrivals import Arrivals
from priooh._classes.discipline import LoggedEstimates
from priooh._classes.engine import ClassEngine
from priooh._distributions.convert import as_distribution
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._distributions.quadrature import Array
from priooh._distributions.time_nodes import HoldsSizes
from priooh._errors import NoFormulaError
from priooh._rules.job import MarkedJob, MarkRates
from priooh._rules.notation import UNNAMED
from priooh._simulation.loop.ranks import PREEMPTIVE
from priooh._symbolic.definitions import Handle, define_transform, is_constant
from priooh._symbolic.evaluate import is_positive, to_float
from priooh._symbolic.expansion import Expansion, KnownCoefficients
from priooh._symbolic.guards import CaseOnMargin
from priooh._transforms import notation as class_notation
from priooh._transforms.by_size import notation
from priooh._transforms.by_size.binned_node import BinnedNode, TransformOverJobs
from priooh._transforms.by_size.binned_times import BinnedClass
from priooh._transforms.by_size.few_jobs import FewJobs, few_jobs
from priooh._transforms.by_size.jobs import OfJob, SizedJob
from priooh._transforms.by_size.ladder import Ladder
from priooh._transforms.by_size.many_jobs import ManyJobs
from priooh._transforms.by_size.population import Population
from priooh._transforms.by_size.running_sums import Growth
from priooh._transforms.by_size.stages import Stages
from priooh._transforms.by_size.sweep import Outside
from priooh._transforms.fixed_point import U
from priooh._transforms.ranked_class import Activity, RankedClass


class SizeOrderedClass(RankedClass):
    """A class under sjf, psjf or srpt.

    The order of its jobs changes their overhead only if they preempt one another at a cost. Otherwise it has the
    transforms of any other class, and differs only in its own times and in which of its jobs an overload leaves out.
    """

    def __init__(
        self, k: int, job_class: ClassEngine, arrivals: Arrivals, in_u: Expansion, logged: LoggedEstimates | None
    ) -> None:
        super().__init__(k, job_class, arrivals, in_u)
        discipline = job_class.discipline
        is_exact = discipline.estimate_error in (None, as_distribution(1))
        error = None if is_exact else engine_of(discipline.estimate_error)
        self.population = Population(job_class.size, error, logged)
        self._margin = discipline.margin
        self._rank_falls = discipline.name == "srpt"
        settings = self.rule.settings
        assert settings is not None
        # Only higher-priority classes can be named as preemptors. With them or with none, it is in effect under sjf.
        has_threshold = settings.preempted_by is not None or settings.on_preemption == "never"
        self.preempts_itself = discipline.name in PREEMPTIVE and not has_threshold

    @cached_property
    def stages_of_many(self) -> Stages:
        """Its stages by running sums, which suit any size."""
        return Stages(self, ManyJobs(self.k, self._margin, self._rank_falls, self.population), self.preempts_itself)

    @cached_property
    def stages(self) -> Stages:
        """Its stages, in closed form if its sizes are few."""
        size, error, logged = self.population.size, self.population.error, self.population.logged
        jobs = None if logged else few_jobs(self.k, self._margin, self._rank_falls, size, error)
        return self.stages_of_many if jobs is None else Stages(self, jobs, self.preempts_itself)

    @property
    def has_own_overhead(self) -> bool:
        return self.preempts_itself and not self.stages_of_many.rule.chain.is_free

    @property
    def endless(self) -> None:
        """A job of any size ends. If their mean is infinite, the longest jobs never start."""
        return None

    # Its load.

    @cached_property
    def effective_size(self) -> sp.Expr:
        if not self.has_own_overhead:
            return super().effective_size
        stages = self.stages

        def of_job(job: SizedJob) -> sp.Expr:
            marks = stages.along_alone(job, stages.marks_per_unit)
            known = KnownCoefficients(marks, sp.S.Zero, -stages.mean_effective_size(job))
            return sp.exp(-define_transform(notation.marks_in_job(job.subscript, is_alone=True), known))

        if isinstance(stages.jobs, FewJobs):
            value = self._holding_size(stages.jobs.mean(of_job))
        else:
            value = self._binned_effective_size(of_job)
        mean = self._mean_of_time(stages.mean_effective_size)
        return define_transform(class_notation.effective_size(self.k), KnownCoefficients(value, sp.S.One, mean))

    def time_of_job(self, activity: Activity, job: SizedJob) -> sp.Expr:
        """The mean time that this job spends in an activity."""
        if activity == "work":
            return job.size

        def per_unit(alone: MarkedJob) -> sp.Expr:
            marks = self.stages.marks_per_unit(replace(alone, context=UNNAMED), MarkRates.only_during(activity, U))
            return -self.in_u.of(marks)[1]

        return self.stages.along_alone(job, per_unit)

    def mean_time(self, activity: Activity) -> sp.Expr:
        if activity == "work" or not self.has_own_overhead:
            return super().mean_time(activity)
        return self._mean_of_time(lambda job: self.time_of_job(activity, job))

    def _mean_of_time(self, of_job: OfJob) -> sp.Expr:
        """The mean over all jobs of a time that grows in proportion to the size."""
        mean = self.stages.jobs.mean(of_job)
        return mean if mean == 0 else self.population.size.has_moment(sp.S.One) * mean

    # Its busy period.

    def period(self, ladder: Ladder) -> sp.Expr:
        """b(u) for a job of any size, when all that preempt it start busy periods."""
        if isinstance(ladder.jobs, FewJobs):
            return self._holding_size(ladder.jobs.mean(ladder.period))
        return self._binned_period(ladder, ladder.period, only_served=False)

    def served_period(self, ladder: Ladder) -> sp.Expr:
        """The same, in which a job that never gets served takes no time."""

        def of_job(job: SizedJob) -> sp.Expr:
            return 1 - ladder.marked_if_served(job)

        if isinstance(ladder.jobs, FewJobs):
            return self._holding_size(KnownCoefficients(ladder.jobs.mean(of_job), sp.S.One))
        return self._binned_period(ladder, of_job, only_served=True)

    # Heavy tails.

    def has_moment_among_served(self, order: sp.Expr, spare_time: sp.Expr) -> sp.Expr:
        """The size's `has_moment`, for only the jobs that get served. All do if the `spare_time` is positive."""
        exists = self.population.size.has_moment(order)
        if exists == 1 or self._overload_bounds_sizes:
            return CaseOnMargin(exists, spare_time, sp.S.One)
        if not (is_constant(spare_time) and is_positive(spare_time)):
            self.require_moment(order)
        return exists

    @property
    def _overload_bounds_sizes(self) -> bool:
        """Overload leaves out the greatest estimates. That bounds the sizes, unless an estimate can be almost 0."""
        error = self.population.error
        return error is None or (not error.symbols and error.least_value() > 0)

    def require_moment(self, order: sp.Expr | int) -> None:
        """Raise unless the size surely has this moment. It is for results that may be finite even without it."""
        if self.population.size.has_moment(sp.sympify(order)) != 1:
            raise NoFormulaError(
                f"{self.job_class.where}: its size has a heavy tail and its estimates have an error, so we "
                "cannot tell whether this moment is finite; its percentiles have formulas"
            )

    # Means over many jobs, as transforms.

    @property
    def durations(self) -> list[DistributionEngine]:
        return [duration for _, duration in self.job_class.durations]

    def _holding_size(self, transform: sp.Expr) -> sp.Expr:
        return HoldsSizes(transform, Handle([self.population.size]))

    def _mean_of_moment(self, moment: sp.Expr, order: int, only_served: bool = False) -> sp.Expr:
        jobs = self.stages_of_many.jobs
        assert isinstance(jobs, ManyJobs)
        if only_served:  # it is used only in overload
            if not self._overload_bounds_sizes and order > 1:  # the mean is bounded by the server's time
                self.require_moment(order)
            return jobs.closed(moment, Growth(order, sp.S.Zero))
        growth = Growth(order, sp.Integer(order))
        return self.population.size.has_moment(growth.order) * jobs.closed(moment, growth)

    def _binned_effective_size(self, of_job: OfJob) -> sp.Expr:
        stages = self.stages_of_many
        assert isinstance(stages.jobs, ManyJobs)

        def on_bins(fineness: float, is_rough: bool) -> Callable[[Array], tuple[Array, Array]]:
            binned = BinnedClass(stages, 1.0, fineness)
            return lambda u: _value_and_change(binned.marked_effective_size(u))

        def atoms() -> tuple[Array, Array]:
            return BinnedClass(stages, 1.0, fineness=2).atoms_of_effective_size()

        transform = TransformOverJobs(of_job(stages.jobs.any_job), self._mean_of_moment, on_bins, atoms, self.durations)
        return BinnedNode.of(transform, U)

    def _binned_period(self, ladder: Ladder, of_job: OfJob, only_served: bool) -> sp.Expr:
        assert isinstance(ladder.jobs, ManyJobs)

        def mean(moment: sp.Expr, order: int) -> sp.Expr:
            return self._mean_of_moment(moment, order, only_served)

        def on_bins(fineness: float, is_rough: bool) -> Callable[..., tuple[Array, Array]]:
            exact_mean = to_float(self.in_u.of(node)[1])
            return self._period_on_bins(ladder, fineness, only_served, exact_mean)

        def atoms() -> tuple[Array, Array]:
            values, probabilities = self.population.size.atoms()
            return values[values == 0], probabilities[values == 0]

        transform = TransformOverJobs(of_job(ladder.jobs.any_job), mean, on_bins, atoms, self.durations)
        node = BinnedNode.of(transform, U, ladder.higher.psi, ladder.marks_in_single_stage)
        return node

    def _period_on_bins(
        self, ladder: Ladder, fineness: float, only_served: bool, exact_mean: float
    ) -> Callable[..., tuple[Array, Array]]:
        """The function from u, and the parts of `Outside` there, to b(u) and its change."""
        binned = BinnedClass(ladder.stages, np.nan_to_num(to_float(1 - ladder.higher.load)), fineness)

        def marked(u: Array, *outside: Array) -> Array:
            return binned.marked_period(u, Outside(*(part + 0 * u for part in outside)), only_served)

        # Other classes use the exact load. With any other slope here, their transforms would not be 1 at 0.
        tiny = np.array([binned.nearly_zero + 0j])
        slopes = [-to_float(self.in_u.of(part)[1]) for part in (ladder.higher.psi, ladder.marks_in_single_stage)]
        binned_mean = (marked(tiny, *(slope * tiny for slope in slopes)) / tiny).real[0]
        correction = exact_mean / binned_mean
        correction = correction if np.isfinite(correction) else 1.0
        return lambda *points: _value_and_change(correction * marked(*points))


def _value_and_change(marked: Array) -> tuple[Array, Array]:
    return 1 - marked, -marked
