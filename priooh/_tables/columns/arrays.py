"""Columns from arrays in memory: those of NumPy, pandas and Polars, and plain lists.

Neither pandas nor Polars is imported. A series of theirs is recognised by the attributes that it has.
"""

from __future__ import annotations

from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from priooh._decimals import as_doubles
from priooh._errors import ModelError, brief
from priooh._tables.cells import zones
from priooh._tables.cells.numbers import LARGEST_INTEGER, Array
from priooh._tables.columns.text_column import TextColumn
from priooh._tables.columns.typed_column import TypedColumn
from priooh._tables.table import CELLS_PER_BLOCK, Column, Key, Table
from priooh._tables.values import TICKS_PER_SECOND, Values, ValueType

_UNITS_BELOW_NANOSECONDS = ("ps", "fs", "as")


def column_of_series(table: Table, key: Key, series: Any) -> Column:
    """The column for a list, an array, or a series of pandas or Polars."""
    if isinstance(series, list | tuple):
        return column_of_array(table, key, _array_of_objects(series))
    if np.ma.isMaskedArray(series):
        return column_of_array(table, key, series.data, np.ma.getmaskarray(series))
    if hasattr(series, "isna"):
        return _column_of_pandas(table, key, series)
    if hasattr(series, "is_null") and hasattr(series, "dtype"):
        return _column_of_polars(table, key, series)
    return column_of_array(table, key, np.asarray(series))


def _array_of_objects(values: list[Any] | tuple[Any, ...]) -> Array:
    """NumPy would turn numbers beside text into text, and lists within the list into a second dimension."""
    return np.fromiter(values, object, len(values))


def _column_of_pandas(table: Table, key: Key, series: Any) -> Column:
    missing = np.asarray(series.isna())
    dtype = getattr(series, "dtype", None)  # two columns of one name come as a frame, which has none
    zone = getattr(dtype, "tz", None)
    if zone is not None:
        times = getattr(series, "dt", series)  # a Series has its methods for times under `dt`, and an index has them
        series = times.tz_convert(None)
    elif missing.any() and not isinstance(dtype, np.dtype):
        series = series.astype(object)  # NumPy would turn integers into floats, to make room for nan
    return column_of_array(table, key, np.asarray(series), missing, zone)


def _column_of_polars(table: Table, key: Key, series: Any) -> Column:
    missing = np.asarray(series.is_null())
    if series.dtype.is_integer():
        series = series.fill_null(0)  # Polars would turn integers into floats, to make room for nan
    zone_name = getattr(series.dtype, "time_zone", None)
    zone = zones.zone_named(zone_name) if zone_name else None
    return column_of_array(table, key, series.to_numpy(), missing, zone)


def column_of_array(
    table: Table, key: Key, array: Array, missing: Array | None = None, zone: tzinfo | None = None
) -> Column:
    """The column for a NumPy array, whose type says what the values mean. Dates with a `zone` are given in UTC."""
    if array.ndim != 1:
        raise ModelError(f"column {brief(key)} must be one row of values, got shape {array.shape}")
    if missing is None:
        missing = np.zeros(len(array), bool)

    match array.dtype.kind:
        case "M":
            values = _instants(array, missing, zone)
        case "m":
            values = _times(ValueType.DURATION, array, missing)
        case "i" | "u":
            values = _whole_numbers(array, missing)
        case "f":
            values = _real_numbers(array, missing)
        case "b":
            values = Values.of_truths(array, missing)
        case _:
            return _column_of_objects(table, key, array, missing)
    return TypedColumn(table, key, values)


def _whole_numbers(array: Array, missing: Array) -> Values:
    fits = array.max(initial=0) <= LARGEST_INTEGER  # an unsigned integer may not
    return Values(ValueType.WHOLE, array.astype(np.int64 if fits else object, copy=False), missing)


def _real_numbers(array: Array, missing: Array) -> Values:
    floats = as_doubles(array)
    floats[missing] = np.nan
    return Values.of_floats(floats)


def _times(value_type: ValueType, array: Array, missing: Array) -> Values:
    """NumPy's dates or durations. They keep their own unit, since nanoseconds cannot hold the year 9999."""
    unit, _ = np.datetime_data(array.dtype)
    if unit not in TICKS_PER_SECOND:
        unit = "ns" if unit in _UNITS_BELOW_NANOSECONDS else "s"
    array = array.astype(f"{array.dtype.kind}8[{unit}]", copy=False)
    missing = missing | np.isnat(array)
    return Values(value_type, np.where(missing, 0, array.view(np.int64)), missing, TICKS_PER_SECOND[unit])


def _instants(array: Array, missing: Array, zone: tzinfo | None) -> Values:
    values = _times(ValueType.INSTANT, array, missing)
    if zone is None or not len(array):
        return values
    offsets = zones.offsets_at(zone, values.whole_units())
    return replace(values, utc_offsets=offsets)


def _column_of_objects(table: Table, key: Key, array: Array, missing: Array) -> TextColumn:
    """Objects may be of several types, so the column finds out its own as one of text does."""
    column = TextColumn(table, key)
    for start in range(0, len(array), CELLS_PER_BLOCK):
        rows = slice(start, start + CELLS_PER_BLOCK)
        values = array[rows].tolist()
        for index in np.flatnonzero(missing[rows]):
            values[index] = None
        column.extend_with_objects(values)
    return column
