"""The plot of slowdown against size, which shows whether long jobs suffer under a discipline."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from priooh._advice.variants import with_discipline
from priooh._classes.discipline import FIRST_COME
from priooh._classes.job_class import JobClass, class_engine
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._formulas.checks import floats
from priooh._model import Model, analysis_of, variant, warn_of_misfit
from priooh.plots._axes import add_grid_and_legend, escaped, given_or_new_axes, with_gaps

_SIZE = sp.Symbol("x", positive=True)
_POINTS = 60
_SAMPLED_SIZES = 20_000
_RANGE_OF_SIZES = (0.02, 0.9995)  # as quantiles


def slowdown(
    model: Model, classes: Iterable[int | str] | int | str | None = None, *, sizes: Any = None, ax: Any = None
) -> Any:
    """Plot the mean slowdown of a job against its size. Slowdown is response time divided by size.

    A class with a discipline also gets a dashed curve, for the same model with that class in the order of arrival. Jobs
    suffer from the discipline where the solid curve is above the dashed one. A curve ends where jobs are overloaded.

    Parameters
    ----------
    model : Model
        Every parameter must have a number.
    classes : str, int or list of those, optional
        By default, all.
    sizes : array_like, optional
        The sizes to plot. By default, from the 2nd to the 99.95th percentile of each class's own.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from priooh import Exponential, JobClass, Model, PauseResume, plots
    >>> model = Model([JobClass("jobs", 0.7, Exponential(mean=1), PauseResume(0.1), discipline="srpt")])
    >>> [line.get_label() for line in plots.slowdown(model).lines]
    ['jobs, srpt', 'jobs, fcfs']
    """
    analysis = analysis_of(model)
    analysis.require_numbers("a plot")
    curves = []
    for position, k in enumerate(analysis.numbers(classes)):
        job_class = model.classes[k - 1]
        x = _usual_sizes(job_class) if sizes is None else _given_sizes(sizes)
        # A line between a few sizes only guides the eye, so the true points are marked.
        style = {"color": f"C{position}", "marker": "o" if len(x) < _POINTS else None}
        curves.append((x, _slowdowns(model, k, x), job_class, style))
        if job_class.discipline != FIRST_COME:
            in_turn = with_discipline(job_class, FIRST_COME)
            others = variant(model, (in_turn if other is job_class else other for other in model.classes))
            curves.append((x, _slowdowns(others, k, x), in_turn, style | {"linestyle": "--"}))
    warn_of_misfit(model)

    ax = given_or_new_axes(ax)
    for x, y, job_class, style in curves:
        note = "" if np.isfinite(y).any() else " (infinite)"
        ax.plot(x, with_gaps(y), label=f"{escaped(job_class.name)}, {job_class.discipline}{note}", **style)
    has_points = any(np.isfinite(y).any() for _, y, _, _ in curves)
    scale = "log" if has_points else "linear"
    ax.set(xscale=scale, yscale=scale, xlabel="size", ylabel="mean response time / size")
    add_grid_and_legend(ax)
    return ax


def _slowdowns(model: Model, k: int, sizes: Array) -> Array:
    mean = analysis_of(model).time("response", k, _SIZE).mean()
    return mean.lambdify()(x=sizes) / sizes


def _usual_sizes(job_class: JobClass) -> Array:
    sample = class_engine(job_class).size.sample(np.random.default_rng(0), _SAMPLED_SIZES)
    low, high = np.quantile(sample[sample > 0], _RANGE_OF_SIZES)
    distinct = np.unique(sample[(sample >= low) & (sample <= high)])
    return distinct if len(distinct) <= _POINTS else np.geomspace(low, high, _POINTS)


def _given_sizes(given: Any) -> Array:
    sizes = np.unique(floats("sizes", given))
    if not len(sizes) or not np.all((sizes > 0) & np.isfinite(sizes)):
        raise ModelError("sizes must be one or more positive numbers")
    return sizes
