"""The simulator's speed: beside a release and Cimba, with long queues, and with many servers."""

import math
import os
from functools import partial
from unittest.mock import patch

import numpy as np

import priooh
from priooh import Exponential, JobClass, LogClass, Model, PauseResume
from tests.benchmarks import in_cimba
from tests.benchmarks.release import released_tree, seconds
from tests.benchmarks.timing import report, side_by_side
from tests.support.models import EXPECTED, REFERENCE, reference

RELEASE = "8d5ad14"
JOBS = 1_000_000
ROUNDS = 5
WAYS = {"compiled": "1", "in Python": "0"}  # the values of PRIOOH_FAST

# The file's own load is 0.26, so most of its jobs meet no other. At 2.5 times its rates it is 0.84.
GROWTHS = {"three classes": 1, "three classes, busy": 2.5}
SETUP = """
import os
os.environ["PRIOOH_FAST"] = {fast!r}
model = priooh.load({path!r})
model = Model([JobClass(c.name, {growth} * c.rate, c.size, c.preemption) for c in model.classes])
model.simulate({earlier_jobs}, seed=2)
"""


def seconds_in_new_process(growth, fast="1", earlier_jobs=1000, **tree):
    setup = SETUP.format(
        fast=fast, path=str(REFERENCE / "three-classes.toml"), growth=growth, earlier_jobs=earlier_jobs
    )
    return seconds(f"model.simulate({JOBS}, seed=1).response_time(3).mean()", setup, **tree)


def compare_with_release(what, growth):
    runs = {
        "release": partial(seconds_in_new_process, growth, tree=released_tree(RELEASE)),
        "loaded": partial(seconds_in_new_process, growth, earlier_jobs=JOBS),
        "loading": partial(seconds_in_new_process, growth),
        "Python": partial(seconds_in_new_process, growth, fast="0"),
    }
    rounds = [{name: run() for name, run in runs.items()} for _ in range(ROUNDS)]
    release, loaded, loading, python = (min(times[name] for times in rounds) for name in runs)

    report(f"{what}: {RELEASE}", f"{release:.2f} s")
    report("  compiled", f"{loaded:.2f} s: {release / loaded:.1f}× as fast", "10×", release >= 10 * loaded)
    report("  compiled, with the time to load the loop", f"{loading:.2f} s: {release / loading:.1f}× as fast")
    report("  in Python", f"{python:.2f} s: {python / release:.2f}× as slow", "2×", python <= 2 * release)
    return loading


def compare_with_cimba(ours_with_loading):
    exact = [moments[0] for moments in EXPECTED["three-classes"]["moments"]]
    found = in_cimba.mean_response_times(JOBS)  # This also compiles its model.
    gap = max(abs(mean / truth - 1) for mean, truth in zip(found, exact, strict=True))
    report("three classes: Cimba's means against the exact ones", f"within {gap:.2%}", "1%", gap < 0.01)

    model = reference("three-classes")
    calls = {
        "ours": lambda: model.simulate(JOBS, seed=1, warmup=0).response_time(3).mean(),
        "Cimba": lambda: in_cimba.mean_response_times(JOBS),
    }
    ours, theirs = side_by_side(calls).values()
    report("  both compiled", f"ours {ours:.2f} s, Cimba {theirs:.2f} s: {theirs / ours:.1f}×", "1×", ours < theirs)
    report("  only ours with the time to load the loop", f"{theirs / ours_with_loading:.1f}×")


def log_of_bursts(length):
    """Each burst comes a hundred times too fast to be served, so nearly all its jobs wait together."""
    generator = np.random.default_rng(1)
    gaps = generator.exponential(0.01, JOBS)
    gaps[::length] += 2 * length
    return {"at": np.cumsum(gaps), "work": generator.exponential(1, JOBS)}


def compare_queue_lengths(way):
    classes = [LogClass("jobs", preemption=PauseResume(0.013, 0.027), discipline="srpt")]
    logs = {length: log_of_bursts(length) for length in (10**2, 10**4, 10**6)}

    rounds = []
    for _ in range(ROUNDS):
        # A model keeps its replay, so each round needs new ones.
        models = {length: priooh.from_log(log, classes, time="at", size="work") for length, log in logs.items()}
        rounds.append(side_by_side({length: model.replay for length, model in models.items()}, rounds=1))
    times = {length: min(one[length] for one in rounds) for length in logs}

    shortest, *longer = logs
    report(f"srpt {way}, a queue of {shortest:,}", f"{1e6 * times[shortest] / JOBS:.2f} µs a job")
    for length in longer:
        ratio = times[length] / times[shortest]
        allowed = math.log(length) / math.log(shortest)
        report(f"  of {length:,}", f"{ratio:.2f}× as long", f"{allowed:.0f}×", ratio <= allowed)


def three_classes(servers, growth):
    classes = reference("three-classes").classes
    return Model([JobClass(c.name, growth * servers * c.rate, c.size, c.preemption) for c in classes], servers=servers)


def srpt(servers, load, batch_per_server=0):
    """Under Poisson arrivals a thousand servers seldom have a queue. With batches that grow alike, they have one."""
    batch = max(1, round(batch_per_server * servers))
    costs = PauseResume(0.013, 0.027)
    jobs = JobClass("jobs", load * servers, Exponential(mean=1), costs, discipline="srpt", batch=batch)
    return Model([jobs], servers=servers)


MODELS_BY_SERVERS = {what: partial(three_classes, growth=growth) for what, growth in GROWTHS.items()} | {
    "srpt at load 0.95": partial(srpt, load=0.95),
    "srpt at load 0.8, in batches": partial(srpt, load=0.8, batch_per_server=0.5),
}


def compare_server_counts(way, jobs):
    report(f"from 1 to 1,000 servers, {way}", f"{jobs:,} jobs")
    for what, model_for in MODELS_BY_SERVERS.items():
        calls = {servers: partial(model_for(servers).simulate, jobs, seed=1, warmup=0) for servers in (1, 1000)}
        one, many = side_by_side(calls, ROUNDS).values()
        figure = f"{1e6 * one / jobs:.2f} to {1e6 * many / jobs:.2f} µs a job: {many / one:.1f}×"
        report(f"  {what}", figure, "3×", many <= 3 * one)


def main():
    with patch.dict(os.environ, PRIOOH_FAST=WAYS["compiled"]):
        reference("three-classes").simulate(JOBS, seed=1)  # This compiles the loop, if that was never done.
        with_loading = {what: compare_with_release(what, growth) for what, growth in GROWTHS.items()}
        compare_with_cimba(with_loading["three classes"])
    for way, fast in WAYS.items():
        with patch.dict(os.environ, PRIOOH_FAST=fast):
            compare_queue_lengths(way)
            compare_server_counts(way, JOBS if way == "compiled" else JOBS // 5)
