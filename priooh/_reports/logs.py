"""The facts of the log that a model came from."""

from __future__ import annotations

from dataclasses import dataclass

from priooh._logs.job_log import JobLog
from priooh._model import Model, log_of
from priooh._tables.selection import describe_left_out


@dataclass(frozen=True)
class LogSummary:
    """How many of a log's rows became jobs, and why the others did not."""

    span: float  # the time from the first arrival to the last
    jobs: dict[str, int]  # rows that were used, by class
    left_out: dict[str, int]  # the other rows, by the reason
    has_fitted_batches: bool  # whether the model's batches were fitted to the log's bursts

    def sentence(self) -> str:
        """The counts in words."""
        used = sum(self.jobs.values())
        rows = used + sum(self.left_out.values())
        others = describe_left_out(self.left_out) or "none left out"
        return f"The log has {rows:,} rows: {used:,} jobs in a time of {self.span:.6g}; {others}."


def log_summary_of(model: Model) -> LogSummary | None:
    """The facts of the model's log, or None if it has no log."""
    log = log_of(model)
    return None if log is None else summarize_log(log)


def summarize_log(log: JobLog) -> LogSummary:
    """The facts of a log, without its jobs."""
    return LogSummary(log.span, log.jobs, log.left_out, has_fitted_batches=bool(log.note_on_batches))
