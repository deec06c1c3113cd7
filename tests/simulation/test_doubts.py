"""A simulation's finite numbers are not passed off as the answer where they cannot be."""

import math

import numpy as np
import pytest

import priooh
from priooh import AccuracyWarning, Exponential, JobClass, Model, OverloadWarning, Pareto, StateDependent

POOL = Model([JobClass("a", "lam", Exponential(mean=0.37))], servers=4)
FULL_RATE = "4 / 0.37"


def test_a_load_of_just_one_is_saturated():
    model = POOL.subs(lam=FULL_RATE)
    with pytest.warns(OverloadWarning):
        assert model.simulate(2000, seed=1).response_time(1).mean().value == math.inf
    for seed in range(4):
        assert priooh.compare_preemption(model, jobs=500, seed=seed).costs["model"] == math.inf


def test_a_run_that_is_too_short_for_its_load():
    with pytest.warns(AccuracyWarning, match="too short for a load of 0.9"):
        priooh.sweep(POOL, {"lam": 0.96 * 4 / 0.37}, jobs=10_000)


def test_a_percentile_beyond_the_sample():
    with pytest.warns(AccuracyWarning, match="too few jobs of class 'a' for its p99.99"):
        priooh.capacity(POOL.subs(lam=3), {"a": 1}, quantile=0.9999, jobs=2000)


def test_a_sweep_through_a_rate_of_zero():
    table = priooh.sweep(POOL, {"lam": [0, 3]}, jobs=2000)
    assert (table["load"][0], np.isnan(table["mean_a"]).tolist()) == (0, [True, False])


def test_heavy_tails():
    model = Model([JobClass("a", 0.1, Pareto(shape=1.5, minimum=1), discipline="sjf")])
    with pytest.warns(AccuracyWarning, match="size has an infinite variance"):
        priooh.compare_preemption(model, replay=True, jobs=1000)

    without_a_mean = Model([JobClass("a", 0.01, Pareto(shape=0.9, minimum=1))], servers=8)
    with pytest.warns(OverloadWarning), pytest.warns(AccuracyWarning):
        assert without_a_mean.simulate(1000, seed=1).saturated == ("a",)


def test_the_percentiles_of_an_overloaded_class_are_unknown_if_its_short_jobs_are_served():
    model = Model([JobClass("a", "lam", Exponential(mean=1), discipline="srpt"), JobClass("b", 0.1, 1)])
    with pytest.warns(OverloadWarning):
        simulation = model.subs(lam=1.2).simulate(5000, seed=1)
    times = simulation.response_time("a")
    assert times.mean().value == simulation.response_time("b").quantile(0.5).value == math.inf
    assert np.isnan([times.quantile(0.5).value, times.ccdf(5).value, simulation.waiting_time("a").mean().value]).all()

    table = priooh.sweep(model, {"lam": 1.2}, quantiles=0.5, replay=True, jobs=2000)
    assert table["mean_a"][0] == table["p50_b"][0] == math.inf
    assert np.isnan(table["p50_a"][0])


def test_under_state_dependent_rates_each_class_has_its_own_limit():
    rate = StateDependent(idle=0.3, during={"b": 0.6})
    model = Model([JobClass("a", rate, Exponential(mean=1)), JobClass("b", 0.1, 2)])
    limits = priooh.capacity(model, replay=True, jobs=20_000)
    assert limits.saturation["b"] == pytest.approx(priooh.capacity(model).factor, rel=0.05)
    assert limits.saturation["a"] == pytest.approx(1 / 0.3, rel=0.1)
