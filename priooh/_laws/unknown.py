"""A law of which nothing is known."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from priooh._errors import ModelError, NoFormulaError, brief
from priooh._laws.base import Distribution
from priooh._symbolic.definitions import Handle, given
from priooh._symbolic.domain import Constraint, InputLabel
from priooh._symbolic.nodes import Opaque
from priooh._symbolic.notation import Label, label, moment_label


def tilted_label(variable: str, n: int, rate: str, multiple: int = 1) -> Label:
    """The name of E[V^n e^(−multiple · rate · V)]."""
    times = {1: "", -1: "-"}
    if n == 0:
        return label(rf"{tilde(variable)}({times.get(multiple, multiple)}{rate})", landmark=True)
    factor = variable if n == 1 else f"{variable}^{{{n}}}"
    return label(rf"\mathbb{{E}}[{factor} e^{{{times.get(-multiple, -multiple)}{rate} {variable}}}]")


def tilde(variable: str) -> str:
    letter, mark, index = variable.partition("_")
    return rf"\widetilde{{{letter}}}{mark}{index}"


class Unknown(Distribution, dist="unknown"):
    """A law known by its `name` alone, such as "S1".

    Formulas hold its moments ES1, ES1_2, ... and, where a rule needs them, values of its transform.
    """

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not (match := re.fullmatch(r"([A-Za-z]{1,12})([0-9]{0,6})", name)):
            raise ModelError(f"an unknown law's name must be letters and then digits, such as S1, got {brief(name)}")
        self._name, self._fields = name, {"name": name}
        letters = match[1] if len(match[1]) == 1 else rf"\mathit{{{match[1]}}}"
        self._symbol = f"{letters}_{{{match[2]}}}" if match[2] else letters
        self._rate: tuple[sp.Expr, str, str] | None = None

    def __repr__(self) -> str:
        return f"Unknown({self._name!r})"

    def _at_rate(self, rate: sp.Expr, k: int) -> Unknown:
        """The same law in class k, where `rate` is λ_{<k} and gives its transform's values their names."""
        law = Unknown(self._name)
        own = re.fullmatch(rf"[A-Za-z]+{k}", self._name)
        law._rate = rate, rf"\lambda_{{<{k}}}", "" if own else f"_at{k}"
        return law

    def _constraints(self) -> list[Constraint]:
        return []

    def _map(self, change: Callable[[sp.Expr], sp.Expr]) -> Distribution:
        return self

    def _scaled(self, factor: sp.Expr) -> Distribution:
        raise ModelError(f"{self} cannot be scaled")

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return _Tilt(self._name, 0).at(s)

    def _moment(self, n: int) -> sp.Expr:
        shown = moment_label(self._symbol, n)
        name = f"E{self._name}" + (f"_{n}" if n > 1 else "")
        return given(InputLabel(name, shown.text, shown.latex, mean=self._moment(1) if n == 2 else None))

    def _tilted(self, n: int, s: sp.Expr) -> sp.Expr:
        if self._rate is None or not (multiple := s / self._rate[0]).is_Integer:
            raise NoFormulaError(f"the transform of {self} can only be taken at multiples of the preemption rate")
        return _Tilt(self._name, n, (int(multiple), *self._rate[1:])).at(s)

    def _reach(self, degree: int) -> tuple[sp.Expr, int]:
        # Higher moments would be further inputs. The switch is where one term is as good as the closed form.
        return self._moment(1) * 10 ** (16 // (degree + 1)), 1

    def _series(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        return [self._tilted_or_moment(n, sp.S.Zero), *[sp.S.Zero] * (count - 1)]


@dataclass(frozen=True)
class _Tilt:
    """E[V^n e^(−sV)] for an unknown V. With a `point`, (multiple, rate, suffix), it is an input of formulas."""

    name: str
    n: int
    point: tuple[int, str, str] | None = None

    @property
    def text(self) -> str:
        return self.name + (f"_{self.n}" if self.n else "")

    @property
    def latex(self) -> str:
        return tilde(Unknown(self.name)._symbol) + (f"^{{[{self.n}]}}" if self.n else "")

    def at(self, s: sp.Expr) -> sp.Expr:
        value = Opaque(Handle(self, key=repr(self)), s)
        if self.point is None or s == 0:
            return value
        multiple, rate, suffix = self.point
        shown = tilted_label(Unknown(self.name)._symbol, self.n, rate, multiple)
        kind = ("L" if multiple > 0 else "M") + (str(abs(multiple)) if abs(multiple) > 1 else "")
        chance = self.n == 0 and multiple > 0
        return given(InputLabel(kind + self.text + suffix, shown.text, shown.latex, is_chance=chance), value)

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        return Unknown(self.name)._tilted_or_moment(self.n, x) if x == 0 else None

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        return -replace(self, n=self.n + 1).at(x)

    def __call__(self, x: Any, *parameters: Any) -> Any:
        raise NoFormulaError(f"the law {self.name} is unknown, so its transform has no value")
