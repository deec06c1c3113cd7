"""The distribution of a histogram, which is a mixture of one uniform distribution for each bin."""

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
    """A duration that falls in each bin in proportion to the bin's count, and is uniform within it.

    Parameters
    ----------
    edges : list of number, SymPy expression or str
        The edges of the bins, in increasing order. There is one more than there are counts.
    counts : list of number, SymPy expression or str
        How many values fell in each bin. They need not be whole, and at least one must be above 0.

    Examples
    --------
    >>> from priooh import Histogram
    >>> Histogram(edges=[0, 2, 8], counts=[30, 10]).mean()
    2
    """

    def __init__(self, *, edges: Sequence[Value], counts: Sequence[Value]) -> None:
        bins = list(pairwise(listed("histogram edges", edges)))
        amounts = [checked("histogram count", count, "nonnegative") for count in listed("histogram counts", counts)]
        total = sp.Add(*amounts)
        if len(bins) != len(amounts) or total == 0:
            raise ModelError("a histogram needs one more edge than it has counts, and a count above 0")
        with located("histogram edges"):
            components = [Uniform(low, high) for low, high in bins]
            super().__init__(components, weights=[amount / total for amount in amounts])
