"""What every queue has: job transforms, loads and busy periods."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from itertools import starmap
from typing import Any, TypeVar

import sympy as sp

from priooh._classes.job_class import JobClass
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.named_time import Lst, NamedTime
from priooh._errors import SIMULATE, NoFormulaError
from priooh._rules.job import MarkedJob
from priooh._symbolic.definitions import Named, define, transform
from priooh._symbolic.domain import Constraint
from priooh._symbolic.expansion import Anchored, Expansion, Steadied, Wrapper
from priooh._symbolic.nodes import NearZero
from priooh._symbolic.notation import LOAD, MAIN, Family, label
from priooh._transforms.fixed_point import THETA, FixedPoint, U
from priooh._transforms.numeric import Numerics
from priooh._transforms.ranked_class import Place

T = TypeVar("T")


def once(method: Callable[[Any, int], T]) -> Callable[[Any, int], T]:
    """Keep the result for each class or level, for as long as the queue lives."""

    @wraps(method)
    def kept(queue: Any, k: int) -> T:
        if (method, k) not in queue._results:
            queue._results[method, k] = method(queue, k)
        return queue._results[method, k]

    return kept


@dataclass(frozen=True, eq=False)
class Transform:
    """The transform `expr`, in THETA, of the time written `symbol`."""

    queue: Queue
    symbol: str
    expr: sp.Expr
    margin: sp.Expr = sp.S.One  # the time is finite where this is positive
    grouped: sp.Expr | None = None  # an equal form, better for the moments beyond the mean
    least: Callable[[], float] = float  # a lower bound on the time
    defective: bool = False  # whether `expr` still holds where the margin is not positive
    weights: Sequence[sp.Expr] = field(default=())  # the time is infinite if any of these diverges
    durations: Sequence[DistributionEngine] = ()  # the laws that it holds beyond those of the queue
    heaviest: Callable[[], float] = lambda: 1.0  # the heaviest atom of a time that it holds in full
    divisions: int = 0  # by θ, of a difference that vanishes there
    published: Callable[[], sp.Expr] | None = None  # an equal form, as the paper would write it


class Queue:
    """Classes are numbered from 1. A `level` of ℓ restricts busy periods to the classes better than ℓ."""

    is_slotted = False

    def __init__(self, classes: tuple[JobClass, ...]) -> None:
        self.classes, self.n = classes, len(classes)
        self.in_u, self.in_theta = Expansion.around_zero(U), Expansion.around_zero(THETA)
        self.searches: dict[object, Any] = {}  # for atoms, which its times share
        self._results: dict[tuple[object, int], Any] = {}

    @cached_property
    def places(self) -> dict[int, Place]:
        return {
            k: Place(job_class, self.classes[: k - 1], self.rate_below, self.in_u, self.is_slotted)
            for k, job_class in enumerate(self.classes, 1)
        }

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        return tuple(sorted(set().union(*(c._symbols for c in self.classes)), key=lambda s: s.name))

    @cached_property
    def numerics(self) -> Numerics:
        """What evaluates its transforms."""
        return Numerics(self.in_theta)

    @cached_property
    def key(self) -> str:
        """Text that equal queues share, in any process."""
        described = [(repr(c), [law.key for _, law in c._laws]) for c in self.classes]
        return hashlib.sha256(repr([self.is_slotted, described]).encode()).hexdigest()[:24]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.classes,)

    @cached_property
    def constraints(self) -> list[Constraint]:
        """What it asks beyond what each class does."""
        return []

    @cached_property
    def domain(self) -> tuple[Constraint, ...]:
        own = (c for job_class in self.classes for c in job_class._constraints)
        return tuple(c for c in (*own, *self.constraints) if c.expr.free_symbols)

    def marking(self, batches: sp.Expr, unmarked: sp.Expr) -> sp.Expr:
        """The rate of marks from batches that come at this rate, and are unmarked with this chance."""
        return batches * (1 - unmarked)

    def passing(self, batches: sp.Expr, unmarked: sp.Expr) -> sp.Expr:
        """The rate of the others."""
        return batches * unmarked

    def streams(self, during: int | None, z: Sequence[sp.Expr]) -> list[tuple[sp.Expr, sp.Expr]]:
        """Those two numbers for each class, while one is served or none, if its jobs are unmarked with chance z."""
        name = self.classes[during - 1].name if during else None
        return [(p.job_class._batch_rate(name), p.arrival(x)) for p, x in zip(self.places.values(), z, strict=True)]

    def rate_below(self, k: int, level: int) -> sp.Expr:
        """The arrival rate of the classes better than `level` while class k is served."""
        raise NotImplementedError

    def rates_during(self, k: int) -> list[sp.Expr]:
        return [c._rate_during(self.classes[k - 1].name) for c in self.classes]

    def throughput(self, k: int) -> sp.Expr:
        """The long-run rate of class k."""
        raise NotImplementedError

    def load(self, k: int | None) -> sp.Expr:
        raise NotImplementedError

    def margins(self, k: int) -> list[sp.Expr]:
        """All are positive exactly when the classes up to k are stable."""
        raise NotImplementedError

    def offspring(self) -> list[list[sp.Expr]]:
        """M, with M[k][i] the mean number of class-i arrivals during a job of class k."""
        return [[rate * p.mean_effective_size for rate in self.rates_during(k)] for k, p in self.places.items()]

    def marked_job(self, k: int, theta: sp.Expr, z: Sequence[sp.Expr]) -> MarkedJob:
        """Class k with each arrival of class i left unmarked with probability z_i."""
        place, streams = self.places[k], self.streams(k, z)
        u = theta + sp.Add(*starmap(self.marking, streams))
        w = sp.Add(*starmap(self.passing, streams[: place.level - 1]))
        return MarkedJob(u, w, place, lambda i: streams[i - 1][1])

    @once
    def fixed_point(self, level: int) -> Any:
        """That of the classes better than `level`."""
        return self._solve(level)

    def _solve(self, level: int) -> FixedPoint:
        raise NotImplementedError

    def _job_in_period(self, k: int, level: int) -> tuple[MarkedJob, sp.Expr]:
        """Class k at the start of a busy period, and that period's transform in the unknowns."""
        raise NotImplementedError

    def _duration_in_period(self, time: NamedTime, level: int) -> sp.Expr:
        raise NotImplementedError

    def _busy_margin(self, level: int) -> sp.Expr:
        return sp.S.One

    def steadied(self, value: sp.Expr, job: MarkedJob, part: int) -> sp.Expr:
        """`value`, which is part 0 (J) or 1 (residence), in the form that gives its cumulants."""
        rule = self.places[job.job_class.k].rule
        forms = rule.factored(job) if job.w != 0 and job.size.is_fixed else None
        inner = value
        while isinstance(inner, Named | Wrapper):
            inner = inner.value if isinstance(inner, Named) else inner.args[0]
        # Those of one law at some argument, or of a job that nothing preempts, read well as they are.
        if isinstance(inner, Lst) or job.w == 0:
            return value
        return Steadied(value, job.shared(forms[part]) if forms else value)

    def effective_size(self, k: int) -> Transform:
        place, root = self.places[k], self._unmarked
        return Transform(
            self,
            f"R_{{{k}}}",
            root.at(place.effective_size),
            grouped=root.at(self.steadied(place.effective_size, place.alone, 0)),
            least=lambda: place.rule.least_residence(place.size.distribution),
        )

    @property
    def _unmarked(self) -> FixedPoint:
        """The trivial fixed point u = θ."""
        raise NotImplementedError

    def busy_period(self, starts: Sequence[int | DistributionEngine] | None, level: int) -> Transform:
        """The busy period started by the sum of `starts`, or by an arrival to the idle queue."""
        root, prefix = self.fixed_point(level), "B" if level > self.n else f"B_{{<{level}}}"
        if starts is None:
            body = transform(
                Family(
                    "b", "moment", role=MAIN, letter=r"\beta_{#}", about="server time of the first job", adjusted=True
                ),
                self._first_job(root),
            )
            return Transform(self, prefix, root.at(body), self._busy_margin(level), defective=True)
        names, factors, factored = [], [], []
        for index, start in enumerate(starts, 1):
            if isinstance(start, DistributionEngine):
                names.append("Y" + "'" * (index - 1))
                factors.append(self._duration_in_period(NamedTime(start, names[-1]), level))
                factored.append(factors[-1])
            else:
                names.append(rf"\mathcal{{J}}_{{{start}}}")
                job, period = self._job_in_period(start, level)
                factors.append(period)
                factored.append(self.steadied(period, job, 0))

        def least() -> float:
            return sum(
                s.least_value() if isinstance(s, DistributionEngine) else self.effective_size(s).least() for s in starts
            )

        expr, symbol = root.at(sp.Mul(*factors)), f"{prefix}({' + '.join(names)})"
        margin = self._busy_margin(level) if expr != 1 else sp.S.One
        return Transform(
            self,
            symbol,
            expr,
            margin,
            root.at(sp.Mul(*factored)),
            least,
            defective=True,
            durations=[s for s in starts if isinstance(s, DistributionEngine)],
        )

    def _first_job(self, root: FixedPoint) -> sp.Expr:
        rates = [place.batch_rate for place in self.places.values()][: root.level - 1]
        periods = [self.places[k].arrival(period) for k, period in enumerate(root.periods, 1)]
        if len(rates) <= 1:
            return sp.Mul(*periods)
        total = define(label(r"\lambda", "arrival rate of all these classes", LOAD), sp.Add(*rates))
        # With no arrivals at all there is no first job; any mixture will do.
        shares = (NearZero(rate / total, total * 10**200, sp.Rational(1, len(rates))) for rate in rates)
        mixture = sp.Add(*(share * period for share, period in zip(shares, periods, strict=True)))
        return Anchored(mixture, sp.S.One)

    def residence_time(self, k: int) -> Transform:
        raise self._no_formula()

    def waiting_time(self, k: int) -> Transform:
        raise self._no_formula()

    def response_time(self, k: int) -> Transform:
        raise self._no_formula()

    def extra_work(self, k: int) -> Transform:
        raise self._no_formula()

    def _no_formula(self) -> NoFormulaError:
        return NoFormulaError("we have no formula for response time under state-dependent arrival rates" + SIMULATE)
