"""Overload, and moments that do not exist."""

import math

import pytest
import sympy as sp

import priooh
from priooh import (
    Exponential,
    JobClass,
    Lognormal,
    Model,
    OverloadWarning,
    Pareto,
    PauseResume,
    RepeatIdentical,
    Weibull,
)
from tests.support.models import reference
from tests.support.tools import agrees

WEB = JobClass("web", 0.2, Exponential(mean=1))
COSTS = PauseResume(0.3, Exponential(mean=0.5))


def finite(time, orders=(1, 2, 3, 4)):
    return [math.isfinite(float(time.moment(m))) for m in orders]


@pytest.mark.parametrize("rate", [1, 1.5])
def test_a_saturated_class_is_infinite(rate):
    model = Model([JobClass("a", rate, Exponential(mean=1))])
    time = model.response_time(1)
    assert time.mean().expr == sp.oo
    assert float(time.variance()) == float(model.number_in_system(1).mean()) == time.quantile(0.01) == math.inf
    assert (time.ccdf(1e9), time.lst(1), model.is_stable(), model.stability_condition()) == (1, 0, False, sp.false)


def test_stable_classes_of_an_overloaded_queue():
    model = reference("overloaded")
    assert [model.is_stable(k) for k in (1, 2, 3, 4)] == [True, True, False, False]
    assert finite(model.residence_time(3), [1]) + finite(model.residence_time(4), [1]) == [True, False]


def test_moment_m_needs_moment_m_plus_one_of_the_size():
    model = Model([JobClass("a", 0.1, Pareto(shape=3.5, minimum=1)), JobClass("b", 0.1, 1, COSTS)])
    assert finite(model.response_time(1)) == finite(model.response_time(2)) == [True, True, False, False]
    assert finite(model.busy_period()) == [True, True, True, False]
    assert float(model.response_time(2).moment(3, "central")) == math.inf


def test_a_worse_class_matters_only_through_its_mean_size():
    heavy, light = (Model([WEB, JobClass("b", 0.1, size, COSTS)]) for size in (Pareto(shape=1.5, minimum=1), 3))
    assert heavy.response_time(1).moment(3).expr == light.response_time(1).moment(3).expr
    assert finite(heavy.response_time(2), [1]) == [False]


def test_but_a_heavy_job_that_cannot_be_preempted_or_a_heavy_pause_does_spoil_it():
    heavy = Pareto(shape=2.5, minimum=0.1)
    for worse in (JobClass("b", 0.1, heavy, "none"), JobClass("b", 0.1, 1, PauseResume(heavy))):
        assert finite(Model([WEB, worse]).response_time(1), [1, 2]) == [True, False]


def test_a_worse_class_with_an_infinite_mean_acts_like_any_saturated_one():
    endless, saturated = (Model([WEB, JobClass("b", 0.1, size, COSTS)]) for size in (Pareto(shape=0.8, minimum=1), 100))
    assert float(endless.load()) == math.inf
    assert endless.response_time(1).variance().expr == saturated.response_time(1).variance().expr
    assert endless.response_time(1).ccdf(2) == pytest.approx(saturated.response_time(1).ccdf(2), abs=1e-6)


def test_a_job_with_an_infinite_mean_that_cannot_be_preempted_blocks_everyone():
    time = Model([WEB, JobClass("b", 0.1, Pareto(shape=0.8, minimum=1), "none")]).response_time(1)
    assert float(time.mean()) == time.quantile(0.5) == math.inf


def test_a_class_that_never_arrives_spoils_nothing():
    model = Model([JobClass("a", "lam", Pareto(shape=0.5, minimum=1)), JobClass("b", 0.5, Exponential(mean=1))])
    mean = model.response_time(2).mean()
    assert float(model.subs(lam=0).response_time(2).mean()) == float(mean.subs(lam=0)) == 2
    assert list(mean.lambdify()(lam=[0, 0.1])) == [2, math.inf]
    assert mean.expr == sp.oo


@pytest.mark.parametrize(("rate", "count"), [(0.2, 3), (0.25, 2), (0.4, 1), (0.5, 0), (1, 0)])
def test_repeat_identical_makes_an_exponential_size_heavy(rate, count):
    """E[T^m] needs E[exp((m + 1) λ S)]."""
    model = Model([JobClass("a", rate, 0.1), JobClass("b", 0.01, Exponential(mean=1), "repeat-identical")])
    assert sum(finite(model.response_time(2), range(1, 6))) == count
    assert all(finite(model.response_time(1)))


@pytest.mark.parametrize("size", [Pareto(shape=9, minimum=1), Lognormal(mu=0, sigma=0.1), Weibull(shape=0.9, scale=1)])
def test_repeat_identical_never_finishes_a_heavy_size(size):
    model = Model([WEB, JobClass("b", 0.01, size, "repeat-identical"), JobClass("c", 0.1, 1, COSTS)])
    assert float(model.load(2)) == float(model.response_time(3).mean()) == math.inf
    assert float(model.response_time(1).mean()) == 1.25


def test_a_formula_tells_its_conditions():
    lam, a = sp.symbols("lam a", positive=True)
    conditions = Model([JobClass("x", lam, Pareto(shape=a, minimum=1))]).response_time(1).variance().conditions
    holds = lambda **at: all(c.subs({lam: at["lam"], a: at["a"]}) for c in conditions)  # noqa: E731
    assert holds(lam=0.5, a=3.1)
    assert not holds(lam=0.5, a=3)
    assert not holds(lam=0.8, a=4)


def test_a_shown_formula_says_when_its_moments_exist():
    variance = Model([JobClass("x", "lam", Pareto(shape="a", minimum=1))]).response_time(1).variance()
    assert str(variance).endswith("\nprovided 3 < a")
    assert r"\text{provided} &\quad 3 < a" in variance.latex()


def test_a_formula_shows_overload_that_is_certain():
    model = Model([JobClass("a", "lam", Exponential(mean=1)), JobClass("b", 2, 1, "none")])
    mean = model.response_time(1).mean()
    assert float(mean.expr.subs(sp.Symbol("lam", positive=True), 0.5)) == pytest.approx(float(mean.subs(lam=0.5)))


def test_overload_against_simulation():
    model = Model([WEB, JobClass("b", 0.3, 1, "none"), JobClass("c", 0.4, 2, PauseResume(0.2, 0.4, warmup=0.3))])
    with pytest.warns(OverloadWarning):
        simulation = model.simulate(200_000, seed=1)
    assert simulation.saturated == ("c",)
    for k in (1, 2):
        assert agrees(simulation.response_time(k).mean(), model.response_time(k).mean())


def endless_below_a_threshold(web_rate, mid_rate=0.1):
    web, mid = (
        JobClass("web", web_rate, Exponential(mean=1)),
        JobClass("mid", mid_rate, Exponential(mean=1), PauseResume(0)),
    )
    return Model([web, mid, JobClass("batch", 0.05, Exponential(mean=2), RepeatIdentical(0.2, preempted_by="web"))])


def test_a_job_that_never_ends_lets_through_the_classes_that_preempt_it():
    # The job fills the 0.4 of the time that web leaves. Pauses of c take the share λc / (1 + λc) of that.
    pausing, pause = 0.4 * 0.12 / 1.12, 0.2
    expected = 1 / 0.4 + (2 * pause * (0.4 - pausing) + pause * pausing) / (2 * 0.4)
    assert expected == pytest.approx(2.6893, abs=5e-5)
    numeric, symbolic = endless_below_a_threshold(0.6), endless_below_a_threshold("lam")
    for k, mean in ((1, expected), (2, math.inf), (3, math.inf)):
        formula = symbolic.response_time(k).mean()
        found = [float(numeric.response_time(k).mean()), float(formula.subs(lam=0.6)), formula.lambdify()(lam=0.6)]
        assert found == pytest.approx([mean] * 3, rel=1e-12)
    assert numeric.response_time("mid").quantile(0.5) == math.inf
    shares = priooh.time_shares(numeric)
    assert (shares["pause"], sum(shares.values())) == pytest.approx((pausing, 1))


def test_a_job_that_never_ends_is_a_job_that_is_always_there():
    ours = endless_below_a_threshold(0.6).response_time(1)
    alone = Model(
        [JobClass("web", 0.6, Exponential(mean=1)), JobClass("batch", 1, 50, PauseResume(0.2))]
    ).response_time(1)
    assert float(ours.variance()) == pytest.approx(float(alone.variance()), rel=1e-12)
    assert ours.quantile(0.99) == pytest.approx(alone.quantile(0.99), rel=1e-4)


def test_a_job_that_never_starts_holds_nobody_up():
    assert float(endless_below_a_threshold(0.6, mid_rate=0.5).response_time(1).mean()) == pytest.approx(2.5)
