"""Columns from the arrays of Apache Arrow, which is how Parquet files are read too.

Arrow holds a timestamp with a zone in UTC, and one without a zone as a wall time. Its `to_numpy` drops the zone, and
has no way to mark a null among integers or in a dictionary. So both are taken out before PyArrow converts the values.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from priooh import _limits
from priooh._errors import ModelError, brief
from priooh._extras import import_pyarrow
from priooh._tables.cells import zones
from priooh._tables.columns.arrays import column_of_array
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.table import CELLS_PER_BLOCK, Column, FieldPath, Key, Table


def is_arrow(data: object) -> bool:
    """Whether the object is one of PyArrow's. This does not import it."""
    return type(data).__module__.startswith("pyarrow")


def field_paths(fields: Iterable[Any]) -> Iterator[FieldPath]:
    """The path to each field of a schema. The fields of a struct stand in its place."""
    types = import_pyarrow("types")
    for field in fields:
        if types.is_struct(field.type):
            yield from ((field.name, *inner_path) for inner_path in field_paths(field.type))
        else:
            yield (field.name,)


def field_at(arrow_table: Any, path: FieldPath) -> Any:
    """The array of a nested field. It is null wherever a struct around it is."""
    array = arrow_table.column(path[0])
    for name in path[1:]:
        array = import_pyarrow("compute").struct_field(array, [array.type.get_field_index(name)])
    return array


def column_of_arrow(table: Table, key: Key, array: Any) -> Column:
    """The column for an Arrow array, which may come in chunks."""
    types = import_pyarrow("types")
    value_type = array.type.value_type if types.is_dictionary(array.type) else array.type
    is_number = types.is_integer(value_type) or types.is_floating(value_type)
    is_time = types.is_temporal(value_type) and not types.is_interval(value_type)
    if not (is_number or is_time or types.is_boolean(value_type)):
        return _text_column(table, key, array)

    array = array.cast(value_type)
    missing = np.asarray(array.is_null())
    if types.is_time(value_type):
        array = _time_since_midnight(array)
    elif array.null_count and types.is_integer(value_type):
        array = array.fill_null(0)
    elif array.null_count and types.is_boolean(value_type):
        array = array.fill_null(False)
    zone_name = getattr(value_type, "tz", None)
    zone = zones.zone_named(zone_name) if zone_name else None
    return column_of_array(table, key, array.to_numpy(zero_copy_only=False), missing, zone)


def _time_since_midnight(times_of_day: Any) -> Any:
    """Arrow casts a time of day to a duration only by way of an integer."""
    arrow = import_pyarrow("lib")
    return times_of_day.cast(arrow.time64("ns")).cast(arrow.int64()).cast(arrow.duration("ns"))


def _text_column(table: Table, key: Key, array: Any) -> TextColumn:
    """Strings, and whatever else has no type of ours. A decimal is written out with all its digits."""
    column = TextColumn(table, key)
    for start in range(0, len(array), CELLS_PER_BLOCK):
        column.extend_with_objects(array.slice(start, CELLS_PER_BLOCK).to_pylist())
        if column.character_count > _limits.DATA_FILE_BYTES:  # a dictionary can hold much text in few bytes
            raise ModelError(f"column {brief(key)} is too large: the limit is {_limits.DATA_FILE_BYTES:,} characters")
    return column
