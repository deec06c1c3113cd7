"""What every queue has: job transforms, loads and busy periods.

Classes are numbered from 1, the highest priority first. A busy period at some `level` is one that only the classes
before that level prolong, so the level n + 1 gives the whole queue's.
"""

from __future__ import annotations

import hashlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import sympy as sp

from priooh._classes.arrivals import Arrivals, Batches, arrivals_of
from priooh._classes.discipline import NO_ESTIMATES, EstimatesByClass
from priooh._classes.engine import ClassEngine
from priooh._classes.job_class import JobClass, class_engine
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.named_time import NamedTime
from priooh._distributions.time_nodes import Lst
from priooh._rules.job import MarkedJob
from priooh._symbolic.constraints import Constraint
from priooh._symbolic.definitions import Named, define_transform
from priooh._symbolic.expansion import Expansion, KnownCoefficients, SeriesHint, TwoFormCumulants
from priooh._transforms import notation
from priooh._transforms.by_size.jobs import Rung
from priooh._transforms.fixed_point import THETA, FixedPoint, U
from priooh._transforms.numeric import Numerics
from priooh._transforms.ranked_class import Activity, RankedClass


@dataclass(frozen=True, eq=False)
class Transform:
    """The Laplace-Stieltjes transform `expr`, in `THETA`, of the random time that is written `symbol`."""

    queue: Queue
    symbol: str
    expr: sp.Expr

    # Where the time is finite.
    margin: sp.Expr = sp.S.One  # it is finite where this is positive
    must_be_finite: Sequence[sp.Expr] = ()  # it is infinite if any of these is
    holds_in_overload: bool = False  # where the margin is not positive, it may still end, and `expr` still holds

    # Equal forms.
    grouped: sp.Expr | None = None  # one that is better for the moments beyond the mean
    published: Callable[[], sp.Expr] | None = None  # one as the paper would write it

    # What helps numerical inversion.
    least: Callable[[], float] = lambda: 0.0  # a lower bound on the time
    heaviest: Callable[[], float] = lambda: 1.0  # an upper bound on the probability of any single value
    durations: Sequence[DistributionEngine] = ()  # the distributions that it holds beyond those of the queue
    divisions: int = 0  # how often it divides by θ a difference that vanishes there, which loses digits

    def excess(self, mean: sp.Expr) -> Transform:
        """What is left of this time at a random moment during it: (1 − T(θ)) / (θ E[T])."""
        self.queue.arrivals.require_continuous_time("we have no formula for an excess in slotted time")
        names = notation.excess(self.symbol)
        return Transform(
            self.queue,
            names.symbol,
            define_transform(names, KnownCoefficients((1 - self.expr) / (THETA * mean), sp.S.One)),
            self.margin,
            must_be_finite=[*self.must_be_finite, mean],
            durations=self.durations,
            divisions=self.divisions + 1,
        )


class _Start(NamedTuple):
    """A job or a bare duration that starts a busy period, and that period's transform in the fixed point's unknowns."""

    symbol: str
    period: sp.Expr
    grouped: sp.Expr
    least: Callable[[], float]


class Queue(ABC):
    """A model's classes, and the transforms that follow from them. Each is derived when it is first asked for."""

    def __init__(
        self,
        classes: tuple[JobClass, ...],
        arrivals: Arrivals,
        servers: int = 1,
        estimates: EstimatesByClass = NO_ESTIMATES,
    ) -> None:
        self.classes = classes
        self.estimates = dict(estimates)
        self.servers = servers
        self.arrivals = arrivals
        self.n = len(classes)
        self.in_u = Expansion.around_zero(U)  # the Taylor series of functions of u
        self.in_theta = Expansion.around_zero(THETA)
        self.atom_searches: dict[object, Any] = {}  # for the atoms of its times, which share that work
        self._fixed_points: dict[int, FixedPoint] = {}
        # Its times share `numerics` and `atom_searches`, which grow as they are used. Threads must take turns at them.
        self.numerics_lock = threading.RLock()

    @property
    def why_no_response_times(self) -> str | None:
        """If they have no formula, a sentence that says so."""
        return None

    def with_classes(self, classes: tuple[JobClass, ...]) -> Queue:
        """The same kind of queue, for the same classes with other values for their parameters."""
        return _rebuilt(type(self), classes, self.arrivals.is_slotted, self.servers, self.estimates)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self.classes, self.arrivals.is_slotted, self.servers, self.estimates)

    @cached_property
    def ranked(self) -> dict[int, RankedClass]:
        """Each class, by its number."""
        return {k: self._new_ranked(k, engine) for k, engine in enumerate(self.arrivals.classes, 1)}

    def _new_ranked(self, k: int, job_class: ClassEngine) -> RankedClass:
        return RankedClass(k, job_class, self.arrivals, self.in_u)

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """Its free symbols, sorted by name."""
        symbols = set().union(*(job_class.symbols for job_class in self.arrivals.classes))
        return tuple(sorted(symbols, key=lambda symbol: symbol.name))

    @cached_property
    def arrival_constraints(self) -> list[Constraint]:
        return self.arrivals.constraints()

    @cached_property
    def domain(self) -> tuple[Constraint, ...]:
        """All that its parameters must satisfy."""
        own = [constraint for job_class in self.arrivals.classes for constraint in job_class.constraints]
        return tuple(constraint for constraint in own + self.arrival_constraints if constraint.expr.free_symbols)

    @cached_property
    def numerics(self) -> Numerics:
        """What evaluates its transforms on arrays."""
        return Numerics(self.in_theta)

    @cached_property
    def rough_numerics(self) -> Numerics:
        """The same with cruder bins for the classes that are served by size, which shows the error of the bins."""
        return Numerics(self.in_theta, is_rough=True)

    @cached_property
    def key(self) -> str:
        """Text that equal queues share, in any process."""
        described = []
        for job_class in self.classes:
            keys = [distribution.key for _, distribution in class_engine(job_class).distributions]
            if job_class.name in self.estimates:
                keys.append(self.estimates[job_class.name].key)
            described.append((repr(job_class), keys))
        text = repr([self.arrivals.is_slotted, self.servers, described])
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    # Loads and stability.

    @abstractmethod
    def throughput(self, k: int) -> sp.Expr:
        """The long-run rate of the jobs of class k."""

    @abstractmethod
    def load(self, k: int | None = None) -> sp.Expr:
        """The share of time that class k needs with its overhead, or by default that all classes do."""

    def activity_load(self, activity: Activity, k: int) -> sp.Expr:
        """The share of time that class k spends in this activity."""
        return self.throughput(k) * self.ranked[k].mean_time(activity)

    @abstractmethod
    def margins(self, k: int | None = None) -> list[sp.Expr]:
        """Expressions that are all positive exactly when class k, or by default the whole queue, is stable."""

    @abstractmethod
    def spectral_radius(self) -> float:
        """That of the matrix `offspring`, once every parameter has a number."""

    def rates_while_serving(self, k: int) -> list[sp.Expr]:
        """The arrival rate of each class while the server works for class k."""
        serving = self.classes[k - 1].name
        return [job_class.stream.rate(serving) for job_class in self.arrivals.classes]

    def offspring(self) -> list[list[sp.Expr]]:
        """M, whose row k has the mean number of arrivals of each class during a job of class k."""
        return [
            [rate * ranked.mean_effective_size for rate in self.rates_while_serving(k)]
            for k, ranked in self.ranked.items()
        ]

    # Joint transforms, in θ and in the probability z_i that a job of class i is not marked.

    def _batches(self, z: Sequence[sp.Expr], serving: str | None) -> list[Batches]:
        return [ranked.batches(z_i, serving) for ranked, z_i in zip(self.ranked.values(), z, strict=True)]

    def marked_job(self, k: int, theta: sp.Expr, z: Sequence[sp.Expr]) -> MarkedJob:
        """A job of class k, with the u and w that follow from θ and z."""
        ranked = self.ranked[k]
        ranked.require_joint_transform()
        batches = self._batches(z, serving=ranked.job_class.name)
        u = theta + sp.Add(*map(self.arrivals.mark_rate, batches))
        w = sp.Add(*map(self.arrivals.unmarked_rate, batches[: ranked.level - 1]))
        return MarkedJob(u, w, ranked, lambda i: batches[i - 1].unmarked)

    def duration_transform(self, duration: NamedTime, theta: sp.Expr, z: Sequence[sp.Expr]) -> sp.Expr:
        """The joint transform of a bare duration and of the arrivals during it, which come at their idle rates."""
        return duration(theta + sp.Add(*map(self.arrivals.mark_rate, self._batches(z, serving=None))))

    def effective_size(self, k: int) -> Transform:
        """R_k, the server time that a job takes with all its overhead."""
        ranked = self.ranked[k]
        no_busy_periods = self._trivial_fixed_point
        return Transform(
            self,
            notation.effective_size(k).symbol,
            no_busy_periods.at(ranked.effective_size),
            grouped=no_busy_periods.at(self.for_cumulants(ranked.effective_size, ranked.job_alone, "job")),
            least=lambda: ranked.rule.least_residence(ranked.job_class.size),
        )

    def for_cumulants(self, value: sp.Expr, job: MarkedJob, which: Literal["job", "residence"]) -> sp.Expr:
        """A job's J or its residence transform, with a form attached from which its cumulants do not cancel."""
        if not job.can_be_preempted:
            return value
        factored = self.ranked[job.job_class.k].rule.factored(job) if job.size.is_fixed else None
        if isinstance(_unwrapped(value), Lst):  # a distribution knows its own cumulants
            return value
        if factored is None:
            return TwoFormCumulants(value, value)
        return TwoFormCumulants(value, job.shared(getattr(factored, which)))

    # Busy periods.

    def fixed_point(self, level: int) -> Any:
        """The `FixedPoint` of the busy periods at this level."""
        if level not in self._fixed_points:
            self._fixed_points[level] = self._new_fixed_point(level)
        return self._fixed_points[level]

    def fixed_point_on(self, k: int, rung: Rung) -> FixedPoint:
        """The fixed point on one rung of class k, if that is served by size."""
        raise NotImplementedError

    @abstractmethod
    def _new_fixed_point(self, level: int) -> FixedPoint:
        """Make what `fixed_point` keeps."""

    @property
    @abstractmethod
    def _trivial_fixed_point(self) -> FixedPoint:
        """u = θ, under which no arrival starts a busy period."""

    @abstractmethod
    def _job_in_period(self, k: int, level: int) -> tuple[MarkedJob, sp.Expr]:
        """A job of class k that starts a busy period, and that period's transform in the fixed point's unknowns."""

    @abstractmethod
    def _duration_in_period(self, duration: NamedTime, level: int) -> sp.Expr:
        """The transform of the busy period that a bare duration starts, in the fixed point's unknowns."""

    @abstractmethod
    def _busy_margin(self, level: int) -> sp.Expr:
        """What must be positive for a busy period to have finite moments, unless its series says so itself."""

    def busy_period_of_any_arrival(self, level: int) -> Transform:
        """The busy period that an arrival to the idle queue starts."""
        root = self.fixed_point(level)
        batches = [self.ranked[k].batches(period) for k, period in enumerate(root.periods, 1)]
        period = define_transform(notation.FIRST_JOB, self.arrivals.first_arrival(batches))
        symbol = notation.busy_period(level, self.n)
        return Transform(self, symbol, root.at(period), self._busy_margin(level), holds_in_overload=True)

    def busy_period(self, started_by: Sequence[int | DistributionEngine], level: int) -> Transform:
        """The busy period that jobs of these classes and these durations start together: the sum of each one's."""
        root = self.fixed_point(level)
        starts = [self._start(start, position, level) for position, start in enumerate(started_by)]
        expr = root.at(sp.Mul(*(start.period for start in starts)))
        return Transform(
            self,
            f"{notation.busy_period(level, self.n)}({' + '.join(start.symbol for start in starts)})",
            expr,
            margin=sp.S.One if expr == 1 else self._busy_margin(level),  # what takes no time starts no busy period
            holds_in_overload=True,
            grouped=root.at(sp.Mul(*(start.grouped for start in starts))),
            least=lambda: sum(start.least() for start in starts),
            durations=[start for start in started_by if isinstance(start, DistributionEngine)],
        )

    def _start(self, start: int | DistributionEngine, position: int, level: int) -> _Start:
        if isinstance(start, DistributionEngine):
            symbol = notation.starting_duration(position)
            period = self._duration_in_period(NamedTime(start, symbol), level)
            return _Start(symbol, period, period, start.least_value)
        job, period = self._job_in_period(start, level)
        grouped = self.for_cumulants(period, job, "job")
        return _Start(notation.job(start).symbol, period, grouped, lambda: self.effective_size(start).least())


def _rebuilt(
    kind: type[Queue], classes: tuple[JobClass, ...], slotted: bool, servers: int, estimates: EstimatesByClass
) -> Queue:
    """Values may make state-dependent rates equal, but the queue's equations must keep their form."""
    return kind(classes, arrivals_of([class_engine(job_class) for job_class in classes], slotted), servers, estimates)


def _unwrapped(value: sp.Expr) -> sp.Expr:
    """The expression behind any names and wrappers."""
    while isinstance(value, Named | SeriesHint):
        value = value.value if isinstance(value, Named) else value.wrapped
    return value
