"""The share of jobs that miss a deadline, by every method that the model allows."""

from __future__ import annotations

from dataclasses import dataclass

from priooh._advice.method import FORMULAS, REPLAY, SIMULATION
from priooh._logs.replay import replay_engine
from priooh._model import Model, analysis_of, log_of
from priooh._reports.question import Question
from priooh._reports.run_table import Figure, RunTable, shown_replay
from priooh._simulation.batches import Estimate
from priooh._simulation.results import Simulation, times_of

_RECORD = "record"


@dataclass(frozen=True)
class DeadlineReport:
    """The shares are under "formulas", "replay", "simulation", and "record" for what the log says really happened."""

    deadline: float
    by_class: dict[str, dict[str, Figure]]
    together: dict[str, float]  # among the jobs of all those classes


def deadline_report(model: Model, question: Question, deadline: float, runs: RunTable | None) -> DeadlineReport:
    """The shares for a numeric model. If it has no formulas, `runs` has its results."""
    analysis = analysis_of(model)
    by_class: dict[str, dict[str, Figure]] = {}
    weights: dict[str, dict[str, float]] = {}  # in proportion to the number of jobs behind each share
    for name in analysis.names_of(question.classes):
        found = _shares_of_class(model, name, question.of, deadline, runs)
        by_class[name] = {method: share for method, (share, _) in found.items()}
        weights[name] = {method: weight for method, (_, weight) in found.items()}

    together = {}
    for method in next(iter(by_class.values())):
        counted = [name for name in by_class if weights[name][method]]
        total = sum(weights[name][method] for name in counted)
        missing = sum(weights[name][method] * float(by_class[name][method]) for name in counted)
        together[method] = missing / total if total else float("nan")
    return DeadlineReport(deadline, by_class, together)


def _shares_of_class(
    model: Model, name: str, of: str, deadline: float, runs: RunTable | None
) -> dict[str, tuple[float | Estimate, float]]:
    """For each method, the class's share and its weight."""
    analysis = analysis_of(model)
    rate = float(analysis.arrivals.classes[analysis.number(name) - 1].stream.rate())
    shares: dict[str, tuple[float | Estimate, float]] = {}
    if runs is None:
        shares[FORMULAS] = (float(analysis.time(of, name).ccdf(deadline)), rate)
    elif isinstance(runs.run, Simulation):
        observed = times_of(runs.run, of, name)
        # A saturated class has more jobs than were seen to leave.
        weight = observed.count if analysis.arrivals.is_state_dependent else rate
        shares[SIMULATION] = (observed.ccdf(deadline), weight)

    log = log_of(model)
    if log is not None:
        replay = replay_engine(shown_replay(model, runs))
        times = replay.times(of, name)
        shares[REPLAY] = (times.ccdf(deadline), times.count)
        if of in log.recorded:
            recorded = replay.recorded_times(of, name)
            shares[_RECORD] = (recorded.ccdf(deadline) if recorded.count else float("nan"), recorded.count)
    return shares
