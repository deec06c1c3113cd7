"""`priooh advise`: find the capacity, whether to preempt, and the best order; or with `--tune`, the best values.

This file reads the options and prints JSON. The advice in words and tables is in advise_text.py.
"""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from priooh import Model
from priooh._advice.order import Ordering
from priooh._advice.tuning import Tuning
from priooh._cli.advise_text import format_advice, format_tuning
from priooh._cli.figures import PANEL_HEIGHT, saved_panels
from priooh._cli.json_output import JsonObject, print_json
from priooh._cli.options import assignments, read_checked_model
from priooh._errors import ModelError
from priooh._reports.advice import AdviceReport, Goal, advice_report, numbers_by_class, relative_error, tune
from priooh._reports.question import class_name, class_number


def run(options: Namespace) -> None:
    """Print the advice on the model, or the best values of its parameters."""
    model = read_checked_model(options)
    goal = _read_goal(model, options)
    grow = _read_growing_classes(model, options)
    if options.tune:
        _run_tuning(model, goal, options)
        return
    if options.plot:
        raise ModelError("--plot draws the cost around the best values, so it needs --tune")

    report = advice_report(model, goal, grow=grow, exhaustive_up_to=options.exhaustive_up_to, workers=options.workers)
    if options.json:
        print_json(_advice_as_json(report, goal, options.warnings))
    else:
        print(format_advice(report, goal, grow))


def _run_tuning(model: Model, goal: Goal, options: Namespace) -> None:
    tuning = tune(model, goal, _read_ranges(options))
    if options.plot:
        _plot_costs(tuning, options.plot)
    if options.json:
        print_json(_tuning_as_json(tuning, goal))
    else:
        print(format_tuning(tuning, goal, relative_error(tuning.model, goal)))


def _plot_costs(tuning: Tuning, file: str) -> None:
    from priooh import plots

    with saved_panels(file, [PANEL_HEIGHT] * len(tuning.values)) as panels:
        for parameter, panel in zip(tuning.values, panels, strict=True):
            plots.cost(tuning, parameter, ax=panel)


# Reading the options.


def _read_goal(model: Model, options: Namespace) -> Goal:
    weights = numbers_by_class(model, "weight", assignments("--weight", options.weight))
    targets = numbers_by_class(model, "target", assignments("--target", options.target))
    return Goal(options.of, options.quantile, weights, targets)


def _read_growing_classes(model: Model, options: Namespace) -> list[str] | None:
    """The names of the classes of `--grow`, or None if all rates grow."""
    if options.grow is None:
        return None
    return [class_name(model, class_number(model, typed)) for typed in options.grow]


def _read_ranges(options: Namespace) -> dict[str, list[str]]:
    """The low and the high end of each parameter of `--tune`, still as text."""
    ranges = {}
    for name, text in assignments("--tune", options.tune).items():
        ranges[name] = text.split(":")
        if len(ranges[name]) != 2:
            raise ModelError(f"--tune {name}: write the range as LOW:HIGH, such as 0.1:5")
    return ranges


# JSON. Users' programs read these keys, so they must not change.


def _advice_as_json(report: AdviceReport, goal: Goal, warnings: list[str]) -> JsonObject:
    data: JsonObject = {"measure": goal.measure}
    if report.replay:
        data["replay"] = {"capacity": asdict(report.replay.capacity), "preemption": asdict(report.replay.preemption)}
        data["warnings"] = warnings
    data["time_shares"] = report.time_shares.total
    data["capacity"] = asdict(report.capacity)
    scheduling = report.scheduling
    data["preemption"] = asdict(scheduling.preemption) if scheduling else None
    data["order"] = _ordering_as_json(scheduling.ordering) if scheduling else None
    return data


def _ordering_as_json(ordering: Ordering) -> JsonObject:
    return {
        "order": ordering.order,
        "non_preemptive": ordering.non_preemptive,
        "cost": ordering.cost,
        "present_cost": ordering.present_cost,
        "exhaustive": ordering.exhaustive,
        "tried": ordering.tried,
        "skipped": ordering.skipped,
        "preempted_by": ordering.preempted_by,
    }


def _tuning_as_json(tuning: Tuning, goal: Goal) -> JsonObject:
    best = {"values": tuning.values, "cost": tuning.cost, "times": tuning.times, "at_edge": tuning.at_edge}
    return {"measure": goal.measure, "tuning": best}
