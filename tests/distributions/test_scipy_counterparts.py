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


def test_a_normal_far_from_0_is_silent():
    size = JobClass("a", 0, scipy.stats.norm(3.7e-5, 6e-6)).size
    assert (float(size.mean()), float(size.variance())) == pytest.approx((3.7e-5, 3.6e-11), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    "batch",
    [
        scipy.stats.geom(0.37),
        scipy.stats.geom(0.37, loc=2),
        scipy.stats.randint(1, 6),
        scipy.stats.binom(7, 0.3, loc=1),
        scipy.stats.poisson(2.3, loc=1),
        scipy.stats.nbinom(2.5, 0.4, loc=1),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_scipy_counts_serve_as_batches(batch):
    """The textbook mean for batches of jobs of size 1."""
    load = 0.05  # the rate counts jobs, not batches
    ahead_in_batch = (batch.moment(2) - batch.mean()) / (2 * batch.mean())
    expected = 1 + (load / 2 + ahead_in_batch) / (1 - load)
    assert float(Model([JobClass("a", 0.05, 1, batch=batch)]).response_time(1).mean()) == pytest.approx(
        expected, rel=1e-11
    )
