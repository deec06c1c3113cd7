"""Rules without overhead: the job starts again, or is never preempted."""

from __future__ import annotations

import sympy as sp

from priooh._rules.base import Job, Part, PreemptionRule
from priooh._symbolic.expansion import Anchored

_FAILED_RUN = Part("f", "f", "run that is preempted, or else 0")


class RepeatDifferent(PreemptionRule):
    """A preempted job loses its progress, and starts again with a new size."""

    _file_name = "repeat-different"

    def job_transform(self, job: Job) -> sp.Expr:
        """Attempts repeat until one finishes or is marked; J is the chance that it finishes."""
        if job.w == 0:
            return job.size(job.u)
        return job._until(_FAILED_RUN, job.size(job.u + job.w), job.u * job.size.tail(job.u + job.w))

    def blocking(self, job: Job) -> sp.Expr:
        return job.load * job.u

    def _factored(self, job: Job) -> tuple[sp.Expr, sp.Expr]:
        x = job.u + job.w
        value = job.size(x) / Anchored(1 - job.w * job.size.tail(x), job.size(job.preemption_rate))
        return value, value


class RepeatIdentical(RepeatDifferent):
    """A preempted job loses its progress, and starts again with the same size."""

    _file_name = "repeat-identical"

    def job_transform(self, job: Job) -> sp.Expr:
        if job.w == 0 or job.size._is_fixed:
            return super().job_transform(job)
        return job.size._restarted(job.u, job.u + job.w)


class NonPreemptive(PreemptionRule):
    """A job that has started is never preempted."""

    _file_name = "none"

    def job_transform(self, job: Job) -> sp.Expr:
        return job.size(job.u)

    def blocking(self, job: Job) -> sp.Expr:
        return job.rate * (1 - self.job_transform(job))

    def residence(self, job: Job) -> sp.Expr:
        return job.size(job.theta)
