"""The JSON that `priooh analyze --json` prints. Users' programs read these keys, so they must not change."""

from __future__ import annotations

from dataclasses import asdict

from priooh import Formula
from priooh._cli.analyze_runs import Additions
from priooh._cli.json_output import JsonObject, leaves, map_leaves, print_json
from priooh._reports.formulas import export_formulas
from priooh._reports.logs import LogSummary
from priooh._reports.run_table import RunTable
from priooh._reports.state_dependent import StateDependentSummary
from priooh._reports.summary import ClassSummary, ModelSummary, TimeSummary
from priooh._simulation.batches import Estimate


def of_summary(summary: ModelSummary) -> JsonObject:
    """The results of a model whose times have formulas."""
    data: JsonObject = {
        "load": summary.load,
        "stable": summary.is_stable,
        "parameters": summary.parameters,
        "classes": [_class_entry(job_class) for job_class in summary.classes],
    }
    if summary.log:
        data["log"] = _log_entry(summary.log)
    return data


def of_runs(runs: RunTable) -> JsonObject:
    """The same keys for a model whose times have no formulas. What is lacking is null."""
    classes = [
        {
            "name": row.name,
            "load": row.exact_load,
            "stable": row.is_stable,
            "mean": None,
            "variance": None,
            "moments": None,
            "quantiles": dict.fromkeys(row.percentiles),
        }
        for row in runs.classes
    ]
    data: JsonObject = {"load": runs.exact_load, "stable": runs.is_stable, "parameters": [], "classes": classes}
    if runs.log:
        data["log"] = _log_entry(runs.log)
    return data | {"note": runs.judge.reason}


def _log_entry(log: LogSummary) -> JsonObject:
    return {"span": log.span, "left_out": log.left_out}


def of_state_dependent(summary: StateDependentSummary, why_no_response_times: str) -> JsonObject:
    """The results of a model with state-dependent rates. The moments of its classes are null."""
    # Every class of a stable queue is stable. In any other queue, it is not known which of them are.
    is_class_stable = True if summary.is_stable else None
    classes = [
        {"name": name, "load": load, "stable": is_class_stable, "mean": None, "variance": None, "moments": None}
        for name, load in summary.class_loads.items()
    ]
    return {
        "load": summary.load,
        "stable": summary.is_stable,
        "spectral_radius": summary.spectral_radius,
        "busy_period": _time_entry(summary.busy_period),
        "classes": classes,
        "note": why_no_response_times,
    }


def print_with_additions(data: JsonObject, additions: Additions) -> None:
    """Print the results, with any run, record and deadline among them."""
    if additions.runs is not None:
        _add_runs(data, additions.runs)
    if additions.record:
        data["record"] = [asdict(row) for row in additions.record]
    if additions.deadline is not None:
        report = additions.deadline
        data["deadline"] = {"time": report.deadline, "classes": report.by_class, "all": report.together}
    _print_with_formulas(data)


def _add_runs(data: JsonObject, runs: RunTable) -> None:
    """The run's results go under the name of its method, for the whole queue and for each class."""
    method = runs.judge.name
    data["method"] = method
    data[method] = {"load": runs.load, "seed": runs.judge.method.seed, "saturated": runs.saturated}
    entries = {entry["name"]: entry for entry in data["classes"]}
    for row in runs.classes:
        times = {"jobs": row.jobs, "mean": row.mean, "variance": row.variance, "quantiles": row.percentiles}
        entries[row.name][method] = times


def _class_entry(summary: ClassSummary) -> JsonObject:
    entry = {"name": summary.name, "load": summary.load, "stable": summary.is_stable, **_time_entry(summary.time)}
    replay = summary.replay
    if replay:
        entry["replay"] = {
            "jobs": replay.jobs,
            "mean": replay.mean,
            "variance": replay.variance,
            "quantiles": replay.percentiles,
        }
    return entry


def _time_entry(time: TimeSummary) -> JsonObject:
    return {"mean": time.mean, "variance": time.variance, "moments": time.raw_moments, "quantiles": time.percentiles}


def _print_with_formulas(data: JsonObject) -> None:
    """Print data that hold formulas. Each becomes a number, or SymPy's text, which may use the key "definitions"."""
    exported = export_formulas([leaf for leaf in leaves(data) if isinstance(leaf, Formula)])

    def written(leaf: object) -> object:
        if isinstance(leaf, Estimate):
            return asdict(leaf)
        return exported.value_of(leaf) if isinstance(leaf, Formula) else leaf

    data = map_leaves(data, written)
    if exported.definitions is not None:
        data["definitions"] = exported.definitions
    print_json(data)
