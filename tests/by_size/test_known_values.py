"""Scheduling by size, against values that were computed or simulated elsewhere, and against the textbooks."""

from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp

from priooh import (
    Empirical,
    Exponential,
    InterruptibleResume,
    JobClass,
    Lognormal,
    Mixture,
    Model,
    PauseResume,
    Uniform,
    Unknown,
)
from tests.support.by_size import EXPONENTIAL, QUARTERS, mean_of, one_class
from tests.support.models import EXPECTED_BY_SIZE, reference
from tests.support.tools import same


@pytest.mark.parametrize("name", EXPECTED_BY_SIZE)
def test_reference_models(name):
    model, expected = reference(name), EXPECTED_BY_SIZE[name]
    tolerance = 1e-10 if expected["digits"] > 10 else 1e-6
    tails = expected["simulated_tails"]
    for k, (load, moments, values) in enumerate(
        zip(expected["loads"], expected["moments"], tails["values"], strict=True), 1
    ):
        time = model.response_time(k)
        assert float(model.load(k)) == pytest.approx(load, rel=tolerance)
        assert [float(time.moment(m + 1)) for m in range(len(moments))] == pytest.approx(moments, rel=tolerance)
        found, error = time.ccdf(tails["times"], return_error=True)
        assert found == pytest.approx(values, abs=1e-3)
        assert np.all(np.abs(found - values) < error + 4.5 * tails["standard_error"])


@pytest.mark.parametrize("unit", [1, 3.7e-6, 86_400])
@pytest.mark.parametrize(
    ("rate", "overhead", "settings", "mean"),
    [
        (0.7, 0, {}, 1.8745667),
        (0.7, 0, {"discipline": "psjf"}, 2.0838695),
        (0.7, 0, {"discipline": "sjf"}, 2.3121967),
        (0.5, 0, {}, 1.4253727),
        (0.8, 0, {}, 2.3527733),
        (0.95, 0, {}, 5.5410110),
        (0.7, 0.25, {}, 3.474096),
        (0.7, 0.25, {"margin": 2.61}, 2.285505),
    ],
)
def test_exponential_sizes(rate, overhead, settings, mean, unit):
    settings = {name: value * unit if name == "margin" else value for name, value in settings.items()}
    model = one_class(Exponential(mean=unit), PauseResume(overhead * unit, overhead * unit), rate / unit, **settings)
    assert mean_of(model) == pytest.approx(mean * unit, rel=3e-7)


@pytest.mark.parametrize(("rate", "mean"), [(0.5, 1.658), (0.8, 3.138)])
def test_estimates_with_an_exponential_error(rate, mean):
    assert mean_of(one_class(EXPONENTIAL, rate=rate, estimate_error=EXPONENTIAL)) == pytest.approx(mean, abs=5e-4)


@pytest.mark.parametrize(("rate", "load"), [(0.7, 0.837775), (0.85, 1.058373)])
def test_the_load_counts_the_overhead(rate, load):
    model = one_class(EXPONENTIAL, QUARTERS, rate)
    assert float(model.load()) == pytest.approx(load, abs=1e-6)
    assert model.is_stable() == (load < 1)


# Schrage and Miller, "The queue M/G/1 with the shortest remaining processing time discipline", 1966.


def test_schrage_and_millers_mean_and_variance_come_out_symbolically():
    time = one_class(Unknown("S"), rate="lam").response_time(1, size="x")
    lam, x, s, t = sp.symbols("lam x s t", positive=True)
    distribution = sp.Function("F")

    def moment(order, size):
        return lam * sp.Integral(s**order * distribution(s).diff(s), (s, 0, size))

    def truncated(order):
        return moment(order, x) + lam * x**order * (1 - distribution(x))

    free = 1 - moment(1, x)
    mean = truncated(2) / (2 * free**2) + sp.Integral(1 / (1 - moment(1, t)), (t, 0, x))
    second_moment_of_wait = truncated(3) / (3 * free**3) + moment(2, x) * truncated(2) / free**4
    variance_of_residence = sp.Integral(moment(2, t) / (1 - moment(1, t)) ** 3, (t, 0, x))
    variance = second_moment_of_wait - (truncated(2) / (2 * free**2)) ** 2 + variance_of_residence

    for ours, theirs in [(time.mean().expr, mean), (time.variance().expr, variance)]:
        difference = (ours - theirs).as_dummy()
        outermost = [part for part in difference.atoms(sp.Integral) if part.free_symbols <= {lam, x}]
        as_symbols = {part: sp.Symbol(f"I{i}") for i, part in enumerate({part.as_dummy() for part in outermost})}
        difference = difference.xreplace({part: as_symbols[part.as_dummy()] for part in outermost})
        assert same(difference.xreplace({distribution(x): sp.Symbol("F")}), 0)


def value_for_uniform_size(expr, point):
    """The value of printed integrals if F is uniform from 0 to 2. Each integral adds an axis of Gauss nodes."""
    if isinstance(expr, sp.Integral):
        *inner, (variable, low, high) = expr.limits
        integrand = sp.Integral(expr.function, *inner) if inner else expr.function
        low, high = value_for_uniform_size(low, point), np.minimum(value_for_uniform_size(high, point), 2)
        nodes, weights = np.polynomial.legendre.leggauss(5)
        total = 0
        for start, end in pairwise([-1, 0, 0.3, 0.6, 1.7, 2]):  # the integrands have corners there
            start, end = np.clip(start, low, high)[..., None], np.clip(end, low, high)[..., None]
            inside = {name: np.asarray(value)[..., None] for name, value in point.items()}
            inside[variable] = start + (end - start) * (nodes + 1) / 2
            total += np.sum(value_for_uniform_size(integrand, inside) * weights * (end - start) / 2, axis=-1)
        return total
    if isinstance(expr, sp.Derivative):
        return 0.5 * (point[expr.variables[0]] > 0)
    if expr.is_Symbol:
        return point.get(expr, 1.0)  # the only other symbol is the mean size
    if expr.is_Number:
        return np.float64(expr)
    arguments = [value_for_uniform_size(argument, point) for argument in expr.args]
    operations = {sp.Add: np.add, sp.Mul: np.multiply, sp.Pow: np.power}
    if expr.func in operations:
        return reduce(operations[expr.func], arguments)
    return np.exp(arguments[0]) if expr.func is sp.exp else np.clip(arguments[0] / 2, 0, 1)


@pytest.mark.parametrize("discipline", ["srpt", "psjf", "sjf"])
def test_the_integrals_for_an_unknown_size_have_the_value_of_the_sums(discipline):
    settings = {"discipline": discipline} | ({} if discipline == "sjf" else {"margin": 0.3})
    rule = PauseResume(0.13, 0.21)
    printed = one_class(Unknown("S"), rule, 0.37, **settings).response_time(1, size=1.1).mean().expr
    by_sums = mean_of(one_class(Uniform(0, 2), rule, 0.37, **settings), size=1.1)
    assert value_for_uniform_size(printed, {}) == pytest.approx(by_sums, rel=1e-6)


# Models that are the same queue.


@pytest.mark.parametrize("rule", [PauseResume(), PauseResume("c", "d"), InterruptibleResume("c", "d", repause=True)])
def test_psjf_with_two_sizes_is_two_classes(rule):
    by_size = one_class(Mixture([0.7, 2.3], [0.8, 0.2]), rule, "lam", discipline="psjf")
    classes = Model([JobClass("short", "0.8 * lam", 0.7), JobClass("long", "0.2 * lam", 2.3, rule)])
    assert same(by_size.load(), classes.load())
    for k, size in [(1, 0.7), (2, 2.3)]:
        for order in (1, 2):
            ours, theirs = by_size.response_time(1, size=size).moment(order), classes.response_time(k).moment(order)
            values = {name: 0.137 + 0.1 * i for i, name in enumerate(ours.parameters)}
            assert float(ours.subs(values)) == pytest.approx(float(theirs.subs(values)), rel=1e-14)
    if not by_size.parameters[1:]:  # without overhead they are rational functions
        short, long = (classes.response_time(k).mean() for k in (1, 2))
        assert same(by_size.response_time(1).mean(), 0.8 * short + 0.2 * long)


@pytest.mark.parametrize("size", [Empirical([0.4, 1.1, 2.3]), Uniform(0.2, 2.4), Lognormal(mu=-0.3, sigma=0.4)])
@pytest.mark.parametrize(("discipline", "margin"), [("srpt", 97.3), ("psjf", 97.3), ("srpt", 1e40)])
def test_a_margin_beyond_every_size_gives_sjf(size, discipline, margin):
    def results(**settings):
        model = Model([JobClass("top", 0.3, 0.31), JobClass("jobs", 0.41, size, QUARTERS, **settings)])
        return [float(model.response_time(k).moment(order)) for k in (1, 2) for order in (1, 2)]

    assert results(discipline=discipline, margin=margin) == pytest.approx(results(discipline="sjf"), rel=1e-7)


@pytest.mark.parametrize("error", [None, Empirical([0.6, 1.5])])
@pytest.mark.parametrize("discipline", ["srpt", "psjf"])
def test_closed_forms_and_running_sums_agree(discipline, error):
    """With a margin that is a parameter, even a few sizes are summed. At 0.7, the size 1.1 ties with 0.4."""

    def moments(margin):
        jobs = JobClass(
            "jobs",
            0.23,
            Empirical([0.4, 1.1, 2.9]),
            QUARTERS,
            discipline=discipline,
            margin=margin,
            estimate_error=error,
        )
        model = Model([JobClass("top", 0.3, 0.31), jobs, JobClass("last", 0.05, EXPONENTIAL, QUARTERS)])
        times = [*map(model.response_time, (1, 2, 3)), model.response_time(2, size=1.3), model.effective_size(2)]
        return [time.moment(order) for time in times for order in (1, 3)]

    summed = moments("m")
    for margin in (0, 0.7, 0.93):
        expected = [float(moment) for moment in moments(margin)]
        assert [moment.lambdify()(m=margin) for moment in summed] == pytest.approx(expected, rel=1e-10)


def test_in_the_order_of_arrival_a_given_size_changes_only_the_residence_time():
    model = Model([JobClass("web", 0.3, 0.7), JobClass("batch", 0.11, Exponential(mean=2.3))])
    given = model.response_time("batch", size="x").mean()
    assert same(given, model.waiting_time("batch").mean() + sp.Symbol("x", positive=True) / sp.Rational(79, 100))
    assert model.response_time("batch", size=1.9).quantile(0.2) == 1.9
