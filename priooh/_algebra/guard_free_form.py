"""The form that a formula has in one region: each guard is replaced by the branch that holds there.

Such a form is an ordinary smooth expression, on which algebra can work. It may also be ±∞ or nan as a whole, or
`Divergent`, which stands for an infinite moment.
"""

from __future__ import annotations

import sympy as sp

from priooh._algebra.lazy_walk import LazyWalk, is_infinite_or_nan
from priooh._algebra.region import Region
from priooh._symbolic.definitions import Divergent, Named, is_constant
from priooh._symbolic.evaluate import evaluate
from priooh._symbolic.guards import CaseOnMargin, Guard, Saturation
from priooh._symbolic.numerical_call import NumericalCall
from priooh._symbolic.rewrite import with_arguments
from priooh._symbolic.view import rename_without_guards


class GuardFreeForm(LazyWalk[sp.Expr]):
    """Gives a formula's form without guards. Where a guard could take either branch, the `region` shrinks to one."""

    def __init__(self, region: Region) -> None:
        super().__init__()
        self._region = region
        self.is_saturated = False  # whether some class is saturated in the branches that were taken

    def definition(self, symbol: Named) -> sp.Expr:
        value = self.visit(symbol.value)
        if is_infinite_or_nan(value):
            return value
        return rename_without_guards(symbol, value)

    def node(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, Guard):
            return self.guard(expr)
        arguments = [self.visit(argument) for argument in expr.args]
        if any(isinstance(argument, Divergent) for argument in arguments):
            has_weight_zero = expr.is_Mul and sp.S.Zero in arguments
            return sp.S.Zero if has_weight_zero else Divergent()
        if any(map(is_infinite_or_nan, arguments)):
            return self.with_infinite_arguments(expr, arguments)
        value = with_arguments(expr, arguments)
        return Divergent() if _is_divergent_call(value) else value

    def with_infinite_arguments(self, expr: sp.Expr, arguments: list[sp.Expr]) -> sp.Expr:
        """The node at these arguments, some of which are infinite or nan. Then only the signs of the others count."""
        if expr.is_Add:
            return sp.Add(*(argument for argument in arguments if argument.is_Number))
        numbers = [argument if argument.is_Number else self._region.assume_sign(argument) for argument in arguments]
        value = expr.func(*numbers)
        return value if value in (0, sp.oo, -sp.oo) else sp.nan

    def sign(self, form: sp.Expr) -> int:
        """The sign of a form without guards, which may be infinite. The region shrinks if it must."""
        if form in (sp.oo, -sp.oo):
            return int(sp.sign(form))
        return self._region.assume_sign(form)

    # Guards.

    def case(self, case: CaseOnMargin) -> sp.Expr:
        margin = self.visit(case.args[1])
        has_sign = not isinstance(margin, Divergent) and margin is not sp.nan
        is_positive = has_sign and self.sign(margin) > 0
        return self.visit(self.take_branch(case, is_positive))

    def take_branch(self, case: CaseOnMargin, is_margin_positive: bool) -> sp.Expr:
        """Return the guard's branch for such a margin, and note if it is the branch of a saturated class."""
        usual, _margin, otherwise = case.args
        if is_margin_positive:
            return usual
        if isinstance(case, Saturation):
            self.is_saturated = True
        return otherwise

    def near_zero(self, closed_form: sp.Expr, size: sp.Expr, series: sp.Expr) -> sp.Expr:
        is_always_zero = self._region.points.is_zero(self.visit(size))
        return self.visit(series if is_always_zero else closed_form)

    def infinite_if_divergent(self, result: sp.Expr) -> sp.Expr:
        return sp.oo if isinstance(result, Divergent) else result


def _is_divergent_call(expr: sp.Expr) -> bool:
    """Whether it is a numerical function, at constant arguments at which that diverges."""
    return isinstance(expr, NumericalCall) and is_constant(expr) and evaluate(expr) is None
