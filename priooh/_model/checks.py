"""Checks on what users pass to models and quantities."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from priooh._errors import ModelError, brief, located
from priooh._laws.base import Array
from priooh._laws.unknown import Unknown
from priooh._symbolic.parse import to_expr
from priooh._transforms.queue import Queue

if TYPE_CHECKING:
    pass


def require_numbers(queue: Queue, purpose: str) -> None:
    if queue.parameters:
        names = ", ".join(p.name for p in queue.parameters)
        raise ModelError(f"missing a value for {names}: {purpose} needs numbers (use subs, or --set name=value)")
    for job_class in queue.classes:
        for field, law in job_class._laws:
            if _has_unknown(law):
                raise ModelError(f"{job_class._where}: {field}: {purpose} needs a known law, not {law}")


def _has_unknown(law: object) -> bool:
    return isinstance(law, Unknown) or any(map(_has_unknown, getattr(law, "_parts", ())))


def is_numeric(queue: Queue) -> bool:
    return not queue.parameters and not any(_has_unknown(law) for c in queue.classes for _, law in c._laws)


def argument(name: str, value: object) -> sp.Expr:
    """An argument of a transform: the given one, or else a symbol."""
    if value is None:
        return sp.Symbol(name, positive=True)
    with located(name):
        expr = to_expr(value)
    return expr


def floats(name: str, values: Any) -> Array:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or np.isnan(array := array.astype(float)).any():
            raise TypeError
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be a real number or an array of them, got {brief(values)}") from None
    return array


def probabilities(p: Any) -> Array:
    chances = floats("p", p)
    if not np.all((chances >= 0) & (chances <= 1)):
        raise ModelError(f"a quantile's probability must lie between 0 and 1, as 0.99 for p99; got {brief(p)}")
    return chances
