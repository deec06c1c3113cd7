"""How many servers a log came from, judged by the overlap of its jobs or else by its load."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from priooh._simulation.batches import Array
from priooh._simulation.inputs import Trace

_USUAL_LOAD = 0.7  # of each server, where nothing but the load is known
_JOBS_LOOKED_AT = 1_000_000  # at the start of a long log
_LEAST_REAL_WAIT = 0.05  # times the mean size. A shorter wait may be the time that it takes to launch a job.
_LEAST_SHARE_WAITING = 0.01
_SIMILAR_RATIO = 1.1
_HIGH_QUANTILE = 0.95


class Overlap(NamedTuple):
    """How many jobs ran at once, by the log's own record."""

    jobs: int
    has_waiting: bool  # If so, `jobs` ran while others waited. If not, it is the most that ever ran.

    def contradicts(self, servers: int) -> bool:
        """Whether the log can hardly have come from so many servers."""
        has_too_many = self.has_waiting and servers > _SIMILAR_RATIO * self.jobs
        return has_too_many or self.jobs > _SIMILAR_RATIO * servers

    def advice(self) -> str:
        """A sentence that suggests the number of servers."""
        if self.has_waiting:
            return f"While jobs waited, the log shows {self.jobs:,} running, so try servers = {self.jobs}"
        return f"Hardly any job waited, and the log shows up to {self.jobs:,} running, so try servers = {self.jobs}"


def overlap_in(trace: Trace, waits: Array) -> Overlap | None:
    """The overlap of the jobs, if each ran without a break after its wait. It is None if the record shows no number."""
    known = np.flatnonzero(np.isfinite(waits[:_JOBS_LOOKED_AT]))
    if len(known) == 0:
        return None
    jobs = trace.at(known)
    waits = np.maximum(waits[known], 0)
    starts = np.sort(jobs.times + waits)
    ends = np.sort(jobs.times + waits + jobs.sizes)

    def running_at(times: Array) -> Array:
        return np.searchsorted(starts, times, side="right") - np.searchsorted(ends, times, side="right")

    # At its start, a job may seem to overlap the one before it, because their times were rounded.
    running = running_at(jobs.times + waits + jobs.sizes / 2)
    has_waited = waits > _LEAST_REAL_WAIT * jobs.sizes.mean()
    if has_waited.mean() < _LEAST_SHARE_WAITING:
        return Overlap(max(1, int(running.max())), has_waiting=False)

    # In a queue, jobs wait only while all servers are busy. If more jobs often ran at other times, the waits have
    # another cause or another unit, or jobs did not run without a break.
    middles_of_waits = (jobs.times + waits / 2)[has_waited]
    while_waiting = round(np.median(running_at(middles_of_waits)))
    if np.quantile(running, _HIGH_QUANTILE) > _SIMILAR_RATIO * while_waiting:
        return None
    return Overlap(max(1, while_waiting), has_waiting=True)


def advice_by_load(work_load: float, has_record: bool) -> str:
    """A sentence that suggests the number of servers for a log that needs this many of them on average."""
    advice = f"Set the number of servers, as in servers = {math.ceil(work_load / _USUAL_LOAD)}"
    if has_record:
        return f"{advice}, which is only a guess from the load"
    return f"{advice}; or give recorded_wait, and the log will show it"
