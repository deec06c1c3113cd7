"""Where a decision gets its numbers: from the formulas, from a replay of the model's log, or from a simulation.

The last two are both a *run* of the simulator. All runs of one decision have the same jobs, so that variants of a model
differ only by their rules.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from priooh._accuracy import report_miss
from priooh._classes.beyond_simulation import stable_class_limit
from priooh._classes.for_simulator import simulator_rules
from priooh._errors import ModelError, NoFormulaError, brief, reason_of
from priooh._model import Model, analysis_of, log_of, logged_model
from priooh._output.text import measure_name
from priooh._simulation.run import FEWEST_JOBS, checked_count, default_warmup, require_arrivals
from priooh._simulation.trace import TraceOutcome, replay_trace, serve_random_jobs

FORMULAS = "formulas"
REPLAY = "replay"
SIMULATION = "simulation"

DEFAULT_JOBS = 100_000  # of one simulated run. A search takes tens or hundreds of them.

_LEAST_SETTLING_TIMES = 50  # with so many, the mean of an M/M/1 queue is still uncertain by a quarter
_FEWEST_JOBS_BEYOND = 10  # that a run must see beyond a quantile, or in all for a mean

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

    def run(self, model: Model, has_priorities: bool = True) -> TraceOutcome:
        """What becomes of the jobs under the model's rules. It is not kept, since it holds the times of every job.

        Without priorities all classes wait in one queue. They must then be non-preemptive.
        """
        rules = simulator_rules(analysis_of(model).arrivals, analysis_of(model).queue.estimates)
        if not has_priorities:
            rules = [replace(class_rules, has_priority=False) for class_rules in rules]
        if self.name == REPLAY:
            trace = logged_model(model).log.trace_for(model.classes)
            return replay_trace(rules, model.servers, trace, self.seed)
        require_arrivals(rules)
        return serve_random_jobs(rules, model.servers, self.jobs, default_warmup(self.jobs, model.servers), self.seed)

    def stable_class_count(self, model: Model, outcome: TraceOutcome) -> int:
        """The number of classes above the first saturated one. A log's jobs all have their times, whatever its load."""
        if self.name != SIMULATION:
            return len(model.classes)
        limit = stable_class_limit(analysis_of(model).arrivals, model.servers)
        for k in range(1, limit + 1):
            if outcome.load_through(k) >= 1:
                return k - 1
        return limit

    def check_length(self, load: float) -> None:
        """Report a simulation that is too short for this load. A queue needs about 1 / (1 − load)² jobs to settle."""
        if self.name == SIMULATION and self.jobs * (1 - load) ** 2 < _LEAST_SETTLING_TIMES:
            report_miss(
                f"a run of {self.jobs:,} jobs is too short for a load of {load:.2f}, so the real times may be far "
                "longer than their intervals say; simulate more jobs"
            )

    def check_sample(self, name: str, count: int, quantile: float | None) -> None:
        """Report a simulation that saw too few jobs of a class for its mean, or for this quantile."""
        share_beyond = 1.0 if quantile is None else 1 - quantile
        if self.name == SIMULATION and count * share_beyond < _FEWEST_JOBS_BEYOND:
            statistic = measure_name(quantile)
            report_miss(f"a run has too few jobs of class {brief(name)} for its {statistic}; simulate more jobs")


def is_infinite(of: str, k: int, stable_count: int) -> bool:
    """Whether this kind of time is infinite for class k, if only so many classes are stable."""
    # The first saturated class is still served, so its residence time is finite.
    last_class = k - 1 if of == "residence" else k
    return last_class > stable_count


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
