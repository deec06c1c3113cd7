"""Turns whatever users may give in place of a distribution into one."""

from __future__ import annotations

from typing import Any

import numpy as np

from priooh._distributions.deterministic import Deterministic
from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._distributions.scipy_counterparts import counterpart_of
from priooh._errors import ModelError, brief


def as_distribution(value: Any) -> Distribution:
    """A bare value becomes deterministic, and a frozen distribution of scipy.stats becomes its counterpart."""
    if isinstance(value, Distribution):
        return value
    if type(value).__module__.startswith("scipy.stats"):  # unlike isinstance, this needs no slow import of SciPy
        return counterpart_of(value)
    if isinstance(value, list | tuple) or np.ndim(value):
        raise ModelError(
            f"a distribution cannot be a list, got {brief(value)}; for measured times write "
            '{ dist = "empirical", samples = [...] }, or Empirical(samples) in Python'
        )
    return Deterministic(value)


def as_engine(value: Any) -> DistributionEngine:
    """The engine of whatever `as_distribution` takes. An engine is returned as it is."""
    if isinstance(value, DistributionEngine):
        return value
    return engine_of(as_distribution(value))
