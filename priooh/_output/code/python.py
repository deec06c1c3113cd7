"""The writer of Python modules that need only NumPy.

After a copy of runtime.py, a module has four functions:

- `_check` tests the inputs' ranges. It is given only each input's least or greatest value, which is cheap.
- `_kernel` does the arithmetic and all other checks. It calls functions through its first argument, `xp`, so that
  the runtime can run it on floats, on arrays, or on placeholders.
- `_named` takes the inputs in order, hands both functions to the runtime, and returns a dict of the results.
- The public function takes keyword arguments, and calls `_named`.
"""

from __future__ import annotations

import builtins
import inspect
import keyword
import unicodedata
from functools import cache

from priooh._errors import ModelError
from priooh._output.code import runtime
from priooh._output.code.program import DomainCheck, Program
from priooh._output.code.writer import Writer, indented
from priooh._symbolic.numerical_call import NumericalFunction

_INDENT = "    "
_RANGE_TESTS = {"nonnegative": "{} >= 0", "positive": "{} > 0"}


def keyword_name(parameter: str) -> str | None:
    """How a parameter is typed as a keyword argument, such as lambda_ for lambda; None if it cannot be."""
    name = unicodedata.normalize("NFKC", parameter)  # Python does this to every identifier that it reads.
    if keyword.iskeyword(name):
        return name + "_"
    if name.isidentifier():
        return name
    return None


def external_name(position: int) -> str:
    """The global name by which a module calls the function at this position in `EmbeddedPythonWriter.externals`."""
    return f"external_{position}"


class PythonWriter(Writer):
    """Writes a standalone module.

    Attributes
    ----------
    keywords
        The public function's keyword for each parameter. Unlike the identifiers in `inputs`, it need not be ASCII.
    """

    INFINITY = "math.inf"
    NAN = "math.nan"

    def __init__(self, program: Program, name: str, about: list[str]) -> None:
        super().__init__(program, name, about)
        if hasattr(builtins, name) or hasattr(runtime, name):  # The module's own code would then call this function.
            raise ModelError(f"{name!r} cannot name a function: the generated Python module needs that name")
        self.keywords: dict[str, str] = {}
        for parameter in self.inputs:
            self.keywords[parameter] = self._unused_keyword(parameter)

    def _unused_keyword(self, parameter: str) -> str:
        typed = keyword_name(parameter)
        if typed is None or typed.startswith("_"):  # The module's own names start with an underscore.
            typed = self.inputs[parameter]
        while typed != parameter and (typed in self.inputs or typed in self.keywords.values()):
            typed += "_"
        return typed

    def call(self, kind: str, arguments: list[str]) -> str:
        return "xp." + super().call(kind, arguments)

    def assignment(self, variable: str, expression: str) -> str:
        return f"{variable} = {expression}"

    def refusal(self, check: DomainCheck) -> str:
        return f"xp.require({self.value(check.op)}, {check.relation!r}, {check.message!a})"

    def source(self) -> str:
        kernel_body = self._kernel_body()
        inputs = list(self.inputs.values())
        lines = [
            *indented(self.header(), "# "),
            "",
            runtime_source(),
            "",
            f"_PARAMETERS = {tuple(self.inputs)!a}",
            f"_OUTPUTS = {tuple(self.fields)!a}",
            f"_LENGTH = {len(kernel_body)}",
            *_function("_check", inputs, self._check_body()),
            *_function("_kernel", ["xp", *inputs], kernel_body),
            *_function("_named", ["*values"], _NAMED_BODY),
            *self._public_function(),
        ]
        return "\n".join(lines) + "\n"

    def _is_range_check(self, check: DomainCheck) -> bool:
        """Whether a check holds for a whole array if it holds for the array's least and greatest entry.

        That is so for the sign of an input, and for the sign of a number plus or minus an input.
        """
        if check.relation not in _RANGE_TESTS:
            return False
        op = self.program.ops[check.op]
        kinds_of_arguments = sorted(self.program.ops[arg].kind for arg in op.args)
        return op.kind == "input" or (op.kind == "sum" and kinds_of_arguments == ["input", "number"])

    def _check_body(self) -> list[str]:
        lines = []
        for check in filter(self._is_range_check, self.program.checks):
            test = _RANGE_TESTS[check.relation].format(self.expression(check.op))
            lines.append(f"if not {test}:")
            lines.append(f"{_INDENT}raise _Error({check.message!a})")
        return lines if lines else ["pass"]

    def _kernel_body(self) -> list[str]:
        other_checks = [check for check in self.program.checks if not self._is_range_check(check)]
        lines = self.statements(other_checks)
        lines.append("return (")
        lines += [f"{_INDENT}{result}," for result in self.results().values()]
        lines.append(")")
        return lines

    def _public_function(self) -> list[str]:
        keywords = list(self.keywords.values())
        arguments = ["*", *keywords] if keywords else []
        body = [
            '"""A dict of the results, at numbers or at arrays that broadcast together."""',
            f"return _named({', '.join(keywords)})",
        ]
        return _function(self.name, arguments, body)


class EmbeddedPythonWriter(PythonWriter):
    """Writes a module that priooh itself runs, and that can therefore call transforms with no closed form.

    Attributes
    ----------
    externals
        The transforms that the module calls, once `source` has run. Whoever runs the module must put them among its
        globals, each under its `external_name`.
    """

    def __init__(self, program: Program, name: str, about: list[str]) -> None:
        super().__init__(program, name, about)
        self.externals: list[NumericalFunction] = []

    def external_call(self, function: NumericalFunction, arguments: list[str]) -> str:
        if function not in self.externals:
            self.externals.append(function)
        name = external_name(self.externals.index(function))
        return self.call("call", [name, *arguments])


_NAMED_BODY = [
    "results = _run(_check, _kernel, _PARAMETERS, values, len(_OUTPUTS), _LENGTH)",
    "return dict(zip(_OUTPUTS, results, strict=True))",
]


def _function(name: str, arguments: list[str], body: list[str]) -> list[str]:
    """The lines of a function's definition, after two blank ones."""
    return ["", "", f"def {name}({', '.join(arguments)}):", *indented(body, _INDENT)]


@cache
def runtime_source() -> str:
    """The text of runtime.py, without its docstring."""
    source = inspect.getsource(runtime)
    return source[source.index("import math") :]
