"""The base class of the writers, which spell a `Program` in one language each."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import ClassVar

from priooh import __version__
from priooh._errors import ModelError, NoFormulaError, brief
from priooh._output.code.identifiers import Identifiers, ascii_line
from priooh._output.code.ops import HELPERS, Op
from priooh._output.code.program import DomainCheck, Program
from priooh._symbolic.numerical_call import NumericalFunction, StepFunction
from priooh._transforms.by_size.few_jobs import MOST_JOBS
from priooh._transforms.by_size.mean_over_jobs import JobMean


class Writer:
    """Writes a program as the source of one function.

    To add a language, write a subclass in a file of its own, and add a line to `LANGUAGES` in languages.py.
    This class chooses the identifiers, writes the expressions and orders the statements. It takes the language to
    have the usual infix + and -, round brackets, calls like f(x, y), and floats like 1.0 and 2.5e-09.

    A subclass must define:

    - `INFINITY` and `NAN`, the spellings of those floats;
    - `assignment`, the statement that sets a variable;
    - `refusal`, the statement that stops at a bad input;
    - `source`, the whole file.

    It may define:

    - `CALLS`, for the functions whose names differ from ours. Ours are `MATH_CALLS` and `HELPERS` in ops.py;
    - `DEFINITIONS`, for the functions that the language lacks. No language has the three `HELPERS`;
    - `RESERVED`, for the language's keywords and for every other name that the subclass's code uses;
    - `TIMES` and `OVER`, if they are not * and /;
    - `call`, if a call takes more than a change of name.

    Go through all of `MATH_CALLS`, because a call that the language lacks fails only when the generated code runs.
    Many libraries lack "gamma", "erf" and "erfc". Either define them, or have `call` raise a `NoFormulaError`.
    Both branches of a "pick" are computed, so arithmetic outside its domain must give inf or nan, and not raise.

    octave.py is a short example. tests/output/test_standalone.py runs each language's code against exact values.

    Parameters
    ----------
    program
        What to compute.
    name
        The function's name. One that is not a valid identifier raises a `ModelError`.
    about
        Lines that describe the model, for the opening comment.

    Attributes
    ----------
    inputs
        The identifier of each parameter, by its name in the model, in the order of the function's arguments.
    fields
        The identifier of each result, by the name that the user gave it.
    """

    INFINITY: ClassVar[str]
    NAN: ClassVar[str]

    CALLS: ClassVar[dict[str, str]] = {}  # the language's name for a function, by our name
    DEFINITIONS: ClassVar[dict[str, str]] = {}  # the source of a function, by our name
    RESERVED: ClassVar[Collection[str]] = ()  # beyond the words in identifiers.py
    TIMES: ClassVar[str] = " * "
    OVER: ClassVar[str] = " / "

    def __init__(self, program: Program, name: str, about: list[str]) -> None:
        if not isinstance(name, str) or Identifiers(self.RESERVED).new(name) != name:
            raise ModelError(f"{brief(name)} cannot name a function: use ASCII letters, digits and _, and no keyword")
        self.program = program
        self.name = name
        self.about = about

        # C names its result type and its helpers after the function.
        derived_names = [f"{name}_{suffix}" for suffix in ("result", *HELPERS)]
        local_names = Identifiers(self.RESERVED, taken=[name, *derived_names])
        self.inputs = {parameter: local_names.new(parameter) for parameter in program.parameters}
        self._variables = {index: local_names.new(program.names.get(index, "t")) for index in program.stored()}

        field_names = Identifiers(self.RESERVED)
        self.fields = {output: field_names.new(output) for output in program.outputs}

    # What a subclass must write.

    def assignment(self, variable: str, expression: str) -> str:
        """The statement that declares a variable and sets it. No variable is set twice."""
        raise NotImplementedError

    def refusal(self, check: DomainCheck) -> str:
        """The statement that stops with `check.message` unless the check holds.

        `self.operand(check.op)` is the value to test. The message may hold any character, so it needs escaping.
        """
        raise NotImplementedError

    def source(self) -> str:
        """The whole file, ending in a newline.

        It holds `header()` as a comment, `definitions()`, and the function `self.name`. That function takes
        `self.inputs`, refuses any that is not finite, runs `statements(self.program.checks)`, and returns `results()`.
        The function `indented` in this module puts indents and comment signs before lines.
        """
        raise NotImplementedError

    # The parts that `source` puts together.

    def header(self) -> list[str]:
        """The lines of the opening comment, in printable ASCII and without comment signs. They hold users' words."""
        lines = [f"Generated by priooh {__version__}: {self.program.operation_count()} operations.", "", *self.about]
        notes = self._notes_on_inputs()
        if notes:
            lines += ["", "Inputs:", *notes]
        lines += ["", "The times of a saturated class are infinite."]
        return [ascii_line(line) for line in lines]

    def _notes_on_inputs(self) -> list[str]:
        """A line for each input that the user would not recognise by its identifier."""
        notes = []
        for parameter, identifier in self.inputs.items():
            if parameter in self.program.meanings:
                notes.append(f"  {identifier}: {self.program.meanings[parameter]}")
            elif identifier != parameter:
                notes.append(f"  {identifier}: the parameter {parameter}")
        return notes

    def definitions(self) -> dict[str, str]:
        """The entries of `DEFINITIONS` that this program calls."""
        used = {self.program.ops[index].kind for index in self.program.needed()}
        return {kind: source for kind, source in self.DEFINITIONS.items() if kind in used}

    def statements(self, checks: Iterable[DomainCheck]) -> list[str]:
        """The assignments of all variables, with each of these checks as early as its value is known."""
        checks_at: dict[int, list[DomainCheck]] = {}
        for check in checks:
            checks_at.setdefault(check.op, []).append(check)
        lines = []
        for index in sorted({*self._variables, *checks_at}):
            if index in self._variables:
                lines.append(self.assignment(self._variables[index], self.expression(index)))
            lines += [self.refusal(check) for check in checks_at.get(index, [])]
        return lines

    def results(self) -> dict[str, str]:
        """The expression of each result, by its identifier. They are valid after the `statements`."""
        return {self.fields[output]: self.value(index) for output, index in self.program.outputs.items()}

    # Expressions. An `index` is the place of an operation in the program.

    def value(self, index: int) -> str:
        """An operation's variable if it has one, and otherwise its expression."""
        if index in self._variables:
            return self._variables[index]
        return self.expression(index)

    def operand(self, index: int) -> str:
        """An operation's `value`, in brackets if it could not stand beside an operator without them."""
        if index in self._variables:
            return self._variables[index]
        written = self.expression(index)
        has_operator = self.program.ops[index].kind in ("sum", "product", "reciprocal")
        if has_operator or written.startswith("-"):
            return f"({written})"
        return written

    def expression(self, index: int) -> str:
        """An operation written out in terms of its arguments, even if it has a variable."""
        op = self.program.ops[index]
        match op.kind:
            case "input":
                return self.inputs[op.data]
            case "number":
                return self._number(op.data)
            case "sum":
                return self._sum(op)
            case "product":
                return self._product(op)
            case "reciprocal":
                return f"1.0{self.OVER}{self.operand(op.args[0])}"
        arguments = [self.value(arg) for arg in op.args]
        if op.kind == "external":
            return self.external_call(op.data, arguments)
        return self.call(op.kind, arguments)

    def call(self, kind: str, arguments: list[str]) -> str:
        """A call of one of the `MATH_CALLS` or `HELPERS`."""
        return f"{self.CALLS.get(kind, kind)}({', '.join(arguments)})"

    def external_call(self, function: NumericalFunction, arguments: list[str]) -> str:
        """A call of a function that priooh computes numerically. Standalone code cannot make one."""
        if isinstance(function, StepFunction):
            raise NoFormulaError(
                "standalone code cannot cut this size at a quantum, a checkpoint or a minimum run, since that takes "
                "numerical sums; give numbers for that length, the size and the higher-priority rates, "
                "or use a fixed, an exponential or an unknown size"
            )
        if isinstance(function, JobMean):
            raise NoFormulaError(
                "standalone code cannot hold the sums over jobs of a class that is served by size; use lambdify, give "
                f"a number for the margin and a size with at most {MOST_JOBS} values, or set all parameters"
            )
        raise NoFormulaError(
            f"standalone code needs {function.text}, a transform with no closed form, at a rate that is a parameter; "
            "fix the rates of the higher-priority classes, fit a gamma distribution, or use an unknown distribution, "
            "whose transform values become inputs"
        )

    def _number(self, number: float) -> str:
        if math.isnan(number):
            return self.NAN
        if math.isinf(number):
            return self.INFINITY if number > 0 else f"-{self.INFINITY}"
        return repr(number)

    def _sum(self, op: Op) -> str:
        terms = [self._term(arg) for arg in op.args]
        count_added = op.data
        written = " + ".join(terms[:count_added])
        for term in terms[count_added:]:
            written += f" - {term}"
        return written.lstrip()

    def _term(self, index: int) -> str:
        """An operation as a term of a sum. A product needs brackets there only if it starts with a minus sign."""
        if self.program.ops[index].kind != "product":
            return self.operand(index)
        written = self.value(index)
        return f"({written})" if written.startswith("-") else written

    def _product(self, op: Op) -> str:
        """A product. Its reciprocals are written as divisions, unless they have a variable."""
        factors, divisors = [], []
        for arg in op.args:
            factor = self.program.ops[arg]
            if factor.kind == "reciprocal" and arg not in self._variables:
                divisors.append(factor.args[0])
            else:
                factors.append(arg)
        written = self.TIMES.join(map(self.operand, factors)) if factors else "1.0"
        for divisor in divisors:
            written += self.OVER + self.operand(divisor)
        return written


def indented(lines: Iterable[str], prefix: str) -> list[str]:
    """The lines, each after an indent or a comment sign, and without trailing spaces."""
    return [(prefix + line).rstrip() for line in lines]
