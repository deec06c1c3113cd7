"""Numbers for the transform of work that starts again, with the same size V, each time that it is preempted.

The transform of this rule, repeat-identical, is

    J = E[x / (w + u e^(xV))],  with x = u + w.

By the method of collective marks, J is a probability. Marks come at rate u and preemptions at rate w, and J is the
probability that the work is finished before the first mark. It has no closed form unless V is fixed, so each point is
computed in one of three ways:

- Where |w| is well below |u|, by a geometric series in w / u.
- Elsewhere by the distribution's quadrature, if it has one.
- As a last resort, by a contour integral of the distribution's transform.

restart_formula.py puts J into the formulas that users see.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from priooh._distributions.complex_functions import exp_tail
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import Array

_POINTS_PER_BLOCK = 128  # to bound the memory, since each point needs a row of nodes

_SERIES_RATIO = 0.75  # the series is used where |w / u| is below this
_SERIES_TOLERANCE = 1e-16
_SERIES_LENGTH = 140  # 0.75^140 is below the tolerance

# The contour is a vertical line. Its distance from the imaginary axis and its step are shares of the real part of x.
_CONTOUR_OFFSET = 0.2
_CONTOUR_STEP = 0.03
_CONTOUR_STEPS_EACH_WAY = 1300


def restart_transform(distribution: DistributionEngine, u: Array, x: Array) -> tuple[Array, Array]:
    """J and its complement 1 − J, at complex points."""
    w = x - u
    value = np.empty_like(x)
    complement = np.empty_like(x)

    # For a large u the integrand oscillates, but then the series converges.
    has_series = np.abs(w) < _SERIES_RATIO * np.abs(u)
    if has_series.any():
        value[has_series] = _by_series(distribution, u[has_series], x[has_series])
        complement[has_series] = 1 - value[has_series]

    others = np.flatnonzero(~has_series)
    if len(others) == 0:
        return value, complement
    fastest_rate = np.abs(w[others]).max() + 1e-200  # never 0
    quadrature = _quadrature(distribution, 2.0 ** np.ceil(np.log2(fastest_rate)))
    for start in range(0, len(others), _POINTS_PER_BLOCK):
        block = others[start : start + _POINTS_PER_BLOCK]
        if quadrature is None:
            value[block], complement[block] = _by_contour(distribution, u[block, None], x[block, None])
        else:
            value[block], complement[block] = _by_quadrature(*quadrature, u[block, None], x[block, None])
    return value, complement


@lru_cache(maxsize=32)
def _quadrature(distribution: DistributionEngine, rate: float) -> tuple[Array, Array] | None:
    """The distribution's quadrature. The rate is rounded up to a power of 2, so that many calls share one."""
    return distribution.quadrature(rate)


def _by_series(distribution: DistributionEngine, u: Array, x: Array) -> Array:
    """J = (x / u) Σ (−w / u)^(m−1) V(mx) over m ≥ 1, where V(s) is the transform."""
    total = np.zeros_like(x)
    factor = x / u
    ratio = 1 - x / u  # −w / u
    unfinished = np.arange(len(x))
    for m in range(1, _SERIES_LENGTH):
        lst, _ = distribution.numeric_transform(m * x[unfinished])
        total[unfinished] += factor[unfinished] * lst
        factor *= ratio
        unfinished = unfinished[np.abs(factor[unfinished]) > _SERIES_TOLERANCE]
        if len(unfinished) == 0:
            break
    return total


def _by_quadrature(sizes: Array, weights: Array, u: Array, x: Array) -> tuple[Array, Array]:
    """J and 1 − J for columns of points. Runs repeat until one finishes or is marked, and J asks which comes first."""
    finished = np.exp(-x * sizes)
    marked = u * sizes * exp_tail(x * sizes)  # (u / x) (1 − e^(−xV))
    either = finished + marked
    return (finished / either) @ weights, (marked / either) @ weights


def _by_contour(distribution: DistributionEngine, u: Array, x: Array) -> tuple[Array, Array]:
    """J and 1 − J for columns of points, from the transform V(s) alone. Here 1 − J has only absolute accuracy.

    The Mellin-Barnes integral writes 1 / (1 + y) in powers of y. With y = (u / w) e^(xV) it gives

        J = (1 / 2iw) ∫ (w / u)^z V(s) / sin(πz) ds,  with z = s / x,

    along a vertical line in s, which the trapezoidal rule sums.
    """
    w = x - u
    step = _CONTOUR_STEP * x.real
    steps = np.arange(-_CONTOUR_STEPS_EACH_WAY, _CONTOUR_STEPS_EACH_WAY + 1)
    s = _CONTOUR_OFFSET * x.real + 1j * step * steps
    z = s / x

    # The sine would overflow, so it is written in whichever of e^(±iπz) is small.
    sign = np.where(z.imag > 0, 1, -1)
    exponent = 1j * np.pi * z * sign
    power_over_sine = np.exp(z * np.log(w / u) + exponent) * 2j * sign / np.expm1(2 * exponent)

    lst, _ = distribution.numeric_transform(s.ravel())
    total = (power_over_sine * lst.reshape(s.shape)).sum(axis=1)
    value = (step / (2 * w))[:, 0] * total
    return value, 1 - value
