"""The compiled loop and the Python loop must give the same results, to the last bit."""

import os
import subprocess
import sys

import numpy as np
import pytest

import priooh
from priooh import (
    Checkpoints,
    Exponential,
    Geometric,
    InterruptibleResume,
    JobClass,
    LogClass,
    Lognormal,
    Model,
    NonPreemptive,
    OverloadWarning,
    PauseResume,
    RepeatDifferent,
    StateDependent,
    Uniform,
)
from priooh._simulation import compiled
from tests.support.models import EXPECTED, ROOT, reference
from tests.support.random_logs import TIMES, model_of, random_case


@pytest.fixture
def both_ways(monkeypatch):
    """A function that gives the result of a call by the Python loop, and then by the compiled one."""
    pytest.importorskip("numba")
    loop = compiled.compiled_loop()
    entries = []

    def counted_loop(system):
        entries.append(1)
        return loop(system)

    monkeypatch.setattr(compiled, "compiled_loop", lambda: counted_loop)
    monkeypatch.setattr(compiled, "_JOBS_WORTH_LOADING", 0)
    monkeypatch.setattr(compiled, "_is_compiled", lambda loop: True)

    def run(call):
        entries.clear()
        monkeypatch.setenv("PRIOOH_FAST", "0")
        by_python = call()
        assert not entries
        monkeypatch.delenv("PRIOOH_FAST")
        by_compiled = call()
        assert entries
        return by_python, by_compiled

    return run


def simulated_figures(model, jobs):
    simulation = model.simulate(jobs, seed=23)
    figures = [simulation.jobs, simulation.saturated, simulation.load()]
    for job_class in model.classes:
        if job_class.name in simulation.saturated:
            continue
        for times in (simulation.waiting_time(job_class.name), simulation.response_time(job_class.name)):
            figures += [times.count, times.mean(), times.moment(2), times.quantile(0.9)]
    return figures


def replayed_figures(model):
    replay = model.replay()
    figures = [replay.load()]
    for name in replay.jobs:
        figures += [replay.waiting_time(name).values.tolist(), replay.response_time(name).values.tolist()]
    return figures


def every_discipline(servers, unit):
    short, long = Uniform(0.03 * unit, 0.11 * unit), Exponential(mean=0.13 * unit)
    size = Exponential(mean=0.83 * unit)
    rate = 0.11 * servers / unit
    error = Lognormal(mu=-0.1, sigma=0.6)
    checkpoints = Checkpoints(0.47 * unit, short)
    classes = [
        JobClass("srpt", rate, size, PauseResume(short, long), discipline="srpt", estimate_error=error),
        JobClass("psjf", rate, size, RepeatDifferent(long, short), discipline="psjf", margin=0.29 * unit),
        JobClass("sjf", rate, size, NonPreemptive(warmup=short), discipline="sjf", batch=Geometric(mean=1.7)),
        JobClass("feedback", rate, size, InterruptibleResume(short, long), discipline="feedback", levels=[0.31 * unit]),
        JobClass("fcfs", rate, size, PauseResume(short, cooldown=long, checkpoint=checkpoints, preempted_by="psjf")),
    ]
    return Model(classes, servers=servers)


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "overloaded"])
def test_reference_models(both_ways, name):
    model = reference(name)
    by_python, by_compiled = both_ways(lambda: simulated_figures(model, 4000))
    assert by_python == by_compiled


@pytest.mark.parametrize(("servers", "unit"), [(1, 1.37), (3, 4.1e-6), (37, 86_400)])
def test_every_discipline(both_ways, servers, unit):
    model = every_discipline(servers, unit)
    by_python, by_compiled = both_ways(lambda: simulated_figures(model, 10_000))
    assert by_python == by_compiled


def test_more_quanta_than_an_integer_can_count(both_ways):
    model = Model([JobClass("a", 0.31, 0.9), JobClass("b", 0.11, 1.7, PauseResume(0.13, quantum=1e-20))])
    by_python, by_compiled = both_ways(lambda: simulated_figures(model, 2000))
    assert by_python == by_compiled


def test_state_dependent_rates(both_ways):
    rate = StateDependent(idle=0.31, during={"b": 0.57})
    model = Model([JobClass("a", rate, Exponential(mean=0.9)), JobClass("b", 0.11, 1.7, PauseResume(0.13, 0.07))])
    by_python, by_compiled = both_ways(lambda: simulated_figures(model, 10_000))
    assert by_python == by_compiled


@pytest.mark.slow
def test_a_long_run(both_ways):
    """It uses up many blocks of random draws."""
    model = every_discipline(5, 0.73)
    by_python, by_compiled = both_ways(lambda: simulated_figures(model, 300_000))
    assert by_python == by_compiled


@pytest.mark.slow
def test_an_overloaded_run(both_ways):
    model = reference("overloaded")
    with pytest.warns(OverloadWarning):
        by_python, by_compiled = both_ways(lambda: simulated_figures(model, 10**12))
    assert by_python == by_compiled


@pytest.mark.parametrize("times", TIMES)
def test_replays_of_small_logs(both_ways, times):
    for seed in range(25):
        case = random_case(seed, times, most_jobs=60)
        by_python, by_compiled = both_ways(lambda case=case: replayed_figures(model_of(case)))
        assert by_python == by_compiled, f"seed {seed}"


def test_a_replay_with_a_long_queue_and_random_overheads(both_ways):
    """Thousands of jobs wait, so the compiled loop must outgrow its first arrays."""
    jobs = 20_000
    generator = np.random.default_rng(5)
    log = {"at": np.cumsum(generator.exponential(0.13, jobs)), "work": generator.lognormal(-0.2, 0.9, jobs)}
    costs = PauseResume(Exponential(mean=0.07), Uniform(0.01, 0.19))
    classes = [LogClass("short", "work < 0.9", costs, discipline="srpt"), LogClass("long", preemption=costs)]

    def replay():
        return replayed_figures(priooh.from_log(log, classes, time="at", size="work", servers=3))

    by_python, by_compiled = both_ways(replay)
    assert by_python == by_compiled


def test_a_small_run_does_not_import_numba():
    script = """
import sys
import priooh
priooh.Model([priooh.JobClass("a", 1.3, 0.9, discipline="srpt")], servers=2).simulate(10_000, seed=1)
priooh.from_log({"at": [0, 1.1, 4.3], "work": [3.1, 0.7, 0.9]}, time="at", size="work").replay()
print(*sys.modules)
"""
    environment = {name: value for name, value in os.environ.items() if name != "PRIOOH_FAST"}
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment, text=True).split()
    assert "priooh._simulation.compiled" in modules
    assert "numba" not in modules


def test_runs_that_only_add_up_do_not_wait_for_the_first_compilation(tmp_path):
    pytest.importorskip("numba")
    script = """
from priooh._simulation.compiled import loop_for
print([loop_for(jobs) is not None for jobs in (200_000, 200_000, 1_000_000)])
"""
    environment = {name: value for name, value in os.environ.items() if name != "PRIOOH_FAST"}
    environment["NUMBA_CACHE_DIR"] = str(tmp_path)
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment, text=True)
    assert output.strip() == "[False, False, True]"
