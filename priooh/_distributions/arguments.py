"""Reading and checking the arguments that users give to distributions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from priooh import _limits
from priooh._errors import ModelError, brief, located
from priooh._symbolic.constraints import Constraint, Relation, require
from priooh._symbolic.parse import Value, to_expr

_TOTAL_TOLERANCE = sp.Rational(1, 10**9)  # lets three probabilities of 0.3333333333 add up to 1


def check_order(order: object) -> int:
    """The order of a moment as an int. Raise unless it is a whole number within the limit."""
    if isinstance(order, bool) or not isinstance(order, int | np.integer | sp.Integer) or order < 0:
        raise ModelError(f"a moment's order must be a whole number from 0 up, got {brief(order)}")
    if order > _limits.MOMENT_ORDER:
        raise ModelError(f"moment order {brief(order)} is beyond the limit of {_limits.MOMENT_ORDER}")
    return int(order)


def one_of(kind: str, **options: object) -> str:
    """The name of the one option that is not None. Raise if there are more or fewer."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        *others, last = options
        raise ModelError(f"{kind} takes exactly one of {', '.join(others)} and {last}")
    return given[0]


def is_given_by_moments(kind: str, mean: Value | None, std: Value | None, **own_parameters: Value | None) -> bool:
    """True if only `mean` and `std` are given, and False if only the distribution's own parameters are. Else raise."""
    own_given = [value is not None for value in own_parameters.values()]
    if mean is None and std is None and all(own_given):
        return False
    if mean is not None and std is not None and not any(own_given):
        return True
    raise ModelError(f"{kind} takes either {' and '.join(own_parameters)}, or mean and std")


def checked(name: str, value: Value, relation: Relation) -> sp.Expr:
    """An argument as an expression. Raise if it is known not to satisfy `relation`, such as "positive"."""
    with located(name):
        expr = to_expr(value)
    require(name, expr, relation).check()
    return expr


def listed(name: str, items: Any) -> list[Any]:
    """The entries of an argument that must be a list, a tuple or an array."""
    if hasattr(items, "tolist"):
        items = items.tolist()
    if not isinstance(items, list | tuple) or not items:
        raise ModelError(f"{name} must be a list with at least one entry, got {brief(items)}")
    if len(items) > _limits.COMPONENTS:
        raise ModelError(f"{name} has more than the limit of {_limits.COMPONENTS} entries")
    return list(items)


def probability_constraints(probabilities: Sequence[sp.Expr], singular: str, plural: str) -> list[Constraint]:
    """That no probability is negative, and that they add up to 1. Messages call them `singular` and `plural`."""
    total = sp.Add(*probabilities)
    shown_total = float(total) if total.is_number else total
    message = f"{plural} (total {shown_total}) must add up to 1"
    return [
        *(require(singular, probability, "nonnegative") for probability in probabilities),
        Constraint(1 + _TOTAL_TOLERANCE - total, "nonnegative", message),
        Constraint(total - 1 + _TOTAL_TOLERANCE, "nonnegative", message),
    ]


def normalized(probabilities: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Probabilities that may have been rounded, scaled to add up to exactly 1. A total in symbols is left alone."""
    total = sp.Add(*probabilities)
    if not total.is_number:
        return list(probabilities)
    return [probability / total for probability in probabilities]
