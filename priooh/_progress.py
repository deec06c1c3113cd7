"""Progress bars, shown on a terminal only."""

import shutil
import sys
from typing import Any


def progress_bar(total: int, unit: str, show: bool | None) -> Any:
    """A tqdm bar on standard error. `show=None` means: if that is a terminal."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        unit=unit,
        unit_scale=total > 9999,
        leave=False,
        # tqdm shows nothing on a terminal that reports no size.
        ncols=min(79, shutil.get_terminal_size().columns - 1),
        nrows=24,
        file=sys.stderr,
        disable=None if show is None else not show,
    )
