"""How a command chooses between the formulas, a replay and a simulation, and how it says which it used."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from priooh._advice.method import FORMULAS, REPLAY, SIMULATION, Method, decided_with_reason
from priooh._model import Model, analysis_of, log_of

T = TypeVar("T")


@dataclass(frozen=True)
class Judge:
    """A method, and why it takes the place of the formulas, unless the user chose it."""

    method: Method
    reason: str | None = None

    @property
    def name(self) -> str:
        """The method's name: "formulas", "replay" or "simulation"."""
        return self.method.name

    @property
    def title(self) -> str:
        """Such as "By replay of the log"."""
        if self.name == REPLAY:
            return "By replay of the log"
        if self.name == SIMULATION:
            return f"By simulation of {self.method.jobs:,} jobs, seed {self.method.seed}"
        return "By the formulas"

    @property
    def sentence(self) -> str:
        """The title with the reason, and what the intervals are."""
        because = f", because {self.reason}" if self.reason else ""
        intervals = " Intervals are 95% ones." if self.name == SIMULATION else ""
        return f"{self.title}{because}.{intervals}"

    def by(self, name: str, reason: str | None = None) -> Judge:
        """The judge with the same jobs and seed whose method has this name."""
        return Judge(replace(self.method, name=name), reason)

    def by_run(self, model: Model, reason: str | None) -> Judge:
        """The judge that replays the model's log, or simulates if it has none."""
        return Judge(self.method.by_run(model), reason)


def first_judge(model: Model, choice: str, jobs: int, seed: int, needs_steady_rate: bool) -> Judge:
    """The judge for `--method`, which is "auto", "formulas" or "replay". The model's fit must have been checked.

    The formulas may fit a log whose rate varies, while its load is low. They still cannot tell its capacity.
    """
    judge = Judge(Method.asked_for(model, choice == REPLAY, jobs, seed))
    log = log_of(model)
    if choice == REPLAY or log is None:
        return judge
    if judge.method.is_run:
        return Judge(judge.method, analysis_of(model).queue.why_no_response_times)
    if choice == FORMULAS:
        return judge
    if log.is_misfit:
        return judge.by_run(model, "the formulas do not fit it")
    if needs_steady_rate and log.has_busier_stretch(model.servers):
        return judge.by_run(model, "the formulas take its rate to be steady, and it is not")
    return judge


def judged(model: Model, judge: Judge, decide: Callable[[Method], T]) -> tuple[T, Judge]:
    """The decision, and who made it: this judge, or a run if a formula is lacking."""
    decision, reason = decided_with_reason(model, judge.method, decide)
    return decision, judge if reason is None else judge.by_run(model, reason)
