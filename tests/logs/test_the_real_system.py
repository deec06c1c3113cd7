"""Whether the model is the system that wrote the log: its number of servers, its record, and its sizes."""

import heapq
import warnings
from pathlib import Path

import numpy as np
import pytest

import priooh
from priooh import FitWarning, LogClass, ModelError, PauseResume, from_log
from tests.logs.synthetic import in_bursts, poisson_log

CASES = Path(__file__).with_name("cases")


def pool_log(servers, load=0.85, count=4000, unit=1.0, seed=0, bursts=False):
    """A log of so many servers that take jobs in turn, with each job's real wait."""
    log = poisson_log(seed, count, load * servers)
    log = in_bursts(log) if bursts else log
    free_at = [0.0] * servers
    waits = []
    for time, size in zip(log["t"], log["size"], strict=True):
        start = max(time, free_at[0])
        heapq.heapreplace(free_at, start + size)
        waits.append(start - time)
    log = {"t": log["t"], "size": log["size"], "wait": np.array(waits)}
    return {name: unit * column for name, column in log.items()}


def doubts(log, **options):
    return " ".join(from_log(log, time="t", size="size", **options).replay().warnings)


def test_sixteen_servers():
    options = {"time": "submit", "size": "seconds", "recorded_wait": "start - submit"}
    replay = from_log(CASES / "sixteen-servers.csv", servers=16, **options).replay()
    assert replay.waiting_time(1).mean() == pytest.approx(3.3726, abs=5e-5)
    assert replay.recorded_wait(1).mean() == pytest.approx(3.372, abs=1e-3)
    assert replay.warnings == []

    with pytest.warns(FitWarning, match=r"was 3\.372, but is .* by replay.* try servers = 16$"):
        from_log(CASES / "sixteen-servers.csv", servers=14, **options).replay()
    with pytest.warns(FitWarning, match="not the system that wrote the log"):
        from_log(CASES / "sixteen-servers.csv", time_scale=16, **options).replay()


@pytest.mark.parametrize(("servers", "unit"), [(1, 1.0), (3, 1.7e-6), (24, 86400.0)])
@pytest.mark.parametrize("record", [{"recorded_wait": "wait"}, {"recorded_response": "wait + size"}])
def test_the_overlap_shows_the_number_of_servers(servers, unit, record):
    log = pool_log(servers, load=0.97, unit=unit)
    assert doubts(log, servers=servers, **record).count("record") == 0
    with pytest.warns(FitWarning, match=f"not the system that wrote the log.* try servers = {servers}$"):
        from_log(log, time="t", size="size", servers=2 * servers, **record).replay()


def test_without_a_record_the_load_suggests_the_servers_and_the_time_is_not_to_be_scaled():
    said = doubts(pool_log(20, load=0.68))
    assert "servers = 20" in said
    assert "time_scale" not in said


def test_a_replay_that_misses_the_record_is_not_to_be_trusted():
    log = pool_log(1, load=0.5, bursts=True)
    assert "Trust the replay" in doubts(log, recorded_wait="wait")
    with pytest.warns(FitWarning, match="does not match the log's own record"):
        said = doubts(log, recorded_wait="2 * wait")
    assert "the formulas do not fit this log" in said
    assert "rust the replay" not in said


def test_a_model_with_parameters_is_checked_by_its_overlap_and_then_by_its_replay():
    classes = [LogClass("jobs", preemption=PauseResume(pause="c"))]
    model = from_log(pool_log(1, load=0.6), classes, time="t", size="size", recorded_wait="3 * wait")
    model.response_time(1)
    with pytest.warns(FitWarning, match="does not match"):
        model.subs(c=0.1).replay()
    model.subs(c=0.2).replay()  # the user has been told


def test_a_job_without_a_record_still_counts():
    log = {"t": [9, 0, 1, 2], "size": [1, 3, 1, 1], "wait": [None, 0, 2, -1]}
    replay = from_log(log, time="t", size="size", recorded_wait="wait").replay()
    assert replay.jobs == {"jobs": 4}
    assert replay.recorded_wait(1).values.tolist() == [0, 2]
    with pytest.raises(ModelError, match="recorded_response"):
        replay.recorded_response(1)
    with pytest.raises(ModelError, match=r"recorded_wait: .* is mostly negative"):
        from_log(log, time="t", size="size", recorded_wait="t - size - 9")


def test_a_latency_given_as_the_size():
    (doubt, *others) = priooh.load(CASES / "latency-as-size.toml").replay().warnings
    assert "looks like a latency" in doubt
    assert "rust the replay" not in " ".join(others)


@pytest.mark.parametrize("seed", range(4))
def test_latencies_are_told_from_sizes(seed):
    one = pool_log(1, load=0.2 + 0.2 * seed, count=1500, seed=seed, unit=1.3e-3)
    assert "latency" in doubts(one | {"size": one["size"] + one["wait"]})

    pool = pool_log(5, load=0.85, count=1500, seed=seed)
    pool["latency_ms"] = pool["size"] + pool["wait"]
    assert "a latency" in from_log(pool, time="t", size="latency_ms", servers=50).replay().warnings[0]

    # Real sizes are left alone, even under such a name, and even if they never overtake.
    assert "a latency" not in doubts(one | {"size": np.sort(one["size"])})
    for sizes in (one["size"], np.full(1500, one["size"].mean())):
        replay = from_log(one | {"latency": sizes}, time="t", size="latency").replay()
        assert "a latency" not in " ".join(replay.warnings)


def test_a_decision_by_replay_has_the_doubts_of_the_log():
    with pytest.warns(FitWarning, match="servers = "):
        priooh.compare_preemption(from_log(pool_log(12, count=300), time="t", size="size"), replay=True)
    with pytest.warns(FitWarning, match="looks like a latency"):
        priooh.capacity(priooh.load(CASES / "latency-as-size.toml"), replay=True)


def test_a_sweep_does_not_use_up_the_check_of_the_record():
    log = pool_log(3, load=0.6, count=500)
    classes = [LogClass("jobs", discipline="srpt", margin="m")]
    model = from_log(log, classes, time="t", size="size", recorded_wait="wait + 50", servers=3)
    with warnings.catch_warnings(action="ignore"):
        priooh.sweep(model, {"m": [0, 1]})
    with pytest.warns(FitWarning, match="does not match the log's own record"):
        priooh.capacity(model.subs(m=1), replay=True)


def test_waits_that_are_not_those_of_a_plain_queue_suggest_no_servers():
    """Their overlap is only the mean number of jobs that run, or is distorted."""
    delayed = pool_log(40, load=0.13)
    delayed["wait"] += np.random.default_rng(0).uniform(0.8, 1.2, len(delayed["t"]))
    for log, servers, wait in ((delayed, 40, "wait"), (pool_log(7), 7, "1000 * wait")):
        with pytest.warns(FitWarning, match="does not match.*Check the number of servers.*the units"):
            from_log(log, time="t", size="size", servers=servers, recorded_wait=wait).replay()


def test_a_models_own_waits_do_not_contradict_its_servers():
    log = poisson_log(0, 3000, load=5.2)
    classes = [LogClass("jobs", preemption=PauseResume(0.3, 0.3), discipline="srpt", margin="m")]
    log["wait"] = from_log(log, classes, time="t", size="size", servers=8).subs(m=0).replay().waiting_time(1).values
    model = from_log(log, classes, time="t", size="size", servers=8, recorded_wait="wait")
    assert priooh.sweep(model, {"m": [0, 1]}).method == "replay"  # a warning would be an error here
