"""Results as JSON. The data are nested dicts, lists and tuples; everything else in them is called a leaf."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

JsonObject: TypeAlias = dict[str, Any]


def print_json(data: JsonObject) -> None:
    """Print the data. JSON has neither infinity nor nan, so they become "inf" and null."""
    print(json.dumps(map_leaves(data, _finite), indent=2, allow_nan=False))


def _finite(leaf: object) -> object:
    if not isinstance(leaf, float) or math.isfinite(leaf):
        return leaf
    return None if math.isnan(leaf) else str(leaf)


def leaves(data: object) -> Iterator[object]:
    """The leaves of the data, in the order in which they are printed."""
    if isinstance(data, dict):
        yield from leaves(list(data.values()))
    elif isinstance(data, list | tuple):
        for item in data:
            yield from leaves(item)
    else:
        yield data


def map_leaves(data: object, change: Callable[[object], object]) -> Any:
    """A copy of the data with `change` applied to each leaf."""
    if isinstance(data, dict):
        return {key: map_leaves(item, change) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [map_leaves(item, change) for item in data]
    return change(data)
