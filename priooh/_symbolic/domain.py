"""What parameters must satisfy. One list serves models, substitution and generated code."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from priooh._errors import ModelError, located
from priooh._symbolic.definitions import Named
from priooh._symbolic.notation import Label
from priooh._symbolic.parse import substitute

Relation = Literal["nonnegative", "positive", "whole", "real"]


@dataclass(frozen=True)
class Constraint:
    """`expr` must be nonnegative, positive, whole or real; `message` says so in the user's terms."""

    expr: sp.Expr
    relation: Relation
    message: str

    def check(self) -> None:
        """Raise if the constraint is known to fail."""
        failed = {
            "nonnegative": lambda e: e.is_negative,
            "positive": lambda e: e.is_nonpositive,
            "whole": lambda e: e.is_integer is False,
            "real": lambda e: False,
        }[self.relation](self.expr)
        if failed:
            raise ModelError(self.message)

    def at(self, place: str) -> Constraint:
        return replace(self, message=f"{place}: {self.message}")


def require(name: str, value: sp.Expr, relation: Relation) -> Constraint:
    demand = {
        "nonnegative": "not be negative",
        "positive": "be positive",
        "whole": "be a whole number",
        "real": "be real",
    }[relation]
    finite = "be finite, and " if any(p.exp.is_negative for p in value.atoms(sp.Pow)) else ""
    return Constraint(value, relation, f"{name} ({_shown(value)}) must {finite}{demand}")


@dataclass(frozen=True)
class InputLabel(Label):
    """The label of a number that describes an unknown law."""

    is_chance: bool = False
    mean: Named | None = None  # given if this is the second moment
    law: str = ""
    order: int = 0


def input_constraints(parameters: Iterable[sp.Symbol]) -> list[Constraint]:
    """What the moments and transform values of unknown laws must satisfy."""
    constraints = []
    for p in parameters:
        if isinstance(p, Named) and isinstance(p.label, InputLabel):
            what = f"{p.name}, which is {p.label.text},"
            constraints.append(Constraint(p, "nonnegative", f"{what} must not be negative"))
            if p.label.is_chance:
                constraints.append(Constraint(p, "positive", f"{what} must be positive"))
                constraints.append(Constraint(1 - p, "nonnegative", f"{what} must be at most 1"))
            if p.label.mean is not None:
                spread = p - (1 - sp.Rational(1, 10**9)) * p.label.mean**2
                constraints.append(Constraint(spread, "nonnegative", f"{what} must be at least the mean squared"))
    return constraints


def restrict(constraints: Iterable[Constraint], values: Mapping[str, sp.Expr]) -> tuple[Constraint, ...]:
    """Check `values` against the constraints, and return those that are still open."""
    remaining = []
    for constraint in constraints:
        used = sorted(s.name for s in constraint.expr.free_symbols if s.name in values)
        if used:
            setting = ", ".join(f"{name} = {_shown(values[name])}" for name in used)
            with located(f"{constraint.message} ({setting})"):
                expr = substitute(constraint.expr, values)
            replace(constraint, expr=expr, message=f"{constraint.message}, but {setting}").check()
            constraint = replace(constraint, expr=expr)
        if constraint.expr.free_symbols:
            remaining.append(constraint)
    return tuple(remaining)


def _shown(value: sp.Expr) -> str:
    return f"{float(value):g}" if value.is_number else str(value)
