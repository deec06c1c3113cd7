"""The domain of a formula: what its parameters must satisfy, such as that a rate is not negative.

A constraint on a number is checked at once. One on a symbol stays open, and travels with the model and its formulas. It
is checked when a value is substituted, or by the generated code, with the same message in each place.
"""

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

# The words after "must", for each relation.
_DEMANDS = {
    "nonnegative": "not be negative",
    "positive": "be positive",
    "whole": "be a whole number",
    "real": "be real",
}
# A second moment may fall short of the squared mean by this fraction, which allows for rounding when they are equal.
_SECOND_MOMENT_TOLERANCE = sp.Rational(1, 10**9)


@dataclass(frozen=True)
class Constraint:
    """The demand that `expr` be nonnegative, positive, whole or real. `message` says so in the user's terms."""

    expr: sp.Expr
    relation: Relation
    message: str

    def check(self) -> None:
        """Raise `ModelError` if the constraint is known to fail. One that SymPy cannot decide passes."""
        if self._is_known_to_fail():
            raise ModelError(self.message)

    def _is_known_to_fail(self) -> bool:
        if self.relation == "nonnegative":
            return self.expr.is_negative is True
        if self.relation == "positive":
            return self.expr.is_nonpositive is True
        if self.relation == "whole":
            return self.expr.is_integer is False
        return False  # Parsing and substitution already refuse every number that is not real.

    def at(self, place: str) -> Constraint:
        """This constraint, with `place` (such as "class 'web'") in front of its message."""
        return replace(self, message=f"{place}: {self.message}")


def require(name: str, value: sp.Expr, relation: Relation) -> Constraint:
    """The constraint that the setting called `name`, which has this `value`, satisfies `relation`."""
    demand = _DEMANDS[relation]
    may_divide_by_zero = any(power.exp.is_negative for power in value.atoms(sp.Pow))
    if may_divide_by_zero:
        demand = f"be finite, and {demand}"
    return Constraint(value, relation, f"{name} ({_as_text(value)}) must {demand}")


def restrict(constraints: Iterable[Constraint], values: Mapping[str, sp.Expr]) -> tuple[Constraint, ...]:
    """Check `values` against the constraints, and return those that still hold symbols, with the values put in."""
    substituted = [_checked_at(constraint, values) for constraint in constraints]
    return tuple(constraint for constraint in substituted if constraint.expr.free_symbols)


def _checked_at(constraint: Constraint, values: Mapping[str, sp.Expr]) -> Constraint:
    """The constraint with `values` put in. If that breaks it, the error quotes the values."""
    names = sorted(symbol.name for symbol in constraint.expr.free_symbols if symbol.name in values)
    if not names:
        return constraint
    quoted = ", ".join(f"{name} = {_as_text(values[name])}" for name in names)
    with located(f"{constraint.message} ({quoted})"):
        expr = substitute(constraint.expr, values)
    Constraint(expr, constraint.relation, f"{constraint.message}, but {quoted}").check()
    return replace(constraint, expr=expr)


def _as_text(value: sp.Expr) -> str:
    return f"{float(value):g}" if value.is_number else str(value)


# The inputs that describe an unknown distribution.


@dataclass(frozen=True)
class InputLabel(Label):
    """The label of an input that describes an unknown distribution V, such as a moment or E[V^n e^(−sV)]."""

    is_probability: bool = False  # Whether the input is a probability, which must lie in (0, 1].
    mean: Named | None = None  # The input E[V], if this one is E[V²].
    distribution_name: str = ""  # The name of V.
    order: int = 0  # The power n of V.


def input_constraints(parameters: Iterable[sp.Symbol]) -> list[Constraint]:
    """The constraints on those of `parameters` that describe unknown distributions."""
    constraints = []
    for symbol in parameters:
        if isinstance(symbol, Named) and isinstance(symbol.label, InputLabel):
            constraints += _constraints_on_input(symbol, symbol.label)
    return constraints


def _constraints_on_input(symbol: Named, name: InputLabel) -> list[Constraint]:
    subject = f"{symbol.name}, which is {name.text},"
    constraints = [Constraint(symbol, "nonnegative", f"{subject} must not be negative")]
    if name.is_probability:
        constraints.append(Constraint(symbol, "positive", f"{subject} must be positive"))
        constraints.append(Constraint(1 - symbol, "nonnegative", f"{subject} must be at most 1"))
    if name.mean is not None:
        variance = symbol - (1 - _SECOND_MOMENT_TOLERANCE) * name.mean**2
        constraints.append(Constraint(variance, "nonnegative", f"{subject} must be at least the mean squared"))
    return constraints
