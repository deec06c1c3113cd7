"""Finding and changing the distributions and expressions that a rule holds in its attributes."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._errors import located
from priooh._rules.built_in import attributes_of
from priooh._rules.rule import PreemptionRule


def _unchanged(value: sp.Expr) -> sp.Expr:
    return value


def changed_rule(
    rule: PreemptionRule,
    change_distribution: Callable[[str, DistributionEngine], DistributionEngine],
    change_expression: Callable[[sp.Expr], sp.Expr] = _unchanged,
) -> PreemptionRule:
    """A copy of the rule with each distribution and each expression changed.

    `change_distribution` is also given the field that holds it, such as "pause", "pause by web" or "checkpoint cost".
    """
    change = _Change(change_distribution, change_expression)
    changed = copy.copy(rule)
    vars(changed).update({field: change.of(field, item) for field, item in attributes_of(rule).items()})
    return changed


def contents_of(rule: PreemptionRule) -> tuple[list[tuple[str, DistributionEngine]], list[sp.Expr]]:
    """The rule's distributions, each with its field, and the expressions that it holds beside them."""
    distributions: list[tuple[str, DistributionEngine]] = []
    expressions: list[sp.Expr] = []

    def note_distribution(field: str, distribution: DistributionEngine) -> DistributionEngine:
        distributions.append((field, distribution))
        return distribution

    def note_expression(value: sp.Expr) -> sp.Expr:
        expressions.append(value)
        return value

    changed_rule(rule, note_distribution, note_expression)
    return distributions, expressions


@dataclass
class _Change:
    distribution: Callable[[str, DistributionEngine], DistributionEngine]
    expression: Callable[[sp.Expr], sp.Expr]

    def of(self, field: str, item: Any) -> Any:
        if isinstance(item, Distribution):
            with located(field):
                return self.distribution(field, engine_of(item)).public
        if isinstance(item, sp.Expr):
            return self.expression(item)
        return self._of_container(field, item)

    def _of_container(self, field: str, item: Any) -> Any:
        if isinstance(item, dict):
            return {key: self.of(f"{field} by {key}", entry) for key, entry in item.items()}
        if isinstance(item, tuple) and hasattr(item, "_asdict"):
            return type(item)(*(self.of(f"{field} {name}", entry) for name, entry in item._asdict().items()))
        if type(item) in (list, tuple):
            return type(item)(self.of(field, entry) for entry in item)
        return item
