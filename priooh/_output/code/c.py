"""The writer of C99 functions.

A function takes one double for each parameter, and fills in a struct of results. It returns NULL, or a message about
a bad input. Its struct and its helpers are named after it, so that several can share one translation unit.
"""

from __future__ import annotations

import re
from typing import ClassVar

from priooh._errors import ModelError
from priooh._output.code.identifiers import ascii_line
from priooh._output.code.program import DomainCheck, Program
from priooh._output.code.writer import Writer, indented

_INDENT = "    "
_TESTS = {
    "nonnegative": "{0} >= 0 && isfinite({0})",
    "positive": "{0} > 0 && isfinite({0})",
    "whole": "{0} == floor({0})",
}
_USAGE = [
    "The function returns NULL, or else a message that names a bad input and leaves every result NAN.",
    "It relies on NAN and INFINITY, so do not compile it with -ffast-math.",
]

# The names that <math.h> and <stddef.h> declare, and those that compilers know without any header.
_LIBRARY_NAME = re.compile(
    r"""
    # Mathematical functions, each also for complex numbers (c...), floats (...f) and long doubles (...l).
    c?(
        a?(sin|cos|tan)h? | atan2 | sincos | exp(2|10|m1)? | log(2|10|1p|b)? | pow(10)? | sqrt | cbrt | hypot
        | f?abs | ceil | floor | trunc | l{0,2}(round|rint) | roundeven | nearbyint
        | fmod | remainder | remquo | drem | modf | frexp | ldexp | scalbl?n | scalb | ilogb | significand
        | copysign | nan | next(after|toward|up|down) | fdim | fmax | fmin | fma
        | erfc? | [lt]?gamma | [jy][01n] | finite | arg | imag | real | proj | conj
    )[fl]?
    # Other arithmetic, and types.
    | l{1,2}abs | l{0,2}div | fpclassify | signbit | signgam | fe[a-z]+(except|env|round|flag)
    | offsetof | (float|double|size|ptrdiff|wchar|max_align)_t
    # Tests of numbers and of characters.
    | isw?(
        finite | inf | nan | normal | greater(equal)? | less(equal|greater)? | unordered
        | al(num|pha) | ascii | blank | cntrl | x?digit | graph | lower | print | punct | space | upper
    )
    | tow?(lower|upper|ascii)
    # Input, output and processes.
    | v?(f|s|sn)?(printf|scanf) | f?put(s|c|char) | fwrite | d?c?gettext | main | exit | abort | fork | exec[lv][ep]?
    # Memory and strings.
    | free | (m|c|re|aligned_)alloc | alloca | r?index | ffsl{0,2} | b(cmp|copy|zero) | mem(chr|cmp|p?cpy|move|set)
    | stpn?cpy | str(n?(cat|cmp|cpy|len|dup|casecmp) | r?chr | c?spn | pbrk | str | ftime | fmon)
    """,
    re.VERBOSE,
)


class CWriter(Writer):
    """Writes a file that needs only <math.h> and <stddef.h>."""

    INFINITY = "INFINITY"
    NAN = "NAN"
    CALLS: ClassVar[dict[str, str]] = {"abs": "fabs", "max": "fmax", "power": "pow", "gamma": "tgamma"}

    # Each of these follows its function's name, which depends on the name that the user chose.
    DEFINITIONS: ClassVar[dict[str, str]] = {
        "pick": (
            "(double test, double edge, double above, double otherwise) { return test > edge ? above : otherwise; }"
        ),
        "times": "(double a, double b) { return a == 0 || b == 0 ? 0.0 : a * b; }",
        "settle": "(double x) { return isnan(x) ? INFINITY : x; }",
    }

    def __init__(self, program: Program, name: str, about: list[str]) -> None:
        super().__init__(program, name, about)
        if _LIBRARY_NAME.fullmatch(name):
            raise ModelError(f"{name!r} cannot name a function: the C library has that name")

    def call(self, kind: str, arguments: list[str]) -> str:
        written = super().call(kind, arguments)
        if kind in self.DEFINITIONS:
            return f"{self.name}_{written}"
        return written

    def assignment(self, variable: str, expression: str) -> str:
        return f"const double {variable} = {expression};"

    def refusal(self, check: DomainCheck) -> str:
        test = _TESTS[check.relation].format(self.operand(check.op))
        return f"if (!({test})) return {_string_literal(check.message)};"

    def source(self) -> str:
        comment = [_safe_in_comment(line) for line in self.header() + _USAGE]
        lines = ["/*", *indented(comment, " * "), " */"]
        lines += ["#include <math.h>", "#include <stddef.h>", ""]
        lines += [*self._result_struct(), ""]
        for kind, definition in self.definitions().items():
            lines += [f"static double {self.name}_{kind}{definition}", ""]
        lines += [self._signature(), "{", *indented(self._body(), _INDENT), "}"]
        return "\n".join(lines) + "\n"

    def _result_struct(self) -> list[str]:
        members = []
        for output, field in self.fields.items():
            member = f"double {field};"
            if field != output:
                member += f" /* {_safe_in_comment(ascii_line(output))} */"
            members.append(member)
        return [f"struct {self.name}_result {{", *indented(members, _INDENT), "};"]

    def _signature(self) -> str:
        arguments = [f"double {name}" for name in self.inputs.values()]
        arguments.append(f"struct {self.name}_result *out")
        return f"const char *{self.name}({', '.join(arguments)})"

    def _body(self) -> list[str]:
        lines = [f"out->{field} = NAN;" for field in self.fields.values()]
        for name in self.inputs.values():
            message = _string_literal(f"{name} must be finite")
            lines.append(f"if (!isfinite({name})) return {message};")
        lines += self.statements(self.program.checks)
        lines += [f"out->{field} = {result};" for field, result in self.results().items()]
        lines.append("return NULL;")
        return lines


def _string_literal(text: str) -> str:
    """`text` in quotes. Question marks are escaped too, because C99 reads ??/ and the like as trigraphs."""
    escaped = re.sub(r'[\\"?]', r"\\\g<0>", ascii_line(text))
    return f'"{escaped}"'


def _safe_in_comment(line: str) -> str:
    """`line` with a space put into anything that would end a comment, start one, or start a trigraph."""
    line = line.replace("*/", "* /").replace("/*", "/ *")
    return re.sub(r"\?(?=\?)", "? ", line)
