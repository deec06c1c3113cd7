"""Progress bars, which by default are shown only on a terminal."""

from __future__ import annotations

import shutil
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

_MOST_COLUMNS = 79
_ROWS = 24
_LARGEST_COUNT_IN_FULL = 9999  # larger ones are shown as 1.20M


def progress_bar(total: int | None, unit: str, show: bool | None) -> tqdm:
    """A bar on standard error, which vanishes when it is closed. If `show` is None, it shows only on a terminal.

    Without a `total`, it only counts.
    """
    from tqdm import tqdm

    # tqdm shows nothing on a terminal that reports no size, so it is given one.
    columns = min(_MOST_COLUMNS, shutil.get_terminal_size().columns - 1)
    return tqdm(
        total=total,
        unit=unit,
        unit_scale=(total or 0) > _LARGEST_COUNT_IN_FULL,
        leave=False,
        ncols=columns,
        nrows=_ROWS,
        file=sys.stderr,
        disable=None if show is None else not show,
    )
