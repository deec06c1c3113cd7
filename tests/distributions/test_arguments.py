"""Distributions accept each documented spelling of their arguments, and say what is wrong with bad ones."""

import math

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
    JobClass,
    Lognormal,
    Mixture,
    Model,
    ModelError,
    PauseResume,
    PhaseType,
    Sum,
    Triangular,
    Uniform,
    Unknown,
    Weibull,
)

s = sp.Symbol("s")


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
        (lambda: FromLST("exp(-s**a)"), r"cannot expand FromLST\(lst=exp\(-s\*\*a\)\) at 0"),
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


@pytest.mark.parametrize("make", [Lognormal, Weibull, priooh.fit])
@pytest.mark.parametrize(("mean", "std"), [(0.37, 0.011), (0.37, 0.37), (1234.5, 9876.5)])
def test_distributions_by_mean_and_standard_deviation(make, mean, std):
    distribution = make(mean=mean, std=std)
    assert (float(distribution.mean()), float(distribution.variance())) == pytest.approx((mean, std**2), rel=1e-10)
    model = Model([JobClass("a", 0.5 / mean, distribution)])
    assert float(model.waiting_time(1).mean()) == pytest.approx((mean**2 + std**2) / mean / 2, rel=1e-10)


def test_other_spellings():
    assert Gamma(shape=2.5, scale=0.4) == Gamma(shape=2.5, mean=1)
    assert priooh.fit(mean=3, cv=0.5) == Gamma(shape=4, mean=3)
    assert Lognormal(mean="m", std="m").mean() == sp.Symbol("m", positive=True)
