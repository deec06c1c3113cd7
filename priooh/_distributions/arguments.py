"""Checks on the arguments that users give to distributions."""

from __future__ import annotations

import numpy as np
import sympy as sp

from priooh import _limits
from priooh._errors import ModelError, brief, located
from priooh._symbolic.domain import Relation, require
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
