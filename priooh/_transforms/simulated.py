"""The queue that has no transforms: one with several servers, or with a discipline that by_size does not cover.

Only its loads can be known without a simulation, and only where preemption costs nothing. Every other question raises a
`NoFormulaError`, on which the advice and the command turn to the simulator.
"""

from __future__ import annotations

from typing import Any, NoReturn

import sympy as sp

from priooh._classes.arrivals import Arrivals
from priooh._classes.discipline import BY_SIZE, FIRST_COME
from priooh._errors import ADVICE_TO_SIMULATE, NoFormulaError, brief
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.guards import ResultOrInfinity
from priooh._transforms.queue import Queue
from priooh._transforms.ranked_class import Activity, RankedClass

# The settings of a rule that have formulas in a class that is served by size.
_SETTINGS_BY_SIZE = ("pause", "resume", "chain", "preempted_by")


def feature_without_formulas(arrivals: Arrivals, servers: int) -> str | None:
    """What makes a model one that is only simulated, in words that follow "no formulas for"; or None."""
    if servers > 1:
        return "several servers"
    for position, job_class in enumerate(arrivals.classes):
        name = job_class.discipline.name
        if name != FIRST_COME and name not in BY_SIZE:
            return f"the discipline {brief(name)}"
        obstacle = _obstacle_to_sizes(arrivals, position) if name in BY_SIZE else None
        if obstacle is not None:
            return f"the discipline {brief(name)} together with {obstacle}"
    return None


def _obstacle_to_sizes(arrivals: Arrivals, position: int) -> str | None:
    """What keeps the class at this position from having the formulas of by_size, if anything does."""
    job_class = arrivals.classes[position]
    if arrivals.is_slotted:
        return "slotted time"
    if arrivals.is_state_dependent:
        return "state-dependent rates"
    if job_class.stream.batch is not None:
        return "batches in that class"
    if any(other.rule.blocking_depends_on_waiting_class for other in arrivals.classes[position:]):
        return "overhead by preempting class, in that class or below it"
    settings = job_class.rule.settings
    if settings is None or not job_class.rule.is_built_in:
        return "a rule of your own"
    if settings.repeats:
        return f"the rule {settings.title}"
    limits = [name for name in settings.other_than_default if name not in _SETTINGS_BY_SIZE]
    return f"the setting {limits[0]}" if limits else None


class SimulatedQueue(Queue):
    """Its loads are shares of the time of all its servers."""

    @property
    def why_no_response_times(self) -> str:
        return f"we have no formulas for {feature_without_formulas(self.arrivals, self.servers)}"

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise NoFormulaError(f"{self.why_no_response_times}{ADVICE_TO_SIMULATE}")

    # All transforms start from these.
    ranked = property(_refuse)
    _trivial_fixed_point = property(_refuse)
    _new_fixed_point = _job_in_period = _duration_in_period = _busy_margin = _refuse

    def throughput(self, k: int) -> sp.Expr:
        if self.arrivals.is_state_dependent:
            self._refuse()
        return self.arrivals.classes[k - 1].stream.rate()

    def activity_load(self, activity: Activity, k: int) -> sp.Expr:
        job_class = self.arrivals.classes[k - 1]
        if activity == "work":
            mean_size = RankedClass(k, job_class, self.arrivals, self.in_u).size.mean
            return self.throughput(k) * mean_size / self.servers
        if not job_class.takes_only_its_size:
            self._refuse()
        return sp.S.Zero

    def load(self, k: int | None = None) -> sp.Expr:
        if k is None:
            return self._load_through(self.n)
        if not self.arrivals.classes[k - 1].takes_only_its_size:
            self._refuse()
        return self.activity_load("work", k)

    def _load_through(self, k: int) -> sp.Expr:
        return sp.Add(*(self.load(i) for i in range(1, k + 1)))

    def margins(self, k: int | None = None) -> list[sp.Expr]:
        return [1 - self._load_through(k or self.n)]

    def spectral_radius(self) -> float:
        return to_float(ResultOrInfinity(self.load()))
