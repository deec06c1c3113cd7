import math
import os
import sys
import tracemalloc

import pytest
import sympy as sp

import priooh
from priooh import (
    Exponential,
    FromLST,
    JobClass,
    Lognormal,
    Model,
    ModelError,
    OverloadWarning,
    Pareto,
    PauseResume,
    Weibull,
)
from tests.support.models import EXPECTED, reference
from tests.support.tools import agrees


def single(rate, size=None):
    return Model([JobClass("a", rate, size or Exponential(mean=1))])


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "overloaded"])
def test_reference_models(name):
    simulation = reference(name).simulate(300_000, seed=5)
    assert agrees(simulation.load(), sum(EXPECTED[name]["loads"]))
    for k, (mean, second, _) in enumerate(EXPECTED[name]["moments"], 1):
        assert agrees(simulation.response_time(k).mean(), mean)
        assert k > 2 or agrees(simulation.response_time(k).moment(2), second)


def test_laws_without_a_closed_form():
    costs = PauseResume(Pareto(shape=6, minimum=0.1), Lognormal(mu=-1, sigma=0.6))
    model = Model(
        [
            JobClass("a", 0.2, Lognormal(mu=-0.5, sigma=0.5)),
            JobClass("b", 0.1, Weibull(shape=0.8, scale=1), costs),
            JobClass("c", 0.05, Weibull(shape=2, scale=1), "repeat-identical"),
            JobClass("d", 0.05, Pareto(shape=2.5, minimum=0.5), "repeat-different"),
        ]
    )
    simulation = model.simulate(400_000, seed=6)
    for k in (1, 2, 3, 4):
        assert agrees(simulation.response_time(k).mean(), model.response_time(k).mean())
        assert agrees(simulation.response_time(k).quantile(0.9), model.response_time(k).quantile(0.9))


def test_intervals_allow_for_correlation():
    """At this load an interval that took jobs as independent would be 9 times too narrow."""
    runs = [single(0.8).simulate(20_000, seed=seed).response_time(1) for seed in range(60)]
    assert sum(5 in run.mean() for run in runs) >= 51
    assert sum(5 * math.log(10) in run.quantile(0.9) for run in runs) >= 51
    assert sum(run.mean().standard_error for run in runs) / 60 < 0.45


def test_a_seed_repeats_a_run():
    first = single(0.5).simulate(2000)
    assert single(0.5).simulate(2000, seed=first.seed).response_time("a").mean() == first.response_time("a").mean()
    assert single(0.5).simulate(2000, seed=first.seed + 1).response_time("a").mean() != first.response_time("a").mean()


def test_the_warm_up_is_discarded():
    simulation = single(0.5).simulate(1000, seed=1, warmup=50_000)
    assert 1000 <= simulation.jobs == simulation.response_time(1).count < 1100


def test_an_overloaded_run_stops_and_keeps_the_stable_classes():
    with pytest.warns(OverloadWarning, match="class 'c3' kept growing"):
        simulation = reference("overloaded").simulate(10**12, seed=1)
    assert simulation.saturated == ("c3", "c4")
    assert simulation.response_time("c3").mean().value == math.inf
    assert agrees(simulation.response_time(2).mean(), EXPECTED["overloaded"]["moments"][1][0])


def test_even_within_one_endless_job():
    with pytest.warns(OverloadWarning):
        assert single(1, 1e30).simulate(10**12, seed=1).saturated == ("a",)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_run():
    def peak(jobs):
        single(0.001, 1).simulate(jobs, seed=1)  # this loads any compiled code
        tracemalloc.start()
        single(0.001, 1).simulate(jobs, seed=1)
        top = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return top

    assert peak(400_000) < 2 * 8 * 400_000  # keeping one float for each job would take twice this


def test_progress(capsys):
    single(0.5).simulate(1000, progress=True)
    assert "jobs" in capsys.readouterr().err
    single(0.5).simulate(1000)
    assert not capsys.readouterr().err


def test_progress_shows_by_itself_on_a_terminal(monkeypatch):
    ours, terminal = os.openpty()
    with open(terminal, "w") as stream, open(ours, "rb", buffering=0) as screen:
        monkeypatch.setattr(sys, "stderr", stream)
        single(0.5).simulate(1000)
        print("end", file=stream, flush=True)
        assert b"jobs" in screen.read(4096)


def test_a_class_that_never_arrives_is_unknown():
    model = Model([JobClass("a", 0.5, 1), JobClass("b", 0, 1)])
    assert str(model.simulate(1000).response_time("b").mean()) == "unknown"


def test_a_users_transform_needs_a_sampler():
    lst = 1 / (1 + sp.Symbol("s"))
    with pytest.raises(ModelError, match=r"class 'a': size: .*give it a sampler"):
        single(0.5, FromLST(lst)).simulate()
    law = FromLST(lst, sampler=lambda rng, size: rng.exponential(1, size))
    assert agrees(single(0.5, law).simulate(50_000, seed=1).response_time(1).mean(), 2)


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [
        ("x", {}, "missing a value for x"),
        (0, {}, "no job ever"),
        (0.5, {"jobs": 0}, "jobs"),
        (0.5, {"seed": -1}, "seed"),
    ],
)
def test_bad_requests(rate, options, message):
    with pytest.raises(ModelError, match=message):
        single(rate).simulate(**options)


def test_busy_periods_of_no_length_count():
    simulation = Model([JobClass("a", 0.5, priooh.Empirical([0, 1]))]).simulate(100_000, seed=1)
    assert agrees(simulation.busy_period().mean(), 2 / 3)


def test_a_class_that_was_never_drawn_is_reported():
    with pytest.warns(priooh.AccuracyWarning, match="saw no jobs of class 'rare'"):
        Model([JobClass("a", 0.3, 1), JobClass("rare", 3e-9, 1e8)]).simulate(20_000, seed=1)
