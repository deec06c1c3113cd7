"""The event loop. It takes one instant after another, and does the same at each:

1. The phases that end now lead to their next ones.
2. The jobs of this instant arrive.
3. Each free server takes the first waiting job.
4. Waiting jobs preempt others, as far as they may.

A phase that takes no time leads to another such *round* at the same instant.
"""

from __future__ import annotations

import math

from priooh._simulation.loop.containers import count, heappop, pop, push
from priooh._simulation.loop.phases import end_phase, end_round, serve
from priooh._simulation.loop.preemption import preempt
from priooh._simulation.loop.ranks import join_queue
from priooh._simulation.loop.state import IDLE, NONE, JobRecord, Source, Status, System
from priooh._simulation.loop.tournaments import WINNER

# Why the loop returned. Calling it again goes on from there.
FINISHED = 0
ARRIVAL_LIMIT = 1
NEEDS_JOBS = 2
NEEDS_DRAWS = 3
TAKING_LONG = 4

_MOST_ROUNDS = 1_000_000  # in one call, since compiled code does not notice Ctrl-C


def run_events(system: System) -> int:
    """Follow the rules until something is needed from outside, and return what that is."""
    status = system.status
    servers = system.servers
    by_end = system.by_end
    waiting = system.waiting
    free_servers = system.free_servers
    turning_servers = system.turning_servers
    source = system.sources[status.source]
    for _ in range(_MOST_ROUNDS):
        server = servers[by_end[WINNER]]
        now = server.until if server.until < status.next_arrival else status.next_arrival
        if now == math.inf:
            return FINISHED
        status.now = now

        while server.until == now:
            end_phase(system, server)
            server = servers[by_end[WINNER]]

        while status.next_arrival == now:
            if status.arrivals == status.arrival_limit:
                return ARRIVAL_LIMIT
            if source.position == source.end:
                return NEEDS_JOBS
            _arrive(system, status, source)

        if count(waiting):
            while count(waiting) and count(free_servers):
                _, _, _, slot = heappop(waiting)
                serve(system, servers[pop(free_servers)], system.jobs[slot])
            if count(waiting) + count(system.owed) > status.leaving:
                preempt(system)

        if count(turning_servers):
            end_round(system)
        if status.is_state_dependent:
            source = _switch_source(system, status, source)
        if server.phase == IDLE and count(free_servers) == status.server_count:
            _end_busy_period(system, status)
        if status.needs_draws:
            return NEEDS_DRAWS
    return TAKING_LONG


def _arrive(system: System, status: Status, source: Source) -> None:
    """Admit the source's next job."""
    position = source.position
    slot = pop(system.spare_jobs)
    job: JobRecord = system.jobs[slot]
    job.slot = slot
    job.number = status.arrivals
    job.kind = system.kinds[position]
    job.size = system.sizes[position]
    job.estimate = system.estimates[position]
    job.arrival = status.now
    job.wait = NONE

    source.position += 1
    status.arrivals += 1
    status.next_arrival += system.gaps[position]
    system.classes[job.kind].present += 1
    if job.number == status.last_arrival:
        status.next_arrival = math.inf
        status.is_state_dependent = False
        status.arrivals_ended_at = status.origin + status.now

    # This saves most jobs the way through the queue, of which they would be the only one.
    if count(system.free_servers) and not count(system.waiting) and status.next_arrival > status.now:
        serve(system, system.servers[pop(system.free_servers)], job)
    else:
        join_queue(system, job)


def _switch_source(system: System, status: Status, source: Source) -> Source:
    """Take arrivals from the source for what the one server now does. The clock of each other source stands still."""
    server = system.servers[0]
    index = status.class_count if server.phase == IDLE else server.kind
    new_source: Source = system.sources[index]
    if index != status.source:
        source.time_left = status.next_arrival - status.now
        status.next_arrival = status.now + new_source.time_left
        status.source = index
    return new_source


def _end_busy_period(system: System, status: Status) -> None:
    """Record its length, and restart the clock at the next arrival."""
    push(system.busy_periods, status.now)
    if status.next_arrival < math.inf:
        status.origin += status.next_arrival
        status.now = 0.0
        status.next_arrival = 0.0
