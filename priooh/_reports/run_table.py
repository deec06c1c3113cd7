"""The results of a numeric model that has no formulas: by replay of its log, or else by simulation."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

from priooh._advice.method import REPLAY, Method
from priooh._errors import NoFormulaError
from priooh._formulas.moments import checked_moment_count
from priooh._logs.replay import Replay
from priooh._model import Model, analysis_of, warn_of_heavy_tails
from priooh._reports.judging import Judge
from priooh._reports.logs import LogSummary, log_summary_of
from priooh._reports.question import Question, class_name, shown_moment
from priooh._reports.simulation import require_simulated_moments
from priooh._simulation.batches import Estimate
from priooh._simulation.results import Simulation, times_of

Figure: TypeAlias = float | Estimate  # a replay gives plain numbers


@dataclass(frozen=True)
class RunRow:
    """One class's times in the run."""

    name: str
    jobs: int
    mean: Figure
    variance: Figure
    moments: list[Figure]  # the mean, the variance, and then raw moments from the third on: as many as were asked for
    percentiles: dict[str, Figure]
    exact_load: float | None  # a load may have a formula where times have none
    is_stable: bool | None  # by that formula


@dataclass(frozen=True)
class RunTable:
    """The results of one run."""

    judge: Judge
    run: Replay | Simulation
    load: Figure
    exact_load: float | None
    is_stable: bool | None
    classes: list[RunRow]
    log: LogSummary | None

    @property
    def saturated(self) -> tuple[str, ...]:
        """The classes whose simulated queues kept growing."""
        return self.run.saturated if isinstance(self.run, Simulation) else ()


def run_table(model: Model, question: Question, why_no_formula: str, jobs: int, seed: int) -> RunTable:
    """Replay or simulate the model."""
    judge = Judge(Method.asked_for(model, True, jobs, seed), why_no_formula)
    checked_moment_count(question.moment_count)
    run: Replay | Simulation
    if judge.name == REPLAY:
        run = model.replay(seed=seed)
    else:
        require_simulated_moments(question.moment_count)
        run = model.simulate(jobs, seed=seed)
        warn_of_heavy_tails(model)
        if not run.saturated:
            judge.method.check_length(float(run.load()))
    rows = [_row(model, run, k, question) for k in question.classes]
    return RunTable(judge, run, run.load(), *_exact_load(model, None), rows, log_summary_of(model))


def shown_replay(model: Model, runs: RunTable | None) -> Replay:
    """The replay whose times the user sees: that of the run table, or else the one beside the formulas."""
    return runs.run if runs is not None and isinstance(runs.run, Replay) else model.replay()


def _row(model: Model, run: Any, k: int, question: Question) -> RunRow:
    times = times_of(run, question.of, k)
    exact_load, is_stable = _exact_load(model, k)
    return RunRow(
        name=class_name(model, k),
        jobs=times.count,
        mean=times.mean(),
        variance=times.variance(),
        moments=[shown_moment(times, order) for order in question.orders],
        percentiles={name: times.quantile(p) for name, p in question.quantiles.items()},
        exact_load=exact_load,
        is_stable=is_stable,
    )


def _exact_load(model: Model, k: int | None) -> tuple[float | None, bool | None]:
    """The load of a class or of the whole queue, and whether it is stable. Each is None if it has no formula."""
    analysis = analysis_of(model)
    load = is_stable = None
    with suppress(NoFormulaError):
        load = float(analysis.load(k))
        is_stable = analysis.is_stable(k)
    return load, is_stable
