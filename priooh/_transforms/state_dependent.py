"""The queue whose arrival rates depend on the class in service."""

from __future__ import annotations

from functools import cached_property
from itertools import starmap

import sympy as sp

from priooh._distributions.named_time import NamedTime
from priooh._rules.job import MarkedJob
from priooh._symbolic.definitions import Argument, define
from priooh._symbolic.notation import LOAD, MAIN, Family, label
from priooh._transforms.fixed_point import THETA, Elimination, FixedPoint, ScalarFixedPoint, VectorFixedPoint
from priooh._transforms.queue import Queue


class StateDependentQueue(Queue):
    def rate_below(self, k: int, level: int) -> sp.Expr:
        words = f"arrival rate of better jobs while class {k} is served"
        return define(
            label(rf"\lambda_{{{k},<{level}}}", words, LOAD),
            sp.Add(*(c._batch_rate(self.classes[k - 1].name) for c in self.classes[: level - 1])),
        )

    @cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self.offspring())

    def margins(self, k: int) -> list[sp.Expr]:
        return self._elimination.pivots[:k]

    @cached_property
    def _jobs_per_idle_time(self) -> list[sp.Expr]:
        """λ (I − M)^(−1): the mean number of jobs of each class that one unit of idle time brings."""
        transposed = Elimination([list(column) for column in zip(*self.offspring(), strict=True)])
        names = [
            Family(
                f"A_{{{k}}}",
                "moment",
                role=MAIN,
                letter=f"A_{{{k}}}",
                about=f"number of class-{k} jobs for each unit of idle time",
            )
            for k in self.places
        ]
        return transposed.solve([place.rate for place in self.places.values()], names, 1)

    @cached_property
    def _cycle(self) -> sp.Expr:
        pairs = zip(self._jobs_per_idle_time, self.places.values(), strict=True)
        return define(
            label(r"\tau", "total time for each unit of idle time", MAIN),
            1 + sp.Add(*(jobs * place.mean_effective_size for jobs, place in pairs)),
        )

    def throughput(self, k: int) -> sp.Expr:
        return self._jobs_per_idle_time[k - 1] / self._cycle

    def load(self, k: int | None) -> sp.Expr:
        places = self.places.values() if k is None else [self.places[k]]
        return sp.Add(*(self.throughput(place.k) * place.mean_effective_size for place in places))

    def _marks(self, level: int) -> list[sp.Expr]:
        return [1 - Argument(f"c{i}") if i < level else sp.S.One for i in self.places]

    def _job_in_period(self, k: int, level: int) -> tuple[MarkedJob, sp.Expr]:
        marks = self._marks(level)
        job = self.marked_job(k, THETA, marks)
        return job, marks[k - 1] if k < level else self.places[k].named_job(job)

    def _solve(self, level: int) -> FixedPoint:
        jobs = [self.places[k].named_job(self._job_in_period(k, level)[0]) for k in range(1, level)]
        unknowns = [1 - mark for mark in self._marks(level)[: level - 1]]
        return VectorFixedPoint(level, unknowns, jobs, self._elimination.solve)

    def _duration_in_period(self, time: NamedTime, level: int) -> sp.Expr:
        """During a bare duration, jobs arrive at their idle rates."""
        return time(THETA + sp.Add(*starmap(self.marking, self.streams(None, self._marks(level)))))

    @cached_property
    def _unmarked(self) -> FixedPoint:
        return ScalarFixedPoint(1, sp.S.Zero, sp.S.Zero, [], self.in_u)
