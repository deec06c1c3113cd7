"""Rewriting a program so that huge and tiny exponentials can meet without overflow.

With a long step, a job may get past it with probability e^(−1000), and then need e^(1000) repeats.
Floats make 0 and infinity of these, although their product matters. So each value that comes from an exponential is
carried as a pair: mantissa · e^exponent. Products add the exponents, and sums are taken relative to the largest one.
The result is again a list of plain float operations, so every output language can write it.

Every `int` in this file is the index of an operation, unless it is a count.
"""

from __future__ import annotations

from typing import NamedTuple

from priooh._output.code.ops import DECAYS, Op, OpList

_EXPONENT_OF_ZERO = -1e200  # So low that a term which is 0 never decides the scale of a sum.
_LARGEST_EXPONENT = 1400.0  # The exponential of half of this still fits a float.


class _WideValue(NamedTuple):
    """Two operations that stand for mantissa · e^exponent. Without an exponent, it is a plain float."""

    mantissa: int
    exponent: int | None = None


class WideRangeRewriter:
    """Rewrites the operations `old` into the list `new`. Ask `result` where an old operation's value is."""

    def __init__(self, old: list[Op]) -> None:
        self.new = OpList()
        self._values: list[_WideValue] = []  # one for each old operation
        for op in old:
            args = [self._values[arg] for arg in op.args]
            self._values.append(self._rewrite(op, args))

    def mantissa(self, old_index: int) -> int:
        """The mantissa of an old operation, which takes over its name in generated code."""
        return self._values[old_index].mantissa

    def result(self, old_index: int) -> int:
        """The new operation that gives an old one's value as a plain float."""
        return self._to_float(self._values[old_index])

    def _rewrite(self, op: Op, args: list[_WideValue]) -> _WideValue:
        if op.kind == "exp":
            return _WideValue(self.new.number(1.0), self._to_float(args[0]))
        if op.kind == "expm1" and op.data != DECAYS:
            return self._expm1(self._to_float(args[0]))
        if all(arg.exponent is None for arg in args):
            return self._on_floats(op, args)
        return self._on_wide_values(op, args)

    def _on_floats(self, op: Op, args: list[_WideValue]) -> _WideValue:
        """The operation as it was, on its arguments as plain floats."""
        floats = [self._to_float(arg) for arg in args]
        return _WideValue(self.new.add(op.kind, *floats, data=op.data))

    def _on_wide_values(self, op: Op, args: list[_WideValue]) -> _WideValue:
        """An operation of which at least one argument has an exponent."""
        match op.kind:
            case "sum":
                return self._sum(args, count_added=op.data)
            case "product" | "times":
                return self._product(op.kind, args)
            case "reciprocal":
                return self._reciprocal(*args)
            case "sqrt":
                return self._sqrt(*args)
            case "power":
                return self._power(*args)
            case "pick":
                return self._pick(*args)
            case "abs":
                return self._abs(*args)
            case "log":
                return self._log(*args)
            case "max":  # It only keeps a probability from rounding to 0, which a wide value does not do.
                return args[0]
            case _:
                return self._on_floats(op, args)

    def _to_float(self, value: _WideValue) -> int:
        """mantissa · e^exponent, worked out.

        The exponential is capped, so that a mantissa of 0 gives 0. It is applied in two halves, so that a small
        mantissa can bring a huge exponential back into range.
        """
        if value.exponent is None:
            return value.mantissa
        cap = self.new.number(_LARGEST_EXPONENT)
        capped = self.new.add("pick", value.exponent, cap, cap, value.exponent)
        half_exponent = self.new.product([self.new.number(0.5), capped])
        half = self.new.add("exp", half_exponent)
        return self.new.product([value.mantissa, half, half])

    def _exponent(self, value: _WideValue) -> int:
        """A value's exponent, which is 0 for a plain float."""
        if value.exponent is None:
            return self.new.number(0.0)
        return value.exponent

    def _expm1(self, x: int) -> _WideValue:
        """e^x − 1. For x > 0 it is carried as (1 − e^(−x)) · e^x."""
        zero = self.new.number(0.0)
        if_positive = self.new.negative(self.new.add("expm1", self.new.negative(x)))
        otherwise = self.new.add("expm1", x)
        mantissa = self.new.add("pick", x, zero, if_positive, otherwise)
        return _WideValue(mantissa, self.new.add("max", x, zero))

    def _sum(self, terms: list[_WideValue], count_added: int) -> _WideValue:
        """Σ ± m_i · e^(x_i) = (Σ ± m_i · e^(x_i − x)) · e^x, where x is the largest exponent."""
        if len({term.exponent for term in terms}) == 1:
            mantissas = [term.mantissa for term in terms]
            return _WideValue(self.new.add("sum", *mantissas, data=count_added), terms[0].exponent)

        exponents = [self._exponent_unless_zero(term) for term in terms]
        largest = self._maximum(exponents)
        mantissas = []
        for term, exponent in zip(terms, exponents, strict=True):
            scale = self.new.add("exp", self.new.sum([exponent], [largest]))
            mantissas.append(self._multiply("product", [term.mantissa, scale]))
        return _WideValue(self.new.add("sum", *mantissas, data=count_added), largest)

    def _exponent_unless_zero(self, term: _WideValue) -> int:
        """A term's exponent, or `_EXPONENT_OF_ZERO` wherever its mantissa is 0."""
        mantissa = self.new.ops[term.mantissa]
        if mantissa.kind == "number" and mantissa.data != 0:
            return self._exponent(term)
        magnitude = self.new.add("abs", term.mantissa)
        zero = self.new.number(0.0)
        return self.new.add("pick", magnitude, zero, self._exponent(term), self.new.number(_EXPONENT_OF_ZERO))

    def _maximum(self, values: list[int]) -> int:
        largest, *others = dict.fromkeys(values)  # without repeats
        for other in others:
            largest = self.new.add("max", largest, other)
        return largest

    def _product(self, kind: str, factors: list[_WideValue]) -> _WideValue:
        """The mantissas multiply, and the exponents add."""
        mantissa = self._multiply(kind, [factor.mantissa for factor in factors])
        exponents = [factor.exponent for factor in factors if factor.exponent is not None]
        return _WideValue(mantissa, self.new.sum(exponents))

    def _multiply(self, kind: str, factors: list[int]) -> int:
        """A "product" or "times" of plain floats, leaving out the factors of 1 that exponentials bring."""
        one = self.new.number(1.0)
        needed = [factor for factor in factors if factor != one]
        if not needed:
            return one
        if len(needed) == 1:
            return needed[0]
        return self.new.add(kind, *needed)

    def _reciprocal(self, value: _WideValue) -> _WideValue:
        """1 / (m · e^x) = (1 / m) · e^(−x)."""
        mantissa = self.new.add("reciprocal", value.mantissa)
        return _WideValue(mantissa, self.new.negative(self._exponent(value)))

    def _sqrt(self, value: _WideValue) -> _WideValue:
        """√(m · e^x) = √m · e^(x / 2)."""
        half = self.new.number(0.5)
        mantissa = self.new.add("sqrt", value.mantissa)
        return _WideValue(mantissa, self.new.product([half, self._exponent(value)]))

    def _power(self, base: _WideValue, power: _WideValue) -> _WideValue:
        """(m · e^x)^p = m^p · e^(p · x)."""
        p = self._to_float(power)
        mantissa = self.new.add("power", base.mantissa, p)
        return _WideValue(mantissa, self.new.product([p, self._exponent(base)]))

    def _abs(self, value: _WideValue) -> _WideValue:
        """|m · e^x| = |m| · e^x."""
        return _WideValue(self.new.add("abs", value.mantissa), value.exponent)

    def _log(self, value: _WideValue) -> _WideValue:
        """log(m · e^x) = log m + x, which is a plain float."""
        log_of_mantissa = self.new.add("log", value.mantissa)
        return _WideValue(self.new.sum([log_of_mantissa, self._exponent(value)]))

    def _pick(self, test: _WideValue, edge: _WideValue, above: _WideValue, otherwise: _WideValue) -> _WideValue:
        """The same choice is made between the mantissas and between the exponents. The edge is always a number."""
        only_sign_matters = edge.mantissa == self.new.number(0.0)
        tested = test.mantissa if only_sign_matters else self._to_float(test)
        mantissa = self.new.add("pick", tested, edge.mantissa, above.mantissa, otherwise.mantissa)
        if above.exponent == otherwise.exponent:
            return _WideValue(mantissa, above.exponent)
        exponent = self.new.add("pick", tested, edge.mantissa, self._exponent(above), self._exponent(otherwise))
        return _WideValue(mantissa, exponent)
