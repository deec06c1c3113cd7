"""Whatever users give as a law, as one of ours."""

from __future__ import annotations

from typing import Any

from priooh._laws.base import KINDS, Distribution


def as_law(value: Any) -> Distribution:
    """A bare value is deterministic."""
    return value if isinstance(value, Distribution) else KINDS["deterministic"](value)
