"""What a server does for a job, one phase after another.

    first time:  warm-up ─▶ work ─▶ the job leaves ─▶ cool-down
    later:       resume  ─▶ work ─▶ pause ─▶ the job waits again

An overhead that a class lacks is passed over. Work is cut into several phases by checkpoints, by the levels of
feedback, and by the limits in preemption.py.
"""

from __future__ import annotations

import math

from priooh._simulation.loop.containers import add_row, count, heappush, pop, push, take_least
from priooh._simulation.loop.ranks import join_queue
from priooh._simulation.loop.state import (
    BUSY_PHASES,
    CHECKPOINT,
    COOLDOWN,
    IDLE,
    NONE,
    PAUSE,
    RESUME,
    WARMUP,
    WORK,
    JobRecord,
    Rules,
    Server,
    System,
)
from priooh._simulation.loop.tournaments import note_change
from priooh._ties import overrun


def draw(system: System, stream_index: int) -> float:
    """The next value of a stream."""
    stream = system.streams[stream_index]
    value: float = system.draws[stream.position]
    stream.position += 1
    if stream.position > stream.low_mark:
        system.status.needs_draws = True
        stream.position = min(stream.position, stream.last)
    return value


def begin_phase(system: System, server: Server, phase: int, duration: float, is_exposed: bool) -> None:
    """Put the server in a phase."""
    status = system.status
    server.phase = phase
    server.since = status.now
    server.until = status.now + duration
    server.is_exposed = is_exposed
    if status.server_count > 1:
        note_change(system, server)


def charge(system: System, server: Server) -> None:
    """Count the time of a phase that ends now, or that is cut short."""
    status = system.status
    system.spent[server.kind * BUSY_PHASES + server.phase] += status.now - server.since
    if status.records_phases:
        _record_phase(system, server)


def _record_phase(system: System, server: Server) -> None:
    """Add two rows to the table of phases: what the server did, and when."""
    status = system.status
    number = NONE
    arrival = math.nan
    if server.job != NONE:
        number = system.jobs[server.job].number
        arrival = system.jobs[server.job].arrival
    add_row(system.phases, (server.index, server.kind, server.phase, number))
    add_row(system.phases, (status.origin, arrival, server.since, status.now))


# Beginning.


def serve(system: System, server: Server, job: JobRecord) -> None:
    """Turn a free server to a job."""
    rules = system.classes[job.kind]
    server.job = job.slot
    server.kind = job.kind
    server.run_start = job.work
    if job.wait == NONE:
        job.wait = system.status.now - job.arrival

    if job.must_resume and rules.resume != NONE:
        begin_phase(system, server, RESUME, draw(system, rules.resume + job.cause), rules.interruptible_resume)
    elif not job.must_resume and rules.warmup != NONE:
        begin_phase(system, server, WARMUP, draw(system, rules.warmup), False)
    else:
        begin_work(system, server, job, rules, IDLE)


def begin_work(system: System, server: Server, job: JobRecord, rules: Rules, previous_phase: int) -> None:
    """Work until the job's next milestone or its end, unless it is asked to yield."""
    server.previous_phase = previous_phase
    server.goal = _next_milestone(system, job, rules) if rules.has_milestones else job.size
    begin_phase(system, server, WORK, server.goal - job.work, True)


def _next_milestone(system: System, job: JobRecord, rules: Rules) -> float:
    """The work at which the job next writes a checkpoint or moves down a level, or else its size."""
    milestone: float = system.levels[rules.first_level + job.levels_reached]
    if rules.checkpoint:
        milestone = min(milestone, _next_checkpoint(job, rules))
    if overrun(job.size, milestone) > 0:
        return max(milestone, job.work)  # rounding may have taken the work just past it
    return job.size


def _next_checkpoint(job: JobRecord, rules: Rules) -> float:
    # Adding step after step would gather rounding errors, and they would decide whether the last step is a tie.
    return (round(job.saved / rules.checkpoint) + 1) * rules.checkpoint


def begin_leaving(system: System, server: Server, phase: int, stream_index: int) -> None:
    """Begin a pause or a cool-down, after which the server is free. Without a stream it takes no time."""
    system.status.leaving += 1
    duration = 0.0 if stream_index == NONE else draw(system, stream_index)
    begin_phase(system, server, phase, duration, False)


# Ending.


def end_phase(system: System, server: Server) -> None:
    """Go on from a phase that has run to its end."""
    charge(system, server)
    rules = system.classes[server.kind]
    phase = server.phase
    if phase == WORK:
        job = system.jobs[server.job]
        if server.goal < job.size:
            _pass_milestone(system, server, job, rules)
        else:
            _finish_job(system, server, job, rules)
    elif phase in (PAUSE, COOLDOWN):
        system.status.leaving -= 1
        if server.job != NONE:
            join_queue(system, system.jobs[server.job])
        _set_free(system, server)
    else:
        _work_after_overhead(system, server, system.jobs[server.job], rules)


def _work_after_overhead(system: System, server: Server, job: JobRecord, rules: Rules) -> None:
    """The work begins at once.

    A warm-up or a resume that could not be interrupted *fails* if the job is asked to yield just as it ends. The job
    must then have another.
    """
    can_fail = server.phase != CHECKPOINT and not server.is_exposed
    begin_work(system, server, job, rules, server.phase if can_fail else IDLE)
    if can_fail and job.size == 0:
        # It must not leave before it could be asked, so it is held until `end_round`.
        begin_phase(system, server, WORK, math.inf, True)
        push(system.turning_servers, server.index)


def end_round(system: System) -> None:
    """Tidy up after the jobs that were at a turning point, now that all could be asked to yield."""
    while count(system.turning_servers):
        server = system.servers[pop(system.turning_servers)]
        server.has_moved_down = False
        if server.phase == WORK and system.jobs[server.job].size == 0:
            begin_phase(system, server, WORK, 0.0, False)


def _pass_milestone(system: System, server: Server, job: JobRecord, rules: Rules) -> None:
    """Go on from a phase of work that ended before the job did."""
    job.work = server.goal
    if overrun(system.levels[rules.first_level + job.levels_reached], job.work) <= 0:
        job.levels_reached += 1
        if not server.has_moved_down:
            server.has_moved_down = True
            push(system.turning_servers, server.index)

    if rules.checkpoint and overrun(_next_checkpoint(job, rules), job.work) <= 0:
        job.saved = job.work
        if rules.checkpoint_cost != NONE:
            begin_phase(system, server, CHECKPOINT, draw(system, rules.checkpoint_cost), False)
            return
    begin_work(system, server, job, rules, IDLE)


def _finish_job(system: System, server: Server, job: JobRecord, rules: Rules) -> None:
    status = system.status
    add_row(system.departures, (job.number, job.kind, status.now - job.arrival, job.wait))
    rules.present -= 1
    if rules.present < status.server_count:
        rules.has_drained = True
    if job.work or job.must_resume:  # most jobs run in one piece, and leave their record clean
        _clear_progress(job)
    push(system.spare_jobs, job.slot)

    if rules.cooldown == NONE:
        _set_free(system, server)
    else:
        server.job = NONE
        begin_leaving(system, server, COOLDOWN, rules.cooldown)


def _clear_progress(job: JobRecord) -> None:
    job.work = 0.0
    job.saved = 0.0
    job.levels_reached = 0
    job.must_resume = False


def _set_free(system: System, server: Server) -> None:
    server.phase = IDLE
    server.until = math.inf
    server.is_exposed = False
    push(system.free_servers, server.index)
    if system.status.server_count > 1:
        note_change(system, server)
        if count(system.owed):
            heappush(system.waiting, take_least(system.owed))  # so that the server finds it there
