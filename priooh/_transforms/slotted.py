"""The queue in slotted time.

It is the queue in continuous time with a quantum of 1 and protected idle slots, where a class whose arrivals in a
slot have the pgf A(z) marks at the rate −log A(z). The logarithms cancel, so each transform is a pgf in e^(−θ).
"""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from priooh._classes.job_class import JobClass
from priooh._errors import NoFormulaError, located
from priooh._rules.users_rule import rule_engine
from priooh._symbolic.domain import Constraint, require
from priooh._symbolic.expansion import Anchored
from priooh._symbolic.nodes import NearZero
from priooh._transforms.fixed_point import FixedPoint, U
from priooh._transforms.priority import ONE, ZERO, PriorityQueue
from priooh._transforms.queue import Transform


class SlottedQueue(PriorityQueue):
    """At the end of each slot, each class gets a batch or none. The server then chooses."""

    is_slotted = True

    @cached_property
    def constraints(self) -> list[Constraint]:
        return [constraint.at(c._where) for c in self.classes for constraint in _in_slots(c)]

    def marking(self, batches: sp.Expr, unmarked: sp.Expr) -> sp.Expr:
        return -sp.log(1 - batches * (1 - unmarked))

    def passing(self, batches: sp.Expr, unmarked: sp.Expr) -> sp.Expr:
        return self.marking(batches, ZERO) - self.marking(batches, unmarked)

    def _idling(self) -> sp.Expr:
        return 1 - sp.exp(-U)

    def _clearing(self, k: int, psi: sp.Expr) -> sp.Expr:
        place = self.places[k]
        return (1 - sp.exp(psi - U)) * (1 - place.batch_rate * (1 - place.arrival(self._ladder[0][k])))

    def _first_job(self, root: FixedPoint) -> sp.Expr:
        """All that come in one slot, given that some do."""
        places = list(self.places.values())[: root.level - 1]
        none = sp.Mul(*(1 - place.batch_rate for place in places))
        pairs = zip(places, root.periods, strict=True)
        unmarked = sp.Mul(*(1 - place.batch_rate * (1 - place.arrival(period)) for place, period in pairs))
        return (
            Anchored(1 - (1 - unmarked) * NearZero(1 / (1 - none), (1 - none) * 10**200, ZERO), ONE) if places else ONE
        )

    def extra_work(self, k: int) -> Transform:
        raise NoFormulaError("we have no formula for the extra work in slotted time; waiting_time has the whole wait")


def _in_slots(job_class: JobClass) -> list[Constraint]:
    with located(job_class._where):
        found = []
        for field, law in job_class._times:
            with located(f"{field}, in slots"):
                found += [
                    constraint.at(f"{field}, in slots") for constraint in law.count_constraints(int(field == "size"))
                ]
    lengths = rule_engine(job_class.preemption).step_lengths.items()
    found += [require(f"{words}, in slots,", value, "whole") for words, value in lengths]
    message = "rate: a slot brings at most one batch, so the rate must be below the mean batch, which by default is 1"
    if not (spare := 1 - job_class._batch_rate(None)).free_symbols - job_class._symbols:
        found.append(Constraint(spare, "positive", message))
    return found
