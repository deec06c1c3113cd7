"""The writer of function files for Octave and MATLAB.

A function takes numbers or arrays that broadcast together, and returns a struct of results. A bad input raises the
error `priooh:domain`.
"""

from __future__ import annotations

from typing import ClassVar

from priooh._output.code.identifiers import ascii_line
from priooh._output.code.program import DomainCheck
from priooh._output.code.writer import Writer, indented

_INDENT = "  "
_TESTS = {
    "nonnegative": "{0} >= 0 & {0} < Inf",
    "positive": "{0} > 0 & {0} < Inf",
    "whole": "{0} == floor({0})",
}
# Outside their domain these functions give complex numbers. That happens in branches that are not picked.
_MAY_GO_COMPLEX = ("log", "log1p", "sqrt", "power")

_PICK = """\
function y = pick(test, edge, above, otherwise_)
  grid = zeros(size(test + above + otherwise_));
  chosen = test + grid > edge;
  above = above + grid;
  y = otherwise_ + grid;
  y(chosen) = above(chosen);
end"""

_TIMES = """\
function y = absorb(a, b)
  % Here NaN stands for an infinite moment, and 0 times it is 0.
  y = a .* b;
  y(a == 0 | b == 0) = 0;
end"""

_SETTLE = """\
function x = settle(x)
  x(isnan(x)) = Inf;
end"""


class OctaveWriter(Writer):
    """Writes a file in the syntax that Octave and MATLAB share."""

    INFINITY = "Inf"
    NAN = "NaN"
    TIMES = " .* "
    OVER = " ./ "
    CALLS: ClassVar[dict[str, str]] = {"times": "absorb"}  # Octave has a `times` of its own.
    DEFINITIONS: ClassVar[dict[str, str]] = {"pick": _PICK, "times": _TIMES, "settle": _SETTLE}

    def call(self, kind: str, arguments: list[str]) -> str:
        written = super().call(kind, arguments)
        if kind in _MAY_GO_COMPLEX:
            return f"real({written})"
        return written

    def assignment(self, variable: str, expression: str) -> str:
        return f"{variable} = {expression};"

    def refusal(self, check: DomainCheck) -> str:
        test_of_each_entry = _TESTS[check.relation].format(self.operand(check.op))
        return _error_unless(f"all(reshape({test_of_each_entry}, [], 1))", check.message)

    def source(self) -> str:
        lines = [f"function out = {self.name}({', '.join(self.inputs.values())})"]
        lines += indented(self.header() + self._usage(), _INDENT + "% ")
        lines += ["", *indented(self._body(), _INDENT), "end"]
        for definition in self.definitions().values():
            lines += ["", definition]
        return "\n".join(lines) + "\n"

    def _usage(self) -> list[str]:
        lines = [f"Save this as {self.name}.m. Arrays broadcast, and the result is a struct with the fields:"]
        for output, field in self.fields.items():
            if field == output:
                lines.append(f"  {field}")
            else:
                lines.append(f"  {field}: {ascii_line(output)}")
        return lines

    def _body(self) -> list[str]:
        # `shape_` grows into zeros of the shape that the inputs broadcast to. Adding it gives a result that shape.
        lines = ["shape_ = 0;"]
        for name in self.inputs.values():
            is_valid = f"isnumeric({name}) && isreal({name}) && all(isfinite({name}(:)))"
            lines.append(_error_unless(is_valid, f"{name} must be real and finite"))
            lines.append(f"{name} = double({name});")
            lines.append(f"shape_ = shape_ + zeros(size({name}));")
        lines += self.statements(self.program.checks)
        for output, index in self.program.outputs.items():
            lines.append(f"out.{self.fields[output]} = shape_ + {self.operand(index)};")
        return lines


def _error_unless(test: str, message: str) -> str:
    quoted = ascii_line(message).replace("'", "''")
    return f"if ~({test}), error('priooh:domain', '%s', '{quoted}'); end"
