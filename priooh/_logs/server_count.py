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
    """The overlap of the jobs, if each ran without a break after its wait. It is None if no wait is known."""
    known = np.flatnonzero(np.isfinite(waits[:_JOBS_LOOKED_AT]))
    if len(known) == 0:
        return None
    jobs = trace.at(known)
    waits = np.maximum(waits[known], 0)
    starts = np.sort(jobs.times + waits)
    ends = np.sort(jobs.times + waits + jobs.sizes)

    def running_at(times: Array) -> Array:
        return np.searchsorted(starts, times, side="right") - np.searchsorted(ends, times, side="right")

    has_waited = waits > _LEAST_REAL_WAIT * jobs.sizes.mean()
    if has_waited.mean() < _LEAST_SHARE_WAITING:
        # At its start, a job may seem to overlap the one before it, because their times were rounded.
        middles_of_runs = jobs.times + waits + jobs.sizes / 2
        return Overlap(max(1, int(running_at(middles_of_runs).max())), has_waiting=False)
    middles_of_waits = (jobs.times + waits / 2)[has_waited]
    return Overlap(max(1, round(np.median(running_at(middles_of_waits)))), has_waiting=True)


def advice_by_load(work_load: float) -> str:
    """A sentence that suggests the number of servers for a log that needs this many of them on average."""
    likely = math.ceil(work_load / _USUAL_LOAD)
    return f"Set the number of servers, as in servers = {likely}; or give recorded_wait, and the log will show it"
