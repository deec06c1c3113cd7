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

from priooh._classes.job_class import JobClass, class_engine, with_fields
from priooh._distributions.unknown import Unknown
from priooh._errors import ModelError
from priooh._formulas.formula import guarded_expression
from priooh._model import Model, analysis_of
from priooh._output.code.function import Function, unchecked_function
from priooh._rules.built_in import settings_of, with_settings
from priooh._rules.users_rule import rule_engine
from priooh._symbolic.nodes import Result
from priooh._transforms.priority import PriorityQueue


class Inflow(NamedTuple):
    """The rate of some classes, and the first two moments of the work that they bring in a unit of time."""

    rate: float = 0.0
    load: float = 0.0
    second: float = 0.0

    def as_class(self, rate: str, size: str) -> dict[str, float]:
        """The parameters of one class that stands in for them."""
        per_job = 1 / self.rate if self.rate else 0.0
        return {rate: self.rate, f"E{size}": self.load * per_job, f"E{size}_2": self.second * per_job}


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
        self._bare = cache(_without_threshold)

    def _derived(self, job_class: JobClass, has_threshold: bool) -> Function | None:
        rule = job_class.preemption
        if settings_of(rule) is None or rule_engine(rule).blocking_depends_on_waiting_class:
            return None
        better, worse = JobClass("<", "rate", Unknown("A")), JobClass(">", 1, Unknown("Z"), "none")
        spared = [JobClass("~", "spared", Unknown("B"), "none")] * has_threshold
        own = with_fields(
            job_class, name="=", preemption=with_settings(rule, preempted_by="<") if has_threshold else rule
        )
        model, k = Model([better, *spared, own, worse]), 2 + has_threshold
        queue = analysis_of(model).queue
        assert isinstance(queue, PriorityQueue)
        try:
            period = queue.in_u.of(queue.fixed_point(k + 1).periods[k - 1])
            blocking = sp.Add(*(-weight * queue.in_u.of(delay)[2] for weight, delay in queue.blocking.delays(k, 1)))
            values = [job_class.rate * period[1], job_class.rate * period[2], blocking]
            roots = [*map(Result, values), guarded_expression(analysis_of(model).time(self._of, k).mean())]
            return unchecked_function({str(i): root for i, root in enumerate(roots)}, single=False)
        except ModelError:
            return None

    def _seen(self, job_class: JobClass, above: Inflow, spared: Inflow | None) -> _Seen | None:
        if (function := self._function(job_class, spared is not None)) is None:
            return None
        given = {"EZ": 0.0} | above.as_class("rate", "A") | (spared or Inflow()).as_class("spared", "B")

        def at(blocking: float) -> list[float]:
            values = given | {"EZ_2": blocking}
            return list(function(**{name: values[name] for name in function.parameters}).values())

        load, second, blocking, alone = at(0.0)
        if not math.isfinite(load + second + blocking + alone):
            return None  # no class can stand in for one with an infinite moment
        step = above.second + second or 1.0
        return _Seen(
            Inflow(float(class_engine(job_class).stream.rate()), load, second),
            blocking,
            alone,
            (at(step)[3] - alone) / step,
        )

    def times(self, classes: Sequence[JobClass]) -> list[float] | None:
        """The mean time of each, or None if only the exact way can tell."""
        names, seen, thresholds = [job_class.name for job_class in classes], list[_Seen](), []
        for k, job_class in enumerate(classes):
            thresholds.append(threshold := rule_engine(job_class.preemption).preemptor_count(names[:k]))
            inflows, split = [one.inflow for one in seen], threshold if 0 < threshold < k else k
            spared = _total(inflows[split:]) if split < k else None
            if (one := self._below(self._bare(job_class), _total(inflows[:split]), spared)) is None:
                return None
            seen.append(one)

        def blocking(k: int) -> float:
            """A class that does not preempt a worse one waits for its whole job."""
            worse = list(zip(seen, thresholds, strict=True))[k + 1 :]
            return sum(one.blocking if k < threshold else one.inflow.second for one, threshold in worse)

        times = [one.alone + one.per_blocking * blocking(k) for k, one in enumerate(seen)]
        is_stable = sum(one.inflow.load for one in seen) < 1 - 1e-6
        return times if is_stable and all(map(math.isfinite, times)) else None


def _total(inflows: list[Inflow]) -> Inflow:
    return Inflow(*map(math.fsum, zip(*inflows, strict=True)))


def _without_threshold(job_class: JobClass) -> JobClass:
    settings = settings_of(job_class.preemption)
    if settings is None or settings.preempted_by is None:
        return job_class
    return with_fields(job_class, preemption=with_settings(job_class.preemption, preempted_by=None))
