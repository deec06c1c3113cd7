"""Which job yields to which, and when.

Each pause or cool-down under way will free a server, and is *owed* to one waiting job, in their order. The next waiting
job is the *challenger*. Among the jobs that may yield now and that it may preempt, the last in rank yields.

A job under a quantum or a minimum run may not yield just now. An event at the end of each of its quanta would be slow,
so it counts as exposed until a challenger asks it to yield. Only then does it get a protected phase, which lasts until
it may. After that it is exposed again, and is asked again if there still is a challenger.
"""

from __future__ import annotations

import math

from priooh._simulation.loop.containers import (
    count,
    greatest,
    heappop,
    heappush,
    insort,
    is_less,
    least,
    pop,
    push,
    take_greatest,
)
from priooh._simulation.loop.phases import begin_leaving, begin_phase, charge, draw
from priooh._simulation.loop.ranks import is_served_behind, rank_in_service, tier_ahead_of, work_by_now
from priooh._simulation.loop.state import (
    COOLDOWN,
    IDLE,
    KEEP,
    NONE,
    PAUSE,
    RESAMPLE,
    RESUME,
    WARMUP,
    WORK,
    JobRecord,
    Rules,
    Server,
    System,
)
from priooh._simulation.loop.tournaments import last_in_rank
from priooh._ties import overrun, step_count


def preempt(system: System) -> None:
    """Let challengers preempt, until one cannot. No server is free."""
    while count(system.waiting) + count(system.owed) > system.status.leaving:
        if system.status.leaving == system.status.server_count:
            return  # no job is left to preempt
        if system.status.leaving:
            _set_owed_jobs_apart(system)
        if not system.classes[_first_kind(system)].can_preempt:
            return  # this only saves the search
        last = last_in_rank(system)
        victim = _victim(system, last) if last.is_exposed else NONE
        if victim == NONE:
            return
        server = system.servers[victim]
        cause = _first_preemptor(system, server) if system.classes[server.kind].is_by_preemptor else 0
        _ask_to_yield(system, server, cause)


def _first_kind(system: System) -> int:
    """The class of the first waiting job."""
    _, _, _, slot = least(system.waiting)
    kind: int = system.jobs[slot].kind
    return kind


def _set_owed_jobs_apart(system: System) -> None:
    """Move the jobs that are owed a server to `owed`, so that the challenger is the first in `waiting`.

    They stay there until a server is free. Taking them off the heap for each challenger anew would be slow when
    hundreds of servers pause at once.
    """
    while count(system.owed) < system.status.leaving:
        insort(system.owed, heappop(system.waiting))
    while is_less(least(system.waiting), greatest(system.owed)):  # a job has joined the queue ahead of those
        heappush(system.waiting, take_greatest(system.owed))
        insort(system.owed, heappop(system.waiting))


def _victim(system: System, last: Server) -> int:
    """The server that the first waiting job preempts, or NONE. `last` has the last exposed job in rank."""
    _, rank, order, slot = least(system.waiting)
    kind = system.jobs[slot].kind
    rules = system.classes[last.kind]
    if kind < rules.threshold:
        return last.index
    if kind != last.kind or not rules.yields_to_own_class:
        return NONE
    if rank < rank_in_service(system, last):
        return last.index
    return _victim_of_equal_rank(system, kind, rank, order)


def _victim_of_equal_rank(system: System, kind: int, rank: float, order: float) -> int:
    """Equal ranks preempt only under feedback: a job that moves down yields to one that is now before it."""
    victim = NONE
    while count(system.turning_servers):
        server = system.servers[pop(system.turning_servers)]
        push(system.servers_in_hand, server.index)
        if not (server.has_moved_down and server.is_exposed and server.kind == kind):
            continue
        is_behind = rank_in_service(system, server) == rank and system.jobs[server.job].number > order
        if is_behind and (victim == NONE or is_served_behind(system, server, system.servers[victim])):
            victim = server.index
    while count(system.servers_in_hand):
        push(system.turning_servers, pop(system.servers_in_hand))
    return victim


def _first_preemptor(system: System, server: Server) -> int:
    """The class of the earliest arrival among the challenger and the jobs behind it that preempt this server's job."""
    threshold = system.classes[server.kind].threshold
    earliest = math.inf
    cause = 0
    while count(system.waiting):
        tier, _, _, slot = least(system.waiting)
        if tier >= tier_ahead_of(threshold):
            break
        heappush(system.set_aside, heappop(system.waiting))
        job = system.jobs[slot]
        if job.kind < threshold and job.number < earliest:
            earliest = job.number
            cause = job.kind
    while count(system.set_aside):
        heappush(system.waiting, heappop(system.set_aside))
    return cause


# Yielding.


def _ask_to_yield(system: System, server: Server, cause: int) -> None:
    """The server's job yields now, or else it is protected until it may."""
    job = system.jobs[server.job]
    rules = system.classes[server.kind]
    job.cause = cause
    charge(system, server)

    if server.phase == RESUME:
        _fail(system, server, job, rules, RESUME)
        return
    if server.previous_phase != IDLE and server.since == system.status.now:
        _fail(system, server, job, rules, server.previous_phase)
        return

    job.work = min(work_by_now(system, server), server.goal)
    if rules.quantum or rules.min_run:
        stop = _earliest_stop(server, job, rules)
        job_ends_first = overrun(job.size, stop) <= 0
        if job_ends_first or overrun(stop, job.work) > 0:
            if overrun(server.goal, stop) > 0:
                server.goal = stop
            server.previous_phase = IDLE
            begin_phase(system, server, WORK, server.goal - job.work, False)
            return
        job.work = stop  # which differs only by rounding
    _lose_work(system, job, rules)
    job.must_resume = True
    begin_leaving(system, server, PAUSE, _pause_stream(job, rules))


def _earliest_stop(server: Server, job: JobRecord, rules: Rules) -> float:
    """The least work at which the limits of its class let a job yield."""
    stop = max(job.work, server.run_start + rules.min_run)
    if rules.quantum:
        return float(step_count(stop, rules.quantum, _ceiling) * rules.quantum)
    return stop


def _ceiling(number: float) -> float:
    """Compiled, `math.ceil` gives an integer of 64 bits, which a tiny quantum would overflow."""
    return -(-number // 1)


def _fail(system: System, server: Server, job: JobRecord, rules: Rules, phase: int) -> None:
    """Give up a warm-up or a resume. The job must have another."""
    if phase == WARMUP:
        begin_leaving(system, server, COOLDOWN, rules.cooldown)
    elif rules.pause_after_failed_resume:
        begin_leaving(system, server, PAUSE, _pause_stream(job, rules))
    else:
        begin_leaving(system, server, PAUSE, NONE)


def _pause_stream(job: JobRecord, rules: Rules) -> int:
    return NONE if rules.pause == NONE else rules.pause + job.cause


def _lose_work(system: System, job: JobRecord, rules: Rules) -> None:
    """Take from a preempted job the work that its rule does not keep."""
    if rules.on_preemption == KEEP and not rules.checkpoint:
        return
    rules.lost_work += job.work - job.saved
    job.work = job.saved
    if rules.on_preemption == RESAMPLE:
        new_size = draw(system, rules.size)
        # The estimate stays as wrong as it was, in proportion.
        job.estimate = new_size * (job.estimate / job.size) if job.size else new_size
        job.size = new_size
