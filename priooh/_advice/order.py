"""The best priority order, and which classes to leave non-preemptive."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations, permutations
from typing import Any, NamedTuple

from priooh import _workers
from priooh._advice.objective import Measure, Objective, cost_of, non_preemptive, searching
from priooh._advice.screening import Screen
from priooh._errors import ModelError, NoFormulaError, brief
from priooh._model.model import Model
from priooh._progress import progress_bar
from priooh._rules.job_class import JobClass
from priooh._rules.phased import NonPreemptive, PauseResume
from priooh._symbolic.evaluate import to_float

_EXHAUSTIVE = {"mean": 720, "quantile": 120}  # arrangements
_BUDGET = {"mean": 6_000, "quantile": 1_000}  # classes that the heuristic may evaluate

Rank = tuple[float, float]


@dataclass(frozen=True)
class Ordering:
    """The best arrangement found, as a `model`, with its `cost` beside the `present_cost`.

    `exhaustive` is False if it is a heuristic's. `skipped` arrangements needed a cost that the model lacks.
    """

    model: Model
    order: tuple[str, ...]
    non_preemptive: tuple[str, ...]
    cost: float
    present_cost: float
    exhaustive: bool
    tried: int
    skipped: int


class _Plan(NamedTuple):
    order: tuple[str, ...]
    unpreempted: frozenset[str]


def _exact_rank(objective: Objective, classes: tuple[JobClass, ...]) -> Rank | None:
    try:
        with searching():
            return objective.rank(Model(classes))
    except NoFormulaError:
        return None


class _Search:
    def __init__(self, model: Model, objective: Objective, executor: Executor | None) -> None:
        self.classes = {c.name: c for c in model.classes}
        self.present, self.objective, self.executor = model, objective, executor
        self.screen = None if objective.measure.is_costly else Screen(objective.measure.of)
        # What preempting a non-preemptive class would cost is not known, so it stays as it is.
        self.fixed = frozenset(c.name for c in model.classes if isinstance(c.preemption, NonPreemptive))
        self.ranks: dict[_Plan, Rank | None] = {}
        self.best = _Plan(tuple(self.classes), self.fixed)
        self.best_rank = self.ranks[self.best] = objective.rank(model)
        self._twin = cache(lambda name: non_preemptive(self.classes[name]))

    def arranged(self, plan: _Plan) -> tuple[JobClass, ...] | None:
        classes = [
            self._twin(name) if name in plan.unpreempted else _moved(self.classes[name], plan.order[:k])
            for k, name in enumerate(plan.order)
        ]
        return tuple(filter(None, classes)) if all(classes) else None

    def consider(self, plans: Iterable[_Plan], bar: Any) -> bool:
        """Whether one of the plans is the best so far."""
        proper = (_Plan(plan.order, plan.unpreempted - {plan.order[0]} | self.fixed) for plan in plans)
        new = {plan: self.arranged(plan) for plan in proper if plan not in self.ranks}
        exact = {}
        for plan, classes in new.items():
            if times := classes and self.screen and self.screen.times(classes):
                self.ranks[plan] = self.objective.rank_of(dict(zip(plan.order, times, strict=True)))
            elif classes:
                exact[plan] = classes
            else:
                self.ranks[plan] = None
        bar.update(len(new) - len(exact))
        ranks = _workers.in_order(partial(_exact_rank, self.objective), exact.values(), self.executor)
        for plan, rank in zip(exact, ranks, strict=True):
            self.ranks[plan] = rank
            bar.update()
        before = self.best
        for plan in new:
            if (rank := self.ranks[plan]) and rank < (self.best_rank[0], self.best_rank[1] * (1 - 1e-9)):
                self.best, self.best_rank = plan, rank
        return self.best != before

    def all_plans(self) -> Iterator[_Plan]:
        """Those that change least come first, and so win ties."""
        for size in range(len(self.classes)):
            for order in permutations(self.classes):
                free = [name for name in order[1:] if name not in self.fixed]
                yield from (_Plan(order, frozenset(chosen)) for chosen in combinations(free, size))

    def heuristic(self, model: Model, budget: int, bar: Any) -> None:
        """Start from the cμ order, then swap neighbours and switch classes' preemption while that helps."""
        places = model._queue.places.values()
        mean_size = {p.job_class.name: to_float(p.size.mean) for p in places}
        rates = {p.job_class.name: to_float(p.rate) for p in places}

        def index(name: str) -> float:
            share = self.objective.shares.get(name, 0.0)
            return -share / rates[name] / mean_size[name] if share and math.isfinite(mean_size[name]) else 0.0

        orders = self.best.order, tuple(sorted(self.classes, key=index))
        self.consider(
            (_Plan(order, unpreempted) for order in orders for unpreempted in (self.fixed, frozenset(order))), bar
        )
        improved = True
        while improved:
            improved = False
            for k in range(1, len(self.classes)):
                if len(self.ranks) >= budget:
                    return
                order, unpreempted = self.best
                swapped = (*order[: k - 1], order[k], order[k - 1], *order[k + 1 :])
                improved |= self.consider([_Plan(order, unpreempted ^ {order[k]}), _Plan(swapped, unpreempted)], bar)


def _moved(job_class: JobClass, better: tuple[str, ...]) -> JobClass | None:
    """The class below `better`, or None if it has no overhead law for one of them."""
    rule = job_class.preemption
    if not (isinstance(rule, PauseResume) and rule._sees_tagged_class):
        return job_class
    rule = copy.copy(rule)
    for field in ("pause", "resume"):
        if isinstance(laws := getattr(rule, field), dict):
            if not laws.keys() >= set(better):
                return None
            setattr(rule, field, {name: laws[name] for name in better})
    return JobClass(job_class.name, job_class.rate, job_class.size, rule)


def best_order(
    model: Model,
    *,
    quantile: float | None = None,
    weights: Mapping[int | str, float] | None = None,
    exhaustive_up_to: int | None = None,
    progress: bool | None = None,
    of: str = "response",
    executor: Executor | None = None,
) -> Ordering:
    """Minimise the mean response time, or this `quantile`, averaged over jobs with these class `weights`.

    Every order and every choice of non-preemptive classes is tried if there are at most `exhaustive_up_to`
    such arrangements: by default 720 for the mean and 120 for a quantile. For more, a local search is used.
    `of` names another time, such as "waiting". An `executor` shares the arrangements that need a derivation each.
    """
    objective = Objective(model, Measure(quantile, of), weights)
    n, kind = len(model.classes), "quantile" if quantile else "mean"
    limit = _EXHAUSTIVE[kind] if exhaustive_up_to is None else exhaustive_up_to
    if not isinstance(limit, int) or limit < 0:
        raise ModelError(f"exhaustive_up_to must be a number of arrangements, got {brief(limit)}")
    search = _Search(model, objective, executor)
    present_cost = cost_of(search.best_rank)
    # The best class is never preempted, so its own choice does not count.
    free = n - len(search.fixed)
    total = math.factorial(n - 1) * (2 * n - free) * 2**free // 2
    if not (exhaustive := total <= limit):
        total = max(4, _BUDGET[kind] // (n * (1 + n // 25)))
    with searching(), progress_bar(total, "orders", progress) as bar:
        if exhaustive:
            search.consider(search.all_plans(), bar)
        else:
            search.heuristic(model, total, bar)
    best = model._with(search.arranged(search.best) or model.classes)
    skipped = sum(rank is None for rank in search.ranks.values())
    return Ordering(
        model=best,
        order=search.best.order,
        non_preemptive=tuple(name for name in search.best.order if name in search.best.unpreempted),
        cost=cost_of(objective.rank(best)),  # again, so that a missed accuracy is reported
        present_cost=present_cost,
        exhaustive=exhaustive,
        tried=len(search.ranks) - skipped,
        skipped=skipped,
    )
