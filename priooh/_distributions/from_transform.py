"""A distribution that the user gives by its transform V(s) = E[e^(−sV)], as a formula.

Everything else is read off that formula. The moments are its Taylor coefficients at s = 0, and a term such as s^1.5
there means a heavy tail. The atoms are the terms that do not die out as s grows.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, call_text, engine_of
from priooh._distributions.kernel import tilt
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, NoFormulaError, brief, located
from priooh._symbolic.constraints import Constraint, require
from priooh._symbolic.definitions import Argument, Divergent
from priooh._symbolic.expansion import Expansion
from priooh._symbolic.factoring import is_low_degree
from priooh._symbolic.guards import exists
from priooh._symbolic.parse import Value, to_expr
from priooh._symbolic.rewrite import Rewriter, inline
from priooh._symbolic.series import NotAnalytic, Series

Sampler: TypeAlias = Callable[[np.random.Generator, int], ArrayLike]

_S = Argument("s", positive=True)  # stands for the user's variable, whatever its name
_MAX_SIMPLIFIED_ORDER = 4  # of a moment
_SERIES_TERMS = 16
_CLOSE_TO_ONE = 0.03  # within this distance of 1, floats would lose digits of 1 − V(s)
_PRECISE_DIGITS = 60


class FromLST(Distribution, dist="lst"):
    """A distribution that is given by its Laplace-Stieltjes transform E[e^(−sV)].

    Parameters
    ----------
    lst : SymPy expression or str
        The transform. It must be 1 at s = 0. Its other symbols are parameters.
    s : SymPy symbol or str, default "s"
        Its variable.
    sampler : function, optional
        `sampler(rng, size)` returns `size` independent values, drawn with the NumPy generator `rng`.
        Only simulation needs it.
    decay : number, SymPy expression or str, optional
        The bound on x below which E[e^(xV)] is finite, or `sympy.oo` if there is none. The formula does not show it.
        Only repeat-identical preemption needs it.

    Examples
    --------
    >>> from priooh import FromLST
    >>> size = FromLST("1 / ((1 + s) * (1 + 2 * s))")
    >>> size.mean(), size.variance()
    (3, 5)
    """

    def __init__(
        self,
        lst: sp.Expr | str,
        s: sp.Symbol | str = "s",
        *,
        sampler: Sampler | None = None,
        decay: Value | None = None,
    ) -> None:
        variable = s if isinstance(s, str) else s.name
        attach(FromLSTEngine(self, read_transform(lst, variable), variable, sampler, _read_decay(decay)))


def read_transform(lst: sp.Expr | str, variable: str) -> sp.Expr:
    """A user's transform as an expression. Raise if it lacks its variable, unless it is 1, the transform of 0."""
    with located("lst"):
        expr = to_expr(lst)
    has_variable = any(symbol.name == variable for symbol in expr.free_symbols)
    if not has_variable and expr != 1:
        raise ModelError(f"the transform {brief(expr)} does not depend on {variable}")
    return expr


def _read_decay(decay: Value | None) -> sp.Expr | None:
    if decay is None:
        return None
    if decay in (sp.oo, np.inf):
        return sp.oo
    return to_expr(decay)


class FromLSTEngine(DistributionEngine):
    """Holds the transform as an expression in `_S`, and differentiates, expands or evaluates it as needed."""

    UNPICKLABLE = (*DistributionEngine.UNPICKLABLE, "_taylor_series", "_in_floats", "_in_high_precision")

    def __init__(
        self,
        public: Distribution,
        lst: sp.Expr,
        variable: str,
        sampler: Sampler | None = None,
        decay: sp.Expr | None = None,
    ) -> None:
        self._transform = lst.xreplace({symbol: _S for symbol in lst.free_symbols if symbol.name == variable})
        self._variable = variable
        self._sampler = sampler
        self._decay = decay
        self._moments: dict[int, sp.Expr] = {}
        super().__init__(public, lst=self._in_users_variable(self._transform))

    def _in_users_variable(self, transform: sp.Expr) -> sp.Expr:
        return transform.xreplace({_S: sp.Symbol(self._variable)})

    # Parameters.

    def check(self) -> None:
        at_zero = self.moment(0)
        if not _is_zero(at_zero - 1):
            shown = brief(self._in_users_variable(self._transform))
            raise ModelError(f"a transform must be 1 at {self._variable} = 0, but {shown} is {at_zero}")
        super().check()

    def constraints(self) -> list[Constraint]:
        symbols = sorted(self._transform.free_symbols - {_S}, key=str)
        found = [require("transform parameter", symbol, "nonnegative") for symbol in symbols if symbol.is_nonnegative]
        mean = self.moment(1)
        second_moment = self.moment(2)
        if not mean.has(Divergent):
            found.append(require("the mean of the transform", mean, "nonnegative"))
        if second_moment.is_number:
            found.append(require("the variance of the transform", second_moment - mean**2, "nonnegative"))
        return found

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        new_values = {symbol: change(symbol) for symbol in self._transform.free_symbols - {_S}}
        decay = self._decay if self._decay in (None, sp.oo) else change(self._decay)
        if decay == self._decay and all(symbol == value for symbol, value in new_values.items()):
            return self
        return self._with_transform(_substituted(self._transform, new_values), self._sampler, decay)

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        transform = self._transform.xreplace({_S: factor * _S})
        decay = None if self._decay is None else self._decay / factor
        return self._with_transform(transform, sampler=None, decay=decay)

    def _with_transform(self, transform: sp.Expr, sampler: Sampler | None, decay: sp.Expr | None) -> DistributionEngine:
        lst = self._in_users_variable(transform)
        return engine_of(FromLST(lst, self._variable, sampler=sampler, decay=decay))

    # Formulas.

    def magnitude(self) -> sp.Expr:
        mean = self.moment(1)
        return sp.S.One if mean.has(Divergent) else mean

    @cached_property
    def _taylor_series(self) -> Series:
        """The transform's series at 0, whose entry n is moment n. Asking for one may raise `NotAnalytic`."""
        return Expansion.around_zero(_S, _is_zero).of(self._transform)

    def moment(self, n: int) -> sp.Expr:
        if n not in self._moments:
            try:
                value = self._taylor_series[n]
                self._moments[n] = _simplified(value) if n <= _MAX_SIMPLIFIED_ORDER else value
            except NotAnalytic:
                self._moments[n] = self._moment_without_taylor_series(n)
        return self._moments[n]

    def _moment_without_taylor_series(self, n: int) -> sp.Expr:
        """Moment n from SymPy's slower expansion, which allows the fractional powers and logarithms of a heavy tail."""
        if n and self.moment(n - 1).has(Divergent):
            return Divergent()
        terms = _terms_at_zero(self._transform, n)
        if terms is None:
            # The constructor may be running, and the public object has no repr until that is done.
            shown = call_text(type(self.public).__name__, self.parameters)
            raise ModelError(f"cannot expand {shown} at 0: is it a transform? Try numbers for its exponents")
        if any(term.exponent <= n and not term.is_smooth for term in terms):
            return Divergent()
        coefficient = sp.Add(*(term.coefficient for term in terms if term.exponent == n))
        return (-1) ** n * sp.factorial(n) * coefficient

    def lst(self, s: sp.Expr) -> sp.Expr:
        if s == 0:
            return sp.S.One
        return Rewriter({_S: s})(self._transform)

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        signed_derivative = (-1) ** n * self._transform.diff(_S, n)
        value = Rewriter({_S: s})(signed_derivative)
        if _is_undefined(self._transform.subs(_S, 0)):  # such as (1 − e^(−s)) / s
            value = self.guarded_near_zero(value, tilt(n), s)
        if s.could_extract_minus_sign():
            return self._finite_only_below_decay(value, s)
        return value

    def _finite_only_below_decay(self, value: sp.Expr, s: sp.Expr) -> sp.Expr:
        """A tilted moment at a negative s, made infinite unless −s is below the decay."""
        if self._decay is None:
            raise NoFormulaError(f"repeat-identical needs to know where E[exp(xS)] is finite: give {self} a decay")
        if self._decay is sp.oo:
            return value
        margin = s if self._decay == 0 else 1 + s / self._decay
        return exists(value, margin)

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        try:
            self._taylor_series[degree + _SERIES_TERMS]
        except NotAnalytic:
            return sp.Integer(10) ** 90, 1  # only the first term is used, and only where x is as good as 0
        return 4 * self.moment(3) / self.moment(2), _SERIES_TERMS

    # Numbers.

    @cached_property
    def _in_floats(self) -> Callable[[Array], Array]:
        return sp.lambdify(_S, self._transform, "numpy")

    @cached_property
    def _in_high_precision(self) -> Callable[[mpmath.mpc], mpmath.mpc]:
        return sp.lambdify(_S, self._transform, "mpmath")

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        """All points are tried in floats. Those where floats fail or cancel are done again in high precision."""
        in_floats = self._in_floats
        try:
            lst = in_floats(s) + 0 * s
        except (NameError, TypeError):  # a special function that NumPy lacks
            lst = np.full_like(s, np.nan)
        tail = (1 - lst) / s
        is_accurate = np.abs(1 - lst) > _CLOSE_TO_ONE  # false for nan too
        in_high_precision = self._in_high_precision
        with mpmath.workdps(_PRECISE_DIGITS):
            for i in np.flatnonzero(~is_accurate & np.isfinite(s) & (s != 0)):
                value = in_high_precision(mpmath.mpc(s[i]))
                lst[i] = complex(value)
                tail[i] = complex((1 - value) / s[i])
        return lst, tail

    def tail_features(self) -> set[TailFeature]:
        features: set[TailFeature] = set()
        if any(_delay_in(factor) != 0 for factor in self._transform.atoms(sp.exp)):
            features.add("kinks")
        if self.moment(4).has(Divergent):
            features.add("heavy")
        return features

    def atoms(self) -> tuple[Array, Array]:
        """An atom shows as a term that tends to probability · e^(−s · value) as s grows."""
        functions_of_s = [function for function in self._transform.atoms(sp.Function) if function.has(_S)]
        if not all(isinstance(function, sp.exp) for function in functions_of_s):
            return super().atoms()  # limits of special functions can take for ever
        numerator, denominator = self._transform, 1
        if self._transform.is_rational_function():
            numerator, denominator = self._transform.as_numer_denom()
        values = []
        probabilities = []
        for term in sp.Add.make_args(sp.expand_mul(numerator)):
            delay = sp.Add(*(_delay_in(factor) for factor in sp.Mul.make_args(term)))
            without_delay = sp.powsimp(term * sp.exp(delay * _S))
            probability = sp.limit(without_delay / denominator, _S, sp.oo)
            if probability.is_number and probability.is_finite and probability != 0:
                values.append(float(delay))
                probabilities.append(float(probability))
        return np.array(values), np.array(probabilities)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        if self._sampler is None:
            raise ModelError(f"{self} cannot be sampled: give it a sampler")
        values = np.asarray(self._sampler(rng, size), dtype=float)
        if values.shape != (size,) or not np.all(np.isfinite(values) & (values >= 0)):
            raise ModelError(f"the sampler of {self} must return `size` finite numbers, none negative")
        return values


class _TermAtZero(NamedTuple):
    """A term coefficient · s^exponent of a transform near s = 0, perhaps times a power of log s."""

    coefficient: sp.Expr
    exponent: sp.Expr
    has_log: bool

    @property
    def is_smooth(self) -> bool:
        """False for terms such as s^1.5 and s² log s, which make the moments from that order up infinite."""
        return bool(self.exponent.is_Integer) and not self.has_log


def _terms_at_zero(transform: sp.Expr, order: int) -> list[_TermAtZero] | None:
    """The terms of a transform near s = 0, as far as s^order. None if SymPy finds none that a transform can have."""
    terms = []
    try:
        expansion = sp.series(transform, _S, 0, order + 1).removeO().expand()
        for term in sp.Add.make_args(expansion):
            coefficient, exponent = term.xreplace({sp.log(_S): 1}).as_coeff_exponent(_S)
            if coefficient.has(_S, sp.Subs, sp.nan, sp.zoo) or not exponent.is_number or exponent < 0:
                return None
            terms.append(_TermAtZero(coefficient, exponent, has_log=term.has(sp.log(_S))))
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        return None
    return terms


def _delay_in(factor: sp.Expr) -> sp.Expr:
    """The number d, if the factor is e^(−ds) times a constant. Otherwise 0."""
    if not isinstance(factor, sp.exp):
        return sp.S.Zero
    slope = factor.exp.diff(_S)
    return -slope if slope.is_number else sp.S.Zero


def _substituted(transform: sp.Expr, new_values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """A transform with new values for its symbols. Where that gives 0/0, as a uniform of width 0 does, take limits."""
    direct = Rewriter(new_values)(transform)
    if not _is_undefined(direct):
        return direct
    for symbol, value in new_values.items():
        transform = sp.limit(transform, symbol, value) if value.is_number else transform.xreplace({symbol: value})
    return transform


def _is_undefined(value: sp.Expr) -> bool:
    return value.has(sp.nan, sp.zoo)


def _simplified(value: sp.Expr) -> sp.Expr:
    """A value with its names written out, and factored if that is cheap."""
    plain = inline(value)
    return sp.factor(plain) if is_low_degree(plain) else plain


def _is_zero(value: sp.Expr) -> bool:
    return bool(_simplified(value) == 0)
