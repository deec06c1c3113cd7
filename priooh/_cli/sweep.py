"""priooh sweep."""

from __future__ import annotations

import csv
import math
import sys
from argparse import Namespace
from typing import Any

import numpy as np

from priooh import _limits
from priooh._cli.common import chosen_classes, figure, model_of, once, quantiles_of
from priooh._errors import ModelError, brief, located
from priooh._laws.base import Array
from priooh._model.formula import lambdify, read_values
from priooh._model.model import Model
from priooh._model.report import named_formulas
from priooh._output.text import plain
from priooh._progress import progress_bar
from priooh._symbolic.parse import to_expr

_CHUNK = 20_000


def _number(text: str) -> float:
    if not (value := to_expr(text)).is_number:
        raise ModelError(f"expected a number, got {brief(text)}")
    return float(value)


def _axis(text: str) -> Array:
    if ":" not in text:
        return np.array([_number(part) for part in text.split(",")])
    parts = text.removesuffix(":log").split(":")
    if len(parts) != 3 or not 1 <= (count := _number(parts[2])) <= _limits.SWEEP_POINTS or count % 1:
        raise ModelError(
            f"expected START:STOP:COUNT, with a whole COUNT from 1 to {_limits.SWEEP_POINTS:,}, got {brief(text)}"
        )
    start, stop = map(_number, parts[:2])
    if not text.endswith(":log"):
        values = np.linspace(start, stop, int(count))
    elif min(start, stop) > 0:
        values = np.geomspace(start, stop, int(count))
    else:
        raise ModelError("a log axis must start and stop above 0")
    return (
        np.array([float(f"{value:.15g}") for value in values]) if count < 1e5 else values
    )  # 0.3, not 0.30000000000000004


def run(options: Namespace) -> None:
    model, axes = model_of(options), {}
    for given, text in once("--vary", options.vary).items():
        with located(f"--vary {given}"):
            (name,) = read_values([(given, 0)], model._queue.parameters)
            axes[name] = _axis(text)
    if missing := [name for name in model.parameters if name not in axes]:
        raise ModelError(f"missing a value for {', '.join(missing)}; give it with --vary or --set")
    if not axes:
        raise ModelError(
            'nothing to sweep: put a parameter in the model, as in rate = "lam", and add --vary lam=0:1:11'
        )
    if math.prod(map(len, axes.values())) > _limits.SWEEP_POINTS:
        raise ModelError(f"the grid is too large: the limit is {_limits.SWEEP_POINTS:,} points")
    numbers, quantiles = chosen_classes(model, options), quantiles_of(options, [])
    if options.plot:
        if quantiles:
            raise ModelError("--plot draws means; leave it out to get percentiles as CSV")
        _plot(model, axes, numbers, options.plot, options.of)
    else:
        _write_csv(model, axes, numbers, options.moments, quantiles, options.of)


def _write_csv(
    model: Model, axes: dict[str, Array], numbers: list[int], count: int, quantiles: dict[str, float], of: str
) -> None:
    formulas = named_formulas(model, numbers, count, of)
    function, shape = lambdify(formulas), tuple(map(len, axes.values()))
    if missing := [name for name in function.parameters if name not in axes]:
        raise ModelError(f"a sweep needs known laws, but the model's unknown ones leave {', '.join(missing)} open")
    size, step = math.prod(shape), 1 if quantiles else _CHUNK

    def grid(start: int, length: int) -> dict[str, Array]:
        index = np.unravel_index(np.arange(start, min(start + length, size)), shape)
        return {name: values[i] for (name, values), i in zip(axes.items(), index, strict=True)}

    for start in range(0, size, _CHUNK):  # a bad value must not leave half a file
        function(**grid(start, _CHUNK))
    # A heading always starts with a word of ours or a parameter, so a spreadsheet never runs a class's name.
    results = [*formulas, *(f"{name}_{model.classes[k - 1].name}" for k in numbers for name in quantiles)]
    headings = [*(_distinct(name, [*results, *axes]) if name in results else name for name in axes), *results]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    csv.writer(sys.stdout, lineterminator="\n", quoting=_quoting(headings)).writerow(map(plain, headings))
    with progress_bar(size, "points", None if not sys.stdout.isatty() else False) as bar:
        for start in range(0, size, step):
            point = grid(start, step)
            columns = [column.tolist() for column in (*point.values(), *function(**point).values())]
            if quantiles:
                here = model.subs({name: values[0] for name, values in point.items()})
                columns += [[here._time(of, k).quantile(p)] for k in numbers for p in quantiles.values()]
            writer.writerows(zip(*columns, strict=True))
            bar.update(len(columns[0]))


def _distinct(parameter: str, taken: list[str]) -> str:
    while parameter in taken:
        parameter = f"parameter_{parameter}"
    return parameter


def _quoting(headings: list[str]) -> Any:
    """Where spreadsheets split at semicolons, one inside a name must be quoted too."""
    return csv.QUOTE_ALL if any(";" in heading for heading in headings) else csv.QUOTE_MINIMAL


def _plot(model: Model, axes: dict[str, Array], numbers: list[int], file: str, of: str) -> None:
    from priooh import plots

    (name, values), *others = axes.items()
    if len(others) > 1 or (others and len(others[0][1]) > 6):
        raise ModelError(
            "a plot takes one --vary, and at most one more with up to 6 values, each of which gets a panel"
        )
    panels = [{others[0][0]: value} for value in others[0][1].tolist()] if others else [{}]
    with figure(file, [3] * len(panels)) as drawn:
        for ax, setting in zip(drawn, panels, strict=True):
            plots.moment(model.subs(setting), name, values, classes=numbers, of=of, ax=ax)
            ax.set_title(", ".join(f"{key} = {value:g}" for key, value in setting.items()))
            if len(values) > 2 and values.min() > 0 and np.allclose(values[1:] / values[:-1], values[1] / values[0]):
                ax.set_xscale("log")
