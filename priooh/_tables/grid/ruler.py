"""Columns that are aligned under a rule of dashes, as sacct, perf and many database shells print them.

    JobID      Partition    Elapsed
    ---------- --------- ----------
    101.batch              00:10:00

The rule shows where each column stands. So a cell may be empty, or hold spaces.
"""

from __future__ import annotations

import re
from functools import cached_property
from itertools import pairwise

WIDE_GAP = re.compile(r"\s{2,}|\t")

_RULER = re.compile(r" *(?=.*(?:---|===))[-=]+(?: +[-=]+)+ *")


class Ruler(str):
    """The line of dashes. It serves as a delimiter."""

    @cached_property
    def _spans(self) -> list[tuple[int, int]]:
        return [dashes.span() for dashes in re.finditer(r"\S+", self)]

    def cut(self, line: str) -> list[str]:
        """The cells of a line. One that does not follow the rule is split at its gaps, or else is left whole."""
        aligned = self._aligned_cells(line)
        last_start, _ = self._spans[-1]
        if aligned is not None and len(line.rstrip()) > last_start:
            return aligned
        for cells in (WIDE_GAP.split(line.strip()), line.split()):
            if len(cells) == len(self._spans):
                return cells
        return aligned or [line]

    def _aligned_cells(self, line: str) -> list[str] | None:
        """The cells under the dashes, or None if some word runs from one column into the next."""
        boundaries = [0]
        for (_, end), (next_start, _) in pairwise(self._spans):
            space = line.find(" ", end, next_start) if len(line) > end else end
            if space < 0:
                if len(line) > next_start:
                    return None
                space = len(line)
            boundaries.append(space)
        boundaries.append(len(line))
        return [line[start:end].strip() for start, end in pairwise(boundaries)]


def first_ruler(lines: list[str]) -> Ruler | None:
    """The first of the lines that is a rule with a gap between each two columns."""
    return next((Ruler(line) for line in lines if _RULER.fullmatch(line)), None)
