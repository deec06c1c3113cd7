"""Checks on what users pass to models and quantities."""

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


def _obstacle(queue: Queue, durations: Sequence[DistributionEngine], purpose: str) -> str | None:
    symbols = [*queue.parameters, *sorted({s for law in durations for s in law.symbols}, key=str)]
    if names := ", ".join(dict.fromkeys(s.name for s in symbols)):
        return f"missing a value for {names}: {purpose} needs numbers (use subs, or --set name=value)"
    laws = [(f"{c.where}: {field}", law) for c in queue.arrivals.classes for field, law in c.distributions]
    laws += [("the starting duration", law) for law in durations]
    return next((f"{place}: {purpose} needs a known law, not {law}" for place, law in laws if not law.is_known), None)


def require_numbers(queue: Queue, purpose: str, durations: Sequence[DistributionEngine] = ()) -> None:
    if obstacle := _obstacle(queue, durations, purpose):
        raise ModelError(obstacle)


def is_numeric(queue: Queue, durations: Sequence[DistributionEngine] = ()) -> bool:
    return _obstacle(queue, durations, "") is None


def argument(name: str, value: object) -> sp.Expr:
    """An argument of a transform: the given one, or else a symbol."""
    if value is None:
        return sp.Symbol(name, positive=True)
    with located(name):
        return to_expr(value)


def floats(name: str, values: Any) -> Array:
    if np.ma.is_masked(values):
        raise ModelError(f"{name} has masked entries; leave them out with compressed()")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or np.isnan(array := array.astype(float)).any():
            raise TypeError
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} must be a real number or an array of them, got {brief(values)}") from None
    return array


def probabilities(p: Any) -> Array:
    chances = floats("p", p)
    if not np.all((chances >= 0) & (chances <= 1)):
        raise ModelError(f"a quantile's probability must lie between 0 and 1, as 0.99 for p99; got {brief(p)}")
    return chances
