"""The moments, transforms and samples of the distributions agree with SciPy, and with each other."""

import math

import mpmath
import numpy as np
import pytest
import scipy.integrate
import scipy.stats
import sympy as sp

import priooh
from priooh import (
    BoundedPareto,
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    FromLST,
    Gamma,
    Histogram,
    Hyperexponential,
    JobClass,
    Lognormal,
    Mixture,
    Model,
    Pareto,
    PhaseType,
    Sum,
    Triangular,
    TruncatedNormal,
    Uniform,
    Unknown,
    Weibull,
)
from priooh._distributions.engine import engine_of
from tests.support.models import VARIANTS, uniform_rule_model
from tests.support.tools import same

s = sp.Symbol("s")
WITH_SCIPY = [
    (Exponential(rate=2), scipy.stats.expon(scale=0.5)),
    (Erlang(shape=3, rate=2), scipy.stats.gamma(3, scale=0.5)),
    (Gamma(shape=0.7, mean=1.4), scipy.stats.gamma(0.7, scale=2)),
    (Uniform(0.5, 2), scipy.stats.uniform(0.5, 1.5)),
    (Deterministic(0.5) + Exponential(mean=2), scipy.stats.expon(0.5, 2)),
    (Sum([Uniform(0, 1), Uniform(0, 1)]), scipy.stats.triang(0.5, scale=2)),
    (Pareto(shape=4.5, minimum=0.5), scipy.stats.pareto(4.5, scale=0.5)),
    (Pareto(shape=40, minimum=2), scipy.stats.pareto(40, scale=2)),
    (Lognormal(mu=-1, sigma=0.8), scipy.stats.lognorm(0.8, scale=math.exp(-1))),
    (Lognormal(mu=0, sigma=0.1), scipy.stats.lognorm(0.1)),
    (Weibull(shape=0.7, scale=1), scipy.stats.weibull_min(0.7)),
    (Weibull(shape=6, scale=2), scipy.stats.weibull_min(6, scale=2)),
    (Triangular(low=0.3, mode=0.65, high=1.7), scipy.stats.triang(0.25, 0.3, 1.4)),
    (Triangular(low=0, mode=0, high=1.3), scipy.stats.triang(0, 0, 1.3)),
    (BoundedPareto(shape=1.3, minimum=0.2, maximum=9), scipy.stats.truncpareto(1.3, 45, scale=0.2)),
    (BoundedPareto(shape=2, minimum=1, maximum=1.5), scipy.stats.truncpareto(2, 1.5)),
    (TruncatedNormal(mu=0.7, sigma=0.5), scipy.stats.truncnorm(-1.4, np.inf, 0.7, 0.5)),
    (TruncatedNormal(mu=-1, sigma=0.8), scipy.stats.truncnorm(1.25, np.inf, -1, 0.8)),
    (TruncatedNormal(mu=3, sigma=0.05), scipy.stats.norm(3, 0.05)),
    (PhaseType(initial=[1, 0, 0], generator=[[-2, 2, 0], [0, -2, 2], [0, 0, -2]]), scipy.stats.gamma(3, scale=0.5)),
    (Histogram(edges=[0.5, 1, 3], counts=[1, 1]), scipy.stats.rv_histogram(([1, 1], [0.5, 1, 3]), density=False)),
    (FromLST((1 - sp.exp(-2 * s)) / (2 * s), s), scipy.stats.uniform(0, 2)),
]


def transform_by_integration(frozen, point):
    """E[e^(−point · V)] for a distribution of SciPy, as an integral over its quantiles."""

    def integrand(probability):
        return np.exp(-point * frozen.ppf(probability))

    value, _ = scipy.integrate.quad(integrand, 0, 1, complex_func=True, epsabs=1e-11, limit=200, points=[0.5])
    return value


@pytest.mark.parametrize(("distribution", "twin"), WITH_SCIPY, ids=lambda x: type(x).__name__)
def test_moments_and_transform_match_scipy(distribution, twin):
    for order in (1, 2, 3, 4):
        assert float(distribution.moment(order)) == pytest.approx(twin.moment(order), rel=1e-8)
    assert float(distribution.variance()) == pytest.approx(twin.var(), rel=1e-10)
    alone = Model([JobClass("a", 0, distribution)]).effective_size(1)
    for point in (0.7, 1.5 + 4j):
        assert complex(alone.lst([point])[0]) == pytest.approx(transform_by_integration(twin, point), abs=1e-9)
    assert float(distribution.lst(0.7)) == pytest.approx(float(alone.lst(0.7)), rel=1e-12)


@pytest.mark.parametrize(("distribution", "twin"), WITH_SCIPY[:-1], ids=lambda x: type(x).__name__)
def test_samples_follow_the_distribution(distribution, twin):
    sample = engine_of(distribution).sample(np.random.default_rng(0), 20_000)
    assert scipy.stats.kstest(sample, twin.cdf).pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.6, 1.5, 7.3])
def test_pareto_transform_far_from_the_real_axis(shape):
    points = np.array([1e-6, 0.01 + 0.5j, 1 + 300j, 20 - 5e4j])
    exact = [complex(shape * mpmath.expint(shape + 1, z)) for z in points]
    time = Model([JobClass("a", 0, Pareto(shape=shape, minimum=1))]).effective_size(1)
    assert time.lst(points) == pytest.approx(exact, rel=1e-11, abs=0)
    assert [time.lst([z])[0] for z in points] == pytest.approx(exact, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "distribution",
    [Lognormal(mu=0, sigma=0.2), Lognormal(mu=0, sigma=2), Weibull(shape=0.5, scale=1), Pareto(shape=1.5, minimum=1)],
    ids=str,
)
def test_many_points_at_once_equal_each_alone(distribution):
    time = Model([JobClass("a", 0, distribution)]).effective_size(1)
    points = 0.1 + 0.002j * np.arange(20_000)
    assert time.lst(points)[::499] == pytest.approx([time.lst([z])[0] for z in points[::499]], abs=1e-13)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("distribution", "twin"),
    [
        (Weibull(shape=1, scale=0.3), Exponential(mean=0.3)),
        (Sum([Exponential(rate=7)] * 3), Erlang(shape=3, rate=7)),
        (Sum([Weibull(shape=1, scale=0.2), Exponential(mean=0.2)]), Gamma(shape=2, mean=0.4)),
        (Empirical([1, 3, 3, 7], scale=0.1), Mixture([0.1, 0.3, 0.7], [0.25, 0.5, 0.25])),
        (Deterministic(0.2) + Uniform(0, 0.3), Uniform(0.2, 0.5)),
        (FromLST(1 / (2 + s) + 2 / (4 + s), s, decay=2), Hyperexponential(weights=[0.5, 0.5], rates=[2, 4])),
        (FromLST((1 - sp.exp(-s)) / s, s, decay=sp.oo), Uniform(0, 1)),
        (Triangular(low=0.1, mode=0.3, high=0.5), Uniform(0, 0.2) + Uniform(0.1, 0.3)),
        (PhaseType(initial=[0.3, 0.7], generator=[[-7, 3], [5, -9]]), Exponential(rate=4)),
    ],
    ids=lambda distribution: type(distribution).__name__,
)
def test_one_distribution_written_in_two_ways(distribution, twin, variant):
    def response_time(rate, every_duration):
        sizes = [every_duration, every_duration]
        return uniform_rule_model(variant, [rate, 0.1], sizes, every_duration, every_duration).response_time(2)

    points = [0.01, 0.05 + 0.1j, 2 + 9j]
    for rate in (0.1, 1e-7):
        one = response_time(rate, distribution)
        other = response_time(rate, twin)
        assert float(one.variance()) == pytest.approx(float(other.variance()), rel=1e-11)
        assert float(one.moment(3)) == pytest.approx(float(other.moment(3)), rel=1e-11)
        assert one.lst(points) == pytest.approx(other.lst(points), abs=1e-11)


def test_any_parameter_may_be_a_symbol():
    a, m, p, c = sp.symbols("a m p c", positive=True)
    assert same(Gamma(shape=a, mean=m).variance(), m**2 / a)
    assert same(Hyperexponential(weights=[p, 1 - p], means=[m, 1]).moment(2), 2 * p * m**2 + 2 * (1 - p))
    assert same(FromLST((1 - sp.exp(-c * s)) / (c * s), s).moment(3), c**3 / 4)
    assert same(priooh.fit(mean=m, variance=c).variance(), c)
    assert priooh.fit(mean=2, variance=0) == Deterministic(2)
    assert Exponential(mean=0.1).moment(2) == sp.Rational(1, 50)
    assert str(Unknown("V").variance()) == "-EV**2 + EV_2"


@pytest.mark.parametrize(
    "distribution",
    [
        Triangular(low="a / 2", mode="a", high=2),
        BoundedPareto(shape="2 * a", minimum=0.1, maximum=3),
        TruncatedNormal(mu="a", sigma=0.3),
        PhaseType(initial=[1, 0], generator=[["-5 * a", "a"], [0, -3]]),
    ],
    ids=lambda distribution: type(distribution).__name__,
)
@pytest.mark.parametrize("variant", ["interruptible-resume", "repeat-identical"])
def test_generated_floats_equal_the_numeric_model(distribution, variant):
    model = uniform_rule_model(variant, ["lam", 0.05], [0.3, distribution], distribution, distribution)
    function = model.response_time(2).variance().lambdify()
    for lam, a in [(0.21, 0.5), (1e-8, 0.77), (0.21, 1)]:
        expected = float(model.subs(lam=lam, a=a).response_time(2).variance())
        assert function(lam=lam, a=a) == pytest.approx(expected, rel=1e-8)
