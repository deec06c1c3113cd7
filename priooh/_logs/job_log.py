"""The log that a model came from: its jobs, and what is known about how they were read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priooh._classes.job_class import JobClass, class_engine
from priooh._logs.time_scale import TimeScale
from priooh._simulation.inputs import Trace

_RATE_ROUNDING = 1e-12  # a rate this close to the log's own, relatively, is taken to be the log's own


@dataclass(eq=False)
class JobLog:
    """The jobs of a log. A model and all its variants share one such object."""

    trace: Trace  # the jobs in order of arrival, from time 0, with their classes numbered as in `names`
    names: tuple[str, ...]  # of the classes, in the order in which the user first gave them
    left_out: dict[str, int]  # the number of rows that are not jobs of the model, by the reason
    scale: TimeScale
    is_checked: bool = False  # whether the user has been told if the formulas fit the log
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

    def _growth_of(self, job_class: JobClass) -> float:
        """The class's rate, as a multiple of its rate in the log."""
        rate = float(class_engine(job_class).stream.rate())
        return rate * self.span / self.jobs[job_class.name]

    def doubt_of_scale(self) -> str | None:
        """What to tell the user if the load is too large or too small to be that of one server."""
        return self.scale.doubt(load=self.trace.sizes.sum() / self.span)
