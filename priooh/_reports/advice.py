"""The advice on a model: where its time goes, how far it can grow, whether to preempt, and the best order.

The advice has these four parts, and a fifth on the disciplines if that is wanted. Each may come from the formulas, from
a run of the simulator, or from both.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from priooh._advice.capacity import Capacity, all_grow, capacity_by
from priooh._advice.disciplines import BASELINE as BASELINE  # the command names these two rows
from priooh._advice.disciplines import PRESENT as PRESENT
from priooh._advice.disciplines import DisciplineComparison, discipline_comparison_by
from priooh._advice.measure import TimeMeasure
from priooh._advice.method import FORMULAS, REPLAY, SIMULATION, Method
from priooh._advice.objective import Objective, by_class
from priooh._advice.order import Ordering, OrderOptions, ordering_by
from priooh._advice.preemption import Comparison, comparison_by
from priooh._advice.time_shares import TimeShares, time_shares_by
from priooh._advice.variants import has_overhead
from priooh._errors import NoFormulaError, reason_of
from priooh._model import Model, analysis_of
from priooh._output.text import measure_name
from priooh._reports.judging import Judge
from priooh._reports.logs import LogSummary, log_summary_of
from priooh._reports.question import class_number
from priooh._reports.worker_pool import worker_pool

_PARTS = ("time_shares", "capacity", "preemption", "order")
_ALWAYS_REPLAYED = ("capacity", "preemption", "disciplines")  # if the model has a log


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

    def measured_by(self, method: Method) -> TimeMeasure:
        """What measures that statistic by this method."""
        return TimeMeasure(self.quantile, self.of, method)


@dataclass(frozen=True)
class Request:
    """What is asked for, beside the goal."""

    grow: list[str] | None  # as for `priooh.capacity`
    exhaustive_up_to: int | None  # as for `priooh.best_order`
    workers: int
    wants_all_formulas: bool  # even where a run is the judge
    wants_disciplines: bool = False  # even if no class has one


@dataclass(frozen=True)
class OrderAdvice:
    """In which order to put the classes."""

    ordering: Ordering
    is_present_order_best: bool
    # No other class preempts the present top class, so a model may well leave out its overhead. This is its name if the
    # best order preempts it, and may therefore be best only because that seems to be free.
    preempted_for_free: str | None
    replayed_costs: tuple[float, float] | None  # if the formulas chose for a log: the best and the present, by replay


@dataclass(frozen=True)
class Advice:
    """The parts that one judge gives. The others are None."""

    judge: Judge
    grow: list[str] | None  # the classes whose rates grow in `capacity`; None if all do
    relative_error: float = 0.0  # of the times and costs, from numerical inversion
    why_missing: str | None = None  # if a part lacks a formula
    time_shares: TimeShares | None = None
    capacity: Capacity | None = None
    preemption: Comparison | None = None
    order: OrderAdvice | None = None
    disciplines: DisciplineComparison | None = None

    def missing(self, parts: list[str]) -> list[str]:
        """Those of these parts that it lacks."""
        return [part for part in parts if getattr(self, part) is None]

    def has_any(self, parts: list[str]) -> bool:
        return len(self.missing(parts)) < len(parts)


@dataclass(frozen=True)
class AdviceReport:
    """All the advice on a numeric model."""

    by_method: dict[str, Advice]  # under "formulas", "replay" and "simulation", for those that gave any part
    method: str  # the one to go by
    log: LogSummary | None


def numbers_by_class(model: Model, what: str, typed: Mapping[str, str]) -> dict[str, float]:
    """The weights or targets that a user typed for some classes, as numbers by the class's name."""
    by_number: dict[Any, Any] = {class_number(model, name): value for name, value in typed.items()}
    return by_class(model, what, by_number)


def advice_report(model: Model, goal: Goal, judge: Judge, request: Request) -> AdviceReport:
    """All the advice. What the judge cannot give comes from another method."""
    with worker_pool(request.workers) as executor:
        return _Adviser(model, goal, request, executor).report(judge)


class _Adviser:
    def __init__(self, model: Model, goal: Goal, request: Request, executor: Executor | None) -> None:
        self._model = model
        self._goal = goal
        self._request = request
        self._executor = executor
        self._log = log_summary_of(model)
        self._grows_some = not all_grow(model, request.grow)
        self._parts = list(_PARTS)
        if request.wants_disciplines or analysis_of(model).has_disciplines:
            self._parts.append("disciplines")

    def report(self, first_judge: Judge) -> AdviceReport:
        model = self._model
        by_formulas = self._advice(first_judge.by(FORMULAS), self._parts_by_formulas(first_judge))
        judge = first_judge
        if not first_judge.method.is_run and by_formulas.missing(self._parts):
            judge = first_judge.by_run(model, by_formulas.why_missing)

        runner = judge if judge.method.is_run else judge.by_run(model, reason=None)
        all_advice = [by_formulas, self._advice(runner, self._parts_by_run(first_judge, by_formulas))]
        if self._log is not None and self._grows_some and by_formulas.capacity is None:
            simulator = judge.by(SIMULATION, "a replay cannot let only some classes grow")
            all_advice.append(self._advice(simulator, ["capacity"]))
        by_method = {advice.judge.name: advice for advice in all_advice if advice.has_any(self._parts)}
        return AdviceReport(by_method, judge.name, self._log)

    def _parts_by_run(self, first_judge: Judge, by_formulas: Advice) -> list[str]:
        if first_judge.method.is_run:
            return self._parts
        if self._log is None:
            return by_formulas.missing(self._parts)  # what the formulas did give is exact
        if by_formulas.missing(self._parts):
            return self._parts
        return [part for part in self._parts if part in _ALWAYS_REPLAYED]

    def _parts_by_formulas(self, judge: Judge) -> list[str]:
        has_fitted_batches = self._log is not None and self._log.has_fitted_batches
        if not judge.method.is_run or self._request.wants_all_formulas or has_fitted_batches:
            return self._parts
        return ["capacity"] if self._log is not None and self._grows_some else []

    def _advice(self, judge: Judge, parts: list[str]) -> Advice:
        """Those of the parts that the judge can give."""
        model = self._model
        goal = self._goal
        measure = goal.measured_by(judge.method)
        grow = None if judge.name == REPLAY else self._request.grow
        work: dict[str, Callable[[], Any]] = {
            "time_shares": lambda: time_shares_by(judge.method, model),
            "capacity": lambda: capacity_by(measure, model, goal.targets, grow),
            "preemption": lambda: comparison_by(measure, model, goal.weights),
            "order": lambda: self._order_advice(measure),
            "disciplines": lambda: discipline_comparison_by(measure, model, goal.weights),
        }
        found = {}
        why_missing = None
        for part in parts:
            try:
                found[part] = work[part]()
            except NoFormulaError as error:
                if judge.method.is_run:
                    raise
                why_missing = reason_of(error)
        has_formula_times = judge.name == FORMULAS and not found.keys().isdisjoint(["preemption", "order"])
        error_of_times = relative_error(model, goal) if has_formula_times else 0.0
        return Advice(judge, grow, error_of_times, why_missing, **found)

    def _order_advice(self, measure: TimeMeasure) -> OrderAdvice:
        model = self._model
        options = OrderOptions(self._request.exhaustive_up_to, thresholds=True, executor=self._executor)
        ordering = ordering_by(measure, model, self._goal.weights, options)
        is_present_order_best = ordering.model == model

        replayed_costs = None
        if self._log is not None and not measure.method.is_run and not is_present_order_best:
            by_replay = Objective(model, self._goal.measured_by(measure.method.by_run(model)), self._goal.weights)
            replayed_costs = (by_replay.score(ordering.model).cost, by_replay.score(model).cost)
        return OrderAdvice(ordering, is_present_order_best, _preempted_for_free(model, ordering), replayed_costs)


def relative_error(model: Model, goal: Goal) -> float:
    """The largest relative error in any class's measure by the formulas. Variants are taken to have the same."""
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


def _preempted_for_free(model: Model, ordering: Ordering) -> str | None:
    top = model.classes[0]
    is_preempted = ordering.order[0] != top.name and top.name not in ordering.non_preemptive
    if is_preempted and not has_overhead(top):
        return top.name
    return None
