"""A rule's distributions, as the simulator takes them."""

from __future__ import annotations

from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import engine_of
from priooh._simulation.inputs import Sampler


def sampler(distribution: Distribution | None) -> Sampler | None:
    """The function that draws its values; None if it is always 0, so that the simulator skips that phase."""
    if distribution is None or engine_of(distribution).is_zero:
        return None
    return engine_of(distribution).sample
