"""The grid of a sweep: its axes, read from text such as "0:1:11", and its rows of results."""

from __future__ import annotations

from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from priooh import _limits
from priooh._advice.sweep import Sweep, read_axes
from priooh._advice.sweep_columns import Wanted
from priooh._errors import ModelError, brief, located
from priooh._formulas.values import read_values
from priooh._model import Model, analysis_of
from priooh._reports.judging import Judge, judged
from priooh._reports.question import Question
from priooh._symbolic.parse import to_expr

Axis: TypeAlias = NDArray[np.float64]  # the values of one parameter

# An axis with fewer points than this is rounded to 15 digits, so that it holds 0.3 and not 0.30000000000000004.
_TOO_LONG_TO_ROUND = 100_000


def grid_axes(model: Model, texts: dict[str, str]) -> dict[str, Axis]:
    """An axis for each of the model's parameters. A text is A,B,C or START:STOP:COUNT or START:STOP:COUNT:log."""
    axes = {}
    for name, text in texts.items():
        with located(f"--vary {name}"):
            _require_parameter(model, name)
            axes[name] = _read_axis(text)
    try:
        return read_axes(model, axes)
    except ModelError as error:
        raise ModelError(_in_terms_of_options(str(error))) from None


def grid_rows(model: Model, axes: dict[str, Axis], question: Question, judge: Judge) -> tuple[Sweep, Judge]:
    """The rows of the grid, which are computed as they are read, and their judge. A bad value is refused at once."""
    wanted = Wanted(question.classes, question.moment_count, question.probabilities, question.of)
    rows, judge = judged(model, judge, partial(Sweep, model, axes, wanted))
    rows.check()
    return rows, judge


def _require_parameter(model: Model, name: str) -> None:
    any_value = 0
    read_values([(name, any_value)], analysis_of(model).queue.parameters)


def _in_terms_of_options(message: str) -> str:
    """A message of `priooh.sweep`, with its advice put as the command's options."""
    message = message.replace("give it an axis, or set it", "give it with --vary or --set")
    return message.replace("give it an axis", "add --vary lam=0:1:11")


def _read_axis(text: str) -> Axis:
    if ":" not in text:
        return np.array([_read_number(part) for part in text.split(",")])
    values = _read_range(text)
    if len(values) >= _TOO_LONG_TO_ROUND:
        return values
    return np.array([float(f"{value:.15g}") for value in values])


def _read_range(text: str) -> Axis:
    """The values of START:STOP:COUNT, which are evenly spaced, or of START:STOP:COUNT:log, which have one ratio."""
    parts = text.removesuffix(":log").split(":")
    if len(parts) != 3:
        raise _not_a_range(text)
    count = _read_number(parts[2])
    if not (1 <= count <= _limits.SWEEP_POINTS and count.is_integer()):
        raise _not_a_range(text)
    start = _read_number(parts[0])
    stop = _read_number(parts[1])

    if not text.endswith(":log"):
        return np.linspace(start, stop, int(count))
    if min(start, stop) > 0:
        return np.geomspace(start, stop, int(count))
    raise ModelError("a log axis must start and stop above 0")


def _not_a_range(text: str) -> ModelError:
    most = _limits.SWEEP_POINTS
    return ModelError(f"expected START:STOP:COUNT, with a whole COUNT from 1 to {most:,}, got {brief(text)}")


def _read_number(text: str) -> float:
    value = to_expr(text)
    if not value.is_number:
        raise ModelError(f"expected a number, got {brief(text)}")
    return float(value)
