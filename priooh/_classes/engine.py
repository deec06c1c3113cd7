"""A job class as the rest of the package knows it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from priooh._classes.discipline import Discipline
from priooh._classes.stream import Stream
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._errors import brief, located
from priooh._rules.engine import RuleEngine
from priooh._symbolic.constraints import Constraint, require

_FIRST_COME = Discipline()


@dataclass(frozen=True, eq=False)
class ClassEngine:
    """The arrivals, size, rule and discipline of one class. `class_engine` makes it from a `JobClass`."""

    name: str
    stream: Stream
    size: DistributionEngine
    rule: RuleEngine
    overheads: Sequence[tuple[str, DistributionEngine]] = ()  # the rule's distributions, each with its field
    rule_expressions: Sequence[sp.Expr] = ()  # all else in the rule that may hold parameters
    discipline: Discipline = _FIRST_COME

    @property
    def where(self) -> str:
        """How an error message names it."""
        return class_in_message(self.name)

    @property
    def durations(self) -> list[tuple[str, DistributionEngine]]:
        """Its size and its overheads, each with its field."""
        return [("size", self.size), *self.overheads]

    @property
    def distributions(self) -> list[tuple[str, DistributionEngine]]:
        """Its durations, its batch and the error of its estimates, each with its field."""
        found = self.durations
        if self.stream.batch is not None:
            found.append(("batch", self.stream.batch))
        if self.discipline.estimate_error is not None:
            found.append(("estimate_error", engine_of(self.discipline.estimate_error)))
        return found

    @property
    def takes_only_its_size(self) -> bool:
        """Whether a job certainly needs no more server time than its size: it has no overhead, and loses no work."""
        settings = self.rule.settings
        if settings is None or not self.rule.is_built_in or settings.repeats or settings.checkpoint:
            return False
        return all(overhead.is_zero for _, overhead in self.overheads)

    @cached_property
    def typical_times(self) -> list[sp.Expr]:
        """Roughly how long its size, its overheads and its steps are."""
        magnitudes = [duration.magnitude() for _, duration in self.durations]
        return [*magnitudes, *self.rule.step_lengths.values()]

    @cached_property
    def symbols(self) -> set[sp.Symbol]:
        """Its parameters."""
        found: set[sp.Symbol] = set()
        for value in [*self.stream.rates, *self.rule_expressions, *self.discipline.expressions]:
            found |= value.free_symbols
        for _, distribution in self.distributions:
            found |= distribution.symbols
        return found

    @cached_property
    def constraints(self) -> list[Constraint]:
        """What its parameters must satisfy."""
        found = [require("rate", rate, "nonnegative") for rate in self.stream.rates]
        for field, distribution in self.distributions:
            found += [constraint.at(field) for constraint in distribution.constraints()]
        found += [require(words, length, "positive") for words, length in self.rule.step_lengths.items()]
        found += self.discipline.constraints()
        found += self._batch_is_whole()
        found.append(self._size_is_positive())
        return [constraint.at(self.where) for constraint in found]

    def _batch_is_whole(self) -> list[Constraint]:
        if self.stream.batch is None:
            return []
        with located(f"{self.where}: batch"):
            return [constraint.at("batch") for constraint in self.stream.batch.count_constraints(1)]

    def _size_is_positive(self) -> Constraint:
        magnitude = self.size.magnitude()
        subject = f"size ({magnitude})" if magnitude.free_symbols else "size"
        return Constraint(magnitude, "positive", f"{subject} must be positive, not zero")


def class_in_message(name: str) -> str:
    """Such as "class 'web'"."""
    return f"class {brief(name)}"
