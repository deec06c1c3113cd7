"""Turning the values that users give into exact SymPy expressions.

>>> from priooh._symbolic.parse import to_expr
>>> to_expr(0.2)
1/5
>>> to_expr("2 * gamma^2 + 1e-1")
2*gamma**2 + 1/10

We parse text ourselves. SymPy's parser would run it as Python code, and would take names such as gamma or S for its
own. Exact arithmetic can also take for ever on a short text such as 9**9**9, so each step is checked against the limits
in _limits.py.
"""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

import sympy as sp

from priooh import _limits
from priooh._errors import ModelError, brief, unknown
from priooh._symbolic.definitions import fraction_bits
from priooh._symbolic.powers import power

Value: TypeAlias = "float | str | Fraction | Decimal | sp.Expr"

_ALLOWED_RANGE = f"between 1e-{_limits.MAGNITUDE} and 1e{_limits.MAGNITUDE} in size, or 0"
_EXPONENT_TOO_LARGE = f"an exponent is too large: the limit is {_limits.EXPONENT}"


def to_expr(value: object, signed: bool = False) -> sp.Expr:
    """`value` as an exact expression. Names in text become positive symbols, or real ones if `signed` is true."""
    if isinstance(value, str):
        expr = _ValueParser(value, signed).parse()
    elif isinstance(value, sp.Expr):
        expr = _without_floats(value)
    elif isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise ModelError(f"expected a number, a parameter or arithmetic on them, got {brief(value)}")
    elif isinstance(value, numbers.Rational):
        expr = sp.Rational(int(value.numerator), int(value.denominator))
    else:
        expr = _as_fraction(Decimal(str(value)))
    return _checked(expr)


def substitute(expr: sp.Expr, values: Mapping[str, sp.Expr]) -> sp.Expr:
    """`expr` with its symbols replaced by name. A result such as 9**9**9 is refused before it is computed."""
    if expr.is_Symbol:
        return values.get(expr.name, expr)
    if not expr.args:
        return expr
    args = [substitute(arg, values) for arg in expr.args]
    rebuilt = _limited_power(*args) if expr.is_Pow else expr.func(*args)
    return _checked(rebuilt)


def _without_floats(expr: sp.Expr) -> sp.Expr:
    """`expr` with each float replaced by the decimal that Python prints for it, as an exact fraction."""
    fractions = {}
    for number in expr.atoms(sp.Float):
        digits = repr(float(number))
        fractions[number] = _as_fraction(Decimal(digits))
    return expr.xreplace(fractions)


def _as_fraction(value: Decimal) -> sp.Rational:
    if not value.is_finite():
        raise ModelError(f"must be finite, got {float(value)}")
    if value == 0:
        return sp.S.Zero
    power_of_ten = value.adjusted()
    digits = value.as_tuple().digits
    if abs(power_of_ten) > _limits.MAGNITUDE or len(digits) > _limits.TEXT_LENGTH:
        raise ModelError(f"a number must be {_ALLOWED_RANGE}, with at most {_limits.TEXT_LENGTH} digits")
    return sp.Rational(*value.as_integer_ratio())


# The limits on values.


def _checked(expr: sp.Expr) -> sp.Expr:
    """`expr` itself, once it is seen to be finite and within the limits."""
    _check_limits(expr)
    return expr


@lru_cache(maxsize=1024)  # each copy of a model, as in a sweep or a search, checks the same values again
def _check_limits(expr: sp.Expr) -> None:
    if expr.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
        raise ModelError("must be finite; it is infinite, undefined or divides by zero")
    if _longest_fraction_bits(expr) > _limits.NUMBER_BITS:
        raise ModelError(f"a number is too large: the limit is {_limits.NUMBER_BITS} bits")
    for node in expr.atoms(sp.Pow, sp.exp):
        if node.exp.is_number and abs(node.exp) > _limits.EXPONENT:
            raise ModelError(_EXPONENT_TOO_LARGE)
    if expr.is_number and expr != 0:
        _check_real_and_in_range(expr)


def _check_real_and_in_range(expr: sp.Expr) -> None:
    number = expr if expr.is_Rational else expr.evalf(20)
    if not number.is_real:
        raise ModelError("must be a real number")
    largest = 10**_limits.MAGNITUDE
    if not sp.Rational(1, largest) <= abs(number) <= largest:
        raise ModelError(f"a number is too large or too small: it must be {_ALLOWED_RANGE}")


def _limited_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The base raised to the exponent, unless the result would be far too large to compute."""
    if exponent.is_number:
        estimated_bits = abs(exponent) * _longest_fraction_bits(base)
        if abs(exponent) > _limits.EXPONENT or estimated_bits > 2 * _limits.NUMBER_BITS:
            raise ModelError(f"a power is too large: the limit on exponents is {_limits.EXPONENT}")
    return power(base, exponent)


def _longest_fraction_bits(expr: sp.Expr) -> int:
    return max(map(fraction_bits, expr.atoms(sp.Rational)), default=0)


# Reading text.

_FUNCTIONS = {"exp": sp.exp, "log": sp.log, "sqrt": sp.sqrt}
_TOKEN = re.compile(
    r"""
    \s*(
        (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)?   # a number
        | [^\W\d]\w*                                        # a name
        | \*\*                                              # the one operator of two characters
        | \S                                                # any other character
    )
    """,
    re.VERBOSE,
)
_START_OF_NUMBER = re.compile(r"\.?[0-9]")
_HUGE_POWER_OF_TEN = re.compile(r"[eE][-+]?0*[1-9][0-9]{5}")  # It has six digits or more.
_END = ""  # The token after the last one.


class _ValueParser:
    """A recursive-descent parser, with one method for each line of this grammar.

    sum     = product, then any number of: "+" or "-", product
    product = factor, then any number of: "*" or "/", factor
    factor  = "+" or "-", factor  |  atom, then optionally: "**" or "^", factor
    atom    = "(" sum ")"  |  number  |  function "(" sum ")"  |  name
    """

    def __init__(self, text: str, signed: bool) -> None:
        if len(text) > _limits.TEXT_LENGTH:
            raise ModelError(f"an expression is too long: the limit is {_limits.TEXT_LENGTH} characters")
        self._text = text
        self._assumptions = {"real": True} if signed else {"positive": True}
        self._tokens = [*_TOKEN.findall(text.replace("−", "-")), _END]
        self._position = 0
        self._depth = 0

    def parse(self) -> sp.Expr:
        """The value of the whole text."""
        value = self._sum()
        self._expect(_END)
        return value

    def _sum(self) -> sp.Expr:
        value = self._product()
        while True:
            if self._accept("+"):
                value = value + self._product()
            elif self._accept("-"):
                value = value - self._product()
            else:
                return _checked(value)

    def _product(self) -> sp.Expr:
        value = self._factor()
        while True:
            if self._accept("*"):
                value = _checked(value * self._factor())
            elif self._accept("/"):
                value = _checked(value / self._factor())
            else:
                return value

    def _factor(self) -> sp.Expr:
        # Every kind of nesting passes through here, so this is where its depth is limited.
        if self._depth > _limits.NESTING:
            raise ModelError(f"an expression is nested too deeply: the limit is {_limits.NESTING}")
        self._depth += 1
        if self._accept("+"):
            value = self._factor()
        elif self._accept("-"):
            value = -self._factor()
        else:
            value = self._atom()
            if self._accept("**") or self._accept("^"):
                value = _limited_power(value, self._factor())
        self._depth -= 1
        return _checked(value)

    def _atom(self) -> sp.Expr:
        if self._accept("("):
            return self._rest_of_brackets()
        token = self._next_token()
        if _START_OF_NUMBER.match(token):
            self._position += 1
            return _read_number(token)
        if not token.isidentifier():
            raise self._unexpected_token()
        self._position += 1
        if self._accept("("):
            return self._rest_of_call(token)
        return self._symbol(token)

    def _rest_of_brackets(self) -> sp.Expr:
        """The value in brackets, when the opening one has been read."""
        value = self._sum()
        self._expect(")")
        return value

    def _rest_of_call(self, function: str) -> sp.Expr:
        """The value of a call, when the function's name and the opening bracket have been read."""
        if function not in _FUNCTIONS:
            raise unknown("function", function, _FUNCTIONS)
        argument = self._rest_of_brackets()
        if function == "exp" and any(abs(number) > _limits.EXPONENT for number in argument.atoms(sp.Rational)):
            raise ModelError(_EXPONENT_TOO_LARGE)
        return _checked(_FUNCTIONS[function](argument))

    def _symbol(self, name: str) -> sp.Symbol:
        if name.lower() in ("inf", "infinity", "nan"):
            raise ModelError(f"must be finite, got {name}")
        # Python normalises the names of keyword arguments in this way, so the micro sign and mu must be one name.
        normalised = unicodedata.normalize("NFKC", name)
        return sp.Symbol(normalised, **self._assumptions)

    def _next_token(self) -> str:
        return self._tokens[self._position]

    def _accept(self, token: str) -> bool:
        """Move past the next token if it is this one, and tell whether it was."""
        if self._next_token() != token:
            return False
        self._position += 1
        return True

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._unexpected_token()

    def _unexpected_token(self) -> ModelError:
        token = self._next_token()
        found = "end" if token == _END else brief(token)
        message = f"cannot read {brief(self._text)} as arithmetic: unexpected {found}"
        if token == ",":
            message += "; write decimals with a point"
        return ModelError(message)


def _read_number(token: str) -> sp.Rational:
    if _HUGE_POWER_OF_TEN.search(token):  # Decimal itself would fail on the largest of these.
        raise ModelError(f"a number must be {_ALLOWED_RANGE}")
    return _as_fraction(Decimal(token))
