"""The functions that `lambdify` returns."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import Any

import sympy as sp

from priooh._errors import ModelError, unknown
from priooh._output.code.program import Program, lower
from priooh._output.code.python import PythonWriter, keyword_name


class Function:
    """Formulas compiled to NumPy. Call it with a keyword argument for each of `parameters`.

    `source` is the module that does the work. Only that text is pickled, so unpickling needs no derivation.
    """

    def __init__(self, program: Program, about: list[str], single: bool, others: Iterable[str]) -> None:
        writer = PythonWriter(program, "evaluate", about, embedded=True)
        self.source = writer.source()
        self.parameters = tuple(program.parameters)
        self._externals, self._single, self._keywords = writer.externals or [], single, writer.keywords
        self._others = {keyword_name(name): name for name in others if name not in self.parameters}
        listed = "".join(
            f"\n  {name}" + f": {program.meanings.get(name)}" * (name in program.meanings) for name in self.parameters
        )
        returns = f"{next(iter(program.outputs))}" if single else f"a dict of {', '.join(program.outputs)}"
        self.__doc__ = "\n\n".join(
            [
                f"Returns {returns}; inf where a class is saturated.",
                f"Keyword arguments, as numbers or arrays that broadcast together:{listed}"
                if listed
                else "No arguments.",
                "\n".join(about),
            ]
        )
        self.__name__ = "evaluate"
        self._compile()

    def _compile(self) -> None:
        self._module: dict[str, Any] = {f"external_{i}": f for i, f in enumerate(self._externals)}
        exec(compile(self.source, "<priooh>", "exec"), self._module)  # our own text: users' names only in literals
        self._module["_Error"] = ModelError

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_module"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._compile()

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self._module["evaluate"])

    def __repr__(self) -> str:
        return f"<priooh function{self.__signature__}>"

    def __call__(self, /, *positional: object, **values: Any) -> Any:
        if positional:
            raise TypeError(f"give the parameters by keyword: {', '.join(self._keywords.values())}")
        try:
            ordered = [values[name] for name in self.parameters] if len(values) == len(self.parameters) else None
        except KeyError:
            ordered = None
        results = self._module["_named"](*ordered) if ordered is not None else self._forgiving(values)
        return next(iter(results.values())) if self._single else results

    def _forgiving(self, values: dict[str, Any]) -> dict[str, Any]:
        """Accept lambda_ for lambda, and the model's other parameters, which only add to the shape."""
        spelled = {typed: name for name, typed in self._keywords.items()}
        given = {
            key if key in self.parameters else spelled.get(keyword_name(key) or key, key): value
            for key, value in values.items()
        }
        if len(given) < len(values):
            raise TypeError("a parameter was given twice, under both its spellings")
        extra = [key for key in given if key not in self.parameters]
        for key in extra:
            if key not in self._others and key not in self._others.values():
                raise TypeError(str(unknown("parameter", key, self.parameters)))
        if missing := [name for name in self.parameters if name not in given]:
            raise TypeError(f"missing a value for {', '.join(missing)}")
        module, count, names = self._module, len(self.parameters), [*self.parameters, *extra]
        results = module["_run"](
            lambda *arguments: module["_check"](*arguments[:count]),
            lambda xp, *arguments: module["_kernel"](xp, *arguments[:count]),
            names,
            [given[name] for name in names],
            len(module["_OUTPUTS"]),
            module["_LENGTH"],
        )
        return dict(zip(module["_OUTPUTS"], results, strict=True))


def unchecked_function(outputs: dict[str, sp.Expr], single: bool) -> Function:
    """A function for our own searches, whose trial points need not lie in the domain."""
    program = lower(outputs, ())
    program.checks.clear()
    return Function(program, [], single, ())
