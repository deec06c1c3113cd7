"""Arrangements of a model's classes: a priority order, and a choice of who preempts whom.

A class can be preempted by all the classes above it, by none of them, or by those down to some *threshold*. In each
case the classes that do not preempt it are the ones just above it, so their number describes the choice.

Under a discipline such as srpt, a class also *preempts itself*, which gives it one more choice. The number −1 then
means that all higher classes and its own jobs preempt it, and 0 that only the higher classes do.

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
from priooh._simulation.loop.ranks import PREEMPTIVE

_SELF_PREEMPTION = -1


class Arrangement(NamedTuple):
    """A priority order, and who preempts whom in it."""

    order: tuple[str, ...]  # the names of the classes, the highest priority first
    non_preemptors: tuple[int, ...]  # for each position, how many classes just above it do not preempt it
    self_preempting: frozenset[str]  # the classes that can preempt themselves

    def least_count(self, k: int) -> int:
        """The number of non-preemptors at which the class at position k has full preemption."""
        return _least_count(self.order[k] in self.self_preempting)

    def with_full_preemption(self) -> Arrangement:
        return self._replace(non_preemptors=tuple(map(self.least_count, range(len(self.order)))))

    def without_preemption(self) -> Arrangement:
        return self._replace(non_preemptors=tuple(range(len(self.order))))

    def never_yields(self, k: int) -> bool:
        """Whether some class could preempt the one at position k, and none does."""
        return self.least_count(k) < k == self.non_preemptors[k]

    def has_threshold(self, k: int) -> bool:
        """Whether some, but not all, of the classes that could preempt the one at position k do so."""
        return self.least_count(k) < self.non_preemptors[k] < k

    def last_preemptor(self, k: int) -> str:
        """The lowest class that preempts the one at position k. There must be one."""
        return self.order[k - self.non_preemptors[k] - 1]

    def with_non_preemptors(self, k: int, count: int) -> Arrangement:
        """A copy in which the `count` classes just above position k do not preempt it."""
        counts = list(self.non_preemptors)
        counts[k] = count
        return self._replace(non_preemptors=tuple(counts))

    def with_class_moved_up(self, k: int) -> Arrangement:
        """A copy in which the class at position k changes places with the one above it."""
        order = list(self.order)
        order[k - 1], order[k] = order[k], order[k - 1]
        counts = list(self.non_preemptors)
        counts[k - 1] = min(self.non_preemptors[k], k - 1)
        counts[k] = k if self.never_yields(k - 1) else self.non_preemptors[k - 1]
        return self._replace(order=tuple(order), non_preemptors=tuple(counts))


def arrangement_of(model: Model) -> Arrangement:
    """The arrangement that a model has."""
    analysis = analysis_of(model)
    counts = []
    for k, job_class in enumerate(model.classes):
        settings = settings_of(job_class.preemption)
        if _can_preempt_itself(job_class) and settings is not None and settings.preempted_by is None:
            counts.append(_SELF_PREEMPTION)
        else:
            counts.append(k - rule_engine(job_class.preemption).preemptor_count(analysis.names[:k]))
    self_preempting = frozenset(job_class.name for job_class in model.classes if _can_preempt_itself(job_class))
    return Arrangement(tuple(analysis.names), tuple(counts), self_preempting)


def _can_preempt_itself(job_class: JobClass) -> bool:
    return job_class.discipline in PREEMPTIVE and not isinstance(job_class.preemption, NonPreemptive)


def placed_below(job_class: JobClass, higher: Sequence[str], non_preemptors: int) -> JobClass | None:
    """The class with its rule adapted to a place below the `higher` classes, the last few of which do not preempt it.

    The result is None if the rule does not fit there, as when it lacks the pause for one of its new preemptors.
    """
    preemptors = higher[: len(higher) - non_preemptors]
    is_limited = non_preemptors > _least_count(_can_preempt_itself(job_class))
    if is_limited and not preemptors:
        return non_preemptive(job_class)
    rule = job_class.preemption
    settings = settings_of(rule)
    if settings is None or isinstance(rule, NonPreemptive):  # it has no settings that name other classes
        return job_class

    changes = _overheads_below(settings, higher)
    # Overheads given by class never name the class itself, so they do not fit one that preempts itself.
    all_preemptors = {*preemptors, job_class.name} if non_preemptors == _SELF_PREEMPTION else set(preemptors)
    if not all(overheads.keys() >= all_preemptors for overheads in changes.values()):
        return None
    if is_limited:
        changes["preempted_by"] = preemptors[-1]
    elif settings.preempted_by:
        changes["preempted_by"] = None

    adapted = with_settings(rule, **changes)
    if rule_engine(adapted).preemptor_count(list(higher)) != len(preemptors):
        return None
    return job_class if settings_of(adapted) == settings else with_fields(job_class, preemption=adapted)


def _least_count(can_preempt_itself: bool) -> int:
    return _SELF_PREEMPTION if can_preempt_itself else 0


def _overheads_below(settings: RuleSettings, higher: Sequence[str]) -> dict[str, Any]:
    """The pause and the resume if they are given for each preempting class, with only the `higher` classes left in."""
    overheads = {}
    for field, overhead in (("pause", settings.pause), ("resume", settings.resume)):
        if isinstance(overhead, dict):
            overheads[field] = {name: distribution for name, distribution in overhead.items() if name in higher}
    return overheads
