"""A function file for Octave and MATLAB."""

from __future__ import annotations

from typing import ClassVar

from priooh._output.code.writer import Writer, ascii_line

_TESTS = {"nonnegative": "{0} >= 0 & {0} < Inf", "positive": "{0} > 0 & {0} < Inf", "whole": "{0} == floor({0})"}
_HELPERS = {
    "pick": """function y = pick(test, edge, above, otherwise_)
  grid = zeros(size(test + above + otherwise_));
  chosen = test + grid > edge;
  above = above + grid;
  y = otherwise_ + grid;
  y(chosen) = above(chosen);
end""",
    "times": """function y = absorb(a, b)
  % Here NaN stands for an infinite moment, and 0 times it is 0.
  y = a .* b;
  y(a == 0 | b == 0) = 0;
end""",
    "settle": """function x = settle(x)
  x(isnan(x)) = Inf;
end""",
}


def _fail(test: str, message: str) -> str:
    quoted = ascii_line(message).replace("'", "''")
    return f"if ~({test}), error('priooh:domain', '%s', '{quoted}'); end"


class OctaveWriter(Writer):
    TIMES, OVER = " .* ", " ./ "
    INFINITY, NAN = "Inf", "NaN"
    CALLS: ClassVar[dict[str, str]] = {"times": "absorb"}

    def call(self, kind: str, args: list[str], data: object) -> str:
        written = super().call(kind, args, data)
        # Outside its domain these go complex, in a branch that is not picked.
        return f"real({written})" if kind in ("log", "log1p", "sqrt", "power") else written

    def source(self) -> str:
        notes = [f"Save this as {self.name}.m. Arrays broadcast, and the result is a struct with the fields:"]
        notes += [f"  {field}" + f": {ascii_line(output)}" * (field != output) for output, field in self.fields.items()]
        body = ["shape_ = 0;"]
        for name in self.inputs.values():
            test = f"isnumeric({name}) && isreal({name}) && all(isfinite({name}(:)))"
            body += [_fail(test, f"{name} must be real and finite"), f"{name} = double({name});"]
            body.append(f"shape_ = shape_ + zeros(size({name}));")
        for index, relation, message in self.steps():
            if relation is None:
                body.append(f"{self.variables[index]} = {self.expression(index)};")
            else:
                body.append(
                    _fail(f"all(reshape({_TESTS[relation].format(self.use(index, tight=True))}, [], 1))", message)
                )
        body += [
            f"out.{self.fields[output]} = shape_ + {self.use(index, tight=True)};"
            for output, index in self.program.outputs.items()
        ]
        return "\n".join(
            [
                f"function out = {self.name}({', '.join(self.inputs.values())})",
                *(f"  % {line}".rstrip() for line in self.header() + notes),
                "",
                *(f"  {line}" for line in body),
                "end",
                *(f"\n{code}" for kind, code in _HELPERS.items() if self.uses(kind)),
                "",
            ]
        )
