"""Steps that are far longer than the size.

A job that outlasts such a step is rare or impossible, and the number of its restarts is too large for a float. Their
product must still come out right.
"""

import numpy as np
import pytest
import sympy as sp

from priooh import Checkpoints, Exponential, JobClass, Model, PauseResume, RepeatIdentical, Uniform, lambdify


def web_and_batch(*, web_rate, web_mean, batch_rate, batch_size, rule):
    """A model in which web jobs preempt batch jobs by this rule."""
    web = JobClass("web", web_rate, Exponential(mean=web_mean))
    batch = JobClass("batch", batch_rate, batch_size, rule)
    return Model([web, batch])


def moment_formulas(model):
    """The mean and the variance of each class's response time, by name."""
    formulas = {}
    for job_class in model.classes:
        response_time = model.response_time(job_class.name)
        formulas[f"{job_class.name} mean"] = response_time.moment(1, "cumulant")
        formulas[f"{job_class.name} variance"] = response_time.moment(2, "cumulant")
    return formulas


def moment_values(model):
    return {name: float(formula) for name, formula in moment_formulas(model).items()}


@pytest.mark.parametrize("web_rate", [20, 50, 100])
def test_a_minimum_run_beyond_every_size_is_no_preemption(web_rate):
    def model(rule):
        web_mean = 0.3 / web_rate
        return web_and_batch(
            web_rate=web_rate, web_mean=web_mean, batch_rate=0.02, batch_size=Uniform(5, 10), rule=rule
        )

    never_preempted = model("none")
    expected = moment_values(never_preempted)
    if web_rate == 100:
        assert expected["batch mean"] == pytest.approx(9.01749, abs=5e-6)

    limited = model(RepeatIdentical(min_run=12))
    assert float(limited.load()) == pytest.approx(0.45)
    assert moment_values(limited) == pytest.approx(expected, rel=1e-9)

    generated = lambdify(moment_formulas(model(RepeatIdentical(min_run="m"))))
    assert generated(m=12) == pytest.approx(expected)

    p99 = never_preempted.response_time("batch").quantile(0.99)
    assert limited.response_time("batch").quantile(0.99) == pytest.approx(p99, rel=1e-3)


def test_a_checkpoint_beyond_every_size_is_a_restart():
    def model(rule):
        return web_and_batch(web_rate=1, web_mean=0.3, batch_rate=0.2, batch_size=Uniform(0, 1), rule=rule)

    with_checkpoints = moment_values(model(PauseResume(0.1, checkpoint=Checkpoints(3600, 0.1))))
    with_restarts = moment_values(model(RepeatIdentical(0.1)))
    assert with_checkpoints == pytest.approx(with_restarts, rel=1e-9)
    assert with_checkpoints["batch mean"] == pytest.approx(1.74834, abs=5e-6)


@pytest.mark.parametrize("step", [300, 1000, 1e6])
@pytest.mark.parametrize("web_rate", [0.2, 0.5, 0.9, 1.3])
@pytest.mark.parametrize(
    "rule", [PauseResume(0.2, checkpoint=Checkpoints("q", 0.01)), RepeatIdentical(0.2, min_run="q")], ids=str
)
def test_generated_code_counts_a_very_rare_job_with_very_many_restarts(rule, web_rate, step):
    model = web_and_batch(web_rate=web_rate, web_mean=0.5, batch_rate=0.01, batch_size=Exponential(mean=1), rule=rule)
    in_floats = lambdify(moment_formulas(model))(q=step)
    in_high_precision = moment_values(model.subs(q=step))
    assert in_floats == pytest.approx(in_high_precision, rel=1e-8)


@pytest.mark.parametrize("size", [10, Uniform(5, 15)], ids=str)
@pytest.mark.parametrize(
    ("rule", "min_run"),
    [
        (RepeatIdentical(0.002), None),
        (RepeatIdentical(0.002, min_run=6), 6),
        (PauseResume(0.002, checkpoint=Checkpoints(12, 0.1)), None),
    ],
    ids=["no limit", "minimum run", "checkpoints"],
)
def test_more_restarts_than_floats_hold_leave_the_higher_priority_class_its_mean(rule, min_run, size):
    """The batch job all but never ends, so it fills the idle time with runs that are preempted."""
    always_backlogged = web_and_batch(
        web_rate=200,
        web_mean=0.003,
        batch_rate=1,
        batch_size=Exponential(mean=1e9),
        rule=RepeatIdentical(0.002, min_run=min_run),
    )
    expected = pytest.approx(float(always_backlogged.response_time("web").mean()), rel=1e-6)

    model = web_and_batch(web_rate="lam", web_mean=0.003, batch_rate=0.02, batch_size=size, rule=rule)
    mean = model.response_time("web").mean()
    assert mean.lambdify()(lam=200) == expected
    assert float(mean.subs(lam=200)) == expected
    assert float(model.subs(lam=200).response_time("web").mean()) == expected


def test_the_slope_at_a_tiny_quantum_keeps_its_digits():
    rule = PauseResume(0.5, quantum="q")
    model = web_and_batch(web_rate=0.3, web_mean=1, batch_rate=0.05, batch_size=Exponential(mean=8), rule=rule)
    jobs_in_system = 0.3 * model.response_time("web").mean() + 0.05 * model.response_time("batch").mean()
    slope = jobs_in_system.diff("q")

    quanta = np.array([1e-7, 1e-4, 3, 1e4])
    in_high_precision = [float(slope.subs(q=q)) for q in quanta]
    assert slope.lambdify()(q=quanta) == pytest.approx(in_high_precision, rel=1e-6)


def test_the_slope_of_a_sum_has_a_limit_as_checkpoints_grow_rare():
    """With no checkpoint, E[R] = (1 + λ c) (E[e^(λS)] − 1) / λ, as under repeat-identical."""
    phase = Exponential(mean=0.7)
    rule = PauseResume(0.2, checkpoint=Checkpoints("q", 0.1))
    model = Model([JobClass("a", "lam", 0.3), JobClass("b", 0.05, phase + phase, rule)])
    slope = model.effective_size("b").mean().diff("lam").subs(lam=0.13).limit("q", sp.oo)
    lam = sp.Symbol("lam")
    expected = ((1 + 0.2 * lam) * ((1 - 0.7 * lam) ** -2 - 1) / lam).diff(lam).subs(lam, 0.13)
    assert float(slope) == pytest.approx(float(expected), rel=1e-9)
