"""The series engine against high-precision values of seeded random expressions."""

import random

import mpmath
import pytest
import sympy as sp

from priooh._symbolic.definitions import Argument
from priooh._symbolic.expansion import Expansion
from priooh._symbolic.view import usual

x = Argument("x")


def random_function(draw, depth):
    """It is 1 at 0."""
    a = sp.Rational(draw.randint(1, 9), draw.randint(1, 5))
    if not depth:
        return draw.choice(
            [1 / (1 + a * x), sp.exp(-a * x), (1 - sp.exp(-a * x)) / (a * x), (1 + a * x) ** sp.Rational(-1, 2)]
        )
    f, g = random_function(draw, depth - 1), random_function(draw, depth - 1)
    return draw.choice([f * g, (f + a * g) / (1 + a), f / (2 - g), sp.exp(a * (f - 1)), 1 + a * sp.log(f)])


@pytest.mark.parametrize("seed", range(12))
def test_coefficients_and_those_of_the_logarithm(seed):
    f, expansion = random_function(random.Random(seed), 2), Expansion.around_zero(x)
    h = sp.Rational(1, 10**30)
    for series, function in ((expansion.of(f), f), (expansion.log_of(f), sp.log(f))):
        taylor = sum(usual(series[n]) * (-h) ** n / sp.factorial(n) for n in range(7))
        with mpmath.workdps(400):
            plain = sp.Symbol("x")
            exact = sp.lambdify(plain, function.subs(x, plain), "mpmath")(mpmath.mpf(1) / h.q)
            assert abs(exact - mpmath.mpf(taylor.p) / taylor.q) < mpmath.mpf(h.q) ** -6.4
