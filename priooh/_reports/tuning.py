"""The best values of a model's parameters. What the formulas choose for a log is confirmed by replay."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from priooh._advice.method import Method
from priooh._advice.objective import values_of
from priooh._advice.tuning import TargetsNotMet, Tuning, missed_targets, tuning_by, warn_of_missed_targets
from priooh._advice.variants import has_overhead, preemptible_classes
from priooh._model import Model, log_of
from priooh._reports.advice import Goal, relative_error
from priooh._reports.judging import Judge, judged
from priooh._reports.worker_pool import worker_pool


@dataclass(frozen=True)
class TuningReport:
    """The best values, and how they were found."""

    tuning: Tuning
    judge: Judge
    relative_error: float  # of the times and the cost, from numerical inversion
    replayed_times: dict[str, float] | None  # if the formulas chose the values for a log
    lacks_overhead: bool  # whether jobs may be preempted, and no pause or resume was given


def tuning_report(
    model: Model, goal: Goal, ranges: Mapping[str, Any], judge: Judge, *, keeps_formulas: bool, workers: int
) -> TuningReport:
    """Tune within each range (low, high).

    If a replay misses a target that the formulas meet, the replay tunes again, unless the user `keeps_formulas`.
    """
    may_retune = log_of(model) is not None and not judge.method.is_run and not keeps_formulas
    with worker_pool(workers) as executor:

        def tune(method: Method) -> Tuning:
            return tuning_by(goal.measured_by(method), model, ranges, goal.weights, goal.targets, executor)

        def report_by_replay(reason: str) -> TuningReport:
            return _report(goal, *judged(model, judge.by_run(model, reason), tune))

        try:
            report = _report(goal, *judged(model, judge, tune))
        except TargetsNotMet:
            if not may_retune:
                raise
            return report_by_replay("no values meet the targets by the formulas")

        if report.replayed_times is None or not missed_targets(report.replayed_times, goal.targets):
            return report
        if may_retune:
            return report_by_replay("the formulas' best values miss a target in the replay")
        warn_of_missed_targets(report.replayed_times, goal.targets)
        return report


def _report(goal: Goal, tuning: Tuning, judge: Judge) -> TuningReport:
    model = tuning.model
    preemptible = preemptible_classes(model)
    lacks_overhead = bool(preemptible) and not any(map(has_overhead, preemptible))
    if judge.method.is_run:
        return TuningReport(tuning, judge, 0.0, None, lacks_overhead)
    replayed_times = None
    if log_of(model) is not None:
        replayed_times = values_of(goal.measured_by(judge.method.by_run(model)).times(model, tuning.times))
    return TuningReport(tuning, judge, relative_error(model, goal), replayed_times, lacks_overhead)
