"""Decisions by simulation and by replay, against the formulas and against queues whose answers are known."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import priooh
from priooh import Exponential, FitWarning, JobClass, LogClass, Model, ModelError, PauseResume
from priooh._simulation.measured import measured_mean, measured_quantile
from priooh._simulation.replayed import Replayed
from tests.logs.synthetic import poisson_log, two_class_model

CASES = Path(__file__).parents[1] / "logs" / "cases"
JOBS = 20_000


def two_classes(pause=0.13, unit=1.0, **options):
    web = JobClass("web", 0.9 / unit, Exponential(mean=0.21 * unit))
    batch = JobClass("batch", 0.13 / unit, Exponential(mean=3.1 * unit), PauseResume(pause * unit, **options))
    return Model([web, batch])


def mm2_mean(rate):
    """The mean response time of M/M/2 with sizes of mean 1."""
    return 1 / (1 - (rate / 2) ** 2)


def test_the_intervals_of_independent_values_cover_as_they_should():
    rng = np.random.default_rng(0)
    samples = rng.exponential(1.7, (400, 2000))
    means = [abs(m.value - 1.7) <= m.half_width for m in map(measured_mean, samples)]
    quantiles = [measured_quantile(Replayed(sample), 0.9) for sample in samples]
    assert 0.92 < np.mean(means) < 0.98
    assert 0.92 < np.mean([abs(q.value - 1.7 * math.log(10)) <= q.half_width for q in quantiles]) < 0.98


@pytest.mark.parametrize("unit", [1.3e-6, 86400.0])
def test_a_simulated_comparison_agrees_with_the_formulas(unit):
    model = two_classes(unit=unit)
    exact = priooh.compare_preemption(model)
    simulated = priooh.compare_preemption(model, replay=True, jobs=JOBS)
    assert (exact.method, exact.half_widths, simulated.method, simulated.pays) == ("formulas", None, "simulation", True)
    for variant, cost in exact.costs.items():
        assert abs(simulated.costs[variant] - cost) < 2 * simulated.cost_half_widths[variant] < 0.5 * cost
    assert simulated.break_even == pytest.approx(exact.break_even, rel=0.15)


def test_common_random_numbers_make_a_difference_more_precise_and_noise_is_a_tie():
    model = two_classes(quantum=30)  # hardly any job is that long
    comparison = priooh.compare_preemption(model, replay=True, jobs=JOBS)
    assert comparison.cost_half_widths["gain"] < comparison.cost_half_widths["model"] / 5

    break_even = 0.13 * priooh.compare_preemption(two_classes()).break_even
    comparison = priooh.compare_preemption(two_classes(pause=break_even), replay=True, jobs=JOBS)
    assert (comparison.is_tie, comparison.pays) == (True, False)
    assert "it is a tie" in comparison.verdict


def test_the_capacity_of_two_servers():
    model = Model([JobClass("a", 0.7, Exponential(mean=1))], servers=2)
    exact = priooh.capacity(model)
    assert (exact.method, exact.factor) == ("formulas", pytest.approx(2 / 0.7))

    limits = priooh.capacity(model, {"a": mm2_mean(1.3)}, jobs=JOBS)
    assert limits.method == "simulation"
    assert abs(limits.factor - 1.3 / 0.7) < 2 * limits.half_width < 0.3
    assert priooh.capacity(model, {"a": 0.9}, jobs=JOBS).factor == 0


def test_simulated_saturation_counts_the_overhead_and_lets_some_classes_grow():
    # The same queue, but without formulas: all jobs of the first class have one size, and none reaches a level.
    def model(discipline):
        web = JobClass("web", 0.9, 0.21, discipline=discipline, levels=[1] if discipline == "feedback" else [])
        return Model([web, two_classes().classes[1]])

    for grow in (None, "web", "batch"):
        exact = priooh.capacity(model("fcfs"), grow=grow)
        simulated = priooh.capacity(model("feedback"), grow=grow, jobs=JOBS)
        assert simulated.method == "simulation"
        assert abs(simulated.factor - exact.factor) < 2 * simulated.half_width < 0.3 * exact.factor
        assert simulated.saturation["web"] == pytest.approx(exact.saturation["web"], rel=0.05)

    shares = priooh.time_shares(model("feedback"))
    assert shares == pytest.approx(priooh.time_shares(model("fcfs")), rel=0.05)


def test_the_order_on_several_servers():
    web, batch = two_classes().classes
    best = priooh.best_order(Model([batch, web], servers=2), jobs=JOBS)
    assert (best.method, best.order, best.model.servers, best.is_tie) == ("simulation", ("web", "batch"), 2, False)
    assert best.present_cost - best.cost > best.cost_half_widths["gain"]


def test_a_long_search_by_runs_starts_from_the_formulas_best_order():
    sizes = {"d": 2.3, "b": 0.31, "e": 7.1, "a": 0.093, "c": 0.87}
    model = Model([JobClass(name, 0.14 / size, size) for name, size in sizes.items()])
    best = priooh.best_order(model, replay=True, jobs=2000)
    assert (best.order, best.exhaustive) == (tuple("abcde"), False)


def test_the_best_margin_under_srpt():
    """With these overheads the exact mean is 3.47 without a margin, and 2.2855 at the best one, 2.61."""
    jobs = JobClass("jobs", 0.7, Exponential(mean=1), PauseResume(0.25, 0.25), discipline="srpt", margin="m")
    with ThreadPoolExecutor(2) as executor:
        best = priooh.optimize(Model([jobs]), {"m": (0, 8)}, replay=True, jobs=JOBS, executor=executor)
    assert best.method == "simulation"
    assert best.ties[0] <= 2.61 <= best.ties[1]
    assert best.ties[0] > 1
    assert abs(best.cost - 2.2855) < 2 * best.cost_half_width
    assert best.curve("m")[1][0] > 3


def test_a_simulated_sweep():
    model = Model([JobClass("a", "lam", Exponential(mean=1))], servers=2)
    table = priooh.sweep(model, {"lam": [0.37, 1.3, 2.6]}, quantiles=0.5, jobs=JOBS)
    assert table.method == "simulation"
    assert list(table)[:6] == ["lam", "load", "mean_a", "variance_a", "p50_a", "half_width_mean_a"]
    assert table["load"] == pytest.approx(table["lam"] / 2, rel=0.04)
    assert (abs(table["mean_a"][:2] - mm2_mean(table["lam"][:2])) < 2 * table["half_width_mean_a"][:2]).all()
    assert table["mean_a"][2] == math.inf


def test_a_class_that_was_not_seen_cannot_meet_a_target():
    model = Model([JobClass("a", 0.7, "s"), JobClass("rare", 1e-9, 1)], servers=2)
    with pytest.raises(ModelError, match="saw no job of class 'rare'"), pytest.warns(priooh.AccuracyWarning):
        priooh.optimize(model, {"s": (0.5, 1)}, targets={"rare": 5}, jobs=200)


# Logs.


def test_tuning_by_replay_meets_the_target_that_the_formulas_only_seem_to():
    options = {"weights": {"short": 0}, "targets": {"short": 0.6}}
    model = priooh.load(CASES / "tune-bursty.toml")
    best = priooh.optimize(model, {"q": (0.02, 1)}, replay=True, **options)
    assert best.method == "replay"
    assert best.times["short"] == best.model.replay().response_time("short").mean() <= 0.6

    with pytest.warns(FitWarning) as caught:
        assert priooh.optimize(model, {"q": (0.02, 1)}, **options).values == {"q": 1}
    assert "miss a target by replay: 'short' has 0.92" in str(caught[-1].message)


def test_a_sweep_by_replay_has_the_replays_own_numbers():
    model = priooh.load(CASES / "min-run.toml")
    with pytest.warns(FitWarning):
        table = priooh.sweep(model, {"m": [0.13, 0.7]}, moments=3, quantiles=0.9, of="waiting")
    assert table.method == "replay"
    waits = model.subs(m=0.7).replay().waiting_time("short")
    found = [table[f"{name}_short"][1] for name in ("mean", "variance", "moment3", "p90")]
    assert found == pytest.approx([waits.mean(), waits.variance(), waits.moment(3), waits.quantile(0.9)])


@pytest.mark.parametrize(("servers", "unit"), [(1, 1.3e-6), (8, 86400.0)])
def test_capacity_is_that_of_the_day_and_not_of_the_night(servers, unit):
    """For a third of the time the load is 0.8, and otherwise 0.05."""
    rng = np.random.default_rng(servers)
    day = rng.uniform(10_000, 20_000, 8000 * servers)
    night = (rng.uniform(0, 20_000, 1000 * servers) + 20_000) % 30_000
    times = np.concatenate([[0], day, night])
    log = {"t": unit * times, "size": unit * rng.exponential(1, len(times))}
    model = priooh.from_log(log, time="t", size="size", servers=servers)

    limits = priooh.capacity(model, replay=True)
    assert limits.factor == pytest.approx(1.25, rel=0.04)
    assert np.array(limits.stretch) / unit == pytest.approx([10_000, 20_000], abs=2500)

    with_target = priooh.capacity(model, {"jobs": 1e4 * unit}, replay=True)
    assert (with_target.factor, with_target.stretch) == (pytest.approx(1 / 0.3, rel=0.04), None)


@pytest.mark.parametrize("seed", range(5))
def test_a_steady_log_has_no_busiest_stretch(seed):
    limits = priooh.capacity(two_class_model(poisson_log(seed, 3000, load=0.4)), replay=True)
    assert (limits.factor, limits.stretch) == (pytest.approx(2.5, rel=0.06), None)


def test_a_trial_value_is_not_held_against_the_record():
    log = poisson_log(0, 500) | {"wait": np.zeros(500)}
    classes = [LogClass("jobs", discipline="srpt", margin="m")]
    model = priooh.from_log(log, classes, time="t", size="size", recorded_wait="wait", servers=9)
    assert priooh.optimize(model, {"m": (0, 1)}).method == "replay"


def daily_log(seed, days, jobs_a_day, rate_by_time_of_day, work_a_day, sigma):
    """Times are in seconds. The rate is given as a share of its peak."""
    rng = np.random.default_rng(seed)
    proposed = np.sort(rng.uniform(0, days, 20 * days * jobs_a_day))
    weights = rate_by_time_of_day(proposed % 1)
    times = proposed[rng.random(len(proposed)) < weights / (20 * weights.mean())]
    sizes = work_a_day / jobs_a_day * rng.lognormal(-(sigma**2) / 2, sigma, len(times))
    return {"t": 86400 * times, "size": 86400 * sizes}


DAILY_LOGS = {
    # servers, days, jobs a day, the rate, the mean load, the spread of sizes, and the factor that the peak allows
    "few jobs a day": (1, 20, 60, lambda x: x < 1 / 3, 0.8 / 3, 0.8, 1.25),
    "sizes that vary widely": (16, 20, 300, lambda x: x < 1 / 3, 0.8 / 3, 2, 1.25),
    "jobs of an hour": (24, 14, 345, lambda x: 1 + 0.6 * np.sin(2 * np.pi * x), 0.78, 1, 0.8),
    "a short peak in a long log": (1, 120, 300, lambda x: x < 1 / 12, 1.5 / 12, 0.8, 2 / 3),
}


@pytest.mark.parametrize("name", DAILY_LOGS)
def test_capacity_is_near_that_of_the_daily_peak(name):
    servers, days, jobs_a_day, rate, load, sigma, allowed = DAILY_LOGS[name]
    factors = []
    for seed in range(3):
        log = daily_log(seed, days, jobs_a_day, rate, servers * load, sigma)
        factors.append(
            priooh.capacity(priooh.from_log(log, time="t", size="size", servers=servers), replay=True).factor
        )
    assert 0.65 * allowed < np.median(factors) < 1.25 * allowed < 1 / load


def test_a_wide_range_from_zero_is_searched_near_zero_too():
    jobs = JobClass("jobs", 0.7, Exponential(mean=1), PauseResume(0.25, 0.25), discipline="srpt", margin="m")
    best = priooh.optimize(Model([jobs]), {"m": (0, 10_000)}, replay=True, jobs=5000)
    assert 1 < best.values["m"] < 6
    assert best.ties[0] > 0


def test_two_levels_can_share_a_range():
    jobs = JobClass("jobs", 0.5, Exponential(mean=1), discipline="feedback", levels=["x", "y"])
    best = priooh.optimize(Model([jobs]), {"x": (0.1, 5), "y": (0.1, 5)}, jobs=300)
    assert best.values["x"] < best.values["y"]


def test_the_order_search_may_stop_a_class_from_preempting_itself():
    """With these overheads srpt has the mean 3.47, and sjf 2.31."""
    jobs = JobClass("jobs", 0.7, Exponential(mean=1), PauseResume(0.25, 0.25), discipline="srpt")
    best = priooh.best_order(Model([jobs]), replay=True, jobs=JOBS)
    assert (best.non_preemptive, best.tried) == (("jobs",), 2)
    assert abs(best.cost - 2.3122) < 2 * best.cost_half_widths["cost"]


@pytest.mark.parametrize("overhead", [0.25, {"web": 0.25}])
@pytest.mark.parametrize("exhaustive_up_to", [0, 24])
def test_the_order_search_knows_that_a_threshold_stops_preemption_within_a_class(overhead, exhaustive_up_to):
    web = JobClass("web", 0.11, 0.13)
    rule = PauseResume(overhead, overhead, preempted_by="web")
    model = Model([web, JobClass("jobs", 0.6, Exponential(mean=1), rule, discipline="srpt")])
    options = {"weights": {"web": 30}, "thresholds": True, "exhaustive_up_to": exhaustive_up_to}
    best = priooh.best_order(model, jobs=5000, **options)
    assert (best.model, best.preempted_by) == (model, {"jobs": "web"})
