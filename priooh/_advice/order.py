"""The best priority order, and who should preempt whom."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import permutations, product
from typing import Any, NamedTuple

from priooh import _workers
from priooh._accuracy import holding_misses
from priooh._advice.objective import Measure, Objective, cost_of, non_preemptive
from priooh._advice.screening import Screen
from priooh._classes.job_class import JobClass, with_fields
from priooh._errors import ModelError, NoFormulaError, brief
from priooh._model import Model, analysis_of, variant
from priooh._progress import progress_bar
from priooh._rules.built_in import NonPreemptive, settings_of, with_settings
from priooh._rules.users_rule import rule_engine
from priooh._symbolic.evaluate import to_float

_EXHAUSTIVE = {"mean": 720, "quantile": 120}  # arrangements
_BUDGET = {"mean": 6_000, "quantile": 1_000}  # classes that the heuristic may evaluate

Rank = tuple[float, float]


@dataclass(frozen=True)
class Ordering:
    """The best arrangement found, as a `model`, with its `cost` beside the `present_cost`.

    `exhaustive` is False if it is a heuristic's. `skipped` arrangements lacked a cost or a formula.
    `preempted_by` has the classes that only some of the better ones preempt, with the last of those.
    """

    model: Model
    order: tuple[str, ...]
    non_preemptive: tuple[str, ...]
    cost: float
    present_cost: float
    exhaustive: bool
    tried: int
    skipped: int
    preempted_by: dict[str, str] = field(default_factory=dict, hash=False)


class _Plan(NamedTuple):
    """For each place in the order, `spared` is the number of classes just above it that do not preempt it."""

    order: tuple[str, ...]
    spared: tuple[int, ...]

    def sparing(self, k: int, count: int) -> _Plan:
        return _Plan(self.order, (*self.spared[:k], count, *self.spared[k + 1 :]))

    def swapped(self, k: int) -> _Plan:
        """With the class at k one place up. A class that is never preempted stays so."""
        order, spared = list(self.order), list(self.spared)
        order[k - 1 : k + 1] = order[k], order[k - 1]
        spared[k - 1 : k + 1] = min(spared[k], k - 1), k if spared[k - 1] == k - 1 > 0 else spared[k - 1]
        return _Plan(tuple(order), tuple(spared))


def _exact_rank(objective: Objective, model: Model) -> Rank | None:
    try:
        with holding_misses():
            return objective.rank(model)
    except NoFormulaError:
        return None


class _Search:
    def __init__(self, model: Model, objective: Objective, executor: Executor | None, thresholds: bool) -> None:
        self.classes = {c.name: c for c in model.classes}
        self.present, self.objective, self.executor, self.thresholds = model, objective, executor, thresholds
        is_poisson = analysis_of(model).arrivals.is_plain_poisson
        self.screen = None if objective.measure.is_costly or not is_poisson else Screen(objective.measure.of)
        # What preempting a non-preemptive class would cost is not known, so it stays as it is.
        self.fixed = frozenset(c.name for c in model.classes if isinstance(c.preemption, NonPreemptive))
        self.ranks: dict[_Plan, Rank | None] = {}
        self.best = _Plan(tuple(self.classes), tuple(p.k - p.level for p in analysis_of(model).queue.ranked.values()))
        self.best_rank = self.ranks[self.best] = objective.rank(model)
        self._placed = cache(self._below)

    def _below(self, name: str, better: tuple[str, ...], spared: int) -> JobClass | None:
        job_class = self.classes[name]
        return non_preemptive(job_class) if spared == len(better) > 0 else _moved(job_class, better, spared)

    def arranged(self, plan: _Plan) -> tuple[JobClass, ...] | None:
        classes = [self._placed(name, plan.order[:k], plan.spared[k]) for k, name in enumerate(plan.order)]
        return tuple(filter(None, classes)) if all(classes) else None

    def choices(self, name: str, k: int) -> list[int]:
        """What a class at place k may be spared."""
        if name in self.fixed:
            return [k]
        takes_threshold = self.thresholds and settings_of(self.classes[name].preemption) is not None
        return list(range(k + 1)) if takes_threshold else sorted({0, k})

    def _proper(self, plan: _Plan) -> _Plan:
        allowed = (self.choices(name, k) for k, name in enumerate(plan.order))
        return _Plan(plan.order, tuple(n if n in ok else ok[-1] for n, ok in zip(plan.spared, allowed, strict=True)))

    def consider(self, plans: Iterable[_Plan], bar: Any) -> bool:
        """Whether one of the plans is the best so far."""
        new = {plan: self.arranged(plan) for plan in map(self._proper, plans) if plan not in self.ranks}
        exact = {}
        for plan, classes in new.items():
            if times := classes and self.screen and self.screen.times(classes):
                self.ranks[plan] = self.objective.rank_of(dict(zip(plan.order, times, strict=True)))
            elif classes:
                exact[plan] = classes
            else:
                self.ranks[plan] = None
        bar.update(len(new) - len(exact))
        models = (Model(classes, slotted=self.present.slotted) for classes in exact.values())
        ranks = _workers.in_order(partial(_exact_rank, self.objective), models, self.executor)
        for plan, rank in zip(exact, ranks, strict=True):
            self.ranks[plan] = rank
            bar.update()
        before = self.best
        for plan in new:
            if (rank := self.ranks[plan]) and rank < (self.best_rank[0], self.best_rank[1] * (1 - 1e-9)):
                self.best, self.best_rank = plan, rank
        return self.best != before

    def all_plans(self) -> list[_Plan]:
        """Those that limit least come first, and so win ties. A threshold counts for more than never preempting."""
        plans = (
            _Plan(order, spared)
            for order in permutations(self.classes)
            for spared in product(*(self.choices(name, k) for k, name in enumerate(order)))
        )

        def limits(plan: _Plan) -> tuple[int, int]:
            free = [(k, n) for k, n in enumerate(plan.spared) if n and plan.order[k] not in self.fixed]
            return sum(n < k for k, n in free), len(free)

        return sorted(plans, key=limits)

    def heuristic(self, model: Model, budget: int, bar: Any) -> None:
        """Start from the cμ order, then swap neighbours and switch classes' preemption while that helps."""
        places = analysis_of(model).queue.ranked.values()
        mean_size = {p.job_class.name: to_float(p.size.mean) for p in places}
        rates = {p.job_class.name: to_float(p.rate) for p in places}

        def index(name: str) -> float:
            share = self.objective.shares.get(name, 0.0)
            return -share / rates[name] / mean_size[name] if share and math.isfinite(mean_size[name]) else 0.0

        orders = self.best.order, tuple(sorted(self.classes, key=index))
        extremes = (0,) * len(self.classes), tuple(range(len(self.classes)))
        self.consider((_Plan(order, spared) for order in orders for spared in extremes), bar)
        improved = True
        while improved:
            improved = False
            for k in range(1, len(self.classes)):
                if len(self.ranks) >= budget:
                    return
                plan = self.best
                nearby = sorted({0, k, max(plan.spared[k] - 1, 0), min(plan.spared[k] + 1, k)}, key=lambda n: 0 < n < k)
                improved |= self.consider([*(plan.sparing(k, n) for n in nearby), plan.swapped(k)], bar)


def _moved(job_class: JobClass, better: tuple[str, ...], spared: int) -> JobClass | None:
    """The class below `better`, or None if its rule does not fit there."""
    rule, preempting = job_class.preemption, better[: len(better) - spared]
    settings = settings_of(rule)
    if settings is None or isinstance(rule, NonPreemptive):
        return job_class
    changes: dict[str, Any] = (
        {"preempted_by": preempting[-1] if spared else None} if spared or settings.preempted_by else {}
    )
    for key in ("pause", "resume"):
        if isinstance(laws := getattr(settings, key), dict):
            if not laws.keys() >= set(preempting):
                return None
            changes[key] = {name: law for name, law in laws.items() if name in better}
    moved = with_settings(rule, **changes)
    if rule_engine(moved).preemptor_count(list(better)) != len(preempting):
        return None
    return job_class if moved == rule else with_fields(job_class, preemption=moved)


def best_order(
    model: Model,
    *,
    quantile: float | None = None,
    weights: Mapping[int | str, float] | None = None,
    exhaustive_up_to: int | None = None,
    progress: bool | None = None,
    of: str = "response",
    executor: Executor | None = None,
    thresholds: bool = False,
) -> Ordering:
    """Minimise the mean response time, or this `quantile`, averaged over jobs with these class `weights`.

    Every order and every choice of non-preemptive classes is tried if there are at most `exhaustive_up_to`
    such arrangements: by default 720 for the mean and 120 for a quantile. For more, a local search is used.
    With `thresholds`, either also tries letting only some of the higher classes preempt a class. The result's
    `preempted_by` then completes its `order` and `non_preemptive`.
    `of` names another time, such as "waiting". An `executor` shares the arrangements that need a derivation each.
    """
    objective = Objective(model, Measure(quantile, of), weights)
    n, kind = len(model.classes), "quantile" if quantile else "mean"
    limit = _EXHAUSTIVE[kind] if exhaustive_up_to is None else exhaustive_up_to
    if not isinstance(limit, int) or limit < 0:
        raise ModelError(f"exhaustive_up_to must be a number of arrangements, got {brief(limit)}")
    search = _Search(model, objective, executor, thresholds)
    present_cost = cost_of(search.best_rank)
    # The best class is never preempted, so its own choice does not count.
    free = n - len(search.fixed)
    total = math.factorial(n - 1) * (2 * n - free) * 2**free // 2
    plans = search.all_plans() if (exhaustive := total <= limit) else []
    total = len(plans) or max(4, _BUDGET[kind] // (n * (1 + n // 25)))
    with holding_misses(), progress_bar(total, "orders", progress) as bar:
        if exhaustive:
            search.consider(plans, bar)
        else:
            search.heuristic(model, total, bar)
    best = variant(model, search.arranged(search.best) or model.classes)
    skipped = sum(rank is None for rank in search.ranks.values())
    order, spared = search.best
    return Ordering(
        model=best,
        order=order,
        non_preemptive=tuple(name for k, name in enumerate(order) if spared[k] == k > 0 or name in search.fixed),
        cost=cost_of(objective.rank(best)),  # again, so that a missed accuracy is reported
        present_cost=present_cost,
        exhaustive=exhaustive,
        tried=len(search.ranks) - skipped,
        skipped=skipped,
        preempted_by={name: order[k - spared[k] - 1] for k, name in enumerate(order) if 0 < spared[k] < k},
    )
