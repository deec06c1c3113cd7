"""What a rule is told about a job."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Protocol

import sympy as sp

from priooh._distributions.named_time import NamedTime
from priooh._steps.joint import Steps
from priooh._symbolic.definitions import transform
from priooh._symbolic.expansion import Regrouped
from priooh._symbolic.notation import MAIN, MINOR, ROUTINE, Family


class Place(Protocol):
    """A class's place in a model."""

    k: int
    rate: sp.Expr
    preemption_rate: sp.Expr
    size: NamedTime

    @property
    def original_load(self) -> sp.Expr: ...

    @property
    def load(self) -> sp.Expr: ...

    def time(self, letter: str, law: Any, by: int | None = None) -> NamedTime: ...

    def steps(self, step: sp.Expr) -> Steps:
        """The size in steps of this length."""

    def better(self) -> list[tuple[str, sp.Expr]]:
        """The name of each class that preempts it, and its arrival rate while this class is served."""


class Context(NamedTuple):
    """Which arrivals start busy periods. That changes the moments of a job's parts, and so their names."""

    letters: str  # how a letter "@" is marked; empty if the parts get no names
    adjusted: bool = False


PIECES, ALONE, IN_PERIOD = Context(""), Context(r"\bar{@}"), Context("@", adjusted=True)


class Meaning(NamedTuple):
    """A function within J that has a meaning: its `symbol`, and the `letter` of its moments."""

    symbol: str
    letter: str
    about: str
    kind: Literal["moment", "cumulant"] = "moment"
    sign: int = 1
    same_mean: bool = True  # in every context


class Marks(NamedTuple):
    """The rate of marks during each activity. All are u, except when one activity's time is measured."""

    work: sp.Expr
    pause: sp.Expr
    resume: sp.Expr
    other: sp.Expr

    @classmethod
    def during(cls, u: sp.Expr, activity: str | None = None) -> Marks:
        """Marks at rate u during one activity, or during all."""
        return cls(*(u if activity in (None, field) else sp.S.Zero for field in cls._fields))


def in_a_row(first: NamedTime, second: NamedTime, s: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The transform of two overheads, one after the other."""
    return transform(Family(f"{first.symbol} + {second.symbol}", "moment", role=ROUTINE), first(s) * second(t))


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
    def size(self) -> NamedTime:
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

    def time(self, letter: str, law: Any) -> NamedTime:
        """`law` as a callable like `size`, written `letter` in formulas."""
        return self._place.time(letter, law)

    def _family(self, part: Meaning) -> Family:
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

    def _name(self, part: Meaning | None, value: sp.Expr) -> sp.Expr:
        """`value` as one symbol. Without a `part` it is a mere piece."""
        return transform(self._family(part) if part else Family(f"b_{{{self._place.k}}}"), value)

    def _until(self, failure: Meaning, succeeds: sp.Expr, marked: sp.Expr) -> sp.Expr:
        """Rounds go on until one succeeds or is marked. This is the chance that it succeeds."""
        succeeds = self._name(None, succeeds)
        ends = self._name(failure._replace(sign=-1, same_mean=False), succeeds + marked)
        return Regrouped(succeeds / (succeeds + marked), marked, ends)
