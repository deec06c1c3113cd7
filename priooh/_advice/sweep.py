"""A model's results over a grid of its parameters.

An *axis* is the list of values of one parameter, and the grid has a row for every combination of the axes' values.
Rows are worked out in chunks, so that the command can write a grid that does not fit in memory.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from priooh import _limits, _workers
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._formulas.checks import floats, probabilities
from priooh._formulas.formula import lambdify
from priooh._formulas.main_results import named_formulas
from priooh._formulas.values import pairs_of, read_values
from priooh._model import Model, analysis_of, warn_of_misfit
from priooh._output.code.function import Function
from priooh._output.text import measure_name
from priooh._progress import progress_bar

_Points: TypeAlias = dict[str, Array]  # some rows of the grid, as a column of values for each parameter

_ROWS_PER_CHUNK = 50_000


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
    """The load, and each class's moments and quantiles, for every combination of some values of the parameters.

    Parameters
    ----------
    model : Model
        It must have at least one parameter.
    axes : dict
        A number or a list of numbers for each parameter, by name or by symbol. The last axis changes fastest.
    classes : str, int or list of those, optional
        By default, all.
    moments : int, default 2
        How many: the mean, the variance, and then raw moments from the third on.
    quantiles : float or list of float, optional
        Probabilities such as 0.99. Quantiles take a numerical inversion in each row, so they are far slower.
    of : {"response", "waiting", "residence"}
        Which time.
    executor : concurrent.futures.Executor, optional
        Workers to share the rows.
    progress : bool, optional
        Whether to show a progress bar. By default, only on a terminal.

    Returns
    -------
    dict
        A flat array for each parameter and each result, so `pandas.DataFrame` takes it as it is. The results have
        names such as "load", "mean_web", "variance_web" and "p99_web".

    Examples
    --------
    >>> from priooh import Exponential, JobClass, Model, sweep
    >>> model = Model([JobClass("web", "lam", Exponential(mean=1))])
    >>> table = sweep(model, {"lam": [0.5, 0.75, 1.5]})
    >>> list(table)
    ['lam', 'load', 'mean_web', 'variance_web']
    >>> table["mean_web"].round(3).tolist()
    [2.0, 4.0, inf]
    """
    warn_of_misfit(model, of)
    given_quantiles = np.atleast_1d(probabilities(quantiles)).tolist()
    distinct_quantiles = list(dict.fromkeys(given_quantiles))
    grid = Sweep(model, read_axes(model, axes), analysis_of(model).numbers(classes), moments, distinct_quantiles, of)

    table = np.empty((len(grid.headings), grid.size))
    start = 0
    for columns in grid.chunks(executor, progress):
        end = start + len(columns[0])
        table[:, start:end] = columns
        start = end
    return dict(zip(grid.headings, table, strict=True))


def read_axes(model: Model, given: Mapping[Any, Any]) -> dict[str, Array]:
    """Check that the user gave an axis for each of the model's parameters, and key them by name."""
    axes = {}
    for key, values in pairs_of(given):
        name = _parameter_name(model, key)
        axis = np.atleast_1d(floats(name, values))
        if axis.ndim > 1 or not axis.size:
            raise ModelError(f"{name} must be a number or one row of them, got shape {axis.shape}")
        axes[name] = axis
    missing = [name for name in model.parameters if name not in axes]
    if missing:
        raise ModelError(f"missing a value for {', '.join(missing)}; give it an axis, or set it")
    if not axes:
        raise ModelError('nothing to sweep: put a parameter in the model, as in rate = "lam", and give it an axis')
    if math.prod(map(len, axes.values())) > _limits.SWEEP_POINTS:
        raise ModelError(f"the grid is too large: the limit is {_limits.SWEEP_POINTS:,} points")
    return axes


def _parameter_name(model: Model, key: object) -> str:
    """The name of the parameter that a user means, in any spelling that `Model.subs` takes."""
    (name,) = read_values([(key, 0)], analysis_of(model).queue.parameters)
    return name


class Sweep:
    """The results over a grid, for the classes with these `numbers`. The last axis changes fastest.

    It has `size` rows. Its columns, which `headings` names, are the parameters, the formulas and then the quantiles.
    """

    def __init__(
        self, model: Model, axes: dict[str, Array], numbers: list[int], moments: int, quantiles: list[float], of: str
    ) -> None:
        analysis = analysis_of(model)
        formulas = named_formulas(analysis, numbers, moments, of)
        self._axes = axes
        self._function = lambdify(formulas)
        missing = ", ".join(name for name in self._function.parameters if name not in axes)
        if missing:
            raise ModelError(f"a sweep needs known distributions, but the model's unknown ones leave {missing} open")
        self._quantile_columns = partial(_quantile_columns, model, numbers, quantiles, of) if quantiles else None
        self.size = math.prod(map(len, axes.values()))

        # A heading always starts with a word of ours or a parameter, so a spreadsheet never runs a class's name.
        results = list(formulas)
        for k in numbers:
            results += [f"{measure_name(quantile)}_{analysis.names[k - 1]}" for quantile in quantiles]
        self.headings = [_parameter_heading(name, list(axes), results) for name in axes] + results

    def check(self) -> None:
        """Raise if the model refuses any row. A caller that writes a file can so avoid leaving half of one."""
        for points in self._points_in_chunks(_ROWS_PER_CHUNK):
            self._function(**points)

    def chunks(
        self, executor: Executor | None, progress: bool | None, finish: Callable[[list[Array]], Any] = list
    ) -> Iterator[Any]:
        """Yield what `finish` makes of each chunk's columns. It runs on the workers, so they can format text too."""
        rows_per_chunk = 1 if self._quantile_columns else _ROWS_PER_CHUNK
        work = partial(_finished_chunk, self._function, self._quantile_columns, finish)
        with progress_bar(self.size, "points", progress) as bar:
            for chunk in _workers.map_in_order(work, self._points_in_chunks(rows_per_chunk), executor):
                yield chunk
                rows_left = self.size - bar.n
                bar.update(min(rows_per_chunk, rows_left))

    def _points_in_chunks(self, rows_per_chunk: int) -> Iterator[_Points]:
        shape = tuple(map(len, self._axes.values()))
        for start in range(0, self.size, rows_per_chunk):
            rows = np.arange(start, min(start + rows_per_chunk, self.size))
            indices = np.unravel_index(rows, shape)
            yield {name: self._axes[name][index] for name, index in zip(self._axes, indices, strict=True)}


def _parameter_heading(name: str, parameters: list[str], results: list[str]) -> str:
    """The parameter's name, with a prefix if a result such as "load" has the same."""
    if name not in results:
        return name
    while name in results or name in parameters:
        name = f"parameter_{name}"
    return name


# Workers run these. They are not methods, so that a task does not carry the axes of the whole grid.


def _finished_chunk(
    function: Function,
    quantile_columns: Callable[[_Points], list[Array]] | None,
    finish: Callable[[list[Array]], Any],
    points: _Points,
) -> Any:
    """What `finish` makes of all the columns of these rows."""
    columns = [*points.values(), *function(**points).values()]
    if quantile_columns is not None:
        columns += quantile_columns(points)
    return finish(columns)


def _quantile_columns(model: Model, numbers: list[int], quantiles: list[float], of: str, row: _Points) -> list[Array]:
    """The quantiles of each class in a chunk of one row."""
    values = {name: float(column[0]) for name, column in row.items()}
    analysis = analysis_of(model.subs(values))
    columns = []
    for k in numbers:
        times = analysis.time(of, k).quantile(quantiles)
        columns += [np.array([time]) for time in times]
    return columns
