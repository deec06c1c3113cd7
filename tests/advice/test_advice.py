import math
import random
from itertools import permutations, product

import pytest

import priooh
from priooh import (
    Erlang,
    Exponential,
    InterruptibleResume,
    JobClass,
    Model,
    ModelError,
    Pareto,
    PauseResume,
    StateDependent,
    best_order,
    capacity,
    compare_preemption,
    time_shares,
)
from priooh._advice.first_crossing import first_crossing
from priooh._advice.screening import Screen
from priooh._cli import main
from priooh._model import analysis_of
from tests.support.markov import Chain
from tests.support.models import ROOT, model_of, random_classes, reference


def pair(pause, short=0.2):
    return Model(
        [JobClass("a", 1, Exponential(mean=short)), JobClass("b", 0.2, Exponential(mean=2), PauseResume(pause))]
    )


def test_time_shares_against_the_markov_chain():
    classes = random_classes(0, 2, mixed=False)
    classes[1]["warmup"] = [(1, 1, 0.3)]
    chain = Chain(classes, 15)
    activities = {"work": "size", "pause": "pause", "resume": "resume", "other": "warmup"}
    expected = {ours: chain.share(theirs, 0) + chain.share(theirs, 1) for ours, theirs in activities.items()}
    assert time_shares(model_of(classes)) == pytest.approx(expected | {"idle": chain.probabilities[0]})


@pytest.mark.parametrize("name", ["overloaded", "repeat-identical", "mixed-rules"])
def test_time_shares_add_up(name):
    assert sum(time_shares(reference(name)).values()) == pytest.approx(1)


def test_time_shares_of_an_endless_job():
    model = Model([JobClass("a", 0.5, 1), JobClass("b", 1, Pareto(shape=0.5, minimum=1), PauseResume(2))])
    assert time_shares(model) == pytest.approx({"work": 0.75, "pause": 0.25, "resume": 0, "other": 0, "idle": 0})


def test_overhead_makes_saturation_non_linear():
    """ρ(g) = 0.6 g + 0.2 g²."""
    limits = capacity(pair(0.5))
    assert limits.saturation == pytest.approx({"a": 5, "b": (math.sqrt(0.36 + 0.8) - 0.6) / 0.4}, rel=1e-10)
    assert limits.factor == limits.saturation["b"]
    assert capacity(reference("overloaded")).factor < 1


def test_targets_of_an_exponential_queue():
    model = Model([JobClass("a", 0.25, Exponential(mean=1))])
    assert capacity(model, {"a": 5}).factor == pytest.approx(3.2)
    assert capacity(model, {1: 10}, quantile=0.99).factor == pytest.approx(4 * (1 - math.log(100) / 10), rel=1e-6)
    assert capacity(model, {"a": 0.9}).factor == 0


def test_a_target_that_the_atom_just_meets():
    """The median of M/D/1 is the size until the load reaches 1/2."""
    assert capacity(Model([JobClass("a", 0.1, 1)]), {"a": 1}, quantile=0.5).factor == pytest.approx(5, rel=1e-3)


def test_capacity_with_state_dependent_rates():
    assert capacity(Model([JobClass("a", StateDependent(idle=3, during={"a": 0.25}), 1)])).factor == pytest.approx(4)


def test_break_even_against_the_textbook():
    found = compare_preemption(pair(0.05))
    waits = 0.84 / 0.8, 0.84 / (0.8 * 0.4)  # Cobham
    assert found.times["non-preemptive"] == pytest.approx({"a": waits[0] + 0.2, "b": waits[1] + 2})
    assert found.times["overhead-free"] == pytest.approx({"a": 0.25, "b": 2.5 + waits[1]})
    assert found.pays
    even = pair(0.05 * found.break_even)
    assert (float(even.response_time(1).mean()) + 0.2 * float(even.response_time(2).mean())) / 1.2 == pytest.approx(
        found.costs["non-preemptive"]
    )
    costly = compare_preemption(pair(0.1 * found.break_even))
    assert (costly.pays, costly.break_even) == (False, pytest.approx(0.5))


def test_break_even_for_a_percentile_of_one_class():
    found = compare_preemption(pair(Exponential(mean=0.05)), quantile=0.99, weights={"b": 0})
    even = pair(Exponential(mean=0.05 * found.break_even)).response_time("a").quantile(0.99)
    assert even == pytest.approx(found.times["non-preemptive"]["a"], rel=1e-5)


def test_when_there_is_no_break_even():
    long_first = Model(
        [JobClass("a", 0.1, Exponential(mean=4)), JobClass("b", 1, Exponential(mean=0.1), PauseResume(0.01))]
    )
    free_for_a = Model([JobClass("a", 0.1, 1), JobClass("b", 0.1, 1, InterruptibleResume(resume=1))])
    for model, weights, words in [
        (long_first, None, "even with free"),
        (pair(0), None, "no pause or resume"),
        (free_for_a, {"b": 0}, "however large"),
    ]:
        found = compare_preemption(model, weights=weights)
        assert found.break_even is None
        assert words in found.verdict


def test_when_both_averages_are_infinite():
    heavy = Model([JobClass("a", 0.2, 1), JobClass("b", 0.1, Pareto(shape=1.5, minimum=1), PauseResume(0.1))])
    found = compare_preemption(heavy)
    assert found.costs["model"] == found.costs["non-preemptive"] == math.inf
    assert found.pays  # only with preemption is a's mean finite
    assert compare_preemption(Model([JobClass("a", 2, 1)])).verdict == "Times are infinite with and without preemption."


def test_the_non_preemptive_twin_still_warms_up():
    model = Model([JobClass("a", 0.1, 1), JobClass("b", 0.1, 1, PauseResume(1, warmup=0.5, cooldown=0.25))])
    plain = Model([JobClass("a", 0.1, 1), JobClass("b", 0.1, 1.75, "none")])
    assert compare_preemption(model).times["non-preemptive"]["b"] == pytest.approx(
        float(plain.response_time(2).mean()) - 0.25
    )


@pytest.mark.parametrize(("n", "seed"), [(4, 0), (4, 1), (9, 2)])
def test_the_c_mu_rule(n, seed):
    draw = random.Random(seed)
    means, weights = ({f"c{k}": round(draw.uniform(0.2, 2), 3) for k in range(n)} for _ in range(2))
    model = Model(
        JobClass(name, 0.3 / n, Erlang(shape=draw.randint(1, 3), mean=mean), "none") for name, mean in means.items()
    )
    found = best_order(model, weights=weights)
    assert list(found.order) == sorted(means, key=lambda name: means[name] / weights[name])
    assert found.exhaustive == (n == 4)


@pytest.mark.parametrize("quantile", [None, 0.95])
def test_against_brute_force(quantile):
    rates, sizes, pauses = [0.05, 0.1, 0.6], [4, 1.5, 0.3], [0.02, 2, 0.1]

    def build(order, keep):
        rules = [
            PauseResume(Exponential(mean=pause)) if preempted else "none"
            for pause, preempted in zip(pauses, keep, strict=True)
        ]
        return Model(JobClass("xyz"[i], rates[i], Exponential(mean=sizes[i]), rules[i]) for i in order)

    def cost(model):
        times = [model.response_time(name) for name in "xyz"]
        return sum(
            r * (t.quantile(quantile) if quantile else float(t.mean())) for r, t in zip(rates, times, strict=True)
        ) / sum(rates)

    least = min(
        cost(build(order, keep)) for order in permutations(range(3)) for keep in product((True, False), repeat=3)
    )
    found = best_order(build(range(3), [True] * 3), quantile=quantile)
    assert found.cost == pytest.approx(least) == cost(found.model)
    assert (found.order, found.non_preemptive, found.tried) == (("z", "y", "x"), ("y",), 24)
    assert best_order(build(range(3), [True] * 3), quantile=quantile, exhaustive_up_to=0).cost == pytest.approx(least)


def test_orders_whose_overheads_are_unknown_are_counted():
    found = best_order(Model([*reference("by-preemptor").classes, JobClass("c4", 0.1, 1)]))
    assert (found.skipped, found.tried) == (48, 144)  # c3 is preemptive and below c4 in a quarter of them
    assert found.cost <= found.present_cost


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": {"x": 1}}, "unknown class"),
        ({"weights": {"a": -1}}, "class 'a': weight"),
        ({"weights": {"a": 0, "b": 0}}, "positive weight"),
        ({"quantile": 99}, "between 0 and 1"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ModelError, match=message):
        compare_preemption(pair(1), **options)


HUMP = priooh.load(ROOT / "tests" / "cases" / "capacity-hump.toml")


def test_a_time_that_falls_again_as_worse_classes_saturate():
    assert capacity(HUMP, {"web": 20}).factor == pytest.approx(0.9048, abs=1e-4)
    assert capacity(HUMP, {"web": 25}).factor == pytest.approx(1.1294, abs=1e-4)

    def p90(factor):
        return (
            Model(JobClass(c.name, c.rate * factor, c.size, c.preemption) for c in HUMP.classes)
            .response_time(1)
            .quantile(0.9)
        )

    assert capacity(HUMP, {"web": p90(1.3)}, quantile=0.9).targets["web"] == pytest.approx(1.3, rel=2e-3)


def test_a_hump_between_the_points_of_a_scan_is_found():
    def hump(x):
        return 1e-3 - (x - 2.4) ** 2

    assert first_crossing(hump, range(6), 1e-12) == pytest.approx(2.4 - 1e-3**0.5)
    assert first_crossing(hump, range(5, -1, -1), 1e-12) == pytest.approx(2.4 + 1e-3**0.5)
    assert first_crossing(lambda x: hump(x) - 2e-3, range(6), 1e-12) is None


def test_growing_a_class_that_has_no_arrivals():
    """No factor changes a rate of 0. The other class is M/M/1, with a mean of 1.7 / (1 - 0.21 * 1.7) = 2.64."""
    model = Model([JobClass("idle", 0, 1.3), JobClass("busy", 0.21, Exponential(mean=1.7))])
    assert capacity(model, {"busy": 2.7}, grow="idle").factor == math.inf
    assert capacity(model, {"busy": 2.6}, grow="idle").factor == 0


def test_growing_one_class():
    """With web at the rate g, ρ = 0.2 g + 0.4 (1 + 0.5 g), and web's own mean is 0.2 / (1 − 0.2 g) without overhead."""
    assert capacity(pair(0.5), grow="a").saturation == pytest.approx({"a": 5, "b": 1.5})
    assert capacity(pair(0), {"a": 0.4}, grow=["a"]).targets["a"] == pytest.approx(2.5)
    limits = capacity(pair(0), {"a": 0.4}, grow="b")
    assert (limits.saturation["a"], limits.targets["a"], limits.factor) == (math.inf, math.inf, pytest.approx(2))


@pytest.mark.parametrize("seed", range(6))
def test_screening_equals_the_exact_means(seed):
    classes = [c for c in random_classes(seed, 4, mixed=True) if not isinstance(c.get("pause"), tuple)]
    model, of = model_of(classes), ("response", "waiting")[seed % 2]
    exact = [float(analysis_of(model).time(of, c.name).mean()) for c in model.classes]
    assert Screen(of).times(model.classes) == pytest.approx(exact, rel=1e-11)


@pytest.mark.parametrize("name", ["pareto", "repeat"])
def test_the_order_search_where_a_moment_is_infinite(name):
    model = priooh.load(ROOT / "tests" / "cases" / f"{name}.toml")

    def rank(classes):
        """The rate of the jobs with an infinite mean, and then the cost of the others."""
        pairs = [(float(c.rate), float(Model(classes).response_time(c.name).mean())) for c in classes]
        return sum(r for r, t in pairs if t == math.inf), sum(r * t for r, t in pairs if t < math.inf)

    def variants(c):
        return c, JobClass(c.name, c.rate, c.size, "none")

    least = min(rank(chosen) for order in permutations(model.classes) for chosen in product(*map(variants, order)))
    assert rank(best_order(model).model.classes) == pytest.approx(least)
    assert main(["advise", str(ROOT / "tests" / "cases" / f"{name}.toml")]) == 0


def test_jobs_that_never_end_leave_no_capacity(capsys, tmp_path):
    text = (ROOT / "tests" / "cases" / "pareto.toml").read_text().replace("shape = 1.8", "shape = 0.8")
    (tmp_path / "model.toml").write_text(text)
    assert capacity(priooh.load(tmp_path / "model.toml")).saturation == {"web": pytest.approx(5), "batch": 0}
    assert main(["advise", str(tmp_path / "model.toml")]) == 0
    assert "No arrival rate is low enough" in capsys.readouterr().out
