"""The settings of a rule's parts. Each has one name, in the model file and in Python, and one form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from priooh._errors import located
from priooh._laws.base import Distribution
from priooh._laws.convert import as_law

Form = Literal["law", "laws"]  # "laws" is one law, or one for each preempting class

NOTHING = as_law(0)


def read(key: str, form: Form, value: Any) -> Any:
    """A setting, from what the user gave."""
    with located(key):
        if form == "laws" and isinstance(value, Mapping):
            return {name: read(f"by {name}", "law", law) for name, law in value.items()}
        return as_law(value)


def sampler(law: Distribution | None) -> Any:
    """How the simulator takes a law: None if it is always 0."""
    return None if law is None or law._magnitude() == 0 else law._sample
