"""Finding jobs that a log has twice because its files overlap, as an export and its copy in another format do."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from priooh._simulation.inputs import Trace
from priooh._tables.cells.numbers import Array
from priooh._tables.selection import Selection

_FEWEST_REPEATS = 3
# Of the jobs in the time that two files share. Different jobs seldom have one time and one size.
_SHARE_OF_REPEATS = 0.9


class _JobsOfFile(NamedTuple):
    """The jobs that came from one file."""

    name: str
    times: Array
    sizes: Array
    first: float
    last: float

    def between(self, first: float, last: float) -> Array:
        """The jobs of this time. Each is one complex number, so that NumPy can search for a time and a size at once."""
        is_within = (self.times >= first) & (self.times <= last)
        return self.times[is_within] + 1j * self.sizes[is_within]


def warn_of_overlapping_files(rows: Selection, jobs: Trace) -> None:
    """Warn if two files hold the same jobs for the time that they share. The `jobs` are in the order of the rows."""
    if not rows.table.rows_by_file() or np.ptp(jobs.sizes) == 0:
        return
    files = sorted(_jobs_by_file(rows, jobs), key=lambda file: file.first)
    for earlier, later in pairwise(files):
        last = min(earlier.last, later.last)
        shared = later.between(later.first, last)
        repeats = np.count_nonzero(np.isin(shared, earlier.between(later.first, last)))
        if repeats >= max(_FEWEST_REPEATS, _SHARE_OF_REPEATS * len(shared)):
            rows.table.warn(
                f"{repeats:,} jobs of {later.name} have the time and the size of jobs of {earlier.name}, and count "
                "again; if the files overlap, take each job from only one"
            )
            return


def _jobs_by_file(rows: Selection, jobs: Trace) -> Iterator[_JobsOfFile]:
    first_row = 0
    first_job = 0
    for name, row_count in rows.table.rows_by_file():
        job_count = int(np.count_nonzero(rows.kept[first_row : first_row + row_count]))
        if job_count:
            its_jobs = slice(first_job, first_job + job_count)
            times = jobs.times[its_jobs]
            yield _JobsOfFile(name, times, jobs.sizes[its_jobs], times.min(), times.max())
        first_row += row_count
        first_job += job_count
