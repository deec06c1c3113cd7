import math

import numpy as np
import pytest
import sympy as sp

from priooh import Deterministic, Exponential, JobClass, Model, NoFormulaError, PauseResume, StateDependent, Uniform
from tests.support.tools import agrees, same


def model(cross=0.6, rule="pause-resume"):
    return Model(
        [
            JobClass("a", StateDependent(idle=0.3, during={"a": 0.1, "b": cross}), Exponential(mean=1)),
            JobClass("b", StateDependent(idle=0.2, during={"a": 0.4, "b": 0.05}), Uniform(0.5, 1.5), rule),
        ]
    )


def test_offspring_matrix_and_stability():
    assert model().offspring_matrix() == sp.Matrix([[2, 8], [12, 1]]) / 20
    assert model().spectral_radius() == pytest.approx(max(np.linalg.eigvals([[0.1, 0.4], [0.6, 0.05]])))
    edge = sp.Rational(171, 80)  # det(I − M) = 0
    assert [model(x).is_stable() for x in (edge - sp.Rational(1, 10**9), edge)] == [True, False]
    assert float(model(edge).busy_period().mean()) == math.inf
    x = sp.Symbol("x", positive=True)
    assert [bool(model(x).stability_condition().subs(x, value)) for value in (2, 2.2)] == [True, False]


def test_mean_busy_period_is_the_matrix_formula():
    symbolic = model("x")
    means = (sp.eye(2) - symbolic.offspring_matrix()).solve(sp.Matrix([1, 1]))
    assert all(same(symbolic.busy_period(k).mean(), means[k - 1]) for k in (1, 2))
    assert list(symbolic.busy_period(1).mean().lambdify()(x=[0.6, 3])) == [pytest.approx(1.35 / 0.615), math.inf]


@pytest.mark.parametrize("rule", ["pause-resume", "repeat-different", PauseResume(0.1, 0.2, warmup=0.1)])
def test_busy_period_against_simulation(rule):
    queue = model(rule=rule)
    simulation, period = queue.simulate(200_000, seed=2), queue.busy_period()
    assert agrees(simulation.busy_period().mean(), period.mean())
    assert agrees(simulation.busy_period().variance(), period.variance())
    assert agrees(simulation.busy_period().ccdf(4), period.ccdf(4))
    assert agrees(simulation.load(), queue.load())


def test_the_vector_fixed_point_agrees_with_the_scalar_one():
    def queue(rate):
        return Model(
            [JobClass("a", rate, Exponential(mean=1)), JobClass("b", 0.2, 1, PauseResume(0.1, Exponential(mean=1)))]
        )

    # The idle rate plays no part once a job has started the period.
    vector, scalar = queue(StateDependent(idle=5, during={"a": 0.3, "b": 0.3})), queue(0.3)
    for below in (None, 2):
        one, other = vector.busy_period(2, below=below), scalar.busy_period(2, below=below)
        assert [float(one.moment(m)) for m in (1, 2, 3, 4)] == pytest.approx(
            [float(other.moment(m)) for m in (1, 2, 3, 4)]
        )
        assert float(one.variance()) == pytest.approx(float(other.variance()))
        assert one.ccdf([1, 2.5]) == pytest.approx(other.ccdf([1, 2.5]), abs=1e-4)
        assert float(one.lst().subs(sp.Symbol("theta", positive=True), 0.5)) == pytest.approx(float(other.lst(0.5)))


def test_a_class_that_cannot_be_reached_does_not_matter():
    lone = JobClass("a", StateDependent(idle=1, during={"a": 0.5, "b": 0}), Deterministic(1))
    runaway = JobClass("b", StateDependent(idle=0, during={"b": 2}), 1)
    queue = Model([lone, runaway])
    assert [float(queue.busy_period(k).mean()) for k in "ab"] == [2, math.inf]


@pytest.mark.parametrize("kind", ["response_time", "waiting_time", "number_in_system", "extra_work"])
def test_response_time_points_to_the_simulator(kind):
    with pytest.raises(NoFormulaError, match=r"we have no formula.*simulate"):
        getattr(model(), kind)(1)
