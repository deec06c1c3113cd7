"""The table that `priooh analyze` prints for a numeric model, and the notes below it.

The table is put together from three blocks of columns: the labels, the moments and the percentiles. Each block has a
row of headings, and then a row for each class. If the model has a log, each class has a second row for the replay.
"""

from __future__ import annotations

import sys
from itertools import chain

from priooh import Model
from priooh._cli.formatting import Cells, format_number, format_stability, format_table
from priooh._output.text import plain
from priooh._reports.moment_table import ClassMoments, FittedBatches, MomentTable, moment_table
from priooh._reports.percentiles import ClassPercentiles, percentile_table
from priooh._reports.question import Question

_MOMENTS_SHOWN_AS_FRACTIONS = 2  # the mean and the variance


def print_table(model: Model, question: Question, workers: int) -> None:
    """Print the moments and the percentiles. A terminal gets the moments first, as percentiles can take a while."""
    table = moment_table(model, question)
    headings = [moment_heading(order) for order in question.orders]
    labels = _label_block(table)
    moments = _moment_block(table, headings)

    if table.log:
        print(plain(table.log.sentence()))
    print(f"Load {format_number(table.load)}: {format_stability(table.is_stable)}. {question.of.capitalize()} times:\n")

    shows_moments_first = bool(question.quantiles) and sys.stdout.isatty()
    if shows_moments_first:
        _print_side_by_side(labels, moments)
        print()
    percentiles = _percentile_block(percentile_table(model, question, workers), list(question.quantiles))
    if shows_moments_first:
        _print_side_by_side(labels, percentiles)
    else:
        _print_side_by_side(labels, moments, percentiles)

    _print_fractions(table.classes, headings)
    _print_why_infinite(table.classes)
    _print_fitted_batches(table.fitted_batches)


def moment_heading(order: int) -> str:
    return {1: "mean", 2: "variance"}.get(order, f"E[T^{order}]")


# The blocks of columns.


def _label_block(table: MomentTable) -> list[Cells]:
    if not table.log:
        return [["class"], *([row.name] for row in table.classes)]
    block = [["class", "by"]]
    for row in table.classes:
        block.append([row.name, "formulas"])
        block.append(["", "replay"])
    return block


def _moment_block(table: MomentTable, headings: Cells) -> list[Cells]:
    block = [["jobs", "load", *headings] if table.log else ["load", *headings]]
    for row in table.classes:
        by_formulas = [format_number(row.load), *map(format_number, row.moments)]
        if row.replay is None:
            block.append(by_formulas)
        else:
            block.append([f"{row.replay.jobs:,}", *by_formulas])
            block.append(["", "", *map(format_number, row.replay.moments)])
    return block


def _percentile_block(classes: list[ClassPercentiles], headings: Cells) -> list[Cells]:
    block = [headings]
    for row in classes:
        block.append([format_number(value, error) for value, error in row.by_formulas.values()])
        if row.by_replay is not None:
            block.append([format_number(value) for value in row.by_replay.values()])
    return block


def _print_side_by_side(labels: list[Cells], *blocks: list[Cells]) -> None:
    rows = [list(chain(*parts)) for parts in zip(labels, *blocks, strict=True)]
    print(format_table(rows, text_columns=len(labels[0])), flush=True)


# The notes.


def _print_fractions(classes: list[ClassMoments], headings: Cells) -> None:
    rows = []
    for row in classes:
        fractions = row.fractions[:_MOMENTS_SHOWN_AS_FRACTIONS]
        cells = ["" if fraction is None else str(fraction) for fraction in fractions]
        if any(cells):
            rows.append([row.name, *cells])
    if rows:
        print("\n" + format_table([["exactly", *headings[:_MOMENTS_SHOWN_AS_FRACTIONS]], *rows]))


def _print_why_infinite(classes: list[ClassMoments]) -> None:
    saturated = [plain(row.name) for row in classes if row.is_saturated]
    if saturated:
        print(f"\nSaturated, with a queue that grows without bound: {', '.join(saturated)}")
    heavy_tailed = [plain(row.name) for row in classes if row.is_heavy_tailed]
    if heavy_tailed:
        print(f"\nStable, but with so heavy a tail that a moment is infinite: {', '.join(heavy_tailed)}")


def _print_fitted_batches(classes: list[FittedBatches]) -> None:
    if not classes:
        return
    rows = [["fitted batches", "mean", "mean that a job finds itself in"]]
    for batches in classes:
        rows.append([batches.name, format_number(batches.mean), format_number(batches.mean_around_a_job)])
    print("\n" + format_table(rows))
