"""What a model's numbers prove, and no simulation could show. A run is finite, so all its means are finite too."""

from __future__ import annotations

import math

import sympy as sp

from priooh._classes.arrivals import Arrivals
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.guards import ResultOrInfinity


def stable_class_limit(arrivals: Arrivals, servers: int) -> int:
    """An upper bound on the number of stable classes. With one more, the work alone would fill all the servers."""
    if arrivals.is_state_dependent:
        return len(arrivals.classes)
    work = sp.S.Zero
    for index, job_class in enumerate(arrivals.classes):
        settings = job_class.rule.settings
        # A job that restarts with a new size may do less work than its first size.
        may_do_less = settings is None or settings.on_preemption == "resample"
        if not may_do_less and job_class.stream.rate() != 0:
            work += job_class.stream.rate() * job_class.size.moment(1)
        if to_float(ResultOrInfinity(work)) >= servers:
            return index
    return len(arrivals.classes)


def doubt_of_heavy_tails(arrivals: Arrivals) -> str | None:
    """What to tell the user of a simulation, if some size or overhead has an infinite variance."""
    for job_class in arrivals.classes:
        for field, duration in job_class.durations:
            if to_float(ResultOrInfinity(duration.moment(2))) == math.inf:
                return (
                    f"{job_class.where}: the {field} has an infinite variance, so a mean that the simulation gives may "
                    "really be infinite, and its interval means little; percentiles are safer"
                )
    return None
