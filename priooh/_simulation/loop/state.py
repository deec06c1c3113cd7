"""The records that the event loop works on. Each field is an int, a float or a bool, so that it can be compiled."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

NONE = -1  # in place of an index

# The phases of a server.
WORK = 0
PAUSE = 1
RESUME = 2
WARMUP = 3
COOLDOWN = 4
CHECKPOINT = 5
IDLE = 6
BUSY_PHASES = IDLE  # how many there are, since they come first

# What becomes of a preempted job's work.
KEEP = 0
RESTART = 1
RESAMPLE = 2

ROW_LENGTH = 4  # of every table and heap


@dataclass(slots=True)
class JobRecord:
    """A job in the system. When it leaves, its record goes to a later arrival."""

    slot: int = 0  # its index among the records
    number: int = 0  # how many jobs arrived before it
    kind: int = 0  # the index of its class
    arrival: float = 0.0
    size: float = 0.0
    estimate: float = 0.0  # what the scheduler takes the size to be
    wait: float = NONE  # until a server first turned to it

    work: float = 0.0  # done so far, not counting the phase that is under way
    saved: float = 0.0  # the work at its latest checkpoint
    levels_reached: int = 0  # under feedback
    must_resume: bool = False
    cause: int = 0  # the class that last preempted it, if its overhead depends on that


@dataclass(slots=True)
class Server:
    """A server, in one phase of one job."""

    index: int = 0
    job: int = NONE  # its job's slot; NONE if it is idle, or if the job has left and only the cool-down remains
    kind: int = 0  # the class that it works for
    phase: int = IDLE
    since: float = 0.0
    until: float = math.inf
    is_exposed: bool = False  # whether its job can be asked to yield during this phase

    goal: float = 0.0  # the job's work at the end of this phase, if it is one of work
    run_start: float = 0.0  # the job's work when it got the server
    previous_phase: int = IDLE  # the protected warm-up or resume that led straight to this work, if any
    has_moved_down: bool = False  # whether its job reached a level of feedback in this round
    is_stale: bool = False  # whether the tournament by rank has yet to see its latest phase


@dataclass(slots=True)
class Rules:
    """One class of jobs: its settings, and at the end three tallies of the run.

    `ClassRules` in `../inputs.py` explains the settings. Each sampler is a stream's index.
    """

    discipline: int
    margin: float
    first_level: int  # its place in `System.levels`
    threshold: int
    waiting_tier: int  # see ranks.py
    started_tier: int
    yields_to_own_class: bool
    can_preempt: bool  # whether any job yields to one of this class
    on_preemption: int

    size: int
    pause: int  # if `is_by_preemptor`, this stream is for class 0 and the others follow it; likewise for the resume
    resume: int
    is_by_preemptor: bool
    warmup: int
    cooldown: int
    interruptible_resume: bool
    pause_after_failed_resume: bool

    quantum: float
    min_run: float
    checkpoint: float
    checkpoint_cost: int
    has_milestones: bool  # checkpoints or levels, at which a phase of work ends before the job does

    present: int = 0  # its jobs in the system
    has_drained: bool = False  # set whenever they are fewer than the servers
    lost_work: float = 0.0


@dataclass(slots=True)
class DrawStream:
    """The part of `System.draws` that holds the coming values of one distribution."""

    position: int = 0
    low_mark: int = 0  # beyond this position, only enough values for one more round are left
    last: int = 0


@dataclass(slots=True)
class Source:
    """The part of `System.gaps`, and of the arrays beside it, that holds the coming jobs of one source."""

    position: int = 0
    end: int = 0
    time_left: float = 0.0  # until its next arrival, while another source is in use


@dataclass(slots=True)
class Status:
    """The single numbers of a run."""

    server_count: int
    class_count: int
    is_state_dependent: bool
    records_phases: bool

    # The clock restarts with each busy period, so that long runs lose no digits.
    now: float = 0.0
    origin: float = 0.0  # the time since the run began, at which the clock last restarted
    next_arrival: float = 0.0
    source: int = 0  # the one in use

    arrivals: int = 0
    arrival_limit: int = 0  # the loop returns rather than admit more
    last_arrival: int = NONE  # the number of the job after which no more come
    arrivals_ended_at: float = NONE  # its time since the run began
    leaving: int = 0  # servers in a pause or a cool-down
    needs_draws: bool = False


@dataclass(slots=True)
class System:
    """All that the loop works on. The fields are lists, or arrays for the compiled loop."""

    status: Status
    classes: Any  # of Rules
    servers: Any  # of Server
    jobs: Any  # of JobRecord
    levels: Any  # each class's levels of feedback, and then infinity

    # Randomness comes in blocks from outside the loop.
    streams: Any
    draws: Any
    sources: Any
    gaps: Any  # from each coming job to the next
    kinds: Any
    sizes: Any
    estimates: Any

    waiting: Any  # a heap of the waiting jobs' places (see ranks.py)
    owed: Any  # a sorted table of some that are taken off `waiting`, since a server is owed to them (see preemption.py)
    set_aside: Any  # a heap for those that are taken off `waiting` for a moment
    spare_jobs: Any  # a stack of slots
    free_servers: Any  # a stack of servers; so are the next three
    stale_servers: Any
    servers_in_hand: Any  # those that are taken off another stack for a moment
    turning_servers: Any  # those that need `end_round`
    by_end: Any  # see tournaments.py
    by_rank: Any

    # The results.
    spent: Any  # server time, for each class and each of the BUSY_PHASES
    departures: Any  # a table: the job's number, its class, its response time and its waiting time
    busy_periods: Any  # a stack of their lengths
    phases: Any  # a table, if `records_phases`; `_record_phase` in phases.py shows its rows
