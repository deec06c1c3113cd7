"""Rewriting a program so that huge and tiny exponentials can meet without overflow.

With a long step, a job may get past it with probability e^(−1000), and then need e^(1000) repeats.
Floats make 0 and infinity of these, although their product matters. So each value that comes from an exponential is
carried as a pair: mantissa · e^exponent. Products add the exponents, and sums are taken relative to the largest one.
The result is again a list of plain float operations, so every output language can write it.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

from priooh._output.code.ops import DECAYS, Op, OpList

_NO_EXPONENT = -1e200  # that of a term which is 0, so that it never decides the scale of a sum
_MOST_EXPONENT = 1400.0  # half of it still fits a float


class _Wide(NamedTuple):
    """Two operations that stand for mantissa · e^exponent. Without an exponent, it is a plain float."""

    mantissa: int
    exponent: int | None = None


class Widened:
    """The operations `old`, rewritten into `new`."""

    def __init__(self, old: list[Op]) -> None:
        self.new = OpList()
        self._values: list[_Wide] = []
        for op in old:
            self._values.append(self._rewritten(op, [self._values[arg] for arg in op.args]))

    def mantissa(self, old_index: int) -> int:
        """The mantissa of an old operation, which takes its name in generated code."""
        return self._values[old_index].mantissa

    def result(self, old_index: int) -> int:
        """The new operation that gives the old one's value as a float."""
        return self._narrowed(self._values[old_index])

    def _rewritten(self, op: Op, args: list[_Wide]) -> _Wide:
        if op.kind == "exp":
            return _Wide(self.new.number(1.0), self._narrowed(args[0]))
        if op.kind == "expm1" and op.data != DECAYS:
            return self._expm1(self._narrowed(args[0]))
        if any(arg.exponent is not None for arg in args):
            match op.kind:
                case "sum":
                    return self._sum(args, added=op.data)
                case "product" | "times":
                    return self._product(op.kind, args)
                case "reciprocal" | "sqrt" | "power":
                    return self._power(op.kind, args)
                case "pick":
                    return self._pick(*args)
                case "abs":
                    return _Wide(self.new.add("abs", args[0].mantissa), args[0].exponent)
                case "log":
                    return _Wide(self._total(self.new.add("log", args[0].mantissa), self._exponent(args[0])))
                case "max":  # it only keeps a probability from rounding to 0, and now that cannot happen
                    return args[0]
        return _Wide(self.new.add(op.kind, *map(self._narrowed, args), data=op.data))

    def _narrowed(self, value: _Wide) -> int:
        if value.exponent is None:
            return value.mantissa
        # In two capped halves, so that a mantissa of 0 stays 0, and a small one can bring the value back in range.
        most = self.new.number(_MOST_EXPONENT)
        capped = self.new.add("pick", value.exponent, most, most, value.exponent)
        half = self.new.add("exp", self.new.add("product", self.new.number(0.5), capped))
        return self.new.add("product", value.mantissa, half, half)

    def _exponent(self, value: _Wide) -> int:
        return self.new.number(0.0) if value.exponent is None else value.exponent

    def _total(self, *terms: int) -> int:
        return terms[0] if len(terms) == 1 else self.new.add("sum", *terms, data=len(terms))

    def _negated(self, index: int) -> int:
        return self.new.add("sum", index, data=0)

    def _expm1(self, x: int) -> _Wide:
        """For x > 0, e^x − 1 is (1 − e^(−x)) · e^x."""
        zero = self.new.number(0.0)
        rising = self._negated(self.new.add("expm1", self._negated(x)))
        mantissa = self.new.add("pick", x, zero, rising, self.new.add("expm1", x))
        return _Wide(mantissa, self.new.add("max", x, zero))

    def _sum(self, terms: list[_Wide], added: int) -> _Wide:
        if len({term.exponent for term in terms}) == 1:
            return _Wide(self.new.add("sum", *(term.mantissa for term in terms), data=added), terms[0].exponent)
        exponents = [self._exponent_unless_zero(term) for term in terms]
        largest = reduce(lambda a, b: self.new.add("max", a, b), dict.fromkeys(exponents))
        scaled = []
        for term, exponent in zip(terms, exponents, strict=True):
            scale = self.new.add("exp", self.new.add("sum", exponent, largest, data=1))
            scaled.append(self._multiplied("product", [term.mantissa, scale]))
        return _Wide(self.new.add("sum", *scaled, data=added), largest)

    def _exponent_unless_zero(self, term: _Wide) -> int:
        mantissa = self.new.ops[term.mantissa]
        if mantissa.kind == "number" and mantissa.data != 0:
            return self._exponent(term)
        size = self.new.add("abs", term.mantissa)
        return self.new.add("pick", size, self.new.number(0.0), self._exponent(term), self.new.number(_NO_EXPONENT))

    def _multiplied(self, kind: str, factors: list[int]) -> int:
        one = self.new.number(1.0)
        needed = [factor for factor in factors if factor != one] or [one]
        return needed[0] if len(needed) == 1 else self.new.add(kind, *needed)

    def _product(self, kind: str, factors: list[_Wide]) -> _Wide:
        mantissa = self._multiplied(kind, [factor.mantissa for factor in factors])
        return _Wide(mantissa, self._total(*(factor.exponent for factor in factors if factor.exponent is not None)))

    def _power(self, kind: str, args: list[_Wide]) -> _Wide:
        base = args[0]
        if kind == "reciprocal":
            return _Wide(self.new.add(kind, base.mantissa), self._negated(self._exponent(base)))
        if kind == "sqrt":
            power, mantissa = self.new.number(0.5), self.new.add(kind, base.mantissa)
        else:
            power = self._narrowed(args[1])
            mantissa = self.new.add(kind, base.mantissa, power)
        return _Wide(mantissa, self.new.add("product", power, self._exponent(base)))

    def _pick(self, test: _Wide, edge: _Wide, above: _Wide, otherwise: _Wide) -> _Wide:
        is_sign = edge.mantissa == self.new.number(0.0)
        condition = test.mantissa if is_sign else self._narrowed(test), edge.mantissa
        mantissa = self.new.add("pick", *condition, above.mantissa, otherwise.mantissa)
        if above.exponent == otherwise.exponent:
            return _Wide(mantissa, above.exponent)
        return _Wide(mantissa, self.new.add("pick", *condition, self._exponent(above), self._exponent(otherwise)))
