"""A class in its place in the priority order."""

from __future__ import annotations

import random
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from priooh._classes.job_class import JobClass
from priooh._distributions.convert import as_engine
from priooh._distributions.counts import Ahead
from priooh._distributions.engine import engine_of
from priooh._distributions.named_time import NamedTime
from priooh._distributions.unknown import preemption_rate_latex
from priooh._errors import ModelError, NoFormulaError, brief, located
from priooh._rules.engine import RuleEngine
from priooh._rules.job import MarkedJob, Preemptor
from priooh._rules.notation import ALONE, UNNAMED
from priooh._rules.users_rule import rule_engine
from priooh._steps.joint import Steps
from priooh._symbolic.definitions import Divergent, Named, define, in_order, is_constant, parameters_of, transform
from priooh._symbolic.evaluate import evaluate
from priooh._symbolic.expansion import Anchored, Expansion
from priooh._symbolic.nodes import Opaque
from priooh._symbolic.notation import LOAD, MAIN, Family, Role, label, moment_label
from priooh._symbolic.rewrite import Rewriter
from priooh._symbolic.series import NotAnalytic
from priooh._transforms.fixed_point import U


class Place:
    """Class k, with the laws named as in the paper. `above` are the better classes.

    Those better than its `level` preempt it, and `rate_below(k, level)` is their rate while it is served.
    """

    def __init__(
        self,
        job_class: JobClass,
        above: tuple[JobClass, ...],
        rate_below: Callable[[int, int], sp.Expr],
        in_u: Expansion,
        is_slotted: bool,
        rule: RuleEngine | None = None,
    ) -> None:
        self.job_class, self.k, self._is_slotted = job_class, len(above) + 1, is_slotted
        with located(job_class._where):
            rule = rule or rule_engine(job_class.preemption)
            self.rule = rule.in_slots() if is_slotted else rule
        self.level = 1 + self.rule.preemptor_count([other.name for other in above])
        self.rate, self.preemption_rate = job_class._rate_during(None), rate_below(self.k, self.level)
        self._above, self._rate_below, self._in_u = above, rate_below, in_u
        self._written = preemption_rate_latex(self.level, rate_letter(above[: self.level - 1], is_slotted))
        self._times: dict[tuple[Any, ...], NamedTime] = {}
        self._steps: dict[sp.Expr, Steps] = {}
        self.size = self.time("S", job_class.size)

    def time(self, letter: str, law: Any, by: int | None = None) -> NamedTime:
        if (key := (letter, law, by)) not in self._times:
            if not isinstance(letter, str) or not re.fullmatch("[A-Za-z]", letter):
                raise ModelError(f"a law is written with one letter, such as 'C', got {brief(letter)}")
            law = as_engine(law).in_class(self.k, self.preemption_rate, self._written)
            symbol = f"{letter}_{{{self.k}{f',{by}' if by else ''}}}"
            self._times[key] = NamedTime(law, symbol, self.preemption_rate, self._written)
        return self._times[key]

    def steps(self, step: sp.Expr) -> Steps:
        if step not in self._steps:
            self._steps[step] = Steps(
                self.size, step, lambda letter, law, index: self.time(letter, law, index or None), self._is_slotted
            )
        return self._steps[step]

    @cached_property
    def batch(self) -> NamedTime:
        return self.time("n", self.job_class.batch)

    @cached_property
    def batch_rate(self) -> sp.Expr:
        return self.job_class._batch_rate(None)

    def arrival(self, z: sp.Expr) -> sp.Expr:
        """The chance that no job of one batch is marked, if z is that for one job."""
        if not self.job_class._has_batches:
            return z
        shown = f"transform of a whole batch of class {self.k}"
        return transform(Family(rf"\mathcal{{B}}_{{{self.k}}}", shown=shown), self.batch.pgf(z))

    def ahead(self, z: sp.Expr) -> sp.Expr:
        """The same for the jobs that come before a random one in its batch."""
        return (
            self.time("r", Ahead(engine_of(self.job_class.batch))).pgf(z) if self.job_class._has_batches else sp.S.One
        )

    def preemptors(self) -> list[Preemptor]:
        return [
            Preemptor(other.name, other._batch_rate(self.job_class.name)) for other in self._above[: self.level - 1]
        ]

    @cached_property
    def original_load(self) -> sp.Expr:
        name = label(rf"\sigma_{{{self.k}}}", f"load of class {self.k} without overhead", Role(0, routine=True))
        return define(name, self.rate * self.size.mean)

    @cached_property
    def alone(self) -> MarkedJob:
        """The job with no arrival marked, so that J is the transform of its effective size."""
        return MarkedJob(U, self.preemption_rate, self, lambda i: sp.S.One, context=ALONE)

    @cached_property
    def effective_size(self) -> sp.Expr:
        return self.named_job(self.alone, Family(f"R_{{{self.k}}}", "moment", role=MAIN))

    @cached_property
    def mean_effective_size(self) -> sp.Expr:
        mean = self._in_u.of(self.effective_size)[1]
        if isinstance(mean, Named) and mean != self.size.mean and not mean.is_input:  # prefer the paper's name
            return define(moment_label(f"R_{{{self.k}}}", 1, MAIN), mean.value)
        return mean

    @cached_property
    def load(self) -> sp.Expr:
        return define(
            label(rf"\rho_{{{self.k}}}", f"load of class {self.k}", LOAD), self.rate * self.mean_effective_size
        )

    def mean_time(self, activity: Any) -> sp.Expr:
        """The mean time that one job spends in `activity`."""
        if activity == "work":
            return self.size.mean
        with located(self.job_class._where):
            marked = self.rule.overhead_transform(replace(self.alone, context=UNNAMED), activity)
        if marked is None:
            raise NoFormulaError(f"{self.job_class._where}: its rule does not say which overhead is {activity}")
        return self._in_u.of(marked)[1]

    def named_job(self, job: MarkedJob, family: Family | None = None) -> sp.Expr:
        """J. Its mean is E[R_k] in every context, since no busy period has started at first order."""
        value = self.written(self.rule.job_transform, job)
        if job is self.alone:
            self.check(lambda: self._in_u.of(value)[0], sp.S.One, "J must be 1 at u = 0")
        mean = [self.mean_effective_size] if job is not self.alone and family and family.special else []
        plain = Family(rf"\mathcal{{J}}_{{{self.k}}}", shown=f"joint transform of a job of class {self.k}")
        return transform(family or plain, Anchored(value, sp.S.One, *mean))

    def period_family(self, level: int) -> Family:
        """The names for b_k, where the classes better than `level` prolong the busy period."""
        k, mark = self.k, rf"^{{<{level}}}" * (level < self.k)
        about, mean = "effective size", moment_label(f"R_{{{k}}}", 1, MAIN)
        letter = rf"\beta{mark}_{{{k},#}}"
        return Family(
            f"b{mark}_{{{k}}}",
            "moment",
            role=MAIN,
            letter=letter,
            about=about,
            adjusted=True,
            special=(mean,),
            shown=f"transform of the busy period that a job of class {k} starts",
        )

    def written(self, method: Callable[[MarkedJob], Any], job: MarkedJob) -> Any:
        """What a method of the rule returns, as an expression."""
        with located(self.job_class._where):
            return method(job)

    def check(self, actual: Callable[[], sp.Expr], expected: sp.Expr, demand: str) -> None:
        """Have the rule vouch for an identity. The test is at one arbitrary point."""
        if not self.rule.is_built_in:
            self._test(actual, expected, demand)

    def _test(self, actual: Callable[[], sp.Expr], expected: sp.Expr, demand: str) -> None:
        place = f"{self.job_class._where}: rule {self.rule.title}"
        try:
            pair = [actual(), expected]
        except NotAnalytic as error:
            raise ModelError(f"{place}: {demand}, but {error}") from None
        draw = random.Random(0)
        point = {p: sp.Rational(draw.randint(100, 900), 1009) for p in parameters_of(pair)}
        got, wanted = map(evaluate, Rewriter(point).run(pair))
        if got is not None and wanted is not None and abs(got - wanted) > 1e-11 * (abs(wanted) or 1):
            raise ModelError(f"{place}: {demand}, but it is {float(got):.6g} where {float(wanted):.6g} is due")

    @cached_property
    def endless(self) -> tuple[sp.Expr, Place] | None:
        """If a job may never end: what is infinite then, and a stand-in with the same K / ρ."""
        with located(self.job_class._where):
            endless = self.rule.endless(self.alone)
        if endless is None or not _may_diverge(endless.exposed_load):
            return None
        stand_in = JobClass(self.job_class.name, 1, 1)
        return endless.exposed_load, Place(
            stand_in, self._above, self._rate_below, self._in_u, self._is_slotted, endless.rule
        )


def rate_letter(classes: Iterable[JobClass], is_slotted: bool) -> str:
    """The letter for the rate at which these classes preempt."""
    return r"\Lambda" if is_slotted else r"\nu" if any(c._has_batches for c in classes) else r"\lambda"


def _may_diverge(value: sp.Expr) -> bool:
    values = [value, *(s.value for s in in_order([value], lambda s: s.is_input))]
    return any(v.has(Divergent, Opaque) for v in values) and not (is_constant(value) and evaluate(value) is not None)
