"""What `priooh analyze` prints beside the formulas, or in their place: a run, the log's record, and a deadline."""

from __future__ import annotations

import math
from typing import NamedTuple

from priooh._cli.analyze_table import moment_heading
from priooh._cli.formatting import format_figure, format_interval, format_number, format_table
from priooh._output.text import plain
from priooh._reports.deadline import DeadlineReport
from priooh._reports.question import Question
from priooh._reports.record import RecordRow
from priooh._reports.run_table import Figure, RunTable
from priooh._simulation.batches import Estimate, margin_of_error


class Additions(NamedTuple):
    """The reports that not every model or question has."""

    runs: RunTable | None
    record: list[RecordRow]
    deadline: DeadlineReport | None


def print_additions(additions: Additions, question: Question, follows_text: bool) -> None:
    """Print a section for each report."""
    sections = []
    if additions.runs is not None:
        sections.append(_runs_section(additions.runs, question))
    if additions.record:
        sections.append(_record_section(additions.record))
    if additions.deadline is not None:
        sections.append(_deadline_section(additions.deadline, question.of))
    if sections:
        print(("\n" if follows_text else "") + "\n\n".join(sections))


def _runs_section(runs: RunTable, question: Question) -> str:
    lines = [] if runs.log is None else [plain(runs.log.sentence())]
    lines.append(plain(runs.judge.sentence))
    load = format_figure(runs.load if runs.exact_load is None else runs.exact_load)
    state = "Overloaded" if runs.saturated and runs.exact_load is None else f"Load {load}"
    lines.append(f"{state}. {question.of.capitalize()} times:\n")

    rows = [["class", "jobs", *map(moment_heading, question.orders), *question.quantiles]]
    for row in runs.classes:
        rows.append([row.name, f"{row.jobs:,}", *map(format_figure, [*row.moments, *row.percentiles.values()])])
    lines.append(format_table(rows))
    if runs.saturated:
        lines.append(plain(f"Saturated, with a queue that kept growing: {', '.join(runs.saturated)}"))
    return "\n".join(lines)


def _record_section(record: list[RecordRow]) -> str:
    rows = [["class", "time", "by", "jobs", *record[0].recorded]]
    for row in record:
        rows.append([row.name, row.of, "record", f"{row.jobs:,}", *map(format_number, row.recorded.values())])
        rows.append(["", "", "replay", "", *map(format_number, row.replayed.values())])
    return f"What the log recorded, beside the replay of the same jobs:\n\n{format_table(rows, text_columns=3)}"


def _deadline_section(report: DeadlineReport, of: str) -> str:
    rows = [["class", *(f"by {method}" for method in report.together)]]
    for name, shares in report.by_class.items():
        rows.append([name, *map(_percentage, shares.values())])
    if len(report.by_class) > 1:
        rows.append(["(all)", *map(_percentage, report.together.values())])
    return f"Jobs that miss the deadline, with a {of} time above {report.deadline:g}:\n\n{format_table(rows)}"


def _percentage(share: Figure) -> str:
    percent = 100 * float(share)
    if math.isnan(percent):
        return "unknown"
    if isinstance(share, Estimate):
        return f"{format_interval(percent, 100 * margin_of_error(share))}%"
    return f"{percent:.4g}%"
