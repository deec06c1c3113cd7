"""`priooh advise`: find the capacity, whether to preempt, and the best order; or with `--tune`, the best values.

This file reads the options and prints JSON. The advice in words and tables is in advise_text.py and tuning_text.py.
"""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from priooh import Model
from priooh._advice.order import Ordering
from priooh._advice.tuning import Tuning
from priooh._cli.advise_text import format_advice
from priooh._cli.figures import PANEL_HEIGHT, saved_panels
from priooh._cli.json_output import JsonObject, print_json
from priooh._cli.options import assignments, read_checked_model, read_judge
from priooh._cli.tuning_text import format_tuning
from priooh._errors import ModelError
from priooh._reports.advice import Advice, AdviceReport, Goal, Request, advice_report, numbers_by_class
from priooh._reports.judging import FORMULAS, Judge
from priooh._reports.question import class_name, class_number
from priooh._reports.tuning import TuningReport, tuning_report


def run(options: Namespace) -> None:
    """Print the advice on the model, or the best values of its parameters."""
    model = read_checked_model(options)
    goal = _read_goal(model, options)
    grow = _read_growing_classes(model, options)
    judge = read_judge(model, options, needs_steady_rate=not options.tune)
    if options.tune:
        _run_tuning(model, goal, judge, options)
        return
    if options.plot:
        raise ModelError("--plot draws the cost around the best values, so it needs --tune")

    request = Request(
        grow,
        options.exhaustive_up_to,
        options.workers,
        wants_all_formulas=options.json,
        wants_disciplines=options.disciplines,
    )
    report = advice_report(model, goal, judge, request)
    if options.json:
        print_json(_advice_as_json(report, goal, options.warnings))
    else:
        print(format_advice(report, goal))


def _run_tuning(model: Model, goal: Goal, judge: Judge, options: Namespace) -> None:
    keeps_formulas = options.method == FORMULAS
    ranges = _read_ranges(options)
    report = tuning_report(model, goal, ranges, judge, keeps_formulas=keeps_formulas, workers=options.workers)
    if options.plot:
        _plot_costs(report.tuning, options.plot)
    if options.json:
        print_json(_tuning_as_json(report, goal, options.warnings))
    else:
        print(format_tuning(report, goal))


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
    """The parts by the formulas stand at the top, and those by a run under its method."""
    data: JsonObject = {"measure": goal.measure, "method": report.method}
    for method, advice in report.by_method.items():
        if method != FORMULAS:
            data[method] = {part: value for part, value in _parts_as_json(advice).items() if value is not None}
    if report.log:
        data["warnings"] = warnings
    return data | _parts_as_json(report.by_method.get(FORMULAS))


def _parts_as_json(advice: Advice | None) -> JsonObject:
    if advice is None:
        return dict.fromkeys(["time_shares", "capacity", "preemption", "order", "disciplines"])
    return {
        "time_shares": advice.time_shares.total if advice.time_shares else None,
        "capacity": asdict(advice.capacity) if advice.capacity else None,
        "preemption": asdict(advice.preemption) if advice.preemption else None,
        "order": _ordering_as_json(advice.order.ordering) if advice.order else None,
        "disciplines": asdict(advice.disciplines) if advice.disciplines else None,
    }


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
        "is_tie": ordering.is_tie,
        "cost_half_widths": ordering.cost_half_widths,
    }


def _tuning_as_json(report: TuningReport, goal: Goal, warnings: list[str]) -> JsonObject:
    tuning = report.tuning
    best: JsonObject = {"values": tuning.values, "cost": tuning.cost, "times": tuning.times, "at_edge": tuning.at_edge}
    if tuning.half_widths is not None:
        best |= {"half_widths": tuning.half_widths, "cost_half_width": tuning.cost_half_width}
    if tuning.ties is not None:
        best["ties"] = tuning.ties
    if report.replayed_times is not None:
        best["replayed_times"] = report.replayed_times
    return {"measure": goal.measure, "method": tuning.method, "tuning": best, "warnings": warnings}
