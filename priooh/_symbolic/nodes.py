"""Nodes that keep a formula right at the edges of its domain, and out of sight elsewhere.

Each `Guard` has a `usual` form, which is what people see. Evaluation and generated code use the whole node.
"""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

import sympy as sp

from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Divergent, Handle, symbols_in
from priooh._symbolic.portable import call, revivable


class Guard(sp.Expr):
    is_commutative = True
    is_number = False

    @property
    def usual(self) -> sp.Expr:
        return self.args[0]


class Case(Guard):
    """`usual` where `margin` > 0, and else `otherwise`. A divergent margin is not positive."""

    def __new__(cls, usual: sp.Expr, margin: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        if margin.is_Rational:
            return usual if margin > 0 else otherwise
        return usual if usual == otherwise else super().__new__(cls, usual, margin, otherwise)


class NearZero(Guard):
    """A closed form that is 0/0 at `size` = 0, and the series that replaces it in floats for |size| < 1."""

    def __new__(cls, usual: sp.Expr, size: sp.Expr, series: sp.Expr) -> sp.Expr:
        if size.is_Rational:
            return series if size == 0 else usual
        return super().__new__(cls, usual, size, series)


class Floor(Guard):
    """A chance that floats must not round to 0, because a ratio of its reciprocals is needed."""

    def __new__(cls, usual: sp.Expr) -> sp.Expr:
        return usual if usual.is_Atom else super().__new__(cls, usual)


class Rare(Guard):
    """A probability that may be too small for floats, and yet matter, because what it weights is as large."""

    def __new__(cls, usual: sp.Expr) -> sp.Expr:
        return usual if usual.is_Atom else super().__new__(cls, usual)


class Steady(Guard):
    """A form for people, and an equal one that numbers come from."""

    def __new__(cls, usual: sp.Expr, computed: sp.Expr) -> sp.Expr:
        plain = computed.is_Number or isinstance(computed, Divergent) or usual == computed
        return computed if plain else super().__new__(cls, usual, computed)


class Rewritten(Steady):
    """A form that displays leave as it is, and that holds under the conditions of the one that it replaces."""

    def __new__(cls, usual: sp.Expr, computed: sp.Expr) -> sp.Expr:
        return usual if computed.is_Atom and usual == computed else sp.Expr.__new__(cls, usual, computed)


class Result(Guard):
    """The boundary at which a divergent value becomes an ordinary +∞."""

    def __new__(cls, usual: sp.Expr) -> sp.Expr:
        if isinstance(usual, Divergent):
            return sp.oo
        return usual if usual.is_Number else super().__new__(cls, usual)


def provided(value: sp.Expr, margin: sp.Expr) -> sp.Expr:
    """`value` where the dimensionless `margin` is positive, and infinite elsewhere."""
    return Case(value, margin, Divergent())


def if_finite(value: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    """`then` where `value`, which is never negative, is finite. A divergent margin is not positive."""
    return Case(then, 1 + value, otherwise)


class Exists(Case):
    """A law's moment, which exists only for some parameters. People are told this condition."""


class Saturation(Case):
    """A guard whose margin is positive while a class keeps up with its arrivals. Limits prefer that side."""


def exists(value: sp.Expr, margin: sp.Expr) -> sp.Expr:
    return Exists(value, margin, Divergent())


class Power(sp.Function):
    """A power of numbers that SymPy must not work out, as it would take for ever on 1.06^(−1234.5678)."""

    _imp_ = staticmethod(pow)  # for sympy.lambdify

    def _sympyrepr(self, printer: Any) -> str:
        return revivable("power", (self,))

    def _eval_evalf(self, prec: int) -> sp.Expr:
        digits = prec // 3 + 30
        return self.args[0].evalf(digits) ** self.args[1].evalf(digits)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = printer._print(sp.Pow(*self.args, evaluate=False))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_Rational and not symbols_in(base) and base not in (0, 1):
        cheap = abs(exponent.p) <= 200 and (exponent.q == 1 or (exponent.q <= 12 and _is_short(base)))
        if not cheap:
            return Power(base, exponent)
    return base**exponent


def _is_short(value: sp.Expr) -> bool:
    return all(abs(number.p) < 10**6 > number.q for number in value.atoms(sp.Rational))


class Numerical(Protocol):
    """A function of (x, *parameters) that has no closed form."""

    @property
    def latex(self) -> str: ...

    @property
    def text(self) -> str: ...

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        """Its value where that is known in closed form."""

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr: ...

    def __call__(self, x: Any, *parameters: Any) -> Any:
        """Its value on floats or arrays; nan where it diverges."""


@runtime_checkable
class StepFunction(Protocol):
    """A `Numerical` function that sums a size over its steps. The step is the argument at `step_index`."""

    @property
    def step_index(self) -> int: ...

    def beyond_every_size(self, *arguments: sp.Expr) -> sp.Expr:
        """What it tends to as the step grows without bound; nan if that cannot be said."""


class Opaque(sp.Function):
    """A `Numerical` function, applied. The arguments are its handle, x and its parameters."""

    _imp_ = staticmethod(call)  # for sympy.lambdify

    def _sympyrepr(self, printer: Any) -> str:
        return f"{revivable(self.function.text, (type(self),))}({', '.join(map(printer._print, self.args))})"

    @property
    def function(self) -> Numerical:
        return self.args[0].payload

    @classmethod
    def eval(cls, handle: Handle, *args: sp.Expr) -> sp.Expr | None:
        return handle.payload.exact(*args)

    @classmethod
    def _should_evalf(cls, arg: sp.Expr) -> int:
        return -1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != 2:
            raise NoFormulaError(f"{self.function.text} has no closed-form derivative in its parameters")
        return self.function.derivative(*self.args[1:])

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        try:
            return sp.Float(float(self.function(*map(float, self.args[1:]))), precision=prec)
        except NoFormulaError:
            return None

    def _sympystr(self, printer: Any) -> str:
        return f"{self.function.text}({printer._print(self.args[1])})"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sp.Function(self.function.text)(self.args[1]))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{self.function.latex}\left({printer._print(self.args[1])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"
