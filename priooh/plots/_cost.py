"""The plot of the cost that tuning minimised."""

from __future__ import annotations

from typing import Any

import numpy as np

from priooh._advice.method import FORMULAS
from priooh._advice.tuning import Tuning
from priooh.plots._axes import add_grid_and_legend, escaped, given_or_new_axes, with_gaps

_WIDE_PARAMETER_RATIO = 10  # between the ends of its range, beyond which the axis is log
_HIGHEST_COST_SHOWN = 3  # times the best cost


def cost(tuning: Tuning, parameter: Any = None, *, ax: Any = None) -> Any:
    """Plot the cost that `optimize` minimised against one parameter, with the others at their best values.

    The curve is dotted where a target is missed, and the background is grey where the cost is infinite.

    Parameters
    ----------
    tuning : Tuning
        What `optimize` returned.
    parameter : str or SymPy symbol, optional
        The parameter on the horizontal axis. By default, the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from priooh import JobClass, Model, PauseResume, optimize, plots
    >>> model = Model([JobClass("web", 0.4, 0.5), JobClass("batch", 0.05, 6, PauseResume(1, 1, quantum="q"))])
    >>> plots.cost(optimize(model, {"q": (1, 5)})).get_ylabel()
    'average mean response time'
    """
    name = next(iter(tuning.values)) if parameter is None else str(parameter)
    x, costs, meets_targets = tuning.curve(name)
    y = with_gaps(costs)
    is_infinite = np.isnan(y)
    best_value = tuning.values[name]

    ax = given_or_new_axes(ax)
    if not meets_targets.all():
        ax.plot(x, y, ":", color="0.5", label="a target is missed")
    ax.plot(x, np.where(meets_targets, y, np.nan), label="cost")
    if is_infinite.any():
        full_height = ax.get_xaxis_transform()  # with it, y goes from 0 at the bottom to 1 at the top
        ax.fill_between(x, 0, 1, is_infinite, color="0.9", transform=full_height, label="infinite")
    ax.plot(best_value, tuning.cost, "o", color="C3", clip_on=False, label=f"best, {best_value:.6g}")

    _limit_cost_axis(ax, y, tuning.cost)
    xscale = "log" if 0 < _WIDE_PARAMETER_RATIO * x[0] < x[-1] else "linear"
    how = "" if tuning.method == FORMULAS else f", by {tuning.method}"
    ax.set(xscale=xscale, xlabel=escaped(name), ylabel=f"average {tuning.measure}{how}")
    ax.set_xlim(x[0], x[-1])
    add_grid_and_legend(ax)
    return ax


def _limit_cost_axis(ax: Any, costs: np.ndarray, best_cost: float) -> None:
    """Leave out the huge costs near saturation, which would flatten the rest of the curve."""
    bottom = np.nanmin(costs)
    top = min(np.nanmax(costs), _HIGHEST_COST_SHOWN * best_cost)
    margin = 0.05 * (top - bottom)
    if margin > 0:
        ax.set_ylim(bottom - margin, top + margin)
