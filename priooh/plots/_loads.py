"""The plot of where the server's time goes."""

from __future__ import annotations

from typing import Any

import numpy as np

from priooh._advice.method import Method, decided
from priooh._advice.time_shares import ACTIVITIES, time_shares_by
from priooh._model import Model, analysis_of
from priooh.plots._axes import escaped, given_or_new_axes

# Matplotlib reads "C0", "C1", ... as the colours of its cycle, and a number as a grey from black at 0 to white at 1.
_SHARE_COLOURS = dict(zip([*ACTIVITIES, "idle"], ["C0", "C1", "C3", "C4", "0.85"], strict=True))


def loads(model: Model, *, ax: Any = None) -> Any:
    """Plot where the server's time goes, as `time_shares` gives it: a bar for each class, and one for all.

    Parameters
    ----------
    model : Model
        Every parameter must have a number.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from priooh import JobClass, Model, PauseResume, plots
    >>> model = Model([JobClass("web", 0.2, 1), JobClass("batch", 0.1, 3, PauseResume(pause=0.5))])
    >>> [text.get_text() for text in plots.loads(model).get_legend().texts]
    ['work', 'pause', 'idle']
    """
    names = analysis_of(model).names
    all_shares = decided(model, Method(), lambda method: time_shares_by(method, model))
    bars = [*all_shares.by_class.values(), all_shares.total]
    rows = np.arange(len(bars))

    ax = given_or_new_axes(ax)
    left_edges = np.zeros(len(bars))
    for activity, colour in _SHARE_COLOURS.items():
        widths = np.array([shares.get(activity, 0.0) for shares in bars])
        if widths.any():
            ax.barh(rows, widths, left=left_edges, color=colour, label=activity)
        left_edges += widths

    ax.set_yticks(rows, [*map(escaped, names), "all classes"])
    first_class_on_top = (len(bars) - 0.4, -0.6)
    ax.set(xlim=(0, 1), ylim=first_class_on_top, xlabel="share of the server's time")
    ax.legend(loc="upper right")
    return ax
