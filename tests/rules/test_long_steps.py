"""Steps far beyond the size, where a case that is rare or impossible would overflow."""

import numpy as np
import pytest

from priooh import Checkpoints, Exponential, JobClass, Model, PauseResume, RepeatIdentical, Uniform, lambdify


def pair(web_rate, web_mean, rate, size, rule):
    return Model([JobClass("web", web_rate, Exponential(mean=web_mean)), JobClass("batch", rate, size, rule)])


def formulas(model):
    times = {c.name: model.response_time(c.name) for c in model.classes}
    return {f"{name} {order}": time.moment(order, "cumulant") for name, time in times.items() for order in (1, 2)}


def numbers(model):
    return [float(formula) for formula in formulas(model).values()]


@pytest.mark.parametrize("web_rate", [20, 50, 100])
def test_a_minimum_run_beyond_every_size_is_no_preemption(web_rate):
    def model(rule):
        return pair(web_rate, 0.3 / web_rate, 0.02, Uniform(5, 10), rule)

    expected = numbers(model("none"))
    limited = model(RepeatIdentical(min_run=12))
    assert float(limited.load()) == pytest.approx(0.45)
    assert numbers(limited) == pytest.approx(expected, rel=1e-9)
    assert list(lambdify(formulas(model(RepeatIdentical(min_run="m"))))(m=12).values()) == pytest.approx(expected)
    p99 = model("none").response_time(2).quantile(0.99)
    assert limited.response_time(2).quantile(0.99) == pytest.approx(p99, rel=1e-3)
    assert web_rate != 100 or expected[2] == pytest.approx(9.01749, abs=5e-6)


def test_a_checkpoint_beyond_every_size_is_a_restart():
    found = numbers(pair(1, 0.3, 0.2, Uniform(0, 1), PauseResume(0.1, checkpoint=Checkpoints(3600, 0.1))))
    assert found == pytest.approx(numbers(pair(1, 0.3, 0.2, Uniform(0, 1), RepeatIdentical(0.1))), rel=1e-9)
    assert found[2] == pytest.approx(1.74834, abs=5e-6)


@pytest.mark.parametrize("step", [300, 1000, 1e6])
@pytest.mark.parametrize("web_rate", [0.2, 0.5, 0.9, 1.3])
@pytest.mark.parametrize(
    "rule", [PauseResume(0.2, checkpoint=Checkpoints("q", 0.01)), RepeatIdentical(0.2, min_run="q")], ids=str
)
def test_a_rare_job_with_as_many_repeats_counts_in_floats_too(rule, web_rate, step):
    model = pair(web_rate, 0.5, 0.01, Exponential(mean=1), rule)
    assert list(lambdify(formulas(model))(q=step).values()) == pytest.approx(numbers(model.subs(q=step)), rel=1e-8)


@pytest.mark.parametrize("size", [10, Uniform(5, 15)], ids=str)
@pytest.mark.parametrize("limit", [{}, {"min_run": 6}, {"checkpoint": Checkpoints(12, 0.1)}], ids=str)
def test_repeats_beyond_floats_leave_the_higher_class_its_time(limit, size):
    """The job all but never ends, so it fills the idle time with runs that are preempted."""
    rule = (PauseResume if "checkpoint" in limit else RepeatIdentical)(0.002, **limit)
    model = pair("lam", 0.003, 0.02, size, rule)
    always_there = RepeatIdentical(0.002, min_run=limit.get("min_run"))
    expected = float(pair(200, 0.003, 1, Exponential(mean=1e9), always_there).response_time(1).mean())
    mean = model.response_time(1).mean()
    found = [mean.lambdify()(lam=200), float(mean.subs(lam=200)), float(model.subs(lam=200).response_time(1).mean())]
    assert found == pytest.approx([expected] * 3, rel=1e-6)


def test_the_slope_at_a_tiny_quantum_keeps_its_digits():
    model = pair(0.3, 1, 0.05, Exponential(mean=8), PauseResume(0.5, quantum="q"))
    slope = (0.3 * model.response_time(1).mean() + 0.05 * model.response_time(2).mean()).diff("q")
    quanta = np.array([1e-7, 1e-4, 3, 1e4])
    assert slope.lambdify()(q=quanta) == pytest.approx([float(slope.subs(q=q)) for q in quanta], rel=1e-6)
