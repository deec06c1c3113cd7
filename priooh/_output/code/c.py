"""A C99 function."""

from __future__ import annotations

import re
from typing import ClassVar

from priooh._errors import ModelError
from priooh._output.code.program import Program
from priooh._output.code.writer import Writer, ascii_line

_TESTS = {
    "nonnegative": "{0} >= 0 && isfinite({0})",
    "positive": "{0} > 0 && isfinite({0})",
    "whole": "{0} == floor({0})",
}
# What <math.h> and <stddef.h> declare, and what compilers know without any header.
_LIBRARY = re.compile(
    r"""c?(a?(sin|cos|tan)h?|atan2|sincos|exp(2|10|m1)?|log(2|10|1p|b)?|pow(10)?|sqrt|cbrt|hypot|f?abs|ceil|floor|trunc
    |l{0,2}(round|rint)|roundeven|nearbyint|fmod|remainder|remquo|drem|modf|frexp|ldexp|scalbl?n|scalb|ilogb|significand
    |copysign|nan|next(after|toward|up|down)|fdim|fmax|fmin|fma|erfc?|[lt]?gamma|[jy][01n]|finite|arg|imag|real|proj|conj)[fl]?
    |l{1,2}abs|l{0,2}div|fpclassify|signbit|signgam|offsetof|(float|double|size|ptrdiff|wchar|max_align)_t
    |isw?(finite|inf|nan|normal|greater(equal)?|less(equal|greater)?|unordered|al(num|pha)|ascii|blank|cntrl|x?digit|graph
    |lower|print|punct|space|upper)|tow?(lower|upper|ascii)|v?(f|s|sn)?(printf|scanf)|f?put(s|c|char)|fwrite|main|exit|abort
    |free|(m|c|re|aligned_)alloc|alloca|r?index|ffsl{0,2}|fork|exec[lv][ep]?|b(cmp|copy|zero)|mem(chr|cmp|p?cpy|move|set)
    |stpn?cpy|str(n?(cat|cmp|cpy|len|dup|casecmp)|r?chr|c?spn|pbrk|str|ftime|fmon)|d?c?gettext|fe[a-z]+(except|env|round|flag)""",
    re.VERBOSE,
)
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

    def __init__(self, program: Program, name: str, about: list[str]) -> None:
        super().__init__(program, name, about)
        if _LIBRARY.fullmatch(name):
            raise ModelError(f"{name!r} cannot name a function: the C library has that name")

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
