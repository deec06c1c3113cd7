"""Every command, run as a user would run it. Those on logs are in test_logs.py."""

import csv
import io
import json
import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy as sp

import priooh
from priooh._cli.formatting import format_number
from tests.support.models import EXPECTED, REFERENCE, ROOT
from tests.support.tools import run, typeset

SYMBOLIC = """
[[class]]
name = "=web, 1"
rate = "lambda"
size = { dist = "exponential", mean = 1 }
[[class]]
name = "batch"
rate = 0.2
size = { dist = "exponential", mean = 1 }
pause = { dist = "exponential", mean = "c" }
resume = { dist = "exponential", mean = 1 }
"""
TWO = REFERENCE / "two-classes.toml"


@pytest.fixture
def cli(command, tmp_path):
    """Run the command beside a symbolic model, s.toml, and a state-dependent one, d.toml.

    It returns the output of a success or the message of a failure, and checks that the other stream is empty.
    """
    (tmp_path / "s.toml").write_text(SYMBOLIC)
    (tmp_path / "d.toml").write_text('[[class]]\nname = "a"\nrate = { idle = 2, during = { a = 0.5 } }\nsize = 1')

    def call(*arguments, status=0):
        out, err = command(*arguments, status=status)
        assert not (out if status else err)
        return err if status else out

    return call


def test_the_example_can_be_analysed(cli, tmp_path):
    (tmp_path / "e.toml").write_text(cli("example"))
    assert "p99" in cli("analyze", "e.toml")


def test_the_table(cli):
    output = cli("analyze", TWO, "--moments", 3, "--quantiles", "p90", "0.999,50")
    lines = [line.split() for line in output.splitlines()]
    assert ["class", "load", "mean", "variance", "E[T^3]", "p90", "p99.9", "p50"] in lines
    assert lines[3][:5] == ["c1", "0.2", "1.48", "1.8596", "16.0725"]
    assert ["c1", "37/25", "4649/2500"] in lines


@pytest.mark.parametrize("name", ["two-classes", "overloaded"])
def test_json(cli, name):
    found = json.loads(cli("analyze", REFERENCE / f"{name}.toml", "--moments", 3, "--json"))
    assert (found["load"], found["stable"]) == (pytest.approx(sum(EXPECTED[name]["loads"])), name != "overloaded")
    for entry, moments in zip(found["classes"], EXPECTED[name]["moments"], strict=True):
        assert entry["moments"] == pytest.approx(moments)
        assert entry["stable"] == (entry["variance"] != "inf") == (entry["quantiles"]["p99"] != "inf")


def test_free_parameters_give_formulas(cli):
    assert "E[T_2] = " in cli("analyze", "s.toml")
    mean = json.loads(cli("analyze", "s.toml", "--set", "lambda=1/5", "--json"))["classes"][0]["mean"]
    assert sp.sympify(mean).subs("c", sp.S.Half) == sp.Rational(37, 25)
    assert "37/25" in cli("analyze", "s.toml", "--set", "lambda=0.2", "--set", "c=0.5", "--class", 1)


def test_latex_and_codegen(cli):
    assert r"\frac{37}{25}" in cli("latex", TWO)
    assert cli("latex", "s.toml", "--standalone").endswith("\\end{document}\n")
    module = {}
    exec(cli("codegen", "s.toml", "--language", "python"), module)
    assert module["evaluate"](lambda_=0.2, c=0.5)["mean_=web, 1"] == pytest.approx(1.48)


def test_simulate(cli):
    assert "± " in cli("simulate", TWO, "--jobs", "1e4", "--seed", 1)
    mean = json.loads(cli("simulate", TWO, "--jobs", 50_000, "--seed", 1, "--json"))["classes"][0]["mean"]
    simulated = mean["simulated"]
    assert mean["exact"] == 1.48 == pytest.approx(simulated["value"], abs=4 * simulated["standard_error"])


def test_state_dependent_rates(cli):
    assert "By simulation" in cli("analyze", "d.toml", "--jobs", 5000)
    found = json.loads(cli("analyze", "d.toml", "--json", "--jobs", 5000))
    assert found["spectral_radius"] == 0.5
    assert found["load"] == 0.8
    assert found["busy_period"]["mean"] == 2
    assert found["classes"][0]["mean"] is None
    assert "unknown" in cli("simulate", "d.toml", "--jobs", 1000)
    assert found["classes"][0]["simulation"]["mean"]["value"] > 1
    assert "can grow to 2 times" in cli("advise", "d.toml", "--jobs", 5000)


def test_sweep(cli, tmp_path):
    output = cli("sweep", "s.toml", "--vary", "lambda=0:1:6", "--vary", "c=0,0.5", "--quantiles", "p99")
    rows = list(csv.DictReader(io.StringIO(output)))
    assert len(rows) == 12
    assert not any(heading[0] in "=+-@" for heading in rows[0])
    assert [float(rows[3][key]) for key in ("lambda", "c", "mean_=web, 1")] == pytest.approx([0.2, 0.5, 1.48])
    assert float(rows[2]["p99_=web, 1"]) == pytest.approx(
        priooh.load("s.toml").subs(lambda_=0.2, c=0).response_time(1).quantile(0.99)
    )
    assert float(rows[-1]["mean_batch"]) == math.inf
    cli("sweep", "s.toml", "--vary", "lambda=0.01:1:30:log", "--vary", "c=0,1", "--plot", "p.png")
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_advise(cli):
    assert "Preemption does not pay" in cli("advise", TWO)
    assert "heuristic" in cli("advise", TWO, "--exhaustive-up-to", 1)
    found = json.loads(cli("advise", TWO, "--quantile", "p99", "--target", "c1=7", "--weight", "c2=0", "--json"))
    assert (found["measure"], found["time_shares"]["work"]) == ("p99", 0.4)
    assert 1 < found["capacity"]["targets"]["c1"] < 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required"),
        ("analyse s.toml", "invalid choice"),
        ("analyze nothing.toml", "nothing.toml: cannot read"),
        ("analyze .", "cannot read"),
        ("analyze s.toml --set lamda=1", "did you mean 'lambda'"),
        ("analyze s.toml --set c=-1", "class 'batch': pause"),
        ("analyze s.toml --set c=9**9**9", "too large"),
        ("analyze s.toml --set c", "NAME=VALUE"),
        ("analyze s.toml --set c=1 --set c=2", "given 2 times"),
        ("analyze s.toml --moments 0", "at least 1"),
        ("analyze s.toml --moments 1000", "limit of 40"),
        ("analyze s.toml --quantiles 0.9", "missing a value for c, lambda"),
        ("analyze s.toml --quantiles 100", "expected a quantile"),
        ("latex s.toml --class bach", "did you mean 'batch'"),
        ("latex d.toml", "we have no formula"),
        ("simulate s.toml", "missing a value"),
        ("advise s.toml --set c=1", "missing a value for lambda"),
        ("sweep s.toml --vary c=0:1:3", "missing a value for lambda"),
        ("sweep s.toml --vary c=0,1", "give it with --vary or --set"),
        ("sweep d.toml", "add --vary lam=0:1:11"),
        ("sweep s.toml --vary c=0:1 --set lambda=0", "START:STOP:COUNT"),
        ("sweep s.toml --vary c=1,-1 --set lambda=0", "must not be negative"),
        ("sweep s.toml --vary c=0:1:9999 --vary lambda=0:1:9999", "too large"),
        ("sweep s.toml --vary c=0,1 --set lambda=0 --plot no/p.png", "cannot write"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(cli, arguments, message):
    error = cli(*arguments.split(), status=2)
    assert message in error
    assert error.count("\n") == 1


def test_help_and_version_load_nothing_heavy():
    assert run(sys.executable, "-m", "priooh", "--version", cwd=ROOT) == f"priooh {priooh.__version__}\n"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "priooh", "--help"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "analyze" in done.stdout
    assert "sympy" not in done.stderr
    assert "numpy" not in done.stderr


def test_without_matplotlib_the_command_says_what_the_library_says(cli, monkeypatch):
    for module in ("matplotlib", "matplotlib.figure", "matplotlib.pyplot"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(priooh.ModelError, match="need Matplotlib") as refusal:
        priooh.plots.loads(priooh.load(TWO))
    assert cli("analyze", TWO, "--plot", "p.png", status=2) == f"priooh: error: {refusal.value}\n"


def test_a_parameter_that_is_named_like_a_result_gets_its_own_column(cli, tmp_path):
    (tmp_path / "m.toml").write_text('[[class]]\nname = "a"\nrate = "load"\nsize = 2')
    (row,) = csv.DictReader(io.StringIO(cli("sweep", "m.toml", "--vary", "load=0.2")))
    assert (row["parameter_load"], row["load"]) == ("0.2", "0.4")


def test_latex_steps(cli, tmp_path):
    document = cli("latex", "s.toml", "--steps", "--standalone", "--moments", 3)
    assert r"\eta_{2}'''(0)" in document
    assert typeset(document, tmp_path) > 1
    assert "scriptstyle" in document
    assert "scriptstyle" not in cli("latex", "s.toml", "--steps", "--no-words")


def test_a_sweep_in_each_format(cli):
    grid = "sweep", "s.toml", "--vary", "lambda=0:1.2:70000", "--set", "c=0.3"
    assert not cli(*grid, "--output", "t.csv", "--workers", 2)
    assert not cli(*grid, "--output", "t.parquet")
    assert not cli(*grid, "--output", "t.npz")
    expected = pd.read_csv(io.StringIO(cli(*grid)))
    with np.load("t.npz") as archive:
        assert pd.DataFrame(dict(archive)).equals(expected)
    assert pd.read_parquet("t.parquet").equals(expected)
    assert pd.read_csv("t.csv").equals(expected)
    assert "must not be negative" in cli(
        "sweep", "s.toml", "--vary", "lambda=1,-1", "--set", "c=0", "-o", "t.csv", status=2
    )
    assert len(pd.read_csv("t.csv")) == 70_000


def test_on_a_terminal_the_moments_come_before_the_percentiles(cli, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    tables = cli("analyze", TWO).split("\n\n")
    assert [table.split("\n")[0].split() for table in tables[1:3]] == [
        ["class", "load", "mean", "variance"],
        ["class", "p50", "p95", "p99"],
    ]


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (5850.3937, 0.8, "5850"),
        (5853.39, 30, "5900"),
        (0.345258, 2e-5, "0.3453"),
        (1.5, 1e-12, "1.50000"),
        (2.0, 0, "2"),
        (7.4, 99, "7"),
    ],
)
def test_only_supported_digits_are_printed(value, error, shown):
    assert format_number(value, error) == shown


def test_advise_for_one_class(cli):
    assert "The arrival rate of c1 can grow to" in cli("advise", TWO, "--grow", "c1")


def test_tuning(cli):
    Path("q.toml").write_text((REFERENCE / "quantum.toml").read_text().replace("0.75", '"q"'))
    report = json.loads(cli("advise", "q.toml", "--tune", "q=0.1:1.5", "--json", "--plot", "q.png"))["tuning"]
    assert report["values"] == priooh.optimize(priooh.load("q.toml"), {"q": (0.1, 1.5)}).values
    assert Path("q.png").stat().st_size > 10_000
    assert "at the high end of its range" in cli("advise", "q.toml", "--tune", "q=0.01:0.1")
    assert "LOW:HIGH" in cli("advise", "q.toml", "--tune", "q=3", status=2)


def test_a_model_without_a_formula(cli):
    Path("m.toml").write_text((REFERENCE / "quantum.toml").read_text() + "min_run = 2")
    assert re.search("we have no formula for a minimum run.*priooh simulate", cli("latex", "m.toml", status=2))
    assert re.search("By simulation.*no formula for a minimum run", cli("analyze", "m.toml", "--jobs", 20_000))
    assert "Unknown: class 'c3': we have no formula" in cli("simulate", "m.toml", "--jobs", 20_000, "--seed", 1)


def test_simulate_judges_agreement_alike_in_every_unit(cli, tmp_path):
    """A short run at a high load misses the exact variance, however small the unit makes both numbers."""
    verdicts = []
    for unit in (1, 1e-9):
        size = f'{{ dist = "exponential", mean = {unit} }}'
        (tmp_path / "m.toml").write_text(f'[[class]]\nname = "a"\nrate = {0.999 / unit}\nsize = {size}')
        lines = cli("simulate", tmp_path / "m.toml", "--jobs", 2000, "--seed", 2).splitlines()
        verdicts += [line.split()[-1] for line in lines if "variance" in line]
    assert set(verdicts) == {"no"}
