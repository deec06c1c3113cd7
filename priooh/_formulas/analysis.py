"""The results of one model, as formulas and quantities. `Model`, the advice and the command all get theirs here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import sympy as sp

from priooh._classes.discipline import FIRST_COME
from priooh._classes.job_class import JobClass, class_engine
from priooh._distributions.convert import as_distribution, as_engine
from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._errors import ADVICE_TO_SIMULATE, ModelError, NoFormulaError, located, unknown
from priooh._formulas.checks import is_numeric, require_numbers
from priooh._formulas.count import Count
from priooh._formulas.count_distribution import BatchCountDistribution, CountDistribution
from priooh._formulas.formula import Formula, model_formula
from priooh._formulas.origin import Origin
from priooh._formulas.quantity import ExtraWork, Quantity, distribution_of
from priooh._formulas.time_distribution import time_distribution
from priooh._simulation.results import index_of
from priooh._symbolic.constraints import Constraint
from priooh._symbolic.definitions import is_constant, parameters_of
from priooh._symbolic.evaluate import is_positive
from priooh._symbolic.notation import label
from priooh._symbolic.parse import Value, substitute, to_expr
from priooh._symbolic.view import inequality, plain_expression
from priooh._transforms.priority import PriorityQueue
from priooh._transforms.queue import Queue
from priooh._transforms.ranked_class import Activity
from priooh._transforms.state_dependent import StateDependentQueue

ClassKey: TypeAlias = int | str  # a class's name, or its number from 1
TIMES = ("response", "waiting", "residence")

_LOAD_LETTERS: dict[Activity, str] = {"work": r"\sigma", "pause": r"\gamma", "resume": r"\delta"}


class Analysis:
    """The results of a `queue`. `source` is the name of its model file, which generated code cites."""

    def __init__(self, queue: Queue, source: str = "") -> None:
        self.queue = queue
        self.source = source
        self.classes = queue.classes
        self.arrivals = queue.arrivals
        self.servers = queue.servers
        self.names = [job_class.name for job_class in queue.classes]
        self._times: dict[tuple[str, int], Quantity] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Analysis, (self.queue, self.source)

    # Naming classes.

    def number(self, k: object) -> int:
        """The number of a class that a user named."""
        return index_of(k, self.names) + 1

    def numbers(self, classes: Iterable[ClassKey] | ClassKey | None = None) -> list[int]:
        """The numbers of one class, of several, or by default of all."""
        if classes is None:
            return list(range(1, self.queue.n + 1))
        if isinstance(classes, str) or not isinstance(classes, Iterable):
            return [self.number(classes)]
        return [self.number(k) for k in classes]

    def names_of(self, classes: Iterable[ClassKey] | ClassKey | None = None) -> list[str]:
        """The names of one class, of several, or by default of all."""
        return [self.names[k - 1] for k in self.numbers(classes)]

    def level(self, below: ClassKey | None) -> int:
        """The level at which only the classes before `below` prolong a busy period; by default all do."""
        all_classes = self.queue.n + 1
        if below is None or below == all_classes:
            return all_classes
        return self.number(below)

    def _optional_number(self, k: ClassKey | None) -> int | None:
        return None if k is None else self.number(k)

    # What can be asked.

    @property
    def is_numeric(self) -> bool:
        """Whether every parameter has a number, and every distribution is known."""
        return is_numeric(self.queue)

    def require_numbers(self, purpose: str) -> None:
        """Raise unless the model `is_numeric`. The message says what the numbers are needed for."""
        require_numbers(self.queue, purpose)

    @property
    def has_response_times(self) -> bool:
        """Whether this kind of queue has formulas for response times. Some of its rules may still lack them."""
        return isinstance(self.queue, PriorityQueue)

    @property
    def has_disciplines(self) -> bool:
        """Whether some class is not served in the order of arrival."""
        return any(job_class.discipline != FIRST_COME for job_class in self.classes)

    @property
    def has_only_busy_periods(self) -> bool:
        """Whether the busy period is the only time that has formulas, as under state-dependent rates."""
        return isinstance(self.queue, StateDependentQueue)

    @property
    def priority_queue(self) -> PriorityQueue:
        """The queue, for the results that need `has_response_times`."""
        if not isinstance(self.queue, PriorityQueue):
            raise NoFormulaError(f"{self.queue.why_no_response_times}{ADVICE_TO_SIMULATE}")
        return self.queue

    # Formulas.

    @cached_property
    def origin(self) -> Origin:
        """What each of its formulas remembers of the model."""
        about = (self._title(), *map(_class_in_a_line, self.classes))
        times = tuple(time for job_class in self.arrivals.classes for time in job_class.typical_times)
        rates = tuple(rate for job_class in self.arrivals.classes for rate in job_class.stream.rates)
        return Origin(about, self.queue.parameters, self.queue.domain, times, rates)

    def _title(self) -> str:
        title = f"Model {self.source}" if self.source else "Model"
        if self.arrivals.is_slotted:
            title += ", in slots"
        if self.servers > 1:
            title += f", on {self.servers} servers"
        return f"{title}, highest priority first:"

    def formula(self, value: sp.Expr, latex: str) -> Formula:
        """An expression of this model, as a formula with this name."""
        return model_formula(value, label(latex), self.origin)

    def load(self, k: ClassKey | None = None) -> Formula:
        number = self._optional_number(k)
        return self.formula(self.queue.load(number), _indexed(r"\rho", number))

    def activity_load(self, activity: Activity, k: ClassKey | None = None) -> Formula:
        """The share of time that one class, or all, spend in this activity."""
        number = self._optional_number(k)
        shares = (self.queue.activity_load(activity, i) for i in self.numbers(number))
        return self.formula(sp.Add(*shares), _indexed(_LOAD_LETTERS[activity], number))

    def offspring_matrix(self) -> sp.Matrix:
        rows = []
        for k, ranked in self.queue.ranked.items():
            mean = plain_expression(ranked.mean_effective_size)
            # With no arrivals there are no offspring, even during a job whose mean is infinite.
            rows.append([0 if rate == 0 else rate * mean for rate in self.queue.rates_while_serving(k)])
        return sp.Matrix(rows)

    # Stability, of one class or by default of the whole queue.

    def margins(self, k: ClassKey | None = None) -> list[sp.Expr]:
        """Expressions that are all positive exactly where it is stable."""
        return self.queue.margins(self._optional_number(k))

    def verdict(self, k: ClassKey | None = None) -> bool | None:
        """Whether it is stable; None if that depends on parameters."""
        if not all(map(is_constant, self.margins(k))):
            return None
        return self.is_stable(k)

    def is_stable(self, k: ClassKey | None = None) -> bool:
        margins = self.margins(k)
        missing = ", ".join(parameter.name for parameter in parameters_of(margins))
        if missing:
            raise ModelError(f"missing a value for {missing}; stability_condition() gives the inequality")
        return all(map(is_positive, margins))

    def stability_condition(self, k: ClassKey | None = None) -> sp.Basic:
        verdict = self.verdict(k)
        if verdict is not None:
            return sp.sympify(verdict)
        margins = map(plain_expression, self.margins(k))
        return sp.And(*(sp.false if margin.is_infinite else inequality(margin) for margin in margins))

    # Quantities. Each is pickled as the call that made it.

    def time(self, kind: str, k: ClassKey, size: Value | None = None) -> Quantity:
        """The "response", "waiting" or "residence" time of a class, or of those of its jobs that have this size."""
        if kind not in TIMES:
            raise unknown("kind of time", kind, TIMES)
        number = self.number(k)
        if size is not None:
            return self._time_for_size(kind, number, size)
        if (kind, number) not in self._times:
            distribution = time_distribution(self.priority_queue.time(kind, number), self.origin)
            self._times[kind, number] = Quantity(distribution, made_by=partial(self.time, kind, number))
        return self._times[kind, number]

    def _time_for_size(self, kind: str, k: int, given: Value) -> Quantity:
        own_symbols = {parameter.name: parameter for parameter in self.queue.parameters}
        with located("size"):
            size = substitute(to_expr(given), own_symbols)  # two symbols with one name would not cancel
            positive = Constraint(size, "positive", f"must be positive, got {size}")
            for constraint in [positive, *self.arrivals.duration_constraints(as_engine(size))]:
                constraint.check()
        return self.time_for_sizes(kind, k, as_distribution(size))

    def time_for_sizes(self, kind: str, k: int, sizes: Distribution) -> Quantity:
        """A time for jobs of class k that have these sizes. If the class is served by size, they must be one value."""
        time = self.priority_queue.time(kind, k, engine_of(sizes))
        distribution = time_distribution(time, self._origin_with(time.durations))
        return Quantity(distribution, made_by=partial(self.time_for_sizes, kind, k, sizes))

    def effective_size(self, k: ClassKey) -> Quantity:
        distribution = time_distribution(self.queue.effective_size(self.number(k)), self.origin)
        return Quantity(distribution, made_by=partial(self.effective_size, k))

    def extra_work(self, k: ClassKey) -> ExtraWork:
        number = self.number(k)
        return ExtraWork(self.priority_queue, number, self.origin, made_by=partial(self.extra_work, k))

    def number_in_system(self, k: ClassKey) -> Count:
        self.arrivals.require_continuous_time(
            "in slotted time we have only its mean: the rate times the mean response time"
        )
        return Count(self._count_distribution(k), made_by=partial(self.number_in_system, k))

    def _count_distribution(self, k: ClassKey) -> CountDistribution:
        response = distribution_of(self.time("response", k))
        ranked = self.queue.ranked[self.number(k)]
        if ranked.job_class.discipline.name != FIRST_COME:
            raise NoFormulaError(
                f"{ranked.job_class.where}: its jobs do not leave in their order of arrival, so of their number we "
                "have only the mean: the rate times the mean response time"
            )
        if ranked.batch is None:
            return CountDistribution(response, ranked.k, ranked.rate)
        period = distribution_of(self.busy_period([k], below=k))
        return BatchCountDistribution(response, ranked.k, ranked.batch_rate, ranked.batch, period)

    def busy_period(
        self, started_by: Sequence[ClassKey | Distribution] = (), below: ClassKey | None = None
    ) -> Quantity:
        """The busy period that jobs of these classes and these durations start; with none, that any arrival starts."""
        starts = [self._start(start) for start in started_by]
        if starts:
            time = self.queue.busy_period(starts, self.level(below))
        else:
            time = self.queue.busy_period_of_any_arrival(self.level(below))
        distribution = time_distribution(time, self._origin_with(time.durations))
        return Quantity(distribution, made_by=partial(self.busy_period, started_by, below))

    def _start(self, start: ClassKey | Distribution) -> int | DistributionEngine:
        if not isinstance(start, Distribution):
            return self.number(start)
        duration = engine_of(start)
        with located("a duration in slots"):
            for constraint in self.arrivals.duration_constraints(duration):
                constraint.check()
        return duration

    def _origin_with(self, durations: Sequence[DistributionEngine]) -> Origin:
        """The origin of a result that also depends on the parameters of these durations."""
        origin = self.origin
        symbols = {symbol for duration in durations for symbol in duration.symbols}
        constraints = [constraint for duration in durations for constraint in duration.constraints()]
        return replace(
            origin,
            parameters=origin.parameters + tuple(sorted(symbols, key=str)),
            domain=origin.domain + tuple(constraint for constraint in constraints if constraint.expr.free_symbols),
            times=origin.times + tuple(duration.magnitude() for duration in durations),
        )


def _indexed(letter: str, k: int | None) -> str:
    return letter if k is None else f"{letter}_{{{k}}}"


def _class_in_a_line(job_class: JobClass) -> str:
    line = f"  {job_class.name!r}: rate {job_class.rate}, size {job_class.size}, {job_class.preemption}"
    if class_engine(job_class).stream.batch is not None:
        line += f", batch {job_class.batch}"
    if job_class.discipline != FIRST_COME:
        line += f", {job_class.discipline}"
    if job_class.margin != 0:
        line += f", margin {job_class.margin}"
    if job_class.estimate_error is not None:
        line += f", estimate error {job_class.estimate_error}"
    return line
