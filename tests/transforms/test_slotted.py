import pickle
import random

import numpy as np
import pytest
import sympy as sp

import priooh
from priooh import (
    Chances,
    Empirical,
    Exponential,
    Geometric,
    JobClass,
    Model,
    ModelError,
    NoFormulaError,
    NonPreemptive,
    PauseResume,
    Unknown,
)
from tests.support.models import reference
from tests.support.tools import agrees, same, typeset


def alone(rate, size, **keywords):
    return Model([JobClass("a", rate, size, **keywords)], slotted=True)


def test_the_classical_mean():
    p, size, second = sp.symbols("p ES ES_2")
    assert same(alone("p", Unknown("S")).response_time(1).mean(), size + p * (second - size) / (2 * (1 - p * size)))


@pytest.mark.parametrize(("rate", "mean"), [(0.13, 3.7), (0.71, 1.37), (0.333, 3)])
def test_geometric_sizes_give_a_geometric_time(rate, mean):
    time, ratio = alone(rate, Geometric(mean=mean)).response_time(1), (1 - 1 / mean) / (1 - rate)
    n = np.array([0, 1, 2, 17, 300, 5000])
    assert time.ccdf(n) == pytest.approx(ratio**n, abs=1e-10)
    assert time.ccdf(n + 0.5) == pytest.approx(ratio**n, abs=1e-10)
    assert time.quantile([0.5, 0.99]).tolist() == np.ceil(np.log([0.5, 0.01]) / np.log(ratio)).tolist()
    expected = (1 - ratio) * 0.4 / (1 - ratio * 0.4)
    assert time.pgf(0.4) == pytest.approx(expected, rel=1e-12)
    assert float(time.pgf().subs(sp.Symbol("z", positive=True), 0.4)) == pytest.approx(expected, rel=1e-12)


def test_no_logarithm_is_left_in_the_pgf():
    p, z = sp.symbols("p z")
    assert same(alone("p", 2).response_time(1).pgf(), z**2 * (1 - 2 * p) / (1 - p - p * z))


def test_the_moments_are_fractions_and_the_probabilities_give_them():
    model = pickle.loads(pickle.dumps(reference("slotted")))
    for k in (1, 2, 3, 4):
        time, n = model.response_time(k), np.arange(3000)
        assert time.variance().expr.is_Rational
        assert (2 * n + 1) @ time.ccdf(n) == pytest.approx(float(time.moment(2)), rel=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_every_rule_that_is_offered_against_simulation(seed):
    draw = random.Random(seed)

    def law(top):
        return draw.choice([draw.randint(1, top), Geometric(mean=top / 1.3), Empirical([1, 1, top, top + 1])])

    def rule(k):
        ends = {key: draw.choice([0, 1, Empirical([0, 2])]) for key in ("warmup", "cooldown")}
        limit = [{}, {"quantum": 2}, {"preempted_by": "c0"}, None][(seed + k) % 4] if k else {}
        return NonPreemptive(**ends) if limit is None else PauseResume(law(2), law(2), **ends, **limit)

    batches = [1, 1, 2, Geometric(mean=1.6), Chances([0.7, 0, 0.3])]
    classes = (
        JobClass(f"c{k}", round(draw.uniform(0.02, 0.04), 4), law(4), rule(k), batch=draw.choice(batches))
        for k in range(3)
    )
    model = Model(classes, slotted=True)
    simulation = model.simulate(200_000, seed=seed)
    assert agrees(simulation.busy_period().mean(), model.busy_period().mean())
    for k in (1, 2, 3):
        for kind in ("response_time", "waiting_time"):
            time, seen = getattr(model, kind)(k), getattr(simulation, kind)(k)
            assert agrees(seen.mean(), time.mean())
            assert agrees(seen.ccdf(t := time.quantile(0.8) + 0.5), time.ccdf(t))


def test_a_better_class_that_comes_in_most_slots():
    model = Model([JobClass("a", 0.7, 1), JobClass("b", 0.02, 2, PauseResume(1))], slotted=True)
    seen, time = model.simulate(400_000, seed=1).response_time(2), model.response_time(2)
    assert agrees(seen.mean(), time.mean())
    assert agrees(seen.ccdf(20.5), time.ccdf(20))


def test_shrinking_the_slot_approaches_continuous_time():
    def means(slots, law, slotted):
        rule = PauseResume(sp.Rational(3, 10) * slots, law(mean=sp.Rational(2, 5) * slots))
        classes = [JobClass("a", 0.3 / slots, law(mean=slots)), JobClass("b", 0.1 / slots, 2 * slots, rule, batch=2)]
        return np.array([float(Model(classes, slotted=slotted).response_time(k).mean()) / slots for k in (1, 2)])

    coarse, fine = (np.abs(means(slots, Geometric, True) / means(1, Exponential, False) - 1) for slots in (100, 10_000))
    assert np.all(fine < 2e-4)
    assert coarse == pytest.approx(100 * fine, rel=0.05)


def test_outputs_and_advice(tmp_path):
    model = Model(
        [JobClass("a", "p", Geometric(mean=2)), JobClass("b", 0.05, 6, PauseResume(1, 1, quantum="q"))], slotted=True
    )
    numeric = model.subs(p=0.13, q=2)
    assert model.response_time(2).variance().lambdify()(p=0.13, q=2) == pytest.approx(
        float(numeric.response_time(2).variance()), rel=1e-11
    )
    assert typeset(model.latex(standalone=True, moments=1), tmp_path) < 4
    assert priooh.capacity(numeric, {"a": 1000}, grow="b").targets["a"] == np.inf
    assert priooh.best_order(numeric).model.slotted
    assert "cannot be scaled" in priooh.compare_preemption(numeric).verdict
    best = priooh.optimize(model.subs(p=0.13), {"q": (1, 8)})
    costs = [priooh.compare_preemption(model.subs(p=0.13, q=q)).costs["model"] for q in range(1, 9)]
    assert best.values["q"] == 1 + np.argmin(costs)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: alone(0.1, 2.5), r"size, in slots: value \(2.5\) must be a whole"),
        (lambda: alone(0.1, Exponential(mean=2)), "size, in slots: must be whole"),
        (lambda: alone(0.1, Empirical([0, 2])), "at least 1"),
        (lambda: alone(0.1, 2, preemption=PauseResume(0.5)), "pause, in slots"),
        (lambda: alone(0.1, 2, preemption=PauseResume(quantum=0.5)), "quantum, in slots"),
        (lambda: alone(2.1, 1, batch=2), "at most one batch"),
        (lambda: alone("p", 1).load().lambdify()(p=1.2), "at most one batch"),
    ],
)
def test_mistakes(make, message):
    with pytest.raises(ModelError, match=message):
        make()


@pytest.mark.parametrize("rule", ["repeat-identical", "interruptible-resume", PauseResume(min_run=2)], ids=str)
def test_other_rules_are_only_simulated(rule):
    model = Model([JobClass("a", 0.1, 1), JobClass("b", 0.1, 3, rule)], slotted=True)
    with pytest.raises(NoFormulaError, match=r"class 'b': in slotted time we have no formula.*simulate"):
        model.response_time(1)
    assert model.simulate(1000, seed=1).response_time(2).mean().value > 3
