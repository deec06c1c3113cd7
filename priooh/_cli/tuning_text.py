"""The words and tables that `priooh advise --tune` prints."""

from __future__ import annotations

from priooh._advice.tuning import Tuning
from priooh._cli.formatting import Cells, format_number, format_table, format_time
from priooh._output.text import plain
from priooh._reports.advice import Goal
from priooh._reports.tuning import TuningReport


def format_tuning(report: TuningReport, goal: Goal) -> str:
    """The best values of the parameters, and the times that they give."""
    sections = [
        f"The best setting, by the {goal.measure} {goal.of} time\n{plain(report.judge.sentence)}",
        _best_values_table(report.tuning),
        _tuned_times_table(report, goal),
        *map(plain, _notes(report, goal)),
    ]
    return "\n\n".join(sections)


def _best_values_table(tuning: Tuning) -> str:
    rows = [["parameter", "best", "range"]]
    for name, value in tuning.values.items():
        low, high = tuning.ranges[name]
        rows.append([name, f"{value:.6g}", f"{low:g} to {high:g}"])
    return format_table(rows)


def _tuned_times_table(report: TuningReport, goal: Goal) -> str:
    tuning = report.tuning
    half_widths = tuning.half_widths or {}
    times = [format_time(time, report.relative_error, half_widths.get(name)) for name, time in tuning.times.items()]
    cost = format_time(tuning.cost, report.relative_error, tuning.cost_half_width)

    columns: list[Cells] = [["class", *tuning.times, "(average)"], [goal.measure, *times, cost]]
    if report.replayed_times is not None:
        columns.append(["by replay", *map(format_number, report.replayed_times.values()), ""])
    if goal.targets:
        targets = [format_number(goal.targets[name]) if name in goal.targets else "" for name in tuning.times]
        columns.append(["target", *targets, ""])
    return format_table([list(row) for row in zip(*columns, strict=True)])


def _notes(report: TuningReport, goal: Goal) -> list[str]:
    tuning = report.tuning
    notes = []
    if tuning.ties is not None and tuning.ties[0] < tuning.ties[1]:
        (name,) = tuning.values
        notes.append(f"It is a tie, within noise, for {name} from {tuning.ties[0]:.6g} to {tuning.ties[1]:.6g}.")
    for name, end in tuning.at_edge.items():
        if tuning.values[name] != 0:  # hardly any setting can be negative
            notes.append(f"The best {name} is at the {end} end of its range, so a better one may lie beyond it.")
    for name, half_width in (tuning.half_widths or {}).items():
        if name in goal.targets and tuning.times[name] + half_width > goal.targets[name]:
            notes.append(f"The target of {name} is met only within noise; to be safe, ask for one that is lower.")
    if report.lacks_overhead:
        notes.append("No overhead was given, so pausing and resuming count as free.")
    return notes
