"""Catching slips in the transforms of a user's rule, which would otherwise give plausible but wrong numbers."""

from __future__ import annotations

import random
from collections.abc import Callable

import sympy as sp

from priooh._errors import ModelError
from priooh._symbolic.definitions import parameters_of
from priooh._symbolic.evaluate import evaluate
from priooh._symbolic.rewrite import Rewriter
from priooh._symbolic.series import NotAnalytic

_TOLERANCE = 1e-11  # relative


def check_identity(actual: Callable[[], sp.Expr], expected: sp.Expr, demand: str) -> None:
    """Raise, citing the `demand`, if two expressions differ at one arbitrary point of their parameters."""
    try:
        sides = [actual(), expected]
    except NotAnalytic as error:
        raise ModelError(f"{demand}, but {error}") from None
    draw = random.Random(0)
    point = {parameter: sp.Rational(draw.randint(100, 900), 1009) for parameter in parameters_of(sides)}
    got, wanted = map(evaluate, Rewriter(point).run(sides))
    if got is None or wanted is None:  # an infinite side tells nothing
        return
    if abs(got - wanted) > _TOLERANCE * (abs(wanted) or 1):
        raise ModelError(f"{demand}, but it is {float(got):.6g} where {float(wanted):.6g} is due")
