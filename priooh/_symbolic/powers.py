"""Powers of numbers, which stay unevaluated where SymPy would take too long to work them out exactly."""

from __future__ import annotations

import sympy as sp
from sympy.printing.printer import Printer

from priooh._symbolic.definitions import symbols_in
from priooh._symbolic.sympy_support import source_to_rebuild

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
