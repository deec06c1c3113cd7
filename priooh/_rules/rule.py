"""What a preemption rule is."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp

from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import engine_of
from priooh._errors import ModelError, NoFormulaError, located
from priooh._rules.job import Job


class Endless(NamedTuple):
    """Where `work` is infinite a job never ends, and better classes see it as jobs of size 1 under `rule`."""

    work: sp.Expr
    rule: PreemptionRule


class PreemptionRule:
    """What happens to a job when a better one arrives. Subclass it, and keep your laws in attributes.

    A subclass must write `job_transform`. It should write `blocking`, without which better classes have no
    response time, and `residence` if the job does not leave at the end of its effective size.
    """

    def job_transform(self, job: Job) -> sp.Expr:
        """J, the joint transform of the effective size and the arrivals during it."""
        raise NotImplementedError

    def blocking(self, job: Job) -> sp.Expr | None:
        """K(u), this class's term in the waiting time of better classes; None if it is not known."""
        return None

    def residence(self, job: Job) -> sp.Expr | None:
        """The transform from first service to departure, if it is not J."""
        return None

    def __repr__(self) -> str:
        shown = {k: v for k, v in vars(self).items() if not k.startswith("_") and not _is_nothing(v)}
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in shown.items())})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(type(self))

    # Optional hooks on its settings.

    def _check(self, better: list[str]) -> None:
        """Raise if the rule does not fit the classes above it."""

    @property
    def _settings(self) -> dict[str, sp.Expr | str]:
        """Those that are no laws, by the words for them: names, and lengths that must be positive."""
        return {}

    @property
    def _sees_tagged_class(self) -> bool:
        """Whether K depends on the class that waits."""
        return False

    def _map(self, law: Callable[[str, Distribution], Any], value: Callable[[sp.Expr], sp.Expr]) -> Any:
        """A copy with each law and each expression among its attributes changed."""

        def visit(field: str, item: Any) -> Any:
            if isinstance(item, Distribution):
                with located(field):
                    return law(field, item)
            if isinstance(item, dict):
                return {key: visit(f"{field} by {key}", entry) for key, entry in item.items()}
            if isinstance(item, tuple) and hasattr(item, "_fields"):
                return type(item)(*(visit(f"{field} {k}", v) for k, v in zip(item._fields, item, strict=True)))
            if type(item) in (list, tuple):
                return type(item)(visit(field, entry) for entry in item)
            return value(item) if isinstance(item, sp.Expr) else item

        return self._with(**{field: visit(field, item) for field, item in vars(self).items()})

    def _with(self, **changes: Any) -> Any:
        """A copy with other attributes. None removes one."""
        rule = copy.copy(self)
        for field, item in changes.items():
            vars(rule)[field] = item
            if item is None and hasattr(type(rule), field):
                del vars(rule)[field]
        return rule

    # Optional hooks on what J and K do not tell. Each default assumes nothing.

    @property
    def _title(self) -> str:
        return type(self).__name__

    def _vouch(self, test: Callable[[], None]) -> None:
        """Run a test of its transforms, since wrong ones would give plausible numbers."""
        test()

    def _threshold(self, better: list[str]) -> int:
        """How many of the better classes, from the best on, preempt it."""
        return len(better)

    def _marked(self, job: Job, activity: str) -> sp.Expr | None:
        """J with u counting only the time spent in "pause" or "resume"; None if that is not known."""
        return None

    def _chain_transform(self, job: Job) -> sp.Expr:
        """O, the joint transform of the overhead that one preemption causes."""
        raise NoFormulaError(f"the rule {self._title} has no overhead chain")

    def _factored(self, job: Job) -> tuple[sp.Expr, sp.Expr] | None:
        """(J, residence) as products whose factors other than S vanish with w.

        For a fixed size the variance is of the order of w, and only this form gives it without cancellation.
        """
        return None

    def _endless(self, job: Job) -> Endless | None:
        """How better classes get past a job that never ends; None if they do not."""
        return None

    def _least(self, size: Distribution) -> float:
        """A lower bound on the residence time."""
        return 0.0

    def _heaviest(self, size: Distribution) -> float:
        """An upper bound on the heaviest atom of the residence time."""
        return 1.0

    def _in_slots(self) -> PreemptionRule:
        """The rule in continuous time that has the same transforms as this one in slots."""
        raise NoFormulaError(f"we have no formula for the rule {self._title} in slotted time")

    def _described(self, better: list[str]) -> dict[str, Any]:
        """The fields of the simulator's `ClassRules`."""
        raise ModelError(f"the rule {self._title} is given by transforms, which cannot be simulated")


BEYOND_TRANSFORMS = (
    *("_title", "_vouch", "_threshold", "_marked", "_factored"),
    *("_endless", "_least", "_heaviest", "_in_slots", "_described"),
)


def _is_nothing(value: object) -> bool:
    return value is False or (isinstance(value, Distribution) and engine_of(value).magnitude() == 0)
