"""One column of a table that is spread over several files."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from priooh._errors import ModelError, brief
from priooh._tables.cells.numbers import Array
from priooh._tables.table import Column, Key, Table
from priooh._tables.values import Values, ValueType, concatenated


class JoinedColumn(Column):
    """The rows of its parts, one part after another. Each part is read in the manner of its own file."""

    def __init__(self, table: Table, key: Key, parts: list[Column]) -> None:
        super().__init__(table, key)
        self._parts = parts

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def stated_values(self) -> Values:
        with_values = [part for part in self._parts if not part.values.missing.all()]
        if not with_values:
            return Values.of_floats(np.full(len(self), np.nan), ValueType.TEXT)
        # A bare 0 is the same in every unit, so it may stand beside durations.
        telling_parts = with_values
        if any(part.values.type is ValueType.DURATION for part in with_values):
            telling_parts = [part for part in with_values if not _are_all_zero(part.values)]
        first = telling_parts[0]
        for part in telling_parts:
            if _meaning(part.values) != _meaning(first.values):
                raise ModelError(
                    f"column {brief(self.key)} holds {_meaning(first.values)} in {first.table.source}, "
                    f"but {_meaning(part.values)} in {part.table.source}"
                )
        return concatenated([_in_type_of(first.values, part.values) for part in self._parts])

    def truths(self) -> Values:
        return concatenated([part.truths() for part in self._parts])

    def empty(self) -> Array:
        return np.concatenate([part.empty() for part in self._parts])

    def equals(self, text: str) -> Array:
        return np.concatenate([part.equals(text) for part in self._parts])

    def blocks(self) -> Iterator[list[str]]:
        return chain.from_iterable(part.blocks() for part in self._parts)

    def cell(self, index: int) -> str:
        place, index_in_part = locate(index, [len(part) for part in self._parts])
        return self._parts[place].cell(index_in_part)

    def why_no_value(self, index: int) -> str:
        place, index_in_part = locate(index, [len(part) for part in self._parts])
        return self._parts[place].why_no_value(index_in_part)


def locate(index: int, lengths: list[int]) -> tuple[int, int]:
    """Which of the parts with these lengths holds a row, and the row's index within that part."""
    for place, length in enumerate(lengths):
        if index < length:
            return place, index
        index -= length
    raise IndexError(index)


def _meaning(values: Values) -> str:
    """What the values are, in words. Parts can be joined if this is the same."""
    if values.type is ValueType.WHOLE:
        return ValueType.REAL.value
    if values.type is ValueType.INSTANT:
        return "dates without a time zone" if values.utc_offsets is None else "dates with a time zone"
    return values.type.value


def _are_all_zero(values: Values) -> bool:
    return values.type is ValueType.WHOLE and not values.data.any()


def _in_type_of(model: Values, values: Values) -> Values:
    """A part without any value takes the type of the others, and so does one of bare zeros beside durations."""
    if _are_all_zero(values) and model.type is ValueType.DURATION:
        return replace(values, type=model.type)
    if not values.missing.all():
        return values
    data = np.full(len(values.data), np.nan if model.data.dtype == float else 0, model.data.dtype)
    offsets = None if model.utc_offsets is None else np.array(0, np.int32)
    return replace(model, data=data, missing=values.missing, utc_offsets=offsets)
