"""A replay as the rest of the package knows it. Users hold the `Replay` of replay.py, which hands its work to this."""

from __future__ import annotations

import numpy as np

from priooh._classes.for_simulator import simulator_rules
from priooh._errors import ModelError
from priooh._formulas.analysis import Analysis
from priooh._logs.job_log import RECORD_KEYS, JobLog
from priooh._simulation.replayed import Replayed
from priooh._simulation.results import index_of
from priooh._simulation.trace import replay_trace


class ReplayEngine:
    """One run of a log's jobs under a model's rules, with all that went into it. Making the object makes the run."""

    def __init__(self, analysis: Analysis, log: JobLog, seed: int) -> None:
        self.analysis = analysis
        self.log = log
        self.names = analysis.names
        self.rules = simulator_rules(analysis.arrivals)
        self.trace = log.trace_for(analysis.classes)
        self.outcome = replay_trace(self.rules, analysis.servers, self.trace, seed)

    def times(self, kind: str, k: int | str) -> Replayed:
        """The "response", "waiting" or "residence" times of a class, given by its name or its number from 1."""
        return self.outcome.of(kind, index_of(k, self.names))

    def recorded_times(self, kind: str, k: int | str) -> Replayed:
        """The "response" or "waiting" times of a class by the log's own record, where it has one."""
        if kind not in self.log.recorded:
            raise ModelError(f"the log has no record of that; name its column as {RECORD_KEYS[kind]}")
        times = self.log.recorded[kind][self.trace.kinds == index_of(k, self.names)]
        return Replayed(times[np.isfinite(times)])

    def load_through(self, k: int) -> float:
        """The server time that the jobs of classes 1 to k took, as a share of that which there was."""
        return self.outcome.load_through(k)
