"""The log that a model came from."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priooh._classes.job_class import JobClass, class_engine
from priooh._simulation.inputs import Trace


@dataclass(eq=False)
class JobLog:
    """Its jobs in order of arrival, from time 0, with classes numbered as in `names`."""

    trace: Trace
    names: tuple[str, ...]
    left_out: dict[str, int]  # rows, by the reason
    unit_is_known: bool  # the times were dates or durations, or the user scaled them
    is_checked: bool = False  # the user has been told whether the formulas fit it
    bursts: str = ""  # what the user must know of the batches that were fitted to it

    @property
    def span(self) -> float:
        """The time from the first arrival to the last."""
        return float(self.trace.times[-1])

    @cached_property
    def jobs(self) -> dict[str, int]:
        """How many rows each class got."""
        return dict(zip(self.names, np.bincount(self.trace.kinds, minlength=len(self.names)).tolist(), strict=True))

    def trace_for(self, classes: tuple[JobClass, ...]) -> Trace:
        """The trace for the same classes in another order, or with all rates grown alike."""
        order = [job_class.name for job_class in classes]
        growth = float(class_engine(classes[0]).stream.rate()) * self.span / self.jobs[order[0]]
        times, kinds, sizes = self.trace
        if tuple(order) != self.names:
            kinds = np.array([order.index(name) for name in self.names])[kinds]
        return Trace(times if abs(growth - 1) < 1e-12 else times / growth, kinds, sizes)

    def doubt_of_scale(self) -> str | None:
        """What to tell the user if the load is too large or too small to be that of one server."""
        load = self.trace.sizes.sum() / self.span
        if load > 1.5:
            servers = math.ceil(load / 0.7)
            return (
                f"the log's work alone is {load:.3g} times what one server can do, so it probably came from many, or "
                f"time and size have different units. To model one of N servers, such as {servers}, multiply "
                "time_scale by N; to model one server that is N times as fast, divide size by N"
            )
        if load < 0.002 and not self.unit_is_known:
            return (
                f"the log keeps the server busy for only {load:.2g} of the time, so time and size may have different "
                "units. Set time_scale: 0.001 for milliseconds against seconds, or 1 if they are the same"
            )
        return None
