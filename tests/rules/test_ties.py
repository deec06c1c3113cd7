"""A size that is within rounding of a whole number of steps takes that number, by every route."""

import numpy as np
import pytest

import priooh
from priooh import Checkpoints, Empirical, Exponential, JobClass, LogClass, Model, PauseResume, RepeatIdentical


def below_web(size, rule):
    return Model([JobClass("web", 0.4, Exponential(mean=0.5)), JobClass("batch", 0.3, size, rule)])


def test_a_third_as_a_float():
    symbolic = below_web(1, PauseResume(pause=1, quantum="q")).response_time(2).mean()
    found = [
        float(below_web(1, PauseResume(pause=1, quantum=1 / 3)).response_time(2).mean()),
        float(below_web(Empirical([1.0]), PauseResume(pause=1, quantum=1 / 3)).response_time(2).mean()),
        float(symbolic.subs(q=1 / 3)),
        symbolic.lambdify()(q=1 / 3),
    ]
    assert found == pytest.approx([float(symbolic.subs(q="1/3"))] * 4, rel=1e-12)
    assert found[0] == pytest.approx(2.6609, abs=5e-5)


def test_a_sweep_and_a_search_at_a_tie():
    web = JobClass("web", 0.3, Exponential(mean=1))
    model = Model([web, JobClass("batch", 0.05, 8, PauseResume(0.7, quantum="q"))])
    row = priooh.sweep(model, {"q": 1.5999999999999999}, quantiles=0.99)
    assert [*row["mean_batch"], *row["p99_batch"]] == pytest.approx([26.22, 93.3], rel=5e-4)
    assert priooh.optimize(model, {"q": (0.1, 8 / 3)}, weights={"web": 0}).cost == pytest.approx(23.71, abs=5e-3)


@pytest.mark.parametrize(
    ("shortfall", "is_tie"), [(0, True), (3e-16, True), (4e-13, True), (3e-12, False), (1e-10, False)]
)
@pytest.mark.parametrize("unit", [1, 3.7e-6, 86_400])
@pytest.mark.parametrize("limit", ["quantum", "checkpoint", "min_run"])
def test_formulas_sums_code_and_simulator_agree_on_what_is_a_tie(limit, unit, shortfall, is_tie):
    """Only if the step falls short of the size can the job be stopped after it, at the cost of a long overhead."""
    size, overhead = 0.7 * unit, 5 * unit
    step = size * (1 - shortfall)

    def rule(length):
        if limit == "checkpoint":
            return PauseResume(checkpoint=Checkpoints(length, overhead))
        return (
            PauseResume(overhead, quantum=length) if limit == "quantum" else RepeatIdentical(overhead, min_run=length)
        )

    def effective_size(law, length):
        return Model([JobClass("a", 0.4 / unit, 0.1 * unit), JobClass("b", 0, law, rule(length))]).effective_size("b")

    formula = effective_size(size, "q").mean()
    means = [float(effective_size(law, step).mean()) for law in (size, Empirical([size]))]
    means += [float(formula.subs(q=step)), formula.lambdify()(q=step)]
    assert [mean < unit for mean in means] == [is_tie] * 4

    log = {"at": np.array([0, 0.31]) * unit, "work": np.array([size, 0.1 * unit]), "kind": np.array(["b", "a"])}
    classes = [LogClass("a", "kind == 'a'"), LogClass("b", preemption=rule(step))]
    replay = priooh.from_log(log, classes, time="at", size="work").replay()
    assert (replay.response_time("b").mean() < overhead) == is_tie


def test_the_simulator_counts_many_steps_without_drift():
    log = {"at": [0, 1e6], "work": [30_000.3, 1]}
    rule = PauseResume(checkpoint=Checkpoints("0.1 + 1e-17", 1))
    replay = priooh.from_log(log, [LogClass("jobs", preemption=rule)], time="at", size="work").replay()
    assert replay.response_time(1).values[0] == pytest.approx(30_000.3 + 300_002, abs=1e-3)
