"""Reading measured times."""

from __future__ import annotations

from datetime import date, timedelta
from typing import Any

import numpy as np

from priooh._decimals import as_doubles
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError


def _measurements(name: str, given: Any) -> Array:
    """A new row of floats."""
    try:
        if np.ma.is_masked(given):
            raise ModelError(f"empirical {name}s have masked entries; leave them out with compressed()")
        array = np.asarray(given)
        kinds = set(map(type, array.flat)) if array.dtype.kind == "O" else {array.dtype.type}
        kinds |= set(map(type, given)) if isinstance(given, list | tuple) else set()
        if any(issubclass(kind, bool | np.bool_ | date | np.datetime64) for kind in kinds):
            raise ModelError(f"empirical {name}s must be lengths of time, not dates or booleans")
        if array.dtype.kind == "c":
            raise TypeError
        if any(issubclass(kind, timedelta | np.timedelta64) for kind in kinds):
            if not all(issubclass(kind, timedelta | np.timedelta64) for kind in kinds):
                raise TypeError
            array = (array if array.dtype.kind == "m" else array.astype("timedelta64[ns]")) / np.timedelta64(1, "s")
        data = as_doubles(array)
    except ModelError:
        raise
    except OverflowError:
        raise ModelError(f"an empirical {name} is too large") from None
    except (TypeError, ValueError):
        raise ModelError(f"empirical {name}s must be a list or array of real numbers") from None
    if data.ndim != 1 or not data.size:
        raise ModelError(f"empirical {name}s must be one non-empty row of numbers, got shape {data.shape}")
    if len(bad := np.flatnonzero(~np.isfinite(data) | (data < 0))):
        raise ModelError(f"empirical {name}s must be finite and not negative, but {name} {bad[0]} is {data[bad[0]]}")
    return data
