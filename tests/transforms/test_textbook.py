"""Known formulas, typed in here and nowhere else."""

from math import factorial

import pytest
import sympy as sp

from priooh import Deterministic, Exponential, Gamma, JobClass, Model, Unknown
from tests.support.tools import same

theta, lam, mu = sp.symbols("theta lam mu", positive=True)


def plain(n, rule="pause-resume"):
    return Model(JobClass(f"c{k}", f"l{k}", Unknown(f"S{k}"), rule) for k in range(1, n + 1))


def work(m, last):
    """Σ λ_i E[S_i^m] over the classes up to `last`."""
    return sum(sp.Symbol(f"l{i}") * size(i, m) for i in range(1, last + 1))


def size(k, m):
    return sp.Symbol(f"ES{k}" + f"_{m}" * (m > 1))


def test_pollaczek_khinchine():
    law = Unknown("S")
    lst = Model([JobClass("a", lam, law)]).response_time(1).lst(theta)
    s = law.lst(theta)
    assert sp.simplify(lst - (1 - lam * law.mean()) * theta * s / (theta - lam * (1 - s))) == 0


@pytest.mark.parametrize("k", [1, 2, 3])
def test_preemptive_resume_mean_and_variance(k):
    time, above, through = plain(3).response_time(k), 1 - work(1, k - 1), 1 - work(1, k)
    assert same(time.mean(), size(k, 1) / above + work(2, k) / (2 * above * through))
    variance = (
        (size(k, 2) - size(k, 1) ** 2) / above**2
        + size(k, 1) * work(2, k - 1) / above**3
        + work(3, k) / (3 * above**2 * through)
        + work(2, k) ** 2 / (4 * above**2 * through**2)
        + work(2, k) * work(2, k - 1) / (2 * above**3 * through)
    )
    assert same(time.variance(), variance)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_cobham(k):
    model = plain(3, "none")
    wait = work(2, 3) / (2 * (1 - work(1, k - 1)) * (1 - work(1, k)))
    assert same(model.waiting_time(k).mean(), wait)
    assert same(model.response_time(k).mean(), wait + size(k, 1))


def test_completion_times_of_preempt_repeat():
    l1, scale = sp.Symbol("l1"), 1 / (1 - work(1, 1))
    different, identical = sp.symbols("LS2 MS2")  # E[e^(−λS)] and E[e^(λS)]
    assert same(plain(2, "repeat-different").residence_time(2).mean(), (1 - different) / (l1 * different) * scale)
    assert same(plain(2, "repeat-identical").residence_time(2).mean(), (identical - 1) / l1 * scale)


def test_second_moments_of_preempt_repeat():
    """Gaver's, for the time in service alone."""
    rate, d, slope, once, twice, weighted = sp.symbols("l1 LS2 LS2_1 MS2 M2S2 MS2_1")
    different = 2 * (1 - d - rate * slope) / (rate * d) ** 2
    assert same(plain(2, "repeat-different").effective_size(2).moment(2), different)
    identical = 2 * (twice - once - rate * weighted) / rate**2
    assert same(plain(2, "repeat-identical").effective_size(2).moment(2), identical)


def test_exponential_response_time_up_to_order_20():
    time = Model([JobClass("a", "3/10", Exponential(rate=1))]).response_time(1)
    assert time.moment(20).expr == factorial(20) * sp.Rational(10, 7) ** 20
    assert time.moment(20, "cumulant").expr == factorial(19) * sp.Rational(10, 7) ** 20


def test_repeating_an_exponential_size_costs_nothing():
    def model(rule):
        return Model([JobClass("a", lam, Gamma(shape=2, mean=1)), JobClass("b", "1/10", Exponential(rate=mu), rule)])

    assert same(model("repeat-different").response_time(2).moment(3), model("pause-resume").response_time(2).moment(3))


def test_busy_period_of_one_class():
    model, free = plain(1), 1 - work(1, 1)
    assert same(model.busy_period().mean(), size(1, 1) / free)
    assert same(model.busy_period().moment(2), size(1, 2) / free**3)
    assert same(model.busy_period(Deterministic("t")).variance(), sp.Symbol("t") * work(2, 1) / free**3)
    assert same(model.busy_period(1, 1, Deterministic(3)).mean(), (2 * size(1, 1) + 3) / free)
    assert same(model.busy_period().excess().mean(), size(1, 2) / (2 * size(1, 1) * free**2))


@pytest.mark.parametrize("rate", [0.5, 0.999, 2])
@pytest.mark.parametrize("s", [0, 1e-12, 0.3, 1e6])
def test_busy_period_transform_takes_the_least_root(rate, s):
    total = 1 + sp.Rational(str(rate)) + sp.Rational(str(s))
    exact = 2 / (total + sp.sqrt(total**2 - 4 * sp.Rational(str(rate))))
    period = Model([JobClass("a", rate, Exponential(mean=1))]).busy_period()
    assert float(period.lst(s)) == pytest.approx(float(exact.evalf(30)), rel=1e-12)


def test_number_in_system_is_geometric():
    count, z = Model([JobClass("a", lam, Exponential(rate=mu))]).number_in_system(1), sp.Symbol("z")
    assert same(count.pgf(z), (mu - lam) / (mu - lam * z))
    assert same(count.variance(), lam * mu / (mu - lam) ** 2)
    count = Model([JobClass("a", 0.9, Exponential(rate=1))]).number_in_system(1)
    assert count.ccdf([-1, 0, 30.5]) == pytest.approx([1, 0.9, 0.9**31], abs=1e-9)
    assert count.quantile(0.99) == 43


def test_the_mean_of_the_papers_model():
    model = Model.generic(3)
    l1, l2, l3, s3, c, c2, d, d2, success = sp.symbols("lambda1 lambda2 lambda3 ES3 EC3 EC3_2 ED3 ED3_2 LD3")
    blocking = l3 * s3 * (2 * c + (l1 + l2) * (c2 + 2 * c * d + d2) / success)
    without = Model(model.classes[:2]).response_time(2).mean().expr
    loads = [model.load(k).expr for k in (1, 2)]
    assert same(model.response_time(2).mean(), without + blocking / (2 * (1 - loads[0]) * (1 - sum(loads))))
    assert same(model.pause_load(3), l3 * s3 * (l1 + l2) * c / success)
    assert same(model.load(), model.original_load() + model.pause_load() + model.resume_load())
