"""One class of jobs: how they arrive, how long they take, and what preemption does to them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import sympy as sp

from priooh import _limits
from priooh._distributions.convert import as_distribution
from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._errors import ModelError, brief, located, unknown
from priooh._rules.built_in import RULES
from priooh._rules.contents import changed_rule, contents_of
from priooh._rules.rule import PreemptionRule
from priooh._rules.users_rule import rule_engine
from priooh._symbolic.domain import Constraint, require
from priooh._symbolic.parse import Value, to_expr

_SINGLY = as_distribution(1)


@dataclass(frozen=True, init=False)
class StateDependent:
    """An arrival rate: `during[name]` while the server works for that class, overhead included, else `idle`."""

    idle: sp.Expr
    during: dict[str, sp.Expr]

    def __init__(self, *, idle: Value, during: Mapping[str, Value]) -> None:
        if not isinstance(during, Mapping):
            raise ModelError(f"during must map class names to rates, got {brief(during)}")
        object.__setattr__(self, "idle", to_expr(idle))
        object.__setattr__(self, "during", {name: to_expr(rate) for name, rate in during.items()})

    def __hash__(self) -> int:
        return hash(self.idle)


@dataclass(frozen=True, init=False, repr=False)
class JobClass:
    """Jobs that arrive at `rate`, need `size` of work, and follow the rule `preemption`.

    The default rule is preemptive resume with no overhead. A rule without laws may be given by its name.
    Jobs arrive together in a `batch`, which is a count or a law of counts; `rate` still counts jobs.
    """

    name: str
    rate: sp.Expr | StateDependent
    size: Distribution
    preemption: PreemptionRule
    batch: Distribution = _SINGLY

    def __init__(
        self,
        name: str,
        rate: Value | StateDependent,
        size: Distribution | Value,
        preemption: PreemptionRule | str = "pause-resume",
        *,
        batch: Distribution | Value = _SINGLY,
    ) -> None:
        if not isinstance(name, str) or not name.strip() or len(name) > _limits.NAME_LENGTH:
            raise ModelError(f"a class name must be text of 1 to {_limits.NAME_LENGTH} characters, got {brief(name)}")
        object.__setattr__(self, "name", name)
        with located(f"{self._where}: rate"):
            object.__setattr__(self, "rate", rate if isinstance(rate, StateDependent) else to_expr(rate))
        with located(f"{self._where}: size"):
            object.__setattr__(self, "size", as_distribution(size))
        with located(self._where):
            object.__setattr__(self, "preemption", _rule(preemption))
        with located(f"{self._where}: batch"):
            object.__setattr__(self, "batch", as_distribution(batch))
        for constraint in self._constraints:
            constraint.check()

    def __repr__(self) -> str:
        shown = (field.name for field in fields(self) if field.name != "batch" or self._has_batches)
        return f"JobClass({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    @cached_property
    def _has_batches(self) -> bool:
        return self.batch != _SINGLY

    def _batch_rate(self, name: str | None) -> sp.Expr:
        """The rate of its batches while the server works for class `name`, or is idle."""
        return self._rate_during(name) / engine_of(self.batch).moment(1)

    @property
    def _where(self) -> str:
        return f"class {brief(self.name)}"

    def _rate_during(self, name: str | None) -> sp.Expr:
        """The arrival rate while the server works for class `name`, or is idle."""
        if isinstance(self.rate, StateDependent):
            return self.rate.idle if name is None else self.rate.during.get(name, self.rate.idle)
        return self.rate

    @cached_property
    def _rates(self) -> list[sp.Expr]:
        return [self.rate.idle, *self.rate.during.values()] if isinstance(self.rate, StateDependent) else [self.rate]

    @cached_property
    def _laws(self) -> list[tuple[str, DistributionEngine]]:
        """Each law, with its field."""
        return self._times + [("batch", engine_of(self.batch))] * self._has_batches

    @cached_property
    def _times(self) -> list[tuple[str, DistributionEngine]]:
        """Those of durations."""
        return [("size", engine_of(self.size)), *contents_of(self.preemption)[0]]

    @cached_property
    def _lengths(self) -> list[sp.Expr]:
        """Roughly how long its size, its overheads and its steps are."""
        steps = list(rule_engine(self.preemption).step_lengths.values())
        return [law.magnitude() for _, law in self._times] + steps

    @cached_property
    def _constraints(self) -> list[Constraint]:
        found = [require("rate", rate, "nonnegative") for rate in self._rates]
        found += [constraint.at(field) for field, law in self._laws for constraint in law.constraints()]
        found += [require(k, v, "positive") for k, v in rule_engine(self.preemption).step_lengths.items()]
        with located(f"{self._where}: batch"):
            found += (
                [constraint.at("batch") for constraint in engine_of(self.batch).count_constraints(1)]
                if self._has_batches
                else []
            )
        magnitude = engine_of(self.size).magnitude()
        shown = f" ({magnitude})" if magnitude.free_symbols else ""
        found.append(Constraint(magnitude, "positive", f"size{shown} must be positive, not zero"))
        return [constraint.at(self._where) for constraint in found]

    @cached_property
    def _symbols(self) -> set[sp.Symbol]:
        values = self._rates + contents_of(self.preemption)[1]
        return set().union(*(v.free_symbols for v in values), *(law.symbols for _, law in self._laws))

    def _map(self, change: Callable[[sp.Expr], sp.Expr]) -> JobClass:
        """The class with `change` applied to every parameter."""
        with located(self._where):
            with located("rate"):
                rate = self._changed_rate(change)
            with located("size"):
                size = engine_of(self.size).map_parameters(change).public
            rule = changed_rule(self.preemption, lambda field, law: law.map_parameters(change), change)
            with located("batch"):
                batch = engine_of(self.batch).map_parameters(change).public if self._has_batches else self.batch
        return JobClass(self.name, rate, size, rule, batch=batch)

    def _with(self, **changes: Any) -> JobClass:
        """The class with some of its fields changed."""
        return JobClass(**{field.name: getattr(self, field.name) for field in fields(self)} | changes)

    def _changed_rate(self, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr | StateDependent:
        if isinstance(self.rate, StateDependent):
            during = {name: change(rate) for name, rate in self.rate.during.items()}
            return StateDependent(idle=change(self.rate.idle), during=during)
        return change(self.rate)


def _rule(rule: object) -> PreemptionRule:
    if isinstance(rule, str):
        if rule not in RULES:
            raise unknown("preemption rule", rule, RULES)
        return RULES[rule]()
    if not isinstance(rule, PreemptionRule):
        raise ModelError(f"preemption must be a rule such as PauseResume(), or a rule's name, got {brief(rule)}")
    return rule
