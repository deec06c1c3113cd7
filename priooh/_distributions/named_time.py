"""A law in its place in a model, such as D_2, and the nodes by which it enters transforms."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import factorial

import sympy as sp

import priooh._distributions.kernel as kernels
from priooh._distributions.arrays import OnArrays
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.kernel import Kernel
from priooh._distributions.quadrature import Array
from priooh._distributions.restart import restart_expression
from priooh._distributions.unknown import tilted_label
from priooh._errors import NoFormulaError
from priooh._symbolic import series
from priooh._symbolic.definitions import Handle, arguments_of, define
from priooh._symbolic.expansion import Analytic, Anchored, Expansion
from priooh._symbolic.nodes import Floor
from priooh._symbolic.notation import (
    Family,
    Label,
    Role,
    cumulant_label,
    falling_label,
    label,
    moment_label,
    noun,
    ordinal,
    piece,
    statistic,
)
from priooh._symbolic.series import Series

_INTEGRAL = Role(18, routine=True)  # the first few are short enough to stand in place


class NamedTime:
    """Call it for its transform. `rate` is the class's preemption rate and `written` that rate's LaTeX."""

    def __init__(self, law: DistributionEngine, symbol: str, rate: sp.Expr = sp.S.Zero, written: str = "") -> None:
        self.distribution, self.symbol, self._rate, self._written = law, symbol, rate, written
        self.handle = Handle(self)
        self.is_zero = law.magnitude() == 0
        self._known: dict[tuple[object, ...], sp.Expr] = {}

    def __call__(self, s: sp.Expr) -> sp.Expr:
        """E[e^(−sV)]."""
        s = sp.sympify(s, strict=True)
        if self.is_zero:
            return sp.S.One
        return Lst(self.handle, s) if arguments_of(s) else self.tilted_moment(0, s)

    @property
    def mean(self) -> sp.Expr:
        return self.tilted_moment(1, sp.S.Zero)

    @cached_property
    def on_arrays(self) -> OnArrays:
        return OnArrays(self.distribution)

    @cached_property
    def is_fixed(self) -> bool:
        return bool(self.distribution.cumulant(2, sp.S.Zero, self.tilted_moment) == 0)

    def tail(self, s: sp.Expr) -> sp.Expr:
        """(1 − V(s)) / s, in a form that stays accurate as s goes to 0."""
        return self.between(sp.S.Zero, s)

    def between(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        """(V(a) − V(b)) / (b − a)."""
        if self.is_zero:
            return sp.S.Zero
        return (
            Between(self.handle, a, b) if arguments_of(a) or arguments_of(b) else self.between_coefficient(0, 0, a, b)
        )

    def restarted(self, u: sp.Expr, x: sp.Expr) -> sp.Expr:
        """E[1 / (1 + u (e^(xV) − 1) / x)]."""
        return Restart(self.handle, u, x)

    def until_undisturbed(self, u: sp.Expr, x: sp.Expr) -> sp.Expr:
        """The same, in closed form for a fixed time."""
        if u == 0 or self.is_zero:
            return sp.S.One
        return Anchored(self(x) / (self(x) + u * self.tail(x)), sp.S.One) if self.is_fixed else self.restarted(u, x)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        """E[z^V], for a count and a z that is 1 at 0."""
        if self.is_zero or z == 1:
            return sp.S.One
        if self.distribution.magnitude() == 1 and self.is_fixed:
            return z
        return self.distribution.rational_pgf(z) or Pgf(self.handle, z)

    def factorial_moment(self, n: int) -> sp.Expr:
        """E[V (V − 1) ... (V − n + 1)]."""
        if n == 0:
            return sp.S.One
        return self._named(("falling", n), falling_label(self.symbol, n), lambda: self.distribution.factorial_moment(n))

    def mean_with_restarts(self, rate: sp.Expr) -> sp.Expr:
        """E[(e^(rate · V) − 1) / rate]: the mean work on a time that starts again at each arrival."""
        return self.restart_coefficient(1, 0, sp.S.Zero, rate)

    def _named(self, key: tuple[object, ...], name: Label, value: Callable[[], sp.Expr]) -> sp.Expr:
        if key not in self._known:
            self._known[key] = define(name, value())
        return self._known[key]

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        if s == 0:
            name = moment_label(self.symbol, n)
            return self._named((n, s), name, lambda: self.distribution.moment(n)) if n else sp.S.One
        multiple = s / self._rate if self._rate != 0 else sp.nan
        where = (self._written, int(multiple)) if multiple.is_Integer else ("x", 1)

        def value() -> sp.Expr:
            plain = self.distribution.tilted_moment(n, s)
            return Floor(plain) if n == 0 and where[1] > 0 and plain.has(sp.exp) else plain

        return self._named((n, s), tilted_label(self.symbol, n, *where), value)

    def cumulant(self, n: int, s: sp.Expr) -> sp.Expr:
        if n == 0 or (n == 1 and s == 0):
            return self.tilted_moment(n, s) if n else sp.S.Zero
        name = cumulant_label(self.symbol, n) if s == 0 else piece(self.symbol)
        return self._named(("cumulant", n, s), name, lambda: self.distribution.cumulant(n, s, self.tilted_moment))

    def _expect(self, kernel: Kernel, x: sp.Expr, name: Label) -> sp.Expr:
        if x == 0:
            return sp.Rational(kernel.taylor(0)) * self.tilted_moment(kernel.degree, x)
        return self._named((kernel, x), name, lambda: self.distribution.expectation(kernel, x, self.tilted_moment))

    def between_coefficient(self, a: int, b: int, start: sp.Expr, x: sp.Expr) -> sp.Expr:
        _require_zero(start)
        what = f"{noun(self.symbol)} up to a better arrival"
        if a:
            words = f"joint moment of the {noun(self.symbol)} after and before a better arrival, over their rate"
        else:
            words = f"{statistic(b + 1)} {what}" + f", over {b + 1}" * bool(b)
        return self._expect(kernels.between(a, b), x, label(rf"I_{{{a},{b}}}[{self.symbol}]", words, _INTEGRAL))

    def restart_coefficient(self, m: int, b: int, start: sp.Expr, x: sp.Expr) -> sp.Expr:
        _require_zero(start)
        if m == 0:
            return sp.Integer(b == 0)
        words = f"{statistic(m)} expected time with restarts"
        words = f"{ordinal(b)} derivative by the rate of the {words}" if b else words
        name = label(rf"\Gamma_{{{m},{b}}}[{self.symbol}]", words, _INTEGRAL)
        return (-1) ** b * factorial(m) * self._expect(kernels.restart(m, b), x, name)


def _require_zero(start: sp.Expr) -> None:
    if start != 0:
        raise NoFormulaError("this transform can only be expanded where its first argument is 0")


class DistributionNode(Analytic):
    """A function of a `NamedTime`, kept folded. The first argument is the handle of that time."""

    is_chance = True  # it is 1 where its first point is 0
    is_pgf = False  # its first point is a z that is 1 at 0, and its numeric function takes z − 1 before all points

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        """Its function on complex arrays, which gives its value and that minus 1. `varies` is said of each point."""
        raise NotImplementedError

    @property
    def time(self) -> NamedTime:
        return self.args[0].payload

    def unfolded(self, *points: sp.Expr) -> sp.Expr:
        """The node at `points`, in the law's own closed form."""
        return self.written(self.time.distribution.lst, *points)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        """The node at `points`, in terms of this function for the law's transform."""
        raise NotImplementedError


class Lst(DistributionNode):
    """V(s)."""

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        return self.time.on_arrays.lst

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        inner = expansion.of(self.args[1])
        return series.compose(lambda k: self.time.tilted_moment(k, inner[0]), inner, family)

    def expand_log_with(self, expansion: Expansion, family: Family) -> Series:
        inner = expansion.of(self.args[1])
        return series.compose(lambda k: self.time.cumulant(k, inner[0]), inner, family)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        return lst(*points)


class Pgf(DistributionNode):
    """E[z^V]."""

    is_pgf = True

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        return self.time.on_arrays.pgf

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        return series.compose(lambda n: (-1) ** n * self.time.factorial_moment(n), expansion.of(self.args[1]), family)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        return self.time.distribution.pgf(points[0])


class Between(DistributionNode):
    """(V(a) − V(b)) / (b − a)."""

    is_chance = False

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        functions = self.time.on_arrays
        return functions.tail if self.args[1] == 0 else functions.between if varies[1] else functions.between_carefully

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        f, g = map(expansion.of, self.args[1:])
        return series.compose_two(lambda a, b: self.time.between_coefficient(a, b, f[0], g[0]), f, g, family)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        a, b = points
        law = self.time.distribution
        if a == b:
            s = sp.Dummy("s")
            return law.moment(1) if a == 0 else -law.lst(s).diff(s).xreplace({s: a})
        return (lst(a) - lst(b)) / (b - a)


class Restart(DistributionNode):
    """E[1 / (1 + u (e^(xV) − 1) / x)]."""

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        return self.time.on_arrays.restart

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        f, g = map(expansion.of, self.args[1:])
        return series.compose_two(lambda m, b: self.time.restart_coefficient(m, b, f[0], g[0]), f, g, family)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        return restart_expression(self.time.distribution, self.time.symbol, *points)
