"""Opening a table, choosing rows, and counting those that are left out."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from priooh import _limits
from priooh._errors import ModelError, brief, located
from priooh._tables import decoding
from priooh._tables.delimited.reader import Delimited
from priooh._tables.expression import Expression, Values
from priooh._tables.numbers import Array
from priooh._tables.records import Arrays, JsonLines, Parquet
from priooh._tables.table import Key, Style, Table, bare

T = TypeVar("T")


def using(source: Any, style: Style, texts: Iterable[object], work: Callable[[Table], T]) -> T:
    """`work` on the table in a file or in memory. `texts` hold names of columns, which tell a file's code page."""
    if not isinstance(source, str | os.PathLike | decoding.Source):
        if not (isinstance(source, Mapping) or hasattr(source, "columns") or _is_structured(source)):
            raise ModelError(f"a table must be a file's path, a DataFrame or a dict of arrays, got {brief(source)}")
        return work(Arrays("the table", style, source))
    with decoding.rereadable(source) as (name, path), located(name):
        with decoding.opened(path, _limits.DATA_FILE_BYTES) as file:
            head = file.read(20_000)
        try:
            if head.startswith(b"PAR1"):
                return work(Parquet(name, style, path))
            marked = decoding.marked_encoding(head)
            try:
                return work(_text_table(name, path, style, head, marked or "utf-8"))
            except UnicodeError:
                if marked:
                    raise ModelError(f"the file is not valid {marked.removesuffix('-sig')}") from None
            return work(_text_table(name, path, style, head, _code_page(head, texts)))
        except MemoryError:
            raise ModelError("there is not enough memory to read the file; take fewer rows") from None


def _is_structured(source: object) -> bool:
    return isinstance(source, np.ndarray) and bool(source.dtype.names)


def _text_table(name: str, path: Path, style: Style, head: bytes, encoding: str) -> Table:
    start = "".join(head[:400].decode(encoding, "ignore").lstrip("\ufeff").split())
    if start.startswith('[{"'):
        raise ModelError("this is one JSON list; save it as JSON Lines, with an object on each line")
    return (JsonLines if start.startswith(('{"', "{}")) else Delimited)(name, style, path, encoding)


def _code_page(head: bytes, texts: Iterable[object]) -> str:
    """Numbers are ASCII in every code page, so the page is the one in which the user's words appear."""
    words = [bare(word) for text in texts for word in re.findall(r"\w+", str(text)) if not word.isascii()]
    heads = {page: bare(decoding.legacy_text(head, page)) for page in decoding.CODE_PAGES}
    return max(heads, key=lambda page: sum(word in heads[page] for word in words))


def value_of(table: Table, field: str, given: object, constant: bool = False) -> Expression:
    """A column's name or position, or else arithmetic on columns, or if so allowed a `constant`."""
    if isinstance(given, bool) or not isinstance(given, str | int | None) or (isinstance(given, int) and given < 1):
        raise ModelError(f"{field} must be a name in quotes or a position from 1, got {brief(given)}")
    if isinstance(given, str) and not table.has(given):
        try:
            parsed = Expression(given)
        except ModelError:
            if re.search(r"[*`+]|\w\(|\s[-/]\s", given):
                raise
        else:
            is_arithmetic = any(table.has(str(key)) for key in parsed.wanted) or re.search(r"[*`+]", given)
            if is_arithmetic if parsed.wanted else constant:
                return parsed
    return Expression(given, is_column=True)


def condition_of(given: object) -> Expression | None:
    """A `where`, if there is one."""
    if given is None:
        return None
    with located("where"):
        if not isinstance(given, str):
            raise ModelError(f"must be a condition in quotes, got {brief(given)}")
        return Expression(given, condition=True)


class Selection:
    """The columns that some expressions need, and the rows that are still `kept`."""

    def __init__(self, table: Table, expressions: Iterable[Expression | None], skip_empty: object) -> None:
        if not isinstance(skip_empty, bool):
            raise ModelError(f"skip_empty must be true or false, got {brief(skip_empty)}")
        wanted: dict[Key, bool] = {}
        for expression in filter(None, expressions):
            wanted |= {key: text or wanted.get(key, False) for key, text in expression.wanted.items()}
        self.table, self.columns, self._skip_empty = table, table.read(wanted), skip_empty
        self.left_out = dict(table.left_out)
        self.kept = np.ones(len(next(iter(self.columns.values()))), bool)

    def leave_out(self, rows: Array, reason: str) -> None:
        """Drop these rows, and count them."""
        if count := int(np.count_nonzero(rows & self.kept)):
            self.left_out[reason] = self.left_out.get(reason, 0) + count
            self.kept &= ~rows

    def matching(self, condition: Expression, among: Array | None = None) -> Array:
        """The kept rows, of those `among`, that meet the condition."""
        outcome = np.broadcast_to(condition(self.columns), self.kept.shape)
        self._settle(condition, np.isnan(outcome) if among is None else np.isnan(outcome) & among)
        return (outcome == 1) & self.kept & (True if among is None else among)

    def restrict(self, condition: Expression | None) -> None:
        """Keep only the rows that meet the condition."""
        if condition:
            self.leave_out(~self.matching(condition), f"they do not meet {brief(condition.text)}")

    def values(self, expression: Expression) -> Values:
        """The expression in every row. It is finite in those that are kept."""
        numbers, dated, column = expression(self.columns)
        numbers = np.broadcast_to(numbers, self.kept.shape)
        self._settle(expression, np.isnan(numbers))
        self._refuse(expression, numbers, (numbers > 1e100) | (numbers < -1e100), "is too large")
        return Values(numbers, dated, column)

    def durations(self, expression: Expression) -> Array:
        """The same, for values that must be lengths of time."""
        numbers, dated, _ = self.values(expression)
        if dated:
            raise ModelError(f"{brief(expression.text or 'the column')} holds dates; subtract two to get durations")
        self._refuse(expression, numbers, numbers < 0, "is negative")
        return numbers

    def _refuse(self, expression: Expression, numbers: Array, bad: Array, cause: str) -> None:
        if (bad := bad & self.kept).any():
            index, column = int(np.argmax(bad)), self.columns.get(expression.text)
            shown = brief(column.cell(index)) if column else f"{brief(expression.text)}, which is {numbers[index]:g},"
            raise ModelError(f"row {self.table.row(index)}: {shown} {cause}")

    def _settle(self, expression: Expression, unknown: Array) -> None:
        """Leave out the rows that have no value because a cell is empty, if that is allowed; refuse the rest."""
        if not (unknown & self.kept).any():
            return
        columns = [self.columns[key] for key in expression.numeric]
        for column in columns if self._skip_empty else ():
            self.leave_out(unknown & column.missing(), f"{brief(column.key or 'the cell')} is empty")
        if not (unknown := unknown & self.kept).any():
            return
        index = int(np.argmax(unknown))
        row = f"row {self.table.row(index)}"
        for column in columns:
            if np.isnan(column.numbers[index]):
                place = f", in column {brief(column.key)}" * (len(self.columns) > 1)
                advice = "; set skip_empty = true to leave such rows out" * bool(column.missing()[index])
                raise ModelError(f"{row}: {column.fault(index)}{place}{advice}")
        raise ModelError(f"{row}: {brief(expression.text)} has no value there")

    def require_rows(self) -> None:
        """Refuse a selection that is empty."""
        if not self.kept.any():
            raise ModelError(f"no rows of data are left{': ' * bool(self.left_out)}{reasons(self.left_out)}")


def reasons(left_out: Mapping[str, int]) -> str:
    """How many rows were left out and why, in words."""
    return "; ".join(f"{count:,} left out because {reason}" for reason, count in left_out.items())
