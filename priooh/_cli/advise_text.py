"""The words and tables that `priooh advise` prints. Each section is one string, and blank lines divide them."""

from __future__ import annotations

import math

from priooh._advice.capacity import Capacity
from priooh._advice.preemption import Comparison
from priooh._advice.tuning import Tuning
from priooh._cli.formatting import Cells, format_number, format_table
from priooh._output.text import plain
from priooh._reports.advice import AdviceReport, Goal, ReplayAdvice, SchedulingAdvice, TimeShares

_LABEL_WIDTH = 20  # in the section on the best order


def format_advice(report: AdviceReport, goal: Goal, grow: list[str] | None) -> str:
    """All the advice. `grow` names the classes whose rates grow, and is None if all do."""
    sections = []
    if report.replay:
        sections += _replay_sections(report.replay, goal)
    sections.append(_time_shares_section(report.time_shares))
    sections.append(_capacity_section(report.capacity, goal, grow))
    scheduling = report.scheduling
    if scheduling:
        sections.append(_preemption_section(scheduling.preemption, goal, scheduling.relative_error))
        sections.append(_order_section(scheduling, goal))
    else:
        sections.append(f"No advice on preemption or order: {report.why_no_scheduling}")
    return "\n\n".join(sections)


def format_tuning(tuning: Tuning, goal: Goal, relative_error: float) -> str:
    """The best values of the parameters, and the times that they give."""
    sections = [
        f"The best setting, by the {goal.measure} {goal.of} time",
        _best_values_table(tuning),
        _tuned_times_table(tuning, goal, relative_error),
    ]
    for name, end in tuning.at_edge.items():
        sections.append(plain(f"The best {name} is at the {end} end of its range, so a better one may lie beyond it."))
    return "\n\n".join(sections)


def _format_time(value: float, relative_error: float) -> str:
    error = relative_error * value if value < math.inf else 0.0
    return format_number(value, error)


# The replay of a log.


def _replay_sections(replay: ReplayAdvice, goal: Goal) -> list[str]:
    """The advice by replay under its heading, and then the heading of the advice by the formulas, which follows."""
    arrivals = "Poisson arrivals"
    if replay.log.has_fitted_batches:
        arrivals = "batches that hold only near the log's own load"
    return [
        _underlined("By replay of the log"),
        _capacity_section(replay.capacity, goal, grow=None),
        _preemption_section(replay.preemption, goal, relative_error=0.0),
        _underlined(f"By the formulas, for {arrivals}"),
    ]


def _underlined(title: str) -> str:
    return f"{title}\n{'=' * len(title)}"


# Where the time goes.


def _time_shares_section(shares: TimeShares) -> str:
    rows = [["class", *shares.activities, "idle"]]
    for name, class_shares in shares.by_class.items():
        rows.append([name, *_percentages(class_shares, shares.activities), ""])
    rows.append(["(all)", *_percentages(shares.total, [*shares.activities, "idle"])])

    section = f"Where the server's time goes\n\n{format_table(rows)}"
    if "other" in shares.activities:
        section += "\nOther is warm-ups, cool-downs, checkpoints and repeated work."
    return section


def _percentages(shares: dict[str, float], activities: list[str]) -> Cells:
    return [_percentage(shares[activity]) for activity in activities]


def _percentage(share: float) -> str:
    return "unknown" if math.isnan(share) else f"{share:.2%}"


# Capacity. Its numbers are factors on the present arrival rates.


def _capacity_section(capacity: Capacity, goal: Goal, grow: list[str] | None) -> str:
    headings = ["class", "saturates at"]
    if goal.targets:
        headings += [f"{goal.measure} target", "missed at"]
    rows = [headings]
    for name, factor in capacity.saturation.items():
        row = [name, _format_factor(factor)]
        if goal.targets:
            row += _target_cells(capacity, goal, name)
        rows.append(row)
    return f"How far arrival rates can grow\n\n{format_table(rows)}\n\n{_capacity_verdict(capacity.factor, grow)}"


def _target_cells(capacity: Capacity, goal: Goal, name: str) -> Cells:
    """A class's target, and the factor at which it is missed."""
    if name not in capacity.targets:
        return ["", ""]
    factor = capacity.targets[name]
    missed_at = "any load" if factor == 0 else _format_factor(factor)
    return [format_number(goal.targets[name]), missed_at]


def _format_factor(factor: float) -> str:
    return f"{factor:.4g}×" if factor < math.inf else "never"


def _capacity_verdict(factor: float, grow: list[str] | None) -> str:
    if factor == 0:
        return "No arrival rate is low enough."
    if factor == math.inf:
        return "No growth saturates the queue."
    direction = "can grow" if factor > 1 else "must fall"
    change = f"{direction} to {factor:.4g} times the present"
    if not grow:
        return f"All arrival rates {change} ones."
    names = plain(", ".join(grow))
    if len(grow) == 1:
        return f"The arrival rate of {names} {change} one."
    return f"The arrival rates of {names} {change} ones."


# Preemption and order.


def _preemption_section(comparison: Comparison, goal: Goal, relative_error: float) -> str:
    """A column of times for the model, and one for each variant that it is compared with."""
    variants = list(comparison.times)
    rows = [["class", *variants]]
    for name in comparison.times["model"]:
        times = [_format_time(comparison.times[variant][name], relative_error) for variant in variants]
        rows.append([name, *times])
    averages = [_format_time(comparison.costs[variant], relative_error) for variant in variants]
    rows.append(["(average)", *averages])

    title = f"Whether to preempt: {goal.measure} {goal.of} time"
    weighting = "its arrival rate and its weight" if goal.weights else "its arrival rate"
    note = f"The average weights each class's {goal.measure} by {weighting}."
    return f"{title}\n\n{format_table(rows)}\n\n{note}\n{comparison.verdict}"


def _order_section(advice: SchedulingAdvice, goal: Goal) -> str:
    ordering = advice.ordering
    if ordering.exhaustive:
        tried = f"all {ordering.tried} arrangements"
    else:
        tried = f"{ordering.tried} arrangements; this is a heuristic's answer, and may not be the best"
    lines = [f"The best arrangement (tried {tried})", "", *_arrangement_lines(advice, goal)]

    if advice.preempted_for_free is not None:
        name = advice.preempted_for_free
        lines.append(f"This preempts {name}, which is free in the model; give it a pause and a resume if it is not.")
    if ordering.skipped:
        reason = "they need an overhead or a formula that is lacking"
        lines.append(f"{ordering.skipped} arrangements were left out: {reason}.")
    return "\n".join(map(plain, lines))


def _arrangement_lines(advice: SchedulingAdvice, goal: Goal) -> list[str]:
    ordering = advice.ordering
    non_preemptive = ", ".join(ordering.non_preemptive) if ordering.non_preemptive else "(no class)"
    lines = [
        _labelled("priority order:", f"{', '.join(ordering.order)} (highest first)"),
        _labelled("non-preemptive:", non_preemptive),
    ]
    for name, lowest_preemptor in ordering.preempted_by.items():
        lines.append(_labelled("threshold:", f"{name} is preempted by {lowest_preemptor} and higher-priority classes"))

    cost = _format_time(ordering.cost, advice.relative_error)
    present_cost = _format_time(ordering.present_cost, advice.relative_error)
    comparison = "as now" if advice.is_present_order_best else f"against {present_cost} now"
    lines.append(_labelled(f"average {goal.measure}:", f"{cost}, {comparison}"))
    return lines


def _labelled(label: str, text: str) -> str:
    return label.ljust(_LABEL_WIDTH) + text


# Tuning.


def _best_values_table(tuning: Tuning) -> str:
    rows = [["parameter", "best", "range"]]
    for name, value in tuning.values.items():
        low, high = tuning.ranges[name]
        rows.append([name, f"{value:.6g}", f"{low:g} to {high:g}"])
    return format_table(rows)


def _tuned_times_table(tuning: Tuning, goal: Goal, relative_error: float) -> str:
    rows = [["class", goal.measure, "target"]]
    for name, time in tuning.times.items():
        target = format_number(goal.targets[name]) if name in goal.targets else ""
        rows.append([name, _format_time(time, relative_error), target])
    rows.append(["(average)", _format_time(tuning.cost, relative_error), ""])
    if not goal.targets:
        rows = [row[:-1] for row in rows]
    return format_table(rows)
