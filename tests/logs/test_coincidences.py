"""Events that coincide in a log's own decimals coincide in its replay.

The reference is the same log in small whole numbers, which floats add up exactly.
"""

from decimal import Decimal

import numpy as np
import pytest

import priooh
from priooh import Checkpoints, LogClass, PauseResume, RepeatIdentical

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


def responses(source, rule, **columns):
    classes = [LogClass("web", "kind == 'web'"), LogClass("batch", preemption=rule)]
    replay = priooh.from_log(source, classes, **{"time": "at", "size": "work"} | columns).replay()
    return np.concatenate([replay.response_time(k).values for k in (1, 2)])


def whole_log():
    rng = np.random.default_rng(5)
    kinds = rng.choice(["web", "batch"], 600, p=[0.7, 0.3])
    sizes = np.where(kinds == "web", rng.integers(1, 3, 600), rng.integers(1, 8, 600))
    return {"at": rng.integers(0, 11, 600).cumsum(), "work": sizes, "kind": kinds}


@pytest.mark.parametrize(("start", "tick"), [(0, 0.1), (1700000000.123, 0.1), (1700000000123456789, 10**8)])
def test_a_job_that_ends_as_a_higher_one_arrives_is_done(start, tick):
    log = {"at": start + np.array([0, 1, 3]) * tick, "work": np.array([1, 2, 5]) * tick, "kind": ["web", "b", "web"]}
    assert responses(log, PauseResume(tick, tick))[-1] == pytest.approx(2 * tick, rel=1e-14)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("start", "tick"), CLOCKS)
def test_a_coarse_log_in_any_unit_and_from_any_epoch(tmp_path, rule, start, tick):
    log, start, tick = whole_log(), Decimal(start), Decimal(tick)
    lines = ["at,work,end,kind"]
    for at, work, kind in zip(*(column.tolist() for column in log.values()), strict=True):
        lines.append(f"{start + at * tick:f},{work * tick:f},{start + (at + work) * tick:f},{kind}")
    (tmp_path / "log.csv").write_text("\n".join(lines))
    expected = responses(log, RULES[rule](1)) * float(tick)
    for size in ("work", "end - at"):
        assert responses(tmp_path / "log.csv", RULES[rule](tick), size=size) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("kind", [np.int64, np.uint64])
def test_an_array_of_epoch_nanoseconds(kind):
    log = whole_log()
    at = (1700000000123456789 + log["at"]).astype(kind)
    shifted = log | {"at": at, "end": at + log["work"].astype(kind)}
    assert responses(shifted, RULES["plain"](1), size="end - at").tolist() == responses(log, RULES["plain"](1)).tolist()


def test_dates_in_hours():
    log = whole_log()
    dated = log | {"at": np.datetime64("2025-03-01T10:00:00.25") + log["at"] * np.timedelta64(1, "s")}
    found = responses(dated, RULES["quantum"](1 / 3600), size="work / 3600", time_scale="1/3600")
    assert found * 3600 == pytest.approx(responses(log, RULES["quantum"](1)), rel=1e-12)


def test_events_that_differ_in_the_last_decimal_stay_apart():
    log = {"at": [0, 0.1, 0.299999999], "work": [0.1, 0.2, 0.5], "kind": ["web", "batch", "web"]}
    assert responses(log, PauseResume(0.1, 0.1))[-1] == pytest.approx(0.9)


def test_columns_of_32_bit_floats():
    log = whole_log()
    short = log | {name: (log[name] / 10).astype(np.float32) for name in ("at", "work")}
    expected = responses(log, RULES["checkpoint"](1)) / 10
    assert responses(short, RULES["checkpoint"](0.1)) == pytest.approx(expected, rel=1e-12)
    assert priooh.Empirical(np.float32([0.3, 0.7])) == priooh.Empirical([0.3, 0.7])
