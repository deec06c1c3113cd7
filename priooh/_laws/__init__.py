"""Laws of durations. Importing each module enters its laws in `KINDS`, by their names in the model file."""

from priooh._laws import (
    compound,
    counts,
    custom,
    elementary,
    empirical,
    heavy,
    normal,
    pareto,
    phase_type,
    piecewise,
    unknown,
)

__all__ = [
    "compound",
    "counts",
    "custom",
    "elementary",
    "empirical",
    "heavy",
    "normal",
    "pareto",
    "phase_type",
    "piecewise",
    "unknown",
]
