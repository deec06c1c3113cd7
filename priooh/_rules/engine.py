"""The interface by which the analysis and the simulator know a preemption rule, whoever wrote it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import sympy as sp

from priooh._distributions.engine import DistributionEngine
from priooh._errors import ModelError, NoFormulaError
from priooh._rules.job import MarkedJob, Overhead
from priooh._rules.settings import RuleSettings


class Endless(NamedTuple):
    """How higher-priority classes see a job that never ends, because its work is always lost before it is done.

    Where the `exposed_load` is infinite, they see an unbroken line of jobs of size 1 that follow the `rule`.
    """

    exposed_load: sp.Expr
    rule: RuleEngine


class Factored(NamedTuple):
    """J and the residence time's transform, as products in which each factor other than the size vanishes with w.

    For a fixed size the variance is of the order of w, and only this form gives it without cancellation.
    """

    job: sp.Expr
    residence: sp.Expr


class RuleEngine(ABC):
    """A rule's transforms, and what else is known of it. The defaults assume nothing, and so suit a user's rule."""

    settings: RuleSettings | None = None  # of a built-in rule, or of a user's subclass of one
    is_built_in = False  # the transforms of any other rule are checked, as wrong ones would give plausible numbers

    @property
    @abstractmethod
    def title(self) -> str:
        """The rule's name in messages and reports."""

    @abstractmethod
    def job_transform(self, job: MarkedJob) -> sp.Expr:
        """J, the joint transform of the effective size and the arrivals during it."""

    @abstractmethod
    def blocking(self, job: MarkedJob) -> sp.Expr | None:
        """K(u), the class's term in the wait of higher-priority classes; None if it is not known."""

    @abstractmethod
    def residence(self, job: MarkedJob) -> sp.Expr | None:
        """The transform of the time from first service to departure; None if that is J."""

    # Its place among the other classes. `higher` has the names of those of higher priority, in order.

    def preemptor_count(self, higher: list[str]) -> int:
        """How many of the higher classes preempt it, counted from the first."""
        return len(higher)

    def check_fits_below(self, higher: list[str]) -> None:
        """Raise if its settings do not fit these classes."""
        return None

    @property
    def blocking_depends_on_waiting_class(self) -> bool:
        return False

    # What J and K do not tell.

    @property
    def step_lengths(self) -> dict[str, sp.Expr]:
        """The lengths of work that limit preemption, by the words for them in messages."""
        return self.settings.step_lengths if self.settings else {}

    def overhead_transform(self, job: MarkedJob, overhead: Overhead) -> sp.Expr | None:
        """J with marks only during pauses, or only during resumes; None if that is not known."""
        return None

    def chain_transform(self, job: MarkedJob) -> sp.Expr:
        """O, the joint transform of the overhead that one preemption causes."""
        raise NoFormulaError(f"the rule {self.title} has no overhead chain")

    def factored(self, job: MarkedJob) -> Factored | None:
        """Other forms of its transforms for a fixed size; None if the usual ones will do."""
        return None

    def endless(self, job: MarkedJob) -> Endless | None:
        """How higher-priority classes get past a job that never ends; None if they do not."""
        return None

    def least_residence(self, size: DistributionEngine) -> float:
        """A lower bound on the residence time."""
        return 0.0

    def heaviest_residence_atom(self, size: DistributionEngine) -> float:
        """An upper bound on the probability that the residence time takes any single value."""
        return 1.0

    def in_slots(self) -> RuleEngine:
        """The rule in continuous time that has the same transforms as this one has in slots."""
        raise NoFormulaError(f"we have no formula for the rule {self.title} in slotted time")

    def for_simulator(self, higher: list[str]) -> dict[str, Any]:
        """The fields of the simulator's `ClassRules` that describe the rule."""
        raise ModelError(f"the rule {self.title} is given by transforms, which cannot be simulated")
