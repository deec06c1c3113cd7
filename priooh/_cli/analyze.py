"""priooh analyze."""

from __future__ import annotations

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import sympy as sp

from priooh._cli.common import (
    chosen_classes,
    describe_log,
    figure,
    mapped,
    model_of,
    number,
    print_json,
    quantiles_of,
    table,
)
from priooh._errors import ModelError
from priooh._model.checks import is_numeric, require_numbers
from priooh._model.formula import Formula, jointly
from priooh._model.model import Model
from priooh._model.moments import main_moments
from priooh._model.quantity import Quantity
from priooh._model.replay import MANY, QUANTILES
from priooh._model.report import sections
from priooh._output import layout, text
from priooh._progress import progress_bar
from priooh._symbolic.definitions import is_constant
from priooh._symbolic.portable import sympy_text
from priooh._symbolic.rewrite import inlined_size
from priooh._symbolic.view import View


def run(options: Namespace) -> None:
    """Print numbers for a numeric model, and else formulas."""
    model = model_of(options, warn=False)
    numeric, numbers = is_numeric(model._queue), chosen_classes(model, options)
    quantiles = quantiles_of(options, list(QUANTILES) if numeric and len(numbers) <= MANY else [])
    if quantiles:
        require_numbers(model._queue, "a percentile")
    if options.plot:
        _plot(model, numbers, options)
    if model._is_state_dependent:
        _state_dependent(model, options, quantiles)
    elif options.json:
        _print_json(_report(model, numbers, options, quantiles))
    elif numeric:
        _print_table(model, numbers, options, quantiles)
        if options.quantiles is None and not quantiles:
            print(f"\nFor more than {MANY} classes, ask for percentiles with --quantiles, or choose some with --class.")
    else:
        _print_formulas(model, numbers, options)
    sys.stdout.flush()  # so that the warning comes last, where it is seen
    model._warn_of_misfit(options.of, list(quantiles.values()) or None)


def _plot(model: Model, numbers: list[int], options: Namespace) -> None:
    from priooh import plots

    with figure(options.plot, [3, 2] if model._log else [3]) as axes:
        plots.tails(model, numbers, of=options.of, ax=axes[0])
        if model._log:
            plots.arrivals(model, ax=axes[1])


def _report(model: Model, numbers: list[int], options: Namespace, quantiles: dict[str, float]) -> dict[str, Any]:
    def job_class(k: int) -> dict[str, Any]:
        found = {"name": model.classes[k - 1].name, **_stability(model, k)}
        found |= _time(model._time(options.of, k), options, quantiles)
        return found | ({"replay": _replayed(model, k, options.of, quantiles)} if model._log else {})

    report = {**_stability(model, None), "parameters": model.parameters}
    report["classes"] = [job_class(k) for k in _with_progress(numbers)]
    if model._log:
        model._warn_of_misfit(options.of, list(quantiles.values()) or None)
        report |= {"log": {"span": model._log.span, "left_out": model._log.left_out}, "warnings": options.warnings}
    return report


def _replayed(model: Model, k: int, of: str, quantiles: dict[str, float]) -> dict[str, Any]:
    if not is_numeric(model._queue):
        return {"jobs": model._logged.jobs[model.classes[k - 1].name], "mean": None, "variance": None, "quantiles": {}}
    times = model.replay()._observed(of, k)
    percentiles = {name: times.quantile(p) for name, p in quantiles.items()}
    return {"jobs": times.count, "mean": times.mean(), "variance": times.variance(), "quantiles": percentiles}


def _with_progress(numbers: list[int]) -> Iterator[int]:
    if len(numbers) <= MANY:
        yield from numbers
        return
    with progress_bar(len(numbers), "classes", None) as bar:
        for k in numbers:
            yield k
            bar.update()


def _print_json(data: dict[str, Any]) -> None:
    """A formula is a number, or else SymPy's text for it. Long ones use the symbols under "definitions"."""
    free: list[sp.Expr] = []
    mapped(data, lambda item: free.append(item._root) if isinstance(item, Formula) else None)
    free = [root for root in dict.fromkeys(free) if not is_constant(root)]
    view = View(tuple(free))
    short = len(view.definitions) < 300 and all(inlined_size(expr) < 5000 for expr in view.expressions)
    written = dict(zip(free, map(sympy_text, view.plain if short else view.expressions), strict=True))
    definitions = {} if short else {"definitions": {s.name: sympy_text(value) for s, value in view.definitions.items()}}
    print_json(mapped(data, lambda f: written.get(f._root) or float(f) if isinstance(f, Formula) else f) | definitions)


def _stability(model: Model, k: int | None) -> dict[str, Any]:
    return {"load": model.load(k), "stable": model._verdict(k)}


def _percentiles(time: Quantity, quantiles: dict[str, float]) -> dict[str, float | None]:
    try:
        return {name: time.quantile(p) for name, p in quantiles.items()}
    except ModelError as error:  # the moments are still worth having
        warnings.warn(f"no percentiles: {error}", stacklevel=1)
        return dict.fromkeys(quantiles)


def _time(time: Quantity, options: Namespace, quantiles: dict[str, float]) -> dict[str, Any]:
    main_moments(time, options.moments)
    return {
        "mean": time.mean(),
        "variance": time.variance(),
        "moments": [time.moment(m) for m in range(1, options.moments + 1)],
        "quantiles": _percentiles(time, quantiles),
    }


def _print_table(model: Model, numbers: list[int], options: Namespace, quantiles: dict[str, float]) -> None:
    count, of = options.moments, options.of
    rows, exact = [], []
    saturated: list[str] = []
    heavy: list[str] = []
    for k in _with_progress(numbers):
        name, time = model.classes[k - 1].name, model._time(of, k)
        moments = main_moments(time, count)
        values = [float(f) for f in (model.load(k), *moments.values())]
        rows.append([name, *map(number, [*values, *_percentiles(time, quantiles).values()])])
        if model._log:
            times = model.replay()._observed(of, k)
            seen = [times.variance() if m == 2 else times.moment(m) for m in range(1, count + 1)]
            rows[-1][1:1] = ["formulas", f"{times.count:,}"]
            rows.append(["", "replay", "", "", *map(number, [*seen, *map(times.quantile, quantiles.values())])])
        exact.append([name, *(_fraction(f) for f in list(moments.values())[:2])])
        if float("inf") in values:
            (heavy if model.is_stable(k) else saturated).append(text.plain(name))
    headings = [name.replace("moment", "E[T^") + "]" * name.startswith("moment") for name in moments]
    if model._log:
        print(text.plain(describe_log(model)))
    state = "stable" if model.is_stable() else "overloaded"
    print(f"Load {number(float(model.load()))}: {state}. {of.capitalize()} times:\n")
    first = ["class", "by", "jobs"] if model._log else ["class"]
    print(table([[*first, "load", *headings, *quantiles], *rows], text_columns=len(first[:2])))
    if exact := [row for row in exact if any(row[1:])]:
        print("\n" + table([["exactly", *headings[:2]], *exact]))
    if saturated:
        print(f"\nSaturated, with a queue that grows without bound: {', '.join(saturated)}")
    if heavy:
        print(f"\nStable, but with so heavy a tail that a moment is infinite: {', '.join(heavy)}")


def _fraction(formula: Formula) -> str:
    value = formula._root
    return str(value) if value.is_Rational and max(value.p, value.q) < layout.LONG else ""


def _print_formulas(model: Model, numbers: list[int], options: Namespace) -> None:
    blocks = sections(model, numbers, options.moments, options.of)
    if model._log:
        rows = ", ".join(f"{name} {count:,}" for name, count in model._log.jobs.items())
        print(text.plain(f"{describe_log(model)} By class: {rows}."))
    print(f"The queue is stable when ρ < 1, and these formulas hold there.\n\n{model.load()}")
    for title, formulas in blocks:
        print(f"\n{text.plain(title)}\n\n{text.block(jointly(formulas))}")
    if model.parameters:
        print(f"\nFor numbers, give each parameter with --set name=value: {', '.join(model.parameters)}")


def _state_dependent(model: Model, options: Namespace, quantiles: dict[str, float]) -> None:
    busy, note = model.busy_period(), str(model._queue._no_formula())
    radius = model.spectral_radius() if is_numeric(model._queue) else None
    if options.json:
        summary, unknown = _stability(model, None), dict.fromkeys(["mean", "variance", "moments"])
        classes = [
            {"name": c.name, "load": model.load(c.name), "stable": summary["stable"] or None, **unknown}
            for c in model.classes
        ]
        _print_json(
            {
                **summary,
                "spectral_radius": radius,
                "busy_period": _time(busy, options, quantiles),
                "classes": classes,
                "note": note,
            }
        )
        return
    moments = main_moments(busy, options.moments)
    if radius is None:
        print("The queue is stable when the offspring matrix has spectral radius below 1. Busy period:")
        print(f"\n{text.block(jointly(list(moments.values())))}\n")
    else:
        values = [*map(float, moments.values()), *_percentiles(busy, quantiles).values()]
        print(f"Spectral radius {number(radius)}: {'stable' if model.is_stable() else 'overloaded'}.\n")
        print(table([["", *moments, *quantiles], ["busy period", *map(number, values)]]) + "\n")
    print(note[0].upper() + note[1:])
