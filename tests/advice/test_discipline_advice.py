"""The comparison of disciplines, and the other advice on classes that are served by size."""

import json
import math

import numpy as np
import pytest

import priooh
from priooh import Empirical, Exponential, JobClass, LogClass, Model, PauseResume, compare_disciplines, plots
from priooh._cli import main
from tests.support.by_size import EXPONENTIAL, QUARTERS, mean_of, one_class

TWO = Model(
    [
        JobClass("web", 0.83, Empirical([0.1, 0.37]), PauseResume(0.03)),
        JobClass("batch", 0.11, Empirical([1.3, 2, 6.1]), PauseResume(0.21, 0.13)),
    ]
)


@pytest.mark.parametrize("unit", [3.7e-6, pytest.param(86_400, marks=pytest.mark.slow)])
def test_the_best_margin_and_the_break_even_overhead(unit):
    def model(factor):
        overhead = 0.25 * factor * unit
        return one_class(Exponential(mean=unit), PauseResume(overhead, overhead), 0.7 / unit)

    comparison = compare_disciplines(model(1))
    costs = [comparison.costs[name] / unit for name in ("one queue", "sjf", "srpt", "srpt with margin", "model")]
    assert costs == pytest.approx([10 / 3, 2.3121967, 3.474096, 2.285505, 3.474096], rel=1e-5)
    assert comparison.best == "srpt with margin"
    assert comparison.margins["srpt"] == pytest.approx(2.61 * unit, rel=0.03)
    assert mean_of(model(comparison.break_even["srpt"])) == pytest.approx(10 / 3 * unit, rel=1e-5)


def test_the_baseline_is_one_queue_for_all_classes():
    """By Pollaczek and Khinchine, all jobs have the same mean wait."""
    means = {"web": 0.235, "batch": 9.4 / 3}
    load = 0.83 * means["web"] + 0.11 * means["batch"]
    wait = (0.83 * (0.01 + 0.37**2) / 2 + 0.11 * (1.3**2 + 4 + 6.1**2) / 3) / (2 * (1 - load))
    exact = compare_disciplines(TWO)
    assert exact.times["one queue"] == pytest.approx({name: wait + mean for name, mean in means.items()})
    assert exact.times["model"] == exact.times["fcfs"]
    assert f"gain of {1 - exact.costs[exact.best] / exact.costs['model']:.1%} on the model as it is" in exact.verdict


@pytest.mark.slow
def test_the_margin_is_in_the_unit_of_the_estimates():
    def best(factor):
        comparison = compare_disciplines(one_class(Empirical([0.3, 1.1, 9.7]), QUARTERS, 0.15, estimate_error=factor))
        return comparison.margins["psjf"], comparison.costs["psjf with margin"]

    margin, cost = best(1)
    assert best(1000) == pytest.approx((1000 * margin, cost), rel=1e-2)


@pytest.mark.slow
def test_a_simulation_compares_alike():
    exact = compare_disciplines(TWO)
    simulated = compare_disciplines(TWO, replay=True, jobs=20_000)
    assert simulated.method == "simulation"
    for name in ("one queue", "fcfs", "sjf", "psjf", "srpt"):
        assert abs(simulated.costs[name] - exact.costs[name]) < 2.3 * simulated.cost_half_widths[name]


def test_a_replay_of_one_queue_follows_lindleys_recursion():
    rng = np.random.default_rng(2)
    log = {
        "at": np.cumsum(rng.exponential(1, 300)),
        "work": rng.exponential(0.7, 300),
        "kind": rng.integers(2, size=300),
    }
    model = priooh.from_log(log, [LogClass("a", "kind == 0"), LogClass("b")], time="at", size="work")
    free_at = 0.0
    times = []
    for arrival, size in zip(log["at"], log["work"], strict=True):
        free_at = max(free_at, arrival) + size
        times.append(free_at - arrival)
    comparison = compare_disciplines(model, replay=True)
    assert comparison.times["one queue"]["b"] == pytest.approx(np.mean(np.array(times)[log["kind"] == 1]))
    assert "No pause or resume was given for 'a', 'b'" in comparison.verdict


def test_a_rule_without_formulas_is_compared_by_simulation():
    model = Model([JobClass("jobs", 0.5, EXPONENTIAL, PauseResume(0.1, quantum=0.5))])
    assert compare_disciplines(model, jobs=2000).method == "simulation"


def test_with_one_size_nothing_beats_one_queue():
    comparison = compare_disciplines(Model([JobClass("jobs", 0.5, 1.3, QUARTERS)]))
    assert (comparison.best, comparison.margins) == ("one queue", {"psjf": 0, "srpt": 0})


def test_in_overload():
    comparison = compare_disciplines(one_class(Empirical([1, 3]), QUARTERS, 0.9))
    assert set(comparison.costs.values()) == {math.inf}
    assert comparison.verdict.startswith("Times are infinite under every discipline.")


@pytest.mark.slow
def test_capacity_and_tuning_use_the_formulas():
    factor = priooh.capacity(one_class(EXPONENTIAL, QUARTERS)).factor
    assert float(one_class(EXPONENTIAL, QUARTERS, 0.7 * factor).load()) == pytest.approx(1, abs=1e-8)
    best = priooh.optimize(one_class(EXPONENTIAL, QUARTERS, margin="m"), {"m": (0, 8)})
    assert (best.method, round(best.values["m"], 2), round(best.cost, 6)) == ("formulas", 2.61, 2.285505)


@pytest.mark.slow
def test_the_command(tmp_path, capsys):
    file = tmp_path / "model.toml"
    text = (
        '[[class]]\nname = "jobs"\nrate = 0.3\nsize = { dist = "empirical", samples = [0.4, 1.1, 4.3] }\npause = 0.2\n'
    )

    def advise(*options):
        assert main(["advise", str(file), *options]) == 0
        return capsys.readouterr().out

    file.write_text(text)
    assert "short jobs first" not in advise()
    assert "one queue, fcfs" in advise("--disciplines")
    file.write_text(text + 'discipline = "srpt"\n')
    assert "srpt breaks even with one queue" in advise()
    assert json.loads(advise("--json"))["disciplines"]["best"].startswith("srpt")
    file.write_text(text + 'discipline = "srpt"\nmargin = "m"\n')
    assert json.loads(advise("--json", "--tune", "m=0:5"))["method"] == "formulas"


def test_the_plot_of_slowdown():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    by_size, in_turn = plots.slowdown(one_class(EXPONENTIAL, QUARTERS), sizes=[0.3, 7], ax=figure.subplots()).lines
    assert in_turn.get_ydata() == pytest.approx([1 + 7 / 3 / 0.3, 1 + 7 / 3 / 7])
    assert by_size.get_ydata()[0] == pytest.approx(mean_of(one_class(EXPONENTIAL, QUARTERS), size=0.3) / 0.3)
    assert by_size.get_ydata()[1] > in_turn.get_ydata()[1]  # long jobs suffer
    with pytest.raises(priooh.ModelError, match="positive numbers"):
        plots.slowdown(TWO, sizes=[0, 1])
