"""Scheduling by size, where estimates, tails or names are not what one expects."""

import math
from collections import defaultdict

import numpy as np
import pytest

import priooh
from priooh import (
    AccuracyWarning,
    Empirical,
    JobClass,
    LogClass,
    Model,
    ModelError,
    NoFormulaError,
    Pareto,
    PauseResume,
    Uniform,
    Unknown,
)
from priooh._model import analysis_of
from priooh._transforms.by_size.mean_over_jobs import JobMeanCall
from tests.support.by_size import EXPONENTIAL, mean_of, one_class

pytestmark = pytest.mark.filterwarnings("ignore::priooh.FitWarning")


def with_logged_estimates(estimate_of, discipline="srpt"):
    rng = np.random.default_rng(0)
    sizes = rng.exponential(1, 500)
    log = {"at": np.cumsum(rng.exponential(1 / 0.6, 500)), "work": sizes, "guess": estimate_of(sizes)}
    jobs = [LogClass("jobs", preemption=PauseResume(0.1), discipline=discipline)]
    return priooh.from_log(log, jobs, time="at", size="work", estimate="guess")


def moments_of(model):
    time = analysis_of(model).time("response", 1)  # this skips the check of the log's fit, which is slow
    return [float(time.moment(order)) for order in (1, 2, 3)]


@pytest.mark.parametrize("step", [100, 86_400, 1e7])
def test_srpt_is_psjf_if_no_rank_falls_as_far_as_the_next_estimate(step):
    def time_limit(sizes):
        return step * np.ceil(2 * sizes)

    expected = moments_of(with_logged_estimates(time_limit, "psjf"))
    assert moments_of(with_logged_estimates(time_limit)) == pytest.approx(expected, rel=1e-8)


def test_an_offset_to_all_estimates_changes_nothing_or_is_refused():
    expected = moments_of(with_logged_estimates(lambda sizes: sizes))
    assert moments_of(with_logged_estimates(lambda sizes: sizes + 31.7)) == pytest.approx(expected, rel=1e-7)
    with pytest.raises(NoFormulaError, match="another unit"):
        moments_of(with_logged_estimates(lambda sizes: sizes + 86_400))


def test_cells_warn_of_estimates_in_another_unit_each_time():
    model = one_class(EXPONENTIAL, rate="rate", estimate_error=Uniform(500, 2000))
    mean = model.response_time(1).mean().lambdify()
    for _ in range(2):
        with pytest.warns(AccuracyWarning, match="another unit"):
            mean(rate=0.7)


def test_overload_hides_a_heavy_tail_only_if_long_jobs_have_great_estimates():
    heavy = Pareto(shape=1.5, minimum=0.4)

    def wait_of_a_short_job(error, rate=1):
        model = one_class(heavy, rate=rate, discipline="sjf", estimate_error=error)
        return float(model.waiting_time(1, size=0.4).mean())

    assert math.isfinite(wait_of_a_short_job(Uniform(0.5, 2)))
    assert wait_of_a_short_job(Empirical([0, 1]), rate=0.3) == math.inf
    for error in (EXPONENTIAL, Empirical([0, 1])):
        with pytest.raises(NoFormulaError, match="cannot tell"):
            wait_of_a_short_job(error)
        on_top = JobClass("top", 0.1, 0.5)
        below = JobClass("below", 1, heavy, "none", discipline="sjf", estimate_error=error)
        with pytest.raises(NoFormulaError, match="cannot tell"):
            Model([on_top, below]).waiting_time("top").mean()


def test_an_error_of_one_is_no_error():
    heavy = Pareto(shape=1.7, minimum=0.3)
    assert mean_of(one_class(heavy, estimate_error=1)) == mean_of(one_class(heavy)) < math.inf


@pytest.mark.parametrize("name", ["r", "y", "z", "q"])
def test_a_parameter_is_never_shown_as_a_variable_of_integration(name):
    load = one_class(Unknown("S"), PauseResume("c")).load()
    for clashing in (one_class(Unknown("S"), PauseResume(name)).load(), load.subs(c=name)):
        with pytest.raises(ModelError, match=f"parameter {name} needs another name"):
            str(clashing)


def test_different_sums_are_shown_with_different_names():
    top = JobClass("top", 0.2, EXPONENTIAL, PauseResume(0.1), discipline="srpt", margin="m")
    below = JobClass("below", 0.2, EXPONENTIAL, PauseResume(0.1), discipline="srpt", margin="m")
    model = Model([top, below])
    formulas = [model.load(1), model.load(2)]
    for k in (1, 2):
        times = [model.response_time(k), model.waiting_time(k), *(model.response_time(k, size=x) for x in (1, 2))]
        formulas += [time.moment(order) for time in times for order in (1, 2)]
    values_by_name = defaultdict(set)
    for formula in formulas:
        for call in formula.expr.atoms(JobMeanCall):
            values_by_name[str(call)].add(float(call.function(0.3)))
    assert len(values_by_name) >= len(formulas)
    assert all(len(values) == 1 for values in values_by_name.values())


def test_generated_code_names_the_discipline():
    model = one_class(Empirical([1, 2]), rate="lam", margin=0.5)
    assert ", srpt, margin 1/2" in priooh.generate({"load": model.load()})


def test_models_with_other_logged_estimates_are_not_equal():
    model, same, other = map(with_logged_estimates, (np.ceil, np.ceil, np.sqrt))
    assert model == same != other
    assert analysis_of(model).queue.key == analysis_of(same).queue.key != analysis_of(other).queue.key
