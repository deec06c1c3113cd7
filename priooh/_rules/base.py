"""What a preemption rule is, and what it is told about the job."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Protocol

import sympy as sp

from priooh._errors import located
from priooh._laws.base import Distribution
from priooh._laws.time import Time
from priooh._symbolic.definitions import transform
from priooh._symbolic.expansion import Regrouped
from priooh._symbolic.notation import MAIN, MINOR, Family


class Place(Protocol):
    """A class's place in a model."""

    k: int
    rate: sp.Expr
    preemption_rate: sp.Expr
    size: Time

    @property
    def original_load(self) -> sp.Expr: ...

    @property
    def load(self) -> sp.Expr: ...

    def time(self, letter: str, law: Any, by: int | None = None) -> Time: ...

    def better(self) -> list[tuple[str, sp.Expr]]:
        """The name of each better class, and its arrival rate while this class is served."""


class Context(NamedTuple):
    """Which arrivals start busy periods. That changes the moments of a job's parts, and so their names."""

    letters: str  # how a letter "@" is marked; empty if the parts get no names
    adjusted: bool = False


PIECES, ALONE, IN_PERIOD = Context(""), Context(r"\bar{@}"), Context("@", adjusted=True)


class Part(NamedTuple):
    """A function within J that has a meaning: its `symbol`, and the `letter` of its moments."""

    symbol: str
    letter: str
    about: str
    kind: Literal["moment", "cumulant"] = "moment"
    sign: int = 1
    same_mean: bool = True  # in every context


@dataclass(frozen=True)
class Job:
    """What a rule is told about a job of class k.

    u = θ + Σ λ_i (1 − z_i) over all classes, and w = Σ λ_i z_i over the better ones.
    """

    u: sp.Expr
    w: sp.Expr
    _place: Place
    _mark: Callable[[int], sp.Expr]
    _theta: sp.Expr | None = None
    _tagged: int = 0  # the class whose wait is being derived
    _context: Context = PIECES

    @property
    def size(self) -> Time:
        """Call it for the size's transform. It also has `mean` and `tail(s)`, which is (1 − S(s)) / s."""
        return self._place.size

    @property
    def rate(self) -> sp.Expr:
        return self._place.rate

    @property
    def preemption_rate(self) -> sp.Expr:
        """λ_{<k}."""
        return self._place.preemption_rate

    @property
    def original_load(self) -> sp.Expr:
        """σ_k."""
        return self._place.original_load

    @property
    def load(self) -> sp.Expr:
        """ρ_k. It follows from J, so J cannot use it."""
        return self._place.load

    @property
    def theta(self) -> sp.Expr:
        """θ as a function of u. Only `residence` can use it."""
        if self._theta is None:
            raise AttributeError("job.theta is only known in residence()")
        return self._theta

    def time(self, letter: str, law: Distribution) -> Time:
        """`law` as a callable like `size`, written `letter` in formulas."""
        return self._place.time(letter, law)

    def _family(self, part: Part) -> Family:
        k, (letters, adjusted) = self._place.k, self._context
        symbol, about = f"{part.symbol}_{{{k}}}", part.about

        shown = f"joint transform of the {about}" if part.sign > 0 else f"rate of marks in the {about}"

        def family(mark: str) -> Family:
            letter = mark.replace("@", part.letter) + f"_{{{k},#}}"
            return Family(
                symbol, part.kind, part.sign, MAIN if letters else MINOR, letter, about, adjusted, shown=shown
            )

        if not letters or not part.letter:
            return Family(symbol, sign=part.sign, shown=shown)
        return replace(family(letters), special=(family("@").coefficient(1),) * part.same_mean)

    def _name(self, part: Part | None, value: sp.Expr) -> sp.Expr:
        """`value` as one symbol. Without a `part` it is a mere piece."""
        return transform(self._family(part) if part else Family(f"b_{{{self._place.k}}}"), value)

    def _until(self, failure: Part, succeeds: sp.Expr, marked: sp.Expr) -> sp.Expr:
        """Rounds go on until one succeeds or is marked. This is the chance that it succeeds."""
        succeeds = self._name(None, succeeds)
        ends = self._name(failure._replace(sign=-1, same_mean=False), succeeds + marked)
        return Regrouped(succeeds / (succeeds + marked), marked, ends)


class PreemptionRule:
    """What happens to a job when a better one arrives. Subclass it, and keep your laws in attributes."""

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

    # What the built-in rules say beyond (J, K).

    _file_name = ""

    @property
    def _is_built_in(self) -> bool:
        return type(self).__module__.startswith("priooh.")

    @property
    def _title(self) -> str:
        return self._file_name if self._is_built_in else type(self).__name__

    @property
    def _sees_tagged_class(self) -> bool:
        """Whether K depends on the class that waits."""
        return False

    def _check(self, better: list[str]) -> None:
        """Raise if the rule does not fit the classes above it."""

    def _marked(self, job: Job, activity: str) -> sp.Expr | None:
        """J with u counting only the time spent in `activity`; None if that is not known."""
        return sp.S.One if self._is_built_in else None

    def _factored(self, job: Job) -> tuple[sp.Expr, sp.Expr] | None:
        """(J, residence) as products whose factors other than S vanish with w.

        For a fixed size the variance is of the order of w, and only this form gives it without cancellation.
        """
        return None

    def _endless(self) -> PreemptionRule | None:
        """The rule that a never-ending job in effect follows, if better classes can still get past it."""
        return None

    def _least(self, size: float) -> float:
        """A lower bound on the residence time, given one on the size."""
        return size if self._is_built_in else 0.0

    def _map(self, law: Callable[[str, Distribution], Any], value: Callable[[sp.Expr], sp.Expr]) -> Any:
        """A copy with each law and each expression among its attributes changed."""

        def visit(field: str, item: Any) -> Any:
            if isinstance(item, Distribution):
                with located(field):
                    return law(field, item)
            if isinstance(item, dict):
                return {key: visit(f"{field} by {key}", entry) for key, entry in item.items()}
            if type(item) in (list, tuple):
                return type(item)(visit(field, entry) for entry in item)
            return value(item) if isinstance(item, sp.Expr) else item

        rule = copy.copy(self)
        vars(rule).update({field: visit(field, item) for field, item in vars(self).items()})
        return rule


def _is_nothing(value: object) -> bool:
    return value is False or (isinstance(value, Distribution) and value._magnitude() == 0)
