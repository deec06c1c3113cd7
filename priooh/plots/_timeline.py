"""The plot of who holds each server."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from priooh._advice.method import Method
from priooh._classes.for_simulator import simulator_rules
from priooh._errors import ModelError, brief
from priooh._extras import import_matplotlib
from priooh._formulas.checks import floats
from priooh._model import Model, analysis_of, log_of
from priooh._simulation.history import History
from priooh._simulation.loop.state import PAUSE, WORK
from priooh._simulation.run import checked_count
from priooh._simulation.simulator import PHASE_NAMES, Phases
from priooh.plots._axes import escaped, given_or_new_axes

# Overhead has no colour, so that it stands out from work. A number is a grey, from black at 0 to white at 1.
_OVERHEAD_STYLES: dict[str, dict[str, Any]] = {
    "pause": {"facecolor": "0.1"},
    "resume": {"facecolor": "0.65"},
    "warm-up": {"facecolor": "white", "hatch": "/////"},
    "cool-down": {"facecolor": "white", "hatch": "....."},
    "checkpoint": {"facecolor": "white", "hatch": "-----"},
}

# The default stretch.
_JOBS_SEARCHED = 2000  # for a preemption to show
_MEAN_JOBS_SHOWN = 12  # its duration, in the server time of a mean job
_SHARE_BEFORE_PREEMPTION = 0.25
_MOST_JOBS_SHOWN_WHOLE = 20  # a log of so few jobs is shown from end to end

_MOST_ROWS = 32  # of servers
_MOST_LABELLED_ROWS = 12
_DIGIT_WIDTH = 0.016  # as a share of the axis
_BAR_HEIGHT = 0.7
_ARRIVALS_ROW = 0  # the servers' rows are their numbers from 1
_LEGEND_COLUMNS = 4
_INCHES_PER_ROW = 0.35
_INCHES_AROUND_ROWS = 1.6


def timeline(
    model: Model, *, start: float | None = None, duration: float | None = None, seed: int = 0, ax: Any = None
) -> Any:
    """Plot who holds each server over a short stretch: work in the colour of its class, and overhead in greys.

    The jobs are those of the model's log, or else random ones. They are numbered from 1 in order of arrival. Of more
    than 32 servers, only the first 32 are drawn.

    Parameters
    ----------
    model : Model
        Every parameter must have a number.
    start : float, optional
        Where the stretch begins, in the time since the log's first arrival or since the simulation began. By default,
        just before an early preemption.
    duration : float, optional
        How long it lasts. By default, as long as 12 mean jobs. A log of up to 20 jobs is shown whole.
    seed : int, default 0
        For the run's random numbers.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from priooh import LogClass, PauseResume, from_log, plots
    >>> classes = [LogClass("web", "work < 2"), LogClass("batch", preemption=PauseResume(pause=0.5, resume=0.3))]
    >>> model = from_log({"at": [0, 2], "work": [4, 1]}, classes, time="at", size="work")
    >>> [text.get_text() for text in plots.timeline(model).get_legend().texts]
    ['web', 'batch', 'pause', 'resume']
    """
    analysis = analysis_of(model)
    analysis.require_numbers("a timeline")
    log = log_of(model)
    trace = None if log is None else log.trace_for(model.classes)
    history = History(simulator_rules(analysis.arrivals), model.servers, trace, checked_count("seed", seed, 0))
    start, end = _stretch(history, _checked_time("start", start), _checked_time("duration", duration))
    phases = history.between(start, end)
    if trace is not None and start > trace.times[-1] and len(phases.jobs) == 0:
        raise ModelError(f"start counts from the log's first arrival, and its last one is at {trace.times[-1]:g}")

    rows = min(model.servers, _MOST_ROWS)
    is_visible = (phases.servers < rows) & (np.minimum(phases.ends, end) > np.maximum(phases.starts, start))
    bars = _with_work_joined(phases.at(is_visible))
    arrivals = phases.at((phases.arrivals >= start) & (phases.arrivals <= end))

    ax = given_or_new_axes(ax, height=_INCHES_AROUND_ROWS + _INCHES_PER_ROW * min(rows, _MOST_LABELLED_ROWS))
    _draw_bars(ax, bars)
    _draw_arrivals(ax, arrivals)
    if rows <= _MOST_LABELLED_ROWS:
        _number_jobs(ax, bars.at(bars.phases == WORK), start, end)
    _add_legend(ax, analysis.names, {*bars.kinds, *arrivals.kinds}, set(bars.phases))

    label_step = math.ceil(rows / _MOST_LABELLED_ROWS)
    labelled = range(label_step, rows + 1, label_step)
    ax.set_yticks([_ARRIVALS_ROW, *labelled], ["arrivals", *(f"server {number}" for number in labelled)])
    ax.set(xlim=(start, end), ylim=(rows + 0.6, _ARRIVALS_ROW - 0.5), xlabel=f"time, by {Method().by_run(model).name}")
    if rows < model.servers:
        ax.set_ylabel(f"the first {rows} of {model.servers:,} servers")
    return ax


# Choosing the stretch.


def _checked_time(name: str, given: object) -> float | None:
    if given is None:
        return None
    time = floats(name, given)
    if time.ndim or not 0 <= time < math.inf:
        raise ModelError(f"{name} must be one number from 0 up, got {brief(given)}")
    return float(time)


def _stretch(history: History, start: float | None, duration: float | None) -> tuple[float, float]:
    """The start and the end of the plot, with a default for what the user left out."""
    early = history.of_first_jobs(_JOBS_SEARCHED)
    job_count = early.jobs.max() + 1
    if start is None and duration is None and job_count <= _MOST_JOBS_SHOWN_WHOLE:
        return 0.0, float(early.ends.max())

    if duration is None:
        mean_server_time = float(np.sum(early.ends - early.starts)) / job_count
        duration = _MEAN_JOBS_SHOWN * mean_server_time
    if start is None:
        preemptions = early.starts[early.phases == PAUSE]
        moment_to_show = preemptions.min() if len(preemptions) else early.starts.min()
        start = max(0.0, float(moment_to_show) - _SHARE_BEFORE_PREEMPTION * duration)
    if start + duration == start:
        raise ModelError(f"a duration of {duration:g} is too short to be drawn")
    return start, start + duration


# Drawing.


def _with_work_joined(phases: Phases) -> Phases:
    """One bar for each unbroken piece of a job's work, which the simulator may have cut at a quantum or a level."""
    phases = phases.at(np.lexsort((phases.starts, phases.servers)))
    is_work = phases.phases == WORK
    is_same_job = (phases.jobs[1:] == phases.jobs[:-1]) & (phases.servers[1:] == phases.servers[:-1])
    goes_on = is_same_job & is_work[1:] & is_work[:-1] & (phases.starts[1:] == phases.ends[:-1])

    is_first_piece = np.ones(len(is_work), bool)
    is_first_piece[1:] = ~goes_on
    is_last_piece = np.roll(is_first_piece, -1)
    return phases.at(is_first_piece)._replace(ends=phases.ends[is_last_piece])


def _colour(kind: int) -> str:
    """Matplotlib reads "C0", "C1", ... as the colours of its cycle."""
    return f"C{kind}"


def _work_style(kind: int) -> dict[str, Any]:
    return {"facecolor": _colour(kind), "edgecolor": "white", "linewidth": 0.8}


def _overhead_style(phase: int) -> dict[str, Any]:
    return {"edgecolor": "0.3", "linewidth": 0.3} | _OVERHEAD_STYLES[PHASE_NAMES[phase]]


def _draw_bars(ax: Any, bars: Phases) -> None:
    """Overhead is drawn after work, so that a very short one still shows as a line."""
    groups = set(zip(bars.phases.tolist(), bars.kinds.tolist(), bars.servers.tolist(), strict=True))
    for phase, kind, server in sorted(groups):
        group = bars.at((bars.phases == phase) & (bars.kinds == kind) & (bars.servers == server))
        spans = np.column_stack([group.starts, group.ends - group.starts])
        top = server + 1 - _BAR_HEIGHT / 2
        style = _work_style(kind) if phase == WORK else _overhead_style(phase)
        ax.broken_barh(spans, (top, _BAR_HEIGHT), gid=PHASE_NAMES[phase], **style)


def _draw_arrivals(ax: Any, phases: Phases) -> None:
    _, one_for_each_job = np.unique(phases.jobs, return_index=True)
    jobs = phases.at(one_for_each_job)
    for kind in np.unique(jobs.kinds).tolist():
        times = jobs.arrivals[jobs.kinds == kind]
        ax.plot(times, np.full(len(times), _ARRIVALS_ROW), "v", color=_colour(kind), clip_on=False)


def _number_jobs(ax: Any, work: Phases, start: float, end: float) -> None:
    """Write the job's number in each bar that has room for it."""
    lefts = np.maximum(work.starts, start)
    rights = np.minimum(work.ends, end)
    for job, server, left, right in zip(work.jobs, work.servers, lefts, rights, strict=True):
        label = str(job + 1)
        if right - left > len(label) * _DIGIT_WIDTH * (end - start):
            ax.text((left + right) / 2, server + 1, label, color="white", size="small", ha="center", va="center")


def _add_legend(ax: Any, names: list[str], kinds: set[int], phases: set[int]) -> None:
    """An entry for each class and each kind of overhead that is shown."""
    patch = import_matplotlib("patches").Patch
    handles = [patch(label=escaped(names[kind]), **_work_style(kind)) for kind in sorted(kinds)]
    handles += [patch(label=PHASE_NAMES[phase], **_overhead_style(phase)) for phase in sorted(phases - {WORK})]
    if handles:
        ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=_LEGEND_COLUMNS, frameon=False)
