"""Checks on a root, a limit or a series of a formula in one parameter.

They only put numbers into the original formula, so they share no code with the algebra. The `unit` is the typical value
of the parameter.
"""

import math

import pytest
import sympy as sp


def _value_at(formula, name, value):
    """The formula as a float. It may be a number already, or a result that does not hold the parameter."""
    if name in getattr(formula, "parameters", ()):
        formula = formula.subs({name: value})
    return float(formula)


def assert_root(formula, name, root):
    """The formula is far nearer to 0 at the root than a millionth to either side."""
    below = abs(_value_at(formula, name, root * (1 - 1e-6)))
    above = abs(_value_at(formula, name, root * (1 + 1e-6)))
    assert abs(_value_at(formula, name, root)) < 1e-3 * min(below, above)


def assert_limit(formula, name, target, limit, unit=1):
    """As the parameter comes down to a finite target, or goes up to infinity, the formula closes in on the limit."""
    unit = sp.Rational(str(unit))
    if target == sp.oo:
        far = _value_at(formula, name, unit * 10**3)
        near = _value_at(formula, name, unit * 10**9)
    else:
        far = _value_at(formula, name, target + unit / 10**3)
        near = _value_at(formula, name, target + unit / 10**9)

    limit = float(limit)
    if math.isinf(limit):
        grows_towards_limit = near * limit > 0 and abs(near) > 100 * abs(far)
        assert near == limit or grows_towards_limit
    else:
        assert near == pytest.approx(limit, rel=1e-6, abs=1e-4 * abs(far - limit))


def assert_series(formula, name, about, order, series, unit=1):
    """The series' error falls by at least the next power of the distance."""
    unit = sp.Rational(str(unit))
    far = about + unit / 10**3
    near = about + unit / 10**4
    error = formula - series
    far_error = abs(_value_at(error, name, far))
    near_error = abs(_value_at(error, name, near))
    rounding = 1e-14 * abs(_value_at(formula, name, near))
    assert near_error <= 1.1 * far_error / 10 ** (order + 1) + rounding
