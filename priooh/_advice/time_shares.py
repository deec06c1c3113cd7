"""Where the server's time goes: to work, to each kind of overhead, or to idling."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple, get_args

import sympy as sp

from priooh._advice.method import Method, decided
from priooh._errors import NoFormulaError
from priooh._formulas.analysis import Analysis
from priooh._model import Model, analysis_of
from priooh._simulation.simulator import PHASE_NAMES
from priooh._simulation.trace import TraceOutcome
from priooh._symbolic.evaluate import to_float
from priooh._transforms.by_size.ordered_class import SizeOrderedClass
from priooh._transforms.ranked_class import Activity, RankedClass

ACTIVITIES = ("work", "pause", "resume", "other")

_DECIMALS = 30  # "other" is a difference, and what rounding leaves of it beyond these counts as 0


def time_shares(model: Model, k: int | str | None = None) -> dict[str, float]:
    """The shares of the server's time that go to work, to each kind of overhead, and to idling.

    In overload these are the shares that are served, not those that are asked for. If they have no formula, they come
    from a replay of the model's log, or else from a simulation.

    Parameters
    ----------
    model : Model
        Every parameter must have a number.
    k : str or int, optional
        The class. By default, the total over all classes.

    Returns
    -------
    dict
        The shares of "work", "pause", "resume" and "other", and without `k` also that of "idle". Other overhead is
        warm-ups, cool-downs, checkpoints and repeated work. A share that is not known is nan.

    Examples
    --------
    >>> from priooh import JobClass, Model, PauseResume, time_shares
    >>> model = Model([JobClass("web", 0.2, 1), JobClass("batch", 0.1, 3, PauseResume(pause=0.5))])
    >>> {activity: round(share, 3) for activity, share in time_shares(model).items()}
    {'work': 0.5, 'pause': 0.03, 'resume': 0.0, 'other': 0.0, 'idle': 0.47}
    """
    analysis = analysis_of(model)
    numbers = None if k is None else [analysis.number(k)]

    def decide(method: Method) -> dict[str, float]:
        shares = time_shares_by(method, model, numbers)
        return shares.total if k is None else shares.by_class[analysis.names_of(k)[0]]

    return decided(model, Method(), decide)


class TimeShares(NamedTuple):
    """The shares of the servers' time that go to each of the `ACTIVITIES`. A share that is not known is nan."""

    by_class: dict[str, dict[str, float]]
    idle: float

    @property
    def total(self) -> dict[str, float]:
        """The shares of all classes together, and that of "idle"."""
        totals = {activity: sum(shares[activity] for shares in self.by_class.values()) for activity in ACTIVITIES}
        return totals | {"idle": self.idle}

    @property
    def activities(self) -> list[str]:
        """Those worth showing: "work", "pause", "resume", and "other" if there is any."""
        return [activity for activity in ACTIVITIES if activity != "other" or self.total["other"] != 0]


def time_shares_by(method: Method, model: Model, numbers: list[int] | None = None) -> TimeShares:
    """The shares by one method. With `numbers`, those of other classes and of idling may be left unknown."""
    analysis = analysis_of(model)
    analysis.require_numbers("advice")
    if method.is_run:
        return _in_run(method.run(model), analysis.names)
    by_class = {name: _by_formulas(analysis, analysis.number(name)) for name in analysis.names_of(numbers)}
    return TimeShares(by_class, idle=math.nan if numbers else max(0.0, 1 - float(model.load())))


def _in_run(outcome: TraceOutcome, names: list[str]) -> TimeShares:
    """A run serves every job in the end. In overload, each class here gets only the time that those above it leave."""
    by_class = {}
    time_left = 1.0
    for name, row, lost_work in zip(names, outcome.shares.tolist(), outcome.lost_work.tolist(), strict=True):
        phases = dict(zip(PHASE_NAMES, row, strict=True))
        asked = {"work": phases.pop("work") - lost_work, "pause": phases.pop("pause"), "resume": phases.pop("resume")}
        asked["other"] = sum(phases.values()) + lost_work
        load = sum(row)
        served = 1.0 if load <= time_left else time_left / load
        by_class[name] = {activity: served * share for activity, share in asked.items()}
        time_left = max(0.0, time_left - load)
    return TimeShares(by_class, idle=time_left)


def _by_formulas(analysis: Analysis, k: int) -> dict[str, float]:
    shares = dict.fromkeys(ACTIVITIES, 0.0)
    ranked = analysis.queue.ranked[k]
    if isinstance(ranked, SizeOrderedClass):  # it has no other overhead
        blocking = analysis.priority_queue.blocking
        return shares | {activity: to_float(blocking.served_time(ranked, activity)) for activity in get_args(Activity)}
    for rate, ranked in _served_jobs(analysis, k):
        for activity, time in _mean_times(ranked).items():
            shares[activity] += round(to_float(rate * time), _DECIMALS)
    return shares


def _served_jobs(analysis: Analysis, k: int) -> list[tuple[sp.Expr, RankedClass]]:
    """The rate at which jobs of class k are served, and the class.

    If a job may never end, a second pair describes such a job (see _transforms/blocking.py).
    """
    if not analysis.has_response_times:
        return [(analysis.queue.throughput(k), analysis.queue.ranked[k])]
    served = analysis.priority_queue.blocking.served(k, 1)
    return [(share * ranked.rate, ranked) for share, ranked in served]


def _mean_times(ranked: RankedClass) -> dict[str, sp.Expr]:
    """The mean server time that one job of the class spends in each activity."""
    times = {}
    for activity in get_args(Activity):
        with suppress(NoFormulaError):  # a user's rule does not tell its overheads apart
            times[activity] = ranked.mean_time(activity)
    times["other"] = ranked.mean_effective_size - sp.Add(*times.values())
    return times
