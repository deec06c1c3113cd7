"""Plots of a model. Each takes Matplotlib axes, or makes new ones, and returns them.

Matplotlib is optional, so it is imported only when a plot needs new axes, and its objects are annotated as `Any`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from priooh._advice.time_shares import ACTIVITIES, time_shares
from priooh._advice.tuning import Tuning
from priooh._errors import ModelError
from priooh._extras import import_matplotlib
from priooh._formulas.checks import floats
from priooh._formulas.formula import lambdify
from priooh._model import Model, analysis_of, log_of, logged_model, warn_of_misfit
from priooh._output.text import plain
from priooh._roots import crossing
from priooh._simulation.results import times_of

__all__ = ["arrivals", "cost", "loads", "moment", "tails"]

_FIGURE_INCHES = (6.4, 4)

# An axis gets a log scale if what it shows spans more than these ratios.
_WIDE_TAIL_RATIO = 5  # of the longest replayed time to the longest by the formulas
_WIDE_MOMENT_RATIO = 30
_WIDE_PARAMETER_RATIO = 10

_FORMULA_TAIL_POINTS = 300
_REPLAY_TAIL_POINTS = 400

_JOBS_PER_BIN = 40
_FEWEST_BINS = 5
_MOST_BINS = 200

_HIGHEST_COST_SHOWN = 3  # times the best cost

# Matplotlib reads "C0", "C1", ... as the colours of its cycle, and a number as a grey from black at 0 to white at 1.
_SHARE_COLOURS = dict(zip([*ACTIVITIES, "idle"], ["C0", "C1", "C3", "C4", "0.85"], strict=True))


def tails(
    model: Model,
    classes: Iterable[int | str] | None = None,
    *,
    down_to: float = 1e-3,
    of: str = "response",
    ax: Any = None,
) -> Any:
    """Plot the tail P(T > t) of each class's time, on a log scale. If the model has a log, its replay is dashed.

    Parameters
    ----------
    model : Model
        Every parameter must have a number.
    classes : list of str or int, optional
        By default, all.
    down_to : float, default 0.001
        The probability at which the curves end.
    of : {"response", "waiting", "residence"}
        Which time.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from priooh import Exponential, JobClass, Model, plots
    >>> model = Model([JobClass("web", 0.5, Exponential(mean=1))])
    >>> ax = plots.tails(model, down_to=0.01)
    >>> ax.figure.savefig("tails.png")
    """
    if not 0 < down_to < 1:
        raise ModelError(f"down_to must lie between 0 and 1, got {down_to}")
    times = {name: analysis_of(model).time(of, name) for name in analysis_of(model).names_of(classes)}
    last_times = {name: time.quantile(1 - down_to) for name, time in times.items()}
    formulas_end = max(filter(np.isfinite, last_times.values()), default=1.0)
    has_log = log_of(model) is not None

    ax = _given_or_new_axes(ax)
    longest = formulas_end
    for name, time in times.items():
        t = np.linspace(0, min(last_times[name], formulas_end), _FORMULA_TAIL_POINTS)
        label = _tail_label(name, has_log, is_saturated=last_times[name] == np.inf)
        (line,) = ax.plot(t, time.ccdf(t), label=label)
        if has_log:
            probabilities = np.geomspace(1, down_to, _REPLAY_TAIL_POINTS)
            replayed = times_of(model.replay(), of, name).quantile(1 - probabilities)
            ax.plot(replayed, probabilities, "--", color=line.get_color(), label=f"{_escaped(name)}, replay")
            longest = max(longest, replayed[-1])

    _scale_time_axis(ax, formulas_end, longest)
    ax.set(yscale="log", ylim=(down_to, 1.3), xlabel=f"{of} time t", ylabel="P(T > t)")
    _add_grid_and_legend(ax)
    return ax


def _tail_label(name: str, has_log: bool, is_saturated: bool) -> str:
    label = _escaped(name)
    if has_log:
        label += ", formulas"
    if is_saturated:
        label += " (saturated)"
    return label


def _scale_time_axis(ax: Any, formulas_end: float, longest: float) -> None:
    """Make room for the longest tail, without squeezing those of the formulas against the other axis."""
    if longest > _WIDE_TAIL_RATIO * formulas_end:
        ax.set(xscale="log", xlim=(formulas_end / _FORMULA_TAIL_POINTS, 1.2 * longest))
    else:
        ax.set(xlim=(0, 1.02 * longest))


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

    ax = _given_or_new_axes(ax)
    ax.axhspan(band_low, band_high, color="0.85", label="Poisson, ±3 standard deviations")
    ax.stairs(rates, edges, baseline=None, color="0.15", label="the log")
    ax.set(xlim=(0, log.span), xlabel="time since the first arrival", ylabel="arrival rate")
    ax.set_ylim(0, 1.3 * max(rates.max(), band_high))  # with room for the legend
    ax.legend(loc="upper right", ncols=2)
    return ax


def moment(
    model: Model,
    parameter: Any,
    values: Any,
    *,
    order: int = 1,
    kind: str = "raw",
    classes: Iterable[int | str] | None = None,
    of: str = "response",
    ax: Any = None,
) -> Any:
    """Plot a moment of each class's time against the model's one parameter, with the stability limit.

    Parameters
    ----------
    model : Model
        Every other parameter must have a number.
    parameter : str or SymPy symbol
        The parameter on the horizontal axis.
    values : array_like
        Its values.
    order : int, default 1
        The order of the moment.
    kind : str, default "raw"
        The kind of moment, as for `Quantity.moment`. The order 2 with "central" gives the variance.
    classes : list of str or int, optional
        By default, all.
    of : {"response", "waiting", "residence"}
        Which time.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from priooh import JobClass, Model, plots
    >>> model = Model([JobClass("web", "lam", 1), JobClass("batch", 0.1, 3)])
    >>> ax = plots.moment(model, "lam", [i / 50 for i in range(45)])
    >>> [line.get_label() for line in ax.lines]
    ['web', 'batch', 'stability limit, 0.7']
    """
    name = str(parameter)
    x = np.sort(floats("values", values).ravel())
    class_names = analysis_of(model).names_of(classes)
    _check_only_parameter(model, name, x)
    warn_of_misfit(model, of)
    formulas = {k: analysis_of(model).time(of, k).moment(order, kind) for k in class_names}
    curves = lambdify(formulas)(**{name: x})

    ax = _given_or_new_axes(ax)
    for class_name, y in curves.items():
        label = _escaped(class_name)
        if not np.isfinite(y).any():
            label += " (infinite)"
        ax.plot(x, _with_gaps(y), label=label)
    for limit in _stability_limits(model, name, x):
        ax.axvline(limit, color="0.3", linestyle="--", label=f"stability limit, {limit:.4g}")

    ylabel = f"{_moment_in_words(order, kind)} {of} time"
    ax.set(xlabel=_escaped(name), ylabel=ylabel, yscale=_moment_scale(curves.values()))
    if x[-1] > x[0]:
        ax.set_xlim(x[0], x[-1])
    _add_grid_and_legend(ax)
    return ax


def _check_only_parameter(model: Model, name: str, values: np.ndarray) -> None:
    """Raise unless the model has this parameter and no other, and can take the first of the values."""
    first_value = values[0] if len(values) else np.nan  # `subs` refuses nan, and so an empty list
    model.subs({name: first_value})
    others = [parameter for parameter in model.parameters if parameter != name]
    if others:
        raise ModelError(f"missing a value for {', '.join(others)}; give it with subs()")


def _stability_limits(model: Model, name: str, values: np.ndarray) -> list[float]:
    """Where the load passes 1, upwards or downwards, between two of the parameter's sorted values."""
    load = model.load().lambdify()
    is_overloaded = load(**{name: values}) >= 1

    def limit_after(i: int) -> float:
        sign = 1 if is_overloaded[i + 1] else -1  # `crossing` needs a function that rises

        def excess(step: float) -> float:
            return sign * (load(**{name: values[i] + step}) - 1)

        return values[i] + crossing(excess, 0, values[i + 1] - values[i])

    changes = np.flatnonzero(is_overloaded[1:] != is_overloaded[:-1])
    return [limit_after(i) for i in changes.tolist()]


def _moment_in_words(order: int, kind: str) -> str:
    """The words that come before "response time" on the axis."""
    if order == 1:
        return "mean"
    if order == 2 and kind != "raw":
        return "variance of"
    return f"{kind} moment {order} of"


def _moment_scale(curves: Iterable[np.ndarray]) -> str:
    """A log scale if the finite values are positive and far apart, and otherwise a linear one."""
    finite = np.concatenate([y[np.isfinite(y)] for y in curves])
    if len(finite) and 0 < _WIDE_MOMENT_RATIO * finite.min() < finite.max():
        return "log"
    return "linear"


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
    y = _with_gaps(costs)
    is_infinite = np.isnan(y)
    best_value = tuning.values[name]

    ax = _given_or_new_axes(ax)
    if not meets_targets.all():
        ax.plot(x, y, ":", color="0.5", label="a target is missed")
    ax.plot(x, np.where(meets_targets, y, np.nan), label="cost")
    if is_infinite.any():
        full_height = ax.get_xaxis_transform()  # with it, y goes from 0 at the bottom to 1 at the top
        ax.fill_between(x, 0, 1, is_infinite, color="0.9", transform=full_height, label="infinite")
    ax.plot(best_value, tuning.cost, "o", color="C3", clip_on=False, label=f"best, {best_value:.6g}")

    _limit_cost_axis(ax, y, tuning.cost)
    xscale = "log" if 0 < _WIDE_PARAMETER_RATIO * x[0] < x[-1] else "linear"
    ax.set(xscale=xscale, xlabel=_escaped(name), ylabel=f"average {tuning.measure}")
    ax.set_xlim(x[0], x[-1])
    _add_grid_and_legend(ax)
    return ax


def _limit_cost_axis(ax: Any, costs: np.ndarray, best_cost: float) -> None:
    """Leave out the huge costs near saturation, which would flatten the rest of the curve."""
    bottom = np.nanmin(costs)
    top = min(np.nanmax(costs), _HIGHEST_COST_SHOWN * best_cost)
    margin = 0.05 * (top - bottom)
    if margin > 0:
        ax.set_ylim(bottom - margin, top + margin)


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
    bars = [time_shares(model, name) for name in names]
    bars.append(time_shares(model))
    rows = np.arange(len(bars))

    ax = _given_or_new_axes(ax)
    left_edges = np.zeros(len(bars))
    for activity, colour in _SHARE_COLOURS.items():
        widths = np.array([shares.get(activity, 0.0) for shares in bars])
        if widths.any():
            ax.barh(rows, widths, left=left_edges, color=colour, label=activity)
        left_edges += widths

    ax.set_yticks(rows, [*map(_escaped, names), "all classes"])
    first_class_on_top = (len(bars) - 0.4, -0.6)
    ax.set(xlim=(0, 1), ylim=first_class_on_top, xlabel="share of the server's time")
    ax.legend(loc="upper right")
    return ax


# What the plots share.


def _given_or_new_axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    _, new_axes = import_matplotlib("pyplot").subplots(figsize=_FIGURE_INCHES, layout="constrained")
    return new_axes


def _add_grid_and_legend(ax: Any) -> None:
    ax.grid(alpha=0.3)
    ax.legend()


def _escaped(name: str) -> str:
    """A name as a label. Matplotlib reads $...$ as mathematics, and hides labels that start with an underscore."""
    label = plain(name).replace("$", r"\$")
    return f" {label}" if name.startswith("_") else label


def _with_gaps(values: np.ndarray) -> np.ndarray:
    """The values with nan in place of each infinite one, so that a curve has a gap there."""
    return np.where(np.isfinite(values), values, np.nan)
