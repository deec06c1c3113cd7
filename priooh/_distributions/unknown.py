"""A law of which nothing is known."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from priooh._distributions.arguments import checked
from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._errors import ModelError, NoFormulaError, brief
from priooh._symbolic.definitions import Handle, Named, given, in_order
from priooh._symbolic.domain import Constraint, InputLabel, require
from priooh._symbolic.nodes import Opaque
from priooh._symbolic.notation import DETAIL, Label, Role, label, moment_label, noun, statistic
from priooh._symbolic.parse import Value
from priooh._symbolic.readable import numbered
from priooh._symbolic.rewrite import Rewriter, inline


def tilted_label(variable: str, n: int, rate: str, multiple: int = 1) -> Label:
    """The name of E[V^n e^(−multiple · rate · V)]."""
    times = {1: "", -1: "-"}
    arrivals = "no better job" if multiple == 1 else f"nothing at {multiple} times the rate of better jobs"
    if n == 0:
        words = f"chance that {arrivals} arrives during the {noun(variable)}"
        words = words if multiple > 0 else f"exponential moment of the {noun(variable)}, which restarts bring in"
        return label(rf"{tilde(variable)}({times.get(multiple, multiple)}{rate})", words, Role(0, routine=True))
    factor = variable if n == 1 else f"{variable}^{{{n}}}"
    latex = rf"\mathbb{{E}}[{factor} e^{{{times.get(-multiple, -multiple)}{rate} {variable}}}]"
    weight = f"counting only those in which {arrivals} arrives" if multiple > 0 else "weighted as restarts weight it"
    return label(latex, f"{statistic(n)} {noun(variable)}, {weight}", DETAIL)


def preemption_rate_latex(k: int, letter: str) -> str:
    """How the rate of the classes better than k is written."""
    return f"{letter}_{{1}}" if k == 2 else f"{letter}_{{<{k}}}"


def tilde(variable: str) -> str:
    letter, mark, index = variable.partition("_")
    return rf"\widetilde{{{letter}}}{mark}{index}"


class Unknown(Distribution, dist="unknown"):
    """A law known by its `name` alone, such as "S1".

    Formulas hold its moments ES1, ES1_2, ... and, where a rule needs them, values of its transform.
    With a `scale`, it is that law times the scale, such as a parameter to expand in.
    """

    def __init__(self, name: str, *, scale: Value = 1) -> None:
        attach(UnknownEngine(self, name, scale))

    def __repr__(self) -> str:
        name, scale = engine_of(self).parameters.values()
        return f"Unknown({name!r})" if scale == 1 else f"Unknown({name!r}, scale={scale})"


def unknown_engine(name: str, scale: Value = 1) -> UnknownEngine:
    """The engine of `Unknown(name, scale=scale)`."""
    engine = engine_of(Unknown(name, scale=scale))
    assert isinstance(engine, UnknownEngine)
    return engine


class UnknownEngine(DistributionEngine):
    """The mathematics of `Unknown`."""

    is_known = False

    def __init__(self, public: Distribution, name: str, scale: Value) -> None:
        self.public = public
        if not isinstance(name, str) or not (match := re.fullmatch(r"([A-Za-z]{1,60})([0-9]{0,6})", name)):
            raise ModelError(f"an unknown law's name must be letters and then digits, such as S1, got {brief(name)}")
        self.name, self.scale = name, checked("unknown scale", scale, "nonnegative")
        self.parameters = {"name": name, "scale": self.scale}
        letters = match[1] if len(match[1]) == 1 else rf"\mathit{{{match[1]}}}"
        self.symbol = f"{letters}_{{{match[2]}}}" if match[2] else letters
        self.rate: tuple[sp.Expr, str, str] | None = None

    def in_class(self, k: int, preemption_rate: sp.Expr, rate_latex: str) -> UnknownEngine:
        law = unknown_engine(self.name, self.scale)
        own = re.fullmatch(rf"[A-Za-z]+{k}", self.name)
        law.rate = preemption_rate, rate_latex, "" if own else f"_at{k}"
        return law

    def constraints(self) -> list[Constraint]:
        return [require("unknown scale", self.scale, "nonnegative")]

    def count_constraints(self, least: int) -> list[Constraint]:
        return [require("unknown scale", self.scale, "whole")]

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return self if self.scale == 1 else unknown_engine(self.name, change(self.scale))

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        return unknown_engine(self.name, self.scale * factor)

    def lst(self, s: sp.Expr) -> sp.Expr:
        return _Tilt(self.name, 0).at(s * self.scale)

    def moment(self, n: int) -> sp.Expr:
        return self.scale**n * self._input(n)

    def _input(self, n: int) -> Named:
        shown = moment_label(self.symbol, n)
        name = f"E{self.name}" + (f"_{n}" if n > 1 else "")
        return given(
            InputLabel(name, shown.text, shown.latex, mean=self._input(1) if n == 2 else None, law=self.name, order=n)
        )

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        if self.rate is None or not (multiple := s / self.rate[0]).is_Integer:
            raise NoFormulaError(f"the transform of {self} can only be taken at multiples of the preemption rate")
        written = ("" if self.scale == 1 else sp.latex(self.scale) + " ") + self.rate[1]
        return self.scale**n * _Tilt(self.name, n, (int(multiple), written, self.rate[2])).at(s * self.scale)

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        # Higher moments would be further inputs. The switch is where one term is as good as the closed form.
        return self.moment(1) * 10 ** (16 // (degree + 1)), 1

    def series_terms(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        return [self.moment_at(n, sp.S.Zero), *[sp.S.Zero] * (count - 1)]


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
        return tilde(unknown_engine(self.name).symbol) + (f"^{{[{self.n}]}}" if self.n else "")

    def at(self, s: sp.Expr) -> sp.Expr:
        value = Opaque(Handle(self, key=repr(self)), s)
        if self.point is None or s == 0:
            return value
        multiple, rate, suffix = self.point
        shown = tilted_label(unknown_engine(self.name).symbol, self.n, rate, multiple)
        kind = ("L" if multiple > 0 else "M") + (str(abs(multiple)) if abs(multiple) > 1 else "")
        chance = self.n == 0 and multiple > 0
        return given(
            InputLabel(
                kind + self.text + suffix, shown.text, shown.latex, is_chance=chance, law=self.name, order=self.n
            ),
            value,
        )

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        return unknown_engine(self.name).moment_at(self.n, x) if x == 0 else None

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        return -replace(self, n=self.n + 1).at(x)

    def __call__(self, x: Any, *parameters: Any) -> Any:
        raise NoFormulaError(f"the law {self.name} is unknown, so its transform has no value")


def describes(symbol: Named) -> tuple[str, int] | None:
    """(V, n), if the symbol is the input E[V^n e^(−sV)] of an unknown law."""
    return (symbol.label.law, symbol.label.order) if isinstance(symbol.label, InputLabel) else None


def one_input_a_rate(roots: list[sp.Expr]) -> list[sp.Expr]:
    """Number the inputs that share a name but are taken at different rates: LD2, LD2_v2, and so on."""
    inputs: dict[str, dict[Named, None]] = {}
    for symbol in (s for s in in_order(roots, lambda s: s.constant) if s.is_input):
        inputs.setdefault(re.sub(r"_v\d+$", "", symbol.name), {})[symbol] = None
    renamed = {}
    for name, symbols in ((name, symbols) for name, symbols in inputs.items() if len(symbols) > 1):
        by_rate: dict[str, Named] = {}
        for symbol in symbols:
            rate = str(sp.expand(inline(symbol.value.args[1])))
            if rate not in by_rate:
                taken = {other.name for other in by_rate.values()}
                copy = next(i for i in range(2, len(symbols) + 2) if f"{name}_v{i}" not in taken)
                fresh = numbered(replace(symbol.label, name=name), copy)
                fresh = replace(fresh, words=f"taken at the rate {rate}")
                by_rate[rate] = given(fresh, symbol.value) if symbol.name in taken else symbol
            renamed[symbol] = by_rate[rate]
    return Rewriter(renamed).run(roots) if renamed else roots
