"""Turning what users give as values into exact SymPy expressions. Text is parsed, never run."""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import sympy as sp

from priooh import _limits
from priooh._errors import ModelError, brief, unknown
from priooh._symbolic.nodes import power

Value: TypeAlias = "float | str | Fraction | Decimal | sp.Expr"

_FUNCTIONS = {"exp": sp.exp, "log": sp.log, "sqrt": sp.sqrt}
_TOKEN = re.compile(r"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S)")
_RANGE = f"between 1e-{_limits.MAGNITUDE} and 1e{_limits.MAGNITUDE} in size, or 0"


def to_expr(value: object, signed: bool = False) -> sp.Expr:
    """`value` as an exact expression: 0.2 is 1/5. Names in text become positive symbols, unless `signed`."""
    if isinstance(value, str):
        expr = _Parser(value, signed).parse()
    elif isinstance(value, sp.Expr):
        expr = value.xreplace({f: _decimal(Decimal(repr(float(f)))) for f in value.atoms(sp.Float)})
    elif isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise ModelError(f"expected a number, a parameter or arithmetic on them, got {brief(value)}")
    elif isinstance(value, numbers.Rational):
        expr = sp.Rational(int(value.numerator), int(value.denominator))
    else:
        expr = _decimal(Decimal(str(value)))
    return _checked(expr)


def substitute(expr: sp.Expr, values: Mapping[str, sp.Expr]) -> sp.Expr:
    """Replace symbols by name, refusing results such as 9**9**9 before they are computed."""
    if expr.is_Symbol:
        return values.get(expr.name, expr)
    if not expr.args:
        return expr
    args = [substitute(arg, values) for arg in expr.args]
    return _checked(_power(*args) if expr.is_Pow else expr.func(*args))


def _decimal(value: Decimal) -> sp.Expr:
    if not value.is_finite():
        raise ModelError(f"must be finite, got {float(value)}")
    if not value:
        return sp.S.Zero
    if abs(value.adjusted()) > _limits.MAGNITUDE or len(value.as_tuple().digits) > _limits.TEXT_LENGTH:
        raise ModelError(f"a number must be {_RANGE}, with at most {_limits.TEXT_LENGTH} digits")
    return sp.Rational(*value.as_integer_ratio())


def _bits(expr: sp.Expr) -> int:
    return max((max(n.p.bit_length(), n.q.bit_length()) for n in expr.atoms(sp.Rational)), default=0)


def _checked(expr: sp.Expr) -> sp.Expr:
    if expr.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
        raise ModelError("must be finite; it is infinite, undefined or divides by zero")
    if _bits(expr) > _limits.NUMBER_BITS:
        raise ModelError(f"a number is too large: the limit is {_limits.NUMBER_BITS} bits")
    if any(p.exp.is_number and abs(p.exp) > _limits.EXPONENT for p in expr.atoms(sp.Pow, sp.exp)):
        raise ModelError(f"an exponent is too large: the limit is {_limits.EXPONENT}")
    if expr.is_number and expr != 0:
        number = expr if expr.is_Rational else expr.evalf(20)
        if not number.is_real:
            raise ModelError("must be a real number")
        if not sp.Rational(1, 10**_limits.MAGNITUDE) <= abs(number) <= 10**_limits.MAGNITUDE:
            raise ModelError(f"a number is too large or too small: it must be {_RANGE}")
    return expr


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_number and (
        abs(exponent) > _limits.EXPONENT or abs(exponent) * _bits(base) > 2 * _limits.NUMBER_BITS
    ):
        raise ModelError(f"a power is too large: the limit on exponents is {_limits.EXPONENT}")
    return power(base, exponent)


class _Parser:
    """Recursive descent over + - * / ** ^, brackets, numbers, names, and exp, log and sqrt."""

    def __init__(self, text: str, signed: bool) -> None:
        if len(text) > _limits.TEXT_LENGTH:
            raise ModelError(f"an expression is too long: the limit is {_limits.TEXT_LENGTH} characters")
        self.text, self.depth = text, 0
        self.assumptions = {"real": True} if signed else {"positive": True}
        self.tokens = ["", *reversed(_TOKEN.findall(text.replace("−", "-")))]

    def parse(self) -> sp.Expr:
        expr = self.sum()
        self.expect("")
        return expr

    def take(self, *options: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in options else None

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            raise self.error()

    def error(self) -> ModelError:
        token = self.tokens[-1]
        hint = "; write decimals with a point" if token == "," else ""
        return ModelError(
            f"cannot read {brief(self.text)} as arithmetic: unexpected {brief(token) if token else 'end'}{hint}"
        )

    def sum(self) -> sp.Expr:
        total = self.product()
        while sign := self.take("+", "-"):
            total = total + self.product() if sign == "+" else total - self.product()
        return _checked(total)

    def product(self) -> sp.Expr:
        total = self.factor()
        while sign := self.take("*", "/"):
            total = _checked(total * self.factor() if sign == "*" else total / self.factor())
        return total

    def factor(self) -> sp.Expr:
        if self.depth > _limits.NESTING:
            raise ModelError(f"an expression is nested too deeply: the limit is {_limits.NESTING}")
        self.depth += 1
        if sign := self.take("+", "-"):
            value = self.factor() if sign == "+" else -self.factor()
        else:
            value = self.atom()
            if self.take("**", "^"):
                value = _power(value, self.factor())
        self.depth -= 1
        return _checked(value)

    def atom(self) -> sp.Expr:
        if self.take("("):
            return self.bracketed()
        token = self.tokens[-1]
        if re.match(r"\.?[0-9]", token):
            if re.search(r"[eE][-+]?0*[1-9][0-9]{5}", token):
                raise ModelError(f"a number must be {_RANGE}")
            return _decimal(Decimal(self.tokens.pop()))
        if not token.isidentifier():
            raise self.error()
        self.tokens.pop()
        if self.take("("):
            if token not in _FUNCTIONS:
                raise unknown("function", token, _FUNCTIONS)
            argument = self.bracketed()
            if token == "exp" and any(abs(n) > _limits.EXPONENT for n in argument.atoms(sp.Rational)):
                raise ModelError(f"an exponent is too large: the limit is {_limits.EXPONENT}")
            return _checked(_FUNCTIONS[token](argument))
        if token.lower() in ("inf", "infinity", "nan"):
            raise ModelError(f"must be finite, got {token}")
        # Python normalises keyword arguments in this way, so µ and μ must be one name.
        return sp.Symbol(unicodedata.normalize("NFKC", token), **self.assumptions)

    def bracketed(self) -> sp.Expr:
        value = self.sum()
        self.expect(")")
        return value
