"""Events that coincide in a log's own decimals coincide in its replay.

The reference is the same log in small whole numbers, which floats add up exactly.
"""

from decimal import Decimal

import numpy as np
import pytest

import priooh
from priooh import Checkpoints, LogClass, PauseResume, RepeatIdentical

# Each gives a rule whose times are a few ticks of this length.
RULES = {
    "plain": lambda tick: PauseResume(tick, tick),
    "quantum": lambda tick: PauseResume(tick, 2 * tick, quantum=3 * tick),
    "checkpoint": lambda tick: PauseResume(tick, checkpoint=Checkpoints(3 * tick, tick), warmup=tick),
    "min_run": lambda tick: RepeatIdentical(tick, min_run=2 * tick, chain="interruptible-resume"),
}
# The time of the first arrival, and the length of a tick.
CLOCKS = [
    ("0", "0.1"),
    ("0", "0.0000037"),
    ("1700000000.123", "0.1"),
    ("1700000000.123456", "0.000003"),
    ("1700000000.123456789", "0.000000007"),
    ("1700000000123456789", "100000000"),
    ("1700000000123456789", "7"),
]


def responses(source, rule, **changes):
    """The replayed response time of every job, the web jobs first. `changes` are arguments of `from_log`."""
    classes = [LogClass("web", "kind == 'web'"), LogClass("batch", preemption=rule)]
    options = {"time": "at", "size": "work"} | changes
    replay = priooh.from_log(source, classes, **options).replay()
    return np.concatenate([replay.response_time(k).values for k in (1, 2)])


def whole_number_log():
    """A log in small whole numbers, in which many events coincide."""
    rng = np.random.default_rng(5)
    kinds = rng.choice(["web", "batch"], 600, p=[0.7, 0.3])
    sizes = np.where(kinds == "web", rng.integers(1, 3, 600), rng.integers(1, 8, 600))
    return {"at": rng.integers(0, 11, 600).cumsum(), "work": sizes, "kind": kinds}


@pytest.mark.parametrize(("start", "tick"), [(0, 0.1), (1700000000.123, 0.1), (1700000000123456789, 10**8)])
def test_a_job_that_ends_as_a_higher_priority_one_arrives_is_done(start, tick):
    log = {"at": start + np.array([0, 1, 3]) * tick, "work": np.array([1, 2, 5]) * tick, "kind": ["web", "b", "web"]}
    assert responses(log, PauseResume(tick, tick))[-1] == pytest.approx(2 * tick, rel=1e-14)


def as_csv(log, start, tick):
    """A log in whole numbers as exact decimals, with its time 0 at `start` and with `tick` as its unit."""
    lines = ["at,work,end,kind"]
    for at, work, kind in zip(log["at"].tolist(), log["work"].tolist(), log["kind"], strict=True):
        arrival = start + at * tick
        size = work * tick
        lines.append(f"{arrival:f},{size:f},{arrival + size:f},{kind}")
    return "\n".join(lines)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("start", "tick"), CLOCKS)
def test_a_coarse_log_in_any_unit_and_from_any_epoch(tmp_path, rule, start, tick):
    log = whole_number_log()
    tick = Decimal(tick)
    (tmp_path / "log.csv").write_text(as_csv(log, Decimal(start), tick))
    expected = responses(log, RULES[rule](1)) * float(tick)
    for size in ("work", "end - at"):
        assert responses(tmp_path / "log.csv", RULES[rule](tick), size=size) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("dtype", [np.int64, np.uint64])
def test_an_array_of_epoch_nanoseconds(dtype):
    log = whole_number_log()
    at = (1700000000123456789 + log["at"]).astype(dtype)
    shifted = log | {"at": at, "end": at + log["work"].astype(dtype)}
    rule = RULES["plain"](1)
    assert responses(shifted, rule, size="end - at").tolist() == responses(log, rule).tolist()


def test_dates_in_hours():
    log = whole_number_log()
    dated = log | {"at": np.datetime64("2025-03-01T10:00:00.25") + log["at"] * np.timedelta64(1, "s")}
    found = responses(dated, RULES["quantum"](1 / 3600), size="work / 3600", time_scale="1/3600")
    assert found * 3600 == pytest.approx(responses(log, RULES["quantum"](1)), rel=1e-12)


def test_events_that_differ_in_the_last_decimal_stay_apart():
    log = {"at": [0, 0.1, 0.299999999], "work": [0.1, 0.2, 0.5], "kind": ["web", "batch", "web"]}
    assert responses(log, PauseResume(0.1, 0.1))[-1] == pytest.approx(0.9)


def test_columns_of_32_bit_floats():
    log = whole_number_log()
    in_float32 = log | {name: (log[name] / 10).astype(np.float32) for name in ("at", "work")}
    expected = responses(log, RULES["checkpoint"](1)) / 10
    assert responses(in_float32, RULES["checkpoint"](0.1)) == pytest.approx(expected, rel=1e-12)
    assert priooh.Empirical(np.float32([0.3, 0.7])) == priooh.Empirical([0.3, 0.7])
