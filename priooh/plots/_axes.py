"""What the plots share."""

from __future__ import annotations

from typing import Any

import numpy as np

from priooh._extras import import_matplotlib
from priooh._output.text import plain

# Of a new figure, in inches.
_WIDTH = 6.4
_USUAL_HEIGHT = 4


def given_or_new_axes(ax: Any, height: float = _USUAL_HEIGHT) -> Any:
    if ax is not None:
        return ax
    _, new_axes = import_matplotlib("pyplot").subplots(figsize=(_WIDTH, height), layout="constrained")
    return new_axes


def add_grid_and_legend(ax: Any) -> None:
    ax.grid(alpha=0.3)
    ax.legend()


def escaped(name: str) -> str:
    """A name as a label. Matplotlib reads $...$ as mathematics, and hides labels that start with an underscore."""
    label = plain(name).replace("$", r"\$")
    return f" {label}" if name.startswith("_") else label


def with_gaps(values: np.ndarray) -> np.ndarray:
    """The values with nan in place of each infinite one, so that a curve has a gap there."""
    return np.where(np.isfinite(values), values, np.nan)
