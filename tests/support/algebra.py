"""Checks on a root, a limit or a series that only put numbers into the original formula, which has one parameter."""

import math

import pytest
import sympy as sp


def _at(formula, name, value):
    """A result may no longer hold the parameter."""
    return float(formula.subs({name: value}) if name in getattr(formula, "parameters", ()) else formula)


def assert_root(formula, name, root):
    """The formula is far nearer to 0 there than a millionth to either side."""
    beside = [abs(_at(formula, name, root * factor)) for factor in (1 - 1e-6, 1 + 1e-6)]
    assert abs(_at(formula, name, root)) < 1e-3 * min(beside)


def assert_limit(formula, name, end, limit, unit=1):
    """Coming down to a finite end, or up to infinity, the formula closes in on the limit."""
    unit = sp.Rational(str(unit))
    far, near = (
        _at(formula, name, unit * 10**digits if end == sp.oo else end + unit / 10**digits) for digits in (3, 9)
    )
    if math.isinf(float(limit)):
        assert near == float(limit) or (near * float(limit) > 0 and abs(near) > 100 * abs(far))
    else:
        assert near == pytest.approx(float(limit), rel=1e-6, abs=1e-4 * abs(far - float(limit)))


def assert_series(formula, name, about, order, series, unit=1):
    """The error falls by at least the next power of the distance."""
    unit = sp.Rational(str(unit))
    far, near = (abs(_at(formula - series, name, about + unit / 10**digits)) for digits in (3, 4))
    assert near <= 1.1 * far / 10 ** (order + 1) + 1e-14 * abs(_at(formula, name, about + unit / 10**4))
