"""Our own kinds of SymPy node: guards, powers that stay unevaluated, and calls of numerical functions.

A textbook formula such as E[T] = E[S] / (1 − ρ) is wrong at the edges of its domain: it is negative for ρ > 1. A
*guard* is a node that holds both the `usual` form and what to do at the edge. People see only the usual form, while
evaluation and generated code use the whole node. So one expression both reads well and is right everywhere.

A *margin* is an expression that is positive exactly where the usual form holds, such as 1 − ρ.

>>> import sympy as sp
>>> from priooh._symbolic.nodes import ResultOrInfinity, infinite_unless
>>> load = sp.Symbol("rho", positive=True)
>>> mean = ResultOrInfinity(infinite_unless(1 / (1 - load), 1 - load))
>>> mean.subs(load, sp.Rational(1, 2)), mean.subs(load, 2)
(2, oo)

Each constructor returns a plain expression if it can already tell that no guard is needed.
"""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

import sympy as sp
from sympy.printing.printer import Printer

from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Divergent, Handle, symbols_in
from priooh._symbolic.sympy_support import call, source_to_rebuild

# Guards.


class Guard(sp.Expr):
    """A node that people see as its `usual` form, and that computes something else where that form fails."""

    is_commutative = True
    is_number = False

    @property
    def usual(self) -> sp.Expr:
        """The form that people see."""
        return self.args[0]


class CaseOnMargin(Guard):
    """A choice: `usual` where `margin` is positive, and `otherwise` elsewhere. A divergent margin is not positive.

    For example, a mean wait has its usual formula where 1 − ρ is positive, and is infinite elsewhere.
    """

    def __new__(cls, usual: sp.Expr, margin: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        if margin.is_Rational:
            return usual if margin > 0 else otherwise
        if usual == otherwise:
            return usual
        return super().__new__(cls, usual, margin, otherwise)

    @property
    def margin(self) -> sp.Expr:
        """The expression whose sign makes the choice."""
        return self.args[1]

    @property
    def otherwise(self) -> sp.Expr:
        """The value where the margin is not positive."""
        return self.args[2]


class ExistsIf(CaseOnMargin):
    """A moment or a transform of a distribution that is finite only for some parameters.

    For example, the second moment of a Pareto distribution needs a shape above 2. Displays take stability for granted,
    but they print a condition of this kind.
    """


class Saturation(CaseOnMargin):
    """A choice whose margin is positive while a class keeps up with its arrivals.

    For example, all jobs of a class are served until it saturates, and only a share of them after that. A limit that
    could be taken on either side prefers the side without saturation.
    """


def infinite_unless(value: sp.Expr, margin: sp.Expr) -> sp.Expr:
    """`value` where `margin` is positive, and divergent elsewhere.

    The margin must have no units, because generated code compares it with a fixed tolerance.
    """
    return CaseOnMargin(value, margin, Divergent())


def exists(value: sp.Expr, margin: sp.Expr) -> sp.Expr:
    """`value` where `margin` is positive, and divergent elsewhere, with a condition that displays print."""
    return ExistsIf(value, margin, Divergent())


def if_finite(value: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    """`then` where `value` is finite, and `otherwise` where it is divergent. The value must never be negative."""
    margin = 1 + value  # This is positive unless it is divergent.
    return CaseOnMargin(then, margin, otherwise)


class NearZero(Guard):
    """A closed form that is 0/0 at one point, and the form that replaces it at and near that point.

    For example, (1 − e^(−s)) / s is undefined at s = 0, and has only 5 right digits in floats at s = 1e-12. Its Taylor
    series has neither fault. Generated code uses `near_zero` where `distance` is at most 1 in size. Exact evaluation
    can raise its precision, so it uses `near_zero` only where the distance is 0.
    """

    def __new__(cls, usual: sp.Expr, distance: sp.Expr, near_zero: sp.Expr) -> sp.Expr:
        if distance.is_Rational:
            return near_zero if distance == 0 else usual
        return super().__new__(cls, usual, distance, near_zero)

    @property
    def distance(self) -> sp.Expr:
        """How far away the bad point is, scaled so that the switch happens at 1."""
        return self.args[1]

    @property
    def near_zero(self) -> sp.Expr:
        """The form for small distances."""
        return self.args[2]


class FlooredProbability(Guard):
    """A probability that generated code keeps above a tiny positive number, because formulas divide by it.

    For example, a resume of length d succeeds with probability e^(−λd), and is tried e^(λd) times on average. If
    floats rounded the probability to 0, a ratio of two such means would be ∞/∞.
    """

    def __new__(cls, usual: sp.Expr) -> sp.Expr:
        return usual if usual.is_Atom else super().__new__(cls, usual)


class RareProbability(Guard):
    """A probability that may be too small for floats and yet matter, because it multiplies something as large.

    For example, an exponential job outlasts a long minimum run m with probability e^(−m / mean), but then it may face
    a huge mean overhead. Generated code with this guard computes with a wider range of exponents than floats have.
    """

    def __new__(cls, usual: sp.Expr) -> sp.Expr:
        return usual if usual.is_Atom else super().__new__(cls, usual)


class TwoForms(Guard):
    """Two forms of one value: `usual` for people, and `computed` for numbers.

    For example, a variance reads best as E[X²] − E[X]², but that loses every digit if X is nearly constant. The
    computed form is then a sum of variances.
    """

    def __new__(cls, usual: sp.Expr, computed: sp.Expr) -> sp.Expr:
        if computed.is_Number or isinstance(computed, Divergent) or usual == computed:
            return computed
        return super().__new__(cls, usual, computed)

    @property
    def computed(self) -> sp.Expr:
        """The form that numbers come from."""
        return self.args[1]


class RewrittenForm(TwoForms):
    """A form that the user asked for, such as a simplified one, together with the formula that it came from.

    Displays do not factor the new form again. Numbers, and the conditions under which it holds, still come from the
    original, which has kept its guards.
    """

    def __new__(cls, usual: sp.Expr, computed: sp.Expr) -> sp.Expr:
        if computed.is_Atom and usual == computed:
            return usual
        # The parent's constructor would drop the node if the forms are equal, and displays would then rework it.
        return sp.Expr.__new__(cls, usual, computed)


class ResultOrInfinity(Guard):
    """The outermost node of a finished formula. It turns a divergent value into an ordinary +∞.

    Inside a formula, an infinite moment follows the rules of `Divergent`. Users expect ∞, so that the reciprocal of
    an infinite mean, for example, is 0.
    """

    def __new__(cls, usual: sp.Expr) -> sp.Expr:
        if isinstance(usual, Divergent):
            return sp.oo
        return usual if usual.is_Number else super().__new__(cls, usual)


# Powers of numbers.

# SymPy works out base^(p/q) exactly. We let it do so only within these limits, where it is quick.
_MAX_EXPONENT_NUMERATOR = 200
_MAX_ROOT_DEGREE = 12
_MAX_INTEGER_UNDER_ROOT = 10**6

_EXTRA_DIGITS = 30  # A large exponent magnifies the rounding error of the base.


class Power(sp.Function):
    """A power of numbers that stays unevaluated, since SymPy would take for ever on one like 1.06^(−1234.5678)."""

    _imp_ = staticmethod(pow)  # This is what sympy.lambdify calls.

    def _sympyrepr(self, printer: Printer) -> str:
        return source_to_rebuild("power", (self,))

    def _eval_evalf(self, prec: int) -> sp.Expr:
        base, exponent = self.args
        digits = prec // 3 + _EXTRA_DIGITS  # A digit is a little over 3 bits.
        return base.evalf(digits) ** exponent.evalf(digits)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        latex = printer._print(sp.Pow(*self.args, evaluate=False))
        return latex if exp is None else rf"\left({latex}\right)^{{{exp}}}"


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The base raised to the exponent. It is a `Power` node if working it out exactly would be slow."""
    would_be_worked_out = exponent.is_Rational and not symbols_in(base) and base not in (0, 1)
    if would_be_worked_out and not _is_quick(base, exponent):
        return Power(base, exponent)
    return base**exponent


def _is_quick(base: sp.Expr, exponent: sp.Rational) -> bool:
    """Whether SymPy can quickly work out this power of a number."""
    if abs(exponent.p) > _MAX_EXPONENT_NUMERATOR or exponent.q > _MAX_ROOT_DEGREE:
        return False
    if exponent.q == 1:
        return True
    # To take a root, SymPy factors the integers in the base.
    return all(max(abs(number.p), number.q) < _MAX_INTEGER_UNDER_ROOT for number in base.atoms(sp.Rational))


# Functions without a closed form.


class NumericalFunction(Protocol):
    """A function of (x, *parameters) that has no closed form, such as the transform of a lognormal distribution."""

    @property
    def latex(self) -> str:
        """The function's name in LaTeX."""

    @property
    def text(self) -> str:
        """The function's name in a terminal."""

    def exact(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr | None:
        """The value at a point where it has a closed form, such as x = 0, and None at other points."""

    def derivative(self, x: sp.Expr, *parameters: sp.Expr) -> sp.Expr:
        """The derivative with respect to x."""

    def __call__(self, x: Any, *parameters: Any) -> Any:
        """The value at floats or arrays, which is nan where it diverges."""


@runtime_checkable
class StepFunction(Protocol):
    """A `NumericalFunction` that cuts a job's size into steps, such as quanta, and sums over them."""

    @property
    def step_index(self) -> int:
        """Which of the function's arguments is the length of a step."""

    def beyond_every_size(self, *arguments: sp.Expr) -> sp.Expr:
        """The limit as the step grows without bound, or nan if that is not known."""


class NumericalCall(sp.Function):
    """A call of a `NumericalFunction`. The node's arguments are a `Handle` to the function, x, and the parameters.

    Apart from `function`, the methods are SymPy's hooks. Each passes the question on to the function.
    """

    _imp_ = staticmethod(call)  # This is what sympy.lambdify calls.

    @property
    def function(self) -> NumericalFunction:
        """The function that is called."""
        return self.args[0].payload

    @classmethod
    def eval(cls, handle: Handle, *args: sp.Expr) -> sp.Expr | None:
        """The closed form that replaces the node as it is built, or None to keep the node."""
        return handle.payload.exact(*args)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        """The derivative with respect to one argument. Only x has one."""
        position_of_x = 2  # SymPy counts from 1, and the handle comes first.
        if argindex != position_of_x:
            raise NoFormulaError(f"{self.function.text} has no closed-form derivative in its parameters")
        return self.function.derivative(*self.args[1:])

    @classmethod
    def _should_evalf(cls, arg: sp.Expr) -> int:
        return -1  # This tells SymPy not to evaluate the call merely because its arguments are floats.

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        try:
            value = self.function(*map(float, self.args[1:]))
        except NoFormulaError:
            return None
        return sp.Float(float(value), precision=prec)

    def _sympyrepr(self, printer: Printer) -> str:
        node_class = source_to_rebuild(self.function.text, (type(self),))
        arguments = ", ".join(map(printer._print, self.args))
        return f"{node_class}({arguments})"

    # The printed forms show x alone, without the parameters.

    def _sympystr(self, printer: Printer) -> str:
        return f"{self.function.text}({printer._print(self.args[1])})"

    def _pretty(self, printer: Printer) -> Any:
        stand_in = sp.Function(self.function.text)
        return printer._print(stand_in(self.args[1]))

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        latex = rf"{self.function.latex}\left({printer._print(self.args[1])}\right)"
        return latex if exp is None else f"{latex}^{{{exp}}}"
