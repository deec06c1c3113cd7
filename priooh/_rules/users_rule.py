"""The engines of rules whose transforms a user wrote, and the choice of engine for any rule."""

from __future__ import annotations

import sympy as sp

from priooh._rules.built_in import BuiltInRule, PauseResume, settings_of
from priooh._rules.engine import RuleEngine
from priooh._rules.job import MarkedJob
from priooh._rules.phased import PhasedRule, built_in_engine
from priooh._rules.rule import PreemptionRule, public_job


def rule_engine(rule: PreemptionRule) -> RuleEngine:
    """The engine of any rule."""
    settings = settings_of(rule)
    if settings is None:
        return UsersRule(rule)
    engine = built_in_engine(settings)
    transforms = ("job_transform", "blocking", "residence")
    if any(getattr(type(rule), name) is not getattr(BuiltInRule, name) for name in transforms):
        return OverriddenRule(rule, engine)
    if type(rule) is not PauseResume:
        engine.is_the_papers = False  # programs may rely on a subclass having the one row K in its extra work
    return engine


class UsersRule(RuleEngine):
    """A rule that is known by its three transforms alone."""

    def __init__(self, rule: PreemptionRule) -> None:
        self._rule = rule

    @property
    def title(self) -> str:
        return type(self._rule).__name__

    def job_transform(self, job: MarkedJob) -> sp.Expr:
        return _exact(self._rule.job_transform(public_job(job)))

    def blocking(self, job: MarkedJob) -> sp.Expr | None:
        return _exact(self._rule.blocking(public_job(job)))

    def residence(self, job: MarkedJob) -> sp.Expr | None:
        return _exact(self._rule.residence(public_job(job)))


class OverriddenRule(UsersRule):
    """A user's subclass of a built-in rule, with a transform of its own.

    Its settings no longer describe its jobs, so nothing is concluded from them. They are still checked, and the
    transforms that it inherits still use them.
    """

    def __init__(self, rule: PreemptionRule, inherited: PhasedRule) -> None:
        super().__init__(rule)
        self.settings = inherited.settings
        self._inherited = inherited

    def check_fits_below(self, higher: list[str]) -> None:
        self._inherited.check_fits_below(higher)
        self._inherited.chain.check(higher, preemptors=higher)

    @property
    def blocking_depends_on_waiting_class(self) -> bool:
        return self._inherited.blocking_depends_on_waiting_class

    def blocking(self, job: MarkedJob) -> sp.Expr | None:
        """A repeat rule with no other setting yields at once. Its inherited K is then ρ u, whatever J makes of ρ."""
        is_inherited = type(self._rule).blocking is BuiltInRule.blocking
        settings = self._inherited.settings
        if is_inherited and settings.repeats and not settings.other_than_default:
            return job.job_class.load * job.u
        return super().blocking(job)

    def chain_transform(self, job: MarkedJob) -> sp.Expr:
        return self._inherited.chain_transform(job)


def _exact(value: object) -> sp.Expr | None:
    """What a user's method returned, as an expression in which each float is the decimal that was typed."""
    if value is None:
        return None
    expr = sp.sympify(value, strict=True)
    return expr.xreplace({number: sp.Rational(repr(float(number))) for number in expr.atoms(sp.Float)})
