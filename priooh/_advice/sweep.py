"""A model's results over a grid of its parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from priooh import _limits, _workers
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._formulas.checks import floats, probabilities
from priooh._formulas.formula import lambdify, pairs_of, read_values
from priooh._formulas.report import named_formulas
from priooh._model import Model, analysis_of, warn_of_misfit
from priooh._output.code.function import Function
from priooh._output.text import measure_name
from priooh._progress import progress_bar

_CHUNK = 50_000  # points


def read_axes(model: Model, given: Mapping[Any, Any]) -> dict[str, Array]:
    """A row of values for each of the model's parameters."""
    axes = {}
    for key, values in pairs_of(given):
        (name,) = read_values([(key, 0)], analysis_of(model).queue.parameters)
        axes[name] = np.atleast_1d(floats(name, values))
        if axes[name].ndim > 1 or not axes[name].size:
            raise ModelError(f"{name} must be a number or one row of them, got shape {axes[name].shape}")
    if missing := [name for name in model.parameters if name not in axes]:
        raise ModelError(f"missing a value for {', '.join(missing)}; give it an axis, or set it")
    if not axes:
        raise ModelError('nothing to sweep: put a parameter in the model, as in rate = "lam", and give it an axis')
    if math.prod(map(len, axes.values())) > _limits.SWEEP_POINTS:
        raise ModelError(f"the grid is too large: the limit is {_limits.SWEEP_POINTS:,} points")
    return axes


class Sweep:
    """The rows of a grid, in chunks. The last axis changes fastest."""

    def __init__(
        self, model: Model, axes: dict[str, Array], numbers: list[int], moments: int, quantiles: list[float], of: str
    ) -> None:
        formulas = named_formulas(analysis_of(model), numbers, moments, of)
        self.axes, self.function = axes, lambdify(formulas)
        if missing := [name for name in self.function.parameters if name not in axes]:
            raise ModelError(f"a sweep needs known laws, but the model's unknown ones leave {', '.join(missing)} open")
        self.size = math.prod(map(len, axes.values()))
        self._percentiles = partial(_percentiles, model, numbers, quantiles, of) if quantiles else None
        # A heading always starts with a word of ours or a parameter, so a spreadsheet never runs a class's name.
        results = [*formulas, *(f"{measure_name(p)}_{model.classes[k - 1].name}" for k in numbers for p in quantiles)]
        self.headings = [*(_distinct(name, [*results, *axes]) if name in results else name for name in axes), *results]

    def _points(self, step: int) -> Iterator[dict[str, Array]]:
        shape = tuple(map(len, self.axes.values()))
        for start in range(0, self.size, step):
            index = np.unravel_index(np.arange(start, min(start + step, self.size)), shape)
            yield {name: values[i] for (name, values), i in zip(self.axes.items(), index, strict=True)}

    def check(self) -> None:
        """Refuse a bad value now, so that it leaves no half of a file."""
        for point in self._points(_CHUNK):
            self.function(**point)

    def chunks(
        self, executor: Executor | None, progress: bool | None, finish: Callable[[list[Array]], Any] = list
    ) -> Iterator[Any]:
        """What `finish` makes of each chunk's columns."""
        step = 1 if self._percentiles else _CHUNK
        work = partial(_columns, self.function, self._percentiles, finish)
        with progress_bar(self.size, "points", progress) as bar:
            for chunk in _workers.in_order(work, self._points(step), executor):
                yield chunk
                bar.update(min(step, self.size - bar.n))


def _distinct(parameter: str, taken: list[str]) -> str:
    while parameter in taken:
        parameter = f"parameter_{parameter}"
    return parameter


def _percentiles(
    model: Model, numbers: list[int], quantiles: list[float], of: str, point: dict[str, Array]
) -> list[Array]:
    here = model.subs({name: float(values[0]) for name, values in point.items()})
    return [np.array([value]) for k in numbers for value in analysis_of(here).time(of, k).quantile(quantiles)]


def _columns(
    function: Function, percentiles: Any, finish: Callable[[list[Array]], Any], point: dict[str, Array]
) -> Any:
    return finish([*point.values(), *function(**point).values(), *(percentiles(point) if percentiles else ())])


def sweep(
    model: Model,
    axes: Mapping[Any, Any],
    *,
    classes: Iterable[int | str] | int | str | None = None,
    moments: int = 2,
    quantiles: Iterable[float] | float = (),
    of: str = "response",
    executor: Executor | None = None,
    progress: bool | None = None,
) -> dict[str, Array]:
    """The load, and each class's moments and `quantiles`, for every combination of the values on `axes`.

    The result has a flat array for each parameter and each result, so `pandas.DataFrame` takes it as it is.
    """
    warn_of_misfit(model, of)
    chances = list(dict.fromkeys(np.atleast_1d(probabilities(quantiles)).tolist()))
    rows = Sweep(model, read_axes(model, axes), analysis_of(model).numbers(classes), moments, chances, of)
    table, start = np.empty((len(rows.headings), rows.size)), 0
    for columns in rows.chunks(executor, progress):
        table[:, start : start + len(columns[0])] = columns
        start += len(columns[0])
    return dict(zip(rows.headings, table, strict=True))
