"""A Python module that needs only NumPy."""

from __future__ import annotations

import inspect
import keyword
import re
import unicodedata

from priooh._output.code import runtime
from priooh._output.code.program import Program
from priooh._output.code.writer import Writer

_TESTS = {"nonnegative": "{} >= 0", "positive": "{} > 0", "whole": "{} % 1 == 0"}
_WORKSPACE = 24_000_000  # bytes for one block's variables


def keyword_name(parameter: str) -> str | None:
    """How the parameter is typed as a keyword argument, if it can be."""
    name = unicodedata.normalize("NFKC", parameter)
    return name + "_" if keyword.iskeyword(name) else name if name.isidentifier() else None


class PythonWriter(Writer):
    INFINITY, NAN = "math.inf", "math.nan"

    def __init__(self, program: Program, name: str, about: list[str], embedded: bool = False) -> None:
        super().__init__(program, name, about)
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
            return f"external_{self.externals.index(data)}({', '.join(args)})"
        return "xp." + super().call(kind, args, data)

    def _kernel(self) -> tuple[list[str], int]:
        """Its lines, and how many arrays it holds at once."""
        lines = []
        for index, relation, message in self.steps():
            if relation is None:
                lines.append(f"{self.variables[index]} = {self.expression(index)}")
            else:
                test = _TESTS[relation].format(self.use(index, tight=True))
                lines.append(f"if not xp.holds({test}):\n        raise _Error({message!a})")
        results = "".join(f"        {self.use(index)},\n" for index in self.program.outputs.values())
        lines.append(f"return (\n{results}    )")
        # Freed arrays are reused at once, so they are still in the cache.
        alive, most, ours = set(), 0, set(self.variables.values())
        for i in reversed(range(len(lines))):
            last = [w for w in dict.fromkeys(re.findall(r"\w+", lines[i].partition("raise")[0])) if w in ours and w not in alive]
            alive.update(last)
            most = max(most, len(alive))
            alive.discard(lines[i].partition(" = ")[0])
            if last and i < len(lines) - 1:
                lines[i] += f"\n    del {', '.join(last)}"
        return lines, most

    def source(self) -> str:
        lines, arrays = self._kernel()
        size = max(64, min(8192, _WORKSPACE // (8 * (arrays + len(self.inputs) + len(self.fields) + 8))))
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
                f"_BLOCK = {size}",
                "",
                "",
                f"def _kernel({', '.join(['xp', *self.inputs.values()])}):",
                *(f"    {line}" for line in lines),
                "",
                "",
                "def _named(*values):",
                "    return dict(zip(_OUTPUTS, _run(_kernel, _PARAMETERS, values, len(_OUTPUTS), _BLOCK), strict=True))",
                "",
                "",
                f"def {self.name}({'*, ' * bool(typed)}{typed}):",
                '    """A dict of the results, at numbers or at arrays that broadcast together."""',
                f"    return _named({typed})",
                "",
            ]
        )
