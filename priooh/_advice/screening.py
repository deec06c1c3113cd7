"""Mean times for any arrangement, from a few small derivations in place of one for each arrangement.

For the mean, all that a class knows of the better ones is their rate and the first two moments of their work, and
of the worse ones a single moment of their blocking. So each class is derived once, between stand-ins for those.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import sympy as sp

from priooh._errors import ModelError
from priooh._laws.unknown import Unknown
from priooh._model.model import Model
from priooh._output.code.function import Function
from priooh._output.code.program import lower
from priooh._rules.job_class import JobClass
from priooh._rules.phased import PhasedRule
from priooh._symbolic.nodes import Result
from priooh._transforms.priority import PriorityQueue


class Inflow(NamedTuple):
    """The rate of some classes, and the first two moments of the work that they bring in a unit of time."""

    rate: float = 0.0
    load: float = 0.0
    second: float = 0.0

    def plus(self, other: Inflow) -> Inflow:
        return Inflow(*(a + b for a, b in zip(self, other, strict=True)))


class _Seen(NamedTuple):
    """A class below some better ones. Its time is `alone` + `per_blocking` · the blocking by worse classes."""

    inflow: Inflow
    blocking: float
    alone: float
    per_blocking: float


class Screen:
    """Estimates in floats, for the stable arrangements of classes whose rules do not tell better classes apart."""

    def __init__(self, of: str) -> None:
        self._of, self._function, self._below = of, cache(self._derived), cache(self._seen)

    def _derived(self, job_class: JobClass) -> Function | None:
        rule = job_class.preemption
        if not isinstance(rule, PhasedRule) or rule._sees_tagged_class:
            return None
        better, worse = JobClass("<", "rate", Unknown("A")), JobClass(">", 1, Unknown("Z"), "none")
        model = Model([better, JobClass("=", job_class.rate, job_class.size, rule), worse])
        queue = model._queue
        assert isinstance(queue, PriorityQueue)
        try:
            period = queue.in_u.of(queue.fixed_point(3).periods[1])
            blocking = sp.Add(*(-queue.in_u.of(delay)[2] for _, delay in queue._delays(2, 1)))
            values = [job_class.rate * period[1], job_class.rate * period[2], blocking]
            program = lower(
                {str(i): root for i, root in enumerate([*map(Result, values), model._time(self._of, 2).mean()._root])},
                (),
            )
        except ModelError:
            return None
        program.checks.clear()
        return Function(program, [], False, ["rate", "EA", "EA_2", "EZ", "EZ_2"])

    def _seen(self, job_class: JobClass, above: Inflow) -> _Seen | None:
        if (function := self._function(job_class)) is None:
            return None
        per_job = 1 / above.rate if above.rate else 0.0
        given = {"rate": above.rate, "EA": above.load * per_job, "EA_2": above.second * per_job, "EZ": 0.0}

        def at(blocking: float) -> list[float]:
            values = given | {"EZ_2": blocking}
            return list(function(**{name: values[name] for name in function.parameters}).values())

        load, second, blocking, alone = at(0.0)
        step = above.second + second or 1.0
        return _Seen(
            Inflow(float(job_class._rate_during(None)), load, second), blocking, alone, (at(step)[3] - alone) / step
        )

    def times(self, classes: Sequence[JobClass]) -> list[float] | None:
        """The mean time of each, or None if only the exact way can tell."""
        above, seen = Inflow(), []
        for job_class in classes:
            if (one := self._below(job_class, above)) is None:
                return None
            seen.append(one)
            above = above.plus(one.inflow)
        times = [
            one.alone + one.per_blocking * sum(worse.blocking for worse in seen[k:]) for k, one in enumerate(seen, 1)
        ]
        return times if above.load < 1 - 1e-6 and all(map(math.isfinite, times)) else None
