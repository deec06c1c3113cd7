"""Histograms."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import sympy as sp

from priooh._distributions.arguments import checked, listed
from priooh._distributions.mixture import Mixture
from priooh._distributions.uniform import Uniform
from priooh._errors import ModelError, located
from priooh._symbolic.parse import Value


class Histogram(Mixture, dist="histogram"):
    """Uniform within each bin between `edges`, with chances in proportion to `counts`."""

    def __init__(self, *, edges: Sequence[Value], counts: Sequence[Value]) -> None:
        bins = list(pairwise(listed("histogram edges", edges)))
        weights = [checked("histogram count", count, "nonnegative") for count in listed("histogram counts", counts)]
        if len(bins) != len(weights) or not (total := sp.Add(*weights)):
            raise ModelError("a histogram needs one more edge than it has counts, and a count above 0")
        with located("histogram edges"):
            super().__init__([Uniform(*ends) for ends in bins], [weight / total for weight in weights])
