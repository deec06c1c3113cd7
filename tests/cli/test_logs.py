"""`priooh from-log`, and the other commands on the models that it writes. All logs here are synthetic."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import priooh
from tests.support.models import REFERENCE

KINDS = ['it\'s "web" # 1', "batch\\n"]


@pytest.fixture
def bursty(command):
    """A log of 60 bursts of 15 jobs, in data/log.csv, with its model in data/m.toml."""
    rng = np.random.default_rng(0)
    milliseconds = np.repeat(rng.integers(0, 900_000, 60), 15)
    start = pd.Timestamp("2024-05-01T10:00+02:00") + pd.to_timedelta(milliseconds, unit="ms")
    kinds = rng.integers(0, 2, 900)
    frame = pd.DataFrame({"at": start, "class": np.array(KINDS)[kinds], "tokens": (1 + 3 * kinds) * 100})
    Path("data").mkdir()
    frame.to_csv("data/log.csv")
    command("from-log", "data/log.csv", "--time", "at", "--size", "tokens / 700", "--by", "class", "-o", "data/m.toml")
    return frame


def test_a_time_scale_of_0_is_refused(command, bursty):
    options = ["--time", "at", "--size", "tokens", "--time-scale", "0"]
    assert "time_scale" in command("from-log", "data/log.csv", *options, status=2).err


def test_from_log_writes_a_model_that_opens(command, bursty):
    report = json.loads(command("analyze", "data/m.toml", "--json").out)
    assert [(c["name"], c["replay"]["jobs"]) for c in report["classes"]] == [
        (kind, (bursty["class"] == kind).sum()) for kind in KINDS
    ]
    assert report["classes"][1]["replay"]["quantiles"]["p99"] > 2 * report["classes"][1]["quantiles"]["p99"]
    assert "likely cause is bursts" in report["warnings"][0]
    again = command("from-log", "data/log.csv", "--time", "at", "--size", "1", "-o", "data/m.toml", status=2)
    assert "File exists" in again.err


def test_every_format_gives_the_same_model(command, bursty):
    bursty.to_parquet("data/log.parquet")
    bursty.to_json("data/log.jsonl.gz", orient="records", lines=True, date_format="iso", date_unit="ns")
    expected = priooh.load("data/m.toml")
    for name in ("log.parquet", "log.jsonl.gz"):
        Path("data/other.toml").write_text(Path("data/m.toml").read_text().replace("log.csv", name))
        assert priooh.load("data/other.toml") == expected


def test_given_too_little_it_lists_the_columns(command, bursty):
    out, err = command("from-log", "data/log.csv", "--time", "at", status=2)
    assert not out
    assert all(word in err for word in ("900 rows", "tokens", "2024-05-01", "give --size"))


@pytest.mark.parametrize(
    "arguments",
    ["analyze --plot a.png", "latex", "codegen", "simulate --jobs 1000", "sweep --vary c=0,1", "advise", "analyze"],
)
def test_every_command_carries_the_warning(command, bursty, arguments):
    name, *flags = arguments.split()
    if arguments in ("latex", "codegen", "analyze") or name == "sweep":
        Path("data/m.toml").write_text(Path("data/m.toml").read_text().replace("pause = 0", 'pause = "c"'))
    out, err = command(name, "data/m.toml", *flags)
    assert err.count("the formulas do not fit this log") == 1
    if name == "advise":
        assert out.startswith("By replay")
    if "--plot" in flags:
        assert Path("a.png").stat().st_size > 10_000


def test_keys_that_need_a_log_or_clash_with_it(command, bursty):
    Path("a.toml").write_text('[[class]]\nname = "a"\nwhere = "x > 1"')
    assert "no [log] table" in command("analyze", "a.toml", status=2).err
    Path("data/m.toml").write_text(Path("data/m.toml").read_text() + "rate = 1")
    assert "gets its rate and size from its rows" in command("analyze", "data/m.toml", status=2).err


def test_of_waiting(command):
    file = REFERENCE / "non-preemptive.toml"
    wait = float(priooh.load(file).waiting_time(1).mean())
    assert wait < float(priooh.load(file).response_time(1).mean()) - 0.1

    def output(name, *flags):
        return command(name, file, "--of", "waiting", *flags).out

    assert json.loads(output("analyze", "--json"))["classes"][0]["mean"] == wait
    simulated = json.loads(output("simulate", "--json", "--jobs", "1e5", "--seed", 1))["classes"][0]["mean"]
    assert (simulated["exact"], simulated["simulated"]["value"]) == (wait, pytest.approx(wait, rel=0.1))
    assert json.loads(output("advise", "--json"))["preemption"]["times"]["model"]["c1"] == wait
    assert r"\mathbb{E}[W_{1}]" in output("latex")
    module = {}
    exec(output("codegen"), module)
    assert module["evaluate"]()["mean_c1"] == pytest.approx(wait)
