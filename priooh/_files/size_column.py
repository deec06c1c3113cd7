"""The sizes of a log's jobs: a column, arithmetic on columns, or such arithmetic with parameters in it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from priooh._errors import ModelError, brief
from priooh._logs.open_sizes import OpenSizes
from priooh._tables.cells.numbers import Array
from priooh._tables.expressions.expression import Expression
from priooh._tables.expressions.open_expression import OpenExpression, parameters_in
from priooh._tables.selection import Selection, require_lengths_of_time, value_of
from priooh._tables.table import Key, Table
from priooh._tables.values import Values, ValueType


def size_column(table: Table, given: object, parameters: Sequence[str]) -> SizeColumn:
    """What the user gave as `size`, which may hold these parameters."""
    if isinstance(given, str) and not table.has(given) and parameters_in(table, given, parameters):
        return _WithParameters(OpenExpression(table, given, parameters))
    return _WithoutParameters(value_of(table, "size", given, constant=True))


class SizeColumn(ABC):
    """The size as the user wrote it. Call `read` before any rows are final, since it may leave some out."""

    text: str
    expressions: list[Expression]  # whose columns must be read
    subtracted_columns: Sequence[Key] = ()  # if it is just one column minus another, those two
    _values: list[Values]  # of each expression

    @contextmanager
    def explaining_unknown_names(self) -> Iterator[None]:
        """Where a name in its arithmetic turns out to be no column, add how to make it a parameter."""
        try:
            yield
        except ModelError as error:
            names = (key for expression in self.expressions for key in expression.wanted if key != self.text)
            name = next((name for name in names if f"unknown column {brief(name)}; choose" in str(error)), None)
            if name is None:
                raise
            hint = f"If it is a parameter, give it with --set, or declare it: parameters = [{brief(name)}]"
            raise ModelError(f"{error}. {hint}") from None

    @abstractmethod
    def read(self, rows: Selection) -> None:
        """Work out its expressions."""

    @property
    def is_in_seconds(self) -> bool:
        """Whether it is known to be, as a duration or a difference of dates is."""
        return False

    @abstractmethod
    def of_jobs(self, rows: Selection) -> Array:
        """The size in each kept row, or nan if that is not yet known."""

    def open_sizes(self, rows: Selection, order: Array | slice) -> OpenSizes | None:
        """What gives the sizes of the kept rows, in this order, once the parameters have values."""
        return None


class _WithoutParameters(SizeColumn):
    def __init__(self, expression: Expression) -> None:
        self.text = str(expression.text)
        self.expressions = [expression]
        if expression.is_difference:
            self.subtracted_columns = expression.value_columns

    def read(self, rows: Selection) -> None:
        self._values = [rows.durations(self.expressions[0])]

    @property
    def is_in_seconds(self) -> bool:
        return self._values[0].type is ValueType.DURATION

    def of_jobs(self, rows: Selection) -> Array:
        return rows.floats(self._values[0])


class _WithParameters(SizeColumn):
    def __init__(self, expression: OpenExpression) -> None:
        self.text = expression.text
        self.expressions = expression.parts
        self._open = expression

    def read(self, rows: Selection) -> None:
        self._values = [rows.values(part) for part in self.expressions]
        for part, values in zip(self.expressions, self._values, strict=True):
            require_lengths_of_time(part, values)

    def of_jobs(self, rows: Selection) -> Array:
        return np.full(np.count_nonzero(rows.kept), np.nan)

    def open_sizes(self, rows: Selection, order: Array | slice) -> OpenSizes:
        parts = [values.floats() if values.data.ndim == 0 else rows.floats(values)[order] for values in self._values]
        return OpenSizes(self.text, self._open.parameters, self._open.term, parts)
