"""Ties: a size that is a whole number of steps but for rounding.

A quantum of 1/3 as a float is a little less than a third, and yet a size of 1 must take three quanta and not four.
Formulas, numerical sums, generated code and the simulator must all agree on that.
"""

import numpy as np
import pytest

import priooh
from priooh import Checkpoints, Empirical, Exponential, JobClass, LogClass, Model, PauseResume, RepeatIdentical


def mean_response_time(size, quantum):
    """The formula for batch jobs of this size, which web jobs preempt after each quantum."""
    web = JobClass("web", 0.4, Exponential(mean=0.5))
    batch = JobClass("batch", 0.3, size, PauseResume(pause=1, quantum=quantum))
    return Model([web, batch]).response_time("batch").mean()


def test_a_third_as_a_float():
    formula = mean_response_time(1, "q")
    at_an_exact_third = pytest.approx(float(formula.subs(q="1/3")), rel=1e-12)
    in_closed_form = float(mean_response_time(1, 1 / 3))
    by_numerical_sum = float(mean_response_time(Empirical([1.0]), 1 / 3))

    assert in_closed_form == pytest.approx(2.6609, abs=5e-5)
    assert in_closed_form == at_an_exact_third
    assert by_numerical_sum == at_an_exact_third
    assert float(formula.subs(q=1 / 3)) == at_an_exact_third
    assert formula.lambdify()(q=1 / 3) == at_an_exact_third


def test_a_sweep_and_a_search_at_a_tie():
    web = JobClass("web", 0.3, Exponential(mean=1))
    batch = JobClass("batch", 0.05, 8, PauseResume(0.7, quantum="q"))
    model = Model([web, batch])

    row = priooh.sweep(model, {"q": 1.5999999999999999}, quantiles=0.99)
    assert list(row["mean_batch"]) == pytest.approx([26.22], rel=5e-4)
    assert list(row["p99_batch"]) == pytest.approx([93.3], rel=5e-4)

    best = priooh.optimize(model, {"q": (0.1, 8 / 3)}, weights={"web": 0})
    assert best.cost == pytest.approx(23.71, abs=5e-3)


def limited_rule(limit, step, overhead):
    """A rule with this kind of limit, under which a job that outlasts its step can cost the overhead."""
    if limit == "checkpoint":
        return PauseResume(checkpoint=Checkpoints(step, overhead))
    if limit == "quantum":
        return PauseResume(overhead, quantum=step)
    return RepeatIdentical(overhead, min_run=step)


@pytest.mark.parametrize(
    ("shortfall", "is_tie"), [(0, True), (3e-16, True), (4e-13, True), (3e-12, False), (1e-10, False)]
)
@pytest.mark.parametrize("unit", [1, 3.7e-6, 86_400])
@pytest.mark.parametrize("limit", ["quantum", "checkpoint", "min_run"])
def test_formulas_sums_code_and_simulator_agree_on_what_is_a_tie(limit, unit, shortfall, is_tie):
    """Only if the step falls short of the size can the job be stopped after it, at the cost of a long overhead."""
    size = 0.7 * unit
    overhead = 5 * unit
    step = size * (1 - shortfall)

    def mean_effective_size(distribution, length):
        high = JobClass("high", 0.4 / unit, 0.1 * unit)
        low = JobClass("low", 0, distribution, limited_rule(limit, length, overhead))
        return Model([high, low]).effective_size("low").mean()

    formula = mean_effective_size(size, "q")
    means = {
        "closed form": float(mean_effective_size(size, step)),
        "numerical sum": float(mean_effective_size(Empirical([size]), step)),
        "substitution": float(formula.subs(q=step)),
        "generated code": formula.lambdify()(q=step),
    }
    for method, mean in means.items():
        has_no_overhead = mean < unit
        assert has_no_overhead == is_tie, method

    # In this log a high-priority job arrives while the low-priority one is in its first step.
    log = {
        "at": np.array([0, 0.31]) * unit,
        "work": np.array([size, 0.1 * unit]),
        "kind": np.array(["low", "high"]),
    }
    classes = [LogClass("high", "kind == 'high'"), LogClass("low", preemption=limited_rule(limit, step, overhead))]
    replay = priooh.from_log(log, classes, time="at", size="work").replay()
    has_no_overhead = replay.response_time("low").mean() < overhead
    assert has_no_overhead == is_tie


def test_the_simulator_counts_many_steps_without_drift():
    size = 30_000.3
    checkpoints = 300_002  # one after each of the 300,003 steps but the last; each takes one unit of time
    log = {"at": [0, 1e6], "work": [size, 1]}
    rule = PauseResume(checkpoint=Checkpoints("0.1 + 1e-17", 1))
    replay = priooh.from_log(log, [LogClass("jobs", preemption=rule)], time="at", size="work").replay()
    assert replay.response_time("jobs").values[0] == pytest.approx(size + checkpoints, abs=1e-3)
