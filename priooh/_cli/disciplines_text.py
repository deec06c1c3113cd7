"""The section of `priooh advise` that compares the disciplines."""

from __future__ import annotations

from priooh._advice.disciplines import DisciplineComparison
from priooh._cli.formatting import format_table, format_time
from priooh._output.text import plain
from priooh._reports.advice import BASELINE, PRESENT, Goal
from priooh._reports.judging import FORMULAS

_ERROR_OF_QUANTILES = 1e-3  # relative. It is about what the bins of sizes leave.


def format_disciplines(comparison: DisciplineComparison, goal: Goal) -> str:
    """A row for each variant, with the time of each class and their average, and then the verdict."""
    names = list(comparison.times[BASELINE])
    has_classes = len(names) > 1
    error = _ERROR_OF_QUANTILES if goal.quantile is not None and comparison.method == FORMULAS else 0.0
    half_widths = comparison.cost_half_widths or {}

    rows = [["order", *names, "(average)"] if has_classes else ["order", *names]]
    for variant, times in comparison.times.items():
        if variant == "fcfs" and not has_classes:  # it is the baseline again
            continue
        cells = [format_time(time, error, None) for time in times.values()] if has_classes else []
        average = format_time(comparison.costs[variant], error, half_widths.get(variant))
        rows.append([_title(comparison, variant), *cells, average])

    lines = [f"Whether to serve short jobs first: {goal.measure} {goal.of} time", "", format_table(rows), ""]
    if has_classes:
        lines.append(
            "One queue has no priorities. In the other rows, each class keeps its priority and has that order."
        )
    return "\n".join(lines + [plain(sentence) for sentence in comparison.verdict.splitlines()])


def _title(comparison: DisciplineComparison, variant: str) -> str:
    discipline, _, with_margin = variant.partition(" ")
    if variant == BASELINE:
        return "one queue, fcfs"
    if variant == PRESENT:
        return "as now"
    return f"{discipline}, margin {comparison.margins[discipline]:g}" if with_margin else variant
