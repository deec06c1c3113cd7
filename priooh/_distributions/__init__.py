"""The distributions of durations and counts, one family a file.

Start with distribution.py, the public base class, and engine.py, the interface that holds each one's mathematics.
deterministic.py is the shortest complete example.

The families, with the files that only they use:

    deterministic.py, gamma.py, phase_type.py, fit.py
    uniform.py, triangular.py       spline.py
    mixture.py, sum.py              composite.py; histogram.py is a mixture
    lognormal.py, weibull.py, pareto.py, bounded_pareto.py, truncated_normal.py
                                    numerical.py, taylor_cells.py, pareto_transform.py
    empirical.py                    measurements.py, weighted_sample.py, sample_transform.py
    geometric.py, derived_counts.py
                                    count_engine.py
    from_transform.py, from_pgf.py
    unknown.py                      unknown_inputs.py

What users give:

    arguments.py            checks on a distribution's arguments
    convert.py              a number, or a distribution of SciPy's (scipy_counterparts.py), as one of ours
    subclass_hooks.py       the engine of a subclass that a user wrote

How a distribution enters a formula:

    named_time.py           a duration under its name in a model, such as the resume D_2
    time_nodes.py           the SymPy nodes of its transform
    named_moments.py        its moments, and its other constants
    kernel.py               the functions of a duration whose means those constants are
    time_labels.py          their symbols and captions
    expectation_node.py     such a mean, where it has no closed form
    restart_formula.py      the transform of work that restarts with the same size

Numbers for percentiles:

    arrays.py               a duration's transform, and its relatives, on complex arrays
    restart.py              the same for work that restarts with the same size
    complex_functions.py    elementary functions that keep their digits near 0
    density.py              densities, and quadrature.py for the integrals over them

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
