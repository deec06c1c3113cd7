"""Pause-resume when the overhead depends on the preempting class.

The first better arrival during a resume decides the next pause and resume.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import sympy as sp

from priooh._distributions.named_time import NamedTime
from priooh._rules.job import Job, Meaning
from priooh._symbolic.definitions import define, transform
from priooh._symbolic.expansion import Anchored
from priooh._symbolic.nodes import NearZero
from priooh._symbolic.notation import MAIN, ROUTINE, Family, label, piece

_CHAINS = Meaning("q", "q", "overhead per unit of work", "cumulant", sign=-1)
_FAILED_ROUND = Meaning("f", "f", "pause and resume that fail, or else 0", sign=-1, same_mean=False)
_EXPOSED = Meaning("H", "H", "rest of a resume, or 0 outside one")


class _Cause(NamedTuple):
    rate: sp.Expr
    mark: sp.Expr
    pause: NamedTime
    resume: NamedTime


def _causes(job: Job, pause: Any, resume: Any) -> list[_Cause]:
    def time(letter: str, laws: Any, name: str, i: int) -> NamedTime:
        return job._place.time(letter, laws[name], i) if isinstance(laws, dict) else job.time(letter, laws)

    return [
        _Cause(rate, job._mark(i), time("C", pause, name, i), time("D", resume, name, i))
        for i, (name, rate) in enumerate(job._place.better(), 1)
    ]


def _success(job: Job, causes: list[_Cause]) -> sp.Expr:
    """The chance that a resume succeeds, averaged over its causes."""
    total = job.preemption_rate
    chance = sp.S.One
    if total != 0:
        average = sp.Add(*(c.rate * c.resume(total) for c in causes)) / total
        chance = causes[0].resume(total) if len(causes) == 1 else NearZero(average, total * 10**200, chance)
    return define(label(f"d_{{{job._place.k}}}", "chance that a resume succeeds", MAIN), chance)


def marked_chains(job: Job, pause: Any, resume: Any, in_pause: sp.Expr, in_resume: sp.Expr) -> sp.Expr:
    """w − Q, where J = S(u + w − Q)."""
    causes, marked, again = _causes(job, pause, resume), [], []
    for c in causes:
        link = Family(f"{c.pause.symbol} + {c.resume.symbol}", "moment", role=ROUTINE)
        marked.append(c.rate * c.mark * (1 - transform(link, c.pause(in_pause) * c.resume(in_resume))))
        again.append(c.rate * c.mark * c.pause(in_pause) * c.resume.between(in_resume, in_resume + job.w))
    ends = job._name(_FAILED_ROUND, Anchored(1 - sp.Add(*again), _success(job, causes)))
    return job._name(_CHAINS, job._name(None, sp.Add(*marked)) / ends)


def blocking(job: Job, pause: Any, resume: Any, sigma: sp.Expr) -> sp.Expr:
    """K_j for the tagged class k, from work that takes a share `sigma` of the time, arranged so that no terms cancel.

    It equals Λ H(0) + H(u) (θ C_k − Σ λ_i ζ_i C_i), where ζ_i is b_i for i < k, and else 1.
    """
    causes, u = _causes(job, pause, resume), job.u
    start = define(piece(), sigma / _success(job, causes))
    resuming = sp.Add(*(c.rate * c.resume.between(u, job.preemption_rate) for c in causes))
    exposed = job._name(_EXPOSED, Anchored(sigma + start * resuming, start))
    pausing = sp.Add(*(c.rate * c.mark * (1 - c.pause(u)) for c in causes))
    own_pause = job.theta * (1 - causes[job._tagged - 1].pause(u))
    resumes = sp.Add(*(c.rate * (1 - c.resume(u)) for c in causes))
    return sigma * u + start * resumes + exposed * job._name(None, pausing - own_pause)
