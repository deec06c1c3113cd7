"""The plot of a log's arrival rate."""

from __future__ import annotations

from typing import Any

import numpy as np

from priooh._model import Model, logged_model
from priooh.plots._axes import given_or_new_axes

_JOBS_PER_BIN = 40
_FEWEST_BINS = 5
_MOST_BINS = 200


def arrivals(model: Model, *, ax: Any = None) -> Any:
    """Plot the arrival rate of the model's log over time, and the band in which a Poisson stream would stay.

    Parameters
    ----------
    model : Model
        One that came from a log.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from priooh import from_log, plots
    >>> model = from_log({"at": [0, 1, 4, 9, 10, 16], "work": [1, 2, 1, 1, 2, 1]}, time="at", size="work")
    >>> plots.arrivals(model).get_ylabel()
    'arrival rate'
    """
    log = logged_model(model).log
    arrival_times = log.trace.times
    bins = int(np.clip(len(arrival_times) // _JOBS_PER_BIN, _FEWEST_BINS, _MOST_BINS))
    counts, edges = np.histogram(arrival_times, bins=bins)
    bin_width = edges[1] - edges[0]
    rates = counts / bin_width

    mean_rate = counts.mean() / bin_width
    three_deviations = 3 * np.sqrt(counts.mean()) / bin_width  # the variance of a Poisson count equals its mean
    band_low = max(mean_rate - three_deviations, 0)
    band_high = mean_rate + three_deviations

    ax = given_or_new_axes(ax)
    ax.axhspan(band_low, band_high, color="0.85", label="Poisson, ±3 standard deviations")
    ax.stairs(rates, edges, baseline=None, color="0.15", label="the log")
    ax.set(xlim=(0, log.span), xlabel="time since the first arrival", ylabel="arrival rate")
    ax.set_ylim(0, 1.3 * max(rates.max(), band_high))  # with room for the legend
    ax.legend(loc="upper right", ncols=2)
    return ax
