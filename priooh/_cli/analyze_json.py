"""The JSON that `priooh analyze --json` prints. Users' programs read these keys, so they must not change."""

from __future__ import annotations

from priooh import Formula
from priooh._cli.json_output import JsonObject, leaves, map_leaves, print_json
from priooh._reports.formulas import export_formulas
from priooh._reports.state_dependent import StateDependentSummary
from priooh._reports.summary import ClassSummary, ModelSummary, TimeSummary


def print_summary(summary: ModelSummary, warnings: list[str]) -> None:
    """Print the results of a model that has response times. The warnings are listed only for a model with a log."""
    data: JsonObject = {
        "load": summary.load,
        "stable": summary.is_stable,
        "parameters": summary.parameters,
        "classes": [_class_entry(job_class) for job_class in summary.classes],
    }
    if summary.log:
        data["log"] = {"span": summary.log.span, "left_out": summary.log.left_out}
        data["warnings"] = warnings
    _print_with_formulas(data)


def print_state_dependent(summary: StateDependentSummary, why_no_response_times: str) -> None:
    """Print the results of a model with state-dependent rates. The moments of its classes are null."""
    # Every class of a stable queue is stable. In any other queue, it is not known which of them are.
    is_class_stable = True if summary.is_stable else None
    classes = [
        {"name": name, "load": load, "stable": is_class_stable, "mean": None, "variance": None, "moments": None}
        for name, load in summary.class_loads.items()
    ]
    data = {
        "load": summary.load,
        "stable": summary.is_stable,
        "spectral_radius": summary.spectral_radius,
        "busy_period": _time_entry(summary.busy_period),
        "classes": classes,
        "note": why_no_response_times,
    }
    _print_with_formulas(data)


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
        return exported.value_of(leaf) if isinstance(leaf, Formula) else leaf

    data = map_leaves(data, written)
    if exported.definitions is not None:
        data["definitions"] = exported.definitions
    print_json(data)
