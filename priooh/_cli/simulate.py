"""`priooh simulate`: print exact and simulated values side by side."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from priooh._cli.formatting import Cells, format_number, format_table
from priooh._cli.json_output import JsonObject, print_json
from priooh._cli.options import read_checked_model, read_quantiles, read_question
from priooh._reports.simulation import SimulatedValue, SimulationReport, simulation_report

_DEFAULT_PROBABILITIES = [0.99]


def run(options: Namespace) -> None:
    """Simulate the model, and print the comparison as a table or as JSON."""
    model = read_checked_model(options)
    question = read_question(model, options, read_quantiles(options, _DEFAULT_PROBABILITIES))
    report = simulation_report(model, question, jobs=options.jobs, seed=options.seed, warmup=options.warmup)
    if options.json:
        print_json(_as_json(report))
    else:
        _print_table(report, question.of)


def _as_json(report: SimulationReport) -> JsonObject:
    return {
        "jobs": report.jobs,
        "seed": report.seed,
        "saturated": report.saturated,
        "load": _entry(report.share_busy),
        "busy_period": _entries(report.busy_period),
        "classes": [{"name": name, **_entries(values)} for name, values in report.classes.items()],
    }


def _entries(values: dict[str, SimulatedValue]) -> JsonObject:
    return {quantity: _entry(value) for quantity, value in values.items()}


def _entry(value: SimulatedValue) -> JsonObject:
    return {"exact": value.exact, "simulated": asdict(value.estimate)}


def _print_table(report: SimulationReport, of: str) -> None:
    rows = [["class", "quantity", "exact", "simulated", "within"]]
    for name, values in report.classes.items():
        for quantity, value in values.items():
            rows.append(_row(name, quantity, value))
    rows.append(_row("(server)", "share busy", report.share_busy))
    for quantity, value in report.busy_period.items():
        rows.append(_row("(server)", f"busy period {quantity}", value))

    print(f"{of.capitalize()} times of {report.jobs:,} simulated jobs, seed {report.seed}:\n")
    print(format_table(rows, text_columns=2))
    print("\nThe intervals are 95% ones, so about 1 in 20 misses by chance.")
    if report.why_no_formula:
        print(f"Unknown: {report.why_no_formula}.")


def _row(name: str, quantity: str, value: SimulatedValue) -> Cells:
    return [name, quantity, format_number(value.exact, value.exact_error), str(value.estimate), _agreement(value)]


def _agreement(value: SimulatedValue) -> str:
    if value.agrees is None:
        return ""
    if value.agrees:
        return "yes"
    return "no (heavy tail)" if value.misses_by_heavy_tail else "no"
