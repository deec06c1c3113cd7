"""The advice on a model: where its time goes, how far it can grow, whether to preempt, and the best order or values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from priooh._advice.capacity import Capacity, capacity
from priooh._advice.objective import by_class
from priooh._advice.order import Ordering, best_order
from priooh._advice.preemption import Comparison, compare_preemption
from priooh._advice.time_shares import ACTIVITIES, time_shares
from priooh._advice.tuning import Tuning, optimize
from priooh._advice.variants import has_overhead
from priooh._model import Model, analysis_of
from priooh._output.text import measure_name
from priooh._reports.logs import LogSummary, log_summary_of
from priooh._reports.question import class_number
from priooh._reports.traits import traits_of
from priooh._reports.worker_pool import worker_pool


@dataclass(frozen=True)
class Goal:
    """What the advice judges by."""

    of: str  # which time: "response", "waiting" or "residence"
    quantile: float | None  # None for the mean
    weights: dict[Any, float]  # by the class's name: how much one of its jobs counts in the average, if not 1
    targets: dict[Any, float]  # by the class's name: the most that its mean or percentile may be

    @property
    def measure(self) -> str:
        """The name of the statistic, such as "mean" or "p99"."""
        return measure_name(self.quantile)


@dataclass(frozen=True)
class ReplayAdvice:
    """The advice that a replay of the model's log gives, without any formula."""

    log: LogSummary
    capacity: Capacity
    preemption: Comparison


@dataclass(frozen=True)
class TimeShares:
    """The shares of the server's time that go to each activity. A share that is not known is nan."""

    activities: list[str]  # those worth showing: "work", "pause", "resume", and "other" if there is any
    total: dict[str, float]  # for all classes together; it also has "idle"
    by_class: dict[str, dict[str, float]]


@dataclass(frozen=True)
class SchedulingAdvice:
    """Whether to preempt, and in which order to put the classes."""

    preemption: Comparison
    ordering: Ordering
    is_present_order_best: bool
    # The present top class is never preempted, so a model may well leave out its overhead. This is its name if the
    # best order preempts it, and may therefore be best only because that seems to be free.
    preempted_for_free: str | None
    relative_error: float  # of the times and costs


@dataclass(frozen=True)
class AdviceReport:
    """All the advice on a numeric model."""

    replay: ReplayAdvice | None  # None if the model has no log
    time_shares: TimeShares
    capacity: Capacity
    scheduling: SchedulingAdvice | None  # None if response times have no formula
    why_no_scheduling: str | None


def numbers_by_class(model: Model, what: str, typed: Mapping[str, str]) -> dict[str, float]:
    """The weights or targets that a user typed for some classes, as numbers by the class's name."""
    by_number: dict[Any, Any] = {class_number(model, name): value for name, value in typed.items()}
    return by_class(model, what, by_number)


def advice_report(
    model: Model, goal: Goal, *, grow: list[str] | None, exhaustive_up_to: int | None, workers: int
) -> AdviceReport:
    """All the advice. `grow` is as for `priooh.capacity`, and `exhaustive_up_to` as for `priooh.best_order`."""
    replay = _replay_advice(model, goal)
    total_shares = time_shares(model)
    limits = capacity(model, goal.targets, grow=grow, quantile=goal.quantile, of=goal.of)
    shares = _with_class_shares(model, total_shares)

    why_no_response_times = traits_of(model).why_no_response_times
    if why_no_response_times:
        return AdviceReport(replay, shares, limits, scheduling=None, why_no_scheduling=why_no_response_times)
    scheduling = _scheduling_advice(model, goal, exhaustive_up_to, workers)
    return AdviceReport(replay, shares, limits, scheduling, why_no_scheduling=None)


def tune(model: Model, goal: Goal, ranges: Mapping[str, Any]) -> Tuning:
    """The best values of the model's parameters, each within its range (low, high)."""
    return optimize(model, ranges, weights=goal.weights, targets=goal.targets, quantile=goal.quantile, of=goal.of)


def relative_error(model: Model, goal: Goal) -> float:
    """The largest relative error in the measure of any class. Variants of the model are taken to have the same."""
    if goal.quantile is None:
        return 0.0  # Means are exact.
    analysis = analysis_of(model)
    times = [analysis.time(goal.of, name) for name in analysis.names]
    errors = []
    for time in times:
        value, error = time.quantile(goal.quantile, return_error=True)
        if 0 < value < math.inf:
            errors.append(error / value)
    return max(errors, default=0.0)


def _replay_advice(model: Model, goal: Goal) -> ReplayAdvice | None:
    log = log_summary_of(model)
    if log is None:
        return None
    limits = capacity(model, goal.targets, replay=True, quantile=goal.quantile, of=goal.of)
    preemption = compare_preemption(model, weights=goal.weights, replay=True, quantile=goal.quantile, of=goal.of)
    return ReplayAdvice(log, limits, preemption)


def _with_class_shares(model: Model, total: dict[str, float]) -> TimeShares:
    activities = [activity for activity in ACTIVITIES if activity != "other" or total["other"] != 0]
    class_shares = {job_class.name: time_shares(model, job_class.name) for job_class in model.classes}
    return TimeShares(activities, total, class_shares)


def _scheduling_advice(model: Model, goal: Goal, exhaustive_up_to: int | None, workers: int) -> SchedulingAdvice:
    preemption = compare_preemption(model, weights=goal.weights, quantile=goal.quantile, of=goal.of)
    with worker_pool(workers) as executor:
        ordering = best_order(
            model,
            weights=goal.weights,
            quantile=goal.quantile,
            of=goal.of,
            thresholds=True,
            exhaustive_up_to=exhaustive_up_to,
            executor=executor,
        )
    return SchedulingAdvice(
        preemption=preemption,
        ordering=ordering,
        relative_error=relative_error(model, goal),
        is_present_order_best=ordering.model == model,
        preempted_for_free=_preempted_for_free(model, ordering),
    )


def _preempted_for_free(model: Model, ordering: Ordering) -> str | None:
    top = model.classes[0]
    is_preempted = ordering.order[0] != top.name and top.name not in ordering.non_preemptive
    if is_preempted and not has_overhead(top):
        return top.name
    return None
