"""Reading the measured times, and their weights, that users give to `Empirical`."""

from __future__ import annotations

from datetime import date, timedelta
from typing import Any

import numpy as np

from priooh._decimals import as_doubles
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError


def read_measurements(name: str, given: Any) -> Array:
    """A new row of finite floats, none negative. Messages call each of them an empirical `name`."""
    try:
        values = _as_floats(name, given)
    except ModelError:  # it is a ValueError, and already has its own message
        raise
    except OverflowError:
        raise ModelError(f"an empirical {name} is too large") from None
    except (TypeError, ValueError):
        raise ModelError(f"empirical {name}s must be a list or array of real numbers") from None
    if values.ndim != 1 or not values.size:
        raise ModelError(f"empirical {name}s must be one non-empty row of numbers, got shape {values.shape}")
    invalid = np.flatnonzero(~np.isfinite(values) | (values < 0))
    if len(invalid):
        first = invalid[0]
        raise ModelError(f"empirical {name}s must be finite and not negative, but {name} {first} is {values[first]}")
    return values


def _as_floats(name: str, given: Any) -> Array:
    """Numbers as floats, and timedeltas as seconds. Refuse what NumPy would silently turn into wrong floats."""
    if np.ma.is_masked(given):
        raise ModelError(f"empirical {name}s have masked entries; leave them out with compressed()")
    array = np.asarray(given)
    entry_types = _entry_types(given, array)
    if any(issubclass(entry_type, bool | np.bool_ | date | np.datetime64) for entry_type in entry_types):
        raise ModelError(f"empirical {name}s must be lengths of time, not dates or booleans")
    if np.iscomplexobj(array):
        raise TypeError("complex numbers")
    are_timedeltas = [issubclass(entry_type, timedelta | np.timedelta64) for entry_type in entry_types]
    if not any(are_timedeltas):
        return as_doubles(array)
    if not all(are_timedeltas):
        raise TypeError("timedeltas mixed with numbers")
    return as_doubles(_in_seconds(array))


def _entry_types(given: Any, array: Array) -> set[type]:
    """The types of the entries, both in the array and as they were given, since NumPy turns [1.5, True] into floats."""
    types = set(map(type, array.flat)) if array.dtype == object else {array.dtype.type}
    if isinstance(given, list | tuple):
        types.update(map(type, given))
    return types


def _in_seconds(timedeltas: Array) -> Array:
    if not np.issubdtype(timedeltas.dtype, np.timedelta64):
        timedeltas = timedeltas.astype("timedelta64[ns]")
    return timedeltas / np.timedelta64(1, "s")
