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


class Time:
    """Call it for its transform. `rate` is the class's preemption rate and `written` that rate's LaTeX."""

    def __init__(self, law: DistributionEngine, symbol: str, rate: sp.Expr = sp.S.Zero, written: str = "") -> None:
        self._law, self._symbol, self._rate, self._written = law, symbol, rate, written
        self._handle = Handle(self)
        self._is_zero = law.magnitude() == 0
        self._known: dict[tuple[object, ...], sp.Expr] = {}

    def __call__(self, s: sp.Expr) -> sp.Expr:
        """E[e^(−sV)]."""
        s = sp.sympify(s, strict=True)
        if self._is_zero:
            return sp.S.One
        return Lst(self._handle, s) if arguments_of(s) else self._tilted(0, s)

    @property
    def mean(self) -> sp.Expr:
        return self._tilted(1, sp.S.Zero)

    @cached_property
    def _on_arrays(self) -> OnArrays:
        return OnArrays(self._law)

    @cached_property
    def _is_fixed(self) -> bool:
        return bool(self._law.cumulant(2, sp.S.Zero, self._tilted) == 0)

    def tail(self, s: sp.Expr) -> sp.Expr:
        """(1 − V(s)) / s, in a form that stays accurate as s goes to 0."""
        return self._between(sp.S.Zero, s)

    def _between(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        """(V(a) − V(b)) / (b − a)."""
        if self._is_zero:
            return sp.S.Zero
        return Between(self._handle, a, b) if arguments_of(a) or arguments_of(b) else self._split(0, 0, a, b)

    def _restarted(self, u: sp.Expr, x: sp.Expr) -> sp.Expr:
        """E[1 / (1 + u (e^(xV) − 1) / x)]."""
        return Restart(self._handle, u, x)

    def _until_undisturbed(self, u: sp.Expr, x: sp.Expr) -> sp.Expr:
        """The same, in closed form for a fixed time."""
        if u == 0 or self._is_zero:
            return sp.S.One
        return Anchored(self(x) / (self(x) + u * self.tail(x)), sp.S.One) if self._is_fixed else self._restarted(u, x)

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        """E[z^V], for a count and a z that is 1 at 0."""
        if self._is_zero or z == 1:
            return sp.S.One
        if self._law.magnitude() == 1 and self._is_fixed:
            return z
        return self._law.rational_pgf(z) or Pgf(self._handle, z)

    def _falling(self, n: int) -> sp.Expr:
        """E[V (V − 1) ... (V − n + 1)]."""
        if n == 0:
            return sp.S.One
        return self._named(("falling", n), falling_label(self._symbol, n), lambda: self._law.factorial_moment(n))

    def _with_restarts(self, rate: sp.Expr) -> sp.Expr:
        """E[(e^(rate · V) − 1) / rate]: the mean work on a time that starts again at each arrival."""
        return self._restart(1, 0, sp.S.Zero, rate)

    def _named(self, key: tuple[object, ...], name: Label, value: Callable[[], sp.Expr]) -> sp.Expr:
        if key not in self._known:
            self._known[key] = define(name, value())
        return self._known[key]

    def _tilted(self, n: int, s: sp.Expr) -> sp.Expr:
        if s == 0:
            name = moment_label(self._symbol, n)
            return self._named((n, s), name, lambda: self._law.moment(n)) if n else sp.S.One
        multiple = s / self._rate if self._rate != 0 else sp.nan
        where = (self._written, int(multiple)) if multiple.is_Integer else ("x", 1)

        def value() -> sp.Expr:
            plain = self._law.tilted_moment(n, s)
            return Floor(plain) if n == 0 and where[1] > 0 and plain.has(sp.exp) else plain

        return self._named((n, s), tilted_label(self._symbol, n, *where), value)

    def _cumulant(self, n: int, s: sp.Expr) -> sp.Expr:
        if n == 0 or (n == 1 and s == 0):
            return self._tilted(n, s) if n else sp.S.Zero
        name = cumulant_label(self._symbol, n) if s == 0 else piece(self._symbol)
        return self._named(("cumulant", n, s), name, lambda: self._law.cumulant(n, s, self._tilted))

    def _expect(self, kernel: Kernel, x: sp.Expr, name: Label) -> sp.Expr:
        if x == 0:
            return sp.Rational(kernel.taylor(0)) * self._tilted(kernel.degree, x)
        return self._named((kernel, x), name, lambda: self._law.expectation(kernel, x, self._tilted))

    def _split(self, a: int, b: int, start: sp.Expr, x: sp.Expr) -> sp.Expr:
        _require_zero(start)
        what = f"{noun(self._symbol)} up to a better arrival"
        if a:
            words = f"joint moment of the {noun(self._symbol)} after and before a better arrival, over their rate"
        else:
            words = f"{statistic(b + 1)} {what}" + f", over {b + 1}" * bool(b)
        return self._expect(kernels.between(a, b), x, label(rf"I_{{{a},{b}}}[{self._symbol}]", words, _INTEGRAL))

    def _restart(self, m: int, b: int, start: sp.Expr, x: sp.Expr) -> sp.Expr:
        _require_zero(start)
        if m == 0:
            return sp.Integer(b == 0)
        words = f"{statistic(m)} expected time with restarts"
        words = f"{ordinal(b)} derivative by the rate of the {words}" if b else words
        name = label(rf"\Gamma_{{{m},{b}}}[{self._symbol}]", words, _INTEGRAL)
        return (-1) ** b * factorial(m) * self._expect(kernels.restart(m, b), x, name)


def _require_zero(start: sp.Expr) -> None:
    if start != 0:
        raise NoFormulaError("this transform can only be expanded where its first argument is 0")


class LawNode(Analytic):
    """A function of a `Time`, kept folded. The first argument is the handle of that time."""

    is_chance = True  # it is 1 where its first point is 0
    is_pgf = False  # its first point is a z that is 1 at 0, and its numeric function takes z − 1 before all points

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        """Its function on complex arrays, which gives its value and that minus 1. `varies` is said of each point."""
        raise NotImplementedError

    @property
    def time(self) -> Time:
        return self.args[0].payload

    def unfolded(self, *points: sp.Expr) -> sp.Expr:
        """The node at `points`, in the law's own closed form."""
        return self.written(self.time._law.lst, *points)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        """The node at `points`, in terms of this function for the law's transform."""
        raise NotImplementedError


class Lst(LawNode):
    """V(s)."""

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        return self.time._on_arrays.lst

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        inner = expansion.of(self.args[1])
        return series.compose(lambda k: self.time._tilted(k, inner[0]), inner, family)

    def expand_log_with(self, expansion: Expansion, family: Family) -> Series:
        inner = expansion.of(self.args[1])
        return series.compose(lambda k: self.time._cumulant(k, inner[0]), inner, family)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        return lst(*points)


class Pgf(LawNode):
    """E[z^V]."""

    is_pgf = True

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        return self.time._on_arrays.pgf

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        return series.compose(lambda n: (-1) ** n * self.time._falling(n), expansion.of(self.args[1]), family)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        return self.time._law.pgf(points[0])


class Between(LawNode):
    """(V(a) − V(b)) / (b − a)."""

    is_chance = False

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        functions = self.time._on_arrays
        return functions.tail if self.args[1] == 0 else functions.between if varies[1] else functions.between_carefully

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        f, g = map(expansion.of, self.args[1:])
        return series.compose_two(lambda a, b: self.time._split(a, b, f[0], g[0]), f, g, family)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        a, b = points
        law = self.time._law
        if a == b:
            s = sp.Dummy("s")
            return law.moment(1) if a == 0 else -law.lst(s).diff(s).xreplace({s: a})
        return (lst(a) - lst(b)) / (b - a)


class Restart(LawNode):
    """E[1 / (1 + u (e^(xV) − 1) / x)]."""

    def numeric(self, varies: tuple[bool, ...]) -> Callable[..., tuple[Array, Array | None]]:
        return self.time._on_arrays.restart

    def expand_with(self, expansion: Expansion, family: Family | None) -> Series:
        f, g = map(expansion.of, self.args[1:])
        return series.compose_two(lambda m, b: self.time._restart(m, b, f[0], g[0]), f, g, family)

    def written(self, lst: Callable[[sp.Expr], sp.Expr], *points: sp.Expr) -> sp.Expr:
        return restart_expression(self.time._law, self.time._symbol, *points)
