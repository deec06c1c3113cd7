"""The series engine against high-precision values of seeded random expressions."""

import random

import mpmath
import pytest
import sympy as sp

from priooh._symbolic.definitions import Argument
from priooh._symbolic.expansion import Expansion
from priooh._symbolic.view import plain_expression

x = Argument("x")

# A Taylor polynomial with 7 terms is compared at this point. Its error must be of the order of the point's 7th power.
POINT = sp.Rational(1, 10**30)
TERMS = 7


def random_function(rng, depth):
    """A random function of x that is 1 at 0, with `depth` levels of operations."""
    a = sp.Rational(rng.randint(1, 9), rng.randint(1, 5))
    if depth == 0:
        exponential = 1 / (1 + a * x)
        deterministic = sp.exp(-a * x)
        uniform = (1 - sp.exp(-a * x)) / (a * x)
        gamma = (1 + a * x) ** sp.Rational(-1, 2)
        return rng.choice([exponential, deterministic, uniform, gamma])
    f = random_function(rng, depth - 1)
    g = random_function(rng, depth - 1)
    return rng.choice([f * g, (f + a * g) / (1 + a), f / (2 - g), sp.exp(a * (f - 1)), 1 + a * sp.log(f)])


def assert_series_matches(series, function):
    taylor = sum(plain_expression(series[n]) * (-POINT) ** n / sp.factorial(n) for n in range(TERMS))
    plain_x = sp.Symbol("x")
    evaluate = sp.lambdify(plain_x, function.subs(x, plain_x), "mpmath")
    with mpmath.workdps(400):
        exact = evaluate(mpmath.mpf(1) / POINT.q)
        error = abs(exact - mpmath.mpf(taylor.p) / taylor.q)
        assert error < mpmath.mpf(POINT.q) ** -6.4


@pytest.mark.parametrize("seed", range(12))
def test_coefficients_and_those_of_the_logarithm(seed):
    f = random_function(random.Random(seed), depth=2)
    expansion = Expansion.around_zero(x)
    assert_series_matches(expansion.of(f), f)
    assert_series_matches(expansion.log_of(f), sp.log(f))
