"""`priooh sweep`: evaluate a model over a grid of its parameters, and write the rows or draw the means."""

from __future__ import annotations

import sys
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from priooh import Model
from priooh._cli.figures import PANEL_HEIGHT, saved_panels
from priooh._cli.options import assignments, read_checked_model, read_judge, read_quantiles, read_question
from priooh._cli.sweep_files import opened_output, writer_for
from priooh._errors import ModelError
from priooh._output.text import plain
from priooh._reports.grid import Axis, grid_axes, grid_rows
from priooh._reports.judging import Judge
from priooh._reports.logs import log_summary_of
from priooh._reports.question import Question
from priooh._reports.worker_pool import worker_pool

_MOST_PANELS = 6


def run(options: Namespace) -> None:
    """Write the grid's rows, or with `--plot` draw its means."""
    model = read_checked_model(options)
    axes = grid_axes(model, assignments("--vary", options.vary))
    question = read_question(model, options, read_quantiles(options, default=[]))
    judge = read_judge(model, options)
    if options.plot:
        if question.quantiles or options.output:
            raise ModelError("--plot draws means; leave it out to get percentiles, or a file of rows")
        _plot(model, axes, question, judge, options.plot)
        return

    write = writer_for(options.output)
    rows, judge = grid_rows(model, axes, question, judge)
    _say_how(model, judge)
    with worker_pool(options.workers) as executor, opened_output(options.output) as file:
        write(rows, executor, file)


def _say_how(model: Model, judge: Judge) -> None:
    """Say where the numbers come from, unless that goes without saying. Standard output is for the rows alone."""
    if judge.name != "formulas" or log_summary_of(model) is not None:
        print(plain(judge.sentence), file=sys.stderr)


def _plot(model: Model, axes: dict[str, Axis], question: Question, judge: Judge, file: str) -> None:
    """Draw the means against the first axis."""
    from priooh import plots

    (parameter, values), *other_axes = axes.items()
    settings = _panel_settings(other_axes)
    _, judge = grid_rows(model, axes, replace(question, moment_count=1), judge)
    _say_how(model, judge)
    how: dict[str, Any] = {"replay": judge.method.is_run, "jobs": judge.method.jobs, "seed": judge.method.seed}
    with saved_panels(file, [PANEL_HEIGHT] * len(settings)) as panels:
        for panel, setting in zip(panels, settings, strict=True):
            variant = model.subs(setting)
            plots.moment(variant, parameter, values, classes=question.classes, of=question.of, ax=panel, **how)
            panel.set_title(", ".join(f"{name} = {value:g}" for name, value in setting.items()))
            if _has_constant_ratio(values):
                panel.set_xscale("log")


def _panel_settings(other_axes: list[tuple[str, Axis]]) -> list[dict[str, float]]:
    """What is held fixed in each panel: one value of the second axis, or nothing if there is no second axis."""
    if not other_axes:
        return [{}]
    name, values = other_axes[0]
    if len(other_axes) > 1 or len(values) > _MOST_PANELS:
        raise ModelError(
            f"a plot takes one --vary, and at most one more with up to {_MOST_PANELS} values, "
            "each of which gets a panel"
        )
    return [{name: value} for value in values.tolist()]


def _has_constant_ratio(values: Axis) -> bool:
    """Whether three or more values are evenly spaced on a log scale."""
    if len(values) < 3 or values.min() <= 0:
        return False
    ratios = values[1:] / values[:-1]
    return np.allclose(ratios, ratios[0])
