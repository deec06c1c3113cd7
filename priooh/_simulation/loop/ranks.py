"""The order in which jobs get a server.

A job's *place* is its tier, its rank, and its order of arrival, compared in turn. The least place goes first.

- The *tier* comes from its class. Each class has two. The earlier one is for the started jobs of lower-priority classes
  whose threshold puts them just ahead of it.
- The *rank* comes from the discipline of its class.
- Among equals a started job comes first, and then the earlier arrival.

A discipline is a function that gives the rank of a job which has done some `work`. Its `margin` is 0 until the job has
started. No event marks a change of rank, except at a level of feedback. So a rank must not otherwise rise with the
work, and two jobs that both work must keep their order.
"""

from __future__ import annotations

import math

from priooh._simulation.loop.containers import heappush
from priooh._simulation.loop.state import NONE, WORK, JobRecord, Rules, Server, System
from priooh._ties import overrun

DISCIPLINES = ("fcfs", "sjf", "psjf", "srpt", "feedback")
FCFS, SJF, PSJF, SRPT, FEEDBACK = range(len(DISCIPLINES))
PREEMPTIVE = ("psjf", "srpt", "feedback")  # under these, a job may be preempted by one of its own class

_NOT_STARTED = 2.0**52  # this is added to a job's number, to put it behind the started ones


def sjf(job: JobRecord, work: float, margin: float) -> float:
    """Shortest job first. A started job goes before all others."""
    return -math.inf if has_started(job) else job.estimate


def psjf(job: JobRecord, work: float, margin: float) -> float:
    """Preemptive shortest job first. Rounding must not let a job preempt that is shorter by exactly the margin."""
    return float(overrun(job.estimate, margin)) if margin else job.estimate


def srpt(job: JobRecord, work: float, margin: float) -> float:
    """Shortest remaining processing time."""
    return job.estimate - margin - work


def feedback(job: JobRecord, work: float, margin: float) -> float:
    """Multi-level feedback. A job that loses work keeps its level, or two could make each other restart for ever."""
    return float(job.levels_reached)


def has_started(job: JobRecord) -> bool:
    return job.wait != NONE


def rank_of(rules: Rules, job: JobRecord, work: float) -> float:
    """The rank of a job that has done so much work."""
    if rules.discipline == FCFS:
        return 0.0
    margin = 0.0
    if has_started(job):
        if rules.started_tier != tier_of(job.kind):  # it is ahead of all its class, whatever its rank
            return 0.0
        margin = rules.margin

    if rules.discipline == SJF:
        return sjf(job, work, margin)
    if rules.discipline == PSJF:
        return psjf(job, work, margin)
    if rules.discipline == SRPT:
        return srpt(job, work, margin)
    return feedback(job, work, margin)


def tier_of(kind: int) -> int:
    """The tier of a class."""
    return 2 * kind + 1


def tier_ahead_of(kind: int) -> int:
    """The tier just ahead of a class."""
    return 2 * kind


def join_queue(system: System, job: JobRecord) -> None:
    """Let a job wait in its place. A row of the heap is that place, and then the job's slot."""
    rules = system.classes[job.kind]
    rank = rank_of(rules, job, job.work)
    if has_started(job):
        heappush(system.waiting, (rules.started_tier, rank, job.number, job.slot))
    else:
        heappush(system.waiting, (rules.waiting_tier, rank, job.number + _NOT_STARTED, job.slot))


def work_by_now(system: System, server: Server) -> float:
    """The work that a server's job has done, with that of the phase under way."""
    work: float = system.jobs[server.job].work
    if server.phase == WORK:
        return work + (system.status.now - server.since)
    return work


def rank_in_service(system: System, server: Server) -> float:
    """The present rank of a server's job."""
    return rank_of(system.classes[server.kind], system.jobs[server.job], work_by_now(system, server))


def is_served_behind(system: System, server: Server, other: Server) -> bool:
    """Whether the job of one server has a later place than that of the other."""
    tier = system.classes[server.kind].started_tier
    other_tier = system.classes[other.kind].started_tier
    if tier != other_tier:
        return bool(tier > other_tier)
    rank = rank_in_service(system, server)
    other_rank = rank_in_service(system, other)
    if rank != other_rank:
        return rank > other_rank
    return bool(system.jobs[server.job].number > system.jobs[other.job].number)
