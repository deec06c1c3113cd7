"""The programs and formats whose logs we know. To add one, write its `KnownSource` and list it in `KNOWN_SOURCES`.

Wherever a field has several choices, the first whose columns the log has is taken.
"""

from __future__ import annotations

import re
from typing import NamedTuple


class RowRule(NamedTuple):
    """A sort of row that is not a job."""

    reason: str  # it follows "left out because"
    conditions: tuple[str, ...]  # choices for the `where` that keeps the other rows


class KnownSource(NamedTuple):
    """How to recognise a sort of log, and how to make jobs of its rows."""

    name: str
    signs: tuple[tuple[str, ...], ...]  # the header has one name of each group, in just this letter case
    times: tuple[str, ...]  # choices for `time`
    sizes: tuple[str, ...]  # choices for `size`
    rules: tuple[RowRule, ...]
    waits: tuple[str, ...] = ()  # choices for `recorded_wait`
    advice: str = ""  # for a log that lacks the time or the size
    wished: tuple[tuple[str, ...], ...] = ()  # without one name of each group, some rules cannot be applied
    identity: tuple[str, ...] = ()  # no two jobs agree in all these columns
    doubts: tuple[tuple[str, str], ...] = ()  # a condition on the jobs, and what to say if any job meets it
    # For a format without a header, the names that we give its columns, and the pattern of its start.
    column_names: tuple[str, ...] = ()
    start: re.Pattern[str] | None = None
    telltale: re.Pattern[str] | None = None  # in place of `signs`, what some early line has if there is no header


_BEST_SACCT_COMMAND = "run sacct --parsable2 --format=JobID,Submit,Start,End,Elapsed,Partition,State"
_ID_OF_A_STEP = r"[0-9][0-9_+]*\.(?:batch|extern)\b"

# The facts are from the manual page sacct(1) of Slurm 22.05.
SACCT = KnownSource(
    name="the output of Slurm's sacct",
    signs=(("JobID", "JobIDRaw", "JobName", "Partition", "AllocCPUS"), ("Submit", "Elapsed", "ElapsedRaw", "ExitCode")),
    times=("Submit",),
    sizes=("Elapsed", "ElapsedRaw", "End - Start"),
    rules=(
        # A step has the ID JobID.Step, and its time is part of its job's.
        RowRule(
            "they are steps of a job", ("'.' not in JobIDRaw", "'.' not in JobID", "JobName not in ('batch', 'extern')")
        ),
        # Aligned output cuts a long ID and ends it with a +, which may hide the point. But a step has no partition.
        RowRule("they are steps whose ID is cut", ("not ('+' in JobID and Partition == '')",)),
        RowRule("they never started", ("Start not in ('Unknown', 'None')", "State != 'PENDING'")),
        # Such a job may have the time of its cancellation as its start.
        RowRule(
            "they were cancelled before they ran",
            (
                "not ('CANCELLED' in State and Elapsed == 0)",
                "not ('CANCELLED' in State and ElapsedRaw == 0)",
            ),
        ),
        RowRule("they had not ended", ("End != 'Unknown'", "State not in ('RUNNING', 'SUSPENDED')")),
    ),
    waits=("Start - Submit",),
    advice=_BEST_SACCT_COMMAND,
    wished=(("JobID", "JobIDRaw"), ("State", "End")),
    identity=("JobID", "Submit"),  # Slurm may use an ID again, but for a job that is submitted later
    doubts=(
        (
            "'+' in JobID",
            "some IDs hold a +, so a step whose ID is cut, or each part of a heterogeneous job, may count as a job; "
            "sacct --parsable2 cuts no ID",
        ),
    ),
)

SACCT_WITHOUT_HEADER = KnownSource(
    name="the output of Slurm's sacct --noheader",
    signs=(),
    times=(),
    sizes=(),
    rules=(RowRule("they are steps of a job", ("'.' not in $1",)),),
    telltale=re.compile(_ID_OF_A_STEP),
)

# If the ID is not the first column, we can only warn.
SACCT_WITH_A_LATER_ID = KnownSource(
    name=SACCT_WITHOUT_HEADER.name,
    signs=(),
    times=(),
    sizes=(),
    rules=(),
    advice=_BEST_SACCT_COMMAND,
    wished=(("JobID",),),
    telltale=re.compile(rf".*[|\s]{_ID_OF_A_STEP}"),
)

# The facts are from the format's definition, version 2.2, in D. G. Feitelson's Parallel Workloads Archive.
_SWF_COLUMNS = (
    *("job", "submit", "wait", "run_time", "processors", "cpu_time", "memory"),
    *("requested_processors", "requested_time", "requested_memory", "status"),
    *("user", "group", "application", "queue", "partition", "preceding_job", "think_time"),
)
_SWF_ROW = r"[ \t]*[0-9]+(?:[ \t]+-?[0-9.]+){17}[ \t]*$"
SWF = KnownSource(
    name="a log in the Standard Workload Format",
    signs=(("submit",), ("run_time",), ("preceding_job",), ("think_time",)),
    times=("submit",),
    sizes=("run_time",),
    rules=(
        # A job that was stopped and continued has a row for the whole, and these for its parts.
        RowRule("they are parts of a job", ("status not in (2, 3, 4)",)),
        RowRule("they never ran, or their times are unknown", ("run_time >= 0 and submit >= 0",)),  # −1 means unknown
        RowRule("they were cancelled before they ran", ("not (status == 5 and run_time == 0)",)),
    ),
    waits=("wait",),
    column_names=_SWF_COLUMNS,
    # It starts with comments. If those were cut off, some field of the first row is unknown.
    start=re.compile(rf"(?:(?:;.*\n)+|(?=.*\s-1\b)){_SWF_ROW}", re.MULTILINE),
)

KNOWN_SOURCES = (SACCT, SACCT_WITHOUT_HEADER, SACCT_WITH_A_LATER_ID, SWF)


def names_by_format(first_lines: list[str]) -> tuple[str, ...]:
    """The names of the columns, if these lines start a format that has no header; otherwise none."""
    text = "\n".join(line.strip() for line in first_lines if line.strip())
    for source in KNOWN_SOURCES:
        if source.start is not None and source.start.match(text):
            return source.column_names
    return ()
