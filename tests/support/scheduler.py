"""The scheduling rules, followed by brute force in exact fractions. Every overhead is a fixed time.

Nothing is kept in order and nothing is planned ahead: at each instant we look at every job again.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import inf


@dataclass(frozen=True)
class Policy:
    """How the jobs of one class are treated. Classes are numbered from 0, the highest priority."""

    discipline: str = "fcfs"
    margin: Fraction = 0
    levels: tuple = ()
    preemptible: bool = True
    threshold: int | None = None  # the first class that cannot preempt a started job
    restarts: bool = False
    chain: str = "pause-resume"
    pause: Fraction = 0
    resume: Fraction = 0
    warmup: Fraction = 0
    cooldown: Fraction = 0
    quantum: Fraction | None = None
    min_run: Fraction = 0
    checkpoint_every: Fraction | None = None
    checkpoint_cost: Fraction = 0


@dataclass(eq=False)
class Job:
    row: int  # of a log that is in order of arrival
    priority: int
    policy: Policy
    arrival: Fraction
    size: Fraction
    estimate: Fraction
    start: Fraction | None = None
    departure: Fraction | None = None
    preemptions: int = 0

    phase: str = "not arrived"
    time_left: Fraction = 0  # of an overhead
    work: Fraction = 0
    saved_work: Fraction = 0  # by the latest checkpoint
    run: Fraction = 0  # the work since the latest start or resume
    level: int = 0
    is_warm: bool = False
    has_just_moved_down: bool = False


OVERHEADS = ("warm-up", "resume", "checkpoint", "pause", "cool-down")


def rank(job):
    """Within its class, the least goes first."""
    policy = job.policy
    if policy.discipline == "fcfs":
        return 0
    if policy.discipline == "feedback":
        return job.level
    if job.start is None:
        return job.estimate
    if policy.discipline == "sjf":
        return -inf
    if policy.discipline == "psjf":
        return job.estimate - policy.margin
    return job.estimate - policy.margin - job.work


def place(job):
    """Among all jobs, the least goes first. Of equal ranks that is a started job, and then the earlier arrival."""
    is_started = job.start is not None
    if is_started and job.policy.threshold is not None:
        return (job.policy.threshold - Fraction(1, 2), job.row)
    return (job.priority, rank(job), not is_started, job.row)


def may_preempt(challenger, job):
    """The challenger's own threshold has no say: it lets a job wait ahead of a better class, but not preempt it."""
    if not job.policy.preemptible:
        return False
    if job.policy.threshold is not None:
        return challenger.priority < job.policy.threshold
    if challenger.priority != job.priority:
        return challenger.priority < job.priority
    if job.has_just_moved_down:
        return place(challenger) < place(job)
    return rank(challenger) < rank(job)


def may_yield(job):
    policy = job.policy
    if job.phase == "ready":
        return True
    if job.phase == "resume":
        return policy.chain != "pause-resume"
    if job.phase != "work":
        return False
    if job.run < policy.min_run:
        return False
    if policy.quantum is None:
        return True
    return job.work % policy.quantum == 0


def begin(job, phase, length):
    job.phase = phase
    job.time_left = length


def serve(job, now):
    if job.start is None:
        job.start = now
    if job.is_warm:
        begin(job, "resume", job.policy.resume)
    else:
        begin(job, "warm-up", job.policy.warmup)


def preempt(job):
    policy = job.policy
    job.preemptions += 1
    if not job.is_warm:
        begin(job, "cool-down", policy.cooldown)
    elif job.phase == "resume" and policy.chain == "interruptible-resume":
        begin(job, "pause", 0)
    else:
        begin(job, "pause", policy.pause)
    if policy.restarts or policy.checkpoint_every is not None:
        job.work = job.saved_work


def time_to_next_change(job):
    """Until the end of the job's phase, or the next point in its work that any rule could care about."""
    if job.phase in OVERHEADS:
        return job.time_left
    policy = job.policy
    lengths = [job.size - job.work, policy.min_run - job.run]
    lengths += [level - job.work for level in policy.levels]
    for step in (policy.quantum, policy.checkpoint_every):
        if step is not None:
            lengths.append(step - job.work % step)
    return min(length for length in lengths if length > 0)


def do_work(job, length, now):
    """Give the job so much work, which ends now."""
    policy = job.policy
    job.work += length
    job.run += length
    levels_reached = sum(job.work >= level for level in policy.levels)
    if levels_reached > job.level:
        job.level = levels_reached
        job.has_just_moved_down = True
    if job.work == job.size:
        job.departure = now
        begin(job, "cool-down", policy.cooldown)
    elif policy.checkpoint_every is not None and job.work % policy.checkpoint_every == 0:
        begin(job, "checkpoint", policy.checkpoint_cost)


def begin_run(job):
    job.phase = "work"
    job.is_warm = True
    job.run = 0


def end_overhead(job):
    if job.phase == "resume" and job.policy.chain != "pause-resume":
        begin_run(job)  # Nothing stopped it in time.
    elif job.phase in ("warm-up", "resume"):
        job.phase = "ready"  # It fails if the job must yield at this instant.
    elif job.phase == "checkpoint":
        job.saved_work = job.work
        job.phase = "work"
    elif job.departure is None:
        job.phase = "waiting"
    else:
        job.phase = "gone"


def in_phase(jobs, *phases):
    return [job for job in jobs if job.phase in phases]


def in_service(jobs):
    return in_phase(jobs, "ready", "work", *OVERHEADS)


def change_one_thing(jobs, servers, now):
    """Apply the first rule that has anything to do at this instant, and say whether there was one."""
    for job in in_phase(jobs, *OVERHEADS):
        if job.time_left == 0:
            end_overhead(job)
            return True

    waiting = sorted(in_phase(jobs, "waiting"), key=place)
    if waiting and len(in_service(jobs)) < servers:
        serve(waiting[0], now)
        return True

    owed = len(in_phase(jobs, "pause", "cool-down"))
    if len(waiting) > owed:
        challenger = waiting[owed]
        candidates = [job for job in jobs if may_yield(job) and may_preempt(challenger, job)]
        if candidates:
            preempt(max(candidates, key=place))
            return True
    return False


def schedule(jobs, servers):
    """Fill in each job's start and departure."""
    now = jobs[0].arrival
    while True:
        for job in in_phase(jobs, "not arrived"):
            if job.arrival == now:
                job.phase = "waiting"
        while change_one_thing(jobs, servers, now):
            pass
        for job in jobs:
            job.has_just_moved_down = False
        for job in in_phase(jobs, "ready"):
            begin_run(job)

        lengths = [time_to_next_change(job) for job in in_service(jobs)]
        lengths += [job.arrival - now for job in in_phase(jobs, "not arrived")]
        if not lengths:
            return
        length = min(lengths)
        now += length
        for job in in_service(jobs):
            if job.phase == "work":
                do_work(job, length, now)
            else:
                job.time_left -= length
