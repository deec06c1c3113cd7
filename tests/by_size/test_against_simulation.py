"""Scheduling by size, against the simulator, which shares no code with the formulas."""

import math

import numpy as np
import pytest

import priooh
from priooh import AccuracyWarning, Empirical, JobClass, LogClass, Model, OverloadWarning, PauseResume
from tests.support.by_size import EXPONENTIAL, QUARTERS, mean_of, one_class, random_model
from tests.support.tools import agrees

SLOW = pytest.mark.slow


def covers(value_and_error, estimate):
    value, error = value_and_error
    return abs(value - estimate.value) <= error + 4.5 * estimate.standard_error


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=SLOW) for seed in range(3, 24))])
def test_random_models(seed):
    model = random_model(seed)
    simulation = model.simulate(1_000_000, seed=seed)
    assert agrees(simulation.load(), model.load())
    for k in range(1, len(model.classes) + 1):
        for kind in ("response_time", "waiting_time", "residence_time"):
            exact, simulated = getattr(model, kind)(k), getattr(simulation, kind)(k)
            assert agrees(simulated.mean(), exact.mean())
            assert agrees(simulated.moment(2), exact.moment(2))
    time = model.response_time(len(model.classes))
    t = 3.137 * float(time.mean())
    assert covers(time.ccdf(t, return_error=True), simulation.response_time(len(model.classes)).ccdf(t))


@SLOW
def test_atoms_of_the_wait_and_other_times():
    """A job waits not at all if the server is idle, and for exactly one pause if it preempts."""
    model = one_class(EXPONENTIAL, QUARTERS, 0.6)
    simulation = model.simulate(1_000_000, seed=3)
    wait = model.waiting_time(1)
    assert wait.ccdf(0) == pytest.approx(float(model.load()), abs=1e-4)
    assert wait.quantile([0.1, 0.5]).tolist() == [0, 0.25]
    for t in (0.24, 0.2500001):
        assert covers(wait.ccdf(t, return_error=True), simulation.waiting_time(1).ccdf(t))
    assert covers(model.busy_period().ccdf(7.3, return_error=True), simulation.busy_period().ccdf(7.3))
    assert agrees(simulation.busy_period().mean(), model.busy_period().mean())


def test_sizes_of_zero():
    for size in (Empirical([0, 1, 2]), Empirical(np.arange(30) / 10)):
        model = one_class(size, QUARTERS, 0.4)
        simulated = model.simulate(500_000, seed=1).response_time(1)
        assert agrees(simulated.mean(), mean_of(model))
        assert agrees(simulated.ccdf(0), model.response_time(1).ccdf(0))


def poisson_log(rate, jobs, seed, draw_sizes):
    rng = np.random.default_rng(seed)
    return {"at": np.cumsum(rng.exponential(1 / rate, jobs)), "work": draw_sizes(rng, jobs)}


@pytest.mark.parametrize("discipline", ["srpt", "psjf", "sjf"])
def test_the_time_of_a_job_of_one_size(discipline):
    """One job in a hundred has the size 1.37, which does not occur in the class that the formulas are given."""
    log = poisson_log(0.5, 400_000, 5, lambda rng, jobs: rng.exponential(1, jobs))
    log["work"][::100] = 1.37
    replay = priooh.from_log(
        log, [LogClass("jobs", preemption=QUARTERS, discipline=discipline)], time="at", size="work"
    )
    times = replay.replay().response_time(1).values[::100]
    exact = one_class(EXPONENTIAL, QUARTERS, 0.5, discipline=discipline).response_time(1, size=1.37)
    assert abs(times.mean() - float(exact.mean())) < 4.5 * times.std() / len(times) ** 0.5
    for t in (1.3701, 2.9):
        assert np.mean(times > t) == pytest.approx(exact.ccdf(t), abs=4.5 * 0.5 / len(times) ** 0.5)


@SLOW
def test_a_logs_own_estimates_reach_the_formulas_the_simulator_and_the_advice():
    """These estimates are no multiple of the size by an independent error: long jobs are underestimated."""
    log = poisson_log(0.55, 20_000, 7, lambda rng, jobs: rng.exponential(1, jobs))
    log["guess"] = np.where(log["work"] > 2, 0.3, log["work"])
    jobs = [LogClass("jobs", preemption=PauseResume(0.1, 0.1), discipline="srpt")]
    model = priooh.from_log(log, jobs, time="at", size="work", estimate="guess")
    assert mean_of(model) > 1.2 * mean_of(priooh.from_log(log, jobs, time="at", size="work"))
    simulated = model.simulate(1_000_000, seed=2).response_time(1)
    assert agrees(simulated.mean(), mean_of(model))
    assert covers(model.response_time(1).ccdf(9.1, return_error=True), simulated.ccdf(9.1))

    never_preempted = [LogClass("jobs", preemption="none", discipline="srpt")]
    without = mean_of(priooh.from_log(log, never_preempted, time="at", size="work", estimate="guess"))
    assert priooh.best_order(model).cost == pytest.approx(min(without, mean_of(model)), rel=1e-12)
    with pytest.raises(priooh.NoFormulaError, match="does not say what estimate"):
        model.response_time(1, size=1)


# Overload.


@pytest.mark.filterwarnings("ignore::priooh.FitWarning")
@pytest.mark.parametrize(
    ("size", "draw_sizes"),
    [
        (EXPONENTIAL, lambda rng, jobs: rng.exponential(1, jobs)),
        (Empirical([0.3, 1, 2.5]), lambda rng, jobs: rng.choice([0.3, 1, 2.5], jobs)),
    ],
)
@pytest.mark.parametrize("discipline", ["srpt", "sjf"])
def test_an_overloaded_class_serves_its_short_jobs(size, draw_sizes, discipline):
    model = one_class(size, QUARTERS, 1.3, discipline=discipline)
    time = model.response_time(1)
    assert mean_of(model) == mean_of(model, size=9) == time.quantile(0.99) == math.inf
    assert model.response_time(1, size=9).ccdf(50) == 1

    log = poisson_log(1.3, 300_000, 11, draw_sizes)
    jobs = [LogClass("jobs", preemption=QUARTERS, discipline=discipline)]
    times = priooh.from_log(log, jobs, time="at", size="work").replay().response_time(1).values
    for t in (1.07, 5.3):
        assert time.ccdf(t) == pytest.approx(np.mean(times > t), abs=0.01)
    is_short = np.abs(log["work"] - 0.3) < 0.02
    assert mean_of(model, size=0.3) == pytest.approx(times[is_short].mean(), rel=0.04)


@pytest.mark.parametrize("size", [EXPONENTIAL, Empirical([0.3, 1, 2.5])])
@pytest.mark.parametrize(("rule", "discipline"), [(QUARTERS, "srpt"), (QUARTERS, "sjf"), ("none", "sjf")])
def test_a_higher_class_is_blocked_only_by_the_jobs_that_get_served(size, rule, discipline):
    model = Model([JobClass("top", 0.4, 0.53), JobClass("jobs", 1.3, size, rule, discipline=discipline)])
    with pytest.warns(OverloadWarning):
        simulation = model.simulate(400_000, seed=4)
    assert agrees(simulation.response_time("top").mean(), mean_of(model))
    assert covers(model.response_time("top").ccdf(1.21, return_error=True), simulation.response_time("top").ccdf(1.21))
    assert sum(priooh.time_shares(model).values()) == pytest.approx(1, abs=1e-6)


@SLOW
def test_percentiles_under_a_heavy_tail():
    model = one_class(priooh.Pareto(shape=1.5, minimum=1), QUARTERS, 0.2)
    with pytest.warns(AccuracyWarning, match="infinite variance"):
        simulated = model.simulate(3_000_000, seed=1).response_time(1)
    for p in (0.01, 0.5, 0.99):  # the first is just above the least size
        assert covers(model.response_time(1).quantile(p, return_error=True), simulated.quantile(p))


def test_a_job_that_is_shorter_by_exactly_the_margin_does_not_preempt():
    """In floats, 0.9 − 0.3 is a little more than 0.6."""
    model = one_class(Empirical([0.6, 0.9]), QUARTERS, 0.8, discipline="psjf", margin=0.3)
    assert float(model.load()) == pytest.approx(0.6)
    assert agrees(model.simulate(100_000, seed=1).load(), 0.6)
