"""Where the server's time goes: to work, to each kind of overhead, or to idling."""

from __future__ import annotations

from contextlib import suppress
from typing import get_args

import sympy as sp

from priooh._errors import NoFormulaError
from priooh._formulas.analysis import Analysis
from priooh._model import Model, analysis_of
from priooh._symbolic.evaluate import to_float
from priooh._transforms.ranked_class import Activity, RankedClass

ACTIVITIES = ("work", "pause", "resume", "other")

_DECIMALS = 30  # "other" is a difference, and what rounding leaves of it beyond these counts as 0


def time_shares(model: Model, k: int | str | None = None) -> dict[str, float]:
    """The shares of the server's time that go to work, to each kind of overhead, and to idling.

    In overload these are the shares that are served, not those that are asked for.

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
    analysis.require_numbers("advice")
    numbers = analysis.numbers() if k is None else [analysis.number(k)]
    shares = dict.fromkeys(ACTIVITIES, 0.0)
    for number in numbers:
        for rate, ranked in _served_jobs(analysis, number):
            for activity, time in _mean_times(ranked).items():
                shares[activity] += round(to_float(rate * time), _DECIMALS)
    if k is None:
        shares["idle"] = max(0.0, 1 - float(model.load()))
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
