"""Checks on the arguments that users give to distributions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from priooh import _limits
from priooh._errors import ModelError, brief, located
from priooh._symbolic.domain import Constraint, Relation, require
from priooh._symbolic.parse import Value, to_expr


def check_order(order: object) -> int:
    if isinstance(order, bool) or not isinstance(order, int | np.integer | sp.Integer) or order < 0:
        raise ModelError(f"a moment's order must be a whole number from 0 up, got {brief(order)}")
    if order > _limits.MOMENT_ORDER:
        raise ModelError(f"moment order {brief(order)} is beyond the limit of {_limits.MOMENT_ORDER}")
    return int(order)


def one_of(kind: str, **options: object) -> str:
    """The name of the one option that is given."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        *others, last = options
        raise ModelError(f"{kind} takes exactly one of {', '.join(others)} and {last}")
    return given[0]


def checked(name: str, value: Value, relation: Relation) -> sp.Expr:
    """A parameter from which a law's own ones are worked out."""
    with located(name):
        expr = to_expr(value)
    require(name, expr, relation).check()
    return expr


_SLACK = sp.Rational(1, 10**9)  # lets three weights of 0.3333333333 add up to 1


def listed(name: str, items: Any) -> list:
    """The entries of a parameter that must be a list."""
    items = items.tolist() if hasattr(items, "tolist") else items
    if not isinstance(items, list | tuple) or not len(items):
        raise ModelError(f"{name} must be a list with at least one entry, got {brief(items)}")
    if len(items) > _limits.COMPONENTS:
        raise ModelError(f"{name} has more than the limit of {_limits.COMPONENTS} entries")
    return list(items)


def adding_to_one(name: str, chances: Sequence[sp.Expr]) -> list[Constraint]:
    """What a list of probabilities must satisfy."""
    total = sp.Add(*chances)
    message = f"{name}s (total {float(total) if total.is_number else total}) must add up to 1"
    return [
        *(require(name, chance, "nonnegative") for chance in chances),
        Constraint(1 + _SLACK - total, "nonnegative", message),
        Constraint(total - 1 + _SLACK, "nonnegative", message),
    ]


def _by_moments(kind: str, own: dict[str, Value | None], mean: Value | None, std: Value | None) -> bool:
    """Whether the law is given by its mean and standard deviation, and not by its `own` parameters."""
    given = [value is not None for value in (*own.values(), mean, std)]
    if given not in ([True, True, False, False], [False, False, True, True]):
        raise ModelError(f"{kind} takes either {' and '.join(own)}, or mean and std")
    return given[-1]
