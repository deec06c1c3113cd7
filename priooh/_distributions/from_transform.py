"""A law given by its transform."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, engine_of
from priooh._distributions.kernel import tilt
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, NoFormulaError, brief, located
from priooh._symbolic.definitions import Argument, Divergent
from priooh._symbolic.domain import Constraint, require
from priooh._symbolic.expansion import Expansion
from priooh._symbolic.nodes import exists
from priooh._symbolic.parse import Value, to_expr
from priooh._symbolic.rewrite import Rewriter, inline, is_low_degree
from priooh._symbolic.series import NotAnalytic

_S = Argument("s", positive=True)
Sampler = Callable[[np.random.Generator, int], Any]


def _simplified(value: sp.Expr) -> sp.Expr:
    plain = inline(value)
    return sp.factor(plain) if is_low_degree(plain) else plain


def _vanishes(value: sp.Expr) -> bool:
    return bool(_simplified(value) == 0)


class FromLST(Distribution, dist="lst"):
    """The law whose Laplace-Stieltjes transform is `lst`, a SymPy expression in the symbol `s`.

    `sampler(rng, size)` lets it be simulated. Repeat-identical needs `decay`, the bound below which
    E[e^(xV)] is finite (`sympy.oo` if there is none), because the expression does not show it.
    """

    def __init__(
        self,
        lst: sp.Expr | str,
        s: sp.Symbol | str = "s",
        *,
        sampler: Sampler | None = None,
        decay: Value | None = None,
    ) -> None:
        attach(FromLSTEngine(self, lst, s, sampler, decay))


class FromLSTEngine(DistributionEngine):
    """The mathematics of `FromLST`."""

    def __init__(
        self, public: Distribution, lst: sp.Expr | str, s: sp.Symbol | str, sampler: Sampler | None, decay: Value | None
    ) -> None:
        self.public = public
        with located("lst"):
            expr = to_expr(lst)
        name = s if isinstance(s, str) else s.name
        self._expr = expr.xreplace({symbol: _S for symbol in expr.free_symbols if symbol.name == name})
        if not self._expr.has(_S) and self._expr != 1:
            raise ModelError(f"the transform {brief(expr)} does not depend on {name}")
        self._variable, self._sampler = name, sampler
        self._decay = None if decay is None else sp.oo if decay in (sp.oo, np.inf) else to_expr(decay)
        self.parameters = {"lst": self._expr.xreplace({_S: sp.Symbol(name)})}
        self._moments: dict[int, sp.Expr] = {}
        if not _vanishes(self.moment(0) - 1):
            raise ModelError(f"a transform must be 1 at {name} = 0, but {brief(expr)} is {self.moment(0)}")
        for constraint in self.constraints():
            constraint.check()

    def constraints(self) -> list[Constraint]:
        parameters = sorted(self._expr.free_symbols - {_S}, key=str)
        found = [require("transform parameter", p, "nonnegative") for p in parameters if p.is_nonnegative]
        mean, second = self.moment(1), self.moment(2)
        if not mean.has(Divergent):
            found.append(require("the mean of the transform", mean, "nonnegative"))
        if second.is_number:
            found.append(require("the variance of the transform", second - mean**2, "nonnegative"))
        return found

    def _like(self, expr: sp.Expr, sampler: Sampler | None, decay: sp.Expr | None) -> DistributionEngine:
        lst = expr.xreplace({_S: sp.Symbol(self._variable)})
        return engine_of(FromLST(lst, self._variable, sampler=sampler, decay=decay))

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        values = {p: change(p) for p in self._expr.free_symbols - {_S}}
        decay = self._decay if self._decay in (None, sp.oo) else change(self._decay)
        if decay == self._decay and all(p == value for p, value in values.items()):
            return self
        expr = Rewriter(values)(self._expr)
        if expr.has(sp.nan, sp.zoo):  # such as a uniform law of width 0
            expr = self._expr
            for p, value in values.items():
                expr = sp.limit(expr, p, value) if value.is_number else expr.xreplace({p: value})
        return self._like(expr, self._sampler, decay)

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        return self._like(self._expr.xreplace({_S: factor * _S}), None, self._decay and self._decay / factor)

    def magnitude(self) -> sp.Expr:
        return sp.S.One if self.moment(1).has(Divergent) else self.moment(1)

    @cached_property
    def _taylor(self) -> Any:
        return Expansion.around_zero(_S, _vanishes).of(self._expr)

    def moment(self, n: int) -> sp.Expr:
        if n not in self._moments:
            try:
                value = self._taylor[n]
                self._moments[n] = _simplified(value) if n <= 4 else value
            except NotAnalytic:
                self._moments[n] = self._rough_moment(n)
        return self._moments[n]

    def _rough_moment(self, n: int) -> sp.Expr:
        """For a transform with no Taylor series, as a heavy tail has none."""
        if n and self.moment(n - 1).has(Divergent):
            return Divergent()
        try:
            terms = sp.Add.make_args(sp.series(self._expr, _S, 0, n + 1).removeO().expand())
            powers = [term.xreplace({sp.log(_S): 1}).as_coeff_exponent(_S) for term in terms]
            if any(c.has(_S, sp.Subs, sp.nan, sp.zoo) or not p.is_number or p < 0 for c, p in powers):
                raise ValueError
        except (NotImplementedError, ValueError, TypeError, sp.PoleError):
            raise ModelError(f"cannot expand {self} at 0: is it a transform? Try numbers for its exponents") from None
        # A term such as s^1.5 or s² log s, up to order n, makes the moment infinite.
        if any(
            p <= n and (term.has(sp.log(_S)) or not p.is_Integer) for term, (_, p) in zip(terms, powers, strict=True)
        ):
            return Divergent()
        return (-1) ** n * sp.factorial(n) * sp.Add(*(c for c, p in powers if p == n))

    def lst(self, s: sp.Expr) -> sp.Expr:
        return Rewriter({_S: s})(self._expr) if s != 0 else sp.S.One

    def tilted_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        value = Rewriter({_S: s})((-1) ** n * self._expr.diff(_S, n))
        if self._expr.subs(_S, 0).has(sp.nan, sp.zoo):
            value = self.guarded_near_zero(value, tilt(n), s)
        if not s.could_extract_minus_sign() or self._decay is sp.oo:
            return value
        if self._decay is None:
            raise NoFormulaError(f"repeat-identical needs to know where E[exp(xS)] is finite: give {self} a decay")
        return exists(value, 1 + s / self._decay if self._decay != 0 else s)

    def series_range(self, degree: int) -> tuple[sp.Expr, int]:
        try:
            self._taylor[degree + 16]
        except NotAnalytic:
            return sp.Integer(10) ** 90, 1
        return 4 * self.moment(3) / self.moment(2), 16

    @cached_property
    def _functions(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        return sp.lambdify(_S, self._expr, "numpy"), sp.lambdify(_S, self._expr, "mpmath")

    def numeric_transform(self, s: Array) -> tuple[Array, Array]:
        fast, exact = self._functions
        try:
            lst = fast(s) + 0 * s
        except (NameError, TypeError):  # a special function that NumPy lacks
            lst = np.full_like(s, np.nan)
        tail = (1 - lst) / s
        with mpmath.workdps(60):
            for i in np.flatnonzero(~(np.abs(1 - lst) > 0.03) & np.isfinite(s) & (s != 0)):
                value = exact(mpmath.mpc(s[i]))
                lst[i], tail[i] = complex(value), complex((1 - value) / s[i])
        return lst, tail

    def tail_features(self) -> set[TailFeature]:
        features: set[TailFeature] = set()
        if any(e.exp.diff(_S).is_number for e in self._expr.atoms(sp.exp) if e.has(_S)):  # a fixed delay
            features.add("kinks")
        if self.moment(4).has(Divergent):
            features.add("heavy")
        return features

    def atoms(self) -> tuple[Array, Array]:
        """An atom is a term mass · e^(−s · value) that survives as s grows."""
        found: list[tuple[float, float]] = []
        if any(not isinstance(f, sp.exp) for f in self._expr.atoms(sp.Function) if f.has(_S)):
            return super().atoms()  # limits of special functions can take for ever
        numerator, denominator = self._expr.as_numer_denom() if self._expr.is_rational_function() else (self._expr, 1)
        for term in sp.Add.make_args(sp.expand_mul(numerator)):
            rates = [f.exp.diff(_S) for f in sp.Mul.make_args(term) if isinstance(f, sp.exp)]
            delay = -sp.Add(*(rate for rate in rates if rate.is_number))
            mass = sp.limit(sp.powsimp(term * sp.exp(delay * _S)) / denominator, _S, sp.oo)
            if mass.is_number and mass.is_finite and mass != 0:
                found.append((float(delay), float(mass)))
        values, masses = np.array(found).reshape(-1, 2).T
        return values, masses

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        if self._sampler is None:
            raise ModelError(f"{self} cannot be sampled: give it a sampler")
        sample = np.asarray(self._sampler(rng, size), dtype=float)
        if sample.shape != (size,) or not np.all(np.isfinite(sample) & (sample >= 0)):
            raise ModelError(f"the sampler of {self} must return `size` finite numbers, none negative")
        return sample
