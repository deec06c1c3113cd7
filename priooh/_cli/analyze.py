"""priooh analyze."""

from __future__ import annotations

import math
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import sympy as sp

from priooh import _workers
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
    workers,
)
from priooh._distributions.distribution import Distribution
from priooh._errors import ModelError, NoFormulaError
from priooh._formulas.analysis import NO_RESPONSE_TIMES
from priooh._formulas.formula import Formula, guarded_expression, jointly
from priooh._formulas.moments import main_moments
from priooh._formulas.quantity import Quantity
from priooh._formulas.report import sections
from priooh._logs.replay import MANY, QUANTILES
from priooh._model import Model, analysis_of, log_of, logged_model, warn_of_misfit
from priooh._output import layout, text
from priooh._progress import progress_bar
from priooh._simulation.results import times_of
from priooh._symbolic.definitions import is_constant
from priooh._symbolic.portable import sympy_text
from priooh._symbolic.rewrite import inlined_size
from priooh._symbolic.view import View


def run(options: Namespace) -> None:
    """Print numbers for a numeric model, and else formulas."""
    model = model_of(options, warn=False)
    numeric, numbers = analysis_of(model).is_numeric, chosen_classes(model, options)
    quantiles = quantiles_of(options, list(QUANTILES) if numeric and len(numbers) <= MANY else [])
    if quantiles:
        analysis_of(model).require_numbers("a percentile")
    if log_of(model) and numeric:
        _replay_if_no_formula(model, options)
    if options.plot:
        _plot(model, numbers, options)
    if not analysis_of(model).has_response_times:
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
    warn_of_misfit(model, options.of, list(quantiles.values()) or None)


def _replay_if_no_formula(model: Model, options: Namespace) -> None:
    try:
        analysis_of(model).time(options.of, 1).mean()
    except NoFormulaError:
        if not options.json:
            print("\n".join(map(text.plain, repr(model.replay()).split("\n"))), flush=True)
        raise


def _plot(model: Model, numbers: list[int], options: Namespace) -> None:
    from priooh import plots

    with figure(options.plot, [3, 2] if log_of(model) else [3]) as axes:
        plots.tails(model, numbers, of=options.of, ax=axes[0])
        if log_of(model):
            plots.arrivals(model, ax=axes[1])


def _report(model: Model, numbers: list[int], options: Namespace, quantiles: dict[str, float]) -> dict[str, Any]:
    times = [analysis_of(model).time(options.of, k) for k in numbers]
    percentiles = dict(zip(numbers, _all_percentiles(times, quantiles, options), strict=True))

    def job_class(k: int) -> dict[str, Any]:
        found = {"name": model.classes[k - 1].name, **_stability(model, k)}
        found |= _time(analysis_of(model).time(options.of, k), options.moments, quantiles, percentiles[k])
        return found | ({"replay": _replayed(model, k, options.of, quantiles)} if log_of(model) else {})

    report = {**_stability(model, None), "parameters": model.parameters}
    report["classes"] = [job_class(k) for k in _with_progress(numbers)]
    if log_of(model):
        warn_of_misfit(model, options.of, list(quantiles.values()) or None)
        report |= {
            "log": {"span": logged_model(model).log.span, "left_out": logged_model(model).log.left_out},
            "warnings": options.warnings,
        }
    return report


def _replayed(model: Model, k: int, of: str, quantiles: dict[str, float]) -> dict[str, Any]:
    if not analysis_of(model).is_numeric:
        return {
            "jobs": logged_model(model).log.jobs[model.classes[k - 1].name],
            "mean": None,
            "variance": None,
            "quantiles": {},
        }
    times = times_of(model.replay(), of, k)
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
    mapped(data, lambda item: free.append(guarded_expression(item)) if isinstance(item, Formula) else None)
    free = [root for root in dict.fromkeys(free) if not is_constant(root)]
    view = View(tuple(free))
    short = len(view.definitions) < 300 and all(inlined_size(expr) < 5000 for expr in view.expressions)
    written = dict(zip(free, map(sympy_text, view.plain if short else view.expressions), strict=True))
    definitions = {} if short else {"definitions": {s.name: sympy_text(value) for s, value in view.definitions.items()}}
    print_json(
        mapped(data, lambda f: written.get(guarded_expression(f)) or float(f) if isinstance(f, Formula) else f)
        | definitions
    )


def _stability(model: Model, k: int | None) -> dict[str, Any]:
    return {"load": model.load(k), "stable": analysis_of(model).verdict(k)}


def _percentiles(chances: list[float], time: Quantity) -> list[tuple[float | None, float]]:
    """Each with its error."""
    try:
        return (
            list(zip(*(row.tolist() for row in time.quantile(chances, return_error=True)), strict=True))
            if chances
            else []
        )
    except ModelError as error:  # the moments are still worth having
        warnings.warn(f"no percentiles: {error}", stacklevel=1)
        return [(None, 0.0)] * len(chances)


def _all_percentiles(times: list[Quantity], quantiles: dict[str, float], options: Namespace) -> Iterator[list[Any]]:
    with workers(options) as executor, progress_bar(len(times), "classes", None if quantiles else False) as bar:
        for found in _workers.in_order(partial(_percentiles, list(quantiles.values())), times, executor):
            yield found
            bar.update()


def _time(time: Quantity, count: int, names: Iterable[str], percentiles: list[Any]) -> dict[str, Any]:
    main_moments(time, count)
    return {
        "mean": time.mean(),
        "variance": time.variance(),
        "moments": [time.moment(m) for m in range(1, count + 1)],
        "quantiles": {name: value for name, (value, _) in zip(names, percentiles, strict=True)},
    }


def _print_table(model: Model, numbers: list[int], options: Namespace, quantiles: dict[str, float]) -> None:
    of, names = options.of, [model.classes[k - 1].name for k in numbers]
    times = [analysis_of(model).time(of, k) for k in numbers]
    moments = [main_moments(analysis_of(model).time(of, k), options.moments) for k in _with_progress(numbers)]
    headings = [name.replace("moment", "E[T^") + "]" * name.startswith("moment") for name in moments[0]]
    labels, left = [["class"], *([name] for name in names)], [["load", *headings]]
    left += [
        [number(float(f)) for f in (model.load(k), *found.values())] for k, found in zip(numbers, moments, strict=True)
    ]
    replayed = [times_of(model.replay(), of, k) for k in numbers] if log_of(model) else []
    if replayed:
        print(text.plain(describe_log(model)))
        labels = _in_turns([["class", "by"], *([name, "formulas"] for name in names)], [["", "replay"]] * len(names))
        counts = ["jobs", *(f"{seen.count:,}" for seen in replayed)]
        orders = range(1, options.moments + 1)
        others = [
            ["", "", *(number(seen.variance() if m == 2 else seen.moment(m)) for m in orders)] for seen in replayed
        ]
        left = _in_turns([[count, *row] for count, row in zip(counts, left, strict=True)], others)

    def show(*parts: list[list[str]]) -> None:
        rows = [[cell for part in row for cell in part] for row in zip(labels, *parts, strict=True)]
        print(table(rows, text_columns=len(labels[0])), flush=True)

    state = "stable" if model.is_stable() else "overloaded"
    print(f"Load {number(float(model.load()))}: {state}. {of.capitalize()} times:\n")
    if in_two := bool(quantiles) and sys.stdout.isatty():  # someone is waiting, and percentiles can take a while
        show(left)
        print()
    right = [list(quantiles), *([number(*pair) for pair in row] for row in _all_percentiles(times, quantiles, options))]
    right = _in_turns(right, [[number(seen.quantile(p)) for p in quantiles.values()] for seen in replayed])
    show(*[right] if in_two else [left, right])
    _print_notes(model, names, moments, headings)
    if log_of(model) and logged_model(model).log.bursts:
        rows = [[c.name, *_batches(c.batch).values()] for c in model.classes]
        print("\n" + table([["fitted batches", *_batches(model.classes[0].batch)], *rows]))


def _batches(law: Distribution) -> dict[str, str]:
    mean, second = (float(law.moment(order)) for order in (1, 2))
    return {"mean": number(mean), "mean that a job finds itself in": number(second / mean)}


def _in_turns(rows: list[list[str]], others: list[list[str]]) -> list[list[str]]:
    """The heading, and then each row followed by its other one, if there are any."""
    return [rows[0], *chain.from_iterable(zip(rows[1:], others, strict=True))] if others else rows


def _print_notes(model: Model, names: list[str], moments: list[dict[str, Formula]], headings: list[str]) -> None:
    pairs = list(zip(names, moments, strict=True))
    exact = [[name, *map(_fraction, list(found.values())[:2])] for name, found in pairs]
    if exact := [row for row in exact if any(row[1:])]:
        print("\n" + table([["exactly", *headings[:2]], *exact]))
    infinite = [
        name for name, found in pairs if math.inf in map(float, found.values()) or float(model.load(name)) == math.inf
    ]
    notes = {
        False: "Saturated, with a queue that grows without bound",
        True: "Stable, but with so heavy a tail that a moment is infinite",
    }
    for stable, note in notes.items():
        if affected := [text.plain(name) for name in infinite if model.is_stable(name) == stable]:
            print(f"\n{note}: {', '.join(affected)}")


def _fraction(formula: Formula) -> str:
    value = guarded_expression(formula)
    return str(value) if value.is_Rational and max(value.p, value.q) < layout.LONG else ""


def _print_formulas(model: Model, numbers: list[int], options: Namespace) -> None:
    blocks = sections(analysis_of(model), numbers, options.moments, options.of)
    if log_of(model):
        rows = ", ".join(f"{name} {count:,}" for name, count in logged_model(model).log.jobs.items())
        print(text.plain(f"{describe_log(model)} By class: {rows}."))
    print(f"The queue is stable when ρ < 1, and these formulas hold there.\n\n{model.load()}")
    for title, formulas in blocks:
        print(f"\n{text.plain(title)}\n\n{text.block(jointly(formulas))}")
    if model.parameters:
        print(f"\nFor numbers, give each parameter with --set name=value: {', '.join(model.parameters)}")


def _state_dependent(model: Model, options: Namespace, quantiles: dict[str, float]) -> None:
    busy, note = model.busy_period(), NO_RESPONSE_TIMES
    radius = model.spectral_radius() if analysis_of(model).is_numeric else None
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
                "busy_period": _time(busy, options.moments, quantiles, _percentiles(list(quantiles.values()), busy)),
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
        values = [*((float(f), 0.0) for f in moments.values()), *_percentiles(list(quantiles.values()), busy)]
        print(f"Spectral radius {number(radius)}: {'stable' if model.is_stable() else 'overloaded'}.\n")
        print(table([["", *moments, *quantiles], ["busy period", *(number(*pair) for pair in values)]]) + "\n")
    print(note[0].upper() + note[1:])
