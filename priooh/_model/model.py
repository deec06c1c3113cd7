"""The queue as users meet it."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import starmap
from typing import Any

import numpy as np
import sympy as sp

from priooh import _limits
from priooh._classes.for_simulator import scenario
from priooh._classes.job_class import JobClass, StateDependent
from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._distributions.named_time import NamedTime
from priooh._distributions.unknown import Unknown
from priooh._errors import FitWarning, ModelError, NoFormulaError, brief, located, unknown
from priooh._formulas.checks import argument, require_numbers
from priooh._formulas.count import BatchCount, Count
from priooh._formulas.derivation import ShownTransform
from priooh._formulas.formula import Formula, Origin, pairs_of, read_values
from priooh._formulas.quantity import ExtraWork, Quantity
from priooh._formulas.report import latex_report
from priooh._logs.job_log import JobLog
from priooh._logs.replay import Replay
from priooh._rules.built_in import RULES
from priooh._rules.job import MarkedJob
from priooh._rules.users_rule import rule_engine
from priooh._simulation.results import Simulation, index_of
from priooh._simulation.run import simulate, whole
from priooh._symbolic.definitions import Argument, define, given, is_constant, parameters_of
from priooh._symbolic.evaluate import is_positive, to_float
from priooh._symbolic.notation import label
from priooh._symbolic.parse import Value, substitute
from priooh._symbolic.view import inequality, usual
from priooh._transforms.priority import PriorityQueue
from priooh._transforms.queue import Transform
from priooh._transforms.shown import MARKS, UNMARKED, Notation
from priooh._transforms.slotted import SlottedQueue
from priooh._transforms.state_dependent import StateDependentQueue
from priooh._transforms.unfold import unfold

Class = int | str
TIMES = ("response", "waiting", "residence")


class Model:
    """An M/G/1 queue with these job classes, the best first.

    A method's argument `k` is a class: its name, or its number from 1 as in the paper.
    If it is `slotted`, times are whole slots, and each class gets at most one batch at the end of each.
    """

    def __init__(self, classes: Iterable[JobClass], *, slotted: bool = False) -> None:
        self._classes = _one_symbol_a_name(_checked(classes))
        self._names = [job_class.name for job_class in self._classes]
        self._is_state_dependent = any(len(set(c._rates)) > 1 for c in self._classes)
        if self._is_state_dependent and len(self._classes) > _limits.STATE_DEPENDENT_CLASSES:
            raise ModelError(f"state-dependent rates are limited to {_limits.STATE_DEPENDENT_CLASSES} classes")
        if not isinstance(slotted, bool):
            raise ModelError(f"slotted must be true or false, got {brief(slotted)}")
        if slotted and self._is_state_dependent:
            raise ModelError("slotted time takes constant rates, not state-dependent ones")
        kind = SlottedQueue if slotted else StateDependentQueue if self._is_state_dependent else PriorityQueue
        self._queue = kind(self._classes)
        for constraint in self._queue.constraints:
            constraint.check()
        self._source = ""
        self._log: JobLog | None = None
        self._replays: dict[int, Replay] = {}
        self._times: dict[tuple[str, int], Quantity] = {}

    @classmethod
    def generic(cls, n: int, preemption: str = "pause-resume") -> Model:
        """n classes with rates lambda1, lambda2, ... in which every law is unknown: S1, S2, C2, D2, ..."""
        if isinstance(n, bool) or not isinstance(n, int | np.integer) or not 1 <= n <= _limits.CLASSES:
            raise ModelError(f"the number of classes must be from 1 to the limit of {_limits.CLASSES}, got {brief(n)}")
        if preemption not in RULES:
            raise unknown("preemption rule", preemption, RULES)

        def job_class(k: int) -> JobClass:
            overheads = [Unknown(f"C{k}"), Unknown(f"D{k}")] if k > 1 and "resume" in preemption else []
            return JobClass(f"c{k}", f"lambda{k}", Unknown(f"S{k}"), RULES[preemption](*overheads))

        return cls(map(job_class, range(1, n + 1)))

    @property
    def classes(self) -> tuple[JobClass, ...]:
        """The job classes, the best first."""
        return self._classes

    @property
    def slotted(self) -> bool:
        """Whether time is discrete."""
        return self._queue.is_slotted

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names that `subs` can give values to."""
        return tuple(p.name for p in self._queue.parameters)

    def subs(self, values: Mapping[Any, Value] | None = None, /, **named: Value) -> Model:
        """The model with values, numeric or symbolic, for some of its parameters."""
        known = read_values([*pairs_of(values), *named.items()], self._queue.parameters)
        touched = (any(s.name in known for s in c._symbols) for c in self._classes)
        pairs = zip(self._classes, touched, strict=True)
        return self._with(c._map(lambda value: substitute(value, known)) if changes else c for c, changes in pairs)

    def _with(self, classes: Iterable[JobClass]) -> Model:
        """A variant of this model, from the same file and log."""
        model = Model(classes, slotted=self.slotted)
        model._source, model._log = self._source, self._log
        return model

    def __repr__(self) -> str:
        lines = "".join(f"    {job_class!r},\n" for job_class in self._classes)
        return f"Model([\n{lines}]{', slotted=True' * self.slotted})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self._classes, self.slotted) == (other._classes, other.slotted)

    def __hash__(self) -> int:
        return hash(self._classes)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Model, slotted=self.slotted), (self._classes,), {"_source": self._source, "_log": self._log}

    def _number(self, k: object) -> int:
        return index_of(k, self._names) + 1

    def _chosen(self, classes: Iterable[Class] | Class | None) -> list[int]:
        """The numbers of one class, of several, or by default of all."""
        if classes is None:
            return list(range(1, len(self._classes) + 1))
        return [
            self._number(k)
            for k in (classes if isinstance(classes, Iterable) and not isinstance(classes, str) else [classes])
        ]

    def _level(self, below: Class | None) -> int:
        last = self._queue.n + 1
        return last if below is None or below == last else self._number(below)

    @cached_property
    def _origin(self) -> Origin:
        title = f"Model{f' {self._source}' if self._source else ''}{', in slots' * self.slotted}, best class first:"
        lines = (
            f"  {c.name!r}: rate {c.rate}, size {c.size}, {c.preemption}" + f", batch {c.batch}" * c._has_batches
            for c in self._classes
        )
        times = tuple(length for c in self._classes for length in c._lengths)
        rates = tuple(rate for c in self._classes for rate in c._rates)
        return Origin((title, *lines), self._queue.parameters, self._queue.domain, times, rates)

    def _formula(self, value: sp.Expr, latex: str) -> Formula:
        return Formula._of(value, label(latex), self._origin)

    # Loads and stability.

    def load(self, k: Class | None = None) -> Formula:
        """ρ_k, the share of time that class k needs with its overhead; or ρ, that of all classes."""
        number = None if k is None else self._number(k)
        return self._formula(self._queue.load(number), r"\rho" + f"_{{{number}}}" * (k is not None))

    def original_load(self, k: Class | None = None) -> Formula:
        """σ_k, the load without overhead; or the total."""
        return self._load_of("work", r"\sigma", k)

    def pause_load(self, k: Class | None = None) -> Formula:
        """γ_k, the share of time spent pausing; or the total."""
        return self._load_of("pause", r"\gamma", k)

    def resume_load(self, k: Class | None = None) -> Formula:
        """δ_k, the share of time spent resuming; or the total."""
        return self._load_of("resume", r"\delta", k)

    def _load_of(self, activity: str, letter: str, k: Class | None) -> Formula:
        queue = self._queue
        numbers = list(queue.places) if k is None else [self._number(k)]
        total = sp.Add(*(queue.throughput(i) * queue.places[i].mean_time(activity) for i in numbers))
        return self._formula(total, letter + f"_{{{numbers[0]}}}" * (k is not None))

    def offspring_matrix(self) -> sp.Matrix:
        """M, whose entry (k, i) is the mean number of class-i arrivals during a class-k job."""
        queue = self._queue
        means = {k: usual(place.mean_effective_size) for k, place in queue.places.items()}
        return sp.Matrix([[rate * means[k] if rate != 0 else 0 for rate in queue.rates_during(k)] for k in means])

    def spectral_radius(self) -> float:
        """That of the offspring matrix. The queue is stable when it is below 1."""
        require_numbers(self._queue, "the spectral radius")
        if not self._is_state_dependent:
            return float(self.load())
        matrix = np.array([[to_float(entry) for entry in row] for row in self._queue.offspring()])
        return float(np.abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else np.inf

    def _margins(self, k: Class | None) -> list[sp.Expr]:
        if k is not None and self._is_state_dependent:
            raise NoFormulaError("with state-dependent arrival rates, stability is known only for the whole queue")
        return self._queue.margins(self._queue.n if k is None else self._number(k))

    def _verdict(self, k: Class | None = None) -> bool | None:
        """Whether it is stable; None if that depends on parameters."""
        return self.is_stable(k) if all(map(is_constant, self._margins(k))) else None

    def stability_condition(self, k: Class | None = None) -> sp.Basic:
        """The inequality under which class k, or the whole queue, is stable."""
        if (stable := self._verdict(k)) is not None:
            return sp.sympify(stable)
        margins = self._margins(k)
        return sp.And(*(sp.false if (m := usual(margin)).is_infinite else inequality(m) for margin in margins))

    def is_stable(self, k: Class | None = None) -> bool:
        """Whether class k, or the whole queue, keeps up with its arrivals."""
        margins = self._margins(k)
        if missing := parameters_of(margins):
            names = ", ".join(p.name for p in missing)
            raise ModelError(f"missing a value for {names}; stability_condition() gives the inequality")
        return all(map(is_positive, margins))

    # Transforms.

    def _marked(self, k: int, theta: Any, z: Sequence[Any] | None) -> tuple[MarkedJob, dict[sp.Expr, sp.Expr]]:
        n = self._queue.n
        if z is not None and (not isinstance(z, Sequence | np.ndarray) or len(z) != n):
            raise ModelError(f"z must be a list of {n} marks, one for each class")
        given = [argument("theta", theta), *(argument(f"z{i + 1}", None if z is None else z[i]) for i in range(n))]
        formal = [Argument(f"x{i}") for i in range(n + 1)]
        return self._queue.marked_job(k, formal[0], formal[1:]), dict(zip(formal, given, strict=True))

    def job_transform(self, k: Class, theta: Any = None, z: Sequence[Any] | None = None) -> sp.Expr:
        """J_k(θ, z), the joint transform of a job's effective size and the arrivals during it."""
        number = self._number(k)
        job, values = self._marked(number, theta, z)
        return unfold(self._queue, self._queue.places[number].named_job(job), values)

    def chain_transform(self, k: Class, theta: Any = None, z: Sequence[Any] | None = None) -> sp.Expr:
        """O_k(θ, z), the joint transform of the pauses and resumes that one preemption causes."""
        job, values = self._marked(self._number(k), theta, z)
        return unfold(self._queue, self._chain(job), values)

    def _chain(self, job: MarkedJob) -> sp.Expr:
        job_class = self._classes[job.job_class.k - 1]
        with located(job_class._where):
            return rule_engine(job_class.preemption).chain_transform(job)

    def transform(self, k: Class, of: str = "job") -> ShownTransform:
        """The joint transform `of` a "job" or of its "chain" of overheads, on display in the paper's notation."""
        number, notation = self._number(k), Notation()
        if of not in ("job", "chain"):
            raise unknown("transform", of, ["job", "chain"])
        job, values = self._marked(number, None, None)
        marks = [given(label(r"\theta")), *(given(label(f"z_{{{i}}}")) for i in self._queue.places)]
        known = dict(zip(values, marks, strict=True))
        u, w = Argument("u"), Argument("w")
        known[u] = define(MARKS, job.u.xreplace(known))
        known[w] = define(UNMARKED, job.w.xreplace(known))
        job = replace(job, u=u, w=w if job.w != 0 else job.w)
        value = self._queue.places[number].named_job(job) if of == "job" else self._chain(job)
        name = label(rf"\mathcal{{{'J' if of == 'job' else 'O'}}}_{{{number}}}(\theta, z)")
        plain = partial(self.job_transform if of == "job" else self.chain_transform, number)
        return ShownTransform(name, notation.shown(value, known), notation, plain)

    def poisson_transform(self, duration: Distribution, theta: Any = None, z: Sequence[Any] | None = None) -> sp.Expr:
        """The joint transform of a `duration` and the Poisson arrivals during it."""
        if not isinstance(duration, Distribution):
            raise ModelError(f"a duration must be a law, such as Deterministic(2), got {brief(duration)}")
        values = self._marked(1, theta, z)[1]
        first, *marks = values
        arrivals = starmap(self._queue.marking, self._queue.streams(None, marks))
        return unfold(self._queue, NamedTime(engine_of(duration), "V")(first + sp.Add(*arrivals)), values)

    def fixed_point(self, theta: Any = None, *, below: Class | None = None) -> list[sp.Eq]:
        """The equations b_i = J_i(θ, b) of the full busy period, or of the classes better than `below`."""
        level = self._level(below)
        b = [sp.Symbol(f"b{i}", positive=True) if i < level else sp.S.One for i in self._queue.places]
        return [sp.Eq(b[i - 1], self.job_transform(i, theta, b), evaluate=False) for i in range(1, level)]

    # Quantities.

    def _time(self, kind: str, k: Class) -> Quantity:
        """The "response", "waiting" or "residence" time."""
        if kind not in TIMES:
            raise unknown("kind of time", kind, TIMES)
        key = kind, self._number(k)
        if key not in self._times:
            time: Transform = getattr(self._queue, f"{kind}_time")(key[1])
            self._times[key] = Quantity(time, self._origin)._made_by(self._time, *key)
        return self._times[key]

    def response_time(self, k: Class) -> Quantity:
        """T_k, from a job's arrival until its work is done."""
        self._warn_of_misfit()
        return self._time("response", k)

    def waiting_time(self, k: Class) -> Quantity:
        """From a job's arrival until the server first turns to it."""
        self._warn_of_misfit("waiting")
        return self._time("waiting", k)

    def residence_time(self, k: Class) -> Quantity:
        """From the moment the server first turns to a job until its work is done."""
        self._warn_of_misfit()
        return self._time("residence", k)

    def effective_size(self, k: Class) -> Quantity:
        """R_k, the server time that a job takes with all its overhead."""
        return Quantity(self._queue.effective_size(self._number(k)), self._origin)._made_by(self.effective_size, k)

    def extra_work(self, k: Class) -> ExtraWork:
        """X*_k, what an early class-k job waits for. It also has the table of `cases()`."""
        return ExtraWork(self._queue, self._number(k), self._origin)._made_by(self.extra_work, k)

    def number_in_system(self, k: Class) -> Count:
        """N_k, the number of class-k jobs that are waiting or in progress."""
        if self.slotted:
            raise NoFormulaError("in slotted time we have only its mean: the rate times the mean response time")
        time, place = self.response_time(k), self._queue.places[self._number(k)]
        if place.job_class._has_batches:
            return BatchCount(time, self.busy_period(k, below=k), place)._made_by(self.number_in_system, k)
        return Count(time, place.rate, place.k)._made_by(self.number_in_system, k)

    def busy_period(self, *started_by: Class | Distribution, below: Class | None = None) -> Quantity:
        """The busy period started by jobs of these classes plus these durations, or else by any arrival.

        With `below`, only the classes better than that one prolong it.
        """
        self._warn_of_misfit()
        starts = [engine_of(s) if isinstance(s, Distribution) else self._number(s) for s in started_by]
        for law in (s for s in starts if isinstance(s, DistributionEngine) and self.slotted):
            with located("a duration in slots"):
                for constraint in law.count_constraints(0):
                    constraint.check()
        time = self._queue.busy_period(starts or None, self._level(below))
        laws, own = time.durations, self._origin
        symbols = tuple(sorted({s for law in laws for s in law.symbols}, key=str))
        domain = tuple(c for law in laws for c in law.constraints() if c.expr.free_symbols)
        times = tuple(law.magnitude() for law in laws)
        origin = Origin(own.about, own.parameters + symbols, own.domain + domain, own.times + times, own.rates)
        return Quantity(time, origin)._made_by(partial(self.busy_period, below=below), *started_by)

    # Other views of the model.

    def latex(
        self,
        classes: Iterable[Class] | Class | None = None,
        *,
        moments: int = 2,
        standalone: bool = False,
        of: str = "response",
        words: bool = True,
        steps: bool = False,
    ) -> str:
        """The mean, variance and further `moments` of response time, or `of` another time, for all or some classes.

        A `standalone` document also states the model and its stability condition. Without `words` the definitions
        stand bare. With `steps`, each class gets its whole derivation.
        """
        self._warn_of_misfit(of)
        return latex_report(self, self._chosen(classes), moments, of, standalone=standalone, words=words, steps=steps)

    def simulate(
        self, jobs: int = 1_000_000, *, seed: int | None = None, warmup: int | None = None, progress: bool | None = None
    ) -> Simulation:
        """Follow the scheduling rules for `jobs` arrivals, after discarding `warmup` of them.

        The default warm-up is a tenth of `jobs`, up to 50,000. Progress shows on a terminal, or as told.
        """
        require_numbers(self._queue, "simulation")
        self._warn_of_misfit()
        return simulate(scenario(self._classes, self.slotted), jobs, seed, warmup, progress)

    # The log.

    def replay(self, *, seed: int = 0) -> Replay:
        """Send the log's own arrivals and sizes through the scheduling rules. Only the overheads are drawn."""
        log, seed = self._logged, whole("seed", seed, 0)
        require_numbers(self._queue, "a replay")
        if seed not in self._replays:
            self._replays = {seed: Replay(self._classes, log, self._time, seed)}
        return self._replays[seed]

    @property
    def _logged(self) -> JobLog:
        if self._log is None:
            raise ModelError("this needs a model from a log: use priooh.from_log, or a [log] table in the model file")
        return self._log

    def _warn_of_misfit(self, of: str = "response", quantiles: Sequence[float] | None = None) -> None:
        """Once for each log, before any result that assumes Poisson arrivals."""
        if self._log is None or self._log.is_checked:
            return
        self._log.is_checked = True
        try:
            replay = self.replay()
        except ModelError:  # overheads that are symbols, or a user's rule: the traffic can be judged without them
            replay = self._with(c._with(preemption="pause-resume") for c in self._classes).replay()
        for doubt in replay._doubts(of, quantiles):
            warnings.warn(doubt, FitWarning, stacklevel=3)


def _checked(given: Iterable[JobClass]) -> tuple[JobClass, ...]:
    if isinstance(given, JobClass) or not isinstance(given, Iterable):
        raise ModelError("a model takes a list of JobClass, the best first")
    classes = tuple(c for c, _ in zip(given, range(_limits.CLASSES + 1), strict=False))
    if not classes:
        raise ModelError("a model needs at least one class")
    if len(classes) > _limits.CLASSES:
        raise ModelError(f"too many classes: the limit is {_limits.CLASSES}")
    for job_class in classes:
        if not isinstance(job_class, JobClass):
            raise ModelError(f"a model takes a list of JobClass, got {brief(job_class)}")
    names = [job_class.name for job_class in classes]
    for name, count in Counter(names).items():
        if count > 1:
            raise ModelError(f"class {brief(name)}: name: duplicate; {count} classes have this name")
    for k, job_class in enumerate(classes):
        with located(job_class._where):
            rule_engine(job_class.preemption).check_fits_below(names[:k])
            for name in job_class.rate.during if isinstance(job_class.rate, StateDependent) else ():
                if name not in names:
                    raise ModelError(f"rate: {unknown('class', name, names)}")
    return classes


def _one_symbol_a_name(classes: tuple[JobClass, ...]) -> tuple[JobClass, ...]:
    """Symbols of one name but different assumptions would not cancel."""
    symbols = sorted(
        set().union(*(c._symbols for c in classes)), key=lambda s: (s.name, len(s.assumptions0), sp.srepr(s))
    )
    chosen = {s.name: s for s in reversed(symbols)}
    if len(chosen) == len(symbols):
        return classes
    return tuple(c._map(lambda value: substitute(value, chosen)) for c in classes)
