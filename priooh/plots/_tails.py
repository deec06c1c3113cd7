"""The plot of each class's tail."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from priooh._advice.method import Method, is_infinite
from priooh._errors import ModelError, NoFormulaError
from priooh._formulas.analysis import Analysis
from priooh._model import Model, analysis_of, log_of
from priooh._simulation.replayed import Replayed
from priooh.plots._axes import add_grid_and_legend, escaped, given_or_new_axes

_WIDE_TAIL_RATIO = 5  # of the longest replayed time to the longest by the formulas, beyond which the axis is log
_FORMULA_TAIL_POINTS = 300
_REPLAY_TAIL_POINTS = 400


def tails(
    model: Model,
    classes: Iterable[int | str] | None = None,
    *,
    down_to: float = 1e-3,
    of: str = "response",
    ax: Any = None,
) -> Any:
    """Plot the tail P(T > t) of each class's time, on a log scale. If the model has a log, its replay is dashed.

    A model without formulas has only the dashed curves: of its replay, or else of a simulation.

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
    analysis = analysis_of(model)
    analysis.require_numbers("a tail")
    names = analysis.names_of(classes)
    by_run = Method().by_run(model)
    last_times = _last_times_by_formulas(analysis, of, names, down_to)
    formulas_end = max(filter(np.isfinite, last_times.values()), default=1.0 if last_times else 0.0)
    has_log = log_of(model) is not None
    needs_run = has_log or not last_times
    observed = _observed_times(model, by_run, of, names) if needs_run else {}

    ax = given_or_new_axes(ax)
    longest = formulas_end
    for name in names:
        colour = None
        if name in last_times:
            t = np.linspace(0, min(last_times[name], formulas_end), _FORMULA_TAIL_POINTS)
            label = _tail_label(name, has_log, is_saturated=last_times[name] == np.inf)
            (line,) = ax.plot(t, analysis.time(of, name).ccdf(t), label=label)
            colour = line.get_color()
        if name in observed:
            last_time = _draw_observed(ax, observed[name], down_to, f"{escaped(name)}, {by_run.name}", colour)
            longest = max(longest, last_time)

    _scale_time_axis(ax, formulas_end or longest or 1.0, longest or 1.0)
    ax.set(yscale="log", ylim=(down_to, 1.3), xlabel=f"{of} time t", ylabel="P(T > t)")
    add_grid_and_legend(ax)
    return ax


def _last_times_by_formulas(analysis: Analysis, of: str, names: list[str], down_to: float) -> dict[str, float]:
    """The time at which each class's tail falls to `down_to`. The result is empty if a formula is lacking."""
    try:
        return {name: analysis.time(of, name).quantile(1 - down_to) for name in names}
    except NoFormulaError:
        return {}


def _observed_times(model: Model, by_run: Method, of: str, names: list[str]) -> dict[str, Replayed | None]:
    """Each class's times in one run, or None where they are infinite."""
    outcome = by_run.run(model)
    stable_count = by_run.stable_class_count(model, outcome)
    times: dict[str, Replayed | None] = {}
    for name in names:
        k = analysis_of(model).number(name)
        times[name] = None if is_infinite(of, k, stable_count) else outcome.of(of, k - 1)
    return times


def _draw_observed(ax: Any, times: Replayed | None, down_to: float, label: str, colour: Any) -> float:
    """Draw the dashed tail of a class in a run, and return its last time. A saturated class has None for its times."""
    if times is None or times.count == 0:
        ax.plot([], [], "--", color=colour, label=f"{label} (saturated, or not seen)")
        return 0.0
    probabilities = np.geomspace(1, down_to, _REPLAY_TAIL_POINTS)
    quantiles = times.quantile(1 - probabilities)
    ax.plot(quantiles, probabilities, "--", color=colour, label=label)
    return float(quantiles[-1])


def _tail_label(name: str, has_log: bool, is_saturated: bool) -> str:
    label = escaped(name)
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
