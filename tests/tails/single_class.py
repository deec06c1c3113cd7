"""The queue with one class, for which exact distributions are known."""

import mpmath

from priooh import JobClass, Model


def one_class(rate, size):
    """The M/G/1 queue. At rate 0, its response time is just the size."""
    return Model([JobClass("a", rate, size)])


def md1_waiting_cdf(rate, t):
    """Erlang's formula for P(W ≤ t) in the M/D/1 queue with size 1."""
    if t < 0:
        return 0.0
    with mpmath.workdps(200):  # the terms are huge and alternate in sign
        x = mpmath.mpf(float(t))
        terms = (mpmath.exp(rate * (x - k)) * (rate * (k - x)) ** k / mpmath.factorial(k) for k in range(int(t) + 1))
        return float((1 - rate) * sum(terms))
