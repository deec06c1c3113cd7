import pickle

import numpy as np
import pytest
import scipy.sparse.linalg
import sympy as sp

import priooh
from priooh import (
    Chances,
    Empirical,
    Exponential,
    FromPGF,
    Geometric,
    JobClass,
    Mixture,
    Model,
    ModelError,
    PauseResume,
    StateDependent,
    Unknown,
)
from tests.support.models import mixture_of_parts, reference
from tests.support.tools import agrees, same, typeset

ONE = Exponential(mean=1)


def test_two_classes_in_pairs():
    model = Model([JobClass("a", 0.2, ONE, batch=2), JobClass("b", 0.4, ONE, batch=2)])
    assert [model.response_time(k).mean().expr for k in (1, 2)] == [sp.Rational("1.875"), sp.Rational("4.6875")]


def test_the_classical_mean():
    rate, size, second, batch, batch_second = sp.symbols("lam ES ES_2 EN EN_2")
    model = Model([JobClass("a", "lam", Unknown("S"), batch=Unknown("N"))])
    wait = (rate * second + size * (batch_second / batch - 1)) / (2 * (1 - rate * size))
    assert same(model.waiting_time(1).mean(), wait)
    assert same(model.number_in_system(1).mean(), rate * (wait + size))


def test_a_batch_of_one_gives_the_formulas_without_batches():
    plain = Model.generic(3)

    def with_batch(batch):
        return Model(JobClass(c.name, c.rate, c.size, c.preemption, batch=batch) for c in plain.classes)

    variance = plain.response_time(2).variance()
    assert str(with_batch(1).response_time(2).variance()) == str(variance)
    assert str(with_batch("n").subs(n=1).response_time(2).variance()) == str(variance)
    assert same(with_batch(Geometric(mean="m")).response_time(2).variance().subs(m=1), variance)


@pytest.mark.parametrize(
    "law",
    [Chances([0.5, 0.2, 0.3]), Empirical([1] * 5 + [2] * 2 + [3] * 3), FromPGF("z/2 + z^2/5 + 0.3*z^3")],
    ids=repr,
)
def test_against_the_chain_of_the_number_in_system(law):
    """A job that finds n others, those ahead in its batch included, takes an Erlang time."""
    chances, rate, size = np.array([0.5, 0.2, 0.3]), 0.53, 400
    moves = scipy.sparse.diags([1.0, *chances * rate / 1.8], [-1, 1, 2, 3], (size, size)).toarray()
    balance = (moves - np.diag(moves.sum(axis=1))).T
    p, n = np.linalg.solve(np.vstack([np.ones(size), balance[1:]]), np.eye(size)[0]), np.arange(size)
    model = Model([JobClass("a", rate, ONE, batch=law)])
    count = pickle.loads(pickle.dumps(model.number_in_system(1)))
    assert [float(count.moment(m)) for m in (1, 2, 3)] == pytest.approx([p @ n**m for m in (1, 2, 3)], rel=1e-10)
    assert float(count.variance()) == pytest.approx(p @ n**2 - (p @ n) ** 2, rel=1e-10)
    assert count.cdf(n[:40]) == pytest.approx(np.cumsum(p[:40]), abs=1e-10)
    assert count.pgf(0.3) == pytest.approx(p @ 0.3**n, rel=1e-10)
    assert float(count.pgf().subs(sp.Symbol("z", positive=True), 0.3)) == pytest.approx(p @ 0.3**n, rel=1e-9)
    found = np.convolve(p, np.array([1, 0.5, 0.3]) / 1.8)[:size]
    for t in (0.3, 4, 30):
        assert model.response_time(1).cdf(t) == pytest.approx(found @ scipy.special.gammainc(n + 1, t), abs=1e-8)


@pytest.mark.parametrize("seed", range(20, 30))
def test_random_mixtures_with_batches_against_simulation(seed):
    model = mixture_of_parts(seed, batches=True)
    simulation = model.simulate(250_000, seed=seed)
    assert agrees(simulation.busy_period().mean(), model.busy_period().mean())
    for c in model.classes:
        time, seen = model.response_time(c.name), simulation.response_time(c.name)
        assert agrees(seen.mean(), time.mean())
        if seed % 2:
            t = 1.0123 * float(time.mean())
            assert agrees(seen.ccdf(t), time.ccdf(t))


def test_the_atoms_of_a_batch():
    time = Model([JobClass("a", 1e-9, 0.37, batch=Chances([0.5, 0.2, 0.3]))]).response_time(1)
    assert time.cdf([0.37, 0.7399, 0.74, 1.11]) == pytest.approx(np.array([1, 1, 1.5, 1.8]) / 1.8, abs=1e-6)
    assert time.quantile(0.7) == pytest.approx(0.74, rel=1e-12)


def test_the_cases_of_the_extra_work_add_up():
    extra = reference("batches").extra_work(2)
    assert sum(float(case.probability) for case in extra.cases()) == pytest.approx(1, rel=1e-12)
    assert sum(float(c.probability) * float(c.law.mean()) for c in extra.cases()) == pytest.approx(float(extra.mean()))


def test_state_dependent_rates():
    rate = StateDependent(idle=0.2, during={"b": 0.5})
    model = Model(
        [JobClass("a", rate, ONE, batch=Geometric(mean=2.3)), JobClass("b", 0.1, 1.7, PauseResume(0.2), batch=2)]
    )
    simulation = model.simulate(300_000, seed=1)
    assert agrees(simulation.load(), model.load())
    assert agrees(simulation.busy_period().moment(2), model.busy_period().moment(2))
    assert agrees(simulation.busy_period().ccdf(5.1), model.busy_period().ccdf(5.1))


def test_symbols_outputs_and_advice(tmp_path):
    burst = Mixture([1, Geometric(mean="m")], ["1 - p", "p"])
    model = Model([JobClass("a", 0.2, ONE, batch=burst), JobClass("b", 0.1, 2, PauseResume(0.3, 0.4), batch="n")])
    numeric, values = model.subs(m=3.3, p=0.21, n=3), {"m": 3.3, "p": 0.21, "n": 3}
    for of in (model.response_time(2), model.number_in_system(2)):
        assert of.variance().lambdify()(**values) == pytest.approx(float(of.variance().subs(values)), rel=1e-12)
    assert float(model.response_time(1).variance().subs(values)) == pytest.approx(
        float(numeric.response_time(1).variance())
    )
    assert typeset(model.latex(standalone=True, steps=True, moments=1), tmp_path) < 8
    grown = priooh.capacity(numeric, {"b": 12}).factor
    faster = Model(JobClass(c.name, c.rate * grown, c.size, c.preemption, batch=c.batch) for c in numeric.classes)
    assert float(faster.response_time(2).mean()) == pytest.approx(12)
    assert {c.name: c.batch for c in priooh.best_order(numeric).model.classes}["b"] == numeric.classes[1].batch
    assert priooh.compare_preemption(numeric).times["non-preemptive"]["b"] > 6


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (lambda: 0, "at least 1"),
        (lambda: 2.5, "whole"),
        (lambda: ONE, "must be whole"),
        (lambda: Geometric(mean=0.5), "at least 1"),
        (lambda: Empirical([1, 0]), "at least 1"),
        (lambda: Empirical([1, 2.5]), "whole"),
        (lambda: FromPGF("(1 + z) / 2"), "at least 1"),
        (lambda: FromPGF("z^1.5"), "not the pgf of whole numbers"),
        (lambda: Chances([0.5, 0.4]), "add up to 1"),
    ],
)
def test_mistakes(batch, message):
    with pytest.raises(ModelError, match=message):
        JobClass("a", 0.1, 1, batch=batch())
