"""All logs here are synthetic."""

import pickle

import numpy as np
import pandas as pd
import pytest

import priooh
from priooh import FitWarning, LogClass, ModelError, PauseResume, from_log
from priooh._logs.replay import replay_doubts


def poisson(seed, count, load=0.5, sigma=0.7):
    rng = np.random.default_rng(seed)
    long = np.arange(count) % 5 == 0
    rng.shuffle(long)
    size = rng.lognormal(0, sigma, count) * np.where(long, 4.3, 0.9)
    return {"t": np.cumsum(rng.exponential(size.mean() / load, count)), "size": size, "long": long}


def model_of(log, rule="pause-resume", **keys):
    return from_log(log, [LogClass("short", "not long"), LogClass("long", None, rule)], time="t", size="size", **keys)


def by_ticks(times, kinds, sizes, pause, resume):
    """Each job's response time, for whole numbers, by following two classes one tick at a time."""
    left, done, overhead, working, suspended = list(sizes), {}, [], None, False
    for now in range(max(times) + 20 * sum(sizes)):
        present = [i for i in np.lexsort((times, kinds)) if times[i] <= now and i not in done]
        best = present[0] if present else None
        if not overhead and working is not None and kinds[working] > kinds[best]:
            overhead, working, suspended = [None] * pause, None, True
        if not overhead and best is not None and kinds[best] and suspended:
            overhead, working, suspended = [None] * resume, best, False
        if overhead:
            overhead.pop()
        elif best is not None:
            left[best] -= 1
            working = best if left[best] else None
            if not left[best]:
                done[best] = now + 1 - times[best]
        if len(done) == len(times):
            return np.array([done[i] for i in range(len(times))])
    raise AssertionError("some job never left")


@pytest.mark.parametrize("seed", range(12))
def test_against_a_clock_that_ticks(seed):
    """Whole numbers make arrivals coincide with each other, and with the ends of work and overheads."""
    rng = np.random.default_rng(seed)
    times, kinds, sizes = np.sort(rng.integers(0, 250, 50)), rng.integers(0, 2, 50), rng.integers(1, 5, 50)
    pause, resume = rng.integers(0, 3, 2).tolist()
    replay = model_of({"t": times, "long": kinds, "size": sizes}, PauseResume(pause, resume)).replay()
    expected = by_ticks(times, kinds, sizes, pause, resume)
    for k in (0, 1):
        assert replay.response_time(k + 1).values.tolist() == expected[kinds == k].tolist()


def test_one_class_follows_lindley_in_any_order_of_rows():
    log, waits = poisson(1, 3000, 0.9), [0.0]
    for gap, size in zip(np.diff(log["t"]), log["size"], strict=False):
        waits.append(max(0.0, waits[-1] + size - gap))
    frame = pd.DataFrame(log)
    for rows in (frame, frame[::-1], frame.sample(frac=1, random_state=0)):
        model = from_log(rows, time="t", size="size")
        waiting = model.replay().waiting_time("jobs")
        assert waiting.values == pytest.approx(waits, abs=1e-8)
        assert waiting.quantile(0.9) == pytest.approx(np.quantile(waits, 0.9, method="inverted_cdf"))
        assert float(model.load()) == pytest.approx(log["size"].sum() / np.ptp(log["t"]))
        assert model.replay().load() == pytest.approx(float(model.load()))


@pytest.mark.slow
def test_poisson_logs_seldom_warn():
    cases = [(count, load) for count in (15, 60, 300, 1500, 4000) for load in (0.2, 0.5, 0.7, 0.9)] * 2
    logs = (poisson(seed, *case, sigma=1.3 if seed % 2 else 0.5) for seed, case in enumerate(cases))
    doubts = [replay_doubts(model_of(log).replay(), "response", [0.99]) for log in logs]
    assert sum(any("do not fit" in doubt for doubt in found) for found in doubts) <= 2


def bursts(log):
    return log | {"t": np.repeat(log["t"][::12], 12)[: len(log["t"])]}


def drift(log):
    t, period = log["t"], log["t"][-1] / 2
    even = np.linspace(0, t[-1], 5000)
    return log | {"t": np.interp(t, even + 0.85 * period / (2 * np.pi) * np.sin(2 * np.pi * even / period), even)}


def related(log):
    order = np.concatenate(
        [block[np.argsort(log["size"][block])] for block in np.arange(len(log["t"])).reshape(-1, 100)]
    )
    return log | {"size": log["size"][order]}


def regular(log):
    return {"t": np.arange(len(log["t"])) * 1.1, "size": np.where(log["long"], 1.0, 0.9), "long": log["long"]}


@pytest.mark.parametrize(
    ("change", "count", "cause"),
    [
        (bursts, 3000, "bursts"),
        (bursts, 120_000, "bursts"),
        (drift, 8000, "a rate that drifts"),
        (related, 8000, "related sizes"),
        (regular, 3000, "arrivals more regular"),
    ],
)
def test_the_cause_is_named(change, count, cause):
    model = from_log(change(poisson(2, count, 0.55)), time="t", size="size")
    with pytest.warns(FitWarning, match=f"do not fit this log.*The likely cause is {cause}"):
        model.response_time(1)
    model.response_time(1)  # once is enough


def test_a_model_with_parameters_warns_too_and_keeps_its_log():
    model = model_of(bursts(poisson(3, 2000)), PauseResume("c"))
    with pytest.raises(ModelError, match="missing a value for c"):
        model.replay()
    with pytest.warns(FitWarning, match="bursts"):
        model.latex()
    copy = pickle.loads(pickle.dumps(model)).subs(c=priooh.Exponential(mean=1).mean())
    assert copy.replay().jobs == {"short": 1600, "long": 400}
    assert copy.replay().response_time(2).mean() > model.subs(c=0).replay().response_time(2).mean()


def test_a_log_from_many_servers_or_in_another_unit():
    log = poisson(4, 500, load=13)
    (doubt,) = model_of(log).replay().warnings
    assert "probably came from many" in doubt
    assert "such as 20, multiply time_scale" in doubt
    assert not model_of(log, time_scale=19).replay().warnings
    assert "different units" in model_of(log | {"t": 19_000 * log["t"]}).replay().warnings[0]


def test_rows_are_counted():
    log = {"t": [0, 1, None, 3, 4, 5], "size": [1, 2, 3, "", 5, 6], "kind": list("abaaxy")}
    classes = [LogClass("a", "kind == 'a'"), LogClass("b", "kind == 'b'")]
    replay = from_log(log, classes, time="t", size="size", where="kind != 'y'", skip_empty=True).replay()
    assert replay.jobs == {"a": 1, "b": 1}
    assert replay.left_out == {
        "they do not meet \"kind != 'y'\"": 1,
        "they match no class": 1,
        "'t' is empty": 1,
        "'size' is empty": 1,
    }


@pytest.mark.parametrize(
    ("classes", "keys", "message"),
    [
        ([LogClass("a"), LogClass("b")], {}, "class 'a' has no where"),
        ([LogClass("a", "size > 99"), LogClass("b")], {}, "class 'a': no row is left"),
        (["a"], {}, "list of LogClass"),
        (None, {"time": "0 * t"}, "one instant"),
        (None, {"size": "t - 1"}, "size: row 1: .* is negative"),
        (None, {"size": 2}, "in quotes"),
        (None, {"time": "when"}, "unknown column 'when'"),
        (None, {"time_scale": 0}, "must be positive"),
    ],
)
def test_mistakes(classes, keys, message):
    with pytest.raises(ModelError, match=message):
        from_log({"t": [0, 1], "size": [1, 2]}, classes, **{"time": "t", "size": "size"} | keys)


def test_advice_by_replay_equals_replays_of_the_changed_log():
    log = bursts(poisson(5, 3000, 0.4))
    model = model_of(log, PauseResume(0.3, 0.2))
    target = 1.5 * model.replay().response_time("long").quantile(0.9)
    limits = priooh.capacity(model, {"long": target}, quantile=0.9, replay=True)
    faster = model_of(log, PauseResume(0.3, 0.2), time_scale=1 / limits.factor).replay()
    assert faster.response_time("long").quantile(0.9) == pytest.approx(target, rel=0.01)
    full = model_of(log, PauseResume(0.3, 0.2), time_scale=1 / limits.saturation["long"])
    assert full.replay().load() == pytest.approx(1, abs=0.002)
    twin = model_of(log, "none").replay().response_time("short").mean()
    assert priooh.compare_preemption(model, replay=True).times["non-preemptive"]["short"] == twin
