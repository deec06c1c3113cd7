"""Checks on what users pass to models and quantities, and on whether a model has the numbers that a result needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, brief, located
from priooh._symbolic.parse import to_expr
from priooh._transforms.queue import Queue

_MAY_BE_REAL = "iufO"  # NumPy's kinds of array: signed and unsigned integers, floats, and Python objects.

# Whether a model has numbers. `durations` are those that start a busy period, and that are no part of the queue.


def is_numeric(queue: Queue, durations: Sequence[DistributionEngine] = ()) -> bool:
    """Whether every parameter has a number, and every distribution is known."""
    return not _parameter_names(queue, durations) and not _unknown_distributions(queue, durations)


def require_numbers(queue: Queue, purpose: str, durations: Sequence[DistributionEngine] = ()) -> None:
    """Raise unless the queue `is_numeric`. The message says for what `purpose` the numbers are needed."""
    missing = _parameter_names(queue, durations)
    if missing:
        names = ", ".join(missing)
        raise ModelError(f"missing a value for {names}: {purpose} needs numbers (use subs, or --set name=value)")
    unknown = _unknown_distributions(queue, durations)
    if unknown:
        place, distribution = unknown[0]
        raise ModelError(f"{place}: {purpose} needs a known distribution, not {distribution}")


def _parameter_names(queue: Queue, durations: Sequence[DistributionEngine]) -> list[str]:
    in_durations = {symbol for duration in durations for symbol in duration.symbols}
    symbols = [*queue.parameters, *sorted(in_durations, key=str)]
    return list(dict.fromkeys(symbol.name for symbol in symbols))


def _unknown_distributions(
    queue: Queue, durations: Sequence[DistributionEngine]
) -> list[tuple[str, DistributionEngine]]:
    """Each unknown distribution, after the words for its place in the model."""
    placed = []
    for job_class in queue.arrivals.classes:
        placed += [(f"{job_class.where}: {field}", distribution) for field, distribution in job_class.distributions]
    placed += [("the starting duration", duration) for duration in durations]
    return [(place, distribution) for place, distribution in placed if not distribution.is_known]


# Arguments.


def argument(name: str, value: object) -> sp.Expr:
    """An argument of a transform: the `value` that the user gave, or else a symbol with this name."""
    if value is None:
        return sp.Symbol(name, positive=True)
    with located(name):
        return to_expr(value)


def is_array_or_complex(value: object) -> bool:
    """Whether an argument of a transform is of a kind that we evaluate only with NumPy."""
    return isinstance(value, list | tuple | np.ndarray | complex)


def is_floating_point(value: object) -> bool:
    """Whether an argument of a generating function asks for NumPy's numbers, and not for an exact result."""
    return isinstance(value, float) or is_array_or_complex(value)


def floats(name: str, values: Any) -> Array:
    """The argument called `name` as an array of floats. It raises unless it is a real number or an array of them."""
    if np.ma.is_masked(values):
        raise ModelError(f"{name} has masked entries; leave them out with compressed()")
    array = _as_floats(values)
    if array is None or np.isnan(array).any():
        raise ModelError(f"{name} must be a real number or an array of them, got {brief(values)}")
    return array


def real_or_complex(name: str, values: Any) -> Array:
    """The argument called `name` as an array, which is complex only if it was. It raises unless these are numbers."""
    try:
        is_complex = np.iscomplexobj(values)
    except ValueError:  # rows of unequal length, which `floats` reports
        is_complex = False
    return np.asarray(values, dtype=complex) if is_complex else floats(name, values)


def _as_floats(values: Any) -> Array | None:
    try:
        array = np.asarray(values)
        return array.astype(float) if array.dtype.kind in _MAY_BE_REAL else None
    except (TypeError, ValueError, OverflowError):
        return None


def probabilities(p: Any) -> Array:
    """The argument of a quantile as an array of floats. It raises unless they lie between 0 and 1."""
    array = floats("p", p)
    if not np.all((array >= 0) & (array <= 1)):
        raise ModelError(f"a quantile's probability must lie between 0 and 1, as 0.99 for p99; got {brief(p)}")
    return array
