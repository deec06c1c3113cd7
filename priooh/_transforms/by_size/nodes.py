"""The SymPy nodes for the sums over jobs and along their stages, where those cannot be written out.

An expression here is one of two kinds of function. A *function of the rank* holds `RANK`, and a *function of the job*
holds `SIZE`. Each node takes one kind and gives one kind. All are linear in their `body`, so the Taylor coefficients of
a node are the same node around the coefficients of its body. running_sums.py gives them numbers, and integrals.py
writes them as integrals.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar

import sympy as sp

from priooh._symbolic.definitions import Handle, Named, symbols_in
from priooh._symbolic.expansion import AnalyticNode, Expansion
from priooh._symbolic.notation import DerivativeNames
from priooh._symbolic.series import Series


class Variable(sp.Symbol):
    """The rank or the job that a function is of. It is never a parameter."""


RANK = Variable("r")
SIZE = Variable("s")


class VariableFinder:
    """Tells which expressions depend on the rank or the job, also through their definitions."""

    def __init__(self) -> None:
        self._known: dict[sp.Expr, bool] = {RANK: True, SIZE: True}

    def __call__(self, expr: sp.Expr) -> bool:
        if expr not in self._known:
            self._known[expr] = any(map(self._symbol_varies, symbols_in(expr)))
        return self._known[expr]

    def _symbol_varies(self, symbol: sp.Symbol) -> bool:
        if symbol not in self._known:
            may_vary = isinstance(symbol, Named) and not symbol.constant and not symbol.is_input
            self._known[symbol] = may_vary and self(symbol.value)
        return self._known[symbol]


class SumNode(sp.Expr):
    """Its arguments are its `body`, any further operands, and the variable that it is a function of."""

    is_commutative = True
    is_number = False
    variable: ClassVar[Variable]

    @classmethod
    def of(cls, body: sp.Expr, *others: sp.Expr) -> sp.Expr:
        """The node, with the number in front of its body taken out."""
        number, rest = body.as_coeff_Mul()
        if number == 0:
            return number
        return number * cls(rest, *others, cls.variable)

    @property
    def body(self) -> sp.Expr:
        return self.args[0]


# From a function of the job to a function of the rank r. Each is a mean over all jobs, in which only some count.


class MeanOverSome(SumNode):
    """The base of those means."""

    variable = RANK


class Below(MeanOverSome):
    """The estimate is less than r."""


class Through(MeanOverSome):
    """The estimate is at most r."""


class Above(MeanOverSome):
    """The estimate is greater than r."""


class WithinMargin(MeanOverSome):
    """The estimate is greater than r, but the job starts at a rank of at most r."""


class FallingPast(MeanOverSome):
    """The job starts at a rank above r, and ends at one below it."""


# From a function of the rank to a function of the job.


class AtEstimate(SumNode):
    """The body at the job's estimate."""

    variable = SIZE


class AtEnd(SumNode):
    """The body at the rank that the job ends with, if its rank falls."""

    variable = SIZE


class Along(SumNode):
    """The integral of the body over the job's work, at the ranks that the job has then."""

    variable = SIZE


# From a function of the rank to another.


class UpTo(SumNode):
    """The integral of the body up to r. It starts where a job with an exact estimate ends, or else at 0."""

    variable = RANK


class WorkAbove(SumNode):
    """The mean of `weight` times `Along`, in which only the work at ranks above r counts."""

    variable = RANK

    @property
    def weight(self) -> sp.Expr:
        return self.args[1]


class ServedShare(SumNode):
    """The function of the job that `Jobs.served_share` describes. Its body is the load."""

    variable = SIZE

    @property
    def free_time(self) -> sp.Expr:
        return self.args[1]


class ForEachOrder(AnalyticNode):
    """A linear operation on a transform, which it applies to each of the transform's Taylor coefficients.

    The transform is made only when a coefficient is asked for. It may hold this very node, since the jobs that preempt
    a job are preempted in turn. That is no circle, because each of its coefficients needs only lower ones of this node.
    """

    @classmethod
    def of(
        cls,
        operation: Callable[[sp.Expr], sp.Expr],
        transform: Callable[[], sp.Expr],
        argument: sp.Expr,
        keeps_products: bool = False,
    ) -> sp.Expr:
        """An operation that `keeps_products`, as taking a value does, also applies to each cumulant."""
        return cls(Handle((operation, transform, keeps_products)), argument)

    def expand_with(self, expansion: Expansion, family: DerivativeNames | None) -> Series:
        operation, transform, _ = self.args[0].payload
        return Series(lambda n: operation(expansion.of(transform())[n]), family)

    def expand_log_with(self, expansion: Expansion, family: DerivativeNames) -> Series | None:
        operation, transform, keeps_products = self.args[0].payload
        if not keeps_products:
            return None
        cumulants = expansion.log_of(transform(), family)
        return Series(lambda n: operation(cumulants[n]))
