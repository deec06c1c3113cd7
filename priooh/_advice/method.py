"""Where a decision gets its numbers: from the formulas, from a replay of the model's log, or from a simulation.

The last two are both a *run* of the simulator. All runs of one decision have the same jobs, so that variants of a model
differ only by their rules.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from priooh._classes.for_simulator import simulator_rules
from priooh._errors import ModelError, NoFormulaError, brief, reason_of
from priooh._model import Model, analysis_of, log_of, logged_model
from priooh._simulation.run import FEWEST_JOBS, checked_count, default_warmup, require_arrivals
from priooh._simulation.trace import TraceOutcome, replay_trace, serve_random_jobs

FORMULAS = "formulas"
REPLAY = "replay"
SIMULATION = "simulation"

DEFAULT_JOBS = 100_000  # of one simulated run. A search takes tens or hundreds of them.

T = TypeVar("T")


@dataclass(frozen=True)
class Method:
    """One of the three methods, by its `name`. A simulation observes so many `jobs`."""

    name: str = FORMULAS
    jobs: int = DEFAULT_JOBS
    seed: int = 0

    @classmethod
    def asked_for(cls, model: Model, replay: object, jobs: object, seed: object) -> Method:
        """The method that a user's arguments stand for."""
        if replay not in (True, False):
            raise ModelError(f"replay must be true or false, got {brief(replay)}")
        method = cls(FORMULAS, checked_count("jobs", jobs, FEWEST_JOBS), checked_count("seed", seed, 0))
        # Such a model may have formulas for its loads, but nothing could tell whether they fit the log.
        is_log_without_formulas = log_of(model) is not None and not analysis_of(model).has_response_times
        return method.by_run(model) if replay or is_log_without_formulas else method

    @property
    def is_run(self) -> bool:
        return self.name != FORMULAS

    def by_run(self, model: Model) -> Method:
        """The method that needs no formula: a replay if the model has a log, and otherwise a simulation."""
        return replace(self, name=SIMULATION if log_of(model) is None else REPLAY)

    def run(self, model: Model) -> TraceOutcome:
        """What becomes of the jobs under the model's rules. It is not kept, since it holds the times of every job."""
        rules = simulator_rules(analysis_of(model).arrivals)
        if self.name == REPLAY:
            trace = logged_model(model).log.trace_for(model.classes)
            return replay_trace(rules, model.servers, trace, self.seed)
        require_arrivals(rules)
        return serve_random_jobs(rules, model.servers, self.jobs, default_warmup(self.jobs, model.servers), self.seed)

    def is_saturated(self, outcome: TraceOutcome, k: int, of: str) -> bool:
        """Whether this kind of time is infinite for class k. A log's jobs all have their times, whatever its load."""
        # The first saturated class is still served, so its residence time is finite.
        last_class = k - 1 if of == "residence" else k
        return self.name == SIMULATION and outcome.load_through(last_class) >= 1


def decided(model: Model, method: Method, decide: Callable[[Method], T]) -> T:
    """The decision by this method; or by a run, if a formula that it needs is lacking."""
    decision, _ = decided_with_reason(model, method, decide)
    return decision


def decided_with_reason(model: Model, method: Method, decide: Callable[[Method], T]) -> tuple[T, str | None]:
    """The same, and why a run took the place of the formulas, if one did."""
    try:
        return decide(method), None
    except NoFormulaError as error:
        if method.is_run or not _has_rules_to_simulate(model):
            raise
        reason = reason_of(error)
    return decide(method.by_run(model)), reason


def _has_rules_to_simulate(model: Model) -> bool:
    """A rule that a user wrote is known only by its transforms."""
    return all(job_class.rule.is_built_in for job_class in analysis_of(model).arrivals.classes)
