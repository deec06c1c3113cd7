"""priooh advise."""

from __future__ import annotations

import math
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from priooh._advice.capacity import ACTIVITIES, Capacity, capacity, time_shares
from priooh._advice.objective import by_class
from priooh._advice.order import Ordering, best_order
from priooh._advice.preemption import Comparison, compare_preemption, has_overhead
from priooh._advice.tuning import Tuning, optimize
from priooh._cli.common import class_number, figure, model_of, number, once, print_json, table, workers
from priooh._errors import ModelError
from priooh._formulas.analysis import NO_RESPONSE_TIMES
from priooh._model import Model, analysis_of, log_of, logged_model
from priooh._output.text import measure_name, plain


def run(options: Namespace) -> None:
    model = model_of(options)

    def given(what: str) -> dict[Any, float]:
        pairs: dict[Any, Any] = {
            class_number(model, k): v for k, v in once(f"--{what}", getattr(options, what)).items()
        }
        return by_class(model, what, pairs)

    weights, targets = given("weight"), given("target")
    judged: dict[str, Any] = {"quantile": options.quantile, "of": options.of}
    grow = options.grow and [model.classes[class_number(model, text) - 1].name for text in options.grow]
    measure = measure_name(options.quantile)
    report: dict[str, Any] = {"measure": measure}
    sections = []
    if options.plot and not options.tune:
        raise ModelError("--plot draws the cost around the best values, so it needs --tune")
    if options.tune:
        tuning = optimize(model, _ranges(options), weights=weights, targets=targets, **judged)
        report["tuning"] = {key: getattr(tuning, key) for key in ("values", "cost", "times", "at_edge")}
        if options.plot:
            _plot(tuning, options.plot)
        print_json(report) if options.json else print(_tuning(tuning, targets, measure, options))
        return
    if log_of(model):
        limits = capacity(model, targets, replay=True, **judged)
        comparison = compare_preemption(model, weights=weights, replay=True, **judged)
        report["replay"] = {"capacity": asdict(limits), "preemption": asdict(comparison)}
        report["warnings"] = options.warnings
        sections += [_heading("By replay of the log"), _capacity(limits, targets, measure)]
        arrivals = (
            "batches that hold only near the log's own load" if logged_model(model).log.bursts else "Poisson arrivals"
        )
        sections += [_preemption(comparison, measure, options, 0.0), _heading(f"By the formulas, for {arrivals}")]
    shares, limits = time_shares(model), capacity(model, targets, grow=grow, **judged)
    report |= {"time_shares": shares, "capacity": asdict(limits), "preemption": None, "order": None}
    sections += [_shares(model, shares), _capacity(limits, targets, measure, grow)]
    if not analysis_of(model).has_response_times:
        sections.append(f"No advice on preemption or order: {NO_RESPONSE_TIMES}")
    else:
        comparison = compare_preemption(model, weights=weights, **judged)
        with workers(options) as executor:
            search = {"exhaustive_up_to": options.exhaustive_up_to, "executor": executor}
            ordering = best_order(model, weights=weights, thresholds=True, **search, **judged)
        error = _relative_error(model, options)
        report["preemption"] = asdict(comparison)
        report["order"] = {key: value for key, value in vars(ordering).items() if key != "model"}
        sections += [_preemption(comparison, measure, options, error), _order(ordering, model, measure, error)]
    if options.json:
        print_json(report)
    else:
        print("\n\n".join(sections))


def _ranges(options: Namespace) -> dict[str, Any]:
    ranges = {name: text.split(":") for name, text in once("--tune", options.tune).items()}
    for name, ends in ranges.items():
        if len(ends) != 2:
            raise ModelError(f"--tune {name}: write the range as LOW:HIGH, such as 0.1:5")
    return ranges


def _plot(tuning: Tuning, file: str) -> None:
    from priooh import plots

    with figure(file, [3] * len(tuning.values)) as axes:
        for name, ax in zip(tuning.values, axes, strict=True):
            plots.cost(tuning, name, ax=ax)


def _tuning(tuning: Tuning, targets: dict[str, float], measure: str, options: Namespace) -> str:
    error, ranges = _relative_error(tuning.model, options), tuning.ranges
    values = [[name, f"{x:.6g}", "{:g} to {:g}".format(*ranges[name])] for name, x in tuning.values.items()]
    times = [
        [name, _time(t, error), number(targets[name]) if name in targets else ""] for name, t in tuning.times.items()
    ]
    rows = [["class", measure, "target"], *times, ["(average)", _time(tuning.cost, error), ""]]
    edges = [
        plain(f"The best {name} is at the {end} end of its range, so a better one may lie beyond it.")
        for name, end in tuning.at_edge.items()
    ]
    tables = table([["parameter", "best", "range"], *values]), table([row if targets else row[:2] for row in rows])
    return "\n\n".join([f"The best setting, by the {measure} {options.of} time", *tables, *edges])


def _relative_error(model: Model, options: Namespace) -> float:
    """That of the model's own percentiles, which its variants' are taken to share."""
    times = [analysis_of(model).time(options.of, c.name) for c in model.classes] if options.quantile else []
    pairs = (time.quantile(options.quantile, return_error=True) for time in times)
    return max((error / value for value, error in pairs if 0 < value < math.inf), default=0.0)


def _time(value: float, relative_error: float) -> str:
    return number(value, relative_error * value if value < math.inf else 0.0)


def _heading(title: str) -> str:
    return f"{title}\n{'=' * len(title)}"


def _percent(share: float) -> str:
    return "unknown" if math.isnan(share) else f"{share:.2%}"


def _shares(model: Model, total: dict[str, float]) -> str:
    shown = [activity for activity in ACTIVITIES if activity != "other" or total[activity]]
    rows = [[c.name, *map(_percent, map(time_shares(model, c.name).__getitem__, shown)), ""] for c in model.classes]
    rows.append(["(all)", *(_percent(total[activity]) for activity in [*shown, "idle"])])
    note = "\nOther is warm-ups, cool-downs, checkpoints and repeated work." * ("other" in shown)
    return "Where the server's time goes\n\n" + table([["class", *shown, "idle"], *rows]) + note


def _capacity(limits: Capacity, targets: dict[str, float], measure: str, grow: list[str] | None = None) -> str:
    rows = [["class", "saturates at", f"{measure} target", "missed at"]]
    for name, factor in limits.saturation.items():
        missed = limits.targets.get(name)
        target = (
            ["", ""]
            if missed is None
            else [number(targets[name]), "never" if missed == math.inf else f"{missed:.4g}×" if missed else "any load"]
        )
        rows.append([name, f"{factor:.4g}×" if factor < math.inf else "never", *target])
    if limits.factor in (0, math.inf):
        verdict = "No arrival rate is low enough." if limits.factor == 0 else "No growth saturates the queue."
    else:
        rates = plain(f"The arrival rate{'s' * (len(grow) > 1)} of {', '.join(grow)}") if grow else "All arrival rates"
        change = "can grow" if limits.factor > 1 else "must fall"
        verdict = f"{rates} {change} to {limits.factor:.4g} times the present one{'s' * (not grow or len(grow) > 1)}."
    return f"How far arrival rates can grow\n\n{table([row if targets else row[:2] for row in rows])}\n\n{verdict}"


def _preemption(comparison: Comparison, measure: str, options: Namespace, error: float) -> str:
    twins = list(comparison.times)
    rows = [
        [name, *(_time(comparison.times[twin][name], error) for twin in twins)] for name in comparison.times["model"]
    ]
    rows.append(["(average)", *(_time(comparison.costs[twin], error) for twin in twins)])
    note = f"The average weights each class's {measure} by its arrival rate{' and its weight' * bool(options.weight)}."
    title = f"Whether to preempt: {measure} {options.of} time"
    return f"{title}\n\n{table([['class', *twins], *rows])}\n\n{note}\n{comparison.verdict}"


def _order(ordering: Ordering, model: Model, measure: str, error: float) -> str:
    how = (
        f"all {ordering.tried} arrangements"
        if ordering.exhaustive
        else f"{ordering.tried} arrangements; this is a heuristic's answer, and may not be the best"
    )
    change = "as now" if ordering.model == model else f"against {_time(ordering.present_cost, error)} now"
    lines = [
        f"The best arrangement (tried {how})",
        "",
        f"order, best first:  {', '.join(ordering.order)}",
        f"non-preemptive:     {', '.join(ordering.non_preemptive) or '(no class)'}",
        *(
            f"threshold:          {name} is preempted by {last} and better"
            for name, last in ordering.preempted_by.items()
        ),
        f"{f'average {measure}:':20}{_time(ordering.cost, error)}, {change}",
    ]
    top = model.classes[0]
    if ordering.order[0] != top.name and top.name not in ordering.non_preemptive and not has_overhead(top):
        lines.append(
            f"This preempts {top.name}, which is free in the model; give it a pause and a resume if it is not."
        )
    if ordering.skipped:
        lines.append(
            f"{ordering.skipped} arrangements were left out: they need an overhead or a formula that is lacking."
        )
    return "\n".join(map(plain, lines))
