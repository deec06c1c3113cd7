"""Plots of a model. Each takes Matplotlib axes, or makes new ones, and returns them."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from typing import Any

import numpy as np

from priooh._advice.capacity import ACTIVITIES, time_shares
from priooh._advice.tuning import Tuning
from priooh._errors import ModelError
from priooh._formulas.checks import floats
from priooh._formulas.formula import lambdify
from priooh._model import Model, analysis_of, log_of, logged_model, warn_of_misfit
from priooh._output.text import plain
from priooh._roots import crossing
from priooh._simulation.results import times_of

__all__ = ["arrivals", "cost", "loads", "moment", "tails"]


def _matplotlib(module: str) -> Any:
    try:
        return import_module(f"matplotlib.{module}")
    except ImportError:
        raise ModelError("plots need Matplotlib: pip install matplotlib, or install priooh's extra 'plot'") from None


def _axes(ax: Any) -> Any:
    return _matplotlib("pyplot").subplots(figsize=(6.4, 4), layout="constrained")[1] if ax is None else ax


def _text(name: str) -> str:
    """Matplotlib reads $...$ as mathematics, and hides labels that start with an underscore."""
    return " " * name.startswith("_") + plain(name).replace("$", r"\$")


def _names(model: Model, classes: Iterable[int | str] | None) -> list[str]:
    return [model.classes[k - 1].name for k in analysis_of(model).numbers(classes)]


def tails(
    model: Model,
    classes: Iterable[int | str] | None = None,
    *,
    down_to: float = 1e-3,
    of: str = "response",
    ax: Any = None,
) -> Any:
    """P(T > t) for each class, on a log scale, until it has fallen to `down_to`. A log's replay is dashed."""
    if not 0 < down_to < 1:
        raise ModelError(f"down_to must lie between 0 and 1, got {down_to}")
    times = {name: analysis_of(model).time(of, name) for name in _names(model, classes)}
    ends = {name: time.quantile(1 - down_to) for name, time in times.items()}
    ax, right = _axes(ax), max((end for end in ends.values() if np.isfinite(end)), default=1.0)
    for name, time in times.items():
        t = np.linspace(0, min(ends[name], right), 300)
        label = _text(name) + ", formulas" * bool(log_of(model)) + " (saturated)" * (ends[name] == np.inf)
        (line,) = ax.plot(t, time.ccdf(t), label=label)
        if log_of(model):
            shares = np.geomspace(1, down_to, 400)
            seen = times_of(model.replay(), of, name).quantile(1 - shares)
            ax.plot(seen, shares, "--", color=line.get_color(), label=_text(name) + ", replay")
    longest = max(line.get_xdata()[-1] for line in ax.lines[-2 * len(times) :]) if log_of(model) else right
    if longest > 5 * right:  # the formulas' tails would be squeezed against the axis
        ax.set(xscale="log", xlim=(right / 300, 1.2 * longest))
    else:
        ax.set(xlim=(0, 1.02 * max(longest, right)))
    ax.set(yscale="log", ylim=(down_to, 1.3), xlabel=f"{of} time t", ylabel="P(T > t)")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def arrivals(model: Model, *, ax: Any = None) -> Any:
    """The arrival rate of the model's log over time, and the band in which a Poisson stream would stay."""
    log = logged_model(model).log
    times = log.trace.times
    counts, edges = np.histogram(times, bins=int(np.clip(len(times) // 40, 5, 200)))
    ax, width = _axes(ax), edges[1] - edges[0]
    mean, reach = counts.mean() / width, 3 * np.sqrt(counts.mean()) / width
    ax.axhspan(max(mean - reach, 0), mean + reach, color="0.85", label="Poisson, ±3 standard deviations")
    ax.stairs(counts / width, edges, baseline=None, color="0.15", label="the log")
    ax.set(xlim=(0, log.span), xlabel="time since the first arrival", ylabel="arrival rate")
    ax.set_ylim(0, 1.3 * max(counts.max() / width, mean + reach))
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
    """A moment of each class's response time against the model's one parameter, with the stability limit."""
    name, x, names = str(parameter), np.sort(floats("values", values).ravel()), _names(model, classes)
    model.subs({name: x[0] if len(x) else np.nan})
    if others := [p for p in model.parameters if p != name]:
        raise ModelError(f"missing a value for {', '.join(others)}; give it with subs()")
    warn_of_misfit(model, of)
    curves = lambdify({c: analysis_of(model).time(of, c).moment(order, kind) for c in names})(**{name: x})
    ax = _axes(ax)
    for c, y in curves.items():
        ax.plot(x, np.where(np.isfinite(y), y, np.nan), label=_text(c) + " (infinite)" * (not np.isfinite(y).any()))
    load = model.load().lambdify()
    overloaded = load(**{name: x}) >= 1
    for i in np.flatnonzero(overloaded[1:] != overloaded[:-1]):
        sign, start = 1 if overloaded[i + 1] else -1, x[i]
        limit = start + crossing(lambda step: sign * (load(**{name: start + step}) - 1), 0, x[i + 1] - start)  # noqa: B023
        ax.axvline(limit, color="0.3", linestyle="--", label=f"stability limit, {limit:.4g}")
    what = "mean" if order == 1 else "variance of" if order == 2 and kind != "raw" else f"{kind} moment {order} of"
    finite = np.concatenate([y[np.isfinite(y)] for y in curves.values()])
    wide = len(finite) and finite.min() > 0 and finite.max() > 30 * finite.min()
    ax.set(xlabel=_text(name), ylabel=f"{what} {of} time", yscale="log" if wide else "linear")
    if x[-1] > x[0]:
        ax.set_xlim(x[0], x[-1])
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def cost(tuning: Tuning, parameter: Any = None, *, ax: Any = None) -> Any:
    """The cost that `optimize` minimised against one parameter, by default the first, with the others at their best."""
    name = next(iter(tuning.values)) if parameter is None else str(parameter)
    x, y, meets = tuning.curve(name)
    ax, y = _axes(ax), np.where(np.isfinite(y), y, np.nan)
    if not meets.all():
        ax.plot(x, y, ":", color="0.5", label="a target is missed")
    ax.plot(x, np.where(meets, y, np.nan), label="cost")
    if np.isnan(y).any():
        ax.fill_between(x, 0, 1, np.isnan(y), color="0.9", transform=ax.get_xaxis_transform(), label="infinite")
    ax.plot(tuning.values[name], tuning.cost, "o", color="C3", clip_on=False, label=f"best, {tuning.values[name]:.6g}")
    top = min(np.nanmax(y), 3 * tuning.cost)
    if (margin := 0.05 * (top - np.nanmin(y))) > 0:
        ax.set_ylim(np.nanmin(y) - margin, top + margin)
    ax.set(xscale="log" if 0 < 10 * x[0] < x[-1] else "linear", xlabel=_text(name), ylabel=f"average {tuning.measure}")
    ax.set_xlim(x[0], x[-1])
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def loads(model: Model, *, ax: Any = None) -> Any:
    """Where the server's time goes: a bar for each class, and one for all."""
    bars = [time_shares(model, c.name) for c in model.classes] + [time_shares(model)]
    ax, left, rows = _axes(ax), np.zeros(len(bars)), np.arange(len(bars))
    for activity, colour in zip([*ACTIVITIES, "idle"], ["C0", "C1", "C3", "C4", "0.85"], strict=True):
        widths = np.array([bar.get(activity, 0.0) for bar in bars])
        if widths.any():
            ax.barh(rows, widths, left=left, color=colour, label=activity)
        left += widths
    ax.set_yticks(rows, [*(_text(c.name) for c in model.classes), "all classes"])
    ax.set(xlim=(0, 1), ylim=(len(bars) - 0.4, -0.6), xlabel="share of the server's time")
    ax.legend(loc="upper right")
    return ax
