"""How a command chooses between the formulas, a replay and a simulation, and how it says which it used."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from priooh._advice.method import FORMULAS, REPLAY, SIMULATION, Method
from priooh._errors import NoFormulaError, reason_of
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

    def by_run(self, model: Model, reason: str | None) -> Judge:
        """The judge that replays the model's log, or simulates if it has none."""
        return Judge(self.method.by_run(model), reason)


def first_judge(model: Model, choice: str, jobs: int, seed: int) -> Judge:
    """The judge for `--method`, which is "auto", "formulas" or "replay". The model's fit must have been checked."""
    judge = Judge(Method.asked_for(model, choice == REPLAY, jobs, seed))
    log = log_of(model)
    if choice != "auto" or log is None:
        return judge
    why_no_formulas = analysis_of(model).queue.why_no_response_times
    if why_no_formulas is not None:
        return judge.by_run(model, why_no_formulas)
    if log.is_misfit:
        return judge.by_run(model, "the formulas do not fit it")
    return judge


def judged(model: Model, judge: Judge, decide: Callable[[Method], T]) -> tuple[T, Judge]:
    """The decision, and who made it: this judge, or a run if a formula is lacking."""
    try:
        return decide(judge.method), judge
    except NoFormulaError as error:
        if judge.name != FORMULAS:
            raise
        judge = judge.by_run(model, reason_of(error))
    return decide(judge.method), judge
