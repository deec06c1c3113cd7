"""A Python module that needs only NumPy."""

from __future__ import annotations

import builtins
import inspect
import keyword
import unicodedata

from priooh._errors import ModelError
from priooh._output.code import runtime
from priooh._output.code.program import Program
from priooh._output.code.writer import Writer

_TESTS = {"nonnegative": "{} >= 0", "positive": "{} > 0"}


def keyword_name(parameter: str) -> str | None:
    """How the parameter is typed as a keyword argument, if it can be."""
    name = unicodedata.normalize("NFKC", parameter)
    return name + "_" if keyword.iskeyword(name) else name if name.isidentifier() else None


class PythonWriter(Writer):
    INFINITY, NAN = "math.inf", "math.nan"

    def __init__(self, program: Program, name: str, about: list[str], embedded: bool = False) -> None:
        super().__init__(program, name, about)
        if hasattr(builtins, name) or hasattr(runtime, name):  # the module's own code would then call this function
            raise ModelError(f"{name!r} cannot name a function: the generated Python module needs that name")
        self.externals: list[object] | None = [] if embedded else None
        self.keywords: dict[str, str] = {}
        for parameter, safe in self.inputs.items():
            typed = keyword_name(parameter)
            typed = safe if typed is None or typed.startswith("_") else typed
            while typed != parameter and (typed in self.inputs or typed in self.keywords.values()):
                typed += "_"
            self.keywords[parameter] = typed

    def call(self, kind: str, args: list[str], data: object) -> str:
        if kind == "external" and self.externals is not None:
            if data not in self.externals:
                self.externals.append(data)
            return f"xp.call(external_{self.externals.index(data)}, {', '.join(args)})"
        return "xp." + super().call(kind, args, data)

    def _is_bound(self, index: int, relation: str) -> bool:
        return relation != "whole" and self.program.is_bound(index)

    def _bounds(self) -> list[str]:
        """The checks that only need each input's least and greatest value."""
        return [
            f"if not {_TESTS[relation].format(self.expression(index))}:\n        raise _Error({message!a})"
            for index, relation, message in self.program.checks
            if self._is_bound(index, relation)
        ]

    def _kernel(self) -> list[str]:
        lines = []
        for index, relation, message in self.steps():
            if relation is None:
                lines.append(f"{self.variables[index]} = {self.expression(index)}")
            elif not self._is_bound(index, relation):
                lines.append(f"xp.require({self.use(index)}, {relation!r}, {message!a})")
        return [*lines, "return (", *(f"    {self.use(index)}," for index in self.program.outputs.values()), ")"]

    def source(self) -> str:
        lines = self._kernel()
        driver = inspect.getsource(runtime)
        typed = ", ".join(self.keywords.values())
        return "\n".join(
            [
                *(f"# {line}".rstrip() for line in self.header()),
                "",
                driver[driver.index("import math") :],
                "",
                f"_PARAMETERS = {tuple(self.inputs)!a}",
                f"_OUTPUTS = {tuple(self.fields)!a}",
                f"_LENGTH = {len(lines)}",
                "",
                "",
                f"def _check({', '.join(self.inputs.values())}):",
                *(f"    {line}" for line in self._bounds() or ["pass"]),
                "",
                "",
                f"def _kernel({', '.join(['xp', *self.inputs.values()])}):",
                *(f"    {line}" for line in lines),
                "",
                "",
                "def _named(*values):",
                "    results = _run(_check, _kernel, _PARAMETERS, values, len(_OUTPUTS), _LENGTH)",
                "    return dict(zip(_OUTPUTS, results, strict=True))",
                "",
                "",
                f"def {self.name}({'*, ' * bool(typed)}{typed}):",
                '    """A dict of the results, at numbers or at arrays that broadcast together."""',
                f"    return _named({typed})",
                "",
            ]
        )
