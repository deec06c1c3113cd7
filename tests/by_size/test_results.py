"""What the results of a class that is served by size offer, where they are infinite, and what is refused."""

import math
import pickle

import numpy as np
import pytest

import priooh
from priooh import (
    AccuracyWarning,
    Empirical,
    Exponential,
    Gamma,
    JobClass,
    Lognormal,
    Mixture,
    Model,
    ModelError,
    NoFormulaError,
    Pareto,
    PauseResume,
    StateDependent,
    Uniform,
    Unknown,
)
from priooh._transforms.by_size import bins
from tests.support.by_size import EXPONENTIAL, QUARTERS, mean_of, one_class
from tests.support.tools import typeset

FEW = Empirical([0.3, 1, 2.5], weights=[3, 2, 1])

# A few values.


def test_a_few_values_give_all_that_other_formulas_offer():
    model = one_class(FEW, PauseResume("c", 0.1), "lam")
    mean = model.response_time(1).mean()
    point = {"c": 0.17, "lam": 0.43}
    value = mean_of(model.subs(point))
    assert float(mean.expr.subs({symbol: point[symbol.name] for symbol in mean.expr.free_symbols})) == pytest.approx(
        value
    )

    module = {}
    exec(priooh.generate({"mean": mean}), module)
    assert module["evaluate"](**point)["mean"] == pytest.approx(value, rel=1e-12)

    function = mean.lambdify()
    slope = (function(c=0.17 + 1e-6, lam=0.43) - function(c=0.17 - 1e-6, lam=0.43)) / 2e-6
    assert float(mean.diff("c").subs(point)) == pytest.approx(slope, rel=1e-7)
    assert float(mean.series("c").subs(c=1e-4, lam=0.43)) == pytest.approx(function(c=1e-4, lam=0.43), rel=1e-7)
    assert float(mean.limit("lam", 0)) == pytest.approx(0.9)


def test_the_transform_of_a_few_values():
    time = one_class(FEW, QUARTERS, 0.43).response_time(1)
    expr = time.lst()
    assert float(expr.subs(dict.fromkeys(expr.free_symbols, 0.7))) == pytest.approx(time.lst([0.7])[0], rel=1e-9)
    assert "η_{1.3} = θ + ψ_{<1.3}(η_{1.3})" in str(time.transform)
    assert "The result" in str(time.derivation())


def test_a_common_scale_keeps_the_closed_form():
    mean = one_class(Empirical([1, 3], scale="s"), PauseResume("c"), 0.2).response_time(1).mean()
    assert float(mean.diff("s").subs(s=0.5, c=0.1)) > 0


@pytest.mark.parametrize("size", [FEW, Unknown("S")])
def test_the_latex_fits_a_page(size, tmp_path):
    rule = PauseResume(Unknown("C"), Unknown("D"))
    jobs = JobClass("jobs", "lambda", size, rule, discipline="srpt", margin=0.5 if size is FEW else "delta")
    model = Model([JobClass("top", "mu", 1), jobs, JobClass("last", 0.01, 2, QUARTERS)])
    document = model.latex(standalone=True)
    assert "order within the class: srpt" in document
    assert (r"\int" in document) == (size is not FEW)
    assert typeset(document, tmp_path) > 1


# An unknown size.


def test_an_unknown_size_gives_integrals_and_no_numbers():
    model = one_class(Unknown("S"), PauseResume("c"), "lam")
    assert "∫[0, ∞]" in str(model.load())
    assert {symbol.name for symbol in model.stability_condition().free_symbols} == {"lam", "c"}
    assert "lam" not in str(model.response_time(1, size="x").variance().subs(lam=0.5))
    with pytest.raises(NoFormulaError, match="give the class a known one"):
        float(model.load().subs(lam=0.5, c=0.1))
    with pytest.raises(NoFormulaError, match="if the estimates are exact"):
        one_class(Unknown("S"), estimate_error=EXPONENTIAL).response_time(1).mean()


# Any other size.


def test_a_function_of_every_kind_of_parameter():
    model = one_class(Gamma(shape="k", scale="s"), PauseResume("c", Lognormal(mu="mu", sigma=0.5)), "lam", margin="m")
    variance = pickle.loads(pickle.dumps(model.response_time(1).variance().lambdify()))
    point = {"k": 1.7, "s": 0.43, "c": 0.11, "mu": -2.1, "m": 0.37}
    found = variance(lam=[0.31, 0.83, 1.9], **point)
    expected = [float(model.subs(lam=lam, **point).response_time(1).variance()) for lam in (0.31, 0.83)]
    assert found.tolist() == pytest.approx([*expected, math.inf], rel=1e-9)


def test_sizes_whose_order_depends_on_a_parameter():
    mean = one_class(Mixture(["a", 1], [0.5, 0.5]), QUARTERS, 0.4).response_time(1).mean().lambdify()
    expected = [mean_of(one_class(Empirical([a, 1]), QUARTERS, 0.4)) for a in (0.5, 1, 1.5)]
    assert mean(a=[0.5, 1, 1.5]).tolist() == pytest.approx(expected, rel=1e-12)


def test_a_number_from_sums_is_shown_with_the_digits_that_they_give():
    time = one_class(EXPONENTIAL, QUARTERS).response_time(1)
    assert (str(time.mean()), str(time.variance())) == ("E[T_1] = 3.474096", "Var[T_1] = 135.9615")


def test_the_values_of_a_transform_have_the_mean_of_its_series():
    """The two come from different code: bins, and running sums."""
    jobs = JobClass("jobs", 0.37, Uniform(0.2, 2.1), QUARTERS, discipline="srpt", margin=0.3)
    model = Model([JobClass("top", 0.3, 0.31), jobs, JobClass("last", 0.05, EXPONENTIAL, QUARTERS)])
    times = [model.response_time(2), model.response_time(3), model.waiting_time(2, size=0.77), model.effective_size(2)]
    for time in times:
        assert -time.lst(1e-7 + 1e-7j).imag / 1e-7 == pytest.approx(float(time.mean()), rel=2e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::priooh.AccuracyWarning")
@pytest.mark.parametrize(
    ("size", "rate", "settings"),
    [
        (Lognormal(mu=-0.5, sigma=1), 0.55, {"discipline": "psjf", "margin": 0.7}),
        (Uniform(0.2, 4), 0.3, {"margin": 0.6}),
        (Mixture([Uniform(0.1, 0.12), Uniform(5, 6)], [0.9, 0.1]), 0.9, {}),
        (Empirical(np.random.default_rng(1).lognormal(-0.5, 1, 200)), 0.55, {}),
        (Empirical(np.random.default_rng(1).lognormal(-0.5, 1, 20_000)), 0.55, {"margin": 0.3}),
    ],
)
def test_the_error_estimate_covers_what_far_more_bins_change(size, rate, settings, monkeypatch):
    times = np.append(np.linspace(2.07, 3.9, 7), np.linspace(16.3, 31, 7))
    values, errors = one_class(size, QUARTERS, rate, **settings).response_time(1).ccdf(times, return_error=True)
    for name in ("_BINS_BY_PROBABILITY", "_BINS_BY_FREE_TIME", "_BINS_BY_TAIL"):
        monkeypatch.setattr(bins, name, 2.3 * getattr(bins, name))
    finer = one_class(size, QUARTERS, rate, **settings).response_time(1).ccdf(times)
    assert np.all(np.abs(values - finer) <= errors)
    assert np.abs(values - finer).max() < 1e-3


# Heavy tails.


@pytest.mark.parametrize(
    ("discipline", "shape", "finite_responses", "finite_waits"),
    [
        ("srpt", 0.9, 0, 0),
        ("srpt", 1.5, 1, 1),
        ("psjf", 1.6, 1, 2),
        ("srpt", 2, 1, 2),
        ("srpt", 2.01, 2, 2),
        ("sjf", 2, 0, 0),
        ("sjf", 2.01, 1, 1),
        ("sjf", 3.3, 2, 2),
    ],
)
def test_a_moment_is_infinite_exactly_where_it_does_not_exist(discipline, shape, finite_responses, finite_waits):
    model = one_class(Pareto(shape=shape, minimum=1), QUARTERS, 0.05, discipline=discipline)
    for time, count in [(model.response_time(1), finite_responses), (model.waiting_time(1), finite_waits)]:
        assert [math.isfinite(time.moment(order)) for order in (1, 2)] == [count > 0, count > 1]
    if discipline != "sjf":
        assert math.isfinite(model.response_time(1, size=3).moment(3))


def test_a_moment_that_barely_exists():
    """Most of this second moment lies beyond 1e300. The least job waits for the rest of the one in service."""
    shape = 2.001
    model = one_class(Pareto(shape=shape, minimum=1), rate=0.15, discipline="sjf")
    assert float(model.waiting_time(1, size=0.5).mean()) == pytest.approx(0.15 * shape / (shape - 2) / 2, rel=1e-6)
    with pytest.warns(AccuracyWarning, match="tail is so heavy"):
        mean_of(one_class(Pareto(shape=1.01, minimum=1), rate=0.003))


def test_the_shape_may_be_a_parameter():
    variance = one_class(Pareto(shape="a", minimum=1), QUARTERS, 0.05).response_time(1).variance()
    assert np.isfinite(variance.lambdify()(a=[1.7, 2, 2.4])).tolist() == [False, False, True]
    assert "provided 2 < a" in str(variance)


def test_an_infinite_mean_size_leaves_percentiles():
    time = one_class(Pareto(shape=0.9, minimum=1), QUARTERS, 0.1).response_time(1)
    assert 1 < time.quantile(0.5) < time.quantile(0.9999) == math.inf


def test_underestimated_jobs_and_heavy_overheads():
    heavy = Pareto(shape=1.7, minimum=0.3)
    assert mean_of(one_class(heavy, estimate_error=Uniform(0.5, 2))) == math.inf
    with pytest.raises(NoFormulaError, match="cannot tell whether this moment is finite"):
        mean_of(one_class(heavy, discipline="psjf", estimate_error=EXPONENTIAL))
    assert mean_of(one_class(EXPONENTIAL, PauseResume(heavy), 0.3)) == math.inf
    assert mean_of(one_class(EXPONENTIAL, PauseResume(heavy), discipline="sjf")) == pytest.approx(2.3121967)


def test_a_sum_very_near_saturation_says_that_it_is_uncertain():
    with pytest.warns(AccuracyWarning, match="sum over jobs is uncertain"):
        mean_of(one_class(EXPONENTIAL, rate=0.99999))


# What is refused.


@pytest.mark.parametrize(
    ("settings", "obstacle"),
    [
        ({"preemption": PauseResume(0.1, quantum=1)}, "the setting quantum"),
        ({"preemption": PauseResume(warmup=0.1)}, "the setting warmup"),
        ({"preemption": "repeat-identical"}, "the rule repeat-identical"),
        ({"preemption": PauseResume({"top": 0.1})}, "overhead by preempting class"),
        ({"batch": 2}, "batches in that class"),
        ({"rate": StateDependent(idle=0.1, during={"top": 0.2})}, "state-dependent rates"),
    ],
)
def test_other_combinations_are_simulated_and_say_so(settings, obstacle):
    jobs = JobClass(**{"name": "jobs", "rate": 0.1, "size": FEW, "discipline": "sjf"} | settings)
    with pytest.raises(NoFormulaError, match=f"'sjf' together with {obstacle}.*use the simulator"):
        Model([JobClass("top", 0.1, 1), jobs]).response_time("top")


@pytest.mark.parametrize("size", [FEW, Exponential(mean=0.9)])
def test_results_that_assume_the_order_of_arrival_are_refused(size):
    model = one_class(size, QUARTERS, 0.4)
    for question in (model.number_in_system, model.extra_work, model.job_transform, model.chain_transform):
        with pytest.raises(NoFormulaError):
            question(1)
    with pytest.raises(NoFormulaError, match="preempt one another by size"):
        model.busy_period(1, below=1)


def test_sums_have_no_derivative_and_no_standalone_code():
    mean = one_class(EXPONENTIAL, PauseResume("c")).response_time(1).mean()
    with pytest.raises(NoFormulaError, match="a size with a few values"):
        mean.diff("c")
    with pytest.raises(NoFormulaError, match="use lambdify"):
        priooh.generate({"mean": mean}, "c")


def test_a_given_size_is_checked():
    with pytest.raises(ModelError, match="size: must be positive, got 0"):
        one_class(FEW).response_time(1, size=0)
    with pytest.raises(NoFormulaError, match="may not keep the size"):
        Model([JobClass("a", 0.1, 1), JobClass("b", 0.1, FEW, "repeat-different")]).response_time("b", size=1)
