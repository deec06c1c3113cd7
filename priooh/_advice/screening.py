"""The mean times of any arrangement, from a few small derivations in place of one for each arrangement.

The mean time of a class depends on the other classes only through a few numbers:

- Of the higher-priority classes, it needs their *inflow*: their total rate, and the first two moments of their work.
- Of the lower-priority classes, it needs their total *blocking*, and it is linear in that. The blocking of a
  non-preemptive class is λ E[S²], as in Cobham's formula, and every other rule has a number in its place.

So we derive each class once, in a small model in which *stand-ins* with unknown sizes take the place of all other
classes. That gives a function of those numbers. To screen an arrangement we go down its order, and give each class's
function the inflow of the classes above it.

The function must also tell what the class adds to the inflow and to the blocking. A `Model` offers neither, so
`_formulas_of` takes them from the transforms of the queue itself.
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
from priooh._formulas.analysis import Analysis
from priooh._formulas.formula import guarded_expression
from priooh._model import Model, analysis_of
from priooh._output.code.function import Function, unchecked_function
from priooh._rules.built_in import settings_of, with_settings
from priooh._rules.users_rule import rule_engine
from priooh._symbolic.guards import ResultOrInfinity

_HIGHEST_LOAD = 1 - 1e-6  # closer to saturation, we leave an arrangement to the full derivation


class _Inflow(NamedTuple):
    """The work that some classes bring. Each field is a sum over them, and R is a job's size with its overhead."""

    rate: float = 0.0  # λ
    load: float = 0.0  # λ E[R]
    second_moment: float = 0.0  # λ E[R²]


class _StandIn(NamedTuple):
    """A class that takes the place of several higher-priority ones. It holds the names of its rate and of its size."""

    name: str
    rate: str
    size: str

    def parameters(self, inflow: _Inflow) -> dict[str, float]:
        """The values of its parameters with which it brings this inflow."""
        per_job = 1 / inflow.rate if inflow.rate else 0.0
        return {
            self.rate: inflow.rate,
            f"E{self.size}": inflow.load * per_job,
            f"E{self.size}_2": inflow.second_moment * per_job,
        }


_PREEMPTORS = _StandIn("<", rate="rate", size="A")
_NON_PREEMPTORS = _StandIn("~", rate="rate_below_threshold", size="B")


class _Screened(NamedTuple):
    """What the screen knows of a class, once it knows the classes above it."""

    inflow: _Inflow  # what it adds for the classes below it
    blocking: float  # what it adds for the classes that preempt it
    unblocked_time: float  # its mean time if nothing blocks it
    time_per_blocking: float  # what each unit of blocking adds to that


class Screen:
    """Mean times in floats, of the kind that `of` names. Jobs must arrive one at a time, in continuous time."""

    def __init__(self, of: str) -> None:
        self._of = of
        # Many arrangements have the same class below the same classes.
        self._function = cache(self._derive)
        self._screened = cache(self._screen_class)
        self._without_threshold = cache(_without_threshold)

    def times(self, classes: Sequence[JobClass]) -> list[float] | None:
        """The mean time of each class in this order, or None if only a full derivation can tell.

        That is so in overload, with an infinite moment, with a user's own rule, and with overheads that depend on the
        preempting class.
        """
        names = [job_class.name for job_class in classes]
        screened: list[_Screened] = []
        preemptor_counts = []
        for k, job_class in enumerate(classes):
            preemptor_count = rule_engine(job_class.preemption).preemptor_count(names[:k])
            one = self._below(screened, job_class, preemptor_count)
            if one is None:
                return None
            screened.append(one)
            preemptor_counts.append(preemptor_count)

        times = []
        for k, one in enumerate(screened):
            blocking = _total_blocking(k, screened, preemptor_counts)
            times.append(one.unblocked_time + one.time_per_blocking * blocking)
        is_stable = sum(one.inflow.load for one in screened) < _HIGHEST_LOAD
        return times if is_stable and all(map(math.isfinite, times)) else None

    def _below(self, higher: list[_Screened], job_class: JobClass, preemptor_count: int) -> _Screened | None:
        """Screen a class below the `higher` ones, of which the first few preempt it."""
        inflows = [one.inflow for one in higher]
        plain_class = self._without_threshold(job_class)
        has_threshold = 0 < preemptor_count < len(higher)
        if not has_threshold:  # its rule says whether all of them preempt it or none
            return self._screened(plain_class, _total(inflows), None)
        return self._screened(plain_class, _total(inflows[:preemptor_count]), _total(inflows[preemptor_count:]))

    def _screen_class(
        self, job_class: JobClass, preemptors: _Inflow, non_preemptors: _Inflow | None
    ) -> _Screened | None:
        """Screen a class below these inflows. Only a class with a threshold has `non_preemptors`."""
        function = self._function(job_class, non_preemptors is not None)
        if function is None:
            return None
        higher = _PREEMPTORS.parameters(preemptors)
        if non_preemptors is not None:
            higher |= _NON_PREEMPTORS.parameters(non_preemptors)

        def results_with(blocking: float) -> dict[str, float]:
            # The lower stand-in has the rate 1, so its blocking is E[Z²]. With E[Z] = 0 it adds no load.
            values = higher | {"EZ": 0.0, "EZ_2": blocking}
            return function(**{name: values[name] for name in function.parameters})

        unblocked = results_with(blocking=0.0)
        if not math.isfinite(sum(unblocked.values())):
            return None  # no class can stand in for one with an infinite moment

        # The time is linear in the blocking, so any step gives the slope. One on the model's scale keeps its digits.
        step = preemptors.second_moment + unblocked["second_moment"]
        if step == 0:
            step = 1.0
        slope = (results_with(blocking=step)["time"] - unblocked["time"]) / step
        rate = float(class_engine(job_class).stream.rate())
        inflow = _Inflow(rate, unblocked["load"], unblocked["second_moment"])
        return _Screened(inflow, unblocked["blocking"], unblocked["time"], slope)

    def _derive(self, job_class: JobClass, has_threshold: bool) -> Function | None:
        """A function from the stand-ins' parameters to the class's results, or None if stand-ins will not do."""
        rule = job_class.preemption
        if settings_of(rule) is None or rule_engine(rule).blocking_depends_on_waiting_class:
            return None
        analysis = analysis_of(_among_stand_ins(job_class, has_threshold))
        k = len(analysis.classes) - 1  # only the lower stand-in comes after it
        try:
            return unchecked_function(_formulas_of(analysis, k, self._of), single=False)
        except ModelError:
            return None


def _among_stand_ins(job_class: JobClass, has_threshold: bool) -> Model:
    """A model of the class between stand-ins. With a threshold it has two above it, and only the first preempts it."""
    higher = [JobClass(_PREEMPTORS.name, _PREEMPTORS.rate, Unknown(_PREEMPTORS.size))]
    lower = JobClass(">", 1, Unknown("Z"), "none")
    rule = job_class.preemption
    if has_threshold:
        higher.append(JobClass(_NON_PREEMPTORS.name, _NON_PREEMPTORS.rate, Unknown(_NON_PREEMPTORS.size), "none"))
        rule = with_settings(rule, preempted_by=_PREEMPTORS.name)
    renamed = with_fields(job_class, name="=", preemption=rule)  # its own name could be that of a stand-in
    return Model([*higher, renamed, lower])


def _formulas_of(analysis: Analysis, k: int, of: str) -> dict[str, sp.Expr]:
    """The inflow, the blocking and the mean time of class k.

    `queue.in_u.of` gives the moments of a transform in u, the variable in which a waiting class sees the work of the
    others (see _transforms/priority.py).
    """
    queue = analysis.priority_queue
    rate = analysis.classes[k - 1].rate

    # b_k(u), by which a job of this class enters the waits of the classes below it (_transforms/busy_periods.py).
    job_moments = queue.in_u.of(queue.fixed_point(k + 1).periods[k - 1])

    # K_k(u) − ρ_k u, by which it delays the first class (_transforms/blocking.py). That starts with −blocking · u² / 2.
    delays = queue.blocking.delays(k, 1)
    blocking = sp.Add(*(-weight * queue.in_u.of(delay)[2] for weight, delay in delays))

    load = rate * job_moments[1]
    second_moment = rate * job_moments[2]
    return {
        "load": ResultOrInfinity(load),
        "second_moment": ResultOrInfinity(second_moment),
        "blocking": ResultOrInfinity(blocking),
        "time": guarded_expression(analysis.time(of, k).mean()),
    }


def _total_blocking(k: int, screened: list[_Screened], preemptor_counts: list[int]) -> float:
    """The blocking of the class at position k, counted from 0, by all the classes below it."""
    parts = []
    for lower, preemptor_count in zip(screened[k + 1 :], preemptor_counts[k + 1 :], strict=True):
        if k < preemptor_count:
            parts.append(lower.blocking)
        else:  # it does not preempt the lower class, and so waits for that one's whole job
            parts.append(lower.inflow.second_moment)
    return sum(parts)


def _total(inflows: list[_Inflow]) -> _Inflow:
    columns = zip(*inflows, strict=True)
    return _Inflow(*map(math.fsum, columns))


def _without_threshold(job_class: JobClass) -> JobClass:
    """The class without its `preempted_by`, which names a class that a model of stand-ins lacks."""
    settings = settings_of(job_class.preemption)
    if settings is None or settings.preempted_by is None:
        return job_class
    return with_fields(job_class, preemption=with_settings(job_class.preemption, preempted_by=None))
