"""A mean over the jobs of a class, as a function of the model's parameters. This is what a formula holds."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy.printing.printer import Printer

from priooh._accuracy import holding_misses, report_miss
from priooh._distributions.quadrature import Array
from priooh._errors import ADVICE_TO_SIMULATE, NoFormulaError
from priooh._symbolic.definitions import Divergent, Handle, is_constant, nodes_in, parameters_of
from priooh._symbolic.evaluate import evaluate, to_float
from priooh._symbolic.functions_of_rank import require_other_names_than_variables
from priooh._symbolic.numerical_call import DisplayedCall
from priooh._symbolic.rewrite import Rewriter
from priooh._transforms.by_size.integrals import as_integrals, distribution_function_input
from priooh._transforms.by_size.nodes import Variable
from priooh._transforms.by_size.population import Population
from priooh._transforms.by_size.running_sums import Growth, RunningSums, Scheduling

_LARGEST_NEGLECTED_SHARE = 2e-7
_LARGEST_CHANGE = 3e-3  # from halving the cells. The error that is left is about the square of that.
_MOST_REMEMBERED = 64
_LENGTH_OF_TAG = 6


@dataclass(eq=False)
class JobMean:
    """The mean of a `function` of the job over the `tagged` jobs. It is a `NumericalFunction` of `parameters`."""

    function: sp.Expr
    scheduling: Scheduling
    tagged: Population
    growth: Growth
    _results: dict[tuple[float, ...], tuple[float, list[str]]] = field(default_factory=dict)  # with their misses

    @cached_property
    def _tag(self) -> str:
        """A few characters that tell it from the other sums of its model, and that are the same in every run."""
        described = repr([str(self.function), self.tagged.size.key])
        return hashlib.sha256(described.encode()).hexdigest()[:_LENGTH_OF_TAG]

    @property
    def text(self) -> str:
        return f"sum_over_jobs_{self._tag}"

    @property
    def latex(self) -> str:
        return rf"\mathrm{{sum\_over\_jobs}}_{{\mathrm{{{self._tag}}}}}"

    @cached_property
    def parameters(self) -> list[sp.Symbol]:
        """All that the mean depends on. An unknown size counts as one, so that the mean is never taken for a number."""
        population = self.scheduling.population
        found = {symbol for symbol in parameters_of([self.function]) if not isinstance(symbol, Variable)}
        found |= population.symbols | self.tagged.symbols | self.scheduling.margin.free_symbols
        if not population.size.is_known:
            found.add(distribution_function_input(population))
        return sorted(found, key=lambda symbol: symbol.name)

    def call(self) -> sp.Expr:
        """The node that stands for it in a formula."""
        return JobMeanCall(Handle(self), *self.parameters)

    def exact(self, *arguments: sp.Expr) -> None:
        return None

    def derivative(self, *arguments: sp.Expr) -> NoReturn:
        raise NoFormulaError("a sum over jobs has no closed-form derivative; a size with a few values has one")

    # Numbers.

    def require_known_size(self) -> None:
        size = self.scheduling.population.size
        if not size.is_known:
            raise NoFormulaError(
                f"under scheduling by size, a number needs the whole distribution of the size, and {size} is unknown; "
                "give the class a known one"
            )

    def __call__(self, *arguments: ArrayLike) -> Array:
        """Its values at floats or arrays, with nan where it is infinite."""
        self.require_known_size()
        if not arguments:
            return np.array(self._remembered(()))
        columns = np.broadcast_arrays(*arguments)
        points = np.stack(columns, axis=-1).reshape(-1, len(columns))
        values = np.array([self._remembered(tuple(point)) for point in points.tolist()])
        return values.reshape(columns[0].shape)[()]  # a scalar, if the arguments are scalars

    def _remembered(self, point: tuple[float, ...]) -> float:
        """Exact evaluation asks for the same value at several precisions."""
        result = self._results.get(point)
        if result is None:
            with np.errstate(all="ignore"), holding_misses() as misses:
                result = self._value(dict(zip(self.parameters, point, strict=True))), misses
            if len(self._results) >= _MOST_REMEMBERED:
                self._results.clear()
            self._results[point] = result
        value, misses = result
        for reason in misses:  # each time, since a search may have been the first to ask, and it drops them
            report_miss(reason)
        return value

    def _value(self, numbers: dict[sp.Symbol, float]) -> float:
        sums = RunningSums(self.scheduling, numbers, self.growth, fineness=1)
        tagged = sums.cells_of(self.tagged)
        coarse = sums.mean(self.function, tagged)
        if np.isfinite(coarse) and sums.loses_last_stretches:
            reason = "the estimates are so much greater than the sizes, as if in another unit, that a sum over jobs"
            if sums.cells.is_exact:
                raise NoFormulaError(f"{reason} loses its digits{ADVICE_TO_SIMULATE}")
            report_miss(f"{reason} is uncertain")
        if sums.cells.is_exact and tagged.is_exact:
            return coarse if np.isfinite(coarse) else np.nan

        sums = RunningSums(self.scheduling, numbers, self.growth, fineness=2)
        fine = sums.mean(self.function, sums.cells_of(self.tagged))
        if not np.isfinite(fine):
            return np.nan
        size = self.scheduling.population.with_numbers(numbers).size
        if evaluate(size.has_moment(self.growth.order)) is not None:  # if not, the formula's guard makes it infinite
            _check(coarse, fine, sums.cells.neglected_share)
        if not np.isfinite(coarse):
            return fine
        return (4 * fine - coarse) / 3  # the errors go with the square of the cells' width


def _check(coarse: float, fine: float, neglected_share: float) -> None:
    if neglected_share > _LARGEST_NEGLECTED_SHARE:
        report_miss("the size's tail is so heavy that a sum over jobs is too low: a part of it lies beyond all floats")
    elif not abs(fine - coarse) <= _LARGEST_CHANGE * abs(fine):
        report_miss(f"a sum over jobs is uncertain: it went from {coarse:.6g} to {fine:.6g} as its cells were halved")


class JobMeanCall(DisplayedCall):
    """The node of a `JobMean`. People see integrals if the size is unknown, and a number once there is one."""

    def displayed(self) -> sp.Expr | None:
        mean: Any = self.function
        if not mean.scheduling.population.size.is_known:
            require_other_names_than_variables(parameters_of(list(self.args[1:])))
            values = dict(zip(mean.parameters, self.args[1:], strict=True))
            return Rewriter(values).run([as_integrals(mean.function, mean.scheduling, mean.tagged)])[0]
        if not is_constant(self):
            return None
        value = to_float(self)
        return Divergent() if np.isnan(value) else sp.Float(value)

    def _sympystr(self, printer: Printer) -> str:
        return f"{self.function.text}({', '.join(map(printer._print, self.args[1:]))})"

    def _pretty(self, printer: Printer) -> Any:
        return printer._print(sp.Function(self.function.text)(*self.args[1:]))

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        latex = rf"{self.function.latex}\left({', '.join(map(printer._print, self.args[1:]))}\right)"
        return latex if exp is None else f"{latex}^{{{exp}}}"


def require_known_sizes(expr: sp.Expr) -> None:
    """Raise if an expression has a sum over the jobs of an unknown size. No values of its parameters would help."""
    for call in nodes_in(expr, JobMeanCall):
        call.function.require_known_size()
