"""A measured sample keeps its own moments and transform, however its values are given."""

from datetime import date, timedelta

import numpy as np
import pytest
import sympy as sp

from priooh import (
    Empirical,
    InterruptibleResume,
    JobClass,
    Model,
    ModelError,
)
from priooh._distributions.engine import engine_of


def test_empirical_has_the_samples_own_moments_and_transform():
    assert Empirical([0.1, 0.2, 0.6], scale=10).variance() == sp.Rational(14, 3)
    data = np.random.default_rng(1).lognormal(0, 1, 200_000)
    time = Model([JobClass("a", 0, Empirical(data))]).effective_size(1)
    assert float(time.moment(3)) == pytest.approx(np.mean(data**3), rel=1e-13)
    points = np.array([1e-9, 0.5, 0.3 + 40j, 2 + 900j])
    assert time.lst(points) == pytest.approx([np.exp(-z * data).mean() for z in points], abs=1e-13)


def test_a_formula_holds_a_sample_as_one_distribution():
    distribution = Empirical(np.random.default_rng(2).gamma(2, 0.1, 20_000))
    model = Model(
        [
            JobClass("a", "lam", distribution),
            JobClass("b", 0.1, distribution, InterruptibleResume(distribution, distribution)),
        ]
    )
    variance = model.response_time(2).variance()
    assert len(variance.latex()) < 6000
    expected = [float(model.subs(lam=lam).response_time(2).variance()) for lam in (0, 0.5)]
    assert variance.lambdify()(lam=[0, 0.5]) == pytest.approx(expected, rel=1e-11)


def test_weighted_samples():
    weighted = Empirical([3, 0.7, 9, 0.7], weights=[0.5, 0.75, 0, 0.25])
    repeated = Empirical([0.7, 0.7, 3])
    assert weighted == repeated
    assert weighted.moment(3) == repeated.moment(3) == sp.Rational(27686, 3000)
    sample = engine_of(weighted).sample(np.random.default_rng(0), 100_000)
    assert np.mean(sample == 3) == pytest.approx(1 / 3, abs=0.006)


def test_timedeltas_are_seconds_and_other_types_are_refused():
    for given in (np.array([1500, 250], "m8[ms]"), [timedelta(seconds=1.5), timedelta(milliseconds=250)]):
        assert Empirical(given) == Empirical([1.5, 0.25])
    for given in (np.array(["2024-01-01"], "M8[D]"), [date(2024, 1, 1)], [True, False], [1.5, True]):
        with pytest.raises(ModelError, match="not dates or booleans"):
            Empirical(given)
    with pytest.raises(ModelError, match="too large"):
        Empirical([10**400])
    for call in (Empirical, Model([JobClass("a", 0.1, 1)]).response_time(1).cdf):
        with pytest.raises(ModelError, match="masked"):
            call(np.ma.array([1, 2], mask=[0, 1]))
