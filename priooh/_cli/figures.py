"""The figure that `--plot` saves. The functions of `priooh.plots` draw in its panels."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from priooh._errors import ModelError, brief
from priooh._extras import import_matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lengths are in inches.
PANEL_HEIGHT = 3
LOW_PANEL_HEIGHT = 2
_WIDTH = 6.4
_EXTRA_HEIGHT = 1
_DOTS_PER_INCH = 150


@contextmanager
def saved_panels(file: str, heights: list[int]) -> Iterator[list[Axes]]:
    """Panels of these heights, one above another. They are saved in the file when the block ends without an error."""
    path = Path(file)
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ModelError(f"--plot: the file must end in .png, .pdf or .svg, got {brief(path.name)}")
    height = _EXTRA_HEIGHT + sum(heights)
    figure = import_matplotlib("figure").Figure(figsize=(_WIDTH, height), layout="constrained")
    grid = figure.subplots(len(heights), squeeze=False, height_ratios=heights)
    yield list(grid[:, 0])
    figure.savefig(file, dpi=_DOTS_PER_INCH)
