"""The log that a model came from: its jobs, and what is known about how they were read."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from priooh._classes.discipline import LoggedEstimates
from priooh._classes.job_class import JobClass, class_engine, with_fields
from priooh._distributions.distribution import Distribution
from priooh._distributions.empirical import Empirical
from priooh._errors import brief
from priooh._logs.busiest_stretch import busiest_stretch
from priooh._logs.latency import sign_of_latency
from priooh._logs.open_sizes import OpenSizes, PendingSize, values_in
from priooh._logs.server_count import Overlap, advice_by_load, overlap_in
from priooh._logs.time_scale import HIGHEST_PLAUSIBLE_LOAD, TimeScale
from priooh._simulation.batches import Array
from priooh._simulation.inputs import Trace

RECORD_KEYS = {"waiting": "recorded_wait", "response": "recorded_response"}  # what users call each kind of record

_RATE_ROUNDING = 1e-12  # a rate this close to the log's own, relatively, is taken to be the log's own


@dataclass(eq=False)
class JobLog:
    """The jobs of a log. A model and all its variants share one such object."""

    trace: Trace  # the jobs in order of arrival, from time 0, with their classes numbered as in `names`
    names: tuple[str, ...]  # of the classes, in the order in which the user first gave them
    left_out: dict[str, int]  # the number of rows that are not jobs of the model, by the reason
    scale: TimeScale
    size_name: str  # the column, or the arithmetic, that gave the sizes
    # What really happened, under "waiting" or "response": a time for each job, with nan where it is not known.
    recorded: dict[str, Array] = field(default_factory=dict)
    open_sizes: OpenSizes | None = None  # if the sizes depend on parameters; those in the trace are then nan

    topics_told: set[str] = field(default_factory=set)  # the user hears of each sort of doubt only once
    is_misfit: bool = False  # whether the formulas have been found not to fit
    note_on_batches: str = ""  # if batches were fitted to the log, what the user must know about them

    @property
    def span(self) -> float:
        """The time from the first arrival to the last."""
        return float(self.trace.times[-1])

    @cached_property
    def jobs(self) -> dict[str, int]:
        """The number of jobs in each class, by its name."""
        counts = np.bincount(self.trace.kinds, minlength=len(self.names))
        return dict(zip(self.names, counts.tolist(), strict=True))

    @cached_property
    def estimates(self) -> dict[str, LoggedEstimates]:
        """The sizes and estimates of each class, by its name. It is empty if the log has no estimates."""
        _, kinds, sizes, estimates = self.trace
        if estimates is None or self.open_sizes is not None:
            return {}
        return {name: LoggedEstimates(sizes[kinds == k], estimates[kinds == k]) for k, name in enumerate(self.names)}

    def size_of_class(self, name: str) -> Distribution:
        """The distribution of the sizes of a class's jobs."""
        if self.open_sizes is not None:
            return PendingSize({parameter: parameter for parameter in self.open_sizes.parameters})
        return Empirical(self.trace.sizes[self.trace.kinds == self.names.index(name)])

    def with_settled_sizes(self, classes: list[JobClass]) -> tuple[JobLog, list[JobClass]]:
        """The log and its classes, with real sizes if those were open and the classes have numbers for them now."""
        if self.open_sizes is None:
            return self, classes
        values = values_in(classes[0].size)
        if values is None:
            return self, classes
        sizes = self.open_sizes.at(values, jobs=len(self.trace.times))
        log = replace(self, trace=self.trace._replace(sizes=sizes), open_sizes=None, topics_told=set())
        return log, [with_fields(job_class, size=log.size_of_class(job_class.name)) for job_class in classes]

    def trace_for(self, classes: tuple[JobClass, ...]) -> Trace:
        """The trace for a variant of the model, whose classes may be in another order, or all have grown alike.

        If the classes' rates are a multiple of the log's, the log is played that many times as fast.
        """
        times, kinds, sizes, estimates = self.trace

        order = tuple(job_class.name for job_class in classes)
        if order != self.names:
            new_numbers = np.array([order.index(name) for name in self.names])
            kinds = new_numbers[kinds]

        growth = self._growth_of(classes[0])
        has_own_rates = abs(growth - 1) < _RATE_ROUNDING
        if not has_own_rates:
            times = times / growth
        return Trace(times, kinds, sizes, estimates)

    def has_busier_stretch(self, servers: int) -> bool:
        """Whether some sustained stretch is clearly busier than the whole log. It is not known while sizes are open."""
        return self.open_sizes is None and busiest_stretch(self.trace, len(self.names), servers) is not None

    def _growth_of(self, job_class: JobClass) -> float:
        """The class's rate, as a multiple of its rate in the log."""
        rate = float(class_engine(job_class).stream.rate())
        return rate * self.span / self.jobs[job_class.name]

    # Whether the log can be what the user says it is, under any rules.

    def is_new_topic(self, topic: str) -> bool:
        """True only the first time that it is asked about this topic."""
        is_new = topic not in self.topics_told
        self.topics_told.add(topic)
        return is_new

    def doubts(self, servers: int) -> list[str]:
        """What to tell the user if the units, the number of servers or the meaning of the sizes cannot be right."""
        found = [self.doubt_of_scale(servers), self._doubt_of_sizes]
        return [doubt for doubt in found if doubt is not None]

    def doubt_of_scale(self, servers: int) -> str | None:
        """What to tell the user if the load is too large or too small to be that of so many servers."""
        work_load = self.trace.sizes.sum() / self.span
        load = work_load / servers
        of_units = self.scale.doubt(load)
        if of_units is not None or load <= HIGHEST_PLAUSIBLE_LOAD:
            return of_units
        capacity = "one server" if servers == 1 else f"{servers:,} servers"
        advice = self.advice_on_overlap(servers) or advice_by_load(work_load, has_record=bool(self.recorded))
        return (
            f"the log's work alone is {load:.3g} times what {capacity} can do, so it probably came from many more, "
            f"or time and size have different units. {advice}. A job takes one server: wider jobs are outside the model"
        )

    def advice_on_overlap(self, servers: int) -> str | None:
        """A sentence with the number of servers that the log's record shows, if that is clearly not this number."""
        if self._overlap is None or not self._overlap.contradicts(servers):
            return None
        return self._overlap.advice()

    def doubt_of_servers(self, servers: int) -> str | None:
        """The same as a warning of its own, for a model that cannot be replayed. `doubt_of_scale` may have said it."""
        advice = self.advice_on_overlap(servers)
        if advice is None or self.doubt_of_scale(servers):
            return None
        return f"the log's own record does not fit servers = {servers}. {advice}"

    @cached_property
    def _overlap(self) -> Overlap | None:
        if "waiting" in self.recorded:
            return overlap_in(self.trace, self.recorded["waiting"])
        if "response" in self.recorded:
            return overlap_in(self.trace, self.recorded["response"] - self.trace.sizes)
        return None

    @cached_property
    def _doubt_of_sizes(self) -> str | None:
        sign = sign_of_latency(self.trace, self.size_name)
        if sign is None:
            return None
        return (
            f"the size, {brief(self.size_name)}, looks like a latency that includes the wait: {sign}. If so, the load "
            "and all times here are too high. As size, give only the time that a server works on a job; a latency "
            "belongs in recorded_response"
        )
