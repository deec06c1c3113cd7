"""Laws of durations. Importing each module enters its laws in `KINDS`, by their names in the model file."""

from priooh._distributions import (
    compound,
    counts,
    elementary,
    empirical,
    from_transform,
    lognormal_weibull,
    pareto,
    phase_type,
    piecewise,
    truncated_normal,
    unknown,
)

__all__ = [
    "compound",
    "counts",
    "elementary",
    "empirical",
    "from_transform",
    "lognormal_weibull",
    "pareto",
    "phase_type",
    "piecewise",
    "truncated_normal",
    "unknown",
]
