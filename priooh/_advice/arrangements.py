"""Arrangements of a model's classes: a priority order, and a choice of who preempts whom.

A class can be preempted by all the classes above it, by none of them, or by those down to some *threshold*. In each
case the classes that do not preempt it are the ones just above it, so their number describes the choice.

Positions in an order count from 0 here. So the class at position k has k classes above it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from priooh._advice.variants import non_preemptive
from priooh._classes.job_class import JobClass, with_fields
from priooh._model import Model, analysis_of
from priooh._rules.built_in import NonPreemptive, settings_of, with_settings
from priooh._rules.settings import RuleSettings
from priooh._rules.users_rule import rule_engine


class Arrangement(NamedTuple):
    """A priority order, and who preempts whom in it."""

    order: tuple[str, ...]  # the names of the classes, the highest priority first
    non_preemptors: tuple[int, ...]  # for each position, how many classes just above it do not preempt it

    def never_yields(self, k: int) -> bool:
        """Whether the class at position k has classes above it, and none of them preempts it."""
        return k > 0 and self.non_preemptors[k] == k

    def has_threshold(self, k: int) -> bool:
        """Whether some, but not all, of the classes above position k preempt it."""
        return 0 < self.non_preemptors[k] < k

    def last_preemptor(self, k: int) -> str:
        """The lowest class that preempts the one at position k. There must be one."""
        return self.order[k - self.non_preemptors[k] - 1]

    def with_non_preemptors(self, k: int, count: int) -> Arrangement:
        """A copy in which the `count` classes just above position k do not preempt it."""
        counts = list(self.non_preemptors)
        counts[k] = count
        return Arrangement(self.order, tuple(counts))

    def with_class_moved_up(self, k: int) -> Arrangement:
        """A copy in which the class at position k changes places with the one above it."""
        order = list(self.order)
        order[k - 1], order[k] = order[k], order[k - 1]
        counts = list(self.non_preemptors)
        counts[k - 1] = min(self.non_preemptors[k], k - 1)
        counts[k] = k if self.never_yields(k - 1) else self.non_preemptors[k - 1]
        return Arrangement(tuple(order), tuple(counts))


def arrangement_of(model: Model) -> Arrangement:
    """The arrangement that a model has."""
    analysis = analysis_of(model)
    counts = []
    for k, job_class in enumerate(analysis.arrivals.classes):
        counts.append(k - job_class.rule.preemptor_count(analysis.names[:k]))
    return Arrangement(tuple(analysis.names), tuple(counts))


def placed_below(job_class: JobClass, higher: Sequence[str], non_preemptors: int) -> JobClass | None:
    """The class with its rule adapted to a place below the `higher` classes, the last few of which do not preempt it.

    The result is None if the rule does not fit there, as when it lacks the pause for one of its new preemptors.
    """
    preemptors = higher[: len(higher) - non_preemptors]
    if higher and not preemptors:
        return non_preemptive(job_class)
    rule = job_class.preemption
    settings = settings_of(rule)
    if settings is None or isinstance(rule, NonPreemptive):  # it has no settings that name other classes
        return job_class

    changes = _overheads_below(settings, higher)
    if not all(overheads.keys() >= set(preemptors) for overheads in changes.values()):
        return None
    if non_preemptors:
        changes["preempted_by"] = preemptors[-1]
    elif settings.preempted_by:
        changes["preempted_by"] = None

    adapted = with_settings(rule, **changes)
    if rule_engine(adapted).preemptor_count(list(higher)) != len(preemptors):
        return None
    return job_class if settings_of(adapted) == settings else with_fields(job_class, preemption=adapted)


def _overheads_below(settings: RuleSettings, higher: Sequence[str]) -> dict[str, Any]:
    """The pause and the resume if they are given for each preempting class, with only the `higher` classes left in."""
    overheads = {}
    for field, overhead in (("pause", settings.pause), ("resume", settings.resume)):
        if isinstance(overhead, dict):
            overheads[field] = {name: distribution for name, distribution in overhead.items() if name in higher}
    return overheads
