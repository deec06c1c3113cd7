"""A log's own jobs under a model's rules, beside what the formulas give."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from priooh._accuracy import holding_misses
from priooh._classes.for_simulator import simulator_rules
from priooh._errors import ModelError, brief
from priooh._formulas.analysis import Analysis
from priooh._logs.job_log import JobLog
from priooh._logs.misfit import Fit
from priooh._simulation.replayed import Replayed
from priooh._simulation.results import index_of
from priooh._simulation.trace import play

QUANTILES = (0.5, 0.95, 0.99)
MANY = 20  # beyond this many classes, percentiles are only found when they are asked for


class Replay:
    """`jobs` has each class's number of rows, and `left_out` that of the other rows, by the reason."""

    def __init__(self, analysis: Analysis, log: JobLog, seed: int) -> None:
        self._log, self._time, self._names = log, analysis.time, analysis.names
        self._rules, self._trace = simulator_rules(analysis.arrivals), log.trace_for(analysis.classes)
        self._outcome = play(self._rules, self._trace, np.random.default_rng(seed))
        self.jobs, self.left_out = {name: log.jobs[name] for name in self._names}, dict(log.left_out)

    def __repr__(self) -> str:
        times = ((name, self.response_time(name)) for name in self._names)
        lines = (f"  {name}: {t.count:,} jobs, mean {t.mean():.6g}, p99 {t.quantile(0.99):.6g}" for name, t in times)
        return "\n".join(["Replayed response times:", *lines])

    def _observed(self, kind: str, k: int | str) -> Replayed:
        return self._outcome.of(kind, index_of(k, self._names))

    def response_time(self, k: int | str) -> Replayed:
        """From each job's arrival until its work was done."""
        return self._observed("response", k)

    def waiting_time(self, k: int | str) -> Replayed:
        """From each job's arrival until the server first turned to it."""
        return self._observed("waiting", k)

    def residence_time(self, k: int | str) -> Replayed:
        """From then until its work was done."""
        return self._observed("residence", k)

    def load(self) -> float:
        """The server time that all jobs took, over the time from the first arrival to the last."""
        return self._load_through(len(self._names))

    def _load_through(self, k: int) -> float:
        return math.fsum(self._outcome.spent[:k]) / float(self._trace.times[-1])

    @cached_property
    def warnings(self) -> list[str]:
        """Why the formulas should not be trusted for this log, in plain words. It is empty if they fit."""
        return self._doubts("response")

    def _doubts(self, kind: str, quantiles: Sequence[float] | None = None) -> list[str]:
        if quantiles is None:
            quantiles = QUANTILES if len(self._names) <= MANY else ()

        def formula(index: int, quantile: float | None) -> float:
            try:
                time = self._time(kind, index + 1)
                return float(time.mean()) if quantile is None else time.quantile(quantile)
            except ModelError:
                return math.nan

        with holding_misses():  # a factor of 1.5 needs few digits
            fit = Fit(self._rules, self._trace, self._outcome, kind, formula)
            misfit = self._log.bursts + fit.misses(quantiles) if self._log.bursts else fit.warning(quantiles)
        saturated = [brief(name) for index, name in enumerate(self._names) if formula(index, None) == math.inf]
        endless = saturated and (
            f"the formulas give no finite mean for {', '.join(saturated)}; the replay only ends as the log does"
        )
        return [doubt for doubt in (self._log.doubt_of_scale() or endless, misfit) if doubt]


def replayed_load(replay: Replay, k: int) -> float:
    """The server time that the jobs of classes 1 to k took, over the time from the first arrival to the last."""
    return replay._load_through(k)
