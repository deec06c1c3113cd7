"""The distributions of durations and counts, one family a file.

Start with distribution.py, the public base class, and engine.py, the interface that holds each one's mathematics.
deterministic.py is the shortest complete example.

Importing a family's module enters it in `KINDS`, under its name in the model file. So a new module must be listed here.
"""

from priooh._distributions import (
    bounded_pareto,
    deterministic,
    empirical,
    fit,
    from_pgf,
    from_transform,
    gamma,
    geometric,
    histogram,
    lognormal,
    mixture,
    pareto,
    phase_type,
    sum,
    triangular,
    truncated_normal,
    uniform,
    unknown,
    weibull,
)

__all__ = [
    "bounded_pareto",
    "deterministic",
    "empirical",
    "fit",
    "from_pgf",
    "from_transform",
    "gamma",
    "geometric",
    "histogram",
    "lognormal",
    "mixture",
    "pareto",
    "phase_type",
    "sum",
    "triangular",
    "truncated_normal",
    "uniform",
    "unknown",
    "weibull",
]
