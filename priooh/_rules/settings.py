"""The settings of a rule's parts. Each has one name, in the model file and in Python, and one form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from priooh._distributions.convert import as_distribution
from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import engine_of
from priooh._errors import ModelError, brief, located
from priooh._symbolic.parse import to_expr

# "laws" is one law, or one for each preempting class.
Form = Literal["law", "laws", "length", "checkpoint", "class", "chain"]

NOTHING = as_distribution(0)


class Checkpoints(NamedTuple):
    """After `every` so much work, the job writes a checkpoint that takes the time `cost`."""

    every: Any
    cost: Any = 0


def read(key: str, form: Form, value: Any) -> Any:
    """A setting, from what the user gave."""
    with located(key):
        if form == "laws" and isinstance(value, Mapping):
            return {name: read(f"by {name}", "law", law) for name, law in value.items()}
        if form == "checkpoint":
            if isinstance(value, Mapping) and "every" in value and value.keys() <= set(Checkpoints._fields):
                value = Checkpoints(**value)
            if not isinstance(value, Checkpoints):
                raise ModelError(f"write Checkpoints(every=..., cost=...), got {brief(value)}")
            return Checkpoints(read("every", "length", value.every), read("cost", "law", value.cost))
        if form in ("class", "chain"):
            if not isinstance(value, str):
                raise ModelError(f"must be the name of a {form}, got {brief(value)}")
            return value
        if form == "length" and isinstance(value, Distribution | Mapping):
            raise ModelError("must be one length of work, not a law")
        return to_expr(value) if form == "length" else as_distribution(value)


def sampler(law: Distribution | None) -> Any:
    """How the simulator takes a law: None if it is always 0."""
    return None if law is None or engine_of(law).magnitude() == 0 else engine_of(law).sample
