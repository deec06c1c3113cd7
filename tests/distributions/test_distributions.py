import math
from datetime import date, timedelta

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
    InterruptibleResume,
    JobClass,
    Lognormal,
    Mixture,
    Model,
    ModelError,
    NoFormulaError,
    Pareto,
    PauseResume,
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


@pytest.mark.parametrize(("law", "twin"), WITH_SCIPY, ids=lambda x: type(x).__name__)
def test_moments_and_transform_match_scipy(law, twin):
    assert [float(law.moment(m)) for m in (1, 2, 3, 4)] == pytest.approx(
        [twin.moment(m) for m in (1, 2, 3, 4)], rel=1e-8
    )
    assert float(law.variance()) == pytest.approx(twin.var(), rel=1e-10)
    alone = Model([JobClass("a", 0, law)]).effective_size(1)
    for point in (0.7, 1.5 + 4j):
        exact = scipy.integrate.quad(
            lambda p, z=point: np.exp(-z * twin.ppf(p)), 0, 1, complex_func=True, epsabs=1e-11, limit=200, points=[0.5]
        )[0]
        assert complex(alone.lst([point])[0]) == pytest.approx(exact, abs=1e-9)
    assert float(law.lst(0.7)) == pytest.approx(float(alone.lst(0.7)), rel=1e-12)


@pytest.mark.parametrize(("law", "twin"), WITH_SCIPY[:-1], ids=lambda x: type(x).__name__)
def test_samples_follow_the_law(law, twin):
    assert scipy.stats.kstest(engine_of(law).sample(np.random.default_rng(0), 20_000), twin.cdf).pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.6, 1.5, 7.3])
def test_pareto_transform_far_from_the_real_axis(shape):
    points = np.array([1e-6, 0.01 + 0.5j, 1 + 300j, 20 - 5e4j])
    exact = [complex(shape * mpmath.expint(shape + 1, z)) for z in points]
    time = Model([JobClass("a", 0, Pareto(shape=shape, minimum=1))]).effective_size(1)
    assert time.lst(points) == pytest.approx(exact, rel=1e-11, abs=0)
    assert [time.lst([z])[0] for z in points] == pytest.approx(exact, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "law",
    [Lognormal(mu=0, sigma=0.2), Lognormal(mu=0, sigma=2), Weibull(shape=0.5, scale=1), Pareto(shape=1.5, minimum=1)],
    ids=str,
)
def test_many_points_at_once_equal_each_alone(law):
    time, points = Model([JobClass("a", 0, law)]).effective_size(1), 0.1 + 0.002j * np.arange(20_000)
    assert time.lst(points)[::499] == pytest.approx([time.lst([z])[0] for z in points[::499]], abs=1e-13)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("law", "twin"),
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
    ids=lambda law: type(law).__name__,
)
def test_one_law_written_in_two_ways(law, twin, variant):
    for rate in (0.1, 1e-7):
        one, other = (uniform_rule_model(variant, [rate, 0.1], [x, x], x, x).response_time(2) for x in (law, twin))
        assert float(one.variance()) == pytest.approx(float(other.variance()), rel=1e-11)
        assert float(one.moment(3)) == pytest.approx(float(other.moment(3)), rel=1e-11)
        assert one.lst([0.01, 0.05 + 0.1j, 2 + 9j]) == pytest.approx(other.lst([0.01, 0.05 + 0.1j, 2 + 9j]), abs=1e-11)


def test_any_parameter_may_be_a_symbol():
    a, m, p, c = sp.symbols("a m p c", positive=True)
    assert same(Gamma(shape=a, mean=m).variance(), m**2 / a)
    assert same(Hyperexponential(weights=[p, 1 - p], means=[m, 1]).moment(2), 2 * p * m**2 + 2 * (1 - p))
    assert same(FromLST((1 - sp.exp(-c * s)) / (c * s), s).moment(3), c**3 / 4)
    assert same(priooh.fit(mean=m, variance=c).variance(), c)
    assert priooh.fit(mean=2, variance=0) == Deterministic(2)
    assert Exponential(mean=0.1).moment(2) == sp.Rational(1, 50)
    assert str(Unknown("V").variance()) == "-EV**2 + EV_2"


def test_a_transform_can_have_infinite_moments():
    law = FromLST(1 - s / (1 + sp.sqrt(s)) ** 2, s)
    assert (law.mean(), law.moment(2), FromLST(sp.exp(-sp.sqrt(s)), s).mean()) == (1, sp.oo, sp.oo)
    assert (Pareto(shape=2, minimum=1).mean(), Pareto(shape=2, minimum=1).variance()) == (2, sp.oo)


def test_a_transform_with_special_functions():
    model, twin = (
        Model([JobClass("a", 0.2, law)]) for law in (FromLST(3 * sp.expint(4, s), s), Pareto(shape=3, minimum=1))
    )
    assert model.response_time(1).mean() == twin.response_time(1).mean()
    assert model.response_time(1).variance().expr == sp.oo
    assert float(model.response_time(1).lst(0.3)) == pytest.approx(float(twin.response_time(1).lst(0.3)), rel=1e-12)
    assert FromLST(1 / sp.cosh(sp.sqrt(s)), s).moment(2) == sp.Rational(5, 12)


def test_repeat_identical_asks_where_a_transform_converges():
    model = uniform_rule_model("repeat-identical", [0.1, 0.1], [1, FromLST(1 / (1 + s), s)], 0, 0)
    with pytest.raises(NoFormulaError, match="decay"):
        model.load()


def test_empirical_has_the_samples_own_moments_and_transform():
    assert Empirical([0.1, 0.2, 0.6], scale=10).variance() == sp.Rational(14, 3)
    data = np.random.default_rng(1).lognormal(0, 1, 200_000)
    time = Model([JobClass("a", 0, Empirical(data))]).effective_size(1)
    assert float(time.moment(3)) == pytest.approx(np.mean(data**3), rel=1e-13)
    points = np.array([1e-9, 0.5, 0.3 + 40j, 2 + 900j])
    assert time.lst(points) == pytest.approx([np.exp(-z * data).mean() for z in points], abs=1e-13)


def test_a_formula_holds_a_sample_as_one_law():
    law = Empirical(np.random.default_rng(2).gamma(2, 0.1, 20_000))
    model = Model([JobClass("a", "lam", law), JobClass("b", 0.1, law, InterruptibleResume(law, law))])
    variance = model.response_time(2).variance()
    assert len(variance.latex()) < 6000
    expected = [float(model.subs(lam=lam).response_time(2).variance()) for lam in (0, 0.5)]
    assert variance.lambdify()(lam=[0, 0.5]) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Exponential(mean=-1), r"exponential mean \(-1\) must not be negative"),
        (lambda: Exponential(mean=1, rate=1), "exactly one"),
        (lambda: Exponential(rate=0), "must be positive"),
        (lambda: Deterministic(math.nan), "must be finite"),
        (lambda: Deterministic(True), "expected a number"),
        (lambda: Erlang(shape=2.5, mean=1), "whole number"),
        (lambda: Uniform(2, 1), "at least low"),
        (lambda: Mixture([1, 2], [0.5, 0.6]), "add up to 1"),
        (lambda: Mixture([1, 2], [1]), "2 components but 1 weights"),
        (lambda: Sum([]), "at least one"),
        (lambda: FromLST(2 / (1 + s), s), "must be 1 at s = 0"),
        (lambda: FromLST(1 / (1 - s), s), "mean"),
        (lambda: Empirical([1, -2]), "sample 1 is -2"),
        (lambda: Empirical([]), "non-empty"),
        (lambda: Lognormal(mu=0, std=1), "either mu and sigma, or mean and std"),
        (lambda: Weibull(mean="m", std=1), "must be a number"),
        (lambda: Triangular(low=1, mode=3, high=2), "at least mode"),
        (lambda: BoundedPareto(shape=1, minimum=2, maximum=2), "above its minimum"),
        (lambda: PhaseType(initial=[1, 0], generator=[[-1, 1], [1, -1]]), "never absorbed"),
        (lambda: PhaseType(initial=[1, 0], generator=[[-1, 2], [0, -1]]), "absorption from 1"),
        (lambda: PhaseType(initial=[0.5], generator=[[-1]]), "add up to 1"),
        (lambda: Histogram(edges=[0, 1], counts=[1, 2]), "one more edge"),
        (lambda: JobClass("a", 1, [1, 2]), "cannot be a list.*empirical"),
        (lambda: JobClass("a", 1, scipy.stats.beta(2, 3)), "no counterpart of scipy.stats' beta; pass Empirical"),
        (lambda: JobClass("a", 1, scipy.stats.expon), "freeze it"),
        (lambda: JobClass("a", 1, scipy.stats.gamma(2, -0.1)), "below 0"),
        (lambda: Unknown("a b"), "letters and then digits"),
        (lambda: priooh.fit(mean=1, variance=-1), "variance"),
        (lambda: PauseResume(resume=-1), "resume: deterministic value"),
        (lambda: Exponential(mean=1).moment(41), "limit of 40"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises(ModelError, match=message):
        make()


def test_a_bare_number_for_an_exponential_is_refused():
    with pytest.raises(TypeError, match="could be either"):
        Exponential(2)


def test_weighted_samples():
    weighted, repeated = Empirical([3, 0.7, 9, 0.7], weights=[0.5, 0.75, 0, 0.25]), Empirical([0.7, 0.7, 3])
    assert weighted == repeated
    assert weighted.moment(3) == repeated.moment(3) == sp.Rational(27686, 3000)
    assert np.mean(engine_of(weighted).sample(np.random.default_rng(0), 100_000) == 3) == pytest.approx(
        1 / 3, abs=0.006
    )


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


@pytest.mark.parametrize("make", [Lognormal, Weibull, priooh.fit])
@pytest.mark.parametrize(("mean", "std"), [(0.37, 0.011), (0.37, 0.37), (1234.5, 9876.5)])
def test_laws_by_mean_and_standard_deviation(make, mean, std):
    law = make(mean=mean, std=std)
    assert (float(law.mean()), float(law.variance())) == pytest.approx((mean, std**2), rel=1e-10)
    model = Model([JobClass("a", 0.5 / mean, law)])
    assert float(model.waiting_time(1).mean()) == pytest.approx((mean**2 + std**2) / mean / 2, rel=1e-10)


def test_other_spellings():
    assert Gamma(shape=2.5, scale=0.4) == Gamma(shape=2.5, mean=1)
    assert priooh.fit(mean=3, cv=0.5) == Gamma(shape=4, mean=3)
    assert Lognormal(mean="m", std="m").mean() == sp.Symbol("m", positive=True)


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
def test_scipy_laws_convert(frozen):
    time = Model([JobClass("a", 0, frozen)]).response_time(1)
    assert (float(time.mean()), float(time.variance())) == pytest.approx((frozen.mean(), frozen.var()), rel=1e-9)
    assert time.cdf(frozen.ppf([0.2, 0.9])) == pytest.approx([0.2, 0.9], abs=1e-4)


def test_a_normal_says_that_it_is_cut():
    with pytest.warns(UserWarning, match="cut at 0, which makes its mean 1.2876"):
        assert JobClass("a", 0, scipy.stats.norm(1, 1)).size == TruncatedNormal(mu=1, sigma=1)


@pytest.mark.parametrize(
    "law",
    [
        Triangular(low="a / 2", mode="a", high=2),
        BoundedPareto(shape="2 * a", minimum=0.1, maximum=3),
        TruncatedNormal(mu="a", sigma=0.3),
        PhaseType(initial=[1, 0], generator=[["-5 * a", "a"], [0, -3]]),
    ],
    ids=lambda law: type(law).__name__,
)
@pytest.mark.parametrize("variant", ["interruptible-resume", "repeat-identical"])
def test_generated_floats_equal_the_numeric_model(law, variant):
    model = uniform_rule_model(variant, ["lam", 0.05], [0.3, law], law, law)
    function = model.response_time(2).variance().lambdify()
    for lam, a in [(0.21, 0.5), (1e-8, 0.77), (0.21, 1)]:
        assert function(lam=lam, a=a) == pytest.approx(
            float(model.subs(lam=lam, a=a).response_time(2).variance()), 1e-8
        )
