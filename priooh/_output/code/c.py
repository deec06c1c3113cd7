"""A C99 function."""

from __future__ import annotations

from typing import ClassVar

from priooh._output.code.writer import Writer, ascii_line

_TESTS = {
    "nonnegative": "{0} >= 0 && isfinite({0})",
    "positive": "{0} > 0 && isfinite({0})",
    "whole": "{0} == floor({0})",
}
_HELPERS = {
    "pick": "(double test, double edge, double above, double otherwise) { return test > edge ? above : otherwise; }",
    "times": "(double a, double b) { return a == 0 || b == 0 ? 0.0 : a * b; }",
    "settle": "(double x) { return isnan(x) ? INFINITY : x; }",
}


def _string(text: str) -> str:
    return '"' + "".join("\\" + c if c in '\\"?' else c for c in ascii_line(text)) + '"'


def _comment(line: str) -> str:
    return line.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").replace("??", "? ?")


class CWriter(Writer):
    INFINITY, NAN = "INFINITY", "NAN"
    CALLS: ClassVar[dict[str, str]] = {"abs": "fabs", "max": "fmax", "power": "pow", "gamma": "tgamma"}

    def call(self, kind: str, args: list[str], data: object) -> str:
        # The prefix lets several generated files share one translation unit.
        return f"{self.name}_" * (kind in _HELPERS) + super().call(kind, args, data)

    def source(self) -> str:
        notes = [
            "The function returns NULL, or else a message that names a bad input and leaves every result NAN.",
            "It relies on NAN and INFINITY, so do not compile it with -ffast-math.",
        ]
        body = [f"out->{field} = NAN;" for field in self.fields.values()]
        body += [f"if (!isfinite({name})) return {_string(f'{name} must be finite')};" for name in self.inputs.values()]
        for index, relation, message in self.steps():
            if relation is None:
                body.append(f"const double {self.variables[index]} = {self.expression(index)};")
            else:
                body.append(
                    f"if (!({_TESTS[relation].format(self.use(index, tight=True))})) return {_string(message)};"
                )
        body += [f"out->{self.fields[output]} = {self.use(index)};" for output, index in self.program.outputs.items()]
        arguments = [*(f"double {name}" for name in self.inputs.values()), f"struct {self.name}_result *out"]
        return "\n".join(
            [
                "/*",
                *(f" * {_comment(line)}".rstrip() for line in self.header() + notes),
                " */",
                "#include <math.h>",
                "#include <stddef.h>",
                "",
                f"struct {self.name}_result {{",
                *(
                    f"    double {field};" + f" /* {_comment(ascii_line(output))} */" * (field != output)
                    for output, field in self.fields.items()
                ),
                "};",
                "",
                *(f"static double {self.name}_{kind}{code}\n" for kind, code in _HELPERS.items() if self.uses(kind)),
                f"const char *{self.name}({', '.join(arguments)})",
                "{",
                *(f"    {line}" for line in body),
                "    return NULL;",
                "}",
                "",
            ]
        )
