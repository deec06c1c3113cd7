"""A frozen distribution of scipy.stats serves in place of one of ours."""

import numpy as np
import pytest
import scipy.integrate
import scipy.stats

from priooh import (
    JobClass,
    Model,
    TruncatedNormal,
)


@pytest.mark.parametrize(
    "frozen",
    [
        scipy.stats.expon(0.3, 1.7),
        scipy.stats.gamma(a=0.6, scale=1.7),
        scipy.stats.erlang(3),
        scipy.stats.chi2(3, scale=0.4),
        scipy.stats.uniform(0.2, 0.9),
        scipy.stats.triang(0.3, 0.2, 0.9),
        scipy.stats.lognorm(0.6, scale=2.2),
        scipy.stats.weibull_min(1.3, 0.1, 2),
        scipy.stats.rayleigh(scale=0.3),
        scipy.stats.pareto(3.3, scale=0.7),
        scipy.stats.truncpareto(0.8, 30, scale=0.7),
        scipy.stats.halfnorm(scale=0.7),
        scipy.stats.truncnorm(-1, np.inf, 1.3, 0.4),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_scipy_distributions_convert(frozen):
    time = Model([JobClass("a", 0, frozen)]).response_time(1)
    assert (float(time.mean()), float(time.variance())) == pytest.approx((frozen.mean(), frozen.var()), rel=1e-9)
    assert time.cdf(frozen.ppf([0.2, 0.9])) == pytest.approx([0.2, 0.9], abs=1e-4)


def test_a_normal_says_that_it_is_cut():
    with pytest.warns(UserWarning, match="cut at 0, which makes its mean 1.2876"):
        assert JobClass("a", 0, scipy.stats.norm(1, 1)).size == TruncatedNormal(mu=1, sigma=1)
