"""A distribution that is given by its transform."""

import pytest
import sympy as sp

from priooh import (
    FromLST,
    JobClass,
    Model,
    NoFormulaError,
    Pareto,
)
from tests.support.models import uniform_rule_model

s = sp.Symbol("s")


def test_a_transform_can_have_infinite_moments():
    distribution = FromLST(1 - s / (1 + sp.sqrt(s)) ** 2, s)
    assert (distribution.mean(), distribution.moment(2)) == (1, sp.oo)
    assert FromLST(sp.exp(-sp.sqrt(s)), s).mean() == sp.oo
    assert (Pareto(shape=2, minimum=1).mean(), Pareto(shape=2, minimum=1).variance()) == (2, sp.oo)


def test_a_transform_with_special_functions():
    model = Model([JobClass("a", 0.2, FromLST(3 * sp.expint(4, s), s))])
    twin = Model([JobClass("a", 0.2, Pareto(shape=3, minimum=1))])
    assert model.response_time(1).mean() == twin.response_time(1).mean()
    assert model.response_time(1).variance().expr == sp.oo
    assert float(model.response_time(1).lst(0.3)) == pytest.approx(float(twin.response_time(1).lst(0.3)), rel=1e-12)
    assert FromLST(1 / sp.cosh(sp.sqrt(s)), s).moment(2) == sp.Rational(5, 12)


def test_repeat_identical_asks_where_a_transform_converges():
    model = uniform_rule_model("repeat-identical", [0.1, 0.1], [1, FromLST(1 / (1 + s), s)], 0, 0)
    with pytest.raises(NoFormulaError, match="decay"):
        model.load()
