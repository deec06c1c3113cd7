"""The search for the best arrangement of a model's classes (see arrangements.py).

With few classes it tries every arrangement. With many it is a local search: from a good first guess, it makes small
changes for as long as one of them helps.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import cache, partial
from itertools import permutations, product
from typing import TYPE_CHECKING

from priooh import _workers
from priooh._accuracy import holding_misses
from priooh._advice.arrangements import Arrangement, arrangement_of, placed_below
from priooh._advice.objective import Objective, Score
from priooh._advice.screening import Screen
from priooh._classes.job_class import JobClass
from priooh._errors import NoFormulaError
from priooh._model import Model, analysis_of, log_of, model_from
from priooh._rules.built_in import NonPreemptive, settings_of
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.guards import ResultOrInfinity

if TYPE_CHECKING:
    from tqdm import tqdm

_LEAST_GAIN = 1e-9  # relative to the cost. Anything less is a tie, which the earlier arrangement wins.


class OrderSearch:
    """A search that starts from the model's own arrangement. With `thresholds` it also tries those.

    `best` is the best arrangement so far. `scores` has all that were considered, with None for those that lack an
    overhead or a formula.
    """

    def __init__(self, model: Model, objective: Objective, executor: Executor | None, thresholds: bool) -> None:
        self._model = model
        self._objective = objective
        self._executor = executor
        self._tries_thresholds = thresholds
        self._classes = {job_class.name: job_class for job_class in model.classes}
        self._placed = cache(self._place)

        analysis = analysis_of(model)
        can_screen = (
            objective.measure.has_formula and analysis.arrivals.is_plain_poisson and not analysis.has_disciplines
        )
        self._screen = Screen(objective.measure.of) if can_screen else None

        # What preempting a non-preemptive class would cost is not known, so it stays as it is.
        self.always_non_preemptive = frozenset(
            job_class.name for job_class in model.classes if isinstance(job_class.preemption, NonPreemptive)
        )
        self.best = arrangement_of(model)
        self.present_score = objective.score(model)
        self._best_score = self.present_score
        self.scores: dict[Arrangement, Score | None] = {self.best: self.present_score}

    # The classes of an arrangement.

    def classes_in(self, arrangement: Arrangement) -> list[JobClass] | None:
        """The classes in this arrangement's order and with its rules. None if some rule does not fit its place."""
        classes = []
        for k, name in enumerate(arrangement.order):
            job_class = self._placed(name, arrangement.order[:k], arrangement.non_preemptors[k])
            if job_class is None:
                return None
            classes.append(job_class)
        return classes

    def _place(self, name: str, higher: tuple[str, ...], non_preemptors: int) -> JobClass | None:
        return placed_below(self._classes[name], higher, non_preemptors)

    # The arrangements that are allowed.

    def _in_order(self, order: tuple[str, ...]) -> Arrangement:
        """The arrangement with this order and full preemption."""
        return self.best._replace(order=order).with_full_preemption()

    def _allowed_counts(self, arrangement: Arrangement, k: int) -> list[int]:
        """The numbers of non-preemptors that the class at position k may have."""
        name = arrangement.order[k]
        least = arrangement.least_count(k)
        if name in self.always_non_preemptive:
            return [k]
        if self._tries_thresholds and settings_of(self._classes[name].preemption) is not None:
            return list(range(least, k + 1))
        return sorted({least, k})

    def _made_allowed(self, arrangement: Arrangement) -> Arrangement:
        """The arrangement, in which each class whose choice is not allowed becomes non-preemptive."""
        counts = list(arrangement.non_preemptors)
        for k, count in enumerate(arrangement.non_preemptors):
            if count not in self._allowed_counts(arrangement, k):
                counts[k] = k
        return arrangement._replace(non_preemptors=tuple(counts))

    def count_without_thresholds(self) -> int:
        """The number of arrangements in which each class is preempted by all higher classes or by none."""
        n = len(self._classes)
        with_choice = n - len(self.always_non_preemptive)
        # Each class with a choice doubles the count. It loses that choice in first place, unless it preempts itself.
        losing_it = with_choice - len(self.best.self_preempting)
        choices_over_first_classes = (n - losing_it) * 2**with_choice + losing_it * 2**with_choice // 2
        return choices_over_first_classes * math.factorial(n - 1)

    def all_arrangements(self) -> list[Arrangement]:
        """Every allowed arrangement. The simplest come first, and so win ties."""
        arrangements: list[Arrangement] = []
        for order in permutations(self._classes):
            in_order = self._in_order(order)
            choices = [self._allowed_counts(in_order, k) for k in range(len(order))]
            arrangements.extend(in_order._replace(non_preemptors=counts) for counts in product(*choices))
        return sorted(arrangements, key=self._complexity)

    def _complexity(self, arrangement: Arrangement) -> tuple[int, int]:
        """How many classes get a threshold, and then how many get any limit on who preempts them."""
        thresholds = 0
        limited = 0
        for k, name in enumerate(arrangement.order):
            if arrangement.non_preemptors[k] > arrangement.least_count(k) and name not in self.always_non_preemptive:
                limited += 1
                thresholds += arrangement.has_threshold(k)
        return thresholds, limited

    # Scoring.

    def consider(self, arrangements: Iterable[Arrangement], bar: tqdm) -> bool:
        """Score those of the arrangements that are new, and tell whether one of them is the best so far."""
        allowed = dict.fromkeys(map(self._made_allowed, arrangements))
        new = [arrangement for arrangement in allowed if arrangement not in self.scores]
        self._score_all(new, bar)
        has_improved = False
        for arrangement in new:
            score = self.scores[arrangement]
            if score is not None and score < self._best_score.lowered_by(_LEAST_GAIN):
                self.best = arrangement
                self._best_score = score
                has_improved = True
        return has_improved

    def _score_all(self, arrangements: list[Arrangement], bar: tqdm) -> None:
        """Fill in `scores`: by the screen where it can tell, and otherwise by the arrangement's own formulas or run."""
        to_measure = {}
        for arrangement in arrangements:
            classes = self.classes_in(arrangement)
            if classes is None:
                self.scores[arrangement] = None
                continue
            times = self._screen.times(classes) if self._screen else None
            if times is None:
                to_measure[arrangement] = classes
            else:
                times_by_name = dict(zip(arrangement.order, times, strict=True))
                self.scores[arrangement] = self._objective.score_of_times(times_by_name)
        bar.update(len(arrangements) - len(to_measure))

        log = log_of(self._model)
        if log is not None and not log.estimates and not self._objective.measure.method.is_run:
            log = None  # the formulas do not need it, and it would be sent to each worker for nothing
        slotted = self._model.slotted
        models = (model_from(classes, slotted, log=log, servers=self._model.servers) for classes in to_measure.values())
        scores = _workers.map_in_order(partial(_score_if_any, self._objective), models, self._executor)
        for arrangement, score in zip(to_measure, scores, strict=True):
            self.scores[arrangement] = score
            bar.update()

    # The local search.

    def search_locally(self, guesses: list[Arrangement], budget: int, bar: tqdm) -> None:
        """Change one class at a time while that helps, or until about `budget` arrangements have been considered.

        It starts from the best of the caller's guesses and its own.
        """
        self.consider([*self._first_guesses(), *guesses], bar)
        has_improved = True
        while has_improved:
            has_improved = False
            for k in range(len(self._classes)):
                if len(self.scores) >= budget:
                    return
                if self.consider(_neighbours(self.best, k), bar):
                    has_improved = True

    def _first_guesses(self) -> list[Arrangement]:
        """The present order and the cμ order, each with full preemption and with none."""
        guesses = []
        for order in (self.best.order, self._c_mu_order()):
            in_order = self._in_order(order)
            guesses += [in_order, in_order.without_preemption()]
        return guesses

    def _c_mu_order(self) -> tuple[str, ...]:
        """The classes by falling weight c over mean size 1/μ. For the mean without preemption, no order is better."""
        c_mu = {}
        for job_class in analysis_of(self._model).arrivals.classes:
            name = job_class.name
            mean_size = to_float(ResultOrInfinity(job_class.size.moment(1)))
            if name in self._objective.shares and math.isfinite(mean_size):
                weight = self._objective.shares[name] / to_float(job_class.stream.rate())
                c_mu[name] = weight / mean_size
            else:
                c_mu[name] = 0.0
        return tuple(sorted(c_mu, key=lambda name: -c_mu[name]))


def _neighbours(arrangement: Arrangement, k: int) -> list[Arrangement]:
    """The small changes to the class at position k: all or no preemptors, one more or one fewer, or one place up."""
    present = arrangement.non_preemptors[k]
    least = arrangement.least_count(k)
    counts = {least, k, max(present - 1, least), min(present + 1, k)}
    thresholds_last = sorted(counts, key=lambda count: least < count < k)  # so that they lose ties
    changed = [arrangement.with_non_preemptors(k, count) for count in thresholds_last]
    if k == 0:
        return changed
    return [*changed, arrangement.with_class_moved_up(k)]


def _score_if_any(objective: Objective, model: Model) -> Score | None:
    """The model's score, or None if it has no formula. This may run on a worker."""
    try:
        with holding_misses():
            return objective.score(model)
    except NoFormulaError:
        return None
