"""The order in which jobs get a server.

A job's *place* is its tier, its rank, and its order of arrival, compared in turn. The least place goes first.

- The *tier* comes from its class. Each class has two. The earlier one is for the started jobs of lower-priority classes
  whose threshold puts them just ahead of it.
- The *rank* comes from the discipline of its class.
- Among equals a started job comes first, and then the earlier arrival.

A discipline is a function that gives the rank of a started job which has done some `work`. Two jobs that both work must
keep their order until one of them reaches a level of feedback.
"""

from __future__ import annotations

import math

from priooh._simulation.loop.containers import heappush
from priooh._simulation.loop.state import NONE, WORK, JobRecord, Rules, Server, System

DISCIPLINES = ("fcfs", "sjf", "psjf", "srpt", "feedback")
FCFS, SJF, PSJF, SRPT, FEEDBACK = range(len(DISCIPLINES))
BY_SIZE = ("sjf", "psjf", "srpt")  # under these, a job that has not started has its estimate as its rank, and not 0
PREEMPTIVE = ("psjf", "srpt", "feedback")  # under these, a job may be preempted by one of its own class

_NOT_STARTED = 2.0**52  # this is added to a job's number, to put it behind the started ones


def sjf(job: JobRecord, work: float, margin: float) -> float:
    """Shortest job first. A started job goes before all others."""
    return -math.inf


def psjf(job: JobRecord, work: float, margin: float) -> float:
    """Preemptive shortest job first."""
    return job.estimate - margin


def srpt(job: JobRecord, work: float, margin: float) -> float:
    """Shortest remaining processing time."""
    return job.estimate - margin - work


def feedback(job: JobRecord, work: float, margin: float) -> float:
    """Multi-level feedback. A job that loses work keeps its level, or two could make each other restart for ever."""
    return float(job.levels_reached)


def started_rank(rules: Rules, job: JobRecord, work: float) -> float:
    """The rank of a started job."""
    is_ahead_of_its_class = rules.started_tier != tier_of(job.kind)
    if rules.discipline == FCFS or is_ahead_of_its_class:
        return 0.0
    if rules.discipline == FEEDBACK:
        return feedback(job, work, rules.margin)
    if rules.discipline == SJF:
        return sjf(job, work, rules.margin)
    if rules.discipline == PSJF:
        return psjf(job, work, rules.margin)
    return srpt(job, work, rules.margin)


def tier_of(kind: int) -> int:
    """The tier of a class."""
    return 2 * kind + 1


def tier_ahead_of(kind: int) -> int:
    """The tier just ahead of a class."""
    return 2 * kind


def join_queue(system: System, job: JobRecord) -> None:
    """Let a job wait in its place. A row of the heap is that place, and then the job's slot."""
    rules = system.classes[job.kind]
    if job.wait == NONE:
        rank = job.estimate if rules.goes_by_size else 0.0
        heappush(system.waiting, (tier_of(job.kind), rank, job.number + _NOT_STARTED, job.slot))
    else:
        heappush(system.waiting, (rules.started_tier, started_rank(rules, job, job.work), job.number, job.slot))


def work_by_now(system: System, server: Server) -> float:
    """The work that a server's job has done, with that of the phase under way."""
    work: float = system.jobs[server.job].work
    if server.phase == WORK:
        return work + (system.status.now - server.since)
    return work


def rank_in_service(system: System, server: Server) -> float:
    """The present rank of a server's job."""
    return started_rank(system.classes[server.kind], system.jobs[server.job], work_by_now(system, server))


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
